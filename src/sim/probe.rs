//! This module simulates a Modbus climate probe. Its registers are at the addresses that the rig file
//! gives.

use std::sync::{Arc, Mutex};
use std::time::Duration;

use super::cable::{Device, Reply};
use super::chamber::Chamber;
use crate::base::climate::{Degrees, Point, Quantity};
use crate::base::clock::Clock;
use crate::base::sync::lock;
use crate::config::rig::ClimateSection;
use crate::device::modbus::frame::{self, Frame, TCP_HEADER};
use crate::device::modbus::{Framing, pdu};
use crate::device::probe::{NumberType, Register, WordOrder};

pub(super) struct SimulatedProbe {
    pub section: ClimateSection,
    pub chamber: Arc<Mutex<Chamber>>,
    pub calendar: Clock,
}

impl SimulatedProbe {
    fn serve(&self, request: &[u8]) -> Option<Vec<u8>> {
        let (function, address, _) = pdu::head(request)?;
        let point = lock(&self.chamber).point(self.calendar.calendar());
        let is_requested = |(_, register): &(Quantity, Register)| {
            (register.function(), register.register) == (function, address)
        };
        Some(match self.section.registers().into_iter().find(is_requested) {
            Some((quantity, register)) => {
                let data = register_bytes(&point, quantity, &register)?;
                [&[function, data.len() as u8], &data[..]].concat()
            }
            None => vec![function | pdu::EXCEPTION, pdu::exception::ADDRESS],
        })
    }
}

fn register_bytes(point: &Point, quantity: Quantity, register: &Register) -> Option<Vec<u8>> {
    let value = point.value(quantity)?;
    let count = if register.unit == Some(Degrees::Fahrenheit) { value * 1.8 + 32.0 } else { value }
        / register.scale();
    let mut bytes = match register.number {
        NumberType::Int16 => (count.round() as i16).to_be_bytes().to_vec(),
        NumberType::Uint16 => (count.round() as u16).to_be_bytes().to_vec(),
        NumberType::Int32 => (count.round() as i32).to_be_bytes().to_vec(),
        NumberType::Float32 => (count as f32).to_be_bytes().to_vec(),
    };
    if register.word_order == WordOrder::LowFirst {
        bytes.rotate_left(2);
    }
    Some(bytes)
}

impl Device for SimulatedProbe {
    fn handle_request(&mut self, bytes: &[u8]) -> Option<Reply> {
        let bytes = match self.section.framing() {
            Framing::Rtu => {
                let request = Frame::from_rtu(bytes)
                    .filter(|frame| frame.address == self.section.address())?;
                frame::rtu(request.address, &self.serve(&request.pdu)?)
            }
            Framing::Tcp => {
                let (&[high, low, .., unit], request) =
                    bytes.split_first_chunk::<{ TCP_HEADER + 1 }>()?;
                frame::tcp(u16::from_be_bytes([high, low]), unit, &self.serve(request)?)
            }
        };
        Some(Reply { bytes, after: Duration::from_millis(5) })
    }
}
