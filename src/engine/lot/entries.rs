//! What an operator records: each stage's fields, and the values that they take. The terminal, a
//! spreadsheet and a correction all come through here.

use jiff::{SignedDuration, Timestamp};

use super::Inspection;
use crate::base::text::{Text, text};
use crate::config::suite::{Condition, Dimension, Drawing, Stage, StageKind};
use crate::format::Package;
use crate::input::{local_time, parse_number, parse_time, parse_yes_no};

/// Table 1's colours: the code, and its names.
const COLOURS: [(&str, [&str; 2]); 5] = [
    ("R03", ["red", "大红"]),
    ("RP01", ["pink", "粉红"]),
    ("YR04", ["orange", "桔黄"]),
    ("Y07", ["yellow", "中黄"]),
    ("Y09", ["ochre", "铁黄"]),
];
pub const IN_HOUSE: &str = "in-house";
pub const NOT_AVAILABLE: &str = "n/a";

#[derive(Debug, Clone, PartialEq)]
pub enum Field {
    Started,
    Ended,
    Recovered,
    Condition(Condition),
    /// Who did the work.
    Provider,
    Package,
    Drawing,
    Dimension(Dimension),
    Colour,
    Answer,
}

/// A field of one stage, for one tag or for the lot.
#[derive(Debug, Clone, PartialEq)]
pub struct Blank {
    pub position: Option<u32>,
    pub field: Field,
}

impl Field {
    pub fn name(&self) -> &str {
        match self {
            Self::Started => "started",
            Self::Ended => "ended",
            Self::Recovered => "recovered",
            Self::Condition(condition) => &condition.name,
            Self::Provider => "provider",
            Self::Package => "package",
            Self::Drawing => "drawing",
            Self::Dimension(dimension) => &dimension.name,
            Self::Colour => "colour",
            Self::Answer => "answer",
        }
    }

    /// The value as it is stored. An empty time is `now`.
    fn accept(&self, typed: &str, stage: &Stage, now: Timestamp) -> Result<String, String> {
        let typed = typed.trim();
        match self {
            Self::Started | Self::Ended | Self::Recovered => {
                let time = if typed.is_empty() || typed.eq_ignore_ascii_case("now") {
                    now
                } else {
                    parse_time(typed)?
                };
                (time <= now)
                    .then(|| time.to_string())
                    .ok_or_else(|| format!("`{typed}` is in the future"))
            }
            Self::Condition(condition) => {
                parse_number(typed, &condition.unit).map(|n| n.to_string())
            }
            Self::Dimension(_) => parse_number(typed, "mm").map(|n| n.to_string()),
            Self::Provider => Ok(if typed.is_empty() { IN_HOUSE } else { typed }.to_owned()),
            Self::Package => parse_package(typed).map(|package| package.name().into()),
            Self::Drawing => typed.parse::<Drawing>().map(String::from),
            Self::Colour => parse_colour(typed),
            Self::Answer
                if stage.kind != StageKind::Visual && typed.eq_ignore_ascii_case(NOT_AVAILABLE) =>
            {
                Ok(NOT_AVAILABLE.to_owned())
            }
            Self::Answer => {
                parse_yes_no(typed).map(|yes| if yes { "yes" } else { "no" }.to_owned())
            }
        }
    }

    /// What a spreadsheet's cell should hold.
    pub fn hint(&self, stage: &Stage) -> Text {
        match self {
            Self::Started | Self::Ended | Self::Recovered => Text::verbatim("YYYY-MM-DD HH:MM"),
            Self::Condition(condition) => condition.limit().describe(&condition.unit),
            Self::Dimension(dimension) => dimension.limit().describe("mm"),
            Self::Provider => text!("in-house, or the outside provider's name"),
            Self::Package => Text::verbatim("hard | soft"),
            Self::Drawing => self.question(stage, None),
            Self::Colour => Text::list(COLOURS.iter().map(|(code, _)| *code).chain(["other"])),
            Self::Answer => text!("{question} (y/n)", question = stage.instruction()),
        }
    }

    /// What to ask the operator. `due` is the earliest time that will do.
    pub fn question(&self, stage: &Stage, due: Option<Timestamp>) -> Text {
        let due =
            due.map_or_else(String::new, |due| local_time(due + SignedDuration::from_secs(59)));
        match self {
            Self::Started => text!(
                "When did the dwell begin? Enter for now, or type a time (YYYY-MM-DD HH:MM); q pauses."
            ),
            Self::Ended if stage.dwell_h.is_none() => {
                text!("When was this done? Enter for now, or type a time; q pauses.")
            }
            Self::Ended => text!(
                "The dwell lasts until {due}. When did it end? Enter for now, or type a time; q pauses.",
                due
            ),
            Self::Recovered => text!(
                "The tags rest at room temperature until {due}. Press Enter then; q pauses.",
                due
            ),
            Self::Condition(condition) => text!(
                "Actual {name}? (required: {limit})",
                name = crate::base::text::quantity(&condition.name),
                limit = condition.limit().describe(&condition.unit)
            ),
            Self::Provider => {
                text!("Who did this? Enter if this lab did, or type the outside provider's name.")
            }
            Self::Package => {
                text!("The tags' data does not give their package. Is it hard or soft?")
            }
            Self::Drawing => {
                text!("The drawing's dimensions in mm, as in: diameter 30 +-0.3; thickness 4 +-0.2")
            }
            Self::Dimension(dimension) => {
                text!("{name} in mm?", name = crate::base::text::quantity(&dimension.name))
            }
            Self::Colour => text!(
                "Package colour? R03 red, RP01 pink, YR04 orange, Y07 yellow, Y09 ochre, or other. Add \"all\" to answer for the rest too."
            ),
            Self::Answer if stage.kind == StageKind::Visual => {
                text!(
                    "{question} (y/n; add \"all\" to answer for the rest too)",
                    question = stage.instruction()
                )
            }
            Self::Answer => text!(
                "{question} (y/n, or n/a if it cannot be told)",
                question = stage.instruction()
            ),
        }
    }
}

pub fn parse_package(typed: &str) -> Result<Package, String> {
    match typed.to_lowercase().as_str() {
        "hard" | "硬质" | "硬" => Ok(Package::Hard),
        "soft" | "软质" | "软" => Ok(Package::Soft),
        _ => Err(format!("`{typed}` is neither hard nor soft")),
    }
}

fn parse_colour(typed: &str) -> Result<String, String> {
    let lower = typed.to_lowercase();
    let known = COLOURS
        .iter()
        .find(|(code, names)| code.eq_ignore_ascii_case(typed) || names.contains(&lower.as_str()));
    match known {
        Some((code, _)) => Ok((*code).to_owned()),
        None if ["other", "其他"].contains(&lower.as_str()) => Ok("other".to_owned()),
        None => Err(format!("`{typed}` is not R03, RP01, YR04, Y07, Y09 or other")),
    }
}

impl Inspection<'_> {
    pub fn value(self, stage: &Stage, position: Option<u32>, field: &Field) -> Option<String> {
        self.record.entry(&stage.name, position, field.name()).map(str::to_owned)
    }

    pub fn time(self, stage: &Stage, field: &Field) -> Option<Timestamp> {
        self.value(stage, None, field)?.parse().ok()
    }

    /// The earliest time that this field may hold, once the one before it is known.
    pub fn due(self, stage: &Stage, field: &Field) -> Option<Timestamp> {
        match field {
            Field::Ended => self.time(stage, &Field::Started)?.checked_add(stage.dwell()).ok(),
            Field::Recovered => self.time(stage, &Field::Ended)?.checked_add(stage.recovery()).ok(),
            _ => None,
        }
    }

    /// The value to store for what was typed, or why there is none.
    pub fn accept(
        self,
        stage: &Stage,
        field: &Field,
        typed: &str,
        now: Timestamp,
    ) -> Result<String, String> {
        let value = field.accept(typed, stage, now)?;
        let (step_before, word) = match field {
            Field::Ended => (Field::Started, "start"),
            Field::Recovered => (Field::Ended, "end"),
            _ => return Ok(value),
        };
        match self.time(stage, &step_before).zip(value.parse().ok()) {
            Some((before, time)) if before > time => {
                Err(format!("`{typed}` is before the {word}, {}", local_time(before)))
            }
            _ => Ok(value),
        }
    }

    pub fn drawing(self, stage: &Stage) -> Option<Drawing> {
        stage.drawing.clone().or_else(|| self.value(stage, None, &Field::Drawing)?.parse().ok())
    }

    /// Everything that can be entered for the stage, in the order in which it is asked.
    pub fn blanks(self, stage: &Stage) -> Vec<Blank> {
        let (mut of_lot, mut of_tag) = (Vec::new(), Vec::new());
        match stage.kind {
            _ if self.is_for_other_tags(stage) => {}
            StageKind::Conditioning | StageKind::Exposure => {
                of_lot.extend(stage.dwell_h.map(|_| Field::Started));
                of_lot.push(Field::Ended);
                of_lot.extend(stage.conditions.iter().cloned().map(Field::Condition));
                of_lot.extend(
                    (stage.kind == StageKind::Exposure && !stage.in_chamber)
                        .then_some(Field::Provider),
                );
                of_lot.extend(stage.recovery_h.map(|_| Field::Recovered));
            }
            StageKind::Baseline => {
                let matters = self.suite.stages.iter().any(|stage| stage.package.is_some());
                let told = self.lot.package.is_some()
                    || self.record.enrolled.values().any(|tag| tag.package.is_some());
                of_lot.extend(
                    (matters && !told && self.waiting(stage).is_empty()).then_some(Field::Package),
                );
            }
            StageKind::Size => {
                of_lot.extend(stage.drawing.is_none().then_some(Field::Drawing));
                of_tag.extend(
                    self.drawing(stage)
                        .into_iter()
                        .flat_map(|drawing| drawing.0)
                        .map(Field::Dimension),
                );
            }
            StageKind::Visual => of_tag.push(Field::Answer),
            StageKind::Colour => of_tag.push(Field::Colour),
            StageKind::Observation | StageKind::Declaration => of_lot.push(Field::Answer),
            StageKind::DataFormat | StageKind::Timing | StageKind::Range | StageKind::Endurance => {
            }
        }
        let of_each = |position| {
            of_tag.iter().cloned().map(move |field| Blank { position: Some(position), field })
        };
        let of_lot = of_lot.into_iter().map(|field| Blank { position: None, field });
        of_lot.chain(self.sample(stage).into_iter().flat_map(of_each)).collect()
    }

    pub fn unfilled(self, stage: &Stage) -> Vec<Blank> {
        let empty = |blank: &Blank| {
            self.record.entry(&stage.name, blank.position, blank.field.name()).is_none()
        };
        self.blanks(stage).into_iter().filter(empty).collect()
    }
}
