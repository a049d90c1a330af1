//! Writes a small lot's journal, as a lab that follows the agenda would.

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
    Drawn, Enrolment, Entry, Event, LoggerFile, Lot, Reading, Reasoned, Record, RoundId, Setup,
};
use crate::rules::agenda::{Step, agenda};
use crate::rules::entry::{OpenQuestion, Question};
use crate::rules::judge;
use crate::rules::plan::{Delivery, Severities, plan_lot};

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

/// The position that stands for the lot, in a finding about an observation or a declaration.
pub const THE_LOT: u32 = 0;
/// The stage to name in a finding that makes a tag a clone of the first.
pub const CLONED: &str = "data";

/// By class: the sample's size, and Ac.
const PLANS: [(u32, u32); 4] = [(3, 0), (4, 1), (4, 0), (3, 0)];

#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Finding {
    Sound,
    /// Too slow, or with changed data, or a bad entry.
    Bad,
    Silent,
}

pub struct Lab {
    pub record: Record,
    pub events: Vec<Event>,
    pub now: Timestamp,
    /// What is found of each tag at each stage, where it is not sound.
    pub findings: HashMap<(String, u32), Finding>,
    /// Values to enter once in place of the right ones, by stage and question.
    pub mistakes: HashMap<(&'static str, &'static str), &'static str>,
}

pub fn reasoned() -> Reasoned {
    Reasoned { reason: "because".to_owned(), by: Some("someone".to_owned()) }
}

impl Lab {
    /// The draw is 1, 2, 3 and so on.
    pub fn with_lot_of(size: u32) -> Self {
        Self::with_suite(size, toml::from_str(SUITE).unwrap())
    }

    pub fn with_suite(size: u32, suite: Suite) -> Self {
        let mut lot = plan_lot(&suite, &Delivery::Counted(size), &Severities::new(), 0);
        for (planned, (n, ac)) in lot.classes.iter_mut().zip(PLANS) {
            (planned.plan.n, planned.plan.ac, planned.plan.re) = (n, ac, ac + 1);
        }
        Self::with_plans(suite, lot, 5)
    }

    /// A lot of 50 that is inspected by a built-in suite, as changed by these `--set` options.
    pub fn by_standard(standard: Standard, settings: &[&str]) -> Self {
        let settings: Vec<Setting> =
            settings.iter().map(|setting| setting.parse().unwrap()).collect();
        let suite = suite::load(standard.lot_suite(), &settings).unwrap();
        let lot = plan_lot(&suite, &Delivery::Counted(50), &Severities::new(), 0);
        let (drawn, deviations) = (lot.draw.len(), suite.deviations());
        let mut lab = Self::with_plans(suite, Lot { package: Some(Package::Hard), ..lot }, drawn);
        lab.record.setup.deviations = deviations;
        lab
    }

    fn with_plans(suite: Suite, mut lot: Lot, drawn: usize) -> Self {
        lot.draw = (1..=lot.size).map(|position| Drawn { position, id: None }).collect();
        lot.reserve = lot.draw.split_off(drawn);
        let now: Timestamp = "2026-03-02T08:00Z".parse().unwrap();
        let setup = Setup {
            run: "run".to_owned(),
            started: now,
            version: String::new(),
            seed: 0,
            rigs: vec![Rig::load("sim").unwrap()],
            suites: vec![suite],
            faults: Vec::new(),
            lang: Default::default(),
            allowed: Vec::new(),
            particulars: Default::default(),
            planned: Vec::new(),
            deviations: Vec::new(),
            lot: Some(lot),
        };
        Self {
            record: Record::new(setup),
            events: Vec::new(),
            now,
            findings: HashMap::new(),
            mistakes: HashMap::new(),
        }
    }

    pub fn finding(&mut self, stage: &str, position: u32, finding: Finding) -> &mut Self {
        self.findings.insert((stage.to_owned(), position), finding);
        self
    }

    pub fn mistaking(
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

    pub fn lose(&mut self, position: u32) -> &mut Self {
        self.log(Event::Withdrawn { position, why: reasoned() })
    }

    pub fn retest(&mut self, stage: &str, position: u32) -> &mut Self {
        self.log(Event::RetestOrdered { stage: stage.to_owned(), position, why: reasoned() })
    }

    pub fn confirm_chamber(&mut self, stayed: bool) -> &mut Self {
        let number = self.record.evidence.stage("cold").rounds.len() as u32;
        self.log(Event::ChamberConfirmed {
            round: RoundId { stage: "cold".to_owned(), number },
            at: self.now,
            stayed,
        })
    }

    /// Of the first round.
    pub fn correct(&mut self, stage: &str, question: &str, value: &str) -> &mut Self {
        let entry = OpenQuestion { position: None, round: Some(1), question: Question::Provider }
            .filled(&self.stage(stage), value.to_owned());
        self.log(Event::Entered(Entry {
            question: question.to_owned(),
            reason: Some("typo".to_owned()),
            ..entry
        }))
    }

    /// A logger's file for the stage's latest round: one temperature every ten minutes, from so
    /// many minutes after the round's start.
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

    fn found(&self, stage: &Stage, position: u32) -> Finding {
        self.findings.get(&(stage.name.clone(), position)).copied().unwrap_or(Finding::Sound)
    }

    pub fn enter(&mut self, stage: &Stage, asked: &OpenQuestion) -> &mut Self {
        let is_sound = self.found(stage, asked.position.unwrap_or(THE_LOT)) == Finding::Sound;
        let right = match &asked.question {
            Question::Started => self.now.to_string(),
            Question::Ended => self.wait(stage.dwell().as_mins()).now.to_string(),
            Question::Recovered => self.wait(stage.recovery().as_mins()).now.to_string(),
            Question::Condition(condition) => condition.min.to_string(),
            Question::Dimension(_) => if is_sound { "30" } else { "32" }.to_owned(),
            Question::Answer => if is_sound { "yes" } else { "no" }.to_owned(),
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
        self.log(Event::Entered(asked.filled(stage, value)))
    }

    /// Valid data in the suite's format, which differs from that of every other cylinder.
    fn data_of_cylinder(&self, number: u8) -> Vec<u8> {
        if self.record.setup.suites[0].data_format.format != Some(Format::Db31) {
            return vec![0x41, 8, 0x11, 0x42, 0, 0, 0x7B, 0xBC, 0x61, number];
        }
        let mut memory = valid_memory(Format::Db31);
        // These are the last two digits of the cylinder's code, and a byte of the signature.
        (memory[15], memory[100]) = (number / 10 * 16 + number % 10, number);
        memory
    }

    pub fn read(&mut self, stage: &Stage, round: Option<u32>, position: u32) -> &mut Self {
        let finding = self.found(stage, position);
        let is_new = self.record.evidence.enrolment(position).is_none();
        if stage.kind == StageKind::Baseline && finding != Finding::Silent && is_new {
            // A clone has the first tag's cylinder code.
            let number = if self.findings.contains_key(&(CLONED.to_owned(), position)) {
                1
            } else {
                position as u8
            };
            let memory = Memory { user: self.data_of_cylinder(number), ..Memory::default() };
            let (at, id) = (self.now, Uid::new([0xE0, 4, 1, 0, 0, 0, 0, position as u8]).into());
            let tag = Enrolment {
                at,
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
        let (suite, is_sound) = (&self.record.setup.suites[0], finding == Finding::Sound);
        let measured = vec![if stage.kind == StageKind::Range {
            let limit = Limit::at_least(suite.range.limit_mm.0.into());
            Measurement::new("write_range", if is_sound { 30 } else { 15 }, "mm").within(limit)
        } else {
            let limit = Limit::under(if stage.kind == StageKind::Timing {
                suite.timing.limit_ms.0
            } else {
                1000.0
            });
            Measurement::new("operation_time", if is_sound { 100 } else { 1100 }, "ms")
                .within(limit)
        }];
        let (outcome, spoilt) = match finding {
            Finding::Silent => (Outcome::new(Verdict::Fail, Text::default()), !stage.in_chamber),
            _ => (
                Outcome::measured(measured, Text::default()),
                finding == Finding::Bad && !stage.kind.only_measures(),
            ),
        };
        let at = self.wait(2).now;
        self.log(Event::Tested(Reading {
            stage: stage.name.clone(),
            position,
            round,
            at,
            outcome,
            spoilt,
        }))
    }

    /// The stage and the step that the agenda offers first.
    pub fn next(&self) -> Option<(Stage, Step)> {
        let agenda = agenda(&self.record);
        assert_eq!(
            agenda.is_empty(),
            agenda.ready().is_empty(),
            "every item is blocked: {agenda:#?}"
        );
        let item = *agenda.ready().first()?;
        Some((self.record.setup.suites[0].stages[item.stage?].clone(), item.step.clone()))
    }

    /// Does the least that the agenda offers: one entry, or one tag. False if it offers nothing.
    pub fn step(&mut self) -> bool {
        let Some((stage, step)) = self.next() else { return false };
        match step {
            Step::OpenRound { tags, .. } => {
                self.log(Event::RoundOpened { stage: stage.name, tags })
            }
            Step::Enter(open_questions) => self.enter(&stage, &open_questions[0]),
            Step::Read(batch) => self.read(&stage, batch.round, batch.tags[0]),
            other => panic!("{other:?} is not a step for this lot"),
        };
        true
    }

    fn steps_while(&mut self, go_on: impl Fn(&Stage, &Step) -> bool) -> &mut Self {
        for _ in 0..2000 {
            if !self.next().is_some_and(|(stage, step)| go_on(&stage, &step)) {
                return self;
            }
            self.step();
        }
        panic!("the agenda does not end: {:#?}", agenda(&self.record));
    }

    pub fn finish(&mut self) -> &mut Self {
        self.steps_while(|_, _| true)
    }

    /// Stops before anything is done for this stage.
    pub fn up_to(&mut self, name: &str) -> &mut Self {
        self.steps_while(|stage, _| stage.name != name)
    }

    /// Stops before this tag is read for this stage.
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
