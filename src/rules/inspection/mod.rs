//! This module reads a record as the inspection of a lot. It works out which evidence is valid, and which
//! tags are in each class's sample.
//!
//! The judge and the agenda both start from an [`Inspection`], so they cannot disagree.

mod curve;
mod form;
mod new_sample;
mod picking;
mod plausible;
mod retest;
mod round;
mod sample;
mod tag_state;
mod validity;

use std::ops::Range;

pub use self::curve::{Curve, min_median_max};
pub use self::form::{EntrySlot, TooEarly};
pub use self::new_sample::NewSample;
pub use self::plausible::{
    MAX_TIME_BEFORE_RUN, MAX_TIME_TO_BASELINE, reason_to_confirm, reason_to_refuse,
};
pub use self::round::{CompletedRound, Round};
pub use self::sample::{Sample, Shortfall};
pub use self::tag_state::{Damage, SampledTag, TagState};
pub use self::validity::{InvalidReason, ReferenceResult};
use super::declaration::DeclaredValues;
use super::entry::Question;
use crate::base::check::{Check, CheckKind, CheckResult, Subject};
use crate::base::outcome::Outcome;
use crate::base::text::{Text, text};
use crate::config::suite::{Condition, Drawing, Stage, StageKind, Standard, Suite};
use crate::format::{self, Package};
use crate::journal::{Evidence, Logged, Lot, Order, Record, StageLog, Value};
use crate::rules::checks;

/// A range of a run's events, given by their order numbers.
pub type EventRange = Range<Order>;
const WHOLE_RUN: EventRange = 0..Order::MAX;

/// The state of a lot's inspection, worked out from its record.
pub struct Inspection<'a> {
    pub record: &'a Record,
    pub evidence: &'a Evidence,
    pub lot: &'a Lot,
    pub suite: &'a Suite,
    /// The stages, in the suite's order. A stage index anywhere in the rules is an index into this list.
    pub stages: Vec<StageRecord<'a>>,
    /// The tags in the order of the draw, up to the last one that any sample needs.
    pub tags: Vec<SampledTag<'a>>,
    /// The sample of each class, in the suite's order of classes.
    pub samples: Vec<Sample>,
    /// The package that is assumed for a tag whose own data does not state one.
    usual_package: Option<Package>,
}

/// A stage, and what the record holds about it.
pub struct StageRecord<'a> {
    pub index: usize,
    pub stage: &'a Stage,
    pub log: &'a StageLog,
    pub rounds: Vec<Round<'a>>,
    /// The tags that make up the stage's mean, if it has one (ruling D12).
    pub mean: Option<Sample>,
    /// The questions that must be answered for each tag.
    pub tag_questions: Vec<Question>,
}

impl<'a> StageRecord<'a> {
    fn from_log(index: usize, stage: &'a Stage, log: &'a StageLog, record: &Record) -> Self {
        use StageKind::*;
        let rounds =
            (1..).zip(&log.rounds).map(|(number, _)| Round::from_log(stage, number, record, log));
        let mut stage_record = Self {
            index,
            stage,
            log,
            rounds: rounds.collect(),
            mean: None,
            tag_questions: Vec::new(),
        };
        stage_record.tag_questions = match stage.kind {
            Size => stage_record
                .drawing()
                .into_iter()
                .flat_map(|drawing| drawing.0)
                .map(Question::Dimension)
                .collect(),
            Visual => vec![Question::Answer],
            Colour => vec![Question::Colour],
            Conditioning | Baseline | DataFormat | Timing | Range | UhfRead | UhfWrite
            | Exposure | Lock | Endurance | Observation | Declaration | Room => Vec::new(),
        };
        stage_record
    }

    /// Returns the last answer to the question within this range of events. `position` is `None` for the
    /// lot.
    pub fn entry(
        &self,
        position: Option<u32>,
        question: &Question,
        events: &EventRange,
    ) -> Option<Logged<&'a Value>> {
        let mut answers = question.answers_among(self.log.entries_of(position), self.stage);
        answers.rfind(|answer| events.contains(&answer.order))
    }

    /// Returns the current answer to a question about the whole lot.
    pub fn lot_value(&self, question: &Question) -> Option<&'a Value> {
        Some(self.entry(None, question, &WHOLE_RUN)?.content)
    }

    /// Returns the values that the supplier has declared, or `None` if the stage has no topic to declare.
    pub fn declared(&self) -> Option<DeclaredValues<'a>> {
        Some(DeclaredValues::from_answers(self.stage.declares?, |parameter| {
            self.lot_value(&Question::Declared(parameter))
        }))
    }

    /// Returns the drawing from the suite, or else the one that was entered.
    pub fn drawing(&self) -> Option<Drawing> {
        match (&self.stage.drawing, self.lot_value(&Question::Drawing)) {
            (Some(drawing), _) | (None, Some(Value::Drawing(drawing))) => Some(drawing.clone()),
            (None, _) => None,
        }
    }

    /// Returns the round with this number. Rounds are numbered from 1.
    pub fn round(&self, number: u32) -> &Round<'a> {
        &self.rounds[number as usize - 1]
    }
}

impl<'a> Inspection<'a> {
    /// Works out the inspection from a record. Returns `None` for a plain run, which has no lot.
    pub fn from_record(record: &'a Record) -> Option<Self> {
        let (lot, suite) = (record.setup.lot.as_ref()?, record.setup.suites.first()?);
        let evidence = &record.evidence;
        let stage_record = |(index, stage): (usize, &'a Stage)| {
            StageRecord::from_log(index, stage, evidence.stage(&stage.name), record)
        };
        let stages = suite.stages.iter().enumerate().map(stage_record).collect();
        let (tags, samples) = (Vec::new(), Vec::new());
        let mut inspection =
            Self { record, evidence, lot, suite, stages, tags, samples, usual_package: None };
        inspection.usual_package = inspection.find_usual_package();
        inspection.fill_samples();
        Some(inspection)
    }

    pub fn stage_of_kind(&self, kind: StageKind) -> Option<&StageRecord<'a>> {
        self.stages.iter().find(|stage_record| stage_record.stage.kind == kind)
    }

    pub fn tag(&self, position: u32) -> Option<&SampledTag<'a>> {
        self.tags.iter().find(|tag| tag.position == position)
    }

    /// Returns the package that most tags state in their data, or else the one that the operator entered.
    fn find_usual_package(&self) -> Option<Package> {
        let packages = [Package::Soft, Package::Hard];
        let count = |package| {
            let count =
                self.evidence.enrolled().filter(|(_, tag)| tag.package == Some(package)).count();
            (count > 0).then_some((package, count))
        };
        let most_common = packages.into_iter().filter_map(count).max_by_key(|&(_, count)| count);
        let entered = self.stage_of_kind(StageKind::Baseline)?.lot_value(&Question::Package);
        most_common
            .map(|(package, _)| package)
            .or(packages.into_iter().find(|&package| entered == Some(&Value::Package(package))))
    }

    /// Returns the packages that the lot's tags are assumed to have.
    pub fn packages(&self) -> Vec<Package> {
        let packages_of_tags = || {
            self.evidence.enrolled().filter_map(|(_, tag)| tag.package).chain(self.usual_package)
        };
        let has = |package: &Package| {
            self.lot.package.map_or_else(
                || packages_of_tags().any(|own| own == *package),
                |stated| stated == *package,
            )
        };
        [Package::Hard, Package::Soft].into_iter().filter(has).collect()
    }

    /// Returns each round that has a curve, with that curve.
    pub fn curves(&self) -> impl Iterator<Item = (&Round<'a>, &Curve<'a>)> {
        let rounds = self.stages.iter().flat_map(|stage_record| &stage_record.rounds);
        rounds.filter_map(|round| Some((round, round.curve.as_ref()?)))
    }

    /// Returns the samples of the classes, and then the samples of the means.
    pub fn every_sample(&self) -> impl Iterator<Item = &Sample> {
        self.samples.iter().chain(self.stages.iter().flat_map(|stage_record| &stage_record.mean))
    }

    /// Whether the stage applies to this tag. A stage for one package applies unless the tag is known to
    /// have the other package.
    pub fn applies(&self, stage: &Stage, position: u32) -> bool {
        let Some(wanted) = stage.package else { return true };
        let own = || self.evidence.enrolment(position)?.package;
        self.lot.package.or_else(own).or(self.usual_package).is_none_or(|package| package == wanted)
    }

    /// Whether the stage is for a package that this lot does not have.
    pub fn is_for_other_package(&self, stage: &Stage) -> bool {
        stage.package.is_some() && !self.tags.iter().any(|tag| self.applies(stage, tag.position))
    }

    /// Whether the lot was ordered blank (ruling D16). Returns `None` if all of its tags are blank and
    /// nobody has answered that question yet.
    pub fn is_unissued(&self) -> Option<bool> {
        let entered = self
            .stage_of_kind(StageKind::Baseline)
            .and_then(|stage_record| stage_record.lot_value(&Question::Unissued));
        let mut enrolled = self.evidence.enrolled().peekable();
        let all_blank = enrolled.peek().is_some()
            && enrolled.all(|(_, tag)| format::is_blank(&tag.memory.user));
        if self.lot.unissued {
            return Some(true);
        }
        let from_data = if all_blank { None } else { Some(false) };
        entered.and_then(Value::as_yes_or_no).or(from_data)
    }

    /// Whether the stage does not apply because it needs issued tags and the lot is unissued.
    pub fn awaits_issue(&self, stage: &Stage) -> bool {
        stage.is_issued_only() && self.is_unissued() == Some(true)
    }

    /// Returns the requirement that a "yes" confirms at this stage.
    pub fn statement(&self, stage: &Stage) -> Option<Text> {
        self.own_or_standards(stage, |stage| stage.requirement.as_deref())
    }

    /// Says what a "no" means at this stage.
    pub fn describe_no(&self, stage: &Stage) -> Text {
        self.own_or_standards(stage, |stage| stage.failure.as_deref()).unwrap_or_else(|| {
            text!("the answer to “{question}” was no", question = stage.instruction())
        })
    }

    /// Returns one of a stage's texts. If the stage has none and asks the standard's question, the
    /// standard's text is used.
    fn own_or_standards(&self, stage: &Stage, text_of: fn(&Stage) -> Option<&str>) -> Option<Text> {
        let standard_stage = self.suite.standard.counterpart(stage);
        let standard_stage =
            standard_stage.filter(|standard_stage| standard_stage.instruction == stage.instruction);
        text_of(stage).or(standard_stage.and_then(text_of)).map(Text::label)
    }

    /// Returns the condition with its nominal value. A suite from an earlier release has only the window,
    /// so a missing value is taken from the standard.
    pub fn with_nominal_value(&self, stage: &Stage, condition: &Condition) -> Condition {
        let required =
            self.suite.standard.counterpart(stage).into_iter().flat_map(|other| &other.conditions);
        let mut required = required
            .filter(|other| (&other.name, &other.unit) == (&condition.name, &condition.unit));
        Condition {
            nominal: condition.nominal.or_else(|| required.next()?.nominal),
            ..condition.clone()
        }
    }

    /// Returns the id of the stage's results. A stage that runs one of a plain run's checks uses that
    /// check's id.
    pub fn check_id(&self, stage: &Stage) -> String {
        let own = || format!("{}.{}", self.suite.name, stage.name);
        checks::for_stage(stage.kind).map_or_else(own, |check| check.id.to_owned())
    }

    /// Makes a result from an outcome, with the stage's id, title, clause and rulings.
    pub fn result(&self, stage: &Stage, subject: Subject, outcome: Outcome) -> CheckResult {
        use StageKind::*;
        let rulings: &[&str] = match stage.kind {
            Exposure => &["D9", "D20", "D21"],
            Colour => &["D8"],
            Declaration if self.suite.standard != Standard::Db31 => &["I2"],
            Observation | Declaration => &["D15"],
            Conditioning | Baseline | DataFormat | Timing | Range | UhfRead | UhfWrite | Lock
            | Endurance | Size | Visual | Room => {
                checks::for_stage(stage.kind).map_or(&[], |check| check.rulings)
            }
        };
        let tag = match subject {
            Subject::Position(position) => self.evidence.id_at(position),
            _ => None,
        };
        let kind = checks::for_stage(stage.kind).map_or(CheckKind::Stage, |check| check.kind);
        let (id, title, clause) = (&self.check_id(stage), &stage.title, stage.clause.as_str());
        Check { kind, id, title, clause, rulings }.result(subject, tag, outcome)
    }
}
