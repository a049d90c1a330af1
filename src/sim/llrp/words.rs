//! What the simulated reader says of itself, of its events and of its tags.

use std::time::Duration;

use super::SimulatedLlrp;
use crate::device::llrp::kind::parameter::*;
use crate::device::llrp::kind::{self, TYPE_C};
use crate::device::llrp::{ON, Writer};
use crate::device::reader::SIMULATOR_MARK;
use crate::sim::fault::Fault;

pub const CONNECTED_ANTENNA: u16 = 1;
const ANTENNAS: u16 = 2;
const KINDS_OF_EVENT: u16 = 9;
/// Set aside for examples (RFC 5612).
const ENTERPRISE_NUMBER: u32 = 32_473;
const JAPAN: u16 = 392;
const JAPANS_CHANNELS_KHZ: [u32; 4] = [916_800, 918_000, 919_200, 920_400];
const UNITED_STATES: u16 = 840;

fn new() -> Writer {
    Writer::new()
}

fn flag(is_on: bool) -> u8 {
    if is_on { ON } else { 0 }
}

fn with_frequencies(table: Writer, kilohertz: &[u32]) -> Writer {
    kilohertz.iter().copied().fold(table.u16(kilohertz.len() as u16), Writer::u32)
}

impl SimulatedLlrp {
    /// From 10 dBm, in quarters.
    pub(super) fn dbm_of(&self, index: u16) -> Option<f64> {
        let most = if self.has(Fault::LowPower) { 27.0 } else { 32.5 };
        Some(10.0 + f64::from(index.checked_sub(1)?) / 4.0).filter(|&dbm| dbm <= most)
    }

    pub(super) fn with_a_vendors_part(&self, parts: Writer) -> Writer {
        let own = new().u32(ENTERPRISE_NUMBER).u32(7).bytes(&[0x8D, 0xFF, 0x01]);
        parts.with_each(CUSTOM, self.has(Fault::VendorParameters).then_some(own))
    }

    pub(super) fn capabilities(&self) -> Writer {
        let protocols = (1..=ANTENNAS).map(|antenna| new().u16(antenna).u16(1).u8(TYPE_C));
        let device = new().u16(ANTENNAS).u16(0).u32(ENTERPRISE_NUMBER).u32(1).text(SIMULATOR_MARK);
        let device = device
            .with(RECEIVE_SENSITIVITY, new().u16(1).u16(0))
            .with(GPIO_CAPABILITIES, new().u16(0).u16(0))
            .with_each(ANTENNA_AIR_PROTOCOL, protocols);
        // How many ROSpecs, specs in each, inventory specs, AccessSpecs and operations it holds.
        let limits = [1, 1, 1, 16, 8].into_iter().fold(new().u8(0).u8(1).u16(0), Writer::u32);
        let (country, frequencies) = match self.has(Fault::OtherBand) {
            false => (
                JAPAN,
                new().u8(0).with(FIXED_FREQUENCIES, with_frequencies(new(), &JAPANS_CHANNELS_KHZ)),
            ),
            true => {
                let channels: Vec<u32> = (902_750..=927_250).step_by(500).collect();
                (
                    UNITED_STATES,
                    new().u8(ON).with(HOP_TABLE, with_frequencies(new().u8(3).u8(0), &channels)),
                )
            }
        };
        let powers = (1..)
            .map_while(|index| Some(new().u16(index).u16((self.dbm_of(index)? * 100.0) as u16)));
        // Miller 4 at 68 kbit/s, with a Tari of 20 µs.
        let mode = [68_000, 2000, 20_000, 20_000, 0]
            .into_iter()
            .fold(new().u32(0).bytes(&[ON, 2, 0, 3]), Writer::u32);
        let band = new()
            .with_each(POWER_LEVEL, powers)
            .with(FREQUENCIES, frequencies)
            .with(RF_MODE_TABLE, new().with(RF_MODE, mode));
        let region = self.with_a_vendors_part(new().u16(country).u16(0).with(UHF_BAND, band));
        new()
            .with(DEVICE_CAPABILITIES, device)
            .with(LLRP_CAPABILITIES, limits)
            .with(REGULATORY_CAPABILITIES, region)
    }

    pub(super) fn configuration(&self) -> Writer {
        let is_sensed = |antenna| antenna == CONNECTED_ANTENNA && !self.has(Fault::NoAntenna);
        let antennas =
            (1..=ANTENNAS).map(|antenna| new().u8(flag(is_sensed(antenna))).u16(antenna).u16(0));
        let events = (0..KINDS_OF_EVENT)
            .map(|event| new().u16(event).u8(flag(self.events.contains(&event))));
        let period = self.keepalive.map_or(0, |period| period.as_millis() as u32);
        new()
            .with_each(ANTENNA_PROPERTIES, antennas)
            .with(EVENT_SETTINGS, new().with_each(EVENT_STATE, events))
            .with(KEEPALIVE_SPEC, new().u8(self.keepalive.is_some().into()).u32(period))
    }

    fn event(&mut self, kind: u16, content: Writer) -> Vec<u8> {
        let now = new().bytes(&self.clock.calendar().as_microsecond().to_be_bytes());
        let data = self.with_a_vendors_part(new().with(UTC_TIMESTAMP, now).with(kind, content));
        self.unasked_message(kind::READER_EVENT_NOTIFICATION, new().with(EVENT_DATA, data))
    }

    pub(super) fn greeting(&mut self, status: u16) -> Vec<u8> {
        self.event(CONNECTION_ATTEMPT, new().u16(status))
    }

    pub(super) fn tell_of_the_rospec(&mut self, at: Duration, what: u8, id: u32) {
        if self.events.contains(&kind::ROSPEC_EVENTS) {
            let event = self.event(ROSPEC_EVENT, new().u8(what).u32(id).u32(0));
            self.client.outbox.push_back((at, event));
        }
    }

    pub(super) fn report(&mut self, epc: &[u8], rospec: u32, results: Option<Writer>) -> Vec<u8> {
        let tag = match epc.len() == 12 && !self.has(Fault::VendorParameters) {
            true => new().with(EPC_96, new().bytes(epc)),
            false => new().with(EPC_DATA, new().bits(epc)),
        };
        let tag = tag
            .with(ROSPEC_ID, new().u32(rospec))
            .with(ANTENNA_ID, new().u16(CONNECTED_ANTENNA))
            .with(TAG_SEEN_COUNT, new().u16(1))
            .bytes(&Vec::from(results.unwrap_or_default()));
        self.unasked_message(
            kind::RO_ACCESS_REPORT,
            new().with(TAG_REPORT, self.with_a_vendors_part(tag)),
        )
    }
}
