//! Moving a bench's positioner, and making sure first that it knows where it is.

use super::bench::Bench;
use super::check::{Attempted, Trouble};
use super::prompt::Matter;
use crate::base::error::Result;
use crate::base::text::text;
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
            Err(Trouble::Storage(error)) => return Err(error),
            Err(Trouble::Rig(why)) => Some(why),
            Err(other) => Some(other.describe()),
        };
    Ok(())
}

fn establish(bench: &mut Bench, journal: &Journal) -> Attempted<()> {
    let Some(positioner) = &mut bench.positioner else { return Ok(()) };
    let left = journal.bearings(&bench.facts.positioner_port)?;
    if positioner.find_itself(left).map_err(Trouble::Rig)? {
        return Ok(());
    }
    // Or it would be believed again, should the count ever come back to it.
    journal.keep_bearings(&bench.facts.positioner_port, None)?;
    let question = text!(
        "The positioner is not homed. Is it parked at its origin? If it is not, it may drive the tag into the antenna. (y/n)"
    );
    if bench.desk.confirm(Matter::PositionerIsParked, question) != Some(true) {
        return Err(Trouble::Rig(text!(
            "the positioner's position is not known; set home in the rig file, or park it and say so"
        )));
    }
    positioner.take_as_parked().map_err(Trouble::Rig)
}

/// The stored place is forgotten during the move, so that a kill cannot leave a wrong one.
pub fn move_to(bench: &mut Bench, journal: &Journal, gap: u32) -> Attempted<()> {
    let (Some(positioner), port) = (&mut bench.positioner, &bench.facts.positioner_port) else {
        return Ok(());
    };
    journal.keep_bearings(port, None)?;
    let moved = positioner.set_gap(gap);
    if let Some(bearings) = positioner.bearings() {
        journal.keep_bearings(port, Some(bearings))?;
    }
    moved.map_err(|why| bench.unless_stopping().err().unwrap_or(Trouble::Rig(why)))
}
