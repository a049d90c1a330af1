//! This module is the `report` command. It issues a run's reports again, writes its original record, or
//! verifies the files that were issued.

use clap::Args;
use serde_json::json;

use super::output::{print, print_json, print_stderr};
use super::{Exit, SharedOptions, summary};
use crate::app::reports::{self, FolderVerification, ReportAmendment};
use crate::base::error::Result;
use crate::base::outcome::Verdict;
use crate::base::text::{Text, text};
use crate::journal::JobDetails;
use crate::report::Typesetter;
use crate::report::original::OriginalRecord;

/// Write a run's reports again, translated or amended, or verify them against the stored run
#[derive(Debug, Args)]
#[command(after_help = "\
Examples:
  tagproof report --lang zh                           the latest run's report, in Chinese
  tagproof report L-0412 --pdf --authorised-by \"Head of testing\"
  tagproof report L-0412 --rig bench.toml --reason \"New address\"
  tagproof report L-0412 --original                   the lab's record of every reading and entry
  tagproof report --verify                            exit 0 if the folder matches, 1 if not")]
pub struct ReportArgs {
    /// A run's name, its folder, or a lot's id [default: the latest]
    pub(super) run: Option<String>,
    /// Also write the report as PDF
    #[arg(long)]
    pdf: bool,
    /// Write nothing, and say whether the folder still matches the run's record
    #[arg(long, conflicts_with = "pdf")]
    verify: bool,
    /// Write only the original record: every reading and entry, in order. No report is issued
    #[arg(long, conflicts_with_all = ["verify", "reason", "JobDetails"])]
    original: bool,
    /// The reason for amending the report; the new report shows it
    #[arg(long, value_name = "TEXT", conflicts_with = "verify")]
    reason: Option<String>,
    #[command(flatten)]
    job_details: JobDetails,
}

impl ReportArgs {
    pub(super) fn execute(self, shared: &SharedOptions) -> Result<Exit> {
        if self.verify {
            return self.verify(shared);
        }
        let typesetter = self.pdf.then(Typesetter::new).transpose()?;
        if self.original {
            return self.write_original_record(shared, typesetter.as_ref());
        }
        let amendment = ReportAmendment {
            job_details: self.job_details,
            rigs: shared.rig.clone(),
            reason: self.reason,
            by: shared.by.clone(),
        };
        let journal = reports::open(&shared.out, self.run.as_deref())?;
        let in_language = shared.for_run(&journal.record());
        let warn = |warning: &Text| print_stderr(in_language.translate(warning));
        let mut amendment = amendment.check(&journal)?;
        amendment.consequences.iter().for_each(warn);
        amendment.store(&journal)?;
        amendment.warnings.iter().for_each(warn);
        let authorised_by = amendment.authorised_by.as_deref();
        summary::issue_and_print(shared, &journal, typesetter.as_ref(), authorised_by)
            .map(|_| Exit::Pass)
    }

    fn write_original_record(
        self,
        shared: &SharedOptions,
        typesetter: Option<&Typesetter>,
    ) -> Result<Exit> {
        let (named, lang) = (self.run.as_deref(), shared.requested_lang);
        let OriginalRecord { run, digest, lang, paths } =
            reports::write_original_record(&shared.out, named, lang, typesetter)?;
        let paths: Vec<String> = paths.iter().map(|path| path.display().to_string()).collect();
        if shared.json {
            print_json(&json!({ "run": run, "digest": digest, "files": paths }));
        } else {
            paths.iter().for_each(|path| print(text!("Original record: {path}", path).get(lang)));
        }
        Ok(Exit::Pass)
    }

    fn verify(self, shared: &SharedOptions) -> Result<Exit> {
        let FolderVerification { run, folder, digest, differences, is_compared_with_store } =
            reports::verify(&shared.out, self.run.as_deref())?;
        let differences: Vec<String> =
            differences.iter().map(|text| shared.translate(text)).collect();
        let (matches, folder) = (differences.is_empty(), folder.display());
        if shared.json {
            print_json(&json!({
                "run": run, "matches": matches, "digest": digest, "differences": differences,
                "compared_with_store": is_compared_with_store,
            }));
        } else if matches && !is_compared_with_store {
            print(shared.translate(&text!(
                "{folder} is as it was signed. {out} does not have its run, so it is not known whether a later issue has replaced it. `tagproof verify` says who signed it.",
                folder,
                out = shared.out.display()
            )));
        } else if matches {
            print(shared.translate(&text!(
                "{folder} matches the record of run {run}: {digest}",
                folder,
                run,
                digest
            )));
        } else {
            print(shared.translate(&text!(
                "{folder} does not match the record of run {run}:",
                folder,
                run
            )));
            differences.iter().for_each(|difference| print(format!("  {difference}")));
        }
        Ok(Verdict::pass_if(matches).into())
    }
}
