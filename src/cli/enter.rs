use std::path::PathBuf;

use clap::Args;

use super::output::{print_raw, remark};
use super::{Exit, Shared, sitting};
use crate::app::sitting as session;
use crate::base::error::{Error, Result};
use crate::base::text::text;
use crate::engine::lot::amend::{COLUMNS, Draft, Typed};
use crate::engine::lot::{self, Inspection};
use crate::engine::plain;
use crate::input::TableOptions;
use crate::journal::Journal;
use crate::journal::{Event, Record};
use crate::report::{self, csv};

/// Make, import or correct an operator's entries in an inspection
#[derive(Debug, Args)]
#[command(after_help = "\
Examples:
  tagproof enter --template > entries.csv             the entries that are still missing
  tagproof enter --from entries.csv
  tagproof enter --stage size --tag 17 --field diameter --value 30.1 --reason \"misread\"")]
pub struct Enter {
    /// [default: the latest]
    run: Option<String>,
    #[command(flatten)]
    source: Source,
    /// The tag's position or UID, for an entry about one tag
    #[arg(long, requires = "stage")]
    tag: Option<String>,
    /// Needed where the stage has several
    #[arg(long, requires = "stage")]
    field: Option<String>,
    #[arg(long, requires = "stage", allow_hyphen_values = true)]
    value: Option<String>,
    /// Why the value replaces an earlier one; both stay on record
    #[arg(long, requires = "stage")]
    reason: Option<String>,
    #[command(flatten)]
    table: TableOptions,
}

#[derive(Debug, Args)]
#[group(required = true, multiple = false)]
struct Source {
    /// Print a CSV sheet of the missing entries, to fill in
    #[arg(long)]
    template: bool,
    /// Import a CSV or XLSX sheet
    #[arg(long, value_name = "FILE")]
    from: Option<PathBuf>,
    /// The stage of a single entry
    #[arg(long, requires = "value")]
    stage: Option<String>,
}

impl Enter {
    pub(super) fn execute(self, shared: &Shared) -> Result<Exit> {
        let (store, run) = shared.stored_run(self.run.as_deref())?;
        if self.source.template {
            print_raw(template(shared, &store.load(&run)?.record)?);
            return Ok(Exit::Pass);
        }
        let journal = Journal::reopen(store, &run)?;
        let record = journal.record().clone();
        let (suite, now) =
            (record.setup.suites[0].clone(), session::calendar_of(&record).calendar());
        let mut draft = Draft::new(record, now);
        if let Some(path) = &self.source.from {
            draft.import(path, &self.table)?;
        } else {
            let [stage, position, field, value, reason] =
                [self.source.stage, self.tag, self.field, self.value, self.reason]
                    .map(Option::unwrap_or_default);
            draft
                .add(&Typed { stage, position, uid: String::new(), field, value, reason }, None)
                .map_err(Error::Input)?;
        }
        remark(shared.say(&text!("New entries: {count}", count = draft.entries.len())));
        draft.entries.into_iter().try_for_each(|entry| journal.log(Event::Entered(entry)))?;
        let options = plain::format_options(&suite)?;
        suite.stages.iter().try_for_each(|stage| lot::rejudge(&journal, stage, &options))?;
        sitting::present(shared, &report::issue(&journal, shared.lang, None)?);
        Ok(Exit::Pass)
    }
}

fn template(shared: &Shared, record: &Record) -> Result<String> {
    let inspection = Inspection::of(record)
        .ok_or_else(|| Error::input("this run is not the inspection of a lot"))?;
    let mut rows =
        vec![COLUMNS.iter().map(|names| names[0]).chain(["hint"]).map(str::to_owned).collect()];
    for stage in &inspection.suite.stages {
        rows.extend(inspection.unfilled(stage).into_iter().map(|blank| {
            let uid = blank.position.and_then(|position| record.uid_at(position)).map(String::from);
            vec![
                csv::cell(&stage.name),
                blank.position.map_or_else(String::new, |position| position.to_string()),
                csv::cell(&uid.unwrap_or_default()),
                csv::cell(blank.field.name()),
                String::new(),
                String::new(),
                csv::cell(&shared.say(&blank.field.hint(stage))),
            ]
        }));
    }
    Ok(csv::table(rows))
}
