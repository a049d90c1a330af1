//! This module keeps a sitting's overview up to date. Judging a large lot takes time, so it is done on
//! another thread with a copy of the record, and never delays the next tag.

use std::sync::{Arc, mpsc};
use std::time::{Duration, Instant};

use jiff::Timestamp;

use super::{Overview, SittingHandle};
use crate::journal::{Event, Progress, ProgressListener, StoredRun};
use crate::report::RunView;

const MIN_DELAY: Duration = Duration::from_millis(20);

/// Starts the thread, and returns the watcher that sends it the journal's events. The thread ends when the
/// watcher is dropped.
pub(super) fn watcher(handle: Arc<SittingHandle>, mut copy: StoredRun) -> ProgressListener {
    let (sender, receiver) = mpsc::channel::<Event>();
    let thread_handle = Arc::clone(&handle);
    // Backups are not events, so the copy would never learn that a tag had been restored.
    copy.record.repairs.clear();
    std::thread::spawn(move || {
        let (mut applied, mut delay) = (0, MIN_DELAY);
        while let Ok(first) = receiver.recv() {
            // Wait, so that the tag's own result reaches the screen first.
            std::thread::sleep(delay);
            for event in [first].into_iter().chain(receiver.try_iter()) {
                copy.record.apply(Timestamp::now(), event);
                applied += 1;
            }
            let began = Instant::now();
            thread_handle.show_overview(Overview::from_view(&RunView::from_stored(&copy)), applied);
            delay = began.elapsed().max(MIN_DELAY);
        }
    });
    Box::new(move |progress| {
        handle.show_progress(&progress);
        if let Progress::Stored(event) = progress {
            let _ = sender.send(event.clone());
        }
    })
}
