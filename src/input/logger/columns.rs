//! This module finds which column of a logger's table holds which quantity, and in what unit.

use crate::base::climate::{Degrees, Quantity};
use crate::base::text::{Text, text};
use crate::input::ascii;

/// A heading that contains one of these is not the measured temperature or humidity of the air.
const EXCLUDED_SUBSTRINGS: [&str; 21] = [
    "dew", "taupunkt", "露点", "湿球", "setpoint", "soll", "设定", "設定", "目标", "alarm", "报警",
    "警報", "limit", "上限", "下限", "最大", "最小", "平均", "batt", "output", "输出",
];
/// A heading that has one of these as a whole word is not a measured value.
const EXCLUDED_WORDS: [&str; 11] =
    ["sv", "sp", "mv", "set", "target", "wet", "max", "min", "avg", "mean", "average"];

/// Returns a heading in lower case, without the serial numbers and labels that HOBOware adds.
fn normalised(heading: &str) -> String {
    let lower = ascii(heading).to_lowercase();
    lower.split("(lgr").next().unwrap_or_default().to_owned()
}

pub(super) fn quantity_in_heading(heading: &str) -> Option<Quantity> {
    let heading = normalised(heading);
    let words: Vec<&str> = heading.split(|c: char| !c.is_ascii_alphabetic()).collect();
    let has = |parts: &[&str]| parts.iter().any(|part| heading.contains(part));
    let is_joined_to_a_set_point =
        |word: &&str| word.len() > 2 && (word.ends_with("sv") || word.ends_with("sp"));
    if has(&EXCLUDED_SUBSTRINGS)
        || words.iter().any(|word| EXCLUDED_WORDS.contains(word) || is_joined_to_a_set_point(word))
    {
        None
    } else if has(&["humi", "feuchte", "湿度", "%r"]) || words.contains(&"rh") {
        Some(Quantity::Humidity)
    } else if has(&["temp", "温度"]) || unit_in(&heading).is_some() {
        Some(Quantity::Temperature)
    } else {
        has(&["%"]).then_some(Quantity::Humidity)
    }
}

/// Returns the temperature unit that the text names. Returns `None` if it names neither unit, or both.
pub(super) fn unit_in(text: &str) -> Option<Degrees> {
    // A degree sign from another code page has become the replacement character.
    let text = normalised(text)
        .replace(['º', '˚', 'ﾟ', '\u{FFFD}'], "°")
        .replace("deg", "°")
        .replace(' ', "");
    let names = |marks: [&str; 6]| marks.iter().any(|mark| text.contains(mark));
    match (
        names(["°c", "℃", "celsius", "摄氏", "(c)", "[c]"]),
        names(["°f", "℉", "fahrenheit", "华氏", "(f)", "[f]"]),
    ) {
        (true, false) => Some(Degrees::Celsius),
        (false, true) => Some(Degrees::Fahrenheit),
        _ => None,
    }
}

/// Returns the column that `named` selects by its heading or by its number from 1. Without `named`, it
/// returns the only column whose heading names the quantity.
pub(super) fn choose(
    headings: &[String],
    quantity: Quantity,
    named: Option<&str>,
) -> Result<usize, Text> {
    let name = quantity.name();
    let fits = |&column: &usize| match named {
        Some(named) => match named.trim().parse::<usize>() {
            Ok(number) => number == column + 1,
            Err(_) => normalised(&headings[column]).contains(normalised(named).trim()),
        },
        None => quantity_in_heading(&headings[column]) == Some(quantity),
    };
    let list = |columns: &mut dyn Iterator<Item = usize>| {
        let headed = columns.filter(|&column| !headings[column].is_empty());
        headed
            .map(|column| format!("{} `{}`", column + 1, headings[column]))
            .collect::<Vec<_>>()
            .join(", ")
    };
    let all = list(&mut (0..headings.len()));
    match (&(0..headings.len()).filter(fits).collect::<Vec<_>>()[..], named) {
        (&[only], _) => Ok(only),
        ([], Some(named)) => {
            Err(text!("there is no column `{named}` (there are: {all})", named, all))
        }
        ([], None) => Err(text!(
            "no column heading names the measured {name}, which this stage needs; if the file has that column, choose it with --{name}-column (there are: {all})",
            name,
            all
        )),
        (several, _) => Err(text!(
            "several columns may be the {name} ({list}); choose one by its number with --{name}-column",
            name,
            list = list(&mut several.iter().copied())
        )),
    }
}

/// Parses a cell's number, and its unit if it has one. Returns `None` for a cell that is empty or shows
/// an error.
pub(super) fn number_in(cell: &str) -> Result<Option<(f64, Option<Degrees>)>, Text> {
    let cell = ascii(cell);
    // Bench instruments write +2.34E+01.
    if let Some(number) = cell.parse::<f64>().ok().filter(|number| number.is_finite()) {
        return Ok(Some((number, None)));
    }
    let (digits, suffix) = cell.split_at(
        cell.find(|c: char| !c.is_ascii_digit() && !"+-.,".contains(c)).unwrap_or(cell.len()),
    );
    if !digits.contains(|c: char| c.is_ascii_digit()) {
        return Ok(None);
    }
    let suffix = suffix.trim().to_lowercase();
    let unit = unit_in(&suffix).or(unit_in(&format!("({suffix})")));
    let is_a_unit = unit.is_some()
        || ["", "°", "%", "%rh", "%rf", "rh"].contains(&suffix.replace(' ', "").as_str());
    let number = digits.replacen(',', ".", 1).parse().ok().filter(|_| is_a_unit);
    number.map(|number| Some((number, unit))).ok_or_else(|| text!("`{cell}` is not a number", cell))
}

#[cfg(test)]
mod tests {
    use rstest::rstest;

    use super::Quantity::{Humidity, Temperature};
    use super::*;

    #[rstest]
    #[case("Celsius(\u{FFFD}C)", Some(Temperature))]
    #[case("CH1 degC", Some(Temperature))]
    #[case("Temp, °F (LGR S/N: 1, LBL: set A)", Some(Temperature))]
    #[case("温度PV(℃)", Some(Temperature))]
    #[case("RH, % (LGR S/N: 1)", Some(Humidity))]
    #[case("Feuchte [%rF]", Some(Humidity))]
    #[case("Dew Point(°C)", None)]
    #[case("DewPt, °F", None)]
    #[case("温度SV(℃)", None)]
    #[case("TempSP", None)]
    #[case("湿度设定", None)]
    #[case("High Alarm (°C)", None)]
    #[case("Battery %", None)]
    fn headings(#[case] heading: &str, #[case] expected: Option<Quantity>) {
        assert_eq!(quantity_in_heading(heading), expected);
    }

    #[rstest]
    #[case("+121.4", Ok(Some(121.4)))]
    #[case("+2.34E+01", Ok(Some(23.4)))]
    #[case("−22,2 ℃", Ok(Some(-22.2)))]
    #[case("48.0 %RH", Ok(Some(48.0)))]
    #[case("", Ok(None))]
    #[case("BURNOUT", Ok(None))]
    #[case("+++++++", Ok(None))]
    #[case("--.-", Ok(None))]
    #[case("Err 1", Ok(None))]
    #[case("12 V", Err(()))]
    #[case("1.2.3", Err(()))]
    fn cells(#[case] cell: &str, #[case] expected: Result<Option<f64>, ()>) {
        assert_eq!(
            number_in(cell).map(|found| found.map(|(number, _)| number)).map_err(drop),
            expected
        );
    }
}
