//! This module compares what a user reads with the files in `tests/cli/snapshots/`.
//!
//! `INSTA_UPDATE=always cargo test` writes those files again. See CONTRIBUTING.md.

use serde_json::Value;

use crate::harness::project;

/// Patterns for what differs between runs or between machines, each with its replacement.
const FILTERS: [(&str, &str); 12] = [
    (r"\b(build|构建标识) [0-9A-F]{64}", "$1 [source]"),
    (r"\d{8}-\d{6}-[0-9a-f]{6}", "[run]"),
    (r"\d{4}-\d\d-\d\d[ T]\d\d:\d\d(:[\d.]+Z?)?", "[time]"),
    (r"\b20[2-9]\d-\d\d-\d\d\b", "[date]"),
    (r"\d+\.\d+ (of the \d+\.\d+ )?ms\b", "[duration]"),
    (r"-\d+(\.\d+)? h\b", "[negative] h"),
    // The transaction number of a Modbus TCP frame depends on how many requests were repeated.
    (r"\b[0-9A-F]{2} [0-9A-F]{2}( 00 00 00 [0-9A-F]{2} 80 )", "[transaction]$1"),
    (r"tagproof\.exe", "tagproof"),
    (r"127\.0\.0\.1:\d+", "127.0.0.1:[port]"),
    (r": [^:\n]+ \(os error \d+\)", ": [os error]"),
    (r"\\", "/"),
    (r"[ \t]+(\r?\n|$)", "\n"),
];

/// Something that can be shown as the text that a user reads.
pub trait UserText {
    fn text(&self) -> String;
}

impl UserText for str {
    fn text(&self) -> String {
        self.to_owned()
    }
}

impl UserText for String {
    fn text(&self) -> String {
        self.clone()
    }
}

impl<T: UserText + ?Sized> UserText for &T {
    fn text(&self) -> String {
        (**self).text()
    }
}

impl<T: UserText> UserText for Vec<T> {
    fn text(&self) -> String {
        self.iter().map(T::text).collect::<Vec<_>>().join("\n")
    }
}

/// An array gives one line for each item. An object gives its values, separated by bars.
impl UserText for Value {
    fn text(&self) -> String {
        match self {
            Self::String(text) => text.clone(),
            Self::Array(items) => items.text(),
            Self::Object(fields) => fields.values().map(Self::text).collect::<Vec<_>>().join(" | "),
            Self::Null => panic!("the JSON has no text at this key"),
            other => other.to_string(),
        }
    }
}

/// Asserts that the text holds each fact. A number does not match a part of a longer number or word.
#[track_caller]
pub fn assert_facts(text: impl UserText, facts: &[&str]) {
    let text = text.text();
    for fact in facts {
        let is_joined = |end: Option<char>, neighbour: Option<char>| {
            end.is_some_and(|c| c.is_ascii_digit())
                && neighbour.is_some_and(|c| c.is_ascii_alphanumeric())
        };
        let is_found = text.match_indices(fact).any(|(at, _)| {
            !is_joined(fact.chars().next(), text[..at].chars().last())
                && !is_joined(fact.chars().last(), text[at + fact.len()..].chars().next())
        });
        assert!(is_found, "`{fact}` is not in: {text}");
    }
}

/// Compares the text with `snapshots/MODULE/NAME.snap`, or with `NAME-CASE.snap` in an rstest case.
///
/// `facts` are the numbers, file names, flags and values that the text must hold in any wording. They
/// are asserted separately, so that updating the snapshots cannot accept a wrong one.
#[track_caller]
pub fn snapshot(name: &str, text: impl UserText, facts: &[&str]) {
    let text = text.text();
    assert!(!text.trim().is_empty(), "there is no text for the snapshot `{name}`");
    assert_facts(&text, facts);
    snapshot_with_filters(name, text, &[]);
}

/// Compares a text with its snapshot. `more_filters` are applied after the usual ones.
#[track_caller]
pub fn snapshot_with_filters(name: &str, text: String, more_filters: &[(&str, &str)]) {
    // The test runner names each thread after its test, such as `logs::some_test::case_2_no_unit`.
    let thread = std::thread::current();
    let test_path: Vec<&str> = thread.name().unwrap().split("::").collect();
    let name = match test_path.iter().find_map(|part| part.strip_prefix("case_")) {
        Some(case) => {
            let (_, case) = case.split_once('_').expect("name the case: #[case::NAME(..)]");
            format!("{name}-{case}")
        }
        None => name.to_owned(),
    };

    let mut settings = insta::Settings::clone_current();
    settings.set_snapshot_path(project("tests/cli/snapshots").join(test_path[0]));
    settings.set_prepend_module_to_snapshot(false);
    settings.set_omit_expression(true);
    settings.set_filters([&FILTERS[..], more_filters].concat());
    settings.bind(|| insta::assert_snapshot!(name, text));
}

/// Returns the lines that hold the marker, and asserts that there is one.
#[track_caller]
pub fn lines_with(text: &str, marker: &str) -> Vec<String> {
    let mut lines: Vec<String> =
        text.lines().filter(|line| line.contains(marker)).map(str::to_owned).collect();
    assert!(!lines.is_empty(), "`{marker}` is not in: {text}");
    lines.dedup();
    lines
}

/// Returns a result's summary without its caveats, which are the same in most runs.
pub fn conclusion(result: &Value) -> String {
    let caveats = result["caveats"].as_array().into_iter().flatten();
    caveats.fold(result["summary"].text(), |summary, caveat| {
        summary.replace(&format!(" {}", caveat.text()), "")
    })
}

/// Returns a result's deviations, without the one that `QUICK` causes.
pub fn deviations(result: &Value) -> Vec<String> {
    let all = result["deviations"].as_array().unwrap().iter().map(Value::text);
    all.filter(|deviation| !deviation.contains("endurance.cycles")).collect()
}

pub fn has_chinese(text: impl UserText) -> bool {
    text.text().chars().any(|c| ('\u{4E00}'..='\u{9FFF}').contains(&c))
}
