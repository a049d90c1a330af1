//! This module runs the endurance test on a sampled tag, with the steps that only a lot has (ruling D25).

use std::ops::Range;

use super::Sitting;
use super::reference::ReferenceChecks;
use crate::base::check::Subject;
use crate::base::outcome::Outcome;
use crate::base::text::text;
use crate::bench::check::Tag;
use crate::bench::check::endurance::{self, Finding, LastWrite};
use crate::bench::{Bench, BenchResult, CheckError};
use crate::config::suite::Standard;
use crate::format::{Format, HISTORY_ZONES};

/// Bytes 161 to 256 of a DB31 tag: its history zones and its reserved zone.
const SERVICE_BYTES: Range<usize> = HISTORY_ZONES.start..256;

impl Sitting<'_> {
    pub(super) fn test_endurance(self, tag: &mut Tag<'_>, position: u32) -> BenchResult<Outcome> {
        let is_db31 = self.suite.standard == Standard::Db31;
        let had_unlocked_history = self.options.format == Some(Format::Db31)
            && self
                .journal
                .record()
                .evidence
                .enrolment(position)
                .is_some_and(|tag| !tag.history_locked);
        let last_write = LastWrite {
            service_bytes: if is_db31 { SERVICE_BYTES } else { 0..0 },
            unlocked: if had_unlocked_history { HISTORY_ZONES } else { 0..0 },
            may_lift: true,
        };
        match endurance::run(tag, &self.suite.endurance, Subject::Position(position), &last_write)?
        {
            Finding::Judged(outcome) => Ok(*outcome),
            Finding::TooManyRetries(retries) => {
                tag.bench.prompter.warn(text!(
                    "Tag {position}: {why}",
                    position,
                    why = retries.describe()
                ));
                self.require_no_retries(tag.bench, retries.reference_cycles())?;
                Ok(retries.failure())
            }
        }
    }

    /// Asks for the reference tag, and returns an error unless it makes these cycles with no retry.
    fn require_no_retries(self, bench: &mut Bench, cycles: u32) -> BenchResult<()> {
        self.ask_for_reference(bench);
        self.verify_rig(bench, ReferenceChecks::default())?;
        let tested = Tag::open(bench, self.journal, self.options).and_then(|mut tag| {
            if !tag.id.is_some_and(|id| self.journal.record().references.contains(&id)) {
                return Err(CheckError::WrongTag(text!("the tag was swapped during the test")));
            }
            endurance::require_no_retries(&mut tag, cycles)
        });
        match tested {
            Err(CheckError::Unresponsive(found)) => {
                Err(CheckError::Rig(text!("with the reference tag, {found}", found)))
            }
            tested => tested,
        }
    }
}
