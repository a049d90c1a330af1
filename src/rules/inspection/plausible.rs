//! This module catches mistakes while values are entered. An impossible value is refused, and an unlikely
//! one must be confirmed.

use jiff::{SignedDuration, Timestamp};

use super::Round;
use super::round::is_dwell_too_long;
use super::validity::is_before;
use crate::base::text::{Text, text};
use crate::config::suite::{Dimension, Stage, StageKind};
use crate::journal::{Record, Value};
use crate::rules::entry::{OpenQuestion, Question};

/// How long before the start of a run an entered time is still plausible. A sample may have been in the
/// test room for some time before its run began.
pub const MAX_TIME_BEFORE_RUN: SignedDuration = SignedDuration::from_hours(14 * 24);

/// If a tag is first read more than this after its conditioning has ended, that is a deviation.
pub const MAX_TIME_TO_BASELINE: SignedDuration = SignedDuration::from_hours(3 * 24);
/// A curve with fewer points than this in a dwell gets a warning, because it shows the dwell poorly.
const MIN_POINTS_IN_DWELL: i32 = 6;

/// Returns the round that the question is about, if that round has been opened.
fn round_of_question<'a>(
    record: &'a Record,
    stage: &'a Stage,
    asked: &OpenQuestion,
) -> Option<Round<'a>> {
    let log = record.evidence.stage(&stage.name);
    let number =
        asked.round.filter(|&number| (1..=log.rounds.len()).contains(&(number as usize)))?;
    Some(Round::from_log(stage, number, record, log))
}

/// Returns the reason why the value is impossible and must be refused, if there is one.
pub fn reason_to_refuse(
    record: &Record,
    stage: &Stage,
    asked: &OpenQuestion,
    value: &Value,
    now: Timestamp,
) -> Option<Text> {
    if let (Question::Dimension(_), &Value::Number(size)) = (&asked.question, value) {
        return (size <= 0.0)
            .then(|| text!("{size} mm is not a possible size; enter a value above 0", size));
    }
    let is_shown = |round: Round<'_>| round.is_shown_by_the_curve(&asked.question);
    if !asked.question.is_a_time() && round_of_question(record, stage, asked).is_some_and(is_shown)
    {
        return Some(text!(
            "this value comes from the round's climate log; if the log is wrong, set it aside with --no-log"
        ));
    }
    let (time, shown) = value.time(now).map(|time| (time, record.clock_time(time)))?;
    let time_if_later = |earlier| {
        round_of_question(record, stage, asked)?.time(&earlier).filter(|&earlier| earlier > time)
    };
    match asked.question {
        _ if time > now => Some(text!("{shown} is in the future", shown)),
        Question::Ended => time_if_later(Question::Started).map(|start| {
            text!("{shown} is before the start, {start}", shown, start = record.clock_time(start))
        }),
        Question::Recovered => time_if_later(Question::Ended).map(|end| {
            text!("{shown} is before the end, {end}", shown, end = record.clock_time(end))
        }),
        _ => None,
    }
}

/// Returns the reason why the value is unlikely and should be confirmed before it is stored, if there is
/// one.
pub fn reason_to_confirm(
    record: &Record,
    stage: &Stage,
    asked: &OpenQuestion,
    value: &Value,
    now: Timestamp,
) -> Option<Text> {
    match (&asked.question, value) {
        (Question::Dimension(dimension), &Value::Number(size)) => {
            is_far_from_nominal(dimension, size).then(|| {
                text!(
                    "{size} mm is far from the drawing's {nominal} mm",
                    size,
                    nominal = dimension.nominal
                )
            })
        }
        (Question::Condition(condition), &Value::Number(actual)) => {
            (!condition.limit().allows(actual)).then(|| {
                let window = condition.limit().describe(&condition.unit);
                text!("{actual} is outside {window}, so it cannot pass", actual, window)
            })
        }
        _ => unlikely_time(
            record,
            &round_of_question(record, stage, asked)?,
            &asked.question,
            value.time(now)?,
        ),
    }
}

impl Round<'_> {
    /// Returns the reason why the round's curve may be of other tags, so that a person must confirm it before
    /// it is stored. A room's logger is always running, so any old file shows good conditions.
    pub fn reason_to_confirm_curve(&self, record: &Record, now: Timestamp) -> Option<Text> {
        let completed =
            self.completed.as_ref().filter(|_| self.stage.kind == StageKind::Conditioning)?;
        let (evidence, ended) = (&record.evidence, record.clock_time(completed.ended));
        let read_at = |position: &u32| Some(evidence.enrolments.get(position)?.first()?.time);
        let first_read = self.log.tags.iter().filter_map(read_at).min().unwrap_or(now);
        let withdrawals =
            evidence.withdrawn.values().map(|withdrawal| (withdrawal.order, withdrawal.logged_at));
        let new_samples = evidence.new_samples.values().map(|drawn| (drawn.order, drawn.logged_at));
        let last_draw = withdrawals
            .chain(new_samples)
            .filter(|&(order, _)| self.number > 1 && order < self.log.opened)
            .max();
        if first_read.duration_since(completed.ended) > MAX_TIME_TO_BASELINE {
            Some(text!(
                "its dwell ended at {ended}, more than three days before the baseline, which is a deviation",
                ended
            ))
        } else {
            let (_, drawn_at) =
                last_draw.filter(|&(_, drawn_at)| is_before(completed.ended, drawn_at))?;
            Some(text!(
                "its dwell ended at {ended}, but these tags were drawn only at {drawn}",
                ended,
                drawn = record.clock_time(drawn_at)
            ))
        }
    }

    /// Returns the warnings for the person who has just imported the round's curve.
    pub fn curve_warnings(&self, record: &Record) -> Vec<Text> {
        let Some(curve) = &self.curve else { return Vec::new() };
        let start_warning = self
            .time(&Question::Started)
            .and_then(|began| unlikely_time(record, self, &Question::Started, began));
        let is_sparse = curve.interval.saturating_mul(MIN_POINTS_IN_DWELL) > self.stage.dwell();
        let mut warnings = Vec::new();
        if curve.dwell_completed_at.is_none() {
            warnings.push(text!("this does not show the whole dwell, so the round cannot pass"));
        }
        if curve.overshot {
            warnings.push(text!("the conditions were too harsh for part of the time, so a tag that fails in this round will be suspect"));
        }
        if is_sparse {
            warnings.push(text!(
                "its readings are {minutes} minutes apart",
                minutes = curve.interval.as_mins()
            ));
        }
        warnings.extend(start_warning);
        warnings
    }
}

/// Whether a size is probably a typing error. No moulded part is this far from its drawing, but a value
/// with a misplaced decimal point always is.
fn is_far_from_nominal(dimension: &Dimension, size: f64) -> bool {
    (size - dimension.nominal).abs()
        > (10.0 * dimension.tolerance).clamp(0.25 * dimension.nominal, 0.75 * dimension.nominal)
}

/// Returns the reason why this time is unlikely for the round, if there is one.
fn unlikely_time(
    record: &Record,
    round: &Round<'_>,
    question: &Question,
    time: Timestamp,
) -> Option<Text> {
    let (stage, shown) = (round.stage, record.clock_time(time));
    let last_reading = || {
        let logs =
            record.setup.suites[0].stages.iter().map(|stage| record.evidence.stage(&stage.name));
        let readings =
            logs.flat_map(|log| round.log.tags.iter().flat_map(|&tag| log.readings_of(tag)));
        readings
            .filter(|reading| reading.order < round.log.opened)
            .map(|reading| reading.time)
            .max()
    };
    let began = round.time(&Question::Started).filter(|_| *question == Question::Ended);
    if round.due(question).is_some_and(|due| due > time) {
        Some(text!("{shown} is earlier than the required time, so the round cannot pass", shown))
    } else if began.is_some_and(|began| is_dwell_too_long(stage, began, time)) {
        Some(text!(
            "{shown} makes the dwell more than a quarter too long, so a tag that fails in this round will be suspect",
            shown
        ))
    } else if let Some(read) =
        last_reading().filter(|&read| stage.kind == StageKind::Exposure && is_before(time, read))
    {
        Some(text!(
            "{shown} is before these tags were last read, at {read}",
            shown,
            read = record.clock_time(read)
        ))
    } else if record.setup.started.duration_since(time) > MAX_TIME_BEFORE_RUN {
        Some(text!("{shown} is long before this inspection began", shown))
    } else {
        None
    }
}
