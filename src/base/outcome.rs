//! This module defines verdicts, limits, measurements and outcomes, which every layer uses.

use serde::{Deserialize, Serialize};

use crate::base::clause::Clause;
use crate::base::text::{Text, text};

/// The decision on a check, a class or a whole run.
///
/// The variants are in rising order of weight, so the maximum of several verdicts is their overall verdict.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Verdict {
    Skipped,
    Pass,
    Inconclusive,
    Fail,
}

impl Verdict {
    /// Combines several verdicts into one. The result is inconclusive if nothing was judged.
    pub fn overall(verdicts: impl IntoIterator<Item = Self>) -> Self {
        verdicts
            .into_iter()
            .max()
            .filter(|&verdict| verdict != Self::Skipped)
            .unwrap_or(Self::Inconclusive)
    }

    pub fn pass_if(conforms: bool) -> Self {
        if conforms { Self::Pass } else { Self::Fail }
    }

    /// Whether the verdict is final, so that no more work is needed. A skipped check is settled too.
    pub fn is_settled(self) -> bool {
        self != Self::Inconclusive
    }

    /// Whether the verdict is a pass or a failure.
    pub fn is_judged(self) -> bool {
        matches!(self, Self::Pass | Self::Fail)
    }

    /// Returns the verdict as a translated word.
    pub fn word(self) -> Text {
        match self {
            Self::Skipped => text!("skipped"),
            Self::Pass => text!("pass"),
            Self::Inconclusive => text!("inconclusive"),
            Self::Fail => text!("fail"),
        }
    }
}

/// The range of values that conform. It includes `min` and `max`, and excludes `below`.
#[derive(Debug, Clone, Copy, Default, PartialEq, Serialize, Deserialize)]
pub struct Limit {
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub min: Option<f64>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub max: Option<f64>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub below: Option<f64>,
    /// The guard band: how far inside each bound a value must stay, to allow for uncertainty.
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
        Self { min: Some(round_off_noise(min)), max: Some(round_off_noise(max)), ..Self::default() }
    }

    /// Returns the same limit with this guard band.
    pub fn guarded(self, guard: Option<f64>) -> Self {
        Self { guard, ..self }
    }

    /// Whether the value is within the limit, after the guard band is applied.
    pub fn allows(self, value: f64) -> bool {
        let guard = self.guard.unwrap_or(0.0);
        self.min.is_none_or(|min| value >= round_off_noise(min + guard))
            && self.max.is_none_or(|max| value <= round_off_noise(max - guard))
            && self.below.is_none_or(|below| value < round_off_noise(below - guard))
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
        }
        .trimmed();
        match self.guard {
            Some(guard) => {
                text!("{bounds}, guard band {guard} {unit}", bounds, guard, unit).trimmed()
            }
            None => bounds,
        }
    }
}

/// Rounds to nine decimal places, to remove floating-point noise.
///
/// Then 30.1 + 0.2 equals 30.3, and a value that is exactly on its limit compares as equal to it.
pub fn round_off_noise(value: f64) -> f64 {
    (value * 1e9).round() / 1e9
}

/// A named value with its unit, and the limit that it is judged by.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct Measurement {
    pub name: String,
    pub value: f64,
    pub unit: String,
    /// The limit is `None` if the value is only for information.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub limit: Option<Limit>,
}

impl Measurement {
    pub fn new(name: &str, value: impl Into<f64>, unit: &str) -> Self {
        Self { name: name.to_owned(), value: value.into(), unit: unit.to_owned(), limit: None }
    }

    /// Returns the same measurement, to be judged by this limit.
    pub fn within(self, limit: Limit) -> Self {
        Self { limit: Some(limit), ..self }
    }

    /// Whether the value is within its limit. A value with no limit always conforms.
    pub fn conforms(&self) -> bool {
        self.limit.is_none_or(|limit| limit.allows(self.value))
    }
}

/// The origin of a result's facts (ruling D15; ISO/IEC 17025 7.8.2).
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum ResultSource {
    #[default]
    Measured,
    Operator,
    Supplier,
}

/// The request and the response that show a reader's failure. The bytes are in hexadecimal.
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
    /// A fixed layout that the lab or its customer has defined (ISO 21007-2 clause 7).
    OwnLayout,
}

/// One thing that is wrong with a tag, and the clause that it breaks.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct Defect {
    pub kind: DefectKind,
    pub clause: Clause,
    /// What is wrong, in words that are the same for every tag that has this defect.
    #[serde(default)]
    pub what: Text,
    /// What this tag holds, and what it should hold.
    #[serde(default)]
    pub detail: Text,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum DefectKind {
    /// The data breaks a rule of its format.
    WrongData,
    /// The tag repeats the identity or the signature of another tag (ruling D22).
    Clone,
}

/// Identifies a reader across runs.
#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize)]
pub struct ReaderName {
    pub name: String,
    pub simulated: bool,
}

/// The findings of one check: its verdict, its message and the facts that support them.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct Outcome {
    pub verdict: Verdict,
    pub message: Text,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub measurements: Vec<Measurement>,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub warnings: Vec<Text>,
    /// The ways in which the check that was made differed from the standard's test.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub deviations: Vec<Text>,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub frames: Vec<Frames>,
    /// The ids of the rulings that the outcome relies on, such as `D10`.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub rulings: Vec<String>,
    #[serde(default)]
    pub source: ResultSource,
    /// The person who was at the bench when a reader made this reading.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub by: Option<String>,
    /// The outside provider that did the work, if one did.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub provider: Option<String>,
    /// The name of the tag's chip, if both its UID and its memory match a known chip.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub chip: Option<String>,
    /// The format of the tag's data. Only the data-format check sets it.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub format: Option<TagFormat>,
    /// The errors in the tag's data. Only the data-format check sets them. Each other check judges by one
    /// clause, so its kind already says what a failure means.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub defects: Vec<Defect>,
    /// The clauses that the tag's data was checked against, whether it met them or not. Only the data-format
    /// check sets them, and older results do not have them.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub exercised: Vec<Clause>,
    /// The offset in user memory at which the tag was shown to take a write. The checks after an exposure
    /// write where the baseline did (ruling D25).
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub written_at: Option<usize>,
    /// The id of the check whose failure kept this check from being tried.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub stopped_by: Option<String>,
    /// The reader that measured the reference tag. Only the check of a rig sets it.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub measured_on: Option<ReaderName>,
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
            source: ResultSource::Measured,
            by: None,
            provider: None,
            chip: None,
            format: None,
            defects: Vec::new(),
            exercised: Vec::new(),
            written_at: None,
            stopped_by: None,
            measured_on: None,
        }
    }

    /// Makes an outcome whose verdict follows from the measurements and their limits. It is inconclusive if
    /// no measurement has a limit.
    pub fn measured(measurements: Vec<Measurement>, message: Text) -> Self {
        let judged = measurements.iter().filter(|measurement| measurement.limit.is_some());
        let verdict =
            Verdict::overall(judged.map(|measurement| Verdict::pass_if(measurement.conforms())));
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

    /// Returns the value of the measurement with this name.
    pub fn value(&self, name: &str) -> Option<f64> {
        self.measurements
            .iter()
            .find(|measurement| measurement.name == name)
            .map(|measurement| measurement.value)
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
    fn the_overall_verdict_is_the_worst_one(
        #[case] verdicts: &[Verdict],
        #[case] expected: Verdict,
    ) {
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
    fn a_limit_allows_only_values_inside_its_bounds(
        #[case] limit: Limit,
        #[case] value: f64,
        #[case] is_allowed: bool,
    ) {
        assert_eq!(limit.allows(value), is_allowed);
    }

    #[test]
    fn an_outcome_is_inconclusive_if_no_measurement_has_a_limit() {
        let outcome = Outcome::measured(vec![Measurement::new("x", 1, "")], Text::default());
        assert_eq!(outcome.verdict, Inconclusive);
    }
}
