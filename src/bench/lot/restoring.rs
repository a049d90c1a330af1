//! Putting back what is left altered when a lot's tests are over.

use super::sweep::{Sweep, Test};
use super::{Ended, Sitting};
use crate::base::error::Result;
use crate::base::outcome::{Outcome, Verdict};
use crate::base::text::{Text, text};
use crate::bench::check::{self, Tag};
use crate::bench::prompt::Action;
use crate::bench::{Attempted, Bench, plain};
use crate::journal::{Repair, tag_name};

struct Restoring<'a>(Sitting<'a>);

impl Sitting<'_> {
    pub(super) fn restore(
        self,
        benches: &mut [Bench],
        title: &Text,
        tags: &[u32],
    ) -> Result<Ended> {
        Sweep::new(self, title.clone(), &Restoring(self), tags).work_through(benches)
    }

    /// A reader's settings are put back as the sitting connects to it, so only a tag is left to ask for.
    pub(super) fn mend(self, bench: &mut Bench, repair: &Repair) -> Result<Ended> {
        let Repair::Tag(backup) = repair else { return Ok(Ended::PutOff) };
        let is_reference =
            backup.tag.is_some_and(|id| self.journal.record().references.contains(&id));
        let text = text!(
            "Put {tag} on the reader to be restored, then press Enter.",
            tag = tag_name(backup.tag)
        );
        bench.close_the_gap();
        bench
            .prompter
            .have(if is_reference { Action::PlaceReference } else { Action::PutTagBack }, text);
        plain::mend(bench, self.journal).map(|()| Ended::Advanced)
    }
}

impl Test for Restoring<'_> {
    /// Opening the tag has mended it already, unless it carries a pattern.
    fn test(&self, tag: &mut Tag<'_>, position: u32) -> Attempted<Outcome> {
        let blank = {
            let evidence = &self.0.journal.record().evidence;
            let patterned =
                evidence.enrolment(position).filter(|_| evidence.patterns.contains_key(&position));
            patterned.map(|tag| tag.memory.user.clone())
        };
        blank.map_or(Ok(()), |blank| tag.wipe_pattern(position, blank))?;
        Ok(Outcome::new(Verdict::Pass, text!("the tag is as it was received")))
    }

    /// This is no test of the tag, so one that has died meanwhile is only given up.
    fn record(&self, _: &mut Bench, position: u32, outcome: Outcome) -> Result<()> {
        let id = self.0.journal.record().evidence.id_at(position);
        if outcome.verdict == Verdict::Fail { check::write_off(self.0.journal, id) } else { Ok(()) }
    }
}
