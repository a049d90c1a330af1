//! Waiting at the antenna for the next tag, and for whatever the operator says meanwhile.

use super::{Sweep, Way};
use crate::base::error::Result;
use crate::base::sync::lock;
use crate::base::tag::TagId;
use crate::base::text::{Text, text};
use crate::bench::check::uhf_range::metres;
use crate::bench::lot::Ended;
use crate::bench::prompt::{Answer, Request};
use crate::bench::{Bench, check};
use crate::config::suite::StageKind;
use crate::device::reader::ReaderError;
use crate::rules::checks::UhfTest;

pub(super) enum Arrival {
    Tag(u32),
    /// The operator says that this tag is on the reader, which sees none.
    Silent(u32),
    /// The suggested tag is no longer waiting.
    NotNeeded,
    /// This bench has no more to do.
    Nothing,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Known {
    Reference,
    Sampled(u32),
    Stranger,
}

/// What a bench remembers of its antenna between tags.
#[derive(Debug, Default)]
pub(super) struct Antenna {
    /// The tags that were there at the last look, which have been remarked on if they had to be.
    pub seen: Vec<TagId>,
    /// Tags that were there before the sweep began, and have not been lifted since.
    pub lying: Vec<TagId>,
}

impl Antenna {
    pub fn is_still_lying(&mut self, seen: &[TagId]) -> bool {
        if !seen.iter().any(|id| self.lying.contains(id)) {
            self.lying.clear();
        }
        !self.lying.is_empty()
    }
}

impl Sweep<'_> {
    /// The last stage's last tags may still be lying there. After an exposure they must be put down
    /// afresh, since lying there they cannot have had it (ruling D20). In a chamber they can, so a
    /// tray is only asked about, and the door stays shut.
    pub(super) fn first_look(&self, bench: &mut Bench) -> Result<Antenna> {
        let mut seen = check::survey(bench).unwrap_or_default();
        let is_a_tray = self.sitting.may_be_a_tray(bench, &seen);
        seen.retain(|&id| is_a_tray || matches!(self.know(id), Known::Sampled(_)));
        let waiting: Vec<u32> = lock(&self.pool).left().collect();
        let exposure = self.test.stage().filter(|stage| stage.kind == StageKind::Exposure);
        let mut lying = Vec::new();
        match (exposure, seen.first().map(|&id| self.know(id))) {
            (Some(stage), _) if is_a_tray => {
                // A tray can hide some of its tags, so any of them may be on it.
                self.test.found_lying(&waiting)?;
                if !stage.in_chamber {
                    lying.clone_from(&seen);
                    bench.prompter.warn(text!(
                        "A tray was on the reader already. Lift it and lay it down again."
                    ));
                }
            }
            (Some(_), Some(Known::Sampled(position))) if waiting.contains(&position) => {
                lying.clone_from(&seen);
                bench.prompter.warn(text!(
                    "Tag {position} was on the reader already. Lift it and put it down again, or type `missed {position}` if it did not have the exposure.",
                    position
                ));
            }
            _ => {}
        }
        Ok(Antenna { seen, lying })
    }

    /// Asks for a tag that suits this way of being put down, and waits for it.
    pub(super) fn next_arrival(
        &self,
        bench: &mut Bench,
        way: Way,
        antenna: &mut Antenna,
    ) -> Result<Arrival> {
        let suggested = {
            let mut pool = lock(&self.pool);
            let is_shared = way == Way::Alone && bench.prompter.serves_every_bench();
            let own = pool.suggest(1, |pool, position| self.suits(way, pool, position)).pop();
            own.or(pool.suggested_elsewhere().filter(|_| is_shared))
        };
        let Some(suggested) = suggested else { return Ok(Arrival::Nothing) };
        let arrival = self.await_tag(bench, (way, suggested), antenna);
        bench.prompter.close();
        lock(&self.pool).withdraw_suggestion(&[suggested]);
        arrival
    }

    fn await_tag(
        &self,
        bench: &mut Bench,
        (way, suggested): (Way, u32),
        antenna: &mut Antenna,
    ) -> Result<Arrival> {
        let gap_mm = bench.gap_by_hand;
        let is_attended = bench
            .prompter
            .open(Request::AnyTag { suggested, gap_mm }, self.invitation(suggested, gap_mm));
        let (mut is_crowded, mut is_puzzled) = (false, false);
        while !bench.prompter.is_stopping() {
            match check::sight(bench) {
                Ok(id) if antenna.is_still_lying(&[id]) => {}
                Ok(id) => {
                    let is_new = std::mem::replace(&mut antenna.seen, vec![id]) != [id];
                    if let Some(position) = self.recognise(bench, id, (way, suggested), is_new)? {
                        return Ok(Arrival::Tag(position));
                    }
                }
                Err(ReaderError::Tag(_)) => *antenna = Antenna::default(),
                Err(ReaderError::MultipleTags) if std::mem::replace(&mut is_crowded, true) => {}
                Err(ReaderError::MultipleTags) => {
                    let crowd = check::describe_crowd(bench);
                    bench.prompter.warn(crowd);
                }
                // It may be the wrong kind of tag, or one that is on its way down.
                Err(ReaderError::Unsupported(_)) if std::mem::replace(&mut is_puzzled, true) => {}
                Err(ReaderError::Unsupported(why)) => bench.prompter.warn(why),
                Err(error) => bench.down = Some(error.describe()),
            }
            if !is_attended || bench.down.is_some() {
                break;
            }
            if !lock(&self.pool).is_suggested(suggested) {
                return Ok(Arrival::NotNeeded);
            }
            if let Some(answer) = bench.prompter.listen()
                && let Some(arrival) = self.obey(bench, answer, suggested)?
            {
                return Ok(arrival);
            }
        }
        Ok(Arrival::Nothing)
    }

    fn invitation(&self, suggested: u32, gap: u32) -> Text {
        let (left, is_singled_out) = {
            let pool = lock(&self.pool);
            (
                pool.left().count(),
                pool.alone.contains(&suggested) || pool.missing.contains(&suggested),
            )
        };
        let which = match self.sitting.journal.record().evidence.id_at(suggested) {
            Some(uid) if is_singled_out => text!("tag {suggested} ({uid}) alone", suggested, uid),
            Some(uid) => text!("any tag, such as number {suggested} ({uid})", suggested, uid),
            None => text!("tag number {suggested} of the delivery", suggested),
        };
        let item = &self.title;
        let is_at_a_distance =
            self.test.stage().is_some_and(|stage| UhfTest::for_stage(stage.kind).is_some());
        match gap {
            1.. if is_at_a_distance => text!(
                "{item}, {left} to go: put {which} on the stand at {distance} m. Press Enter only if it is not noticed.",
                item,
                left,
                which,
                distance = metres(gap)
            ),
            0 => text!("{item}, {left} to go: put down {which}.", item, left, which),
            _ => text!(
                "{item}, {left} to go: put down {which}, on the {gap} mm that are there. Press Enter only if it is not noticed.",
                item,
                left,
                which,
                gap
            ),
        }
    }

    pub(super) fn know(&self, id: TagId) -> Known {
        let pool = lock(&self.pool);
        let record = self.sitting.journal.record();
        let drawn = record
            .evidence
            .position_of(id)
            .filter(|&position| record.evidence.is_sampled(id) || pool.holds(position));
        let by_its_turn = pool
            .unenrolled
            .get(&id)
            .copied()
            .filter(|&position| record.evidence.id_at(position).is_none());
        match record.references.contains(&id) {
            true => Known::Reference,
            false => drawn.or(by_its_turn).map_or(Known::Stranger, Known::Sampled),
        }
    }

    /// Claims the tag if it is waiting, and otherwise says why not, if it has only just come.
    fn recognise(
        &self,
        bench: &mut Bench,
        uid: TagId,
        (way, suggested): (Way, u32),
        is_new: bool,
    ) -> Result<Option<u32>> {
        if is_new {
            bench.prompter.count_a_placement();
        }
        // Without a packing list, the baseline learns which tag is which from their order.
        let is_by_order = self.test.is_of_kind(StageKind::Baseline)
            && self.sitting.journal.record().evidence.id_at(suggested).is_none();
        let known = match self.know(uid) {
            Known::Stranger if is_by_order => Known::Sampled(suggested),
            known => known,
        };
        let claim = |position| {
            let mut pool = lock(&self.pool);
            self.suits(way, &pool, position) && pool.claim(position)
        };
        match known {
            Known::Sampled(position) if claim(position) => return Ok(Some(position)),
            _ if !is_new => {}
            Known::Reference => {
                bench.prompter.remark(text!("The tag on the reader is the reference tag."))
            }
            Known::Sampled(position) if lock(&self.pool).holds(position) => {
                bench.prompter.warn(text!(
                    "Tag {position} comes later, when the spacer is done with.",
                    position
                ));
            }
            Known::Sampled(position) => {
                let why = text!(
                    "tag {position} ({uid}) was presented, and is not waiting for this stage",
                    position,
                    uid
                );
                self.complain(bench, why)?;
                if is_by_order {
                    bench.prompter.remark(text!(
                        "If its label says {suggested}, it was put down out of its turn and has become tag {position}. Swap the labels of the two tags, and put down the other.",
                        suggested,
                        position
                    ));
                }
            }
            Known::Stranger => self
                .complain(bench, text!("tag {uid} was presented, and is not in the sample", uid))?,
        }
        Ok(None)
    }

    /// To the operator now, and in the report.
    pub(super) fn complain(&self, bench: &mut Bench, why: Text) -> Result<()> {
        bench.prompter.warn(why.clone());
        self.sitting.journal.note(text!("{item}: {why}", item = &self.title, why))
    }

    /// `None` goes on waiting.
    pub(super) fn obey(
        &self,
        bench: &mut Bench,
        answer: Answer,
        suggested: u32,
    ) -> Result<Option<Arrival>> {
        let claim = |position| lock(&self.pool).claim(position);
        match answer {
            Answer::Later | Answer::Undo | Answer::LookAgain => {
                lock(&self.pool).ended = Some(Ended::by(Some(&answer)));
                return Ok(Some(Arrival::Nothing));
            }
            Answer::List => {
                let tags = Text::list(lock(&self.pool).left());
                bench.prompter.remark(text!("Waiting: {tags}", tags));
            }
            Answer::Lost { position, reason } => {
                if self.sitting.withdraw(bench, position, reason)? {
                    claim(position);
                    return Ok(Some(Arrival::NotNeeded));
                }
            }
            Answer::Silent(position) if claim(position.unwrap_or(suggested)) => {
                return Ok(Some(Arrival::Silent(position.unwrap_or(suggested))));
            }
            Answer::LeftBehind(position)
                if self.test.is_of_kind(StageKind::Exposure) && claim(position) =>
            {
                return self.test.left_behind(position).map(|()| Some(Arrival::NotNeeded));
            }
            _ => bench
                .prompter
                .remark(text!("That tag is not waiting; `list` shows those that are.")),
        }
        Ok(None)
    }
}
