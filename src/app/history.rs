//! Past runs, and where each supplier stands.

use std::collections::BTreeMap;
use std::path::Path;

use super::supplier;
use crate::base::error::{Error, Result};
use crate::base::text::{Text, text};
use crate::journal::{Store, search_key};
use crate::report::{Gist, View};
use crate::sampling::switching::Standing;

pub struct History<T> {
    /// Oldest first.
    pub runs: Vec<T>,
    /// Each run that cannot be opened, and why.
    pub unreadable: Vec<(String, Error)>,
    /// Each supplier of those runs, with the standing of each class.
    pub suppliers: Vec<(String, BTreeMap<String, Standing>)>,
}

/// The `last` runs. An unfinished one is judged, for what it needs, and only one is in memory at a time.
pub fn list<T>(
    out: &Path,
    supplier: Option<&str>,
    last: usize,
    sum_up: impl Fn(&Gist, Option<&View<'_>>) -> T,
) -> Result<History<T>> {
    let mut history = History { runs: Vec::new(), unreadable: Vec::new(), suppliers: Vec::new() };
    let Some(store) = Store::open(out)? else { return Ok(history) };
    let names = supplier.map_or_else(|| store.runs(), |name| store.runs_of_supplier(name))?;
    let mut suppliers = BTreeMap::new();
    for name in &names[names.len().saturating_sub(last)..] {
        let opened = match Gist::kept(&store, name).filter(Gist::is_finished) {
            Some(gist) => Ok((sum_up(&gist, None), gist)),
            None => Gist::afresh(&store, name, |gist, view| {
                (sum_up(&gist, (!gist.is_finished()).then_some(view)), gist)
            }),
        };
        match opened {
            Ok((summary, gist)) => {
                history.runs.push(summary);
                if let Some(supplier) = gist.lot.and_then(|lot| lot.supplier) {
                    suppliers.entry(search_key(&supplier)).or_insert(supplier);
                }
            }
            Err(error) => history.unreadable.push((name.clone(), error)),
        }
    }
    for name in suppliers.into_values() {
        let standings = supplier::history(&store, &name)?.standings;
        history.suppliers.extend((!standings.is_empty()).then_some((name, standings)));
    }
    Ok(history)
}

/// The severity of the next lot.
pub fn next(standing: Standing) -> Text {
    standing
        .severity(standing == Standing::Reduced)
        .map_or_else(|| text!("discontinued"), |severity| severity.word())
}

pub fn standing_of(supplier: &str, classes: &BTreeMap<String, Standing>) -> Text {
    let class = |(name, standing): (&String, &Standing)| {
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
