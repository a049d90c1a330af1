//! What a stage does to each tag on the reader, and what it records.

use std::collections::BTreeSet;
use std::sync::{Arc, Mutex};

use super::admission::Doorway;
use super::locking::{self, Locking};
use super::sweep::{Admission, Sweep, Test};
use super::{Ended, Sitting};
use crate::base::check::Subject;
use crate::base::error::Result;
use crate::base::outcome::{Outcome, Verdict};
use crate::base::sync::lock;
use crate::base::tag::Memory;
use crate::base::text::text;
use crate::bench::check::range::{self, Experience};
use crate::bench::check::{self, Tag, uhf_range};
use crate::bench::{Attempted, Bench, CheckError};
use crate::config::suite::{Stage, StageKind};
use crate::device::reader::ReaderError;
use crate::format;
use crate::input::today;
use crate::journal::{Enrolment, Event, Reading, Whereabouts};
use crate::rules::agenda::Batch;
use crate::rules::checks::UhfTest;
use crate::rules::data_format;
use crate::rules::measurement::WRITE_RANGE;

struct Readings<'a> {
    sitting: Sitting<'a>,
    stage: Arc<Stage>,
    /// For the readings that follow an exposure.
    doorway: Option<Doorway<'a>>,
    with_exposures_to_come: &'a BTreeSet<u32>,
    /// By bench, as each has its own antenna.
    experience: Vec<Mutex<Experience>>,
}

impl<'a> Sitting<'a> {
    pub(super) fn read(
        self,
        mut benches: &mut [Bench],
        stage: &'a Stage,
        batch: &'a Batch,
    ) -> Result<Ended> {
        let count = benches.len();
        let readings_at = |stage: &'a Stage, round: Option<u32>| Readings {
            sitting: self,
            stage: Arc::new(stage.clone()),
            doorway: round.map(|number| Doorway::new(self, stage, number)),
            with_exposures_to_come: &batch.with_exposures_to_come,
            experience: (0..count).map(|_| self.ranges_so_far(stage).into()).collect(),
        };
        let readings = readings_at(stage, batch.round);
        if stage.kind == StageKind::Lock {
            benches = match locking::benches_for(benches) {
                Locking::On(able) => able,
                Locking::Unanswered => return Ok(Ended::PutOff),
                Locking::LeftOut(why) => {
                    batch
                        .tags
                        .iter()
                        .try_for_each(|&position| readings.log(position, (*why).clone()))?;
                    return Ok(Ended::Advanced);
                }
            };
        }
        if stage.kind == StageKind::Endurance {
            // One answer serves all the benches.
            if let Err(refused) = benches[0].ask_permission_to_wear() {
                return readings
                    .log(batch.tags[0], refused.into_outcome()?)
                    .map(|()| Ended::PutOff);
            }
            let allowed = benches[0].facts.allowed.clone();
            benches.iter_mut().for_each(|bench| bench.facts.allowed.clone_from(&allowed));
        }
        if let Some(doorway) = &readings.doorway
            && let Some(ended) = doorway.check_chamber(&mut benches[0])?
        {
            return Ok(ended);
        }
        let further: Vec<_> = batch
            .further
            .keys()
            .map(|&index| readings_at(&self.suite.stages[index], None))
            .collect();
        let mut sweep = Sweep::new(self, stage.heading(), &readings, &batch.tags);
        sweep.further =
            further.iter().map(|test| test as &dyn Test).zip(batch.further.values()).collect();
        sweep.need_a_distance.clone_from(&batch.need_a_distance);
        sweep.work_through(benches)
    }

    pub(super) fn prove_intact(self, tag: &mut Tag<'_>, baseline: &Memory) -> Attempted<Outcome> {
        if self.suite.read_only {
            Ok(tag.compare_with(baseline))
        } else {
            tag.prove_intact(baseline)
        }
    }

    fn ranges_so_far(self, stage: &Stage) -> Experience {
        let record = self.journal.record();
        let readings = record.evidence.stage(&stage.name).readings.values().flatten();
        Experience::from_ranges(
            readings.filter_map(|reading| reading.outcome.value(WRITE_RANGE)).collect(),
        )
    }
}

impl Readings<'_> {
    fn log(&self, position: u32, outcome: Outcome) -> Result<()> {
        // A failure with no measurement is a tag that does not answer. In a chamber it may recover.
        let has_died = outcome.measurements.is_empty() && !self.stage.in_chamber;
        let is_harmless = self.stage.kind.only_measures() || self.stage.kind == StageKind::Lock;
        let has_lost_data = !outcome.measurements.is_empty() && !is_harmless;
        self.sitting.journal.log(Event::Tested(Reading {
            stage: self.stage.name.clone(),
            position,
            round: self.doorway.as_ref().map(|doorway| doorway.round.number),
            at: self.sitting.calendar.calendar(),
            spoilt: outcome.verdict == Verdict::Fail && (has_died || has_lost_data),
            outcome,
        }))
    }

    /// What the tag should hold. That is taken from it now if this is its first reading, or if
    /// its data is to be retested.
    fn baseline(&self, tag: &mut Tag<'_>, position: u32) -> Attempted<Memory> {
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
                .expected_memory(position)
                .filter(|_| is_current || self.stage.kind != StageKind::Baseline)
        };
        if let Some(expected) = expected {
            return Ok(expected);
        }
        self.wipe_any_pattern(tag, position)?;
        // Every later stage rests on this reading, so one that is in doubt is not kept.
        let judged = data_format::judge(tag.image(), options, &[]);
        if judged.verdict == Verdict::Inconclusive {
            return Err(CheckError::Unable(judged.message));
        }
        let (id, data) =
            (tag.id.ok_or_else(|| CheckError::from(ReaderError::no_tag()))?, tag.decoded());
        let history_locked = check::lock::history_is_locked(tag)?;
        // With too little power a tag can seem small, or locked.
        let is_sound = judged.verdict == Verdict::Pass
            || (format::is_blank(&tag.memory.user)
                && data_format::judge_unissued(tag.image(), options).verdict == Verdict::Pass);
        if tag.bench.is_tentative && (history_locked || !is_sound) {
            return Err(CheckError::Unable(judged.message));
        }
        let enrolment = Enrolment {
            history_locked,
            at: calendar.calendar(),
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

    fn wipe_any_pattern(&self, tag: &mut Tag<'_>, position: u32) -> Attempted<()> {
        let blank = {
            let evidence = &self.sitting.journal.record().evidence;
            let patterned =
                evidence.enrolment(position).filter(|_| evidence.patterns.contains_key(&position));
            patterned.map(|tag| tag.memory.user.clone())
        };
        blank.map_or(Ok(()), |blank| tag.wipe_pattern(position, blank))
    }

    fn measure_range(&self, tag: &mut Tag<'_>, position: u32) -> Attempted<Outcome> {
        let Sitting { journal, suite, .. } = self.sitting;
        if !tag.bench.has_spacers() {
            return range::check(tag, &suite.range);
        }
        let expected = journal.record().evidence.expected_memory(position);
        if tag.bench.may_be_at_the_edge() && expected.is_none_or(|expected| expected != tag.memory)
        {
            return Err(CheckError::Unresponsive(text!(
                "the tag does not read whole across the gap"
            )));
        }
        range::check_by_spacers(tag, &suite.range, &mut lock(&self.experience[tag.bench.index]))
    }

    /// While the tag is still down: a blank one gets its test pattern, or is rid of it.
    fn settle_pattern(&self, bench: &mut Bench, position: u32, is_sound: bool) -> Attempted<()> {
        let Sitting { journal, options, .. } = self.sitting;
        let (blank, has_pattern) = {
            let evidence = &journal.record().evidence;
            let enrolled = evidence.enrolment(position).map(|tag| tag.memory.user.clone());
            (
                enrolled.filter(|memory| format::is_blank(memory)),
                evidence.patterns.contains_key(&position),
            )
        };
        let needs_pattern = is_sound && self.with_exposures_to_come.contains(&position);
        let Some(blank) = blank.filter(|_| needs_pattern != has_pattern) else { return Ok(()) };
        let mut tag = Tag::open(bench, journal, options)?;
        let is_the_same_tag = tag.id == journal.record().evidence.id_at(position);
        match is_the_same_tag {
            false => Ok(()),
            true if needs_pattern => tag.write_pattern(position),
            true => tag.wipe_pattern(position, blank),
        }
    }
}

impl Test for Readings<'_> {
    fn stage(&self) -> Option<&Arc<Stage>> {
        Some(&self.stage)
    }

    fn admit(&self, bench: &mut Bench, position: u32, company: &[u32]) -> Result<Admission> {
        self.doorway
            .as_ref()
            .map_or(Ok(Admission::Test), |doorway| doorway.admit(bench, position, company))
    }

    fn found_lying(&self, positions: &[u32]) -> Result<()> {
        self.doorway
            .as_ref()
            .map_or(Ok(()), |doorway| doorway.locate(positions, Whereabouts::OnAReader))
    }

    fn left_behind(&self, position: u32) -> Result<()> {
        self.doorway
            .as_ref()
            .map_or(Ok(()), |doorway| doorway.locate(&[position], Whereabouts::LeftBehind))
    }

    fn test(&self, tag: &mut Tag<'_>, position: u32) -> Attempted<Outcome> {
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
            Endurance => {
                check::endurance::check(tag, &suite.endurance, Subject::Position(position))
            }
            UhfRead => uhf_range::check(tag, UhfTest::Read, &suite.uhf_range),
            UhfWrite => uhf_range::check(tag, UhfTest::Write, &suite.uhf_range),
            Baseline | Exposure => {
                let baseline = self.baseline(tag, position)?;
                self.sitting.prove_intact(tag, &baseline)
            }
            Conditioning | DataFormat | Size | Visual | Colour | Observation | Declaration
            | Room => Err(CheckError::Unable(text!("this stage has no test on a reader"))),
        }
    }

    fn record(&self, bench: &mut Bench, position: u32, outcome: Outcome) -> Result<()> {
        let (verdict, has_answered) = (outcome.verdict, !outcome.measurements.is_empty());
        self.log(position, outcome)?;
        if verdict == Verdict::Fail && !has_answered && !self.stage.in_chamber {
            let id = self.sitting.journal.record().evidence.id_at(position);
            return check::write_off(self.sitting.journal, id);
        }
        let is_sound = verdict == Verdict::Pass || self.stage.kind.only_measures();
        // After a search by spacers the tag lies at the edge of its range, and after a trial it is gone.
        let is_in_reach = !self.stage.kind.sets_a_gap() || bench.gap_by_hand == 0;
        // Whatever goes wrong here, the agenda brings the tag back for it.
        match (verdict.is_settled() && has_answered && is_in_reach)
            .then(|| self.settle_pattern(bench, position, is_sound))
        {
            Some(Err(CheckError::Storage(error))) => Err(error),
            _ => Ok(()),
        }
    }
}
