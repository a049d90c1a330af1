//! What a supplier declares of its tags, and how that compares with ISO 21007-2 (ruling I2).

mod air;
mod parameters;
mod service;
#[cfg(test)]
mod tests;
mod values;

pub use self::parameters::Parameter;
use self::parameters::{DOCUMENT, Need, PARAMETERS};
use crate::base::outcome::{Outcome, Source, Verdict};
use crate::base::tag::TagId;
use crate::base::text::{Text, text};
use crate::config::suite::Topic;
use crate::journal::Value;

/// In the order in which they are asked.
pub fn parameters_of(topic: Topic) -> impl Iterator<Item = &'static Parameter> {
    PARAMETERS.iter().filter(move |parameter| parameter.topic == topic)
}

/// The values that stand for one topic, as they are stored.
pub struct Declared<'a> {
    topic: Topic,
    values: Vec<(&'static Parameter, &'a Value)>,
}

/// What comparing has found.
#[derive(Default)]
struct Findings {
    breaches: Vec<Text>,
    /// Why the declaration cannot be taken as it is.
    doubts: Vec<Text>,
    remarks: Vec<Text>,
    /// Why there is nothing to compare it with.
    not_compared: Option<Text>,
}

impl<'a> Declared<'a> {
    pub fn from_answers(
        topic: Topic,
        value_of: impl Fn(&'static Parameter) -> Option<&'a Value>,
    ) -> Self {
        let values =
            parameters_of(topic).filter_map(|parameter| Some((parameter, value_of(parameter)?)));
        Self { topic, values: values.collect() }
    }

    /// With those that were answered `n/a`.
    pub fn values(&self) -> &[(&'static Parameter, &'a Value)] {
        &self.values
    }

    fn entered(&self, name: &str) -> Option<&'a Value> {
        self.values.iter().find(|(parameter, _)| parameter.name == name).map(|&(_, value)| value)
    }

    fn get(&self, name: &str) -> Option<&'a str> {
        let Value::Declared(value) = self.entered(name)? else { return None };
        Some(value)
    }

    fn number(&self, name: &str) -> Option<f64> {
        self.get(name)?.parse().ok()
    }

    /// Whether it must be asked for. The others may be given.
    pub fn needs(&self, parameter: &Parameter) -> bool {
        match parameter.need {
            Need::Always => true,
            Need::Never => false,
            Need::BelowUhf => matches!(air::band_of(self), Some(air::Band::Low | air::Band::High)),
            Need::InUhf => air::band_of(self) == Some(air::Band::Ultra),
        }
    }

    /// `None` until all that is needed has been entered. `tag` is one that has been read.
    pub fn compare(&self, tag: Option<TagId>) -> Option<Outcome> {
        let needed = || parameters_of(self.topic).filter(|parameter| self.needs(parameter));
        needed().try_for_each(|parameter| self.entered(parameter.name).map(drop))?;
        let (found, if_sound) = match self.topic {
            Topic::AirInterface => {
                (air::compare(self, tag), text!("the declared parameters are those of clause 8.3"))
            }
            Topic::Service => (
                service::compare(self),
                text!("the declared ratings cover the service that the customer states"),
            ),
            Topic::Protocol => self.protocol(),
        };
        let missing: Vec<Text> = needed()
            .filter(|parameter| self.get(parameter.name).is_none())
            .map(Parameter::heading)
            .collect();
        let (verdict, message) = match found.not_compared {
            _ if !found.doubts.is_empty() => (Verdict::Inconclusive, Text::clauses(found.doubts)),
            _ if !found.breaches.is_empty() => (Verdict::Fail, Text::clauses(found.breaches)),
            Some(why) => (Verdict::Skipped, why),
            None if !missing.is_empty() => {
                (Verdict::Skipped, text!("not declared: {missing}", missing = Text::list(missing)))
            }
            None => (Verdict::Pass, if_sound),
        };
        Some(Outcome {
            source: Source::Supplier,
            warnings: found.remarks,
            ..Outcome::new(verdict, message)
        })
    }

    fn protocol(&self) -> (Findings, Text) {
        let document = self.get(DOCUMENT).unwrap_or_default();
        let lacking =
            values::means_none(document).then(|| text!("no document describes the tag's protocol"));
        let found = Findings { breaches: Vec::from_iter(lacking), ..Findings::default() };
        (found, text!("the tag's protocol is documented in {document}", document))
    }

    pub fn quote_if_known(&self, name: &str) -> Option<Text> {
        self.get(name).map(|_| self.quote(name))
    }

    /// Its heading and its value, for a sentence.
    fn quote(&self, name: &str) -> Text {
        let found = self.values.iter().find(|(parameter, _)| parameter.name == name);
        found.map_or_else(Text::default, |(parameter, value)| {
            text!("{item}: {why}", item = parameter.heading(), why = parameter.show(value))
        })
    }
}
