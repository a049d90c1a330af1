//! The judge and the agenda, on journals that are written with no reader and no store.

mod cases;
mod curves;
pub mod journal;
mod properties;
mod trials;
