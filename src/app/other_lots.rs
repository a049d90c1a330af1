//! This module finds the other runs that drew from the same lot, and tells the bench which lots are open
//! (ruling D27).

use std::collections::BTreeSet;

use crate::base::error::Result;
use crate::base::outcome::Verdict;
use crate::journal::{EarlierDraw, Event, Journal, Lot, OtherLot, Store};
use crate::report::RunSummary;
use crate::rules::earlier_draws::{self, EarlierDraws};
use crate::rules::plan::LotContents;

/// Returns the state of a run's lot, or `None` for a rehearsal, which holds no real tags. A run that is altered
/// or cannot be opened could never give its tags back, so it is not open.
pub fn look_up(store: &Store, run: &str) -> Option<OtherLot> {
    let Ok(summary) = RunSummary::load(store, run) else {
        let verdict = Verdict::Inconclusive;
        return Some(OtherLot { id: None, is_open: false, verdict, earlier_draws: Vec::new() });
    };
    let (is_open, lot) = (!summary.is_finished(), summary.lot.filter(|_| !summary.is_rehearsal)?);
    Some(OtherLot {
        id: lot.id,
        is_open,
        verdict: summary.verdict,
        earlier_draws: lot.earlier_draws,
    })
}

/// Returns the runs that have already drawn from a new lot, oldest first. A rehearsal goes by the lot's id
/// and supplier alone. A run that cannot be opened is included.
pub fn earlier_runs(
    store: &Store,
    lot: &Lot,
    delivery: &LotContents,
    is_rehearsal: bool,
) -> Result<Vec<String>> {
    let mut same_lot = BTreeSet::from_iter(store.runs_of_lot(lot)?);
    if let (LotContents::Listed(list), false) = (delivery, is_rehearsal) {
        let listed = (0..list.size()).filter_map(|index| list.nth_in_order(index).1);
        same_lot.extend(store.runs_that_drew(listed)?);
    }
    let mut runs = store.runs()?;
    runs.retain(|run| same_lot.contains(run) && is_of_kind(store, run, is_rehearsal));
    Ok(runs)
}

/// Whether a run is of the given kind. Rehearsals and real runs are never draws of the same lot.
fn is_of_kind(store: &Store, run: &str, is_rehearsal: bool) -> bool {
    RunSummary::load(store, run).map_or(true, |summary| summary.is_rehearsal == is_rehearsal)
}

/// Returns the present state of a draw, or `None` if its run is altered or cannot be opened.
pub fn state_of_draw(store: &Store, run: &str) -> Option<EarlierDraw> {
    let stored = store.load(run).ok()?.unaltered(run).ok()?;
    Some(earlier_draws::summarise(&stored.record, RunSummary::load(store, run).ok()?.verdict))
}

/// Logs what has changed in the other draws of the journal's lot.
///
/// A draw that began later is included once it has picked tags. Otherwise several draws could be begun at
/// once, and then worked on until one of them passes.
pub fn log_other_draws(journal: &Journal) -> Result<()> {
    let (lot, is_rehearsal, known) = {
        let record = journal.record();
        (record.setup.lot.clone(), record.is_rehearsal(), earlier_draws::runs(&record))
    };
    let Some(lot) = lot else { return Ok(()) };
    let mut draws: Vec<EarlierDraw> = {
        let store = journal.store();
        let mut others = BTreeSet::from_iter(store.runs_of_lot(&lot)?);
        if !is_rehearsal {
            others.extend(store.runs_sharing_tags_with(&journal.run)?);
        }
        others.retain(|run| *run != journal.run && is_of_kind(&store, run, is_rehearsal));
        others.extend(known.iter().cloned());
        let state = |run: &String| state_of_draw(&store, run).unwrap_or(EarlierDraw::unknown(run));
        others.iter().map(state).collect()
    };
    draws.retain(|draw| {
        (draw.has_picked_tags || known.contains(&draw.run))
            && !EarlierDraws::from_record(&journal.record()).has(draw)
    });
    journal.log_together(draws.into_iter().map(Event::EarlierDrawFound).collect())
}
