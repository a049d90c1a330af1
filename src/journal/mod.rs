//! Events, the record that they add up to, and the store.

mod event;
mod record;
mod setup;
mod store;

pub use event::{Backup, Checkpoint, Contact, Enrolment, Entry, Event, Issue, Proof, Repair};
pub use setup::{ClassPlan, Drawn, Lot, ManifestNote, Particulars, PastLot, Setup};

pub use record::Record;
pub use store::{Journal, Progress, Store, Stored, Watcher, search_key};
