use clap::Args;
use serde_json::json;

use super::output::{print, print_json};
use super::{Exit, Shared, summary};
use crate::app::reports::{self, Verification};
use crate::base::error::Result;
use crate::base::outcome::Verdict;
use crate::base::text::text;
use crate::journal::Particulars;
use crate::report::Typesetter;

/// Write a run's reports again, under a new number, or check a folder against its run
#[derive(Debug, Args)]
#[command(after_help = "\
Examples:
  tagproof report --lang zh                           the latest run's, in Chinese
  tagproof report L-0412 --pdf --authorised-by \"Head of testing\"
  tagproof report --verify                            exit 0 if the folder matches, 1 if not")]
pub struct Report {
    /// A run's name, its folder, or a lot's id [default: the latest]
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
        let typesetter = self.pdf.then(Typesetter::new).transpose()?;
        let journal = reports::reopen(&shared.out, self.run.as_deref(), self.particulars)?;
        summary::issue(shared, &journal, typesetter.as_ref()).map(|_| Exit::Pass)
    }

    fn verify(self, shared: &Shared) -> Result<Exit> {
        let Verification { run, folder, digest, differences } =
            reports::verify(&shared.out, self.run.as_deref())?;
        let differences: Vec<String> = differences.iter().map(|found| shared.say(found)).collect();
        let (matches, folder) = (differences.is_empty(), folder.display());
        if shared.json {
            print_json(
                &json!({ "run": run, "matches": matches, "digest": digest, "differences": differences }),
            );
        } else if matches {
            print(shared.say(&text!(
                "{folder} matches the record of run {run}: {digest}",
                folder,
                run,
                digest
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
