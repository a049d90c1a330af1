//! This module adds a person's decisions to a draft: that a tag is lost or was not delivered, a retest, a
//! waiver, and the closing of a run.

use super::{Draft, find_sampled_tag, find_stage, inspection_of, position_of};
use crate::base::tag::TagId;
use crate::base::text::{Text, text};
use crate::bench::lot::{describe_replacement, positions_in_use};
use crate::input::parse_tag;
use crate::journal::{Event, Justification, Repair, tag_name};
use crate::rules::results::Tally;
use crate::rules::{agenda, judge};

fn is_the_word_reference(typed: &str) -> bool {
    typed.trim().eq_ignore_ascii_case("reference")
}

impl Draft {
    /// Withdraws a tag that the lab has lost or broken (ruling D19). Returns a message that says what to do
    /// next.
    pub fn withdraw(&mut self, tag: &str, reason: &str) -> Result<Text, Text> {
        let justification = self.justify(reason)?;
        if let Some(uid) = self.unsampled_tag_to_restore(tag) {
            self.push(Event::OtherTagWithdrawn { uid, justification });
            return Ok(text!(
                "The run no longer waits for {tag} to be restored.",
                tag = tag_name(uid)
            ));
        }
        if is_the_word_reference(tag) {
            return Err(text!(
                "the run is not waiting to restore a reference tag, so there is nothing to withdraw; use another one"
            ));
        }
        let lot = inspection_of(&self.record)?;
        let (position, before) = (find_sampled_tag(&lot, tag)?.position, positions_in_use(&lot));
        self.push(Event::Withdrawn { position, justification });
        Ok(describe_replacement(position, &before, &self.record))
    }

    /// Finds a tag outside the samples that the run is waiting to restore. It is named by its id, or by the word
    /// `reference`, which also serves for a tag whose reader gives no id.
    fn unsampled_tag_to_restore(&self, typed: &str) -> Option<Option<TagId>> {
        let mut tags = self.record.possible_repairs().filter_map(|repair| match repair {
            Repair::Tag(backup) => Some(backup.tag),
            Repair::Reader { .. } => None,
        });
        let is_named = |id: &Option<TagId>| match parse_tag(typed) {
            Ok(named) => id.is_some_and(|id| id.names().any(|name| name == named)),
            Err(_) => is_the_word_reference(typed),
        };
        tags.find(|id| is_named(id) && id.is_none_or(|id| !self.record.evidence.is_sampled(id)))
    }

    /// Records that a tag of the pick list is not in the delivery (ruling D19). Returns a message that says
    /// which tag to fetch in its place.
    pub fn report_missing(&mut self, tag: &str) -> Result<Text, Text> {
        let lot = inspection_of(&self.record)?;
        let (position, before) = (position_of(&self.record, tag)?, positions_in_use(&lot));
        let event = lot.not_delivered(position, self.by.clone())?;
        self.push(event);
        Ok(describe_replacement(position, &before, &self.record))
    }

    /// Orders a retest of one tag at a stage (ruling D20). If `tag` is `None`, it applies to every tag that
    /// can be retested at that stage.
    pub fn retest(&mut self, stage: &str, tag: Option<&str>, reason: &str) -> Result<(), Text> {
        let lot = inspection_of(&self.record)?;
        let justification = self
            .justify_by_name(reason, text!("a retest needs a name; say who orders it with --by"))?;
        let stage_record = find_stage(&lot, stage)?;
        let positions: Vec<u32> = match tag {
            Some(tag) => find_sampled_tag(&lot, tag)
                .and_then(|tag| lot.can_retest(stage_record, tag).map(|()| vec![tag.position]))?,
            None => lot
                .tags
                .iter()
                .filter(|tag| lot.can_retest(stage_record, tag).is_ok())
                .map(|tag| tag.position)
                .collect(),
        };
        let stage = stage_record.stage.name.clone();
        if positions.is_empty() {
            return Err(text!("no tag has a result of {stage} that can be retested", stage));
        }
        for position in positions {
            self.push(Event::RetestOrdered {
                stage: stage.clone(),
                position,
                justification: justification.clone(),
            });
        }
        Ok(())
    }

    /// Lets every undecided class be decided without its present suspects (ruling D24).
    pub fn waive(&mut self, reason: &str) -> Result<Text, Text> {
        inspection_of(&self.record)?;
        let justification = self.justify_by_name(
            reason,
            text!("a waiver needs a name; say who decides it with --by"),
        )?;
        let waiver = |tally: &Tally<'_>| {
            let positions = tally.open_suspects().map(|suspect| suspect.position).collect();
            let class = tally.class.name.clone();
            (
                tally.class.heading(),
                Event::Waived { class, positions, justification: justification.clone() },
            )
        };
        let (classes, events): (Vec<Text>, Vec<Event>) = judge(&self.record)
            .tallies
            .iter()
            .filter(|tally| tally.is_undecided())
            .map(waiver)
            .unzip();
        if events.is_empty() {
            return Err(text!("no class is undecided, so there is nothing to waive"));
        }
        events.into_iter().for_each(|event| self.push(event));
        Ok(text!(
            "The suspects are waived in: {classes}. The report will make no statement of conformity.",
            classes = Text::list(classes)
        ))
    }

    /// Ends the run without its remaining work. Returns a message that says whether tags must still be
    /// restored.
    pub fn close(&mut self, reason: &str) -> Result<Text, Text> {
        let justification = self.justify(reason)?;
        if self.record.closed.is_some() {
            return Err(text!("this run has been closed, so it takes no more evidence"));
        }
        if agenda(&self.record).tasks.iter().all(|task| task.step.restores()) {
            return Err(text!("this run has no tests left, so there is nothing to close"));
        }
        self.push(Event::Closed(justification));
        Ok(if agenda(&self.record).is_empty() {
            text!("The run is closed.")
        } else {
            text!(
                "The run is closed, but it ends only when its tags are restored. Resume it to do that."
            )
        })
    }

    /// Works like [`Self::justify`], but returns `without_a_name` as the error if nobody is named.
    fn justify_by_name(&self, reason: &str, without_a_name: Text) -> Result<Justification, Text> {
        Some(self.justify(reason)?)
            .filter(|justification| justification.by.is_some())
            .ok_or(without_a_name)
    }
}
