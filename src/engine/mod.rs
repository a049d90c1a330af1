//! Gathering evidence at the bench, and saying what it means.
//!
//! [`judge`] and [`agenda`] read a record and nothing else. [`lot`] and [`plain`] do what the
//! agenda says, and log what happens; they store no verdict of a lot.

pub mod agenda;
pub mod bench;
pub mod check;
pub mod declaration;
pub mod desk;
pub mod entry;
pub mod forecast;
pub mod inspection;
pub mod judge;
pub mod lot;
pub mod plain;
mod positioning;
pub mod prompt;
#[cfg(test)]
mod tests;

pub use agenda::agenda;
pub use judge::judge;
