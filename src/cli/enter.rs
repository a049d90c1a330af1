//! This module is the `enter` command, which adds evidence to a stored inspection without using a reader.

use std::path::PathBuf;

use clap::{ArgGroup, Args};

use super::output::print_stderr;
use super::save::SaveOption;
use super::{Exit, SharedOptions, summary};
use crate::app::enter::{self, Declaration, Draft, LogRequest, TypedEntry};
use crate::app::runs::{self, RunPurpose};
use crate::base::error::{Error, Result};
use crate::base::system;
use crate::base::text::text;
use crate::input::{LoggerOptions, TableOptions};
use crate::journal::Journal;

/// Add, import or correct an inspection's entries; add a logger's file; withdraw a tag; retest, waive or close
#[derive(Debug, Args)]
#[command(group(ArgGroup::new("what").required(true).args(["template", "from", "declaration", "value", "log", "no_log", "lost", "missing", "retest", "waive", "close"])))]
#[command(mut_arg("save", |save| save.conflicts_with_all(["from", "declaration", "stage", "tag"])))]
#[command(after_help = "\
Examples:
  tagproof enter --template --save entries.csv        the entries that are still missing
  tagproof enter L-0412 --from entries.csv
  tagproof enter L-0412 --declaration declaration.toml
  tagproof enter L-0412 --stage size --tag 17 --field diameter --value 30.1 --reason \"misread\"
  tagproof enter L-0412 --stage storage-cold --log chamber.csv
  tagproof enter L-0412 --tag 17 --lost --reason \"dropped and cracked\"
  tagproof enter L-0412 --tag 17 --missing
  tagproof enter L-0412 --tag 17 --stage range --retest --reason \"wrong spacer\" --by \"QA lead\"
  tagproof enter L-0412 --waive --reason \"the oven overshot\" --by \"QA lead\"
  tagproof enter L-0412 --close --reason \"already rejected\"")]
pub struct EnterArgs {
    /// A run's name or a lot's id [default: the latest lot, unless another is unfinished]
    pub(super) run: Option<String>,
    /// Print a CSV sheet of the missing entries, to fill in
    #[arg(long, conflicts_with_all = ["stage", "tag", "reason"])]
    template: bool,
    #[command(flatten)]
    save: SaveOption,
    /// Import entries from a CSV or XLSX sheet
    #[arg(long, value_name = "FILE", conflicts_with_all = ["stage", "tag", "reason"])]
    from: Option<PathBuf>,
    /// Import the supplier's declaration; add --reason if it corrects an earlier one
    #[arg(long, value_name = "FILE", conflicts_with_all = ["stage", "tag"])]
    declaration: Option<PathBuf>,
    /// The stage of a single entry, a log or a retest
    #[arg(long)]
    stage: Option<String>,
    /// The tag's position, UID, TID or EPC; with --lost, `reference` means the reference tag
    #[arg(long)]
    tag: Option<String>,
    /// The field to enter, such as diameter; needed if the stage has more than one
    #[arg(long, requires = "value")]
    field: Option<String>,
    /// The value to enter
    #[arg(long, requires = "stage", allow_hyphen_values = true)]
    value: Option<String>,
    /// Import a climate logger's file, which gives the stage's dwell, temperature and humidity
    #[arg(long, value_name = "FILE", requires = "stage", conflicts_with = "tag")]
    log: Option<PathBuf>,
    /// Stop using the stage's log, because it does not belong to these tags
    #[arg(long, requires_all = ["stage", "reason"], conflicts_with = "tag")]
    no_log: bool,
    /// The round of the stage, counted from 1; needed to enter a repeated round
    #[arg(long, value_name = "N", requires = "stage", conflicts_with = "retest")]
    round: Option<String>,
    /// Withdraw a tag that the lab has lost or broken; the next tag in the draw replaces it
    #[arg(long, requires_all = ["tag", "reason"], conflicts_with = "stage")]
    lost: bool,
    /// Record that a tag of the pick list is not in the delivery; the next tag in the draw replaces it
    #[arg(long, requires = "tag", conflicts_with = "stage")]
    missing: bool,
    /// Decide the undecided classes without their suspect tags; needs a person's name, and the report then
    /// makes no statement of conformity
    #[arg(long, requires = "reason", conflicts_with_all = ["stage", "tag"])]
    waive: bool,
    /// End the run now; what is left is reported as not tested
    #[arg(long, requires = "reason", conflicts_with_all = ["stage", "tag"])]
    close: bool,
    /// Repeat the stage for the tag, or for every tag if there is no --tag; needs a person's name
    #[arg(long, requires_all = ["stage", "reason"])]
    retest: bool,
    /// The reason for a correction or a decision; the report shows it
    #[arg(long)]
    reason: Option<String>,
    /// Store a size that is very different from the drawing's, or a log from long before the baseline
    #[arg(long)]
    sure: bool,
    #[command(flatten)]
    table: TableOptions,
    #[command(flatten)]
    logger: LoggerOptions,
}

impl EnterArgs {
    pub(super) fn execute(self, shared: &SharedOptions) -> Result<Exit> {
        let (store, run) = runs::find(&shared.out, self.run.as_deref(), RunPurpose::Entering)?;
        if self.template {
            let record = store.load(&run)?.record;
            let shared = &shared.for_run(&record);
            print_stderr(shared.translate(&summary::run_title(&record)));
            self.save.save_or_print(shared, &enter::template(&record, shared.lang())?)?;
            return Ok(Exit::Pass);
        }
        let journal = Journal::reopen(store, &run)?;
        let shared = &shared.for_run(&journal.record());
        let mut draft = Draft::new(&journal, shared.by.as_deref(), self.sure)?;
        self.fill_draft(shared, &mut draft)?;
        let warnings = draft.warnings.iter().cloned().chain(draft.consequences(&journal));
        warnings.for_each(|warning| print_stderr(shared.translate(&warning)));

        // The rest is quick. Ctrl-C must not stop it, or the reports would not show the new entries.
        system::catch_interruptions();
        print_stderr(
            shared.translate(&text!("New entries: {count}", count = draft.store(&journal)?)),
        );
        summary::issue_and_print(shared, &journal, None, None).map(|_| Exit::Pass)
    }

    /// Adds the evidence that the arguments give to `draft`.
    fn fill_draft(self, shared: &SharedOptions, draft: &mut Draft) -> Result<()> {
        if let Some(path) = &self.from {
            return draft.import(path, &self.table);
        }
        if let Some(path) = &self.declaration {
            return draft
                .declare(&Declaration::read(path)?, self.reason.as_deref().unwrap_or_default());
        }
        let [stage, position, question, value, reason, round] =
            [self.stage, self.tag.clone(), self.field, self.value, self.reason, self.round]
                .map(Option::unwrap_or_default);
        let target = LogRequest { stage: &stage, round: &round, reason: &reason };
        let tell = |message| print_stderr(shared.translate(&message));
        if let Some(path) = &self.log {
            return draft.import_log(target, path, (&self.table, &self.logger)).map(tell);
        }
        let result = if self.no_log {
            draft.set_curve_aside(target)
        } else if self.lost {
            draft.withdraw(&position, &reason).map(tell)
        } else if self.missing {
            draft.report_missing(&position).map(tell)
        } else if self.waive {
            draft.waive(&reason).map(tell)
        } else if self.close {
            draft.close(&reason).map(tell)
        } else if self.retest {
            draft.retest(&stage, self.tag.as_deref(), &reason)
        } else {
            draft.enter(
                &TypedEntry { stage, position, uid: String::new(), question, value, reason, round },
                None,
            )
        };
        result.map_err(Error::input)
    }
}
