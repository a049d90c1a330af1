//! This module reads a supplier's declaration file, and enters its values.

use std::path::Path;

use toml::{Table, Value};

use super::{Draft, TypedEntry};
use crate::app::values::parse_value;
use crate::base::error::{Error, Result, suggestion};
use crate::base::text::{Text, text};
use crate::config::suite::{Suite, Topic};
use crate::input::{TomlFile, heading};
use crate::journal::Journal;
use crate::rules::declaration::{Parameter, parameters_of};
use crate::rules::entry::Question;

/// A supplier's declaration. Every value has been checked against its parameter.
pub struct Declaration {
    file: TomlFile,
    values: Vec<DeclaredValue>,
}

struct DeclaredValue {
    parameter: &'static Parameter,
    /// The value's section and key, as they are spelled in the file.
    keys: [String; 2],
    typed: String,
}

/// Returns an empty declaration file for the supplier to fill in.
pub fn template() -> String {
    let mut file = String::from(
        "# The supplier's declaration by ISO 21007-2, for `tagproof inspect --declaration FILE`.\n\
         # Write each value between its quotes, or n/a if it is not stated. An empty value is asked for\n\
         # at the bench, if the standard needs it. The customer gives the keys that begin with needed_.\n",
    );
    for topic in Topic::ALL {
        file += &format!("\n[{}]\n", topic.name());
        for parameter in parameters_of(topic) {
            file += &format!(
                "{} = \"\" # {}: {}\n",
                parameter.name,
                parameter.heading().en(),
                parameter.hint().en()
            );
        }
    }
    file
}

impl Declaration {
    pub fn read(path: &Path) -> Result<Self> {
        Self::parse(TomlFile::read(path)?)
    }

    pub fn parse(file: TomlFile) -> Result<Self> {
        let mut values: Vec<DeclaredValue> = Vec::new();
        for (section, keys) in file.parse::<Table>()? {
            let (topic, keys) =
                parse_section(&section, keys).map_err(|cause| file.error_in(&[&section], cause))?;
            for (key, value) in keys {
                let key_error = |cause| file.error_in(&[&section, &key], cause);
                let Some((parameter, typed)) =
                    parse_parameter(topic, &key, &value).map_err(key_error)?
                else {
                    continue;
                };
                if values.iter().any(|earlier| earlier.parameter == parameter) {
                    return Err(key_error(text!("{name} is given twice", name = parameter.name)));
                }
                values.push(DeclaredValue { parameter, keys: [section.clone(), key], typed });
            }
        }
        if values.is_empty() {
            return Err(Error::in_file(
                &file.path,
                text!("it declares nothing; `tagproof init` writes a file to fill in"),
            ));
        }
        Ok(Self { file, values })
    }

    /// Checks that the suite has a stage for every declared value. Otherwise a value would be silently
    /// ignored.
    pub fn check_suite(&self, suite: &Suite) -> Result<()> {
        self.values.iter().try_for_each(|declared| self.stage_for(declared, suite).map(drop))
    }

    fn stage_for(&self, declared: &DeclaredValue, suite: &Suite) -> Result<String> {
        let topic = declared.parameter.topic;
        let stage = suite.stages.iter().find(|stage| stage.declares == Some(topic));
        stage.map(|stage| stage.name.clone()).ok_or_else(|| {
            self.error_at(
                declared,
                text!(
                    "no stage of {suite} declares {topic}; iso-lot and jimga-lot do",
                    suite = suite.name,
                    topic = topic.name()
                ),
            )
        })
    }

    fn error_at(&self, declared: &DeclaredValue, cause: Text) -> Error {
        self.file.error_in(&declared.keys.each_ref().map(String::as_str), cause)
    }

    /// Stores the declared values in a run that has just begun.
    pub fn store(&self, journal: &Journal, by: Option<&str>) -> Result<()> {
        let mut draft = Draft::new(journal, by, false)?;
        draft.declare(self, "").and_then(|()| draft.store(journal)).map(drop)
    }
}

fn parse_section(section: &str, keys: Value) -> Result<(Topic, Table), Text> {
    let topic = Topic::ALL.into_iter().find(|topic| heading(topic.name()) == heading(section));
    let names = Topic::ALL.map(Topic::name);
    match (topic, keys) {
        (Some(topic), Value::Table(keys)) => Ok((topic, keys)),
        _ => Err(text!(
            "`{section}` is not one of the sections {list}{suggestion}",
            section,
            list = names.join(", "),
            suggestion = suggestion(section, names)
        )),
    }
}

/// Checks one key and its value. Returns the parameter and the value's text, or `None` if the value is empty.
fn parse_parameter(
    topic: Topic,
    key: &str,
    value: &Value,
) -> Result<Option<(&'static Parameter, String)>, Text> {
    let parameter = parameters_of(topic)
        .find(|parameter| heading(parameter.name) == heading(key))
        .ok_or_else(|| {
            text!(
                "{name} has no key `{key}`{suggestion}",
                name = topic.name(),
                key,
                suggestion = suggestion(key, parameters_of(topic).map(|known| known.name))
            )
        })?;
    let as_text = |value: &Value| match value {
        Value::String(words) => Ok(words.trim().to_owned()),
        Value::Integer(_) | Value::Float(_) => Ok(value.to_string()),
        _ => Err(text!("{key} must be a number, or text in quotes", key)),
    };
    let typed = match value {
        Value::Array(several) => {
            several.iter().map(as_text).collect::<Result<Vec<_>, _>>()?.join("; ")
        }
        value => as_text(value)?,
    };
    if typed.is_empty() {
        return Ok(None);
    }
    parse_value(&Question::Declared(parameter), &typed).map(|_| Some((parameter, typed)))
}

impl Draft {
    /// Adds the declared values to the draft. `reason` is used for values that differ from those already
    /// recorded.
    pub fn declare(&mut self, declaration: &Declaration, reason: &str) -> Result<()> {
        let file = declaration.file.path.file_name().unwrap_or_default().to_string_lossy();
        for declared in &declaration.values {
            let typed = TypedEntry {
                stage: declaration.stage_for(declared, &self.record.setup.suites[0])?,
                question: declared.parameter.name.to_owned(),
                value: declared.typed.clone(),
                reason: reason.to_owned(),
                ..TypedEntry::default()
            };
            self.enter(&typed, Some(&file))
                .map_err(|cause| declaration.error_at(declared, cause))?;
        }
        Ok(())
    }
}
