//! These tests run the judge and the agenda on journals that are written without a reader or a store.

mod cases;
mod conformity;
mod coverage;
mod curves;
mod equipment;
pub mod journal;
mod properties;
mod suspects;
mod trials;
