//! The judge and the agenda, on journals that are written with no reader and no store.

mod cases;
mod conformity;
mod coverage;
mod curves;
pub mod journal;
mod properties;
mod trials;
