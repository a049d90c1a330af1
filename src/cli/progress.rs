//! Shows a run's events as they are stored: a bar on a terminal, and plain lines in a log.

use std::io::{self, IsTerminal};

use indicatif::{MultiProgress, ProgressBar, ProgressFinish, ProgressStyle};

use super::output::remark;
use crate::base::outcome::Subject;
use crate::base::text::{Lang, printable, text};
use crate::journal::Event;
use crate::journal::{Progress, Watcher};

pub fn watcher(display: &MultiProgress, lang: Lang) -> Watcher {
    let style = ProgressStyle::with_template("{prefix:42!} {bar:20} {pos}/{len} {wide_msg}");
    let bar =
        ProgressBar::new(0).with_style(style.unwrap_or_else(|_| ProgressStyle::default_bar()));
    let bar = display.add(bar.with_finish(ProgressFinish::AndClear));
    let logging = !io::stderr().is_terminal();
    Box::new(move |progress| match progress {
        Progress::Step { title, results } => {
            if logging {
                remark(format!("… {}", title.get(lang)));
            }
            bar.update(|state| {
                state.set_len(results.max(1) as u64);
                state.set_pos(0);
            });
            bar.set_prefix(printable(title.get(lang)));
            bar.set_message("");
        }
        Progress::Stored(Event::Cycled { reached, .. }) => {
            bar.set_message(text!("cycle {cycle}", cycle = reached.cycles).get(lang).to_owned());
        }
        Progress::Stored(Event::Checked(result))
            if result.subject == Subject::Lot
                || !result.verdict().is_settled()
                || result.id.ends_with(".rig") => {}
        Progress::Stored(Event::Checked(_) | Event::Proved { .. })
            if Some(bar.position()) < bar.length() =>
        {
            bar.inc(1)
        }
        Progress::Stored(_) => {}
    })
}
