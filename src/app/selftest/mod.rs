//! The harness, tested against the simulator.

pub mod faults;
pub mod lots;

use std::sync::Mutex;

use crate::base::sync::lock;

/// The work's results, in the order of the subjects. `done` is called after each.
fn on_every_core<S: Sync, T: Send>(
    subjects: &[S],
    work: impl Fn(&S) -> T + Sync,
    done: impl Fn() + Sync,
) -> Vec<T> {
    let (queue, finished) = (Mutex::new(subjects.iter().enumerate()), Mutex::new(Vec::new()));
    let next = || lock(&queue).next();
    std::thread::scope(|scope| {
        for _ in 0..std::thread::available_parallelism().map_or(1, usize::from) {
            scope.spawn(|| {
                while let Some((index, subject)) = next() {
                    let result = work(subject);
                    lock(&finished).push((index, result));
                    done();
                }
            });
        }
    });
    let mut finished = std::mem::take(&mut *lock(&finished));
    finished.sort_by_key(|&(index, _)| index);
    finished.into_iter().map(|(_, result)| result).collect()
}
