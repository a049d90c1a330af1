//! This module restores the tags that are still altered when a lot's tests are over.

use super::batch::{BatchRunner, TagTest};
use super::{Sitting, StepEnd};
use crate::base::error::Result;
use crate::base::outcome::{Outcome, Verdict};
use crate::base::text::{Text, text};
use crate::bench::check::{self, Tag};
use crate::bench::prompt::Action;
use crate::bench::{Bench, BenchResult, plain};
use crate::journal::{Repair, tag_name};

/// The work of restoring a sampled tag. It is a [`TagTest`] so that a [`BatchRunner`] can ask for the
/// tags.
struct RestoreTag<'a>(Sitting<'a>);

impl Sitting<'_> {
    /// Asks for these sampled tags, and restores each to the state in which it was received.
    pub(super) fn restore(
        self,
        benches: &mut [Bench],
        title: &Text,
        tags: &[u32],
    ) -> Result<StepEnd> {
        BatchRunner::new(self, title.clone(), &RestoreTag(self), tags).run(benches)
    }

    /// Asks for an altered tag that is not in a sample, and restores it. A reader needs no step here,
    /// because its settings are restored when the sitting connects to it.
    pub(super) fn restore_unsampled(self, bench: &mut Bench, repair: &Repair) -> Result<StepEnd> {
        let Repair::Tag(backup) = repair else { return Ok(StepEnd::Postponed) };
        let is_reference =
            backup.tag.is_some_and(|id| self.journal.record().references.contains(&id));
        let text = text!(
            "Put {tag} on the reader so that its data can be restored, then press Enter.",
            tag = tag_name(backup.tag)
        );
        bench.close_the_gap();
        bench.prompter.ask_to_do(
            if is_reference { Action::PlaceReference } else { Action::PutTagBack },
            text,
        );
        plain::restore_altered_tag(bench, self.journal).map(|()| StepEnd::Progressed)
    }
}

impl TagTest for RestoreTag<'_> {
    /// Removes the tag's test pattern, if it has one. Opening the tag has already restored any other
    /// change.
    fn test(&self, tag: &mut Tag<'_>, position: u32) -> BenchResult<Outcome> {
        let blank = {
            let evidence = &self.0.journal.record().evidence;
            let patterned =
                evidence.enrolment(position).filter(|_| evidence.patterns.contains_key(&position));
            patterned.map(|tag| tag.memory.user.clone())
        };
        blank.map_or(Ok(()), |blank| tag.erase_pattern(position, blank))?;
        Ok(Outcome::new(
            Verdict::Pass,
            text!("the tag is restored to the state in which it was received"),
        ))
    }

    /// Stops trying to restore a tag that no longer works. No reading is logged, because this is not a
    /// test of the tag.
    fn record(&self, _: &mut Bench, position: u32, outcome: Outcome) -> Result<()> {
        let id = self.0.journal.record().evidence.id_at(position);
        if outcome.verdict == Verdict::Fail {
            check::give_up_restoring(self.0.journal, id)
        } else {
            Ok(())
        }
    }
}
