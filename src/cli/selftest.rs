use clap::Args;
use indicatif::ProgressBar;
use serde_json::{Value, json};

use super::output::{columns, print, print_json};
use super::{Exit, Shared};
use crate::app::selftest::faults::{self, Trial};
use crate::app::selftest::lots::{self, Kind};
use crate::base::error::Result;
use crate::base::outcome::Verdict;
use crate::sim::fault::{CATALOGUE, Effect};

/// So that a bare `selftest` says the same every time.
const SEED: u64 = 1;

/// Show that the checks catch every simulated fault, and pass sound devices
#[derive(Debug, Args)]
#[command(after_help = "\
Examples:
  tagproof selftest
  tagproof selftest --list
  tagproof selftest --lots 200                        whole inspections, by a tired operator")]
pub struct Selftest {
    /// List the faults, and run nothing
    #[arg(long)]
    list: bool,
    /// Inspect so many small random lots, with faults and slips, and compare each verdict with the truth
    #[arg(long, value_name = "N", conflicts_with = "list", value_parser = clap::value_parser!(u32).range(1..=10_000_000))]
    lots: Option<u32>,
    /// Keep those runs in the store, for `history` and `report` to show
    #[arg(long, requires = "lots")]
    keep: bool,
}

impl Selftest {
    pub(super) fn execute(self, shared: &Shared) -> Result<Exit> {
        if self.list {
            list(shared);
            return Ok(Exit::Pass);
        }
        if let Some(count) = self.lots {
            return inspect_lots(shared, count, self.keep);
        }
        let bar = ProgressBar::new(0);
        let tested = faults::run(shared.seed.unwrap_or(SEED), |total| {
            bar.set_length(total as u64);
            bar.inc(1);
        })?;
        bar.finish_and_clear();
        let problems = tested.trials.iter().filter(|trial| trial.problem.is_some()).count();
        let verdict = Verdict::pass_if(problems == 0 && tested.untripped.is_empty());
        if shared.json {
            let trials = |is_wanted: fn(&Trial) -> bool| -> Value {
                let trial = |t: &Trial| json!({ "name": t.name, "caught_by": caught_by(t), "problem": t.problem });
                tested.trials.iter().filter(|trial| is_wanted(trial)).map(trial).collect()
            };
            print_json(&json!({
                "verdict": verdict, "simulated": true,
                "faults": trials(Trial::is_as_listed), "sound": trials(|trial| trial.fault.is_none()),
                "under_iso": trials(|trial| trial.fault.is_some() && !trial.is_as_listed()),
                "untripped": tested.untripped,
            }));
        } else {
            print(columns(&tested.trials.iter().map(row).collect::<Vec<_>>()));
            tested.untripped.iter().for_each(|id| print(format!("PROBLEM  no fault trips {id}")));
            let (faults, untripped) = (CATALOGUE.len(), tested.untripped.len());
            print(format!(
                "\n{faults} simulated faults, {problems} problems, {untripped} checks that no fault trips"
            ));
        }
        Ok(verdict.into())
    }
}

fn inspect_lots(shared: &Shared, count: u32, keep: bool) -> Result<Exit> {
    let bar = ProgressBar::new(count.into());
    let summary =
        lots::run(shared.seed.unwrap_or(SEED), count, keep.then_some(&shared.out), || bar.inc(1))?;
    bar.finish_and_clear();
    let [accepted, rejected, inconclusive] = [Verdict::Pass, Verdict::Fail, Verdict::Inconclusive]
        .map(|verdict| summary.lots_with(verdict));
    let [wrong, stuck, altered] =
        [Kind::Wrong, Kind::Stuck, Kind::Altered].map(|kind| summary.problems_of(kind));
    let verdict = Verdict::pass_if(summary.problems.is_empty());
    if shared.json {
        print_json(&json!({
            "verdict": verdict, "simulated": true, "lots": count,
            "accepted": accepted, "rejected": rejected, "inconclusive": inconclusive,
            "wrong": wrong, "stuck": stuck, "altered": altered,
            "slips": summary.slips, "problems": summary.problems,
        }));
        return Ok(verdict.into());
    }
    for problem in &summary.problems {
        print(format!(
            "PROBLEM  {}: {}; see it with --lots 1 --seed {}",
            name(problem.kind),
            problem.what,
            problem.seed
        ));
    }
    let slips: Vec<String> =
        summary.slips.iter().map(|(slip, count)| format!("{count} {}", name(slip))).collect();
    print(format!("Slips: {}", slips.join(", ")));
    print(format!(
        "{count} simulated lots: {accepted} accepted, {rejected} rejected, {inconclusive} inconclusive"
    ));
    print(format!("{wrong} wrong, {stuck} stuck, {altered} with a tag left altered"));
    Ok(verdict.into())
}

/// As JSON spells it.
fn name(word: impl serde::Serialize) -> String {
    json!(word).as_str().unwrap_or_default().to_owned()
}

fn caught_by(trial: &Trial) -> Vec<&str> {
    match trial.fault.map(|fault| fault.effect) {
        Some(Effect::Stops(id) | Effect::Deviates(id)) if trial.problem.is_none() => vec![id],
        _ => trial.found.failed.iter().map(String::as_str).collect(),
    }
}

fn row(trial: &Trial) -> Vec<String> {
    let checks = caught_by(trial).join(", ");
    let (mark, what) = match (&trial.problem, trial.fault.map(|fault| fault.effect)) {
        (Some(problem), _) => ("PROBLEM", format!("{problem} [{checks}]")),
        (None, Some(Effect::Fails(_))) => ("ok", format!("caught by {checks}")),
        (None, Some(Effect::Stops(_))) => {
            ("ok", format!("inconclusive at {checks}; nothing failed"))
        }
        (None, Some(Effect::Deviates(_))) => {
            ("ok", format!("a deviation at {checks}; nothing failed"))
        }
        (None, _) => ("ok", "passes".to_owned()),
    };
    vec![mark.to_owned(), trial.name.clone(), what]
}

fn list(shared: &Shared) {
    if shared.json {
        let entries = CATALOGUE.iter().map(|listing| {
            let check = listing.effect.check();
            json!({ "name": listing.name, "part": listing.part, "cause": listing.cause, "check": check })
        });
        return print_json(&entries.collect());
    }
    print(columns(
        &CATALOGUE
            .iter()
            .map(|e| vec![e.name.to_owned(), name(e.part), e.cause.to_owned()])
            .collect::<Vec<_>>(),
    ));
}
