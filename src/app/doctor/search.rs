//! Looks for the line settings and the address at which a reader answers.

use std::time::Duration;

use super::{open, pacing};
use crate::base::bounded::Bounded;
use crate::bench::Bench;
use crate::config::rig::{Driver, ReaderSection, Rig};
use crate::device::link::{LineSettings, Parity};
use crate::device::modbus::pdu::exception::{GATEWAY_GOT_NO_ANSWER, GATEWAY_HAS_NO_PATH};
use crate::device::modbus::registers::PRESET_ADDRESS;
use crate::device::modbus::{Answer, Framing, Line, frame, pdu};
use crate::device::reader::{ReaderError, Result};

/// The likeliest first.
const BAUD_RATES: [u32; 9] = [9600, 19_200, 38_400, 115_200, 76_800, 57_600, 4800, 2400, 1200];
const GLANCE: Duration = Duration::from_millis(100);
/// For going through every address. An answer that comes later is still heard, during the next.
const GLIMPSE: Duration = Duration::from_millis(20);

type Found = (ReaderSection, Bench);
type Search<'a> = &'a dyn Fn(&Rig) -> Result<Found>;

/// From the cheapest search to the dearest.
pub(super) fn find(rigs: &[Rig], thorough: bool) -> Result<Found> {
    let mut failure = ReaderError::no_answer();
    let searches: [Search<'_>; 4] =
        [&connect, &usual_settings, &after_a_delay, &|rig| every_address(rig, thorough)];
    for search in searches {
        for rig in rigs {
            match search(rig) {
                Ok((section, bench)) if section.driver == Driver::Modbus => {
                    drop(bench);
                    return connect(&pacing::shortest_waits(
                        Rig { reader: section, ..rig.clone() },
                        rig,
                    ));
                }
                Ok(found) => return Ok(found),
                Err(error @ (ReaderError::Rig(_) | ReaderError::Unsupported(_)))
                    if matches!(failure, ReaderError::Line(_)) =>
                {
                    failure = error
                }
                // A gateway's word says more than silence does.
                Err(error @ ReaderError::Line(_))
                    if failure == ReaderError::no_answer() && is_a_gateways(&error) =>
                {
                    failure = error
                }
                Err(_) => {}
            }
        }
        if !matches!(failure, ReaderError::Line(_)) {
            break;
        }
    }
    Err(failure)
}

fn is_a_gateways(error: &ReaderError) -> bool {
    [GATEWAY_HAS_NO_PATH, GATEWAY_GOT_NO_ANSWER].map(ReaderError::unreachable).contains(error)
}

/// Some serial servers are deaf for a while after each connection.
fn after_a_delay(rig: &Rig) -> Result<Found> {
    if rig.reader.driver != Driver::Modbus || !rig.reader.port.is_on_the_network() {
        return Err(ReaderError::no_answer());
    }
    let mut patient = rig.clone();
    patient.reader.connect_delay_ms = Some(Bounded(pacing::LONGEST_CONNECT_DELAY_MS));
    usual_settings(&patient)
}

fn connect(rig: &Rig) -> Result<Found> {
    let mut hasty = rig.clone();
    hasty.reader.timeout_ms = rig.reader.timeout_ms.or(Some(Bounded(400)));
    // What the rig pins may be what is wrong with it.
    (hasty.reader.dialect, hasty.reader.register_map, hasty.reader.echo) = (None, None, None);
    let mut bench = open(&hasty);
    match bench.reader.connect() {
        Ok(()) | Err(ReaderError::Tag(_)) => Ok((rig.reader.clone(), bench)),
        Err(error) => Err(error),
    }
}

fn line_choices(rig: &Rig) -> Vec<Option<LineSettings>> {
    let at =
        |baud| [Parity::Even, Parity::None].map(|parity| Some(LineSettings::modbus(baud, parity)));
    let stated = rig.reader.is_serial().then(|| rig.reader.line_settings());
    let others =
        BAUD_RATES.into_iter().flat_map(at).filter(|&other| stated.is_some() && other != stated);
    [stated].into_iter().chain(others).collect()
}

fn with(rig: &Rig, settings: Option<LineSettings>, address: Option<u8>) -> Rig {
    let mut rig = rig.clone();
    if let Some(settings) = settings {
        (rig.reader.baud, rig.reader.parity) =
            (Some(Bounded(settings.baud)), Some(settings.parity));
    }
    rig.reader.address = address.map(|address| Bounded(address.into())).or(rig.reader.address);
    rig
}

fn usual_settings(rig: &Rig) -> Result<Found> {
    if rig.reader.driver == Driver::Modbus {
        let mut addresses = vec![rig.reader.address(), PRESET_ADDRESS, 1];
        addresses.dedup();
        addresses.extend((rig.reader.modbus_framing() == Some(Framing::Tcp)).then_some(0xFF));
        return scan(rig, &line_choices(rig), &addresses, GLANCE);
    }
    for settings in line_choices(rig).into_iter().skip(1) {
        let mut hasty = with(rig, settings, None);
        hasty.reader.timeout_ms = Some(Bounded(GLANCE.as_millis() as u32));
        if open(&hasty).reader.connect().is_ok() {
            return connect(&with(rig, settings, None));
        }
    }
    Err(ReaderError::no_answer())
}

fn every_address(rig: &Rig, thorough: bool) -> Result<Found> {
    let lines = line_choices(rig);
    scan(rig, if thorough { &lines } else { &lines[..1] }, &(1..=255).collect::<Vec<u8>>(), GLIMPSE)
}

fn scan(
    rig: &Rig,
    lines: &[Option<LineSettings>],
    addresses: &[u8],
    patience: Duration,
) -> Result<Found> {
    for &settings in lines {
        let mut bench = open(&with(rig, settings, None));
        let Some(reader) = bench.reader.annex_d() else { break };
        let answering = answering_address(&mut reader.line, addresses, patience)?;
        drop(bench);
        if let Some(Ok(found)) =
            answering.map(|address| connect(&with(rig, settings, Some(address))))
        {
            return Ok(found);
        }
    }
    Err(ReaderError::no_answer())
}

fn answering_address(line: &mut Line, addresses: &[u8], patience: Duration) -> Result<Option<u8>> {
    for &address in addresses {
        let request = line.frame(address, &pdu::short(pdu::READ_HOLDING, 0, 1));
        let exchange = line.exchange(request, patience)?;
        match exchange.answer {
            Answer::Frame(frame::Frame { address, .. }) if exchange.received != exchange.sent => {
                return Ok(Some(address));
            }
            _ => {}
        }
    }
    Ok(None)
}
