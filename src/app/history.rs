//! Past runs, and where each supplier stands.

use std::collections::BTreeMap;
use std::path::Path;

use super::supplier;
use crate::base::error::{Error, Result};
use crate::base::text::{Text, text};
use crate::journal::{Store, search_key};
use crate::report::{RunSummary, View};
use crate::sampling::switching::SwitchingState;

pub struct History<T> {
    /// Oldest first.
    pub runs: Vec<T>,
    /// Each run that cannot be opened, and why.
    pub unreadable: Vec<(String, Error)>,
    /// Each supplier of those runs, with the standing of each class.
    pub suppliers: Vec<(String, BTreeMap<String, SwitchingState>)>,
}

/// The `last` runs. An unfinished one is judged, for what it needs, and only one is in memory at a time.
pub fn list<T>(
    out: &Path,
    supplier: Option<&str>,
    last: usize,
    sum_up: impl Fn(&RunSummary, Option<&View<'_>>) -> T,
) -> Result<History<T>> {
    let mut history = History { runs: Vec::new(), unreadable: Vec::new(), suppliers: Vec::new() };
    let Some(store) = Store::open(out)? else { return Ok(history) };
    let names = supplier.map_or_else(|| store.runs(), |name| store.runs_of_supplier(name))?;
    let mut suppliers = BTreeMap::new();
    for name in &names[names.len().saturating_sub(last)..] {
        let opened = match RunSummary::kept(&store, name).filter(RunSummary::is_finished) {
            Some(summary) => Ok((sum_up(&summary, None), summary)),
            None => RunSummary::afresh(&store, name, |summary, view| {
                (sum_up(&summary, (!summary.is_finished()).then_some(view)), summary)
            }),
        };
        match opened {
            Ok((line, summary)) => {
                history.runs.push(line);
                if let Some(supplier) = summary.lot.and_then(|lot| lot.supplier) {
                    suppliers.entry(search_key(&supplier)).or_insert(supplier);
                }
            }
            Err(error) => history.unreadable.push((name.clone(), error)),
        }
    }
    for name in suppliers.into_values() {
        let states = supplier::history(&store, &name)?.states;
        history.suppliers.extend((!states.is_empty()).then_some((name, states)));
    }
    Ok(history)
}

/// The severity of the next lot.
pub fn next(standing: SwitchingState) -> Text {
    standing
        .severity(standing == SwitchingState::Reduced)
        .map_or_else(|| text!("discontinued"), |severity| severity.word())
}

pub fn state_of(supplier: &str, classes: &BTreeMap<String, SwitchingState>) -> Text {
    let class = |(name, standing): (&String, &SwitchingState)| {
        let score = standing.score().map(|score| text!("switching score {score}", score));
        let consent =
            standing.qualifies_for_reduced().then(|| text!("reduced needs --severity reduced"));
        let state = Text::list([next(*standing)].into_iter().chain(score).chain(consent));
        text!("class {name} {state}", name, state)
    };
    text!(
        "Next lot of {supplier}: {classes}",
        supplier,
        classes = Text::clauses(classes.iter().map(class))
    )
}
