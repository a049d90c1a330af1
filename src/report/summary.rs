//! This module summarises a run, for lists of runs and for the switching rules. The store caches each
//! summary, so that a list does not need to judge every run again.

use std::path::Path;
use std::thread;

use jiff::Timestamp;
use serde::{Deserialize, Serialize};

use super::RunView;
use crate::base::error::Result;
use crate::base::outcome::Verdict;
use crate::base::text::{Text, text};
use crate::journal::{Alteration, BUILD, ClassPlan, Journal, Lot, Record, Store, StoreRevision};
use crate::rules::earlier_draws;
use crate::rules::results::Tally;
use crate::sampling::{Aql, Level};

/// Each thread that judges runs holds one of them in memory.
const MAX_THREADS: usize = 4;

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
    /// How the run was altered, and what to do. Such a summary has no verdict, no classes and no tasks.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub alteration: Option<Text>,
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

    /// Does what [`Self::load`] does, but also compares the run with its folder. That is too slow for a
    /// list of every run, so use it where another lot's plan depends on the summary.
    pub fn load_checked(store: &Store, run: &str) -> Result<Self> {
        if store.agrees_with_folder(run) {
            Self::load(store, run)
        } else {
            Self::recompute(store, run, |summary, _| summary)
        }
    }

    /// Returns the summary that this build has cached, if it is up to date and fits the run's folder.
    pub fn cached(store: &Store, run: &str) -> Option<Self> {
        let (summary, is_of_this_build) = Self::cached_by_any_build(store, run)?;
        (is_of_this_build && store.agrees_with_folder(run)).then_some(summary)
    }

    /// Returns the cached summary, and whether this build made it.
    fn cached_by_any_build(store: &Store, run: &str) -> Option<(Self, bool)> {
        let (json, build) = store.cached_summary(run)?;
        Some((serde_json::from_str(&json).ok()?, build == BUILD))
    }

    /// Checks and judges the run, caches its summary, and passes the summary and the view to `use_both`. An
    /// altered run is not judged, so it has no view.
    pub fn recompute<T>(
        store: &Store,
        run: &str,
        use_both: impl FnOnce(Self, Option<&RunView<'_>>) -> T,
    ) -> Result<T> {
        let (revision, stored) = (store.revision(), store.load_for_list(run)?);
        if let Some(alteration) = &stored.alteration {
            return Ok(use_both(Self::altered(run, &stored.record, alteration), None));
        }
        let view = RunView::from_stored(&stored);
        let summary = Self::from_view(&view);
        if !matches!(Self::cached_by_any_build(store, run), Some((_, true))) {
            summary.save_to_cache(store, run, revision);
        }
        Ok(use_both(summary, Some(&view)))
    }

    /// Judges again, on several threads, those of the finished runs whose summary another build cached.
    /// `out` is the store's folder. A run that this fails for is left to [`Self::recompute`].
    pub fn refresh_after_upgrade(store: &Store, out: &Path, runs: &[String]) {
        let revision = store.revision();
        let is_of_another_build = |run: &&String| matches!(Self::cached_by_any_build(store, run), Some((old, false)) if old.is_finished());
        let stale: Vec<&String> = runs.iter().filter(is_of_another_build).collect();
        let judge = |runs: &[&String]| -> Vec<(String, Self)> {
            let Ok(Some(store)) = Store::open(out) else { return Vec::new() };
            let summarise = |&run: &&String| {
                let stored = store.load_for_list(run).ok()?.unaltered(run).ok()?;
                Some((run.clone(), Self::from_view(&RunView::from_stored(&stored))))
            };
            runs.iter().filter_map(summarise).collect()
        };
        let threads = thread::available_parallelism().map_or(1, usize::from).min(MAX_THREADS);
        thread::scope(|scope| {
            let shares = stale.chunks(stale.len().div_ceil(threads).max(1));
            let workers: Vec<_> = shares.map(|runs| scope.spawn(|| judge(runs))).collect();
            for (run, summary) in workers.into_iter().filter_map(|done| done.join().ok()).flatten()
            {
                summary.save_to_cache(store, &run, revision);
            }
        });
    }

    /// Caches the summary of a run whose reports have just been issued as `files`.
    pub(super) fn cache_after_issue(journal: &Journal, view: &RunView<'_>, files: Vec<String>) {
        let (revision, store) = (journal.checked_at(), journal.store());
        let is_current = journal.stored().is_reported();
        let summary = Self { is_reported: true, files, ..Self::from_view(view) };
        summary.save_to_cache(&store, &journal.run, revision.filter(|_| is_current));
    }

    fn save_to_cache(&self, store: &Store, run: &str, revision: Option<StoreRevision>) {
        if let (Some(revision), Ok(json)) = (revision, serde_json::to_string(self)) {
            store.cache_summary(run, revision, &json);
        }
    }

    /// Names an altered run, and concludes nothing from its events.
    fn altered(run: &str, record: &Record, alteration: &Alteration) -> Self {
        let setup = &record.setup;
        let as_begun = Record::new(setup.clone());
        Self {
            run: run.to_owned(),
            started: setup.started,
            suites: setup.suites.iter().map(|suite| suite.name.clone()).collect(),
            lot: setup.lot.as_ref().map(|lot| LotSummary::from_lot(lot, &as_begun)),
            is_simulated: record.simulated,
            // A real lot must not escape the rules about other lots by being made to look like a rehearsal.
            is_rehearsal: alteration.spares_the_setup() && as_begun.is_rehearsal(),
            verdict: Verdict::Inconclusive,
            word: text!("ALTERED"),
            next: None,
            is_reported: true,
            files: Vec::new(),
            decided: Vec::new(),
            todays_differences: Vec::new(),
            alteration: Some(alteration.describe(run)),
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
            alteration: None,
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
