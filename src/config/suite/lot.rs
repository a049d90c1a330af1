//! This module describes the parts of a suite that inspect a lot: sampling classes, stages, conditions and
//! drawings.

use std::fmt;
use std::str::FromStr;

use jiff::SignedDuration;
use serde::{Deserialize, Serialize};

use super::{StageKind, StandardStage};
use crate::base::bounded::Positive;
use crate::base::clause::Clause;
use crate::base::climate::Quantity;
use crate::base::outcome::Limit;
use crate::base::text::{Text, text};
use crate::format::Package;
use crate::input::{ascii, parse_number};
use crate::sampling::{Aql, Level, Plan, Severity};

/// A sampling class: a group of stages whose failures are counted together, against one sampling plan.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Class {
    pub name: String,
    pub level: Level,
    /// The acceptance quality limit. If it is not set, every tag of the sample must pass.
    pub aql: Option<Aql>,
    /// Whether the class is a further requirement, which Table 12 does not list (ruling D14). The switching
    /// rules do not count such a class.
    #[serde(default)]
    pub further: bool,
    /// The class whose inspection severity this further requirement uses, so that the two share a sample.
    pub follows: Option<String>,
}

impl Class {
    pub fn heading(&self) -> Text {
        let name = Text::label(&self.name);
        if self.further { name } else { text!("class {name}", name) }
    }

    /// Names the class inside a sentence, where a further requirement's bare name would be unclear.
    pub fn in_a_sentence(&self) -> Text {
        if self.further {
            text!("the {name} requirement", name = Text::label(&self.name))
        } else {
            self.heading()
        }
    }

    /// Whether the plan takes fewer tags than `required` does, or allows more of them to fail.
    pub fn is_looser_than(&self, required: &Self) -> bool {
        self.level < required.level || self.aql > required.aql
    }

    pub fn plan(&self, lot_size: u32, severity: Severity) -> Plan {
        match self.aql {
            Some(aql) => Plan::single(lot_size, self.level, aql, severity),
            None => Plan::all_must_pass(lot_size, self.level, severity),
        }
    }
}

/// The subject of a supplier's declaration that gives values, and not only yes or no (ruling I2).
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Topic {
    AirInterface,
    Protocol,
    Service,
}

impl Topic {
    pub const ALL: [Self; 3] = [Self::AirInterface, Self::Protocol, Self::Service];

    /// Returns the name that suite files and declaration files use.
    pub fn name(self) -> &'static str {
        match self {
            Self::AirInterface => "air-interface",
            Self::Protocol => "protocol",
            Self::Service => "service",
        }
    }
}

/// One step of a lot's inspection. It is a `[[stage]]` table in a suite file.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Stage {
    pub name: String,
    pub kind: StageKind,
    pub title: String,
    pub clause: Clause,
    pub class: Option<String>,
    /// The instruction or question that the operator is shown.
    pub instruction: Option<String>,
    /// The requirement that the answer yes confirms, as the report states it.
    pub requirement: Option<String>,
    /// What was found if the answer is no, as the report states it.
    pub failure: Option<String>,
    /// The fields of the tags' data that the operator is shown before an observation. They have the names
    /// that `decode` prints.
    #[serde(default)]
    pub quotes: Vec<String>,
    /// If this is set, the stage applies only to lots whose tags have this package.
    pub package: Option<Package>,
    #[serde(default)]
    pub conditions: Vec<Condition>,
    /// How many hours the tags stay under the conditions.
    pub dwell_h: Option<Positive>,
    /// How many hours the tags rest at room temperature between the dwell and the test.
    pub recovery_h: Option<Positive>,
    /// Whether the tags are tested while they are under the conditions, and not afterwards.
    #[serde(default)]
    pub in_chamber: bool,
    /// The dimensions that a size stage checks. If they are not set, the operator is asked for them.
    pub drawing: Option<Drawing>,
    /// Whether the stage is left out for a lot of unissued tags. The default is true only for `marking`.
    pub issued_only: Option<bool>,
    /// The subject for which a declaration stage takes values.
    pub declares: Option<Topic>,
    /// The standard stage that this stage corresponds to. It is worked out when the suite is loaded.
    #[serde(skip)]
    pub stands_for: Option<StandardStage>,
}

impl Stage {
    /// The name under which the length of a round's dwell is measured.
    pub const DWELL: &str = "dwell";
    /// The name under which the length of a round's recovery is measured.
    pub const RECOVERY: &str = "recovery";

    pub fn heading(&self) -> Text {
        Text::label(&self.title)
    }

    pub fn instruction(&self) -> Text {
        Text::label(self.instruction.as_deref().unwrap_or(&self.title))
    }

    /// Whether the operator answers the stage with yes or no.
    pub fn is_yes_or_no(&self) -> bool {
        self.kind == StageKind::Visual || (self.kind.is_asked_once() && self.declares.is_none())
    }

    /// Whether the stage is left out for a lot of unissued tags (ruling D16).
    pub fn is_issued_only(&self) -> bool {
        self.issued_only == Some(true)
    }

    /// Returns the conditions of the dwell that a logger or a probe can measure.
    pub fn climate_conditions(&self) -> Vec<(Quantity, &Condition)> {
        let dwell_conditions = self.conditions.iter().filter(|_| self.dwell_h.is_some());
        dwell_conditions.filter_map(|condition| Some((condition.quantity()?, condition))).collect()
    }

    /// Whether the stage is an exposure whose tags are taken out of the conditions before they are tested.
    pub fn is_tested_after_exposure(&self) -> bool {
        self.kind == StageKind::Exposure && !self.in_chamber
    }

    pub fn dwell(&self) -> SignedDuration {
        hours(self.dwell_h)
    }

    pub fn recovery(&self) -> SignedDuration {
        hours(self.recovery_h)
    }
}

fn hours(count: Option<Positive>) -> SignedDuration {
    SignedDuration::from_secs(count.map_or(0.0, |hours| hours.0 * 3600.0).ceil() as i64)
}

/// A quantity of an exposure, such as its temperature. The exposure counts only if the value is within the
/// window from `min` to `max`.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Condition {
    pub name: String,
    #[serde(default)]
    pub unit: String,
    /// The standard's value, if it gives a single one. The window is then the lab's tolerance.
    pub nominal: Option<f64>,
    pub min: f64,
    pub max: f64,
}

impl Condition {
    pub fn limit(&self) -> Limit {
        Limit::between(self.min, self.max)
    }

    /// Returns the climate quantity, if the condition is a temperature or a humidity in the usual unit.
    pub fn quantity(&self) -> Option<Quantity> {
        let matches = |quantity: &Quantity| {
            let unit = self.unit.replace('℃', "C").replace(['°', ' '], "").replace("RH", "");
            self.name == quantity.name() && (unit.is_empty() || quantity.unit().ends_with(&unit))
        };
        Quantity::ALL.into_iter().find(matches)
    }

    /// Whether a value outside the window is certainly milder (ruling D21). A wavelength, a photon energy and
    /// a speed have no milder side.
    pub fn is_milder(&self, value: f64) -> bool {
        /// The value at which each of these conditions does nothing to a tag.
        const HARMLESS: [(&str, f64); 7] = [
            ("dose", 0.0),
            ("radiant_exposure", 0.0),
            ("voltage", 0.0),
            ("magnetic_field", 0.0),
            ("points", 0.0),
            ("capacitance", 0.0),
            ("discharge_resistance", f64::INFINITY),
        ];
        let in_a_room =
            Quantity::ALL.map(|quantity| (quantity.name(), quantity.typical_room_value()));
        let harmless = in_a_room.into_iter().chain(HARMLESS).find(|(name, _)| *name == self.name);
        harmless.is_some_and(|(_, harmless)| {
            (harmless..self.min).contains(&value) || (self.max..=harmless).contains(&value)
        })
    }

    /// Describes the requirement: the standard's value, and the window as the lab's tolerance (ruling D21).
    pub fn requirement(&self) -> Text {
        let (window, unit) = (self.limit().describe(&self.unit), Text::label(&self.unit));
        match self.nominal {
            Some(nominal) => {
                text!("{nominal} {unit}, lab's tolerance {window}", nominal, unit, window)
            }
            None => window,
        }
    }
}

/// A tag's dimensions in millimetres, written `diameter 30 ±0.3; thickness 4 ±0.2`.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[serde(try_from = "String", into = "String")]
pub struct Drawing(pub Vec<Dimension>);

/// One dimension of a drawing, in millimetres.
#[derive(Debug, Clone, PartialEq)]
pub struct Dimension {
    pub name: String,
    pub nominal: f64,
    pub tolerance: f64,
}

impl Dimension {
    pub fn limit(&self) -> Limit {
        Limit::between(self.nominal - self.tolerance, self.nominal + self.tolerance)
    }

    fn parse(typed: &str) -> Option<Self> {
        let typed = typed.replace("+/-", "±").replace("+-", "±").replace(['=', ':'], " ");
        let (name_and_value, tolerance) = typed.split_once('±')?;
        let name_and_value = name_and_value.trim().trim_end_matches("mm").trim_end();
        // Chinese puts no space between a word and its number.
        let unspaced = || {
            name_and_value.split_at_checked(
                name_and_value
                    .trim_end_matches(|c: char| c.is_ascii_digit() || ".,".contains(c))
                    .len(),
            )
        };
        let spaced = name_and_value
            .rsplit_once(' ')
            .filter(|(_, last)| last.starts_with(|c: char| c.is_ascii_digit()));
        let (name, nominal) = spaced.or_else(unspaced).filter(|(name, _)| !name.is_empty())?;
        let [nominal, tolerance] =
            [nominal, tolerance].map(|number| parse_number(number, "mm").ok());
        let (nominal, tolerance) = (nominal.filter(|&n| n > 0.0)?, tolerance.filter(|&t| t > 0.0)?);
        Some(Self { name: name.trim().to_lowercase(), nominal, tolerance })
    }
}

impl FromStr for Drawing {
    type Err = Text;

    fn from_str(typed: &str) -> Result<Self, Text> {
        // A comma before a digit is a decimal comma. Any other comma separates two dimensions.
        let plain = ascii(typed);
        let is_decimal =
            |index: usize| plain[index + 1..].starts_with(|c: char| c.is_ascii_digit());
        let separated: String = plain
            .char_indices()
            .map(|(index, c)| if c == ',' && !is_decimal(index) { ';' } else { c })
            .collect();
        let parts = separated.split([';', '、']).filter(|part| !part.trim().is_empty());
        let dimensions: Option<Vec<_>> = parts.map(Dimension::parse).collect();
        let has_distinct_names = |all: &Vec<Dimension>| {
            all.iter()
                .enumerate()
                .all(|(i, one)| all[..i].iter().all(|other| other.name != one.name))
        };
        dimensions.filter(|all| !all.is_empty() && has_distinct_names(all)).map(Self).ok_or_else(
            || {
                text!(
                    "`{typed}` is not a drawing such as `diameter 30 +-0.3; thickness 4 +-0.2`",
                    typed
                )
            },
        )
    }
}

impl TryFrom<String> for Drawing {
    type Error = String;

    fn try_from(typed: String) -> Result<Self, String> {
        typed.parse().map_err(Text::for_serde)
    }
}

impl fmt::Display for Drawing {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let parts = self.0.iter().map(|d| format!("{} {} ±{}", d.name, d.nominal, d.tolerance));
        f.write_str(&parts.collect::<Vec<_>>().join("; "))
    }
}

impl From<Drawing> for String {
    fn from(drawing: Drawing) -> Self {
        drawing.to_string()
    }
}

#[cfg(test)]
mod tests {
    use rstest::rstest;

    use super::*;

    #[rstest]
    #[case("Diameter 30 ±0.3; thickness 4 ±0.2")]
    #[case("diameter=30+-0,3;thickness=4mm +/- 0.2 mm;")]
    fn a_drawing_can_be_typed_in_several_ways(#[case] typed: Drawing) {
        assert_eq!(typed.to_string(), "diameter 30 ±0.3; thickness 4 ±0.2");
    }

    #[rstest]
    #[case("直径30±0.3；厚度4±0.2")]
    #[case("直径：３０ mm±０．３，厚度 4+-0.2")]
    fn a_drawing_can_be_typed_in_chinese(#[case] typed: Drawing) {
        assert_eq!(typed.to_string(), "直径 30 ±0.3; 厚度 4 ±0.2");
    }

    #[rstest]
    fn a_bad_drawing_is_refused(
        #[values("", "30 ±1", "d 30", "d 30 ±0", "d 1 ±1; d 2 ±1")] typed: &str,
    ) {
        assert!(typed.parse::<Drawing>().is_err());
    }
}
