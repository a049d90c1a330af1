//! This module describes the measurement uncertainties that a lab states.

use std::collections::BTreeMap;
use std::fmt;

use serde::de::{self, DeserializeSeed, MapAccess, Visitor};
use serde::{Deserialize, Deserializer, Serialize};

use crate::base::bounded::Positive;
use crate::base::error::suggestion;
use crate::base::text::{Text, quantity, text};
use crate::input::{ascii, parse_number};

/// The keys that take a bare number.
const NUMBER_KEYS: [&str; 4] = ["time_ms", "range_mm", "size_mm", "coverage_factor"];

/// Expanded uncertainties, as the lab has evaluated them. Only the first three can set a guard band.
#[derive(Debug, Clone, Default, PartialEq, Serialize)]
pub struct Uncertainty {
    pub time_ms: Option<Positive>,
    pub range_mm: Option<Positive>,
    pub size_mm: Option<Positive>,
    /// The coverage factor k with which the uncertainties were expanded.
    pub coverage_factor: Option<Positive>,
    /// The uncertainty of any other value or condition, by its name.
    #[serde(flatten)]
    pub named: BTreeMap<String, Amount>,
}

/// A number and its unit. A file gives it as one string, such as `"0.5 °C"` or `"3 %"`.
#[derive(Debug, Clone, PartialEq, Serialize)]
pub struct Amount {
    pub value: Positive,
    pub unit: String,
}

impl Amount {
    fn parse(typed: &str) -> Option<Self> {
        let typed = ascii(typed);
        let typed = typed.trim_start_matches(['±', ' ']);
        let is_in_a_number = |c: char| c.is_ascii_digit() || matches!(c, '.' | ',');
        let unit = typed.trim_start_matches(is_in_a_number);
        let value = parse_number(typed.strip_suffix(unit)?, "").ok()?.try_into().ok()?;
        // A second number, as in `1e-3 Gy` or `0.5 - 1 K`, would otherwise be taken for part of the unit.
        let has_second_number =
            unit.trim_start_matches(['e', 'E', '-', '+', ' ']).starts_with(is_in_a_number);
        (!has_second_number).then(|| Self { value, unit: unit.trim().to_owned() })
    }

    pub fn describe(&self) -> Text {
        text!("{value} {unit}", value = self.value.0, unit = Text::label(&self.unit)).trimmed()
    }
}

impl Uncertainty {
    /// The name of every time that a reader or a tag takes.
    pub const TIME: &str = "time";
    /// The name of a 13.56 MHz tag's range.
    pub const RANGE: &str = "range";
    /// The name that stands for every dimension of a drawing.
    pub const SIZE: &str = "size";

    /// Returns the uncertainties that can set a guard band, each with its name.
    fn for_guard_bands(&self) -> impl Iterator<Item = (&'static str, Amount)> {
        let keys = [
            (Self::TIME, self.time_ms, "ms"),
            (Self::RANGE, self.range_mm, "mm"),
            (Self::SIZE, self.size_mm, "mm"),
        ];
        keys.into_iter().filter_map(|(name, value, unit)| {
            Some((name, Amount { value: value?, unit: unit.into() }))
        })
    }

    pub fn can_set_a_guard_band(&self) -> bool {
        self.for_guard_bands().next().is_some()
    }

    /// Returns every stated uncertainty with its name.
    fn all(&self) -> impl Iterator<Item = (&str, Amount)> {
        let named = self.named.iter().map(|(name, amount)| (name.as_str(), amount.clone()));
        self.for_guard_bands().map(|(name, amount)| -> (&str, _) { (name, amount) }).chain(named)
    }

    /// Returns the uncertainty of the value or condition that has this name.
    pub fn find(&self, name: &str) -> Option<Amount> {
        let wanted = normalise(name);
        self.all().find(|(name, _)| *name == wanted).map(|(_, amount)| amount)
    }

    /// Lists all that is stated, or returns `None` if nothing is.
    pub fn describe(&self) -> Option<Text> {
        let amounts = self.all().map(|(name, amount)| {
            text!("{name} {value}", name = Self::heading(name), value = amount.describe())
        });
        let factor = self.coverage_factor.map(|k| Text::verbatim(format!("k = {}", k.0)));
        let parts: Vec<Text> = amounts.chain(factor).collect();
        (!parts.is_empty()).then(|| Text::list(parts))
    }

    /// Puts the name of a value or a condition into words.
    pub fn heading(name: &str) -> Text {
        match name {
            Self::TIME => text!("time taken"),
            Self::SIZE => text!("dimensions"),
            _ => quantity(name),
        }
    }

    /// Fills in the uncertainties that are missing here from `other`.
    pub(super) fn with_defaults_from(self, other: Self) -> Self {
        Self {
            time_ms: self.time_ms.or(other.time_ms),
            range_mm: self.range_mm.or(other.range_mm),
            size_mm: self.size_mm.or(other.size_mm),
            coverage_factor: self.coverage_factor.or(other.coverage_factor),
            named: other.named.into_iter().chain(self.named).collect(),
        }
    }
}

/// Makes `Magnetic field` and `magnetic_field` the same name.
fn normalise(name: &str) -> String {
    name.trim().to_lowercase().replace([' ', '-'], "_")
}

impl<'de> Deserialize<'de> for Uncertainty {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        deserializer.deserialize_map(UncertaintyVisitor)
    }
}

struct UncertaintyVisitor;

impl<'de> Visitor<'de> for UncertaintyVisitor {
    type Value = Uncertainty;

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("a table")
    }

    fn visit_map<A: MapAccess<'de>>(self, mut table: A) -> Result<Uncertainty, A::Error> {
        let mut stated = Uncertainty::default();
        while let Some(key) = table.next_key::<String>()? {
            match normalise(&key).as_str() {
                "time_ms" => stated.time_ms = table.next_value()?,
                "range_mm" => stated.range_mm = table.next_value()?,
                "size_mm" => stated.size_mm = table.next_value()?,
                "coverage_factor" => stated.coverage_factor = table.next_value()?,
                name => {
                    stated.named.insert(name.to_owned(), table.next_value_seed(AmountOf(&key))?);
                }
            }
        }
        Ok(stated)
    }
}

/// Reads the amount of this key. A bare number is refused, so that a mistyped `size_mm` cannot silently
/// remove a guard band.
struct AmountOf<'a>(&'a str);

impl<'de> DeserializeSeed<'de> for AmountOf<'_> {
    type Value = Amount;

    fn deserialize<D: Deserializer<'de>>(self, deserializer: D) -> Result<Amount, D::Error> {
        let typed = toml::Value::deserialize(deserializer)?;
        typed.as_str().and_then(Amount::parse).ok_or_else(|| {
            let cause = text!(
                "give the uncertainty of `{name}` in quotes, as a number above 0 and its unit, such as {example}{suggestion}",
                name = self.0,
                example = "\"0.5 °C\"",
                suggestion = suggestion(self.0, NUMBER_KEYS)
            );
            de::Error::custom(cause.for_serde())
        })
    }
}

#[cfg(test)]
mod tests {
    use rstest::rstest;

    use super::*;

    #[rstest]
    #[case("0.5 °C", Some((0.5, "°C")))]
    #[case("±0,5K", Some((0.5, "K")))]
    #[case("３ ％", Some((3.0, "%")))]
    #[case("0.1", Some((0.1, "")))]
    #[case("2 eV", Some((2.0, "eV")))]
    #[case("1e-3 Gy", None)]
    #[case("0.5 - 1 K", None)]
    #[case("-1 K", None)]
    #[case("0 K", None)]
    #[case("K", None)]
    fn an_amount_is_one_number_and_a_unit(#[case] typed: &str, #[case] read: Option<(f64, &str)>) {
        let amount = Amount::parse(typed);
        assert_eq!(amount.as_ref().map(|amount| (amount.value.0, amount.unit.as_str())), read);
    }
}
