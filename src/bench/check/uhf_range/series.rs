//! This module makes the reads or writes of one UHF trial, and finds the lowest power at which the tag
//! answers.

use std::ops::Range;
use std::time::Duration;

use super::TrialConditions;
use crate::base::clock::milliseconds;
use crate::base::text::text;
use crate::bench::check::Tag;
use crate::bench::check::tag::{MAX_LINE_ATTEMPTS, MAX_TAG_ATTEMPTS, with_retries};
use crate::bench::{BenchResult, CheckError};
use crate::device::reader::{self, ReaderError};
use crate::format::JIMGA_SIZE;
use crate::rules::checks::UhfTest;

const WORD_BYTES: usize = 2;
/// The step, in bytes, of the search for an unlocked word. A tag may lock its memory in blocks of about
/// this size.
const WORD_SEARCH_STEP: usize = 8;
/// A write is retried for at least the time that the standard allows, even if the suite allows less.
const MIN_RETRY_TIME: Duration = Duration::from_secs(1);
/// A limit on the attempts at one write. The time limit is not enough if the reader refuses at once, or if
/// the clock does not advance.
const MAX_WRITE_ATTEMPTS: u32 = 1000;

/// The results of the reads or writes of one trial.
pub struct TrialSeries {
    pub successes: u32,
    /// The time of the slowest successful write.
    pub slowest_ms: Option<f64>,
    /// The lowest power at which the tag answers. It is `None` if the tag did not answer at the trial's
    /// power.
    pub threshold_dbm: Option<f64>,
}

impl TrialSeries {
    /// Makes the reads or writes, and finds the threshold power. Writes go to the offset `word`.
    pub(super) fn measure(
        tag: &mut Tag<'_>,
        conditions: &TrialConditions<'_>,
        word: usize,
    ) -> BenchResult<Self> {
        let mut series = Self { successes: 0, slowest_ms: None, threshold_dbm: None };
        for _ in 0..conditions.range.attempts.0 {
            tag.bench.fail_if_stopping()?;
            let has_worked =
                tag.at_power(conditions.transmission.power_dbm, |tag| match conditions.trial {
                    UhfTest::Read => tag.reads_its_data(),
                    UhfTest::Write => tag.write_a_word(word, conditions).map(|took| {
                        series.slowest_ms =
                            took.into_iter().chain(series.slowest_ms).reduce(f64::max);
                        took.is_some()
                    }),
                })?;
            series.successes += u32::from(has_worked);
        }
        series.threshold_dbm = tag.threshold_power(&conditions.powers)?;
        Ok(series)
    }

    pub(super) fn passes(&self, conditions: &TrialConditions<'_>) -> bool {
        self.successes == conditions.range.attempts.0
            && self.slowest_ms.is_none_or(|time| conditions.write_limit.allows(time))
    }
}

/// Turns a tag error into `None`. Here a tag that does not answer is a measurement, not an error.
fn none_if_silent<T>(result: reader::Result<T>) -> BenchResult<Option<T>> {
    match result {
        Err(ReaderError::Tag(_)) => Ok(None),
        result => Ok(Some(result?)),
    }
}

impl Tag<'_> {
    /// Runs `work` at this transmit power, and then restores the normal power.
    fn at_power<T>(&mut self, dbm: f64, work: impl FnOnce(&mut Self) -> T) -> T {
        let set = |tag: &mut Self, dbm| {
            tag.reader().transmitter().map(|transmitter| transmitter.lower_power(dbm))
        };
        set(self, Some(dbm));
        let result = work(self);
        set(self, None);
        result
    }

    fn reads_its_data(&mut self) -> BenchResult<bool> {
        let data = &self.memory.user[..self.memory.user.len().min(JIMGA_SIZE)];
        if data.is_empty() {
            return Err(CheckError::NotPossible(text!("the tag has no user memory")));
        }
        let read = with_retries(self.bench, MAX_TAG_ATTEMPTS, |reader| reader.read(0, data.len()));
        Ok(none_if_silent(read)?.is_some_and(|read| read == data))
    }

    /// Returns the lowest of these powers at which the tag answers.
    fn threshold_power(&mut self, powers: &[f64]) -> BenchResult<Option<f64>> {
        let (mut silent_below, mut answers_from) = (0, powers.len());
        while silent_below < answers_from {
            let middle = silent_below.midpoint(answers_from);
            let read = self.at_power(powers[middle], |tag| {
                with_retries(tag.bench, 1, |reader| reader.read(0, WORD_BYTES))
            });
            if none_if_silent(read)?.is_some() {
                answers_from = middle
            } else {
                silent_below = middle + 1
            }
        }
        Ok(powers.get(answers_from).copied())
    }

    /// Writes a new value to one word, and retries until the time limit. If the word then reads back
    /// correctly, returns the milliseconds that the writes took, without the pauses between requests.
    pub(super) fn write_a_word(
        &mut self,
        offset: usize,
        conditions: &TrialConditions<'_>,
    ) -> BenchResult<Option<f64>> {
        self.write_count = self.write_count.wrapping_add(1);
        let data =
            [self.memory.user[offset] ^ 0xA5, self.memory.user[offset + 1] ^ self.write_count];
        let retry_time =
            MIN_RETRY_TIME.max(Duration::from_secs_f64(conditions.range.write_limit_ms.0 / 1000.0));
        let (mut spent, mut lost) = (Duration::ZERO, 0);
        for _ in 0..MAX_WRITE_ATTEMPTS {
            self.reader().wire().take_span();
            let written = self.reader().write(offset, &data);
            let span = self.reader().wire().take_span();
            if matches!(written, Err(ReaderError::Line(_))) && lost < MAX_LINE_ATTEMPTS {
                lost += 1;
                continue;
            }
            // Only answers lost in a row show a broken link. A write may be repeated hundreds of times.
            lost = 0;
            spent += span.elapsed.saturating_sub(span.paused);
            if none_if_silent(written)?.is_some() {
                let actual = with_retries(self.bench, MAX_TAG_ATTEMPTS, |reader| {
                    reader.read(offset, WORD_BYTES)
                });
                return Ok(none_if_silent(actual)?
                    .filter(|actual| *actual == data)
                    .map(|_| milliseconds(spent)));
            }
            if spent >= retry_time || self.bench.prompter.is_stopping() {
                break;
            }
        }
        self.bench.fail_if_stopping().map(|()| None)
    }

    /// Returns the last word that is not locked. If that word holds data, overwriting it needs the
    /// operator's permission (ruling D17). Only a lock that the reader reports as a lock counts, because
    /// the tag may be too far away for any write.
    pub(super) fn writable_word(&mut self) -> BenchResult<Range<usize>> {
        let size = self.memory.user.len();
        let free = self.free_bytes();
        for end in (WORD_BYTES..=size).rev().step_by(WORD_SEARCH_STEP) {
            let word = end - WORD_BYTES..end;
            if !free.iter().any(|free| free.start <= word.start && word.end <= free.end) {
                self.bench.ask_permission_to_overwrite()?;
            }
            let (written, restored) =
                self.with_backup(word.clone(), |tag| tag.rewrite(word.clone()))?;
            if restored.map(|()| written)? != Err(ReaderError::Locked) {
                return Ok(word);
            }
        }
        Err(CheckError::Unresponsive(text!("no part of the tag can be written")))
    }
}
