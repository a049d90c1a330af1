//! One stage's pass over the tray. The operator puts down any tag, on any reader; it is known by
//! its UID, tested and signalled, with no key press.

use std::collections::{BTreeSet, VecDeque};
use std::sync::Mutex;
use std::time::Duration;

use super::reference::{Demands, Reference};
use crate::base::error::Result;
use crate::base::outcome::{Outcome, Verdict};
use crate::base::sync::lock;
use crate::base::text::{Text, text};
use crate::base::uid::Uid;
use crate::config::suite::{Stage, StageKind};
use crate::device::reader::ReaderError;
use crate::engine::bench::Bench;
use crate::engine::check::{self, Attempted, Tag, Trouble};
use crate::engine::plain;
use crate::engine::prompt::{Request, Task};

/// More than this is no slip of the hand, but something like a second tag near the antenna.
const MOST_SWAPS_IN_A_ROW: u32 = 5;
const BETWEEN_LOOKS: Duration = Duration::from_millis(100);

/// What a stage does with each tag.
pub trait Test: Sync {
    fn test(&self, tag: &mut Tag<'_>, position: u32) -> Attempted<Outcome>;

    /// Returns the verdict to signal.
    fn record(&self, position: u32, outcome: Outcome) -> Result<Verdict>;
}

pub struct Tray<'a> {
    reference: Reference<'a>,
    stage: &'a Stage,
    test: &'a dyn Test,
    pool: Mutex<Pool>,
}

#[derive(Debug, Default)]
struct Pool {
    waiting: VecDeque<u32>,
    /// Waiting too, and named to some bench's operator as the next.
    suggested: BTreeSet<u32>,
}

impl Pool {
    /// With `shared`, the last tags are suggested at every bench, since they may turn up at any.
    fn suggest(&mut self, shared: bool) -> Option<u32> {
        let named_elsewhere = self.suggested.first().copied().filter(|_| shared);
        let next = self.waiting.pop_front().or(named_elsewhere)?;
        self.suggested.insert(next);
        Some(next)
    }

    fn withdraw_suggestion(&mut self, position: u32) {
        if self.suggested.remove(&position) {
            self.waiting.push_front(position);
        }
    }

    fn left(&self) -> usize {
        self.waiting.len() + self.suggested.len()
    }

    /// False if the tag is not waiting.
    fn claim(&mut self, position: u32) -> bool {
        let queued = self.waiting.iter().position(|&waiting| waiting == position);
        queued.and_then(|index| self.waiting.remove(index)).is_some()
            || self.suggested.remove(&position)
    }
}

enum Arrival {
    Tag(u32),
    /// The operator says that this tag is on the reader, which sees none.
    Silent(u32),
    /// Another reader has taken the suggested tag.
    Elsewhere,
    Nothing,
}

impl<'a> Tray<'a> {
    pub fn new(
        reference: Reference<'a>,
        stage: &'a Stage,
        test: &'a dyn Test,
        waiting: Vec<u32>,
    ) -> Self {
        Self {
            reference,
            stage,
            test,
            pool: Mutex::new(Pool { waiting: waiting.into(), ..Pool::default() }),
        }
    }

    pub fn work_through(&self, benches: &mut [Bench]) -> Result<()> {
        loop {
            let working =
                |benches: &[Bench]| benches.iter().filter(|bench| bench.down.is_none()).count();
            let before = working(benches);
            plain::on_each(benches, |bench| self.work_at(bench))?;
            // A bench that goes down puts its tag back, perhaps after the others have finished.
            if working(benches) == before {
                return Ok(());
            }
        }
    }

    fn work_at(&self, bench: &mut Bench) -> Result<()> {
        let mut seen = None;
        let (mut first, mut swaps_in_a_row) = (true, 0);
        while bench.down.is_none() && !crate::base::stop::requested() {
            let Some(suggested) = lock(&self.pool).suggest(bench.operator.serves_every_bench())
            else {
                break;
            };
            let arrival = self.await_tag(bench, suggested, &mut seen, std::mem::take(&mut first));
            lock(&self.pool).withdraw_suggestion(suggested);
            let (position, tested) = match arrival? {
                Arrival::Tag(position) => (position, self.test_fairly(bench, position)),
                Arrival::Silent(position) => (position, self.blame(bench, position)),
                Arrival::Elsewhere => continue,
                Arrival::Nothing => break,
            };
            swaps_in_a_row =
                if matches!(tested, Err(Trouble::Swapped(_))) { swaps_in_a_row + 1 } else { 0 };
            if !self.conclude(bench, position, tested)? || swaps_in_a_row == MOST_SWAPS_IN_A_ROW {
                break;
            }
        }
        match bench.down.clone() {
            Some(why) if !first => self.reference.record(bench, Trouble::Rig(why).into_outcome()?),
            _ => Ok(()),
        }
    }

    /// Records the result and signals it. False if the next tag would fare no better.
    fn conclude(
        &self,
        bench: &mut Bench,
        position: u32,
        tested: Attempted<Outcome>,
    ) -> Result<bool> {
        let journal = self.reference.journal;
        let go_on = matches!(tested, Ok(_) | Err(Trouble::Swapped(_)));
        match &tested {
            Ok(_) => {}
            Err(Trouble::Rig(fault)) => bench.down = Some(fault.clone()),
            Err(Trouble::Swapped(why)) => {
                journal.note(text!("{item}: {why}", item = self.stage.heading(), why))?
            }
            Err(_) => {}
        }
        if tested.is_err() {
            lock(&self.pool).waiting.push_front(position);
        }
        let outcome = tested.or_else(Trouble::into_outcome)?;
        plain::take_stock(bench, journal, outcome.verdict > Verdict::Pass)?;
        let message = outcome.message.clone();
        let verdict = self.test.record(position, outcome)?;
        let remark = text!(
            "Tag {position}: {verdict}: {message}",
            position,
            verdict = verdict.word(),
            message
        );
        bench.operator.tell(&remark, Some(verdict));
        Ok(go_on)
    }

    fn await_tag(
        &self,
        bench: &mut Bench,
        suggested: u32,
        seen: &mut Option<Uid>,
        first: bool,
    ) -> Result<Arrival> {
        let task = Task::Place { position: suggested, stage: self.stage };
        let attended = bench.operator.prompt(&Request { task, text: self.invitation(suggested) });
        let (mut quiet, mut crowded) = (first, false);
        while !crate::base::stop::requested() {
            match check::sight(bench) {
                Ok(uid) => {
                    // The last stage's last tag may still be lying there.
                    let left_over =
                        quiet && self.reference.journal.record().position_of(uid).is_some();
                    let new = seen.replace(uid) != Some(uid) && !left_over;
                    if let Some(position) = self.recognise(bench, uid, suggested, new)? {
                        return Ok(Arrival::Tag(position));
                    }
                }
                Err(ReaderError::Tag(_)) => *seen = None,
                Err(ReaderError::Crowded) if std::mem::replace(&mut crowded, true) => {}
                Err(error @ ReaderError::Crowded) => {
                    bench.operator.tell(&error.describe(), Some(Verdict::Inconclusive))
                }
                Err(error) => bench.down = Some(error.describe()),
            }
            quiet = false;
            if !attended || bench.down.is_some() {
                break;
            }
            if !lock(&self.pool).suggested.contains(&suggested) {
                return Ok(Arrival::Elsewhere);
            }
            if let Some(arrival) = bench
                .operator
                .listen(BETWEEN_LOOKS)
                .and_then(|typed| self.obey(bench, &typed, suggested))
            {
                return Ok(arrival);
            }
        }
        Ok(Arrival::Nothing)
    }

    /// Without a packing list, the baseline learns which tag is which from their order.
    fn enrols_by_order(&self, position: u32) -> bool {
        self.stage.kind == StageKind::Baseline
            && self.reference.journal.record().uid_at(position).is_none()
    }

    fn invitation(&self, suggested: u32) -> Text {
        let (item, left) = (self.stage.heading(), lock(&self.pool).left());
        let uid = self.reference.journal.record().uid_at(suggested);
        match uid {
            Some(uid) => text!(
                "{item}, {left} to go: put down any tag, such as number {suggested} ({uid}).",
                item,
                left,
                suggested,
                uid
            ),
            None => text!(
                "{item}, {left} to go: put down tag number {suggested} of the delivery.",
                item,
                left,
                suggested
            ),
        }
    }

    /// Claims the tag if it is waiting, and otherwise says why not, if there is anything `new`.
    fn recognise(
        &self,
        bench: &mut Bench,
        uid: Uid,
        suggested: u32,
        new: bool,
    ) -> Result<Option<u32>> {
        let journal = self.reference.journal;
        if journal.record().references.contains(&uid) {
            if new {
                bench.operator.tell(&text!("The tag on the reader is the reference tag."), None);
            }
            return Ok(None);
        }
        let known = journal.record().position_of(uid);
        let position = known.or_else(|| self.enrols_by_order(suggested).then_some(suggested));
        let remark = match position {
            Some(position) if lock(&self.pool).claim(position) => return Ok(Some(position)),
            _ if !new => return Ok(None),
            Some(position) => text!(
                "tag {position} ({uid}) was presented, and is not waiting for this stage",
                position,
                uid
            ),
            None => text!("tag {uid} was presented, and is not in the sample", uid),
        };
        bench.operator.tell(&remark, Some(Verdict::Inconclusive));
        journal
            .note(text!("{item}: {why}", item = self.stage.heading(), why = remark))
            .map(|()| None)
    }

    fn obey(&self, bench: &mut Bench, typed: &str, suggested: u32) -> Option<Arrival> {
        let typed = typed.to_lowercase();
        let remark = match typed.split_whitespace().collect::<Vec<_>>()[..] {
            ["later"] => return Some(Arrival::Nothing),
            ["list"] => {
                let pool = lock(&self.pool);
                text!(
                    "Waiting: {tags}",
                    tags = Text::list(pool.suggested.iter().chain(&pool.waiting))
                )
            }
            ["silent", ref number @ ..] => {
                let position = number.first().map_or(Some(suggested), |number| number.parse().ok());
                match position.filter(|&position| lock(&self.pool).claim(position)) {
                    Some(position) => return Some(Arrival::Silent(position)),
                    None => text!("That tag is not waiting; `list` shows those that are."),
                }
            }
            _ => help(),
        };
        bench.operator.tell(&remark, None);
        None
    }

    fn attempt(&self, bench: &mut Bench, position: u32) -> Attempted<Outcome> {
        let journal = self.reference.journal;
        let mut tag = Tag::open(bench, journal, self.reference.options)?;
        let right = tag.uid.is_some_and(|uid| {
            let record = journal.record();
            let stranger =
                || record.position_of(uid).is_none() && !record.references.contains(&uid);
            record.uid_at(position).map_or_else(stranger, |expected| expected == uid)
        });
        if !right {
            return Err(Trouble::Swapped(text!(
                "another tag took the place of tag {position}",
                position
            )));
        }
        self.test.test(&mut tag, position)
    }

    fn test_fairly(&self, bench: &mut Bench, position: u32) -> Attempted<Outcome> {
        bench.operator.tell(&text!("Testing tag {position}; leave it in place.", position), None);
        match self.attempt(bench, position) {
            Err(Trouble::Unresponsive(why)) => {
                bench.operator.tell(
                    &text!("Tag {position}: {why}", position, why),
                    Some(Verdict::Inconclusive),
                );
                self.blame(bench, position)
            }
            tested => tested,
        }
    }

    /// A tag fails for not working only if the reference then works, and it again does not.
    fn blame(&self, bench: &mut Bench, position: u32) -> Attempted<Outcome> {
        self.reference.ask_for(bench);
        self.reference.prove(bench, Demands::default())?;
        if let Some(fault) = &bench.down {
            return Err(Trouble::Rig(fault.clone()));
        }
        let why = loop {
            let text = text!(
                "The rig works. Put tag {position} on the reader again, then press Enter.",
                position
            );
            let request = Request { task: Task::Place { position, stage: self.stage }, text };
            bench.operator.ask(&request).ok_or_else(Trouble::no_operator)?;
            let why = match self.attempt(bench, position) {
                Err(Trouble::Unresponsive(why)) => why,
                tested => return tested,
            };
            let question = text!(
                "Tag {position} does not work, and will fail. Did it lie on the antenna all the while? (y/n)",
                position
            );
            if bench.confirm(Task::Consent, question).ok_or_else(Trouble::no_operator)? {
                break why;
            }
        };
        // One that is only silent in the chamber can be restored outside it.
        if !self.stage.in_chamber {
            let uid = self.reference.journal.record().uid_at(position);
            check::write_off(self.reference.journal, uid)?;
        }
        Ok(Outcome::new(
            Verdict::Fail,
            text!("the tag does not work, though the reference tag does: {why}", why),
        ))
    }
}

pub fn help() -> Text {
    text!(
        "If a tag is not noticed, type `silent` and its number. `list` shows the tags waiting; q pauses."
    )
}
