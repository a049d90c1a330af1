//! This module lists the rigs that a user can choose without naming a file, and saves new ones.

use std::path::{Path, PathBuf};

use serde::{Deserialize, Serialize};

use crate::base::error::{Error, Result};
use crate::base::new_file;
use crate::base::text::{Text, text};
use crate::config::rig::{Lab, LabFile, PositionerDriver, Rig, UHF_SIMULATOR};
use crate::input::{TomlFile, parse_count, parse_number};

/// The folder of the saved rigs, inside `--out`.
const FOLDER: &str = "rigs";
const PLAIN_SIMULATOR_KEY: &str = "sim";
const SPACERS_SIMULATOR_KEY: &str = "sim-spacers";
const TRAYS_SIMULATOR_SOURCE: &str = include_str!("../../../rigs/sim-trays.toml");

/// One item in the list of rigs that a user can choose from.
#[derive(Debug, Clone, Serialize)]
pub struct RigChoice {
    /// The value that identifies this choice in a form. It is never used as a path.
    pub key: String,
    pub name: Text,
    pub is_rehearsal: bool,
    #[serde(skip)]
    pub rigs: Vec<Rig>,
}

/// The details that a user adds to the settings that `doctor` has found. A field that they left out is empty.
#[derive(Debug, Clone, Default, Deserialize)]
#[serde(default)]
pub struct RigForm {
    pub name: String,
    /// The rig file that `doctor` gave.
    pub settings: String,
    pub tray_size: String,
    pub reference_range_mm: String,
    pub lab: String,
    pub address: String,
    pub authorised_by: String,
}

/// Lists the rigs given with `--rig`, the saved rigs and the simulated rigs. Also returns the error of each
/// rig that cannot be loaded. If the lab file cannot be loaded, no rig can be used.
pub fn choices(named: &[String], out: &Path) -> (Vec<RigChoice>, Vec<Error>) {
    let lab = match LabFile::load(out) {
        Ok(file) => file.lab,
        Err(error) => return (Vec::new(), vec![error]),
    };
    let saved = std::fs::read_dir(out.join(FOLDER))
        .into_iter()
        .flatten()
        .flatten()
        .map(|entry| entry.path());
    let mut saved: Vec<PathBuf> =
        saved.filter(|path| path.extension().is_some_and(|ending| ending == "toml")).collect();
    saved.sort();
    let from_files = |key: String, paths: &[String]| {
        let stem = |path: &String| {
            Path::new(path).file_stem().unwrap_or_default().to_string_lossy().into_owned()
        };
        let rigs = super::load(paths, out)?;
        let describe = |(path, rig): (&String, &Rig)| {
            format!("{} ({})", rig.reader.name.clone().unwrap_or(stem(path)), rig.reader.port)
        };
        Ok(choice(key, Text::list(paths.iter().zip(&rigs).map(describe)), rigs))
    };
    let given = (!named.is_empty()).then(|| from_files("given".to_owned(), named));
    let saved = saved.iter().map(|path| {
        from_files(
            format!("saved:{}", path.file_stem().unwrap_or_default().to_string_lossy()),
            &[path.display().to_string()],
        )
    });
    let (mut found, mut unusable) = (Vec::new(), Vec::new());
    for read in given.into_iter().chain(saved).chain(simulated_choices(&lab)) {
        match read {
            Ok(choice) => found.push(choice),
            Err(error) => unusable.push(error),
        }
    }
    (found, unusable)
}

/// Keeps the choices that the `modbus` suite can test. The simulated bench with spacers is left out, because
/// it has the same reader as the plain one.
pub fn annex_d_readers(mut choices: Vec<RigChoice>) -> Vec<RigChoice> {
    choices.retain(|choice| {
        choice.rigs[0].reader.modbus_framing().is_some() && choice.key != SPACERS_SIMULATOR_KEY
    });
    for plain in choices.iter_mut().filter(|choice| choice.key == PLAIN_SIMULATOR_KEY) {
        plain.name = Text::label("Simulated Annex D reader");
    }
    choices
}

pub fn simulator_with_trays() -> Result<Rig> {
    Rig::parse(&TomlFile {
        path: "sim-trays.toml".into(),
        source: TRAYS_SIMULATOR_SOURCE.to_owned(),
    })
}

fn simulated_choices(lab: &Lab) -> [Result<RigChoice>; 4] {
    let with_spacers = Rig::load("sim").map(|mut rig| {
        rig.positioner.driver = PositionerDriver::Manual;
        rig
    });
    [
        (
            PLAIN_SIMULATOR_KEY,
            text!("Rehearsal: one tag at a time, with a positioner"),
            Rig::load("sim"),
        ),
        (SPACERS_SIMULATOR_KEY, text!("Rehearsal: one tag at a time, with spacers"), with_spacers),
        ("sim-trays", text!("Rehearsal: trays and spacers"), simulator_with_trays()),
        (UHF_SIMULATOR, text!("Rehearsal: UHF tags, for ISO 21007-2"), Rig::load(UHF_SIMULATOR)),
    ]
    .map(|(key, name, rig)| {
        Ok(choice(key.to_owned(), name, vec![Rig { lab: lab.clone(), ..rig? }]))
    })
}

fn choice(key: String, name: Text, rigs: Vec<Rig>) -> RigChoice {
    RigChoice { key, name, is_rehearsal: rigs[0].reader.port.is_simulated(), rigs }
}

/// Saves the rig as an ordinary rig file, which the command line can use too. An existing file is never
/// replaced.
pub fn save(out: &Path, form: &RigForm) -> Result<PathBuf> {
    let stem: String = form
        .name
        .trim()
        .chars()
        .map(|c| if c.is_alphanumeric() { c } else { '-' })
        .take(60)
        .collect();
    if stem.trim_matches('-').is_empty() {
        return Err(Error::input(text!("give the reader a name")));
    }
    // The prefix avoids the file names that Windows reserves, such as COM3.
    let path = out.join(FOLDER).join(format!("rig-{stem}.toml"));
    let source = rig_file_text(form).map_err(Error::input)?;
    Rig::parse(&TomlFile { path: path.clone(), source: source.clone() })?;
    let is_new = std::fs::create_dir_all(out.join(FOLDER))
        .and_then(|()| new_file::write(&path, &source))
        .map_err(|cause| Error::saving(&path, cause))?;
    if is_new { Ok(path) } else { Err(Error::input(text!("another reader has that name"))) }
}

/// Returns the text of the rig file.
fn rig_file_text(form: &RigForm) -> Result<String, Text> {
    let mut file: toml::Table =
        form.settings.parse().map_err(|_| text!("find the reader first"))?;
    let mut set = |section: &str,
                   key: &str,
                   typed: &str,
                   value: &dyn Fn(&str) -> Result<toml::Value, Text>| {
        if let (false, Some(section)) = (
            typed.trim().is_empty(),
            file.entry(section).or_insert(toml::Table::new().into()).as_table_mut(),
        ) {
            section.insert(key.to_owned(), value(typed.trim())?);
        }
        Ok::<_, Text>(())
    };
    let as_text = |typed: &str| Ok(typed.into());
    set("reader", "name", &form.name, &as_text)?;
    set("reader", "tray_size", &form.tray_size, &|typed| {
        parse_count(typed).map(Into::into).ok_or(text!("`{typed}` is not a number of tags", typed))
    })?;
    set("tag", "reference_range_mm", &form.reference_range_mm, &|typed| {
        parse_number(typed, "mm").map(Into::into)
    })?;
    set("lab", "name", &form.lab, &as_text)?;
    set("lab", "address", &form.address, &as_text)?;
    set("lab", "authorised_by", &form.authorised_by, &as_text)?;
    Ok(file.to_string())
}
