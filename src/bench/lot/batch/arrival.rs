//! This module waits for the next tag on the antenna, and handles the operator's commands during the
//! wait.

use super::{BatchRunner, Placement};
use crate::base::error::Result;
use crate::base::sync::lock;
use crate::base::tag::TagId;
use crate::base::text::{Text, text};
use crate::bench::check::Tag;
use crate::bench::check::uhf_range::metres;
use crate::bench::lot::StepEnd;
use crate::bench::prompt::{Answer, Request};
use crate::bench::{Bench, check};
use crate::config::suite::StageKind;
use crate::device::reader::ReaderError;
use crate::rules::checks::UhfTest;

/// The result of waiting for a tag.
pub(super) enum Arrival {
    /// The reader detected this tag.
    Tag(u32),
    /// The operator says that this tag is on the reader, but the reader does not detect it.
    Silent(u32),
    /// The suggested tag is no longer waiting.
    NotNeeded,
    /// This bench has nothing more to do.
    Finished,
}

/// The role of a detected tag in the inspection.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum TagRole {
    Reference,
    Sampled(u32),
    NotInSample,
}

/// What a bench remembers about its antenna from one tag to the next.
#[derive(Debug, Default)]
pub(super) struct AntennaState {
    /// The tags that were detected last time. Any warning about them has already been shown.
    pub seen: Vec<TagId>,
    /// The tags that were on the antenna before the batch began, and have not been lifted since.
    pub left_over: Vec<TagId>,
}

impl AntennaState {
    /// Whether a tag from before the batch is still on the antenna. If none is, they are all forgotten.
    pub fn has_left_over_tag(&mut self, seen: &[TagId]) -> bool {
        if !seen.iter().any(|id| self.left_over.contains(id)) {
            self.left_over.clear();
        }
        !self.left_over.is_empty()
    }
}

impl BatchRunner<'_> {
    /// Checks whether tags from the previous stage are still on the antenna.
    ///
    /// After an exposure they must be lifted and put on again, because a tag that stayed on the reader
    /// cannot have been exposed (ruling D20). A tray in a chamber can have been, so the operator is only
    /// asked about it, and the door stays shut.
    pub(super) fn check_for_left_over_tags(&self, bench: &mut Bench) -> Result<AntennaState> {
        let mut seen = check::list_tags(bench).unwrap_or_default();
        let is_a_tray = self.sitting.may_be_a_tray(bench, &seen);
        seen.retain(|&id| is_a_tray || matches!(self.role_of(id), TagRole::Sampled(_)));
        let waiting: Vec<u32> = lock(&self.queue).remaining().collect();
        let exposure = self.test.stage().filter(|stage| stage.kind == StageKind::Exposure);
        let mut left_over = Vec::new();
        match (exposure, seen.first().map(|&id| self.role_of(id))) {
            (Some(stage), _) if is_a_tray => {
                // The reader may not detect every tag on a tray, so any waiting tag may be on it.
                self.test.log_found_on_reader(&waiting)?;
                if !stage.in_chamber {
                    left_over.clone_from(&seen);
                    bench.prompter.warn(text!(
                        "A tray was on the reader already. Lift it, and put it on the reader again."
                    ));
                }
            }
            (Some(_), Some(TagRole::Sampled(position))) if waiting.contains(&position) => {
                left_over.clone_from(&seen);
                bench.prompter.warn(text!(
                    "Tag {position} was on the reader already. Lift it, and put it on the reader again. If it did not have the exposure, type `missed {position}` instead.",
                    position
                ));
            }
            _ => {}
        }
        Ok(AntennaState { seen, left_over })
    }

    /// Asks for a tag that may be tested with this placement, and waits for it.
    pub(super) fn next_arrival(
        &self,
        bench: &mut Bench,
        placement: Placement,
        antenna: &mut AntennaState,
    ) -> Result<Arrival> {
        let suggested = {
            let mut queue = lock(&self.queue);
            let is_shared = placement == Placement::Alone && bench.prompter.serves_every_bench();
            let own = queue
                .suggest(1, |queue, position| self.is_suitable(placement, queue, position))
                .pop();
            own.or(queue.suggested_elsewhere().filter(|_| is_shared))
        };
        let Some(suggested) = suggested else { return Ok(Arrival::Finished) };
        let arrival = self.await_tag(bench, (placement, suggested), antenna);
        bench.prompter.close();
        lock(&self.queue).withdraw_suggestion(&[suggested]);
        arrival
    }

    fn await_tag(
        &self,
        bench: &mut Bench,
        (placement, suggested): (Placement, u32),
        antenna: &mut AntennaState,
    ) -> Result<Arrival> {
        let gap_mm = bench.gap_by_hand;
        let is_attended = bench
            .prompter
            .open(Request::AnyTag { suggested, gap_mm }, self.prompt_text(suggested, gap_mm));
        let (mut has_warned_of_several, mut has_warned_of_unsupported) = (false, false);
        while !bench.prompter.is_stopping() {
            match check::identify_tag(bench) {
                Ok(id) if antenna.has_left_over_tag(&[id]) => {}
                Ok(id) => {
                    let is_new = std::mem::replace(&mut antenna.seen, vec![id]) != [id];
                    if let Some(position) =
                        self.claim_detected_tag(bench, id, (placement, suggested), is_new)?
                    {
                        return Ok(Arrival::Tag(position));
                    }
                }
                Err(ReaderError::Tag(_)) => *antenna = AntennaState::default(),
                Err(ReaderError::MultipleTags)
                    if std::mem::replace(&mut has_warned_of_several, true) => {}
                Err(ReaderError::MultipleTags) => {
                    let message = check::describe_multiple_tags(bench);
                    bench.prompter.warn(message);
                }
                // It may be the wrong kind of tag, or a tag that is still being put on the reader.
                Err(ReaderError::Unsupported(_))
                    if std::mem::replace(&mut has_warned_of_unsupported, true) => {}
                Err(ReaderError::Unsupported(reason)) => bench.prompter.warn(reason),
                Err(error) => bench.fault = Some(error.describe()),
            }
            if !is_attended || bench.fault.is_some() {
                break;
            }
            if !lock(&self.queue).is_suggested(suggested) {
                return Ok(Arrival::NotNeeded);
            }
            if let Some(answer) = bench.prompter.listen()
                && let Some(arrival) = self.handle_command(bench, answer, suggested)?
            {
                return Ok(arrival);
            }
        }
        Ok(Arrival::Finished)
    }

    /// Returns the text of the prompt that asks for a tag.
    fn prompt_text(&self, suggested: u32, gap: u32) -> Text {
        let (remaining, must_be_alone) = {
            let queue = lock(&self.queue);
            (
                queue.remaining().count(),
                queue.alone.contains(&suggested) || queue.missing.contains(&suggested),
            )
        };
        let which = match self.sitting.journal.record().evidence.id_at(suggested) {
            Some(uid) if must_be_alone => text!("tag {suggested} ({uid}) alone", suggested, uid),
            Some(uid) => {
                text!("any waiting tag, such as number {suggested} ({uid}),", suggested, uid)
            }
            None => text!("tag number {suggested} of the delivery", suggested),
        };
        let title = &self.title;
        let is_at_a_distance =
            self.test.stage().is_some_and(|stage| UhfTest::for_stage(stage.kind).is_some());
        match gap {
            1.. if is_at_a_distance => text!(
                "{item}, {left} remaining: put {which} on the stand at {distance} m. Press Enter only if the reader does not see the tag.",
                item = title,
                left = remaining,
                which,
                distance = metres(gap)
            ),
            0 => text!(
                "{item}, {left} remaining: put {which} on the reader.",
                item = title,
                left = remaining,
                which
            ),
            _ => text!(
                "{item}, {left} remaining: put {which} on the {gap} mm spacer that is already on the reader. Press Enter only if the reader does not see the tag.",
                item = title,
                left = remaining,
                which,
                gap
            ),
        }
    }

    pub(super) fn role_of(&self, id: TagId) -> TagRole {
        let queue = lock(&self.queue);
        let record = self.sitting.journal.record();
        let drawn = record
            .evidence
            .position_of(id)
            .filter(|&position| record.evidence.is_sampled(id) || queue.contains(position));
        let by_order = queue
            .unenrolled
            .get(&id)
            .copied()
            .filter(|&position| record.evidence.id_at(position).is_none());
        if record.references.contains(&id) {
            TagRole::Reference
        } else {
            drawn.or(by_order).map_or(TagRole::NotInSample, TagRole::Sampled)
        }
    }

    /// Takes a detected tag out of the queue, and returns its position. If the tag cannot be tested now
    /// and has only just arrived, the operator is told why.
    fn claim_detected_tag(
        &self,
        bench: &mut Bench,
        uid: TagId,
        (placement, suggested): (Placement, u32),
        is_new: bool,
    ) -> Result<Option<u32>> {
        if is_new {
            bench.prompter.count_placement();
        }
        // Without a packing list, the baseline identifies the tags by the order in which they come.
        let is_by_order = self.test.is_of_kind(StageKind::Baseline)
            && self.sitting.journal.record().evidence.id_at(suggested).is_none();
        let known_role = self.role_of(uid);
        let is_next_in_order = is_by_order
            && known_role == TagRole::NotInSample
            && Tag::reason_to_refuse(self.sitting.journal, uid)?.is_none();
        let role = if is_next_in_order { TagRole::Sampled(suggested) } else { known_role };
        let claim = |position| {
            let mut queue = lock(&self.queue);
            self.is_suitable(placement, &queue, position) && queue.claim(position)
        };
        match role {
            TagRole::Sampled(position) if claim(position) => {
                if is_next_in_order {
                    self.log_earlier_draws_of(bench, uid)?;
                }
                return Ok(Some(position));
            }
            _ if !is_new => {}
            TagRole::Reference => {
                bench.prompter.remark(text!("The tag on the reader is the reference tag."))
            }
            TagRole::Sampled(position) if lock(&self.queue).contains(position) => {
                bench.prompter.warn(text!(
                    "Tag {position} will be tested later, after the tests on the spacer. Put it aside for now.",
                    position
                ));
            }
            TagRole::Sampled(position)
                if is_by_order && self.set_aside_if_clone(bench, position, suggested)? => {}
            TagRole::Sampled(position) => {
                let reason = text!(
                    "tag {position} ({uid}) was put on the reader, but it is not waiting for this stage",
                    position,
                    uid
                );
                self.warn_and_note(bench, reason)?;
                if is_by_order {
                    bench.prompter.remark(text!(
                        "If the label on this tag says {suggested}, it was put on the reader too early, and was recorded as tag {position}. Swap the labels of the two tags, then put the other tag on the reader.",
                        suggested,
                        position
                    ));
                }
            }
            TagRole::NotInSample => {
                let reason =
                    text!("tag {uid} was put on the reader, but it is not in the sample", uid);
                self.turn_away(bench, uid, reason)?;
                if is_by_order {
                    bench.prompter.remark(text!(
                        "If this delivery is that lot, pause here, and resume that run or end it with `tagproof enter --close`."
                    ));
                }
            }
        }
        Ok(None)
    }

    /// Warns the operator, and logs the same message as a note for the report.
    pub(super) fn warn_and_note(&self, bench: &mut Bench, reason: Text) -> Result<()> {
        bench.prompter.warn(reason.clone());
        self.sitting.journal.note(text!("{item}: {why}", item = &self.title, why = reason))
    }

    /// Carries out a command that the operator typed during the wait. Returns `None` to continue waiting.
    pub(super) fn handle_command(
        &self,
        bench: &mut Bench,
        answer: Answer,
        suggested: u32,
    ) -> Result<Option<Arrival>> {
        let claim = |position| lock(&self.queue).claim(position);
        match answer {
            Answer::Later | Answer::Undo | Answer::Refresh => {
                lock(&self.queue).step_end = Some(StepEnd::from_answer(Some(&answer)));
                return Ok(Some(Arrival::Finished));
            }
            Answer::List => {
                let tags = Text::list(lock(&self.queue).remaining());
                bench.prompter.remark(text!("Tags waiting: {tags}", tags));
            }
            Answer::Lost { position, reason } => {
                if self.sitting.withdraw(bench, position, reason)? {
                    claim(position);
                    return Ok(Some(Arrival::NotNeeded));
                }
            }
            Answer::Silent(position) if claim(position.unwrap_or(suggested)) => {
                return Ok(Some(Arrival::Silent(position.unwrap_or(suggested))));
            }
            Answer::LeftBehind(position)
                if self.test.is_of_kind(StageKind::Exposure) && claim(position) =>
            {
                return self.test.log_missed_exposure(position).map(|()| Some(Arrival::NotNeeded));
            }
            _ => bench.prompter.remark(text!(
                "That tag is not waiting. Type `list` to see the tags that are waiting."
            )),
        }
        Ok(None)
    }
}
