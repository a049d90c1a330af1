//! This module verifies a rig with the reference tag, which is a tag that the lab knows to be good.
//!
//! This shows that the rig works before a sampled tag is failed.

use std::collections::BTreeSet;

use super::{Sitting, StepEnd};
use crate::base::check::{Check, CheckKind, Subject};
use crate::base::error::Result;
use crate::base::outcome::{Outcome, Verdict};
use crate::base::text::{label, text};
use crate::bench::check::{self, Tag, uhf_range};
use crate::bench::prompt::Action;
use crate::bench::{Bench, BenchResult, CheckError, plain};
use crate::config::suite::{Stage, StageKind, Standard};
use crate::journal::Event;
use crate::rules::checks::UhfTest;

/// The checks that the reference tag must pass besides reading and writing, because sampled tags are
/// still due for them.
#[derive(Debug, Clone, Copy, Default)]
pub struct ReferenceChecks {
    pub timing: bool,
    pub range: bool,
    /// A UHF range test. It is required only after a sampled tag has failed it, because a sampled tag
    /// that passes already shows that the rig works.
    pub uhf_range: Option<UhfTest>,
}

impl ReferenceChecks {
    /// Whether these checks verify the rig for a stage.
    pub fn cover(self, stage: &Stage) -> bool {
        (self.timing || stage.kind != StageKind::Timing)
            && (self.range || stage.kind != StageKind::Range)
    }
}

impl Sitting<'_> {
    /// Asks the operator for the reference tag. If there is no operator, the tag on the reader is used.
    pub(super) fn ask_for_reference(self, bench: &mut Bench) {
        let text = if bench.is_uhf() {
            text!(
                "Put the lab's reference tag close to the antenna, with no other tag near it, then press Enter. (Use a working tag that is not in the sample.)"
            )
        } else {
            text!(
                "Put the lab's reference tag on the reader, with no spacer, then press Enter. (Use a working tag that is not in the sample.)"
            )
        };
        bench.close_the_gap();
        bench.prompter.ask_to_do(Action::PlaceReference, text);
    }

    /// Opens the tag on the reader, if it is allowed to be the reference tag.
    fn open_reference<'b>(self, bench: &'b mut Bench) -> BenchResult<Tag<'b>>
    where
        Self: 'b,
    {
        let tag = Tag::open(bench, self.journal, self.options)?;
        let Some(uid) = tag.id else {
            return Err(CheckError::Rig(text!(
                "the reader gives no serial number, but an inspection needs it to identify each tag by its UID"
            )));
        };
        if self.journal.record().evidence.is_sampled(uid) {
            return Err(CheckError::WrongTag(text!(
                "tag {uid} is in the sample, so it cannot be the reference",
                uid
            )));
        }
        if let Some(named) = tag.bench.settings.reference.filter(|&named| named != uid) {
            return Err(CheckError::WrongTag(text!(
                "the rig's reference tag is {named}, but the tag on the reader is {uid}",
                named,
                uid
            )));
        }
        if !self.journal.record().references.contains(&uid) {
            self.journal.log(Event::ReferenceShown { uid })?;
        }
        Ok(tag)
    }

    /// Tests the rig with the reference tag, and logs the result. If the rig does not work, the bench
    /// gets a fault.
    ///
    /// The tag should be on the reader already. If it is the wrong tag or does not answer, the operator
    /// is asked for it again, up to twice.
    pub(super) fn verify_rig(self, bench: &mut Bench, required: ReferenceChecks) -> Result<()> {
        let mut result = self.test_reference(bench, required);
        for _ in 0..2 {
            if let Err(CheckError::WrongTag(reason) | CheckError::Unresponsive(reason)) = &result {
                bench.prompter.warn(reason.clone());
                self.ask_for_reference(bench);
                result = self.test_reference(bench, required);
            }
        }
        let outcome = match result {
            Ok(()) => Outcome::new(Verdict::Pass, text!("the rig works with the reference tag")),
            Err(CheckError::Interrupted) => return Ok(()),
            Err(CheckError::Storage(error)) => return Err(error),
            Err(
                CheckError::Rig(reason)
                | CheckError::Unresponsive(reason)
                | CheckError::WrongTag(reason)
                | CheckError::NotPossible(reason),
            ) => {
                let message = text!("the rig could not be verified: {why}", why = &reason);
                bench.fault = Some(reason);
                Outcome::inconclusive(message)
            }
        };
        self.log_rig_check(bench, outcome)
    }

    /// Gives the reference tag the tests that sampled tags have failed (ruling D26). Each pair is a bench and
    /// the index of a stage.
    pub(super) fn confirm_failures(
        self,
        benches: &mut [Bench],
        awaited: &BTreeSet<(usize, usize)>,
    ) -> Result<StepEnd> {
        for bench in benches.iter_mut().filter(|bench| bench.fault.is_none()) {
            let is_awaited = |kind| {
                awaited.iter().any(|&(index, stage)| {
                    index == bench.index && self.suite.stages[stage].kind == kind
                })
            };
            let (timing, range) = (is_awaited(StageKind::Timing), is_awaited(StageKind::Range));
            if timing || range {
                bench.prompter.remark(text!("A tag fails time or range only if the reference tag passes the same test afterwards."));
                self.ask_for_reference(bench);
                self.verify_rig(bench, ReferenceChecks { timing, range, uhf_range: None })?;
            }
        }
        Ok(StepEnd::Progressed)
    }

    /// Logs whether the reference tag passed the test of a stage.
    fn log_reference_test(
        self,
        bench: usize,
        kind: StageKind,
        outcome: Outcome,
    ) -> Result<Outcome> {
        let passed = outcome.verdict == Verdict::Pass;
        let event = self.stage_of_kind(kind).map(|stage| Event::ReferenceTested {
            stage: stage.name.clone(),
            bench,
            passed,
        });
        self.journal.log_together(Vec::from_iter(event)).map(|()| outcome)
    }

    /// Logs the outcome of the rig's check.
    pub(super) fn log_rig_check(self, bench: &mut Bench, outcome: Outcome) -> Result<()> {
        plain::save_reader_info_and_trace(bench, self.journal, bench.fault.is_some())?;
        let id = format!("{}.rig", self.suite.name);
        let check = Check {
            kind: CheckKind::Rig,
            id: &id,
            title: label!("Rig, with the reference tag"),
            clause: if self.suite.standard == Standard::Db31 {
                "DB31/T365.1 8"
            } else {
                self.suite.standard.name()
            },
            rulings: &[],
        };
        self.journal.log(Event::Checked(check.result(Subject::Bench(bench.index), None, outcome)))
    }

    fn test_reference(self, bench: &mut Bench, required: ReferenceChecks) -> BenchResult<()> {
        bench.fault = bench
            .fault
            .take()
            .or_else(|| check::modbus::reason_to_distrust(&self.journal.record(), bench.index));
        let index = bench.index;
        let mut tag = self.open_reference(bench)?;
        let require_pass = |outcome: Outcome| match outcome.verdict {
            Verdict::Pass => Ok(()),
            _ => Err(CheckError::Rig(text!(
                "with the reference tag, {found}",
                found = outcome.message
            ))),
        };
        let memory = tag.memory.clone();
        require_pass(self.prove_intact(&mut tag, &memory)?)?;
        if let Some(uhf_test) = required.uhf_range {
            require_pass(uhf_range::check_reference(&mut tag, uhf_test, &self.suite.uhf_range)?)?;
        }
        if required.timing {
            let outcome = check::timing::check(&mut tag, &self.suite.timing)?;
            require_pass(self.log_reference_test(index, StageKind::Timing, outcome)?)?;
        }
        match required.range.then(|| check::range::check_reference(&mut tag, &self.suite.range)) {
            // If the reference tag's range cannot be measured here, no other tag's range can be either.
            None | Some(Err(CheckError::NotPossible(_))) => Ok(()),
            Some(outcome) => {
                require_pass(self.log_reference_test(index, StageKind::Range, outcome?)?)
            }
        }
    }
}
