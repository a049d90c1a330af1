//! Waiting at the antenna for the next tag, and for whatever the operator says meanwhile.

use super::Tray;
use crate::base::error::Result;
use crate::base::sync::lock;
use crate::base::tag::TagId;
use crate::base::text::{Text, text};
use crate::device::reader::ReaderError;
use crate::engine::bench::Bench;
use crate::engine::check;
use crate::engine::lot::Ended;
use crate::engine::prompt::{Answer, Want};

pub(super) enum Arrival {
    Tag(u32),
    /// The operator says that this tag is on the reader, which sees none.
    Silent(u32),
    /// The suggested tag is no longer waiting.
    NotNeeded,
    /// This bench has no more to do.
    Nothing,
}

/// What a bench remembers of its antenna between tags.
#[derive(Debug, Default)]
pub(super) struct Antenna {
    /// The tag that was there at the last look, which has been remarked on if it had to be.
    seen: Option<TagId>,
    /// A tag that was there before the pass began, and has not been lifted since.
    lying: Option<TagId>,
}

impl Tray<'_> {
    /// The last stage's last tag may still be lying there. After an exposure it must be put down
    /// afresh, since lying there it cannot have had the exposure (ruling D20).
    pub(super) fn first_look(&self, bench: &mut Bench) -> Antenna {
        let there = check::sight(bench).ok();
        let position = there.and_then(|id| self.sitting.journal.record().evidence.position_of(id));
        let waiting =
            position.filter(|&position| lock(&self.pool).left().any(|left| left == position));
        let lying = waiting.filter(|_| self.test.follows_an_exposure());
        if let Some(position) = lying {
            bench.desk.warn(text!(
                "Tag {position} was on the reader already. Lift it and put it down again, or type `missed {position}` if it did not have the exposure.",
                position
            ));
        }
        Antenna {
            seen: there.filter(|_| position.is_some()),
            lying: there.filter(|_| lying.is_some()),
        }
    }

    pub(super) fn await_tag(
        &self,
        bench: &mut Bench,
        suggested: u32,
        antenna: &mut Antenna,
    ) -> Result<Arrival> {
        let is_attended = bench.desk.open(Want::AnyTag { suggested }, self.invitation(suggested));
        let (mut is_crowded, mut is_puzzled) = (false, false);
        while !bench.desk.is_stopping() {
            match check::sight(bench) {
                Ok(id) if antenna.lying == Some(id) => {}
                Ok(id) => {
                    let is_new = antenna.seen != Some(id);
                    *antenna = Antenna { seen: Some(id), lying: None };
                    if let Some(position) = self.recognise(bench, id, suggested, is_new)? {
                        return Ok(Arrival::Tag(position));
                    }
                }
                Err(ReaderError::Tag(_)) => *antenna = Antenna::default(),
                Err(ReaderError::Crowded) if std::mem::replace(&mut is_crowded, true) => {}
                Err(ReaderError::Crowded) => {
                    let crowd = check::describe_crowd(bench);
                    bench.desk.warn(crowd);
                }
                // It may be the wrong kind of tag, or one that is on its way down.
                Err(ReaderError::Unsupported(_)) if std::mem::replace(&mut is_puzzled, true) => {}
                Err(ReaderError::Unsupported(why)) => bench.desk.warn(why),
                Err(error) => bench.down = Some(error.describe()),
            }
            if !is_attended || bench.down.is_some() {
                break;
            }
            if !lock(&self.pool).is_suggested(suggested) {
                return Ok(Arrival::NotNeeded);
            }
            if let Some(answer) = bench.desk.listen()
                && let Some(arrival) = self.obey(bench, answer, suggested)?
            {
                return Ok(arrival);
            }
        }
        Ok(Arrival::Nothing)
    }

    fn invitation(&self, suggested: u32) -> Text {
        let (item, left) = (&self.title, lock(&self.pool).left().count());
        match self.sitting.journal.record().evidence.id_at(suggested) {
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

    /// Claims the tag if it is waiting, and otherwise says why not, if it has only just come.
    fn recognise(
        &self,
        bench: &mut Bench,
        uid: TagId,
        suggested: u32,
        is_new: bool,
    ) -> Result<Option<u32>> {
        let (is_reference, is_sampled, position) = {
            let record = self.sitting.journal.record();
            // Without a packing list, the baseline learns which tag is which from their order.
            let by_order = self.test.enrols() && record.evidence.id_at(suggested).is_none();
            let position = record.evidence.position_of(uid).or(by_order.then_some(suggested));
            (record.references.contains(&uid), record.evidence.is_sampled(uid), position)
        };
        let why = match position {
            _ if is_reference => {
                if is_new {
                    bench.desk.remark(text!("The tag on the reader is the reference tag."));
                }
                return Ok(None);
            }
            Some(position) if lock(&self.pool).claim(position) => return Ok(Some(position)),
            _ if !is_new => return Ok(None),
            Some(position) if is_sampled => {
                text!(
                    "tag {position} ({uid}) was presented, and is not waiting for this stage",
                    position,
                    uid
                )
            }
            _ => text!("tag {uid} was presented, and is not in the sample", uid),
        };
        bench.desk.warn(why.clone());
        self.sitting.journal.note(text!("{item}: {why}", item = &self.title, why)).map(|()| None)
    }

    /// `None` goes on waiting.
    fn obey(&self, bench: &mut Bench, answer: Answer, suggested: u32) -> Result<Option<Arrival>> {
        let claim = |position| lock(&self.pool).claim(position);
        match answer {
            Answer::Later | Answer::Undo => {
                lock(&self.pool).ended =
                    Some(if answer == Answer::Undo { Ended::Undo } else { Ended::PutOff });
                return Ok(Some(Arrival::Nothing));
            }
            Answer::List => {
                let tags = Text::list(lock(&self.pool).left());
                bench.desk.remark(text!("Waiting: {tags}", tags));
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
            Answer::LeftBehind(position) if self.test.follows_an_exposure() && claim(position) => {
                return self.test.left_behind(position).map(|()| Some(Arrival::NotNeeded));
            }
            _ => bench.desk.remark(text!("That tag is not waiting; `list` shows those that are.")),
        }
        Ok(None)
    }
}
