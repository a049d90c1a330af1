//! This module is the `selftest` command, which tests tagproof's own checks against the simulator.

mod risk;
mod validation;

use clap::Args;
use indicatif::ProgressBar;
use serde_json::{Value, json};

use super::output::{format_columns, print, print_json};
use super::save::SaveOption;
use super::{Exit, SharedOptions};
use crate::app::selftest::faults::{self, FaultCase, FaultTestReport};
use crate::app::selftest::lots::{self, ProblemKind};
use crate::app::selftest::risk::DEFAULT_LOTS_PER_POINT;
use crate::base::error::Result;
use crate::base::outcome::Verdict;
use crate::base::text::Text;
use crate::sim::fault::CATALOGUE;

/// The seed is fixed unless `--seed` is given, so that `selftest` prints the same result every time.
const DEFAULT_SEED: u64 = 1;

/// Show that the checks catch every simulated fault, and that good devices pass them
#[derive(Debug, Args)]
#[command(after_help = "\
Examples:
  tagproof selftest
  tagproof selftest --list
  tagproof selftest --save validation.html            a validation record to sign
  tagproof selftest --lots 200                        whole inspections, with operator mistakes
  tagproof selftest --risk                            how often bad lots are said to conform")]
#[command(mut_arg("save", |save| save.conflicts_with_all(["list", "keep"]).help("Test the faults and measure the risk, and save a validation record as a new HTML file; --lots then gives the number of lots for each point. With --risk, save only its chart, as a new SVG file")))]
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
        let seed = shared.seed.unwrap_or(DEFAULT_SEED);
        let lots_per_point = self.lots.unwrap_or(DEFAULT_LOTS_PER_POINT);
        if self.risk {
            return risk::measure(shared, seed, lots_per_point, &self.save);
        }
        if self.save.is_given() {
            return validation::validate(shared, seed, lots_per_point, &self.save);
        }
        if let Some(count) = self.lots {
            return inspect_lots(shared, count, self.keep);
        }
        let tested = test_faults(seed)?;
        if shared.json {
            print_json(&faults_json(&tested));
        } else {
            print_faults(&tested);
        }
        Ok(tested.verdict().into())
    }
}

fn test_faults(seed: u64) -> Result<FaultTestReport> {
    let bar = ProgressBar::new(0);
    let tested = faults::run(seed, |total| {
        bar.set_length(total as u64);
        bar.inc(1);
    });
    bar.finish_and_clear();
    tested
}

fn faults_json(tested: &FaultTestReport) -> Value {
    let to_json = |case: &FaultCase| {
        let problem = case.problem.as_ref().map(Text::en);
        json!({ "name": case.name, "caught_by": case.caught_by(), "problem": problem })
    };
    let cases = |is_wanted: fn(&FaultCase) -> bool| -> Value {
        tested.cases.iter().filter(|case| is_wanted(case)).map(to_json).collect()
    };
    json!({
        "verdict": tested.verdict(), "simulated": true,
        "faults": cases(FaultCase::is_main_case), "sound": cases(|case| case.fault.is_none()),
        "under_iso": cases(|case| case.fault.is_some() && !case.is_main_case()),
        "untripped": tested.never_triggered,
    })
}

fn print_faults(tested: &FaultTestReport) {
    let row = |case: &FaultCase| {
        let status = if case.problem.is_some() { "PROBLEM" } else { "ok" };
        vec![status.to_owned(), case.name.clone(), case.describe().en().to_owned()]
    };
    print(format_columns(&tested.cases.iter().map(row).collect::<Vec<_>>()));
    for id in &tested.never_triggered {
        print(format!("PROBLEM  no fault triggers the check {id}"));
    }
    let problems = tested.cases.iter().filter(|case| case.problem.is_some()).count();
    let (faults, untripped) = (CATALOGUE.len(), tested.never_triggered.len());
    print(format!(
        "\nSimulated faults: {faults}. Problems: {problems}. Checks that no fault triggers: {untripped}."
    ));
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
