//! A command line that cannot be read, in the language that it asks for.

use std::process::ExitCode;

use super::Exit;
use super::output::remark;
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
    for line in error.to_string().lines() {
        let (indent, words) = line.split_at(line.len() - line.trim_start().len());
        remark(format!("{indent}{}", Text::of_error(words).get(Lang::Zh)));
    }
    Exit::WrongInput.into()
}
