//! This module describes a rig file: which reader is used, how it is connected, and what a report says
//! about the lab.

mod climate;
mod driver;
mod file;
mod lab;
mod port;
mod positioner;
mod reader;
mod report_details;

pub use climate::ClimateSection;
pub use driver::Driver;
pub use file::{Mounting, Rig, SimulatorSection, TagSection, UHF_SIMULATOR};
pub use lab::{DecisionRule, Equipment, GuardBands, Lab, Uncertainty};
pub use port::Port;
pub use positioner::{Axis, PositionerDriver, PositionerSection};
pub use reader::ReaderSection;
pub use report_details::ReportDetails;
