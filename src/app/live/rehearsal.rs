//! A person at the simulator's bench. They move its tags, or have the simulated operator do a part for them.

use std::collections::{BTreeMap, HashSet};

use serde::{Deserialize, Serialize};

use super::{Rejection, SittingHandle};
use crate::base::text::{Text, text};
use crate::bench::prompt::{Action, Answer, Notice, Operator, Prompt, PromptId, Request};
use crate::journal::{Record, Value};
use crate::sim::{REFERENCE, SimulatedOperator};

#[derive(Debug, Clone, Copy, PartialEq, Eq, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Move {
    Place(u32),
    PlaceReference,
    Lift,
    /// Whatever the prompt asks of the hands: a spacer, a tray, a tag put back.
    AsAsked,
    SkipTheWait,
    /// The simulated operator answers this prompt.
    HelpOnce,
    HelpWithTheStage,
    HelpToTheEnd,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
enum Help {
    Prompt(PromptId),
    /// By its number in the sitting.
    Step(u32),
    Everything,
}

pub(super) struct Rehearsal {
    hands: SimulatedOperator,
    help: Option<Help>,
    known: KnownByUid,
}

/// Without a packing list, a tag takes the number that is asked for when it is first put down.
/// One out of its turn would need a new label, which a simulated tag cannot be given.
#[derive(Debug, Clone)]
pub(super) enum KnownByUid {
    All,
    Only(HashSet<u32>),
}

impl KnownByUid {
    pub fn in_record(record: &Record) -> Self {
        match record.setup.lot.as_ref().filter(|lot| lot.manifest.is_none()) {
            Some(_) => Self::Only(record.evidence.enrolled().map(|(tag, _)| tag).collect()),
            None => Self::All,
        }
    }
}

/// What a person at the simulated bench would see there.
#[derive(Debug, Clone, Serialize)]
pub struct SimulatedBench {
    /// By position, without the reference.
    pub on_the_antenna: Vec<u32>,
    pub has_the_reference: bool,
    pub gap_mm: f64,
    /// What the instruments or the tags show, for the open prompt.
    pub sight: Option<Text>,
}

impl Rehearsal {
    pub fn new(hands: SimulatedOperator, known: KnownByUid) -> Self {
        Self { hands, help: None, known }
    }

    pub fn bench(&self, prompt: Option<&Prompt>) -> SimulatedBench {
        let (reference, on_the_antenna): (Vec<u32>, _) =
            self.hands.on_the_antenna().iter().partition(|&&tag| tag == REFERENCE);
        let sight = prompt.and_then(|prompt| describe(&self.hands.sees(prompt)?));
        SimulatedBench {
            on_the_antenna,
            has_the_reference: !reference.is_empty(),
            gap_mm: self.hands.gap_mm(),
            sight,
        }
    }

    /// Once a person says that an exposure is over, it has been done.
    pub fn before_the_answer(&self, prompt: &Prompt, answer: &Answer) {
        if matches!(answer, Answer::Value(_)) {
            self.hands.run_round(prompt);
        }
    }

    pub fn helping(&mut self) -> Option<&mut SimulatedOperator> {
        self.help.is_some().then_some(&mut self.hands)
    }

    pub fn show(&mut self, prompt: Option<&Prompt>, step: u32) {
        let Some(prompt) = prompt else { return };
        self.help.take_if(|help| {
            ![Help::Prompt(prompt.id), Help::Step(step), Help::Everything].contains(help)
        });
        self.helping().into_iter().for_each(|hands| hands.show(Some(prompt)));
    }

    pub fn tell(&mut self, notice: &Notice) {
        if let (Notice::Tested { position, verdict, .. }, KnownByUid::Only(known)) =
            (notice, &mut self.known)
        {
            known.extend(verdict.is_judged().then_some(position));
        }
        self.helping().into_iter().for_each(|hands| hands.tell(notice));
    }

    fn is_out_of_turn(&self, position: u32, prompt: &Prompt) -> bool {
        let is_asked_for = matches!(
            prompt.request,
            Request::AnyTag { suggested: tag, .. } | Request::Done(Action::Place(tag)) if tag == position
        );
        !is_asked_for
            && matches!(&self.known, KnownByUid::Only(known) if !known.contains(&position))
    }

    fn make(&mut self, movement: Move, prompt: &Prompt, step: u32) {
        let stage = prompt.stage.as_deref();
        match (movement, &prompt.request) {
            (Move::Place(position), _) => self.hands.place(position, stage),
            (Move::PlaceReference, _) => self.hands.act(Action::PlaceReference, stage),
            (Move::Lift, _) => self.hands.lift(),
            (Move::AsAsked, &Request::Done(act)) => self.hands.act(act, stage),
            (Move::AsAsked, &Request::AnyTag { suggested, .. }) => {
                self.hands.place(suggested, stage)
            }
            (Move::AsAsked, Request::Tray { suggested }) => self.hands.lay_tray(suggested, stage),
            (Move::AsAsked, Request::MissingTag) => self.hands.act(Action::PutTagBack, stage),
            (Move::AsAsked, _) => {}
            (Move::SkipTheWait, &Request::Entry { due, is_watched: false, .. }) => {
                self.hands.wait_for(due)
            }
            (Move::SkipTheWait | Move::HelpOnce, _) => self.help = Some(Help::Prompt(prompt.id)),
            (Move::HelpWithTheStage, _) => self.help = Some(Help::Step(step)),
            (Move::HelpToTheEnd, _) => self.help = Some(Help::Everything),
        }
        self.show(Some(prompt), step);
    }
}

impl SittingHandle {
    /// Only in a rehearsal, and only while the prompt with this id is open.
    pub fn make_a_move(&self, prompt_id: &str, movement: Move) -> Result<(), Rejection> {
        self.change(|state| {
            let step = state.steps;
            let (place, prompt) = state.open_prompt(prompt_id)?;
            let rehearsal = place.rehearsal.as_mut().ok_or(Rejection::Stale)?;
            if let Move::Place(position) = movement && rehearsal.is_out_of_turn(position, &prompt) {
                return Err(Rejection::Unclear(text!(
                    "Without a packing list, the baseline knows the tags by their order. Tag {position} must wait for its turn.",
                    position
                )));
            }
            rehearsal.make(movement, &prompt, step);
            place.must_look = true;
            Ok(())
        })
    }
}

fn describe(answer: &Answer) -> Option<Text> {
    let stored = |value: &Value| value.stored(jiff::Timestamp::MIN);
    match answer {
        Answer::Value(Value::Now) => None,
        Answer::Value(value) => Some(value.describe()),
        Answer::AllExcept { usual, named } => {
            let mut by_value: BTreeMap<String, (&Value, Vec<u32>)> = BTreeMap::new();
            for (position, value) in named {
                by_value.entry(stored(value)).or_insert((value, Vec::new())).1.push(*position);
            }
            let others = by_value.into_values().map(|(value, mut tags)| {
                tags.sort_unstable();
                text!("{value} for tags {tags}", value = value.describe(), tags = Text::list(tags))
            });
            let usual = match named.is_empty() {
                true => text!("{value} for all", value = usual.describe()),
                false => text!("{value} for the rest", value = usual.describe()),
            };
            Some(Text::clauses(others.chain([usual])))
        }
        _ => None,
    }
}
