//! This module gives the plans for single sampling by attributes in GB/T 2828.1 (ISO 2859-1).
//!
//! A [`Plan`] says how many items of a lot to inspect, and how many of them may be nonconforming. It
//! depends on the lot size, the inspection [`Level`], the [`Aql`] and the [`Severity`]. The module does no
//! I/O.
//!
//! # Examples
//!
//! ```
//! use tagproof::sampling::{Plan, Severity};
//!
//! let plan = Plan::single(1200, "II".parse()?, "2.5".parse()?, Severity::Tightened);
//! assert_eq!((plan.letter, plan.n, plan.ac, plan.re), ('J', 80, 3, 4));
//! # Ok::<(), String>(())
//! ```

mod draw;
mod plan;
mod risk;
pub(crate) mod switching;

pub(crate) use draw::draw;
pub use plan::{Aql, Level, Plan, Severity};
pub(crate) use risk::{acceptance_probability, limiting_quality, ln_choose};
