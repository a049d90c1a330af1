//! This module describes the rig file's `[climate]` section: a chamber's controller or a probe, read over
//! Modbus.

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
    /// The name of the probe in reports.
    pub name: Option<String>,
    pub address: Option<Bounded<1, 255>>,
    pub baud: Option<Bounded<300, 4_000_000>>,
    pub parity: Option<Parity>,
    pub stop_bits: Option<Bounded<1, 2>>,
    pub timeout_ms: Option<Bounded<1, 60_000>>,
    /// The time between two measurements, in seconds.
    pub interval_s: Option<Bounded<1, 600>>,
    /// The stages that are done where the probe measures. The default is every stage that it can monitor.
    pub stages: Option<Vec<String>>,
    pub temperature: Option<Register>,
    pub humidity: Option<Register>,
}

impl ClimateSection {
    /// Returns the serial settings. The default is 9600 8N1, because controllers and probes are delivered
    /// that way, and not with Modbus's default of even parity.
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

    /// Whether the probe measures every climate condition of the stage's dwell.
    pub fn can_monitor(&self, stage: &Stage) -> bool {
        let (needed, registers) = (stage.climate_conditions(), self.registers());
        !needed.is_empty()
            && needed
                .iter()
                .all(|(needed, _)| registers.iter().any(|(measured, _)| measured == needed))
    }

    /// Whether the probe is used for this stage: it can monitor the stage, and `stages` does not exclude
    /// it.
    pub fn monitors(&self, stage: &Stage) -> bool {
        self.can_monitor(stage)
            && self
                .stages
                .as_ref()
                .is_none_or(|named| named.iter().any(|name| name.eq_ignore_ascii_case(&stage.name)))
    }

    /// Returns the first key that is wrong, and the reason.
    pub(super) fn find_contradiction(&self, reader: &Port) -> Option<(&'static str, Text)> {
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
                text!(
                    "a probe must be on a serial port or the network; for a USB adapter, give its serial port"
                ),
            ),
            (
                self.port.is_simulated() != reader.is_simulated(),
                "port",
                text!(
                    "the probe and the reader must both be on the simulator, or neither; to try a real probe without a real reader, use `tagproof simulate`"
                ),
            ),
            (
                self.port == *reader && matches!(reader, Port::Named(_)),
                "port",
                text!("the reader already uses this serial port; the probe needs its own"),
            ),
            (
                self.humidity.is_some_and(|register| register.unit.is_some()),
                "humidity",
                text!("humidity is in per cent, and takes no unit"),
            ),
        ];
        rules.into_iter().find(|(is_broken, ..)| *is_broken).map(|(_, key, cause)| (key, cause))
    }
}
