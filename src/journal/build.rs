//! This module identifies a build of tagproof: its version, and the fingerprint of its source.

use serde::Serialize;

use super::{BUILD, Setup};
use crate::base::text::{Text, text};

/// What `tagproof --version` prints after the program's name.
pub const VERSION_LINE: &str =
    concat!(env!("CARGO_PKG_VERSION"), " (build ", env!("TAGPROOF_SOURCE"), ")");

/// The identity of one build. The names of the fields are JSON keys.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize)]
pub struct Build<'a> {
    pub version: &'a str,
    /// The fingerprint of the source. Older runs do not store it.
    pub source: Option<&'a str>,
}

impl Build<'_> {
    /// The build that is running.
    pub const THIS: Self = Self { version: env!("CARGO_PKG_VERSION"), source: Some(BUILD) };

    pub fn describe(self) -> Text {
        let version = self.version;
        match self.source {
            Some(source) => text!("tagproof {version} (build {source})", version, source),
            None => text!("tagproof {version} (build not recorded)", version),
        }
    }
}

/// The builds behind a report. The names of the fields are JSON keys.
#[derive(Debug, Clone, Copy, Serialize)]
pub struct Builds<'a> {
    /// The build that writes the report.
    #[serde(flatten)]
    writer: Build<'a>,
    /// The build that began the run, if it is another one.
    #[serde(skip_serializing_if = "Option::is_none")]
    run_begun_by: Option<Build<'a>>,
}

impl<'a> Builds<'a> {
    fn for_run(begun_by: Build<'a>) -> Self {
        Self { writer: Build::THIS, run_begun_by: (begun_by != Build::THIS).then_some(begun_by) }
    }

    pub fn describe(self) -> Text {
        let writer = self.writer.describe();
        match self.run_begun_by.map(Build::describe) {
            Some(first) => text!("{writer}; the run was begun with {first}", writer, first),
            None => writer,
        }
    }
}

impl Setup {
    /// Returns the builds that a report on this run names.
    pub fn builds(&self) -> Builds<'_> {
        Builds::for_run(Build { version: &self.version, source: self.build.as_deref() })
    }
}

#[cfg(test)]
mod tests {
    use rstest::rstest;
    use serde_json::json;

    use super::*;

    #[rstest]
    #[case::another_build(Some("0AB1"), "tagproof 0.0.9 (build 0AB1)")]
    #[case::an_older_run(None, "tagproof 0.0.9 (build not recorded)")]
    fn the_build_that_began_a_run_is_named_if_it_is_another(
        #[case] source: Option<&str>,
        #[case] shown: &str,
    ) {
        let builds = Builds::for_run(Build { version: "0.0.9", source });
        assert!(builds.describe().en().contains(BUILD) && builds.describe().en().ends_with(shown));
        assert_eq!(json!(builds)["run_begun_by"], json!({ "version": "0.0.9", "source": source }));
    }
}
