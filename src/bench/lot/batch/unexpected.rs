//! This module handles a tag that is not what a batch expects: a tag from outside the sample, a tag that
//! an earlier run drew, or a clone of an enrolled tag.

use super::BatchRunner;
use crate::base::error::Result;
use crate::base::sync::lock;
use crate::base::tag::{Memory, TagId};
use crate::base::text::{Text, text};
use crate::bench::check::Tag;
use crate::bench::lot::Sitting;
use crate::bench::{Bench, CheckError};
use crate::config::suite::StageKind;
use crate::input::today;
use crate::journal::{EarlierDraw, Enrolment, Event};
use crate::rules::earlier_draws;

impl BatchRunner<'_> {
    /// Warns about a tag that is not in the sample, and restores it if a test left it changed. `reason` is
    /// the warning, unless the tag belongs to another open lot.
    pub(super) fn turn_away(&self, bench: &mut Bench, id: TagId, reason: Text) -> Result<()> {
        let Sitting { journal, options, .. } = self.sitting;
        self.warn_and_note(bench, Tag::reason_to_refuse(journal, id)?.unwrap_or(reason))?;
        Tag::restore_in_passing(bench, journal, options, id)
    }

    /// Logs each earlier run that drew this tag, which shows that it drew from the same lot (ruling D27).
    pub(super) fn log_earlier_draws_of(&self, bench: &mut Bench, id: TagId) -> Result<()> {
        let journal = self.sitting.journal;
        for (tag, lot) in journal.other_lots_with(id)? {
            if earlier_draws::runs(&journal.record()).contains(&tag.run) {
                continue;
            }
            let other = journal.store().load(&tag.run).and_then(|other| other.unaltered(&tag.run));
            let draw = match other {
                Ok(other) => earlier_draws::summarise(&other.record, lot.verdict),
                Err(_) => EarlierDraw::unknown(&tag.run),
            };
            journal.log(Event::EarlierDrawFound(draw))?;
            let warnings = earlier_draws::warnings(&journal.record());
            warnings.into_iter().for_each(|warning| bench.prompter.warn(warning));
        }
        Ok(())
    }

    /// Checks whether the tag on the reader has the id of tag `enrolled` but other data (ruling D22). Such
    /// a clone is logged, and the number that was asked for is withdrawn, because no reader could tell the
    /// two tags apart later. Returns whether the tag is a clone.
    pub(super) fn set_aside_if_clone(
        &self,
        bench: &mut Bench,
        enrolled: u32,
        asked_for: u32,
    ) -> Result<bool> {
        let journal = self.sitting.journal;
        let Some(tag) = self.read_clone_of(bench, enrolled)? else { return Ok(false) };
        let (is_known, lang) = {
            let record = journal.record();
            let mut known = record.evidence.duplicates.get(&enrolled).into_iter().flatten();
            (known.any(|known| known.memory == tag.memory), record.lang)
        };
        let finding = text!(
            "This tag has the id of tag {enrolled} ({id}), but other data, so one of the two is a clone. Mark this tag, and keep it apart from the sample.",
            enrolled,
            id = tag.id
        );
        if !is_known {
            journal.log(Event::DuplicateFound { position: enrolled, tag })?;
        }
        bench.prompter.warn(finding);
        let reason = text!("it has the id of tag {enrolled}, but other data", enrolled);
        if !is_known && self.sitting.withdraw(bench, asked_for, reason.get(lang).to_owned())? {
            lock(&self.queue).claim(asked_for);
        }
        Ok(true)
    }

    /// Reads the tag on the reader, and returns it if it cannot be the tag at this position.
    fn read_clone_of(&self, bench: &mut Bench, position: u32) -> Result<Option<Enrolment>> {
        let Sitting { journal, options, calendar, .. } = self.sitting;
        let Some((id, expected)) = self.certain_contents_of(position) else { return Ok(None) };
        if bench.may_have_low_power() || Tag::has_open_backup(journal, id)? {
            return Ok(None);
        }
        let tag = match Tag::read_from(bench, journal, options) {
            Ok(tag) if tag.id == Some(id) => tag,
            Err(CheckError::Storage(error)) => return Err(error),
            _ => return Ok(None),
        };
        // A read that ends early is no proof of other data.
        let differs = tag.memory.user.iter().zip(&expected.user).any(|(read, known)| read != known);
        let data = tag.decoded();
        Ok((differs || tag.memory.epc != expected.epc).then(|| Enrolment {
            time: calendar.calendar(),
            id,
            memory: tag.memory.clone(),
            whole: tag.whole,
            package: data.package(),
            un_number: data.un_number(),
            history_locked: false,
            day: Some(today()),
        }))
    }

    /// Returns a tag's id and memory, unless an exposure or a failure may have changed the memory.
    fn certain_contents_of(&self, position: u32) -> Option<(TagId, Memory)> {
        let evidence = &self.sitting.journal.record().evidence;
        let may_have_changed = self.sitting.suite.stages.iter().any(|stage| {
            let log = evidence.stage(&stage.name);
            let was_exposed = stage.kind == StageKind::Exposure
                && log.rounds.iter().any(|round| round.tags.contains(&position));
            let mut readings = log.readings_of(position).iter();
            was_exposed || readings.any(|read| read.is_damaged)
        });
        evidence
            .id_at(position)
            .zip(evidence.expected_memory(position))
            .filter(|_| !may_have_changed)
    }
}
