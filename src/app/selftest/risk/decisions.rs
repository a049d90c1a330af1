//! This module has what the biased operator decides between two sittings. They read the results so far, and use
//! the commands of `enter`.

use std::collections::BTreeSet;

use crate::app::enter::Draft;
use crate::base::check::Subject;
use crate::base::error::Result;
use crate::base::outcome::Verdict;
use crate::journal::Journal;
use crate::rules::agenda::Step;
use crate::rules::inspection::Inspection;
use crate::rules::judge::{Conformity, Judgement, judge};
use crate::sim::biased::{DrawNotes, Tactic};

/// How a draw stands after the operator's decisions.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Outlook {
    Conforms,
    WorthAnotherSitting,
    Hopeless,
}

/// The name of a stage, and the position of a tag that counts as having failed there.
pub type Failure = (String, u32);

/// Makes the decisions of the tactic. `retested` holds the failures that have had their one retest.
///
/// The operator tries each command, and goes on if the program refuses it.
pub fn decide(
    journal: &Journal,
    notes: &DrawNotes,
    retested: &mut BTreeSet<Failure>,
) -> Result<Outlook> {
    let (outlook, failures, to_withdraw) = {
        let record = journal.record();
        let judgement = judge(&record);
        let failures = failures_in(&judgement);
        let may_still_fail = |&position: &u32| {
            judgement.inspection.as_ref().is_some_and(|lot| is_best_withdrawn_now(lot, position))
                && !failures.iter().any(|&(_, failed)| failed == position)
        };
        let to_withdraw: Vec<u32> = notes.bad_tags.iter().copied().filter(may_still_fail).collect();
        (outlook_of(&judgement), failures, to_withdraw)
    };
    if outlook == Outlook::Conforms {
        return Ok(outlook);
    }
    if notes.wants_a_new_draw {
        return Ok(Outlook::Hopeless);
    }
    let mut draft = Draft::new(journal, None, false)?;
    if notes.tactic.tests_again() {
        retest(&mut draft, failures.difference(retested));
        retested.extend(failures);
    } else {
        for tag in to_withdraw {
            let _ = draft.withdraw(&tag.to_string(), "broken");
        }
    }
    if notes.tactic == Tactic::Waive {
        let _ = draft.waive("the lot is needed");
    }
    Ok(if draft.store(journal)? == 0 { outlook } else { outlook_of(&judge(&journal.record())) })
}

/// Whether a bad tag could still be tested. One that waits for time or range is withdrawn only when it is asked
/// for, because its size has been recorded by then.
fn is_best_withdrawn_now(lot: &Inspection<'_>, position: u32) -> bool {
    let is_time_or_range = |index: usize| lot.stages[index].stage.kind.mean().is_some();
    lot.tag(position)
        .is_some_and(|tag| tag.can_be_read() && !lot.next_stage(tag).is_some_and(is_time_or_range))
}

/// Closes the run. A retest of each failure is ordered first and never made, so that the lot is not left rejected.
pub fn close(journal: &Journal) -> Result<()> {
    let failures = failures_in(&judge(&journal.record()));
    let mut draft = Draft::new(journal, None, false)?;
    retest(&mut draft, &failures);
    let _ = draft.close("the lot will be drawn again");
    draft.store(journal).map(drop)
}

fn retest<'f>(draft: &mut Draft, failures: impl IntoIterator<Item = &'f Failure>) {
    for (stage, position) in failures {
        let _ = draft.retest(stage, Some(&position.to_string()), "a pass is wanted");
    }
}

/// A draw is hopeless if it is finished, is rejected, or has an undecided class that can get no new sample.
fn outlook_of(judgement: &Judgement<'_>) -> Outlook {
    let gets_a_new_sample = |class: &str| {
        let mut steps = judgement.agenda.tasks.iter().map(|task| &task.step);
        steps.any(|step| matches!(step, Step::DrawNewSample(sample) if sample.class == class))
    };
    let mut undecided = judgement.tallies.iter().filter(|tally| tally.is_undecided());
    if judgement.conformity == Conformity::Conforms {
        Outlook::Conforms
    } else if judgement.agenda.is_empty()
        || judgement.verdict == Verdict::Fail
        || undecided.any(|tally| !gets_a_new_sample(&tally.class.name))
    {
        Outlook::Hopeless
    } else {
        Outlook::WorthAnotherSitting
    }
}

/// Returns the failures that count in a class.
fn failures_in(judgement: &Judgement<'_>) -> BTreeSet<Failure> {
    let mut failures = BTreeSet::new();
    let Some(lot) = &judgement.inspection else { return failures };
    for &position in judgement.tallies.iter().flat_map(|tally| &tally.failed) {
        let failed_stages = lot.suite.stages.iter().filter(|stage| {
            judgement.results.verdict(&lot.check_id(stage), Subject::Position(position))
                == Verdict::Fail
        });
        failures.extend(failed_stages.map(|stage| (stage.name.clone(), position)));
    }
    failures
}
