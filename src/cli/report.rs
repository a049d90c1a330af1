use clap::Args;
use serde_json::json;

use super::output::{print, print_json};
use super::{Exit, Shared, summary};
use crate::app::reports::{self, Amendment, Verification};
use crate::base::error::Result;
use crate::base::outcome::Verdict;
use crate::base::text::text;
use crate::journal::Particulars;
use crate::report::Typesetter;

/// Write a run's reports again, translated or amended, or check a folder against its run
#[derive(Debug, Args)]
#[command(after_help = "\
Examples:
  tagproof report --lang zh                           a Chinese copy of the latest run's
  tagproof report L-0412 --pdf --authorised-by \"Head of testing\"
  tagproof report L-0412 --rig bench.toml --reason \"New address\"
  tagproof report --verify                            exit 0 if the folder matches, 1 if not")]
pub struct Report {
    /// A run's name, its folder, or a lot's id [default: the latest]
    pub(super) run: Option<String>,
    /// Write PDF too
    #[arg(long)]
    pdf: bool,
    /// Write nothing, and say whether the folder still matches the run's record
    #[arg(long, conflicts_with = "pdf")]
    verify: bool,
    /// Why the report is amended; the new issue prints it
    #[arg(long, value_name = "TEXT", conflicts_with = "verify")]
    reason: Option<String>,
    #[command(flatten)]
    particulars: Particulars,
}

impl Report {
    pub(super) fn execute(self, shared: &Shared) -> Result<Exit> {
        if self.verify {
            return self.verify(shared);
        }
        let typesetter = self.pdf.then(Typesetter::new).transpose()?;
        let amendment = Amendment {
            particulars: self.particulars,
            rigs: shared.rig.clone(),
            reason: self.reason,
            by: shared.by.clone(),
        };
        let journal = reports::reopen(&shared.out, self.run.as_deref(), amendment)?;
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
        Ok(Verdict::pass_if(matches).into())
    }
}
