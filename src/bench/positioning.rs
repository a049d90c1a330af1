//! This module moves a bench's positioner, after making sure that its position is known.

use super::equipment::Bench;
use super::prompt::Confirmation;
use crate::base::error::Result;
use crate::base::text::text;
use crate::bench::{BenchResult, CheckError};
use crate::journal::Journal;

/// Moves the tag as near to the antenna as possible. Every check except range expects it there.
pub fn move_to_antenna(bench: &mut Bench, journal: &Journal) -> Result<()> {
    let Some(nearest) = bench.positioner.as_ref().map(|positioner| *positioner.travel().start())
    else {
        return Ok(());
    };
    bench.positioner_fault =
        match find_position(bench, journal).and_then(|()| move_to(bench, journal, nearest)) {
            Ok(()) => None,
            Err(CheckError::Storage(error)) => return Err(error),
            Err(CheckError::Rig(reason)) => Some(reason),
            Err(other) => Some(other.describe()),
        };
    Ok(())
}

/// Finds the positioner's position. If that fails, it asks the operator whether the positioner is parked
/// at its origin.
fn find_position(bench: &mut Bench, journal: &Journal) -> BenchResult<()> {
    let Some(positioner) = &mut bench.positioner else { return Ok(()) };
    let last_state = journal.positioner_state(&bench.settings.positioner_port)?;
    if positioner.find_position(last_state).map_err(CheckError::Rig)? {
        return Ok(());
    }
    // Delete the stored position. Otherwise a later run would trust it, if the controller's position
    // happened to match it again.
    journal.save_positioner_state(&bench.settings.positioner_port, None)?;
    let question = text!(
        "The positioner is not homed. Is it parked at its origin? If it is not, it may drive the tag into the antenna. (y/n)"
    );
    if bench.prompter.confirm(Confirmation::PositionerIsParked, question) != Some(true) {
        return Err(CheckError::Rig(text!(
            "the positioner's position is not known; set home in the rig file, or park it and say so"
        )));
    }
    positioner.accept_parked_position().map_err(CheckError::Rig)
}

/// Moves the positioner to a gap, in millimetres. The stored position is deleted during the move, so that
/// a killed process cannot leave a wrong one.
pub fn move_to(bench: &mut Bench, journal: &Journal, gap: u32) -> BenchResult<()> {
    let (Some(positioner), port) = (&mut bench.positioner, &bench.settings.positioner_port) else {
        return Ok(());
    };
    journal.save_positioner_state(port, None)?;
    let moved = positioner.set_gap(gap);
    if let Some(positioner_state) = positioner.positioner_state() {
        journal.save_positioner_state(port, Some(positioner_state))?;
    }
    moved.map_err(|reason| bench.fail_if_stopping().err().unwrap_or(CheckError::Rig(reason)))
}
