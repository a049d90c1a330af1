//! This module parses a reader's radio capabilities and settings, and chooses the antenna, channel and power.

use crate::base::text::text;
use crate::device::llrp::kind::{self, parameter};
use crate::device::llrp::{Fields, Message, ON};
use crate::device::reader::{ReaderError, Result, Transmission};

#[derive(Debug, Clone, PartialEq)]
pub struct Capabilities {
    pub antennas: u16,
    pub firmware: Vec<u8>,
    /// The power levels, in ascending order.
    pub powers: Vec<Power>,
    /// The hop tables, each with its id and its frequencies in kHz. A reader that does not hop has one list
    /// of channels, with no id.
    pub tables: Vec<(Option<u16>, Vec<u32>)>,
}

#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Power {
    /// The reader's number for this level. Each manufacturer numbers the levels differently.
    pub index: u16,
    pub dbm: f64,
}

impl Capabilities {
    pub fn parse(response: &Message) -> Option<Self> {
        let parts = response.fields().parameters()?;
        let mut device = parts.first(parameter::DEVICE_CAPABILITIES)?;
        // Skip the flags, the manufacturer and the model, which lie between these two fields.
        let (antennas, firmware) = (device.u16()?, device.skip(10)?.text()?.to_vec());
        let region = parts.first(parameter::REGULATORY_CAPABILITIES)?.skip(4)?.parameters()?;
        let band = region.first(parameter::UHF_BAND)?.parameters()?;
        let power = |mut level: Fields<'_>| {
            Some(Power { index: level.u16()?, dbm: f64::from(level.u16()?.cast_signed()) / 100.0 })
        };
        let mut powers: Vec<Power> =
            band.all(parameter::POWER_LEVEL).map(power).collect::<Option<_>>()?;
        powers.sort_by(|one, other| one.dbm.total_cmp(&other.dbm));

        let mut frequencies = band.first(parameter::FREQUENCIES)?;
        let (hops, tables) = (frequencies.u8()? & ON != 0, frequencies.parameters()?);
        let hop_table =
            |mut table: Fields<'_>| Some((Some(table.u8()?.into()), kilohertz(table.skip(1)?)?));
        let tables = if hops {
            tables.all(parameter::HOP_TABLE).map(hop_table).collect::<Option<_>>()?
        } else {
            vec![(None, kilohertz(tables.first(parameter::FIXED_FREQUENCIES)?)?)]
        };
        Some(Self { antennas, firmware, powers, tables })
    }
}

fn kilohertz(mut list: Fields<'_>) -> Option<Vec<u32>> {
    (0..list.u16()?).map(|_| list.u32()).collect()
}

/// The parts of a reader's configuration that the driver uses. A reader may omit any of them.
#[derive(Debug, Clone, Default, PartialEq)]
pub struct Settings {
    /// Each antenna, and whether the reader senses it.
    pub antennas: Vec<(u16, bool)>,
    /// Each antenna's hop table and channel.
    pub channels: Vec<(u16, Channel)>,
    /// Each event, and whether it is sent.
    pub events: Vec<(u16, bool)>,
}

#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub struct Channel {
    pub hop_table: u16,
    /// The number of the channel, counted from 1.
    pub index: u16,
}

impl Settings {
    pub fn parse(response: &Message) -> Option<Self> {
        let parts = response.fields().parameters()?;
        let antenna = |mut antenna: Fields<'_>| {
            antenna.u8().and_then(|sensed| Some((antenna.u16()?, sensed & ON != 0)))
        };
        let channel = |mut antenna: Fields<'_>| {
            let (id, mut transmitter) =
                (antenna.u16()?, antenna.parameters()?.first(parameter::TRANSMITTER)?);
            Some((id, Channel { hop_table: transmitter.u16()?, index: transmitter.u16()? }))
        };
        let event = |mut state: Fields<'_>| Some((state.u16()?, state.u8()? & ON != 0));
        let events =
            parts.first(parameter::EVENT_SETTINGS).and_then(Fields::parameters).unwrap_or_default();
        Some(Self {
            antennas: parts.all(parameter::ANTENNA_PROPERTIES).filter_map(antenna).collect(),
            channels: parts.all(parameter::ANTENNA_CONFIGURATION).filter_map(channel).collect(),
            events: events.all(parameter::EVENT_STATE).filter_map(event).collect(),
        })
    }

    pub fn reports_rospec_end(&self) -> bool {
        self.events.contains(&(kind::ROSPEC_EVENTS, true))
    }
}

/// The radio settings that the rig file asks for.
#[derive(Debug, Clone, Copy)]
pub struct RadioOptions {
    pub antenna: Option<u16>,
    pub power_dbm: f64,
    pub tray_size: usize,
}

/// The radio settings that go into each ROSpec. The reader's own settings are not changed.
#[derive(Debug, Clone, PartialEq)]
pub struct Tuning {
    pub antenna: u16,
    /// Whether the reader senses no antenna on this port. Some readers cannot sense some antennas, so this is
    /// reported as a fault only if no tag is seen.
    pub is_unplugged: bool,
    pub channel: Channel,
    /// The power levels, from the lowest up to the working power.
    pub powers: Vec<Power>,
    pub transmission: Transmission,
}

impl Tuning {
    pub fn choose(
        capabilities: &Capabilities,
        settings: &Settings,
        radio_options: RadioOptions,
    ) -> Result<Self> {
        let sensed = settings.antennas.iter().find(|(_, is_sensed)| *is_sensed).map(|&(id, _)| id);
        let antenna = radio_options.antenna.or(sensed).unwrap_or(1);
        if antenna > capabilities.antennas {
            return Err(ReaderError::Rig(text!(
                "the rig file names antenna {antenna}, but the reader has only {count}; correct antenna in the rig file",
                antenna,
                count = capabilities.antennas
            )));
        }
        let powers: Vec<Power> = capabilities
            .powers
            .iter()
            .copied()
            .filter(|power| power.dbm <= radio_options.power_dbm)
            .collect();
        let highest = powers.last().ok_or_else(|| {
            ReaderError::Rig(text!(
                "the reader has no power as low as {dbm} dBm; raise power_dbm in the rig file",
                dbm = radio_options.power_dbm
            ))
        })?;
        let configured =
            settings.channels.iter().find(|(id, _)| *id == antenna).map(|&(_, channel)| channel);
        let (channel, band_mhz) =
            band(capabilities, configured.unwrap_or_default()).ok_or_else(|| {
                ReaderError::Rig(text!("the reader reports no frequency; set its region"))
            })?;
        let transmission = Transmission { antenna, power_dbm: highest.dbm, band_mhz };
        Ok(Self {
            antenna,
            is_unplugged: settings.antennas.contains(&(antenna, false)),
            channel,
            powers,
            transmission,
        })
    }
}

/// Returns the channel to use, and its lowest and highest frequency in MHz. It uses the hop table or channel
/// that the antenna is set to if that exists, and otherwise the first one.
fn band(capabilities: &Capabilities, configured: Channel) -> Option<(Channel, [f64; 2])> {
    let (id, table) = capabilities
        .tables
        .iter()
        .find(|(id, _)| *id == Some(configured.hop_table))
        .or(capabilities.tables.first())?;
    let index =
        if (1..=table.len()).contains(&configured.index.into()) { configured.index } else { 1 };
    let used =
        if id.is_some() { table } else { table.get(usize::from(index) - 1..index.into())? };
    let ends = [used.iter().min()?, used.iter().max()?];
    Some((
        Channel { hop_table: id.unwrap_or(configured.hop_table), index },
        ends.map(|&khz| f64::from(khz) / 1000.0),
    ))
}
