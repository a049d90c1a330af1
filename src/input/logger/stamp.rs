//! This module parses dates and times as loggers write them. The order of year, month and day is
//! decided later, once for the whole file.

use jiff::civil::{Date, DateTime, Time};

use crate::input::ascii;

const MONTHS: [&str; 12] =
    ["jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec"];
const MORNING: [&str; 5] = ["a.m.", "am", "上午", "午前", "vorm."];
const AFTERNOON: [&str; 5] = ["p.m.", "pm", "下午", "午後", "nachm."];

#[derive(Debug, Clone, Copy, PartialEq, Eq, clap::ValueEnum)]
pub enum DateOrder {
    Ymd,
    Dmy,
    Mdy,
}

/// A date and time as a row gives them, before the order of year, month and day is known.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(super) struct RawTimestamp {
    date: [DatePart; 3],
    time: Time,
    /// The offset from UTC in seconds, if the time states one.
    pub offset_s: Option<i32>,
}

#[derive(Debug, Clone, Copy, PartialEq)]
enum DatePart {
    /// A number of one or two digits, which may be the year, the month or the day.
    Short(i8),
    Year(i16),
    Month(i8),
}

impl RawTimestamp {
    /// Parses a date and a time from the first cell, or from the first two cells. Also returns the
    /// number of cells used.
    pub fn at_the_start_of(cells: &[String]) -> Option<(Self, usize)> {
        let in_two_cells = || {
            // A spreadsheet adds 00:00:00 to a date without a time, and a date in 1899 to a time
            // without a date.
            let (date, time) = (cells.first()?.trim_end_matches(" 00:00:00"), cells.get(1)?);
            let time =
                time.strip_prefix("1899-12-3").and_then(|rest| rest.get(1..)).unwrap_or(time);
            Self::parse(&format!("{date} {time}"))
                .filter(|_| !date.contains(':') && time.contains(':'))
        };
        in_two_cells().map(|stamp| (stamp, 2)).or_else(|| Some((Self::parse(cells.first()?)?, 1)))
    }

    fn parse(written: &str) -> Option<Self> {
        let mut normalised =
            ascii(written).to_lowercase().replace(['年', '月'], "-").replace(['时', '時'], ":");
        let mut remove_mark = |marks: [&str; 5]| {
            let mark = marks.into_iter().find(|mark| normalised.contains(mark));
            mark.inspect(|mark| normalised = normalised.replace(mark, " ")).is_some()
        };
        let am_pm = [remove_mark(MORNING), remove_mark(AFTERNOON)];
        let normalised = normalised.replace('分', ":").replace(['日', '秒'], " ");

        let hour_at = normalised[..normalised.find(':')?]
            .trim_end_matches(|c: char| c.is_ascii_digit())
            .len();
        let (date, rest) = normalised.split_at(hour_at);
        let (time, zone) = rest.split_at(
            rest.find(|c: char| !c.is_ascii_digit() && !":.,".contains(c)).unwrap_or(rest.len()),
        );
        let offset_s = match zone.trim() {
            "" => None,
            "z" => Some(0),
            zone => Some(offset_in(zone.trim_start_matches("utc").trim_start_matches("gmt"))?),
        };
        let parts = date
            .trim_end_matches('t')
            .split(['-', '/', '.', ' ', ','])
            .filter(|part| !part.is_empty());
        let date = parts.map(DatePart::parse).collect::<Option<Vec<_>>>()?.try_into().ok()?;
        Some(Self { date, time: parse_time_of_day(time, am_pm)?, offset_s })
    }

    /// Interprets the date in the given order. Returns `None` if that gives no valid date.
    pub fn in_order(&self, order: DateOrder) -> Option<DateTime> {
        let [first, second, third] = self.date;
        let parts = match order {
            DateOrder::Ymd => (first, second, third),
            DateOrder::Dmy => (third, second, first),
            DateOrder::Mdy => (third, first, second),
        };
        let (year, DatePart::Short(month) | DatePart::Month(month), DatePart::Short(day)) = parts
        else {
            return None;
        };
        let year = match year {
            DatePart::Year(year) => year,
            DatePart::Short(year) => 2000 + i16::from(year),
            DatePart::Month(_) => return None,
        };
        Some(Date::new(year, month, day).ok()?.to_datetime(self.time))
    }
}

impl DatePart {
    fn parse(written: &str) -> Option<Self> {
        match MONTHS.iter().position(|month| written.starts_with(month)) {
            Some(index) => Some(Self::Month(index as i8 + 1)),
            None if !written.bytes().all(|byte| byte.is_ascii_digit()) => None,
            None if written.len() == 4 => written.parse().ok().map(Self::Year),
            None => written.parse().ok().filter(|_| written.len() <= 2).map(Self::Short),
        }
    }
}

/// Parses a time of day. Fractions of a second are dropped, and 12 AM is midnight.
fn parse_time_of_day(written: &str, [is_morning, is_afternoon]: [bool; 2]) -> Option<Time> {
    let whole = written.split(['.', ',']).next()?.trim_end_matches(':');
    let numbers: Vec<i8> =
        whole.split(':').map(|number| number.parse().ok()).collect::<Option<_>>()?;
    let (hour, minute, second) = match numbers[..] {
        [hour, minute] => (hour, minute, 0),
        [hour, minute, second] => (hour, minute, second),
        _ => return None,
    };
    let hour = match hour {
        0..=12 if is_morning || is_afternoon => hour % 12 + 12 * i8::from(is_afternoon),
        hour => hour,
    };
    Time::new(hour, minute, second, 0).ok()
}

/// Parses a UTC offset, in seconds, from text that begins like `+08:00`, `+0800` or `-5`.
pub(super) fn offset_in(written: &str) -> Option<i32> {
    let written = written.trim_start();
    let sign = if written.starts_with('-') { -1 } else { 1 };
    let rest = written.strip_prefix(['+', '-'])?;
    let digits =
        &rest[..rest.find(|c: char| !c.is_ascii_digit() && c != ':').unwrap_or(rest.len())];
    let (hours, minutes) = digits
        .split_once(':')
        .or((digits.len() == 4).then(|| digits.split_at(2)))
        .unwrap_or((digits, "0"));
    let (hours, minutes): (u8, u8) = (hours.parse().ok()?, minutes.parse().ok()?);
    (hours <= 14 && minutes < 60).then(|| sign * 60 * (60 * i32::from(hours) + i32::from(minutes)))
}

#[cfg(test)]
mod tests {
    use rstest::rstest;

    use super::DateOrder::*;
    use super::*;

    fn read(cells: &str, order: DateOrder) -> Option<String> {
        let cells: Vec<String> = cells.split('|').map(str::to_owned).collect();
        Some(RawTimestamp::at_the_start_of(&cells)?.0.in_order(order)?.to_string())
    }

    #[rstest]
    #[case("2026-10-15 00:40:00|23.4", Ymd)]
    #[case("2026/10/15|0:40", Ymd)]
    #[case("2026-10-15T00:40:00.000+08:00", Ymd)]
    #[case("2026年10月15日 上午12时40分00秒", Ymd)]
    #[case("2026-10-15 00:00:00|1899-12-31 00:40:00", Ymd)]
    #[case("26.10.15 00:40:00", Ymd)]
    #[case("10/15/26 12:40:00 AM", Mdy)]
    #[case("Oct 15, 2026|12:40 a.m.", Mdy)]
    #[case("15.10.2026 00:40:00", Dmy)]
    #[case("15-Oct-26 00:40", Dmy)]
    fn every_layout_gives_the_same_time(#[case] cells: &str, #[case] order: DateOrder) {
        assert_eq!(read(cells, order).as_deref(), Some("2026-10-15T00:40:00"));
    }

    #[rstest]
    fn incomplete_or_invalid_times_are_not_read(
        #[values(
            "2026-10-15",
            "00:05:00",
            "2026-02-30 10:00",
            "2026-10-15 25:00",
            "Start: 2026-10-15 10:00",
            "15/10/2026 10:00"
        )]
        cells: &str,
    ) {
        assert_eq!(read(cells, Ymd), None);
    }
}
