//! tagproof is a conformance harness for the RFID tags on gas cylinders and their readers.
//!
//! Most people use it as a command-line program. The library offers the two parts that need no hardware:
//!
//! - [`format`](mod@format) decodes tag memory, checks it against its standard, and encodes it.
//! - [`sampling`] gives the sampling plans of GB/T 2828.1 (ISO 2859-1).
//!
//! Each finding has a message in English and Chinese: see [`Text`]. A chip's identifier is a [`Uid`].
//!
//! # Examples
//!
//! ```
//! use tagproof::format::{Options, decode};
//! use tagproof::sampling::{Plan, Severity};
//!
//! let memory = [0x41, 0x08, 0x11, 0x42, 0x00, 0x00, 0x7B, 0xBC, 0x61, 0x4E];
//! let decoded = decode(&memory, None, &Options::default());
//! assert!(decoded.conforms());
//! assert_eq!(decoded.record()["elements"][0]["country"], 276);
//!
//! let plan = Plan::single(1200, "II".parse()?, "1.0".parse()?, Severity::Normal);
//! assert_eq!((plan.n, plan.ac, plan.re), (80, 2, 3));
//! # Ok::<(), String>(())
//! ```

#![warn(missing_docs)]

pub mod format;
pub mod sampling;

mod app;
mod base;
mod bench;
mod cli;
mod config;
mod device;
mod input;
mod journal;
mod report;
mod rules;
mod sim;
mod station;

#[cfg(any(test, fuzzing))]
#[doc(hidden)]
pub use app::fuzz;
pub use base::text::{Lang, Text};
pub use base::uid::Uid;
pub use cli::main;
