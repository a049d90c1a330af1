//! This module defines the questions that a person is asked, and the values that each question accepts.

use super::declaration::Parameter;
use crate::base::text::{Text, quantity, text};
use crate::config::suite::{Condition, Dimension, FixedQuestion, Stage, StageKind};
use crate::journal::{Colour, Entry, Logged, ParsedEntry, Value};

/// Something that a person must record.
#[derive(Debug, Clone, PartialEq)]
pub enum Question {
    /// The time at which the dwell began.
    Started,
    /// The time at which the dwell ended, or at which an exposure with no dwell was done.
    Ended,
    /// The time at which the rest after the dwell ended.
    Recovered,
    /// The actual value of a condition, such as the temperature.
    Condition(Condition),
    /// Who did the work: this lab or an outside provider.
    Provider,
    /// Whether the tags are hard or soft.
    Package,
    /// Whether a sample of blank tags was ordered blank.
    Unissued,
    /// The nominal dimensions and their tolerances.
    Drawing,
    Dimension(Dimension),
    Colour,
    /// The colour that unissued tags were ordered in.
    OrderedColour,
    /// The stage's own yes-or-no question.
    Answer,
    /// A value that the supplier declares.
    Declared(&'static Parameter),
}

/// One question of a stage, and what it is about: a tag, a round, or the whole lot if neither is set.
#[derive(Debug, Clone, PartialEq)]
pub struct OpenQuestion {
    pub position: Option<u32>,
    pub round: Option<u32>,
    pub question: Question,
}

impl OpenQuestion {
    pub fn for_lot(question: Question) -> Self {
        Self { position: None, round: None, question }
    }

    /// Whether the operator can answer the question for many tags with one look. Sizes must be measured one
    /// by one.
    pub fn is_answered_by_looking(&self) -> bool {
        self.position.is_some() && matches!(self.question, Question::Answer | Question::Colour)
    }

    /// Makes the entry that answers the question with this value. Its file, reason and author are not set.
    pub fn to_entry(&self, stage: &Stage, value: String) -> Entry {
        Entry {
            stage: stage.name.clone(),
            position: self.position,
            round: self.round,
            question: self.question.name().to_owned(),
            value,
            file: None,
            reason: None,
            by: None,
        }
    }
}

impl Question {
    /// Returns the questions for each round of conditioning or of an exposure, in the order they are asked.
    pub fn for_round(stage: &Stage) -> Vec<Self> {
        let mut questions = Vec::new();
        if stage.dwell_h.is_some() {
            questions.push(Self::Started);
        }
        questions.push(Self::Ended);
        questions.extend(stage.conditions.iter().cloned().map(Self::Condition));
        if stage.is_tested_after_exposure() {
            questions.push(Self::Provider);
        }
        if stage.recovery_h.is_some() {
            questions.push(Self::Recovered);
        }
        questions
    }

    /// Returns the name that `enter --field` and a sheet of entries use for the question.
    pub fn name(&self) -> &str {
        match self {
            Self::Started => FixedQuestion::Started.name(),
            Self::Ended => FixedQuestion::Ended.name(),
            Self::Recovered => FixedQuestion::Recovered.name(),
            Self::Condition(condition) => &condition.name,
            Self::Provider => FixedQuestion::Provider.name(),
            Self::Package => FixedQuestion::Package.name(),
            Self::Unissued => FixedQuestion::Unissued.name(),
            Self::Drawing => FixedQuestion::Drawing.name(),
            Self::Dimension(dimension) => &dimension.name,
            Self::Colour => FixedQuestion::Colour.name(),
            Self::OrderedColour => FixedQuestion::OrderedColour.name(),
            Self::Answer => FixedQuestion::Answer.name(),
            Self::Declared(parameter) => parameter.name,
        }
    }

    pub fn heading(&self) -> Text {
        match self {
            Self::Declared(parameter) => parameter.heading(),
            _ => quantity(self.name()),
        }
    }

    pub fn is_a_time(&self) -> bool {
        matches!(self, Self::Started | Self::Ended | Self::Recovered)
    }

    /// Returns the values of the entries that answer this question, oldest first.
    pub fn answers_among<'e>(
        &self,
        entries: &'e [Logged<ParsedEntry>],
        stage: &Stage,
    ) -> impl DoubleEndedIterator<Item = Logged<&'e Value>> {
        entries.iter().filter(|entry| entry.given.question == self.name()).filter_map(|entry| {
            let value = entry.content.value.as_ref().filter(|value| self.accepts(value, stage))?;
            Some(Logged { order: entry.order, logged_at: entry.logged_at, content: value })
        })
    }

    /// Whether the value is of the kind that answers this question.
    pub fn accepts(&self, value: &Value, stage: &Stage) -> bool {
        match (self, value) {
            (_, Value::Now | Value::Time(_)) => self.is_a_time(),
            (Self::Condition(_) | Self::Dimension(_), Value::Number(number)) => number.is_finite(),
            // The operator has the tag in hand at a visual stage, so "unknown" is not accepted there.
            (Self::Answer, Value::Unknown) => stage.kind != StageKind::Visual,
            (Self::Answer | Self::Unissued, Value::YesNo(_))
            | (Self::Provider, Value::Provider(_))
            | (Self::Package, Value::Package(_))
            | (Self::Drawing, Value::Drawing(_))
            | (Self::Declared(_), Value::Declared(_) | Value::Unknown)
            | (Self::Colour, Value::Colour(_)) => true,
            (Self::OrderedColour, Value::Colour(colour)) => *colour != Colour::Other,
            _ => false,
        }
    }

    /// Describes what to put in the question's cell of a spreadsheet.
    pub fn hint(&self, stage: &Stage) -> Text {
        let codes = Colour::ALL.map(Colour::code);
        match self {
            Self::Started | Self::Ended | Self::Recovered => Text::verbatim("YYYY-MM-DD HH:MM"),
            Self::Condition(condition) => condition.limit().describe(&condition.unit),
            Self::Dimension(dimension) => dimension.limit().describe("mm"),
            Self::Provider => text!("in-house, or the outside provider's name"),
            Self::Package => Text::verbatim("hard | soft"),
            Self::Drawing | Self::Unissued => self.wording(stage, ""),
            Self::Colour => Text::list(codes),
            Self::OrderedColour => Text::list(&codes[..codes.len() - 1]),
            Self::Answer => text!("{question} (y/n)", question = stage.instruction()),
            Self::Declared(parameter) => parameter.hint(),
        }
    }

    /// Returns the prompt for the operator. `due` is the earliest time that is accepted, already formatted.
    pub fn wording(&self, stage: &Stage, due: &str) -> Text {
        let question = stage.instruction();
        match self {
            Self::Started => text!(
                "When did the dwell begin? Enter for now, or type a time (YYYY-MM-DD HH:MM); q pauses."
            ),
            Self::Ended if stage.dwell_h.is_none() => {
                text!("When was this done? Enter for now, or type a time; q pauses.")
            }
            Self::Ended => text!(
                "The dwell lasts until {due}. When did it end? Enter for now, or type a time; q pauses.",
                due
            ),
            Self::Recovered => text!(
                "The tags rest at room temperature until {due}. Press Enter then; q pauses.",
                due
            ),
            Self::Condition(condition) => text!(
                "Actual {name}? (required: {limit})",
                name = quantity(&condition.name),
                limit = condition.requirement()
            ),
            Self::Provider => {
                text!("Who did this? Enter if this lab did, or type the outside provider's name.")
            }
            Self::Package => {
                text!("The tags' data does not give their package. Is it hard or soft?")
            }
            Self::Unissued => text!(
                "Every tag is blank. Was the lot ordered unissued, to be written later? (y/n)"
            ),
            Self::Drawing => {
                text!("The drawing's dimensions in mm, as in: diameter 30 +-0.3; thickness 4 +-0.2")
            }
            Self::Dimension(dimension) => text!("{name} in mm?", name = quantity(&dimension.name)),
            Self::Colour => text!(
                "Package colour? R03 red, RP01 pink, YR04 orange, Y07 yellow, Y09 ochre, or other."
            ),
            Self::OrderedColour => text!(
                "Which colour was ordered? R03 red, RP01 pink, YR04 orange, Y07 yellow or Y09 ochre."
            ),
            Self::Declared(parameter) => text!(
                "{name}? ({hint}; n/a if it is not stated)",
                name = parameter.heading(),
                hint = parameter.hint()
            ),
            Self::Answer if stage.kind == StageKind::Visual => {
                text!("{question} (y/n)", question)
            }
            Self::Answer => text!("{question} (y/n, or n/a if you cannot tell)", question),
        }
    }
}
