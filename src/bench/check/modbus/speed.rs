//! These checks test the reader's response time, and its handling of requests that are sent back to back.

use super::tester::{CheckExit, Expected, MAX_ATTEMPTS, ReaderReply, ReaderTester, TesterResult};
use crate::base::clock::milliseconds;
use crate::base::outcome::{Limit, Measurement};
use crate::base::text::{Text, label, text};
use crate::bench::CheckError;
use crate::device::modbus::pdu;
use crate::device::modbus::registers::TIME_BASE;
use crate::journal::Event;
use crate::rules::measurement::RESPONSE_TIME;

/// How many bursts are tried. A line that sometimes loses an answer also breaks a burst, but not at the
/// same request each time.
const MAX_BURSTS: usize = 40;

pub fn response_time(tester: &mut ReaderTester<'_>) -> TesterResult<Text> {
    let word = tester.scratch()?;
    let kinds = [
        (label!("register read"), pdu::short(pdu::READ_HOLDING, TIME_BASE, 1)),
        (label!("tag read"), pdu::short(pdu::READ_HOLDING, 0, 6)),
        (label!("tag write"), pdu::short(pdu::WRITE_WORD, word, 0x1234)),
    ];
    let mut times = kinds.each_ref().map(|(kind, _)| ((*kind).to_owned(), Vec::new()));
    let mut slowest: Vec<ReaderReply> = Vec::new();
    for _ in 0..tester.limits.timed_requests.0 {
        for ((_, request), (_, times)) in kinds.iter().zip(&mut times) {
            let reply = tester.ask(request, &Expected::StartsWith(request[..1].to_vec(), 4))?;
            times.push(milliseconds(reply.exchange.elapsed));
            slowest.push(reply);
            slowest.sort_by_key(|reply| std::cmp::Reverse(reply.exchange.elapsed));
            slowest.truncate(2);
        }
    }
    let mut all: Vec<f64> = times.iter().flat_map(|(_, times)| times).copied().collect();
    all.sort_by(f64::total_cmp);
    tester.journal.log(Event::Responded { bench: tester.bench.index, times: times.into() })?;

    // As in the timing check, the second slowest is judged, so that one slow answer alone cannot fail the
    // reader.
    let (judged, limit) = (&slowest[1], Limit::under(tester.limits.response_limit_ms.0));
    let time = milliseconds(judged.exchange.elapsed);
    tester.measurements.push(Measurement::new(RESPONSE_TIME, time, "ms").within(limit));
    tester.measurements.push(Measurement::new("median_response_time", all[all.len() / 2], "ms"));
    let message = text!(
        "answers take up to {time} ms (limit {bound})",
        time = format!("{time:.1}"),
        bound = limit.describe("ms")
    );
    if limit.allows(time) {
        Ok(message)
    } else {
        Err(tester.defect(judged, message, &Expected::Exactly(judged.pdu.clone())))
    }
}

/// Checks requests that are sent back to back. The reader fails only if it misses the same request in
/// several bursts in a row.
pub fn burst(tester: &mut ReaderTester<'_>) -> TesterResult<Text> {
    let (count, strays_before) = (tester.limits.burst.0, tester.line().stray_bytes);
    let mut first_misses = Vec::new();
    while let Some((number, defect)) = first_miss(tester, count)? {
        tester.require_reader_answers()?;
        if first_misses.ends_with(&[number; MAX_ATTEMPTS as usize - 1]) {
            return Err(defect);
        }
        first_misses.push(number);
        if first_misses.len() == MAX_BURSTS {
            return Err(CheckError::NotPossible(text!(
                "every burst of requests lost an answer, but not always the same one: the line or the reader loses answers"
            ))
            .into());
        }
    }
    if let strays @ 1.. = tester.line().stray_bytes - strays_before {
        tester.warnings.push(text!("stray bytes skipped around the answers: {strays}", strays));
    }
    if let lost @ 1.. = first_misses.len() {
        tester
            .warnings
            .push(text!("bursts that were repeated because an answer was lost: {lost}", lost));
    }
    Ok(text!("{count} requests sent back to back are answered correctly", count))
}

/// Sends one burst, and stops at the first request that is not answered correctly. Returns that request's
/// number and its defect.
fn first_miss(tester: &mut ReaderTester<'_>, count: u32) -> TesterResult<Option<(u32, CheckExit)>> {
    let words = (tester.tag_facts.memory.len() / 2).clamp(1, 4) as u16;
    let good = tester.read(pdu::READ_HOLDING, 0, words)?.1;
    for number in 1..=count {
        let exchange = tester.send(&good.request)?;
        if !exchange.is_answered_with(&good.pdu) {
            let message = text!(
                "request {number} of {count} sent back to back was not answered correctly, several times in a row",
                number,
                count
            );
            return Ok(Some((
                number,
                tester.defect_in(&exchange, message, &Expected::Exactly(good.pdu)),
            )));
        }
    }
    Ok(None)
}
