//! This module writes the journal of a small lot for the tests, as a lab that follows the agenda would.

use std::collections::HashMap;

use jiff::{SignedDuration, Timestamp};

use crate::base::check::Subject;
use crate::base::climate::Point;
use crate::base::outcome::{Limit, Measurement, Outcome, Verdict};
use crate::base::tag::Memory;
use crate::base::text::Text;
use crate::base::uid::Uid;
use crate::config::rig::Rig;
use crate::config::suite::{self, Setting, Stage, StageKind, Standard, Suite};
use crate::format::tests::valid_memory;
use crate::format::{Format, Package};
use crate::journal::{
    DrawnTag, Enrolment, Entry, Event, Justification, LoggerFile, Lot, Reading, Record, RoundId,
    Setup,
};
use crate::rules::agenda::{Step, agenda};
use crate::rules::entry::{OpenQuestion, Question};
use crate::rules::inspection::NewSample;
use crate::rules::judge;
use crate::rules::plan::{LotContents, Severities, plan_lot};

const SUITE: &str = r#"
name = "t"
timing = { mean_of = 5 }
class = [
  { name = "A", level = "II" },
  { name = "B", level = "II" },
  { name = "C", level = "II" },
  { name = "data", level = "II", further = true },
]
stage = [
  { name = "rest", kind = "conditioning", title = "Rest", clause = "", dwell_h = 24, conditions = [{ name = "temperature", min = 20, max = 26 }] },
  { name = "baseline", kind = "baseline", title = "Baseline", clause = "" },
  { name = "data", kind = "data-format", title = "Data", clause = "", class = "data" },
  { name = "size", kind = "size", title = "Size", clause = "", class = "C", drawing = "d 30 +-1" },
  { name = "timing", kind = "timing", title = "Timing", clause = "", class = "B" },
  { name = "uv", kind = "exposure", title = "UV", clause = "", class = "A", conditions = [{ name = "dose", min = 15, max = 16 }] },
  { name = "cold", kind = "exposure", title = "Cold", clause = "", class = "B", dwell_h = 1, in_chamber = true, conditions = [{ name = "temperature", min = -13, max = -8 }] },
  { name = "oven", kind = "exposure", title = "Oven", clause = "", class = "B", dwell_h = 6, recovery_h = 2, conditions = [{ name = "temperature", min = 118, max = 123 }] },
  { name = "shape", kind = "visual", title = "Shape", clause = "", class = "B" },
  { name = "marking", kind = "observation", title = "Marking", clause = "" },
]"#;

/// The position that stands for the whole lot, to set the answer to an observation or a declaration.
pub const THE_LOT: u32 = 0;
/// The stage name that makes a tag a clone of the first tag, when a behaviour is set for it.
pub const CLONED: &str = "data";

/// The sample size and the acceptance number, Ac, of each class.
const PLANS: [(u32, u32); 4] = [(3, 0), (4, 1), (4, 0), (3, 0)];

/// How a tag behaves at one stage.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum TagBehaviour {
    Good,
    /// The tag is too slow, its data has changed, or its entry does not conform.
    Bad,
    /// The tag does not answer.
    Silent,
}

/// A simulated lab that adds events to a record.
pub struct TestLab {
    pub record: Record,
    pub events: Vec<Event>,
    pub now: Timestamp,
    /// The behaviour of each tag, by stage name and position. A tag that is not listed is good.
    pub behaviours: HashMap<(String, u32), TagBehaviour>,
    /// Wrong values that are entered once in place of the right ones, by stage and question.
    pub mistakes: HashMap<(&'static str, &'static str), &'static str>,
}

pub fn reasoned() -> Justification {
    Justification { reason: "because".to_owned(), by: Some("someone".to_owned()) }
}

impl TestLab {
    /// Starts a lot of this size with the test suite. The tags are drawn in the order 1, 2, 3 and so on.
    pub fn with_lot_of(size: u32) -> Self {
        Self::with_suite(size, toml::from_str(SUITE).unwrap())
    }

    pub fn with_suite(size: u32, suite: Suite) -> Self {
        let mut lot = plan_lot(&suite, &LotContents::Counted(size), &Severities::new(), 0);
        for (planned, (n, ac)) in lot.classes.iter_mut().zip(PLANS) {
            (planned.plan.n, planned.plan.ac, planned.plan.re) = (n, ac, ac + 1);
        }
        Self::with_plans(suite, lot, 5)
    }

    /// Starts a lot of 50 with a built-in suite, changed by these `--set` options.
    pub fn by_standard(standard: Standard, settings: &[&str]) -> Self {
        let settings: Vec<Setting> =
            settings.iter().map(|setting| setting.parse().unwrap()).collect();
        let suite = suite::load(standard.lot_suite(), &settings).unwrap();
        let lot = plan_lot(&suite, &LotContents::Counted(50), &Severities::new(), 0);
        let (drawn, deviations) = (lot.draw.len(), suite.deviations());
        let mut lab = Self::with_plans(suite, Lot { package: Some(Package::Hard), ..lot }, drawn);
        lab.record.setup.deviations = deviations;
        lab
    }

    fn with_plans(suite: Suite, mut lot: Lot, drawn: usize) -> Self {
        lot.draw = (1..=lot.size).map(|position| DrawnTag { position, id: None }).collect();
        lot.reserve = lot.draw.split_off(drawn);
        let now: Timestamp = "2026-03-02T08:00Z".parse().unwrap();
        let rigs = vec![Rig::load("sim").unwrap()];
        let setup = Setup { started: now, rigs, ..Setup::for_lot(suite, lot) };
        Self {
            record: Record::new(setup),
            events: Vec::new(),
            now,
            behaviours: HashMap::new(),
            mistakes: HashMap::new(),
        }
    }

    pub fn set_behaviour(
        &mut self,
        stage: &str,
        position: u32,
        behaviour: TagBehaviour,
    ) -> &mut Self {
        self.behaviours.insert((stage.to_owned(), position), behaviour);
        self
    }

    pub fn enter_wrongly(
        &mut self,
        stage: &'static str,
        question: &'static str,
        value: &'static str,
    ) -> &mut Self {
        self.mistakes.insert((stage, question), value);
        self
    }

    pub fn log(&mut self, event: Event) -> &mut Self {
        self.record.apply(self.now, event.clone());
        self.events.push(event);
        self
    }

    pub fn wait(&mut self, minutes: i64) -> &mut Self {
        self.now += SignedDuration::from_mins(minutes);
        self
    }

    pub fn stage(&self, name: &str) -> Stage {
        self.record.setup.suites[0].stage(name).unwrap().clone()
    }

    pub fn withdraw(&mut self, position: u32) -> &mut Self {
        self.log(Event::Withdrawn { position, justification: reasoned() })
    }

    pub fn retest(&mut self, stage: &str, position: u32) -> &mut Self {
        self.log(Event::RetestOrdered {
            stage: stage.to_owned(),
            position,
            justification: reasoned(),
        })
    }

    pub fn test_reference(&mut self, stage: &str, passed: bool) -> &mut Self {
        self.log(Event::ReferenceTested { stage: stage.to_owned(), bench: 0, passed })
    }

    pub fn confirm_chamber(&mut self, stayed: bool) -> &mut Self {
        let number = self.record.evidence.stage("cold").rounds.len() as u32;
        self.log(Event::ChamberConfirmed {
            round: RoundId { stage: "cold".to_owned(), number },
            time: self.now,
            stayed,
        })
    }

    /// Corrects an entry of the stage's first round.
    pub fn correct(&mut self, stage: &str, question: &str, value: &str) -> &mut Self {
        let entry = OpenQuestion { position: None, round: Some(1), question: Question::Provider }
            .to_entry(&self.stage(stage), value.to_owned());
        self.log(Event::Entered(Entry {
            question: question.to_owned(),
            reason: Some("typo".to_owned()),
            ..entry
        }))
    }

    /// Imports a logger's file for the stage's latest round. It has one temperature every ten minutes, and
    /// begins `from` minutes after the start of the round.
    pub fn import(&mut self, stage: &str, from: i64, temperatures: &[f64]) -> &mut Self {
        let rounds = &self.record.evidence.stage(stage).rounds;
        let started: Timestamp = rounds.last().unwrap().entries[0].given.value.parse().unwrap();
        let point = |(step, &value): (i64, &f64)| Point {
            at: started + SignedDuration::from_mins(from + 10 * step),
            temperature: Some(value),
            humidity: None,
        };
        let points = (0..).zip(temperatures).map(point).collect();
        let file = LoggerFile { points, ..LoggerFile::default() };
        self.log(Event::CurveImported {
            round: RoundId { stage: stage.to_owned(), number: rounds.len() as u32 },
            file,
        })
    }

    fn behaviour_at(&self, stage: &Stage, position: u32) -> TagBehaviour {
        self.behaviours.get(&(stage.name.clone(), position)).copied().unwrap_or(TagBehaviour::Good)
    }

    /// Answers a question, as the tag's behaviour and the planned mistakes require.
    pub fn enter(&mut self, stage: &Stage, asked: &OpenQuestion) -> &mut Self {
        let is_good =
            self.behaviour_at(stage, asked.position.unwrap_or(THE_LOT)) == TagBehaviour::Good;
        let right = match &asked.question {
            Question::Started => self.now.to_string(),
            Question::Ended => self.wait(stage.dwell().as_mins()).now.to_string(),
            Question::Recovered => self.wait(stage.recovery().as_mins()).now.to_string(),
            Question::Condition(condition) => condition.min.to_string(),
            Question::Dimension(_) => if is_good { "30" } else { "32" }.to_owned(),
            Question::Answer => if is_good { "yes" } else { "no" }.to_owned(),
            Question::Drawing => "d 30 +-1".to_owned(),
            Question::Colour => "R03".to_owned(),
            Question::Declared(_) => "n/a".to_owned(),
            _ => "in-house".to_owned(),
        };
        let key = self
            .mistakes
            .keys()
            .copied()
            .find(|&key| key == (stage.name.as_str(), asked.question.name()));
        let value = key.and_then(|key| self.mistakes.remove(&key)).map_or(right, str::to_owned);
        self.log(Event::Entered(asked.to_entry(stage, value)))
    }

    /// Returns valid data in the suite's format. The data is different for each cylinder number.
    fn data_of_cylinder(&self, number: u8) -> Vec<u8> {
        if self.record.setup.suites[0].data_format.format != Some(Format::Db31) {
            return vec![0x41, 8, 0x11, 0x42, 0, 0, 0x7B, 0xBC, 0x61, number];
        }
        let mut memory = valid_memory(Format::Db31);
        // These are the last two digits of the cylinder's code, and a byte of the signature.
        (memory[15], memory[100]) = (number / 10 * 16 + number % 10, number);
        memory
    }

    /// Logs a reading of one tag. At the baseline, the tag is enrolled first.
    pub fn read(&mut self, stage: &Stage, round: Option<u32>, position: u32) -> &mut Self {
        let behaviour = self.behaviour_at(stage, position);
        let is_new = self.record.evidence.enrolment(position).is_none();
        if stage.kind == StageKind::Baseline && behaviour != TagBehaviour::Silent && is_new {
            // A clone has the first tag's cylinder code.
            let number = if self.behaviours.contains_key(&(CLONED.to_owned(), position)) {
                1
            } else {
                position as u8
            };
            let memory = Memory { user: self.data_of_cylinder(number), ..Memory::default() };
            let (at, id) = (self.now, Uid::new([0xE0, 4, 1, 0, 0, 0, 0, position as u8]).into());
            let tag = Enrolment {
                time: at,
                id,
                memory,
                whole: true,
                package: None,
                un_number: None,
                history_locked: false,
                day: None,
            };
            self.log(Event::Enrolled { position, tag });
        }
        let (suite, is_good) = (&self.record.setup.suites[0], behaviour == TagBehaviour::Good);
        let measured = vec![if stage.kind == StageKind::Range {
            let limit = Limit::at_least(suite.range.limit_mm.0.into());
            Measurement::new("write_range", if is_good { 30 } else { 15 }, "mm").within(limit)
        } else {
            let limit = Limit::under(if stage.kind == StageKind::Timing {
                suite.timing.limit_ms.0
            } else {
                1000.0
            });
            Measurement::new("operation_time", if is_good { 100 } else { 1100 }, "ms").within(limit)
        }];
        let (outcome, spoilt) = match behaviour {
            TagBehaviour::Silent => {
                (Outcome::new(Verdict::Fail, Text::default()), !stage.in_chamber)
            }
            _ => (
                Outcome::measured(measured, Text::default()),
                behaviour == TagBehaviour::Bad && !stage.kind.only_measures(),
            ),
        };
        let at = self.wait(2).now;
        self.log(Event::Tested(Reading {
            stage: stage.name.clone(),
            position,
            round,
            time: at,
            outcome,
            is_damaged: spoilt,
            to_confirm_on: (stage.kind.mean().is_some() && behaviour == TagBehaviour::Bad)
                .then_some(0),
        }))
    }

    /// Returns the stage and the step of the first task that is ready. A task of no stage gets the first.
    pub fn next(&self) -> Option<(Stage, Step)> {
        let agenda = agenda(&self.record);
        assert_eq!(
            agenda.is_empty(),
            agenda.ready().is_empty(),
            "every item is blocked: {agenda:#?}"
        );
        let task = *agenda.ready().first()?;
        Some((
            self.record.setup.suites[0].stages[task.stage.unwrap_or(0)].clone(),
            task.step.clone(),
        ))
    }

    /// Does the smallest next piece of work, such as one entry or one tag. Returns false if there is none.
    pub fn step(&mut self) -> bool {
        let Some((stage, step)) = self.next() else { return false };
        match step {
            Step::OpenRound { tags, .. } => {
                self.log(Event::RoundOpened { stage: stage.name, tags })
            }
            Step::Enter(open_questions) => self.enter(&stage, &open_questions[0]),
            Step::Read(batch) => self.read(&stage, batch.round, batch.tags[0]),
            Step::Pick(tags) => self.log(Event::Picked(tags)),
            Step::DrawNewSample(NewSample { class, after, .. }) => {
                self.log(Event::NewSampleDrawn { class, after })
            }
            Step::TestReference(_) => self.test_reference(&stage.name, true),
            other => panic!("{other:?} is not a step for this lot"),
        };
        true
    }

    fn steps_while(&mut self, should_continue: impl Fn(&Stage, &Step) -> bool) -> &mut Self {
        for _ in 0..2000 {
            if !self.next().is_some_and(|(stage, step)| should_continue(&stage, &step)) {
                return self;
            }
            self.step();
        }
        panic!("the agenda does not end: {:#?}", agenda(&self.record));
    }

    /// Follows the agenda until it is empty.
    pub fn finish(&mut self) -> &mut Self {
        self.steps_while(|_, _| true)
    }

    /// Follows the agenda, and stops before anything is done for this stage.
    pub fn up_to(&mut self, name: &str) -> &mut Self {
        self.steps_while(|stage, _| stage.name != name)
    }

    /// Follows the agenda, and stops before this tag is read for this stage.
    pub fn up_to_reading(&mut self, name: &str, position: u32) -> &mut Self {
        self.steps_while(|stage, step| {
            stage.name != name || !matches!(step, Step::Read(batch) if batch.tags[0] == position)
        })
    }

    pub fn result(&self, stage: &str, position: u32) -> Option<Verdict> {
        let judgement = judge(&self.record);
        let id = judgement.inspection.as_ref().unwrap().check_id(&self.stage(stage));
        judgement.results.get(&id, Subject::Position(position)).map(|result| result.verdict())
    }
}
