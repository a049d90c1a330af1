//! This module has the operator of a background sitting. It passes prompts and answers through a
//! [`SittingHandle`].

use std::sync::{Arc, PoisonError};
use std::time::{Duration, Instant};

use super::SittingHandle;
use super::handle::BenchState;
use super::rehearsal::{IdentifiedTags, Rehearsal};
use crate::app::rigs::OperatorRequest;
use crate::bench::prompt::{Answer, Confirmation, Notice, Operator, Prompt, PromptReply, Request};
use crate::journal::Journal;

pub(super) struct RemoteOperator {
    handle: Arc<SittingHandle>,
    journal: Arc<Journal>,
    bench: usize,
}

impl RemoteOperator {
    pub fn new(
        handle: Arc<SittingHandle>,
        journal: Arc<Journal>,
        request: OperatorRequest,
        known: IdentifiedTags,
    ) -> Self {
        let rehearsal = request.simulated.map(|operator| Rehearsal::new(operator, known));
        let bench = handle.change(|state| {
            state.benches.push(BenchState { rehearsal, ..BenchState::default() });
            state.benches.len() - 1
        });
        Self { handle, journal, bench }
    }

    /// Runs the queued work, unless a value is waiting to be stored or confirmed. That value would be stored
    /// after the work's values, and could silently overwrite one of them.
    fn run_queued_work(&self) {
        let mut state = self.handle.state();
        let has_pending_value = |bench_state: &BenchState| {
            bench_state.reply.is_some()
                || bench_state.prompt.as_ref().is_some_and(|open| {
                    open.request == Request::Confirm(Confirmation::UnlikelyValue)
                })
        };
        let is_safe = !state.benches.iter().any(has_pending_value);
        let Some(queued_work) = state.queued_work.take_if(|_| is_safe) else { return };
        state.benches.iter_mut().for_each(|bench_state| bench_state.agenda_is_stale = true);
        drop(state);
        queued_work(&self.journal);
    }
}

impl Operator for RemoteOperator {
    fn show(&mut self, prompt: Option<&Prompt>) {
        self.handle.change(|state| {
            state.show_prompt(self.bench, prompt);
            let step = state.steps;
            state.benches[self.bench]
                .rehearsal
                .iter_mut()
                .for_each(|rehearsal| rehearsal.show(prompt, step));
        });
    }

    fn poll(&mut self, timeout: Duration) -> Option<PromptReply> {
        self.run_queued_work();
        let mut state = self.handle.state();
        let bench_state = &mut state.benches[self.bench];
        let to = bench_state.prompt.as_ref()?.id;
        if bench_state.agenda_is_stale && bench_state.prompt.as_ref()?.accepts(&Answer::Refresh) {
            bench_state.agenda_is_stale = false;
            return Some(PromptReply { to, answer: Answer::Refresh });
        }
        if std::mem::take(&mut bench_state.must_check_reader) {
            return None;
        }
        if let Some(operator) = bench_state.rehearsal.as_mut().and_then(Rehearsal::active_helper) {
            return operator.poll(timeout);
        }
        if bench_state.reply.is_some() {
            return bench_state.reply.take();
        }
        let began = Instant::now();
        let (state, _) = self
            .handle
            .wake_up
            .wait_timeout(state, timeout)
            .unwrap_or_else(PoisonError::into_inner);
        // A rehearsal's calendar does not advance by itself, so the first bench adds the time that it has
        // waited.
        if !state.calendar.is_real() && self.bench == 0 {
            state.calendar.sleep(began.elapsed());
        }
        None
    }

    fn tell(&mut self, notice: &Notice) {
        self.handle.state().benches[self.bench]
            .rehearsal
            .iter_mut()
            .for_each(|rehearsal| rehearsal.tell(notice));
        self.handle.show_notice(notice);
    }

    fn serves_every_bench(&self) -> bool {
        self.handle.state().benches[self.bench].rehearsal.is_none()
    }
}
