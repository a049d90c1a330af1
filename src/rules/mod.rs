//! What the evidence means: where each tag stands, what is left to do, and the verdict.
//!
//! Everything here is a pure function of a record. Nothing reads a file, a clock or a time zone,
//! so the same record gives the same answer on every PC.

pub mod agenda;
pub mod declaration;
pub mod entry;
pub mod forecast;
pub mod inspection;
pub mod judge;
#[cfg(test)]
mod tests;

pub use agenda::agenda;
pub use judge::judge;
