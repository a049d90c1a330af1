//! What a user can do, whichever front end they do it from.

#[cfg(test)]
mod catalogue_tests;
pub mod doctor;
pub mod enter;
#[cfg(any(test, fuzzing))]
pub mod fuzz;
pub mod history;
pub mod init;
pub mod lines;
pub mod live;
pub mod reports;
pub mod resume;
pub mod rigs;
pub mod runs;
pub mod selftest;
pub mod simulate;
pub mod sitting;
pub mod start;
pub mod supplier;
pub mod typed;
