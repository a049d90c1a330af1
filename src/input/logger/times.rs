//! This module converts the times in a logger's rows to timestamps. It decides the order of year, month
//! and day, applies the time zone and corrects the logger's clock.

use std::ops::RangeInclusive;

use clap::ValueEnum;
use jiff::tz::{Offset, TimeZone};
use jiff::{SignedDuration, Timestamp};

use super::stamp::{DateOrder, RawTimestamp, offset_in};
use super::{FileLine, LoggerOptions};
use crate::base::text::{Text, text};

/// Returns a timestamp for each row, and the UTC offset that the file states. If it states none, the
/// times are local.
pub(super) fn resolve(
    rows: &[(&FileLine, RawTimestamp)],
    titles: &str,
    options: &LoggerOptions,
    expected: &RangeInclusive<Timestamp>,
) -> Result<(Vec<Timestamp>, Option<i32>), Text> {
    let titles = titles.to_lowercase();
    let in_the_titles =
        ["utc", "gmt"].iter().flat_map(|mark| titles.split(mark).skip(1)).find_map(offset_in);
    let offset_s = rows.first().and_then(|(_, stamp)| stamp.offset_s).or(in_the_titles);
    let ahead = SignedDuration::from_mins(options.clock_ahead.unwrap_or(0).into());

    let orders = DateOrder::value_variants()
        .iter()
        .filter(|&&order| options.date_order.is_none_or(|given| given == order));
    let (mut candidates, mut errors) = (Vec::new(), Vec::new());
    for &order in orders {
        match timestamps(rows, order, offset_s, ahead) {
            Ok(times) if candidates.iter().any(|(_, same)| *same == times) => {}
            Ok(times) => candidates.push((order, times)),
            Err(error) => errors.push(error),
        }
    }
    let is_expected =
        |(_, times): &(DateOrder, Vec<Timestamp>)| times.iter().all(|time| expected.contains(time));
    if candidates.iter().filter(|candidate| is_expected(candidate)).count() == 1 {
        candidates.retain(is_expected);
    }
    let name = |(order, _): &(DateOrder, _)| format!("{order:?}").to_lowercase();
    match (candidates.len(), errors.into_iter().max_by_key(|&(row, _)| row)) {
        // The date order that failed at the latest row is most likely the intended one.
        (0, Some((row, cause))) => Err(text!("row {row}: {cause}", row, cause)),
        (1, _) => Ok((candidates.remove(0).1, offset_s)),
        _ => Err(text!(
            "its dates can be read as {list}; say which with --date-order",
            list = candidates.iter().map(name).collect::<Vec<_>>().join(" or ")
        )),
    }
}

/// Converts each row's time with one date order. The rows may run forwards or backwards in time, but
/// may not change direction. An error comes with its row number.
fn timestamps(
    rows: &[(&FileLine, RawTimestamp)],
    order: DateOrder,
    offset_s: Option<i32>,
    ahead: SignedDuration,
) -> Result<Vec<Timestamp>, (usize, Text)> {
    let (local, mut times, mut direction) = (TimeZone::system(), Vec::<Timestamp>::new(), None);
    for (line, stamp) in rows {
        let zone = stamp
            .offset_s
            .or(offset_s)
            .and_then(|seconds| Offset::from_seconds(seconds).ok())
            .map(TimeZone::fixed);
        let moment = || {
            zone.as_ref()
                .unwrap_or(&local)
                .to_timestamp(stamp.in_order(order)?)
                .ok()?
                .checked_sub(ahead)
                .ok()
        };
        let time = moment().ok_or((line.number, text!("its date is not in the calendar")))?;
        let step = times.last().map(|last| time.cmp(last)).filter(|step| step.is_ne());
        if step.is_some_and(|step| *direction.get_or_insert(step) != step) {
            return Err((
                line.number,
                text!("its time is out of order; was the logger's clock changed?"),
            ));
        }
        times.push(time);
    }
    Ok(times)
}
