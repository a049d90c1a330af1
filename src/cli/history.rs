//! This module is the `history` command. It lists the stored runs and the switching state of each supplier.

use std::collections::BTreeMap;

use clap::Args;
use serde_json::{Value, json};

use super::output::{format_columns, print, print_error, print_json};
use super::{Exit, SharedOptions};
use crate::app::history::{self, StoreCheck, describe_next_lot, next_severity};
use crate::base::error::{Error, Result};
use crate::base::outcome::Verdict;
use crate::base::text::{Text, text};
use crate::report::{self, RunSummary, RunView};
use crate::sampling::switching::SwitchingState;

/// List past runs, what each still needs, and how strictly each supplier will be inspected
#[derive(Debug, Args)]
#[command(after_help = "\
Examples:
  tagproof history
  tagproof history --supplier \"Example Tags\" --last 100
  tagproof history --check                            has any record been altered?
  tagproof history --reference --save charts.html     is the rig stable?")]
pub struct HistoryArgs {
    /// List only this supplier's lots
    #[arg(long, value_name = "NAME")]
    supplier: Option<String>,
    /// How many of the latest runs to list
    #[arg(long, value_name = "N", default_value_t = 50)]
    last: usize,
    /// Read every row of every run again, and exit with 1 if any run is altered or damaged
    #[arg(long)]
    check: bool,
    #[command(flatten)]
    stability: super::stability::StabilityArgs,
}

impl HistoryArgs {
    pub(super) fn execute(self, shared: &SharedOptions) -> Result<Exit> {
        if self.stability.reference {
            return self.stability.execute(shared);
        }
        let json_and_row = |summary: &RunSummary, unfinished: Option<&RunView<'_>>| {
            (to_json(shared, summary, unfinished), table_row(shared, summary, unfinished))
        };
        let checked = self.check.then(|| history::check_all(&shared.out)).transpose()?;
        let mut history =
            history::list(&shared.out, self.supplier.as_deref(), self.last, json_and_row)?;
        let (runs, mut rows): (Vec<_>, Vec<_>) = history.runs.into_iter().unzip();
        let is_clean = checked.as_ref().map(StoreCheck::is_clean);
        if let Some(checked) = checked {
            (history.altered, history.unreadable) = (checked.altered, checked.unreadable);
        }
        let altered = history.altered;
        for (_, finding) in &altered {
            print_error(&Error::input(finding.clone()), shared.lang());
        }
        for (run, error) in &history.unreadable {
            if altered.iter().all(|(name, _)| name != run) {
                print_error(error, shared.lang());
            }
        }
        if shared.json {
            let class_json = |(class, state): (&String, &SwitchingState)| {
                json!({
                    "class": class, "next": next_severity(*state).en(),
                    "score": state.score(), "qualifies_for_reduced": state.qualifies_for_reduced(),
                })
            };
            let supplier_json = |(name, classes): &(String, BTreeMap<_, _>)| {
                let classes: Value = classes.iter().map(class_json).collect();
                json!({ "supplier": name, "classes": classes })
            };
            let suppliers: Value = history.suppliers.iter().map(supplier_json).collect();
            let unreadable = history
                .unreadable
                .iter()
                .map(|(run, error)| json!({ "run": run, "why": error.to_string() }));
            let altered = altered
                .iter()
                .map(|(run, why)| json!({ "run": run, "why": shared.translate(why) }));
            print_json(&json!({
                "runs": runs, "suppliers": suppliers,
                "unreadable": unreadable.collect::<Value>(), "altered": altered.collect::<Value>(),
            }));
        } else if !rows.is_empty() {
            let headings = [text!("Run"), text!("What"), text!("Verdict"), text!("Needs")];
            rows.insert(0, headings.iter().map(|heading| shared.translate(heading)).collect());
            print(format_columns(&rows));
            for (name, classes) in &history.suppliers {
                print(format!("\n{}", shared.translate(&describe_next_lot(name, classes))));
            }
        } else if history.unreadable.is_empty() {
            print(shared.translate(&text!(
                "There are no runs in {folder}.",
                folder = shared.out.display()
            )));
        }
        if is_clean == Some(true) && !shared.json {
            print(format!("\n{}", shared.translate(&text!("No run has been altered."))));
        }
        Ok(Verdict::pass_if(is_clean != Some(false)).into())
    }
}

fn table_row(
    shared: &SharedOptions,
    summary: &RunSummary,
    unfinished: Option<&RunView<'_>>,
) -> Vec<String> {
    let mut description = match &summary.lot {
        Some(lot) => {
            let names = lot.id.iter().chain(&lot.supplier).map(Text::verbatim);
            let drawn_before = (!lot.earlier_draws.is_empty()).then(|| text!("drawn before"));
            let resubmitted = lot.resubmitted.then(|| text!("resubmitted"));
            [text!("lot of {size}", size = lot.size)]
                .into_iter()
                .chain(names)
                .chain(resubmitted.or(drawn_before))
                .collect()
        }
        None => summary.suites.iter().map(Text::verbatim).collect::<Vec<_>>(),
    };
    if summary.is_simulated {
        description.push(text!("SIMULATED"));
    }
    let restore = summary.alteration.as_ref().map(|_| text!("restore a backup"));
    let needs = restore.or(unfinished.map(describe_remaining_tasks));
    let needs = needs.or(history::describe_todays_differences(summary)).unwrap_or_default();
    let cells =
        [Text::verbatim(&summary.run), Text::list(description), summary.word.clone(), needs];
    cells.iter().map(|cell| shared.translate(cell)).collect()
}

/// Describes the first task that is ready, and says how many other tasks remain.
fn describe_remaining_tasks(view: &RunView<'_>) -> Text {
    let first = view.agenda.ready().first().map(|task| task.summary());
    let more = (view.agenda.tasks.len() > 1)
        .then(|| text!("and {more} more", more = view.agenda.tasks.len() - 1));
    Text::clauses(first.into_iter().chain(more))
}

fn to_json(
    shared: &SharedOptions,
    summary: &RunSummary,
    unfinished: Option<&RunView<'_>>,
) -> Value {
    json!({
        "run": summary.run,
        "started": summary.started,
        "verdict": summary.verdict,
        "altered": summary.alteration.is_some(),
        "simulated": summary.is_simulated,
        "suites": summary.suites,
        "lot": summary.lot.as_ref().map(|lot| json!({
            "id": lot.id, "supplier": lot.supplier, "size": lot.size,
            "resubmitted": lot.resubmitted, "earlier_draws": lot.earlier_draws,
        })),
        "todays_differences": summary.todays_differences.iter().map(|text| shared.translate(text)).collect::<Value>(),
        "remaining": unfinished.map_or(json!([]), |view| report::remaining_json(view, shared.lang())),
    })
}
