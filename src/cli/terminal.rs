//! An operator at the keyboard.

use std::io::{self, IsTerminal, Write};
use std::sync::mpsc::{self, Receiver, RecvTimeoutError};
use std::sync::{Arc, Mutex};
use std::time::Duration;

use indicatif::{MultiProgress, ProgressDrawTarget};

use crate::base::outcome::Verdict;
use crate::base::sync::lock;
use crate::base::text::{Lang, Text, printable, text};
use crate::engine::prompt::{Operator, Request};

/// The one keyboard and screen that all benches share.
#[derive(Clone)]
pub struct Console {
    lines: Arc<Mutex<Receiver<String>>>,
    display: MultiProgress,
    lang: Lang,
}

impl Console {
    /// `None` unless a person can both read and type.
    pub fn attach(display: MultiProgress, lang: Lang) -> Option<Self> {
        if !io::stdin().is_terminal() || !io::stderr().is_terminal() {
            return None;
        }
        let (sender, lines) = mpsc::channel();
        std::thread::spawn(move || {
            let mut line = Vec::new();
            while io::BufRead::read_until(&mut io::stdin().lock(), b'\n', &mut line)
                .is_ok_and(|n| n > 0)
            {
                let typed = String::from_utf8_lossy(&line).trim().to_owned();
                // Heard here, so that it also stops a test that asks nothing.
                if ["q", "quit"].contains(&typed.to_lowercase().as_str()) {
                    crate::base::stop::request();
                } else {
                    let _ = sender.send(typed);
                }
                line.clear();
            }
        });
        Some(Self { lines: Arc::new(Mutex::new(lines)), display, lang })
    }
}

pub struct Terminal {
    pub console: Console,
    /// Which reader is meant, where there are several.
    pub reader_number: Option<usize>,
}

impl Terminal {
    fn show(&self, sign: &str, words: &Text) {
        let words = match self.reader_number {
            Some(number) => text!("Reader {number}: {words}", number, words),
            None => words.clone(),
        };
        let _ = writeln!(io::stderr(), "{sign} {}", printable(words.get(self.console.lang)));
    }
}

/// The end of input pauses the run, as `q` and Ctrl-C do.
fn next_line(lines: &Receiver<String>, patience: Duration) -> Option<String> {
    match lines.recv_timeout(patience) {
        Err(RecvTimeoutError::Timeout) => None,
        Ok(line) => Some(line),
        Err(RecvTimeoutError::Disconnected) => {
            crate::base::stop::request();
            None
        }
    }
}

impl Operator for Terminal {
    fn prompt(&mut self, request: &Request<'_>) -> bool {
        self.console.display.suspend(|| self.show(">", &request.text));
        true
    }

    fn listen(&mut self, patience: Duration) -> Option<String> {
        // While another bench has a question open, the next line is its answer.
        let Ok(lines) = self.console.lines.try_lock() else {
            std::thread::sleep(patience);
            return None;
        };
        next_line(&lines, patience)
    }

    fn ask(&mut self, request: &Request<'_>) -> Option<String> {
        let lines = lock(&self.console.lines);
        // A key pressed early must not confirm a step that has not been done.
        while next_line(&lines, Duration::ZERO).is_some() {}
        if crate::base::stop::requested() {
            return None;
        }
        // The bar would be drawn over what is being typed.
        let display = &self.console.display;
        let _ = display.clear();
        display.set_draw_target(ProgressDrawTarget::hidden());
        self.show("?", &request.text);
        let mut answer = None;
        while answer.is_none() && !crate::base::stop::requested() {
            answer = next_line(&lines, Duration::from_millis(100));
        }
        display.set_draw_target(ProgressDrawTarget::stderr());
        answer
    }

    fn serves_every_bench(&self) -> bool {
        true
    }

    fn tell(&mut self, remark: &Text, verdict: Option<Verdict>) {
        let sign = match verdict {
            None => " ",
            Some(Verdict::Pass | Verdict::Skipped) => "\x07+",
            Some(Verdict::Fail | Verdict::Inconclusive) => "\x07\x07!",
        };
        self.console.display.suspend(|| self.show(sign, remark));
    }
}
