//! This module runs one sitting of a lot's inspection. It does the agenda's tasks until no more can be
//! done.

mod admission;
mod batch;
mod endurance;
mod entries;
mod locking;
mod picking;
mod probe_monitor;
mod quoted_fields;
mod readings;
mod reference;
mod restoring;
mod rounds;
mod scheduler;
mod withdrawal;

use std::sync::{Arc, mpsc};

use jiff::Timestamp;

use self::entries::EntryDialog;
pub use self::probe_monitor::ProbeMonitor;
use self::reference::ReferenceChecks;
use self::scheduler::{NextTask, Scheduler, task_key};
pub use self::withdrawal::{describe_replacement, positions_in_use};
use super::prompt::Answer;
use super::prompter::Alarm;
use super::{Bench, check, plain};
use crate::base::clock::Clock;
use crate::base::error::Result;
use crate::base::text::{Text, text};
use crate::config::suite::{Stage, StageKind, Suite};
use crate::format::Options;
use crate::input::due_time;
use crate::journal::{Event, Journal, Progress};
use crate::rules::agenda::{Batch, Step, Task, agenda};
use crate::rules::inspection::Inspection;
use crate::rules::plan::{LotContents, draw_reserve};

/// The context that every part of a sitting uses.
#[derive(Clone, Copy)]
pub struct Sitting<'a> {
    pub journal: &'a Journal,
    pub suite: &'a Suite,
    pub options: &'a Options,
    /// The clock that the operator's times are compared with.
    pub calendar: &'a Clock,
    /// The name of the operator.
    pub by: Option<&'a str>,
    /// The monitor of the rig's climate probe, if the rig has one.
    pub probe_monitor: Option<&'a ProbeMonitor<'a>>,
    /// The time at which a dwell or a rest ends. The step that is done during the wait must stop then.
    pub return_time: Option<Timestamp>,
}

/// How a step ended.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
enum StepEnd {
    /// The step changed the record, so the agenda is recomputed.
    #[default]
    Progressed,
    /// The agenda must be recomputed, even if the record has not changed. Time has passed, for example.
    Refresh,
    /// The step cannot be finished now. The [`Scheduler`] decides whether this sitting offers it again.
    Postponed,
    /// The operator wants to correct the last entry.
    Undo,
}

impl StepEnd {
    /// Returns how a step ends when the operator leaves its prompt with this answer, or with no answer.
    fn from_answer(answer: Option<&Answer>) -> Self {
        match answer {
            Some(Answer::Undo) => Self::Undo,
            Some(Answer::Refresh) => Self::Refresh,
            _ => Self::Postponed,
        }
    }
}

impl<'a> Sitting<'a> {
    /// Runs the sitting. A real probe is read on its own thread, so that a long test cannot cause a gap
    /// in the curve.
    pub fn inspect(self, benches: &mut [Bench]) -> Result<()> {
        let Some(monitor) = self.probe_monitor.filter(|_| self.calendar.is_real()) else {
            return self.follow_the_agenda(benches);
        };
        std::thread::scope(|scope| {
            // The probe's thread ends when the sender is dropped.
            let (sender, receiver) = mpsc::channel();
            let probe_thread = scope.spawn(move || monitor.keep_reading(&receiver));
            let result = self.follow_the_agenda(benches);
            drop(sender);
            result.and(probe_thread.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic)))
        })
    }

    fn follow_the_agenda(self, benches: &mut [Bench]) -> Result<()> {
        let mut verified = self.check_readers(benches)?;
        let mut dialog = EntryDialog::new(self);
        let mut scheduler = Scheduler::default();
        let mut announced = None;
        let marker = || self.journal.record().progress_marker();
        while !benches[0].prompter.is_stopping() {
            let (before, agenda) = (marker(), agenda(&self.journal.record()));
            if self.probe_monitor.map_or(Ok(false), |monitor| {
                monitor.follow_round(&mut benches[0], self.suite, &agenda)
            })? {
                continue;
            }
            let Some(next) = scheduler.next(&agenda, self.calendar.calendar(), before) else {
                break;
            };
            if announced.replace(task_key(next.task)) != Some(task_key(next.task)) {
                self.announce(benches, &next);
            }
            benches[0].prompter.alarm = next.awaited.and_then(|awaited| self.alarm_for(awaited));
            let awaited = next.awaited.filter(|&awaited| !std::ptr::eq(awaited, next.task));
            let sitting =
                Self { return_time: awaited.and_then(|awaited| awaited.not_before), ..self };
            match sitting.do_step(benches, next.task, &mut dialog, &mut verified)? {
                StepEnd::Undo => dialog.undo(&mut benches[0])?,
                StepEnd::Refresh => {}
                // A step that changed nothing is postponed. Otherwise it would be repeated forever.
                StepEnd::Progressed if marker() != before => {}
                _ => scheduler.postpone(next.task, marker()),
            }
        }
        Ok(())
    }

    /// Returns the alarm for the end of the dwell or the rest that a task is waiting for.
    fn alarm_for(self, awaited: &Task) -> Option<Alarm> {
        let text = text!("{item}: the time is up.", item = &awaited.title);
        Some(Alarm { calendar: self.calendar.clone(), time: awaited.not_before?, text })
    }

    /// Whether a dwell or a rest has ended, so that the current step must stop.
    fn must_return_to_round(self) -> bool {
        self.return_time.is_some_and(|time| self.calendar.calendar() >= time)
    }

    fn stage_of_kind(self, kind: StageKind) -> Option<&'a Stage> {
        self.suite.stages.iter().find(|stage| stage.kind == kind)
    }

    /// Tells the operator which task is next, and what else is waiting.
    fn announce(self, benches: &mut [Bench], NextTask { task, awaited, others }: &NextTask<'_>) {
        let stage = match task.step {
            // The pattern is written in the room, so its prompts must not show the exposure's conditions.
            Step::WritePattern(_) => self.stage_of_kind(StageKind::Baseline),
            _ => task.stage.map(|index| &self.suite.stages[index]),
        };
        let stage = stage.cloned().map(Arc::new);
        benches.iter_mut().for_each(|bench| bench.prompter.stage.clone_from(&stage));
        let results = match &task.step {
            Step::Read(batch) => {
                batch.tags.len() + batch.next_stages.values().map(|tags| tags.len()).sum::<usize>()
            }
            Step::WritePattern(tags) | Step::RestoreTags(tags) => tags.len(),
            Step::Enter(open_questions) => open_questions.len(),
            _ => 0,
        };
        self.journal.show(Progress::Step { title: &task.title, results });

        let tags_are_away = matches!(task.step, Step::Enter(_))
            && stage.is_some_and(|stage| stage.is_tested_after_exposure());
        match awaited.filter(|&awaited| !std::ptr::eq(awaited, *task)) {
            Some(Task { title, not_before: Some(time), .. }) => benches[0].prompter.remark(text!(
                "{awaited}: come back at {time}. Meanwhile: {item}.",
                awaited = title,
                time = due_time(*time),
                item = &task.title
            )),
            _ if tags_are_away && !others.is_empty() => benches[0].prompter.remark(text!(
                "While the tags are being exposed, you can type `later` to continue with: {items}.",
                items = Text::list(others.iter().map(|other| &other.title))
            )),
            _ => {}
        }
    }

    /// Does the next step of a task. If the step needs a reader, the rigs are verified first.
    fn do_step(
        self,
        benches: &mut [Bench],
        task: &Task,
        dialog: &mut EntryDialog<'a>,
        verified: &mut Option<ReferenceChecks>,
    ) -> Result<StepEnd> {
        let stage = task.stage.map(|index| &self.suite.stages[index]);
        let further =
            if let Step::Read(batch) = &task.step { Some(batch.next_stages.keys()) } else { None };
        let mut stages = stage
            .into_iter()
            .chain(further.into_iter().flatten().map(|&index| &self.suite.stages[index]));
        if task.step.needs_a_reader()
            && !verified.is_some_and(|verified| stages.all(|stage| verified.cover(stage)))
        {
            *verified = Some(self.verify_rigs(benches, false)?);
        }
        match (&task.step, stage) {
            (Step::OpenRound { tags, after }, Some(stage)) => {
                self.open_round(&mut benches[0], stage, tags, after.as_ref())
            }
            (Step::Enter(open_questions), Some(stage)) => {
                dialog.ask_questions(self, benches, stage, open_questions)
            }
            (Step::Read(batch), Some(stage)) => self.read(benches, stage, batch),
            (Step::WritePattern(tags), _) => {
                let batch = Batch {
                    tags: tags.clone(),
                    with_exposures_to_come: tags.iter().copied().collect(),
                    ..Batch::default()
                };
                let baseline = self.stage_of_kind(StageKind::Baseline);
                baseline
                    .map_or(Ok(StepEnd::Postponed), |baseline| self.read(benches, baseline, &batch))
            }
            (Step::RestoreTags(tags), _) => self.restore(benches, &task.title, tags),
            (Step::RestoreOther(repair), _) => self.restore_unsampled(&mut benches[0], repair),
            (Step::DrawMore, _) => self.draw_more(),
            (Step::Pick(tags), _) => self.confirm_picks(&mut benches[0], tags),
            (Step::DrawNewSample(sample), _) => {
                self.offer_new_sample(&mut benches[0], task, sample)
            }
            (Step::TestReference(awaited), _) => self.confirm_failures(benches, awaited),
            _ => Ok(StepEnd::Postponed),
        }
    }

    /// Draws more reserve tags. A packing list is not stored, so a lot that has one cannot do this here:
    /// `resume` must be given the list again.
    fn draw_more(self) -> Result<StepEnd> {
        let more = {
            let record = self.journal.record();
            let lot_without_list = record.setup.lot.as_ref().filter(|lot| lot.manifest.is_none());
            lot_without_list.map(|lot| {
                draw_reserve(
                    &LotContents::Counted(lot.size),
                    record.evidence.drawn.len(),
                    record.setup.seed,
                )
            })
        };
        more.map_or(Ok(StepEnd::Postponed), |more| {
            self.journal.log(Event::Drew(more)).map(|()| StepEnd::Progressed)
        })
    }

    /// Runs the suite's checks of the readers, if any are unsettled. They come before all other work, and
    /// the rigs are verified at the same time.
    fn check_readers(self, benches: &mut [Bench]) -> Result<Option<ReferenceChecks>> {
        let is_due = |bench| {
            self.suite.checks.iter().any(|&family| plain::is_due(family, bench, self.journal))
        };
        benches.iter().any(is_due).then(|| self.verify_rigs(benches, true)).transpose()
    }

    /// Verifies each rig with the reference tag, and returns the checks that were required of that tag.
    ///
    /// This is done in each sitting before a tag is read. It is done again if a replacement tag needs a
    /// stage whose check the reference tag has not had.
    fn verify_rigs(
        self,
        benches: &mut [Bench],
        with_reader_checks: bool,
    ) -> Result<ReferenceChecks> {
        let required = Inspection::from_record(&self.journal.record()).map_or_else(
            ReferenceChecks::default,
            |lot| {
                let is_still_due = |kind| {
                    lot.stage_of_kind(kind)
                        .is_some_and(|stage| lot.tags_due_at(stage).next().is_some())
                };
                ReferenceChecks {
                    timing: is_still_due(StageKind::Timing),
                    range: is_still_due(StageKind::Range),
                    uhf_range: None,
                }
            },
        );
        plain::on_each_bench(benches, |bench| {
            if bench.fault.is_none() {
                self.ask_for_reference(bench);
            }
            // The reader checks write to the tag, so they must not mistake a sampled tag for the
            // reference.
            let is_sampled = |id| self.journal.record().evidence.is_sampled(id);
            if with_reader_checks
                && !(bench.fault.is_none() && check::identify_tag(bench).is_ok_and(is_sampled))
            {
                plain::run_suite(bench, self.journal, self.suite)?;
            }
            self.verify_rig(bench, required)
        })?;
        Ok(required)
    }
}
