//! Standard error during a sitting: lines that scroll, above one that is redrawn. That one shows
//! what is being typed, or else the progress bar.

use std::sync::Mutex;
use std::time::{Duration, Instant};

use console::Term;
use indicatif::{ProgressBar, ProgressDrawTarget, ProgressStyle};

use crate::base::sync::lock;

const MARK: &str = "» ";
const BETWEEN_DETAILS: Duration = Duration::from_millis(100);

pub struct Screen {
    term: Term,
    bar: ProgressBar,
    state: Mutex<State>,
}

#[derive(Default)]
struct State {
    typed: String,
    /// In columns from the start of what is typed.
    cursor: usize,
    is_asking: bool,
    detail_set: Option<Instant>,
}

impl State {
    fn shows_typing(&self) -> bool {
        self.is_asking || !self.typed.is_empty()
    }
}

impl Screen {
    pub fn new() -> Self {
        let style = ProgressStyle::with_template("{prefix} {bar:10} {pos}/{len} {wide_msg}");
        let bar =
            ProgressBar::new(0).with_style(style.unwrap_or_else(|_| ProgressStyle::default_bar()));
        Self { term: Term::stderr(), bar, state: Mutex::default() }
    }

    pub fn begin_step(&self, title: String, results: usize) {
        self.bar.update(|state| {
            state.set_len(results.max(1) as u64);
            state.set_pos(0);
        });
        self.bar.set_prefix(title);
        self.bar.set_message("");
    }

    pub fn advance(&self) {
        if Some(self.bar.position()) < self.bar.length() {
            self.bar.set_message("");
            self.bar.inc(1);
        }
    }

    /// Called for every cycle of a test, so the words are only worked out now and then.
    pub fn set_detail(&self, words: impl FnOnce() -> String) {
        let mut state = lock(&self.state);
        if state.detail_set.is_none_or(|last| last.elapsed() >= BETWEEN_DETAILS) {
            state.detail_set = Some(Instant::now());
            self.bar.set_message(words());
        }
    }

    pub fn finish(&self) {
        self.redraw(|state| *state = State::default(), None);
        self.bar.finish_and_clear();
    }

    pub(super) fn print(&self, line: &str) {
        self.redraw(|_| {}, Some(line));
    }

    pub(super) fn set_asking(&self, is_asking: bool) {
        self.redraw(|state| state.is_asking = is_asking, None);
    }

    pub(super) fn set_line(&self, typed: &str, cursor: usize) {
        self.redraw(|state| (state.typed, state.cursor) = (typed.to_owned(), cursor), None);
    }

    /// What was typed scrolls up with the rest.
    pub(super) fn accept_line(&self) {
        let typed = format!("{MARK}{}", lock(&self.state).typed);
        self.redraw(|state| (state.typed, state.cursor) = (String::new(), 0), Some(&typed));
    }

    fn redraw(&self, change: impl FnOnce(&mut State), above: Option<&str>) {
        let mut state = lock(&self.state);
        let showed_typing = state.shows_typing();
        change(&mut state);
        if !showed_typing && !state.shows_typing() && above.is_none() {
            return;
        }
        self.bar.set_draw_target(ProgressDrawTarget::hidden());
        // A screen that cannot be written to is no reason to stop testing.
        let _ = self.term.clear_line();
        // While keys are read one by one, a terminal does not return to the margin by itself.
        let _ = self
            .term
            .write_str(&above.map_or_else(String::new, |line| line.replace('\n', "\r\n") + "\r\n"));
        if state.shows_typing() {
            self.draw_typing(&state);
        } else {
            self.bar.set_draw_target(ProgressDrawTarget::stderr());
            self.bar.tick();
        }
    }

    /// A long line scrolls sideways, so that it stays one row.
    fn draw_typing(&self, state: &State) {
        let room = usize::from(self.term.size().1)
            .saturating_sub(console::measure_text_width(MARK) + 1)
            .max(8);
        let (mut shown, mut cursor) = (state.typed.as_str(), state.cursor);
        while let Some(first) = shown.chars().next().filter(|_| cursor > room) {
            let (gone, rest) = shown.split_at(first.len_utf8());
            (shown, cursor) = (rest, cursor.saturating_sub(console::measure_text_width(gone)));
        }
        let shown = console::truncate_str(shown, room, "");
        let _ = self.term.write_str(&format!("{MARK}{shown}"));
        let _ =
            self.term.move_cursor_left(console::measure_text_width(&shown).saturating_sub(cursor));
    }
}
