//! Prompts, checks, a plain run and a lot.

pub mod bench;
pub mod check;
pub mod lot;
pub mod plain;
pub mod prompt;
