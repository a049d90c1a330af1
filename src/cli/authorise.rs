//! This module is the `authorise` command, which signs a finished run's report.

use std::path::PathBuf;

use clap::Args;
use serde_json::json;

use super::output::{print, print_json, print_stderr};
use super::{Exit, SharedOptions, passphrase, summary};
use crate::app::authorise::{self, Request};
use crate::app::reports;
use crate::base::error::Result;
use crate::base::system;
use crate::base::text::text;
use crate::report::Typesetter;
use crate::report::signed::KeyFile;

/// Authorise a finished run's report with your key, and write the signed folder for the customer
#[derive(Debug, Args)]
#[command(after_help = "\
Examples:
  tagproof authorise L-0412 --key head.key --by \"Head of testing\"
  tagproof authorise L-0412 --key head.key --by \"Head of testing\" --reason \"One size was misread\"

The passphrase is asked for, or taken from TAGPROOF_PASSPHRASE.")]
pub struct AuthoriseArgs {
    /// A run's name, its folder, or a lot's id [default: the latest]
    pub(super) run: Option<String>,
    /// Your private key, made by `tagproof keygen` or by minisign
    #[arg(long, value_name = "NAME.key")]
    key: PathBuf,
    /// Why an issue that was already authorised is replaced; the new report shows it
    #[arg(long, value_name = "TEXT")]
    reason: Option<String>,
    /// Also put the reports in the folder as PDF
    #[arg(long)]
    pdf: bool,
}

impl AuthoriseArgs {
    pub(super) fn execute(self, shared: &SharedOptions) -> Result<Exit> {
        let typesetter = self.pdf.then(Typesetter::new).transpose()?;
        let key = KeyFile::read(&self.key)?;
        let journal = reports::open(&shared.out, self.run.as_deref())?;
        let shared = &shared.for_run(&journal.record());
        let request = Request {
            out: &shared.out,
            by: shared.by.as_deref().unwrap_or_default(),
            reason: self.reason.as_deref(),
            lang: shared.lang(),
            typesetter: typesetter.as_ref(),
        };
        request.check(&journal)?;
        let title = summary::run_title(&journal.record());
        for line in [title].into_iter().chain(authorise::describe_report(&journal)) {
            print_stderr(shared.translate(&line));
        }
        let passphrase = if key.needs_a_passphrase() {
            passphrase::of_existing_key(shared)?
        } else {
            String::new()
        };
        let key = key.unlock(&passphrase)?;

        // The rest is quick, so Ctrl-C does not stop it.
        system::catch_interruptions();
        let (edition, folder) = request.sign(&journal, &key)?;
        edition.caveats.iter().for_each(|caveat| print_stderr(shared.translate(caveat)));
        if shared.json {
            let mut result = reports::read_result(&folder)?;
            result["folder"] = json!(folder.display().to_string());
            print_json(&result);
        } else {
            print(shared.translate(&edition.describe_standing()));
            print(shared.translate(&text!(
                "Send this folder to the customer: {folder}",
                folder = folder.display()
            )));
        }
        Ok(Exit::Pass)
    }
}
