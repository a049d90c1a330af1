//! The harness, tested against the simulator.

pub mod faults;
pub mod lots;

use std::sync::Mutex;

use crate::base::bounded::Bounded;
use crate::base::error::Result;
use crate::base::sync::lock;
use crate::config::rig::{ClimateSection, Port, Rig};
use crate::input::TomlFile;

/// The example's, on the simulator. It is read seldom, which keeps days of dwells quick.
fn probe_on(port: Port) -> Result<Option<ClimateSection>> {
    let source = include_str!("../../../rigs/climate.toml").to_owned();
    let example = Rig::parse(&TomlFile { path: "climate.toml".into(), source })?.climate;
    Ok(example.map(|example| ClimateSection { port, interval_s: Some(Bounded(600)), ..example }))
}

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
