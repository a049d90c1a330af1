//! ISO 21007-2 Annex D and clause 9. Here the reader is under test, so a bad answer fails it.

mod bits;
mod exceptions;
mod expected;
mod framing;
mod hang;
mod list;
mod probe;
mod reconfigure;
mod registers;
mod silence;
mod speed;
mod words;

use std::collections::HashMap;
use std::time::Duration;

pub use reconfigure::put_back;

use self::list::{ANSWER_FORM, FIRST, LAST, Row, TAG_CHECKS_REST_ON, WITH_TAG};
use self::probe::{Probe, Probed, Specimen, Stop};
use super::Tag;
use crate::base::check::{Check, Subject};
use crate::base::error::Result;
use crate::base::outcome::{Limit, Measurement, Outcome, Verdict};
use crate::base::text::{Text, text};
use crate::bench::{Attempted, Bench, CheckError};
use crate::config::suite::Modbus;
use crate::device::modbus::Answer;
use crate::format::Options;
use crate::journal::{Event, Journal, Record};
use crate::rules::data_format::{Image, reordered_by_the_reader};

/// A read size that any reader manages. The suite finds out whether it manages more.
const MODEST_WORDS: u16 = 8;

fn rows() -> impl Iterator<Item = &'static Row> {
    FIRST.iter().chain(ANSWER_FORM).chain(WITH_TAG).chain(LAST)
}

pub fn checks() -> impl Iterator<Item = Check<'static>> {
    rows().map(|row| row.check)
}

/// Why this reader's word on a tag cannot be trusted, if the suite has found a reason.
pub fn distrust(record: &Record, bench: usize) -> Option<Text> {
    let failed = |id: &&str| record.checks.verdict(id, Subject::Bench(bench)) == Verdict::Fail;
    let check = TAG_CHECKS_REST_ON.into_iter().find(failed)?;
    Some(text!("the reader failed {check}, on which the tag checks rest", check))
}

pub fn run(bench: &mut Bench, journal: &Journal, limits: Modbus, options: &Options) -> Result<()> {
    let mut suite = Progress { journal, limits, slowest: Duration::ZERO, done: HashMap::new() };
    let Some(reader) = bench.reader.annex_d() else {
        let outcome = Outcome::skipped(text!("the reader does not claim Annex D"));
        return rows().try_for_each(|row| suite.record(bench, row, outcome.clone(), None));
    };
    let claims = reader.claims;
    let ended = suite.run_all(bench, options);
    if let Some(reader) = bench.reader.annex_d() {
        reader.claims = claims;
    }
    if let Err(check_error) = ended {
        if let CheckError::Rig(fault) = &check_error {
            bench.down = Some(fault.clone());
        }
        let outcome = check_error.into_outcome()?;
        let left: Vec<&Row> = rows().filter(|row| !suite.done.contains_key(row.check.id)).collect();
        left.into_iter().try_for_each(|row| suite.record(bench, row, outcome.clone(), None))?;
    }
    Ok(())
}

struct Progress<'a> {
    journal: &'a Journal,
    limits: Modbus,
    slowest: Duration,
    /// Each check that has run, and what keeps others from resting on it.
    done: HashMap<&'static str, Option<Blocker>>,
}

#[derive(Debug, Clone, Copy)]
struct Blocker {
    check: &'static str,
    failed: bool,
}

impl Progress<'_> {
    fn run_all(&mut self, bench: &mut Bench, options: &Options) -> Attempted<()> {
        let nothing_known = Specimen::default();
        self.run_rows(bench, FIRST, &nothing_known, None)?;
        let blocker = FIRST.iter().find_map(|row| self.done[row.check.id]);
        if blocker.is_some() {
            return self.run_rest_blind(bench, blocker);
        }

        let stated = set_most_words(bench, Some(MODEST_WORDS));
        let mut tag = match Tag::open(bench, self.journal, options) {
            Ok(tag) => tag,
            Err(check_error) => return self.blame_a_misfit(bench, check_error),
        };
        set_most_words(tag.bench, stated);
        self.run_rows(tag.bench, ANSWER_FORM, &nothing_known, None)?;
        let mut specimen = specimen_of(&tag);
        if let Some(free) = tag.roomiest_scratch() {
            let restored = tag.test_in(free, |tag, free| {
                // A locked block must not fail the reader. If no write works, the checks will say why.
                set_most_words(tag.bench, Some(MODEST_WORDS));
                let scratch = tag.writable_part(free.clone()).ok().flatten().unwrap_or(free);
                set_most_words(tag.bench, stated);
                specimen.scratch = (scratch.start / 2) as u16..(scratch.end / 2) as u16;
                let ran = self.run_rows(tag.bench, WITH_TAG, &specimen, None);
                set_most_words(tag.bench, Some(MODEST_WORDS));
                ran.map(|()| Outcome::skipped(Text::default()))
            });
            set_most_words(tag.bench, stated);
            restored?;
        } else {
            self.run_rows(tag.bench, WITH_TAG, &specimen, None)?;
        }
        self.run_rows(bench, LAST, &specimen, None)
    }

    /// Gives each check that remains the reason why it cannot be tried.
    fn run_rest_blind(&mut self, bench: &mut Bench, blocker: Option<Blocker>) -> Attempted<()> {
        let left: Vec<&Row> = rows().filter(|row| !self.done.contains_key(row.check.id)).collect();
        left.into_iter().try_for_each(|row| {
            self.run_rows(bench, std::slice::from_ref(row), &Specimen::default(), blocker)
        })
    }

    /// The tag could not be read. That is the reader's defect if its answers broke Modbus.
    fn blame_a_misfit(&mut self, bench: &mut Bench, check_error: CheckError) -> Attempted<()> {
        let misfit = bench
            .reader
            .annex_d()
            .and_then(|reader| reader.repeated_malformed_answer().cloned())
            .ok_or(check_error)?;
        let (row, nothing_known) = (&ANSWER_FORM[0], Specimen::default());
        let outcome =
            self.outcome_of(bench, &nothing_known, |probe| Err(framing::misfit(probe, &misfit)))?;
        let blocker = Some(Blocker { check: row.check.id, failed: true });
        self.record(bench, row, outcome, blocker)?;
        self.run_rest_blind(bench, blocker)
    }

    fn run_rows(
        &mut self,
        bench: &mut Bench,
        rows: &[Row],
        specimen: &Specimen,
        all: Option<Blocker>,
    ) -> Attempted<()> {
        for row in rows {
            let blocker = all.or_else(|| row.needs.iter().find_map(|need| self.done[need]));
            let outcome = match (self.stored(bench, row), blocker) {
                (Some(judged), _) => judged,

                (_, Some(Blocker { check, failed: true })) => {
                    Outcome::skipped(text!("not tried, because {check} failed", check))
                }
                (_, Some(Blocker { check, .. })) => Outcome::inconclusive(text!(
                    "not tried, because {check} is inconclusive",
                    check
                )),
                (None, None) => self.run_row(bench, row, specimen)?,
            };
            let usable = outcome.verdict <= Verdict::Pass
                || (row.check.id == "modbus.crc" && readable(bench));
            let own = Blocker { check: row.check.id, failed: outcome.verdict == Verdict::Fail };
            self.record(bench, row, outcome, blocker.or((!usable).then_some(own)))?;
        }
        Ok(())
    }

    /// A verdict of an earlier sitting stands.
    fn stored(&self, bench: &Bench, row: &Row) -> Option<Outcome> {
        let record = self.journal.record();
        let result = record.checks.get(row.check.id, Subject::Bench(bench.index))?;
        result.verdict().is_judged().then(|| result.outcome.clone())
    }

    fn run_row(&mut self, bench: &mut Bench, row: &Row, specimen: &Specimen) -> Attempted<Outcome> {
        if let Some(uid) = specimen.id
            && let Ok(seen) = super::sight(bench)
            && seen != uid
        {
            return Err(super::tag::swapped(uid, seen));
        }
        self.outcome_of(bench, specimen, |probe| hang::watching_for_a_hang(probe, row.run))
    }

    fn outcome_of(
        &mut self,
        bench: &mut Bench,
        specimen: &Specimen,
        check: impl FnOnce(&mut Probe<'_>) -> Probed<Text>,
    ) -> Attempted<Outcome> {
        let (journal, limits, slowest) = (self.journal, self.limits, self.slowest);
        let (measurements, warnings) = (Vec::new(), Vec::new());
        let mut probe = Probe {
            bench,
            journal,
            limits,
            specimen,
            requests: 0,
            measurements,
            warnings,
            slowest,
            provocation: None,
        };
        let found = match check(&mut probe) {
            Err(defect @ Stop::Defect(..)) => probe.require_tag().and(Err(defect)),
            found => found,
        };
        let (message, frames, defects) = match found {
            Ok(message) => (message, Vec::new(), 0),
            Err(Stop::Defect(message, frames)) => (message, frames, 1),
            Err(Stop::Skip(why)) => return Ok(Outcome::skipped(why)),
            Err(Stop::CheckError(CheckError::Unable(why))) => {
                return Ok(Outcome::inconclusive(why));
            }
            Err(Stop::CheckError(check_error)) => return Err(check_error),
        };
        self.slowest = probe.slowest;
        probe.measurements.push(
            Measurement::new("wrong_answers", defects, "answers").within(Limit::at_most(0.0)),
        );
        probe.measurements.push(Measurement::new("requests", probe.requests, "requests"));
        Ok(Outcome {
            frames,
            warnings: probe.warnings,
            ..Outcome::measured(probe.measurements, message)
        })
    }

    fn record(
        &mut self,
        bench: &mut Bench,
        row: &Row,
        outcome: Outcome,
        blocker: Option<Blocker>,
    ) -> Result<()> {
        self.done.insert(row.check.id, blocker);
        if self.stored(bench, row).is_some() {
            return Ok(());
        }
        self.journal.trace(
            bench.index,
            bench.reader.wire().take_trace(),
            outcome.verdict > Verdict::Pass,
        );
        self.journal.log(Event::Checked(row.check.result(
            Subject::Bench(bench.index),
            None,
            outcome,
        )))
    }
}

/// Whether answers can be read in spite of their CRC, as those with its bytes swapped can (ruling M3).
fn readable(bench: &mut Bench) -> bool {
    let exchange = bench.reader.annex_d().map(|reader| reader.line.request(&probe::first_word()));
    matches!(exchange, Some(Ok(exchange)) if matches!(exchange.answer, Answer::Frame(_)))
}

/// Limits the words in one request, and returns the limit before.
fn set_most_words(bench: &mut Bench, most: Option<u16>) -> Option<u16> {
    let claims = &mut bench.reader.annex_d()?.claims;
    std::mem::replace(&mut claims.max_words, most)
}

fn specimen_of(tag: &Tag<'_>) -> Specimen {
    // Without the UID, so that the signature and the serial number play no part.
    let image = Image { id: None, ..tag.image() };
    let conforms = crate::format::decode(&image.memory.user, None, tag.options()).conforms();
    let in_order = (conforms || reordered_by_the_reader(image, tag.options())).then_some(conforms);
    Specimen {
        id: tag.id,
        memory: tag.memory.user.clone(),
        whole: tag.whole,
        readable: tag.readable,
        system_blocks_end: tag.system_blocks_end(),
        scratch: 0..0,
        in_order,
    }
}
