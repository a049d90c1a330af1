//! This module decides what the evidence means: the state of each tag, the work that is left, and the
//! verdict.
//!
//! Everything here is a pure function of a record. Nothing reads a file, a clock or a time zone, so the
//! same record gives the same answer on every PC.

pub mod agenda;
pub mod checks;
pub mod contents;
pub mod data_format;
pub mod declaration;
pub mod earlier_draws;
pub mod entry;
pub mod equipment;
pub mod forecast;
pub mod inspection;
pub mod judge;
pub mod measurement;
pub mod plan;
pub mod results;
pub mod roles;
pub mod stability;
#[cfg(test)]
pub mod tests;

pub use agenda::agenda;
pub use judge::judge;
