//! Reads format version 1, which stored a lot's verdicts among its evidence and knew no rounds.

use std::collections::BTreeSet;

use jiff::Timestamp;
use serde::Deserialize;

use crate::base::check::{CheckKind, CheckResult, Subject};
use crate::base::outcome::{Outcome, Verdict};
use crate::config::suite::{Stage, StageKind};
use crate::journal::{Drawn, Entry, Event, Order, Reading, Record, Results, Setup};
use crate::sampling;

/// The verdicts that version 1 stored. Reports were signed on them, so a finished run keeps them.
#[derive(Debug, Clone, Default)]
pub struct Version1 {
    pub results: Results,
    /// The positions of the tags that it took for spoilt.
    pub retired: BTreeSet<u32>,
    /// Whether no evidence has come since the last of the results.
    pub is_current: bool,
    /// The last event that it wrote.
    pub until: Order,
}

#[derive(Debug, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum OldEvent {
    /// The reading after an exposure.
    Proved {
        stage: String,
        position: u32,
        proof: Proof,
    },
    Retired {
        position: u32,
    },
    Repeated {
        stage: String,
    },
    #[serde(untagged)]
    Unchanged(Event),
}

#[derive(Debug, Deserialize)]
pub struct Proof {
    at: Timestamp,
    outcome: Outcome,
}

/// Version 1 drew no reserve. Without a packing list it follows from the seed.
pub fn add_reserve(setup: &mut Setup) {
    if let Some(lot) = setup.lot.as_mut().filter(|lot| lot.manifest.is_none()) {
        let drawn = sampling::draw(lot.size, 2 * lot.draw.len() as u32, setup.seed);
        let further = drawn.into_iter().skip(lot.draw.len());
        lot.reserve = further.map(|index| Drawn { position: index + 1, id: None }).collect();
    }
}

#[derive(Debug, Default)]
pub struct Upgrade {
    /// The latest time on the operator's calendar. Most readings were stored without one, and on
    /// the simulator that calendar runs days ahead of the store's.
    calendar: Timestamp,
}

impl Upgrade {
    pub fn apply(&mut self, record: &mut Record, at: Timestamp, event: OldEvent) {
        if record.setup.lot.is_none() {
            if let OldEvent::Unchanged(event) = event {
                record.apply(at, event);
            }
            return;
        }
        let mut judged = record.version_1.take().unwrap_or_default();
        self.calendar = self.calendar.max(at);
        let events = match event {
            OldEvent::Unchanged(Event::Checked(result)) => {
                let events = self.checked(record, &judged, &result);
                judged.is_current |= !matches!(result.subject, Subject::Bench(_));
                judged.results.add(result);
                events
            }
            OldEvent::Unchanged(Event::Entered(entry)) => {
                judged.is_current = false;
                self.entered(record, entry)
            }
            OldEvent::Unchanged(event) => vec![event],
            OldEvent::Proved { stage, position, proof } => {
                judged.is_current = false;
                proved(record, stage, position, proof)
            }
            OldEvent::Retired { position } => {
                judged.retired.insert(position);
                Vec::new()
            }
            OldEvent::Repeated { stage } => Vec::from_iter(round_of(record, &stage)),
        };
        events.into_iter().for_each(|event| record.apply(at, event));
        record.version_1 = Some(Version1 { until: record.latest, ..judged });
    }

    /// Some results were readings. The others were worked out from evidence that is stored too.
    fn checked(&self, record: &Record, judged: &Version1, result: &CheckResult) -> Vec<Event> {
        use StageKind::*;
        let suite = &record.setup.suites[0];
        let is_its = |stage: &&Stage| match stage.kind {
            Baseline => result.id == format!("{}.{}", suite.name, stage.name),
            Timing => result.kind == CheckKind::Timing,
            Range => result.kind == CheckKind::Range,
            Endurance => result.kind == CheckKind::Endurance,
            Conditioning | DataFormat | UhfRead | UhfWrite | Exposure | Lock | Size | Visual
            | Colour | Observation | Declaration | Room => false,
        };
        match (result.subject, suite.stages.iter().find(is_its)) {
            (Subject::Bench(_), _) => vec![Event::Checked(result.clone())],
            (Subject::Position(position), Some(stage)) if !judged.retired.contains(&position) => {
                let outcome = result.outcome.clone();
                let spoilt = outcome.verdict == Verdict::Fail && stage.kind == Baseline;
                let (stage, at) = (stage.name.clone(), self.calendar);
                vec![Event::Tested(Reading { stage, position, round: None, at, outcome, spoilt })]
            }
            _ => Vec::new(),
        }
    }

    fn entered(&mut self, record: &Record, mut entry: Entry) -> Vec<Event> {
        self.calendar = entry.value.parse().map_or(self.calendar, |time| self.calendar.max(time));
        let rounds = record.evidence.stage(&entry.stage).rounds.len() as u32;
        let opening = round_of(record, &entry.stage);
        entry.round = opening.is_some().then_some(rounds.max(1));
        opening.filter(|_| rounds == 0).into_iter().chain([Event::Entered(entry)]).collect()
    }
}

fn proved(
    record: &Record,
    stage: String,
    position: u32,
    Proof { at, outcome }: Proof,
) -> Vec<Event> {
    let in_chamber = record.setup.suites[0].stage(&stage).is_some_and(|stage| stage.in_chamber);
    let lasting = !in_chamber || !outcome.measurements.is_empty();
    let spoilt = outcome.verdict == Verdict::Fail && lasting;
    let round = Some(record.evidence.stage(&stage).rounds.len() as u32);
    vec![Event::Tested(Reading { stage, position, round, at, outcome, spoilt })]
}

/// Conditioning took every tag drawn, and an exposure its class's sample. `None` for other stages.
fn round_of(record: &Record, name: &str) -> Option<Event> {
    let lot = record.setup.lot.as_ref()?;
    let stage = record.setup.suites[0].stage(name).filter(|stage| stage.kind.is_timed())?;
    let class = stage.class.as_deref().and_then(|class| lot.class(class));
    let count = class.map_or(usize::MAX, |class| class.plan.n as usize);
    let tags = lot.draw.iter().take(count).map(|drawn| drawn.position).collect();
    Some(Event::RoundOpened { stage: stage.name.clone(), tags })
}
