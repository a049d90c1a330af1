//! This module lets a person practise on the simulated bench. They move its tags themselves, or let the
//! simulated operator do part of the work.

use std::collections::{BTreeMap, HashSet};

use serde::{Deserialize, Serialize};

use super::{AnswerError, SittingHandle};
use crate::base::text::{Text, text};
use crate::bench::prompt::{Action, Answer, Notice, Operator, Prompt, PromptId, Request};
use crate::journal::{Record, Value};
use crate::sim::{REFERENCE, SimulatedOperator};

/// What a person can do at the simulated bench. The station's page sends these by name.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum BenchAction {
    Place(u32),
    PlaceReference,
    Lift,
    /// Do what the prompt asks, such as setting a spacer, laying a tray or putting a tag back.
    AsAsked,
    SkipTheWait,
    /// Let the simulated operator answer this prompt.
    HelpOnce,
    HelpWithTheStage,
    HelpToTheEnd,
}

/// How much of the work the simulated operator has been asked to do.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
enum HelpScope {
    Prompt(PromptId),
    /// One step, given by its number in the sitting.
    Step(u32),
    Everything,
}

pub(super) struct Rehearsal {
    operator: SimulatedOperator,
    help: Option<HelpScope>,
    known: IdentifiedTags,
}

/// The tags that the run can recognise by UID.
///
/// Without a packing list, a new tag gets the position that the prompt asks for. A tag that is put down out
/// of turn would then need a new label, and a simulated tag cannot be given one.
#[derive(Debug, Clone)]
pub(super) enum IdentifiedTags {
    All,
    Only(HashSet<u32>),
}

impl IdentifiedTags {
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
    /// The positions of the tags on the antenna, without the reference tag.
    pub on_the_antenna: Vec<u32>,
    pub has_the_reference: bool,
    pub gap_mm: f64,
    /// What the instruments or the tags show, for the open prompt.
    pub sight: Option<Text>,
}

impl Rehearsal {
    pub fn new(operator: SimulatedOperator, known: IdentifiedTags) -> Self {
        Self { operator, help: None, known }
    }

    pub fn bench(&self, prompt: Option<&Prompt>) -> SimulatedBench {
        let (reference, on_the_antenna): (Vec<u32>, _) =
            self.operator.on_the_antenna().iter().partition(|&&tag| tag == REFERENCE);
        let sight = prompt.and_then(|prompt| describe(&self.operator.observed_answer(prompt)?));
        SimulatedBench {
            on_the_antenna,
            has_the_reference: !reference.is_empty(),
            gap_mm: self.operator.gap_mm(),
            sight,
        }
    }

    /// Applies an exposure to the simulated tags when the person answers that it has ended.
    pub fn before_answer(&self, prompt: &Prompt, answer: &Answer) {
        if matches!(answer, Answer::Value(_)) {
            self.operator.run_round(prompt);
        }
    }

    /// Returns the simulated operator, if it has been asked to do the work.
    pub fn active_helper(&mut self) -> Option<&mut SimulatedOperator> {
        self.help.is_some().then_some(&mut self.operator)
    }

    /// Passes a new prompt to the simulated operator, or ends its help if that does not cover this prompt.
    pub fn show(&mut self, prompt: Option<&Prompt>, step: u32) {
        let Some(prompt) = prompt else { return };
        self.help.take_if(|help| {
            ![HelpScope::Prompt(prompt.id), HelpScope::Step(step), HelpScope::Everything]
                .contains(help)
        });
        if let Some(operator) = self.active_helper() {
            operator.show(Some(prompt));
        }
    }

    pub fn tell(&mut self, notice: &Notice) {
        if let (Notice::Tested { position, verdict, .. }, IdentifiedTags::Only(known)) =
            (notice, &mut self.known)
            && verdict.is_judged()
        {
            known.insert(*position);
        }
        if let Some(operator) = self.active_helper() {
            operator.tell(notice);
        }
    }

    fn is_out_of_turn(&self, position: u32, prompt: &Prompt) -> bool {
        let is_asked_for = matches!(
            prompt.request,
            Request::AnyTag { suggested: tag, .. } | Request::Action(Action::Place(tag)) if tag == position
        );
        !is_asked_for
            && matches!(&self.known, IdentifiedTags::Only(known) if !known.contains(&position))
    }

    fn perform(&mut self, action: BenchAction, prompt: &Prompt, step: u32) {
        let stage = prompt.stage.as_deref();
        match (action, &prompt.request) {
            (BenchAction::Place(position), _) => self.operator.place(position, stage),
            (BenchAction::PlaceReference, _) => self.operator.act(Action::PlaceReference, stage),
            (BenchAction::Lift, _) => self.operator.lift(),
            (BenchAction::AsAsked, &Request::Action(act)) => self.operator.act(act, stage),
            (BenchAction::AsAsked, &Request::AnyTag { suggested, .. }) => {
                self.operator.place(suggested, stage)
            }
            (BenchAction::AsAsked, Request::Tray { suggested }) => {
                self.operator.lay_tray(suggested, stage)
            }
            (BenchAction::AsAsked, Request::MissingTag) => {
                self.operator.act(Action::PutTagBack, stage)
            }
            (BenchAction::AsAsked, _) => {}
            (BenchAction::SkipTheWait, &Request::Entry { due, is_timed_by_probe: false, .. }) => {
                self.operator.wait_for(due)
            }
            (BenchAction::SkipTheWait | BenchAction::HelpOnce, _) => {
                self.help = Some(HelpScope::Prompt(prompt.id))
            }
            (BenchAction::HelpWithTheStage, _) => self.help = Some(HelpScope::Step(step)),
            (BenchAction::HelpToTheEnd, _) => self.help = Some(HelpScope::Everything),
        }
        self.show(Some(prompt), step);
    }
}

impl SittingHandle {
    /// Performs an action on the simulated bench. This works only in a rehearsal, and only while the prompt
    /// with this id is open.
    pub fn act_on_bench(&self, prompt_id: &str, action: BenchAction) -> Result<(), AnswerError> {
        self.change(|state| {
            let step = state.steps;
            let (bench_state, prompt) = state.open_prompt(prompt_id)?;
            let rehearsal = bench_state.rehearsal.as_mut().ok_or(AnswerError::Stale)?;
            if let BenchAction::Place(position) = action && rehearsal.is_out_of_turn(position, &prompt) {
                return Err(AnswerError::Invalid(text!(
                    "Without a packing list, the baseline identifies the tags by their order. Put tag {position} down when it is asked for.",
                    position
                )));
            }
            rehearsal.perform(action, &prompt, step);
            bench_state.must_check_reader = true;
            Ok(())
        })
    }
}

/// Describes what the simulated operator would answer, so that the person can type it.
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
            let usual = if named.is_empty() {
                text!("{value} for all", value = usual.describe())
            } else {
                text!("{value} for the rest", value = usual.describe())
            };
            Some(Text::clauses(others.chain([usual])))
        }
        _ => None,
    }
}
