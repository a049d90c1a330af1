//! What a report says about the lab. Anything left out is shown there as missing.

use serde::{Deserialize, Deserializer, Serialize};

use crate::base::bounded::Positive;
use crate::input::local_day;

#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Lab {
    pub name: Option<String>,
    pub address: Option<String>,
    /// Where the tests were done.
    pub place: Option<String>,
    pub operator: Option<String>,
    pub authorised_by: Option<String>,
    /// At the tag, in A/m.
    pub field_strength: Option<Positive>,
    pub decision_rule: DecisionRule,
    pub uncertainty: Uncertainty,
    pub equipment: Vec<Equipment>,
}

#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum DecisionRule {
    /// A value within its limit passes.
    #[default]
    Simple,
    /// A value must be within its limit by the uncertainty.
    GuardBand,
}

/// Expanded uncertainties, as the lab has evaluated them.
#[derive(Debug, Clone, Copy, Default, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Uncertainty {
    pub time_ms: Option<Positive>,
    pub range_mm: Option<Positive>,
    pub size_mm: Option<Positive>,
}

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Equipment {
    pub name: String,
    pub serial: Option<String>,
    /// The certificate's number.
    pub calibration: Option<String>,
    #[serde(default, deserialize_with = "date")]
    pub calibration_due: Option<jiff::civil::Date>,
}

impl Equipment {
    pub fn is_overdue_at(&self, moment: jiff::Timestamp) -> bool {
        self.calibration_due.is_some_and(|due| due < local_day(moment))
    }
}

/// A TOML date, with or without quotes.
fn date<'de, D: Deserializer<'de>>(deserializer: D) -> Result<Option<jiff::civil::Date>, D::Error> {
    let parse = |value: toml::Value| {
        let typed = value.as_str().map_or_else(|| value.to_string(), str::to_owned);
        let refusal =
            || serde::de::Error::custom(format!("`{typed}` is not a date such as 2027-03-31"));
        typed.parse().map_err(|_| refusal())
    };
    Option::deserialize(deserializer)?.map(parse).transpose()
}

/// How far inside its limit each kind of value must be. `None` is simple acceptance.
#[derive(Debug, Clone, Copy, Default)]
pub struct GuardBands {
    pub time_ms: Option<f64>,
    pub range_mm: Option<f64>,
    pub size_mm: Option<f64>,
}

impl Lab {
    /// Whether the same measurement would get the same verdict in both.
    pub fn decides_like(&self, other: &Self) -> bool {
        (self.decision_rule, self.uncertainty) == (other.decision_rule, other.uncertainty)
    }

    pub fn guard_bands(&self) -> GuardBands {
        let band = |stated: Option<Positive>| {
            stated.filter(|_| self.decision_rule == DecisionRule::GuardBand).map(|width| width.0)
        };
        let Uncertainty { time_ms, range_mm, size_mm } = self.uncertainty;
        GuardBands { time_ms: band(time_ms), range_mm: band(range_mm), size_mm: band(size_mm) }
    }
}
