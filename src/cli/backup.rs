//! This module is the `backup` command.

use std::path::PathBuf;

use clap::Args;
use serde_json::{Value, json};

use super::output::{print, print_error, print_json, print_stderr};
use super::{Exit, SharedOptions};
use crate::app::backup;
use crate::base::error::Result;
use crate::base::outcome::Verdict;
use crate::base::text::text;

/// Copy the store, the reports, the saved rigs and the lab's file, and check the copy
#[derive(Debug, Args)]
#[command(after_help = "\
Examples:
  tagproof backup --to E:\\tagproof-backup             this is safe during a run
  tagproof history --out E:\\tagproof-backup           a backup works as an out folder")]
pub struct BackupArgs {
    /// A new or empty folder, or an earlier backup of this store, which is then replaced
    #[arg(long, value_name = "DIR")]
    to: PathBuf,
}

impl BackupArgs {
    pub(super) fn execute(self, shared: &SharedOptions) -> Result<Exit> {
        let made = backup::make(&shared.out, &self.to)?;
        made.left_out.iter().for_each(|file| print_stderr(shared.translate(&file.describe())));
        made.unreadable.iter().for_each(|(_, error)| print_error(error, shared.lang()));
        if shared.json {
            let unreadable = made.unreadable.iter();
            let unreadable =
                unreadable.map(|(run, error)| json!({ "run": run, "why": error.to_string() }));
            print_json(&json!({
                "folder": made.folder.to_string_lossy(), "runs": made.runs, "files": made.files,
                "left_out": made.left_out, "unreadable": unreadable.collect::<Value>(),
            }));
        } else {
            print(shared.translate(&text!(
                "The backup is in {folder}. Runs: {runs}. Files: {files}.",
                folder = made.folder.display(),
                runs = made.runs,
                files = made.files
            )));
            print(shared.translate(&if made.unreadable.is_empty() {
                text!("It was checked: the store is whole, every run opens, and every file was read back.")
            } else {
                text!("The runs named above are damaged. Keep an earlier backup, which may have them whole.")
            }));
        }
        Ok(Verdict::pass_if(made.unreadable.is_empty()).into())
    }
}
