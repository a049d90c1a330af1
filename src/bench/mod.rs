//! This module does the work at the bench: it runs checks, and asks the operator to act or to answer.
//!
//! [`lot`] inspects a lot, and [`plain`] runs suites on a single tag. Both do what the agenda says and
//! log what happens. Neither stores a verdict for a lot.

pub mod check;
mod equipment;
mod error;
pub mod lot;
pub mod plain;
mod positioning;
pub mod prompt;
pub mod prompter;

pub use equipment::{Bench, BenchSettings, StandConfirmation};
pub use error::{BenchResult, CheckError};
