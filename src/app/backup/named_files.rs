//! This module brings into a backup the logos and public keys that `lab.toml` and the saved rigs name. If such a
//! file is outside the out folder, the backup gets its own copy, and its settings name that copy.

use std::ops::Range;
use std::path::{Component, Path, PathBuf};

use base64ct::{Base64, Encoding};
use toml::de::{DeTable, DeValue};

use super::copy::{Copied, hash_file};
use super::listing::{LeftOut, Omission, portable_name};
use crate::base::error::Result;
use crate::input::TomlFile;

/// The folder of the backup that holds the files from outside.
const FOLDER: &str = "lab-files";
/// The keys under `[lab]` whose values are paths.
const PATH_KEYS: [&str; 2] = ["logo", "key"];

/// Completes the backup in `to`, which already holds the files of `source`.
pub(super) fn bring_in(source: &Path, to: &Path, copied: &mut Copied) -> Result<()> {
    let is_settings = |name: &&PathBuf| {
        let is_rig = name.parent() == Some(Path::new("rigs"))
            && name.extension().is_some_and(|ending| ending == "toml");
        is_rig || *name == Path::new("lab.toml")
    };
    for name in copied.hashes.keys().filter(is_settings).cloned().collect::<Vec<_>>() {
        // Settings that cannot be read name no files, and stay as they are.
        let Ok(file) = TomlFile::read(&to.join(&name)) else { continue };
        let (folder, mut text) = (name.parent().unwrap_or(Path::new("")), file.source.clone());
        // The last path is replaced first, so that the places of the others stay the same.
        for (span, named) in paths_in(&file.source).into_iter().rev() {
            if let Some(copy) = copy_if_outside(source, &folder.join(named), to, copied)? {
                let relative = "../".repeat(folder.iter().count()) + &portable_name(&copy);
                text.replace_range(span, &toml::Value::from(relative).to_string());
            }
        }
        if text != file.source {
            copied.write(text.as_bytes(), to, &name)?;
        }
    }
    Ok(())
}

/// Copies the file at `named`, which is absolute or relative to `source`, unless the backup has it under that
/// name. Returns the path of the new copy inside the backup.
fn copy_if_outside(
    source: &Path,
    named: &Path,
    to: &Path,
    copied: &mut Copied,
) -> Result<Option<PathBuf>> {
    let named = without_dots(named);
    let is_left_out = copied.left_out.iter().any(|left_out| named.starts_with(&left_out.file));
    if is_left_out || copied.hashes.contains_key(&named) {
        return Ok(None);
    }
    let path = source.join(&named);
    let mut inside = path.ancestors().take_while(|folder| folder.starts_with(source));
    let why = if path.is_symlink() || inside.any(Path::is_symlink) {
        Omission::Link
    } else if !path.is_file() {
        Omission::Missing
    } else {
        // Two files from different folders may have the same name.
        let name = Path::new(FOLDER)
            .join(&hash_file(&path)?[..8])
            .join(path.file_name().unwrap_or_default());
        let count = copied.left_out.len();
        copied.add(&path, to, &name)?;
        copied.left_out[count..].iter_mut().for_each(|key| key.file = named.display().to_string());
        return Ok(copied.hashes.contains_key(&name).then_some(name));
    };
    copied.left_out.push(LeftOut { file: named.display().to_string(), why });
    Ok(None)
}

/// Shortens `rigs/../logo.png` to `logo.png`.
fn without_dots(path: &Path) -> PathBuf {
    let mut short = PathBuf::new();
    for part in path.components() {
        match part {
            Component::CurDir => {}
            Component::ParentDir if short.file_name().is_some() => drop(short.pop()),
            _ => short.push(part),
        }
    }
    short
}

/// Returns each path that the file's `[lab]` names, with its place in the text, in order.
fn paths_in(text: &str) -> Vec<(Range<usize>, String)> {
    let Ok(root) = DeTable::parse(text).map(|table| DeValue::Table(table.into_inner())) else {
        return Vec::new();
    };
    let (mut paths, mut values) = (Vec::new(), Vec::from_iter(root.get("lab")));
    while let Some(value) = values.pop() {
        values.extend(value.get_ref().as_array().into_iter().flat_map(|items| items.iter()));
        for (key, value) in value.get_ref().as_table().into_iter().flatten() {
            let is_path = PATH_KEYS.iter().any(|known| key.get_ref().eq_ignore_ascii_case(known));
            match value.get_ref().as_str() {
                Some(path) if is_path && !is_public_key(path) => {
                    paths.push((value.span(), path.trim().to_owned()))
                }
                _ => values.push(value),
            }
        }
    }
    paths.sort_by_key(|(span, _)| span.start);
    paths
}

/// Whether a value is a minisign public key itself, and not the path of one.
fn is_public_key(value: &str) -> bool {
    value
        .lines()
        .any(|line| Base64::decode_vec(line.trim()).is_ok_and(|key| key.starts_with(b"Ed")))
}
