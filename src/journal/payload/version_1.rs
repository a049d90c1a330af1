//! This module reads format version 1, which stored a lot's verdicts together with its evidence, and had
//! no rounds.

use std::collections::BTreeSet;

use jiff::Timestamp;
use serde::Deserialize;

use crate::base::check::{CheckKind, CheckResult, Subject};
use crate::base::outcome::{Outcome, Verdict};
use crate::base::text::text;
use crate::config::suite::{Stage, StageKind};
use crate::journal::{CheckResults, DrawnTag, Entry, Event, Order, Reading, Record, Setup};
use crate::sampling;

/// The verdicts that version 1 stored. They give a finished lot's result if its `result.json` is gone.
#[derive(Debug, Clone, Default)]
pub struct Version1 {
    pub results: CheckResults,
    /// The positions of the tags that version 1 regarded as damaged.
    pub damaged_tags: BTreeSet<u32>,
    /// Whether the results are up to date: no evidence has been added since the last of them.
    pub is_current: bool,
    /// The last event that was stored in version 1.
    pub last_event: Order,
}

/// An event of version 1.
#[derive(Debug, Deserialize)]
#[serde(rename_all = "kebab-case")]
#[expect(
    clippy::large_enum_variant,
    reason = "each event is applied at once, and never kept in a list"
)]
pub enum OldEvent {
    /// A tag was read after an exposure.
    Proved { stage: String, position: u32, proof: OldReading },
    /// A tag was found to be damaged.
    Retired { position: u32 },
    /// A stage's conditions were repeated.
    Repeated { stage: String },
    /// An event that has the same form in the current version.
    #[serde(untagged)]
    Unchanged(Event),
}

impl OldEvent {
    /// Returns the current event that says what this one says, and no more.
    pub fn into_event(self) -> Event {
        match self {
            Self::Proved { stage, position, proof: OldReading { time, outcome } } => {
                let (round, is_damaged, to_confirm_on) = (None, false, None);
                Event::Tested(Reading {
                    stage,
                    position,
                    round,
                    time,
                    outcome,
                    is_damaged,
                    to_confirm_on,
                })
            }
            Self::Retired { position } => {
                Event::Noted(text!("tag {position} is damaged, and takes no more tests", position))
            }
            Self::Repeated { stage } => Event::Noted(text!("{stage} is repeated", stage)),
            Self::Unchanged(event) => event,
        }
    }
}

/// A reading after an exposure, as version 1 stored it.
#[derive(Debug, Deserialize)]
pub struct OldReading {
    #[serde(rename = "at")]
    time: Timestamp,
    outcome: Outcome,
}

/// Adds the reserve, which version 1 did not draw. It can be computed from the seed only if the lot has
/// no packing list.
pub fn add_reserve(setup: &mut Setup) {
    if let Some(lot) = setup.lot.as_mut().filter(|lot| lot.manifest.is_none()) {
        let drawn = sampling::draw(lot.size, 2 * lot.draw.len() as u32, setup.seed);
        let further = drawn.into_iter().skip(lot.draw.len());
        lot.reserve = further.map(|index| DrawnTag { position: index + 1, id: None }).collect();
    }
}

/// Converts the events of version 1 into current events, one at a time.
#[derive(Debug, Default)]
pub struct Upgrade {
    /// The latest time on the operator's clock. Most readings were stored without a time, and in the
    /// simulator that clock is days ahead of the store's.
    calendar: Timestamp,
}

impl Upgrade {
    pub fn apply(&mut self, record: &mut Record, logged_at: Timestamp, event: OldEvent) {
        if record.setup.lot.is_none() {
            if let OldEvent::Unchanged(event) = event {
                record.apply(logged_at, event);
            }
            return;
        }
        let mut verdicts = record.version_1.take().unwrap_or_default();
        self.calendar = self.calendar.max(logged_at);
        let events = match event {
            OldEvent::Unchanged(Event::Checked(result)) => {
                let events = self.convert_result(record, &verdicts, &result);
                verdicts.is_current |= !matches!(result.subject, Subject::Bench(_));
                verdicts.results.add(result);
                events
            }
            OldEvent::Unchanged(Event::Entered(entry)) => {
                verdicts.is_current = false;
                self.convert_entry(record, entry)
            }
            OldEvent::Unchanged(event) => vec![event],
            OldEvent::Proved { stage, position, proof } => {
                verdicts.is_current = false;
                convert_reading(record, stage, position, proof)
            }
            OldEvent::Retired { position } => {
                verdicts.damaged_tags.insert(position);
                Vec::new()
            }
            OldEvent::Repeated { stage } => Vec::from_iter(round_opened(record, &stage)),
        };
        events.into_iter().for_each(|event| record.apply(logged_at, event));
        record.version_1 = Some(Version1 { last_event: record.latest, ..verdicts });
    }

    /// Converts a stored result. Some results were readings. The others are dropped, because they were
    /// computed from evidence that is also stored.
    fn convert_result(
        &self,
        record: &Record,
        verdicts: &Version1,
        result: &CheckResult,
    ) -> Vec<Event> {
        use StageKind::*;
        let suite = &record.setup.suites[0];
        let is_stage_of_result = |stage: &&Stage| match stage.kind {
            Baseline => result.id == format!("{}.{}", suite.name, stage.name),
            Timing => result.kind == CheckKind::Timing,
            Range => result.kind == CheckKind::Range,
            Endurance => result.kind == CheckKind::Endurance,
            Conditioning | DataFormat | UhfRead | UhfWrite | Exposure | Lock | Size | Visual
            | Colour | Observation | Declaration | Room => false,
        };
        match (result.subject, suite.stages.iter().find(is_stage_of_result)) {
            (Subject::Bench(_), _) => vec![Event::Checked(result.clone())],
            (Subject::Position(position), Some(stage))
                if !verdicts.damaged_tags.contains(&position) =>
            {
                let outcome = result.outcome.clone();
                let is_damaged = outcome.verdict == Verdict::Fail && stage.kind == Baseline;
                let (stage, time) = (stage.name.clone(), self.calendar);
                vec![Event::Tested(Reading {
                    stage,
                    position,
                    round: None,
                    time,
                    outcome,
                    is_damaged,
                    to_confirm_on: None,
                })]
            }
            _ => Vec::new(),
        }
    }

    /// Converts an entry. The first entry of a timed stage also begins its round.
    fn convert_entry(&mut self, record: &Record, mut entry: Entry) -> Vec<Event> {
        self.calendar = entry.value.parse().map_or(self.calendar, |time| self.calendar.max(time));
        let rounds = record.evidence.stage(&entry.stage).rounds.len() as u32;
        let opening = round_opened(record, &entry.stage);
        entry.round = opening.is_some().then_some(rounds.max(1));
        opening.filter(|_| rounds == 0).into_iter().chain([Event::Entered(entry)]).collect()
    }
}

/// Converts a reading after an exposure.
fn convert_reading(
    record: &Record,
    stage: String,
    position: u32,
    OldReading { time, outcome }: OldReading,
) -> Vec<Event> {
    let in_chamber = record.setup.suites[0].stage(&stage).is_some_and(|stage| stage.in_chamber);
    let is_permanent = !in_chamber || !outcome.measurements.is_empty();
    let is_damaged = outcome.verdict == Verdict::Fail && is_permanent;
    let round = Some(record.evidence.stage(&stage).rounds.len() as u32);
    vec![Event::Tested(Reading {
        stage,
        position,
        round,
        time,
        outcome,
        is_damaged,
        to_confirm_on: None,
    })]
}

/// Returns the event that begins a round, or `None` for a stage that has no rounds. Conditioning covered
/// every drawn tag, and an exposure covered its class's sample.
fn round_opened(record: &Record, name: &str) -> Option<Event> {
    let lot = record.setup.lot.as_ref()?;
    let stage = record.setup.suites[0].stage(name).filter(|stage| stage.kind.is_timed())?;
    let class = stage.class.as_deref().and_then(|class| lot.class(class));
    let count = class.map_or(usize::MAX, |class| class.plan.n as usize);
    let tags = lot.draw.iter().take(count).map(|drawn| drawn.position).collect();
    Some(Event::RoundOpened { stage: stage.name.clone(), tags })
}
