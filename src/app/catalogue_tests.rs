//! These tests check that `locales/zh.toml` translates every phrase in the source, and has no unused entries.

use std::collections::BTreeSet;
use std::path::{Path, PathBuf};

use crate::base::text::CHINESE;
use crate::config::suite::{BUILT_IN, Standard};

/// The words that reach `Text::label` as data: units, names of measurements and entered values.
const AS_DATA: &str = "bytes, findings, cycles, answers, requests, operation time, wire time, slowest operation, \
    wire bytes, write range, read range, mean operation time, mean write range, retried cycles, first failing cycle, \
    refused cycles, locked bytes, wrong bytes, failing byte, failing bit, changed bytes, errors, memory, wrong answers, response time, median response time, \
    trial gap, gaps tried, bits, uii size, user memory size, successes, distance, power, write time, threshold power, \
    estimated range, lowest temperature, highest temperature, lowest humidity, highest humidity, \
    detection time, dwell, recovery, started, ended, recovered, provider, package, drawing, answer, diameter, \
    thickness, length, width, yes, no, hard, soft, other, in-house, n/a, unissued, ordered, put right at the bench, Table 12, Table E.2, E.2.2 to E.2.31, Simulated Annex D reader, \
    Simulated LLRP reader";

/// Returns each string literal that directly follows `marker`. Comment lines are ignored.
fn literals_after(marker: &str, source: &str) -> Vec<String> {
    let literal = |rest: &str| {
        let mut stream =
            serde_json::Deserializer::from_str(rest.trim_start()).into_iter::<String>();
        stream.next()?.ok()
    };
    let code: Vec<&str> =
        source.lines().map(str::trim_start).filter(|line| !line.starts_with("//")).collect();
    // A backslash at the end of a line continues the literal on the next line.
    code.join("\n").replace("\\\n", "").split(marker).skip(1).filter_map(literal).collect()
}

fn phrases_in_file(path: &Path) -> Vec<String> {
    let is_a_template = path.extension().is_some_and(|extension| extension == "html");
    let markers: &[&str] = if is_a_template { &["say("] } else { &["text!(", "label!("] };
    let source = std::fs::read_to_string(path).unwrap();
    markers.iter().flat_map(|marker| literals_after(marker, &source)).collect()
}

/// Returns every phrase that needs a translation: from the code, the templates and the built-in suites.
fn phrases() -> BTreeSet<String> {
    let mut phrases: BTreeSet<String> = AS_DATA.split(", ").map(str::to_owned).collect();
    let files = files_under(&Path::new(env!("CARGO_MANIFEST_DIR")).join("src"));
    phrases.extend(
        files
            .iter()
            .filter(|path| !path.ends_with("catalogue_tests.rs"))
            .flat_map(|path| phrases_in_file(path)),
    );
    let lot_suites = Standard::ALL.map(Standard::suite);
    let names = BUILT_IN.iter().map(|(name, _)| (*name).to_owned());
    phrases.extend(names.filter(|name| lot_suites.iter().all(|lot| lot.name != *name)));
    let classes = lot_suites.iter().flat_map(|lot| &lot.classes).map(|class| class.name.clone());
    phrases.extend(classes.filter(|name| name.len() > 1));
    for stage in lot_suites.iter().flat_map(|lot| lot.stages.clone()) {
        phrases.extend(stage.conditions.iter().map(|condition| condition.name.replace('_', " ")));
        phrases.extend(
            [stage.instruction, stage.requirement, stage.failure, Some(stage.title)]
                .into_iter()
                .flatten(),
        );
    }
    phrases
}

fn placeholders(template: &str) -> BTreeSet<&str> {
    template.split('{').skip(1).filter_map(|rest| Some(rest.split_once('}')?.0)).collect()
}

#[test]
fn every_phrase_is_translated() {
    let missing: Vec<String> =
        phrases().into_iter().filter(|phrase| !CHINESE.contains_key(phrase)).collect();
    assert!(
        missing.is_empty(),
        "locales/zh.toml needs these lines:\n{}",
        missing.iter().map(|m| format!("{m:?} = \"\"\n")).collect::<String>()
    );
}

#[test]
fn every_translation_is_used() {
    let phrases = phrases();
    assert_eq!(CHINESE.keys().filter(|key| !phrases.contains(*key)).collect::<Vec<_>>(), [""; 0]);
}

#[test]
fn every_translation_is_chinese_and_keeps_its_placeholders() {
    for (english, chinese) in CHINESE.iter() {
        assert_eq!(placeholders(english), placeholders(chinese), "{english}");
        let words = english.split(['{', '}']).step_by(2).flat_map(|part| part.split(' '));
        let has_words =
            words.into_iter().any(|word| word.chars().filter(char::is_ascii_lowercase).count() > 2);
        assert!(!has_words || !chinese.is_ascii(), "{english}");
    }
}

fn files_under(folder: &Path) -> Vec<PathBuf> {
    let paths = std::fs::read_dir(folder).unwrap().map(|entry| entry.unwrap().path());
    paths.flat_map(|path| if path.is_dir() { files_under(&path) } else { vec![path] }).collect()
}
