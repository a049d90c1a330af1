//! A sitting at a lot's inspection: does what the agenda says, for as long as something can be done.

mod interview;
mod plan;
mod readings;
mod reference;
mod restoring;
mod tray;

use std::collections::HashSet;
use std::mem::{Discriminant, discriminant};
use std::sync::Arc;

use self::interview::Interview;
pub use self::plan::{Delivery, Severities, plan, reserve};
use self::reference::Demands;
use super::agenda::{Item, Step, agenda};
use super::bench::Bench;
use super::inspection::Inspection;
use super::{check, plain};
use crate::base::clock::Clock;
use crate::base::error::Result;
use crate::base::text::text;
use crate::config::suite::{Stage, StageKind, Suite};
use crate::format::Options;
use crate::journal::{Event, Journal, Progress, Reasoned};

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
}

/// How a step ended.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
enum Ended {
    /// The record has moved on, so the agenda is asked again.
    #[default]
    Advanced,
    /// It cannot be finished now, and is not offered again in this sitting.
    PutOff,
    /// The operator wants to put the last entry right.
    Undo,
}

impl<'a> Sitting<'a> {
    pub fn inspect(self, benches: &mut [Bench]) -> Result<()> {
        let mut proved = self.check_readers(benches)?;
        let mut interview = Interview::new(self);
        let mut put_off: HashSet<(Option<usize>, Discriminant<Step>)> = HashSet::new();
        let mut announced = None;
        while !benches[0].desk.is_stopping() {
            let (agenda, before) = {
                let record = self.journal.record();
                (agenda(&record), record.evidence_so_far())
            };
            let key = |item: &Item| (item.stage, discriminant(&item.step));
            let Some(item) = agenda.ready().into_iter().find(|item| !put_off.contains(&key(item)))
            else {
                break;
            };
            if announced.replace(key(item)) != Some(key(item)) {
                self.announce(benches, item);
            }
            match self.take(benches, item, &mut interview, &mut proved)? {
                Ended::Undo => interview.undo(&mut benches[0])?,
                // A step that changed nothing would be taken for ever.
                Ended::Advanced if self.journal.record().evidence_so_far() != before => {}
                _ => drop(put_off.insert(key(item))),
            }
        }
        Ok(())
    }

    fn stage_of_kind(self, kind: StageKind) -> Option<&'a Stage> {
        self.suite.stages.iter().find(|stage| stage.kind == kind)
    }

    fn announce(self, benches: &mut [Bench], item: &Item) {
        let stage = item.stage.map(|index| Arc::new(self.suite.stages[index].clone()));
        benches.iter_mut().for_each(|bench| bench.desk.stage.clone_from(&stage));
        let results = match &item.step {
            Step::Read { tags, .. } | Step::WritePattern(tags) | Step::RestoreTags(tags) => {
                tags.len()
            }
            Step::Enter(blanks) => blanks.len(),
            _ => 0,
        };
        self.journal.show(Progress::Step { title: &item.title, results });
    }

    fn take(
        self,
        benches: &mut [Bench],
        item: &Item,
        interview: &mut Interview<'a>,
        proved: &mut Option<Demands>,
    ) -> Result<Ended> {
        let needs_the_rig =
            matches!(item.step, Step::Read { .. } | Step::WritePattern(_) | Step::RestoreTags(_));
        let stage = item.stage.map(|index| &self.suite.stages[index]);
        if needs_the_rig && !proved.is_some_and(|proved| proved.cover(stage)) {
            *proved = Some(self.prove_rigs(benches, false)?);
        }
        match (&item.step, stage) {
            (Step::OpenRound { tags, after }, Some(stage)) => {
                interview.open_round(benches, stage, tags, after.as_ref())
            }
            (Step::Enter(blanks), Some(stage)) => interview.fill_in(benches, stage, blanks),
            (Step::Read { round, tags, with_exposures_to_come }, Some(stage)) => {
                self.read(benches, stage, *round, tags, with_exposures_to_come)
            }
            (Step::WritePattern(tags), _) => match self.stage_of_kind(StageKind::Baseline) {
                Some(baseline) => {
                    self.read(benches, baseline, None, tags, &tags.iter().copied().collect())
                }
                None => Ok(Ended::PutOff),
            },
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
                reserve(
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
        let demands = Inspection::of(&self.journal.record()).map_or_else(Demands::default, |lot| {
            let is_to_come =
                |kind| lot.stage_of_kind(kind).is_some_and(|at| lot.due_at(at).next().is_some());
            Demands { timing: is_to_come(StageKind::Timing), range: is_to_come(StageKind::Range) }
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

    /// Takes a lost tag out of the inspection (ruling D19). False if it is not one of the sample.
    fn withdraw(self, bench: &mut Bench, position: u32, reason: String) -> Result<bool> {
        let is_in_use = Inspection::of(&self.journal.record())
            .is_some_and(|lot| lot.tag(position).is_some_and(|tag| !tag.is_withdrawn));
        if is_in_use {
            self.journal.log(Event::Withdrawn {
                position,
                why: Reasoned { reason, by: self.by.map(str::to_owned) },
            })?;
            bench.desk.remark(text!(
                "Tag {position} is withdrawn; the next in the draw takes its place.",
                position
            ));
        } else {
            bench.desk.warn(text!("tag {position} is not in the sample", position));
        }
        Ok(is_in_use)
    }
}
