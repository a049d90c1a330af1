//! A lot's inspection: the draw, its stages, and the verdict.

pub mod amend;
pub mod entries;
mod exposure;
mod inspect;
mod judge;
mod plan;
mod reference;
mod sample;
mod tray;
pub mod verdict;

pub use inspect::inspect;
pub use judge::rejudge;
pub use plan::{Delivery, Severities, plan};
pub use sample::Inspection;
