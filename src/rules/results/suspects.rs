//! This module finds the suspect tags of a class: those whose failure can be neither counted nor ruled out
//! (ruling D24).

use super::clones::Clones;
use super::tag_results::valid_outcome;
use crate::base::check::Subject;
use crate::base::outcome::Verdict;
use crate::base::text::{Text, text};
use crate::config::suite::{Class, StageKind};
use crate::journal::{Logged, Order, Reading, RoundLog, TagLocation};
use crate::rules::inspection::{
    Damage, Inspection, InvalidReason, ReferenceResult, SampledTag, StageRecord, TagState,
};

/// A tag that is suspect in a class.
#[derive(Debug, Clone)]
pub struct Suspect {
    pub position: u32,
    /// The index of the stage at which the tag may have a defect.
    pub stage: usize,
    pub reason: Text,
    pub is_waived: bool,
}

/// Whether any tag may be suspect. This is much quicker than finding the suspects, and is false for most lots.
pub fn may_have_suspects(inspection: &Inspection<'_>) -> bool {
    let has_uncounted_failure = |stage_record: &StageRecord<'_>| {
        !stage_record.log.retests.is_empty()
            || inspection.tags.iter().any(|tag| {
                tag.damage == Some(Damage::LabError(stage_record.index))
                    || uncounted_reading(inspection, stage_record, tag).is_some()
                    || was_silent_in_a_repeated_round(stage_record, tag.position)
            })
    };
    !inspection.evidence.withdrawn.is_empty() || inspection.stages.iter().any(has_uncounted_failure)
}

/// Says why the tag is suspect in the class, if it is. The caller leaves out a tag that is nonconforming.
pub fn find_suspect<'a>(
    inspection: &Inspection<'a>,
    class: &Class,
    tag: &SampledTag<'a>,
    clones: &Clones,
) -> Option<Suspect> {
    let counts_in_class = |stage_record: &&StageRecord<'_>| {
        let stage = stage_record.stage;
        let counts_dead_tags =
            stage.kind == StageKind::Baseline && inspection.suite.counts_dead_tags(class);
        (stage.class.as_ref() == Some(&class.name) || counts_dead_tags)
            && !matches!(tag.states[stage_record.index], TagState::NotApplicable)
    };
    inspection.stages.iter().filter(counts_in_class).find_map(|stage_record| {
        let reason = uncounted_failure(inspection, stage_record, tag, clones)
            .or_else(|| hidden_by_withdrawal(inspection, stage_record, tag))?;
        let mut waivers = inspection.evidence.waivers.iter();
        let is_waived = waivers
            .any(|waiver| waiver.class == class.name && waiver.positions.contains(&tag.position));
        Some(Suspect { position: tag.position, stage: stage_record.index, reason, is_waived })
    })
}

fn has_failed(reading: &Logged<Reading>) -> bool {
    reading.outcome.verdict == Verdict::Fail
}

/// Returns a failed reading that does not count, unless the reference tag failed that test too.
fn uncounted_reading<'a>(
    inspection: &Inspection<'_>,
    stage_record: &StageRecord<'a>,
    tag: &SampledTag<'_>,
) -> Option<&'a Logged<Reading>> {
    if matches!(tag.states[stage_record.index], TagState::Read(reading) if has_failed(reading)) {
        return None;
    }
    stage_record.log.readings_of(tag.position).iter().find(|reading| {
        has_failed(reading)
            && inspection.reference_result(stage_record, reading) != ReferenceResult::Failed
    })
}

/// Whether the tag did not work in a chamber, and went into a new round before a second try. A pass in that
/// round does not show that the tag worked in the first one (ruling D26).
fn was_silent_in_a_repeated_round(stage_record: &StageRecord<'_>, position: u32) -> bool {
    let log = stage_record.log;
    let had_no_second_try = |&silence: &Order| {
        let is_next = |round: &&RoundLog| round.opened > silence && round.tags.contains(&position);
        log.rounds.iter().find(is_next).is_some_and(|next| {
            !log.readings_of(position).iter().any(|reading| {
                (silence..next.opened).contains(&reading.order)
                    && reading.outcome.verdict.is_judged()
            })
        })
    };
    stage_record.stage.in_chamber
        && log.silent.get(&position).into_iter().flatten().any(had_no_second_try)
}

/// Describes a failure at this stage that does not count, or that a retest has overturned.
fn uncounted_failure<'a>(
    inspection: &Inspection<'a>,
    stage_record: &StageRecord<'a>,
    tag: &SampledTag<'a>,
    clones: &Clones,
) -> Option<Text> {
    let describe = |found: &Text| text!("it failed, but that does not count ({found})", found);
    if let Some(reading) = uncounted_reading(inspection, stage_record, tag) {
        return Some(describe(&reading.outcome.message));
    }
    if was_silent_in_a_repeated_round(stage_record, tag.position) {
        return Some(text!(
            "it did not work in the chamber, and was not checked again in that round"
        ));
    }
    let is_judged_from_entries = stage_record.stage.kind.is_entered_for_each_tag()
        || stage_record.stage.kind == StageKind::DataFormat;
    let has_no_history = stage_record.log.retests_of(tag.position).is_empty()
        && tag.states[stage_record.index].is_settled();
    if !is_judged_from_entries || has_no_history {
        return None;
    }
    inspection.attempts(stage_record, tag.position).into_iter().find_map(|attempt| match inspection
        .state_in(stage_record, tag, attempt)
    {
        TagState::Invalid { reason: reason @ InvalidReason::AfterHarshRound, .. } => {
            Some(describe(&reason.describe(inspection, None)))
        }
        state => valid_outcome(inspection, stage_record, tag.position, &state, clones)
            .filter(|outcome| outcome.verdict == Verdict::Fail)
            .map(|outcome| describe(&outcome.message)),
    })
}

/// Describes the defect that a withdrawn tag could have been showing at this stage.
fn hidden_by_withdrawal(
    inspection: &Inspection<'_>,
    stage_record: &StageRecord<'_>,
    tag: &SampledTag<'_>,
) -> Option<Text> {
    use StageKind::*;
    let (position, log) = (tag.position, stage_record.log);
    inspection.evidence.withdrawn.get(&position)?;
    let was_read_after = |order| {
        log.readings_of(position)
            .iter()
            .any(|reading| reading.order > order && reading.outcome.verdict.is_settled())
    };
    if log.not_passed.get(&position).is_some_and(|&order| !was_read_after(order)) {
        return Some(text!("it did not work when it was last put down, and was then withdrawn"));
    }
    let rounds_of = |exposure: &StageRecord<'_>| -> Vec<_> {
        let was_there = |round: &&RoundLog| {
            let location = round.locations.get(&position).and_then(|locations| locations.last());
            round.tags.contains(&position)
                && location.is_none_or(|location| location.content != TagLocation::LeftBehind)
        };
        exposure.log.rounds.iter().filter(was_there).map(|round| round.opened).collect()
    };
    let is_open = !tag.states[stage_record.index].is_settled();
    match stage_record.stage.kind {
        Baseline => (!inspection.has_been_read(position))
            .then(|| text!("it was withdrawn before it had been read")),
        // A slow tag already shows itself at the baseline, because every request takes longer.
        Timing => (is_open && inspection.has_been_read(position))
            .then(|| text!("it was withdrawn after it had been read, and before it was timed")),
        Exposure => rounds_of(stage_record)
            .into_iter()
            .any(|opened| !was_read_after(opened))
            .then(|| text!("it was withdrawn after the exposure had begun, and before its check")),
        Endurance => (is_open
            && inspection.record.last_checkpoint(Subject::Position(position)).is_some())
        .then(|| text!("it was withdrawn in the middle of the test")),
        // An issued tag's colour is judged by the gas that its data names.
        Colour if !is_open => {
            let needs_its_data = inspection.is_unissued() != Some(true);
            (needs_its_data && !inspection.has_been_read(position))
                .then(|| text!("it was withdrawn before its colour could be compared with its gas"))
        }
        Size | Visual | Colour => {
            // A stage that follows storage can show a defect only once the tag has been stored.
            let mut storages = inspection
                .exposures_before(stage_record)
                .filter(|exposure| exposure.stage.is_tested_after_exposure())
                .peekable();
            let could_be_seen =
                storages.peek().is_none() || storages.any(|storage| !rounds_of(storage).is_empty());
            (is_open && could_be_seen).then(|| text!("it was withdrawn before this was recorded"))
        }
        // A reader does not see a tag that is out of its range, so the record cannot show that it was put down.
        Range | UhfRead | UhfWrite => {
            is_open.then(|| text!("it was withdrawn while it waited for this test"))
        }
        Conditioning | DataFormat | Lock | Observation | Declaration | Room => None,
    }
}
