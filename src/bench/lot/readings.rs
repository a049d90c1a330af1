//! This module runs a stage's test on each tag that is put on the reader, and logs the reading.

use std::collections::BTreeSet;
use std::sync::{Arc, Mutex};

use super::admission::AdmissionCheck;
use super::batch::{Admission, BatchRunner, TagTest};
use super::locking::{self, LockTestPlan};
use super::{Sitting, StepEnd};
use crate::base::error::Result;
use crate::base::outcome::{Outcome, Verdict};
use crate::base::sync::lock;
use crate::base::tag::Memory;
use crate::base::text::text;
use crate::bench::check::range::{self, RangeHistory};
use crate::bench::check::{self, Tag, uhf_range};
use crate::bench::{Bench, BenchResult, CheckError};
use crate::config::suite::{Stage, StageKind};
use crate::device::reader::ReaderError;
use crate::format;
use crate::input::today;
use crate::journal::{Enrolment, Event, Reading, TagLocation};
use crate::rules::agenda::Batch;
use crate::rules::checks::UhfTest;
use crate::rules::data_format;
use crate::rules::measurement::WRITE_RANGE;

/// The test of one stage, for a batch of tags.
struct StageTest<'a> {
    sitting: Sitting<'a>,
    stage: Arc<Stage>,
    /// Decides whether each tag may be tested now. Only the readings after an exposure have it.
    admission_check: Option<AdmissionCheck<'a>>,
    /// The tags that still have exposures to come. If blank, they need a test pattern.
    with_exposures_to_come: &'a BTreeSet<u32>,
    /// The ranges measured so far. Each bench has its own list, because each has its own antenna.
    experience: Vec<Mutex<RangeHistory>>,
}

impl<'a> Sitting<'a> {
    /// Asks for each tag of a batch, tests it and logs the reading.
    pub(super) fn read(
        self,
        mut benches: &mut [Bench],
        stage: &'a Stage,
        batch: &'a Batch,
    ) -> Result<StepEnd> {
        let bench_count = benches.len();
        let test_for = |stage: &'a Stage, round: Option<u32>| StageTest {
            sitting: self,
            stage: Arc::new(stage.clone()),
            admission_check: round.map(|number| AdmissionCheck::new(self, stage, number)),
            with_exposures_to_come: &batch.with_exposures_to_come,
            experience: (0..bench_count).map(|_| self.ranges_so_far(stage).into()).collect(),
        };
        let stage_test = test_for(stage, batch.round);
        if stage.kind == StageKind::Lock {
            benches = match locking::plan_lock_test(benches) {
                LockTestPlan::On(bench_that_can_lock) => bench_that_can_lock,
                LockTestPlan::Unanswered => return Ok(StepEnd::Postponed),
                LockTestPlan::LeftOut(outcome) => {
                    batch.tags.iter().try_for_each(|&position| {
                        stage_test.log(0, position, (*outcome).clone())
                    })?;
                    return Ok(StepEnd::Progressed);
                }
            };
        }
        if stage.kind == StageKind::Endurance {
            // One answer applies to all the benches.
            if let Err(refusal) = benches[0].ask_permission_to_wear() {
                return stage_test
                    .log(0, batch.tags[0], refusal.into_outcome()?)
                    .map(|()| StepEnd::Postponed);
            }
            let allowed = benches[0].settings.allowed.clone();
            benches.iter_mut().for_each(|bench| bench.settings.allowed.clone_from(&allowed));
        }
        if let Some(admission_check) = &stage_test.admission_check
            && let Some(step_end) = admission_check.check_chamber(&mut benches[0])?
        {
            return Ok(step_end);
        }
        let further: Vec<_> = batch
            .next_stages
            .keys()
            .map(|&index| test_for(&self.suite.stages[index], None))
            .collect();
        let mut runner = BatchRunner::new(self, stage.heading(), &stage_test, &batch.tags);
        runner.further = further
            .iter()
            .map(|test| test as &dyn TagTest)
            .zip(batch.next_stages.values())
            .collect();
        runner.need_measured_range.clone_from(&batch.need_measured_range);
        runner.run(benches)
    }

    /// Checks that the tag still holds its baseline data. Unless the suite is read-only, it also checks
    /// that the tag can be written.
    pub(super) fn prove_intact(self, tag: &mut Tag<'_>, baseline: &Memory) -> BenchResult<Outcome> {
        if self.suite.read_only {
            Ok(tag.compare_with(baseline))
        } else {
            tag.prove_intact(baseline)
        }
    }

    fn ranges_so_far(self, stage: &Stage) -> RangeHistory {
        let record = self.journal.record();
        let readings = record.evidence.stage(&stage.name).readings.values().flatten();
        RangeHistory::from_ranges(
            readings.filter_map(|reading| reading.outcome.value(WRITE_RANGE)).collect(),
        )
    }
}

impl StageTest<'_> {
    fn log(&self, bench: usize, position: u32, outcome: Outcome) -> Result<()> {
        // A failure with no measurement means that the tag does not answer. In a chamber it may recover.
        let has_died = outcome.measurements.is_empty() && !self.stage.in_chamber;
        let is_harmless = self.stage.kind.only_measures() || self.stage.kind == StageKind::Lock;
        let has_lost_data = !outcome.measurements.is_empty() && !is_harmless;
        let needs_reference =
            self.stage.kind.mean().is_some() && outcome.verdict == Verdict::Fail && !has_died;
        self.sitting.journal.log(Event::Tested(Reading {
            stage: self.stage.name.clone(),
            position,
            round: self
                .admission_check
                .as_ref()
                .map(|admission_check| admission_check.round.number),
            time: self.sitting.calendar.calendar(),
            is_damaged: outcome.verdict == Verdict::Fail && (has_died || has_lost_data),
            to_confirm_on: needs_reference.then_some(bench),
            outcome,
        }))
    }

    /// Returns the memory that the tag should hold. The tag is enrolled with its present memory if this
    /// is its first reading, or if a retest of its data was ordered.
    fn baseline(&self, tag: &mut Tag<'_>, position: u32) -> BenchResult<Memory> {
        let Sitting { journal, calendar, options, .. } = self.sitting;
        let expected = {
            let evidence = &journal.record().evidence;
            let data = self.sitting.stage_of_kind(StageKind::DataFormat);
            let retest =
                data.and_then(|data| evidence.stage(&data.name).retests_of(position).last());
            let enrolled = evidence.enrolment(position);
            let is_current = enrolled
                .is_some_and(|enrolled| retest.is_none_or(|retest| retest.order < enrolled.order));
            evidence
                .memory_before_exposure(&self.stage.name, position)
                .filter(|_| is_current || self.stage.kind != StageKind::Baseline)
        };
        if let Some(expected) = expected {
            return Ok(expected);
        }
        self.wipe_any_pattern(tag, position)?;
        // Every later stage depends on this reading, so an inconclusive one is not stored.
        let judged = data_format::judge(tag.image(), options, &[]);
        if judged.verdict == Verdict::Inconclusive {
            return Err(CheckError::NotPossible(judged.message));
        }
        let (id, data) =
            (tag.id.ok_or_else(|| CheckError::from(ReaderError::no_tag()))?, tag.decoded());
        let history_locked = check::lock::history_is_locked(tag)?;
        // A tag with too little power can seem to have a small memory, or to be locked.
        let has_good_data = judged.verdict == Verdict::Pass
            || (format::is_blank(&tag.memory.user)
                && data_format::judge_unissued(tag.image(), options).verdict == Verdict::Pass);
        if tag.bench.is_pass_only && (history_locked || !has_good_data) {
            return Err(CheckError::NotPossible(judged.message));
        }
        let enrolment = Enrolment {
            history_locked,
            time: calendar.calendar(),
            day: Some(today()),
            id,
            memory: tag.memory.clone(),
            whole: tag.whole,
            package: data.package(),
            un_number: data.un_number(),
        };
        journal.log(Event::Enrolled { position, tag: enrolment })?;
        Ok(tag.memory.clone())
    }

    /// Returns the offset at which the baseline wrote, if the tag has been sent to an exposure since then. A
    /// baseline that is repeated after that cannot choose other bytes (ruling D25).
    fn written_by_baseline(&self, position: u32) -> Option<usize> {
        let evidence = &self.sitting.journal.record().evidence;
        let stages = self.sitting.suite.stages.iter();
        let first_exposure = stages
            .filter(|stage| stage.kind == StageKind::Exposure)
            .flat_map(|stage| &evidence.stage(&stage.name).rounds)
            .filter(|round| round.tags.contains(&position))
            .map(|round| round.opened)
            .min()?;
        let baseline = self.sitting.stage_of_kind(StageKind::Baseline)?;
        let readings = evidence.stage(&baseline.name).readings.get(&position)?;
        let before = readings.iter().rev().filter(|reading| reading.order < first_exposure);
        before.chain(readings).find_map(|reading| reading.outcome.written_at)
    }

    fn wipe_any_pattern(&self, tag: &mut Tag<'_>, position: u32) -> BenchResult<()> {
        let blank = {
            let evidence = &self.sitting.journal.record().evidence;
            let patterned =
                evidence.enrolment(position).filter(|_| evidence.patterns.contains_key(&position));
            patterned.map(|tag| tag.memory.user.clone())
        };
        blank.map_or(Ok(()), |blank| tag.erase_pattern(position, blank))
    }

    fn measure_range(&self, tag: &mut Tag<'_>, position: u32) -> BenchResult<Outcome> {
        let Sitting { journal, suite, .. } = self.sitting;
        if !tag.bench.has_spacers() {
            return range::check(tag, &suite.range);
        }
        let expected = journal.record().evidence.expected_memory(position);
        if tag.bench.may_have_low_power() && expected.is_none_or(|expected| expected != tag.memory)
        {
            return Err(CheckError::Unresponsive(text!(
                "the tag's memory cannot be read completely across the gap"
            )));
        }
        range::check_by_spacers(tag, &suite.range, &mut lock(&self.experience[tag.bench.index]))
    }

    /// Writes or removes a blank tag's test pattern as needed, while the tag is still on the reader.
    fn update_pattern(
        &self,
        bench: &mut Bench,
        position: u32,
        is_working: bool,
    ) -> BenchResult<()> {
        let Sitting { journal, options, .. } = self.sitting;
        let (blank, has_pattern) = {
            let evidence = &journal.record().evidence;
            let enrolled = evidence.enrolment(position).map(|tag| tag.memory.user.clone());
            (
                enrolled.filter(|memory| format::is_blank(memory)),
                evidence.patterns.contains_key(&position),
            )
        };
        let needs_pattern = is_working && self.with_exposures_to_come.contains(&position);
        let Some(blank) = blank.filter(|_| needs_pattern != has_pattern) else { return Ok(()) };
        let mut tag = Tag::open(bench, journal, options)?;
        let is_the_same_tag = tag.id == journal.record().evidence.id_at(position);
        if !is_the_same_tag {
            Ok(())
        } else if needs_pattern {
            tag.write_pattern(position)
        } else {
            tag.erase_pattern(position, blank)
        }
    }
}

impl TagTest for StageTest<'_> {
    fn stage(&self) -> Option<&Arc<Stage>> {
        Some(&self.stage)
    }

    fn admit(&self, bench: &mut Bench, position: u32, tray: &[u32]) -> Result<Admission> {
        self.admission_check.as_ref().map_or(Ok(Admission::Test), |admission_check| {
            admission_check.admit(bench, position, tray)
        })
    }

    fn log_found_on_reader(&self, positions: &[u32]) -> Result<()> {
        self.admission_check.as_ref().map_or(Ok(()), |admission_check| {
            admission_check.log_location(positions, TagLocation::OnAReader)
        })
    }

    fn log_missed_exposure(&self, position: u32) -> Result<()> {
        self.admission_check.as_ref().map_or(Ok(()), |admission_check| {
            admission_check.log_location(&[position], TagLocation::LeftBehind)
        })
    }

    fn test(&self, tag: &mut Tag<'_>, position: u32) -> BenchResult<Outcome> {
        use StageKind::*;
        let suite = self.sitting.suite;
        match self.stage.kind {
            Timing => check::timing::check(tag, &suite.timing),
            Range => self.measure_range(tag, position),
            Lock => {
                // A pattern in a locked block could never be wiped.
                self.wipe_any_pattern(tag, position)?;
                check::lock::check(tag)
            }
            Endurance => self.sitting.test_endurance(tag, position),
            UhfRead => uhf_range::check(tag, UhfTest::Read, &suite.uhf_range),
            UhfWrite => uhf_range::check(tag, UhfTest::Write, &suite.uhf_range),
            Baseline | Exposure => {
                let baseline = self.baseline(tag, position)?;
                match self.written_by_baseline(position) {
                    offset @ Some(_) => tag.prove_intact_at(&baseline, offset),
                    None => self.sitting.prove_intact(tag, &baseline),
                }
            }
            Conditioning | DataFormat | Size | Visual | Colour | Observation | Declaration
            | Room => Err(CheckError::NotPossible(text!("this stage has no test on a reader"))),
        }
    }

    fn record(&self, bench: &mut Bench, position: u32, outcome: Outcome) -> Result<()> {
        let (verdict, has_answered) = (outcome.verdict, !outcome.measurements.is_empty());
        self.log(bench.index, position, outcome)?;
        if verdict == Verdict::Fail && !has_answered && !self.stage.in_chamber {
            let id = self.sitting.journal.record().evidence.id_at(position);
            return check::give_up_restoring(self.sitting.journal, id);
        }
        let is_working = verdict == Verdict::Pass || self.stage.kind.only_measures();
        // After a search with spacers, the tag is at the limit of its range. After a trial at the limit,
        // it has already been removed.
        let is_in_reach = !self.stage.kind.sets_a_gap() || bench.gap_by_hand == 0;
        // Only a storage error matters here. After any other error, the agenda asks for the tag again.
        match (verdict.is_settled() && has_answered && is_in_reach)
            .then(|| self.update_pattern(bench, position, is_working))
        {
            Some(Err(CheckError::Storage(error))) => Err(error),
            _ => Ok(()),
        }
    }
}
