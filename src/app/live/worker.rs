//! This module runs one sitting on its own thread.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::path::PathBuf;
use std::sync::Arc;
use std::thread::JoinHandle;

use super::rehearsal::IdentifiedTags;
use super::remote_operator::RemoteOperator;
use super::{OnChange, Overview, SittingHandle, issue_reports, overview_updater, ports_of};
use crate::app::rigs::OperatorRequest;
use crate::app::sitting::{self, SittingOptions};
use crate::base::error::{Error, Result};
use crate::base::text::{Text, text};
use crate::bench::prompt::{Notice, Operator};
use crate::config::Permission;
use crate::config::rig::Port;
use crate::journal::Journal;
use crate::report::RunView;

pub(super) struct Worker {
    /// The lot's id, or the run's name.
    pub name: String,
    pub ports: Vec<Port>,
    pub handle: Arc<SittingHandle>,
    thread: JoinHandle<()>,
}

impl Worker {
    pub fn start(
        journal: Journal,
        (by, allowed): (Option<String>, Vec<Permission>),
        marker: PathBuf,
        warnings: Vec<Text>,
        on_change: OnChange,
    ) -> Self {
        let stored = journal.stored().clone();
        let name = stored.record.lot_id().unwrap_or(&journal.run).to_owned();
        let ports = ports_of(&stored.record.rigs);
        let overview = Overview::from_view(&RunView::from_stored(&stored));
        let handle = Arc::new(SittingHandle::new(overview, on_change));
        warnings.into_iter().for_each(|warning| handle.show_notice(&Notice::Warning(warning)));
        let journal =
            Arc::new(journal.with_listener(overview_updater::watcher(Arc::clone(&handle), stored)));
        // A failure is ignored: the marker only enables automatic resume.
        let _ = std::fs::write(&marker, "");

        let thread_handle = Arc::clone(&handle);
        let thread = std::thread::spawn(move || {
            let result = catch_unwind(AssertUnwindSafe(|| {
                run_and_report(&journal, &thread_handle, by.as_deref(), &allowed)
            }));
            let result = result.unwrap_or_else(|_| {
                Err(Error::storage(text!("the work stopped because of a bug in tagproof")))
            });
            if !thread_handle.was_interrupted() {
                let _ = std::fs::remove_file(marker);
            }
            // Release the run before announcing the end, so that it can be resumed immediately.
            drop(journal);
            thread_handle.end(result.err());
        });
        Self { name, ports, handle, thread }
    }

    pub fn is_working(&self) -> bool {
        self.handle.is_working()
    }

    pub fn join(self) {
        // Any panic has already been caught, and shown through the handle.
        let _ = self.thread.join();
    }
}

/// Runs the sitting, logs the reason for a pause if one was given, and issues the reports.
fn run_and_report(
    journal: &Arc<Journal>,
    handle: &Arc<SittingHandle>,
    by: Option<&str>,
    allowed: &[Permission],
) -> Result<()> {
    let world = sitting::rebuild_world(&journal.record())?;
    handle.set_calendar(world.calendar.clone());
    let known = IdentifiedTags::in_record(&journal.record());
    let operator_factory = |request: OperatorRequest| -> Box<dyn Operator> {
        Box::new(RemoteOperator::new(
            Arc::clone(handle),
            Arc::clone(journal),
            request,
            known.clone(),
        ))
    };
    let sitting_options =
        SittingOptions { operator_factory: &operator_factory, stop: handle.stop(), allowed, by };
    sitting::run_in_world(&world, journal, &sitting_options)?;
    handle.take_pause_note().map_or(Ok(()), |note| journal.note(note))?;
    issue_reports(journal, (None, None), None).map(drop)
}
