//! This check shows that one read/write operation takes less than a second (DB31/T365.1 4.9).

use super::Tag;
use super::operation::TestWrite;
use crate::base::clock::milliseconds;
use crate::base::outcome::{Limit, Measurement, Outcome, Verdict};
use crate::base::text::text;
use crate::bench::{BenchResult, CheckError};
use crate::config::suite::TimingParameters;
use crate::device::link::TrafficSpan;
use crate::rules::checks;
use crate::rules::measurement::OPERATION_TIME;

/// How many more operations are timed if exactly one was too slow. They show whether the tag or the PC
/// caused the delay.
const REPEATS_AFTER_AN_OUTLIER: usize = 4;

pub fn check(tag: &mut Tag<'_>, timing: &TimingParameters) -> BenchResult<Outcome> {
    if tag.id.is_none() {
        return Err(CheckError::NotPossible(text!(
            "the timed operation identifies the tag, and the reader gives no serial number"
        )));
    }
    let limit = checks::time_limit(timing, tag.bench.settings.guard.time_ms);
    tag.with_scratch(|tag, scratch| {
        let mut measure = |count: usize| -> BenchResult<Vec<TrafficSpan>> {
            (0..count).map(|_| tag.operate_with_retries(TestWrite::at(scratch.start))).collect()
        };
        let mut spans = measure(timing.repeats.0 as usize)?;
        if spans.iter().filter(|span| !limit.allows(milliseconds(span.elapsed))).count() == 1 {
            spans.extend(measure(REPEATS_AFTER_AN_OUTLIER)?);
        }
        Ok(judge(spans, limit))
    })
}

/// Judges the second slowest operation, so that one slow operation alone cannot fail a tag. A failure that
/// the rig may have caused is inconclusive.
fn judge(mut spans: Vec<TrafficSpan>, limit: Limit) -> Outcome {
    spans.sort_by_key(|span| std::cmp::Reverse(span.elapsed));
    let (slowest, judged) = (milliseconds(spans[0].elapsed), spans[1]);
    let (time, wire) = (milliseconds(judged.elapsed), judged.on_the_wire.map(milliseconds));
    let mut measurements = vec![Measurement::new(OPERATION_TIME, time, "ms").within(limit)];
    measurements.extend(wire.map(|wire| Measurement::new("wire_time", wire, "ms")));
    measurements.push(Measurement::new("slowest_operation", slowest, "ms"));
    measurements.push(Measurement::new("wire_bytes", judged.bytes as u32, "bytes"));

    let (shown, bound) = (format!("{time:.1}"), limit.describe("ms"));
    let message = text!("one operation takes {shown} ms (limit {bound})", shown, bound);
    let mut outcome = Outcome::measured(measurements, message);
    let (wire, paused) = (wire.unwrap_or(0.0), milliseconds(judged.paused));
    if outcome.verdict == Verdict::Fail && !limit.allows(2.0 * wire) && limit.allows(time - wire) {
        outcome.verdict = Verdict::Inconclusive;
        outcome.message = text!(
            "rig fault: the serial line alone takes {wire} of the {shown} ms; use a higher baud rate",
            wire = format!("{wire:.1}"),
            shown
        );
    } else if outcome.verdict == Verdict::Fail && limit.allows(time - paused) {
        outcome.verdict = Verdict::Inconclusive;
        outcome.message = text!(
            "rig fault: waiting for the reader or its link takes {paused} of the {shown} ms",
            paused = format!("{paused:.1}"),
            shown
        );
    } else if outcome.verdict == Verdict::Pass && !limit.allows(slowest) {
        let count = spans.len();
        outcome.warnings.push(text!(
            "one of {count} operations took {slowest} ms, over the limit; the others were within it",
            count,
            slowest
        ));
    }
    outcome
}

#[cfg(test)]
mod tests {
    use std::time::Duration;

    use rstest::rstest;

    use super::*;

    #[rstest]
    #[case::under(&[999, 999, 999], 150, Verdict::Pass)]
    #[case::exactly_one_second(&[1000, 1000, 1000], 150, Verdict::Fail)]
    #[case::slow_once(&[1500, 200, 200, 200], 150, Verdict::Pass)]
    #[case::slow_twice(&[1500, 200, 1100, 200], 150, Verdict::Fail)]
    #[case::slow_line(&[1200, 1200, 1200], 1100, Verdict::Inconclusive)]
    #[case::slow_line_and_slow_tag(&[2400, 2400, 2400], 1100, Verdict::Fail)]
    fn the_second_slowest_operation_decides(
        #[case] times: &[u64],
        #[case] wire: u64,
        #[case] expected: Verdict,
    ) {
        let on_the_wire = Some(Duration::from_millis(wire));
        let span = |&ms| TrafficSpan {
            elapsed: Duration::from_millis(ms),
            on_the_wire,
            paused: Duration::ZERO,
            bytes: 1,
        };
        assert_eq!(judge(times.iter().map(span).collect(), Limit::under(1000.0)).verdict, expected);
    }
}
