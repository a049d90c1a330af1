//! This module has the actions that a user can take, such as starting a run or entering a value. The command
//! line and the station both call it.

pub mod answers;
pub mod authorise;
pub mod backup;
#[cfg(test)]
mod catalogue_tests;
mod consequences;
pub mod doctor;
pub mod enter;
#[cfg(any(test, fuzzing))]
pub mod fuzz;
pub mod history;
pub mod init;
pub mod live;
mod other_lots;
pub mod report_numbers;
pub mod reports;
pub mod resume;
pub mod rigs;
pub mod runs;
pub mod selftest;
pub mod simulate;
pub mod sitting;
pub mod stability;
pub mod start;
pub mod supplier;
pub mod values;
