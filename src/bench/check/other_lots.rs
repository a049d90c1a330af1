//! This module keeps a run from testing the tags of another lot that is still open (ruling D27).

use super::Tag;
use crate::base::error::Result;
use crate::base::tag::TagId;
use crate::base::text::{Text, text};
use crate::bench::{Bench, BenchResult, CheckError};
use crate::format::{self, Options};
use crate::journal::{Event, Journal, Justification, Repair};
use crate::rules::earlier_draws;

impl Tag<'_> {
    /// Returns why this run may not use a tag, if another open lot has drawn it. Two draws of one lot may
    /// use each other's tags.
    pub fn reason_to_refuse(journal: &Journal, id: TagId) -> Result<Option<Text>> {
        if journal.record().evidence.position_of(id).is_some() {
            return Ok(None);
        }
        let same_lot = earlier_draws::runs(&journal.record());
        let owner = journal.other_lots_with(id)?.into_iter().find(|(tag, lot)| {
            lot.is_open && !same_lot.contains(&tag.run) && !lot.earlier_draws.contains(&journal.run)
        });
        Ok(owner.map(|(tag, lot)| {
            text!(
                "tag {id} is number {position} of lot {lot}, which is still open in run {run}; put it back with that lot",
                id,
                position = tag.position,
                lot = lot.id.as_ref().unwrap_or(&tag.run),
                run = &tag.run
            )
        }))
    }

    /// Whether any run has left this tag changed.
    pub fn has_open_backup(journal: &Journal, id: TagId) -> Result<bool> {
        let repairs = journal.open_repairs()?;
        Ok(repairs
            .iter()
            .any(|open| matches!(&open.repair, Repair::Tag(backup) if backup.tag == Some(id))))
    }

    /// Restores a tag that this run does not test, if it has an open backup, and tells the operator.
    pub fn restore_in_passing(
        bench: &mut Bench,
        journal: &Journal,
        options: &Options,
        id: TagId,
    ) -> Result<()> {
        if !Self::has_open_backup(journal, id)? {
            return Ok(());
        }
        let restored = Tag::read_from(bench, journal, options).and_then(|mut tag| {
            if tag.id == Some(id) { tag.restore_after_interruption() } else { Ok(()) }
        });
        if let Err(CheckError::Storage(error)) = restored {
            return Err(error);
        }
        if Self::has_open_backup(journal, id)? {
            bench.prompter.warn(text!(
                "A test left tag {id} changed, and it could not be restored here. Resume its run, and put it on the reader alone.",
                id
            ));
        } else {
            bench.prompter.remark(text!("Tag {id} no longer needs to be restored.", id));
        }
        Ok(())
    }

    /// Returns an error if the tag is another open lot's, or if a newer draw has taken it.
    pub(super) fn refuse_if_of_another_lot(&self) -> BenchResult<()> {
        let Some(id) = self.id else { return Ok(()) };
        match Self::reason_to_refuse(self.journal, id)? {
            Some(reason) => Err(CheckError::WrongTag(reason)),
            None => self.withdraw_if_taken(id),
        }
    }

    /// Withdraws a blank tag that another draw has enrolled since this run did. That draw has written its
    /// own test pattern, so the memory would show a loss of data that is not the tag's fault.
    fn withdraw_if_taken(&self, id: TagId) -> BenchResult<()> {
        let (blank_position, lang) = {
            let record = self.journal.record();
            let position = record.evidence.position_of(id).filter(|&position| {
                let enrolled = record.evidence.enrolment(position);
                enrolled.is_some_and(|tag| format::is_blank(&tag.memory.user))
            });
            (position, record.lang)
        };
        let Some(position) = blank_position else { return Ok(()) };
        let draws = self.journal.store().draws_of_tag(id)?;
        let Some(own) = draws.iter().find(|tag| tag.run == self.journal.run) else { return Ok(()) };
        if draws.iter().all(|tag| tag.enrolment <= own.enrolment) {
            return Ok(());
        }
        let others = self.journal.other_lots_with(id)?;
        let Some((newer, _)) = others.iter().find(|(tag, _)| tag.enrolment > own.enrolment) else {
            return Ok(());
        };
        let reason = text!("the draw of run {run} has taken this tag", run = &newer.run);
        let justification = Justification { reason: reason.get(lang).to_owned(), by: None };
        self.journal.log_together(vec![
            Event::PatternEnded { position },
            Event::Withdrawn { position, justification },
        ])?;
        Err(CheckError::NotPossible(reason))
    }
}
