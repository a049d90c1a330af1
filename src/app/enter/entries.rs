//! This module adds one entry or correction to a draft. It finds the question that the user means, and checks
//! the value.

use super::{Draft, find_sampled_tag, find_stage, inspection_of, position_of};
use crate::app::values::parse_value;
use crate::base::text::{Text, quantity, text};
use crate::config::suite::Stage;
use crate::input::{ascii, heading, parse_count};
use crate::journal::{Entry, Event, Value};
use crate::rules::entry::Question;
use crate::rules::inspection::{EntrySlot, reason_to_confirm, reason_to_refuse};

/// An entry as a person typed it. A field that they left out is empty.
#[derive(Debug, Clone, Default)]
pub struct TypedEntry {
    pub stage: String,
    pub position: String,
    pub uid: String,
    pub question: String,
    pub value: String,
    pub reason: String,
    pub round: String,
}

impl Draft {
    /// Adds an entry. A value that is already recorded is skipped, and a different value needs a reason.
    /// `file` is the name of the file that the entry came from.
    pub fn enter(&mut self, typed: &TypedEntry, file: Option<&str>) -> Result<(), Text> {
        let (stage, candidates) = self.candidates(typed)?;
        let question = &candidates[0].asked.question;
        let value = parse_value(question, &typed.value)?;
        if !question.accepts(&value, &stage) {
            return Err(text!(
                "`{value}` is not a valid answer; expected: {hint}",
                value = typed.value,
                hint = question.hint(&stage)
            ));
        }
        let given = value.given_at(self.now);
        let reason = Some(typed.reason.trim()).filter(|reason| !reason.is_empty());
        let Some(slot) = choose_round(&stage, &candidates, &given, reason.is_some())? else {
            return Ok(());
        };
        if let Some(too_early) = slot.too_early {
            return self.refuse_as_too_early(&stage, too_early);
        }
        self.open_round_for(&stage, slot)?;
        self.check_value(&stage, slot, &value)?;

        let [file, reason] = [file, reason].map(|words| words.map(str::to_owned));
        self.push(Event::Entered(Entry {
            file,
            reason,
            by: self.by.clone(),
            ..slot.asked.to_entry(&stage, given.stored(self.now))
        }));
        // An entry about one tag changes no other slot. The cached slots can therefore be kept, which makes a
        // long sheet quick to import.
        match &mut self.slots {
            Some((_, slots)) if slot.asked.position.is_some() => {
                slots
                    .iter_mut()
                    .filter(|cached| cached.asked == slot.asked)
                    .for_each(|cached| cached.value = Some(given.clone()));
            }
            slots => *slots = None,
        }
        Ok(())
    }

    /// Returns the stage, and the slots that the entry could mean: a single slot, or one for each round.
    fn candidates(&mut self, typed: &TypedEntry) -> Result<(Stage, Vec<EntrySlot>), Text> {
        let stages = &self.record.setup.suites[0].stages;
        if self.slots.as_ref().is_none_or(|(index, _)| stages[*index].name != typed.stage) {
            let lot = inspection_of(&self.record)?;
            let stage_record = find_stage(&lot, &typed.stage)?;
            self.slots = Some((stage_record.index, lot.slots(stage_record)));
        }
        let Some((index, slots)) = &self.slots else {
            return Err(text!("there is no stage `{stage}`", stage = typed.stage));
        };
        let (stage, position) = (&stages[*index], self.position(typed)?);
        let tag_slots: Vec<&EntrySlot> =
            slots.iter().filter(|slot| slot.asked.position == position).collect();
        let mut names: Vec<&str> = Vec::new();
        for name in tag_slots.iter().map(|slot| slot.asked.question.name()) {
            if !names.contains(&name) {
                names.push(name);
            }
        }
        if names.is_empty() {
            return Err(self.explain_missing_slot(stage, slots, position));
        }
        let matches_question = |name: &&&str| match typed.question.as_str() {
            "" => names.len() == 1,
            typed => {
                heading(name) == heading(typed)
                    || quantity(name).zh() == typed
                    || quantity(typed).zh() == **name
            }
        };
        let name = names.iter().find(matches_question).ok_or_else(|| {
            text!(
                "`{question}` is not a field of {stage}; it has {list}",
                question = typed.question,
                stage = stage.name,
                list = names.join(", ")
            )
        })?;
        let round = Some(ascii(&typed.round)).filter(|round| !round.is_empty());
        let fits = |slot: &&EntrySlot| {
            slot.asked.question.name() == *name
                && round.as_ref().is_none_or(|round| {
                    slot.asked
                        .round
                        .is_some_and(|slot_round| parse_count(round) == Some(slot_round))
                })
        };
        let found: Vec<EntrySlot> = tag_slots.iter().copied().filter(fits).cloned().collect();
        if found.is_empty() {
            return Err(text!(
                "{stage} has no round `{round}` to enter this in",
                stage = stage.name,
                round = typed.round
            ));
        }
        Ok((stage.clone(), found))
    }

    /// Returns the position of the entry's tag, if it names one. A position and a UID must agree.
    fn position(&self, typed: &TypedEntry) -> Result<Option<u32>, Text> {
        let locate =
            |tag: &str| (!tag.is_empty()).then(|| position_of(&self.record, tag)).transpose();
        match (locate(&typed.position)?, locate(&typed.uid)?) {
            (Some(stated), Some(found)) if stated != found => Err(text!(
                "UID {uid} belongs to tag {found}, not to tag {stated}",
                uid = typed.uid,
                found,
                stated
            )),
            (stated, found) => Ok(stated.or(found)),
        }
    }

    /// Explains why the stage has no slot for this tag, or for the lot if `position` is `None`.
    fn explain_missing_slot(
        &self,
        stage: &Stage,
        slots: &[EntrySlot],
        position: Option<u32>,
    ) -> Text {
        let name = &stage.name;
        let not_sampled = |position: u32| {
            find_sampled_tag(&inspection_of(&self.record).ok()?, &position.to_string()).err()
        };
        match position {
            _ if slots.is_empty() => text!("{name} takes no entries", name),
            None => {
                text!("each entry of {name} is about one tag; give the tag's position or UID", name)
            }
            Some(_) if slots.iter().all(|slot| slot.asked.question == Question::Drawing) => {
                text!("the drawing of {name} must be entered first", name)
            }
            Some(position) => not_sampled(position).unwrap_or_else(|| {
                text!("{name} takes no entries for tag {position}", name, position)
            }),
        }
    }

    /// Opens the slot's round for the tags that are ready, if this is the round's first entry.
    pub(super) fn open_round_for(&mut self, stage: &Stage, slot: &EntrySlot) -> Result<(), Text> {
        if slot.asked.round > Some(self.record.evidence.stage(&stage.name).rounds.len() as u32) {
            let lot = inspection_of(&self.record)?;
            let tags = lot.positions_ready_for_a_round(find_stage(&lot, &stage.name)?);
            self.push(Event::RoundOpened { stage: stage.name.clone(), tags });
        }
        Ok(())
    }

    /// Refuses an impossible value. An unlikely value about one tag is refused too, because a mistyped size
    /// would fail the tag. Any other unlikely value only delays a stage, so it gets a warning.
    fn check_value(&mut self, stage: &Stage, slot: &EntrySlot, value: &Value) -> Result<(), Text> {
        if let Some(problem) = reason_to_refuse(&self.record, stage, &slot.asked, value, self.now) {
            return Err(problem);
        }
        match reason_to_confirm(&self.record, stage, &slot.asked, value, self.now)
            .filter(|_| !self.is_sure)
        {
            Some(problem) if slot.asked.position.is_some() => {
                Err(text!("{why}; if the value is correct, add --sure", why = problem))
            }
            Some(problem) => {
                self.warnings.push(text!(
                    "Please check {item}: {why}.",
                    item = stage.heading(),
                    why = problem
                ));
                Ok(())
            }
            None => Ok(()),
        }
    }
}

/// Chooses the slot to fill or to correct. Returns `None` if the value is already recorded.
///
/// A round after the first must be named, so that importing an old sheet again cannot fill it in.
fn choose_round<'s>(
    stage: &Stage,
    candidates: &'s [EntrySlot],
    value: &Value,
    has_reason: bool,
) -> Result<Option<&'s EntrySlot>, Text> {
    let filled = candidates.iter().rfind(|slot| slot.value.is_some());
    let empty = candidates.iter().find(|slot| slot.value.is_none());
    let Some((filled, current)) = filled.and_then(|slot| Some((slot, slot.value.as_ref()?))) else {
        return Ok(empty);
    };
    let name = text!("{name} of {stage}", name = filled.asked.question.name(), stage = stage.name);
    match empty {
        _ if current == value => Ok(None),
        _ if has_reason => Ok(Some(filled)),
        _ if candidates.iter().any(|slot| slot.value.as_ref() == Some(value)) => Ok(None),
        Some(EntrySlot { asked, .. }) => Err(text!(
            "{name} is already `{shown}`; to correct it, give a reason; to enter a value for the next round, give round {round}",
            name,
            shown = current.describe(),
            round = asked.round.unwrap_or_default()
        )),
        None => Err(text!(
            "{name} is already `{shown}`; to correct it, give a reason",
            name,
            shown = current.describe()
        )),
    }
}
