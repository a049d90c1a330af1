//! Each part of `src/` imports only from the parts below it. `docs/architecture.md` has the reasons.

use std::path::Path;

/// From the bottom. Parts that share a line do not know each other.
const LAYERS: [&[&str]; 10] = [
    &["base"],
    &["format", "sampling"],
    &["input", "device"],
    &["config"],
    &["journal"],
    &["rules", "bench"],
    &["report", "sim"],
    &["app"],
    &["station"],
    &["cli"],
];

fn layer_of(part: &str) -> Option<usize> {
    LAYERS.iter().position(|layer| layer.contains(&part))
}

/// The first word of each path from the crate's root, in a file `depth` modules below that root.
fn parts_named(source: &str, depth: usize) -> Vec<String> {
    let code: String = source.lines().filter_map(|line| line.split("//").next()).collect();
    let word = |path: &str| {
        path.trim().split(|c: char| !c.is_alphanumeric() && c != '_').next().unwrap().to_owned()
    };
    let mut named = Vec::new();
    for root in ["crate::".to_owned(), "super::".repeat(depth)] {
        for path in code.split(&root).skip(1) {
            match path.strip_prefix('{') {
                Some(group) => named.extend(members(group).into_iter().map(word)),
                None => named.push(word(path)),
            }
        }
    }
    named
}

/// Of a braced group, from just inside its opening brace.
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

fn upward(part: &str, source: &str, depth: usize) -> Vec<String> {
    let is_upward = |other: &String| other != part && layer_of(other) >= layer_of(part);
    parts_named(source, depth).into_iter().filter(is_upward).collect()
}

fn check_folder(part: &str, folder: &Path, depth: usize, found: &mut Vec<String>) -> usize {
    let paths = std::fs::read_dir(folder).unwrap().map(|entry| entry.unwrap().path());
    let check = |path: std::path::PathBuf| {
        if path.is_dir() {
            return check_folder(part, &path, depth + 1, found);
        }
        let depth = depth + usize::from(!path.ends_with("mod.rs"));
        let others = upward(part, &std::fs::read_to_string(&path).unwrap(), depth);
        found.extend(others.iter().map(|other| format!("{} imports {other}", path.display())));
        1
    };
    paths.map(check).sum()
}

#[test]
fn no_import_goes_upward() {
    let mut found = Vec::new();
    for entry in std::fs::read_dir(Path::new(env!("CARGO_MANIFEST_DIR")).join("src")).unwrap() {
        let (path, name) =
            entry.map(|entry| (entry.path(), entry.file_name().into_string().unwrap())).unwrap();
        if !["lib.rs", "main.rs"].contains(&name.as_str()) {
            assert!(layer_of(&name).is_some(), "src/{name} is in no layer");
            assert!(check_folder(&name, &path, 1, &mut found) > 0);
        }
    }
    assert_eq!(found, [""; 0]);
}

#[test]
fn every_spelling_of_an_upward_import_is_seen() {
    let source = "use crate::base::text; use crate::{format::{a, b}, sim};
                  fn f() { super::super::app::g(); crate::journal::h() } // crate::cli";
    assert_eq!(upward("journal", source, 2), ["sim", "app"]);
    assert_eq!(upward("device", "use crate::input::Row;", 1), ["input"]);
}
