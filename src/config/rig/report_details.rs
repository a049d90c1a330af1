//! This module reads the parts of a rig file or of the lab file that can amend a report after the run.

use serde::Deserialize;

use super::{Antenna, Lab, LabFile, Rig, TagSection};
use crate::base::error::Result;

/// The `[lab]` and `[tag]` sections of a file, and what it says about a UHF reader's antenna.
#[derive(Debug, Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct ReportDetails {
    pub lab: Lab,
    pub tag: TagSection,
    #[serde(skip)]
    pub antenna: Antenna,
    /// Whether they come from the lab file, which applies to every reader.
    #[serde(skip)]
    pub is_lab_file: bool,
}

impl ReportDetails {
    /// Loads the details from a whole rig, found as in [`Rig::load`], or from a file that has no
    /// `[reader]`.
    pub fn load(name: &str) -> Result<Self> {
        let file = Rig::find_file(name)?;
        if file.has("reader") {
            let Rig { lab, tag, reader, .. } = Rig::parse_alone(&file)?;
            return Ok(Self { lab, tag, antenna: reader.antenna_figures(), is_lab_file: false });
        }
        let mut details: Self = file.parse()?;
        details.is_lab_file = LabFile::is_its_name(&file.path);
        if details.is_lab_file {
            details.lab = LabFile::from_section(details.lab, &file)?.lab;
        } else {
            details.lab.finish_loading(&file)?;
        }
        Ok(details)
    }
}
