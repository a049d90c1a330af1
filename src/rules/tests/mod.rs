//! The judge and the agenda, on journals that are written with no reader and no store.

mod cases;
mod curves;
mod journal;
mod properties;
mod trials;
mod type_c;
