//! This module translates the messages of the operating system and of other libraries into Chinese.
//!
//! These messages arrive as finished English strings, so each is matched against the templates in
//! `locales/zh-libraries.toml`. tagproof's own messages are built as [`Text`], and are never matched.

use std::cell::RefCell;
use std::cmp::Reverse;
use std::collections::BTreeMap;
use std::fmt::Display;
use std::io;
use std::sync::LazyLock;

use serde::Deserialize;

use super::{Lang, Phrase, Text, substitute};

/// Windows returns these error codes when another program has the file open or locked. Rust has no
/// `io::ErrorKind` for them.
const WINDOWS_SHARING_ERRORS: [i32; 2] = [32, 33];
/// These placeholders hold more of the library's words, so they are translated too. All other placeholders
/// hold what the user wrote.
const TRANSLATED_PLACEHOLDERS: [&str; 4] = ["cause", "found", "wanted", "known"];

#[derive(Deserialize)]
struct Catalogue {
    messages: BTreeMap<String, String>,
    /// The keys are the names of `io::ErrorKind`.
    system: BTreeMap<String, String>,
}

static CATALOGUE: LazyLock<Catalogue> = LazyLock::new(|| {
    toml::from_str(include_str!("../../../locales/zh-libraries.toml"))
        .expect("a test parses the catalogue")
});

thread_local! {
    /// The last message that was given to serde, which keeps only the English.
    static GIVEN_TO_SERDE: RefCell<Option<Text>> = const { RefCell::new(None) };
}

impl Text {
    /// Converts another library's error. The Chinese is a translation if the catalogue has the message.
    pub(crate) fn from_library(error: impl Display) -> Self {
        let en = error.to_string();
        let own = GIVEN_TO_SERDE.with_borrow(|given| given.clone().filter(|text| text.en == en));
        own.unwrap_or_else(|| Self { zh: translate(&en), en })
    }

    /// Returns the English for use in a serde error. [`Self::from_library`] later recovers both languages
    /// from that error.
    pub(crate) fn for_serde(self) -> String {
        let en = self.en.clone();
        GIVEN_TO_SERDE.set(Some(self));
        en
    }

    /// Converts an error of the operating system. It is recognised by its number, because its message
    /// depends on the system's language.
    pub(crate) fn from_system(error: &io::Error) -> Self {
        let by_number = error.raw_os_error().and_then(|code| {
            let is_held_open = cfg!(windows) && WINDOWS_SHARING_ERRORS.contains(&code);
            let kind = if is_held_open { io::ErrorKind::ResourceBusy } else { error.kind() };
            let words = CATALOGUE.system.get(&format!("{kind:?}"))?;
            Some(Self { en: error.to_string(), zh: format!("{words}（系统错误 {code}）") })
        });
        by_number.unwrap_or_else(|| Self::from_library(error))
    }
}

/// Translates a message with the longest template that matches. If none matches, it stays in English.
fn translate(message: &str) -> String {
    let matching = CATALOGUE.messages.iter().filter_map(|(english, chinese)| {
        Some((english, chinese, match_template(english, message)?))
    });
    let Some((_, chinese, values)) = matching.min_by_key(|(english, ..)| Reverse(english.len()))
    else {
        return message.to_owned();
    };
    let translated = |&(name, value): &(&str, &str)| {
        let is_library_text = TRANSLATED_PLACEHOLDERS.contains(&name);
        if is_library_text { translate(value) } else { value.to_owned() }
    };
    let words: Vec<String> = values.iter().map(translated).collect();
    let arguments: Vec<(&str, &dyn Phrase)> =
        values.iter().zip(&words).map(|(&(name, _), words)| (name, words as &dyn Phrase)).collect();
    substitute(chinese, &arguments, Lang::Zh)
}

/// Matches `message` against `template`, and returns the name and the value of each placeholder.
fn match_template<'a>(template: &'a str, message: &'a str) -> Option<Vec<(&'a str, &'a str)>> {
    let Some((before, after)) = template.split_once('{') else {
        return (template == message).then(Vec::new);
    };
    let (name, rest_of_template) = after.split_once('}')?;
    let rest = message.strip_prefix(before)?;
    let next_words = rest_of_template.split('{').next().unwrap_or_default();
    let end = if next_words == rest_of_template {
        rest.strip_suffix(next_words)?.len()
    } else {
        rest.find(next_words)?
    };
    let mut values = match_template(rest_of_template, &rest[end..])?;
    values.push((name, &rest[..end]));
    Some(values)
}

#[cfg(test)]
mod tests {
    use rstest::rstest;

    use super::*;
    use crate::base::text::text;

    #[rstest]
    #[case("missing key `a string`", "缺少键 `a string`")]
    #[case(
        "invalid type: integer `7`, expected a string",
        "类型不对：这里是整数 `7`，应为加引号的文字"
    )]
    #[case("unknown value `x`, expected `a` or `b`", "不认识值 `x`，应为 `a` 或 `b`")]
    #[case::unknown("the moon is full", "the moon is full")]
    #[case::one_of_our_own("the port is empty", "the port is empty")]
    fn only_a_librarys_own_words_are_translated(#[case] english: &str, #[case] chinese: &str) {
        assert_eq!(Text::from_library(english).zh(), chinese);
    }

    #[test]
    fn a_text_comes_back_from_serde_in_both_languages() {
        let cause = text!("the port is empty");
        let error: serde::de::value::Error = serde::de::Error::custom(cause.clone().for_serde());
        assert_eq!(Text::from_library(error), cause);
    }

    #[test]
    fn every_template_is_chosen_for_its_own_message() {
        let filled =
            |template: &str| template.split(['{', '}']).step_by(2).collect::<Vec<_>>().join("7");
        for (english, chinese) in &CATALOGUE.messages {
            assert_eq!(translate(&filled(english)), filled(chinese), "{english}");
        }
    }
}
