//! This module gets a key's passphrase, from the environment or the terminal. It is never shown or stored.

use std::io::{self, IsTerminal, Write};

use crossterm::event::{self, KeyCode, KeyModifiers};
use crossterm::terminal;

use super::SharedOptions;
use super::output::print_stderr;
use crate::base::error::{Error, Result};
use crate::base::text::{Text, text};

const VARIABLE: &str = "TAGPROOF_PASSPHRASE";

pub fn of_existing_key(shared: &SharedOptions) -> Result<String> {
    from_environment().map_or_else(|| ask(shared, text!("Passphrase: ")), Ok)
}

/// Asks twice, because a key whose passphrase was mistyped can never be used.
pub fn for_new_key(shared: &SharedOptions) -> Result<String> {
    if let Some(passphrase) = from_environment() {
        return Ok(passphrase);
    }
    let first = ask(shared, text!("Choose a passphrase: "))?;
    if first != ask(shared, text!("Type it again: "))? {
        return Err(Error::input(text!("the two passphrases differ, so no key was made")));
    }
    Ok(first)
}

fn from_environment() -> Option<String> {
    std::env::var_os(VARIABLE).map(|passphrase| passphrase.to_string_lossy().into_owned())
}

fn ask(shared: &SharedOptions, prompt: Text) -> Result<String> {
    if !(io::stdin().is_terminal() && io::stderr().is_terminal()) {
        return Err(Error::input(text!(
            "there is no terminal to ask for the passphrase; set TAGPROOF_PASSPHRASE"
        )));
    }
    // In raw mode nothing is shown, and Ctrl-C is a key, so the terminal is always put back as it was.
    terminal::enable_raw_mode().map_err(Error::input)?;
    let typed = write!(io::stderr(), "{}", shared.translate(&prompt)).and_then(|()| read_line());
    terminal::disable_raw_mode().map_err(Error::input)?;
    print_stderr("");
    typed
        .map_err(Error::input)?
        .ok_or_else(|| Error::input(text!("no passphrase was given, so nothing was done")))
}

/// Reads keys until Enter. Returns `None` if the user gives up.
fn read_line() -> io::Result<Option<String>> {
    let mut typed = String::new();
    loop {
        let Some(key) = event::read()?.as_key_press_event() else { continue };
        match (key.code, key.modifiers == KeyModifiers::CONTROL) {
            (KeyCode::Enter, _) | (KeyCode::Char('j'), true) => return Ok(Some(typed)),
            (KeyCode::Esc, _) | (KeyCode::Char('c' | 'd'), true) => return Ok(None),
            (KeyCode::Backspace, _) | (KeyCode::Char('h'), true) => drop(typed.pop()),
            (KeyCode::Char('u'), true) => typed.clear(),
            (KeyCode::Char(character), false) => typed.push(character),
            _ => {}
        }
    }
}
