//! A sitting at a lot's inspection: does what the agenda says, for as long as something can be done.

mod admission;
mod interview;
mod locking;
mod quotes;
mod readings;
mod reference;
mod restoring;
mod rounds;
mod sweep;
mod turns;
mod watch;
mod withdrawal;

use std::sync::{Arc, mpsc};

use jiff::Timestamp;

use self::interview::Interview;
use self::reference::Demands;
use self::turns::{Turn, Turns};
pub use self::watch::Watch;
pub use self::withdrawal::{in_use, tell_of_withdrawal};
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
use crate::rules::plan::{Delivery, draw_reserve};

/// What every part of a sitting works with.
#[derive(Clone, Copy)]
pub struct Sitting<'a> {
    pub journal: &'a Journal,
    pub suite: &'a Suite,
    pub options: &'a Options,
    /// What the operator's times are read against.
    pub calendar: &'a Clock,
    /// Who is at the bench.
    pub by: Option<&'a str>,
    pub watch: Option<&'a Watch<'a>>,
    /// When a dwell will be over, and the step that fills the wait must be left.
    pub come_back: Option<Timestamp>,
}

/// How a step ended.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
enum Ended {
    /// The record has moved on, so the agenda is asked again.
    #[default]
    Advanced,
    /// So it is now: time has moved on, though the record may not have.
    LookAgain,
    /// It cannot be finished now, and is not offered again in this sitting.
    PutOff,
    /// The operator wants to put the last entry right.
    Undo,
}

impl Ended {
    /// For a prompt that was left, by this answer or with none.
    fn by(answer: Option<&Answer>) -> Self {
        match answer {
            Some(Answer::Undo) => Self::Undo,
            Some(Answer::LookAgain) => Self::LookAgain,
            _ => Self::PutOff,
        }
    }
}

impl<'a> Sitting<'a> {
    /// A real probe is read on a thread of its own, so that no test can leave a gap in its curve.
    pub fn inspect(self, benches: &mut [Bench]) -> Result<()> {
        let Some(watch) = self.watch.filter(|_| self.calendar.is_real()) else {
            return self.follow_the_agenda(benches);
        };
        std::thread::scope(|scope| {
            let (working, over) = mpsc::channel();
            let reading = scope.spawn(move || watch.keep_reading(&over));
            let worked = self.follow_the_agenda(benches);
            drop(working);
            worked.and(reading.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic)))
        })
    }

    fn follow_the_agenda(self, benches: &mut [Bench]) -> Result<()> {
        let mut proved = self.check_readers(benches)?;
        let (mut interview, mut turns, mut announced) =
            (Interview::new(self), Turns::default(), None);
        let mark = || self.journal.record().evidence_so_far();
        while !benches[0].prompter.is_stopping() {
            let (before, agenda) = (mark(), agenda(&self.journal.record()));
            if self
                .watch
                .map_or(Ok(false), |watch| watch.keep_up(&mut benches[0], self.suite, &agenda))?
            {
                continue;
            }
            let Some(turn) = turns.next(&agenda, self.calendar.calendar(), before) else { break };
            if announced.replace(turns::key(turn.item)) != Some(turns::key(turn.item)) {
                self.announce(benches, &turn);
            }
            benches[0].prompter.alarm = turn.awaited.and_then(|awaited| self.alarm_for(awaited));
            let awaited = turn.awaited.filter(|&awaited| !std::ptr::eq(awaited, turn.item));
            let sitting =
                Self { come_back: awaited.and_then(|awaited| awaited.not_before), ..self };
            match sitting.take(benches, turn.item, &mut interview, &mut proved)? {
                Ended::Undo => interview.undo(&mut benches[0])?,
                Ended::LookAgain => {}
                // A step that changed nothing would be taken for ever.
                Ended::Advanced if mark() != before => {}
                _ => turns.put_off(turn.item, mark()),
            }
        }
        Ok(())
    }

    fn alarm_for(self, awaited: &Task) -> Option<Alarm> {
        let text = text!("{item}: the time is up.", item = &awaited.title);
        Some(Alarm { calendar: self.calendar.clone(), at: awaited.not_before?, text })
    }

    fn is_called_away(self) -> bool {
        self.come_back.is_some_and(|time| self.calendar.calendar() >= time)
    }

    fn stage_of_kind(self, kind: StageKind) -> Option<&'a Stage> {
        self.suite.stages.iter().find(|stage| stage.kind == kind)
    }

    fn announce(self, benches: &mut [Bench], Turn { item, awaited, others }: &Turn<'_>) {
        let stage = item.stage.map(|index| Arc::new(self.suite.stages[index].clone()));
        benches.iter_mut().for_each(|bench| bench.prompter.stage.clone_from(&stage));
        let results = match &item.step {
            Step::Read(batch) => {
                batch.tags.len() + batch.further.values().map(|tags| tags.len()).sum::<usize>()
            }
            Step::WritePattern(tags) | Step::RestoreTags(tags) => tags.len(),
            Step::Enter(open_questions) => open_questions.len(),
            _ => 0,
        };
        self.journal.show(Progress::Step { title: &item.title, results });

        let is_away =
            matches!(item.step, Step::Enter(_)) && stage.is_some_and(|stage| stage.is_sent_out());
        match awaited.filter(|&awaited| !std::ptr::eq(awaited, *item)) {
            Some(Task { title, not_before: Some(time), .. }) => benches[0].prompter.remark(text!(
                "{awaited}: come back at {time}. Meanwhile: {item}.",
                awaited = title,
                time = due_time(*time),
                item = &item.title
            )),
            _ if is_away && !others.is_empty() => benches[0].prompter.remark(text!(
                "While the tags are away, `later` goes on with: {items}.",
                items = Text::list(others.iter().map(|other| &other.title))
            )),
            _ => {}
        }
    }

    fn take(
        self,
        benches: &mut [Bench],
        item: &Task,
        interview: &mut Interview<'a>,
        proved: &mut Option<Demands>,
    ) -> Result<Ended> {
        let stage = item.stage.map(|index| &self.suite.stages[index]);
        let further =
            if let Step::Read(batch) = &item.step { Some(batch.further.keys()) } else { None };
        let mut stages = stage
            .into_iter()
            .chain(further.into_iter().flatten().map(|&index| &self.suite.stages[index]));
        if item.step.needs_a_reader()
            && !proved.is_some_and(|proved| stages.all(|stage| proved.cover(stage)))
        {
            *proved = Some(self.prove_rigs(benches, false)?);
        }
        match (&item.step, stage) {
            (Step::OpenRound { tags, after }, Some(stage)) => {
                self.open_round(&mut benches[0], stage, tags, after.as_ref())
            }
            (Step::Enter(open_questions), Some(stage)) => {
                interview.fill_in(self, benches, stage, open_questions)
            }
            (Step::Read(batch), Some(stage)) => self.read(benches, stage, batch),
            (Step::WritePattern(tags), _) => {
                let batch = Batch {
                    tags: tags.clone(),
                    with_exposures_to_come: tags.iter().copied().collect(),
                    ..Batch::default()
                };
                let baseline = self.stage_of_kind(StageKind::Baseline);
                baseline.map_or(Ok(Ended::PutOff), |baseline| self.read(benches, baseline, &batch))
            }
            (Step::RestoreTags(tags), _) => self.restore(benches, &item.title, tags),
            (Step::Mend(repair), _) => self.mend(&mut benches[0], repair),
            (Step::DrawMore, _) => self.draw_more(),
            _ => Ok(Ended::PutOff),
        }
    }

    /// A packing list is not stored, so for such a lot `resume` must be given it again.
    fn draw_more(self) -> Result<Ended> {
        let more = {
            let record = self.journal.record();
            let counted = record.setup.lot.as_ref().filter(|lot| lot.manifest.is_none());
            counted.map(|lot| {
                draw_reserve(
                    &Delivery::Counted(lot.size),
                    record.evidence.drawn.len(),
                    record.setup.seed,
                )
            })
        };
        more.map_or(Ok(Ended::PutOff), |more| {
            self.journal.log(Event::Drew(more)).map(|()| Ended::Advanced)
        })
    }

    /// The suite's checks of the readers come before anything else, and prove the rigs on the way.
    fn check_readers(self, benches: &mut [Bench]) -> Result<Option<Demands>> {
        let is_due = |bench| {
            self.suite.checks.iter().any(|&family| plain::is_due(family, bench, self.journal))
        };
        benches.iter().any(is_due).then(|| self.prove_rigs(benches, true)).transpose()
    }

    /// In each sitting before a tag is read, and again if a replacement brings back a stage that
    /// the reference tag has not been held to. Gives what it was held to.
    fn prove_rigs(self, benches: &mut [Bench], with_reader_checks: bool) -> Result<Demands> {
        let demands =
            Inspection::from_record(&self.journal.record()).map_or_else(Demands::default, |lot| {
                let is_to_come = |kind| {
                    lot.stage_of_kind(kind).is_some_and(|at| lot.due_at(at).next().is_some())
                };
                Demands {
                    timing: is_to_come(StageKind::Timing),
                    range: is_to_come(StageKind::Range),
                    at_a_distance: None,
                }
            });
        plain::on_each(benches, |bench| {
            if bench.down.is_none() {
                self.ask_for_reference(bench);
            }
            // They write to the tag, so a sampled one must not be taken for the reference.
            let is_sampled = |id| self.journal.record().evidence.is_sampled(id);
            if with_reader_checks
                && !(bench.down.is_none() && check::sight(bench).is_ok_and(is_sampled))
            {
                plain::suite(bench, self.journal, self.suite)?;
            }
            self.prove_rig(bench, demands)
        })?;
        Ok(demands)
    }
}
