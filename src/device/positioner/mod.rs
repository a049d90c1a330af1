//! The motor that carries a tag towards and away from the antenna.

pub mod grbl;

use crate::base::text::Text;

/// Sets the gap between the tag and the antenna. An error is a fault of the rig.
pub trait Positioner: Send {
    /// The gaps that it can set, in millimetres.
    fn travel(&self) -> std::ops::RangeInclusive<u32>;

    /// Finds out where it is, by homing or from where it was `left`. False if it cannot, and must
    /// be parked by hand. It makes no other move until it knows.
    fn find_itself(&mut self, _left: Option<PositionerState>) -> Result<bool, Text> {
        Ok(true)
    }

    /// Takes the present place for the origin, on an operator's word.
    fn take_as_parked(&mut self) -> Result<(), Text> {
        Ok(())
    }

    /// Where it stands, if that is worth keeping for the next sitting.
    fn positioner_state(&self) -> Option<PositionerState> {
        None
    }

    /// Whether gaps come from counting a motor's steps, which misses a stall.
    fn counts_steps(&self) -> bool {
        false
    }

    /// Returns once the gap is confirmed.
    fn set_gap(&mut self, millimetres: u32) -> Result<(), Text>;

    /// Says what it is and how it is set up, and does not move.
    fn examine(&mut self, _remarks: &mut Vec<Text>) -> Result<(), Text> {
        Ok(())
    }
}

/// In the controller's own coordinates, in millimetres.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct PositionerState {
    /// Where the gap is the rig file's `gap_at_origin_mm`.
    pub origin: f64,
    pub position: f64,
}
