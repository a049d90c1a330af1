//! This module describes a piece of the lab's equipment: one `[[lab.equipment]]` table.

use jiff::civil::Date;
use serde::{Deserialize, Deserializer, Serialize};

use super::Uncertainty;
use super::people::is_same_name;
use crate::base::text::{Text, text};

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Equipment {
    pub name: String,
    pub serial: Option<String>,
    /// The number of the calibration certificate.
    pub calibration: Option<String>,
    #[serde(default, deserialize_with = "deserialize_date")]
    pub calibration_due: Option<Date>,
    /// The names of the stages, or of the suites of a plain run, that it serves. The default is all.
    pub stages: Option<Vec<String>>,
    /// The uncertainties of the values that it gives. They take the place of the lab's.
    #[serde(default)]
    pub uncertainty: Uncertainty,
    /// Whether the lab file lists it, and not a rig file. A new list from one of them leaves the other's.
    #[serde(skip)]
    pub is_from_lab_file: bool,
}

impl Equipment {
    pub fn is_overdue_on(&self, day: Date) -> bool {
        self.calibration_due.is_some_and(|due| due < day)
    }

    /// Whether it serves a stage or a check that goes by any of these names.
    pub fn serves(&self, names: &[&str]) -> bool {
        let is_named = |own: &String| names.iter().any(|name| is_same_name(own, name));
        self.stages.as_ref().is_none_or(|stages| stages.iter().any(is_named))
    }

    /// Whether both describe one instrument: they have one name, and no different serial numbers.
    pub fn is_same_piece(&self, other: &Self) -> bool {
        let serials = self.serial.as_ref().zip(other.serial.as_ref());
        is_same_name(&self.name, &other.name)
            && serials.is_none_or(|(own, other)| is_same_name(own, other))
    }

    /// Gives all that the lab states about it.
    pub fn describe(&self) -> Text {
        let parts = [
            Some(Text::verbatim(&self.name)),
            self.serial.as_ref().map(|serial| text!("number {serial}", serial)),
            self.calibration
                .as_ref()
                .map(|number| text!("calibration certificate {number}", number)),
            self.calibration_due.map(|day| text!("calibration due {day}", day)),
            self.stages
                .as_ref()
                .map(|names| text!("used for {stages}", stages = Text::list(names))),
            self.uncertainty.describe().map(|stated| text!("uncertainty of {stated}", stated)),
        ];
        Text::clauses(parts.into_iter().flatten())
    }
}

/// Reads a TOML date, with or without quotes.
fn deserialize_date<'de, D: Deserializer<'de>>(deserializer: D) -> Result<Option<Date>, D::Error> {
    let parse = |value: toml::Value| {
        let typed = value.as_str().map_or_else(|| value.to_string(), str::to_owned);
        let error = || {
            serde::de::Error::custom(
                text!("`{typed}` is not a date such as 2027-03-31", typed).for_serde(),
            )
        };
        typed.parse().map_err(|_| error())
    };
    Option::deserialize(deserializer)?.map(parse).transpose()
}
