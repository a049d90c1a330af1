//! A supplier's declaration, from its file.

use std::path::Path;

use toml::{Table, Value};

use super::{Draft, Typed};
use crate::app::typed::value_of;
use crate::base::error::{Error, Result, suggestion};
use crate::base::text::{Text, text};
use crate::config::suite::{Suite, Topic};
use crate::input::{TomlFile, heading};
use crate::journal::Journal;
use crate::rules::declaration::{Parameter, parameters_of};
use crate::rules::entry::Question;

/// Every value in it has been found to be one that its parameter takes.
pub struct Declaration {
    file: TomlFile,
    values: Vec<Given>,
}

struct Given {
    parameter: &'static Parameter,
    /// Its section and its key, as the file spells them.
    keys: [String; 2],
    typed: String,
}

/// A file for the supplier to fill in.
pub fn template() -> String {
    let mut file = String::from(
        "# The supplier's declaration by ISO 21007-2, for `tagproof inspect --declaration FILE`.\n\
         # Write each value between its quotes, or n/a if it is not stated. One that is left empty is\n\
         # asked for at the bench, if the standard needs it. The customer gives those named needed_.\n",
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
        let mut values: Vec<Given> = Vec::new();
        for (section, keys) in file.parse::<Table>()? {
            let (topic, keys) =
                topic_of(&section, keys).map_err(|cause| file.error_in(&[&section], cause))?;
            for (key, value) in keys {
                let refused = |cause| file.error_in(&[&section, &key], cause);
                let Some((parameter, typed)) = given(topic, &key, &value).map_err(refused)? else {
                    continue;
                };
                if values.iter().any(|earlier| earlier.parameter == parameter) {
                    return Err(refused(text!("{name} is given twice", name = parameter.name)));
                }
                values.push(Given { parameter, keys: [section.clone(), key], typed });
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

    /// Refuses what this suite would drop without a word.
    pub fn fit(&self, suite: &Suite) -> Result<()> {
        self.values.iter().try_for_each(|given| self.stage_for(given, suite).map(drop))
    }

    fn stage_for(&self, given: &Given, suite: &Suite) -> Result<String> {
        let topic = given.parameter.topic;
        let stage = suite.stages.iter().find(|stage| stage.declares == Some(topic));
        stage.map(|stage| stage.name.clone()).ok_or_else(|| {
            self.refusal(
                given,
                text!(
                    "no stage of {suite} declares {topic}; iso-lot and jimga-lot do",
                    suite = suite.name,
                    topic = topic.name()
                ),
            )
        })
    }

    fn refusal(&self, given: &Given, cause: Text) -> Error {
        self.file.error_in(&given.keys.each_ref().map(String::as_str), cause)
    }

    /// For a run that has just begun.
    pub fn store(&self, journal: &Journal, by: Option<&str>) -> Result<()> {
        let mut draft = Draft::new(journal, by, false)?;
        draft.declare(self, "").and_then(|()| draft.store(journal)).map(drop)
    }
}

fn topic_of(section: &str, keys: Value) -> Result<(Topic, Table), Text> {
    let (topic, names) = (
        Topic::ALL.into_iter().find(|topic| heading(topic.name()) == heading(section)),
        Topic::ALL.map(Topic::name),
    );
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

/// `None` if it is left empty.
fn given(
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
    let one = |value: &Value| match value {
        Value::String(words) => Ok(words.trim().to_owned()),
        Value::Integer(_) | Value::Float(_) => Ok(value.to_string()),
        _ => Err(text!("{key} takes a number, or words in quotes", key)),
    };
    let typed = match value {
        Value::Array(several) => several.iter().map(one).collect::<Result<Vec<_>, _>>()?.join("; "),
        value => one(value)?,
    };
    if typed.is_empty() {
        return Ok(None);
    }
    value_of(&Question::Declared(parameter), &typed).map(|_| Some((parameter, typed)))
}

impl Draft {
    /// `reason` is for the values that differ from those that stand.
    pub fn declare(&mut self, declaration: &Declaration, reason: &str) -> Result<()> {
        let file = declaration.file.path.file_name().unwrap_or_default().to_string_lossy();
        for given in &declaration.values {
            let typed = Typed {
                stage: declaration.stage_for(given, &self.record.setup.suites[0])?,
                question: given.parameter.name.to_owned(),
                value: given.typed.clone(),
                reason: reason.to_owned(),
                ..Typed::default()
            };
            self.enter(&typed, Some(&file)).map_err(|cause| declaration.refusal(given, cause))?;
        }
        Ok(())
    }
}
