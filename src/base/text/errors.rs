//! Errors in Chinese.
//!
//! An error is a plain string by the time it is shown: it has come up through serde, clap or
//! `std::io`, which carry nothing else. So it is recognised by the template that it was written
//! from. What no template fits, such as a file's name, stays as it is.

use std::collections::BTreeMap;
use std::fmt::Display;
use std::io;
use std::sync::LazyLock;

use serde::Deserialize;

use super::{CHINESE, Text};

/// A longer one is mostly someone's data, and would take long to try templates on.
const LONGEST_MESSAGE: usize = 2000;
/// A template with fewer letters fits too much, so its holes take one word each.
const LEAST_TELLING_LETTERS: usize = 5;
/// Another program has the file open, or a part of it locked. Rust gives these no kind.
const WINDOWS_SHARING_ERRORS: [i32; 2] = [32, 33];

#[derive(Deserialize)]
pub(crate) struct Catalogue {
    pub own: BTreeMap<String, String>,
    pub foreign: BTreeMap<String, String>,
    /// By the name of the `io::ErrorKind`.
    system: BTreeMap<String, String>,
}

pub(crate) static ERRORS: LazyLock<Catalogue> = LazyLock::new(|| {
    toml::from_str(include_str!("../../../locales/zh-errors.toml"))
        .expect("a test parses the catalogue")
});

/// The most telling first. An error may quote any other sentence, but a lone word in lower case is
/// more likely a name to be typed, such as a stage's.
static TEMPLATES: LazyLock<Vec<Template>> = LazyLock::new(|| {
    let is_a_phrase = |(english, _): &(&String, &String)| {
        english.contains(|c: char| c == ' ' || c.is_ascii_uppercase())
    };
    let phrases =
        ERRORS.own.iter().chain(&ERRORS.foreign).chain(CHINESE.iter().filter(is_a_phrase));
    let mut templates: Vec<_> = phrases
        .map(|(english, chinese)| Template::new(english, chinese))
        .filter(|it| it.letters > 0)
        .collect();
    templates.sort_by_key(|template| (std::cmp::Reverse(template.letters), template.chinese));
    templates
});

struct Template {
    /// One more than there are holes.
    fixed: Vec<&'static str>,
    holes: Vec<&'static str>,
    letters: usize,
    chinese: &'static str,
}

/// The text around the holes, and their names. Braces with a space in them are text.
pub(crate) fn split(template: &str) -> (Vec<&str>, Vec<&str>) {
    let (mut fixed, mut holes, mut from) = (Vec::new(), Vec::new(), 0);
    for (open, _) in template.match_indices('{') {
        if let Some((name, _)) =
            template[open + 1..].split_once('}').filter(|(name, _)| !name.contains([' ', '{']))
        {
            fixed.push(&template[from..open]);
            holes.push(name);
            from = open + name.len() + 2;
        }
    }
    fixed.push(&template[from..]);
    (fixed, holes)
}

impl Template {
    fn new(english: &'static str, chinese: &'static str) -> Self {
        let (fixed, holes) = split(english);
        let letters = fixed.concat().chars().filter(char::is_ascii_alphanumeric).count();
        Self { fixed, holes, letters, chinese }
    }

    /// What stands in each hole from this one on, if the rest of the message fits.
    fn fit<'m>(&self, hole: usize, rest: &'m str) -> Option<Vec<&'m str>> {
        let rest = rest.strip_prefix(self.fixed[hole])?;
        let Some(&name) = self.holes.get(hole) else { return rest.is_empty().then(Vec::new) };
        let (next, is_last) = (self.fixed[hole + 1], hole + 1 == self.holes.len());
        let ends: Vec<usize> = match next {
            _ if is_last => Vec::from_iter(rest.strip_suffix(next).map(str::len)),
            // Only a suggestion follows another hole at once, and it may be empty.
            "" => vec![rest.find("; did you mean").unwrap_or(rest.len())],
            _ => rest.match_indices(next).map(|(at, _)| at).collect(),
        };
        ends.into_iter().filter(|&end| self.may_hold(hole, name, &rest[..end])).find_map(|end| {
            let mut values = self.fit(hole + 1, &rest[end..])?;
            values.insert(0, &rest[..end]);
            Some(values)
        })
    }

    fn may_hold(&self, hole: usize, name: &str, value: &str) -> bool {
        match name {
            "cause" | "error" | "line" | "lines" => true,
            "path" => !value.contains('\n'),
            _ if self.letters < LEAST_TELLING_LETTERS && !self.is_quoted(hole) => {
                !value.contains(' ')
            }
            // The file and the row that come before a message are no part of its first hole.
            _ => hole > 0 || !self.fixed[0].is_empty() || !value.contains(": "),
        }
    }

    fn is_quoted(&self, hole: usize) -> bool {
        let is_quote = |c: char| "`'\"".contains(c);
        (self.fixed[hole].ends_with(is_quote) && self.fixed[hole + 1].starts_with(is_quote))
            || ["path", "line"].contains(&self.holes[hole])
    }

    fn fill(&self, values: &[&str]) -> String {
        let (fixed, names) = split(self.chinese);
        let unnamed = || (0..self.holes.len()).filter(|&hole| self.holes[hole].is_empty());
        let mut in_order = unnamed();
        let mut sentence = fixed[0].to_owned();
        for (name, after) in names.into_iter().zip(&fixed[1..]) {
            let hole = match name {
                "" => in_order.next(),
                "1" => unnamed().next(),
                "2" => unnamed().nth(1),
                _ => self.holes.iter().position(|own| *own == name),
            };
            sentence.extend(hole.map(|hole| {
                if self.is_quoted(hole) {
                    values[hole].to_owned()
                } else {
                    in_chinese(values[hole])
                }
            }));
            sentence.push_str(after);
        }
        sentence
    }
}

fn in_chinese(message: &str) -> String {
    if message.len() > LONGEST_MESSAGE {
        return message.split_once('\n').map_or_else(
            || message.to_owned(),
            |(first, rest)| format!("{}\n{rest}", in_chinese(first)),
        );
    }
    let by_template = |template: &Template| Some(template.fill(&template.fit(0, message)?));
    let in_two = |(between, chinese): (&str, &str)| {
        let (first, rest) = message.split_once(between)?;
        Some(format!("{}{chinese}{}", in_chinese(first), in_chinese(rest)))
    };
    let with_a_suggestion = || {
        let (first, suggestion) =
            message.split_at(message.rfind("; did you mean").filter(|&at| at > 0)?);
        Some(in_chinese(first) + &in_chinese(suggestion))
    };
    // The place in a TOML file comes first: its quoted line may end like any sentence.
    let quotes_a_line = message.contains("\n  line ");
    let mut templates =
        TEMPLATES.iter().filter(|template| !quotes_a_line || template.holes.contains(&"path"));
    templates
        .find_map(by_template)
        .or_else(with_a_suggestion)
        .or_else(|| [("\n", "\n"), (": ", "：")].into_iter().find_map(in_two))
        .unwrap_or_else(|| message.to_owned())
}

/// The system's own words differ with its language, so its errors are known by their numbers.
fn with_system_errors_in_chinese(message: &str) -> String {
    let codes = message.split("(os error ").skip(1);
    let codes = codes.filter_map(|rest| rest.split_once(')')?.0.parse().ok());
    codes.fold(message.to_owned(), |message, code| {
        let error = io::Error::from_raw_os_error(code);
        let is_held_open = cfg!(windows) && WINDOWS_SHARING_ERRORS.contains(&code);
        let kind = if is_held_open { io::ErrorKind::ResourceBusy } else { error.kind() };
        match ERRORS.system.get(&format!("{kind:?}")) {
            Some(words) => {
                message.replace(&error.to_string(), &format!("{words}（系统错误 {code}）"))
            }
            None => message,
        }
    })
}

impl Text {
    pub(crate) fn of_error(error: impl Display) -> Self {
        let en = error.to_string();
        Self { zh: in_chinese(&with_system_errors_in_chinese(&en)), en }
    }
}

#[cfg(test)]
mod tests {
    use rstest::rstest;

    use super::*;

    #[rstest]
    #[case(
        "a b.csv: row 7: `the port is empty` is not a number",
        "a b.csv：第 7 行：`the port is empty` 不是数字"
    )]
    #[case(
        "x.csv: row 9: UID E004 is repeated from row 2",
        "x.csv：第 9 行：UID E004 与第 2 行重复"
    )]
    #[case(
        "there is no stage `colur`; did you mean `colour`?",
        "没有项目 `colur`；是否指 `colour`？"
    )]
    #[case("list.csv: there is no UID in column 3", "list.csv：第 3 列中没有 UID")]
    #[case(
        "there is no chip `x` among A, B; did you mean `A`?",
        "没有芯片 `x`；现有 A, B；是否指 `A`？"
    )]
    #[case::a_name_to_type("endurance takes no entries", "endurance 不需要录入")]
    #[case(
        "r.toml:2:8: the port is empty\n  line 2 | port = \"\" # a: b",
        "r.toml:2:8: 端口为空\n  第 2 行 | port = \"\" # a: b"
    )]
    #[case::unknown("C:\\lots: the moon is full", "C:\\lots：the moon is full")]
    fn a_message_is_recognised_with_its_values(#[case] english: &str, #[case] chinese: &str) {
        assert_eq!(in_chinese(english), chinese);
    }

    #[test]
    fn a_system_error_is_known_by_its_number() {
        let missing = std::fs::File::open("no such file").unwrap_err();
        let error = Text::of_error(format!("a.csv: {missing}"));
        assert_eq!(error.zh, "a.csv：没有这个文件或文件夹（系统错误 2）");
    }

    #[test]
    fn every_error_is_recognised_behind_a_files_name() {
        for english in ERRORS
            .own
            .keys()
            .chain(ERRORS.foreign.keys())
            .filter(|english| !english.contains("{path}") && !english.contains("{}{}"))
        {
            let chinese = in_chinese(&format!("甲.csv: {}", split(english).0.join("7")));
            let translated = ERRORS.own.get(english).or(ERRORS.foreign.get(english)).unwrap();
            assert_eq!(
                chinese.replace(": ", "："),
                format!("甲.csv：{}", split(translated).0.join("7")).replace(": ", "："),
                "{english}"
            );
        }
    }
}
