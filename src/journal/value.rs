//! This module holds the values that people enter, and their stored form.
//!
//! An entry is stored as text. It is parsed here, once, when it is added to the record.

use jiff::Timestamp;

use super::Entry;
use crate::base::text::Text;
use crate::config::suite::{Drawing, FixedQuestion, Stage, StageKind};
use crate::format::Package;
use crate::input::local_time;

const IN_HOUSE: &str = "in-house";
const UNKNOWN: &str = "n/a";
const YES: &str = "yes";

/// The answer to a question.
#[derive(Debug, Clone, PartialEq)]
pub enum Value {
    /// The time at which the answer arrives. A record never holds this variant: it holds the actual time.
    Now,
    Time(Timestamp),
    Number(f64),
    YesNo(bool),
    /// The person cannot tell, or the supplier does not say.
    Unknown,
    /// The name of the outside provider that did the work. It is `None` if this lab did.
    Provider(Option<String>),
    Package(Package),
    Drawing(Drawing),
    Colour(Colour),
    /// A value that the supplier declares, in the standard spelling of its parameter.
    Declared(String),
}

/// The colours of DB31/T365.1 Table 1.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Colour {
    Red,
    Pink,
    Orange,
    Yellow,
    Ochre,
    Other,
}

impl Colour {
    pub const ALL: [Self; 6] =
        [Self::Red, Self::Pink, Self::Orange, Self::Yellow, Self::Ochre, Self::Other];

    pub fn code(self) -> &'static str {
        match self {
            Self::Red => "R03",
            Self::Pink => "RP01",
            Self::Orange => "YR04",
            Self::Yellow => "Y07",
            Self::Ochre => "Y09",
            Self::Other => "other",
        }
    }

    pub fn from_code(code: &str) -> Option<Self> {
        Self::ALL.into_iter().find(|colour| colour.code().eq_ignore_ascii_case(code))
    }
}

/// An entry, with the value that its text stands for.
#[derive(Debug, Clone)]
pub struct ParsedEntry {
    pub given: Entry,
    /// The value, or `None` if the text answers no question of the stage. Such an entry is ignored.
    pub value: Option<Value>,
}

impl ParsedEntry {
    pub fn new(given: Entry, stage: Option<&Stage>) -> Self {
        Self { value: stage.and_then(|stage| Value::parse(&given, stage)), given }
    }

    /// Returns the value for people to read.
    pub fn describe(&self) -> Text {
        self.value.as_ref().map_or_else(|| Text::verbatim(&self.given.value), Value::describe)
    }
}

impl Value {
    fn parse(entry: &Entry, stage: &Stage) -> Option<Self> {
        let stored = entry.value.as_str();
        let or_unknown = |value| if stored == UNKNOWN { Self::Unknown } else { value };
        if stage.declares.is_some() {
            return Some(or_unknown(Self::Declared(stored.to_owned())));
        }
        // A dimension may have the name of a fixed question, and so may a condition of an older run.
        let is_a_quantity = (stage.kind == StageKind::Size && entry.position.is_some())
            || stage.conditions.iter().any(|condition| condition.name == entry.question);
        if is_a_quantity && let Ok(number) = stored.parse() {
            return Some(Self::Number(number));
        }
        match FixedQuestion::from_name(&entry.question)? {
            FixedQuestion::Started | FixedQuestion::Ended | FixedQuestion::Recovered => {
                stored.parse().ok().map(Self::Time)
            }
            FixedQuestion::Provider => {
                Some(Self::Provider((stored != IN_HOUSE).then(|| stored.to_owned())))
            }
            FixedQuestion::Package => [Package::Hard, Package::Soft]
                .into_iter()
                .find(|package| package.name() == stored)
                .map(Self::Package),
            FixedQuestion::Drawing => stored.parse().ok().map(Self::Drawing),
            FixedQuestion::Colour | FixedQuestion::OrderedColour => {
                Colour::from_code(stored).map(Self::Colour)
            }
            FixedQuestion::Unissued | FixedQuestion::Answer => {
                Some(or_unknown(Self::YesNo(stored == YES)))
            }
        }
    }

    /// Returns the text that the journal stores for the value, if it is given at the time `now`.
    pub fn stored(&self, now: Timestamp) -> String {
        match self {
            Self::Now => now.to_string(),
            Self::Time(time) => time.to_string(),
            Self::Number(number) => number.to_string(),
            Self::YesNo(yes) => if *yes { YES } else { "no" }.to_owned(),
            Self::Unknown => UNKNOWN.to_owned(),
            Self::Provider(name) => name.as_deref().unwrap_or(IN_HOUSE).to_owned(),
            Self::Package(package) => package.name().to_owned(),
            Self::Drawing(drawing) => drawing.to_string(),
            Self::Colour(colour) => colour.code().to_owned(),
            Self::Declared(stored) => stored.clone(),
        }
    }

    /// Returns the value for people to read. A time is shown in the PC's time zone.
    pub fn describe(&self) -> Text {
        let now = Timestamp::now();
        self.time(now)
            .map_or_else(|| Text::label(&self.stored(now)), |time| Text::verbatim(local_time(time)))
    }

    /// Turns a time less than a minute in the future into [`Value::Now`].
    ///
    /// A due time is shown rounded up to the minute, so a person who types it when the wait ends means
    /// "now".
    pub fn typed_at(self, now: Timestamp) -> Self {
        match self {
            Self::Time(time) if time > now && now.duration_until(time).as_mins() == 0 => Self::Now,
            other => other,
        }
    }

    /// Returns the value as a record will hold it, if it is given at the time `now`.
    pub fn given_at(&self, now: Timestamp) -> Self {
        self.time(now).map_or_else(|| self.clone(), Self::Time)
    }

    /// Returns the time that the value stands for, if it is given at the time `now`.
    pub fn time(&self, now: Timestamp) -> Option<Timestamp> {
        if *self == Self::Now { Some(now) } else { self.as_time() }
    }

    pub fn as_time(&self) -> Option<Timestamp> {
        if let Self::Time(time) = self { Some(*time) } else { None }
    }

    pub fn as_number(&self) -> Option<f64> {
        if let Self::Number(number) = self { Some(*number) } else { None }
    }

    pub fn as_yes_or_no(&self) -> Option<bool> {
        if let Self::YesNo(yes) = self { Some(*yes) } else { None }
    }

    pub fn as_colour(&self) -> Option<Colour> {
        if let Self::Colour(colour) = self { Some(*colour) } else { None }
    }
}

#[cfg(test)]
mod tests {
    use rstest::rstest;

    use super::*;
    use crate::config::suite::Standard;

    #[rstest]
    #[case(Standard::Db31, "storage-cold", "ended", Value::Time(Timestamp::UNIX_EPOCH))]
    #[case(Standard::Db31, "storage-cold", "temperature", Value::Number(-20.5))]
    #[case(Standard::Db31, "x-ray", "provider", Value::Provider(None))]
    #[case::a_name_like_an_answer(Standard::Db31, "x-ray", "provider", Value::Provider(Some("yes".into())))]
    #[case::a_name_like_a_number(Standard::Db31, "x-ray", "provider", Value::Provider(Some("101".into())))]
    #[case::a_dimension_with_a_fixed_name(Standard::Db31, "size", "colour", Value::Number(3.0))]
    #[case(Standard::Db31, "baseline", "package", Value::Package(Package::Soft))]
    #[case(Standard::Db31, "colour", "colour", Value::Colour(Colour::Other))]
    #[case(Standard::Db31, "finish", "answer", Value::YesNo(false))]
    #[case(Standard::Db31, "fixing", "answer", Value::Unknown)]
    #[case(Standard::Iso21007, "protocol", "document", Value::Declared("15693".into()))]
    #[case(Standard::Iso21007, "protocol", "document", Value::Unknown)]
    fn a_stored_value_is_read_back_as_it_was_given(
        #[case] standard: Standard,
        #[case] stage: &str,
        #[case] question: &str,
        #[case] value: Value,
    ) {
        let entry = Entry {
            stage: stage.to_owned(),
            position: Some(1),
            round: None,
            question: question.to_owned(),
            value: value.stored(Timestamp::MAX),
            file: None,
            reason: None,
            by: None,
        };
        assert_eq!(ParsedEntry::new(entry, standard.suite().stage(stage)).value, Some(value));
    }
}
