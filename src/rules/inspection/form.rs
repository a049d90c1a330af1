//! Everything that can be entered for a stage, filled in or not.

use super::{Inspection, Round, SampledTag, StageRecord, TagState, WHOLE_RUN};
use crate::base::text::{Text, text};
use crate::config::suite::StageKind;
use crate::format;
use crate::journal::Value;
use crate::rules::declaration::parameters_of;
use crate::rules::entry::{OpenQuestion, Question};

#[derive(Debug, Clone)]
pub struct Slot {
    pub asked: OpenQuestion,
    /// The value that stands. Another is a correction.
    pub value: Option<Value>,
    pub too_early: Option<TooEarly>,
    /// It may be filled in, and nobody is asked to.
    pub is_optional: bool,
}

/// Why a slot cannot be filled in yet.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum TooEarly {
    NoBaseline,
    NoTestPattern,
    /// `exposure` is a stage's index.
    NotExposed {
        exposure: usize,
        position: u32,
    },
}

impl Slot {
    fn new(asked: OpenQuestion, value: Option<&Value>) -> Self {
        Self { asked, value: value.cloned(), too_early: None, is_optional: false }
    }
}

impl<'a> Inspection<'a> {
    /// In the order in which they are asked.
    pub fn slots(&self, at: &StageRecord<'a>) -> Vec<Slot> {
        self.slots_of(at, self.tags.iter())
    }

    /// Those of them that are not filled in.
    pub fn empty_slots(&self, at: &StageRecord<'a>) -> Vec<Slot> {
        let mut slots = self.slots_of(at, self.due_at(at));
        slots.retain(|slot| slot.value.is_none() && !slot.is_optional);
        slots
    }

    pub fn explain(&self, too_early: TooEarly) -> Text {
        match too_early {
            TooEarly::NoBaseline => text!("the baseline must be taken first"),
            TooEarly::NoTestPattern => {
                text!("the blank tags must be given their test pattern first; resume does that")
            }
            TooEarly::NotExposed { exposure, position } => {
                text!(
                    "it is judged after {item}, which tag {position} has not had yet",
                    item = self.stages[exposure].stage.heading(),
                    position
                )
            }
        }
    }

    fn slots_of<'t>(
        &self,
        at: &StageRecord<'a>,
        tags: impl Iterator<Item = &'t SampledTag<'a>>,
    ) -> Vec<Slot>
    where
        'a: 't,
    {
        let of_lot = self.lot_questions(at).into_iter();
        let declared = at.declared();
        let slot = |question: Question| Slot {
            is_optional: matches!((&question, &declared), (Question::Declared(its), Some(declared)) if !declared.needs(its)),
            ..Slot::new(OpenQuestion::of_lot(question.clone()), at.lot_value(&question))
        };
        let mut slots: Vec<Slot> = of_lot.map(slot).collect();
        if at.stage.kind.is_timed() {
            slots.extend(self.round_slots(at));
        }
        if !at.tag_questions.is_empty() {
            slots.extend(tags.flat_map(|tag| self.tag_slots(at, tag)));
        }
        slots
    }

    fn lot_questions(&self, at: &StageRecord<'_>) -> Vec<Question> {
        use StageKind::*;
        let was_asked = |question: &Question| at.lot_value(question).is_some();
        let if_needed =
            |needed: bool, question| (needed || was_asked(&question)).then_some(question);
        if self.is_for_other_tags(at.stage) || self.awaits_issue(at.stage) {
            return Vec::new();
        }
        match at.stage.kind {
            // These are asked only if the tags' own data, once it has all been read, leaves them open.
            Baseline => {
                let all_read = self.due_at(at).next().is_none()
                    && self.tags.iter().any(SampledTag::can_be_read);
                let package_matters = self.suite.stages.iter().any(|stage| stage.package.is_some());
                let package_unknown = self.lot.package.or(self.usual_package).is_none();
                let questions = [
                    if_needed(
                        self.due_at(at).next().is_none() && self.is_unissued().is_none(),
                        Question::Unissued,
                    ),
                    if_needed(all_read && package_matters && package_unknown, Question::Package),
                ];
                questions.into_iter().flatten().collect()
            }
            Size => Vec::from_iter(at.stage.drawing.is_none().then_some(Question::Drawing)),
            Colour => {
                Vec::from_iter(if_needed(self.is_unissued() == Some(true), Question::OrderedColour))
            }
            Observation | Declaration | Room => match at.stage.declares {
                Some(topic) => parameters_of(topic).map(Question::Declared).collect(),
                None => vec![Question::Answer],
            },
            Conditioning | DataFormat | Timing | Range | UhfRead | UhfWrite | Exposure | Lock
            | Endurance | Visual => Vec::new(),
        }
    }

    /// Those of each round so far, and of the next if some tag needs one.
    fn round_slots(&self, at: &StageRecord<'a>) -> Vec<Slot> {
        let questions = Question::of_a_round(at.stage);
        let asked = |round, question: &Question| OpenQuestion {
            position: None,
            round: Some(round),
            question: question.clone(),
        };
        let mut slots = Vec::new();
        for round in &at.rounds {
            let is_in_it = |tag: &SampledTag<'_>| matches!(tag.states[at.index], TagState::InRound(its) if its == round.number);
            let is_wanted = self.due_at(at).any(is_in_it);
            for question in &questions {
                let value = value_in(round, question);
                slots.extend(
                    (is_wanted || value.is_some())
                        .then(|| Slot::new(asked(round.number, question), value.as_ref())),
                );
            }
        }
        if self.in_need_of_a_round(at).next().is_some() {
            let has_a_baseline = at.stage.kind == StageKind::Exposure
                && self.in_need_of_a_round(at).any(|tag| tag.baseline.is_some());
            let missing =
                if has_a_baseline { TooEarly::NoTestPattern } else { TooEarly::NoBaseline };
            let too_early = self.ready_for_a_round(at).is_empty().then_some(missing);
            let next = at.rounds.len() as u32 + 1;
            let slot = |question| Slot { too_early, ..Slot::new(asked(next, question), None) };
            slots.extend(questions.iter().map(slot));
        }
        slots
    }

    pub fn in_need_of_a_round<'s>(
        &'s self,
        at: &'s StageRecord<'_>,
    ) -> impl Iterator<Item = &'s SampledTag<'a>> + Clone {
        self.due_at(at).filter(|tag| !matches!(tag.states[at.index], TagState::InRound(_)))
    }

    /// The tags that a round entered away from the bench takes in.
    pub fn ready_for_a_round(&self, at: &StageRecord<'_>) -> Vec<u32> {
        let is_ready = |tag: &&SampledTag<'_>| {
            at.stage.kind == StageKind::Conditioning
                || (tag.baseline.is_some() && !self.lacks_pattern(tag))
        };
        self.in_need_of_a_round(at).filter(is_ready).map(|tag| tag.position).collect()
    }

    /// Blank memory cannot show that data is kept (ruling D16).
    pub fn lacks_pattern(&self, tag: &SampledTag<'_>) -> bool {
        let is_blank = self
            .evidence
            .enrolment(tag.position)
            .is_some_and(|tag| format::is_blank(&tag.memory.user));
        is_blank && !self.evidence.patterns.contains_key(&tag.position)
    }

    fn tag_slots(&self, at: &StageRecord<'a>, tag: &SampledTag<'a>) -> Vec<Slot> {
        let open = self.entries_open(at, tag);
        let too_early =
            open.err().map(|exposure| TooEarly::NotExposed { exposure, position: tag.position });
        let attempt = self.latest_attempt(at, tag.position);
        let span = open.map_or(WHOLE_RUN.end, |open| open.max(attempt.start))..attempt.end;
        let is_due = self.is_due(at, tag);
        let slot = |question: &Question| {
            let value = at.entry(Some(tag.position), question, &span).map(|entry| entry.what);
            let asked = OpenQuestion {
                position: Some(tag.position),
                round: None,
                question: question.clone(),
            };
            (is_due || value.is_some()).then(|| Slot { too_early, ..Slot::new(asked, value) })
        };
        at.tag_questions.iter().filter_map(slot).collect()
    }
}

/// As entered, or else as the curve shows it.
fn value_in(round: &Round<'_>, question: &Question) -> Option<Value> {
    match (round.entry(question), question) {
        (Some(entry), _) => Some(entry.what.clone()),
        _ if !round.is_shown_by_the_curve(question) => None,
        (None, Question::Condition(condition)) => {
            Some(Value::Number(round.actual(condition)?.value))
        }
        (None, time) => round.time(time).map(Value::Time),
    }
}
