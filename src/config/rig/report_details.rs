//! This module reads the parts of a rig file that can amend a report after the run.

use serde::Deserialize;

use super::{Lab, Rig, TagSection};
use crate::base::error::Result;

/// The `[lab]` and `[tag]` sections of a rig file.
#[derive(Debug, Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct ReportDetails {
    pub lab: Lab,
    pub tag: TagSection,
}

impl ReportDetails {
    /// Loads the sections from a whole rig, found as in [`Rig::load`], or from a file that has no
    /// `[reader]`.
    pub fn load(name: &str) -> Result<Self> {
        let file = Rig::find_file(name)?;
        if file.has("reader") {
            return Rig::parse(&file).map(|Rig { lab, tag, .. }| Self { lab, tag });
        }
        let mut details: Self = file.parse()?;
        details.lab.embed_logo(&file)?;
        Ok(details)
    }
}
