//! This module rebuilds a rehearsal's simulated tags from its record. The tags exist only in memory, so they
//! are lost when the process ends.

use super::fault::Faults;
use super::{KnownTags, World};
use crate::base::check::Subject;
use crate::base::clock::Clock;
use crate::base::sync::lock;
use crate::config::suite::StageKind;
use crate::journal::Record;
use crate::rules::entry::Question;

/// The position of the simulated tag on the first bench of a plain run.
pub const FIRST_TAG: u32 = 1;

impl World {
    /// Creates the world with its tags as the record describes them: with their test patterns, exposures and
    /// wear.
    pub fn from_record(record: &Record, faults: Faults, calendar: Clock) -> Self {
        let world = Self::new(record.setup.seed, faults, known_tags(record), calendar);
        let mut delivery = lock(&world.delivery);
        for (&position, pattern) in &record.evidence.patterns {
            if let Some(chip) = delivery.stored_tag(position) {
                chip.memory.iter_mut().zip(pattern).for_each(|(byte, new)| *byte = *new);
            }
        }
        let stages = record.setup.suites.iter().flat_map(|suite| &suite.stages);
        for stage in stages.filter(|stage| stage.kind == StageKind::Exposure) {
            for (number, round) in (1..).zip(&record.evidence.stage(&stage.name).rounds) {
                let has_a_curve = !(round.files.is_empty() && round.probe.points.is_empty());
                if has_a_curve
                    || Question::Ended.answers_among(&round.entries, stage).next().is_some()
                {
                    delivery.expose((stage, number), round.tags.iter().copied(), &world.faults);
                }
            }
        }
        drop(delivery);
        world
    }
}

fn known_tags(record: &Record) -> KnownTags {
    let drawn = record
        .evidence
        .drawn
        .iter()
        .map(|drawn| (drawn.position, record.evidence.id_at(drawn.position)));
    let on_benches = record.checks.iter().filter_map(|result| match result.subject {
        Subject::Bench(index) if record.setup.lot.is_none() => {
            Some((FIRST_TAG + index as u32, result.tag))
        }
        _ => None,
    });
    let listed = drawn.chain(on_benches);
    let worn = record.endurance.keys().filter_map(|&subject| {
        let position = match subject {
            Subject::Position(position) => position,
            Subject::Bench(index) => FIRST_TAG + index as u32,
            Subject::Lot | Subject::Round(_) => return None,
        };
        Some((position, record.last_checkpoint(subject)?.cycles))
    });
    let unissued = record.setup.lot.as_ref().is_some_and(|lot| lot.unissued);
    KnownTags {
        uids: listed.clone().filter_map(|(position, id)| Some((position, id?.uid()?))).collect(),
        type_c_ids: listed.filter_map(|(position, id)| Some((position, id?.type_c()?))).collect(),
        writes: worn.collect(),
        unissued,
        uids_are_labels: true,
        ..KnownTags::for_rig(&record.rigs[0], record.standard())
    }
}
