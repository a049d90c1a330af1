//! A record, read as the inspection of a lot: which evidence counts, and which tags each class
//! holds. The judge and the agenda both start from this, so they cannot disagree.

mod curve;
mod form;
mod plausible;
mod retest;
mod round;
mod sample;
mod tag_state;
mod validity;

use std::ops::Range;

pub use self::curve::{Curve, spread};
pub use self::form::{Slot, TooEarly};
pub use self::plausible::{LONGEST_BEFORE_THE_RUN, impossible, unlikely};
pub use self::round::{Done, Round};
pub use self::sample::{Sample, Shortfall};
pub use self::tag_state::{Damage, SampledTag, TagState};
pub use self::validity::InvalidReason;
use super::declaration::Declared;
use super::entry::Question;
use crate::base::check::{Check, CheckKind, CheckResult, Subject};
use crate::base::outcome::Outcome;
use crate::base::text::Text;
use crate::config::suite::{Condition, Drawing, Stage, StageKind, Standard, Suite};
use crate::format::{self, Package};
use crate::journal::{Evidence, Logged, Lot, Order, Record, StageLog, Value};
use crate::rules::checks;

/// A stretch of a run's events.
pub type Span = Range<Order>;
const WHOLE_RUN: Span = 0..Order::MAX;

pub struct Inspection<'a> {
    pub record: &'a Record,
    pub evidence: &'a Evidence,
    pub lot: &'a Lot,
    pub suite: &'a Suite,
    /// In the suite's order. Elsewhere a stage's `index` is its place here.
    pub stages: Vec<StageRecord<'a>>,
    /// The draw, as far as any sample reaches into it.
    pub tags: Vec<SampledTag<'a>>,
    /// In the suite's order of classes.
    pub samples: Vec<Sample>,
    /// For tags whose own data does not give it.
    usual_package: Option<Package>,
}

/// A stage, and what the record holds about it.
pub struct StageRecord<'a> {
    pub index: usize,
    pub stage: &'a Stage,
    pub log: &'a StageLog,
    pub rounds: Vec<Round<'a>>,
    /// The tags of its mean, where it has one (ruling D12).
    pub mean: Option<Sample>,
    /// What is entered for each tag.
    pub tag_questions: Vec<Question>,
}

impl<'a> StageRecord<'a> {
    fn from_log(index: usize, stage: &'a Stage, log: &'a StageLog, record: &Record) -> Self {
        use StageKind::*;
        let rounds =
            (1..).zip(&log.rounds).map(|(number, _)| Round::from_log(stage, number, record, log));
        let mut this = Self {
            index,
            stage,
            log,
            rounds: rounds.collect(),
            mean: None,
            tag_questions: Vec::new(),
        };
        this.tag_questions = match stage.kind {
            Size => this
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
        this
    }

    /// The last entry that was made in this span.
    pub fn entry(
        &self,
        position: Option<u32>,
        question: &Question,
        span: &Span,
    ) -> Option<Logged<&'a Value>> {
        let mut answers = question.answers_among(self.log.entries_of(position), self.stage);
        answers.rfind(|answer| span.contains(&answer.order))
    }

    /// The value that stands for a question about the whole lot.
    pub fn lot_value(&self, question: &Question) -> Option<&'a Value> {
        Some(self.entry(None, question, &WHOLE_RUN)?.what)
    }

    /// `None` unless the stage declares a topic.
    pub fn declared(&self) -> Option<Declared<'a>> {
        Some(Declared::from_answers(self.stage.declares?, |parameter| {
            self.lot_value(&Question::Declared(parameter))
        }))
    }

    pub fn drawing(&self) -> Option<Drawing> {
        match (&self.stage.drawing, self.lot_value(&Question::Drawing)) {
            (Some(drawing), _) | (None, Some(Value::Drawing(drawing))) => Some(drawing.clone()),
            (None, _) => None,
        }
    }

    pub fn round(&self, number: u32) -> &Round<'a> {
        &self.rounds[number as usize - 1]
    }
}

impl<'a> Inspection<'a> {
    /// `None` for a plain run.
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
        self.stages.iter().find(|at| at.stage.kind == kind)
    }

    pub fn tag(&self, position: u32) -> Option<&SampledTag<'a>> {
        self.tags.iter().find(|tag| tag.position == position)
    }

    /// What most of the tags' data says, or else the operator.
    fn find_usual_package(&self) -> Option<Package> {
        let packages = [Package::Soft, Package::Hard];
        let count = |package| {
            let count =
                self.evidence.enrolled().filter(|(_, tag)| tag.package == Some(package)).count();
            (count > 0).then_some((package, count))
        };
        let most = packages.into_iter().filter_map(count).max_by_key(|&(_, count)| count);
        let entered = self.stage_of_kind(StageKind::Baseline)?.lot_value(&Question::Package);
        most.map(|(package, _)| package)
            .or(packages.into_iter().find(|&package| entered == Some(&Value::Package(package))))
    }

    /// Those that the lot's tags are taken to have.
    pub fn packages(&self) -> Vec<Package> {
        let of_tags = || {
            self.evidence.enrolled().filter_map(|(_, tag)| tag.package).chain(self.usual_package)
        };
        let has = |package: &Package| {
            self.lot
                .package
                .map_or_else(|| of_tags().any(|own| own == *package), |stated| stated == *package)
        };
        [Package::Hard, Package::Soft].into_iter().filter(has).collect()
    }

    pub fn curves(&self) -> impl Iterator<Item = (&Round<'a>, &Curve<'a>)> {
        let rounds = self.stages.iter().flat_map(|at| &at.rounds);
        rounds.filter_map(|round| Some((round, round.curve.as_ref()?)))
    }

    /// Those of the classes, and then those of the means.
    pub fn every_sample(&self) -> impl Iterator<Item = &Sample> {
        self.samples.iter().chain(self.stages.iter().flat_map(|at| &at.mean))
    }

    /// A stage for one kind of package applies to a tag until its package is known to be the other.
    pub fn applies(&self, stage: &Stage, position: u32) -> bool {
        let Some(wanted) = stage.package else { return true };
        let own = || self.evidence.enrolment(position)?.package;
        self.lot.package.or_else(own).or(self.usual_package).is_none_or(|package| package == wanted)
    }

    /// Whether the stage is for a package that this lot does not have.
    pub fn is_for_other_tags(&self, stage: &Stage) -> bool {
        stage.package.is_some() && !self.tags.iter().any(|tag| self.applies(stage, tag.position))
    }

    /// Whether the lot was ordered blank (ruling D16). `None` while its tags are all blank, and
    /// nobody has said.
    pub fn is_unissued(&self) -> Option<bool> {
        let entered = self
            .stage_of_kind(StageKind::Baseline)
            .and_then(|at| at.lot_value(&Question::Unissued));
        let mut enrolled = self.evidence.enrolled().peekable();
        let all_blank = enrolled.peek().is_some()
            && enrolled.all(|(_, tag)| format::is_blank(&tag.memory.user));
        match self.lot.unissued {
            true => Some(true),
            false => entered.and_then(Value::as_yes_or_no).or((!all_blank).then_some(false)),
        }
    }

    /// Whether the stage is about something that the tags get only when they are issued.
    pub fn awaits_issue(&self, stage: &Stage) -> bool {
        stage.is_issued_only() && self.is_unissued() == Some(true)
    }

    /// What a yes means at this stage. A suite that asks the standard's question means the same by it.
    pub fn statement(&self, stage: &Stage) -> Option<Text> {
        let usual = self.suite.standard.counterpart(stage);
        let usual = usual.filter(|usual| usual.instruction == stage.instruction);
        stage
            .requirement
            .as_deref()
            .or(usual.and_then(|usual| usual.requirement.as_deref()))
            .map(Text::label)
    }

    /// A suite from an earlier release gives the window alone, and the standard has the value.
    pub fn with_its_nominal(&self, stage: &Stage, condition: &Condition) -> Condition {
        let required =
            self.suite.standard.counterpart(stage).into_iter().flat_map(|its| &its.conditions);
        let mut required =
            required.filter(|its| (&its.name, &its.unit) == (&condition.name, &condition.unit));
        Condition {
            nominal: condition.nominal.or_else(|| required.next()?.nominal),
            ..condition.clone()
        }
    }

    /// A stage that runs a family's check has that check's id.
    pub fn check_id(&self, stage: &Stage) -> String {
        let own = || format!("{}.{}", self.suite.name, stage.name);
        checks::for_stage(stage.kind).map_or_else(own, |check| check.id.to_owned())
    }

    /// An outcome, under the stage's name and clause.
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
