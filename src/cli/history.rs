use std::collections::BTreeMap;

use clap::Args;
use serde_json::{Value, json};

use super::output::{columns, print, print_json};
use super::{Exit, Shared};
use crate::app::supplier;
use crate::base::error::Result;
use crate::base::text::{Text, text};
use crate::journal::{Store, Stored};
use crate::report::View;
use crate::sampling::switching::Standing;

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

type Standings = BTreeMap<String, (String, BTreeMap<String, Standing>)>;

impl History {
    pub(super) fn execute(self, shared: &Shared) -> Result<Exit> {
        let (mut runs, mut rows, mut suppliers) = (Vec::new(), Vec::new(), Standings::new());
        if let Some(store) = Store::open(&shared.out)? {
            let names = self
                .supplier
                .as_ref()
                .map_or_else(|| store.runs(), |name| store.runs_of_supplier(name))?;
            for name in &names[names.len().saturating_sub(self.last)..] {
                let stored = store.load(name)?;
                let view = View::of(&stored);
                runs.push(to_json(shared, &view));
                rows.push(row(shared, &view));
                note_supplier(&store, &stored, &mut suppliers)?;
            }
        }
        suppliers.retain(|_, (_, classes)| !classes.is_empty());
        if shared.json {
            let class = |(class, standing): (&String, &Standing)| {
                json!({
                    "class": class, "next": next(*standing).en(),
                    "score": standing.score(), "qualifies_for_reduced": standing.qualifies_for_reduced(),
                })
            };
            let supplier = |(name, classes): &(String, BTreeMap<_, _>)| json!({ "supplier": name, "classes": classes.iter().map(class).collect::<Value>() });
            let suppliers: Value = suppliers.values().map(supplier).collect();
            print_json(&json!({ "runs": runs, "suppliers": suppliers }));
        } else if rows.is_empty() {
            print(
                shared.say(&text!("There are no runs in {folder}.", folder = shared.out.display())),
            );
        } else {
            let headings = [text!("Run"), text!("What"), text!("Verdict"), text!("Needs")];
            rows.insert(0, headings.iter().map(|heading| shared.say(heading)).collect());
            print(columns(&rows));
            suppliers.values().for_each(|(name, classes)| {
                print(format!("\n{}", shared.say(&standing_of(name, classes))))
            });
        }
        Ok(Exit::Pass)
    }
}

fn note_supplier(store: &Store, stored: &Stored, suppliers: &mut Standings) -> Result<()> {
    if let Some(name) = stored.record.setup.lot.as_ref().and_then(|lot| lot.supplier.as_ref())
        && let key = crate::journal::search_key(name)
        && !suppliers.contains_key(&key)
    {
        suppliers.insert(key, (name.clone(), supplier::history(store, name)?.standings));
    }
    Ok(())
}

fn next(standing: Standing) -> Text {
    standing
        .severity(standing == Standing::Reduced)
        .map_or_else(|| text!("discontinued"), |severity| severity.word())
}

fn standing_of(supplier: &str, classes: &BTreeMap<String, Standing>) -> Text {
    let class = |(name, standing): (&String, &Standing)| {
        let score = standing.score().map(|score| text!("switching score {score}", score));
        let consent =
            standing.qualifies_for_reduced().then(|| text!("reduced needs --severity reduced"));
        let state = Text::list([next(*standing)].into_iter().chain(score).chain(consent));
        text!("class {name} {state}", name, state)
    };
    text!(
        "Next lot of {supplier}: {classes}",
        supplier,
        classes = Text::clauses(classes.iter().map(class))
    )
}

fn row(shared: &Shared, view: &View<'_>) -> Vec<String> {
    let setup = &view.record.setup;
    let mut what = match &setup.lot {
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
        None => setup.suites.iter().map(|suite| Text::verbatim(&suite.name)).collect::<Vec<_>>(),
    };
    what.extend(view.record.simulated.then(|| text!("SIMULATED")));
    let first = view.remaining.first().map(|(item, why)| text!("{item}: {why}", item, why));
    let more = (view.remaining.len() > 1)
        .then(|| text!("and {more} more", more = view.remaining.len() - 1));
    let shown = [
        Text::verbatim(&setup.run),
        Text::list(what),
        view.conclusion().word,
        Text::clauses(first.into_iter().chain(more)),
    ];
    shown.iter().map(|cell| shared.say(cell)).collect()
}

fn to_json(shared: &Shared, view: &View<'_>) -> Value {
    let setup = &view.record.setup;
    let remaining = view
        .remaining
        .iter()
        .map(|(item, needs)| json!({ "item": shared.say(item), "needs": shared.say(needs) }));
    json!({
        "run": setup.run,
        "started": setup.started,
        "verdict": view.verdict,
        "simulated": view.record.simulated,
        "suites": setup.suites.iter().map(|suite| &*suite.name).collect::<Value>(),
        "lot": setup.lot.as_ref().map(|lot| json!({
            "id": lot.id, "supplier": lot.supplier, "size": lot.size,
            "resubmitted": lot.resubmitted, "earlier_draws": lot.earlier_draws,
        })),
        "remaining": remaining.collect::<Value>(),
    })
}
