//! The lab's known-good tag, which shows that the rig works before a sampled tag is blamed.

use super::Sitting;
use crate::base::check::{Check, CheckKind, Subject};
use crate::base::error::Result;
use crate::base::outcome::{Outcome, Verdict};
use crate::base::text::{label, text};
use crate::bench::check::{self, Tag, uhf_range};
use crate::bench::prompt::Action;
use crate::bench::{Attempted, Bench, CheckError, plain};
use crate::config::suite::{Stage, StageKind, Standard};
use crate::journal::Event;
use crate::rules::checks::UhfTest;

/// What the reference tag must do beyond reading and writing, because sampled tags are yet to.
#[derive(Debug, Clone, Copy, Default)]
pub struct Demands {
    pub timing: bool,
    pub range: bool,
    /// Only once a tag has fallen short of it, since a pass shows that the rig works.
    pub at_a_distance: Option<UhfTest>,
}

impl Demands {
    pub fn cover(self, stage: &Stage) -> bool {
        (self.timing || stage.kind != StageKind::Timing)
            && (self.range || stage.kind != StageKind::Range)
    }
}

impl Sitting<'_> {
    /// With nobody to ask, the tag on the reader will have to do.
    pub(super) fn ask_for_reference(self, bench: &mut Bench) {
        let text = match bench.is_uhf() {
            true => text!(
                "Put the lab's reference tag close to the antenna, alone (a sound tag that is not in the sample), then press Enter."
            ),
            false => text!(
                "Put the lab's reference tag on the reader, with no spacer (a sound tag that is not in the sample), then press Enter."
            ),
        };
        bench.close_the_gap();
        bench.prompter.have(Action::PlaceReference, text);
    }

    /// Opens the tag on the reader, if it may serve as the reference.
    fn open_reference<'b>(self, bench: &'b mut Bench) -> Attempted<Tag<'b>>
    where
        Self: 'b,
    {
        let tag = Tag::open(bench, self.journal, self.options)?;
        let Some(uid) = tag.id else {
            return Err(CheckError::Rig(text!(
                "an inspection knows tags by their UIDs, and the reader gives no serial number"
            )));
        };
        if self.journal.record().evidence.is_sampled(uid) {
            return Err(CheckError::Swapped(text!(
                "tag {uid} is in the sample, so it cannot be the reference",
                uid
            )));
        }
        if let Some(named) = tag.bench.facts.reference.filter(|&named| named != uid) {
            return Err(CheckError::Swapped(text!(
                "the rig's reference tag is {named}, and this is {uid}",
                named,
                uid
            )));
        }
        if !self.journal.record().references.contains(&uid) {
            self.journal.log(Event::ReferenceShown { uid })?;
        }
        Ok(tag)
    }

    /// Records whether the rig works with the reference tag, which is on the reader unless the
    /// operator has erred. If it does not, the bench is down.
    pub(super) fn prove_rig(self, bench: &mut Bench, demands: Demands) -> Result<()> {
        let mut tried = self.try_rig(bench, demands);
        for _ in 0..2 {
            if let Err(CheckError::Swapped(why) | CheckError::Unresponsive(why)) = &tried {
                bench.prompter.warn(why.clone());
                self.ask_for_reference(bench);
                tried = self.try_rig(bench, demands);
            }
        }
        let outcome = match tried {
            Ok(()) => Outcome::new(Verdict::Pass, text!("the rig works with the reference tag")),
            Err(CheckError::Interrupted) => return Ok(()),
            Err(CheckError::Storage(error)) => return Err(error),
            Err(
                CheckError::Rig(why)
                | CheckError::Unresponsive(why)
                | CheckError::Swapped(why)
                | CheckError::Unable(why),
            ) => {
                let message = text!("the rig is not shown to work: {why}", why = &why);
                bench.down = Some(why);
                Outcome::inconclusive(message)
            }
        };
        self.record_rig(bench, outcome)
    }

    pub(super) fn record_rig(self, bench: &mut Bench, outcome: Outcome) -> Result<()> {
        plain::take_stock(bench, self.journal, bench.down.is_some())?;
        let id = format!("{}.rig", self.suite.name);
        let check = Check {
            kind: CheckKind::Rig,
            id: &id,
            title: label!("Rig, with the reference tag"),
            clause: if self.suite.standard == Standard::Db31 {
                "DB31/T365.1 8"
            } else {
                self.suite.standard.name()
            },
            rulings: &[],
        };
        self.journal.log(Event::Checked(check.result(Subject::Bench(bench.index), None, outcome)))
    }

    fn try_rig(self, bench: &mut Bench, demands: Demands) -> Attempted<()> {
        bench.down = bench
            .down
            .take()
            .or_else(|| check::modbus::distrust(&self.journal.record(), bench.index));
        let mut tag = self.open_reference(bench)?;
        let require = |outcome: Outcome| match outcome.verdict {
            Verdict::Pass => Ok(()),
            _ => Err(CheckError::Rig(text!(
                "with the reference tag, {found}",
                found = outcome.message
            ))),
        };
        let memory = tag.memory.clone();
        require(self.prove_intact(&mut tag, &memory)?)?;
        if let Some(trial) = demands.at_a_distance {
            require(uhf_range::check(&mut tag, trial, &self.suite.uhf_range)?)?;
        }
        if demands.timing {
            require(check::timing::check(&mut tag, &self.suite.timing)?)?;
        }
        match demands.range.then(|| check::range::check_reference(&mut tag, &self.suite.range)) {
            // What keeps the reference from being measured will keep every tag from it.
            None | Some(Err(CheckError::Unable(_))) => Ok(()),
            Some(outcome) => require(outcome?),
        }
    }
}
