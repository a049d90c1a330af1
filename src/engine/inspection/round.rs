//! One round of conditioning or an exposure: its times and conditions, as entered.

use std::collections::BTreeSet;

use jiff::{SignedDuration, Timestamp};

use crate::base::outcome::{Limit, Measurement};
use crate::base::text::{Text, quantity, text};
use crate::config::suite::{Condition, Stage, StageKind};
use crate::engine::entry::{self, Question};
use crate::journal::{Entry, Logged, Order, Record, RoundLog, StageLog};

/// Times the standard's dwell. Beyond it, a failure may be the lab's doing.
const LONGEST_DWELL: f64 = 1.25;
/// After so long with no word of the chamber, nobody knows that its conditions still hold.
const CHAMBER_SILENCE: SignedDuration = SignedDuration::from_mins(30);
/// So long after the dwell, no word will do: the dwell is made again.
const CHAMBER_MEMORY: SignedDuration = SignedDuration::from_hours(24);

pub struct Round<'a> {
    /// From 1.
    pub number: u32,
    pub stage: &'a Stage,
    pub log: &'a RoundLog,
    /// `None` until every entry is there.
    pub done: Option<Done>,
}

/// What a round's entries add up to.
pub struct Done {
    pub began: Timestamp,
    pub ended: Timestamp,
    /// The end of the recovery, where there is one.
    pub over: Timestamp,
    /// The last entry or correction of a time.
    pub times_entered: Order,
    /// The first entry of the end, which corrections do not move.
    pub end_entered: Order,
    pub measurements: Vec<Measurement>,
    /// In a chamber: the latest time at which the conditions are known to have held.
    pub held_until: Timestamp,
    /// The readings that were made when they were not known to.
    pub late: BTreeSet<Order>,
}

impl<'a> Round<'a> {
    pub fn of(stage: &'a Stage, number: u32, record: &Record, of_stage: &'a StageLog) -> Self {
        let mut round =
            Self { number, stage, log: &of_stage.rounds[number as usize - 1], done: None };
        round.done = round.add_up();
        if stage.in_chamber {
            round.follow_the_chamber(record, of_stage);
        }
        round
    }

    pub fn entry(&self, question: &Question) -> Option<&'a Logged<Entry>> {
        self.log.entries.iter().rfind(|entry| entry.question == question.name())
    }

    pub fn time(&self, question: &Question) -> Option<Timestamp> {
        self.entry(question)?.value.parse().ok()
    }

    pub fn unfilled(&self) -> Vec<Question> {
        let mut questions = Question::of_a_round(self.stage);
        questions.retain(|question| self.entry(question).is_none());
        questions
    }

    /// The earliest time that answers this question in full, once the time before it is known.
    pub fn due(&self, question: &Question) -> Option<Timestamp> {
        match question {
            Question::Ended => self.time(&Question::Started)?.checked_add(self.stage.dwell()).ok(),
            Question::Recovered => {
                self.time(&Question::Ended)?.checked_add(self.stage.recovery()).ok()
            }
            _ => None,
        }
    }

    /// The outside provider that did the work, if one did.
    pub fn provider(&self) -> Option<&'a str> {
        entry::provider(&self.entry(&Question::Provider)?.what.value)
    }

    fn add_up(&self) -> Option<Done> {
        if !self.unfilled().is_empty() {
            return None;
        }
        let measure = |condition: &Condition| {
            let value: f64 =
                self.entry(&Question::Condition(condition.clone()))?.value.parse().ok()?;
            Some(
                Measurement::new(&condition.name, value, &condition.unit).within(condition.limit()),
            )
        };
        let mut measurements: Vec<_> =
            self.stage.conditions.iter().map(measure).collect::<Option<_>>()?;
        let ended = self.time(&Question::Ended)?;
        let (mut began, mut over) = (ended, ended);
        if let Some(hours) = self.stage.dwell_h {
            began = self.time(&Question::Started)?;
            measurements
                .push(hours_between("dwell", began, ended).within(Limit::at_least(hours.0)));
        }
        if let Some(hours) = self.stage.recovery_h {
            over = self.time(&Question::Recovered)?;
            measurements
                .push(hours_between("recovery", ended, over).within(Limit::at_least(hours.0)));
        }
        let times = [Question::Started, Question::Ended, Question::Recovered];
        let times_entered = times.iter().filter_map(|time| Some(self.entry(time)?.order)).max()?;
        let end_entered =
            self.log.entries.iter().find(|entry| entry.question == Question::Ended.name())?.order;
        let late = BTreeSet::new();
        Some(Done {
            began,
            ended,
            over,
            times_entered,
            end_entered,
            measurements,
            held_until: ended,
            late,
        })
    }

    /// The conditions are known to hold from the dwell's end for as long as readings, or the
    /// operator's word, follow one another closely (ruling D20).
    fn follow_the_chamber(&mut self, record: &Record, of_stage: &StageLog) {
        let Some(done) = &mut self.done else { return };
        let readings = of_stage
            .readings
            .values()
            .flatten()
            .filter(|reading| reading.round == Some(self.number));
        let words = self.log.stayed.iter().map(|word| (word.order, word.what, true));
        // Version 1 asked for that word after every pause, and did not store it.
        let vouched = record.version_1.as_ref().map_or(0, |version_1| version_1.until);
        let mut moments: Vec<_> = readings
            .map(|reading| (reading.order, reading.at, reading.order <= vouched))
            .chain(words)
            .collect();
        moments.sort_unstable();
        for (order, at, is_vouched_for) in moments {
            let has_left = self.log.left.is_some_and(|left| left < order);
            if has_left
                || done.is_forgotten_by(at)
                || !(is_vouched_for || Done::still_holds(done.held_until, at))
            {
                done.late.insert(order);
            } else {
                done.held_until = done.held_until.max(at);
            }
        }
    }

    /// Each condition that was missed. They are the lab's doing, so they fail no tag.
    pub fn misses(&self) -> Vec<Text> {
        let describe = |missed: &Measurement| {
            Some(text!(
                "{name} was {value} {unit} (required: {required})",
                name = quantity(&missed.name),
                value = missed.value,
                unit = Text::label(&missed.unit),
                required = missed.limit?.describe(&missed.unit)
            ))
        };
        self.measurements()
            .iter()
            .filter(|measured| !measured.conforms())
            .filter_map(describe)
            .collect()
    }

    pub fn measurements(&self) -> &[Measurement] {
        self.done.as_ref().map_or(&[], |done| &done.measurements)
    }

    pub fn is_met(&self) -> bool {
        self.done.is_some() && self.measurements().iter().all(Measurement::conforms)
    }

    /// Whether some condition was further from an ordinary room than the suite allows.
    pub fn was_too_harsh(&self) -> bool {
        self.stage.conditions.iter().zip(self.measurements()).any(|(condition, actual)| {
            let room = match condition.name.as_str() {
                "temperature" => 23.0,
                "humidity" => 50.0,
                _ => 0.0,
            };
            // A lower resistance, a shorter wavelength or a slower pass is harsher too.
            let is_a_strength = [
                "temperature",
                "humidity",
                "dose",
                "radiant_exposure",
                "voltage",
                "magnetic_field",
            ]
            .contains(&condition.name.as_str());
            let milder = (room..condition.min).contains(&actual.value)
                || (condition.max..=room).contains(&actual.value);
            !(actual.conforms() || (is_a_strength && milder))
        })
    }

    /// Whether the tags were stored for so much longer than the standard asks that it may have harmed them.
    pub fn is_overdone(&self) -> bool {
        self.done.as_ref().is_some_and(|done| is_overdone(self.stage, done.began, done.ended))
    }
}

impl Done {
    /// Whether conditions that held at one time can be taken to hold at another, without asking.
    pub fn still_holds(held_until: Timestamp, now: Timestamp) -> bool {
        now.duration_since(held_until) <= CHAMBER_SILENCE
    }

    /// Whether the dwell is too long ago for any check in the chamber to count.
    pub fn is_forgotten_by(&self, now: Timestamp) -> bool {
        now.duration_since(self.ended) > CHAMBER_MEMORY
    }
}

pub(super) fn is_overdone(stage: &Stage, began: Timestamp, ended: Timestamp) -> bool {
    let stored = stage.kind == StageKind::Exposure && !stage.in_chamber;
    let longest = stage.dwell_h.filter(|_| stored).map(|required| required.0 * LONGEST_DWELL);
    longest.is_some_and(|longest| hours_between("", began, ended).value > longest)
}

/// Rounded down, so that a dwell cut short never shows as whole.
fn hours_between(name: &str, from: Timestamp, to: Timestamp) -> Measurement {
    let millihours = to.duration_since(from).as_millis().div_euclid(3600);
    Measurement::new(name, millihours as f64 / 1000.0, "h")
}
