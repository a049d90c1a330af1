//! Moving a bench's positioner, and making sure first that it knows where it is.

use super::equipment::Bench;
use super::prompt::Confirmation;
use crate::base::error::Result;
use crate::base::text::text;
use crate::bench::{Attempted, CheckError};
use crate::journal::Journal;

/// Brings the tag as near as it can come, where every check but range takes it to be.
pub fn approach(bench: &mut Bench, journal: &Journal) -> Result<()> {
    let Some(nearest) = bench.positioner.as_ref().map(|positioner| *positioner.travel().start())
    else {
        return Ok(());
    };
    bench.positioner_fault =
        match establish(bench, journal).and_then(|()| move_to(bench, journal, nearest)) {
            Ok(()) => None,
            Err(CheckError::Storage(error)) => return Err(error),
            Err(CheckError::Rig(why)) => Some(why),
            Err(other) => Some(other.describe()),
        };
    Ok(())
}

fn establish(bench: &mut Bench, journal: &Journal) -> Attempted<()> {
    let Some(positioner) = &mut bench.positioner else { return Ok(()) };
    let left = journal.positioner_state(&bench.facts.positioner_port)?;
    if positioner.find_position(left).map_err(CheckError::Rig)? {
        return Ok(());
    }
    // Or it would be believed again, should the count ever come back to it.
    journal.keep_positioner_state(&bench.facts.positioner_port, None)?;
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

/// The stored place is forgotten during the move, so that a kill cannot leave a wrong one.
pub fn move_to(bench: &mut Bench, journal: &Journal, gap: u32) -> Attempted<()> {
    let (Some(positioner), port) = (&mut bench.positioner, &bench.facts.positioner_port) else {
        return Ok(());
    };
    journal.keep_positioner_state(port, None)?;
    let moved = positioner.set_gap(gap);
    if let Some(positioner_state) = positioner.positioner_state() {
        journal.keep_positioner_state(port, Some(positioner_state))?;
    }
    moved.map_err(|why| bench.unless_stopping().err().unwrap_or(CheckError::Rig(why)))
}
