//! This module simulates the ways in which a tag leaves an inspection: it is not in the delivery, it is lost, or
//! the operator takes a failing tag for a broken one.

use super::{ClumsyOperator, Slip};
use crate::base::sync::lock;
use crate::bench::prompt::{Answer, Prompt};
use crate::config::suite::{Stage, StandardStage};
use crate::rules::entry::OpenQuestion;
use crate::sim::fault::Fault;

/// The stages at which the operator sees a fault before entering anything.
const VISIBLE_FAULTS: [(StandardStage, Fault); 4] = [
    (StandardStage::Size, Fault::Oversize),
    (StandardStage::Finish, Fault::RoughFinish),
    (StandardStage::Colour, Fault::WrongColour),
    (StandardStage::Shape, Fault::Warps),
];

impl ClumsyOperator {
    /// Looks for the tags of a pick list, and reports the first that is not in the delivery.
    pub(super) fn pick(&mut self, tags: &[u32]) -> Answer {
        let mut notes = lock(&self.notes);
        for &position in tags {
            let is_new = !notes.picked.contains(&position) && !notes.missing.contains(&position);
            if notes.missing.contains(&position) || (is_new && notes.decide_slip(Slip::MissingTag))
            {
                notes.missing.insert(position);
                return Answer::NotDelivered(position);
            }
            notes.picked.insert(position);
        }
        Answer::Done
    }

    /// Sometimes loses one of the tags that a prompt asks for. A lost tag may be asked for again, if the
    /// prompt ended before the loss was stored.
    pub(super) fn lose_one_of(&mut self, tags: &[u32]) -> Option<Answer> {
        let already_lost = tags.iter().copied().find(|tag| lock(&self.notes).lost.contains(tag));
        let position = already_lost
            .or_else(|| tags.first().copied().filter(|_| self.decide_slip(Slip::LostTag)))?;
        Some(self.withdraw(position, "dropped"))
    }

    /// Sometimes withdraws a tag in place of entering a value about it.
    pub(super) fn lose_at_entry(
        &mut self,
        stage: &Stage,
        asked: &OpenQuestion,
        tags: &[u32],
    ) -> Option<Answer> {
        asked.position?;
        let looks_bad = |&position: &u32| {
            VISIBLE_FAULTS.iter().any(|&(shown_at, fault)| {
                stage.stands_for == Some(shown_at)
                    && lock(&self.operator.delivery).has(position, fault)
            })
        };
        match tags.iter().copied().find(looks_bad) {
            Some(position) if self.decide_slip(Slip::FailingTagWithdrawn) => {
                Some(self.withdraw(position, "broken"))
            }
            _ => self.lose_one_of(tags),
        }
    }

    /// Returns the answer for a tag that the reader does not see.
    pub(super) fn report_silence(&mut self, prompt: &Prompt, position: u32) -> Answer {
        if self.withdraws_silent_tag(prompt, position) {
            self.withdraw(position, "broken")
        } else {
            Answer::Silent(Some(position))
        }
    }

    /// Sometimes stops the sitting just before a tag is failed, in order to withdraw it afterwards.
    pub(super) fn pauses_to_withdraw(&mut self, prompt: &Prompt, position: u32) -> bool {
        let pauses = self.withdraws_silent_tag(prompt, position);
        if pauses {
            lock(&self.notes).to_withdraw.insert(position);
            self.stop.request();
        }
        pauses
    }

    /// Notes that the tag does not work, and decides whether to withdraw it.
    fn withdraws_silent_tag(&mut self, prompt: &Prompt, position: u32) -> bool {
        let Some(stage) = &prompt.stage else { return false };
        let mut notes = lock(&self.notes);
        if notes.rig_is_sound && self.operator.on_the_antenna() == [position] {
            notes.silent.insert((stage.name.clone(), position));
        }
        notes.decide_slip(Slip::FailingTagWithdrawn)
    }

    fn withdraw(&mut self, position: u32, reason: &str) -> Answer {
        self.operator.lift();
        lock(&self.notes).lost.insert(position);
        Answer::Lost { position, reason: reason.to_owned() }
    }
}
