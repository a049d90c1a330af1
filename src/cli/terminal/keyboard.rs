//! This module reads key presses and turns them into lines. It provides line editing and a history.

use std::io;
use std::sync::Arc;
use std::sync::mpsc::{self, Receiver, Sender};

use crossterm::event::{self, Event, KeyCode, KeyEvent, KeyEventKind, KeyModifiers};
use crossterm::terminal;
use tui_input::{Input, InputRequest};

use super::Screen;
use crate::app::answers::is_pause_command;
use crate::base::stop::Stop;

/// Keeps the terminal in raw mode until it is dropped. In raw mode, each key arrives as soon as it is
/// pressed.
pub struct Keyboard;

impl Keyboard {
    /// Starts a thread that reads keys, and returns the channel on which it sends finished lines. The
    /// thread is never joined: it is still waiting for a key when the process ends.
    pub fn listen(screen: Arc<Screen>, stop: Stop) -> io::Result<(Self, Receiver<String>)> {
        terminal::enable_raw_mode()?;
        let (lines, receiver) = mpsc::channel();
        std::thread::spawn(move || {
            let mut editor = LineEditor::default();
            while let Ok(event) = event::read() {
                if let Event::Key(
                    key @ KeyEvent { kind: KeyEventKind::Press | KeyEventKind::Repeat, .. },
                ) = event
                {
                    editor.handle_key(key, &screen, &lines, &stop);
                }
            }
            stop.request();
        });
        Ok((Self, receiver))
    }
}

impl Drop for Keyboard {
    fn drop(&mut self) {
        let _ = terminal::disable_raw_mode();
    }
}

#[derive(Default)]
struct LineEditor {
    line: Input,
    history: Vec<String>,
    /// How far back in the history the current line is. It is 0 for a new line.
    history_offset: usize,
}

impl LineEditor {
    fn handle_key(&mut self, key: KeyEvent, screen: &Screen, lines: &Sender<String>, stop: &Stop) {
        // AltGr arrives as Control and Alt together, and types a character.
        let is_control_held = key.modifiers.contains(KeyModifiers::CONTROL)
            && !key.modifiers.contains(KeyModifiers::ALT);
        match (key.code, is_control_held) {
            (KeyCode::Char('c'), true) => stop.request(),
            (KeyCode::Char('d'), true) if self.line.value().is_empty() => stop.request(),
            (KeyCode::Enter, _) | (KeyCode::Char('j'), true) => {
                let line = self.finish_line();
                screen.accept_line();
                // A request to pause is handled here, so that it also works while no prompt is open.
                if is_pause_command(&line) {
                    stop.request();
                } else {
                    let _ = lines.send(line);
                }
                return;
            }
            (KeyCode::Up, _) => {
                self.recall_from_history(self.history.len().min(self.history_offset + 1))
            }
            (KeyCode::Down, _) => self.recall_from_history(self.history_offset.saturating_sub(1)),
            (code, is_control_held) => {
                if let Some(request) = edit_request(code, is_control_held) {
                    self.line.handle(request);
                }
            }
        }
        screen.set_line(self.line.value(), self.line.visual_cursor());
    }

    fn finish_line(&mut self) -> String {
        let line = self.line.value_and_reset().trim().to_owned();
        self.history_offset = 0;
        if !line.is_empty() && self.history.last() != Some(&line) {
            self.history.push(line.clone());
        }
        line
    }

    fn recall_from_history(&mut self, history_offset: usize) {
        self.history_offset = history_offset;
        self.line = Input::new(
            self.history.get(self.history.len() - history_offset).cloned().unwrap_or_default(),
        );
    }
}

/// Returns the editing action for a key, if the key has one.
fn edit_request(code: KeyCode, is_control_held: bool) -> Option<InputRequest> {
    Some(match (code, is_control_held) {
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
