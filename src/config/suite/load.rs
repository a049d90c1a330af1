//! Finds a suite, applies `--set`, and refuses one that makes no sense.

use std::path::Path;
use std::str::FromStr;

use toml::Value;

use super::{Stage, StageKind, Standard, Suite};
use crate::base::error::{Error, Result, suggestion};
use crate::base::text::{Text, text};
use crate::config::rig::Driver;
use crate::input::{TomlFile, explain_toml_error, read_issuer_key, read_layout};

pub const LOT_SUITE: &str = Standard::Db31.lot_suite();

pub const BUILT_IN: [(&str, &str); 9] = [
    ("modbus", include_str!("../../../suites/modbus.toml")),
    ("data-format", include_str!("../../../suites/data-format.toml")),
    ("timing", include_str!("../../../suites/timing.toml")),
    ("range", include_str!("../../../suites/range.toml")),
    ("uhf-range", include_str!("../../../suites/uhf-range.toml")),
    ("endurance", include_str!("../../../suites/endurance.toml")),
    (LOT_SUITE, include_str!("../../../suites/db31-lot.toml")),
    (Standard::Iso21007.lot_suite(), include_str!("../../../suites/iso-lot.toml")),
    (Standard::Jimga.lot_suite(), include_str!("../../../suites/jimga-lot.toml")),
];

/// The suites of a bare `run` on this kind of reader, in order.
pub fn for_one_tag(driver: Driver) -> &'static [&'static str] {
    match driver.is_uhf() {
        true => &["data-format", "uhf-range"],
        false => &["modbus", "data-format", "timing", "range", "endurance"],
    }
}

/// One `--set endurance.cycles=500`.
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
    /// Tables in an array, such as stages, are addressed by their names.
    fn apply(&self, root: &mut Value) -> Result<(), Text> {
        let mut place = root;
        for key in &self.keys {
            place = match place {
                Value::Table(table) => table.entry(key).or_insert(toml::Table::new().into()),
                Value::Array(tables) => tables
                    .iter_mut()
                    .find(|table| table.get("name").and_then(Value::as_str) == Some(key))
                    .ok_or_else(|| text!("the suite has nothing named `{key}` there", key))?,
                _ => return Err(text!("there is no table to hold `{key}`", key)),
            };
        }
        *place = self.value.clone();
        Ok(())
    }

    fn names_file(&self, key: &str) -> bool {
        self.keys == ["data-format", key]
    }
}

/// A built-in suite by its name, or a user's by its path.
pub fn load(name: &str, settings: &[Setting]) -> Result<Suite> {
    let file = find(name)?;
    let mut suite: Suite = file.parse()?;
    validate(&suite)
        .map_err(|(keys, cause)| file.error_in(&keys.split('.').collect::<Vec<_>>(), cause))?;

    let mut document =
        Value::try_from(&suite).map_err(|cause| Error::in_file(&file.path, cause))?;
    for setting in settings {
        let refused =
            |cause: Text| Error::input(cause.prefixed(format!("--set {}", setting.typed)));
        setting.apply(&mut document).map_err(refused)?;
        suite = document
            .clone()
            .try_into()
            .map_err(|e: toml::de::Error| refused(explain_toml_error(e.message())))?;
        validate(&suite).map_err(|(_, cause)| refused(cause))?;
    }

    // A path in a file is relative to that file, and one on the command line to the current folder.
    let resolve = |key: &str, path: &str| {
        let typed = settings.iter().any(|setting| setting.names_file(key));
        file.path.parent().filter(|_| !typed).unwrap_or(Path::new("")).join(path)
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

/// The dotted path of the first thing wrong, and what is wrong with it.
fn validate(suite: &Suite) -> Result<(), (String, Text)> {
    let refuse_if = |wrong: bool, keys: &str, cause: Text| match wrong {
        true => Err((keys.to_owned(), cause)),
        false => Ok(()),
    };
    let idle = suite.checks.is_empty() && suite.stages.is_empty();
    refuse_if(
        idle,
        "checks",
        text!("the suite checks nothing; add a line such as checks = [\"timing\"]"),
    )?;
    let short_search = suite.range.max_mm.0 < suite.range.limit_mm.0;
    refuse_if(short_search, "range.max_mm", text!("range.max_mm is below range.limit_mm"))?;
    let too_far = [suite.uhf_range.read_m, suite.uhf_range.write_m]
        .iter()
        .any(|distance| !(0.1..=50.0).contains(&distance.0));
    refuse_if(too_far, "uhf-range", text!("read_m and write_m are in metres, from 0.1 to 50"))?;
    let must_write = suite.read_only && suite.standard != Standard::Iso21007;
    refuse_if(must_write, "read_only", text!("only the standard iso21007 has read-only tags"))?;
    let backwards = suite.data_format.signed_bytes.is_some_and(|[first, last]| first.0 > last.0);
    refuse_if(
        backwards,
        "data-format.signed_bytes",
        text!("the first signed byte is after the last"),
    )?;

    for (index, class) in suite.classes.iter().enumerate() {
        let at = |key: &str| format!("class.{index}.{key}");
        let repeated = suite.classes[..index].iter().any(|earlier| earlier.name == class.name);
        refuse_if(repeated, &at("name"), text!("two classes have this name"))?;
        let used = suite.stages.iter().any(|stage| stage.class.as_ref() == Some(&class.name));
        refuse_if(
            !used,
            &at("name"),
            text!("no stage belongs to this class; remove it, or give it one"),
        )?;
        let unknown = class.follows.as_ref().is_some_and(|name| suite.class(name).is_none());
        refuse_if(unknown, &at("follows"), text!("there is no class of this name"))?;
    }
    for (index, stage) in suite.stages.iter().enumerate() {
        let at = |key: &str| format!("stage.{index}.{key}");
        let earlier = &suite.stages[..index];
        let repeated = earlier.iter().any(|other| other.name.eq_ignore_ascii_case(&stage.name));
        refuse_if(repeated, &at("name"), text!("two stages have this name"))?;
        let single = stage.kind.family().is_some()
            || matches!(stage.kind, StageKind::Baseline | StageKind::Lock);
        let again = single && earlier.iter().any(|other| other.kind == stage.kind);
        refuse_if(again, &at("kind"), text!("a suite has one stage of this kind at most"))?;
        let class = stage.class.as_ref().and_then(|name| suite.class(name));
        let sampled = stage.kind.is_sampled();
        refuse_if(
            sampled && class.is_none(),
            &at("class"),
            text!("the stage needs the name of a [[class]]"),
        )?;
        refuse_if(
            !sampled && stage.kind != StageKind::Baseline && stage.class.is_some(),
            &at("class"),
            text!("this kind of stage has no class"),
        )?;
        let wears_out =
            |other: &Stage| other.kind == StageKind::Endurance && other.class == stage.class;
        refuse_if(
            stage.kind == StageKind::Lock && !suite.stages.iter().any(wears_out),
            &at("class"),
            text!(
                "a lock cannot be undone, so this stage must be in the class of the endurance stage; without one, remove it"
            ),
        )?;
        let misplaced = stage.declares.is_some() && stage.kind != StageKind::Declaration;
        refuse_if(misplaced, &at("declares"), text!("this key is for a declaration"))?;
        let again = stage.declares.is_some()
            && earlier.iter().any(|other| other.declares == stage.declares);
        refuse_if(again, &at("declares"), text!("another stage declares this already"))?;
        let writes = stage.kind.takes_readings()
            && ![StageKind::Baseline, StageKind::UhfRead].contains(&stage.kind);
        refuse_if(
            writes && suite.read_only,
            &at("kind"),
            text!("this stage writes to the tags, and the suite has read_only"),
        )?;
        let enrolled = earlier.iter().any(|other| other.kind == StageKind::Baseline);
        refuse_if(
            sampled && !enrolled,
            &at("kind"),
            text!("a baseline stage must come before this one"),
        )?;
        let consumed = earlier.iter().any(|other| other.kind == StageKind::Endurance);
        refuse_if(
            sampled && consumed,
            &at("kind"),
            text!("endurance uses tags up, so it must come last"),
        )?;
        for (number, condition) in stage.conditions.iter().enumerate() {
            let at = |key: &str| at(&format!("conditions.{number}.{key}"));
            for (key, bound) in [("min", condition.min), ("max", condition.max)] {
                let cause = text!("a condition's {key} must be a finite number, within ±1e9", key);
                refuse_if(!(-1e9..=1e9).contains(&bound), &at(key), cause)?;
            }
            let window = condition.min..=condition.max;
            refuse_if(window.is_empty(), &at("min"), text!("a condition's min is above its max"))?;
            let astray = condition.nominal.is_some_and(|nominal| !nominal.is_finite());
            refuse_if(
                astray,
                &at("nominal"),
                text!("a condition's nominal must be a finite number"),
            )?;
        }
    }
    let classless = !suite.stages.is_empty() && suite.classes.is_empty();
    refuse_if(classless, "stage", text!("a suite with stages needs at least one [[class]]"))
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
    fn a_setting_reaches_a_stage_by_name() {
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
    #[case("range.max_mm=10", "below range.limit_mm")]
    fn a_bad_setting_is_refused(#[case] setting: Setting, #[case] cause: &str) {
        let error = load(LOT_SUITE, &[setting]).unwrap_err().to_string();
        assert!(error.starts_with("--set") && error.contains(cause), "{error}");
    }
}
