//! This module decides whether a lot's lock test can be done, before the operator is asked for any tag.

use crate::base::outcome::Outcome;
use crate::base::text::text;
use crate::bench::Bench;
use crate::bench::check::lock;
use crate::bench::prompt::Confirmation;
use crate::config::Permission;

/// Whether the lock test is done, and on which bench.
pub(super) enum LockTestPlan<'b> {
    /// The test is done on the one bench in this slice.
    On(&'b mut [Bench]),
    /// The test is left out, and every tag gets this outcome. The report then lists the clause as not
    /// tested.
    LeftOut(Box<Outcome>),
    /// The operator did not answer the question about permission.
    Unanswered,
}

/// Chooses the bench for the lock test, and asks for permission. The test has few tags, so the first
/// bench that can lock a block tests them all.
pub(super) fn plan_lock_test(benches: &mut [Bench]) -> LockTestPlan<'_> {
    let can_lock = |bench: &Bench| bench.reader.can_lock();
    let working = benches.iter().position(|bench| can_lock(bench) && bench.fault.is_none());
    let Some(index) = working.or_else(|| benches.iter().position(can_lock)) else {
        return LockTestPlan::LeftOut(Box::new(lock::skipped_as_unsupported()));
    };
    let bench = &mut benches[index];
    if !bench.allows(Permission::Lock) {
        let question = text!(
            "The lock test permanently locks one spare block on each tag that the endurance test will wear out. Do you want to run the lock test? (y/n)"
        );
        match bench.prompter.confirm(Confirmation::Permit(Permission::Lock), question) {
            Some(true) => bench.settings.allowed.push(Permission::Lock),
            Some(false) => {
                return LockTestPlan::LeftOut(Box::new(lock::skipped_without_permission()));
            }
            None => return LockTestPlan::Unanswered,
        }
    }
    LockTestPlan::On(&mut benches[index..=index])
}
