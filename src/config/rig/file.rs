//! The rig file's keys.

use std::path::Path;

use serde::{Deserialize, Serialize};

use super::positioner::{PositionerDriver, PositionerSection};
use super::{ClimateSection, DecisionRule, Driver, Lab, Port, ReaderSection};
use crate::base::bounded::{Bounded, Positive};
use crate::base::error::Result;
use crate::base::text::{Text, text};
use crate::base::uid::Uid;
use crate::device::chip::Chip;
use crate::input::TomlFile;

const SIMULATORS: [(&str, &str); 2] = [
    ("sim", include_str!("../../../rigs/sim.toml")),
    (UHF_SIMULATOR, include_str!("../../../rigs/sim-uhf.toml")),
];
pub const UHF_SIMULATOR: &str = "sim-uhf";

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Rig {
    pub reader: ReaderSection,
    #[serde(default)]
    pub tag: TagSection,
    #[serde(default, rename = "stage")]
    pub positioner: PositionerSection,
    pub climate: Option<ClimateSection>,
    #[serde(default)]
    pub lab: Lab,
    #[serde(default)]
    pub simulator: SimulatorSection,
}

#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct TagSection {
    pub memory_bytes: Option<Bounded<2, 64_000>>,
    pub block_bytes: Option<Bounded<1, 32>>,
    #[serde(deserialize_with = "typed_uid")]
    pub reference_uid: Option<Uid>,
    /// The gap across which the reference tag writes when the rig is sound.
    pub reference_range_mm: Option<Positive>,
    /// Where a UHF tag stands, if nobody is there to move it.
    pub distance_m: Option<Positive>,
    pub mounting: Option<Mounting>,
}

/// What a tag is fixed to while its range is measured.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Mounting {
    Cylinder,
    Plate,
    None,
}

impl Mounting {
    pub fn describe(self) -> Text {
        match self {
            Self::Cylinder => text!("on a metal cylinder"),
            Self::Plate => text!("on a metal plate"),
            Self::None => text!("on no metal"),
        }
    }
}

fn typed_uid<'de, D: serde::Deserializer<'de>>(deserializer: D) -> Result<Option<Uid>, D::Error> {
    let typed = Option::<String>::deserialize(deserializer)?;
    typed.map(|typed| typed.parse().map_err(serde::de::Error::custom)).transpose()
}

#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct SimulatorSection {
    /// Frames take as long as they would on a line.
    pub real_time: bool,
    /// The chip that the tags have, by its name in the table of chips.
    #[serde(deserialize_with = "known_chip")]
    pub chip: Option<String>,
}

fn known_chip<'de, D: serde::Deserializer<'de>>(
    deserializer: D,
) -> Result<Option<String>, D::Error> {
    let typed = Option::<String>::deserialize(deserializer)?;
    typed
        .map(|typed| {
            Chip::named(&typed)
                .map(|chip| chip.name.to_owned())
                .map_err(|cause| serde::de::Error::custom(cause.for_serde()))
        })
        .transpose()
}

impl Rig {
    /// A rig file by its path, or a built-in simulator by its name.
    pub fn load(name: &str) -> Result<Self> {
        Self::parse(&Self::file_named(name)?)
    }

    pub(super) fn file_named(name: &str) -> Result<TomlFile> {
        match SIMULATORS.iter().find(|(known, _)| known.eq_ignore_ascii_case(name)) {
            Some(&(_, source)) => Ok(TomlFile { path: name.into(), source: source.to_owned() }),
            None => TomlFile::read(Path::new(name)),
        }
    }

    pub fn parse(file: &TomlFile) -> Result<Self> {
        let mut rig: Self = file.parse()?;
        rig.lab.take_in_the_logo(file)?;
        match rig.contradiction() {
            Some((keys, cause)) => Err(file.error_in(&keys, cause)),
            None => Ok(rig),
        }
    }

    /// With every other key left out.
    pub fn with_reader(driver: Driver, port: Port) -> Self {
        let keys = serde_json::json!({ "reader": { "driver": driver, "port": port } });
        serde_json::from_value(keys).expect("a rig needs only these two keys")
    }

    pub fn is_simulated(&self) -> bool {
        self.reader.simulated || self.reader.port.is_simulated()
    }

    /// Whether the operator sets the gap. The simulator has a positioner of its own unless told not to.
    pub fn has_spacers(&self) -> bool {
        match self.positioner.driver {
            PositionerDriver::Auto => {
                !self.reader.port.is_simulated() || self.reader.driver.is_uhf()
            }
            driver => driver == PositionerDriver::Manual,
        }
    }

    fn contradiction(&self) -> Option<([&'static str; 2], Text)> {
        let (reader, stated) = (&self.reader, self.lab.uncertainty);
        if let Some(why) = reader.driver.refuses(&reader.port) {
            return Some((["reader", "port"], why));
        }
        if let Some(key) = reader.foreign_key() {
            return Some((["reader", key], text!("this key is for another driver")));
        }
        let (positioner, motorised) =
            (&self.positioner, self.positioner.driver == PositionerDriver::Grbl);
        if let Some(why) = positioner.mounting().err().filter(|_| motorised) {
            return Some((["stage", "driver"], why));
        }
        if let Some((key, why)) =
            self.climate.as_ref().and_then(|climate| climate.contradiction(&reader.port))
        {
            return Some((["climate", key], why));
        }
        let on_a_bus = !matches!(reader.port, Port::Tcp(_) | Port::SimTcp);
        let rules = [
            (
                reader.tray_size() > 1 && !reader.driver.addresses_tags(),
                ["reader", "tray_size"],
                text!(
                    "this driver cannot single out one tag among several; trays need a FEIG reader, or one that speaks LLRP"
                ),
            ),
            (
                self.tag.distance_m.is_some() && !reader.driver.is_uhf(),
                ["tag", "distance_m"],
                text!("this key is for the llrp driver"),
            ),
            (
                self.tag.distance_m.is_some_and(|distance| distance.0 > 50.0),
                ["tag", "distance_m"],
                text!("this is in metres, up to 50"),
            ),
            (
                reader.power_dbm.is_some_and(|power| power.0 > 40.0),
                ["reader", "power_dbm"],
                text!("this is in dBm, up to 40; 1 W is 30 dBm"),
            ),
            (
                motorised && reader.driver.is_uhf(),
                ["stage", "driver"],
                text!("a UHF tag is moved by hand; leave [stage] out"),
            ),
            (
                positioner.gap_at_origin_mm.is_some_and(|gap| !gap.is_finite()),
                ["stage", "gap_at_origin_mm"],
                text!("this must be a length in millimetres"),
            ),
            (
                positioner
                    .min_gap_mm
                    .into_iter()
                    .chain(positioner.max_gap_mm)
                    .any(|gap| !gap.is_finite()),
                ["stage", "min_gap_mm"],
                text!("min_gap_mm and max_gap_mm must be lengths in millimetres"),
            ),
            (
                positioner.port.is_some() && !motorised,
                ["stage", "port"],
                text!("a positioner with a port needs driver = \"grbl\""),
            ),
            (
                positioner.port.as_ref().is_some_and(|port| {
                    port.is_simulated() != reader.port.is_simulated()
                        || matches!(port, Port::Usb(_))
                }),
                ["stage", "port"],
                text!(
                    "the positioner is on a serial port or the network, or on the simulator together with the reader"
                ),
            ),
            (
                reader.driver == Driver::Modbus && on_a_bus && reader.address() == 0,
                ["reader", "address"],
                text!("0 is the broadcast address, which no reader answers"),
            ),
            (
                self.tag.memory_bytes.is_some_and(|bytes| bytes.0 % 2 == 1),
                ["tag", "memory_bytes"],
                text!("tag memory is a whole number of 16-bit words"),
            ),
            (
                self.lab.decision_rule == DecisionRule::GuardBand
                    && stated.time_ms.or(stated.range_mm).or(stated.size_mm).is_none(),
                ["lab", "decision_rule"],
                text!(
                    "a guard band needs an uncertainty: set time_ms, range_mm or size_mm in [lab.uncertainty]"
                ),
            ),
        ];
        rules.into_iter().find(|(broken, ..)| *broken).map(|(_, keys, cause)| (keys, cause))
    }
}

#[cfg(test)]
mod tests {
    use rstest::rstest;

    use super::*;

    fn parse(more: &str) -> Result<Rig> {
        let source = format!("[reader]\ndriver = \"modbus\"\nport = \"COM3\"\n{more}");
        Rig::parse(&TomlFile { path: "rig.toml".into(), source })
    }

    #[rstest]
    #[case("buad = 9600", "rig.toml:4:1", "did you mean `baud`?")]
    #[case("baud = 0", "rig.toml:4:8", "outside the range")]
    #[case("tray_size = 40", "rig.toml:4:13", "trays need a FEIG reader")]
    #[case("[climate]\nport = 'COM4'", "rig.toml:5:8", "needs temperature or humidity")]
    #[case(
        "[climate]\nport = 'COM3'\ntemperature = { register = 1 }",
        "rig.toml:5:8",
        "needs its own"
    )]
    #[case(
        "[climate]\nport = 'COM4'\ntemperature = { register = 1, function = 6 }",
        "rig.toml:6:42",
        "outside the range"
    )]
    #[case("address = 0", "rig.toml:4:11", "broadcast")]
    #[case("dialect = \"annexd\"", "rig.toml:4:11", "did you mean `annex-d`?")]
    #[case("[lab]\ndecision_rule = \"guard-band\"", "rig.toml:5:17", "needs an uncertainty")]
    fn an_error_points_at_its_line(#[case] more: &str, #[case] place: &str, #[case] cause: &str) {
        let error = parse(more).unwrap_err().to_string();
        assert!(error.starts_with(place) && error.contains(cause), "{error}");
    }

    #[rstest]
    #[case("Baud = 19200\nPARITY = 'None'")]
    #[case("baud =\u{A0}'19200'\nparity = 'none'")]
    fn a_slip_with_one_meaning_is_read_as_meant(#[case] more: &str) {
        assert_eq!(parse(more), parse("baud = 19200\nparity = 'none'"));
    }

    #[rstest]
    fn a_date_may_have_quotes(#[values("2027-03-31", "\"2027-03-31\"")] due: &str) {
        let rig =
            parse(&format!("[[lab.equipment]]\nname = \"oven\"\ncalibration_due = {due}")).unwrap();
        assert_eq!(rig.lab.equipment[0].calibration_due, Some(jiff::civil::date(2027, 3, 31)));
    }

    #[rstest]
    fn every_example_loads(#[files("rigs/*.toml")] path: std::path::PathBuf) {
        assert_eq!(Rig::load(path.to_str().unwrap()).err(), None);
    }
}
