//! The work at the bench: checks, prompts, a plain run and a lot's sitting.
//!
//! [`lot`] and [`plain`] do what the agenda says, and log what happens. They store no verdict of a lot.

pub mod check;
mod equipment;
mod error;
pub mod lot;
pub mod plain;
mod positioning;
pub mod prompt;
pub mod prompter;

pub use equipment::{Bench, Facts, Vouched};
pub use error::{Attempted, CheckError};
