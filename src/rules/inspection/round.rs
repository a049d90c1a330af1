//! This module works out the times and conditions of one round of conditioning or of an exposure. They come
//! from the operator's entries or from the round's curve.

use std::collections::BTreeSet;

use jiff::{SignedDuration, Timestamp};

use super::{Curve, min_median_max};
use crate::base::climate::Quantity;
use crate::base::outcome::{Limit, Measurement};
use crate::base::text::{Text, quantity, text};
use crate::config::suite::{Condition, Stage};
use crate::journal::{Logged, Order, Record, RoundLog, StageLog, Value};
use crate::rules::entry::Question;

/// The longest dwell, as a multiple of the required one. After a longer dwell, the lab may have caused a
/// failure.
const MAX_DWELL_FACTOR: f64 = 1.25;
/// After this long with no reading or confirmation, the chamber's conditions are no longer known to hold.
const MAX_UNCONFIRMED_TIME: SignedDuration = SignedDuration::from_mins(30);
/// This long after the dwell, the operator's confirmation is not accepted, and the dwell must be repeated.
const MAX_TIME_AFTER_DWELL: SignedDuration = SignedDuration::from_hours(24);

/// One occasion on which a set of tags was conditioned or exposed.
pub struct Round<'a> {
    /// The number of the round within its stage, counted from 1.
    pub number: u32,
    pub stage: &'a Stage,
    pub log: &'a RoundLog,
    pub curve: Option<Curve<'a>>,
    /// The round's times and measurements. It is `None` until all of its questions are answered.
    pub completed: Option<CompletedRound>,
}

/// The times and measurements of a round whose questions are all answered.
pub struct CompletedRound {
    pub began: Timestamp,
    pub ended: Timestamp,
    /// The time from which the tags may be tested. If the stage has a recovery, this is the end of it.
    pub ready_at: Timestamp,
    /// The last event that gave or corrected one of the round's times.
    pub last_time_event: Order,
    /// The event that first gave the end time. A correction does not change this.
    pub first_end_event: Order,
    pub measurements: Vec<Measurement>,
    /// Whether all the measurements are within their limits.
    is_met: bool,
    /// The latest time at which any tag of the round was read. It lets most overlaps be ruled out quickly,
    /// because most rounds are finished before the next one begins.
    pub last_read: Timestamp,
    /// For a round in a chamber, the latest time at which the conditions are known to have held.
    pub held_until: Timestamp,
    /// The readings that were made when the chamber's conditions were no longer known to hold.
    pub unconfirmed_readings: BTreeSet<Order>,
    /// The readings that were made while the curve shows that the conditions did not hold.
    pub readings_outside_window: BTreeSet<Order>,
}

impl<'a> Round<'a> {
    pub fn from_log(
        stage: &'a Stage,
        number: u32,
        record: &Record,
        stage_log: &'a StageLog,
    ) -> Self {
        let log = &stage_log.rounds[number as usize - 1];
        let mut round = Self { number, stage, log, curve: None, completed: None };
        round.curve = Curve::from_log(
            stage,
            log,
            round.time(&Question::Started),
            round.time(&Question::Ended),
        );
        round.completed = round.complete();
        if stage.in_chamber {
            round.check_chamber_readings(record, stage_log);
        }
        round
    }

    /// Returns the latest answer to the question.
    pub fn entry(&self, question: &Question) -> Option<Logged<&'a Value>> {
        question.answers_among(&self.log.entries, self.stage).next_back()
    }

    /// Returns the time that answers the question: the entered time, or else the one that the curve shows.
    pub fn time(&self, question: &Question) -> Option<Timestamp> {
        let entered = self.entry(question).and_then(|entry| entry.as_time());
        let Some(curve) = self.curve.as_ref().filter(|_| self.is_shown_by_the_curve(question))
        else {
            return entered;
        };
        let dwell = curve.dwell.clone().unwrap_or(curve.points[0].at..=curve.last().at);
        let shown = if *question == Question::Started { *dwell.start() } else { *dwell.end() };
        Some(entered.filter(|_| !curve.overrides_entered_times).unwrap_or(shown))
    }

    /// Whether the curve answers the question, so that no entry is needed.
    ///
    /// A probe cannot detect that the tags are taken out. If they are taken out before the test, the end
    /// time must therefore be entered, or come from a logger's file.
    pub fn is_shown_by_the_curve(&self, question: &Question) -> bool {
        self.curve.as_ref().is_some_and(|curve| match question {
            Question::Started => true,
            Question::Ended => {
                curve.file.is_some()
                    || (curve.dwell_completed_at.is_some()
                        && !self.stage.is_tested_after_exposure())
            }
            Question::Condition(condition) => condition.quantity().is_some(),
            _ => false,
        })
    }

    /// Returns the probe's curve, if the dwell is not complete and no end time has been entered.
    pub fn unfinished_probe_curve(&self) -> Option<&Curve<'a>> {
        let is_open = self.entry(&Question::Ended).is_none();
        self.curve
            .as_ref()
            .filter(|curve| curve.file.is_none() && curve.dwell_completed_at.is_none() && is_open)
    }

    /// Returns the earliest time at which the dwell or the recovery in this question is complete. Returns
    /// `None` if its start is not known, or for any other question.
    pub fn due(&self, question: &Question) -> Option<Timestamp> {
        let (since, wait) = match (question, &self.curve) {
            (Question::Ended, Some(Curve { dwell_completed_at: Some(dwell_completed_at), .. })) => {
                return Some(*dwell_completed_at);
            }
            (Question::Ended, Some(curve)) => {
                (curve.holds_since.unwrap_or(curve.last().at), self.stage.dwell())
            }
            (Question::Ended, None) => (self.time(&Question::Started)?, self.stage.dwell()),
            (Question::Recovered, _) => (self.time(&Question::Ended)?, self.stage.recovery()),
            _ => return None,
        };
        since.checked_add(wait).ok()
    }

    /// Returns the name of the outside provider that did the work, if there was one.
    pub fn provider(&self) -> Option<&'a str> {
        let Value::Provider(name) = self.entry(&Question::Provider)?.content else { return None };
        name.as_deref()
    }

    /// Works out the round's times and measurements. Returns `None` if an answer is still missing.
    fn complete(&self) -> Option<CompletedRound> {
        let is_answered = |question: &Question| {
            self.entry(question).is_some() || self.is_shown_by_the_curve(question)
        };
        if !Question::for_round(self.stage).iter().all(is_answered) {
            return None;
        }
        let mut measurements: Vec<_> = self
            .stage
            .conditions
            .iter()
            .map(|condition| self.actual(condition))
            .collect::<Option<_>>()?;
        let ended = self.time(&Question::Ended)?;
        let (mut began, mut ready_at) = (ended, ended);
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
            ready_at = self.time(&Question::Recovered)?;
            measurements.push(
                hours_between(Stage::RECOVERY, ended, ready_at).within(Limit::at_least(hours.0)),
            );
        } else if let Some(curve) =
            self.curve.as_ref().filter(|_| !self.stage.is_tested_after_exposure())
        {
            // The curve continues while the tags are tested, so they are ready as soon as the dwell is
            // complete.
            ready_at = curve.dwell_completed_at.unwrap_or(ended);
        }
        measurements.extend(self.extremes());

        let curve_order = self.curve.as_ref().map(|curve| curve.known_from_event);
        let times = [Question::Started, Question::Ended, Question::Recovered];
        let last_time_event = times
            .iter()
            .filter_map(|time| Some(self.entry(time)?.order))
            .chain(curve_order)
            .max()?;
        let first_end = Question::Ended.answers_among(&self.log.entries, self.stage).next();
        let first_file = self.log.files.first().map(|file| file.order);
        let first_end_event = first_end
            .map(|entry| entry.order)
            .into_iter()
            .chain(first_file)
            .min()
            .or(curve_order)?;
        Some(CompletedRound {
            began,
            ended,
            ready_at,
            last_time_event,
            first_end_event,
            is_met: measurements.iter().all(Measurement::conforms),
            measurements,
            last_read: self.log.last_read.unwrap_or(Timestamp::MIN),
            held_until: ended,
            unconfirmed_readings: BTreeSet::new(),
            readings_outside_window: BTreeSet::new(),
        })
    }

    /// Returns the actual value of a condition. The median of the curve takes priority over an entry.
    pub fn actual(&self, condition: &Condition) -> Option<Measurement> {
        let value = match self.curve.as_ref().zip(condition.quantity()) {
            Some((curve, quantity)) => min_median_max(curve.points_that_count(), quantity)?[1],
            None => self.entry(&Question::Condition(condition.clone()))?.as_number()?,
        };
        Some(Measurement::new(&condition.name, value, &condition.unit).within(condition.limit()))
    }

    /// Returns the lowest and the highest value of each quantity in the curve.
    fn extremes(&self) -> Vec<Measurement> {
        let Some(curve) = &self.curve else { return Vec::new() };
        let extremes_of = |&(quantity, _): &(Quantity, _)| {
            let [lowest, _, highest] = min_median_max(curve.points_that_count(), quantity)?;
            let named = |end: &str, value| {
                Measurement::new(&format!("{end}_{}", quantity.name()), value, quantity.unit())
            };
            Some([named("lowest", lowest), named("highest", highest)])
        };
        curve.windows.iter().filter_map(extremes_of).flatten().collect()
    }

    /// Finds the readings that were made when the chamber's conditions were not known to hold (ruling D20).
    ///
    /// Where the curve covers a reading, the curve decides. Otherwise the conditions hold from the end of
    /// the dwell, for as long as readings and the operator's confirmations follow each other closely.
    fn check_chamber_readings(&mut self, record: &Record, stage_log: &StageLog) {
        let Some(completed) = &mut self.completed else { return };
        let readings = stage_log
            .readings
            .values()
            .flatten()
            .filter(|reading| reading.round == Some(self.number));
        let confirmations = self
            .log
            .stayed
            .iter()
            .map(|confirmation| (confirmation.order, confirmation.content, true));
        // Format version 1 asked for a confirmation after every pause, but did not store it.
        let confirmed_until = record.version_1.as_ref().map_or(0, |version_1| version_1.last_event);
        let mut moments: Vec<_> = readings
            .map(|reading| (reading.order, reading.time, reading.order <= confirmed_until))
            .chain(confirmations)
            .collect();
        moments.sort_unstable();
        for (order, time, is_confirmed) in moments {
            let has_left = self.log.left_chamber.is_some_and(|left| left < order);
            let is_assumed_to_hold = || {
                !completed.is_too_old_to_confirm(time)
                    && (is_confirmed || CompletedRound::still_holds(completed.held_until, time))
            };
            let held_by_curve = self.curve.as_ref().and_then(|curve| curve.held_at(time));
            if has_left || (held_by_curve.is_none() && !is_assumed_to_hold()) {
                completed.unconfirmed_readings.insert(order);
            } else if held_by_curve == Some(false) {
                completed.readings_outside_window.insert(order);
            } else {
                completed.held_until = completed.held_until.max(time);
            }
        }
    }

    /// Describes each condition or duration that was outside its limit. These are the lab's errors, so they
    /// do not fail any tag.
    pub fn describe_missed_limits(&self) -> Vec<Text> {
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
        self.completed.as_ref().map_or(&[], |completed| &completed.measurements)
    }

    /// Whether a curve gives all of the round's conditions.
    pub fn is_measured(&self) -> bool {
        self.curve.as_ref().is_some_and(|curve| curve.windows.len() == self.stage.conditions.len())
    }

    /// Whether the round is complete, and all of its conditions and durations were within their limits.
    pub fn is_met(&self) -> bool {
        self.completed.as_ref().is_some_and(|completed| completed.is_met)
    }

    /// Whether the curve shows harsher conditions than the suite allows, even if the dwell was complete.
    pub fn overshot(&self) -> bool {
        self.curve.as_ref().is_some_and(|curve| curve.overshot)
    }

    /// Whether the curve overshot, or a condition was outside its window and is not known to be milder.
    pub fn was_too_harsh(&self) -> bool {
        self.overshot()
            || self.stage.conditions.iter().zip(self.measurements()).any(|(condition, actual)| {
                !(actual.conforms() || condition.is_milder(actual.value))
            })
    }

    /// Whether the round missed its limits only by being milder. A short recovery is not milder, because the
    /// tags may still be hot or cold.
    pub fn was_milder(&self) -> bool {
        let is_short_recovery =
            |measured: &Measurement| measured.name == Stage::RECOVERY && !measured.conforms();
        !self.was_too_harsh() && !self.measurements().iter().any(is_short_recovery)
    }

    /// Whether the dwell was so much longer than required that it may have damaged the tags.
    pub fn is_dwell_too_long(&self) -> bool {
        let dwell_start =
            self.curve.as_ref().and_then(|curve| Some(*curve.dwell.as_ref()?.start()));
        self.completed.as_ref().is_some_and(|completed| {
            is_dwell_too_long(self.stage, dwell_start.unwrap_or(completed.began), completed.ended)
        })
    }
}

impl CompletedRound {
    /// Whether conditions that held at `held_until` can be assumed to hold at `now`, without asking the
    /// operator.
    pub fn still_holds(held_until: Timestamp, now: Timestamp) -> bool {
        now.duration_since(held_until) <= MAX_UNCONFIRMED_TIME
    }

    /// Whether the dwell ended so long before `now` that the operator can no longer confirm the conditions.
    pub fn is_too_old_to_confirm(&self, now: Timestamp) -> bool {
        now.duration_since(self.ended) > MAX_TIME_AFTER_DWELL
    }
}

/// Whether a dwell was longer than [`MAX_DWELL_FACTOR`] allows. This applies only where the tags are taken
/// out of the conditions before their test.
pub(super) fn is_dwell_too_long(stage: &Stage, began: Timestamp, ended: Timestamp) -> bool {
    let longest = stage
        .dwell_h
        .filter(|_| stage.is_tested_after_exposure())
        .map(|required| required.0 * MAX_DWELL_FACTOR);
    longest.is_some_and(|longest| hours_between("", began, ended).value > longest)
}

/// Measures a duration in hours. It is rounded down, so that a short dwell never appears to be complete.
fn hours_between(name: &str, from: Timestamp, to: Timestamp) -> Measurement {
    let millihours = to.duration_since(from).as_millis().div_euclid(3600);
    Measurement::new(name, millihours as f64 / 1000.0, "h")
}
