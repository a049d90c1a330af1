//! This module holds what happened in a run: its events, the record that is built from them, and the
//! store that keeps them.
//!
//! The journal holds evidence, and what each issue of the reports concluded. `rules::judge` works out what
//! the evidence means for a lot each time it is needed.

mod authorised;
mod build;
mod check_results;
mod effort;
mod endurance_log;
mod equipment;
mod event;
mod evidence;
mod issued;
mod job_details;
mod payload;
mod record;
mod repair;
mod setup;
mod store;
mod value;
mod writer;

pub use authorised::{Authorisation, AuthorisedIssue, IssueStatus};
pub use build::{Build, VERSION_LINE};
pub use check_results::CheckResults;
pub use effort::{Effort, EffortCounter};
pub use endurance_log::EnduranceLog;
pub use equipment::{EquipmentLog, EquipmentPeriod};
pub use event::{
    Checkpoint, Enrolment, Entry, Event, Issue, IssueDetails, Justification, LoggerFile, Reading,
    RoundId, TagLocation,
};
pub use evidence::{Evidence, Logged, Order, RoundLog, StageLog};
pub use issued::{BUILD, Conformity, EarlierResult, IssuedClass, IssuedResult, IssuedSuspect};
pub use job_details::JobDetails;
pub use payload::Version1;
pub use record::{RangeConditions, Record};
pub use repair::{Backup, OpenRepair, ReaderConnection, Repair, tag_name};
pub use setup::{ClassPlan, DrawnTag, EarlierDraw, Lot, PackingListInfo, PastLot, Setup};
pub use store::{
    Alteration, ChainMark, EventRow, ReferenceCheck, RunRows, Store, StoreRevision, StoredRun,
    backup as store_backup, search_key,
};
pub use value::{Colour, ParsedEntry, Value};
pub use writer::{Journal, OtherLot, Progress, ProgressListener};
