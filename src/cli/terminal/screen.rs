//! This module draws on standard error during a sitting. Messages scroll above a bottom line, which shows
//! either what the operator is typing or the progress bar.

use std::sync::Mutex;
use std::time::{Duration, Instant};

use console::Term;
use indicatif::{ProgressBar, ProgressDrawTarget, ProgressStyle};

use crate::base::sync::lock;

const INPUT_PREFIX: &str = "» ";
const DETAIL_INTERVAL: Duration = Duration::from_millis(100);

pub struct Screen {
    term: Term,
    bar: ProgressBar,
    state: Mutex<ScreenState>,
}

#[derive(Default)]
struct ScreenState {
    typed: String,
    /// The cursor's position, in columns from the start of the typed text.
    cursor: usize,
    /// Whether a question is waiting for an answer.
    is_asking: bool,
    last_detail_time: Option<Instant>,
}

impl ScreenState {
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

    pub fn begin_step(&self, title: String, expected_results: usize) {
        self.bar.update(|state| {
            state.set_len(expected_results.max(1) as u64);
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

    /// Shows a detail beside the progress bar. This is called for every cycle of a test, so `make_text` is
    /// called at most once in each `DETAIL_INTERVAL`.
    pub fn set_detail(&self, make_text: impl FnOnce() -> String) {
        let mut state = lock(&self.state);
        if state.last_detail_time.is_none_or(|last| last.elapsed() >= DETAIL_INTERVAL) {
            state.last_detail_time = Some(Instant::now());
            self.bar.set_message(make_text());
        }
    }

    pub fn finish(&self) {
        self.redraw(|state| *state = ScreenState::default(), None);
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

    /// Moves the typed line up among the messages, and clears the bottom line.
    pub(super) fn accept_line(&self) {
        let typed = format!("{INPUT_PREFIX}{}", lock(&self.state).typed);
        self.redraw(|state| (state.typed, state.cursor) = (String::new(), 0), Some(&typed));
    }

    /// Applies `change`, prints `line_above` if there is one, and draws the bottom line again.
    fn redraw(&self, change: impl FnOnce(&mut ScreenState), line_above: Option<&str>) {
        let mut state = lock(&self.state);
        let showed_typing = state.shows_typing();
        change(&mut state);
        if !showed_typing && !state.shows_typing() && line_above.is_none() {
            return;
        }
        self.bar.set_draw_target(ProgressDrawTarget::hidden());
        // Write errors are ignored, so that the test continues without a screen.
        let _ = self.term.clear_line();
        // In raw mode, `\n` does not move the cursor to the left margin, so `\r` is added.
        let _ = self.term.write_str(
            &line_above.map_or_else(String::new, |line| line.replace('\n', "\r\n") + "\r\n"),
        );
        if state.shows_typing() {
            self.draw_typing(&state);
        } else {
            self.bar.set_draw_target(ProgressDrawTarget::stderr());
            self.bar.tick();
        }
    }

    /// Draws the line that is being typed. A long line scrolls sideways, so that it stays on one row.
    fn draw_typing(&self, state: &ScreenState) {
        let width = usize::from(self.term.size().1)
            .saturating_sub(console::measure_text_width(INPUT_PREFIX) + 1)
            .max(8);
        let (mut visible, mut cursor) = (state.typed.as_str(), state.cursor);
        while let Some(first) = visible.chars().next().filter(|_| cursor > width) {
            let (hidden, rest) = visible.split_at(first.len_utf8());
            (visible, cursor) = (rest, cursor.saturating_sub(console::measure_text_width(hidden)));
        }
        let visible = console::truncate_str(visible, width, "");
        let _ = self.term.write_str(&format!("{INPUT_PREFIX}{visible}"));
        let _ = self
            .term
            .move_cursor_left(console::measure_text_width(&visible).saturating_sub(cursor));
    }
}
