//! The parts of a suite that inspects a lot: sampling classes and stages.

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

/// Stages whose failures are counted together, against one sampling plan.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Class {
    pub name: String,
    pub level: Level,
    /// Without one, every tag of the sample must pass.
    pub aql: Option<Aql>,
    /// A requirement beside Table 12 (ruling D14), outside the switching rules.
    #[serde(default)]
    pub further: bool,
    /// The class whose severity a further requirement follows, so that they share a sample.
    pub follows: Option<String>,
}

impl Class {
    pub fn heading(&self) -> Text {
        let name = Text::label(&self.name);
        if self.further { name } else { text!("class {name}", name) }
    }

    pub fn plan(&self, lot_size: u32, severity: Severity) -> Plan {
        match self.aql {
            Some(aql) => Plan::single(lot_size, self.level, aql, severity),
            None => Plan::all_must_pass(lot_size, self.level, severity),
        }
    }
}

/// What a declaration gives values for, where it is more than a yes or a no (ruling I2).
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Topic {
    AirInterface,
    Protocol,
    Service,
}

impl Topic {
    pub const ALL: [Self; 3] = [Self::AirInterface, Self::Protocol, Self::Service];

    /// As files spell it.
    pub fn name(self) -> &'static str {
        match self {
            Self::AirInterface => "air-interface",
            Self::Protocol => "protocol",
            Self::Service => "service",
        }
    }
}

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Stage {
    pub name: String,
    pub kind: StageKind,
    pub title: String,
    pub clause: Clause,
    pub class: Option<String>,
    /// What the operator is told to do, or asked.
    pub instruction: Option<String>,
    /// What a yes to that means, as the report states it.
    pub requirement: Option<String>,
    /// Fields of the tags' data that the operator is shown before an observation, as `decode` names them.
    #[serde(default)]
    pub quotes: Vec<String>,
    /// Only for lots of this package.
    pub package: Option<Package>,
    #[serde(default)]
    pub conditions: Vec<Condition>,
    pub dwell_h: Option<Positive>,
    /// The rest at room temperature between the dwell and the test.
    pub recovery_h: Option<Positive>,
    /// The tags are tested under the conditions, and not after them.
    #[serde(default)]
    pub in_chamber: bool,
    /// For a size stage. The operator is asked for it unless it is set.
    pub drawing: Option<Drawing>,
    /// The stage is left out for a lot of unissued tags. Unless set, that is so of `marking` alone.
    pub issued_only: Option<bool>,
    /// For a declaration.
    pub declares: Option<Topic>,
    /// The standards' stage whose job this one does. It is worked out when the suite is loaded.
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

    /// Whether the operator answers it with a yes or a no.
    pub fn is_yes_or_no(&self) -> bool {
        self.kind == StageKind::Visual || (self.kind.is_asked_once() && self.declares.is_none())
    }

    /// Whether the stage is left out for a lot of unissued tags (ruling D16).
    pub fn is_issued_only(&self) -> bool {
        self.issued_only == Some(true)
    }

    /// The conditions of its dwell that a logger or a probe can show.
    pub fn climate(&self) -> Vec<(Quantity, &Condition)> {
        let of_dwell = self.conditions.iter().filter(|_| self.dwell_h.is_some());
        of_dwell.filter_map(|condition| Some((condition.quantity()?, condition))).collect()
    }

    /// Whether the tags leave the conditions before they are tested.
    pub fn is_sent_out(&self) -> bool {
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

/// A quantity of an exposure, and the values at which the exposure counts.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Condition {
    pub name: String,
    #[serde(default)]
    pub unit: String,
    /// What the standard asks for, where it gives one value. The window is then the lab's tolerance.
    pub nominal: Option<f64>,
    pub min: f64,
    pub max: f64,
}

impl Condition {
    pub fn limit(&self) -> Limit {
        Limit::between(self.min, self.max)
    }

    /// `None` unless it is a temperature or a humidity, in the usual unit.
    pub fn quantity(&self) -> Option<Quantity> {
        let is_it = |quantity: &Quantity| {
            let unit = self.unit.replace('℃', "C").replace(['°', ' '], "").replace("RH", "");
            self.name == quantity.name() && (unit.is_empty() || quantity.unit().ends_with(&unit))
        };
        Quantity::ALL.into_iter().find(is_it)
    }

    /// Whether a value outside the window is surely milder, as it lies between the window and an
    /// ordinary room. That cannot be said of a resistance, a wavelength or a speed.
    pub fn is_milder(&self, value: f64) -> bool {
        const ZERO_IN_A_ROOM: [&str; 4] = ["dose", "radiant_exposure", "voltage", "magnetic_field"];
        let of_climate = Quantity::ALL.into_iter().find(|quantity| quantity.name() == self.name);
        let in_a_room = of_climate.map(Quantity::typical_room_value);
        let in_a_room = in_a_room.or(ZERO_IN_A_ROOM.contains(&self.name.as_str()).then_some(0.0));
        in_a_room.is_some_and(|room| {
            (room..self.min).contains(&value) || (self.max..=room).contains(&value)
        })
    }

    /// The standard's value, and the window as the lab's own (ruling D21).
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
        let (named, tolerance) = typed.split_once('±')?;
        let named = named.trim().trim_end_matches("mm").trim_end();
        // Chinese puts no space between a word and its number.
        let unspaced = || {
            named.split_at_checked(
                named.trim_end_matches(|c: char| c.is_ascii_digit() || ".,".contains(c)).len(),
            )
        };
        let spaced = named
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
        // A comma between digits is a decimal one, and any other parts two dimensions.
        let plain = ascii(typed);
        let is_decimal = |at: usize| plain[at + 1..].starts_with(|c: char| c.is_ascii_digit());
        let parted: String = plain
            .char_indices()
            .map(|(at, c)| if c == ',' && !is_decimal(at) { ';' } else { c })
            .collect();
        let parts = parted.split([';', '、']).filter(|part| !part.trim().is_empty());
        let dimensions: Option<Vec<_>> = parts.map(Dimension::parse).collect();
        let distinct = |all: &Vec<Dimension>| {
            all.iter()
                .enumerate()
                .all(|(i, one)| all[..i].iter().all(|other| other.name != one.name))
        };
        dimensions.filter(|all| !all.is_empty() && distinct(all)).map(Self).ok_or_else(|| {
            text!(
                "`{typed}` is not a drawing such as `diameter 30 +-0.3; thickness 4 +-0.2`",
                typed
            )
        })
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
    fn drawings_as_typed(#[case] typed: Drawing) {
        assert_eq!(typed.to_string(), "diameter 30 ±0.3; thickness 4 ±0.2");
    }

    #[rstest]
    #[case("直径30±0.3；厚度4±0.2")]
    #[case("直径：３０ mm±０．３，厚度 4+-0.2")]
    fn drawings_in_chinese(#[case] typed: Drawing) {
        assert_eq!(typed.to_string(), "直径 30 ±0.3; 厚度 4 ±0.2");
    }

    #[rstest]
    fn no_drawing(#[values("", "30 ±1", "d 30", "d 30 ±0", "d 1 ±1; d 2 ±1")] typed: &str) {
        assert!(typed.parse::<Drawing>().is_err());
    }
}
