//! This module checks the lab file.

use std::path::Path;

use crate::base::error::Result;
use crate::base::text::{Text, text};
use crate::config::rig::{LabFile, Person, Role};
use crate::rules::equipment::warn_of_unknown_stages;

/// Loads the lab file of an `--out` folder. Returns what it holds, and what may be wrong with that. A folder
/// without the file gives no remarks.
pub fn check_lab_file(out: &Path) -> Result<Vec<Text>> {
    let (LabFile { lab, people }, path) = (LabFile::load(out)?, LabFile::path_in(out));
    if !path.exists() {
        return Ok(Vec::new());
    }
    let can_sign =
        |person: &&Person| person.key.is_some() && person.roles.contains(&Role::Authorise);
    let mut remarks = vec![text!(
        "{path} was read (people: {people}; able to authorise with a key: {keys}; pieces of equipment: {pieces})",
        path = path.display(),
        people = people.0.len(),
        keys = people.0.iter().filter(can_sign).count(),
        pieces = lab.equipment.len()
    )];
    remarks.extend(warn_of_unknown_stages(&lab.equipment, &[]));
    let today = jiff::tz::TimeZone::system().to_datetime(jiff::Timestamp::now()).date();
    let overdue = lab.equipment.iter().filter(|piece| piece.is_overdue_on(today));
    remarks.extend(overdue.filter_map(|piece| {
        Some(text!(
            "the calibration of {piece} was due on {day}; calibrate it before you use it",
            piece = &piece.name,
            day = piece.calibration_due?
        ))
    }));
    Ok(remarks)
}
