//! This module reads a supplier's past lots, and works out the severity of the next lot from them.

use std::collections::{BTreeMap, HashMap};

use crate::base::error::{Error, Result};
use crate::base::text::text;
use crate::journal::{PastLot, Store};
use crate::report::RunSummary;
use crate::rules::plan::Severities;
use crate::sampling::Severity;
use crate::sampling::switching::{Submission, SwitchingState};

#[derive(Debug, Default)]
pub struct SupplierHistory {
    /// The lots that count for the switching rules, oldest first.
    pub lots: Vec<PastLot>,
    /// The switching state of each class, by the name of the class.
    pub states: BTreeMap<String, SwitchingState>,
    /// How many runs cannot be opened or are altered. They might have counted.
    pub unreadable: usize,
    /// How many runs are altered.
    altered: usize,
}

/// Reads the supplier's history from the store.
///
/// Only the first draw of a real lot counts, so drawing again cannot improve the history (ruling D27).
/// An altered lot may have been rejected, so it counts as rejected in every class.
pub fn history(store: &Store, supplier: &str) -> Result<SupplierHistory> {
    read_history(store, supplier, RunSummary::load_checked)
}

/// Returns the switching state of each class, without reading every run's folder.
pub fn states_for_list(store: &Store, supplier: &str) -> Result<BTreeMap<String, SwitchingState>> {
    Ok(read_history(store, supplier, RunSummary::load)?.states)
}

fn read_history(
    store: &Store,
    supplier: &str,
    load: fn(&Store, &str) -> Result<RunSummary>,
) -> Result<SupplierHistory> {
    let mut history = SupplierHistory::default();
    let order: HashMap<String, usize> = store.runs()?.into_iter().zip(0..).collect();
    for run in store.runs_of_supplier(supplier)? {
        let summary = match load(store, &run) {
            Ok(summary) if summary.alteration.is_none() => summary,
            Ok(summary) if summary.is_rehearsal => continue,
            other => {
                if other.is_ok() || matches!(store.alteration(&run), Ok(Some(_))) {
                    history.altered += 1;
                    history.states.values_mut().for_each(|state| *state = state.after_rejection());
                }
                history.unreadable += 1;
                continue;
            }
        };
        let Some(lot) = summary.lot.filter(|lot| !summary.is_simulated && !lot.resubmitted) else {
            continue;
        };
        if lot.earlier_draws.iter().any(|other| order.get(other) < order.get(&run)) {
            continue;
        }
        let mut past = PastLot { run: run.clone(), id: lot.id, classes: Vec::new() };
        for class in summary.decided {
            let submission = Submission {
                lot_size: lot.size,
                level: class.level,
                aql: class.aql,
                severity: class.plan.severity,
                plan: class.plan.plan,
                nonconforming: class.nonconforming,
            };
            let first = history.first_state();
            let state = history.states.entry(class.plan.name.clone()).or_insert(first);
            *state = state.after(&submission);
            past.classes.push((class.plan, class.nonconforming));
        }
        if !past.classes.is_empty() {
            history.lots.push(past);
        }
    }
    Ok(history)
}

impl SupplierHistory {
    /// Returns the state of a class that no unaltered lot has decided yet.
    fn first_state(&self) -> SwitchingState {
        (0..self.altered).fold(SwitchingState::START, |state, _| state.after_rejection())
    }

    /// Returns the severity of each class.
    ///
    /// `requested` is the lab's choice. `reduced` consents to reduced inspection where the history allows it.
    /// `tightened` applies to every class, and also restarts a discontinued inspection.
    pub fn severities<'a>(
        &self,
        classes: impl Iterator<Item = &'a str>,
        requested: Option<Severity>,
    ) -> Result<Severities> {
        let severity = |class: &str| {
            let state = self.states.get(class).copied().unwrap_or(self.first_state());
            let applicable = match requested {
                Some(Severity::Tightened) => requested,
                _ => state.severity(requested == Some(Severity::Reduced)),
            };
            applicable.map(|severity| (class.to_owned(), severity)).ok_or_else(|| {
                Error::input(text!("inspection of this supplier is discontinued, because five lots failed class {class} on tightened inspection; when the supplier has corrected the cause, continue with --severity tightened", class))
            })
        };
        let severities: Severities = classes.map(severity).collect::<Result<_>>()?;
        if requested == Some(Severity::Reduced)
            && !severities.values().any(|&s| s == Severity::Reduced)
        {
            return Err(Error::input(text!(
                "--severity reduced needs a switching score of 30, which no class of this supplier has"
            )));
        }
        Ok(severities)
    }
}
