//! This module gets a key's passphrase, from the environment or the terminal. It is never shown or stored.

use std::io::IsTerminal;

use super::SharedOptions;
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
    let terminal = console::Term::stderr();
    if !(terminal.is_term() && std::io::stdin().is_terminal()) {
        return Err(Error::input(text!(
            "there is no terminal to ask for the passphrase; set TAGPROOF_PASSPHRASE"
        )));
    }
    let typed =
        terminal.write_str(&shared.translate(&prompt)).and_then(|()| terminal.read_secure_line());
    typed.map_err(Error::input)
}
