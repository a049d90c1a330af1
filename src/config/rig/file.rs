//! This module loads a rig file, and refuses one whose keys contradict each other.

use std::path::Path;

use serde::{Deserialize, Serialize};

use super::positioner::{PositionerDriver, PositionerSection};
use super::{ClimateSection, Driver, Lab, Port, ReaderSection};
use crate::base::bounded::{Bounded, Positive};
use crate::base::error::Result;
use crate::base::text::{Text, text};
use crate::base::uid::Uid;
use crate::device::chip::Chip;
use crate::input::TomlFile;

/// The name and the TOML source of each built-in rig.
const SIMULATORS: [(&str, &str); 2] = [
    ("sim", include_str!("../../../rigs/sim.toml")),
    (UHF_SIMULATOR, include_str!("../../../rigs/sim-uhf.toml")),
];
pub const UHF_SIMULATOR: &str = "sim-uhf";

/// The contents of a rig file.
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

/// The `[tag]` section of a rig file.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct TagSection {
    pub memory_bytes: Option<Bounded<2, 64_000>>,
    pub block_bytes: Option<Bounded<1, 32>>,
    /// The UID of the reference tag, which the lab knows to be good.
    #[serde(deserialize_with = "deserialize_uid")]
    pub reference_uid: Option<Uid>,
    /// The largest gap at which the reference tag can be written when the rig works properly.
    pub reference_range_mm: Option<Positive>,
    /// The fixed distance of a UHF tag from the antenna, for a run with no operator to move it.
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

fn deserialize_uid<'de, D: serde::Deserializer<'de>>(
    deserializer: D,
) -> Result<Option<Uid>, D::Error> {
    let typed = Option::<String>::deserialize(deserializer)?;
    typed.map(|typed| typed.parse().map_err(serde::de::Error::custom)).transpose()
}

/// The `[simulator]` section of a rig file.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct SimulatorSection {
    /// Whether frames take as long as they would on a real line.
    pub real_time: bool,
    /// The chip of the simulated tags, by its name in the table of chips.
    #[serde(deserialize_with = "deserialize_chip")]
    pub chip: Option<String>,
}

fn deserialize_chip<'de, D: serde::Deserializer<'de>>(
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
    /// Loads a rig file by its path, or a built-in simulator by its name.
    pub fn load(name: &str) -> Result<Self> {
        Self::parse(&Self::find_file(name)?)
    }

    /// Loads a rig as [`Self::load`] does, and fills in its `[lab]` from the lab file's.
    pub fn load_in_lab(name: &str, lab: &Lab) -> Result<Self> {
        Self::parse_in_lab(&Self::find_file(name)?, lab)
    }

    pub(super) fn find_file(name: &str) -> Result<TomlFile> {
        match SIMULATORS.iter().find(|(known, _)| known.eq_ignore_ascii_case(name)) {
            Some(&(_, source)) => Ok(TomlFile { path: name.into(), source: source.to_owned() }),
            None => TomlFile::read(Path::new(name)),
        }
    }

    pub fn parse(file: &TomlFile) -> Result<Self> {
        Self::parse_in_lab(file, &Lab::default())
    }

    pub fn parse_in_lab(file: &TomlFile, lab: &Lab) -> Result<Self> {
        let mut rig = Self::parse_alone(file)?;
        rig.lab = rig.lab.with_defaults_from(lab.clone());
        rig.lab.check_guard_band(file)?;
        Ok(rig)
    }

    /// Parses a rig file, and makes the checks that do not depend on the lab file.
    pub(super) fn parse_alone(file: &TomlFile) -> Result<Self> {
        let mut rig: Self = file.parse()?;
        rig.lab.finish_loading(file)?;
        match rig.find_contradiction() {
            Some((keys, cause)) => Err(file.error_in(&keys, cause)),
            None => Ok(rig),
        }
    }

    /// Makes a rig that has only a driver and a port. Every other key has its default.
    pub fn with_reader(driver: Driver, port: Port) -> Self {
        let keys = serde_json::json!({ "reader": { "driver": driver, "port": port } });
        serde_json::from_value(keys).expect("a rig needs only these two keys")
    }

    pub fn is_simulated(&self) -> bool {
        self.reader.simulated || self.reader.port.is_simulated()
    }

    /// Whether the operator sets the gap by hand. By default, the 13.56 MHz simulator uses its own
    /// positioner.
    pub fn has_spacers(&self) -> bool {
        match self.positioner.driver {
            PositionerDriver::Auto => {
                !self.reader.port.is_simulated() || self.reader.driver.is_uhf()
            }
            driver => driver == PositionerDriver::Manual,
        }
    }

    /// Returns the section and key of the first setting that is wrong, and the reason.
    fn find_contradiction(&self) -> Option<([&'static str; 2], Text)> {
        let reader = &self.reader;
        if let Some(reason) = reader.driver.port_error(&reader.port) {
            return Some((["reader", "port"], reason));
        }
        if let Some(key) = reader.key_of_another_driver() {
            return Some((["reader", key], text!("this key is for another driver")));
        }
        let (positioner, is_motorised) =
            (&self.positioner, self.positioner.driver == PositionerDriver::Grbl);
        if let Some(reason) = positioner.axis_setup().err().filter(|_| is_motorised) {
            return Some((["stage", "driver"], reason));
        }
        if let Some((key, reason)) =
            self.climate.as_ref().and_then(|climate| climate.find_contradiction(&reader.port))
        {
            return Some((["climate", key], reason));
        }
        let is_on_a_bus = !matches!(reader.port, Port::Tcp(_) | Port::SimTcp);
        let rules = [
            (
                reader.tray_size() > 1 && !reader.driver.can_address_tags(),
                ["reader", "tray_size"],
                text!(
                    "this driver cannot address one tag among several; trays need a FEIG reader or an LLRP reader"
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
                text!("this value is in metres, and must be 50 or less"),
            ),
            (
                reader.power_dbm.is_some_and(|power| power.0 > 40.0),
                ["reader", "power_dbm"],
                text!("this value is in dBm, and must be 40 or less; 1 W is 30 dBm"),
            ),
            (
                is_motorised && reader.driver.is_uhf(),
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
                positioner.port.is_some() && !is_motorised,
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
                    "the positioner must be on a serial port or the network; if the reader is on the simulator, the positioner must be too"
                ),
            ),
            (
                reader.driver == Driver::Modbus && is_on_a_bus && reader.address() == 0,
                ["reader", "address"],
                text!("0 is the broadcast address, which no reader answers"),
            ),
            (
                self.tag.memory_bytes.is_some_and(|bytes| bytes.0 % 2 == 1),
                ["tag", "memory_bytes"],
                text!("this value must be even, because tag memory is made of 16-bit words"),
            ),
            (
                reader.antenna_gain_dbi.is_some_and(|gain| !(-40.0..=30.0).contains(&gain)),
                ["reader", "antenna_gain_dbi"],
                text!("this value is in dBi, and must be from -40 to 30"),
            ),
            (
                reader.cable_loss_db.is_some_and(|loss| !(0.0..=40.0).contains(&loss)),
                ["reader", "cable_loss_db"],
                text!(
                    "this value is in dB, and must be from 0 to 40; write a loss without a minus sign"
                ),
            ),
        ];
        rules.into_iter().find(|(is_broken, ..)| *is_broken).map(|(_, keys, cause)| (keys, cause))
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
    #[case("cable_loss_db = 1", "rig.toml:4:17", "another driver")]
    #[case("[lab]\npeople = [{ name = 'Li' }]", "rig.toml:5:10", "lab.toml")]
    fn an_error_points_at_its_line(#[case] more: &str, #[case] place: &str, #[case] cause: &str) {
        let error = parse(more).unwrap_err().to_string();
        assert!(error.starts_with(place) && error.contains(cause), "{error}");
    }

    #[rstest]
    #[case("Baud = 19200\nPARITY = 'None'")]
    #[case("baud =\u{A0}'19200'\nparity = 'none'")]
    fn an_unambiguous_typing_mistake_is_accepted(#[case] more: &str) {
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
