//! This module verifies a rig with the reference tag, which is a tag that the lab knows to be good.
//!
//! This shows that the rig works before a sampled tag is failed. The tag's time and range are stored with each
//! check, and show over many lots whether the rig drifts.

use std::collections::BTreeSet;

use super::{Sitting, StepEnd};
use crate::base::check::{Check, CheckKind, CheckResult, Subject};
use crate::base::error::Result;
use crate::base::outcome::{Measurement, Outcome, Verdict};
use crate::base::tag::TagId;
use crate::base::text::{Text, label, text};
use crate::bench::check::{self, Tag, uhf_range};
use crate::bench::prompt::Action;
use crate::bench::{Bench, BenchResult, CheckError, plain};
use crate::config::suite::{Family, Stage, StageKind, Standard};
use crate::journal::{Event, ReferenceCheck};
use crate::rules::checks::UhfTest;
use crate::rules::measurement::{
    DISTANCE, OPERATION_TIME, THRESHOLD_POWER, TRIAL_GAP, WRITE_RANGE,
};
use crate::rules::stability;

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

/// What one check has measured on the reference tag.
#[derive(Default)]
struct ReferenceValues {
    tag: Option<TagId>,
    measurements: Vec<Measurement>,
}

impl ReferenceValues {
    /// Keeps these measurements of an outcome. The standard's limits are left out, because they are for
    /// sampled tags.
    fn keep(&mut self, outcome: &Outcome, names: &[&str]) {
        let wanted = outcome.measurements.iter().filter(|found| names.contains(&&*found.name));
        self.measurements.extend(wanted.map(|found| Measurement { limit: None, ..found.clone() }));
    }

    /// Keeps the threshold power of a UHF trial, with its distance. Returns whether the trial found one.
    fn keep_threshold(&mut self, outcome: &Outcome) -> bool {
        let has_threshold = outcome.value(THRESHOLD_POWER).is_some();
        if has_threshold {
            self.keep(outcome, &[THRESHOLD_POWER, DISTANCE]);
        }
        has_threshold
    }
}

/// Turns a test that cannot be made on this rig into `None`.
fn if_possible(tested: BenchResult<Outcome>) -> BenchResult<Option<Outcome>> {
    match tested {
        Err(CheckError::NotPossible(_)) => Ok(None),
        tested => tested.map(Some),
    }
}

fn require_pass(outcome: Outcome) -> BenchResult<()> {
    match outcome.verdict {
        Verdict::Pass => Ok(()),
        _ => {
            Err(CheckError::Rig(text!("with the reference tag, {found}", found = outcome.message)))
        }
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
        let mut values = ReferenceValues::default();
        let mut result = self.test_reference(bench, required, &mut values);
        for _ in 0..2 {
            if let Err(CheckError::WrongTag(reason) | CheckError::Unresponsive(reason)) = &result {
                bench.prompter.warn(reason.clone());
                self.ask_for_reference(bench);
                values = ReferenceValues::default();
                result = self.test_reference(bench, required, &mut values);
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
        let outcome = Outcome { measurements: values.measurements, ..outcome };
        self.log_with_values(bench, values.tag, outcome)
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

    /// Logs the outcome of a check of the rig in which no reference tag was measured.
    pub(super) fn log_rig_check(self, bench: &mut Bench, outcome: Outcome) -> Result<()> {
        self.log_with_values(bench, None, outcome)
    }

    fn log_with_values(
        self,
        bench: &mut Bench,
        tag: Option<TagId>,
        outcome: Outcome,
    ) -> Result<()> {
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
        let mut result = check.result(Subject::Bench(bench.index), tag, outcome);
        if !result.outcome.measurements.is_empty() {
            result = self.compare_with_earlier_lots(bench, result)?;
        }
        self.journal.log(Event::Checked(result))
    }

    /// Names the reader in the result, and adds a warning for each value that is out of control.
    fn compare_with_earlier_lots(
        self,
        bench: &mut Bench,
        mut result: CheckResult,
    ) -> Result<CheckResult> {
        result.outcome.measured_on = {
            let record = self.journal.record();
            let rig = record.rigs.get(bench.index);
            rig.map(|rig| stability::reader_name(rig, &record.rigs, record.simulated))
        };
        let earlier = self.journal.store().reference_checks()?;
        let check =
            ReferenceCheck { run: self.journal.run.clone(), time: jiff::Timestamp::now(), result };
        let signals = stability::signals_at(&earlier, &check);
        if !signals.is_empty() {
            bench.prompter.warn(text!(
                "The rig may have drifted: {signals}. The report will say so. You can pause now, and check the antenna, the cables and the reference tag.",
                signals = Text::clauses(&signals)
            ));
        }
        let mut result = check.result;
        result.outcome.warnings = signals;
        Ok(result)
    }

    /// Gives the reference tag the `required` tests, and measures whatever else costs little hand work.
    ///
    /// The value of a test that is not required decides nothing. But if the tag or the rig stops working
    /// during such a test, the rig is not verified.
    fn test_reference(
        self,
        bench: &mut Bench,
        required: ReferenceChecks,
        values: &mut ReferenceValues,
    ) -> BenchResult<()> {
        bench.fault = bench
            .fault
            .take()
            .or_else(|| check::modbus::reason_to_distrust(&self.journal.record(), bench.index));
        let mut tag = self.open_reference(bench)?;
        values.tag = tag.id;
        let memory = tag.memory.clone();
        let intact = self.prove_intact(&mut tag, &memory)?;
        let takes_writes = intact.written_at.is_some();
        require_pass(intact)?;
        if tag.bench.is_uhf() {
            self.test_uhf_range(&mut tag, required.uhf_range, values)?;
        }
        let (index, can_measure) = (tag.bench.index, takes_writes && !tag.bench.is_uhf());
        if required.timing {
            let outcome = check::timing::check(&mut tag, &self.suite.timing)?;
            values.keep(&outcome, &[OPERATION_TIME]);
            require_pass(self.log_reference_test(index, StageKind::Timing, outcome)?)?;
        } else if can_measure
            && let Some(outcome) = if_possible(check::timing::check(&mut tag, &self.suite.timing))?
        {
            values.keep(&outcome, &[OPERATION_TIME]);
        }
        if required.range || (can_measure && !tag.bench.has_spacers()) {
            let may_use_hands = self.may_use_hands(index);
            let tested = check::range::check_reference(&mut tag, &self.suite.range, may_use_hands);
            // If the reference tag's range cannot be measured here, no other tag's range can be either.
            let Some(outcome) = if_possible(tested)? else { return Ok(()) };
            values.keep(&outcome, &[WRITE_RANGE, TRIAL_GAP]);
            if required.range {
                require_pass(self.log_reference_test(index, StageKind::Range, outcome)?)?;
            }
        }
        Ok(())
    }

    /// Makes the `required` UHF trial, and measures the threshold power. The stand is moved for that alone
    /// only if the lab knows its reference tag's range, or in a rehearsal.
    fn test_uhf_range(
        self,
        tag: &mut Tag<'_>,
        required: Option<UhfTest>,
        values: &mut ReferenceValues,
    ) -> BenchResult<()> {
        let mut has_threshold = false;
        if let Some(trial) = required {
            let outcome = uhf_range::check_reference(tag, trial, &self.suite.uhf_range)?;
            has_threshold = values.keep_threshold(&outcome);
            require_pass(outcome)?;
        }
        let settings = &tag.bench.settings;
        let may_move_stand = self.suite.uses(Family::UhfRange)
            && (settings.reference_range_mm.is_some() || self.journal.record().is_rehearsal())
            && self.may_use_hands(tag.bench.index);
        if !has_threshold && may_move_stand {
            let tested = uhf_range::check(tag, UhfTest::Read, &self.suite.uhf_range);
            if let Some(outcome) = if_possible(tested)? {
                values.keep_threshold(&outcome);
            }
            tag.bench.close_the_gap();
        }
        Ok(())
    }

    /// Whether the operator may be asked for work that serves only the control chart. That is so until the
    /// bench has passed one check in this lot.
    fn may_use_hands(self, bench: usize) -> bool {
        let has_passed = |check: &CheckResult| {
            check.subject == Subject::Bench(bench) && check.verdict() == Verdict::Pass
        };
        !self.journal.record().rig_checks.iter().any(has_passed)
    }
}
