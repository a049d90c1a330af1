//! These tests hold the layers of `docs/architecture.md`: each part of `src/` imports only from the
//! parts below it, and the rules depend on nothing but the record that they are given.

use std::path::{Path, PathBuf};

/// The layers of one folder, from the bottom. Parts that share a layer do not import each other.
type Layers = &'static [&'static [&'static str]];

const CRATE: Layers = &[
    &["base"],
    &["format", "sampling"],
    &["input", "device"],
    &["config"],
    &["journal"],
    &["rules"],
    &["bench", "report"],
    &["sim"],
    &["app"],
    &["station"],
    &["cli"],
];
const RULES: Layers = &[
    &["measurement", "declaration", "plan", "roles"],
    &["checks", "data_format", "earlier_draws", "entry", "stability"],
    &["inspection"],
    &["results", "contents", "equipment"],
    &["agenda"],
    &["judge", "forecast"],
    &["tests"],
];
const BENCH: Layers = &[
    &["error", "prompt"],
    &["prompter"],
    &["equipment"],
    &["positioning"],
    &["check"],
    &["plain"],
    &["lot"],
];

/// A source file, without its comments.
struct Source {
    /// The path of its module from the crate's root.
    module: Vec<String>,
    code: String,
}

impl Source {
    fn new(module: &str, source: &str) -> Self {
        let lines: Vec<&str> = source.lines().filter_map(|line| line.split("//").next()).collect();
        Self { module: module.split('/').map(str::to_owned).collect(), code: lines.join("\n") }
    }

    /// Every path that the file names through `crate::` or `super::`, from the crate's root.
    fn imports(&self) -> Vec<Vec<String>> {
        let starts = self.code.match_indices("crate::").chain(self.code.match_indices("super::"));
        let starts = starts.map(|(at, _)| at).filter(|&at| !self.code[..at].ends_with("::"));
        let from_the_root = |path: Vec<String>| {
            let mut resolved = self.module.clone();
            for word in path {
                match word.as_str() {
                    "crate" => resolved.clear(),
                    "super" => drop(resolved.pop()),
                    _ => resolved.push(word),
                }
            }
            resolved
        };
        starts.flat_map(|at| paths(&self.code[at..])).map(from_the_root).collect()
    }

    /// The parts of `folder` that the file imports, though they are not below its own part.
    fn upward_imports(&self, folder: &[&str], layers: Layers) -> Vec<String> {
        let part_of = |path: &[String]| {
            let part = path.get(folder.len())?;
            (path[..folder.len()] == *folder).then(|| part.clone())
        };
        let layer_of = |part: &str| layers.iter().position(|layer| layer.contains(&part));
        let Some(own) = part_of(&self.module) else { return Vec::new() };
        assert!(layer_of(&own).is_some(), "{} is in no layer", self.module.join("/"));
        let imported = self.imports().into_iter().filter_map(|path| part_of(&path));
        imported.filter(|other| *other != own && layer_of(other) >= layer_of(&own)).collect()
    }
}

/// The path at the start of `code`, or one for each member if it ends in a braced group.
fn paths(code: &str) -> Vec<Vec<String>> {
    let code = code.trim_start();
    if let Some(group) = code.strip_prefix('{') {
        return members(group).into_iter().flat_map(paths).collect();
    }
    let end = code.find(|c: char| !c.is_alphanumeric() && c != '_').unwrap_or(code.len());
    let mut tails = code[end..].strip_prefix("::").map_or_else(|| vec![Vec::new()], paths);
    tails.iter_mut().for_each(|tail| tail.insert(0, code[..end].to_owned()));
    tails
}

/// Takes the code just inside a group's opening brace, and gives where each member starts.
fn members(group: &str) -> Vec<&str> {
    let (mut members, mut depth) = (vec![group], 0);
    for (at, c) in group.char_indices() {
        match c {
            '{' => depth += 1,
            '}' if depth == 0 => break,
            '}' => depth -= 1,
            ',' if depth == 0 => members.push(&group[at + 1..]),
            _ => {}
        }
    }
    members
}

fn files_in(folder: &Path) -> Vec<PathBuf> {
    let paths = std::fs::read_dir(folder).unwrap().map(|entry| entry.unwrap().path());
    paths.flat_map(|path| if path.is_dir() { files_in(&path) } else { vec![path] }).collect()
}

/// Every Rust file in the folders of `src/`.
fn sources() -> Vec<Source> {
    let root = Path::new(env!("CARGO_MANIFEST_DIR")).join("src");
    let read = |path: PathBuf| {
        let name = path.strip_prefix(&root).unwrap().to_str()?.replace('\\', "/");
        let module = name.strip_suffix(".rs").filter(|name| name.contains('/'))?;
        Some(Source::new(module.trim_end_matches("/mod"), &std::fs::read_to_string(&path).unwrap()))
    };
    let sources: Vec<Source> = files_in(&root).into_iter().filter_map(read).collect();
    assert!(sources.len() > 100);
    sources
}

#[test]
fn no_import_goes_upward() {
    let mut found = Vec::new();
    for source in sources() {
        for (folder, layers) in [(&[][..], CRATE), (&["rules"], RULES), (&["bench"], BENCH)] {
            let others = source.upward_imports(folder, layers).into_iter();
            found
                .extend(others.map(|other| format!("{} imports {other}", source.module.join("/"))));
        }
    }
    assert_eq!(found, [""; 0]);
}

#[test]
fn the_simulator_knows_nothing_of_reports() {
    for source in sources().iter().filter(|source| source.module[0] == "sim") {
        assert!(source.imports().iter().all(|path| path[0] != "report"), "{:?}", source.module);
    }
}

#[test]
fn the_rules_read_no_clock_no_time_zone_and_no_file() {
    const FORBIDDEN: [&str; 13] = [
        "::now(",
        "::system(",
        "Clock",
        "today(",
        "local_time",
        "local_day",
        "due_time",
        "std::fs",
        "std::io",
        "std::env",
        "std::thread",
        "Journal",
        "Store",
    ];
    let is_a_rule = |source: &&Source| source.module[0] == "rules";
    let mut found = Vec::new();
    for source in sources().iter().filter(is_a_rule) {
        let used = FORBIDDEN.iter().filter(|name| source.code.contains(*name));
        found.extend(used.map(|name| format!("{} uses {name}", source.module.join("/"))));
    }
    assert_eq!(found, [""; 0]);
}

#[test]
fn every_spelling_of_an_upward_import_is_seen() {
    let code = "use crate::base::text; use crate::{format::{a, b}, sim};
                fn f() { super::super::app::g(); crate::journal::h() } // crate::cli";
    assert_eq!(Source::new("journal/record", code).upward_imports(&[], CRATE), ["sim", "app"]);
    let beside = Source::new("report", "use crate::bench::Bench;");
    assert_eq!(beside.upward_imports(&[], CRATE), ["bench"]);
    let inside = Source::new("rules/agenda", "use super::{entry::Question, judge};");
    assert_eq!(inside.upward_imports(&["rules"], RULES), ["judge"]);
}
