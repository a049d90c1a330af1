//! What a reader can transmit and how it is set, and the choice that is made from those.

use crate::base::text::text;
use crate::device::llrp::kind::{self, parameter};
use crate::device::llrp::{Fields, Message, ON};
use crate::device::reader::{ReaderError, Result, Transmission};

#[derive(Debug, Clone, PartialEq)]
pub struct Capabilities {
    pub antennas: u16,
    pub firmware: Vec<u8>,
    /// From the lowest up.
    pub powers: Vec<Power>,
    /// By their ids. A reader that does not hop has one list of channels, and no id for it.
    pub tables: Vec<(Option<u16>, Vec<u32>)>,
}

#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Power {
    /// No two makers number their levels alike.
    pub index: u16,
    pub dbm: f64,
}

impl Capabilities {
    pub fn parse(response: &Message) -> Option<Self> {
        let parts = response.fields().parameters()?;
        let mut device = parts.first(parameter::DEVICE_CAPABILITIES)?;
        // Its flags, maker and model lie between these two.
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
        let tables = match hops {
            true => tables.all(parameter::HOP_TABLE).map(hop_table).collect::<Option<_>>()?,
            false => vec![(None, kilohertz(tables.first(parameter::FIXED_FREQUENCIES)?)?)],
        };
        Some(Self { antennas, firmware, powers, tables })
    }
}

fn kilohertz(mut list: Fields<'_>) -> Option<Vec<u32>> {
    (0..list.u16()?).map(|_| list.u32()).collect()
}

/// As much of a reader's configuration as matters here. A reader need not give any of it.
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
    /// From 1.
    pub index: u16,
}

impl Settings {
    pub fn parse(response: &Message) -> Option<Self> {
        let parts = response.fields().parameters()?;
        let antenna = |mut antenna: Fields<'_>| {
            antenna.u8().and_then(|sensed| Some((antenna.u16()?, sensed & ON != 0)))
        };
        let channel = |mut antenna: Fields<'_>| {
            let (id, mut set) =
                (antenna.u16()?, antenna.parameters()?.first(parameter::TRANSMITTER)?);
            Some((id, Channel { hop_table: set.u16()?, index: set.u16()? }))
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

    pub fn tells_when_rospecs_end(&self) -> bool {
        self.events.contains(&(kind::ROSPEC_EVENTS, true))
    }
}

/// What the rig file asks for.
#[derive(Debug, Clone, Copy)]
pub struct RadioOptions {
    pub antenna: Option<u16>,
    pub power_dbm: f64,
    pub tray_size: usize,
}

/// What each ROSpec is given. The reader's own settings stay as they are.
#[derive(Debug, Clone, PartialEq)]
pub struct Tuning {
    pub antenna: u16,
    /// Not every reader senses every antenna, so this is held against it only if no tag is seen.
    pub is_unplugged: bool,
    pub channel: Channel,
    /// From the lowest to the one that is used.
    pub powers: Vec<Power>,
    pub transmission: Transmission,
}

impl Tuning {
    pub fn choose(can: &Capabilities, set: &Settings, radio_options: RadioOptions) -> Result<Self> {
        let sensed = set.antennas.iter().find(|(_, is_sensed)| *is_sensed).map(|&(id, _)| id);
        let antenna = radio_options.antenna.or(sensed).unwrap_or(1);
        if antenna > can.antennas {
            return Err(ReaderError::Rig(text!(
                "the rig file names antenna {antenna}, and the reader has {count}",
                antenna,
                count = can.antennas
            )));
        }
        let powers: Vec<Power> = can
            .powers
            .iter()
            .copied()
            .filter(|power| power.dbm <= radio_options.power_dbm)
            .collect();
        let highest = powers.last().ok_or_else(|| {
            ReaderError::Rig(text!(
                "the reader has no power as low as {dbm} dBm",
                dbm = radio_options.power_dbm
            ))
        })?;
        let own = set.channels.iter().find(|(id, _)| *id == antenna).map(|&(_, channel)| channel);
        let (channel, band_mhz) = band(can, own.unwrap_or_default()).ok_or_else(|| {
            ReaderError::Rig(text!("the reader names no frequency; set its region"))
        })?;
        let transmission = Transmission { antenna, power_dbm: highest.dbm, band_mhz };
        Ok(Self {
            antenna,
            is_unplugged: set.antennas.contains(&(antenna, false)),
            channel,
            powers,
            transmission,
        })
    }
}

/// The antenna's own hop table or channel if that exists, or else the first.
fn band(can: &Capabilities, own: Channel) -> Option<(Channel, [f64; 2])> {
    let (id, table) =
        can.tables.iter().find(|(id, _)| *id == Some(own.hop_table)).or(can.tables.first())?;
    let index = if (1..=table.len()).contains(&own.index.into()) { own.index } else { 1 };
    let used =
        if id.is_some() { table } else { table.get(usize::from(index) - 1..index.into())? };
    let ends = [used.iter().min()?, used.iter().max()?];
    Some((
        Channel { hop_table: id.unwrap_or(own.hop_table), index },
        ends.map(|&khz| f64::from(khz) / 1000.0),
    ))
}
