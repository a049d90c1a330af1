//! The rig's probe, read for the round that is under way while other work goes on.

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

/// A dwell that began longer ago is left to be entered, since the probe would begin it again.
const LATEST_START: SignedDuration = SignedDuration::from_mins(10);
/// With nobody there, so long outside the window ends the wait.
const UNATTENDED_PATIENCE: SignedDuration = SignedDuration::from_hours(1);
const MOMENT: Duration = Duration::from_millis(100);

pub struct Watch<'a> {
    journal: &'a Journal,
    calendar: &'a Clock,
    section: &'a ClimateSection,
    state: Mutex<State>,
}

struct State {
    probe: Probe,
    /// The one round that it is read for.
    round: Option<RoundId>,
    next: Timestamp,
    /// Why the last attempt gave no point.
    check_error: Option<Text>,
    /// Rounds that it did not answer for as they began.
    given_up: Vec<RoundId>,
}

/// What came of waiting for a dwell.
pub(super) enum Waited {
    /// The dwell has begun, broken or ended.
    News,
    Answer(Option<Answer>),
}

impl<'a> Watch<'a> {
    pub fn new(
        journal: &'a Journal,
        calendar: &'a Clock,
        section: &'a ClimateSection,
        probe: Probe,
    ) -> Self {
        let state = State {
            probe,
            round: None,
            next: Timestamp::MIN,
            check_error: None,
            given_up: Vec::new(),
        };
        Self { journal, calendar, section, state: state.into() }
    }

    /// For a thread of its own, until the other end of `over` is dropped.
    pub(super) fn keep_reading(&self, over: &Receiver<()>) -> Result<()> {
        while over.recv_timeout(MOMENT) == Err(RecvTimeoutError::Timeout) {
            self.read(false)?;
        }
        Ok(())
    }

    /// Stores a point, if there is a round to read for. False if it was not time for one.
    fn read(&self, at_once: bool) -> Result<bool> {
        let mut state = lock(&self.state);
        let (now, interval_s) = (self.calendar.calendar(), self.section.interval_s());
        let Some(round) = state.round.clone().filter(|_| at_once || now >= state.next) else {
            return Ok(false);
        };
        state.next = now.checked_add(SignedDuration::from_secs(interval_s.into())).unwrap_or(now);
        let read = state.probe.read(now);
        state.check_error = read.as_ref().err().cloned();
        read.map_or(Ok(()), |point| self.journal.log(Event::ProbeRead { round, interval_s, point }))
            .map(|()| true)
    }

    /// Turns to the round that the agenda has under way. True if the agenda is out of date by that.
    pub(super) fn keep_up(
        &self,
        bench: &mut Bench,
        suite: &Suite,
        agenda: &Agenda,
    ) -> Result<bool> {
        let under_way = agenda.ready().into_iter().filter_map(|item| {
            let (stage, number) = (&suite.stages[item.stage?], item.step.round()?);
            let is_dwelling =
                matches!(&item.step, Step::Enter(open_questions) if open_questions[0].question == Question::Ended);
            let round = RoundId { stage: stage.name.clone(), number };
            Some((self.claim_on(stage, &round, is_dwelling)?, round))
        });
        let chosen = under_way.min_by_key(|&(is_new, _)| is_new);
        let round = chosen.as_ref().map(|(_, round)| round.clone());
        if std::mem::replace(&mut lock(&self.state).round, round.clone()) == round
            || !self.read(true)?
        {
            return Ok(false);
        }
        let mut state = lock(&self.state);
        if let (Some(why), Some((true, round))) = (state.check_error.clone(), chosen) {
            state.given_up.push(round);
            state.round = None;
            bench.prompter.warn(text!("This dwell is to be entered by hand, because {why}.", why));
        }
        Ok(true)
    }

    /// Whether the probe would be new to the round. `None` if it is not to be read for it.
    fn claim_on(&self, stage: &Stage, id: &RoundId, is_dwelling: bool) -> Option<bool> {
        if !self.section.follows(stage) || lock(&self.state).given_up.contains(id) {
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
                (is_dwelling && age <= LATEST_START && round.log.curves_set_aside.is_empty())
                    .then_some(true)
            }
        }
    }

    fn is_on(&self, round: &RoundId) -> bool {
        lock(&self.state).round.as_ref() == Some(round)
    }

    fn look<T>(
        &self,
        stage: &Stage,
        id: &RoundId,
        at: impl FnOnce(&Round<'_>, &Curve<'_>) -> T,
    ) -> Option<T> {
        let record = self.journal.record();
        let round = Round::from_log(stage, id.number, &record, record.evidence.stage(&stage.name));
        round.curve.as_ref().map(|curve| at(&round, curve))
    }

    /// Whether the probe is following a dwell of this round that is not complete.
    pub(super) fn is_timing(&self, stage: &Stage, round: &RoundId) -> bool {
        self.is_on(round)
            && self.look(stage, round, |round, _| round.watched().is_some()) == Some(true)
    }

    /// Keeps the prompt for the dwell's end open for as long as what it says is true.
    pub(super) fn wait_out(
        &self,
        bench: &mut Bench,
        stage: &Stage,
        round: &RoundId,
        request: Request,
    ) -> Result<Waited> {
        let state = || {
            let of_curve = self
                .look(stage, round, |_, curve| (curve.holds_since, curve.reached, curve.overshot));
            (of_curve, lock(&self.state).check_error.clone())
        };
        let (before, mut stored) = (state(), Ok(false));
        let mut is_unchanged = || {
            stored = self.read(false);
            // On a real calendar the other thread may have done the reading.
            stored.is_ok()
                && !((stored == Ok(true) || self.calendar.is_real()) && state() != before)
        };
        let answer = match bench.prompter.is_attended() {
            true => bench.prompter.ask_while(request, self.status(stage, round), &mut is_unchanged),
            false => {
                while !bench.prompter.is_stopping()
                    && self.is_worth_waiting_for(stage, round)
                    && is_unchanged()
                {
                    self.calendar.sleep(MOMENT);
                }
                None
            }
        };
        stored?;
        if answer.is_some() || state() == before {
            return Ok(Waited::Answer(answer));
        }
        if !self.is_timing(stage, round) {
            bench.prompter.warn(text!("{item}: the dwell is complete.", item = stage.heading()));
        }
        Ok(Waited::News)
    }

    /// A job with nobody there must end, whatever the chamber does.
    fn is_worth_waiting_for(&self, stage: &Stage, round: &RoundId) -> bool {
        let now = self.calendar.calendar();
        let has_a_chance = |_: &Round<'_>, curve: &Curve<'_>| {
            let is_early = now.duration_since(curve.points[0].at)
                < stage.dwell().saturating_add(UNATTENDED_PATIENCE);
            curve.follows(curve.last(), now) && (curve.holds_since.is_some() || is_early)
        };
        self.look(stage, round, has_a_chance) == Some(true)
    }

    fn status(&self, stage: &Stage, round: &RoundId) -> Text {
        let check_error = lock(&self.state).check_error.clone();
        let state = self.look(stage, round, |round, curve| {
            let (now, due) = (
                curve.last().describe(),
                round.due(&Question::Ended).map(local_time).unwrap_or_default(),
            );
            match (check_error, curve.holds_since.map(local_time)) {
                (Some(why), _) => text!("The dwell will break, because {why}.", why),
                (None, Some(since)) => text!(
                    "The dwell began at {since}, and ends by itself at {due} ({now}).",
                    since,
                    due,
                    now
                ),
                (None, None) if curve.excess(curve.last()) > 0.0 => {
                    text!("The conditions are too harsh ({now}).", now)
                }
                (None, None) => {
                    text!("The dwell begins by itself once the conditions hold ({now}).", now)
                }
            }
        });
        text!(
            "{item}: {state} Leave this running. Enter gives the round up; q pauses, which breaks the dwell.",
            item = stage.heading(),
            state = state.unwrap_or_default()
        )
    }

    /// Before a check in the chamber, whose door may just have been open. False if the wait is given up.
    pub(super) fn await_the_window(
        &self,
        bench: &mut Bench,
        stage: &Stage,
        round: &RoundId,
    ) -> Result<bool> {
        let outside = || {
            let now = self.calendar.calendar();
            self.look(stage, round, |_, curve| {
                (curve.held_at(now) == Some(false)).then(|| curve.last().describe())
            })?
        };
        let Some(now) = (self.is_on(round) && self.read(true)?).then(outside).flatten() else {
            return Ok(true);
        };
        let text = text!(
            "{item}: keep the door shut until the conditions hold again ({now}).",
            item = stage.heading(),
            now
        );
        let mut stored = Ok(false);
        bench.prompter.ask_while(Request::Conditions, text, || {
            stored = self.read(false);
            stored.is_ok() && outside().is_some()
        });
        stored.map(|_| outside().is_none())
    }
}
