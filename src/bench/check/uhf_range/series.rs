//! The reads or writes of one trial, and the search for the least power at which the tag answers.

use std::ops::Range;
use std::time::Duration;

use super::Conditions;
use crate::base::clock::milliseconds;
use crate::base::text::text;
use crate::bench::check::Tag;
use crate::bench::check::tag::{LINE_ATTEMPTS, TAG_ATTEMPTS, persist};
use crate::bench::{Attempted, CheckError};
use crate::device::reader::{self, ReaderError};
use crate::format::JIMGA_SIZE;
use crate::rules::checks::UhfTest;

const WORD: usize = 2;
/// A tag may lock its memory in blocks of about this many bytes.
const BETWEEN_CANDIDATES: usize = 8;
/// A write is tried for as long as the standard allows, even under a suite that allows less.
const LEAST_PATIENCE: Duration = Duration::from_secs(1);
/// For a reader that refuses at once, or on a clock that stands still.
const MOST_TRIES: u32 = 1000;

pub struct Series {
    pub successes: u32,
    /// Of the writes that landed.
    pub slowest_ms: Option<f64>,
    /// `None` if the tag did not answer at the trial's power.
    pub threshold_dbm: Option<f64>,
}

impl Series {
    /// `word` is the offset that writes go to.
    pub(super) fn make(
        tag: &mut Tag<'_>,
        conditions: &Conditions<'_>,
        word: usize,
    ) -> Attempted<Self> {
        let mut series = Self { successes: 0, slowest_ms: None, threshold_dbm: None };
        for _ in 0..conditions.range.attempts.0 {
            tag.bench.unless_stopping()?;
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
        series.threshold_dbm = tag.threshold(&conditions.powers)?;
        Ok(series)
    }

    pub(super) fn passes(&self, conditions: &Conditions<'_>) -> bool {
        self.successes == conditions.range.attempts.0
            && self.slowest_ms.is_none_or(|time| conditions.write_limit.admits(time))
    }
}

/// The tag's silence is what is being measured, and no trouble.
fn unless_silent<T>(result: reader::Result<T>) -> Attempted<Option<T>> {
    match result {
        Err(ReaderError::Tag(_)) => Ok(None),
        result => Ok(Some(result?)),
    }
}

impl Tag<'_> {
    fn at_power<T>(&mut self, dbm: f64, work: impl FnOnce(&mut Self) -> T) -> T {
        let set = |tag: &mut Self, dbm| {
            tag.reader().transmitter().map(|transmitter| transmitter.lower_power(dbm))
        };
        set(self, Some(dbm));
        let found = work(self);
        set(self, None);
        found
    }

    fn reads_its_data(&mut self) -> Attempted<bool> {
        let data = &self.memory.user[..self.memory.user.len().min(JIMGA_SIZE)];
        if data.is_empty() {
            return Err(CheckError::Unable(text!("the tag has no user memory")));
        }
        let read = persist(self.bench, TAG_ATTEMPTS, |reader| reader.read(0, data.len()));
        Ok(unless_silent(read)?.is_some_and(|read| read == data))
    }

    /// The least of these powers at which it answers.
    fn threshold(&mut self, powers: &[f64]) -> Attempted<Option<f64>> {
        let (mut silent_below, mut answers_from) = (0, powers.len());
        while silent_below < answers_from {
            let middle = silent_below.midpoint(answers_from);
            let read = self.at_power(powers[middle], |tag| {
                persist(tag.bench, 1, |reader| reader.read(0, WORD))
            });
            if unless_silent(read)?.is_some() {
                answers_from = middle
            } else {
                silent_below = middle + 1
            }
        }
        Ok(powers.get(answers_from).copied())
    }

    /// Writes something new, for as long as a write may take. Gives the milliseconds that the reader
    /// spent on the air, if the word then reads back.
    pub(super) fn write_a_word(
        &mut self,
        offset: usize,
        conditions: &Conditions<'_>,
    ) -> Attempted<Option<f64>> {
        self.operations = self.operations.wrapping_add(1);
        let data =
            [self.memory.user[offset] ^ 0xA5, self.memory.user[offset + 1] ^ self.operations];
        let patience =
            LEAST_PATIENCE.max(Duration::from_secs_f64(conditions.range.write_limit_ms.0 / 1000.0));
        let (mut spent, mut lost) = (Duration::ZERO, 0);
        for _ in 0..MOST_TRIES {
            self.reader().wire().take_span();
            let written = self.reader().write(offset, &data);
            let span = self.reader().wire().take_span();
            if matches!(written, Err(ReaderError::Line(_))) && lost < LINE_ATTEMPTS {
                lost += 1;
                continue;
            }
            spent += span.elapsed.saturating_sub(span.paused);
            if unless_silent(written)?.is_some() {
                let held = persist(self.bench, TAG_ATTEMPTS, |reader| reader.read(offset, WORD));
                return Ok(unless_silent(held)?
                    .filter(|held| *held == data)
                    .map(|_| milliseconds(spent)));
            }
            if spent >= patience || self.bench.prompter.is_stopping() {
                break;
            }
        }
        self.bench.unless_stopping().map(|()| None)
    }

    /// The last that is not locked: a free one, or with leave one of the data (ruling D17). Only a
    /// lock that is named counts, since the tag may be too far away to write at all.
    pub(super) fn writable_word(&mut self) -> Attempted<Range<usize>> {
        let size = self.memory.user.len();
        let free = self.free_bytes();
        for end in (WORD..=size).rev().step_by(BETWEEN_CANDIDATES) {
            let word = end - WORD..end;
            if !free.iter().any(|free| free.start <= word.start && word.end <= free.end) {
                self.bench.ask_permission_to_overwrite()?;
            }
            let (took, restored) = self.backed_up(word.clone(), |tag| tag.rewrite(word.clone()))?;
            if restored.map(|()| took)? != Err(ReaderError::Locked) {
                return Ok(word);
            }
        }
        Err(CheckError::Unresponsive(text!("no part of the tag takes a write")))
    }
}
