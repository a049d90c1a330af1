//! This module refuses a suite that parses but makes no sense.
//!
//! A stored suite is not checked again, so a run that an earlier release accepted still opens.

use super::{Class, Condition, FixedQuestion, Stage, StageKind, Standard, Suite};
use crate::base::text::{Text, text};

/// The first thing that is wrong with a suite.
pub struct ValidationError {
    /// The path of the wrong key, such as `stage.3.kind`.
    pub keys: String,
    pub cause: Text,
}

type Validated = Result<(), ValidationError>;

fn refuse_if(is_wrong: bool, keys: &str, cause: Text) -> Validated {
    if is_wrong { Err(ValidationError { keys: keys.to_owned(), cause }) } else { Ok(()) }
}

/// Validates each table of an array, given the tables before it. The array's key and the table's index are
/// put in front of an error's path.
fn validate_each<T>(
    key: &str,
    tables: &[T],
    validate: impl Fn(&T, &[T]) -> Validated,
) -> Validated {
    tables.iter().enumerate().try_for_each(|(index, table)| {
        validate(table, &tables[..index]).map_err(|error| ValidationError {
            keys: format!("{key}.{index}.{}", error.keys),
            ..error
        })
    })
}

pub fn validate(suite: &Suite) -> Validated {
    validate_parameters(suite)?;
    validate_each("class", &suite.classes, |class, earlier| validate_class(suite, class, earlier))?;
    validate_each("stage", &suite.stages, |stage, earlier| {
        validate_stage(suite, stage, earlier)?;
        validate_order(stage, earlier)?;
        validate_each("conditions", &stage.conditions, validate_condition)
    })?;
    let has_no_class = !suite.stages.is_empty() && suite.classes.is_empty();
    refuse_if(has_no_class, "stage", text!("a suite with stages needs at least one [[class]]"))
}

fn validate_parameters(suite: &Suite) -> Validated {
    refuse_if(
        suite.checks.is_empty() && suite.stages.is_empty(),
        "checks",
        text!("the suite checks nothing; add a line such as checks = [\"timing\"]"),
    )?;
    let ends_below_limit = suite.range.max_mm.0 < suite.range.limit_mm.0;
    refuse_if(ends_below_limit, "range.max_mm", text!("range.max_mm is below range.limit_mm"))?;
    let distances = [suite.uhf_range.read_m, suite.uhf_range.write_m];
    let is_out_of_range = distances.iter().any(|distance| !(0.1..=50.0).contains(&distance.0));
    refuse_if(
        is_out_of_range,
        "uhf-range",
        text!("read_m and write_m are in metres, from 0.1 to 50"),
    )?;
    let must_write = suite.read_only && suite.standard != Standard::Iso21007;
    refuse_if(must_write, "read_only", text!("only the standard iso21007 has read-only tags"))?;
    refuse_if(
        suite.data_format.signed_bytes.is_some_and(|[first, last]| first.0 > last.0),
        "data-format.signed_bytes",
        text!("the first signed byte is after the last"),
    )
}

fn validate_class(suite: &Suite, class: &Class, earlier: &[Class]) -> Validated {
    let is_repeated = earlier.iter().any(|other| other.name == class.name);
    refuse_if(is_repeated, "name", text!("two classes have this name"))?;
    let is_empty = suite.stages_of(class).next().is_none();
    refuse_if(
        is_empty,
        "name",
        text!("no stage belongs to this class; remove it, or give it one"),
    )?;
    let is_unknown = class.follows.as_ref().is_some_and(|name| suite.class(name).is_none());
    refuse_if(is_unknown, "follows", text!("there is no class of this name"))
}

fn validate_stage(suite: &Suite, stage: &Stage, earlier: &[Stage]) -> Validated {
    let kind = stage.kind;
    let is_repeated = earlier.iter().any(|other| other.name.eq_ignore_ascii_case(&stage.name));
    refuse_if(is_repeated, "name", text!("two stages have this name"))?;
    let is_unique =
        kind.family().is_some() || [StageKind::Baseline, StageKind::Lock].contains(&kind);
    let is_repeated = is_unique && earlier.iter().any(|other| other.kind == kind);
    refuse_if(is_repeated, "kind", text!("a suite may have only one stage of this kind"))?;

    let has_a_class = stage.class.as_ref().is_some_and(|name| suite.class(name).is_some());
    refuse_if(
        kind.is_sampled() && !has_a_class,
        "class",
        text!("the stage needs the name of a [[class]]"),
    )?;
    refuse_if(
        !kind.judges_single_tags() && stage.class.is_some(),
        "class",
        text!("this kind of stage has no class"),
    )?;
    let wears_out =
        |other: &Stage| other.kind == StageKind::Endurance && other.class == stage.class;
    refuse_if(
        kind == StageKind::Lock && !suite.stages.iter().any(wears_out),
        "class",
        text!(
            "a lock cannot be undone, so this stage must be in the class of the endurance stage; without one, remove it"
        ),
    )?;

    let is_misplaced = stage.declares.is_some() && kind != StageKind::Declaration;
    refuse_if(is_misplaced, "declares", text!("this key is for a declaration"))?;
    let is_repeated =
        stage.declares.is_some() && earlier.iter().any(|other| other.declares == stage.declares);
    refuse_if(is_repeated, "declares", text!("another stage declares this already"))?;
    let writes =
        kind.takes_readings() && ![StageKind::Baseline, StageKind::UhfRead].contains(&kind);
    refuse_if(
        writes && suite.read_only,
        "kind",
        text!("this stage writes to the tags, and the suite has read_only"),
    )
}

/// Checks that a stage of a class comes after the baseline, and before endurance.
fn validate_order(stage: &Stage, earlier: &[Stage]) -> Validated {
    let follows = |kind| earlier.iter().any(|other| other.kind == kind);
    let is_sampled = stage.kind.is_sampled();
    refuse_if(
        is_sampled && !follows(StageKind::Baseline),
        "kind",
        text!("a baseline stage must come before this one"),
    )?;
    refuse_if(
        is_sampled && follows(StageKind::Endurance),
        "kind",
        text!("the endurance stage wears tags out, so it must come last"),
    )
}

fn validate_condition(condition: &Condition, earlier: &[Condition]) -> Validated {
    use FixedQuestion::{Ended, Provider, Recovered, Started};
    let normalise = |name: &str| name.to_lowercase().replace([' ', '_', '-'], "");
    let (name, key) = (&condition.name, normalise(&condition.name));
    // These names are reserved, because a round has its own entries and measurements under them.
    let questions = [Started, Ended, Recovered, Provider].map(FixedQuestion::name);
    let is_reserved =
        questions.iter().chain(&[Stage::DWELL, Stage::RECOVERY]).any(|word| *word == key);
    refuse_if(
        is_reserved,
        "name",
        text!("the name `{name}` is reserved; give the condition another name", name),
    )?;
    let is_repeated = earlier.iter().any(|other| normalise(&other.name) == key);
    refuse_if(is_repeated, "name", text!("two conditions of this stage have this name"))?;

    for (key, bound) in [("min", condition.min), ("max", condition.max)] {
        let cause = text!("a condition's {key} must be a finite number, within ±1e9", key);
        refuse_if(!(-1e9..=1e9).contains(&bound), key, cause)?;
    }
    refuse_if(condition.min > condition.max, "min", text!("a condition's min is above its max"))?;
    let is_infinite = condition.nominal.is_some_and(|nominal| !nominal.is_finite());
    refuse_if(is_infinite, "nominal", text!("a condition's nominal must be a finite number"))
}
