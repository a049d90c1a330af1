//! This module reports a command line that cannot be parsed. The error is translated if the command line
//! has `--lang zh`.

use std::process::ExitCode;

use super::Exit;
use super::output::print_stderr;
use crate::base::error::text_inside;
use crate::base::text::{Lang, Text};

/// Prints clap's error. clap also returns `--help` and `--version` as errors, and those are not translated.
pub fn print_parse_error(error: &clap::Error) -> ExitCode {
    let arguments: Vec<String> =
        std::env::args_os().map(|argument| argument.to_string_lossy().to_lowercase()).collect();
    let is_chinese = arguments.iter().any(|argument| argument == "--lang=zh")
        || arguments.array_windows().any(|pair| *pair == ["--lang", "zh"]);
    if !is_chinese || !error.use_stderr() {
        error.exit();
    }
    // If one of tagproof's own parsers refused a value, the cause is already in both languages.
    let own_cause = std::error::Error::source(error).and_then(text_inside);
    for line in error.to_string().lines() {
        let (indent, message) = line.split_at(line.len() - line.trim_start().len());
        let translate_with_cause = |cause: &Text| {
            let start = message.strip_suffix(cause.en())?.strip_suffix(": ")?;
            Some(cause.prefixed(Text::from_library(start)))
        };
        let translated = own_cause
            .as_ref()
            .and_then(translate_with_cause)
            .unwrap_or_else(|| Text::from_library(message));
        print_stderr(format!("{indent}{}", translated.get(Lang::Zh)));
    }
    Exit::WrongInput.into()
}
