//! This module names the questions that every suite has.

/// A question whose name is fixed. Other questions get their names from a suite, a drawing or a
/// declaration.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum FixedQuestion {
    Started,
    Ended,
    Recovered,
    Provider,
    Package,
    Unissued,
    Drawing,
    Colour,
    OrderedColour,
    Answer,
}

impl FixedQuestion {
    const ALL: [Self; 10] = [
        Self::Started,
        Self::Ended,
        Self::Recovered,
        Self::Provider,
        Self::Package,
        Self::Unissued,
        Self::Drawing,
        Self::Colour,
        Self::OrderedColour,
        Self::Answer,
    ];

    /// Returns the name that is stored, and that `enter --field` takes.
    pub fn name(self) -> &'static str {
        match self {
            Self::Started => "started",
            Self::Ended => "ended",
            Self::Recovered => "recovered",
            Self::Provider => "provider",
            Self::Package => "package",
            Self::Unissued => "unissued",
            Self::Drawing => "drawing",
            Self::Colour => "colour",
            Self::OrderedColour => "ordered",
            Self::Answer => "answer",
        }
    }

    pub fn from_name(name: &str) -> Option<Self> {
        Self::ALL.into_iter().find(|question| question.name() == name)
    }
}
