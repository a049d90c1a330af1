use clap::Args;
use indicatif::ProgressBar;
use serde_json::{Value, json};

use super::output::{columns, print, print_json};
use super::{Exit, Shared};
use crate::app::selftest::faults::{self, Trial};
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
  tagproof selftest --list")]
pub struct Selftest {
    /// List the faults, and run nothing
    #[arg(long)]
    list: bool,
}

impl Selftest {
    pub(super) fn execute(self, shared: &Shared) -> Result<Exit> {
        if self.list {
            list(shared);
            return Ok(Exit::Pass);
        }
        let bar = ProgressBar::new(0);
        let tested = faults::run(shared.seed.unwrap_or(SEED), |total| {
            bar.set_length(total as u64);
            bar.inc(1);
        })?;
        bar.finish_and_clear();
        let problems = tested.trials.iter().filter(|trial| trial.problem.is_some()).count();
        let verdict = Verdict::of(problems == 0 && tested.untripped.is_empty());
        if shared.json {
            let trials = |faulty: bool| -> Value {
                let trial = |t: &Trial| json!({ "name": t.name, "caught_by": caught_by(t), "problem": t.problem });
                tested
                    .trials
                    .iter()
                    .filter(|trial| trial.fault.is_some() == faulty)
                    .map(trial)
                    .collect()
            };
            print_json(&json!({
                "verdict": verdict, "simulated": true,
                "faults": trials(true), "sound": trials(false), "untripped": tested.untripped,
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

fn caught_by(trial: &Trial) -> Vec<&str> {
    match trial.fault.map(|fault| fault.effect) {
        Some(Effect::Stops(id)) if trial.problem.is_none() => vec![id],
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
    let part = |part| json!(part).as_str().unwrap_or_default().to_owned();
    print(columns(
        &CATALOGUE
            .iter()
            .map(|e| vec![e.name.to_owned(), part(e.part), e.cause.to_owned()])
            .collect::<Vec<_>>(),
    ));
}
