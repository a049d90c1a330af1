//! This module holds the basic types and utilities that every other layer uses.

pub mod bounded;
pub mod check;
pub mod clause;
pub mod climate;
pub mod clock;
pub mod error;
pub mod hex;
pub mod new_file;
pub mod outcome;
pub mod random;
pub mod stop;
pub mod sync;
pub mod system;
pub mod tag;
pub mod text;
pub mod uid;
pub mod wording;
