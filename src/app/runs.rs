//! This module finds the run that a user means. Several lots may be open at once, so it never guesses: if
//! more than one run fits, the user is asked to name one.

use std::path::Path;

use crate::base::error::{Error, Result};
use crate::base::text::{Lang, Text, text};
use crate::journal::Store;
use crate::report::{self, RunSummary};

/// What the run is needed for. This decides which run is chosen when the user names none.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum RunPurpose {
    /// Viewing or reporting, which chooses the latest run.
    Viewing,
    /// Entering evidence, which chooses the latest inspection of a lot.
    Entering,
    /// Resuming, which chooses the latest unfinished run.
    Resuming,
}

/// Returns the store and the name of the run. `named` is a run's name, its folder, or a lot's id.
pub fn find(out: &Path, named: Option<&str>, purpose: RunPurpose) -> Result<(Store, String)> {
    let folder = named.map(Path::new).filter(|path| path.is_dir());
    let parent_store = folder.and_then(Path::parent).map(Store::open).transpose()?.flatten();
    let store = parent_store.map_or_else(|| open_store(out), Ok)?;
    let run = match named {
        Some(named) => by_name(&store, named)?,
        None => default_run(&store, purpose)?.ok_or_else(|| match purpose {
            RunPurpose::Resuming => Error::in_file(out, text!("every run here is finished")),
            _ => Error::in_file(out, text!("there are no runs here; is --out right?")),
        })?,
    };
    Ok((store, run))
}

/// Returns the language of the run that [`find`] would choose, if that run can be opened.
pub fn language_of(out: &Path, named: Option<&str>, purpose: RunPurpose) -> Option<Lang> {
    let (store, run) = find(out, named, purpose).ok()?;
    Some(store.load(&run).ok()?.record.lang)
}

fn by_name(store: &Store, named: &str) -> Result<String> {
    let name = Path::new(named).file_name().unwrap_or_default().to_string_lossy().into_owned();
    if store.runs()?.contains(&name) {
        return Ok(name);
    }
    match &store.runs_with_lot_id(named)?[..] {
        [] => Ok(report::run_in_folder(Path::new(named)).unwrap_or_else(|| named.to_owned())),
        [only] => Ok(only.clone()),
        several => {
            let described = several.iter().map(|run| {
                RunSummary::load(store, run)
                    .map_or_else(|_| Text::verbatim(run), |summary| describe(&summary))
            });
            Err(ambiguity_error(text!("lot {named} has more than one run", named), described))
        }
    }
}

/// Opens a store that must exist already.
pub(super) fn open_store(out: &Path) -> Result<Store> {
    Store::open(out)?
        .ok_or_else(|| Error::in_file(out, text!("there are no runs here; is --out right?")))
}

/// Chooses a run when the user has named none.
///
/// A run that cannot be opened is skipped. If it is the latest, the user probably means it, so it is
/// chosen, except when resuming. An altered run is never open, but it is chosen for resuming if it is the latest
/// and no run is open, so that the user learns why it cannot go on.
fn default_run(store: &Store, purpose: RunPurpose) -> Result<Option<String>> {
    let runs = store.runs()?;
    let (mut chosen, mut altered_latest, mut possible_lots) = (None, None, Vec::new());
    for (age, run) in runs.iter().rev().enumerate() {
        let summary = match RunSummary::load(store, run) {
            Err(_) if age == 0 && purpose != RunPurpose::Resuming => return Ok(Some(run.clone())),
            Err(_) => continue,
            Ok(summary) => summary,
        };
        if age == 0 && summary.alteration.is_some() {
            altered_latest = Some(run);
        }
        let is_lot = summary.lot.is_some();
        // A run that was killed after its last result still has to write its reports.
        let is_open = !summary.is_reported || !summary.is_finished();
        let fits_purpose = match purpose {
            RunPurpose::Viewing => true,
            RunPurpose::Entering => is_lot,
            RunPurpose::Resuming => is_open,
        };
        let is_chosen = fits_purpose && chosen.is_none();
        if is_chosen && !is_lot {
            return Ok(Some(run.clone()));
        }
        if is_chosen {
            chosen = Some(run);
        }
        if is_lot && (is_chosen || is_open) {
            possible_lots.push(describe(&summary));
        }
    }
    match possible_lots.len() {
        2.. => Err(ambiguity_error(text!("it is not clear which lot you mean"), possible_lots)),
        _ if purpose == RunPurpose::Entering => Ok(chosen.or(runs.last()).cloned()),
        _ => Ok(chosen.or(altered_latest).cloned()),
    }
}

fn describe(summary: &RunSummary) -> Text {
    let lot =
        summary.lot.iter().flat_map(|lot| lot.id.iter().chain(&lot.supplier)).map(String::as_str);
    let names: String =
        [&*summary.run].into_iter().chain(lot).map(|name| format!("{name}  ")).collect();
    let altered = summary.alteration.as_ref().map(|_| summary.word.clone());
    let state = altered.or(summary.next.clone()).unwrap_or_else(|| text!("finished"));
    Text::verbatim(names).followed_by(state)
}

/// Makes the error that lists the runs that the user may mean.
fn ambiguity_error(cause: Text, candidates: impl IntoIterator<Item = Text>) -> Error {
    let add_line = |lines: Text, line| lines.followed_by("\n  ").followed_by(line);
    let lines = candidates.into_iter().fold(Text::default(), add_line);
    Error::input(text!(
        "{cause}; give the run's name, or a lot id that only one run has:{lines}",
        cause,
        lines
    ))
}
