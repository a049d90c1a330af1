//! A command line that cannot be read, in the language that it asks for.

use std::process::ExitCode;

use super::Exit;
use super::output::remark;
use crate::base::error::text_inside;
use crate::base::text::{Lang, Text};

/// clap reports `--help` and `--version` in the same way.
pub fn refuse(error: &clap::Error) -> ExitCode {
    let words: Vec<String> =
        std::env::args_os().map(|word| word.to_string_lossy().to_lowercase()).collect();
    let is_chinese = words.iter().any(|word| word == "--lang=zh")
        || words.array_windows().any(|pair| *pair == ["--lang", "zh"]);
    if !is_chinese || !error.use_stderr() {
        error.exit();
    }
    // A value that tagproof's own parser refused has its cause in both languages already.
    let own_cause = std::error::Error::source(error).and_then(text_inside);
    for line in error.to_string().lines() {
        let (indent, words) = line.split_at(line.len() - line.trim_start().len());
        let ends_in_it = |cause: &Text| {
            let start = words.strip_suffix(cause.en())?.strip_suffix(": ")?;
            Some(cause.prefixed(Text::from_library(start)))
        };
        let shown =
            own_cause.as_ref().and_then(ends_in_it).unwrap_or_else(|| Text::from_library(words));
        remark(format!("{indent}{}", shown.get(Lang::Zh)));
    }
    Exit::WrongInput.into()
}
