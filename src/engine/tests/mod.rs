//! The judge and the agenda, on journals that are written with no reader and no store.

mod cases;
mod journal;
mod properties;
mod type_c;
