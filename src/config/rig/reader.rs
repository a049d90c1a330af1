//! This module describes the rig file's `[reader]` section, and the defaults of its keys.

use std::time::Duration;

use serde::{Deserialize, Serialize};

use super::{Driver, Port};
use crate::base::bounded::{Bounded, Positive};
use crate::base::text::{Text, text};
use crate::device::link::{LineSettings, Pacing, Parity};
use crate::device::modbus::registers::PRESET_ADDRESS;
use crate::device::modbus::{Dialect, Framing, RegisterMap};
use crate::device::reader::apdu::CommandSet;
use crate::device::reader::feig::{self, frame::FrameFormat};
use crate::device::reader::llrp::RadioOptions;
use crate::device::reader::modbus::Profile;

/// The default power of a UHF reader. It is 1 W, as in ISO 21007-2 Table E.2.
const DEFAULT_POWER_DBM: f64 = 30.0;

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct ReaderSection {
    pub driver: Driver,
    pub port: Port,
    /// The name of the reader in reports.
    pub name: Option<String>,
    pub baud: Option<Bounded<300, 4_000_000>>,
    pub parity: Option<Parity>,
    pub stop_bits: Option<Bounded<1, 2>>,
    pub address: Option<Bounded<0, 255>>,
    pub timeout_ms: Option<Bounded<1, 60_000>>,
    /// The pause between an answer and the next request.
    pub pause_ms: Option<Bounded<0, 10_000>>,
    /// The pause between opening the link and the first request.
    pub connect_delay_ms: Option<Bounded<0, 60_000>>,
    /// How many tags may lie in the RF field at once.
    pub tray_size: Option<Bounded<1, 500>>,
    /// The antenna port of a UHF reader. The default is the first port on which the reader detects an
    /// antenna.
    pub antenna: Option<Bounded<1, 255>>,
    /// The highest power that a UHF reader may transmit.
    pub power_dbm: Option<Positive>,
    pub antenna_gain_dbi: Option<f64>,
    /// The loss between a UHF reader's port and its antenna.
    pub cable_loss_db: Option<f64>,
    pub dialect: Option<Dialect>,
    pub register_map: Option<RegisterMap>,
    /// Whether the serial adapter receives its own requests.
    pub echo: Option<bool>,
    /// The most words in one request, for a reader that handles fewer than Modbus allows.
    pub max_words: Option<Bounded<8, 125>>,
    pub frame: Option<FrameFormat>,
    pub commands: Option<CommandSet>,
    /// Whether to use a CCID reader that declares TPDU level. Some of these accept whole APDUs.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub allow_tpdu: bool,
    /// Whether the device on the port is a simulation, and not a real reader with real tags.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub simulated: bool,
    /// The register map of a Modbus reader that does not follow Annex D.
    pub profile: Option<Profile>,
}

/// What lies between a UHF reader's port and the air. It is reported, and decides nothing (ruling I4).
#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub struct Antenna {
    pub gain_dbi: Option<f64>,
    pub cable_loss_db: Option<f64>,
}

impl Antenna {
    /// Returns the radiated power (EIRP) in dBm, when the reader transmits `power_dbm`.
    pub fn radiated_dbm(self, power_dbm: f64) -> Option<f64> {
        Some(power_dbm - self.cable_loss_db? + self.gain_dbi?)
    }

    /// Lists the figures that are stated, or returns `None` if neither is.
    pub fn describe(self) -> Option<Text> {
        let gain = self.gain_dbi.map(|gain| text!("antenna gain {gain} dBi", gain));
        let loss = self.cable_loss_db.map(|loss| text!("cable loss {loss} dB", loss));
        (self != Self::default()).then(|| Text::list(gain.into_iter().chain(loss)))
    }
}

impl ReaderSection {
    pub fn antenna_figures(&self) -> Antenna {
        Antenna { gain_dbi: self.antenna_gain_dbi, cable_loss_db: self.cable_loss_db }
    }

    /// Whether the harness sets the line's baud rate and parity.
    pub fn is_serial(&self) -> bool {
        matches!(self.driver, Driver::Modbus | Driver::Feig)
            && matches!(self.port, Port::Named(_) | Port::Sim)
    }

    /// Whether a closed connection can be replaced without the driver knowing. An LLRP reader sends a
    /// greeting on each new connection, so that driver reconnects by itself.
    pub fn can_reconnect_transparently(&self) -> bool {
        self.port.is_on_the_network() && self.driver != Driver::Llrp
    }

    pub fn line_settings(&self) -> LineSettings {
        let (baud, parity) = (self.baud.map(|baud| baud.0), self.parity.unwrap_or(Parity::Even));
        let defaults = match self.driver {
            Driver::Feig => LineSettings { baud: baud.unwrap_or(38_400), parity, stop_bits: 1 },
            _ => LineSettings::modbus(baud.unwrap_or(9600), parity),
        };
        LineSettings {
            stop_bits: self.stop_bits.map_or(defaults.stop_bits, |bits| bits.0 as u8),
            ..defaults
        }
    }

    pub fn address(&self) -> u8 {
        let default = if self.driver == Driver::Feig { feig::ANY_READER } else { PRESET_ADDRESS };
        self.address.map_or(default, |address| address.0 as u8)
    }

    /// Sets `baud`, `parity` and `address` to their defaults, where they apply and are not set.
    pub fn fill_in_defaults(&mut self) {
        if self.is_serial() {
            let settings = self.line_settings();
            (self.baud, self.parity) = (Some(Bounded(settings.baud)), Some(settings.parity));
        }
        if self.driver == Driver::Modbus {
            self.address = Some(Bounded(self.address().into()));
        }
    }

    /// Returns the first key that is set but belongs to another driver.
    pub(super) fn key_of_another_driver(&self) -> Option<&'static str> {
        let (is_modbus, is_apdu) =
            (self.driver == Driver::Modbus, matches!(self.driver, Driver::Ccid | Driver::Pcsc));
        let keys = [
            ("dialect", self.dialect.is_some() && !is_modbus),
            ("register_map", self.register_map.is_some() && !is_modbus),
            ("max_words", self.max_words.is_some() && !is_modbus),
            ("profile", self.profile.is_some() && !is_modbus),
            ("frame", self.frame.is_some() && self.driver != Driver::Feig),
            ("antenna", self.antenna.is_some() && !self.driver.is_uhf()),
            ("power_dbm", self.power_dbm.is_some() && !self.driver.is_uhf()),
            ("antenna_gain_dbi", self.antenna_gain_dbi.is_some() && !self.driver.is_uhf()),
            ("cable_loss_db", self.cable_loss_db.is_some() && !self.driver.is_uhf()),
            ("commands", self.commands.is_some() && !is_apdu),
            ("allow_tpdu", self.allow_tpdu && self.driver != Driver::Ccid),
        ];
        keys.into_iter().find(|&(_, is_misplaced)| is_misplaced).map(|(key, _)| key)
    }

    pub fn framing(&self) -> Framing {
        self.port.modbus_framing()
    }

    /// Returns the framing, or `None` if the driver is not Modbus.
    pub fn modbus_framing(&self) -> Option<Framing> {
        (self.driver == Driver::Modbus).then(|| self.framing())
    }

    pub fn pacing(&self) -> Pacing {
        let duration = |ms: Option<u32>| Duration::from_millis(ms.unwrap_or(0).into());
        Pacing {
            pause: duration(self.pause_ms.map(|ms| ms.0)),
            connect_delay: duration(self.connect_delay_ms.map(|ms| ms.0)),
        }
    }

    pub fn tray_size(&self) -> usize {
        self.tray_size.map_or(1, |size| size.0 as usize)
    }

    pub fn radio_options(&self) -> RadioOptions {
        RadioOptions {
            antenna: self.antenna.map(|port| port.0 as u16),
            power_dbm: self.power_dbm.map_or(DEFAULT_POWER_DBM, |power| power.0),
            tray_size: self.tray_size(),
        }
    }

    pub fn timeout(&self) -> Duration {
        Duration::from_millis(self.timeout_ms.map_or(1500, |ms| ms.0.into()))
    }
}
