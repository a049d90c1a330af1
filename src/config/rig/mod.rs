//! The rig file: which reader, where it is, and what a report says about the lab.

mod driver;
mod file;
mod lab;
mod port;
mod positioner;

pub use driver::Driver;
pub use file::{ReaderSection, Rig};
pub use lab::{DecisionRule, GuardBands, Lab};
pub use port::Port;
pub use positioner::PositionerDriver;
