//! This module lets a person at a terminal act as the operator. It prints prompts and reads the answers.

mod keyboard;
mod screen;

use std::io::{self, IsTerminal};
use std::sync::mpsc::Receiver;
use std::sync::{Arc, Mutex};
use std::time::Duration;

use self::keyboard::Keyboard;
pub use self::screen::Screen;
use crate::app::answers;
use crate::base::outcome::Verdict;
use crate::base::stop::Stop;
use crate::base::sync::lock;
use crate::base::text::{Lang, Text, printable, text};
use crate::bench::prompt::{Notice, Operator, Prompt, PromptId, PromptReply};

/// The keyboard and screen that all benches share. Dropping it returns the terminal to its normal mode.
pub struct Console {
    state: Arc<ConsoleState>,
    _keyboard: Keyboard,
}

struct ConsoleState {
    screen: Arc<Screen>,
    lang: Lang,
    input: Mutex<ConsoleInput>,
}

struct ConsoleInput {
    lines: Receiver<String>,
    /// The question that the next line answers. Questions from other benches wait until it is answered.
    question: Option<PromptId>,
    has_shown_help: bool,
}

impl Console {
    /// Starts reading the keyboard. Returns `None` unless both standard input and standard error are a
    /// terminal.
    pub fn attach(screen: Arc<Screen>, lang: Lang, stop: Stop) -> Option<Self> {
        if !io::stdin().is_terminal() || !io::stderr().is_terminal() {
            return None;
        }
        let (keyboard, lines) = Keyboard::listen(Arc::clone(&screen), stop).ok()?;
        let input = Mutex::new(ConsoleInput { lines, question: None, has_shown_help: false });
        Some(Self { state: Arc::new(ConsoleState { screen, lang, input }), _keyboard: keyboard })
    }

    pub fn operator(&self, reader_number: Option<usize>) -> Box<dyn Operator> {
        Box::new(TerminalOperator { console: Arc::clone(&self.state), reader_number, prompt: None })
    }
}

/// The operator of one bench, who uses the shared console.
struct TerminalOperator {
    console: Arc<ConsoleState>,
    /// The reader's number, which is printed before each message if there are several readers.
    reader_number: Option<usize>,
    prompt: Option<Prompt>,
}

impl TerminalOperator {
    fn print(&self, prefix: &str, message: &Text) {
        let message = self.reader_number.map_or_else(
            || message.clone(),
            |number| text!("Reader {number}: {words}", number, words = message),
        );
        self.console
            .screen
            .print(&format!("{prefix} {}", printable(message.get(self.console.lang))));
    }

    fn print_prompt(&self, prompt: &Prompt) {
        let prefix = if prompt.awaits_an_answer() { "?" } else { ">" };
        let lot =
            prompt.lot.as_ref().map_or_else(String::new, |lot| format!(" [{}]", printable(lot)));
        self.print(&format!("{prefix}{lot}"), &prompt.text);
    }

    /// Waits up to `timeout` for a line. Returns `None` if no line arrives, or if another prompt is using
    /// the keyboard.
    fn next_line(&self, prompt: &Prompt, timeout: Duration) -> Option<String> {
        // A question has priority, so a bench that is only waiting for a tag does not wait for the lock.
        let input = if prompt.awaits_an_answer() {
            Some(lock(&self.console.input))
        } else {
            self.console.input.try_lock().ok()
        };
        let Some(mut input) =
            input.filter(|input| input.question.is_none_or(|open| open == prompt.id))
        else {
            std::thread::sleep(timeout);
            return None;
        };
        if prompt.awaits_an_answer() && input.question.replace(prompt.id).is_none() {
            // Discard lines that were typed before the question, so that they cannot confirm a step
            // that has not been done.
            input.lines.try_iter().for_each(drop);
            self.console.screen.set_asking(true);
            self.print_prompt(prompt);
        }
        input.lines.recv_timeout(timeout).ok()
    }
}

impl Operator for TerminalOperator {
    fn show(&mut self, prompt: Option<&Prompt>) {
        if let Some(previous) = self.prompt.take().filter(Prompt::awaits_an_answer) {
            let was_open =
                lock(&self.console.input).question.take_if(|open| *open == previous.id).is_some();
            if was_open {
                self.console.screen.set_asking(false);
            }
        }
        self.prompt = prompt.cloned();
        // A question is printed later, by `next_line`, when it gets the keyboard.
        let Some(prompt) = prompt.filter(|prompt| !prompt.awaits_an_answer()) else { return };
        if prompt.awaits_tags()
            && !std::mem::replace(&mut lock(&self.console.input).has_shown_help, true)
        {
            self.print(" ", &answers::help());
        }
        self.print_prompt(prompt);
    }

    fn poll(&mut self, timeout: Duration) -> Option<PromptReply> {
        let prompt = self.prompt.as_ref()?;
        match answers::parse_answer(prompt, &self.next_line(prompt, timeout)?) {
            Ok(answer) => Some(PromptReply { to: prompt.id, answer }),
            Err(reason) if prompt.awaits_an_answer() => {
                self.print("\x07\x07!", &reason);
                self.print_prompt(prompt);
                None
            }
            Err(help) => {
                self.print(" ", &help);
                None
            }
        }
    }

    fn tell(&mut self, notice: &Notice) {
        // `\x07` rings the terminal's bell: once for a good result, and twice for a problem.
        match notice {
            Notice::Tested { .. } => {}
            Notice::Remark(text) | Notice::Instructions(text) | Notice::TestStarted(text) => {
                self.print(" ", text)
            }
            Notice::ReadyToRemove { verdict: Verdict::Pass | Verdict::Skipped, text, .. } => {
                self.print("\x07+", text)
            }
            Notice::ReadyToRemove { text, .. } | Notice::Warning(text) => {
                self.print("\x07\x07!", text)
            }
        }
    }

    fn serves_every_bench(&self) -> bool {
        true
    }
}
