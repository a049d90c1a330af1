//! This module compares what a supplier declares about its tags with ISO 21007-2 (ruling I2).

mod air;
mod parameters;
mod service;
#[cfg(test)]
mod tests;
mod values;

pub use self::parameters::Parameter;
use self::parameters::{DOCUMENT, PARAMETERS, WhenRequired};
use crate::base::outcome::{Outcome, ResultSource, Verdict};
use crate::base::tag::TagId;
use crate::base::text::{Text, text};
use crate::config::suite::Topic;
use crate::journal::Value;

/// Returns the parameters of a topic, in the order in which they are asked.
pub fn parameters_of(topic: Topic) -> impl Iterator<Item = &'static Parameter> {
    PARAMETERS.iter().filter(move |parameter| parameter.topic == topic)
}

/// The current values of one topic of a declaration, in their stored form.
pub struct DeclaredValues<'a> {
    topic: Topic,
    values: Vec<(&'static Parameter, &'a Value)>,
}

/// The findings from comparing a declaration with its requirements.
#[derive(Default)]
struct Comparison {
    /// The requirements that the declaration does not meet.
    violations: Vec<Text>,
    /// The ways in which the declaration contradicts the tags that were read. They make the result
    /// inconclusive.
    contradictions: Vec<Text>,
    /// The warnings, which do not change the verdict.
    remarks: Vec<Text>,
    /// The reason why the declaration could not be compared, if it could not.
    not_compared: Option<Text>,
}

impl<'a> DeclaredValues<'a> {
    pub fn from_answers(
        topic: Topic,
        value_of: impl Fn(&'static Parameter) -> Option<&'a Value>,
    ) -> Self {
        let values =
            parameters_of(topic).filter_map(|parameter| Some((parameter, value_of(parameter)?)));
        Self { topic, values: values.collect() }
    }

    /// Returns all entered values, including those that were answered `n/a`.
    pub fn values(&self) -> &[(&'static Parameter, &'a Value)] {
        &self.values
    }

    fn entered(&self, name: &str) -> Option<&'a Value> {
        self.values.iter().find(|(parameter, _)| parameter.name == name).map(|&(_, value)| value)
    }

    /// Returns the declared value. Returns `None` if it was not entered, or was answered `n/a`.
    fn get(&self, name: &str) -> Option<&'a str> {
        let Value::Declared(value) = self.entered(name)? else { return None };
        Some(value)
    }

    fn number(&self, name: &str) -> Option<f64> {
        self.get(name)?.parse().ok()
    }

    /// Whether the parameter must be asked for. The other parameters are optional.
    pub fn needs(&self, parameter: &Parameter) -> bool {
        match parameter.required_when {
            WhenRequired::Always => true,
            WhenRequired::Never => false,
            WhenRequired::BelowUhf => {
                matches!(air::band_of(self), Some(air::Band::Low | air::Band::High))
            }
            WhenRequired::InUhf => air::band_of(self) == Some(air::Band::Ultra),
        }
    }

    /// Judges the declaration. Returns `None` until every required value has been entered. `tag` is the id
    /// of any tag of the lot that has been read.
    pub fn compare(&self, tag: Option<TagId>) -> Option<Outcome> {
        let needed = || parameters_of(self.topic).filter(|parameter| self.needs(parameter));
        if needed().any(|parameter| self.entered(parameter.name).is_none()) {
            return None;
        }
        let (comparison, pass_message) = match self.topic {
            Topic::AirInterface => {
                (air::compare(self, tag), text!("the declared parameters are those of clause 8.3"))
            }
            Topic::Service => (
                service::compare(self),
                text!("the declared ratings cover the service that the customer states"),
            ),
            Topic::Protocol => self.compare_protocol(),
        };
        let missing: Vec<Text> = needed()
            .filter(|parameter| self.get(parameter.name).is_none())
            .map(Parameter::heading)
            .collect();
        let (verdict, message) = if !comparison.contradictions.is_empty() {
            (Verdict::Inconclusive, Text::clauses(comparison.contradictions))
        } else if !comparison.violations.is_empty() {
            (Verdict::Fail, Text::clauses(comparison.violations))
        } else if let Some(reason) = comparison.not_compared {
            (Verdict::Skipped, reason)
        } else if !missing.is_empty() {
            (Verdict::Skipped, text!("not declared: {missing}", missing = Text::list(missing)))
        } else {
            (Verdict::Pass, pass_message)
        };
        Some(Outcome {
            source: ResultSource::Supplier,
            warnings: comparison.remarks,
            ..Outcome::new(verdict, message)
        })
    }

    /// Checks that a document describes the tag's protocol. Returns the findings, and the message for a
    /// pass.
    fn compare_protocol(&self) -> (Comparison, Text) {
        let document = self.get(DOCUMENT).unwrap_or_default();
        let mut comparison = Comparison::default();
        if values::means_none(document) {
            comparison.violations.push(text!("no document describes the tag's protocol"));
        }
        (comparison, text!("the tag's protocol is documented in {document}", document))
    }

    pub fn quote_if_known(&self, name: &str) -> Option<Text> {
        self.get(name).map(|_| self.quote(name))
    }

    /// Returns a parameter's heading and value, for use in a message.
    fn quote(&self, name: &str) -> Text {
        let entry = self.values.iter().find(|(parameter, _)| parameter.name == name);
        entry.map_or_else(Text::default, |(parameter, value)| {
            text!(
                "{parameter}: {value}",
                parameter = parameter.heading(),
                value = parameter.show(value)
            )
        })
    }
}
