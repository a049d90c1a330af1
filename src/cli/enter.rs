use std::path::PathBuf;

use clap::{ArgGroup, Args};

use super::output::remark;
use super::save::Save;
use super::{Exit, Shared, summary};
use crate::app::enter::{self, Declaration, Draft, Meant, Typed};
use crate::app::runs::{self, Purpose};
use crate::base::error::{Error, Result};
use crate::base::system;
use crate::base::text::text;
use crate::input::{LoggerOptions, TableOptions};
use crate::journal::Journal;

/// Make, import or correct an inspection's entries; add a logger's file; withdraw a lost tag; order a retest
#[derive(Debug, Args)]
#[command(group(ArgGroup::new("what").required(true).args(["template", "from", "declaration", "value", "log", "no_log", "lost", "retest"])))]
#[command(mut_arg("save", |save| save.conflicts_with_all(["from", "declaration", "stage", "tag"])))]
#[command(after_help = "\
Examples:
  tagproof enter --template --save entries.csv        the entries that are still missing
  tagproof enter L-0412 --from entries.csv
  tagproof enter L-0412 --declaration declaration.toml
  tagproof enter L-0412 --stage size --tag 17 --field diameter --value 30.1 --reason \"misread\"
  tagproof enter L-0412 --stage storage-cold --log chamber.csv
  tagproof enter L-0412 --tag 17 --lost --reason \"dropped and cracked\"
  tagproof enter L-0412 --tag 17 --stage range --retest --reason \"wrong spacer\" --by \"QA lead\"")]
pub struct Enter {
    /// A run's name or a lot's id [default: the latest lot, unless another is open]
    pub(super) run: Option<String>,
    /// Print a CSV sheet of the missing entries, to fill in
    #[arg(long, conflicts_with_all = ["stage", "tag", "reason"])]
    template: bool,
    #[command(flatten)]
    save: Save,
    /// Import a CSV or XLSX sheet
    #[arg(long, value_name = "FILE", conflicts_with_all = ["stage", "tag", "reason"])]
    from: Option<PathBuf>,
    /// Import the supplier's declaration; with --reason, a corrected one
    #[arg(long, value_name = "FILE", conflicts_with_all = ["stage", "tag"])]
    declaration: Option<PathBuf>,
    /// The stage of a single entry, a log or a retest
    #[arg(long)]
    stage: Option<String>,
    /// The tag's position, UID, TID or EPC
    #[arg(long)]
    tag: Option<String>,
    /// Needed where the stage has several
    #[arg(long, requires = "value")]
    field: Option<String>,
    #[arg(long, requires = "stage", allow_hyphen_values = true)]
    value: Option<String>,
    /// A climate logger's export, which gives the stage its dwell, temperature and humidity
    #[arg(long, value_name = "FILE", requires = "stage", conflicts_with = "tag")]
    log: Option<PathBuf>,
    /// Set the stage's log aside, as not being of its tags
    #[arg(long, requires_all = ["stage", "reason"], conflicts_with = "tag")]
    no_log: bool,
    /// Which time that the stage was done, from 1; needed to enter a repeat
    #[arg(long, value_name = "N", requires = "stage", conflicts_with = "retest")]
    round: Option<String>,
    /// The lab has lost or broken the tag; the next in the draw takes its place
    #[arg(long, requires_all = ["tag", "reason"], conflicts_with = "stage")]
    lost: bool,
    /// Have the tag take the stage again, or without --tag every tag; needs a name
    #[arg(long, requires_all = ["stage", "reason"])]
    retest: bool,
    /// Why a value is corrected, or a tag withdrawn or retested; the report shows it
    #[arg(long)]
    reason: Option<String>,
    /// Store a size even if it is far from the drawing's
    #[arg(long)]
    sure: bool,
    #[command(flatten)]
    table: TableOptions,
    #[command(flatten)]
    logger: LoggerOptions,
}

impl Enter {
    pub(super) fn execute(self, shared: &Shared) -> Result<Exit> {
        let (store, run) = runs::find(&shared.out, self.run.as_deref(), Purpose::Entering)?;
        if self.template {
            let record = store.load(&run)?.record;
            let shared = &shared.for_run(&record);
            remark(shared.say(&summary::name_of(&record)));
            self.save.deliver(shared, &enter::template(&record, shared.lang())?)?;
            return Ok(Exit::Pass);
        }
        let journal = Journal::reopen(store, &run)?;
        let shared = &shared.for_run(&journal.record());
        let mut draft = Draft::new(&journal, shared.by.as_deref(), self.sure)?;
        self.fill(shared, &mut draft)?;
        draft.warnings.iter().for_each(|warning| remark(shared.say(warning)));

        // From here the work is short, and is finished so that the reports show the new entries.
        system::catch_interruptions();
        remark(shared.say(&text!("New entries: {count}", count = draft.store(&journal)?)));
        summary::issue(shared, &journal, None).map(|_| Exit::Pass)
    }

    fn fill(self, shared: &Shared, draft: &mut Draft) -> Result<()> {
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
        let meant = Meant { stage: &stage, round: &round, reason: &reason };
        if let Some(path) = &self.log {
            return draft
                .import_log(meant, path, (&self.table, &self.logger))
                .map(|shown| remark(shared.say(&shown)));
        }
        let filled = if self.no_log {
            draft.set_curve_aside(meant)
        } else if self.lost {
            draft.withdraw(&position, &reason).map(|told| remark(shared.say(&told)))
        } else if self.retest {
            draft.retest(&stage, self.tag.as_deref(), &reason)
        } else {
            draft.enter(
                &Typed { stage, position, uid: String::new(), question, value, reason, round },
                None,
            )
        };
        filled.map_err(Error::input)
    }
}
