use std::collections::BTreeMap;

use clap::Args;
use serde_json::{Value, json};

use super::output::{columns, complain, print, print_json};
use super::{Exit, Shared};
use crate::app::history::{self, next, state_of};
use crate::base::error::Result;
use crate::base::text::{Text, text};
use crate::report::{self, RunSummary, View};
use crate::sampling::switching::SwitchingState;

/// List past runs, what each still needs, and where each supplier stands
#[derive(Debug, Args)]
#[command(after_help = "\
Examples:
  tagproof history
  tagproof history --supplier \"Example Tags\" --last 100")]
pub struct History {
    /// Only this supplier's lots
    #[arg(long, value_name = "NAME")]
    supplier: Option<String>,
    /// How many of the latest runs to list
    #[arg(long, value_name = "N", default_value_t = 50)]
    last: usize,
}

impl History {
    pub(super) fn execute(self, shared: &Shared) -> Result<Exit> {
        let sum_up = |summary: &RunSummary, unfinished: Option<&View<'_>>| {
            (to_json(shared, summary, unfinished), row(shared, summary, unfinished))
        };
        let history = history::list(&shared.out, self.supplier.as_deref(), self.last, sum_up)?;
        let (runs, mut rows): (Vec<_>, Vec<_>) = history.runs.into_iter().unzip();
        history.unreadable.iter().for_each(|(_, error)| complain(error, shared.lang()));
        if shared.json {
            let class = |(class, standing): (&String, &SwitchingState)| {
                json!({
                    "class": class, "next": next(*standing).en(),
                    "score": standing.score(), "qualifies_for_reduced": standing.qualifies_for_reduced(),
                })
            };
            let supplier = |(name, classes): &(String, BTreeMap<_, _>)| json!({ "supplier": name, "classes": classes.iter().map(class).collect::<Value>() });
            let suppliers: Value = history.suppliers.iter().map(supplier).collect();
            let unreadable = history
                .unreadable
                .iter()
                .map(|(run, error)| json!({ "run": run, "why": error.to_string() }));
            print_json(
                &json!({ "runs": runs, "suppliers": suppliers, "unreadable": unreadable.collect::<Value>() }),
            );
        } else if !rows.is_empty() {
            let headings = [text!("Run"), text!("What"), text!("Verdict"), text!("Needs")];
            rows.insert(0, headings.iter().map(|heading| shared.say(heading)).collect());
            print(columns(&rows));
            for (name, classes) in &history.suppliers {
                print(format!("\n{}", shared.say(&state_of(name, classes))));
            }
        } else if history.unreadable.is_empty() {
            print(
                shared.say(&text!("There are no runs in {folder}.", folder = shared.out.display())),
            );
        }
        Ok(Exit::Pass)
    }
}

fn row(shared: &Shared, summary: &RunSummary, unfinished: Option<&View<'_>>) -> Vec<String> {
    let mut what = match &summary.lot {
        Some(lot) => {
            let names = lot.id.iter().chain(&lot.supplier).map(Text::verbatim);
            let again = (!lot.earlier_draws.is_empty()).then(|| text!("drawn before"));
            let resubmitted = lot.resubmitted.then(|| text!("resubmitted"));
            [text!("lot of {size}", size = lot.size)]
                .into_iter()
                .chain(names)
                .chain(resubmitted.or(again))
                .collect()
        }
        None => summary.suites.iter().map(Text::verbatim).collect::<Vec<_>>(),
    };
    what.extend(summary.is_simulated.then(|| text!("SIMULATED")));
    let needs = unfinished.map(needs).unwrap_or_default();
    let shown = [Text::verbatim(&summary.run), Text::list(what), summary.word.clone(), needs];
    shown.iter().map(|cell| shared.say(cell)).collect()
}

fn needs(view: &View<'_>) -> Text {
    let first = view.agenda.ready().first().map(|item| item.summary());
    let more = (view.agenda.items.len() > 1)
        .then(|| text!("and {more} more", more = view.agenda.items.len() - 1));
    Text::clauses(first.into_iter().chain(more))
}

fn to_json(shared: &Shared, summary: &RunSummary, unfinished: Option<&View<'_>>) -> Value {
    json!({
        "run": summary.run,
        "started": summary.started,
        "verdict": summary.verdict,
        "simulated": summary.is_simulated,
        "suites": summary.suites,
        "lot": summary.lot.as_ref().map(|lot| json!({
            "id": lot.id, "supplier": lot.supplier, "size": lot.size,
            "resubmitted": lot.resubmitted, "earlier_draws": lot.earlier_draws,
        })),
        "remaining": unfinished.map_or(json!([]), |view| report::remaining_json(view, shared.lang())),
    })
}
