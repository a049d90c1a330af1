//! Whether a lot's lock test can be made, found out before anyone puts a tag down for it.

use crate::base::outcome::Outcome;
use crate::base::text::text;
use crate::bench::Bench;
use crate::bench::check::lock;
use crate::bench::prompt::Confirmation;
use crate::config::Permission;

pub(super) enum Locking<'b> {
    On(&'b mut [Bench]),
    /// With the outcome for every tag. The report then names the clause as not tested.
    LeftOut(Box<Outcome>),
    Unanswered,
}

/// The first bench that can lock a block does them all, as the tags are few.
pub(super) fn benches_for(benches: &mut [Bench]) -> Locking<'_> {
    let able = |bench: &Bench| bench.reader.can_lock();
    let working = benches.iter().position(|bench| able(bench) && bench.down.is_none());
    let Some(index) = working.or_else(|| benches.iter().position(able)) else {
        return Locking::LeftOut(Box::new(lock::beyond_the_reader()));
    };
    let bench = &mut benches[index];
    if !bench.allows(Permission::Lock) {
        let question = text!(
            "The lock test locks one spare block for good, on the tags that endurance will wear out. Make it? (y/n)"
        );
        match bench.prompter.confirm(Confirmation::Permit(Permission::Lock), question) {
            Some(true) => bench.facts.allowed.push(Permission::Lock),
            Some(false) => return Locking::LeftOut(Box::new(lock::not_allowed())),
            None => return Locking::Unanswered,
        }
    }
    Locking::On(&mut benches[index..=index])
}
