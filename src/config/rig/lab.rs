//! This module describes the rig file's `[lab]` section, which holds what a report says about the lab. The
//! report shows anything that is left out as missing.

use std::path::Path;

use serde::{Deserialize, Deserializer, Serialize};

use crate::base::bounded::Positive;
use crate::base::error::Error;
use crate::base::text::text;
use crate::input::{TomlFile, read_picture};

#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Lab {
    pub name: Option<String>,
    pub address: Option<String>,
    /// The lab's telephone number, e-mail address or other contact details.
    pub contact: Option<String>,
    /// The lab's logo. A rig file gives its path. Loading replaces the path with the picture as a `data:`
    /// URL, so that a run keeps its own copy.
    pub logo: Option<String>,
    /// Where the tests were done.
    pub place: Option<String>,
    pub operator: Option<String>,
    pub reviewed_by: Option<String>,
    pub authorised_by: Option<String>,
    /// Statements that replace the default ones on a report's page of statements.
    pub statements: Option<Vec<String>>,
    /// The statements for Chinese reports, if they differ from `statements`.
    pub statements_zh: Option<Vec<String>>,
    /// The strength of the RF field at the tag, in A/m.
    pub field_strength: Option<Positive>,
    pub decision_rule: DecisionRule,
    pub uncertainty: Uncertainty,
    pub equipment: Vec<Equipment>,
}

/// How measurement uncertainty is taken into account in a verdict.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum DecisionRule {
    /// A value within its limit passes.
    #[default]
    Simple,
    /// A value passes only if it is inside its limit by at least the uncertainty.
    GuardBand,
}

/// Expanded uncertainties, as the lab has evaluated them.
#[derive(Debug, Clone, Copy, Default, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Uncertainty {
    pub time_ms: Option<Positive>,
    pub range_mm: Option<Positive>,
    pub size_mm: Option<Positive>,
    /// The coverage factor k with which the uncertainties were expanded.
    pub coverage_factor: Option<Positive>,
}

/// An instrument that the report lists.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Equipment {
    pub name: String,
    pub serial: Option<String>,
    /// The number of the calibration certificate.
    pub calibration: Option<String>,
    #[serde(default, deserialize_with = "deserialize_date")]
    pub calibration_due: Option<jiff::civil::Date>,
}

impl Equipment {
    pub fn is_overdue_on(&self, day: jiff::civil::Date) -> bool {
        self.calibration_due.is_some_and(|due| due < day)
    }
}

/// Reads a TOML date, with or without quotes.
fn deserialize_date<'de, D: Deserializer<'de>>(
    deserializer: D,
) -> Result<Option<jiff::civil::Date>, D::Error> {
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

/// How far inside its limit each kind of value must be. `None` means that there is no guard band.
#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub struct GuardBands {
    pub time_ms: Option<f64>,
    pub range_mm: Option<f64>,
    pub size_mm: Option<f64>,
}

impl Lab {
    /// Replaces the logo's path, which is relative to `file`, with the picture itself.
    pub(super) fn embed_logo(&mut self, file: &TomlFile) -> Result<(), Error> {
        let folder = file.path.parent().unwrap_or(Path::new(""));
        let logo = self.logo.as_ref().map(|name| read_picture(&folder.join(name))).transpose();
        self.logo = logo.map_err(|cause| file.error_in(&["lab", "logo"], cause))?;
        Ok(())
    }

    /// Whether both have the same decision rule and guard bands, so that a measurement gets the same
    /// verdict.
    pub fn has_same_decision_rule(&self, other: &Self) -> bool {
        (self.decision_rule, self.guard_bands()) == (other.decision_rule, other.guard_bands())
    }

    /// Fills in the details that are missing here from `earlier`. The decision rule is never taken from
    /// `earlier`.
    pub fn with_defaults_from(self, earlier: Self) -> Self {
        let (new, old) = (self.uncertainty, earlier.uncertainty);
        Self {
            name: self.name.or(earlier.name),
            address: self.address.or(earlier.address),
            contact: self.contact.or(earlier.contact),
            logo: self.logo.or(earlier.logo),
            place: self.place.or(earlier.place),
            operator: self.operator.or(earlier.operator),
            reviewed_by: self.reviewed_by.or(earlier.reviewed_by),
            authorised_by: self.authorised_by.or(earlier.authorised_by),
            statements: self.statements.or(earlier.statements),
            statements_zh: self.statements_zh.or(earlier.statements_zh),
            field_strength: self.field_strength.or(earlier.field_strength),
            decision_rule: self.decision_rule,
            uncertainty: Uncertainty {
                time_ms: new.time_ms.or(old.time_ms),
                range_mm: new.range_mm.or(old.range_mm),
                size_mm: new.size_mm.or(old.size_mm),
                coverage_factor: new.coverage_factor.or(old.coverage_factor),
            },
            equipment: if self.equipment.is_empty() { earlier.equipment } else { self.equipment },
        }
    }

    pub fn guard_bands(&self) -> GuardBands {
        let band = |stated: Option<Positive>| {
            stated.filter(|_| self.decision_rule == DecisionRule::GuardBand).map(|width| width.0)
        };
        let Uncertainty { time_ms, range_mm, size_mm, .. } = self.uncertainty;
        GuardBands { time_ms: band(time_ms), range_mm: band(range_mm), size_mm: band(size_mm) }
    }
}
