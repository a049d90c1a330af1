//! This module lists past runs, and the severity that each supplier's next lot will be inspected at.

use std::collections::BTreeMap;
use std::path::Path;

use super::supplier;
use crate::base::error::{Error, Result};
use crate::base::text::{Text, text};
use crate::journal::{Store, search_key};
use crate::report::{RunSummary, RunView};
use crate::sampling::switching::SwitchingState;

/// The result of [`list`]. `T` is what the caller shows for one run.
pub struct RunHistory<T> {
    /// The runs that could be opened, oldest first.
    pub runs: Vec<T>,
    /// The name of each run that cannot be opened, with the error.
    pub unreadable: Vec<(String, Error)>,
    /// The name of each altered run, with what was found and what to do. Each is also in one of the lists
    /// above.
    pub altered: Vec<(String, Text)>,
    /// Each supplier of the listed runs, with the switching state of each class.
    pub suppliers: Vec<(String, BTreeMap<String, SwitchingState>)>,
}

/// What checking every run has found.
#[derive(Default)]
pub struct StoreCheck {
    /// The name of each altered run, with what was found and what to do.
    pub altered: Vec<(String, Text)>,
    /// The name of each other run that cannot be opened, with the error.
    pub unreadable: Vec<(String, Error)>,
}

impl StoreCheck {
    pub fn is_clean(&self) -> bool {
        self.altered.is_empty() && self.unreadable.is_empty()
    }
}

/// Checks every row of every run again, whatever is cached.
pub fn check_all(out: &Path) -> Result<StoreCheck> {
    let (store, mut found) = (super::runs::open_store(out)?, StoreCheck::default());
    for run in store.runs()? {
        let error = match store.load(&run) {
            Ok(stored) if stored.alteration.is_none() => continue,
            loaded => loaded.err(),
        };
        match store.alteration(&run)? {
            Some(alteration) => found.altered.push((run.clone(), alteration.describe(&run))),
            None => found.unreadable.extend(error.map(|error| (run, error))),
        }
    }
    Ok(found)
}

/// Lists the latest `last` runs, each converted by `summarise`.
///
/// An unfinished run is judged again, and `summarise` also gets its view, which shows the remaining tasks.
/// A finished run is judged once by each build, to find where today's rules differ from what was issued. Runs
/// that are not listed are not judged for that. Only a few runs are in memory at a time.
pub fn list<T>(
    out: &Path,
    supplier: Option<&str>,
    last: usize,
    summarise: impl Fn(&RunSummary, Option<&RunView<'_>>) -> T,
) -> Result<RunHistory<T>> {
    let mut history = RunHistory {
        runs: Vec::new(),
        unreadable: Vec::new(),
        altered: Vec::new(),
        suppliers: Vec::new(),
    };
    let Some(store) = Store::open(out)? else { return Ok(history) };
    let names = supplier.map_or_else(|| store.runs(), |name| store.runs_of_supplier(name))?;
    let mut suppliers = BTreeMap::new();
    let listed = &names[names.len().saturating_sub(last)..];
    RunSummary::refresh_after_upgrade(&store, out, listed);
    for name in listed {
        let opened = match RunSummary::cached(&store, name).filter(RunSummary::is_finished) {
            Some(summary) => Ok((summarise(&summary, None), summary)),
            None => RunSummary::recompute(&store, name, |summary, view| {
                (summarise(&summary, view.filter(|_| !summary.is_finished())), summary)
            }),
        };
        match opened {
            Ok((line, summary)) => {
                history.runs.push(line);
                history.altered.extend(summary.alteration.map(|found| (name.clone(), found)));
                if let Some(supplier) = summary.lot.and_then(|lot| lot.supplier) {
                    suppliers.entry(search_key(&supplier)).or_insert(supplier);
                }
            }
            Err(error) => {
                if let Ok(Some(alteration)) = store.alteration(name) {
                    history.altered.push((name.clone(), alteration.describe(name)));
                }
                history.unreadable.push((name.clone(), error));
            }
        }
    }
    for name in suppliers.into_values() {
        let states = supplier::states_for_list(&store, &name)?;
        if !states.is_empty() {
            history.suppliers.push((name, states));
        }
    }
    Ok(history)
}

/// Says where today's rules differ from the result that a run keeps, if they do.
pub fn describe_todays_differences(summary: &RunSummary) -> Option<Text> {
    (!summary.todays_differences.is_empty()).then(|| {
        text!(
            "Kept as issued. By today's rules, {differences}.",
            differences = Text::clauses(&summary.todays_differences)
        )
    })
}

/// Returns the word for the severity of the next lot.
pub fn next_severity(state: SwitchingState) -> Text {
    state
        .severity(state == SwitchingState::Reduced)
        .map_or_else(|| text!("discontinued"), |severity| severity.word())
}

/// Describes how each class of the supplier's next lot will be inspected.
pub fn describe_next_lot(supplier: &str, classes: &BTreeMap<String, SwitchingState>) -> Text {
    let describe_class = |(name, state): (&String, &SwitchingState)| {
        let score = state.score().map(|score| text!("switching score {score}", score));
        let consent =
            state.qualifies_for_reduced().then(|| text!("reduced needs --severity reduced"));
        let details = Text::list([next_severity(*state)].into_iter().chain(score).chain(consent));
        text!("class {name} {state}", name, state = details)
    };
    text!(
        "Next lot of {supplier}: {classes}",
        supplier,
        classes = Text::clauses(classes.iter().map(describe_class))
    )
}
