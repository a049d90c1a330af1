//! This module decides whether a tag may be tested for its round now.
//!
//! A reading counts only if the tag had the exposure before it, or is still under the chamber's
//! conditions (ruling D20).

use std::sync::Mutex;

use jiff::{SignedDuration, Timestamp};

use super::batch::Admission;
use super::{Sitting, StepEnd};
use crate::base::error::Result;
use crate::base::sync::lock;
use crate::base::text::{Text, text};
use crate::bench::Bench;
use crate::bench::prompt::Confirmation;
use crate::config::suite::Stage;
use crate::journal::{Event, RoundId, TagLocation};
use crate::rules::inspection::{CompletedRound, Round};

/// The chamber's state is worked out at most this often, and not for every tag. That takes longer as the
/// record grows.
const CHAMBER_CHECK_INTERVAL: SignedDuration = SignedDuration::from_mins(1);

/// The checks that each tag of a round must pass before it is tested.
pub(super) struct AdmissionCheck<'a> {
    sitting: Sitting<'a>,
    stage: &'a Stage,
    pub round: RoundId,
    /// The latest time at which this sitting knew that the tags were in the chamber.
    last_confirmed: Mutex<Option<Timestamp>>,
}

/// What the record says about the chamber at present.
enum ChamberState {
    /// The round does not count. Its tags are read only to find out whether it damaged them.
    RoundDoesNotCount,
    /// The tags are known to be under the chamber's conditions.
    ConditionsMet,
    /// Only the operator can say whether the tags are still under the conditions.
    NeedsConfirmation,
    /// The dwell ended too long ago. The operator's confirmation is not accepted, and the dwell must be
    /// repeated.
    Expired,
}

impl<'a> AdmissionCheck<'a> {
    pub fn new(sitting: Sitting<'a>, stage: &'a Stage, number: u32) -> Self {
        let round = RoundId { stage: stage.name.clone(), number };
        Self { sitting, stage, round, last_confirmed: Mutex::default() }
    }

    /// Decides whether a tag may be tested. `tray` lists the tags on the same tray, or only this tag.
    pub fn admit(&self, bench: &mut Bench, position: u32, tray: &[u32]) -> Result<Admission> {
        match self.check_chamber(bench)? {
            Some(step_end) => Ok(Admission::EndBatch(step_end)),
            None => self.check_location(bench, position, tray),
        }
    }

    /// Returns how the step ends if the tags cannot be tested in the chamber now, or `None` to continue.
    ///
    /// A check in the chamber counts only while the conditions are met. After a pause, or a long time
    /// with no reading, only the operator can say that the tags are still inside.
    pub fn check_chamber(&self, bench: &mut Bench) -> Result<Option<StepEnd>> {
        if !self.stage.in_chamber {
            return Ok(None);
        }
        let mut confirmed = lock(&self.last_confirmed);
        let now = self.sitting.calendar.calendar();
        if confirmed.is_none_or(|confirmed| now.duration_since(confirmed) >= CHAMBER_CHECK_INTERVAL)
        {
            let stayed = match self.chamber_state(*confirmed) {
                ChamberState::RoundDoesNotCount => return Ok(None),
                ChamberState::ConditionsMet => Some(true),
                ChamberState::Expired => {
                    self.log_confirmation(Some(false).filter(|_| bench.prompter.is_attended()))?
                }
                ChamberState::NeedsConfirmation => {
                    let question = text!(
                        "{item}: Have the tags been in the chamber, under these conditions, ever since the dwell? (y/n)",
                        item = self.stage.heading()
                    );
                    self.log_confirmation(
                        bench.prompter.confirm(Confirmation::StayedInTheChamber, question),
                    )?
                }
            };
            match stayed {
                None => return Ok(Some(StepEnd::Postponed)),
                Some(false) => return Ok(Some(StepEnd::Progressed)),
                Some(true) => *confirmed = Some(self.sitting.calendar.calendar()),
            }
        }
        let conditions_are_met = self.sitting.probe_monitor.map_or(Ok(true), |monitor| {
            monitor.wait_for_conditions(bench, self.stage, &self.round)
        })?;
        Ok((!conditions_are_met).then_some(StepEnd::Postponed))
    }

    /// Logs whether the tags stayed in the chamber, if that is known, and returns the same value.
    fn log_confirmation(&self, stayed: Option<bool>) -> Result<Option<bool>> {
        let (round, time) = (self.round.clone(), self.sitting.calendar.calendar());
        let event = stayed.map(|stayed| Event::ChamberConfirmed { round, time, stayed });
        self.sitting.journal.log_together(Vec::from_iter(event)).map(|()| stayed)
    }

    fn chamber_state(&self, confirmed: Option<Timestamp>) -> ChamberState {
        let (record, now, stage) =
            (self.sitting.journal.record(), self.sitting.calendar.calendar(), self.stage);
        let round =
            Round::from_log(stage, self.round.number, &record, record.evidence.stage(&stage.name));
        let Some(done) =
            round.completed.as_ref().filter(|_| round.is_met() && round.log.left_chamber.is_none())
        else {
            return ChamberState::RoundDoesNotCount;
        };
        let end_by_probe = round.curve.as_ref().and_then(|curve| curve.dwell_completed_at);
        let dwell_end = end_by_probe.or(done.began.checked_add(stage.dwell()).ok());
        let since = confirmed.or(dwell_end.filter(|_| round.log.opened > record.sitting));
        if done.is_too_old_to_confirm(now) {
            ChamberState::Expired
        } else if [since, Some(done.held_until)]
            .iter()
            .all(|time| time.is_some_and(|time| CompletedRound::still_holds(time, now)))
        {
            ChamberState::ConditionsMet
        } else {
            ChamberState::NeedsConfirmation
        }
    }

    /// Asks the operator whether the tag had the exposure, if it was seen on a reader during that time.
    fn check_location(&self, bench: &mut Bench, position: u32, tray: &[u32]) -> Result<Admission> {
        let logged_location = |&position: &u32| {
            self.sitting.journal.record().evidence.location(&self.round, position)
        };
        match logged_location(&position) {
            Some(TagLocation::OnAReader) => {}
            Some(TagLocation::LeftBehind) if tray.len() > 1 => return Ok(Admission::Skip),
            _ => return Ok(Admission::Test),
        }
        let seen: Vec<u32> = tray
            .iter()
            .copied()
            .filter(|tag| logged_location(tag) == Some(TagLocation::OnAReader))
            .collect();
        let heading = self.stage.heading();
        let question = match seen.len() {
            1 if bench.settings.tray_size <= 1 => text!(
                "Tag {position} was on the reader while the other tags were being exposed. Did it go through {item} with them? (y/n)",
                position,
                item = heading
            ),
            _ => text!(
                "Some tags were on the reader too early, so they may have missed the exposure. Did all of these tags go through the whole of {item}: {tags}? (y/n)",
                tags = Text::list(&seen),
                item = heading
            ),
        };
        match bench.prompter.confirm(Confirmation::HadExposure(seen.clone()), question) {
            Some(true) => {
                self.log_location(&seen, TagLocation::WithTheOthers).map(|()| Admission::Test)
            }
            Some(false) => {
                self.log_location(&seen, TagLocation::LeftBehind).map(|()| Admission::Skip)
            }
            None => Ok(Admission::EndBatch(StepEnd::Postponed)),
        }
    }

    /// Logs where these tags were during the exposure.
    pub fn log_location(&self, positions: &[u32], location: TagLocation) -> Result<()> {
        let located = |&position| Event::Located { round: self.round.clone(), position, location };
        self.sitting.journal.log_together(positions.iter().map(located).collect())
    }
}
