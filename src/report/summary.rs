//! What a list shows of a run, and what the switching rules take from it.

use jiff::Timestamp;
use serde::{Deserialize, Serialize};

use super::View;
use crate::base::error::Result;
use crate::base::outcome::Verdict;
use crate::base::text::Text;
use crate::journal::{ClassPlan, Journal, Lot, Moment, Store};
use crate::rules::results::Tally;
use crate::sampling::{Aql, Level};

#[derive(Debug, Serialize, Deserialize)]
pub struct RunSummary {
    pub run: String,
    pub started: Timestamp,
    pub suites: Vec<String>,
    pub lot: Option<LotSummary>,
    pub is_simulated: bool,
    /// On the built-in simulator, and not on one behind a port.
    pub is_rehearsal: bool,
    pub verdict: Verdict,
    pub word: Text,
    /// The first thing on its agenda. `None` once it is finished.
    pub next: Option<Text>,
    /// Whether the latest reports show all that the record holds.
    pub is_reported: bool,
    /// The names of those reports.
    pub files: Vec<String>,
    pub decided: Vec<Decided>,
}

#[derive(Debug, Serialize, Deserialize)]
pub struct LotSummary {
    pub id: Option<String>,
    pub supplier: Option<String>,
    pub size: u32,
    pub resubmitted: bool,
    pub earlier_draws: Vec<String>,
}

/// A class that has been accepted or rejected.
#[derive(Debug, Serialize, Deserialize)]
pub struct Decided {
    pub plan: ClassPlan,
    pub level: Level,
    pub aql: Option<Aql>,
    pub nonconforming: u32,
}

impl RunSummary {
    /// The one that the store has kept, or else one from judging the run.
    pub fn of_run(store: &Store, run: &str) -> Result<Self> {
        Self::kept(store, run).map_or_else(|| Self::afresh(store, run, |summary, _| summary), Ok)
    }

    pub fn kept(store: &Store, run: &str) -> Option<Self> {
        serde_json::from_str(&store.kept_summary(run)?).ok()
    }

    /// Judges the run, keeps its gist, and hands on both.
    pub fn afresh<T>(
        store: &Store,
        run: &str,
        take: impl FnOnce(Self, &View<'_>) -> T,
    ) -> Result<T> {
        let (moment, stored) = (store.moment(run), store.load(run)?);
        let view = View::from_stored(&stored);
        let summary = Self::from_view(&view);
        if Self::kept(store, run).is_none() {
            summary.keep(store, moment, &view);
        }
        Ok(take(summary, &view))
    }

    /// For a view whose reports have just been issued as these files.
    pub(super) fn keep_as_issued(journal: &Journal, view: &View<'_>, files: &[String]) {
        let moment = journal.store().moment(&journal.run);
        let is_current = journal.stored().is_reported();
        let summary = Self { is_reported: true, files: files.to_vec(), ..Self::from_view(view) };
        summary.keep(&journal.store(), moment.filter(|_| is_current), view);
    }

    fn keep(&self, store: &Store, moment: Option<Moment>, view: &View<'_>) {
        if let (Some(moment), Ok(json), []) =
            (moment, serde_json::to_string(self), &view.record.repairs[..])
        {
            store.keep_summary(&moment, &json);
        }
    }

    pub fn from_view(view: &View<'_>) -> Self {
        let (record, setup) = (view.record, &view.record.setup);
        Self {
            run: setup.run.clone(),
            started: setup.started,
            suites: setup.suites.iter().map(|suite| suite.name.clone()).collect(),
            lot: setup.lot.as_ref().map(LotSummary::from_lot),
            is_simulated: record.simulated,
            is_rehearsal: record.is_rehearsal(),
            verdict: view.verdict,
            word: view.conclusion().word,
            next: view.agenda.items.first().map(|item| item.summary()),
            is_reported: view.is_reported,
            files: record
                .issues
                .last()
                .iter()
                .flat_map(|issue| issue.files.keys().cloned())
                .collect(),
            decided: view.tallies.iter().filter_map(Decided::from_tally).collect(),
        }
    }

    pub fn is_finished(&self) -> bool {
        self.next.is_none()
    }
}

impl LotSummary {
    fn from_lot(lot: &Lot) -> Self {
        Self {
            id: lot.id.clone(),
            supplier: lot.supplier.clone(),
            size: lot.size,
            resubmitted: lot.resubmitted,
            earlier_draws: lot.earlier_draws.clone(),
        }
    }
}

impl Decided {
    fn from_tally(tally: &Tally<'_>) -> Option<Self> {
        (!tally.class.further && tally.verdict.is_judged()).then(|| Self {
            plan: tally.plan.clone(),
            level: tally.class.level,
            aql: tally.class.aql,
            nonconforming: tally.nonconforming,
        })
    }
}
