//! This module summarises a run, for lists of runs and for the switching rules. The store caches each
//! summary, so that a list does not need to judge every run again.

use jiff::Timestamp;
use serde::{Deserialize, Serialize};

use super::RunView;
use crate::base::error::Result;
use crate::base::outcome::Verdict;
use crate::base::text::Text;
use crate::journal::{BUILD, ClassPlan, Journal, Lot, Record, RunRevision, Store};
use crate::rules::earlier_draws;
use crate::rules::results::Tally;
use crate::sampling::{Aql, Level};

/// The main facts about one run. Later releases read the cached summary of a finished run, so a new field
/// needs a default.
#[derive(Debug, Serialize, Deserialize)]
pub struct RunSummary {
    pub run: String,
    pub started: Timestamp,
    pub suites: Vec<String>,
    pub lot: Option<LotSummary>,
    pub is_simulated: bool,
    /// Whether the run used the built-in simulator. It is false for a simulator behind a port.
    pub is_rehearsal: bool,
    pub verdict: Verdict,
    /// The verdict as a short heading, such as "Accepted".
    pub word: Text,
    /// The first task on the agenda. It is `None` when the run is finished.
    pub next: Option<Text>,
    /// Whether the latest reports show everything in the record.
    pub is_reported: bool,
    /// The file names of the latest reports.
    pub files: Vec<String>,
    /// The classes that have been accepted or rejected, without further requirements (ruling D14).
    pub decided: Vec<DecidedClass>,
    /// What today's rules would conclude otherwise, if the run keeps an earlier release's result.
    #[serde(default)]
    pub todays_differences: Vec<Text>,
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
pub struct DecidedClass {
    pub plan: ClassPlan,
    pub level: Level,
    pub aql: Option<Aql>,
    pub nonconforming: u32,
}

impl RunSummary {
    /// Returns the cached summary. If there is none, it judges the run.
    ///
    /// A finished run keeps its result, so its summary may be one that an earlier release cached. That one
    /// cannot say where today's rules differ; use [`Self::cached`] to show that.
    pub fn load(store: &Store, run: &str) -> Result<Self> {
        match Self::cached_by_any_build(store, run) {
            Some((summary, true)) => Ok(summary),
            Some((summary, false)) if summary.is_finished() && summary.is_reported => {
                Ok(Self { todays_differences: Vec::new(), ..summary })
            }
            _ => Self::recompute(store, run, |summary, _| summary),
        }
    }

    /// Returns the summary that this build has cached, if it is up to date.
    pub fn cached(store: &Store, run: &str) -> Option<Self> {
        let (summary, is_of_this_build) = Self::cached_by_any_build(store, run)?;
        is_of_this_build.then_some(summary)
    }

    /// Returns the cached summary, and whether this build made it.
    fn cached_by_any_build(store: &Store, run: &str) -> Option<(Self, bool)> {
        let (json, build) = store.cached_summary(run)?;
        Some((serde_json::from_str(&json).ok()?, build == BUILD))
    }

    /// Judges the run, caches its summary, and passes the summary and the view to `use_both`.
    pub fn recompute<T>(
        store: &Store,
        run: &str,
        use_both: impl FnOnce(Self, &RunView<'_>) -> T,
    ) -> Result<T> {
        let (moment, stored) = (store.revision(run), store.load(run)?);
        let view = RunView::from_stored(&stored);
        let summary = Self::from_view(&view);
        if Self::cached(store, run).is_none() {
            summary.save_to_cache(store, moment, &view);
        }
        Ok(use_both(summary, &view))
    }

    /// Caches the summary of a run whose reports have just been issued as `files`.
    pub(super) fn cache_after_issue(journal: &Journal, view: &RunView<'_>, files: Vec<String>) {
        let moment = journal.store().revision(&journal.run);
        let is_current = journal.stored().is_reported();
        let summary = Self { is_reported: true, files, ..Self::from_view(view) };
        summary.save_to_cache(&journal.store(), moment.filter(|_| is_current), view);
    }

    /// Caches the summary, unless the run has an open repair. Another run may complete that repair without
    /// logging an event in this run.
    fn save_to_cache(&self, store: &Store, moment: Option<RunRevision>, view: &RunView<'_>) {
        if let (Some(moment), Ok(json), []) =
            (moment, serde_json::to_string(self), &view.record.repairs[..])
        {
            store.cache_summary(&moment, &json);
        }
    }

    pub fn from_view(view: &RunView<'_>) -> Self {
        let (record, setup) = (view.record, &view.record.setup);
        Self {
            run: setup.run.clone(),
            started: setup.started,
            suites: setup.suites.iter().map(|suite| suite.name.clone()).collect(),
            lot: setup.lot.as_ref().map(|lot| LotSummary::from_lot(lot, record)),
            is_simulated: record.simulated,
            is_rehearsal: record.is_rehearsal(),
            verdict: view.verdict,
            word: view.conclusion().word,
            next: view.agenda.tasks.first().map(|task| task.summary()),
            is_reported: view.is_reported,
            files: record
                .issues
                .last()
                .iter()
                .flat_map(|issue| issue.files.keys().cloned())
                .collect(),
            decided: view.tallies.iter().filter_map(DecidedClass::from_tally).collect(),
            todays_differences: view.todays_differences().to_vec(),
        }
    }

    pub fn is_finished(&self) -> bool {
        self.next.is_none()
    }
}

impl LotSummary {
    fn from_lot(lot: &Lot, record: &Record) -> Self {
        Self {
            id: lot.id.clone(),
            supplier: lot.supplier.clone(),
            size: lot.size,
            resubmitted: lot.resubmitted,
            earlier_draws: earlier_draws::runs(record),
        }
    }
}

impl DecidedClass {
    fn from_tally(tally: &Tally<'_>) -> Option<Self> {
        (!tally.class.further && tally.verdict.is_judged()).then(|| Self {
            plan: tally.plan.clone(),
            level: tally.class.level,
            aql: tally.class.aql,
            nonconforming: tally.nonconforming,
        })
    }
}
