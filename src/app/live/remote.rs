//! An operator who is reached through a board.

use std::sync::{Arc, PoisonError};
use std::time::{Duration, Instant};

use super::Board;
use super::board::Place;
use super::rehearsal::{KnownByUid, Rehearsal};
use crate::app::rigs::Seat;
use crate::engine::prompt::{Answer, Matter, Notice, Operator, Prompt, Reply, Want};
use crate::journal::Journal;

pub(super) struct Remote {
    board: Arc<Board>,
    journal: Arc<Journal>,
    bench: usize,
}

impl Remote {
    pub fn new(board: Arc<Board>, journal: Arc<Journal>, seat: Seat, known: KnownByUid) -> Self {
        let rehearsal = seat.simulated.map(|hands| Rehearsal::new(hands, known));
        let bench = board.change(|state| {
            state.places.push(Place { rehearsal, ..Place::default() });
            state.places.len() - 1
        });
        Self { board, journal, bench }
    }

    /// A value that awaits a yes would be stored after the errand's, and overwrite it unremarked.
    fn run_any_errand(&self) {
        let mut state = self.board.state();
        let holds_a_value = |place: &Place| {
            place.reply.is_some()
                || place
                    .prompt
                    .as_ref()
                    .is_some_and(|open| open.want == Want::Confirm(Matter::UnlikelyValue))
        };
        let is_safe = !state.places.iter().any(holds_a_value);
        let Some(errand) = state.errand.take_if(|_| is_safe) else { return };
        state.places.iter_mut().for_each(|place| place.is_out_of_date = true);
        drop(state);
        errand(&self.journal);
    }
}

impl Operator for Remote {
    fn show(&mut self, prompt: Option<&Prompt>) {
        self.board.change(|state| {
            state.show_prompt(self.bench, prompt);
            let step = state.steps;
            state.places[self.bench]
                .rehearsal
                .iter_mut()
                .for_each(|rehearsal| rehearsal.show(prompt, step));
        });
    }

    fn poll(&mut self, patience: Duration) -> Option<Reply> {
        self.run_any_errand();
        let mut state = self.board.state();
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
            .board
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
        self.board.state().places[self.bench]
            .rehearsal
            .iter_mut()
            .for_each(|rehearsal| rehearsal.tell(notice));
        self.board.hear(notice);
    }

    fn serves_every_bench(&self) -> bool {
        self.board.state().places[self.bench].rehearsal.is_none()
    }
}
