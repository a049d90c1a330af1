//! Catching slips as they are entered: values that cannot be, and values that hardly can.

use jiff::{SignedDuration, Timestamp};

use super::Round;
use super::round::is_overdone;
use super::validity::is_before;
use crate::base::text::{Text, text};
use crate::config::suite::{Dimension, Stage, StageKind};
use crate::journal::{Record, Value};
use crate::rules::entry::{OpenQuestion, Question};

/// A sample may have lain in the test room for some time before its run was begun.
pub const LONGEST_BEFORE_THE_RUN: SignedDuration = SignedDuration::from_hours(14 * 24);

/// In a dwell, below which a curve hardly shows it.
const FEWEST_POINTS: i32 = 6;

fn round_of<'a>(record: &'a Record, stage: &'a Stage, asked: &OpenQuestion) -> Option<Round<'a>> {
    let log = record.evidence.stage(&stage.name);
    let number =
        asked.round.filter(|&number| (1..=log.rounds.len()).contains(&(number as usize)))?;
    Some(Round::from_log(stage, number, record, log))
}

/// Why the value is refused.
pub fn impossible(
    record: &Record,
    stage: &Stage,
    asked: &OpenQuestion,
    value: &Value,
    now: Timestamp,
) -> Option<Text> {
    if let (Question::Dimension(_), &Value::Number(size)) = (&asked.question, value) {
        return (size <= 0.0).then(|| text!("{size} mm is not a size", size));
    }
    let is_shown = |round: Round<'_>| round.is_shown_by_the_curve(&asked.question);
    if !asked.question.is_a_time() && round_of(record, stage, asked).is_some_and(is_shown) {
        return Some(text!(
            "this is taken from the round's curve; if that is wrong, set it aside with --no-log"
        ));
    }
    let (time, shown) = value.time(now).map(|time| (time, record.clock_time(time)))?;
    let later_than =
        |earlier| round_of(record, stage, asked)?.time(&earlier).filter(|&earlier| earlier > time);
    match asked.question {
        _ if time > now => Some(text!("{shown} is in the future", shown)),
        Question::Ended => later_than(Question::Started).map(|start| {
            text!("{shown} is before the start, {start}", shown, start = record.clock_time(start))
        }),
        Question::Recovered => later_than(Question::Ended).map(|end| {
            text!("{shown} is before the end, {end}", shown, end = record.clock_time(end))
        }),
        _ => None,
    }
}

/// Why the value should be asked about before it is stored.
pub fn unlikely(
    record: &Record,
    stage: &Stage,
    asked: &OpenQuestion,
    value: &Value,
    now: Timestamp,
) -> Option<Text> {
    match (&asked.question, value) {
        (Question::Dimension(dimension), &Value::Number(size)) => {
            is_far_out(dimension, size).then(|| {
                text!(
                    "{size} mm is far from the drawing's {nominal} mm",
                    size,
                    nominal = dimension.nominal
                )
            })
        }
        (Question::Condition(condition), &Value::Number(actual)) => {
            (!condition.limit().admits(actual)).then(|| {
                let window = condition.limit().describe(&condition.unit);
                text!("{actual} is outside {window}, so it cannot pass", actual, window)
            })
        }
        _ => unlikely_time(
            record,
            &round_of(record, stage, asked)?,
            &asked.question,
            value.time(now)?,
        ),
    }
}

impl Round<'_> {
    /// What whoever has just imported its curve should know about it.
    pub fn curve_faults(&self, record: &Record) -> Vec<Text> {
        let Some(curve) = &self.curve else { return Vec::new() };
        let began = self
            .time(&Question::Started)
            .and_then(|began| unlikely_time(record, self, &Question::Started, began));
        let is_sparse = curve.interval.saturating_mul(FEWEST_POINTS) > self.stage.dwell();
        let doubts = [
            curve
                .reached
                .is_none()
                .then(|| text!("this does not show the whole dwell, so the round cannot pass")),
            curve.overshot.then(|| {
                text!("the conditions were for a time too harsh, so the round can fail no tag")
            }),
            is_sparse.then(|| {
                text!(
                    "its readings are {minutes} minutes apart",
                    minutes = curve.interval.as_mins()
                )
            }),
            began,
        ];
        doubts.into_iter().flatten().collect()
    }
}

/// No moulding misses by this much, and a slipped decimal point always does.
fn is_far_out(dimension: &Dimension, size: f64) -> bool {
    (size - dimension.nominal).abs()
        > (10.0 * dimension.tolerance).clamp(0.25 * dimension.nominal, 0.75 * dimension.nominal)
}

fn unlikely_time(
    record: &Record,
    round: &Round<'_>,
    question: &Question,
    time: Timestamp,
) -> Option<Text> {
    let (stage, shown) = (round.stage, record.clock_time(time));
    let last_reading = || {
        let readings =
            record.setup.suites[0].stages.iter().map(|stage| record.evidence.stage(&stage.name));
        let of_its_tags =
            readings.flat_map(|log| round.log.tags.iter().flat_map(|&tag| log.readings_of(tag)));
        of_its_tags
            .filter(|reading| reading.order < round.log.opened)
            .map(|reading| reading.at)
            .max()
    };
    let began = round.time(&Question::Started).filter(|_| *question == Question::Ended);
    if round.due(question).is_some_and(|due| due > time) {
        Some(text!("{shown} cuts it short, so it cannot pass", shown))
    } else if began.is_some_and(|began| is_overdone(stage, began, time)) {
        Some(text!(
            "{shown} makes the dwell more than a quarter too long, so it can fail no tag",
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
    } else {
        (record.setup.started.duration_since(time) > LONGEST_BEFORE_THE_RUN)
            .then(|| text!("{shown} is long before this inspection began", shown))
    }
}
