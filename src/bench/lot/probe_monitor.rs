//! This module reads the rig's climate probe for the round in progress, while other work continues.

use std::sync::Mutex;
use std::sync::mpsc::{Receiver, RecvTimeoutError};
use std::time::Duration;

use jiff::{SignedDuration, Timestamp};

use crate::base::clock::Clock;
use crate::base::error::Result;
use crate::base::sync::lock;
use crate::base::text::{Text, text};
use crate::bench::Bench;
use crate::bench::prompt::{Answer, Request};
use crate::config::rig::ClimateSection;
use crate::config::suite::{Stage, Suite};
use crate::device::probe::Probe;
use crate::input::local_time;
use crate::journal::{Event, Journal, RoundId};
use crate::rules::agenda::{Agenda, Step};
use crate::rules::entry::Question;
use crate::rules::inspection::{Curve, Round};

/// The probe does not take over a dwell that started longer ago than this, because it would restart the
/// dwell. The operator enters that dwell by hand.
const MAX_DWELL_AGE: SignedDuration = SignedDuration::from_mins(10);
/// With no operator, the wait ends if the conditions are outside their limits this long after the dwell
/// could have ended.
const MAX_UNATTENDED_WAIT: SignedDuration = SignedDuration::from_hours(1);
const POLL_INTERVAL: Duration = Duration::from_millis(100);

/// Reads the climate probe at intervals, and logs each point for one round.
pub struct ProbeMonitor<'a> {
    journal: &'a Journal,
    calendar: &'a Clock,
    section: &'a ClimateSection,
    state: Mutex<MonitorState>,
}

struct MonitorState {
    probe: Probe,
    /// The round that the probe is being read for.
    round: Option<RoundId>,
    /// The time at which the next reading is due.
    next_reading: Timestamp,
    /// The reason that the last reading failed, if it did.
    last_error: Option<Text>,
    /// The rounds at whose start the probe did not answer. They are entered by hand.
    manual_rounds: Vec<RoundId>,
}

/// The result of waiting for an answer or for a dwell.
pub(super) enum WaitResult {
    /// The dwell has started, has been interrupted or has ended, or the probe's error has changed.
    DwellChanged,
    Answer(Option<Answer>),
}

impl<'a> ProbeMonitor<'a> {
    pub fn new(
        journal: &'a Journal,
        calendar: &'a Clock,
        section: &'a ClimateSection,
        probe: Probe,
    ) -> Self {
        let state = MonitorState {
            probe,
            round: None,
            next_reading: Timestamp::MIN,
            last_error: None,
            manual_rounds: Vec::new(),
        };
        Self { journal, calendar, section, state: state.into() }
    }

    /// Reads the probe until the sender of `stop` is dropped. It runs on its own thread.
    pub(super) fn keep_reading(&self, stop: &Receiver<()>) -> Result<()> {
        while stop.recv_timeout(POLL_INTERVAL) == Err(RecvTimeoutError::Timeout) {
            self.read(false)?;
        }
        Ok(())
    }

    /// Reads the probe and logs the point. Returns false if there is no round, or no reading is due yet.
    fn read(&self, immediately: bool) -> Result<bool> {
        let mut state = lock(&self.state);
        let (now, interval_s) = (self.calendar.calendar(), self.section.interval_s());
        let Some(round) = state.round.clone().filter(|_| immediately || now >= state.next_reading)
        else {
            return Ok(false);
        };
        state.next_reading =
            now.checked_add(SignedDuration::from_secs(interval_s.into())).unwrap_or(now);
        let read = state.probe.read(now);
        state.last_error = read.as_ref().err().cloned();
        read.map_or(Ok(()), |point| self.journal.log(Event::ProbeRead { round, interval_s, point }))
            .map(|()| true)
    }

    /// Switches the probe to the round that is in progress. Returns true if that makes the agenda out of
    /// date.
    pub(super) fn follow_round(
        &self,
        bench: &mut Bench,
        suite: &Suite,
        agenda: &Agenda,
    ) -> Result<bool> {
        let in_progress = agenda.ready().into_iter().filter_map(|task| {
            let (stage, number) = (&suite.stages[task.stage?], task.step.round()?);
            let is_dwelling = matches!(
                &task.step,
                Step::Enter(questions) if questions[0].question == Question::Ended
            );
            let round = RoundId { stage: stage.name.clone(), number };
            Some((self.is_new_round(stage, &round, is_dwelling)?, round))
        });
        let chosen = in_progress.min_by_key(|&(is_new, _)| is_new);
        let round = chosen.as_ref().map(|(_, round)| round.clone());
        if std::mem::replace(&mut lock(&self.state).round, round.clone()) == round
            || !self.read(true)?
        {
            return Ok(false);
        }
        let mut state = lock(&self.state);
        if let (Some(reason), Some((true, round))) = (state.last_error.clone(), chosen) {
            state.manual_rounds.push(round);
            state.round = None;
            bench
                .prompter
                .warn(text!("You must enter this dwell by hand, because {why}.", why = reason));
        }
        Ok(true)
    }

    /// Returns `None` if the probe must not be read for this round. Otherwise it returns whether the
    /// round is new to the probe.
    fn is_new_round(&self, stage: &Stage, id: &RoundId, is_dwelling: bool) -> Option<bool> {
        if !self.section.monitors(stage) || lock(&self.state).manual_rounds.contains(id) {
            return None;
        }
        let record = self.journal.record();
        let round = Round::from_log(stage, id.number, &record, record.evidence.stage(&stage.name));
        match &round.curve {
            Some(curve) => {
                (curve.file.is_none() && (is_dwelling || stage.in_chamber)).then_some(false)
            }
            None => {
                let age = self.calendar.calendar().duration_since(round.time(&Question::Started)?);
                (is_dwelling && age <= MAX_DWELL_AGE && round.log.curves_set_aside.is_empty())
                    .then_some(true)
            }
        }
    }

    fn is_reading_for(&self, round: &RoundId) -> bool {
        lock(&self.state).round.as_ref() == Some(round)
    }

    /// Calls `inspect` with the round and its curve, if it has a curve.
    fn with_curve<T>(
        &self,
        stage: &Stage,
        id: &RoundId,
        inspect: impl FnOnce(&Round<'_>, &Curve<'_>) -> T,
    ) -> Option<T> {
        let record = self.journal.record();
        let round = Round::from_log(stage, id.number, &record, record.evidence.stage(&stage.name));
        round.curve.as_ref().map(|curve| inspect(&round, curve))
    }

    /// Whether the probe is timing this round's dwell, and the dwell is not complete.
    pub(super) fn is_timing(&self, stage: &Stage, round: &RoundId) -> bool {
        self.is_reading_for(round)
            && self.with_curve(stage, round, |round, _| round.unfinished_probe_curve().is_some())
                == Some(true)
    }

    /// Shows the prompt for the end of the dwell, until it is answered or its text is out of date.
    pub(super) fn wait_for_dwell(
        &self,
        bench: &mut Bench,
        stage: &Stage,
        round: &RoundId,
        request: Request,
    ) -> Result<WaitResult> {
        let state = || {
            let curve_state = self.with_curve(stage, round, |_, curve| {
                (curve.holds_since, curve.dwell_completed_at, curve.overshot)
            });
            (curve_state, lock(&self.state).last_error.clone())
        };
        let (before, mut stored) = (state(), Ok(false));
        let mut is_unchanged = || {
            stored = self.read(false);
            // With a real clock, the probe's own thread may have taken the reading.
            stored.is_ok()
                && !((stored == Ok(true) || self.calendar.is_real()) && state() != before)
        };
        let answer = if bench.prompter.is_attended() {
            bench.prompter.ask_while(request, self.status(stage, round), &mut is_unchanged)
        } else {
            while !bench.prompter.is_stopping()
                && self.should_keep_waiting(stage, round)
                && is_unchanged()
            {
                self.calendar.sleep(POLL_INTERVAL);
            }
            None
        };
        stored?;
        if answer.is_some() || state() == before {
            return Ok(WaitResult::Answer(answer));
        }
        if !self.is_timing(stage, round) {
            bench.prompter.warn(text!("{item}: the dwell is complete.", item = stage.heading()));
        }
        Ok(WaitResult::DwellChanged)
    }

    /// Whether a run with no operator should keep waiting for the dwell. Such a run must end, whatever
    /// the chamber does.
    fn should_keep_waiting(&self, stage: &Stage, round: &RoundId) -> bool {
        let now = self.calendar.calendar();
        let can_complete = |_: &Round<'_>, curve: &Curve<'_>| {
            let is_early = now.duration_since(curve.points[0].at)
                < stage.dwell().saturating_add(MAX_UNATTENDED_WAIT);
            curve.has_no_gap(curve.last(), now) && (curve.holds_since.is_some() || is_early)
        };
        self.with_curve(stage, round, can_complete) == Some(true)
    }

    /// Returns the text of the prompt that is shown while the probe times a dwell.
    fn status(&self, stage: &Stage, round: &RoundId) -> Text {
        let last_error = lock(&self.state).last_error.clone();
        let state = self.with_curve(stage, round, |round, curve| {
            let (conditions, due) = (
                curve.last().describe(),
                round.due(&Question::Ended).map(local_time).unwrap_or_default(),
            );
            match (last_error, curve.holds_since.map(local_time)) {
                (Some(reason), _) => {
                    text!("The dwell will be interrupted, because {why}.", why = reason)
                }
                (None, Some(since)) => text!(
                    "The dwell began at {since}, and will end automatically at {due} (now {now}).",
                    since,
                    due,
                    now = conditions
                ),
                (None, None) if curve.excess(curve.last()) > 0.0 => text!(
                    "The conditions are more severe than the limits allow (now {now}).",
                    now = conditions
                ),
                (None, None) => text!(
                    "The dwell will begin automatically when the conditions are within their limits (now {now}).",
                    now = conditions
                ),
            }
        });
        text!(
            "{item}: {state} Keep this program running. Pressing Enter abandons the round. Typing q pauses the run, which interrupts the dwell.",
            item = stage.heading(),
            state = state.unwrap_or_default()
        )
    }

    /// Waits until the conditions are within their limits, before a check in the chamber. The door may
    /// just have been open. Returns false if the wait was abandoned.
    pub(super) fn wait_for_conditions(
        &self,
        bench: &mut Bench,
        stage: &Stage,
        round: &RoundId,
    ) -> Result<bool> {
        let outside = || {
            let now = self.calendar.calendar();
            self.with_curve(stage, round, |_, curve| {
                (curve.held_at(now) == Some(false)).then(|| curve.last().describe())
            })?
        };
        let Some(conditions) =
            (self.is_reading_for(round) && self.read(true)?).then(outside).flatten()
        else {
            return Ok(true);
        };
        let text = text!(
            "{item}: keep the chamber door shut until the conditions are within their limits again (now {now}).",
            item = stage.heading(),
            now = conditions
        );
        let mut stored = Ok(false);
        bench.prompter.ask_while(Request::WaitForConditions, text, || {
            stored = self.read(false);
            stored.is_ok() && outside().is_some()
        });
        stored.map(|_| outside().is_none())
    }
}
