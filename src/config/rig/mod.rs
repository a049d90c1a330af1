//! This module describes a rig file, which says which reader is used and how it is connected, and the lab
//! file, which says what all the readers share.

mod climate;
mod driver;
mod equipment;
mod file;
mod lab;
mod lab_file;
mod people;
mod port;
mod positioner;
mod reader;
mod report_details;
mod uncertainty;

pub use climate::ClimateSection;
pub use driver::Driver;
pub use equipment::Equipment;
pub use file::{Mounting, Rig, SimulatorSection, TagSection, UHF_SIMULATOR};
pub use lab::{DecisionRule, GuardBands, Lab};
pub use lab_file::LabFile;
pub use people::{People, Person, Role, is_same_name};
pub use port::Port;
pub use positioner::{Axis, PositionerDriver, PositionerSection};
pub use reader::{Antenna, ReaderSection};
pub use report_details::ReportDetails;
pub use uncertainty::{Amount, Uncertainty};
