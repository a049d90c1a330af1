//! This module tests tagproof itself against the simulator, for the `selftest` command.

pub mod faults;
pub mod lots;
pub mod risk;
pub mod validation;

use std::sync::Mutex;

use crate::base::bounded::Bounded;
use crate::base::error::Result;
use crate::base::sync::lock;
use crate::config::rig::{ClimateSection, Port, Rig};
use crate::input::TomlFile;

/// Returns the probe of the example rig file, moved to a simulated port. It is read only every ten minutes,
/// so that dwells of several days are quick to simulate.
fn simulated_probe(port: Port) -> Result<Option<ClimateSection>> {
    let source = include_str!("../../../rigs/climate.toml").to_owned();
    let example = Rig::parse(&TomlFile { path: "climate.toml".into(), source })?.climate;
    Ok(example.map(|example| ClimateSection { port, interval_s: Some(Bounded(600)), ..example }))
}

/// Calls `work` for each input, on every core, and returns the results in the order of the inputs. `on_progress` is
/// called after each input.
fn map_in_parallel<S: Sync, T: Send>(
    inputs: &[S],
    work: impl Fn(&S) -> T + Sync,
    on_progress: impl Fn() + Sync,
) -> Vec<T> {
    let (queue, finished) = (Mutex::new(inputs.iter().enumerate()), Mutex::new(Vec::new()));
    let next = || lock(&queue).next();
    std::thread::scope(|scope| {
        for _ in 0..std::thread::available_parallelism().map_or(1, usize::from) {
            scope.spawn(|| {
                while let Some((index, input)) = next() {
                    let result = work(input);
                    lock(&finished).push((index, result));
                    on_progress();
                }
            });
        }
    });
    let mut finished = std::mem::take(&mut *lock(&finished));
    finished.sort_by_key(|&(index, _)| index);
    finished.into_iter().map(|(_, result)| result).collect()
}
