//! A [`Session`] prepares a reader, runs one ROSpec at a time, and restores the reader's settings at the end.

use std::time::Duration;

use super::connection::Connection;
use super::radio::{Capabilities, RadioOptions, Settings, Tuning};
use super::responses::{Event, Refusal, TagReport, parse_tag_reports};
use super::specs::{self, Access};
use crate::base::text::text;
use crate::device::llrp::kind::{self, parameter};
use crate::device::llrp::{Message, Writer};
use crate::device::reader::{ReaderError, Result};

const EVERY_SPEC: u32 = 0;
/// The ids of the specs. Each ROSpec gets a new id, so a late report is not mistaken for the next one's.
const IDS: std::ops::Range<u16> = 21_007..60_000;
const INVENTORY_TIME: Duration = Duration::from_millis(100);
const INVENTORY_TIME_PER_TAG: Duration = Duration::from_millis(15);
/// The longest time that a tag may take to write a word.
const WRITE_TIME_PER_WORD: Duration = Duration::from_millis(20);
const MAX_TAG_REPORTS: usize = 4096;

pub struct Session {
    pub connection: Connection,
    radio_options: RadioOptions,
    pub firmware: Option<Vec<u8>>,
    /// The radio settings that were chosen when the reader was last prepared.
    pub tuning: Option<Tuning>,
    is_ready: bool,
    /// The reader's original event settings, if they have been changed and must be restored.
    original_events: Option<Vec<(u16, bool)>>,
    /// Whether the reader reports the end of a ROSpec. If it does not, a ROSpec counts as ended when its
    /// duration and the time-out have passed.
    reports_rospec_end: bool,
    /// A reduced power that overrides the rig's working power.
    pub power_dbm: Option<f64>,
    last_id: u16,
}

/// The results of one ROSpec so far.
#[derive(Default)]
struct RospecProgress {
    tag_reports: Vec<TagReport>,
    has_ended: bool,
    /// When the first result of an operation arrived. Time after that does not count as the tag's time.
    answered: Option<Duration>,
}

/// The result of running a ROSpec. The inner error is the reader's refusal of the AccessSpec, which may only
/// mean that it asks for too many words.
pub type RospecResult = Result<std::result::Result<Vec<TagReport>, Refusal>>;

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
            original_events: None,
            reports_rospec_end: false,
            power_dbm: None,
            last_id: IDS.start,
        }
    }

    /// Prepares the reader if it is not ready. Reconnects first if the connection was lost.
    pub fn prepare(&mut self) -> Result<()> {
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
        let capabilities = Capabilities::parse(&response).ok_or_else(|| {
            ReaderError::Rig(text!(
                "the reader does not report its power levels or frequencies; set its region"
            ))
        })?;
        self.firmware = Some(capabilities.firmware.clone());
        let of_every_antenna = Writer::new().u16(0).u8(0).u32(0);
        let response = self.connection.request(kind::GET_READER_CONFIG, of_every_antenna)?;
        let settings = response.ok().as_ref().and_then(Settings::parse).unwrap_or_default();
        self.tuning = Some(Tuning::choose(&capabilities, &settings, self.radio_options)?);
        self.reports_rospec_end =
            settings.reports_rospec_end() || self.enable_rospec_events(settings.events)?;
        self.is_ready = true;
        Ok(())
    }

    /// Deletes all specs on the reader. Specs remain after their client disconnects, and an old AccessSpec
    /// could write to any tag that is seen.
    fn delete_every_spec(&mut self) -> Result<()> {
        // Some readers refuse if there is no AccessSpec to delete.
        if let Err(refusal) = self.connection.request(kind::DELETE_ACCESSSPEC, by_id(EVERY_SPEC))? {
            let listed = self.connection.request(kind::GET_ACCESSSPECS, Writer::new())?.ok();
            let left = listed.as_ref().and_then(|listed| listed.fields().parameters());
            if left.is_some_and(|left| left.first(parameter::ACCESSSPEC).is_some()) {
                return Err(refusal.to_error(kind::DELETE_ACCESSSPEC));
            }
        }
        self.connection.request(kind::DELETE_ROSPEC, by_id(EVERY_SPEC)).map(drop)
    }

    /// Asks the reader to report the end of each ROSpec. This is the only setting that the driver changes.
    /// Returns false if the reader refuses.
    fn enable_rospec_events(&mut self, mut events: Vec<(u16, bool)>) -> Result<bool> {
        events.retain(|&(event, _)| event != kind::ROSPEC_EVENTS);
        let with_rospec_events = |is_enabled| {
            let mut events = [&events[..], &[(kind::ROSPEC_EVENTS, is_enabled)]].concat();
            events.sort_unstable();
            events
        };
        self.original_events.get_or_insert(with_rospec_events(false));
        Ok(self
            .connection
            .request(kind::SET_READER_CONFIG, specs::event_settings(&with_rospec_events(true)))?
            .is_ok())
    }

    /// Runs one ROSpec, and returns the tags that were seen. If the access is for one tag, the ROSpec ends as
    /// soon as that tag's result arrives.
    pub fn run(&mut self, access: Access<'_>) -> RospecResult {
        let began = self.connection.now();
        self.prepare()?;
        // If this ROSpec is left unfinished, the next call starts by deleting its specs.
        self.is_ready = false;
        self.last_id = if self.last_id + 1 < IDS.end { self.last_id + 1 } else { IDS.start };
        let (id, duration) = (self.last_id, self.rospec_duration(access));
        if let Err(refusal) = self.add_specs(id, access, duration)? {
            return Ok(Err(refusal));
        }
        self.connection.take_queued();
        self.connection.wire.count_as_paused(began);
        self.connection.require(kind::START_ROSPEC, by_id(id))?;

        let (mut progress, has_target) =
            (RospecProgress::default(), !matches!(access, Access::ReadEach(_)));
        let deadline = self.connection.now()
            + duration
            + self.connection.wire.timeout(self.connection.timeout);
        self.handle_queued(id, &mut progress)?;
        while !(progress.has_ended || (has_target && progress.answered.is_some())) {
            if self.connection.now() > deadline || self.connection.receive(deadline)?.is_none() {
                if self.reports_rospec_end {
                    return Err(self.connection.abandon(ReaderError::no_answer()));
                }
                break;
            }
            self.handle_queued(id, &mut progress)?;
        }
        self.delete_specs(id)?;
        // A report may arrive after the event that ends its ROSpec.
        self.handle_queued(id, &mut progress)?;
        if let Some(since) = progress.answered {
            self.connection.wire.count_as_paused(since);
        }
        Ok(Ok(progress.tag_reports))
    }

    fn rospec_duration(&self, access: Access<'_>) -> Duration {
        let writing = if let Access::Write(_, words, _) = access { words.count } else { 0 };
        INVENTORY_TIME
            + INVENTORY_TIME_PER_TAG * self.radio_options.tray_size as u32
            + WRITE_TIME_PER_WORD * writing.into()
    }

    fn add_specs(
        &mut self,
        id: u16,
        access: Access<'_>,
        duration: Duration,
    ) -> Result<std::result::Result<(), Refusal>> {
        let tuning = self.tuning.as_ref().ok_or_else(ReaderError::no_answer)?;
        let is_low_enough = |dbm| self.power_dbm.is_none_or(|limit| dbm <= limit);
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
        // A refusal is ignored, because a finished AccessSpec deletes itself.
        let _ = self.connection.request(kind::DELETE_ACCESSSPEC, by_id(id))?;
        if self.connection.request(kind::DELETE_ROSPEC, by_id(id))?.is_err() {
            let _ = self.connection.request(kind::STOP_ROSPEC, by_id(id))?;
            self.connection.require(kind::DELETE_ROSPEC, by_id(id))?;
        }
        self.is_ready = true;
        Ok(())
    }

    fn handle_queued(&mut self, id: u16, progress: &mut RospecProgress) -> Result<()> {
        for message in self.connection.take_queued() {
            match Event::parse(&message) {
                Some(Event::Ended(rospec)) => progress.has_ended |= rospec == u32::from(id),
                Some(Event::Fault(words)) => {
                    let why =
                        ReaderError::Line(text!("the reader reports a fault: {words}", words));
                    return Err(self.connection.abandon(why));
                }
                _ if message.kind == kind::RO_ACCESS_REPORT => {
                    self.handle_report(id, &message, progress)?
                }
                _ => {}
            }
        }
        Ok(())
    }

    fn handle_report(
        &mut self,
        id: u16,
        report: &Message,
        progress: &mut RospecProgress,
    ) -> Result<()> {
        let damaged = || ReaderError::damaged_answer(&report.bytes());
        for tag_report in
            parse_tag_reports(report).ok_or_else(|| self.connection.abandon(damaged()))?
        {
            let is_late = match (&tag_report.access, tag_report.rospec) {
                (Some((operation, _)), _) => *operation != id,
                (None, rospec) => rospec.is_some_and(|rospec| rospec != u32::from(id)),
            };
            if is_late || progress.tag_reports.contains(&tag_report) {
                continue;
            }
            if progress.tag_reports.len() == MAX_TAG_REPORTS {
                return Err(self.connection.abandon(ReaderError::MultipleTags));
            }
            if tag_report.access.is_some() {
                progress.answered.get_or_insert(self.connection.now());
            }
            progress.tag_reports.push(tag_report);
        }
        Ok(())
    }

    fn restore_and_close(&mut self) -> Result<()> {
        let is_changed =
            self.original_events.is_some() || (self.tuning.is_some() && !self.is_ready);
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
        if let Some(events) = self.original_events.take() {
            let _ =
                self.connection.request(kind::SET_READER_CONFIG, specs::event_settings(&events))?;
        }
        self.connection.request(kind::CLOSE_CONNECTION, Writer::new()).map(drop)
    }
}

impl Drop for Session {
    /// Restores the reader. An error is ignored, because nothing more can be done if it cannot be reached.
    fn drop(&mut self) {
        let _ = self.restore_and_close();
    }
}
