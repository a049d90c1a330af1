//! The positioner is the motor that moves a tag towards and away from the antenna.

pub mod grbl;

use crate::base::text::Text;

/// Sets the gap between the tag and the antenna. An error is a fault of the rig.
pub trait Positioner: Send {
    /// Returns the range of gaps that the positioner can set, in millimetres.
    fn travel(&self) -> std::ops::RangeInclusive<u32>;

    /// Finds the position, by homing or from the state that the last sitting `saved`. Returns false if that
    /// is not possible, and the positioner must be parked by hand. It makes no other move until its position
    /// is known.
    fn find_position(&mut self, _saved: Option<PositionerState>) -> Result<bool, Text> {
        Ok(true)
    }

    /// Makes the current position the origin, after the operator has confirmed that it is parked.
    fn accept_parked_position(&mut self) -> Result<(), Text> {
        Ok(())
    }

    /// Returns the origin and the position, if they should be saved for the next sitting.
    fn positioner_state(&self) -> Option<PositionerState> {
        None
    }

    /// Whether gaps are found by counting a motor's steps, which does not detect a stall.
    fn counts_steps(&self) -> bool {
        false
    }

    /// Moves to this gap, and returns when the gap is confirmed.
    fn set_gap(&mut self, millimetres: u32) -> Result<(), Text>;

    /// Adds remarks on the positioner's identity and settings. It does not move the positioner.
    fn examine(&mut self, _remarks: &mut Vec<Text>) -> Result<(), Text> {
        Ok(())
    }
}

/// The origin and the position, in the controller's own coordinates, in millimetres.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct PositionerState {
    /// The coordinate at which the gap equals the rig file's `gap_at_origin_mm`.
    pub origin: f64,
    pub position: f64,
}
