//! This module builds the messages that users read, in English and Chinese.
//!
//! The English template is the key into the catalogue, `locales/zh.toml`. A [`Text`] keeps the finished
//! message in both languages, so a stored result does not change when the catalogue does.

mod libraries;

use std::collections::HashMap;
use std::fmt::Display;
use std::sync::LazyLock;

use serde::{Deserialize, Serialize};

/// The language of reports, findings and prompts.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Serialize, Deserialize, clap::ValueEnum)]
#[serde(rename_all = "lowercase")]
pub enum Lang {
    /// English
    #[default]
    En,
    /// Simplified Chinese
    Zh,
}

impl Lang {
    pub(crate) fn code(self) -> &'static str {
        match self {
            Self::En => "en",
            Self::Zh => "zh",
        }
    }
}

/// A message or a label in both English and Chinese.
///
/// [`Finding::message`](crate::format::Finding::message) is a `Text`, for example. With serde, a `Text` is
/// an object with the keys `en` and `zh`.
///
/// # Examples
///
/// ```
/// use tagproof::Lang;
/// use tagproof::format::{Options, decode};
///
/// let blank_tag = decode(&[0; 256], None, &Options::default());
/// let message = &blank_tag.findings()[0].message;
/// assert_eq!(message.get(Lang::En), "no cylinder data found");
/// println!("{}", message.get(Lang::Zh));
/// ```
#[derive(Debug, Clone, Default, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub struct Text {
    en: String,
    zh: String,
}

/// Builds a [`Text`]: `text!("read {count} bytes of {uid}", count = bytes.len(), uid)`.
///
/// An argument is anything that implements [`Phrase`]. Placeholders take no format options.
macro_rules! text {
    (@value $name:ident) => { $name };
    (@value $name:ident $value:expr) => { $value };
    ($template:literal $(, $name:ident $(= $value:expr)?)* $(,)?) => {{
        // This makes the compiler match placeholders to arguments. `concat!` prevents implicit capture.
        let _ = || format!(concat!($template) $(, $name = "")*);
        $crate::base::text::Text::fill(
            $template,
            &[$((stringify!($name), &$crate::base::text::text!(@value $name $($value)?))),*],
        )
    }};
}
pub(crate) use text;

/// Marks a string literal for translation. [`Text::label`] translates it when it is shown.
macro_rules! label {
    ($english:literal) => {
        $english
    };
}
pub(crate) use label;

pub(crate) static CHINESE: LazyLock<HashMap<String, String>> = LazyLock::new(|| {
    toml::from_str(include_str!("../../../locales/zh.toml")).expect("a test parses the catalogue")
});

impl Text {
    /// Returns the text in the given language.
    pub fn get(&self, lang: Lang) -> &str {
        match lang {
            Lang::En => &self.en,
            Lang::Zh => &self.zh,
        }
    }

    pub(crate) fn en(&self) -> &str {
        &self.en
    }

    pub(crate) fn zh(&self) -> &str {
        &self.zh
    }

    /// Makes a text that is not translated, such as a user's own words or the operating system's.
    pub(crate) fn verbatim(words: impl Display) -> Self {
        let en = words.to_string();
        Self { zh: en.clone(), en }
    }

    /// Makes a text from a phrase in a table or a suite file. It is translated if the catalogue has it.
    pub(crate) fn label(english: &str) -> Self {
        Self { en: english.to_owned(), zh: chinese(english).to_owned() }
    }

    pub(crate) fn fill(template: &str, arguments: &[(&str, &dyn Phrase)]) -> Self {
        Self {
            en: substitute(template, arguments, Lang::En),
            zh: substitute(chinese(template), arguments, Lang::Zh),
        }
    }

    pub(crate) fn from_phrase(phrase: impl Phrase) -> Self {
        Self::list([phrase])
    }

    /// Puts a subject, such as a file or an option, before the text: `lot.csv: it is empty`.
    pub(crate) fn prefixed(&self, subject: impl Phrase) -> Self {
        text!("{item}: {why}", item = subject, why = self)
    }

    pub(crate) fn followed_by(mut self, more: impl Phrase) -> Self {
        more.append(&mut self.en, Lang::En);
        more.append(&mut self.zh, Lang::Zh);
        self
    }

    pub(crate) fn trimmed(&self) -> Self {
        Self { en: self.en.trim().to_owned(), zh: self.zh.trim().to_owned() }
    }

    /// Joins the items of a list with each language's comma.
    pub(crate) fn list<P: Phrase>(items: impl IntoIterator<Item = P>) -> Self {
        Self::join(items, ", ", "、")
    }

    /// Joins the clauses of a sentence with each language's semicolon.
    pub(crate) fn clauses<P: Phrase>(items: impl IntoIterator<Item = P>) -> Self {
        Self::join(items, "; ", "；")
    }

    fn join<P: Phrase>(items: impl IntoIterator<Item = P>, en: &str, zh: &str) -> Self {
        let mut joined = Self::default();
        for (index, item) in items.into_iter().enumerate() {
            if index > 0 {
                joined.en.push_str(en);
                joined.zh.push_str(zh);
            }
            item.append(&mut joined.en, Lang::En);
            item.append(&mut joined.zh, Lang::Zh);
        }
        joined
    }
}

/// A value that can fill a placeholder in a message.
pub(crate) trait Phrase {
    fn append(&self, sentence: &mut String, lang: Lang);
}

/// Implements [`Phrase`] for types that look the same in every language, such as numbers and ids.
///
/// `Phrase` is not implemented for every `Display` type, because an error would then silently lose its
/// Chinese.
macro_rules! same_in_every_language {
    ($($name:ty),+ $(,)?) => {$(
        impl $crate::base::text::Phrase for $name {
            fn append(&self, sentence: &mut String, _: $crate::base::text::Lang) {
                let _ = std::fmt::Write::write_fmt(sentence, format_args!("{self}"));
            }
        }
    )+};
}
pub(crate) use same_in_every_language;

same_in_every_language!(u8, u16, u32, u64, u128, usize, i8, i16, i32, i64, f64, char, str, String);
same_in_every_language!(std::borrow::Cow<'_, str>, std::path::Display<'_>, serde_json::Value);
same_in_every_language!(jiff::civil::Date, minijinja::Value);

impl Phrase for Text {
    fn append(&self, sentence: &mut String, lang: Lang) {
        sentence.push_str(self.get(lang));
    }
}

impl<P: Phrase + ?Sized> Phrase for &P {
    fn append(&self, sentence: &mut String, lang: Lang) {
        P::append(self, sentence, lang);
    }
}

fn chinese(english: &str) -> &str {
    CHINESE.get(english).map_or(english, String::as_str)
}

/// Fills the placeholders of a template. It makes a single pass, so braces inside an argument are kept.
fn substitute(template: &str, arguments: &[(&str, &dyn Phrase)], lang: Lang) -> String {
    let mut sentence = String::with_capacity(template.len() + 16);
    let mut rest = template;
    while let Some((before, after)) = rest.split_once('{')
        && let Some((name, tail)) = after.split_once('}')
    {
        sentence.push_str(before);
        if let Some((_, value)) = arguments.iter().find(|(known, _)| *known == name) {
            value.append(&mut sentence, lang);
        }
        rest = tail;
    }
    sentence + rest
}

/// Turns the name of a measurement or a condition, such as `operation_time`, into translated words.
pub(crate) fn quantity(name: &str) -> Text {
    Text::label(&name.replace('_', " "))
}

/// Escapes control characters, so that text from a user or a tag cannot send commands to a terminal.
pub(crate) fn printable(words: &str) -> String {
    let needs_escape = |c: char| {
        (c.is_control() && c != '\n')
            || matches!(c, '\u{202A}'..='\u{202E}' | '\u{2066}'..='\u{2069}')
    };
    if !words.contains(needs_escape) {
        return words.to_owned();
    }
    let mut shown = String::with_capacity(words.len());
    for c in words.chars() {
        if needs_escape(c) {
            shown.extend(c.escape_default());
        } else {
            shown.push(c);
        }
    }
    shown
}

/// Adds a space after text that ends in a non-ASCII character.
///
/// Use it at the end of a line or a cell that a shell may save to a file. PowerShell 5 reads UTF-8 as if it
/// were the PC's code page. In GBK, the last byte of a character can then merge with the line end or the
/// comma after it.
pub(crate) fn padded(words: &str) -> String {
    let pad = if words.ends_with(|c: char| !c.is_ascii()) { " " } else { "" };
    format!("{words}{pad}")
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn braces_in_an_argument_are_not_placeholders() {
        let filled = Text::fill("{a} and {b}", &[("a", &"{b}"), ("b", &2)]);
        assert_eq!(filled.en(), "{b} and 2");
    }

    #[test]
    fn control_characters_are_escaped() {
        assert_eq!(printable("a\x1b[2Jb\r\n气"), "a\\u{1b}[2Jb\\r\n气");
    }
}
