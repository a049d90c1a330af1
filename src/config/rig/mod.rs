//! The rig file: which reader, where it is, and what a report says about the lab.

mod climate;
mod details;
mod driver;
mod file;
mod lab;
mod port;
mod positioner;
mod reader;

pub use climate::ClimateSection;
pub use details::Details;
pub use driver::Driver;
pub use file::{Mounting, Rig, SimulatorSection, TagSection, UHF_SIMULATOR};
pub use lab::{DecisionRule, Equipment, GuardBands, Lab, Uncertainty};
pub use port::Port;
pub use positioner::{Axis, PositionerDriver, PositionerSection};
pub use reader::ReaderSection;
