//! The error that ends a command, because its input is wrong or its results cannot be stored.
//!
//! A fault at the bench is not an error of this kind. It gives an inconclusive result.

use std::fmt::{self, Display};
use std::io;
use std::path::{Path, PathBuf};

use super::text::{Lang, Phrase, Text, text};

pub type Result<T, E = Error> = std::result::Result<T, E>;

#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Error {
    kind: ErrorKind,
    /// The file or folder that the error is about, if there is one.
    path: Option<PathBuf>,
    /// The line and the column in that file, both from 1.
    position: Option<(usize, usize)>,
    cause: Text,
}

/// The kind of an error decides the exit code.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum ErrorKind {
    /// The command or one of its files is wrong, and nothing was run.
    Input,
    /// Results could not be saved or loaded.
    Storage,
}

/// The cause of an error, available in every language.
///
/// A plain string does not implement this trait, so a message that has no translation does not compile.
pub trait Cause: Phrase + Sized {
    fn into_text(self) -> Text {
        Text::from_phrase(self)
    }
}

impl Cause for Text {
    fn into_text(self) -> Text {
        self
    }
}
impl Cause for Error {}
impl Cause for io::Error {}
impl Cause for &io::Error {}

/// Lets the errors of these libraries be causes. Their Chinese comes from a catalogue of patterns.
macro_rules! library_errors {
    ($($name:ty),+ $(,)?) => {$(
        impl Cause for $name {}

        impl Phrase for $name {
            fn append(&self, sentence: &mut String, lang: Lang) {
                Text::from_library(self).append(sentence, lang);
            }
        }
    )+};
}

library_errors!(
    calamine::XlsxError,
    getrandom::Error,
    jiff::Error,
    minijinja::Error,
    quick_xml::Error,
    rusqlite::Error,
    serde_json::Error,
    serialport::Error,
    tokio_modbus::Error,
    toml::ser::Error,
    zip::result::ZipError,
);

impl Error {
    pub fn input(cause: impl Cause) -> Self {
        Self { kind: ErrorKind::Input, path: None, position: None, cause: cause.into_text() }
    }

    pub fn storage(cause: impl Cause) -> Self {
        Self { kind: ErrorKind::Storage, ..Self::input(cause) }
    }

    /// Makes an input error: a user's file cannot be read, or its content is wrong.
    pub fn in_file(path: &Path, cause: impl Cause) -> Self {
        Self { path: Some(path.to_owned()), ..Self::input(cause) }
    }

    /// Makes a storage error: a file of results cannot be written or read.
    pub fn saving(path: &Path, cause: impl Cause) -> Self {
        Self { path: Some(path.to_owned()), ..Self::storage(cause) }
    }

    /// Adds the line and the column at which the error is in its file.
    pub fn at(self, line: usize, column: usize) -> Self {
        Self { position: Some((line, column)), ..self }
    }

    /// Names the file by another path, such as the name under which it was uploaded.
    pub fn with_path(self, path: &Path) -> Self {
        Self { path: Some(path.to_owned()), ..self }
    }

    pub fn kind(&self) -> ErrorKind {
        self.kind
    }

    pub fn path(&self) -> Option<&Path> {
        self.path.as_deref()
    }

    /// Returns the whole message: the file, the line and column, and the cause.
    pub fn text(&self) -> Text {
        let cause = &self.cause;
        match (self.path().map(Path::display), self.position) {
            (Some(path), Some((line, column))) => {
                text!("{path}:{line}:{column}: {cause}", path, line, column, cause)
            }
            (Some(path), None) => cause.prefixed(path),
            (None, _) => cause.clone(),
        }
    }
}

impl Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(self.text().en())
    }
}

impl std::error::Error for Error {}

impl Phrase for Error {
    fn append(&self, sentence: &mut String, lang: Lang) {
        self.text().append(sentence, lang);
    }
}

/// Lets a [`Text`] be the cause of an `io::Error` or of clap's error. `text_inside` finds it again.
impl From<Text> for Box<dyn std::error::Error + Send + Sync> {
    fn from(cause: Text) -> Self {
        Box::new(Error::input(cause))
    }
}

/// Returns the message of a boxed error, if that error is tagproof's own [`Error`].
pub fn text_inside(error: &(dyn std::error::Error + 'static)) -> Option<Text> {
    error.downcast_ref().map(Error::text)
}

impl Phrase for io::Error {
    fn append(&self, sentence: &mut String, lang: Lang) {
        let own = self.get_ref().and_then(|inner| text_inside(inner));
        own.unwrap_or_else(|| Text::from_system(self)).append(sentence, lang);
    }
}

/// Returns a hint such as "; did you mean `baud`?", or an empty text if no known word is similar.
pub fn suggestion<'a>(typed: &str, known: impl IntoIterator<Item = &'a str>) -> Text {
    let typed = typed.to_lowercase();
    known
        .into_iter()
        .map(|word| (strsim::jaro_winkler(&typed, &word.to_lowercase()), word))
        .filter(|&(similarity, _)| similarity > 0.75)
        .max_by(|a, b| a.0.total_cmp(&b.0))
        .map_or_else(Text::default, |(_, word)| text!("; did you mean `{word}`?", word))
}

#[cfg(test)]
mod tests {
    use rstest::rstest;

    use super::*;

    #[rstest]
    fn a_files_name_is_never_translated(
        #[values("class B.csv", "row 7: it is empty", "a of b.csv")] name: &str,
    ) {
        let error = Error::in_file(Path::new(name), text!("it is empty"));
        assert_eq!(error.text().zh(), format!("{name}：{}", text!("it is empty").zh()));
    }

    #[test]
    fn a_cause_keeps_its_chinese_inside_an_io_error() {
        let cause = text!("the port is empty");
        assert_eq!(Error::input(io::Error::other(cause.clone())).text(), cause);
    }

    #[test]
    fn a_system_error_is_known_by_its_number() {
        let missing = std::fs::File::open("no such file").unwrap_err();
        let error = Error::in_file(Path::new("a.csv"), missing);
        assert_eq!(error.text().zh(), "a.csv：没有这个文件或文件夹（系统错误 2）");
    }
}
