//! Finds the waits that a Modbus reader or its serial server needs.

use std::time::Duration;

use super::open;
use crate::base::bounded::Bounded;
use crate::config::rig::{ReaderSection, Rig};
use crate::device::modbus::{Answer, pdu};

const CONNECT_DELAYS_MS: [u32; 5] = [0, 250, 500, 1000, LONGEST_CONNECT_DELAY_MS];
pub(super) const LONGEST_CONNECT_DELAY_MS: u32 = 2500;
const PAUSES_MS: [u32; 6] = [0, 10, 20, 50, 100, 250];
const IN_A_ROW: usize = 5;
const PATIENCE: Duration = Duration::from_millis(400);
/// A line that loses the odd answer must not be taken for one that needs a wait.
const TRIES: usize = 2;

/// The rig with the shortest waits at which it works. Those that it has are never shortened, unless
/// the search itself put them there.
pub(super) fn shortest_waits(rig: Rig, stated: &Rig) -> Rig {
    let least_delay = stated.reader.connect_delay_ms.map(|ms| ms.0);
    let rig = with_shortest(rig, least_delay, &CONNECT_DELAYS_MS, 1, |reader, ms| {
        reader.connect_delay_ms = ms.map(Bounded)
    });
    let least_pause = stated.reader.pause_ms.map(|ms| ms.0);
    with_shortest(rig, least_pause, &PAUSES_MS, IN_A_ROW, |reader, ms| {
        reader.pause_ms = ms.map(Bounded)
    })
}

/// Tries one wait from its `least` up, until so many `requests` in a row are answered.
fn with_shortest(
    rig: Rig,
    least: Option<u32>,
    choices: &[u32],
    requests: usize,
    set: fn(&mut ReaderSection, Option<u32>),
) -> Rig {
    let least = least.unwrap_or(0);
    let longer = choices.iter().copied().filter(|&ms| ms > least);
    let with_wait = |ms| {
        let mut trial = rig.clone();
        set(&mut trial.reader, Some(ms).filter(|&ms| ms > 0));
        trial
    };
    let found =
        [least].into_iter().chain(longer).map(with_wait).find(|trial| answers(trial, requests));
    found.unwrap_or(rig)
}

/// Whether so many requests in a row are answered, on a link that has just been opened.
fn answers(rig: &Rig, requests: usize) -> bool {
    let all_answered = || {
        // The last trial's answer must not count as the one before this trial's first request.
        if !rig.reader.port.is_simulated() {
            std::thread::sleep(Duration::from_millis(PAUSES_MS[PAUSES_MS.len() - 1].into()));
        }
        let mut bench = open(rig);
        let Some(reader) = bench.reader.annex_d() else { return true };
        (0..requests).all(|_| {
            let request =
                reader.line.frame(reader.line.address, &pdu::short(pdu::READ_HOLDING, 0, 1));
            reader
                .line
                .exchange(request, PATIENCE)
                .is_ok_and(|exchange| matches!(exchange.answer, Answer::Frame(_)))
        })
    };
    (0..TRIES).any(|_| all_answered())
}
