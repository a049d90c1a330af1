//! What a user can do, whichever front end they do it from.

#[cfg(test)]
mod catalogue_tests;
pub mod doctor;
#[cfg(any(test, fuzzing))]
pub mod fuzz;
pub mod rigs;
pub mod selftest;
pub mod sitting;
pub mod supplier;
