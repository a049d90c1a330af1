//! This module builds the simulated reader's messages: its capabilities, its configuration, its events
//! and its tag reports.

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
/// The enterprise number that is reserved for examples (RFC 5612).
const ENTERPRISE_NUMBER: u32 = 32_473;
const JAPAN: u16 = 392;
const JAPANS_CHANNELS_KHZ: [u32; 4] = [916_800, 918_000, 919_200, 920_400];
const UNITED_STATES: u16 = 840;

fn writer() -> Writer {
    Writer::new()
}

fn flag(is_on: bool) -> u8 {
    if is_on { ON } else { 0 }
}

fn with_frequencies(table: Writer, kilohertz: &[u32]) -> Writer {
    kilohertz.iter().copied().fold(table.u16(kilohertz.len() as u16), Writer::u32)
}

impl SimulatedLlrp {
    /// Returns the power at an index of the power table. The table starts at 10 dBm and has steps of
    /// 0.25 dB.
    pub(super) fn dbm_at_index(&self, index: u16) -> Option<f64> {
        let max_dbm = if self.has(Fault::LowPower) { 27.0 } else { 32.5 };
        Some(10.0 + f64::from(index.checked_sub(1)?) / 4.0).filter(|&dbm| dbm <= max_dbm)
    }

    pub(super) fn with_vendor_parameter(&self, parts: Writer) -> Writer {
        let custom = writer().u32(ENTERPRISE_NUMBER).u32(7).bytes(&[0x8D, 0xFF, 0x01]);
        parts.with_each(CUSTOM, self.has(Fault::VendorParameters).then_some(custom))
    }

    pub(super) fn capabilities(&self) -> Writer {
        let protocols = (1..=ANTENNAS).map(|antenna| writer().u16(antenna).u16(1).u8(TYPE_C));
        let device =
            writer().u16(ANTENNAS).u16(0).u32(ENTERPRISE_NUMBER).u32(1).text(SIMULATOR_MARK);
        let device = device
            .with(RECEIVE_SENSITIVITY, writer().u16(1).u16(0))
            .with(GPIO_CAPABILITIES, writer().u16(0).u16(0))
            .with_each(ANTENNA_AIR_PROTOCOL, protocols);
        // These are the limits on ROSpecs, specs in each ROSpec, inventory specs, AccessSpecs and
        // operations.
        let limits = [1, 1, 1, 16, 8].into_iter().fold(writer().u8(0).u8(1).u16(0), Writer::u32);
        let (country, frequencies) = if self.has(Fault::OtherBand) {
            let channels: Vec<u32> = (902_750..=927_250).step_by(500).collect();
            (
                UNITED_STATES,
                writer().u8(ON).with(HOP_TABLE, with_frequencies(writer().u8(3).u8(0), &channels)),
            )
        } else {
            (
                JAPAN,
                writer()
                    .u8(0)
                    .with(FIXED_FREQUENCIES, with_frequencies(writer(), &JAPANS_CHANNELS_KHZ)),
            )
        };
        let powers = (1..).map_while(|index| {
            Some(writer().u16(index).u16((self.dbm_at_index(index)? * 100.0) as u16))
        });
        // The RF mode is Miller 4 at 68 kbit/s, with a Tari of 20 µs.
        let mode = [68_000, 2000, 20_000, 20_000, 0]
            .into_iter()
            .fold(writer().u32(0).bytes(&[ON, 2, 0, 3]), Writer::u32);
        let band = writer()
            .with_each(POWER_LEVEL, powers)
            .with(FREQUENCIES, frequencies)
            .with(RF_MODE_TABLE, writer().with(RF_MODE, mode));
        let region = self.with_vendor_parameter(writer().u16(country).u16(0).with(UHF_BAND, band));
        writer()
            .with(DEVICE_CAPABILITIES, device)
            .with(LLRP_CAPABILITIES, limits)
            .with(REGULATORY_CAPABILITIES, region)
    }

    pub(super) fn configuration(&self) -> Writer {
        let is_sensed = |antenna| antenna == CONNECTED_ANTENNA && !self.has(Fault::NoAntenna);
        let antennas =
            (1..=ANTENNAS).map(|antenna| writer().u8(flag(is_sensed(antenna))).u16(antenna).u16(0));
        let events = (0..KINDS_OF_EVENT)
            .map(|event| writer().u16(event).u8(flag(self.events.contains(&event))));
        let period = self.keepalive.map_or(0, |period| period.as_millis() as u32);
        writer()
            .with_each(ANTENNA_PROPERTIES, antennas)
            .with(EVENT_SETTINGS, writer().with_each(EVENT_STATE, events))
            .with(KEEPALIVE_SPEC, writer().u8(self.keepalive.is_some().into()).u32(period))
    }

    fn event(&mut self, kind: u16, content: Writer) -> Vec<u8> {
        let now = writer().bytes(&self.clock.calendar().as_microsecond().to_be_bytes());
        let data =
            self.with_vendor_parameter(writer().with(UTC_TIMESTAMP, now).with(kind, content));
        self.unsolicited_message(kind::READER_EVENT_NOTIFICATION, writer().with(EVENT_DATA, data))
    }

    pub(super) fn greeting(&mut self, status: u16) -> Vec<u8> {
        self.event(CONNECTION_ATTEMPT, writer().u16(status))
    }

    pub(super) fn queue_rospec_event(&mut self, at: Duration, event_type: u8, id: u32) {
        if self.events.contains(&kind::ROSPEC_EVENTS) {
            let event = self.event(ROSPEC_EVENT, writer().u8(event_type).u32(id).u32(0));
            self.client.outbox.push_back((at, event));
        }
    }

    pub(super) fn report(&mut self, epc: &[u8], rospec: u32, results: Option<Writer>) -> Vec<u8> {
        let tag = if epc.len() == 12 && !self.has(Fault::VendorParameters) {
            writer().with(EPC_96, writer().bytes(epc))
        } else {
            writer().with(EPC_DATA, writer().bits(epc))
        };
        let tag = tag
            .with(ROSPEC_ID, writer().u32(rospec))
            .with(ANTENNA_ID, writer().u16(CONNECTED_ANTENNA))
            .with(TAG_SEEN_COUNT, writer().u16(1))
            .bytes(&Vec::from(results.unwrap_or_default()));
        self.unsolicited_message(
            kind::RO_ACCESS_REPORT,
            writer().with(TAG_REPORT, self.with_vendor_parameter(tag)),
        )
    }
}
