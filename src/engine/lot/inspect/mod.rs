//! Takes the sample through the stages, from wherever the record says that it stands.

mod interview;
mod stage_test;

use self::stage_test::StageTest;
use super::reference::{Demands, Reference};
use super::tray::{self, Test, Tray};
use super::{Inspection, rejudge};
use crate::base::clock::Clock;
use crate::base::error::Result;
use crate::base::outcome::Outcome;
use crate::base::text::text;
use crate::config::suite::{Stage, StageKind, Suite};
use crate::engine::bench::Bench;
use crate::engine::check;
use crate::engine::plain;
use crate::format::Options;
use crate::journal::Journal;

/// `calendar` is what the operator's times are read against.
pub fn inspect(
    benches: &mut [Bench],
    journal: &Journal,
    suite: &Suite,
    calendar: &Clock,
) -> Result<()> {
    let options = plain::format_options(suite)?;
    let inspector = Inspector { journal, suite, options: &options, calendar };
    let mut rig_proved = false;
    if benches
        .iter()
        .any(|bench| suite.checks.iter().any(|&family| plain::is_due(family, bench, journal)))
    {
        inspector.prove_rigs(benches, true)?;
        rig_proved = true;
    }
    for stage in &suite.stages {
        if crate::base::stop::requested() || !inspector.advance(benches, stage, &mut rig_proved)? {
            break;
        }
    }
    Ok(())
}

#[derive(Clone, Copy)]
struct Inspector<'a> {
    journal: &'a Journal,
    suite: &'a Suite,
    options: &'a Options,
    calendar: &'a Clock,
}

impl<'a> Inspector<'a> {
    fn look<T: Default>(self, question: impl FnOnce(Inspection<'_>) -> T) -> T {
        Inspection::of(&self.journal.record()).map(question).unwrap_or_default()
    }

    fn reference(self) -> Reference<'a> {
        Reference { journal: self.journal, suite: self.suite, options: self.options }
    }

    /// Once in each sitting. With `reader_checks`, the suite's own checks come first.
    fn prove_rigs(self, benches: &mut [Bench], reader_checks: bool) -> Result<()> {
        let due = |kind| {
            self.look(|lot| {
                self.suite.stages.iter().any(|s| s.kind == kind && !lot.waiting(s).is_empty())
            })
        };
        let demands = Demands { timing: due(StageKind::Timing), range: due(StageKind::Range) };
        plain::on_each(benches, |bench| {
            if bench.down.is_none() {
                self.reference().ask_for(bench);
            }
            // They write to the tag, so a sampled one must not be taken for the reference.
            let sampled = |uid| self.journal.record().position_of(uid).is_some();
            if reader_checks && !(bench.down.is_none() && check::sight(bench).is_ok_and(sampled)) {
                plain::suite(bench, self.journal, self.suite)?;
            }
            self.reference().prove(bench, demands)
        })
    }

    /// Does what the stage still needs. False if later stages must wait for it.
    fn advance(self, benches: &mut [Bench], stage: &Stage, rig_proved: &mut bool) -> Result<bool> {
        if self.look(|lot| lot.remaining(stage).is_some()) {
            self.journal.step(&stage.heading(), self.look(|lot| lot.waiting(stage).len()));
        }
        let timed = stage.kind.is_timed();
        let ready = !timed || self.expose(&mut benches[0], stage)?;
        let waiting = self.look(|lot| lot.waiting(stage));
        if ready && !waiting.is_empty() {
            if !std::mem::replace(rig_proved, true) {
                self.prove_rigs(benches, false)?;
            }
            self.work_tray(benches, stage, waiting)?;
        }
        if !timed && !crate::base::stop::requested() {
            self.fill_in(&mut benches[0], stage)?;
        }
        rejudge(self.journal, stage, self.options)?;

        // Entries about tags can come later, from a spreadsheet. Everything else changes the tags,
        // or must see them unchanged.
        Ok(self.look(|lot| match stage.kind {
            StageKind::Conditioning | StageKind::Baseline => lot.remaining(stage).is_none(),
            _ => ready && lot.waiting(stage).is_empty(),
        }))
    }

    fn work_tray(self, benches: &mut [Bench], stage: &Stage, waiting: Vec<u32>) -> Result<()> {
        if stage.kind == StageKind::Endurance {
            // One answer serves all the benches.
            let consented = benches[0].may_wear_tags();
            let allowed = benches[0].facts.allowed.clone();
            benches.iter_mut().for_each(|bench| bench.facts.allowed.clone_from(&allowed));
            if !consented {
                let refused = Outcome::inconclusive(text!(
                    "this test wears the tag out, so it needs --allow wear"
                ));
                return StageTest { inspector: self, stage }.record(waiting[0], refused).map(drop);
            }
        }
        benches[0].operator.tell(&tray::help(), None);
        Tray::new(self.reference(), stage, &StageTest { inspector: self, stage }, waiting)
            .work_through(benches)
    }
}
