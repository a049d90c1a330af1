//! Which run a user means. With several lots open at once, a guess could be the wrong one, so
//! wherever more than one fits, they are asked to say.

use std::path::Path;

use crate::base::error::{Error, Result};
use crate::base::text::{Lang, Text, text};
use crate::journal::Store;
use crate::report::{self, RunSummary};

/// What the run is wanted for, which decides what is meant when none is named.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Purpose {
    /// The latest run.
    Looking,
    /// The latest inspection.
    Entering,
    /// The latest unfinished run.
    Resuming,
}

/// The store, and a run in it. `named` is a run's name, its folder, or a lot's id.
pub fn find(out: &Path, named: Option<&str>, purpose: Purpose) -> Result<(Store, String)> {
    let folder = named.map(Path::new).filter(|path| path.is_dir());
    let beside = folder.and_then(Path::parent).map(Store::open).transpose()?.flatten();
    let store = beside.map_or_else(|| Store::open(out), |store| Ok(Some(store)))?;
    let store = store
        .ok_or_else(|| Error::in_file(out, text!("there are no runs here; is --out right?")))?;
    let run = match named {
        Some(named) => by_name(&store, named)?,
        None => unnamed(&store, purpose)?.ok_or_else(|| match purpose {
            Purpose::Resuming => Error::in_file(out, text!("every run here is finished")),
            _ => Error::in_file(out, text!("there are no runs here; is --out right?")),
        })?,
    };
    Ok((store, run))
}

pub fn language_of(out: &Path, named: Option<&str>, purpose: Purpose) -> Option<Lang> {
    let (store, run) = find(out, named, purpose).ok()?;
    Some(store.load(&run).ok()?.record.lang)
}

fn by_name(store: &Store, named: &str) -> Result<String> {
    let name = Path::new(named).file_name().unwrap_or_default().to_string_lossy().into_owned();
    if store.runs()?.contains(&name) {
        return Ok(name);
    }
    match &store.runs_with_lot_id(named)?[..] {
        [] => Ok(report::run_of(Path::new(named)).unwrap_or_else(|| named.to_owned())),
        [only] => Ok(only.clone()),
        several => {
            let described = several.iter().map(|run| {
                RunSummary::of_run(store, run)
                    .map_or_else(|_| Text::verbatim(run), |summary| describe(&summary))
            });
            Err(ambiguous(text!("lot {named} has more than one run", named), described))
        }
    }
}

/// A run that cannot be opened is passed over, unless it is the latest: that one may well be meant.
fn unnamed(store: &Store, purpose: Purpose) -> Result<Option<String>> {
    let runs = store.runs()?;
    let (mut meant, mut fitting) = (None, Vec::new());
    for (age, run) in runs.iter().rev().enumerate() {
        let summary = match RunSummary::of_run(store, run) {
            Err(error) if age == 0 && purpose != Purpose::Resuming => return Err(error),
            Err(_) => continue,
            Ok(summary) => summary,
        };
        let is_lot = summary.lot.is_some();
        // One that was killed after its last result has still to write its reports.
        let is_open = !summary.is_reported || !summary.is_finished();
        let suits = match purpose {
            Purpose::Looking => true,
            Purpose::Entering => is_lot,
            Purpose::Resuming => is_open,
        };
        let is_meant = suits && meant.is_none();
        if is_meant && !is_lot {
            return Ok(Some(run.clone()));
        }
        meant = meant.or(is_meant.then_some(run));
        fitting.extend((is_lot && (is_meant || is_open)).then(|| describe(&summary)));
    }
    match fitting.len() {
        2.. => Err(ambiguous(text!("more than one lot could be meant"), fitting)),
        _ if purpose == Purpose::Entering => Ok(meant.or(runs.last()).cloned()),
        _ => Ok(meant.cloned()),
    }
}

fn describe(summary: &RunSummary) -> Text {
    let lot =
        summary.lot.iter().flat_map(|lot| lot.id.iter().chain(&lot.supplier)).map(String::as_str);
    let names: String =
        [&*summary.run].into_iter().chain(lot).map(|name| format!("{name}  ")).collect();
    Text::verbatim(names).followed_by(summary.next.clone().unwrap_or_else(|| text!("finished")))
}

fn ambiguous(cause: Text, candidates: impl IntoIterator<Item = Text>) -> Error {
    let add_line = |lines: Text, line| lines.followed_by("\n  ").followed_by(line);
    let lines = candidates.into_iter().fold(Text::default(), add_line);
    Error::input(text!(
        "{cause}; name the run, or a lot's id that only one has:{lines}",
        cause,
        lines
    ))
}
