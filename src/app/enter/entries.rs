//! One entry or correction: finding the blank that is meant, and checking the value.

use super::{Draft, find_stage, in_the_sample, inspection_of, position_of};
use crate::app::typed::value_of;
use crate::base::text::{Text, quantity, text};
use crate::config::suite::Stage;
use crate::input::{ascii, heading, parse_count};
use crate::journal::{Entry, Event, Value};
use crate::rules::entry::Question;
use crate::rules::inspection::{Slot, impossible, unlikely};

/// An entry as a person gave it. What they left out is empty.
#[derive(Debug, Clone, Default)]
pub struct Typed {
    pub stage: String,
    pub position: String,
    pub uid: String,
    pub question: String,
    pub value: String,
    pub reason: String,
    pub round: String,
}

impl Draft {
    /// A value that stands already is passed over, and another needs a reason.
    pub fn enter(&mut self, typed: &Typed, file: Option<&str>) -> Result<(), Text> {
        let (stage, candidates) = self.candidates(typed)?;
        let question = &candidates[0].asked.question;
        let value = value_of(question, &typed.value)?;
        if !question.takes(&value, &stage) {
            return Err(text!(
                "`{value}` does not answer this; expected: {hint}",
                value = typed.value,
                hint = question.hint(&stage)
            ));
        }
        let (given, reason) = (
            value.given_at(self.now),
            Some(typed.reason.trim()).filter(|reason| !reason.is_empty()),
        );
        let Some(slot) = choose_round(&stage, &candidates, &given, reason.is_some())? else {
            return Ok(());
        };
        if let Some(why) = slot.too_early {
            return self.refuse_as_early(&stage, why);
        }
        self.open_round_for(&stage, slot)?;
        self.check(&stage, slot, &value)?;

        let [file, reason] = [file, reason].map(|words| words.map(str::to_owned));
        self.push(Event::Entered(Entry {
            file,
            reason,
            by: self.by.clone(),
            ..slot.asked.filled(&stage, given.stored(self.now))
        }));
        // An entry about one tag changes no other blank, which keeps a long sheet quick.
        match &mut self.slots {
            Some((_, slots)) if slot.asked.position.is_some() => {
                slots
                    .iter_mut()
                    .filter(|held| held.asked == slot.asked)
                    .for_each(|held| held.value = Some(given.clone()));
            }
            slots => *slots = None,
        }
        Ok(())
    }

    /// The slots that the stage, tag, question and round could mean: one, or one for each round.
    fn candidates(&mut self, typed: &Typed) -> Result<(Stage, Vec<Slot>), Text> {
        let stages = &self.record.setup.suites[0].stages;
        if self.slots.as_ref().is_none_or(|(index, _)| stages[*index].name != typed.stage) {
            let lot = inspection_of(&self.record)?;
            let at = find_stage(&lot, &typed.stage)?;
            self.slots = Some((at.index, lot.slots(at)));
        }
        let Some((index, slots)) = &self.slots else {
            return Err(text!("there is no stage `{stage}`", stage = typed.stage));
        };
        let (stage, position) = (&stages[*index], self.position(typed)?);
        let of_tag: Vec<&Slot> =
            slots.iter().filter(|slot| slot.asked.position == position).collect();
        let mut names: Vec<&str> = Vec::new();
        of_tag
            .iter()
            .map(|slot| slot.asked.question.name())
            .for_each(|name| names.extend((!names.contains(&name)).then_some(name)));
        if names.is_empty() {
            return Err(self.why_no_slot(stage, slots, position));
        }
        let is_meant = |name: &&&str| match typed.question.as_str() {
            "" => names.len() == 1,
            typed => {
                heading(name) == heading(typed)
                    || quantity(name).zh() == typed
                    || quantity(typed).zh() == **name
            }
        };
        let name = names.iter().find(is_meant).ok_or_else(|| {
            text!(
                "`{question}` is not a field of {stage}; it has {list}",
                question = typed.question,
                stage = stage.name,
                list = names.join(", ")
            )
        })?;
        let round = Some(ascii(&typed.round)).filter(|round| !round.is_empty());
        let fits = |slot: &&Slot| {
            slot.asked.question.name() == *name
                && round.as_ref().is_none_or(|round| {
                    slot.asked.round.is_some_and(|its| parse_count(round) == Some(its))
                })
        };
        let found: Vec<Slot> = of_tag.iter().copied().filter(fits).cloned().collect();
        if found.is_empty() {
            return Err(text!(
                "{stage} has no round `{round}` to enter this in",
                stage = stage.name,
                round = typed.round
            ));
        }
        Ok((stage.clone(), found))
    }

    fn position(&self, typed: &Typed) -> Result<Option<u32>, Text> {
        let locate =
            |tag: &str| (!tag.is_empty()).then(|| position_of(&self.record, tag)).transpose();
        match (locate(&typed.position)?, locate(&typed.uid)?) {
            (Some(stated), Some(found)) if stated != found => Err(text!(
                "UID {uid} is that of tag {found}, not {stated}",
                uid = typed.uid,
                found,
                stated
            )),
            (stated, found) => Ok(stated.or(found)),
        }
    }

    fn why_no_slot(&self, stage: &Stage, slots: &[Slot], position: Option<u32>) -> Text {
        let name = &stage.name;
        let not_sampled = |position: u32| {
            in_the_sample(&inspection_of(&self.record).ok()?, &position.to_string()).err()
        };
        match position {
            _ if slots.is_empty() => text!("{name} takes no entries", name),
            None => text!("the entries of {name} are about single tags; say which", name),
            Some(_) if slots.iter().all(|slot| slot.asked.question == Question::Drawing) => {
                text!("the drawing of {name} must be entered first", name)
            }
            Some(position) => not_sampled(position).unwrap_or_else(|| {
                text!("{name} takes no entries for tag {position}", name, position)
            }),
        }
    }

    /// The first entry of a round opens it, for the tags that are ready.
    pub(super) fn open_round_for(&mut self, stage: &Stage, slot: &Slot) -> Result<(), Text> {
        if slot.asked.round > Some(self.record.evidence.stage(&stage.name).rounds.len() as u32) {
            let lot = inspection_of(&self.record)?;
            let tags = lot.ready_for_a_round(find_stage(&lot, &stage.name)?);
            self.push(Event::RoundOpened { stage: stage.name.clone(), tags });
        }
        Ok(())
    }

    /// A mistyped size would fail a tag, so it is refused. Other slips only hold a stage up.
    fn check(&mut self, stage: &Stage, slot: &Slot, value: &Value) -> Result<(), Text> {
        if let Some(why) = impossible(&self.record, stage, &slot.asked, value, self.now) {
            return Err(why);
        }
        match unlikely(&self.record, stage, &slot.asked, value, self.now).filter(|_| !self.is_sure)
        {
            Some(why) if slot.asked.position.is_some() => {
                Err(text!("{why}; if that is so, add --sure", why))
            }
            why => {
                self.warnings.extend(
                    why.map(|why| {
                        text!("Please check {item}: {why}.", item = stage.heading(), why)
                    }),
                );
                Ok(())
            }
        }
    }
}

/// `None` if the value stands already. A round after the first must be named, so that an old sheet
/// which is imported again cannot fill it in.
fn choose_round<'s>(
    stage: &Stage,
    candidates: &'s [Slot],
    value: &Value,
    has_reason: bool,
) -> Result<Option<&'s Slot>, Text> {
    let (filled, empty) = (
        candidates.iter().rfind(|slot| slot.value.is_some()),
        candidates.iter().find(|slot| slot.value.is_none()),
    );
    let Some((filled, current)) = filled.and_then(|slot| Some((slot, slot.value.as_ref()?))) else {
        return Ok(empty);
    };
    let name = text!("{name} of {stage}", name = filled.asked.question.name(), stage = stage.name);
    match empty {
        _ if current == value => Ok(None),
        _ if has_reason => Ok(Some(filled)),
        _ if candidates.iter().any(|slot| slot.value.as_ref() == Some(value)) => Ok(None),
        Some(Slot { asked, .. }) => Err(text!(
            "{name} is `{shown}` already; a correction needs a reason, and a new value needs its round, which is {round}",
            name,
            shown = current.describe(),
            round = asked.round.unwrap_or_default()
        )),
        None => Err(text!(
            "{name} is `{shown}` already; a correction needs a reason",
            name,
            shown = current.describe()
        )),
    }
}
