//! The part of a rig file that a report can be amended by.

use serde::Deserialize;

use super::{Lab, Rig, TagSection};
use crate::base::error::Result;

#[derive(Debug, Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Details {
    pub lab: Lab,
    pub tag: TagSection,
}

impl Details {
    /// From a whole rig, as [`Rig::load`] finds it, or from a file that has no `[reader]`.
    pub fn load(name: &str) -> Result<Self> {
        let file = Rig::file_named(name)?;
        if file.has("reader") {
            return Rig::parse(&file).map(|Rig { lab, tag, .. }| Self { lab, tag });
        }
        let mut details: Self = file.parse()?;
        details.lab.take_in_the_logo(&file)?;
        Ok(details)
    }
}
