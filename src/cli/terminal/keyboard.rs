//! Keys into lines, with editing and history.

use std::io;
use std::sync::Arc;
use std::sync::mpsc::{self, Receiver, Sender};

use crossterm::event::{self, Event, KeyCode, KeyEvent, KeyEventKind, KeyModifiers};
use crossterm::terminal;
use tui_input::{Input, InputRequest};

use super::Screen;
use crate::app::lines::asks_for_a_pause;
use crate::base::stop::Stop;

/// Has the terminal send each key as it is pressed, until this is dropped.
pub struct Keyboard;

impl Keyboard {
    /// The thread is left waiting for a key when the process ends.
    pub fn listen(screen: Arc<Screen>, stop: Stop) -> io::Result<(Self, Receiver<String>)> {
        terminal::enable_raw_mode()?;
        let (lines, received) = mpsc::channel();
        std::thread::spawn(move || {
            let mut editor = Editor::default();
            while let Ok(event) = event::read() {
                if let Event::Key(
                    key @ KeyEvent { kind: KeyEventKind::Press | KeyEventKind::Repeat, .. },
                ) = event
                {
                    editor.press(key, &screen, &lines, &stop);
                }
            }
            stop.request();
        });
        Ok((Self, received))
    }
}

impl Drop for Keyboard {
    fn drop(&mut self) {
        let _ = terminal::disable_raw_mode();
    }
}

#[derive(Default)]
struct Editor {
    line: Input,
    history: Vec<String>,
    /// How many lines back in the history the one shown is.
    back: usize,
}

impl Editor {
    fn press(&mut self, key: KeyEvent, screen: &Screen, lines: &Sender<String>, stop: &Stop) {
        // AltGr arrives as Control and Alt together, and types a character.
        let control = key.modifiers.contains(KeyModifiers::CONTROL)
            && !key.modifiers.contains(KeyModifiers::ALT);
        match (key.code, control) {
            (KeyCode::Char('c'), true) => stop.request(),
            (KeyCode::Char('d'), true) if self.line.value().is_empty() => stop.request(),
            (KeyCode::Enter, _) | (KeyCode::Char('j'), true) => {
                let line = self.finish_line();
                screen.accept_line();
                // Heard here, so that it also stops a test that asks nothing.
                if asks_for_a_pause(&line) {
                    stop.request();
                } else {
                    let _ = lines.send(line);
                }
                return;
            }
            (KeyCode::Up, _) => self.recall(self.history.len().min(self.back + 1)),
            (KeyCode::Down, _) => self.recall(self.back.saturating_sub(1)),
            (code, control) => drop(edit(code, control).map(|request| self.line.handle(request))),
        }
        screen.set_line(self.line.value(), self.line.visual_cursor());
    }

    fn finish_line(&mut self) -> String {
        let line = self.line.value_and_reset().trim().to_owned();
        self.back = 0;
        if !line.is_empty() && self.history.last() != Some(&line) {
            self.history.push(line.clone());
        }
        line
    }

    fn recall(&mut self, back: usize) {
        self.back = back;
        self.line =
            Input::new(self.history.get(self.history.len() - back).cloned().unwrap_or_default());
    }
}

fn edit(code: KeyCode, control: bool) -> Option<InputRequest> {
    Some(match (code, control) {
        (KeyCode::Char(c), false) if !c.is_control() => InputRequest::InsertChar(c),
        (KeyCode::Backspace, _) | (KeyCode::Char('h'), true) => InputRequest::DeletePrevChar,
        (KeyCode::Delete, _) | (KeyCode::Char('d'), true) => InputRequest::DeleteNextChar,
        (KeyCode::Left, false) => InputRequest::GoToPrevChar,
        (KeyCode::Right, false) => InputRequest::GoToNextChar,
        (KeyCode::Left, true) => InputRequest::GoToPrevWord,
        (KeyCode::Right, true) => InputRequest::GoToNextWord,
        (KeyCode::Home, _) | (KeyCode::Char('a'), true) => InputRequest::GoToStart,
        (KeyCode::End, _) | (KeyCode::Char('e'), true) => InputRequest::GoToEnd,
        (KeyCode::Char('w'), true) => InputRequest::DeletePrevWord,
        (KeyCode::Char('k'), true) => InputRequest::DeleteTillEnd,
        (KeyCode::Esc, _) | (KeyCode::Char('u'), true) => InputRequest::DeleteLine,
        _ => return None,
    })
}
