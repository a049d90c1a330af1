//! Response times, and requests back to back.

use super::probe::{ATTEMPTS, Expected, Probe, Probed, Reply, Stop};
use crate::base::clock::milliseconds;
use crate::base::outcome::{Limit, Measurement};
use crate::base::text::{Text, label, text};
use crate::bench::CheckError;
use crate::device::modbus::pdu;
use crate::device::modbus::registers::TIME_BASE;
use crate::journal::Event;
use crate::rules::measurement::RESPONSE_TIME;

/// A line that loses the odd answer spoils a burst too, but not at the same place each time.
const MOST_BURSTS: usize = 40;

pub fn response_time(probe: &mut Probe<'_>) -> Probed<Text> {
    let at = probe.scratch()?;
    let kinds = [
        (label!("register read"), pdu::short(pdu::READ_HOLDING, TIME_BASE, 1)),
        (label!("tag read"), pdu::short(pdu::READ_HOLDING, 0, 6)),
        (label!("tag write"), pdu::short(pdu::WRITE_WORD, at, 0x1234)),
    ];
    let mut times = kinds.each_ref().map(|(kind, _)| ((*kind).to_owned(), Vec::new()));
    let mut slowest: Vec<Reply> = Vec::new();
    for _ in 0..probe.limits.timed_requests.0 {
        for ((_, request), (_, times)) in kinds.iter().zip(&mut times) {
            let reply = probe.ask(request, &Expected::Beginning(request[..1].to_vec(), 4))?;
            times.push(milliseconds(reply.exchange.elapsed));
            slowest.push(reply);
            slowest.sort_by_key(|reply| std::cmp::Reverse(reply.exchange.elapsed));
            slowest.truncate(2);
        }
    }
    let mut all: Vec<f64> = times.iter().flat_map(|(_, times)| times).copied().collect();
    all.sort_by(f64::total_cmp);
    probe.journal.log(Event::Responded { bench: probe.bench.index, times: times.into() })?;

    // As in the timing suite, the second slowest is the longest time that two requests confirm.
    let (judged, limit) = (&slowest[1], Limit::under(probe.limits.response_limit_ms.0));
    let time = milliseconds(judged.exchange.elapsed);
    probe.measurements.push(Measurement::new(RESPONSE_TIME, time, "ms").within(limit));
    probe.measurements.push(Measurement::new("median_response_time", all[all.len() / 2], "ms"));
    let message = text!(
        "answers take up to {time} ms (limit {bound})",
        time = format!("{time:.1}"),
        bound = limit.describe("ms")
    );
    match limit.admits(time) {
        true => Ok(message),
        false => Err(probe.defect(judged, message, &Expected::Exactly(judged.pdu.clone()))),
    }
}

pub fn burst(probe: &mut Probe<'_>) -> Probed<Text> {
    let (count, strays_before) = (probe.limits.burst.0, probe.line().stray_bytes);
    let mut first_misses = Vec::new();
    while let Some((number, defect)) = first_miss(probe, count)? {
        probe.require_life()?;
        if first_misses.ends_with(&[number; ATTEMPTS as usize - 1]) {
            return Err(defect);
        }
        first_misses.push(number);
        if first_misses.len() == MOST_BURSTS {
            return Err(CheckError::Unable(text!(
                "no burst was served whole, and each broke off elsewhere: the line or the reader loses answers"
            ))
            .into());
        }
    }
    if let strays @ 1.. = probe.line().stray_bytes - strays_before {
        probe.warnings.push(text!("{strays} stray bytes were skipped around the answers", strays));
    }
    if let lost @ 1.. = first_misses.len() {
        probe.warnings.push(text!("{lost} earlier bursts each lost an answer", lost));
    }
    Ok(text!("{count} requests back to back are served", count))
}

/// Sends one burst, up to the first request that is not served.
fn first_miss(probe: &mut Probe<'_>, count: u32) -> Probed<Option<(u32, Stop)>> {
    let words = (probe.specimen.memory.len() / 2).clamp(1, 4) as u16;
    let good = probe.read(pdu::READ_HOLDING, 0, words)?.1;
    for number in 1..=count {
        let exchange = probe.send(&good.request)?;
        if !exchange.is_answered_with(&good.pdu) {
            let message = text!(
                "request {number} of {count} back to back was not served, time after time",
                number,
                count
            );
            return Ok(Some((
                number,
                probe.defect_in(&exchange, message, &Expected::Exactly(good.pdu)),
            )));
        }
    }
    Ok(None)
}
