//! This module searches for the line settings and the address at which a reader answers.

use std::time::Duration;

use super::{open_reader, pacing};
use crate::base::bounded::Bounded;
use crate::bench::Bench;
use crate::config::rig::{Driver, ReaderSection, Rig};
use crate::device::link::{LineSettings, Parity};
use crate::device::modbus::pdu::exception::{GATEWAY_GOT_NO_ANSWER, GATEWAY_HAS_NO_PATH};
use crate::device::modbus::registers::PRESET_ADDRESS;
use crate::device::modbus::{Answer, Framing, Line, frame, pdu};
use crate::device::reader::{ReaderError, Result};

/// The baud rates to try, with the most likely first.
const BAUD_RATES: [u32; 9] = [9600, 19_200, 38_400, 115_200, 76_800, 57_600, 4800, 2400, 1200];
/// How long to wait for an answer when trying the usual settings.
const USUAL_SETTINGS_TIMEOUT: Duration = Duration::from_millis(100);
/// How long to wait for an answer when trying every address. A late answer is still received, while the next
/// address is tried.
const ADDRESS_SCAN_TIMEOUT: Duration = Duration::from_millis(20);

type FoundReader = (ReaderSection, Bench);
type SearchMethod<'a> = &'a dyn Fn(&Rig) -> Result<FoundReader>;

/// Finds the reader. The searches are tried in order from the quickest to the slowest.
pub(super) fn find(rigs: &[Rig], thorough: bool) -> Result<FoundReader> {
    let mut failure = ReaderError::no_answer();
    let searches: [SearchMethod<'_>; 4] =
        [&connect, &try_usual_settings, &try_after_delay, &|rig| try_every_address(rig, thorough)];
    for search in searches {
        for rig in rigs {
            match search(rig) {
                Ok((section, bench)) if section.driver == Driver::Modbus => {
                    drop(bench);
                    return connect(&pacing::with_shortest_delays(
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
                // A gateway's error tells the user more than "no answer" does.
                Err(error @ ReaderError::Line(_))
                    if failure == ReaderError::no_answer() && is_gateway_error(&error) =>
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

fn is_gateway_error(error: &ReaderError) -> bool {
    [GATEWAY_HAS_NO_PATH, GATEWAY_GOT_NO_ANSWER].map(ReaderError::unreachable).contains(error)
}

/// Tries the usual settings with a long delay after connecting. Some serial servers ignore requests for a
/// while after each connection.
fn try_after_delay(rig: &Rig) -> Result<FoundReader> {
    if rig.reader.driver != Driver::Modbus || !rig.reader.port.is_on_the_network() {
        return Err(ReaderError::no_answer());
    }
    let mut delayed = rig.clone();
    delayed.reader.connect_delay_ms = Some(Bounded(pacing::MAX_CONNECT_DELAY_MS));
    try_usual_settings(&delayed)
}

fn connect(rig: &Rig) -> Result<FoundReader> {
    let mut quick_rig = rig.clone();
    quick_rig.reader.timeout_ms = rig.reader.timeout_ms.or(Some(Bounded(400)));
    // Detect these again, because the values in the rig file may be the cause of the problem.
    (quick_rig.reader.dialect, quick_rig.reader.register_map, quick_rig.reader.echo) =
        (None, None, None);
    let mut bench = open_reader(&quick_rig);
    match bench.reader.connect() {
        Ok(()) | Err(ReaderError::Tag(_)) => Ok((rig.reader.clone(), bench)),
        Err(error) => Err(error),
    }
}

/// Returns the line settings to try, with the rig's own first. For a link that is not serial, the only item
/// is `None`.
fn line_choices(rig: &Rig) -> Vec<Option<LineSettings>> {
    let both_parities =
        |baud| [Parity::Even, Parity::None].map(|parity| Some(LineSettings::modbus(baud, parity)));
    let stated = rig.reader.is_serial().then(|| rig.reader.line_settings());
    let others = BAUD_RATES
        .into_iter()
        .flat_map(both_parities)
        .filter(|&other| stated.is_some() && other != stated);
    [stated].into_iter().chain(others).collect()
}

fn with_settings(rig: &Rig, settings: Option<LineSettings>, address: Option<u8>) -> Rig {
    let mut rig = rig.clone();
    if let Some(settings) = settings {
        (rig.reader.baud, rig.reader.parity) =
            (Some(Bounded(settings.baud)), Some(settings.parity));
    }
    rig.reader.address = address.map(|address| Bounded(address.into())).or(rig.reader.address);
    rig
}

fn try_usual_settings(rig: &Rig) -> Result<FoundReader> {
    if rig.reader.driver == Driver::Modbus {
        let mut addresses = vec![rig.reader.address(), PRESET_ADDRESS, 1];
        addresses.dedup();
        addresses.extend((rig.reader.modbus_framing() == Some(Framing::Tcp)).then_some(0xFF));
        return scan(rig, &line_choices(rig), &addresses, USUAL_SETTINGS_TIMEOUT);
    }
    for settings in line_choices(rig).into_iter().skip(1) {
        let mut quick_rig = with_settings(rig, settings, None);
        quick_rig.reader.timeout_ms = Some(Bounded(USUAL_SETTINGS_TIMEOUT.as_millis() as u32));
        if open_reader(&quick_rig).reader.connect().is_ok() {
            return connect(&with_settings(rig, settings, None));
        }
    }
    Err(ReaderError::no_answer())
}

fn try_every_address(rig: &Rig, thorough: bool) -> Result<FoundReader> {
    let lines = line_choices(rig);
    scan(
        rig,
        if thorough { &lines } else { &lines[..1] },
        &(1..=255).collect::<Vec<u8>>(),
        ADDRESS_SCAN_TIMEOUT,
    )
}

fn scan(
    rig: &Rig,
    lines: &[Option<LineSettings>],
    addresses: &[u8],
    timeout: Duration,
) -> Result<FoundReader> {
    for &settings in lines {
        let mut bench = open_reader(&with_settings(rig, settings, None));
        let Some(reader) = bench.reader.annex_d() else { break };
        let answering = answering_address(&mut reader.line, addresses, timeout)?;
        drop(bench);
        if let Some(Ok(found)) =
            answering.map(|address| connect(&with_settings(rig, settings, Some(address))))
        {
            return Ok(found);
        }
    }
    Err(ReaderError::no_answer())
}

fn answering_address(line: &mut Line, addresses: &[u8], timeout: Duration) -> Result<Option<u8>> {
    for &address in addresses {
        let request = line.frame(address, &pdu::short(pdu::READ_HOLDING, 0, 1));
        let exchange = line.exchange(request, timeout)?;
        match exchange.answer {
            Answer::Frame(frame::Frame { address, .. }) if exchange.received != exchange.sent => {
                return Ok(Some(address));
            }
            _ => {}
        }
    }
    Ok(None)
}
