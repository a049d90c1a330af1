//! A supplier's past lots, and the severity that they set for the next.

use std::collections::BTreeMap;

use crate::base::error::{Error, Result};
use crate::base::text::text;
use crate::journal::{Lot, PastLot, Store};
use crate::report::RunSummary;
use crate::rules::plan::Severities;
use crate::sampling::Severity;
use crate::sampling::switching::{Submission, SwitchingState};

#[derive(Debug, Default)]
pub struct History {
    /// The lots that count, oldest first.
    pub lots: Vec<PastLot>,
    /// By class.
    pub states: BTreeMap<String, SwitchingState>,
    /// Runs that might have counted, if they could be opened.
    pub unreadable: Vec<String>,
}

/// Only first submissions of real lots count. Of several draws from one lot, the first that
/// decided a class stands for it, so that drawing again cannot improve a record.
pub fn history(store: &Store, supplier: &str) -> Result<History> {
    let mut history = History::default();
    let mut decided: BTreeMap<String, Vec<String>> = BTreeMap::new();
    for run in store.runs_of_supplier(supplier)? {
        let Ok(summary) = RunSummary::of_run(store, &run) else {
            history.unreadable.push(run);
            continue;
        };
        let Some(lot) = summary.lot.filter(|lot| !summary.is_simulated && !lot.resubmitted) else {
            continue;
        };
        let mut past = PastLot { run: run.clone(), id: lot.id, classes: Vec::new() };
        for class in summary.decided {
            let runs = decided.entry(class.plan.name.clone()).or_default();
            if lot.earlier_draws.iter().any(|earlier| runs.contains(earlier)) {
                continue;
            }
            runs.push(run.clone());
            let submission = Submission {
                lot_size: lot.size,
                level: class.level,
                aql: class.aql,
                severity: class.plan.severity,
                plan: class.plan.plan,
                nonconforming: class.nonconforming,
            };
            let standing =
                history.states.entry(class.plan.name.clone()).or_insert(SwitchingState::START);
            *standing = standing.after(&submission);
            past.classes.push((class.plan, class.nonconforming));
        }
        history.lots.extend((!past.classes.is_empty()).then_some(past));
    }
    Ok(history)
}

/// The runs that have drawn from this lot. Rehearsals on the simulator are kept apart.
pub fn earlier_draws(store: &Store, lot: &Lot, on_the_simulator: bool) -> Result<Vec<String>> {
    let mut runs = Vec::new();
    for run in store.runs_of_lot(lot)? {
        let is_alike = RunSummary::of_run(store, &run)
            .map_or(true, |summary| summary.is_rehearsal == on_the_simulator);
        runs.extend(is_alike.then_some(run));
    }
    Ok(runs)
}

impl History {
    /// `asked` is the lab's word: `reduced` consents to it where the record allows, and
    /// `tightened` imposes it, or takes a discontinued inspection up again.
    pub fn severities<'a>(
        &self,
        classes: impl Iterator<Item = &'a str>,
        asked: Option<Severity>,
    ) -> Result<Severities> {
        let severity = |class: &str| {
            let standing = self.states.get(class).copied().unwrap_or(SwitchingState::START);
            let ruled = match asked {
                Some(Severity::Tightened) => asked,
                _ => standing.severity(asked == Some(Severity::Reduced)),
            };
            ruled.map(|severity| (class.to_owned(), severity)).ok_or_else(|| {
                Error::input(text!("inspection of this supplier is discontinued: five lots failed class {class} on tightened \
                     inspection; once the supplier has acted, go on with --severity tightened", class))
            })
        };
        let severities: Severities = classes.map(severity).collect::<Result<_>>()?;
        if asked == Some(Severity::Reduced) && !severities.values().any(|&s| s == Severity::Reduced)
        {
            return Err(Error::input(text!(
                "--severity reduced needs a switching score of 30, which no class of this supplier has"
            )));
        }
        Ok(severities)
    }
}
