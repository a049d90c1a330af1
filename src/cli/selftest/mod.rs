//! This module is the `selftest` command, which tests tagproof's own checks against the simulator.

mod risk;

use clap::Args;
use indicatif::ProgressBar;
use serde_json::{Value, json};

use super::output::{format_columns, print, print_json};
use super::save::SaveOption;
use super::{Exit, SharedOptions};
use crate::app::selftest::faults::{self, FaultCase};
use crate::app::selftest::lots::{self, ProblemKind};
use crate::app::selftest::risk::DEFAULT_LOTS_PER_POINT;
use crate::base::error::Result;
use crate::base::outcome::Verdict;
use crate::sim::fault::{CATALOGUE, ExpectedEffect};

/// The seed is fixed unless `--seed` is given, so that `selftest` prints the same result every time.
const DEFAULT_SEED: u64 = 1;

/// Show that the checks catch every simulated fault, and that good devices pass them
#[derive(Debug, Args)]
#[command(after_help = "\
Examples:
  tagproof selftest
  tagproof selftest --list
  tagproof selftest --lots 200                        whole inspections, with operator mistakes
  tagproof selftest --risk                            how often bad lots are said to conform")]
#[command(mut_arg("save", |save| save.requires("risk").help("Save the chart of --risk as a new SVG file with this name, instead of in the out folder")))]
pub struct SelftestArgs {
    /// List the faults, and run nothing
    #[arg(long)]
    list: bool,
    /// Inspect N small random lots with faults and operator mistakes, and check that each verdict is
    /// correct
    #[arg(long, value_name = "N", conflicts_with = "list", value_parser = clap::value_parser!(u32).range(1..=10_000_000))]
    lots: Option<u32>,
    /// Keep the runs of --lots in the store, so that `history` and `report` can show them
    #[arg(long, requires = "lots", conflicts_with = "risk")]
    keep: bool,
    /// Measure how often bad lots are said to conform, when the operator wants them to pass; --lots then
    /// gives the number of lots for each point
    #[arg(long, conflicts_with = "list")]
    risk: bool,
    #[command(flatten)]
    save: SaveOption,
}

impl SelftestArgs {
    pub(super) fn execute(self, shared: &SharedOptions) -> Result<Exit> {
        if self.list {
            list_faults(shared);
            return Ok(Exit::Pass);
        }
        if self.risk {
            let lots = self.lots.unwrap_or(DEFAULT_LOTS_PER_POINT);
            return risk::measure(shared, shared.seed.unwrap_or(DEFAULT_SEED), lots, &self.save);
        }
        if let Some(count) = self.lots {
            return inspect_lots(shared, count, self.keep);
        }
        let bar = ProgressBar::new(0);
        let tested = faults::run(shared.seed.unwrap_or(DEFAULT_SEED), |total| {
            bar.set_length(total as u64);
            bar.inc(1);
        })?;
        bar.finish_and_clear();
        let problems = tested.cases.iter().filter(|trial| trial.problem.is_some()).count();
        let verdict = Verdict::pass_if(problems == 0 && tested.never_triggered.is_empty());
        if shared.json {
            let trials = |is_wanted: fn(&FaultCase) -> bool| -> Value {
                let to_json = |trial: &FaultCase| json!({ "name": trial.name, "caught_by": caught_by(trial), "problem": trial.problem });
                tested.cases.iter().filter(|trial| is_wanted(trial)).map(to_json).collect()
            };
            print_json(&json!({
                "verdict": verdict, "simulated": true,
                "faults": trials(FaultCase::is_main_case), "sound": trials(|trial| trial.fault.is_none()),
                "under_iso": trials(|trial| trial.fault.is_some() && !trial.is_main_case()),
                "untripped": tested.never_triggered,
            }));
        } else {
            print(format_columns(&tested.cases.iter().map(table_row).collect::<Vec<_>>()));
            tested
                .never_triggered
                .iter()
                .for_each(|id| print(format!("PROBLEM  no fault triggers the check {id}")));
            let (faults, untripped) = (CATALOGUE.len(), tested.never_triggered.len());
            print(format!(
                "\nSimulated faults: {faults}. Problems: {problems}. Checks that no fault triggers: {untripped}."
            ));
        }
        Ok(verdict.into())
    }
}

fn inspect_lots(shared: &SharedOptions, count: u32, keep: bool) -> Result<Exit> {
    let bar = ProgressBar::new(count.into());
    let summary =
        lots::run(shared.seed.unwrap_or(DEFAULT_SEED), count, keep.then_some(&shared.out), || {
            bar.inc(1)
        })?;
    bar.finish_and_clear();
    let [accepted, rejected, inconclusive] = [Verdict::Pass, Verdict::Fail, Verdict::Inconclusive]
        .map(|verdict| summary.lots_with(verdict));
    let [wrong, stuck, altered] = [ProblemKind::Wrong, ProblemKind::Stuck, ProblemKind::Altered]
        .map(|kind| summary.problems_of(kind));
    let verdict = Verdict::pass_if(summary.problems.is_empty());
    if shared.json {
        print_json(&json!({
            "verdict": verdict, "simulated": true, "lots": count,
            "accepted": accepted, "rejected": rejected, "inconclusive": inconclusive,
            "conforming": summary.conforming, "with_new_sample": summary.with_new_sample, "full_size": summary.full_size,
            "wrong": wrong, "stuck": stuck, "altered": altered,
            "slips": summary.slips, "problems": summary.problems,
        }));
        return Ok(verdict.into());
    }
    for problem in &summary.problems {
        print(format!(
            "PROBLEM  {}: {}; to reproduce it, use --lots 1 --seed {}",
            json_name(problem.kind),
            problem.what,
            problem.seed
        ));
    }
    let mistakes: Vec<String> =
        summary.slips.iter().map(|(kind, count)| format!("{count} {}", json_name(kind))).collect();
    let mistakes = if mistakes.is_empty() { "none".to_owned() } else { mistakes.join(", ") };
    print(format!("Operator mistakes: {mistakes}"));
    print(format!(
        "Simulated lots: {count} ({accepted} accepted, {rejected} rejected, {inconclusive} inconclusive)"
    ));
    print(format!(
        "Said to conform: {}. With a new sample: {}. At full size: {}.",
        summary.conforming, summary.with_new_sample, summary.full_size
    ));
    print(format!(
        "Problems: {wrong} judged wrongly, {stuck} could not be finished, {altered} with a tag not restored"
    ));
    Ok(verdict.into())
}

/// Returns the name that an enum variant has in JSON output.
fn json_name(variant: impl serde::Serialize) -> String {
    json!(variant).as_str().unwrap_or_default().to_owned()
}

/// Returns the ids of the checks that detected the fault.
fn caught_by(trial: &FaultCase) -> Vec<&str> {
    match trial.fault.map(|fault| fault.effect) {
        Some(ExpectedEffect::Inconclusive(id) | ExpectedEffect::Deviates(id))
            if trial.problem.is_none() =>
        {
            vec![id]
        }
        _ => trial.results.failed.iter().map(String::as_str).collect(),
    }
}

fn table_row(trial: &FaultCase) -> Vec<String> {
    let checks = caught_by(trial).join(", ");
    let (status, description) = match (&trial.problem, trial.fault.map(|fault| fault.effect)) {
        (Some(problem), _) => ("PROBLEM", format!("{problem} [{checks}]")),
        (None, Some(ExpectedEffect::Fails(_))) => ("ok", format!("caught by {checks}")),
        (None, Some(ExpectedEffect::Inconclusive(_))) => {
            ("ok", format!("inconclusive at {checks}; nothing failed"))
        }
        (None, Some(ExpectedEffect::Deviates(_))) => {
            ("ok", format!("a deviation at {checks}; nothing failed"))
        }
        (None, _) => ("ok", "passes".to_owned()),
    };
    vec![status.to_owned(), trial.name.clone(), description]
}

fn list_faults(shared: &SharedOptions) {
    if shared.json {
        let entries = CATALOGUE.iter().map(|listing| {
            let check = listing.effect.check();
            json!({ "name": listing.name, "part": listing.part, "cause": listing.cause, "check": check })
        });
        return print_json(&entries.collect());
    }
    print(format_columns(
        &CATALOGUE
            .iter()
            .map(|fault| vec![fault.name.to_owned(), json_name(fault.part), fault.cause.to_owned()])
            .collect::<Vec<_>>(),
    ));
}
