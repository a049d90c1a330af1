//! Results that follow from the record: from entries, enrolments and proofs. They are worked out
//! again after every change, so that a correction carries through to the verdict.

use super::Inspection;
use super::entries::{Field, NOT_AVAILABLE};
use super::plan::mean_of;
use crate::base::error::Result;
use crate::base::outcome::{
    Check, CheckResult, Limit, Measurement, Outcome, Source, Subject, Verdict,
};
use crate::base::text::{Text, label, quantity, text};
use crate::config::suite::{Stage, StageKind};
use crate::engine::check::data_format::{self, Image};
use crate::engine::check::{range, timing};
use crate::format::{self, Options, Repeats, package_colour};
use crate::journal::Event;
use crate::journal::Journal;

const MEAN_TIME: Check = Check {
    id: "timing.mean",
    title: label!("Mean read/write time"),
    clause: "DB31/T365.1 8.9",
    rulings: &["D9", "D12"],
};
const MEAN_RANGE: Check = Check {
    id: "range.mean",
    title: label!("Mean read/write distance"),
    clause: "DB31/T365.1 8.10",
    rulings: &["D9", "D12"],
};

/// Stores each result of the stage that is new or has changed.
pub fn rejudge(journal: &Journal, stage: &Stage, options: &Options) -> Result<()> {
    let changed: Vec<CheckResult> = {
        let record = journal.record();
        let results = Inspection::of(&record).map(|inspection| inspection.derive(stage, options));
        results
            .into_iter()
            .flatten()
            .filter(|new| record.result(&new.id, new.subject) != Some(new))
            .collect()
    };
    journal.log_together(changed.into_iter().map(Event::Checked).collect())
}

impl Inspection<'_> {
    fn derive(self, stage: &Stage, options: &Options) -> Vec<CheckResult> {
        let of_lot = |outcome| self.result(stage, Subject::Lot, outcome);
        if self.is_for_other_tags(stage) {
            return vec![of_lot(Outcome::skipped(text!("the lot has no tags of this package")))];
        }
        let (sample, id) = (self.sample(stage), self.check_id(stage));
        let conditions = self.conditions(stage);
        let mut repeats = Repeats::default();
        let mut of_tag = |position| match stage.kind {
            StageKind::DataFormat => self
                .data_format(position, options, &mut repeats)
                .or_else(|| self.spoilt(stage, position)),
            StageKind::Exposure => self
                .exposed(stage, position, conditions.as_ref())
                .or_else(|| self.spoilt(stage, position)),
            StageKind::Timing | StageKind::Range | StageKind::Endurance => {
                self.spoilt(stage, position).filter(|_| !self.verdict(stage, position).is_settled())
            }
            StageKind::Size => self.size(stage, position),
            StageKind::Colour => self.colour(stage, position),
            StageKind::Visual => self.answer(stage, Some(position)),
            _ => None,
        };
        // A repeat or a new drawing takes away what an earlier result rested on.
        let rests_on_entries =
            matches!(stage.kind, StageKind::Conditioning | StageKind::Exposure | StageKind::Size);
        let withdrawn = |subject| {
            let stale = rests_on_entries && self.record.verdict(&id, subject).is_settled();
            stale.then(|| Outcome::inconclusive(text!("not run yet")))
        };
        let mut results: Vec<CheckResult> = Vec::new();
        for (position, subject) in
            sample.into_iter().map(|position| (position, Subject::Position(position)))
        {
            results.extend(
                of_tag(position)
                    .or_else(|| withdrawn(subject))
                    .map(|o| self.result(stage, subject, o)),
            );
        }
        results.extend(match stage.kind {
            StageKind::Conditioning | StageKind::Exposure => {
                conditions.or_else(|| withdrawn(Subject::Lot)).map(of_lot)
            }
            StageKind::Observation | StageKind::Declaration => self.answer(stage, None).map(of_lot),
            _ => self.mean(stage),
        });
        results
    }

    fn data_format(
        self,
        position: u32,
        options: &Options,
        repeats: &mut Repeats,
    ) -> Option<Outcome> {
        let tag = self.record.enrolled.get(&position)?;
        let repeated = repeats.add(
            position as _,
            Some(tag.uid),
            &format::decode(&tag.memory, Some(tag.uid), options),
        );
        Some(data_format::judge(
            Image { uid: Some(tag.uid), memory: &tag.memory, whole: tag.whole },
            options,
            &repeated,
        ))
    }

    /// What the reader found counts only if the exposure was the standard's.
    fn exposed(
        self,
        stage: &Stage,
        position: u32,
        conditions: Option<&Outcome>,
    ) -> Option<Outcome> {
        let proof = &self.record.proof(&stage.name, position)?.outcome;
        let conditions = conditions?;
        let mut outcome = Outcome { provider: conditions.provider.clone(), ..proof.clone() };
        if conditions.verdict != Verdict::Pass
            || (proof.verdict == Verdict::Fail && Self::is_overdone(stage, conditions))
        {
            outcome.verdict = Verdict::Inconclusive;
            outcome.message = text!(
                "not judged, because the conditions were not met; the reader found that {found}",
                found = &proof.message
            );
        }
        Some(outcome)
    }

    /// A tag that never worked meets no requirement. One that a stage spoilt counts once in that
    /// stage's class, and cannot be judged for another.
    fn spoilt(self, stage: &Stage, position: u32) -> Option<Outcome> {
        let cause = self.suite.stage(self.record.retired.get(&position)?)?;
        let item = cause.heading();
        Some(if cause.kind == StageKind::Baseline {
            Outcome::new(
                Verdict::Fail,
                text!("the tag did not work at the baseline, before any exposure"),
            )
        } else if cause.class == stage.class && self.verdict(cause, position) == Verdict::Fail {
            Outcome::skipped(text!("the tag already counts in this class, for {item}", item))
        } else {
            Outcome::inconclusive(text!("not tested, because {item} spoilt the tag", item))
        })
    }

    fn size(self, stage: &Stage, position: u32) -> Option<Outcome> {
        let guard = self.record.rigs.first()?.lab.guard_bands().size_mm;
        let (mut measurements, mut shown) = (Vec::new(), Vec::new());
        for dimension in self.drawing(stage)?.0 {
            let value: f64 =
                self.record.entry(&stage.name, Some(position), &dimension.name)?.parse().ok()?;
            let limit = dimension.limit().guarded(guard);
            measurements.push(Measurement::new(&dimension.name, value, "mm").within(limit));
            shown.push(text!(
                "{name} {value} mm (limit {bound})",
                name = quantity(&dimension.name),
                value,
                bound = limit.describe("mm")
            ));
        }
        Some(Outcome {
            source: Source::Operator,
            ..Outcome::measured(measurements, Text::clauses(shown))
        })
    }

    fn colour(self, stage: &Stage, position: u32) -> Option<Outcome> {
        let seen = self.value(stage, Some(position), &Field::Colour)?;
        let enrolled = self.record.enrolled.get(&position);
        let outcome = match enrolled
            .and_then(|tag| tag.un_number)
            .and_then(|gas| Some((gas, package_colour(gas)?)))
        {
            Some((gas, due)) => Outcome::new(
                Verdict::of(seen == due),
                text!(
                    "the package is {seen}, and UN {gas} calls for {due}",
                    seen = Text::label(&seen),
                    gas,
                    due
                ),
            ),
            None if enrolled.is_none() && !self.record.retired.contains_key(&position) => {
                return None;
            }
            None => Outcome::skipped(text!("the tag names no gas that Table 1 gives a colour")),
        };
        Some(Outcome { source: Source::Operator, ..outcome })
    }

    fn answer(self, stage: &Stage, position: Option<u32>) -> Option<Outcome> {
        let question = stage.instruction();
        let outcome = match self.value(stage, position, &Field::Answer)?.as_str() {
            NOT_AVAILABLE => Outcome::skipped(text!("{question} Not known", question)),
            "yes" => Outcome::new(Verdict::Pass, text!("{question} Yes", question)),
            _ => Outcome::new(Verdict::Fail, text!("{question} No", question)),
        };
        let source =
            if stage.kind == StageKind::Declaration { Source::Supplier } else { Source::Operator };
        Some(Outcome { source, ..outcome })
    }

    /// Over the first tags drawn, once each has its result. A dead tag has no value to add.
    fn mean(self, stage: &Stage) -> Option<CheckResult> {
        let id = self.check_id(stage);
        let settled = |position| {
            self.record
                .result(&id, Subject::Position(position))
                .filter(|r| r.verdict().is_settled())
        };
        let results: Vec<&CheckResult> =
            self.first_drawn(mean_of(self.suite, stage)?).map(settled).collect::<Option<_>>()?;
        let guard = self.record.rigs.first()?.lab.guard_bands();
        let (check, name, unit, limit): (_, _, _, Limit) = match stage.kind {
            StageKind::Timing => (
                MEAN_TIME,
                timing::OPERATION_TIME,
                "ms",
                timing::limit(&self.suite.timing, guard.time_ms),
            ),
            _ => (
                MEAN_RANGE,
                range::WRITE_RANGE,
                "mm",
                range::limit(&self.suite.range, guard.range_mm),
            ),
        };
        let values: Vec<f64> =
            results.iter().filter_map(|result| result.outcome.value(name)).collect();
        let (count, mean) = (values.len(), values.iter().sum::<f64>() / values.len() as f64);
        let outcome = if count == 0 {
            Outcome::inconclusive(text!("no tag gave a value"))
        } else {
            let measurement =
                Measurement::new(&format!("mean_{name}"), crate::base::outcome::tidy(mean), unit)
                    .within(limit);
            let (mean, bound) = (format!("{mean:.1}"), limit.describe(unit));
            Outcome::measured(
                vec![measurement],
                text!(
                    "the mean of {count} tags is {mean} {unit} (limit {bound})",
                    count,
                    mean,
                    unit,
                    bound
                ),
            )
        };
        Some(check.result(Subject::Lot, None, outcome))
    }
}

/// The id of the lot-level result that a stage must have before the lot can pass, if any.
pub(super) fn lot_check_id(inspection: Inspection<'_>, stage: &Stage) -> Option<String> {
    match stage.kind {
        StageKind::Timing => Some(MEAN_TIME.id.to_owned()),
        StageKind::Range => Some(MEAN_RANGE.id.to_owned()),
        StageKind::Conditioning
        | StageKind::Exposure
        | StageKind::Observation
        | StageKind::Declaration => Some(inspection.check_id(stage)),
        _ => None,
    }
}
