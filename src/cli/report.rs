use std::path::Path;

use clap::Args;
use serde_json::json;

use super::output::{print, print_json};
use super::{Exit, Shared, sitting};
use crate::base::error::Result;
use crate::base::outcome::Verdict;
use crate::base::text::text;
use crate::journal::Journal;
use crate::journal::{Event, Particulars};
use crate::report;

/// Write a run's reports again, under a new number, or check a folder against its run
#[derive(Debug, Args)]
#[command(after_help = "\
Examples:
  tagproof report --lang zh                           the latest run's, in Chinese
  tagproof report 20260331-091500-3fa2c1 --pdf --authorised-by \"Head of testing\"
  tagproof report --verify                            exit 0 if the folder matches, 1 if not")]
pub struct Report {
    /// A run's name or its folder [default: the latest]
    run: Option<String>,
    /// Write PDF too
    #[arg(long)]
    pdf: bool,
    /// Write nothing, and say whether the folder still matches the run's record
    #[arg(long, conflicts_with = "pdf")]
    verify: bool,
    #[command(flatten)]
    particulars: Particulars,
}

impl Report {
    pub(super) fn execute(self, shared: &Shared) -> Result<Exit> {
        if self.verify {
            return self.verify(shared);
        }
        let (store, run) = shared.stored_run(self.run.as_deref())?;
        let typesetter = self.pdf.then(report::Typesetter::new).transpose()?;
        let journal = Journal::reopen(store, &run)?;
        if self.particulars != Particulars::default() {
            journal.log(Event::Amended(self.particulars))?;
        }
        sitting::present(shared, &report::issue(&journal, shared.lang, typesetter.as_ref())?);
        Ok(Exit::Pass)
    }

    fn verify(self, shared: &Shared) -> Result<Exit> {
        let (store, run) = shared.stored_run(self.run.as_deref())?;
        let given = self.run.as_deref().map(Path::new).filter(|path| path.is_dir());
        let (folder, stored) =
            (given.map_or_else(|| store.folder_of(&run), Path::to_owned), store.load(&run)?);
        let differences: Vec<String> =
            report::verify(&stored, &folder).iter().map(|found| shared.say(found)).collect();
        let (matches, folder) = (differences.is_empty(), folder.display());
        if shared.json {
            print_json(
                &json!({ "run": run, "matches": matches, "digest": stored.digest, "differences": differences }),
            );
        } else if matches {
            print(shared.say(&text!(
                "{folder} matches the record of run {run}: {digest}",
                folder,
                run,
                digest = stored.digest
            )));
        } else {
            print(shared.say(&text!(
                "{folder} does not match the record of run {run}:",
                folder,
                run
            )));
            differences.iter().for_each(|difference| print(format!("  {difference}")));
        }
        Ok(Verdict::of(matches).into())
    }
}
