//! One sitting, on a thread of its own.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::path::PathBuf;
use std::sync::Arc;
use std::thread::JoinHandle;

use super::rehearsal::KnownByUid;
use super::remote::Remote;
use super::{OnChange, Overview, SittingHandle, issue, ports_of, scorer};
use crate::app::rigs::OperatorRequest;
use crate::app::sitting::{self, SittingOptions};
use crate::base::error::{Error, Result};
use crate::base::text::{Text, text};
use crate::bench::prompt::{Notice, Operator};
use crate::config::Permission;
use crate::config::rig::Port;
use crate::journal::Journal;
use crate::report::View;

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
        let (ports, overview) =
            (ports_of(&stored.record.rigs), Overview::from_view(&View::from_stored(&stored)));
        let handle = Arc::new(SittingHandle::new(overview, on_change));
        warnings.into_iter().for_each(|warning| handle.hear(&Notice::Warning(warning)));
        let journal = Arc::new(journal.watched_by(scorer::watcher(Arc::clone(&handle), stored)));
        // Without it, the run is only not taken up again by itself.
        let _ = std::fs::write(&marker, "");

        let shown = Arc::clone(&handle);
        let thread = std::thread::spawn(move || {
            let worked =
                catch_unwind(AssertUnwindSafe(|| work(&journal, &shown, by.as_deref(), &allowed)));
            let worked = worked.unwrap_or_else(|_| {
                Err(Error::storage(text!("the work stopped on a defect in tagproof")))
            });
            if !shown.was_broken_off() {
                let _ = std::fs::remove_file(marker);
            }
            // The run is let go of before anyone is told, so that it can be taken up at once.
            drop(journal);
            shown.end(worked.err());
        });
        Self { name, ports, handle, thread }
    }

    pub fn is_working(&self) -> bool {
        self.handle.is_working()
    }

    pub fn join(self) {
        // A panic has been caught, and shown on the board.
        let _ = self.thread.join();
    }
}

fn work(
    journal: &Arc<Journal>,
    handle: &Arc<SittingHandle>,
    by: Option<&str>,
    allowed: &[Permission],
) -> Result<()> {
    let world = sitting::world_of(&journal.record())?;
    handle.tell_the_time_by(world.calendar.clone());
    let known = KnownByUid::in_record(&journal.record());
    let operator_factory = |request: OperatorRequest| -> Box<dyn Operator> {
        Box::new(Remote::new(Arc::clone(handle), Arc::clone(journal), request, known.clone()))
    };
    let sitting_options =
        SittingOptions { operator_factory: &operator_factory, stop: handle.stop(), allowed, by };
    sitting::work_in(&world, journal, &sitting_options)?;
    handle.take_pause_note().map_or(Ok(()), |note| journal.note(note))?;
    issue(journal, None, None)
}
