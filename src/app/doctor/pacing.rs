//! This module finds the delays that a Modbus reader or its serial server needs: one after connecting, and
//! one between requests.

use std::time::Duration;

use super::open_reader;
use crate::base::bounded::Bounded;
use crate::config::rig::{ReaderSection, Rig};
use crate::device::modbus::{Answer, pdu};

const CONNECT_DELAYS_MS: [u32; 5] = [0, 250, 500, 1000, MAX_CONNECT_DELAY_MS];
pub(super) const MAX_CONNECT_DELAY_MS: u32 = 2500;
const PAUSES_MS: [u32; 6] = [0, 10, 20, 50, 100, 250];
const REQUESTS_IN_A_ROW: usize = 5;
const ANSWER_TIMEOUT: Duration = Duration::from_millis(400);
/// How often each delay is tried. One lost answer must not be mistaken for the need for a longer delay.
const ATTEMPTS: usize = 2;

/// Returns `rig` with the shortest delays at which it works. They are never shorter than those of `stated`,
/// the rig that the user gave. A delay that the search itself has added may be shortened.
pub(super) fn with_shortest_delays(rig: Rig, stated: &Rig) -> Rig {
    let min_delay = stated.reader.connect_delay_ms.map(|ms| ms.0);
    let rig = shorten_delay(rig, min_delay, &CONNECT_DELAYS_MS, 1, |reader, ms| {
        reader.connect_delay_ms = ms.map(Bounded)
    });
    let min_pause = stated.reader.pause_ms.map(|ms| ms.0);
    shorten_delay(rig, min_pause, &PAUSES_MS, REQUESTS_IN_A_ROW, |reader, ms| {
        reader.pause_ms = ms.map(Bounded)
    })
}

/// Tries one kind of delay, from `min_ms` upwards, until `requests` requests in a row are answered. Returns
/// the rig unchanged if no delay works.
fn shorten_delay(
    rig: Rig,
    min_ms: Option<u32>,
    choices: &[u32],
    requests: usize,
    set: fn(&mut ReaderSection, Option<u32>),
) -> Rig {
    let min_ms = min_ms.unwrap_or(0);
    let longer = choices.iter().copied().filter(|&ms| ms > min_ms);
    let with_delay = |ms| {
        let mut candidate = rig.clone();
        set(&mut candidate.reader, Some(ms).filter(|&ms| ms > 0));
        candidate
    };
    let found = [min_ms]
        .into_iter()
        .chain(longer)
        .map(with_delay)
        .find(|candidate| answers_all(candidate, requests));
    found.unwrap_or(rig)
}

/// Whether `requests` requests in a row are answered, on a link that has just been opened.
fn answers_all(rig: &Rig, requests: usize) -> bool {
    let all_answered = || {
        // Wait for the longest pause, so that the previous attempt's last answer cannot make the reader miss
        // this attempt's first request.
        if !rig.reader.port.is_simulated() {
            std::thread::sleep(Duration::from_millis(PAUSES_MS[PAUSES_MS.len() - 1].into()));
        }
        let mut bench = open_reader(rig);
        let Some(reader) = bench.reader.annex_d() else { return true };
        (0..requests).all(|_| {
            let request =
                reader.line.frame(reader.line.address, &pdu::short(pdu::READ_HOLDING, 0, 1));
            reader
                .line
                .exchange(request, ANSWER_TIMEOUT)
                .is_ok_and(|exchange| matches!(exchange.answer, Answer::Frame(_)))
        })
    };
    (0..ATTEMPTS).any(|_| all_answered())
}
