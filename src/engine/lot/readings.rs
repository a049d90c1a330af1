//! What a stage does to each tag on the reader, and what it records.

use std::collections::BTreeSet;
use std::sync::Mutex;

use jiff::Timestamp;

use super::tray::{Admission, Test, Tray};
use super::{Ended, Sitting};
use crate::base::error::Result;
use crate::base::outcome::{Outcome, Subject, Verdict};
use crate::base::sync::lock;
use crate::base::tag::Memory;
use crate::base::text::text;
use crate::config::suite::{Stage, StageKind};
use crate::device::reader::ReaderError;
use crate::engine::bench::Bench;
use crate::engine::check::data_format::{self, Image};
use crate::engine::check::{self, Attempted, Tag, Trouble};
use crate::engine::inspection::{Done, Round};
use crate::engine::prompt::Matter;
use crate::format;
use crate::input::today;
use crate::journal::{Enrolment, Event, Reading, RoundId, Whereabouts};

struct Readings<'a> {
    sitting: Sitting<'a>,
    stage: &'a Stage,
    round: Option<RoundId>,
    with_exposures_to_come: &'a BTreeSet<u32>,
    /// The latest time at which this sitting has known the chamber's conditions to hold.
    chamber_known: Mutex<Option<Timestamp>>,
}

impl<'a> Sitting<'a> {
    pub(super) fn read(
        self,
        benches: &mut [Bench],
        stage: &'a Stage,
        round: Option<u32>,
        tags: &[u32],
        with_exposures_to_come: &BTreeSet<u32>,
    ) -> Result<Ended> {
        let round = round.map(|number| RoundId { stage: stage.name.clone(), number });
        let readings = Readings {
            sitting: self,
            stage,
            round,
            with_exposures_to_come,
            chamber_known: Mutex::default(),
        };
        if stage.kind == StageKind::Endurance {
            // One answer serves all the benches.
            if let Err(refused) = benches[0].get_leave_to_wear() {
                return readings.log(tags[0], refused.into_outcome()?).map(|()| Ended::PutOff);
            }
            let allowed = benches[0].facts.allowed.clone();
            benches.iter_mut().for_each(|bench| bench.facts.allowed.clone_from(&allowed));
        }
        match readings.check_chamber(&mut benches[0])? {
            Admission::EndThePass(ended) => Ok(ended),
            _ => Tray::new(self, stage.heading(), &readings, tags).work_through(benches),
        }
    }
}

impl Readings<'_> {
    fn log(&self, position: u32, outcome: Outcome) -> Result<()> {
        // A failure with no measurement is a tag that does not answer. In a chamber it may recover.
        let has_died = outcome.measurements.is_empty() && !self.stage.in_chamber;
        let has_lost_data = !outcome.measurements.is_empty()
            && !matches!(self.stage.kind, StageKind::Timing | StageKind::Range);
        self.sitting.journal.log(Event::Tested(Reading {
            stage: self.stage.name.clone(),
            position,
            round: self.round.as_ref().map(|round| round.number),
            at: self.sitting.calendar.calendar(),
            spoilt: outcome.verdict == Verdict::Fail && (has_died || has_lost_data),
            outcome,
        }))
    }

    /// A check in the chamber counts only while its conditions hold (ruling D20). After a pause,
    /// or a long silence, only the operator can say that they still do.
    fn check_chamber(&self, bench: &mut Bench) -> Result<Admission> {
        let (Sitting { journal, calendar, .. }, stage) = (self.sitting, self.stage);
        let Some(id) = self.round.clone().filter(|_| stage.in_chamber) else {
            return Ok(Admission::Test);
        };
        let (mut known, now) = (lock(&self.chamber_known), calendar.calendar());
        let is_forgotten = {
            let record = journal.record();
            let round = Round::of(stage, id.number, &record, record.evidence.stage(&stage.name));
            // Such a round is read only to find out what it has damaged.
            let Some(done) =
                round.done.as_ref().filter(|_| round.is_met() && round.log.left.is_none())
            else {
                return Ok(Admission::Test);
            };
            let dwelt_in_this_sitting = (round.log.opened > record.sitting).then_some(done.began);
            let dwell_over =
                dwelt_in_this_sitting.and_then(|began| began.checked_add(stage.dwell()).ok());
            let holds = |since| Done::still_holds(since, now);
            if known.or(dwell_over).is_some_and(holds)
                && holds(done.held_until)
                && !done.is_forgotten_by(now)
            {
                *known = Some(now);
                return Ok(Admission::Test);
            }
            done.is_forgotten_by(now)
        };
        let question = text!(
            "{item}: Have the tags been in the chamber, under these conditions, ever since the dwell? (y/n)",
            item = stage.heading()
        );
        let stayed = match is_forgotten {
            true => Some(false).filter(|_| bench.desk.is_attended()),
            false => bench.desk.confirm(Matter::StayedInTheChamber, question),
        };
        let Some(stayed) = stayed else { return Ok(Admission::EndThePass(Ended::PutOff)) };
        let at = calendar.calendar();
        journal.log(Event::ChamberConfirmed { round: id, at, stayed })?;
        *known = Some(at);
        Ok(if stayed { Admission::Test } else { Admission::EndThePass(Ended::Advanced) })
    }

    /// A tag that lay on a reader while the others were exposed has something to answer for.
    fn check_whereabouts(&self, bench: &mut Bench, position: u32) -> Result<Admission> {
        let told = |round| {
            self.sitting
                .journal
                .record()
                .evidence
                .round(round)?
                .whereabouts
                .get(&position)?
                .last()
                .map(|told| told.what)
        };
        if self.round.as_ref().and_then(told) != Some(Whereabouts::OnAReader) {
            return Ok(Admission::Test);
        }
        let question = text!(
            "Tag {position} lay on the reader while the others were away. Did it go through {item} with them? (y/n)",
            position,
            item = self.stage.heading()
        );
        match bench.desk.confirm(Matter::WentWithTheOthers(position), question) {
            Some(true) => {
                self.locate(position, Whereabouts::WithTheOthers).map(|()| Admission::Test)
            }
            Some(false) => self.left_behind(position).map(|()| Admission::Skip),
            None => Ok(Admission::EndThePass(Ended::PutOff)),
        }
    }

    fn locate(&self, position: u32, whereabouts: Whereabouts) -> Result<()> {
        let Some(round) = self.round.clone() else { return Ok(()) };
        self.sitting.journal.log(Event::Located { round, position, whereabouts })
    }

    /// What the tag should hold. That is taken from it now if this is its first reading, or if
    /// its data is to be retested.
    fn baseline(&self, tag: &mut Tag<'_>, position: u32) -> Attempted<Memory> {
        let Sitting { journal, calendar, options, .. } = self.sitting;
        let (expected, blank) = {
            let evidence = &journal.record().evidence;
            let data = self.sitting.stage_of_kind(StageKind::DataFormat);
            let retest =
                data.and_then(|data| evidence.stage(&data.name).retests_of(position).last());
            let enrolled = evidence.enrolment(position);
            let is_current = enrolled
                .is_some_and(|enrolled| retest.is_none_or(|retest| retest.order < enrolled.order));
            let blank = enrolled
                .filter(|_| evidence.patterns.contains_key(&position))
                .map(|tag| tag.memory.user.clone());
            (
                evidence
                    .expected_memory(position)
                    .filter(|_| is_current || self.stage.kind != StageKind::Baseline),
                blank,
            )
        };
        if let Some(expected) = expected {
            return Ok(expected);
        }
        blank.map_or(Ok(()), |blank| tag.wipe_pattern(position, blank))?;
        // Every later stage rests on this reading, so one that is in doubt is not kept.
        let judged = data_format::judge(Image::of(tag), options, &[]);
        if judged.verdict == Verdict::Inconclusive {
            return Err(Trouble::Unable(judged.message));
        }
        let (id, data) =
            (tag.id.ok_or_else(|| Trouble::from(ReaderError::no_tag()))?, tag.decoded());
        let enrolment = Enrolment {
            history_locked: check::lock::history_is_locked(tag)?,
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
    fn enrols(&self) -> bool {
        self.stage.kind == StageKind::Baseline
    }

    fn follows_an_exposure(&self) -> bool {
        self.round.is_some()
    }

    fn admit(&self, bench: &mut Bench, position: u32) -> Result<Admission> {
        match self.check_chamber(bench)? {
            Admission::Test => self.check_whereabouts(bench, position),
            refused => Ok(refused),
        }
    }

    fn left_behind(&self, position: u32) -> Result<()> {
        self.locate(position, Whereabouts::LeftBehind)
    }

    fn test(&self, tag: &mut Tag<'_>, position: u32) -> Attempted<Outcome> {
        let suite = self.sitting.suite;
        match self.stage.kind {
            StageKind::Timing => check::timing::check(tag, &suite.timing),
            StageKind::Range => check::range::check(tag, &suite.range),
            StageKind::Endurance => {
                check::endurance::check(tag, &suite.endurance, Subject::Position(position))
            }
            _ => {
                let baseline = self.baseline(tag, position)?;
                tag.prove_intact(&baseline)
            }
        }
    }

    fn record(&self, bench: &mut Bench, position: u32, outcome: Outcome) -> Result<()> {
        let (verdict, has_answered) = (outcome.verdict, !outcome.measurements.is_empty());
        self.log(position, outcome)?;
        if verdict == Verdict::Fail && !has_answered && !self.stage.in_chamber {
            let id = self.sitting.journal.record().evidence.id_at(position);
            return check::write_off(self.sitting.journal, id);
        }
        let is_sound = verdict == Verdict::Pass
            || matches!(self.stage.kind, StageKind::Timing | StageKind::Range);
        // Whatever goes wrong here, the agenda brings the tag back for it.
        match (verdict.is_settled() && has_answered)
            .then(|| self.settle_pattern(bench, position, is_sound))
        {
            Some(Err(Trouble::Storage(error))) => Err(error),
            _ => Ok(()),
        }
    }
}
