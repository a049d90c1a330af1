//! Dates and times as loggers write them. The order of a date's parts is settled for a whole file.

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

#[derive(Debug, Clone, Copy, PartialEq)]
pub(super) struct Stamp {
    date: [Part; 3],
    time: Time,
    /// From UTC, in seconds.
    pub offset_s: Option<i32>,
}

#[derive(Debug, Clone, Copy, PartialEq)]
enum Part {
    Short(i8),
    Year(i16),
    Month(i8),
}

impl Stamp {
    /// The date and the time are in one cell, or in two that follow each other. Gives how many.
    pub fn at_the_start_of(cells: &[String]) -> Option<(Self, usize)> {
        let in_two = || {
            // A spreadsheet gives a date alone a time, and a time alone a date.
            let (date, time) = (cells.first()?.trim_end_matches(" 00:00:00"), cells.get(1)?);
            let time =
                time.strip_prefix("1899-12-3").and_then(|rest| rest.get(1..)).unwrap_or(time);
            Self::parse(&format!("{date} {time}"))
                .filter(|_| !date.contains(':') && time.contains(':'))
        };
        in_two().map(|stamp| (stamp, 2)).or_else(|| Some((Self::parse(cells.first()?)?, 1)))
    }

    fn parse(written: &str) -> Option<Self> {
        let mut plain =
            ascii(written).to_lowercase().replace(['年', '月'], "-").replace(['时', '時'], ":");
        let mut take = |marks: [&str; 5]| {
            let mark = marks.into_iter().find(|mark| plain.contains(mark));
            mark.inspect(|mark| plain = plain.replace(mark, " ")).is_some()
        };
        let half = [take(MORNING), take(AFTERNOON)];
        let plain = plain.replace('分', ":").replace(['日', '秒'], " ");

        let hour_at =
            plain[..plain.find(':')?].trim_end_matches(|c: char| c.is_ascii_digit()).len();
        let (date, rest) = plain.split_at(hour_at);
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
        let date = parts.map(Part::parse).collect::<Option<Vec<_>>>()?.try_into().ok()?;
        Some(Self { date, time: time_of(time, half)?, offset_s })
    }

    /// `None` if it cannot be read in that order.
    pub fn in_order(&self, order: DateOrder) -> Option<DateTime> {
        let [first, second, third] = self.date;
        let parts = match order {
            DateOrder::Ymd => (first, second, third),
            DateOrder::Dmy => (third, second, first),
            DateOrder::Mdy => (third, first, second),
        };
        let (year, Part::Short(month) | Part::Month(month), Part::Short(day)) = parts else {
            return None;
        };
        let year = match year {
            Part::Year(year) => year,
            Part::Short(year) => 2000 + i16::from(year),
            Part::Month(_) => return None,
        };
        Some(Date::new(year, month, day).ok()?.to_datetime(self.time))
    }
}

impl Part {
    fn parse(written: &str) -> Option<Self> {
        match MONTHS.iter().position(|month| written.starts_with(month)) {
            Some(index) => Some(Self::Month(index as i8 + 1)),
            None if !written.bytes().all(|byte| byte.is_ascii_digit()) => None,
            None if written.len() == 4 => written.parse().ok().map(Self::Year),
            None => written.parse().ok().filter(|_| written.len() <= 2).map(Self::Short),
        }
    }
}

/// Parts of a second are dropped. 12 AM is midnight.
fn time_of(written: &str, [is_morning, is_afternoon]: [bool; 2]) -> Option<Time> {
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

/// In seconds, from text that begins like `+08:00`, `+0800` or `-5`.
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
        Some(Stamp::at_the_start_of(&cells)?.0.in_order(order)?.to_string())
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
    fn forty_past_midnight(#[case] cells: &str, #[case] order: DateOrder) {
        assert_eq!(read(cells, order).as_deref(), Some("2026-10-15T00:40:00"));
    }

    #[rstest]
    fn no_time(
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
