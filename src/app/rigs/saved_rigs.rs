//! The rigs that a user can choose from without naming a file, and adding one to them.

use std::path::{Path, PathBuf};

use serde::{Deserialize, Serialize};

use crate::base::error::{Error, Result};
use crate::base::new_file;
use crate::base::text::{Text, text};
use crate::config::rig::{PositionerDriver, Rig, UHF_SIMULATOR};
use crate::input::{TomlFile, parse_count, parse_number};

/// Under `--out`.
const FOLDER: &str = "rigs";
const PLAIN: &str = "sim";
const WITH_SPACERS: &str = "sim-spacers";
const WITH_TRAYS: &str = include_str!("../../../rigs/sim-trays.toml");

#[derive(Debug, Clone, Serialize)]
pub struct Choice {
    /// What a form calls it. It is never taken for a path.
    pub key: String,
    pub name: Text,
    pub is_rehearsal: bool,
    #[serde(skip)]
    pub rigs: Vec<Rig>,
}

/// What a user adds to the settings that `doctor` has found. What they leave out is empty.
#[derive(Debug, Clone, Default, Deserialize)]
#[serde(default)]
pub struct Description {
    pub name: String,
    /// The rig file that `doctor` gave.
    pub settings: String,
    pub tray_size: String,
    pub reference_range_mm: String,
    pub lab: String,
    pub address: String,
    pub authorised_by: String,
}

/// Those that were named, those that have been saved, and the simulator. Also why any cannot be used.
pub fn choices(named: &[String], out: &Path) -> (Vec<Choice>, Vec<Error>) {
    let saved = std::fs::read_dir(out.join(FOLDER))
        .into_iter()
        .flatten()
        .flatten()
        .map(|entry| entry.path());
    let mut saved: Vec<PathBuf> =
        saved.filter(|path| path.extension().is_some_and(|ending| ending == "toml")).collect();
    saved.sort();
    let of_files = |key: String, paths: &[String]| {
        let stem = |path: &String| {
            Path::new(path).file_stem().unwrap_or_default().to_string_lossy().into_owned()
        };
        let rigs = super::load(paths)?;
        let describe = |(path, rig): (&String, &Rig)| {
            format!("{} ({})", rig.reader.name.clone().unwrap_or(stem(path)), rig.reader.port)
        };
        Ok(choice(key, Text::list(paths.iter().zip(&rigs).map(describe)), rigs))
    };
    let given = (!named.is_empty()).then(|| of_files("given".to_owned(), named));
    let saved = saved.iter().map(|path| {
        of_files(
            format!("saved:{}", path.file_stem().unwrap_or_default().to_string_lossy()),
            &[path.display().to_string()],
        )
    });
    let (mut found, mut unusable) = (Vec::new(), Vec::new());
    for read in given.into_iter().chain(saved).chain(rehearsals()) {
        read.map_or_else(|error| unusable.push(error), |choice| found.push(choice));
    }
    (found, unusable)
}

/// Those of them that the `modbus` suite can judge. For that, one simulated bench is as good as another.
pub fn annex_d_readers(mut choices: Vec<Choice>) -> Vec<Choice> {
    choices.retain(|choice| {
        choice.rigs[0].reader.modbus_framing().is_some() && choice.key != WITH_SPACERS
    });
    for plain in choices.iter_mut().filter(|choice| choice.key == PLAIN) {
        plain.name = Text::label("Simulated Annex D reader");
    }
    choices
}

pub fn with_trays_on_the_simulator() -> Result<Rig> {
    Rig::parse(&TomlFile { path: "sim-trays.toml".into(), source: WITH_TRAYS.to_owned() })
}

fn rehearsals() -> [Result<Choice>; 4] {
    let with_spacers = Rig::load("sim").map(|mut rig| {
        rig.positioner.driver = PositionerDriver::Manual;
        rig
    });
    [
        (PLAIN, text!("Rehearsal: one tag at a time, with a positioner"), Rig::load("sim")),
        (WITH_SPACERS, text!("Rehearsal: one tag at a time, with spacers"), with_spacers),
        ("sim-trays", text!("Rehearsal: trays and spacers"), with_trays_on_the_simulator()),
        (UHF_SIMULATOR, text!("Rehearsal: UHF tags, for ISO 21007-2"), Rig::load(UHF_SIMULATOR)),
    ]
    .map(|(key, name, rig)| Ok(choice(key.to_owned(), name, vec![rig?])))
}

fn choice(key: String, name: Text, rigs: Vec<Rig>) -> Choice {
    Choice { key, name, is_rehearsal: rigs[0].reader.port.is_simulated(), rigs }
}

/// As an ordinary rig file, which the terminal can use too. An existing one is never replaced.
pub fn save(out: &Path, described: &Description) -> Result<PathBuf> {
    let stem: String = described
        .name
        .trim()
        .chars()
        .map(|c| if c.is_alphanumeric() { c } else { '-' })
        .take(60)
        .collect();
    if stem.trim_matches('-').is_empty() {
        return Err(Error::input(text!("give the reader a name")));
    }
    // The prefix keeps it clear of the names that Windows reserves, such as COM3.
    let path = out.join(FOLDER).join(format!("rig-{stem}.toml"));
    let source = source_of(described).map_err(Error::input)?;
    Rig::parse(&TomlFile { path: path.clone(), source: source.clone() })?;
    let is_new = std::fs::create_dir_all(out.join(FOLDER))
        .and_then(|()| new_file::write(&path, &source))
        .map_err(|cause| Error::saving(&path, cause))?;
    is_new.then_some(path).ok_or_else(|| Error::input(text!("another reader has that name")))
}

fn source_of(described: &Description) -> Result<String, Text> {
    let mut file: toml::Table =
        described.settings.parse().map_err(|_| text!("find the reader first"))?;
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
    let words = |typed: &str| Ok(typed.into());
    set("reader", "name", &described.name, &words)?;
    set("reader", "tray_size", &described.tray_size, &|typed| {
        parse_count(typed).map(Into::into).ok_or(text!("`{typed}` is not a number of tags", typed))
    })?;
    set("tag", "reference_range_mm", &described.reference_range_mm, &|typed| {
        parse_number(typed, "mm").map(Into::into)
    })?;
    set("lab", "name", &described.lab, &words)?;
    set("lab", "address", &described.address, &words)?;
    set("lab", "authorised_by", &described.authorised_by, &words)?;
    Ok(file.to_string())
}
