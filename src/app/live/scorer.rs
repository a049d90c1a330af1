//! Keeps a board's overview up to date. A large lot takes a while to judge, so that is done on
//! another thread, on a copy of the record, and never holds up the next tag.

use std::sync::{Arc, mpsc};
use std::time::{Duration, Instant};

use jiff::Timestamp;

use super::{Overview, SittingHandle};
use crate::journal::{Event, Progress, Stored, Watcher};
use crate::report::View;

const LEAST_REST: Duration = Duration::from_millis(20);

/// The thread ends when the watcher is dropped.
pub(super) fn watcher(handle: Arc<SittingHandle>, mut copy: Stored) -> Watcher {
    let (events, to_apply) = mpsc::channel::<Event>();
    let scored = Arc::clone(&handle);
    // Backups are no events, so the copy would never learn that one had been put back.
    copy.record.repairs.clear();
    std::thread::spawn(move || {
        let (mut applied, mut rest) = (0, LEAST_REST);
        while let Ok(first) = to_apply.recv() {
            // The tag's own result gets to the screen first.
            std::thread::sleep(rest);
            for event in [first].into_iter().chain(to_apply.try_iter()) {
                copy.record.apply(Timestamp::now(), event);
                applied += 1;
            }
            let began = Instant::now();
            scored.show_overview(Overview::from_view(&View::from_stored(&copy)), applied);
            rest = began.elapsed().max(LEAST_REST);
        }
    });
    Box::new(move |progress| {
        handle.follow(&progress);
        if let Progress::Stored(event) = progress {
            let _ = events.send(event.clone());
        }
    })
}
