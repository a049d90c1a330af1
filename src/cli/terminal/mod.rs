//! An operator at the keyboard.

mod keyboard;
mod screen;

use std::io::{self, IsTerminal};
use std::sync::mpsc::Receiver;
use std::sync::{Arc, Mutex};
use std::time::Duration;

use self::keyboard::Keyboard;
pub use self::screen::Screen;
use crate::app::lines;
use crate::base::outcome::Verdict;
use crate::base::stop::Stop;
use crate::base::sync::lock;
use crate::base::text::{Lang, Text, printable, text};
use crate::bench::prompt::{Notice, Operator, Prompt, PromptId, Reply};

/// The one keyboard and screen that all benches share. Dropping it gives the terminal back.
pub struct Console {
    shared: Arc<Shared>,
    _keyboard: Keyboard,
}

struct Shared {
    screen: Arc<Screen>,
    lang: Lang,
    input: Mutex<Input>,
}

struct Input {
    lines: Receiver<String>,
    /// The question that the next line answers. Other benches' questions wait their turn.
    question: Option<PromptId>,
    has_shown_help: bool,
}

impl Console {
    /// `None` unless a person can both read and type.
    pub fn attach(screen: Arc<Screen>, lang: Lang, stop: Stop) -> Option<Self> {
        if !io::stdin().is_terminal() || !io::stderr().is_terminal() {
            return None;
        }
        let (keyboard, lines) = Keyboard::listen(Arc::clone(&screen), stop).ok()?;
        let input = Mutex::new(Input { lines, question: None, has_shown_help: false });
        Some(Self { shared: Arc::new(Shared { screen, lang, input }), _keyboard: keyboard })
    }

    pub fn operator(&self, reader_number: Option<usize>) -> Box<dyn Operator> {
        Box::new(Terminal { console: Arc::clone(&self.shared), reader_number, prompt: None })
    }
}

struct Terminal {
    console: Arc<Shared>,
    /// Which reader is meant, where there are several.
    reader_number: Option<usize>,
    prompt: Option<Prompt>,
}

impl Terminal {
    fn print(&self, sign: &str, words: &Text) {
        let words = self.reader_number.map_or_else(
            || words.clone(),
            |number| text!("Reader {number}: {words}", number, words),
        );
        self.console.screen.print(&format!("{sign} {}", printable(words.get(self.console.lang))));
    }

    fn print_prompt(&self, prompt: &Prompt) {
        let sign = if prompt.awaits_an_answer() { "?" } else { ">" };
        let lot =
            prompt.lot.as_ref().map_or_else(String::new, |lot| format!(" [{}]", printable(lot)));
        self.print(&format!("{sign}{lot}"), &prompt.text);
    }

    /// The next line, if it is this prompt's turn to have it.
    fn next_line(&self, prompt: &Prompt, patience: Duration) -> Option<String> {
        // A bench that only watches its antenna gives way to one that has a question.
        let input = if prompt.awaits_an_answer() {
            Some(lock(&self.console.input))
        } else {
            self.console.input.try_lock().ok()
        };
        let Some(mut input) =
            input.filter(|input| input.question.is_none_or(|open| open == prompt.id))
        else {
            std::thread::sleep(patience);
            return None;
        };
        if prompt.awaits_an_answer() && input.question.replace(prompt.id).is_none() {
            // A key pressed early must not confirm a step that has not been done.
            input.lines.try_iter().for_each(drop);
            self.console.screen.set_asking(true);
            self.print_prompt(prompt);
        }
        input.lines.recv_timeout(patience).ok()
    }
}

impl Operator for Terminal {
    fn show(&mut self, prompt: Option<&Prompt>) {
        if let Some(last) = self.prompt.take().filter(Prompt::awaits_an_answer) {
            let was_open =
                lock(&self.console.input).question.take_if(|open| *open == last.id).is_some();
            if was_open {
                self.console.screen.set_asking(false);
            }
        }
        self.prompt = prompt.cloned();
        // A question is printed when its turn comes.
        let Some(prompt) = prompt.filter(|prompt| !prompt.awaits_an_answer()) else { return };
        if prompt.awaits_tags()
            && !std::mem::replace(&mut lock(&self.console.input).has_shown_help, true)
        {
            self.print(" ", &lines::help());
        }
        self.print_prompt(prompt);
    }

    fn poll(&mut self, patience: Duration) -> Option<Reply> {
        let prompt = self.prompt.as_ref()?;
        match lines::answer_to(prompt, &self.next_line(prompt, patience)?) {
            Ok(answer) => Some(Reply { to: prompt.id, answer }),
            Err(why) if prompt.awaits_an_answer() => {
                self.print("\x07\x07!", &why);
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
        match notice {
            Notice::Tested { .. } => {}
            Notice::Remark(text) | Notice::Instructions(text) | Notice::HandsOff(text) => {
                self.print(" ", text)
            }
            Notice::TakeOff { verdict: Verdict::Pass | Verdict::Skipped, text, .. } => {
                self.print("\x07+", text)
            }
            Notice::TakeOff { text, .. } | Notice::Warning(text) => self.print("\x07\x07!", text),
        }
    }

    fn serves_every_bench(&self) -> bool {
        true
    }
}
