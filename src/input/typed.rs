//! This module parses numbers, times and answers as people type them, and formats local times.

use jiff::tz::TimeZone;
use jiff::{Timestamp, civil};

use crate::base::text::{Text, text};

/// Trims the text, and replaces full-width characters and typographic minus signs with ASCII.
pub fn ascii(typed: &str) -> String {
    let to_ascii = |c: char| match c {
        '−' | '–' => '-',
        '。' => '.',
        '\u{3000}' | '\u{A0}' => ' ',
        '！'..='～' => char::from_u32(u32::from(c) - 0xFEE0).unwrap_or(c),
        _ => c,
    };
    typed.trim().chars().map(to_ascii).collect()
}

/// Parses a number with a decimal point or a decimal comma. The unit may follow it.
pub fn parse_number(typed: &str, unit: &str) -> Result<f64, Text> {
    let normalised =
        ascii(typed).replace('℃', "°C").replace(['º', '˚'], "°").to_lowercase().replace(' ', "");
    let unit = unit.to_lowercase().replace(' ', "");
    let spellings = [unit.as_str()].into_iter().chain(other_spellings(&unit).iter().copied());
    let digits = spellings
        .filter_map(|unit| normalised.strip_suffix(unit))
        .min_by_key(|digits| digits.len())
        .unwrap_or(&normalised);
    if ascii(typed).split(' ').filter(|word| word.starts_with(|c: char| c.is_ascii_digit())).count()
        > 1
    {
        return Err(text!("`{typed}` is more than one number", typed));
    }
    if let Some((whole, fraction)) = digits.split_once(',')
        && fraction.len() == 3
        && !matches!(whole, "0" | "-0")
    {
        return Err(text!(
            "`{typed}` may have a decimal or a thousands comma; write it without a comma",
            typed
        ));
    }
    let number = digits.replacen(',', ".", 1).parse::<f64>().ok();
    if unit == "%" && digits == normalised && number.is_some_and(|share| 0.0 < share && share < 1.0)
    {
        return Err(text!(
            "`{typed}` may be a fraction or a percentage; write it with its % sign",
            typed
        ));
    }
    number
        .filter(|value| value.abs() < 1e9)
        .ok_or_else(|| text!("`{typed}` is not a number", typed))
}

/// Parses a whole number. It accepts `17.0`, because a program that saved the sheet may have written it
/// that way.
pub fn parse_count(typed: &str) -> Option<u32> {
    let normalised = ascii(typed);
    let (whole, fraction) = normalised.split_once('.').unwrap_or((&normalised, ""));
    whole.parse().ok().filter(|_| ["", "0", "00"].contains(&fraction))
}

/// Returns other spellings of a unit, in lower case. People use them on a Chinese keyboard, or on one
/// that lacks the symbol.
fn other_spellings(unit: &str) -> &'static [&'static str] {
    match unit {
        "°c" => &["c", "°", "degc", "度", "摄氏度"],
        "%" => &["%rh", "rh", "%r.h."],
        "mm" => &["毫米"],
        "ω" => &["ohm", "ohms", "欧"],
        "mω" => &["mohm", "兆欧"],
        "w·s/cm²" => &["ws/cm2", "w.s/cm2", "ws/cm²", "j/cm2", "j/cm²"],
        _ => &[],
    }
}

pub fn parse_yes_no(typed: &str) -> Result<bool, Text> {
    match ascii(typed).to_lowercase().as_str() {
        "y" | "yes" | "true" | "ok" | "pass" | "是" | "是的" | "对" | "合格" => Ok(true),
        "n" | "no" | "false" | "fail" | "否" | "不" | "不是" | "不合格" => Ok(false),
        _ => Err(text!("`{typed}` is neither yes nor no", typed)),
    }
}

/// Parses a time such as `2026-12-18 14:30` in the local time zone, or a time with its UTC offset.
pub fn parse_time(typed: &str) -> Result<Timestamp, Text> {
    let normalised = ascii(typed);
    let local = || {
        let spaced = normalised
            .trim_end_matches(".000")
            .replace(['/', '.', '年', '月'], "-")
            .replace(['T', '日'], " ");
        let spaced = spaced.split_whitespace().collect::<Vec<_>>().join(" ");
        let time = ["%Y-%m-%d", "%d %b %Y", "%d-%b-%Y"]
            .iter()
            .flat_map(|day| ["%H:%M", "%H:%M:%S"].map(|time| format!("{day} {time}")))
            .find_map(|layout| civil::DateTime::strptime(layout, &spaced).ok())?;
        TimeZone::system().to_timestamp(time).ok().filter(|_| time.year() >= 2000)
    };
    normalised.parse().ok().or_else(local).ok_or_else(|| {
        text!("`{typed}` is not a time such as 2026-03-31 14:30, with the year first", typed)
    })
}

/// Formats a time in the local time zone, to the minute.
pub fn local_time(moment: Timestamp) -> String {
    TimeZone::system().to_datetime(moment).strftime("%Y-%m-%d %H:%M").to_string()
}

/// Formats a time in the local time zone, rounded up to the minute. A time at which the operator should
/// come back must never be too early.
pub fn due_time(moment: Timestamp) -> String {
    local_time(moment.checked_add(jiff::SignedDuration::new(59, 999_999_999)).unwrap_or(moment))
}

pub fn local_day(moment: Timestamp) -> civil::Date {
    TimeZone::system().to_datetime(moment).date()
}

pub fn today() -> civil::Date {
    local_day(Timestamp::now())
}

pub fn parse_past_date(typed: &str) -> Result<civil::Date, Text> {
    if typed.eq_ignore_ascii_case("today") {
        return Ok(today());
    }
    let date: civil::Date =
        ascii(typed).parse().map_err(|_| text!("write the date as YYYY-MM-DD"))?;
    (date <= today()).then_some(date).ok_or_else(|| text!("it is in the future"))
}

#[cfg(test)]
mod tests {
    use rstest::rstest;

    use super::*;

    #[rstest]
    #[case("-10.5")]
    #[case("−10,5")]
    #[case(" -10.5 °C")]
    #[case("－１０．５℃")]
    #[case("-10.5C")]
    #[case("-10.5 度")]
    fn numbers(#[case] typed: &str) {
        assert_eq!(parse_number(typed, "°C"), Ok(-10.5));
    }

    #[rstest]
    #[case("50")]
    #[case("50%")]
    #[case("50%RH")]
    #[case("50 % rh")]
    #[case("５０％ＲＨ")]
    fn humidities(#[case] typed: &str) {
        assert_eq!(parse_number(typed, "%"), Ok(50.0));
    }

    #[test]
    fn a_humidity_under_one_needs_its_sign() {
        assert!(parse_number("0.48", "%").is_err());
        assert_eq!(parse_number("0.48%", "%"), Ok(0.48));
    }

    #[rstest]
    fn not_numbers(#[values("", "1,234", "NaN", "inf", "10 F", "2 3", "23 %")] typed: &str) {
        assert!(parse_number(typed, "°C").is_err());
    }

    #[rstest]
    fn times(
        #[values(
            "2026-03-01 09:05",
            "2026/3/1 9:05:00",
            "2026年3月1日 9:05",
            "1 Mar 2026 09:05",
            "2026-03-01T09:05:00.000"
        )]
        typed: &str,
    ) {
        assert_eq!(local_time(parse_time(typed).unwrap()), "2026-03-01 09:05");
    }

    #[rstest]
    fn ambiguous_times(#[values("01/02/2026 09:05", "01/02/26 09:05", "2026-03-01")] typed: &str) {
        assert!(parse_time(typed).is_err());
    }
}
