//! This module holds the state that a background sitting shares with other threads. They read what to show
//! from it, and pass the operator's answers through it.

use std::collections::VecDeque;
use std::sync::{Arc, Condvar, Mutex, MutexGuard, mpsc};
use std::time::{Duration, Instant};

use jiff::Timestamp;
use serde::Serialize;

use super::rehearsal::{Rehearsal, SimulatedBench};
use super::{OnChange, Overview, TagProgress};
use crate::app::answers;
use crate::base::clock::Clock;
use crate::base::error::{Error, Result};
use crate::base::outcome::Verdict;
use crate::base::stop::Stop;
use crate::base::sync::lock;
use crate::base::text::{Text, text};
use crate::bench::prompt::{Notice, Prompt, PromptReply};
use crate::journal::{Event, Journal, Progress};

const MAX_MESSAGES: usize = 30;
/// The shortest time between two updates of the cycle count on the screen.
const CYCLE_UPDATE_INTERVAL: Duration = Duration::from_millis(100);
/// How long to wait for a sitting to reach a prompt, where it can do queued work.
const QUEUED_WORK_TIMEOUT: Duration = Duration::from_secs(4);

/// Work on the journal that another thread has asked the sitting to do.
pub(super) type QueuedWork = Box<dyn FnOnce(&Journal) + Send>;

/// The shared state of one background sitting. Any thread may use it.
pub struct SittingHandle {
    state: Mutex<SittingState>,
    /// Wakes a waiting bench when there is an answer, queued work or a moved tag.
    pub(super) wake_up: Condvar,
    stop: Stop,
    on_change: OnChange,
}

pub(super) struct SittingState {
    pub benches: Vec<BenchState>,
    pub queued_work: Option<QueuedWork>,
    pub calendar: Clock,
    /// The number of steps that have begun in this sitting.
    pub steps: u32,
    snapshot: Snapshot,
    /// The readings that the overview does not include yet. Each has the event count when it was stored, its
    /// stage, the tag's position and the verdict.
    new_readings: Vec<(u64, String, u32, Verdict)>,
    /// The number of events that this sitting has stored.
    events: u64,
    cycles_shown_at: Option<Instant>,
    pause_note: Option<Text>,
    is_interrupted: bool,
}

/// The state of one bench.
#[derive(Default)]
pub(super) struct BenchState {
    pub prompt: Option<Prompt>,
    pub reply: Option<PromptReply>,
    /// Whether a simulated tag has been moved. The sitting must then check the reader before it gets an
    /// answer.
    pub must_check_reader: bool,
    /// Whether queued work has added evidence since the sitting last computed its agenda.
    pub agenda_is_stale: bool,
    pub rehearsal: Option<Rehearsal>,
}

/// A copy of everything that a run's page shows, at one moment.
#[derive(Clone)]
pub struct Snapshot {
    pub overview: Arc<Overview>,
    pub is_working: bool,
    pub is_stopping: bool,
    /// The error that ended the sitting, if there was one.
    pub failure: Option<Error>,
    /// The open prompt of each bench.
    pub prompts: Vec<Option<Prompt>>,
    /// The state of each simulated bench. It is empty except in a rehearsal.
    pub simulated: Vec<SimulatedBench>,
    pub step: Option<Text>,
    /// The name of the stage that the last prompt was about.
    pub stage: Option<String>,
    pub instructions: Option<Text>,
    /// The latest messages, oldest first.
    pub messages: VecDeque<OperatorMessage>,
    /// The cycles done, the cycles required and the time left, during an endurance test.
    pub cycling: Option<(u32, u32, Duration)>,
    /// The progress of each of the overview's tags, at `stage`.
    pub marks: Vec<TagProgress>,
    /// The current time on the run's calendar.
    pub now: Timestamp,
}

/// A message to the operator that needs no answer.
#[derive(Debug, Clone, Serialize)]
pub struct OperatorMessage {
    /// The message's number in the sitting, from 1.
    pub number: u32,
    pub tone: MessageKind,
    pub text: Text,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize)]
#[serde(rename_all = "lowercase")]
pub enum MessageKind {
    Remark,
    /// A test is running. The next message replaces this one.
    Busy,
    Warning,
    Pass,
    Fail,
}

/// Why an answer or an action on the simulated bench was not accepted.
#[derive(Debug, PartialEq)]
pub enum AnswerError {
    /// The prompt has already been answered, or is no longer open.
    Stale,
    /// The input is not valid for the prompt. The text is the message for the operator.
    Invalid(Text),
}

impl Snapshot {
    /// Returns the snapshot of a run that has no running sitting in this process.
    pub fn idle(overview: Arc<Overview>) -> Self {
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
        let state = SittingState {
            benches: Vec::new(),
            queued_work: None,
            calendar: Clock::real(),
            steps: 0,
            snapshot: Snapshot { is_working: true, ..Snapshot::idle(overview.into()) },
            new_readings: Vec::new(),
            events: 0,
            cycles_shown_at: None,
            pause_note: None,
            is_interrupted: false,
        };
        Self { state: state.into(), wake_up: Condvar::new(), stop: Stop::default(), on_change }
    }

    pub fn snapshot(&self) -> Snapshot {
        let state = self.state();
        let (overview, stage) = (&state.snapshot.overview, state.snapshot.stage.as_deref());
        let mut marks = overview.marks_at(stage).to_vec();
        for (_, reading_stage, position, verdict) in &state.new_readings {
            if let Ok(index) = overview.tags.binary_search(position) {
                marks[index] = marks[index].with_reading(*verdict, stage == Some(reading_stage));
            }
        }
        let simulated = |bench_state: &BenchState| {
            Some(bench_state.rehearsal.as_ref()?.bench(bench_state.prompt.as_ref()))
        };
        Snapshot {
            is_stopping: self.stop.is_requested(),
            prompts: state.benches.iter().map(|bench_state| bench_state.prompt.clone()).collect(),
            simulated: state.benches.iter().filter_map(simulated).collect(),
            marks,
            now: state.calendar.calendar(),
            ..state.snapshot.clone()
        }
    }

    pub fn is_working(&self) -> bool {
        self.state().snapshot.is_working
    }

    /// Answers the prompt with this id. The line is parsed in the same way as at the terminal.
    pub fn answer(&self, prompt_id: &str, line: &str) -> Result<(), AnswerError> {
        if answers::is_pause_command(line) {
            self.pause(None);
            return Ok(());
        }
        let mut state = self.state();
        let (bench_state, prompt) = state.open_prompt(prompt_id)?;
        let answer = answers::parse_answer(&prompt, line.trim()).map_err(AnswerError::Invalid)?;
        bench_state
            .rehearsal
            .iter()
            .for_each(|rehearsal| rehearsal.before_answer(&prompt, &answer));
        bench_state.reply = Some(PromptReply { to: prompt.id, answer });
        self.wake_up.notify_all();
        Ok(())
    }

    pub(super) fn pause(&self, note: Option<Text>) {
        self.change(|state| {
            state.pause_note = note;
            self.stop.request();
        });
    }

    /// Stops the sitting because the process is ending. If a pause was already requested, it stays a pause.
    pub(super) fn interrupt(&self) {
        self.change(|state| {
            state.is_interrupted = !self.stop.is_requested();
            self.stop.request();
        });
    }

    /// Makes the sitting call `work` when it next waits at a prompt, and returns the result. This ensures
    /// that two threads never write to the journal at once.
    pub(super) fn run_in_sitting<T: Send + 'static>(
        &self,
        work: impl FnOnce(&Journal) -> Result<T> + Send + 'static,
    ) -> Result<T> {
        let busy = || {
            Error::input(text!(
                "a test is running on the bench; try again when it has finished, or pause the work"
            ))
        };
        let (sender, receiver) = mpsc::channel();
        let queued_work: QueuedWork = Box::new(move |journal| drop(sender.send(work(journal))));
        match &mut self.state().queued_work {
            Some(_) => return Err(busy()),
            vacant => *vacant = Some(queued_work),
        }
        self.wake_up.notify_all();
        receiver.recv_timeout(QUEUED_WORK_TIMEOUT).unwrap_or_else(|_| {
            // Cancel the work. If the sitting has already taken it, wait for the result.
            self.state().queued_work = None;
            receiver.recv().unwrap_or_else(|_| Err(busy()))
        })
    }

    pub(super) fn state(&self) -> MutexGuard<'_, SittingState> {
        lock(&self.state)
    }

    /// Changes the state, wakes the waiting benches, and reports that there is something new to show.
    pub(super) fn change<T>(&self, change: impl FnOnce(&mut SittingState) -> T) -> T {
        let changed = change(&mut self.state());
        self.wake_up.notify_all();
        (self.on_change)();
        changed
    }

    pub(super) fn stop(&self) -> Stop {
        self.stop.clone()
    }

    pub(super) fn was_interrupted(&self) -> bool {
        self.state().is_interrupted
    }

    pub(super) fn take_pause_note(&self) -> Option<Text> {
        self.state().pause_note.take()
    }

    pub(super) fn set_calendar(&self, calendar: Clock) {
        self.state().calendar = calendar;
    }

    pub(super) fn end(&self, failure: Option<Error>) {
        self.change(|state| {
            (state.snapshot.is_working, state.snapshot.failure) = (false, failure);
            (state.benches, state.queued_work) = (Vec::new(), None);
        });
    }

    /// Shows a new overview, which includes the first `included_events` events of this sitting.
    pub(super) fn show_overview(&self, overview: Overview, included_events: u64) {
        self.change(|state| {
            state.snapshot.overview = overview.into();
            state.new_readings.retain(|&(events, ..)| events > included_events);
        });
    }

    pub(super) fn show_notice(&self, notice: &Notice) {
        let (tone, text) = match notice {
            Notice::Tested { .. } => return,
            Notice::Instructions(text) => {
                return self.change(|state| state.snapshot.instructions = Some(text.clone()));
            }
            Notice::Remark(text) => (MessageKind::Remark, text),
            Notice::TestStarted(text) => (MessageKind::Busy, text),
            Notice::ReadyToRemove { verdict: Verdict::Pass | Verdict::Skipped, text } => {
                (MessageKind::Pass, text)
            }
            Notice::ReadyToRemove { verdict: Verdict::Fail, text } => (MessageKind::Fail, text),
            Notice::ReadyToRemove { text, .. } | Notice::Warning(text) => {
                (MessageKind::Warning, text)
            }
        };
        self.change(|state| {
            let messages = &mut state.snapshot.messages;
            let number = messages.back().map_or(1, |last| last.number + 1);
            messages.retain(|message| message.tone != MessageKind::Busy);
            messages.push_back(OperatorMessage { number, tone, text: text.clone() });
            messages.drain(..messages.len().saturating_sub(MAX_MESSAGES));
        });
    }

    /// Updates the snapshot with the sitting's progress.
    pub(super) fn show_progress(&self, progress: &Progress<'_>) {
        let mut state = self.state();
        match *progress {
            Progress::Step { title, .. } => {
                if state.snapshot.step.replace(title.clone()).as_ref() != Some(title) {
                    (state.snapshot.instructions, state.steps) = (None, state.steps + 1);
                }
            }
            Progress::Cycling { done, required, left } => {
                state.snapshot.cycling = Some((done, required, left));
                if state
                    .cycles_shown_at
                    .is_some_and(|shown_at| shown_at.elapsed() < CYCLE_UPDATE_INTERVAL)
                {
                    return;
                }
                state.cycles_shown_at = Some(Instant::now());
            }
            Progress::Stored(event) => {
                state.events += 1;
                let Event::Tested(reading) = event else { return };
                let new_reading = (
                    state.events,
                    reading.stage.clone(),
                    reading.position,
                    reading.outcome.verdict,
                );
                state.new_readings.push(new_reading);
                state.snapshot.cycling = None;
            }
        }
        drop(state);
        (self.on_change)();
    }
}

impl SittingState {
    /// Returns the unanswered prompt with this id, and the state of its bench.
    pub fn open_prompt(&mut self, id: &str) -> Result<(&mut BenchState, Prompt), AnswerError> {
        let open =
            self.benches.iter_mut().filter(|bench_state| bench_state.reply.is_none()).find_map(
                |bench_state| {
                    let prompt =
                        bench_state.prompt.clone().filter(|prompt| prompt.id.to_string() == id)?;
                    Some((bench_state, prompt))
                },
            );
        open.ok_or(AnswerError::Stale)
    }

    pub fn show_prompt(&mut self, bench: usize, prompt: Option<&Prompt>) {
        if let Some(prompt) = prompt {
            self.snapshot.stage = prompt.stage.as_ref().map(|stage| stage.name.clone());
        }
        (self.benches[bench].prompt, self.benches[bench].reply) = (prompt.cloned(), None);
    }
}
