//! What happened in a run: its events, the record that they add up to, and the store that keeps them.
//!
//! The journal holds evidence. What that means for a lot is worked out afresh each time, by the
//! engine's `judge`.

mod effort;
mod event;
mod evidence;
mod particulars;
mod payload;
mod record;
mod repair;
mod setup;
mod store;
mod value;
mod writer;

pub use effort::{Effort, Meter};
pub use event::{
    Checkpoint, Enrolment, Entry, Event, Issue, LoggerFile, Reading, Reasoned, RoundId, Terms,
    Whereabouts,
};
pub use evidence::{Evidence, Logged, Order, RoundLog, StageLog};
pub use particulars::Particulars;
pub use payload::Version1;
pub use record::{AsIssued, Record, Results};
pub use repair::{Backup, Contact, OpenRepair, Repair, tag_name};
pub use setup::{ClassPlan, Drawn, Lot, ManifestNote, PastLot, Setup};
pub use store::{Moment, Store, Stored, search_key};
pub use value::{Colour, ParsedEntry, Value};
pub use writer::{Journal, Progress, Watcher};
