//! An operator who is reached through a board.

use std::sync::{Arc, PoisonError};
use std::time::{Duration, Instant};

use super::SittingHandle;
use super::handle::Place;
use super::rehearsal::{KnownByUid, Rehearsal};
use crate::app::rigs::OperatorRequest;
use crate::bench::prompt::{Answer, Confirmation, Notice, Operator, Prompt, Reply, Request};
use crate::journal::Journal;

pub(super) struct Remote {
    handle: Arc<SittingHandle>,
    journal: Arc<Journal>,
    bench: usize,
}

impl Remote {
    pub fn new(
        handle: Arc<SittingHandle>,
        journal: Arc<Journal>,
        request: OperatorRequest,
        known: KnownByUid,
    ) -> Self {
        let rehearsal = request.simulated.map(|hands| Rehearsal::new(hands, known));
        let bench = handle.change(|state| {
            state.places.push(Place { rehearsal, ..Place::default() });
            state.places.len() - 1
        });
        Self { handle, journal, bench }
    }

    /// A value that awaits a yes would be stored after the errand's, and overwrite it unremarked.
    fn run_queued_work(&self) {
        let mut state = self.handle.state();
        let holds_a_value = |place: &Place| {
            place.reply.is_some()
                || place.prompt.as_ref().is_some_and(|open| {
                    open.request == Request::Confirm(Confirmation::UnlikelyValue)
                })
        };
        let is_safe = !state.places.iter().any(holds_a_value);
        let Some(queued_work) = state.queued_work.take_if(|_| is_safe) else { return };
        state.places.iter_mut().for_each(|place| place.is_out_of_date = true);
        drop(state);
        queued_work(&self.journal);
    }
}

impl Operator for Remote {
    fn show(&mut self, prompt: Option<&Prompt>) {
        self.handle.change(|state| {
            state.show_prompt(self.bench, prompt);
            let step = state.steps;
            state.places[self.bench]
                .rehearsal
                .iter_mut()
                .for_each(|rehearsal| rehearsal.show(prompt, step));
        });
    }

    fn poll(&mut self, patience: Duration) -> Option<Reply> {
        self.run_queued_work();
        let mut state = self.handle.state();
        let place = &mut state.places[self.bench];
        let to = place.prompt.as_ref()?.id;
        if place.is_out_of_date && place.prompt.as_ref()?.takes(&Answer::LookAgain) {
            place.is_out_of_date = false;
            return Some(Reply { to, answer: Answer::LookAgain });
        }
        if std::mem::take(&mut place.must_look) {
            return None;
        }
        if let Some(hands) = place.rehearsal.as_mut().and_then(Rehearsal::helping) {
            return hands.poll(patience);
        }
        if place.reply.is_some() {
            return place.reply.take();
        }
        let began = Instant::now();
        let (state, _) = self
            .handle
            .stirred
            .wait_timeout(state, patience)
            .unwrap_or_else(PoisonError::into_inner);
        // A rehearsal's calendar moves only when it is told to.
        if !state.calendar.is_real() && self.bench == 0 {
            state.calendar.sleep(began.elapsed());
        }
        None
    }

    fn tell(&mut self, notice: &Notice) {
        self.handle.state().places[self.bench]
            .rehearsal
            .iter_mut()
            .for_each(|rehearsal| rehearsal.tell(notice));
        self.handle.hear(notice);
    }

    fn serves_every_bench(&self) -> bool {
        self.handle.state().places[self.bench].rehearsal.is_none()
    }
}
