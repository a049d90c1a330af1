//! Verdicts and measurements: what every layer speaks.

use serde::{Deserialize, Serialize};

use crate::base::clause::Clause;
use crate::base::text::{Text, text};

/// Ordered so that the greatest of several is the verdict of them all.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Verdict {
    Skipped,
    Pass,
    Inconclusive,
    Fail,
}

impl Verdict {
    /// A run in which nothing was judged is inconclusive.
    pub fn overall(verdicts: impl IntoIterator<Item = Self>) -> Self {
        verdicts.into_iter().max().filter(|&v| v != Self::Skipped).unwrap_or(Self::Inconclusive)
    }

    pub fn pass_if(conforms: bool) -> Self {
        if conforms { Self::Pass } else { Self::Fail }
    }

    /// Whether there is nothing more to find out.
    pub fn is_settled(self) -> bool {
        self != Self::Inconclusive
    }

    pub fn is_judged(self) -> bool {
        matches!(self, Self::Pass | Self::Fail)
    }

    pub fn word(self) -> Text {
        match self {
            Self::Skipped => text!("skipped"),
            Self::Pass => text!("pass"),
            Self::Inconclusive => text!("inconclusive"),
            Self::Fail => text!("fail"),
        }
    }
}

/// The values that conform. `min` and `max` are inside; `below` is not.
#[derive(Debug, Clone, Copy, Default, PartialEq, Serialize, Deserialize)]
pub struct Limit {
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub min: Option<f64>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub max: Option<f64>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub below: Option<f64>,
    /// How far inside each bound a value must stay, under a guard-band decision rule.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub guard: Option<f64>,
}

impl Limit {
    pub fn at_least(min: f64) -> Self {
        Self { min: Some(min), ..Self::default() }
    }

    pub fn at_most(max: f64) -> Self {
        Self { max: Some(max), ..Self::default() }
    }

    pub fn under(below: f64) -> Self {
        Self { below: Some(below), ..Self::default() }
    }

    pub fn between(min: f64, max: f64) -> Self {
        Self { min: Some(tidy(min)), max: Some(tidy(max)), ..Self::default() }
    }

    pub fn guarded(self, guard: Option<f64>) -> Self {
        Self { guard, ..self }
    }

    pub fn admits(self, value: f64) -> bool {
        let guard = self.guard.unwrap_or(0.0);
        self.min.is_none_or(|min| value >= tidy(min + guard))
            && self.max.is_none_or(|max| value <= tidy(max - guard))
            && self.below.is_none_or(|below| value < tidy(below - guard))
    }

    pub fn describe(self, unit: &str) -> Text {
        let unit = Text::label(unit);
        let bounds = match (self.min, self.max, self.below) {
            (Some(min), Some(max), _) if min == max => text!("{min} {unit}", min, unit),
            (Some(min), Some(max), _) => text!("{min} to {max} {unit}", min, max, unit),
            (Some(min), ..) => text!("≥ {min} {unit}", min, unit),
            (_, Some(max), _) => text!("≤ {max} {unit}", max, unit),
            (.., Some(below)) => text!("< {below} {unit}", below, unit),
            (None, None, None) => text!("no limit"),
        };
        match self.guard {
            Some(guard) => text!("{bounds}, guard band {guard} {unit}", bounds, guard, unit),
            None => bounds,
        }
    }
}

/// Rounds off binary noise, so that 30.1 + 0.2 is 30.3 and a value on its limit is on it.
pub fn tidy(value: f64) -> f64 {
    (value * 1e9).round() / 1e9
}

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct Measurement {
    pub name: String,
    pub value: f64,
    pub unit: String,
    /// Absent where the value is for information.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub limit: Option<Limit>,
}

impl Measurement {
    pub fn new(name: &str, value: impl Into<f64>, unit: &str) -> Self {
        Self { name: name.to_owned(), value: value.into(), unit: unit.to_owned(), limit: None }
    }

    pub fn within(self, limit: Limit) -> Self {
        Self { limit: Some(limit), ..self }
    }

    pub fn conforms(&self) -> bool {
        self.limit.is_none_or(|limit| limit.admits(self.value))
    }
}

/// Where a result's facts came from (ruling D15; ISO/IEC 17025 7.8.2).
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Source {
    #[default]
    Measured,
    Operator,
    Supplier,
}

/// The bytes behind a reader's failure, in hexadecimal.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct Frames {
    pub sent: String,
    pub expected: Text,
    pub received: String,
}

/// The structure of a tag's data.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum TagFormat {
    Db31,
    /// The elements of ISO 21007-2 clauses 4 to 6.
    Iso21007,
    Jimga,
    /// A fixed layout of the lab's or its customer's (ISO 21007-2 clause 7).
    OwnLayout,
}

/// One thing that is wrong with a tag, and the clause that it breaks.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct Defect {
    pub kind: DefectKind,
    pub clause: Clause,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum DefectKind {
    /// The data breaks a rule of its format.
    WrongData,
    /// The tag repeats the identity or the signature of another tag (ruling D22).
    Clone,
}

/// What a check found.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct Outcome {
    pub verdict: Verdict,
    pub message: Text,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub measurements: Vec<Measurement>,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub warnings: Vec<Text>,
    /// How the check, as it could be made, differed from the standard's.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub deviations: Vec<Text>,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub frames: Vec<Frames>,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub rulings: Vec<String>,
    #[serde(default)]
    pub source: Source,
    /// The outside provider that did the work, if one did.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub provider: Option<String>,
    /// The tag's chip, where its UID and its memory both fit one that is known.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub chip: Option<String>,
    /// The format that the tag's data was found to have, in an outcome of the check of its data.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub format: Option<TagFormat>,
    /// What is wrong with the tag's data, in an outcome of that check. Other checks judge by one
    /// clause, and their kind says what a failure means.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub defects: Vec<Defect>,
}

impl Outcome {
    pub fn new(verdict: Verdict, message: Text) -> Self {
        Self {
            verdict,
            message,
            measurements: Vec::new(),
            warnings: Vec::new(),
            deviations: Vec::new(),
            frames: Vec::new(),
            rulings: Vec::new(),
            source: Source::Measured,
            provider: None,
            chip: None,
            format: None,
            defects: Vec::new(),
        }
    }

    /// The verdict follows from the measurements and their limits.
    pub fn measured(measurements: Vec<Measurement>, message: Text) -> Self {
        let judged = measurements.iter().filter(|m| m.limit.is_some());
        let verdict = Verdict::overall(judged.map(|m| Verdict::pass_if(m.conforms())));
        Self { measurements, ..Self::new(verdict, message) }
    }

    pub fn inconclusive(reason: Text) -> Self {
        Self::new(Verdict::Inconclusive, reason)
    }

    pub fn skipped(reason: Text) -> Self {
        Self::new(Verdict::Skipped, reason)
    }

    pub fn has_defect(&self, kind: DefectKind) -> bool {
        self.defects.iter().any(|defect| defect.kind == kind)
    }

    pub fn value(&self, name: &str) -> Option<f64> {
        self.measurements.iter().find(|m| m.name == name).map(|m| m.value)
    }
}

#[cfg(test)]
mod tests {
    use rstest::rstest;

    use super::Verdict::*;
    use super::*;

    #[rstest]
    #[case(&[], Inconclusive)]
    #[case(&[Skipped], Inconclusive)]
    #[case(&[Pass, Skipped], Pass)]
    #[case(&[Pass, Inconclusive], Inconclusive)]
    #[case(&[Inconclusive, Fail, Pass], Fail)]
    fn overall_verdict(#[case] verdicts: &[Verdict], #[case] expected: Verdict) {
        assert_eq!(Verdict::overall(verdicts.iter().copied()), expected);
    }

    #[rstest]
    #[case::exactly_one_second(Limit::under(1000.0), 1000.0, false)]
    #[case(Limit::under(1000.0), 999.999, true)]
    #[case::exactly_twenty_mm(Limit::at_least(20.0), 20.0, true)]
    #[case(Limit::at_least(20.0).guarded(Some(1.0)), 20.0, false)]
    #[case(Limit::under(1000.0).guarded(Some(5.0)), 995.0, false)]
    #[case::on_the_tolerance(Limit::between(4.1 - 0.2, 4.1 + 0.1), 4.2, true)]
    #[case(Limit::at_least(0.0), f64::NAN, false)]
    fn limits(#[case] limit: Limit, #[case] value: f64, #[case] admitted: bool) {
        assert_eq!(limit.admits(value), admitted);
    }

    #[test]
    fn a_measurement_without_a_limit_passes_nothing() {
        let outcome = Outcome::measured(vec![Measurement::new("x", 1, "")], Text::default());
        assert_eq!(outcome.verdict, Inconclusive);
    }
}
