//! This module lists everything that can be entered for a stage, whether or not it has been entered yet.

use super::{Inspection, Round, SampledTag, StageRecord, TagState, WHOLE_RUN};
use crate::base::text::{Text, text};
use crate::config::suite::StageKind;
use crate::format;
use crate::journal::Value;
use crate::rules::declaration::parameters_of;
use crate::rules::entry::{OpenQuestion, Question};

/// The place for one entry: a question, its current answer, and whether it can be answered now.
#[derive(Debug, Clone)]
pub struct EntrySlot {
    pub asked: OpenQuestion,
    /// The current answer. Entering a different value is a correction.
    pub value: Option<Value>,
    pub too_early: Option<TooEarly>,
    /// Whether the answer may be left out. Nobody is prompted for an optional answer.
    pub is_optional: bool,
}

/// The reason why an entry cannot be made yet.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum TooEarly {
    NoBaseline,
    NoTestPattern,
    /// The tag must first have the exposure whose stage index is `exposure`.
    NotExposed {
        exposure: usize,
        position: u32,
    },
}

impl EntrySlot {
    fn new(asked: OpenQuestion, value: Option<&Value>) -> Self {
        Self { asked, value: value.cloned(), too_early: None, is_optional: false }
    }
}

impl<'a> Inspection<'a> {
    /// Returns all of the stage's slots, in the order in which they are asked.
    pub fn slots(&self, stage_record: &StageRecord<'a>) -> Vec<EntrySlot> {
        self.slots_for_tags(stage_record, self.tags.iter())
    }

    /// Returns the stage's slots that are required and have no answer yet.
    pub fn empty_slots(&self, stage_record: &StageRecord<'a>) -> Vec<EntrySlot> {
        let mut slots = self.slots_for_tags(stage_record, self.tags_due_at(stage_record));
        slots.retain(|slot| slot.value.is_none() && !slot.is_optional);
        slots
    }

    /// Says why an entry cannot be made yet.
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

    fn slots_for_tags<'t>(
        &self,
        stage_record: &StageRecord<'a>,
        tags: impl Iterator<Item = &'t SampledTag<'a>>,
    ) -> Vec<EntrySlot>
    where
        'a: 't,
    {
        let lot_questions = self.lot_questions(stage_record).into_iter();
        let declared = stage_record.declared();
        let is_optional = |question: &Question| match (question, &declared) {
            (Question::Declared(parameter), Some(declared)) => !declared.needs(parameter),
            _ => false,
        };
        let slot = |question: Question| EntrySlot {
            is_optional: is_optional(&question),
            ..EntrySlot::new(
                OpenQuestion::for_lot(question.clone()),
                stage_record.lot_value(&question),
            )
        };
        let mut slots: Vec<EntrySlot> = lot_questions.map(slot).collect();
        if stage_record.stage.kind.is_timed() {
            slots.extend(self.round_slots(stage_record));
        }
        if !stage_record.tag_questions.is_empty() {
            slots.extend(tags.flat_map(|tag| self.tag_slots(stage_record, tag)));
        }
        slots
    }

    /// Returns the stage's questions about the whole lot. A question that has an answer stays in the list,
    /// so that the answer can be corrected.
    fn lot_questions(&self, stage_record: &StageRecord<'_>) -> Vec<Question> {
        use StageKind::*;
        let was_answered = |question: &Question| stage_record.lot_value(question).is_some();
        let if_needed =
            |needed: bool, question| (needed || was_answered(&question)).then_some(question);
        if self.is_for_other_package(stage_record.stage) || self.awaits_issue(stage_record.stage) {
            return Vec::new();
        }
        match stage_record.stage.kind {
            // These are asked only after all tags are read, and only if their data does not give the
            // answer.
            Baseline => {
                let all_read = self.tags_due_at(stage_record).next().is_none()
                    && self.tags.iter().any(SampledTag::can_be_read);
                let package_matters = self.suite.stages.iter().any(|stage| stage.package.is_some());
                let package_unknown = self.lot.package.or(self.usual_package).is_none();
                let questions = [
                    if_needed(
                        self.tags_due_at(stage_record).next().is_none()
                            && self.is_unissued().is_none(),
                        Question::Unissued,
                    ),
                    if_needed(all_read && package_matters && package_unknown, Question::Package),
                ];
                questions.into_iter().flatten().collect()
            }
            Size if stage_record.stage.drawing.is_none() => vec![Question::Drawing],
            Colour => {
                Vec::from_iter(if_needed(self.is_unissued() == Some(true), Question::OrderedColour))
            }
            Observation | Declaration | Room => match stage_record.stage.declares {
                Some(topic) => parameters_of(topic).map(Question::Declared).collect(),
                None => vec![Question::Answer],
            },
            Conditioning | DataFormat | Timing | Range | UhfRead | UhfWrite | Exposure | Lock
            | Endurance | Size | Visual => Vec::new(),
        }
    }

    /// Returns the slots of each round so far, and of the next round if a tag needs one.
    fn round_slots(&self, stage_record: &StageRecord<'a>) -> Vec<EntrySlot> {
        let questions = Question::for_round(stage_record.stage);
        let asked = |round, question: &Question| OpenQuestion {
            position: None,
            round: Some(round),
            question: question.clone(),
        };
        let mut slots = Vec::new();
        for round in &stage_record.rounds {
            let is_in_round = |tag: &SampledTag<'_>| matches!(tag.states[stage_record.index], TagState::InRound(number) if number == round.number);
            let is_wanted = self.tags_due_at(stage_record).any(is_in_round);
            for question in &questions {
                let value = round_value(round, question);
                if is_wanted || value.is_some() {
                    slots.push(EntrySlot::new(asked(round.number, question), value.as_ref()));
                }
            }
        }
        if self.tags_needing_a_round(stage_record).next().is_some() {
            let has_a_baseline = stage_record.stage.kind == StageKind::Exposure
                && self.tags_needing_a_round(stage_record).any(|tag| tag.baseline.is_some());
            let missing =
                if has_a_baseline { TooEarly::NoTestPattern } else { TooEarly::NoBaseline };
            let too_early =
                self.positions_ready_for_a_round(stage_record).is_empty().then_some(missing);
            let next = stage_record.rounds.len() as u32 + 1;
            let slot =
                |question| EntrySlot { too_early, ..EntrySlot::new(asked(next, question), None) };
            slots.extend(questions.iter().map(slot));
        }
        slots
    }

    /// Returns the tags that are due at this stage and are not in a round.
    pub fn tags_needing_a_round<'s>(
        &'s self,
        stage_record: &'s StageRecord<'_>,
    ) -> impl Iterator<Item = &'s SampledTag<'a>> + Clone {
        self.tags_due_at(stage_record)
            .filter(|tag| !matches!(tag.states[stage_record.index], TagState::InRound(_)))
    }

    /// Returns the positions of the tags that a new round includes, if it is entered without a reader.
    pub fn positions_ready_for_a_round(&self, stage_record: &StageRecord<'_>) -> Vec<u32> {
        let is_ready = |tag: &&SampledTag<'_>| {
            stage_record.stage.kind == StageKind::Conditioning
                || (tag.baseline.is_some() && !self.needs_test_pattern(tag))
        };
        self.tags_needing_a_round(stage_record).filter(is_ready).map(|tag| tag.position).collect()
    }

    /// Whether the tag is blank and has no test pattern yet. Blank memory cannot show that data survives an
    /// exposure (ruling D16).
    pub fn needs_test_pattern(&self, tag: &SampledTag<'_>) -> bool {
        let is_blank = self
            .evidence
            .enrolment(tag.position)
            .is_some_and(|tag| format::is_blank(&tag.memory.user));
        is_blank && !self.evidence.patterns.contains_key(&tag.position)
    }

    /// Returns the slots of one tag, for its latest attempt at the stage.
    fn tag_slots(&self, stage_record: &StageRecord<'a>, tag: &SampledTag<'a>) -> Vec<EntrySlot> {
        let valid_from = self.entries_valid_from(stage_record, tag);
        let too_early = valid_from
            .err()
            .map(|exposure| TooEarly::NotExposed { exposure, position: tag.position });
        let attempt = self.latest_attempt(stage_record, tag.position);
        let events = valid_from.map_or(WHOLE_RUN.end, |valid_from| valid_from.max(attempt.start))
            ..attempt.end;
        let is_due = self.is_due(stage_record, tag);
        let slot = |question: &Question| {
            let value = stage_record
                .entry(Some(tag.position), question, &events)
                .map(|entry| entry.content);
            let asked = OpenQuestion {
                position: Some(tag.position),
                round: None,
                question: question.clone(),
            };
            (is_due || value.is_some())
                .then(|| EntrySlot { too_early, ..EntrySlot::new(asked, value) })
        };
        stage_record.tag_questions.iter().filter_map(slot).collect()
    }
}

/// Returns the answer to a question of the round: the entered value, or else the one that the curve shows.
fn round_value(round: &Round<'_>, question: &Question) -> Option<Value> {
    match (round.entry(question), question) {
        (Some(entry), _) => Some(entry.content.clone()),
        _ if !round.is_shown_by_the_curve(question) => None,
        (None, Question::Condition(condition)) => {
            Some(Value::Number(round.actual(condition)?.value))
        }
        (None, time) => round.time(time).map(Value::Time),
    }
}
