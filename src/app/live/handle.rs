//! What a sitting shows, and the way in for answers. Any thread may look at it.

use std::collections::VecDeque;
use std::sync::{Arc, Condvar, Mutex, MutexGuard, mpsc};
use std::time::{Duration, Instant};

use jiff::Timestamp;
use serde::Serialize;

use super::rehearsal::{Rehearsal, SimulatedBench};
use super::{Mark, OnChange, Overview};
use crate::app::lines;
use crate::base::clock::Clock;
use crate::base::error::{Error, Result};
use crate::base::outcome::Verdict;
use crate::base::stop::Stop;
use crate::base::sync::lock;
use crate::base::text::{Text, text};
use crate::bench::prompt::{Notice, Prompt, Reply};
use crate::journal::{Event, Journal, Progress};

const MESSAGES_KEPT: usize = 30;
const BETWEEN_COUNTS: Duration = Duration::from_millis(100);
/// How long a sitting may take to come to a prompt, where it can do other work.
const PATIENCE: Duration = Duration::from_secs(4);

pub(super) type QueuedWork = Box<dyn FnOnce(&Journal) + Send>;

pub struct SittingHandle {
    state: Mutex<State>,
    /// There is something for a bench that waits: an answer, an errand, or a moved tag.
    pub(super) stirred: Condvar,
    stop: Stop,
    on_change: OnChange,
}

pub(super) struct State {
    pub places: Vec<Place>,
    pub queued_work: Option<QueuedWork>,
    pub calendar: Clock,
    /// Counts the steps that have begun.
    pub steps: u32,
    shown: Snapshot,
    /// Readings that the overview has yet to take in, each with the count of events up to it.
    fresh: Vec<(u64, String, u32, Verdict)>,
    events: u64,
    count_shown: Option<Instant>,
    pause_note: Option<Text>,
    is_broken_off: bool,
}

/// One bench's.
#[derive(Default)]
pub(super) struct Place {
    pub prompt: Option<Prompt>,
    pub reply: Option<Reply>,
    /// The engine should see what has changed before it is given an answer.
    pub must_look: bool,
    /// An errand has added evidence since the engine last looked at its agenda.
    pub is_out_of_date: bool,
    pub rehearsal: Option<Rehearsal>,
}

#[derive(Clone)]
pub struct Snapshot {
    pub overview: Arc<Overview>,
    pub is_working: bool,
    pub is_stopping: bool,
    /// Why the sitting ended, if it was not by choice.
    pub failure: Option<Error>,
    /// By bench.
    pub prompts: Vec<Option<Prompt>>,
    /// Likewise, in a rehearsal.
    pub simulated: Vec<SimulatedBench>,
    pub step: Option<Text>,
    /// The name of the stage that the last prompt was about.
    pub stage: Option<String>,
    pub instructions: Option<Text>,
    /// Oldest first.
    pub messages: VecDeque<Message>,
    /// Cycles done, cycles required and the time left, in an endurance test.
    pub cycling: Option<(u32, u32, Duration)>,
    /// For each of the overview's tags, at that stage.
    pub marks: Vec<Mark>,
    /// By the run's calendar.
    pub now: Timestamp,
}

#[derive(Debug, Clone, Serialize)]
pub struct Message {
    /// From 1, within the sitting.
    pub number: u32,
    pub tone: Tone,
    pub text: Text,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize)]
#[serde(rename_all = "lowercase")]
pub enum Tone {
    Remark,
    /// A test is under way. The next message takes its place.
    Busy,
    Warning,
    Pass,
    Fail,
}

#[derive(Debug, PartialEq)]
pub enum Rejection {
    /// The prompt has been answered already, or has gone.
    Stale,
    /// With what to tell the operator.
    Unclear(Text),
}

impl Snapshot {
    /// Of a run that nobody is working on here.
    pub fn at_rest(overview: Arc<Overview>) -> Self {
        Self {
            marks: overview.marks_at(None).to_vec(),
            overview,
            is_working: false,
            is_stopping: false,
            failure: None,
            prompts: Vec::new(),
            simulated: Vec::new(),
            step: None,
            stage: None,
            instructions: None,
            messages: VecDeque::new(),
            cycling: None,
            now: Timestamp::now(),
        }
    }
}

impl SittingHandle {
    pub(super) fn new(overview: Overview, on_change: OnChange) -> Self {
        let state = State {
            places: Vec::new(),
            queued_work: None,
            calendar: Clock::real(),
            steps: 0,
            shown: Snapshot { is_working: true, ..Snapshot::at_rest(overview.into()) },
            fresh: Vec::new(),
            events: 0,
            count_shown: None,
            pause_note: None,
            is_broken_off: false,
        };
        Self { state: state.into(), stirred: Condvar::new(), stop: Stop::default(), on_change }
    }

    pub fn snapshot(&self) -> Snapshot {
        let state = self.state();
        let (overview, stage) = (&state.shown.overview, state.shown.stage.as_deref());
        let mut marks = overview.marks_at(stage).to_vec();
        for (_, its_stage, position, verdict) in &state.fresh {
            if let Ok(index) = overview.tags.binary_search(position) {
                marks[index] = marks[index].after(*verdict, stage == Some(its_stage));
            }
        }
        let simulated =
            |place: &Place| Some(place.rehearsal.as_ref()?.bench(place.prompt.as_ref()));
        Snapshot {
            is_stopping: self.stop.is_requested(),
            prompts: state.places.iter().map(|place| place.prompt.clone()).collect(),
            simulated: state.places.iter().filter_map(simulated).collect(),
            marks,
            now: state.calendar.calendar(),
            ..state.shown.clone()
        }
    }

    pub fn is_working(&self) -> bool {
        self.state().shown.is_working
    }

    /// Takes a line as the terminal would, for the prompt with this id and no other.
    pub fn answer(&self, prompt_id: &str, line: &str) -> Result<(), Rejection> {
        if lines::asks_for_a_pause(line) {
            self.pause(None);
            return Ok(());
        }
        let mut state = self.state();
        let (place, prompt) = state.open_prompt(prompt_id)?;
        let answer = lines::answer_to(&prompt, line.trim()).map_err(Rejection::Unclear)?;
        place.rehearsal.iter().for_each(|rehearsal| rehearsal.before_the_answer(&prompt, &answer));
        place.reply = Some(Reply { to: prompt.id, answer });
        self.stirred.notify_all();
        Ok(())
    }

    pub(super) fn pause(&self, note: Option<Text>) {
        self.change(|state| {
            state.pause_note = note;
            self.stop.request();
        });
    }

    pub(super) fn break_off(&self) {
        self.change(|state| {
            state.is_broken_off = !self.stop.is_requested();
            self.stop.request();
        });
    }

    /// Has the sitting do it when it next waits at a prompt, so that the two never write at once.
    pub(super) fn have_done<T: Send + 'static>(
        &self,
        work: impl FnOnce(&Journal) -> Result<T> + Send + 'static,
    ) -> Result<T> {
        let busy = || {
            Error::input(text!(
                "the bench is in the midst of a test; try again when that is done, or pause"
            ))
        };
        let (result, done) = mpsc::channel();
        let queued_work: QueuedWork = Box::new(move |journal| drop(result.send(work(journal))));
        match &mut self.state().queued_work {
            Some(_) => return Err(busy()),
            vacant => *vacant = Some(queued_work),
        }
        self.stirred.notify_all();
        done.recv_timeout(PATIENCE).unwrap_or_else(|_| {
            // If the sitting has taken it meanwhile, it is being done.
            self.state().queued_work = None;
            done.recv().unwrap_or_else(|_| Err(busy()))
        })
    }

    pub(super) fn state(&self) -> MutexGuard<'_, State> {
        lock(&self.state)
    }

    pub(super) fn change<T>(&self, change: impl FnOnce(&mut State) -> T) -> T {
        let changed = change(&mut self.state());
        self.stirred.notify_all();
        (self.on_change)();
        changed
    }

    pub(super) fn stop(&self) -> Stop {
        self.stop.clone()
    }

    pub(super) fn was_broken_off(&self) -> bool {
        self.state().is_broken_off
    }

    pub(super) fn take_pause_note(&self) -> Option<Text> {
        self.state().pause_note.take()
    }

    pub(super) fn tell_the_time_by(&self, calendar: Clock) {
        self.state().calendar = calendar;
    }

    pub(super) fn end(&self, failure: Option<Error>) {
        self.change(|state| {
            (state.shown.is_working, state.shown.failure) = (false, failure);
            (state.places, state.queued_work) = (Vec::new(), None);
        });
    }

    pub(super) fn show_overview(&self, overview: Overview, events_in_it: u64) {
        self.change(|state| {
            state.shown.overview = overview.into();
            state.fresh.retain(|&(events, ..)| events > events_in_it);
        });
    }

    pub(super) fn hear(&self, notice: &Notice) {
        let (tone, text) = match notice {
            Notice::Tested { .. } => return,
            Notice::Instructions(text) => {
                return self.change(|state| state.shown.instructions = Some(text.clone()));
            }
            Notice::Remark(text) => (Tone::Remark, text),
            Notice::HandsOff(text) => (Tone::Busy, text),
            Notice::TakeOff { verdict: Verdict::Pass | Verdict::Skipped, text } => {
                (Tone::Pass, text)
            }
            Notice::TakeOff { verdict: Verdict::Fail, text } => (Tone::Fail, text),
            Notice::TakeOff { text, .. } | Notice::Warning(text) => (Tone::Warning, text),
        };
        self.change(|state| {
            let messages = &mut state.shown.messages;
            let number = messages.back().map_or(1, |last| last.number + 1);
            messages.retain(|message| message.tone != Tone::Busy);
            messages.push_back(Message { number, tone, text: text.clone() });
            messages.drain(..messages.len().saturating_sub(MESSAGES_KEPT));
        });
    }

    pub(super) fn follow(&self, progress: &Progress<'_>) {
        let mut state = self.state();
        match *progress {
            Progress::Step { title, .. } => {
                if state.shown.step.replace(title.clone()).as_ref() != Some(title) {
                    (state.shown.instructions, state.steps) = (None, state.steps + 1);
                }
            }
            Progress::Cycling { done, required, left } => {
                state.shown.cycling = Some((done, required, left));
                if state.count_shown.is_some_and(|shown| shown.elapsed() < BETWEEN_COUNTS) {
                    return;
                }
                state.count_shown = Some(Instant::now());
            }
            Progress::Stored(event) => {
                state.events += 1;
                let Event::Tested(reading) = event else { return };
                let fresh = (
                    state.events,
                    reading.stage.clone(),
                    reading.position,
                    reading.outcome.verdict,
                );
                state.fresh.push(fresh);
                state.shown.cycling = None;
            }
        }
        drop(state);
        (self.on_change)();
    }
}

impl State {
    pub fn open_prompt(&mut self, id: &str) -> Result<(&mut Place, Prompt), Rejection> {
        let open = self.places.iter_mut().filter(|place| place.reply.is_none()).find_map(|place| {
            let prompt = place.prompt.clone().filter(|prompt| prompt.id.to_string() == id)?;
            Some((place, prompt))
        });
        open.ok_or(Rejection::Stale)
    }

    pub fn show_prompt(&mut self, bench: usize, prompt: Option<&Prompt>) {
        if let Some(prompt) = prompt {
            self.shown.stage = prompt.stage.as_ref().map(|stage| stage.name.clone());
        }
        (self.places[bench].prompt, self.places[bench].reply) = (prompt.cloned(), None);
    }
}
