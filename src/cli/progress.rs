//! This module shows the progress of a run. It draws a bar on a terminal, and prints plain lines if
//! standard error is redirected to a log.

use std::io::{self, IsTerminal};
use std::sync::{Arc, Mutex};
use std::time::Duration;

use super::output::print_stderr;
use super::terminal::Screen;
use crate::base::check::CheckKind;
use crate::base::sync::lock;
use crate::base::text::{Lang, Text, printable, text};
use crate::journal::{Event, Progress, ProgressListener};

/// A log gets about this many progress lines for one endurance test, at equal numbers of cycles.
const ENDURANCE_LOG_LINES: u32 = 10;
/// No progress line is logged when less time than this remains, because the test will end soon.
const MIN_TIME_LEFT_TO_LOG: Duration = Duration::from_secs(10);

/// Returns a watcher that shows a journal's progress. Endurance cycles are logged only if `in_real_time` is
/// true, because a simulated run does not make the user wait.
pub fn watcher(screen: Arc<Screen>, lang: Lang, in_real_time: bool) -> ProgressListener {
    let is_log = !io::stderr().is_terminal();
    let last_logged_title = Mutex::new(Text::default());
    Box::new(move |progress| match progress {
        Progress::Step { title, results } => {
            // Several steps of a stage have the same title, which is logged only once.
            if is_log && std::mem::replace(&mut *lock(&last_logged_title), title.clone()) != *title
            {
                print_stderr(format!("… {}", title.get(lang)));
            }
            screen.begin_step(printable(title.get(lang)), results);
        }
        Progress::Cycling { done, required, left } if is_log => {
            if in_real_time
                && left > MIN_TIME_LEFT_TO_LOG
                && done.is_multiple_of(required.div_ceil(ENDURANCE_LOG_LINES))
            {
                print_stderr(format!("  {}", describe_cycles(done, required, left).get(lang)));
            }
        }
        Progress::Cycling { done, required, left } => {
            screen.set_detail(|| describe_cycles(done, required, left).get(lang).to_owned());
        }
        Progress::Stored(Event::Checked(result))
            if result.verdict().is_settled() && result.kind != CheckKind::Rig =>
        {
            screen.advance();
        }
        Progress::Stored(Event::Tested(reading)) if reading.outcome.verdict.is_settled() => {
            screen.advance()
        }
        Progress::Stored(Event::Entered(_)) => screen.advance(),
        Progress::Stored(_) => {}
    })
}

fn describe_cycles(done: u32, required: u32, left: Duration) -> Text {
    let seconds = left.as_secs();
    let left = format!("{}:{:02}:{:02}", seconds / 3600, seconds / 60 % 60, seconds % 60);
    text!("cycle {done} of {required}, {left} left", done, required, left)
}
