//! A reader that has been made ready, runs one ROSpec at a time, and is left as it was found.

use std::time::Duration;

use super::connection::Connection;
use super::heard::{Event, Refusal, Sighting, sightings_in};
use super::radio::{Capabilities, RadioOptions, Settings, Tuning};
use super::specs::{self, Access};
use crate::base::text::text;
use crate::device::llrp::kind::{self, parameter};
use crate::device::llrp::{Message, Writer};
use crate::device::reader::{ReaderError, Result};

const EVERY_SPEC: u32 = 0;
/// Each round has an id of its own, so that a late report cannot pass for the next round's.
const IDS: std::ops::Range<u16> = 21_007..60_000;
const LOOK: Duration = Duration::from_millis(100);
const LOOK_FOR_EACH_TAG: Duration = Duration::from_millis(15);
/// The longest that a tag may take to write a word.
const WORD_TIME: Duration = Duration::from_millis(20);
const MOST_SIGHTINGS: usize = 4096;

pub struct Session {
    pub connection: Connection,
    radio_options: RadioOptions,
    pub firmware: Option<Vec<u8>>,
    /// From the last time that the reader was made ready.
    pub tuning: Option<Tuning>,
    is_ready: bool,
    /// The event settings as they were found, while they are changed.
    events_found: Option<Vec<(u16, bool)>>,
    /// Otherwise a ROSpec is taken to have ended when its time and the time-out have passed.
    tells_the_end: bool,
    /// In place of the rig's.
    pub power_dbm: Option<f64>,
    last_id: u16,
}

/// What one ROSpec has brought so far.
#[derive(Default)]
struct Round {
    sightings: Vec<Sighting>,
    has_ended: bool,
    /// When the reader first had what was wanted. The time after that is not the tag's.
    answered: Option<Duration>,
}

/// The inner error is the reader's refusal of the AccessSpec, which may only be too long for it.
pub type Ran = Result<std::result::Result<Vec<Sighting>, Refusal>>;

fn by_id(id: impl Into<u32>) -> Writer {
    Writer::new().u32(id.into())
}

impl Session {
    pub fn new(connection: Connection, radio_options: RadioOptions) -> Self {
        Self {
            connection,
            radio_options,
            firmware: None,
            tuning: None,
            is_ready: false,
            events_found: None,
            tells_the_end: false,
            power_dbm: None,
            last_id: IDS.start,
        }
    }

    /// Connects again if the link has dropped since the last time.
    pub fn make_ready(&mut self) -> Result<()> {
        if !self.connection.is_alive() {
            self.is_ready = false;
            self.connection.open()?;
        }
        if self.is_ready {
            return Ok(());
        }
        self.delete_every_spec()?;
        self.connection.send(kind::ENABLE_EVENTS_AND_REPORTS, Writer::new())?;
        let everything = Writer::new().u8(0);
        let response = self.connection.require(kind::GET_READER_CAPABILITIES, everything)?;
        let can = Capabilities::parse(&response).ok_or_else(|| {
            ReaderError::Rig(text!(
                "the reader's capabilities lack its powers or frequencies; set its region"
            ))
        })?;
        self.firmware = Some(can.firmware.clone());
        let of_every_antenna = Writer::new().u16(0).u8(0).u32(0);
        let response = self.connection.request(kind::GET_READER_CONFIG, of_every_antenna)?;
        let settings = response.ok().as_ref().and_then(Settings::parse).unwrap_or_default();
        self.tuning = Some(Tuning::choose(&can, &settings, self.radio_options)?);
        self.tells_the_end =
            settings.tells_when_rospecs_end() || self.ask_for_ends(settings.events)?;
        self.is_ready = true;
        Ok(())
    }

    /// Specs outlive their client, and an old AccessSpec may write to any tag that is seen.
    fn delete_every_spec(&mut self) -> Result<()> {
        // Some readers refuse when there is none to delete.
        if let Err(refusal) = self.connection.request(kind::DELETE_ACCESSSPEC, by_id(EVERY_SPEC))? {
            let listed = self.connection.request(kind::GET_ACCESSSPECS, Writer::new())?.ok();
            let left = listed.as_ref().and_then(|listed| listed.fields().parameters());
            if left.is_some_and(|left| left.first(parameter::ACCESSSPEC).is_some()) {
                return Err(refusal.of_request(kind::DELETE_ACCESSSPEC));
            }
        }
        self.connection.request(kind::DELETE_ROSPEC, by_id(EVERY_SPEC)).map(drop)
    }

    /// The one setting that is changed. False if the reader will not have it.
    fn ask_for_ends(&mut self, mut events: Vec<(u16, bool)>) -> Result<bool> {
        events.retain(|&(event, _)| event != kind::ROSPEC_EVENTS);
        let with_ends = |are_told| {
            let mut events = [&events[..], &[(kind::ROSPEC_EVENTS, are_told)]].concat();
            events.sort_unstable();
            events
        };
        self.events_found.get_or_insert(with_ends(false));
        Ok(self
            .connection
            .request(kind::SET_READER_CONFIG, specs::event_settings(&with_ends(true)))?
            .is_ok())
    }

    /// Each tag that was seen. Where the access is for one tag, it ends as soon as that has had it.
    pub fn run(&mut self, access: Access<'_>) -> Ran {
        let began = self.connection.now();
        self.make_ready()?;
        // Should this round be left half done, the next begins by deleting its specs.
        self.is_ready = false;
        self.last_id = if self.last_id + 1 < IDS.end { self.last_id + 1 } else { IDS.start };
        let (id, duration) = (self.last_id, self.duration_of(access));
        if let Err(refusal) = self.add_specs(id, access, duration)? {
            return Ok(Err(refusal));
        }
        self.connection.take_unasked();
        self.connection.wire.count_as_paused(began);
        self.connection.require(kind::START_ROSPEC, by_id(id))?;

        let (mut round, is_aimed) = (Round::default(), !matches!(access, Access::ReadEach(_)));
        let deadline = self.connection.now() + duration + self.connection.timeout;
        self.take_in(id, &mut round)?;
        while !(round.has_ended || (is_aimed && round.answered.is_some())) {
            if self.connection.now() > deadline || self.connection.hear(deadline)?.is_none() {
                if self.tells_the_end {
                    return Err(self.connection.abandon(ReaderError::no_answer()));
                }
                break;
            }
            self.take_in(id, &mut round)?;
        }
        self.delete_specs(id)?;
        // A report may follow the event that ends its ROSpec.
        self.take_in(id, &mut round)?;
        round.answered.into_iter().for_each(|since| self.connection.wire.count_as_paused(since));
        Ok(Ok(round.sightings))
    }

    fn duration_of(&self, access: Access<'_>) -> Duration {
        let writing = if let Access::Write(_, words, _) = access { words.count } else { 0 };
        LOOK + LOOK_FOR_EACH_TAG * self.radio_options.tray_size as u32 + WORD_TIME * writing.into()
    }

    fn add_specs(
        &mut self,
        id: u16,
        access: Access<'_>,
        duration: Duration,
    ) -> Result<std::result::Result<(), Refusal>> {
        let tuning = self.tuning.as_ref().ok_or_else(ReaderError::no_answer)?;
        let is_low_enough = |dbm| self.power_dbm.is_none_or(|most| dbm <= most);
        let power = tuning
            .powers
            .iter()
            .rfind(|power| is_low_enough(power.dbm))
            .unwrap_or(&tuning.powers[0]);
        let rospec =
            specs::rospec(id, tuning, power.index, (duration, self.radio_options.tray_size as u16));
        self.connection.require(kind::ADD_ROSPEC, rospec)?;
        if let Err(refusal) =
            self.connection.request(kind::ADD_ACCESSSPEC, specs::accessspec(id, tuning, access))?
        {
            return self.delete_specs(id).map(|()| Err(refusal));
        }
        self.connection.require(kind::ENABLE_ACCESSSPEC, by_id(id))?;
        self.connection.require(kind::ENABLE_ROSPEC, by_id(id)).map(|_| Ok(()))
    }

    fn delete_specs(&mut self, id: u16) -> Result<()> {
        // An AccessSpec that is spent has deleted itself, so a refusal means nothing.
        let _ = self.connection.request(kind::DELETE_ACCESSSPEC, by_id(id))?;
        if self.connection.request(kind::DELETE_ROSPEC, by_id(id))?.is_err() {
            let _ = self.connection.request(kind::STOP_ROSPEC, by_id(id))?;
            self.connection.require(kind::DELETE_ROSPEC, by_id(id))?;
        }
        self.is_ready = true;
        Ok(())
    }

    fn take_in(&mut self, id: u16, round: &mut Round) -> Result<()> {
        for message in self.connection.take_unasked() {
            match Event::parse(&message) {
                Some(Event::Ended(rospec)) => round.has_ended |= rospec == u32::from(id),
                Some(Event::Fault(words)) => {
                    let why =
                        ReaderError::Line(text!("the reader reports a fault: {words}", words));
                    return Err(self.connection.abandon(why));
                }
                _ if message.kind == kind::RO_ACCESS_REPORT => {
                    self.take_in_report(id, &message, round)?
                }
                _ => {}
            }
        }
        Ok(())
    }

    fn take_in_report(&mut self, id: u16, report: &Message, round: &mut Round) -> Result<()> {
        let damaged = || ReaderError::damaged_answer(&report.bytes());
        for sighting in sightings_in(report).ok_or_else(|| self.connection.abandon(damaged()))? {
            let is_late = match (&sighting.access, sighting.rospec) {
                (Some((operation, _)), _) => *operation != id,
                (None, rospec) => rospec.is_some_and(|rospec| rospec != u32::from(id)),
            };
            if is_late || round.sightings.contains(&sighting) {
                continue;
            }
            if round.sightings.len() == MOST_SIGHTINGS {
                return Err(self.connection.abandon(ReaderError::Crowded));
            }
            if sighting.access.is_some() {
                round.answered.get_or_insert(self.connection.now());
            }
            round.sightings.push(sighting);
        }
        Ok(())
    }

    fn leave(&mut self) -> Result<()> {
        let is_changed = self.events_found.is_some() || (self.tuning.is_some() && !self.is_ready);
        if !self.connection.is_alive() {
            if !is_changed {
                return Ok(());
            }
            self.is_ready = false;
            self.connection.open()?;
        }
        if !self.is_ready {
            self.delete_every_spec()?;
        }
        if let Some(events) = self.events_found.take() {
            let _ =
                self.connection.request(kind::SET_READER_CONFIG, specs::event_settings(&events))?;
        }
        self.connection.request(kind::CLOSE_CONNECTION, Writer::new()).map(drop)
    }
}

impl Drop for Session {
    /// A reader that cannot be reached now is past helping.
    fn drop(&mut self) {
        let _ = self.leave();
    }
}
