//! One sweep through the tags that wait for a stage. The operator puts down any of them, on any
//! reader; it is known by its identity, tested and signalled, with no key press.
//!
//! A tag can pass on a tray, or on the spacer of the range limit, where there is less power for it.
//! It can fail only alone on the antenna, so the sweep ends there, with whatever is left.

mod alone;
mod arrival;
mod pool;
mod spacer;
mod trays;

use std::collections::BTreeSet;
use std::sync::{Arc, Mutex};

use self::pool::Pool;
use super::{Ended, Sitting};
use crate::base::clock::milliseconds;
use crate::base::error::Result;
use crate::base::outcome::{Outcome, Verdict};
use crate::base::sync::lock;
use crate::base::text::{Text, text};
use crate::bench::check::Tag;
use crate::bench::prompt::Notice;
use crate::bench::{Attempted, Bench, CheckError, plain};
use crate::config::suite::{Stage, StageKind};

/// What a sweep does with each tag.
pub(super) trait Test: Sync {
    fn stage(&self) -> Option<&Arc<Stage>> {
        None
    }

    fn is_of_kind(&self, kind: StageKind) -> bool {
        self.stage().is_some_and(|stage| stage.kind == kind)
    }

    /// Asked before each tag is tested. `company` is the tray that it lies on, or the tag itself.
    fn admit(&self, _: &mut Bench, _position: u32, _company: &[u32]) -> Result<Admission> {
        Ok(Admission::Test)
    }

    /// These may have lain on the antenna before the sweep began, so the operator must vouch for them.
    fn found_lying(&self, _positions: &[u32]) -> Result<()> {
        Ok(())
    }

    /// The operator says that the tag did not have the exposure.
    fn left_behind(&self, _position: u32) -> Result<()> {
        Ok(())
    }

    fn test(&self, tag: &mut Tag<'_>, position: u32) -> Attempted<Outcome>;

    /// The tag is still on the reader, unless this is a trial at the limit.
    fn record(&self, bench: &mut Bench, position: u32, outcome: Outcome) -> Result<()>;
}

pub(super) enum Admission {
    Test,
    Skip,
    EndTheSweep(Ended),
}

/// The ways in which a tag is put down.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
enum Way {
    OnATray,
    OnTheSpacer,
    Alone,
}

pub(super) struct Sweep<'a> {
    sitting: Sitting<'a>,
    title: Text,
    test: &'a dyn Test,
    /// What these tags go on to while they are down, in order.
    pub further: Vec<(&'a dyn Test, &'a BTreeSet<u32>)>,
    /// Those for which a trial at the range limit is not enough.
    pub need_a_distance: BTreeSet<u32>,
    /// Whoever needs both this and the record takes this first.
    pool: Mutex<Pool>,
}

impl<'a> Sweep<'a> {
    pub fn new(sitting: Sitting<'a>, title: Text, test: &'a dyn Test, tags: &[u32]) -> Self {
        let pool = Mutex::new(Pool::from_tags(tags));
        Self { sitting, title, test, further: Vec::new(), need_a_distance: BTreeSet::new(), pool }
    }

    pub fn work_through(&self, benches: &mut [Bench]) -> Result<Ended> {
        let working =
            |benches: &[Bench]| benches.iter().filter(|bench| bench.down.is_none()).count();
        loop {
            let before = working(benches);
            plain::on_each(benches, |bench| self.work_at(bench))?;
            // A bench that goes down puts its tag back, perhaps after the others have finished.
            if working(benches) == before {
                let pool = lock(&self.pool);
                let unfinished = pool.left().next().is_some() || pool.has_set_aside;
                return Ok(pool.ended.unwrap_or(if unfinished {
                    Ended::PutOff
                } else {
                    Ended::Advanced
                }));
            }
        }
    }

    fn work_at(&self, bench: &mut Bench) -> Result<()> {
        if bench.down.is_some() {
            return Ok(());
        }
        let mut antenna = self.first_look(bench)?;
        self.by_trays(bench, &mut antenna)?;
        self.over_the_spacer(bench, &mut antenna)?;
        self.one_by_one(bench, &mut antenna)?;
        match bench.down.clone() {
            Some(why) => self.sitting.record_rig(bench, CheckError::Rig(why).into_outcome()?),
            None => Ok(()),
        }
    }

    fn goes_on(&self, bench: &Bench) -> bool {
        let mut pool = lock(&self.pool);
        if self.sitting.is_called_away() {
            pool.ended.get_or_insert(Ended::LookAgain);
        }
        bench.down.is_none() && !bench.prompter.is_stopping() && pool.ended.is_none()
    }

    fn suits(&self, way: Way, pool: &Pool, position: u32) -> bool {
        match way {
            Way::Alone => true,
            _ if pool.alone.contains(&position) => false,
            Way::OnTheSpacer => {
                !self.test.is_of_kind(StageKind::Range) || !self.need_a_distance.contains(&position)
            }
            // One that has time or range to come is put down alone anyway, and that serves for all.
            Way::OnATray => {
                self.further_for(position).next().is_none()
                    && self.sitting.journal.record().evidence.id_at(position).is_some()
            }
        }
    }

    fn further_for(&self, position: u32) -> impl Iterator<Item = &'a dyn Test> {
        self.further.iter().filter(move |(_, tags)| tags.contains(&position)).map(|&(test, _)| test)
    }

    /// False if the tag is not to be tested after all.
    fn admit(&self, bench: &mut Bench, position: u32, company: &[u32]) -> Result<bool> {
        let admission = self.test.admit(bench, position, company)?;
        if let Admission::EndTheSweep(ended) = admission {
            lock(&self.pool).ended = Some(ended);
        }
        Ok(matches!(admission, Admission::Test))
    }

    /// Opens the tag, makes sure that it is the right one, and does the work.
    fn attempt(
        &self,
        bench: &mut Bench,
        position: u32,
        work: impl FnOnce(&mut Tag<'_>) -> Attempted<Outcome>,
    ) -> Attempted<Outcome> {
        let (journal, began) = (self.sitting.journal, bench.reader.wire().time_spent_waiting());
        let tested = Tag::open(bench, journal, self.sitting.options).and_then(|mut tag| {
            let id = tag.id.ok_or_else(|| {
                CheckError::Unable(text!("the reader gives no serial number for the tag"))
            })?;
            let is_the_right_one = {
                let record = journal.record();
                let is_unknown = || {
                    record.evidence.position_of(id).is_none() && !record.references.contains(&id)
                };
                record
                    .evidence
                    .id_at(position)
                    .map_or_else(is_unknown, |expected| id.names().any(|name| name == expected))
            };
            match is_the_right_one {
                true => work(&mut tag),
                false => Err(CheckError::Swapped(text!(
                    "another tag took the place of tag {position}",
                    position
                ))),
            }
        });
        let spent = milliseconds(bench.reader.wire().time_spent_waiting() - began).round() / 1000.0;
        journal.meter().count(|effort| effort.reader_seconds += spent);
        tested
    }

    /// On a tray or on the spacer. Anything but a pass is no finding, and is not recorded.
    fn try_for_a_pass(
        &self,
        bench: &mut Bench,
        position: u32,
        work: impl FnOnce(&mut Tag<'_>) -> Attempted<Outcome>,
    ) -> Result<Option<Outcome>> {
        match self.attempt(bench, position, work) {
            Err(CheckError::Storage(error)) => return Err(error),
            Err(CheckError::Rig(fault)) => bench.down = Some(fault),
            Ok(outcome) if outcome.verdict == Verdict::Pass => return Ok(Some(outcome)),
            _ => {}
        }
        Ok(None)
    }

    fn store(
        &self,
        bench: &mut Bench,
        test: &dyn Test,
        position: u32,
        outcome: Outcome,
    ) -> Result<()> {
        let verdict = outcome.verdict;
        plain::take_stock(bench, self.sitting.journal, verdict > Verdict::Pass)?;
        test.record(bench, position, outcome)?;
        bench.prompter.tell(&Notice::Tested { stage: test.stage().cloned(), position, verdict });
        Ok(())
    }

    /// Tells the operator what one tag has shown, and so that it can be taken off.
    fn signal(&self, bench: &mut Bench, position: u32, found: &[Outcome]) {
        let verdict = Verdict::overall(found.iter().map(|outcome| outcome.verdict));
        let worst = found.iter().filter(|outcome| outcome.verdict == verdict);
        let message = Text::clauses(worst.map(|outcome| &outcome.message));
        let text = text!(
            "Tag {position}: {verdict}: {message}",
            position,
            verdict = verdict.word(),
            message
        );
        bench.prompter.tell(&Notice::TakeOff { verdict, text });
    }

    /// So that the tag, which may still lie there, is not taken for the next in turn.
    fn remember_if_unenrolled(&self, bench: &Bench, position: u32) {
        let mut pool = lock(&self.pool);
        let evidence = &self.sitting.journal.record().evidence;
        if let [id] = bench.last_seen[..]
            && evidence.id_at(position).is_none()
            && evidence.position_of(id).is_none()
        {
            pool.unenrolled.insert(id, position);
        }
    }
}
