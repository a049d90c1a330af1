//! This module is the `plan` command. It prints sampling plans, the expected duration and the pick list,
//! and it starts no run.

use clap::Args;
use serde_json::{Value, json};

use super::inspect::LotArgs;
use super::output::{format_columns, print, print_json, print_stderr};
use super::{Exit, SharedOptions};
use crate::app::start::{DrawnLot, SamplingOptions};
use crate::app::{rigs, start};
use crate::base::error::{Error, Result};
use crate::base::tag::TagId;
use crate::base::text::{Text, text};
use crate::config::suite::{Class, Suite};
use crate::journal::{ClassPlan, Lot, Store};
use crate::report;
use crate::rules::forecast::Forecast;
use crate::rules::plan::LotContents;
use crate::sampling::{self, Aql, Level, Severity};

/// Print a sampling plan, the expected duration, and the tags to pick
#[derive(Debug, Args)]
#[command(after_help = "\
Examples:
  tagproof plan --lot-size 1200 --aql 1.0             one plan of GB/T 2828.1
  tagproof plan list.xlsx --seed 7                    Table 12's plans, and the pick list
  tagproof plan --lot-size 1200 --rig rig.toml        the plans, and the hours needed on this rig")]
pub struct PlanArgs {
    #[command(flatten)]
    lot: LotArgs,
    /// Print only the plan for this AQL, from 0.010 to 10
    #[arg(long, value_name = "PERCENT", value_parser = Aql::read)]
    aql: Option<Aql>,
    /// The inspection level: S-1 to S-4, I, II or III [default: II]
    #[arg(long, value_parser = Level::read)]
    level: Option<Level>,
}

impl PlanArgs {
    pub(super) fn execute(self, shared: &SharedOptions) -> Result<Exit> {
        let request = SamplingOptions::from(self.lot);
        let delivery = request
            .delivery()?
            .ok_or_else(|| Error::input(text!("give the lot's packing list, or --lot-size")))?;
        let default_level = Level::read("II").map_err(Error::input)?;
        let level = self.level.unwrap_or(default_level);
        if let Some(aql) = self.aql {
            let severity = request.severity.unwrap_or(Severity::Normal);
            print_single_plan(
                shared,
                sampling::Plan::single(delivery.size(), level, aql, severity),
            );
        } else if level != default_level {
            return Err(Error::input(text!(
                "--level needs --aql; to change the level of one class, use for example --set class.B.level=III"
            )));
        } else {
            let (job, store) = (shared.job(Default::default()), Store::open(&shared.out)?);
            let (DrawnLot { suite, lot, warnings }, seed) =
                (request.draw(&job, store.as_ref(), &delivery, true)?, job.seed);
            warnings.iter().for_each(|warning| print_stderr(shared.translate(warning)));
            let rig = rigs::for_forecast(&job.rigs, &shared.out, &suite)?;
            let forecast = Forecast::for_lot(&suite, &lot, &rig);
            if shared.json {
                print_json(&to_json(&suite, &lot, &delivery, seed, &forecast))
            } else {
                print_plans(shared, &suite, &lot);
                print(shared.translate(&forecast.describe(&rig)) + "\n");
                print_pick_list(shared, &lot, seed, rig.reader.tray_size())
            }
        }
        Ok(Exit::Pass)
    }
}

fn print_single_plan(shared: &SharedOptions, plan: sampling::Plan) {
    let sampling::Plan { letter, n, ac, re } = plan;
    if shared.json {
        return print_json(&json!(plan));
    }
    let sentence = text!(
        "Code letter {letter}: inspect {n}; accept with {ac} nonconforming or fewer (Ac), reject with {re} (Re).",
        letter,
        n,
        ac,
        re
    );
    print(shared.translate(&sentence));
}

fn to_json(
    suite: &Suite,
    lot: &Lot,
    delivery: &LotContents,
    seed: u64,
    forecast: &Forecast,
) -> Value {
    let class_json = |(class, planned): (&Class, &ClassPlan)| {
        let plan = planned.plan;
        json!({
            "class": class.name, "level": class.level, "aql": class.aql, "severity": planned.severity,
            "letter": plan.letter, "n": plan.n, "ac": plan.ac, "re": plan.re,
        })
    };
    let classes = |further| -> Value {
        suite
            .classes
            .iter()
            .zip(&lot.classes)
            .filter(|(class, _)| class.further == further)
            .map(class_json)
            .collect()
    };
    let positions: Value = lot.draw.iter().map(|drawn| drawn.position).collect();
    let mut plan = json!({
        "size": lot.size, "seed": seed, "classes": classes(false), "requirements": classes(true),
        "positions": positions, "effort": report::effort_json(&forecast.effort),
        "hands_on_seconds": forecast.effort.hands_on().as_secs(), "elapsed_seconds": forecast.elapsed().as_secs(),
    });
    if let LotContents::Listed(_) = delivery {
        plan["draw"] = lot.draw.iter().map(|drawn| json!(drawn.id)).collect();
    }
    plan
}

fn print_plans(shared: &SharedOptions, suite: &Suite, lot: &Lot) {
    let translate = |text: Text| shared.translate(&text);
    let headings = [
        text!("Level"),
        Text::verbatim("AQL"),
        text!("Severity"),
        text!("Code letter"),
        text!("Sample"),
    ]
    .map(translate);
    let mut rows =
        vec![[&[String::new()], &headings[..], &["Ac".to_owned(), "Re".to_owned()]].concat()];
    for (class, ClassPlan { severity, plan, .. }) in suite.classes.iter().zip(&lot.classes) {
        let aql =
            class.aql.map_or_else(|| translate(text!("all must pass")), |aql| aql.to_string());
        let text_cells = [
            translate(class.heading()),
            class.level.to_string(),
            aql,
            translate(severity.word()),
            plan.letter.to_string(),
        ];
        rows.push(
            [&text_cells[..], &[plan.n, plan.ac, plan.re].map(|count| count.to_string())].concat(),
        );
    }
    print(translate(text!("A lot of {size} tags", size = lot.size)));
    print(format_columns(&rows) + "\n");
}

fn print_pick_list(shared: &SharedOptions, lot: &Lot, seed: u64, tray_size: usize) {
    let translate = |text: Text| shared.translate(&text);
    print(translate(text!(
        "Pick these {count} tags. To inspect the same ones, pass --seed {seed}.",
        count = lot.draw.len(),
        seed
    )));
    let has_trays = tray_size > 1;
    let headings = [
        Some(translate(text!("Position"))),
        Some(translate(text!("Draw order"))),
        has_trays.then(|| translate(text!("Tray"))),
        lot.manifest.as_ref().map(|_| TagId::column_heading(lot.draw[0].id).to_owned()),
    ];
    let rows = start::pick_list(lot, tray_size).into_iter().map(|pick| {
        let tray = has_trays.then(|| pick.tray.to_string());
        [
            Some(pick.position.to_string()),
            Some(pick.order.to_string()),
            tray,
            pick.uid.map(String::from),
        ]
    });
    let rows = [headings].into_iter().chain(rows).map(|row| row.into_iter().flatten().collect());
    print(format_columns(&rows.collect::<Vec<_>>()));
}
