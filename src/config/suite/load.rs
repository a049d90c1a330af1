//! This module finds a suite, applies the `--set` options to it, and validates the result.

use std::path::Path;
use std::str::FromStr;

use toml::Value;

use super::validation::validate;
use super::{Standard, Suite};
use crate::base::error::{Error, Result, suggestion};
use crate::base::text::{Text, text};
use crate::config::rig::Driver;
use crate::input::{TomlFile, explain_toml_error, read_issuer_key, read_layout};

/// The built-in suite that inspects a lot by default.
pub const LOT_SUITE: &str = Standard::Db31.lot_suite();
/// The built-in suite that checks a reader.
pub const READER_SUITE: &str = "modbus";

/// The name and the TOML source of each built-in suite.
pub const BUILT_IN: [(&str, &str); 9] = [
    (READER_SUITE, include_str!("../../../suites/modbus.toml")),
    ("data-format", include_str!("../../../suites/data-format.toml")),
    ("timing", include_str!("../../../suites/timing.toml")),
    ("range", include_str!("../../../suites/range.toml")),
    ("uhf-range", include_str!("../../../suites/uhf-range.toml")),
    ("endurance", include_str!("../../../suites/endurance.toml")),
    (LOT_SUITE, include_str!("../../../suites/db31-lot.toml")),
    (Standard::Iso21007.lot_suite(), include_str!("../../../suites/iso-lot.toml")),
    (Standard::Jimga.lot_suite(), include_str!("../../../suites/jimga-lot.toml")),
];

/// Returns the suites that `tagproof run` uses on this kind of reader when none is named, in order.
pub fn default_suites_for(driver: Driver) -> &'static [&'static str] {
    if driver.is_uhf() {
        &["data-format", "uhf-range"]
    } else {
        &["modbus", "data-format", "timing", "range", "endurance"]
    }
}

/// One `--set` option, such as `--set endurance.cycles=500`.
#[derive(Debug, Clone)]
pub struct Setting {
    typed: String,
    keys: Vec<String>,
    value: Value,
}

impl FromStr for Setting {
    type Err = Text;

    fn from_str(typed: &str) -> Result<Self, Text> {
        let (path, value) = typed
            .split_once('=')
            .ok_or(text!("expected KEY=VALUE, such as endurance.cycles=500"))?;
        let value = value.trim().parse().unwrap_or_else(|_| Value::from(value.trim()));
        let keys = path.trim().split('.').map(str::to_owned).collect();
        Ok(Self { typed: typed.to_owned(), keys, value })
    }
}

impl Setting {
    /// Sets the value in a suite's TOML. A table in an array, such as a stage, is found by its `name`.
    fn apply(&self, root: &mut Value) -> Result<(), Text> {
        let mut target = root;
        for key in &self.keys {
            target = match target {
                Value::Table(table) => table.entry(key).or_insert(toml::Table::new().into()),
                Value::Array(tables) => tables
                    .iter_mut()
                    .find(|table| table.get("name").and_then(Value::as_str) == Some(key))
                    .ok_or_else(|| text!("the suite has nothing named `{key}` there", key))?,
                _ => {
                    return Err(text!(
                        "`{key}` cannot be set, because the key before it is not a table",
                        key
                    ));
                }
            };
        }
        *target = self.value.clone();
        Ok(())
    }

    /// Whether the option sets `data-format.<key>`, which holds the path of a file.
    fn sets_path(&self, key: &str) -> bool {
        self.keys == ["data-format", key]
    }
}

/// Loads a built-in suite by its name, or a suite file by its path, and applies the settings.
pub fn load(name: &str, settings: &[Setting]) -> Result<Suite> {
    let file = find(name)?;
    let mut suite: Suite = file.parse()?;
    validate(&suite)
        .map_err(|error| file.error_in(&error.keys.split('.').collect::<Vec<_>>(), error.cause))?;

    let mut document =
        Value::try_from(&suite).map_err(|cause| Error::in_file(&file.path, cause))?;
    for setting in settings {
        let setting_error =
            |cause: Text| Error::input(cause.prefixed(format!("--set {}", setting.typed)));
        setting.apply(&mut document).map_err(setting_error)?;
        suite = document
            .clone()
            .try_into()
            .map_err(|e: toml::de::Error| setting_error(explain_toml_error(e.message())))?;
        validate(&suite).map_err(|error| setting_error(error.cause))?;
    }

    // A path in a suite file is relative to that file. A path in `--set` is relative to the current folder.
    let resolve = |key: &str, path: &str| {
        let is_from_setting = settings.iter().any(|setting| setting.sets_path(key));
        file.path.parent().filter(|_| !is_from_setting).unwrap_or(Path::new("")).join(path)
    };
    if let Some(layout) = &mut suite.data_format.layout {
        *layout = read_layout(&resolve("layout", layout))?.1;
    }
    if let Some(key) = &mut suite.data_format.issuer_key {
        *key = read_issuer_key(&resolve("issuer_key", key))?.1;
    }
    if suite.name.is_empty() {
        suite.name = file.path.file_stem().unwrap_or_default().to_string_lossy().into_owned();
    }
    Ok(suite)
}

fn find(name: &str) -> Result<TomlFile> {
    if let Some(&(known, source)) =
        BUILT_IN.iter().find(|(known, _)| known.eq_ignore_ascii_case(name))
    {
        return Ok(TomlFile { path: known.into(), source: source.to_owned() });
    }
    let path = Path::new(name);
    if path.exists() || path.extension().is_some() {
        return TomlFile::read(path);
    }
    let names = BUILT_IN.map(|(name, _)| name);
    Err(Error::input(text!(
        "`{name}` is neither a file nor a built-in suite ({list}){suggestion}",
        name,
        list = names.join(", "),
        suggestion = suggestion(name, names)
    )))
}

#[cfg(test)]
mod tests {
    use rstest::rstest;

    use super::*;

    #[test]
    fn built_in_suites_hold_the_standards_values() {
        for (name, _) in BUILT_IN {
            let suite = load(name, &[]).unwrap();
            let standard = Suite::default();
            assert_eq!((suite.timing, suite.range), (standard.timing, standard.range), "{name}");
            assert_eq!((suite.endurance, suite.modbus), (standard.endurance, standard.modbus));
            assert_eq!((suite.uhf_range, suite.deviations()), (standard.uhf_range, Vec::new()));
        }
    }

    #[test]
    fn a_setting_finds_a_stage_by_name() {
        let suite = load(LOT_SUITE, &["stage.conditioning.dwell_h=2".parse().unwrap()]).unwrap();
        assert_eq!(suite.stage("conditioning").unwrap().dwell().as_hours(), 2);
    }

    #[rstest]
    #[case("endurance.cycle=5", "did you mean `cycles`?")]
    #[case("endurance.cycles=0", "outside the range")]
    #[case("timing.limit_ms=nan", "not a number above 0")]
    #[case("class.Z.aql=1.0", "nothing named `Z`")]
    #[case("class.B.aql=1.1", "no AQL of 1.1")]
    #[case("stage.x-ray.conditions.dose.min=-inf", "min must be a finite number")]
    #[case("stage.x-ray.conditions.dose.max=1e308", "max must be a finite number")]
    #[case("stage.x-ray.conditions.dose.nominal=nan", "nominal must be a finite number")]
    #[case("stage.x-ray.conditions.dose.name=provider", "`provider` is reserved")]
    #[case("stage.x-ray.conditions.dose.name=Ended", "`Ended` is reserved")]
    #[case("stage.storage-cold.conditions.temperature.name=dwell", "`dwell` is reserved")]
    #[case("stage.x-ray.conditions.dose.name=Photon energy", "two conditions")]
    #[case("range.max_mm=10", "below range.limit_mm")]
    fn a_bad_setting_is_refused(#[case] setting: Setting, #[case] cause: &str) {
        let error = load(LOT_SUITE, &[setting]).unwrap_err().to_string();
        assert!(error.starts_with("--set") && error.contains(cause), "{error}");
    }
}
