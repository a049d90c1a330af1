//! Shows a run's events as they are stored: a bar on a terminal, and plain lines in a log.

use std::io::{self, IsTerminal};
use std::sync::{Arc, Mutex};
use std::time::Duration;

use super::output::remark;
use super::terminal::Screen;
use crate::base::check::CheckKind;
use crate::base::sync::lock;
use crate::base::text::{Lang, Text, printable, text};
use crate::journal::{Event, Progress, Watcher};

/// In a log, endurance gets a line at each such share of its cycles.
const LOGGED_PARTS: u32 = 10;
/// With less than this to go, nobody is waiting for such a line.
const WORTH_LOGGING: Duration = Duration::from_secs(10);

pub fn watcher(screen: Arc<Screen>, lang: Lang, in_real_time: bool) -> Watcher {
    let logging = !io::stderr().is_terminal();
    let last_logged = Mutex::new(Text::default());
    Box::new(move |progress| match progress {
        Progress::Step { title, results } => {
            // A stage takes several steps under one title.
            if logging && std::mem::replace(&mut *lock(&last_logged), title.clone()) != *title {
                remark(format!("… {}", title.get(lang)));
            }
            screen.begin_step(printable(title.get(lang)), results);
        }
        Progress::Cycling { done, required, left } if logging => {
            if in_real_time
                && left > WORTH_LOGGING
                && done.is_multiple_of(required.div_ceil(LOGGED_PARTS))
            {
                remark(format!("  {}", cycling(done, required, left).get(lang)));
            }
        }
        Progress::Cycling { done, required, left } => {
            screen.set_detail(|| cycling(done, required, left).get(lang).to_owned());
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

fn cycling(done: u32, required: u32, left: Duration) -> Text {
    let seconds = left.as_secs();
    let left = format!("{}:{:02}:{:02}", seconds / 3600, seconds / 60 % 60, seconds % 60);
    text!("cycle {done} of {required}, {left} left", done, required, left)
}
