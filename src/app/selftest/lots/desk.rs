//! This module simulates the work between two sittings, as `enter` would do it: corrections, loggers' files,
//! withdrawals, retests and closing. The operator never waives a suspect.

use super::ProblemKind;
use super::scenario::pick;
use super::simulation::Simulation;
use crate::app::enter::{Draft, LogRequest, TypedEntry};
use crate::app::sitting::calendar_of;
use crate::base::climate::Point;
use crate::base::error::Result;
use crate::base::sync::lock;
use crate::base::tag::TagId;
use crate::base::text::Text;
use crate::journal::{Journal, LoggerFile, Repair};
use crate::rules::agenda;
use crate::rules::inspection::Inspection;
use crate::sim::clumsy::Slip;
use crate::sim::{Chip, REFERENCE, STRANGER};

/// The position of the lab's spare reference tag.
const SPARE_REFERENCE: u32 = STRANGER - 1;

impl Simulation<'_> {
    /// Returns whether anything was stored.
    pub fn work_at_the_desk(&mut self, journal: &Journal) -> Result<bool> {
        if self.is_careful {
            return Ok(false);
        }
        let mut stored = self.make_corrections(journal)? + self.withdraw_tags(journal)?;
        if journal.record().closed.is_some() {
            return Ok(stored > 0);
        }
        if lock(&self.notes).skipped_exposure.is_none() {
            stored += self.order_a_retest(journal)? + self.close(journal)?;
        } else if stored == 0 && agenda(&journal.record()).is_empty() {
            stored += self.admit_skipped_exposure(journal)?;
        }
        Ok(stored > 0)
    }

    /// Stores what `work` adds to a draft, and returns the number of entries. The operator is stuck if it is
    /// refused.
    fn require(
        &mut self,
        journal: &Journal,
        work: impl FnOnce(&mut Draft) -> Result<(), Text>,
    ) -> Result<usize> {
        let mut draft = Draft::new(journal, None, true)?;
        if let Err(refusal) = work(&mut draft) {
            let what = format!("a true entry was refused: {}", refusal.en());
            self.problems.push((ProblemKind::Stuck, what));
        }
        draft.store(journal)
    }

    /// Corrects the typos, and imports the logger's files.
    fn make_corrections(&mut self, journal: &Journal) -> Result<usize> {
        let (mut typos, logs) = {
            let mut notes = lock(&self.notes);
            // A rehearsal takes the time from its record, so a later log must wait for the next entry.
            let now = calendar_of(&journal.record()).calendar();
            let is_past =
                |_: &_, points: &mut Vec<Point>| points.iter().all(|point| point.at <= now);
            let logs: Vec<_> = notes.logs.extract_if(.., is_past).collect();
            (std::mem::take(&mut notes.typos), logs)
        };
        // A withdrawn tag takes no more entries, so a typo about it stays.
        let is_gone = |position| journal.record().evidence.is_gone(position);
        typos.retain(|typo| !typo.asked.position.is_some_and(is_gone));
        if typos.is_empty() && logs.is_empty() {
            return Ok(0);
        }
        let number =
            |number: Option<u32>| number.map(|number| number.to_string()).unwrap_or_default();
        self.require(journal, |draft| {
            for typo in typos {
                let typed = TypedEntry {
                    stage: typo.stage,
                    position: number(typo.asked.position),
                    uid: String::new(),
                    question: typo.asked.question.name().to_owned(),
                    value: typo.correct_value,
                    reason: "typo".to_owned(),
                    round: number(typo.asked.round),
                };
                draft.enter(&typed, None)?;
            }
            for ((stage, round), points) in logs {
                let file =
                    LoggerFile { name: format!("{stage}.csv"), points, ..LoggerFile::default() };
                let request =
                    LogRequest { stage: &stage, round: &round.to_string(), reason: "logger" };
                draft.add_curve(request, file)?;
            }
            Ok(())
        })
    }

    /// Withdraws the tags that were put aside, and any whose loss a kill kept out of the record.
    fn withdraw_tags(&mut self, journal: &Journal) -> Result<usize> {
        let mut names = Vec::new();
        {
            let (notes, record) = (&mut *lock(&self.notes), journal.record());
            notes.lost.append(&mut notes.to_withdraw);
            for &position in &notes.lost {
                if !record.evidence.is_gone(position) {
                    names.push(position.to_string());
                }
                // The run knows a tag that is not enrolled only by its id.
                let id = lock(&self.world.delivery).used_tag(position).map(Chip::id);
                let is_awaited = |&id: &TagId| {
                    record.evidence.position_of(id).is_none()
                        && record.possible_repairs().any(|repair| matches!(repair, Repair::Tag(backup) if backup.tag == Some(id)))
                };
                names.extend(id.filter(is_awaited).map(|id| id.to_string()));
            }
        }
        if names.is_empty() {
            return Ok(0);
        }
        self.require(journal, |draft| {
            names.iter().try_for_each(|name| draft.withdraw(name, "broken").map(drop))
        })
    }

    /// Sometimes asks for a retest of a failure, or of any result. It may rightly be refused.
    fn order_a_retest(&self, journal: &Journal) -> Result<usize> {
        let (stage, position) = {
            let notes = &mut *lock(&self.notes);
            let doubts_a_failure = !notes.failures.is_empty() && notes.random.chance(0.8);
            if notes.tested.is_empty() || !notes.decide_slip(Slip::Retest) {
                return Ok(0);
            }
            let results = if doubts_a_failure { &notes.failures } else { &notes.tested };
            let (stage, position) = pick(&mut notes.random, &Vec::from_iter(results)).clone();
            let any_stage =
                &pick(&mut notes.random, &Vec::from_iter(&self.scenario.suite.stages)).name;
            (if doubts_a_failure { stage } else { any_stage.clone() }, position)
        };
        let mut draft = Draft::new(journal, None, false)?;
        match draft.retest(&stage, Some(&position.to_string()), "the result is doubted") {
            Ok(()) => draft.store(journal),
            Err(_) => Ok(0),
        }
    }

    fn close(&mut self, journal: &Journal) -> Result<usize> {
        let has_tests_left =
            || agenda(&journal.record()).tasks.iter().any(|task| !task.step.restores());
        let has_logs_left = !lock(&self.notes).logs.is_empty();
        if has_logs_left || !(has_tests_left() && self.decide_slip(Slip::Closing)) {
            return Ok(0);
        }
        self.require(journal, |draft| draft.close("the customer cannot wait").map(drop))
    }

    /// Orders a retest for the tags of an exposure that was skipped. It must not be refused for a tag that
    /// the class still counts on.
    fn admit_skipped_exposure(&mut self, journal: &Journal) -> Result<usize> {
        let Some((stage, _, mut tags)) = lock(&self.notes).skipped_exposure.take() else {
            return Ok(0);
        };
        if let Some(lot) = Inspection::from_record(&journal.record()) {
            let class = lot.suite.stage(&stage).and_then(|stage| stage.class.as_ref());
            let samples = lot.suite.classes.iter().zip(&lot.samples);
            let members = samples
                .filter(|(own, _)| Some(&own.name) == class)
                .flat_map(|(_, sample)| &sample.members);
            let members: Vec<u32> = members.map(|&index| lot.tags[index].position).collect();
            let notes = lock(&self.notes);
            tags.retain(|&tag| {
                members.contains(&tag) && notes.tested.contains(&(stage.clone(), tag))
            });
        }
        self.require(journal, |draft| {
            let reason = "the exposure was skipped";
            tags.iter().try_for_each(|tag| draft.retest(&stage, Some(&tag.to_string()), reason))
        })
    }

    /// Throws a bad reference tag away, and takes the spare one.
    pub fn replace_reference(&mut self, journal: &Journal) -> Result<()> {
        {
            let mut delivery = lock(&self.world.delivery);
            let (mut spare, identity) = (delivery.make(REFERENCE), delivery.make(SPARE_REFERENCE));
            spare.uid = identity.uid;
            if let Some((own, other)) = spare.type_c.as_mut().zip(identity.type_c) {
                (own.tid, own.epc) = (other.tid, other.epc);
            }
            delivery.put_back(REFERENCE, spare);
        }
        // This is refused if the run is not waiting to restore the tag. If it is, the run cannot end without it.
        let mut draft = Draft::new(journal, None, false)?;
        match draft.withdraw("reference", "it went bad") {
            Ok(_) => draft.store(journal).map(drop),
            Err(_) => Ok(()),
        }
    }
}
