//! This check shows that a tag is written and read correctly 10,000 times (DB31/T365.1 4.11, ruling D25).

mod cycler;
mod last_write;
mod retries;

use self::cycler::{Cycler, WrongBit};
pub use self::last_write::LastWrite;
use self::retries::TooManyRetries;
use super::Tag;
use crate::base::check::Subject;
use crate::base::outcome::{Limit, Measurement, Outcome, Verdict};
use crate::base::text::{Text, text};
use crate::bench::{BenchResult, CheckError};
use crate::config::suite::EnduranceParameters;
use crate::journal::Checkpoint;
use crate::rules::measurement::{CYCLES, FIRST_FAILING_CYCLE};

/// How the test ended.
pub enum Finding {
    Judged(Box<Outcome>),
    /// Only the reference tag can show whether these retries fail the tag.
    TooManyRetries(TooManyRetries),
}

/// Runs the test on a single tag, where there is no reference tag.
pub fn check(
    tag: &mut Tag<'_>,
    endurance: &EnduranceParameters,
    subject: Subject,
) -> BenchResult<Outcome> {
    Ok(match run(tag, endurance, subject, &LastWrite::default())? {
        Finding::Judged(outcome) => *outcome,
        Finding::TooManyRetries(retries) => retries.without_a_reference(),
    })
}

/// Runs the test, or continues it from its last checkpoint.
pub fn run(
    tag: &mut Tag<'_>,
    endurance: &EnduranceParameters,
    subject: Subject,
    last_write: &LastWrite,
) -> BenchResult<Finding> {
    tag.bench.ask_permission_to_wear()?;
    let earlier = tag.journal.record().last_checkpoint(subject);
    let required = endurance.cycles.0;
    let start = earlier.unwrap_or_default();
    // Damage from before a crash still counts, although the tag has been restored since then.
    if let Some((byte, bits)) = tag.restored_damage.filter(|_| earlier.is_some()) {
        let damage = WrongBit { byte, bit: bits.trailing_zeros(), is_neighbour: true };
        return Ok(Finding::Judged(judge(start, required, Some(damage)).into()));
    }
    // A resumed test keeps its scratch bytes. Otherwise a worn block would be avoided as if it were locked.
    let earlier_scratch = start.scratch.map(|(start, end)| start as usize..end as usize);
    tag.writable = earlier_scratch.filter(|scratch| scratch.end <= tag.memory.user.len());
    let (mut cells, mut too_many_retries) = (0..0, None);
    let mut outcome = tag.with_scratch(|tag, scratch| {
        let mut cycler = Cycler::new(tag, scratch, start);
        let defect = cycler.run(required, subject)?;
        cells = cycler.cells.clone();
        too_many_retries = (defect.is_none() && cycler.has_too_many_retries(required))
            .then_some(TooManyRetries { reached: cycler.reached, required });
        Ok(too_many_retries.map_or_else(
            || judge(cycler.reached, required, defect),
            TooManyRetries::without_a_reference,
        ))
    })?;
    if let Some(retries) = too_many_retries {
        return Ok(Finding::TooManyRetries(retries));
    }
    if outcome.verdict == Verdict::Pass {
        outcome = last_write.check(tag, cells, outcome)?;
    }
    if outcome.verdict == Verdict::Fail && tag.confirm_identity().is_ok() {
        super::give_up_restoring(tag.journal, tag.id)?;
    }
    Ok(Finding::Judged(outcome.into()))
}

/// Returns an error unless the tag makes these cycles with no retry. It stops at the first one.
pub fn require_no_retries(tag: &mut Tag<'_>, cycles: u32) -> BenchResult<()> {
    let tested = tag.with_scratch(|tag, scratch| {
        let is_clean = Cycler::new(tag, scratch, Checkpoint::default()).needs_no_retry(cycles)?;
        Ok(Outcome::new(Verdict::pass_if(is_clean), Text::default()))
    })?;
    if tested.verdict == Verdict::Pass {
        return Ok(());
    }
    Err(CheckError::Unresponsive(text!(
        "writes need retries too; check the antenna, and look for interference near it"
    )))
}

fn judge(reached: Checkpoint, required: u32, defect: Option<WrongBit>) -> Outcome {
    let cycles = reached.cycles;
    let mut measurements = vec![
        Measurement::new(CYCLES, cycles.min(required - u32::from(defect.is_some())), "cycles")
            .within(Limit::at_least(required.into())),
    ];
    measurements.extend(retries::measurements(reached, required));
    let Some(WrongBit { byte, bit, is_neighbour }) = defect else {
        let message = if cycles == 1 {
            text!("1 cycle written and read back correctly")
        } else {
            text!("{cycles} cycles written and read back correctly", cycles)
        };
        return Outcome::measured(measurements, message);
    };
    let (cycle, byte) = (cycles + 1, byte as u32 + 1);
    measurements.extend(
        [(FIRST_FAILING_CYCLE, cycle), ("failing_byte", byte), ("failing_bit", bit)]
            .map(|(name, value)| Measurement::new(name, value, "")),
    );
    let message = if is_neighbour {
        text!(
            "by cycle {cycle}, bit {bit} of byte {byte} had changed, though it was not written",
            cycle,
            bit,
            byte
        )
    } else {
        text!(
            "in cycle {cycle}, bit {bit} of byte {byte} did not store the value that was written",
            cycle,
            bit,
            byte
        )
    };
    Outcome::measured(measurements, message)
}
