//! The motor that carries a tag towards and away from the antenna.

pub mod grbl;

use crate::base::text::Text;

/// Sets the gap between the tag and the antenna.
pub trait Positioner: Send {
    /// The gaps that it can set, in millimetres.
    fn travel(&self) -> std::ops::RangeInclusive<u32>;

    /// Whether it cannot know where it is unless someone has parked it.
    fn needs_parking(&self) -> bool {
        false
    }

    /// Returns once the gap is confirmed. An error is a fault of the rig.
    fn set_gap(&mut self, millimetres: u32) -> Result<(), Text>;
}
