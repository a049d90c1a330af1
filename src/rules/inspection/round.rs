//! One round of conditioning or an exposure: its times and conditions, as entered or as its curve shows them.

use std::collections::BTreeSet;

use jiff::{SignedDuration, Timestamp};

use super::{Curve, spread};
use crate::base::climate::Quantity;
use crate::base::outcome::{Limit, Measurement};
use crate::base::text::{Text, quantity, text};
use crate::config::suite::{Condition, Stage};
use crate::journal::{Logged, Order, Record, RoundLog, StageLog, Value};
use crate::rules::entry::Question;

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
    pub curve: Option<Curve<'a>>,
    /// `None` until every entry is there.
    pub done: Option<Done>,
}

/// What a round's entries add up to.
pub struct Done {
    pub began: Timestamp,
    pub ended: Timestamp,
    /// From when the tags may be tested: the end of the recovery, where there is one.
    pub over: Timestamp,
    /// The last entry or correction of a time.
    pub times_entered: Order,
    /// The first entry of the end, which corrections do not move.
    pub end_entered: Order,
    pub measurements: Vec<Measurement>,
    /// Whether they are all within their limits.
    is_met: bool,
    /// The latest time at which any of its tags was read. Most rounds are over before the next begins.
    pub last_read: Timestamp,
    /// In a chamber: the latest time at which the conditions are known to have held.
    pub held_until: Timestamp,
    /// The readings that were made when they were not known to.
    pub late: BTreeSet<Order>,
    /// And those made while the curve shows that they did not.
    pub out_of_the_window: BTreeSet<Order>,
}

impl<'a> Round<'a> {
    pub fn from_log(
        stage: &'a Stage,
        number: u32,
        record: &Record,
        of_stage: &'a StageLog,
    ) -> Self {
        let log = &of_stage.rounds[number as usize - 1];
        let mut round = Self { number, stage, log, curve: None, done: None };
        round.curve = Curve::from_log(
            stage,
            log,
            round.time(&Question::Started),
            round.time(&Question::Ended),
        );
        round.done = round.add_up();
        if stage.in_chamber {
            round.follow_the_chamber(record, of_stage);
        }
        round
    }

    pub fn entry(&self, question: &Question) -> Option<Logged<&'a Value>> {
        question.answers_among(&self.log.entries, self.stage).next_back()
    }

    /// As entered, or else as the curve shows it.
    pub fn time(&self, question: &Question) -> Option<Timestamp> {
        let entered = self.entry(question).and_then(|entry| entry.as_time());
        let Some(curve) = self.curve.as_ref().filter(|_| self.is_shown_by_the_curve(question))
        else {
            return entered;
        };
        let dwell = curve.dwell.clone().unwrap_or(curve.points[0].at..=curve.last().at);
        let shown = if *question == Question::Started { *dwell.start() } else { *dwell.end() };
        Some(entered.filter(|_| !curve.overrules_the_times).unwrap_or(shown))
    }

    /// A probe cannot see the tags being taken out, so where they are, that must be entered.
    pub fn is_shown_by_the_curve(&self, question: &Question) -> bool {
        self.curve.as_ref().is_some_and(|curve| match question {
            Question::Started => true,
            Question::Ended => {
                curve.file.is_some() || (curve.reached.is_some() && !self.stage.is_sent_out())
            }
            Question::Condition(condition) => condition.quantity().is_some(),
            _ => false,
        })
    }

    /// The probe's curve, while the dwell is still to be completed.
    pub fn watched(&self) -> Option<&Curve<'a>> {
        let is_open = self.entry(&Question::Ended).is_none();
        self.curve
            .as_ref()
            .filter(|curve| curve.file.is_none() && curve.reached.is_none() && is_open)
    }

    /// The earliest time that answers this question in full, once the time before it is known.
    pub fn due(&self, question: &Question) -> Option<Timestamp> {
        let (since, wait) = match (question, &self.curve) {
            (Question::Ended, Some(Curve { reached: Some(reached), .. })) => return Some(*reached),
            (Question::Ended, Some(curve)) => {
                (curve.holds_since.unwrap_or(curve.last().at), self.stage.dwell())
            }
            (Question::Ended, None) => (self.time(&Question::Started)?, self.stage.dwell()),
            (Question::Recovered, _) => (self.time(&Question::Ended)?, self.stage.recovery()),
            _ => return None,
        };
        since.checked_add(wait).ok()
    }

    /// The outside provider that did the work, if one did.
    pub fn provider(&self) -> Option<&'a str> {
        let Value::Provider(name) = self.entry(&Question::Provider)?.what else { return None };
        name.as_deref()
    }

    fn add_up(&self) -> Option<Done> {
        let is_given = |question: &Question| {
            self.entry(question).is_some() || self.is_shown_by_the_curve(question)
        };
        if !Question::of_a_round(self.stage).iter().all(is_given) {
            return None;
        }
        let mut measurements: Vec<_> = self
            .stage
            .conditions
            .iter()
            .map(|condition| self.actual(condition))
            .collect::<Option<_>>()?;
        let ended = self.time(&Question::Ended)?;
        let (mut began, mut over) = (ended, ended);
        if let Some(hours) = self.stage.dwell_h {
            began = self.time(&Question::Started)?;
            let dwell = self
                .curve
                .as_ref()
                .map_or(began..=ended, |curve| curve.dwell.clone().unwrap_or(began..=began));
            measurements.push(
                hours_between(Stage::DWELL, *dwell.start(), *dwell.end())
                    .within(Limit::at_least(hours.0)),
            );
        }
        if let Some(hours) = self.stage.recovery_h {
            over = self.time(&Question::Recovered)?;
            measurements
                .push(hours_between(Stage::RECOVERY, ended, over).within(Limit::at_least(hours.0)));
        } else if let Some(curve) = self.curve.as_ref().filter(|_| !self.stage.is_sent_out()) {
            // The curve goes on while the tags are being tested.
            over = curve.reached.unwrap_or(ended);
        }
        measurements.extend(self.extremes());

        let by_the_curve = self.curve.as_ref().map(|curve| curve.known);
        let times = [Question::Started, Question::Ended, Question::Recovered];
        let times_entered = times
            .iter()
            .filter_map(|time| Some(self.entry(time)?.order))
            .chain(by_the_curve)
            .max()?;
        let first_end = Question::Ended.answers_among(&self.log.entries, self.stage).next();
        let first_file = self.log.files.first().map(|file| file.order);
        let end_entered = first_end
            .map(|entry| entry.order)
            .into_iter()
            .chain(first_file)
            .min()
            .or(by_the_curve)?;
        Some(Done {
            began,
            ended,
            over,
            times_entered,
            end_entered,
            is_met: measurements.iter().all(Measurement::conforms),
            measurements,
            last_read: self.log.last_read.unwrap_or(Timestamp::MIN),
            held_until: ended,
            late: BTreeSet::new(),
            out_of_the_window: BTreeSet::new(),
        })
    }

    /// A curve overrules an entry.
    pub fn actual(&self, condition: &Condition) -> Option<Measurement> {
        let value = match self.curve.as_ref().zip(condition.quantity()) {
            Some((curve, quantity)) => spread(curve.points_that_count(), quantity)?[1],
            None => self.entry(&Question::Condition(condition.clone()))?.as_number()?,
        };
        Some(Measurement::new(&condition.name, value, &condition.unit).within(condition.limit()))
    }

    fn extremes(&self) -> Vec<Measurement> {
        let Some(curve) = &self.curve else { return Vec::new() };
        let of = |&(quantity, _): &(Quantity, _)| {
            let [least, _, greatest] = spread(curve.points_that_count(), quantity)?;
            let named = |end: &str, value| {
                Measurement::new(&format!("{end}_{}", quantity.name()), value, quantity.unit())
            };
            Some([named("lowest", least), named("highest", greatest)])
        };
        curve.windows.iter().filter_map(of).flatten().collect()
    }

    /// The conditions are known to hold where the curve shows it. Elsewhere they are from the dwell's
    /// end, for as long as readings or the operator's word follow one another closely (ruling D20).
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
            let by_word = || {
                !done.is_forgotten_by(at)
                    && (is_vouched_for || Done::still_holds(done.held_until, at))
            };
            match self.curve.as_ref().and_then(|curve| curve.held_at(at)) {
                Some(false) if !has_left => _ = done.out_of_the_window.insert(order),
                shown if has_left || (shown.is_none() && !by_word()) => _ = done.late.insert(order),
                _ => done.held_until = done.held_until.max(at),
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

    /// Whether a curve gives every one of its conditions.
    pub fn is_measured(&self) -> bool {
        self.curve.as_ref().is_some_and(|curve| curve.windows.len() == self.stage.conditions.len())
    }

    pub fn is_met(&self) -> bool {
        self.done.as_ref().is_some_and(|done| done.is_met)
    }

    /// Whether the curve shows harsher conditions than the suite allows, whatever its dwell.
    pub fn overshot(&self) -> bool {
        self.curve.as_ref().is_some_and(|curve| curve.overshot)
    }

    /// Whether some condition was further from an ordinary room than the suite allows.
    pub fn was_too_harsh(&self) -> bool {
        self.overshot()
            || self.stage.conditions.iter().zip(self.measurements()).any(|(condition, actual)| {
                !(actual.conforms() || condition.is_milder(actual.value))
            })
    }

    /// Whether the tags were stored for so much longer than the standard asks that it may have harmed them.
    pub fn is_overdone(&self) -> bool {
        let in_the_window =
            self.curve.as_ref().and_then(|curve| Some(*curve.dwell.as_ref()?.start()));
        self.done.as_ref().is_some_and(|done| {
            is_overdone(self.stage, in_the_window.unwrap_or(done.began), done.ended)
        })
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
    let longest =
        stage.dwell_h.filter(|_| stage.is_sent_out()).map(|required| required.0 * LONGEST_DWELL);
    longest.is_some_and(|longest| hours_between("", began, ended).value > longest)
}

/// Rounded down, so that a dwell cut short never shows as whole.
fn hours_between(name: &str, from: Timestamp, to: Timestamp) -> Measurement {
    let millihours = to.duration_since(from).as_millis().div_euclid(3600);
    Measurement::new(name, millihours as f64 / 1000.0, "h")
}
