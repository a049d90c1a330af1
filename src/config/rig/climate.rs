//! The rig file's `[climate]`: a chamber's controller or a probe, on Modbus.

use std::time::Duration;

use serde::{Deserialize, Serialize};

use super::Port;
use crate::base::bounded::Bounded;
use crate::base::climate::Quantity;
use crate::base::text::{Text, text};
use crate::config::suite::Stage;
use crate::device::link::{LineSettings, Parity};
use crate::device::modbus::Framing;
use crate::device::probe::Register;

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct ClimateSection {
    pub port: Port,
    /// What reports call it.
    pub name: Option<String>,
    pub address: Option<Bounded<1, 255>>,
    pub baud: Option<Bounded<300, 4_000_000>>,
    pub parity: Option<Parity>,
    pub stop_bits: Option<Bounded<1, 2>>,
    pub timeout_ms: Option<Bounded<1, 60_000>>,
    pub interval_s: Option<Bounded<1, 600>>,
    /// The stages that are done where it measures. Unless set, every one that it can follow.
    pub stages: Option<Vec<String>>,
    pub temperature: Option<Register>,
    pub humidity: Option<Register>,
}

impl ClimateSection {
    /// Controllers and probes are delivered at 9600 8N1, and not with the Modbus default of even parity.
    pub fn line_settings(&self) -> LineSettings {
        LineSettings {
            baud: self.baud.map_or(9600, |baud| baud.0),
            parity: self.parity.unwrap_or(Parity::None),
            stop_bits: self.stop_bits.map_or(1, |bits| bits.0 as u8),
        }
    }

    pub fn framing(&self) -> Framing {
        self.port.modbus_framing()
    }

    pub fn address(&self) -> u8 {
        self.address.map_or(1, |address| address.0 as u8)
    }

    pub fn timeout(&self) -> Duration {
        Duration::from_millis(self.timeout_ms.map_or(1000, |ms| ms.0.into()))
    }

    pub fn interval_s(&self) -> u32 {
        self.interval_s.map_or(60, |seconds| seconds.0)
    }

    pub fn registers(&self) -> Vec<(Quantity, Register)> {
        let both = Quantity::ALL.into_iter().zip([self.temperature, self.humidity]);
        both.filter_map(|(quantity, register)| Some((quantity, register?))).collect()
    }

    /// Whether it reads everything that the stage's dwell depends on.
    pub fn can_follow(&self, stage: &Stage) -> bool {
        let (needed, registers) = (stage.climate(), self.registers());
        !needed.is_empty()
            && needed.iter().all(|(needed, _)| registers.iter().any(|(read, _)| read == needed))
    }

    pub fn follows(&self, stage: &Stage) -> bool {
        self.can_follow(stage)
            && self
                .stages
                .as_ref()
                .is_none_or(|named| named.iter().any(|name| name.eq_ignore_ascii_case(&stage.name)))
    }

    /// The key that is wrong, and why.
    pub(super) fn contradiction(&self, reader: &Port) -> Option<(&'static str, Text)> {
        let rules = [
            (
                self.registers().is_empty(),
                "port",
                text!(
                    "[climate] needs temperature or humidity, as in {example}",
                    example = "temperature = { register = 100, scale = 0.1 }"
                ),
            ),
            (
                matches!(self.port, Port::Usb(_)),
                "port",
                text!("a probe is on a serial port or the network; name the adapter's serial port"),
            ),
            (
                self.port.is_simulated() != reader.is_simulated(),
                "port",
                text!(
                    "the probe is on the simulator together with the reader, or neither is; `tagproof simulate` serves a reader to try a real probe with"
                ),
            ),
            (
                self.port == *reader && matches!(reader, Port::Named(_)),
                "port",
                text!("the reader has this serial port; the probe needs its own"),
            ),
            (
                self.humidity.is_some_and(|register| register.unit.is_some()),
                "humidity",
                text!("humidity is in per cent, and takes no unit"),
            ),
        ];
        rules.into_iter().find(|(broken, ..)| *broken).map(|(_, key, cause)| (key, cause))
    }
}
