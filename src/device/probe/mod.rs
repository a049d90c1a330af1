//! This module reads a climate probe or a chamber's controller with tokio-modbus. It never writes to them.

mod register;
mod stream;

use std::io;
use std::pin::pin;
use std::sync::{Arc, Mutex};
use std::task::{Context, Poll, Waker};
use std::time::Duration;

use jiff::Timestamp;
use tokio_modbus::client::{self, Client as _};
use tokio_modbus::{Response, Slave};

pub use self::register::{NumberType, Register, WordOrder};
use self::stream::WireStream;
use super::link::{Wire, may_be_cable_fault};
use super::modbus::{Framing, frame};
use crate::base::climate::{Point, Quantity};
use crate::base::hex;
use crate::base::sync::lock;
use crate::base::text::{Text, text};

const ATTEMPTS: usize = 3;

pub struct Probe {
    wire: Arc<Mutex<Wire>>,
    framing: Framing,
    address: u8,
    timeout: Duration,
    registers: Vec<(Quantity, Register)>,
    /// The Modbus client. It is dropped after a communication error, because the bytes that it has buffered
    /// would be mistaken for the next answer.
    client: Option<client::Context>,
}

impl Probe {
    pub fn new(
        wire: Wire,
        (framing, address): (Framing, u8),
        timeout: Duration,
        registers: Vec<(Quantity, Register)>,
    ) -> Self {
        Self { wire: Arc::new(wire.into()), framing, address, timeout, registers, client: None }
    }

    /// Reads every configured quantity. Fails if one of them cannot be read in `ATTEMPTS` attempts.
    pub fn read(&mut self, at: Timestamp) -> Result<Point, Text> {
        let mut point = Point { at, temperature: None, humidity: None };
        for (quantity, register) in self.registers.clone() {
            let mut value = self.value(quantity, &register);
            for _ in 1..ATTEMPTS {
                value = value.or_else(|_| self.value(quantity, &register));
            }
            *point.value_mut(quantity) = Some(value?);
        }
        Ok(point)
    }

    fn value(&mut self, quantity: Quantity, register: &Register) -> Result<f64, Text> {
        let number = register.register;
        let words = match self.call(register) {
            Ok(Ok(Response::ReadHoldingRegisters(words) | Response::ReadInputRegisters(words))) => {
                words
            }
            Ok(Ok(_)) => Vec::new(),
            Ok(Err(exception)) => {
                let code = hex::compact(&[exception.into()]);
                return Err(text!(
                    "the probe refuses register {number} (exception {code}); check register and function in the rig file",
                    number,
                    code
                ));
            }
            Err(error) => {
                self.recover_from_error();
                return Err(match error {
                    tokio_modbus::Error::Transport(cause)
                        if cause.kind() == io::ErrorKind::TimedOut =>
                    {
                        text!("the probe did not answer; check its cable, power and address")
                    }
                    tokio_modbus::Error::Transport(cause) if may_be_cable_fault(&cause) => {
                        text!(
                            "the probe cannot be read ({cause}); check its cable and power",
                            cause
                        )
                    }
                    cause => text!("the probe cannot be read: {cause}", cause),
                });
            }
        };
        register.decode(&words).and_then(|value| quantity.reading(value)).ok_or_else(|| {
            text!(
                "the probe's register {number} holds {words}, which is not a possible {name}; check the sensor, and type and scale in the rig file",
                number,
                words = hex::spaced(&words.iter().flat_map(|word| word.to_be_bytes()).collect::<Vec<_>>()),
                name = Text::label(quantity.name())
            )
        })
    }

    fn call(&mut self, register: &Register) -> tokio_modbus::Result<Response> {
        {
            let mut wire = lock(&self.wire);
            let gap = frame::gap(wire.settings());
            wire.await_silence(gap)?;
            // Discard the trace. A probe's frames are never stored, and would accumulate for days.
            wire.take_trace();
        }
        let client = self.client.get_or_insert_with(|| {
            let stream = WireStream::new(Arc::clone(&self.wire), self.timeout);
            match self.framing {
                Framing::Rtu => client::rtu::attach_slave(stream, Slave(self.address)),
                Framing::Tcp => client::tcp::attach_slave(stream, Slave(self.address)),
            }
        });
        match pin!(client.call(register.request())).poll(&mut Context::from_waker(Waker::noop())) {
            Poll::Ready(answer) => answer,
            Poll::Pending => Err(io::Error::from(io::ErrorKind::TimedOut).into()),
        }
    }

    /// Drops the client and the connection. With RTU it also waits for a late answer and discards it, because
    /// an RTU answer does not say which register it comes from.
    fn recover_from_error(&mut self) {
        let mut wire = lock(&self.wire);
        self.client = None;
        if self.framing == Framing::Rtu {
            let until = wire.clock().now() + self.timeout;
            while wire.clock().now() < until
                && wire.receive(&mut Vec::new(), until).unwrap_or(false)
            {}
        }
        wire.hang_up();
    }
}

#[cfg(test)]
mod tests {
    use rstest::rstest;

    use super::*;
    use crate::device::link::script::scripted;

    const TEMPERATURE: &str = "01 04 00 01 00 01 60 0A";
    const HUMIDITY: &str = "01 04 00 02 00 01 90 0A";

    fn read(exchanges: &[String]) -> Result<(f64, f64), String> {
        let register = |number| {
            toml::from_str(&format!("function = 4\nregister = {number}\nscale = 0.1")).unwrap()
        };
        let registers =
            vec![(Quantity::Temperature, register(1)), (Quantity::Humidity, register(2))];
        let wire = scripted(&exchanges.iter().map(String::as_str).collect::<Vec<_>>());
        let point = Probe::new(wire, (Framing::Rtu, 1), Duration::from_secs(1), registers)
            .read(Timestamp::MIN);
        point
            .map(|point| (point.temperature.unwrap(), point.humidity.unwrap()))
            .map_err(|why| why.en().to_owned())
    }

    fn answer(pdu: &str) -> String {
        hex::spaced(&frame::rtu(1, &hex::parse(pdu).unwrap()))
    }

    #[rstest]
    #[case::valid(None)]
    #[case::after_a_late_answer(Some(format!("+1500 {}", answer("04 02 00 00"))))]
    #[case::after_a_damaged_answer(Some("01 04 02 FF 33 00 00".to_owned()))]
    #[case::after_two_words_for_one(Some(answer("04 04 00 01 00 02")))]
    fn each_register_gets_its_own_answer(#[case] first: Option<String>) {
        let temperature_answers = first.into_iter().chain([answer("04 02 FF 33")]);
        let mut exchanges: Vec<String> =
            temperature_answers.map(|answer| format!("{TEMPERATURE} => {answer}")).collect();
        exchanges.push(format!("{HUMIDITY} => {}", answer("04 02 02 22")));
        assert_eq!(read(&exchanges), Ok((-20.5, 54.6)));
    }

    #[rstest]
    #[case(answer("84 02"), "refuses register 1 (exception 02)")]
    #[case(answer("04 02 7F FF"), "holds 7F FF, which is not a possible temperature")]
    #[case(String::new(), "did not answer")]
    fn a_failed_reading_gives_its_reason(#[case] answer: String, #[case] why: &str) {
        let error = read(&vec![format!("{TEMPERATURE} => {answer}"); ATTEMPTS]).unwrap_err();
        assert!(error.contains(why), "{error}");
    }
}
