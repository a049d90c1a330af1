//! These checks test a reader against ISO 21007-2 Annex D and clause 9. Here the reader is under test, not
//! the tag, so a wrong answer fails the reader.

mod bits;
mod exceptions;
mod expected;
mod framing;
mod hang;
mod list;
mod reconfigure;
mod registers;
mod silence;
mod speed;
mod tester;
mod words;

use std::collections::HashMap;
use std::time::Duration;

pub use reconfigure::restore_settings;

use self::list::{ANSWER_FORM, CheckRow, FIRST, LAST, NEEDED_BY_TAG_CHECKS, WITH_TAG, WRITE_WORDS};
use self::tester::{CheckExit, ReaderTester, TagFacts, TesterResult};
use super::Tag;
use super::power::describe_cache;
use crate::base::check::{Check, CheckResult, Subject};
use crate::base::error::Result;
use crate::base::outcome::{Limit, Measurement, Outcome, Verdict};
use crate::base::text::{Text, text};
use crate::bench::{Bench, BenchResult, CheckError};
use crate::config::suite::ModbusParameters;
use crate::device::modbus::Answer;
use crate::format::Options;
use crate::journal::{Event, Journal, Record};
use crate::rules::data_format::{TagImage, conforms_in_any_byte_order};

/// A number of words that any reader can handle in one request. The checks find out whether it can handle
/// more.
const SAFE_MAX_WORDS: u16 = 8;

fn rows() -> impl Iterator<Item = &'static CheckRow> {
    FIRST.iter().chain(ANSWER_FORM).chain(WITH_TAG).chain(LAST)
}

/// Returns all the Modbus checks, in the order in which they run.
pub fn checks() -> impl Iterator<Item = Check<'static>> {
    rows().map(|row| row.check)
}

/// Returns the reason why this reader's results for a tag cannot be trusted, if a Modbus check has found
/// one.
pub fn reason_to_distrust(record: &Record, bench: usize) -> Option<Text> {
    let failed = |id: &&str| record.checks.verdict(id, Subject::Bench(bench)) == Verdict::Fail;
    let has_cache = |result: &CheckResult| {
        result.subject == Subject::Bench(bench)
            && result.verdict() == Verdict::Fail
            && result.outcome.value(registers::CACHED_WORDS).is_some()
    };
    if record.checks.iter().any(has_cache) {
        return Some(describe_cache());
    }
    let check = NEEDED_BY_TAG_CHECKS.into_iter().find(failed)?;
    Some(text!("the reader failed {check}, which the tag checks depend on", check))
}

/// Runs all the Modbus checks on the bench's reader, and logs a result for each.
pub fn run(
    bench: &mut Bench,
    journal: &Journal,
    limits: ModbusParameters,
    options: &Options,
) -> Result<()> {
    let mut runner = CheckRunner { journal, limits, slowest: Duration::ZERO, done: HashMap::new() };
    let Some(reader) = bench.reader.annex_d() else {
        let outcome = Outcome::skipped(text!("the reader does not claim Annex D"));
        return rows().try_for_each(|row| runner.record(bench, row, outcome.clone(), None));
    };
    let claims = reader.claims;
    let run_result = runner.run_all(bench, options);
    if let Some(reader) = bench.reader.annex_d() {
        reader.claims = claims;
    }
    if let Err(check_error) = run_result {
        if let CheckError::Rig(fault) = &check_error {
            bench.fault = Some(fault.clone());
        }
        let outcome = check_error.into_outcome()?;
        let remaining: Vec<&CheckRow> =
            rows().filter(|row| !runner.done.contains_key(row.check.id)).collect();
        remaining
            .into_iter()
            .try_for_each(|row| runner.record(bench, row, outcome.clone(), None))?;
    }
    Ok(())
}

/// Runs the checks in order, and remembers which of them block later ones.
struct CheckRunner<'a> {
    journal: &'a Journal,
    limits: ModbusParameters,
    /// The longest time that the reader has taken to answer.
    slowest: Duration,
    /// The checks that have run, by id. Each has a blocker if the checks that depend on it cannot run.
    done: HashMap<&'static str, Option<Blocker>>,
}

/// A check whose result stops the checks that depend on it.
#[derive(Debug, Clone, Copy)]
struct Blocker {
    check: &'static str,
    /// True if the check failed, and false if it was inconclusive.
    failed: bool,
}

impl CheckRunner<'_> {
    fn run_all(&mut self, bench: &mut Bench, options: &Options) -> BenchResult<()> {
        let no_tag_facts = TagFacts::default();
        self.run_rows(bench, FIRST, &no_tag_facts, None)?;
        let blocker = FIRST.iter().find_map(|row| self.done[row.check.id]);
        if blocker.is_some() {
            return self.block_remaining(bench, blocker);
        }

        let claimed_max_words = set_max_words(bench, Some(SAFE_MAX_WORDS));
        let mut tag = match Tag::open(bench, self.journal, options) {
            Ok(tag) => tag,
            Err(check_error) => return self.handle_unreadable_tag(bench, check_error),
        };
        set_max_words(tag.bench, claimed_max_words);
        self.run_rows(tag.bench, ANSWER_FORM, &no_tag_facts, None)?;
        let mut tag_facts = facts_about(&tag);
        if let Some(free) = tag.scratch_for_reader_checks() {
            let restored = tag.test_in_scratch(free, |tag, free| {
                // Avoid locked blocks, which must not fail the reader. If no write works, the checks report
                // why.
                set_max_words(tag.bench, Some(SAFE_MAX_WORDS));
                let scratch = tag.writable_part(free.clone()).ok().flatten().unwrap_or(free);
                if tag.reader().last_write_was_slow() {
                    return Err(CheckError::NotPossible(text!(
                        "a write takes longer than the time-out, and the tag may be the cause; check the reader with another tag, or raise timeout_ms in the rig file"
                    )));
                }
                set_max_words(tag.bench, claimed_max_words);
                tag_facts.scratch = (scratch.start / 2) as u16..(scratch.end / 2) as u16;
                let ran = self.run_rows(tag.bench, WITH_TAG, &tag_facts, None);
                set_max_words(tag.bench, Some(SAFE_MAX_WORDS));
                ran.map(|()| Outcome::skipped(Text::default()))
            });
            set_max_words(tag.bench, claimed_max_words);
            restored?;
        } else {
            self.run_rows(tag.bench, WITH_TAG, &tag_facts, None)?;
        }
        self.run_rows(bench, LAST, &tag_facts, None)
    }

    /// Records each remaining check as not tried, because of `blocker`.
    fn block_remaining(&mut self, bench: &mut Bench, blocker: Option<Blocker>) -> BenchResult<()> {
        let remaining: Vec<&CheckRow> =
            rows().filter(|row| !self.done.contains_key(row.check.id)).collect();
        remaining.into_iter().try_for_each(|row| {
            self.run_rows(bench, std::slice::from_ref(row), &TagFacts::default(), blocker)
        })
    }

    /// Handles an error in reading the tag. If the reader repeated a malformed answer, that is recorded as
    /// its defect. Otherwise the error is returned.
    fn handle_unreadable_tag(
        &mut self,
        bench: &mut Bench,
        check_error: CheckError,
    ) -> BenchResult<()> {
        let malformed = bench
            .reader
            .annex_d()
            .and_then(|reader| reader.repeated_malformed_answer().cloned())
            .ok_or(check_error)?;
        let (row, no_tag_facts) = (&ANSWER_FORM[0], TagFacts::default());
        let outcome = self.outcome_of(bench, &no_tag_facts, |tester| {
            Err(framing::malformed_answer_defect(tester, &malformed))
        })?;
        let blocker = Some(Blocker { check: row.check.id, failed: true });
        self.record(bench, row, outcome, blocker)?;
        self.block_remaining(bench, blocker)
    }

    /// Runs these checks, except those that are blocked or already judged. `blocker_for_all` blocks all of
    /// them.
    fn run_rows(
        &mut self,
        bench: &mut Bench,
        rows: &[CheckRow],
        tag_facts: &TagFacts,
        blocker_for_all: Option<Blocker>,
    ) -> BenchResult<()> {
        for row in rows {
            let blocker = blocker_for_all.or_else(|| self.blocker_of(row));
            let outcome = match (self.stored_outcome(bench, row), blocker) {
                (Some(judged), _) => judged,
                (_, Some(Blocker { check, failed: true })) => Outcome {
                    stopped_by: Some(check.to_owned()),
                    ..Outcome::skipped(text!("not tried, because {check} failed", check))
                },
                (_, Some(Blocker { check, .. })) => Outcome::inconclusive(text!(
                    "not tried, because {check} is inconclusive",
                    check
                )),
                (None, None) => self.run_row(bench, row, tag_facts)?,
            };
            let usable = outcome.verdict <= Verdict::Pass
                || (row.check.id == "modbus.crc" && answers_are_usable(bench));
            let own = Blocker { check: row.check.id, failed: outcome.verdict == Verdict::Fail };
            self.record(bench, row, outcome, blocker.or((!usable).then_some(own)))?;
        }
        Ok(())
    }

    /// Returns what stops a check that this one needs, unless another check serves in its place.
    fn blocker_of(&self, row: &CheckRow) -> Option<Blocker> {
        let has_alternative = row.alternatives.iter().any(|other| self.done[other].is_none());
        row.needs.iter().find_map(|need| self.done[need]).filter(|_| !has_alternative)
    }

    /// Returns the verdict from an earlier sitting, if there is one. Such a check is not run again.
    fn stored_outcome(&self, bench: &Bench, row: &CheckRow) -> Option<Outcome> {
        let record = self.journal.record();
        let result = record.checks.get(row.check.id, Subject::Bench(bench.index))?;
        result.verdict().is_judged().then(|| result.outcome.clone())
    }

    fn run_row(
        &mut self,
        bench: &mut Bench,
        row: &CheckRow,
        tag_facts: &TagFacts,
    ) -> BenchResult<Outcome> {
        if let Some(uid) = tag_facts.id
            && let Ok(seen) = super::identify_tag(bench)
            && seen != uid
        {
            return Err(super::tag::swapped_error(uid, seen));
        }
        self.outcome_of(bench, tag_facts, |tester| hang::run_with_hang_detection(tester, row.run))
    }

    /// Runs a check with a new `ReaderTester`, and turns its result into an outcome.
    fn outcome_of(
        &mut self,
        bench: &mut Bench,
        tag_facts: &TagFacts,
        check: impl FnOnce(&mut ReaderTester<'_>) -> TesterResult<Text>,
    ) -> BenchResult<Outcome> {
        let (journal, limits, slowest) = (self.journal, self.limits, self.slowest);
        let (measurements, warnings) = (Vec::new(), Vec::new());
        let mut tester = ReaderTester {
            bench,
            journal,
            limits,
            tag_facts,
            can_write_words: matches!(self.done.get(WRITE_WORDS), Some(None)),
            requests: 0,
            measurements,
            warnings,
            slowest,
            bad_request: None,
        };
        let result = match check(&mut tester) {
            Err(defect @ CheckExit::Defect(..)) => tester.require_tag().and(Err(defect)),
            result => result,
        };
        let (message, frames, defects) = match result {
            Ok(message) => (message, Vec::new(), 0),
            Err(CheckExit::Defect(message, frames)) => (message, frames, 1),
            Err(CheckExit::Skip(reason)) => return Ok(Outcome::skipped(reason)),
            Err(CheckExit::CheckError(CheckError::NotPossible(reason))) => {
                return Ok(Outcome::inconclusive(reason));
            }
            Err(CheckExit::CheckError(check_error)) => return Err(check_error),
        };
        self.slowest = tester.slowest;
        tester.measurements.push(
            Measurement::new("wrong_answers", defects, "answers").within(Limit::at_most(0.0)),
        );
        tester.measurements.push(Measurement::new("requests", tester.requests, "requests"));
        Ok(Outcome {
            frames,
            warnings: tester.warnings,
            ..Outcome::measured(tester.measurements, message)
        })
    }

    /// Marks a check as done. Its outcome is logged, unless an earlier sitting has already judged it.
    fn record(
        &mut self,
        bench: &mut Bench,
        row: &CheckRow,
        outcome: Outcome,
        blocker: Option<Blocker>,
    ) -> Result<()> {
        self.done.insert(row.check.id, blocker);
        if self.stored_outcome(bench, row).is_some() {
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

/// Whether the reader's answers can be used although the CRC check failed. That is so if the CRC's bytes
/// are only swapped (ruling M3).
fn answers_are_usable(bench: &mut Bench) -> bool {
    let exchange =
        bench.reader.annex_d().map(|reader| reader.line.request(&tester::read_first_word()));
    matches!(exchange, Some(Ok(exchange)) if matches!(exchange.answer, Answer::Frame(_)))
}

/// Sets the limit on the words in one request, and returns the previous limit.
fn set_max_words(bench: &mut Bench, max_words: Option<u16>) -> Option<u16> {
    let claims = &mut bench.reader.annex_d()?.claims;
    std::mem::replace(&mut claims.max_words, max_words)
}

fn facts_about(tag: &Tag<'_>) -> TagFacts {
    // Decode without the UID, so that the signature and the serial number do not affect the result.
    let image = TagImage { id: None, ..tag.image() };
    let conforms = crate::format::decode(&image.memory.user, None, tag.options()).conforms();
    let has_right_byte_order =
        (conforms || conforms_in_any_byte_order(image, tag.options())).then_some(conforms);
    TagFacts {
        id: tag.id,
        memory: tag.memory.user.clone(),
        whole: tag.whole,
        readable_bytes: tag.readable_bytes,
        system_blocks_end: tag.system_blocks_end(),
        scratch: 0..0,
        has_right_byte_order,
    }
}
