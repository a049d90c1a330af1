//! One pass over the tray. The operator puts down any tag, on any reader; it is known by its
//! identity, tested and signalled, with no key press.

mod arrival;
mod pool;

use std::sync::Mutex;

use self::arrival::Arrival;
use self::pool::Pool;
use super::reference::Demands;
use super::{Ended, Sitting};
use crate::base::error::Result;
use crate::base::outcome::{Outcome, Verdict};
use crate::base::sync::lock;
use crate::base::text::{Text, text};
use crate::engine::bench::Bench;
use crate::engine::check::{Attempted, Tag, Trouble};
use crate::engine::plain;
use crate::engine::prompt::{Act, Matter, Notice};

/// More than this is no slip of the hand, but something like a second tag near the antenna.
const MOST_SWAPS_IN_A_ROW: u32 = 5;
/// What keeps so many tags in a row from being tested will keep the rest from it.
const MOST_SET_ASIDE_IN_A_ROW: u32 = 3;

/// What a pass does with each tag.
pub(super) trait Test: Sync {
    /// Whether a tag that nobody knows may be the one that was asked for.
    fn enrols(&self) -> bool {
        false
    }

    fn follows_an_exposure(&self) -> bool {
        false
    }

    /// Asked as each tag arrives.
    fn admit(&self, _: &mut Bench, _position: u32) -> Result<Admission> {
        Ok(Admission::Test)
    }

    /// The operator says that the tag did not have the exposure.
    fn left_behind(&self, _position: u32) -> Result<()> {
        Ok(())
    }

    fn test(&self, tag: &mut Tag<'_>, position: u32) -> Attempted<Outcome>;

    /// The tag is still on the reader.
    fn record(&self, bench: &mut Bench, position: u32, outcome: Outcome) -> Result<()>;
}

pub(super) enum Admission {
    Test,
    Skip,
    EndThePass(Ended),
}

pub(super) struct Tray<'a> {
    sitting: Sitting<'a>,
    title: Text,
    test: &'a dyn Test,
    pool: Mutex<Pool>,
}

impl<'a> Tray<'a> {
    pub fn new(sitting: Sitting<'a>, title: Text, test: &'a dyn Test, tags: &[u32]) -> Self {
        Self { sitting, title, test, pool: Mutex::new(Pool::of(tags)) }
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
        let (mut antenna, mut swaps_in_a_row, mut set_aside_in_a_row) =
            (self.first_look(bench), 0, 0);
        while bench.down.is_none()
            && !bench.desk.is_stopping()
            && swaps_in_a_row < MOST_SWAPS_IN_A_ROW
            && set_aside_in_a_row < MOST_SET_ASIDE_IN_A_ROW
        {
            let Some(suggested) = lock(&self.pool).suggest(bench.desk.serves_every_bench()) else {
                break;
            };
            let arrival = self.await_tag(bench, suggested, &mut antenna);
            bench.desk.close();
            lock(&self.pool).withdraw_suggestion(suggested);
            let (position, was_seen) = match arrival? {
                Arrival::Tag(position) => (position, true),
                Arrival::Silent(position) => (position, false),
                Arrival::NotNeeded => continue,
                Arrival::Nothing => break,
            };
            let tested = match self.test.admit(bench, position)? {
                Admission::Test if was_seen => self.test_fairly(bench, position),
                Admission::Test => self.blame(bench, position),
                Admission::Skip => continue,
                Admission::EndThePass(ended) => {
                    lock(&self.pool).ended = Some(ended);
                    break;
                }
            };
            swaps_in_a_row =
                if matches!(tested, Err(Trouble::Swapped(_))) { swaps_in_a_row + 1 } else { 0 };
            set_aside_in_a_row =
                if matches!(tested, Err(Trouble::Unable(_))) { set_aside_in_a_row + 1 } else { 0 };
            if !self.conclude(bench, position, tested)? {
                break;
            }
        }
        match bench.down.clone() {
            Some(why) => self.sitting.record_rig(bench, Trouble::Rig(why).into_outcome()?),
            None => Ok(()),
        }
    }

    /// Records the result and signals it. False if the next tag would fare no better.
    fn conclude(
        &self,
        bench: &mut Bench,
        position: u32,
        tested: Attempted<Outcome>,
    ) -> Result<bool> {
        let journal = self.sitting.journal;
        let go_on = matches!(tested, Ok(_) | Err(Trouble::Swapped(_) | Trouble::Unable(_)));
        match &tested {
            Ok(outcome) => lock(&self.pool).has_set_aside |= !outcome.verdict.is_settled(),
            Err(Trouble::Unable(_)) => lock(&self.pool).has_set_aside = true,
            Err(trouble) => {
                lock(&self.pool).put_back(position);
                match trouble {
                    Trouble::Rig(fault) => bench.down = Some(fault.clone()),
                    Trouble::Swapped(why) => {
                        journal.note(text!("{item}: {why}", item = &self.title, why))?
                    }
                    _ => {}
                }
            }
        }
        let outcome = tested.or_else(Trouble::into_outcome)?;
        plain::take_stock(bench, journal, outcome.verdict > Verdict::Pass)?;
        let (verdict, message) = (outcome.verdict, &outcome.message);
        let text = text!(
            "Tag {position}: {verdict}: {message}",
            position,
            verdict = verdict.word(),
            message
        );
        self.test.record(bench, position, outcome)?;
        bench.desk.tell(&Notice::TagDone {
            stage: bench.desk.stage.clone(),
            position,
            verdict,
            text,
        });
        Ok(go_on)
    }

    fn attempt(&self, bench: &mut Bench, position: u32) -> Attempted<Outcome> {
        let journal = self.sitting.journal;
        let mut tag = Tag::open(bench, journal, self.sitting.options)?;
        if tag.id.is_none() {
            return Err(Trouble::Unable(text!("the reader gives no serial number for the tag")));
        }
        let is_the_right_one = tag.id.is_some_and(|id| {
            let record = journal.record();
            let is_unknown =
                || record.evidence.position_of(id).is_none() && !record.references.contains(&id);
            record.evidence.id_at(position).map_or_else(is_unknown, |expected| expected == id)
        });
        if !is_the_right_one {
            return Err(Trouble::Swapped(text!(
                "another tag took the place of tag {position}",
                position
            )));
        }
        self.test.test(&mut tag, position)
    }

    fn test_fairly(&self, bench: &mut Bench, position: u32) -> Attempted<Outcome> {
        bench.desk.remark(text!("Testing tag {position}; leave it in place.", position));
        match self.attempt(bench, position) {
            Err(Trouble::Unresponsive(why)) => {
                bench.desk.warn(text!("Tag {position}: {why}", position, why));
                self.blame(bench, position)
            }
            tested => tested,
        }
    }

    /// A tag fails for not working only if the reference then works, and it again does not.
    fn blame(&self, bench: &mut Bench, position: u32) -> Attempted<Outcome> {
        self.sitting.ask_for_reference(bench);
        // Close up, a strong reference still works in a field that has grown too weak for this tag.
        let range = bench.facts.reference_range_mm.is_some();
        self.sitting.prove_rig(bench, Demands { range, timing: false })?;
        if let Some(fault) = &bench.down {
            return Err(Trouble::Rig(fault.clone()));
        }
        loop {
            let text = text!(
                "The rig works. Put tag {position} on the reader again, then press Enter.",
                position
            );
            if !bench.desk.have(Act::Place(position), text) {
                return Err(bench.unanswered());
            }
            let why = match self.attempt(bench, position) {
                Err(Trouble::Unresponsive(why)) => why,
                tested => return tested,
            };
            let question = text!(
                "Tag {position} does not work, and will fail. Did it lie on the antenna, with no spacer, all the while? (y/n)",
                position
            );
            if bench
                .desk
                .confirm(Matter::LayOnTheAntenna(position), question)
                .ok_or_else(|| bench.unanswered())?
            {
                let message =
                    text!("the tag does not work, though the reference tag does: {why}", why);
                return Ok(Outcome::new(Verdict::Fail, message));
            }
        }
    }
}
