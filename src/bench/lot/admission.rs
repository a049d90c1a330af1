//! Whether a tag may be tested for its round now: evidence counts only in its order (ruling D20).

use std::sync::Mutex;

use jiff::{SignedDuration, Timestamp};

use super::sweep::Admission;
use super::{Ended, Sitting};
use crate::base::error::Result;
use crate::base::sync::lock;
use crate::base::text::{Text, text};
use crate::bench::Bench;
use crate::bench::prompt::Confirmation;
use crate::config::suite::Stage;
use crate::journal::{Event, RoundId, Whereabouts};
use crate::rules::inspection::{Done, Round};

/// Looking at the record takes longer the more tags are in it, so it is not done for each.
const BETWEEN_LOOKS: SignedDuration = SignedDuration::from_mins(1);

/// What each tag of a round goes through on its way to the reader.
pub(super) struct Doorway<'a> {
    sitting: Sitting<'a>,
    stage: &'a Stage,
    pub round: RoundId,
    /// The latest time at which this sitting has known the tags to be in the chamber.
    chamber_known: Mutex<Option<Timestamp>>,
}

/// What the record says of a chamber, just now.
enum Chamber {
    /// The round does not count, and is read only to find out what it has damaged.
    OfNoAccount,
    Holds,
    NeedsTheOperatorsWord,
    Forgotten,
}

impl<'a> Doorway<'a> {
    pub fn new(sitting: Sitting<'a>, stage: &'a Stage, number: u32) -> Self {
        let round = RoundId { stage: stage.name.clone(), number };
        Self { sitting, stage, round, chamber_known: Mutex::default() }
    }

    pub fn admit(&self, bench: &mut Bench, position: u32, company: &[u32]) -> Result<Admission> {
        match self.check_chamber(bench)? {
            Some(ended) => Ok(Admission::EndTheSweep(ended)),
            None => self.check_whereabouts(bench, position, company),
        }
    }

    /// A check in the chamber counts only while its conditions hold. After a pause, or a long
    /// silence, only the operator can say that the tags are still there. `None` goes on.
    pub fn check_chamber(&self, bench: &mut Bench) -> Result<Option<Ended>> {
        if !self.stage.in_chamber {
            return Ok(None);
        }
        let mut known = lock(&self.chamber_known);
        let now = self.sitting.calendar.calendar();
        if known.is_none_or(|known| now.duration_since(known) >= BETWEEN_LOOKS) {
            let stayed = match self.chamber(*known) {
                Chamber::OfNoAccount => return Ok(None),
                Chamber::Holds => Some(true),
                Chamber::Forgotten => {
                    self.log_word(Some(false).filter(|_| bench.prompter.is_attended()))?
                }
                Chamber::NeedsTheOperatorsWord => {
                    let question = text!(
                        "{item}: Have the tags been in the chamber, under these conditions, ever since the dwell? (y/n)",
                        item = self.stage.heading()
                    );
                    self.log_word(
                        bench.prompter.confirm(Confirmation::StayedInTheChamber, question),
                    )?
                }
            };
            match stayed {
                None => return Ok(Some(Ended::PutOff)),
                Some(false) => return Ok(Some(Ended::Advanced)),
                Some(true) => *known = Some(self.sitting.calendar.calendar()),
            }
        }
        let holds = self
            .sitting
            .watch
            .map_or(Ok(true), |watch| watch.await_the_window(bench, self.stage, &self.round))?;
        Ok((!holds).then_some(Ended::PutOff))
    }

    fn log_word(&self, stayed: Option<bool>) -> Result<Option<bool>> {
        let (round, at) = (self.round.clone(), self.sitting.calendar.calendar());
        let word = stayed.map(|stayed| Event::ChamberConfirmed { round, at, stayed });
        self.sitting.journal.log_together(Vec::from_iter(word)).map(|()| stayed)
    }

    fn chamber(&self, known: Option<Timestamp>) -> Chamber {
        let (record, now, stage) =
            (self.sitting.journal.record(), self.sitting.calendar.calendar(), self.stage);
        let round =
            Round::from_log(stage, self.round.number, &record, record.evidence.stage(&stage.name));
        let Some(done) = round.done.as_ref().filter(|_| round.is_met() && round.log.left.is_none())
        else {
            return Chamber::OfNoAccount;
        };
        let by_the_probe = round.curve.as_ref().and_then(|curve| curve.reached);
        let dwell_over = by_the_probe.or(done.began.checked_add(stage.dwell()).ok());
        let since = known.or(dwell_over.filter(|_| round.log.opened > record.sitting));
        if done.is_forgotten_by(now) {
            Chamber::Forgotten
        } else if [since, Some(done.held_until)]
            .iter()
            .all(|time| time.is_some_and(|time| Done::still_holds(time, now)))
        {
            Chamber::Holds
        } else {
            Chamber::NeedsTheOperatorsWord
        }
    }

    /// Tags that lay on a reader while the others were exposed have something to answer for.
    fn check_whereabouts(
        &self,
        bench: &mut Bench,
        position: u32,
        company: &[u32],
    ) -> Result<Admission> {
        let told = |&position: &u32| {
            self.sitting.journal.record().evidence.whereabouts(&self.round, position)
        };
        match told(&position) {
            Some(Whereabouts::OnAReader) => {}
            Some(Whereabouts::LeftBehind) if company.len() > 1 => return Ok(Admission::Skip),
            _ => return Ok(Admission::Test),
        }
        let seen: Vec<u32> = company
            .iter()
            .copied()
            .filter(|tag| told(tag) == Some(Whereabouts::OnAReader))
            .collect();
        let item = self.stage.heading();
        let question = match seen.len() {
            1 if bench.facts.tray_size <= 1 => text!(
                "Tag {position} lay on the reader while the others were away. Did it go through {item} with them? (y/n)",
                position,
                item
            ),
            _ => text!(
                "Some tags lay on the reader before they were asked for. Did these all go through the whole of {item}: {tags}? (y/n)",
                tags = Text::list(&seen),
                item
            ),
        };
        match bench.prompter.confirm(Confirmation::WentWithTheOthers(seen.clone()), question) {
            Some(true) => self.locate(&seen, Whereabouts::WithTheOthers).map(|()| Admission::Test),
            Some(false) => self.locate(&seen, Whereabouts::LeftBehind).map(|()| Admission::Skip),
            None => Ok(Admission::EndTheSweep(Ended::PutOff)),
        }
    }

    pub fn locate(&self, positions: &[u32], whereabouts: Whereabouts) -> Result<()> {
        let located =
            |&position| Event::Located { round: self.round.clone(), position, whereabouts };
        self.sitting.journal.log_together(positions.iter().map(located).collect())
    }
}
