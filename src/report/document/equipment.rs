//! What the results were obtained with, and how sure they are (ISO/IEC 17025 7.8.3, 7.8.6).

use std::collections::BTreeSet;

use super::{Cell, Fact, Writer};
use crate::base::bounded::Positive;
use crate::base::outcome::Verdict;
use crate::base::text::{Text, text};
use crate::config::rig::DecisionRule;
use crate::config::suite::{Family, StageKind};
use crate::report::describe_reader;

impl Writer<'_> {
    pub(super) fn equipment(&mut self) {
        let record = self.view.record;
        self.section(text!("Equipment and decision rule"));
        let reader = |(bench, rig)| {
            let described = describe_reader(rig, record.readers.get(&bench));
            let judged = self.view.reader_verdict(bench).filter(|_| self.is_of_a_lot()).map(|verdict| {
                text!("its own report, by ISO 21007-2 Annex D, is no part of the lot's verdict: {verdict}", verdict = verdict.word())
            });
            (
                text!("Reader {number}", number = bench + 1),
                Cell::plain(Text::clauses([described].into_iter().chain(judged))),
            )
        };
        let mut long: Vec<Fact> = record.rigs.iter().enumerate().map(reader).collect();
        let chips: BTreeSet<&str> =
            self.view.results().filter_map(|result| result.outcome.chip.as_deref()).collect();
        long.extend((!chips.is_empty()).then(|| (text!("Chips"), Cell::plain(Text::list(chips)))));
        long.extend(self.uncertainties());
        long.push((text!("Decision rule"), Cell::plain(match self.lab().decision_rule {
            DecisionRule::Simple => text!("Simple acceptance: a value within its limit passes, and the uncertainty is not taken into account."),
            DecisionRule::GuardBand => text!("Guard band: a value passes only if it is within its limit by the uncertainty stated above. Where none is stated, a value within its limit passes."),
        })));
        if self.view.deviations.is_empty() {
            long.push((text!("Deviations"), Cell::plain(text!("none"))));
        }
        if record.rigs.iter().all(|rig| rig.lab.equipment.is_empty()) {
            long.push((text!("Calibration"), Cell::stated(None::<&str>)));
        }
        if !record.setup.faults.is_empty() {
            long.push((text!("Simulated faults"), Cell::code(Text::list(&record.setup.faults))));
        }
        long.push((text!("Software"), Cell::words(format!("tagproof {}", record.setup.version))));
        long.push((
            text!("Record digest"),
            Cell::code(Text::verbatim(format!("SHA-256 {}", self.view.digest))),
        ));
        self.facts(&self.conditions_of_range(), &long);
        self.calibration();
    }

    /// A lot's reader report has the reader's checks alone.
    fn uses(&self, family: Family) -> bool {
        let is_in_this_document =
            self.view.inspection.is_none() || self.is_of_a_lot() != (family == Family::Modbus);
        is_in_this_document && self.view.record.uses(family)
    }

    fn conditions_of_range(&self) -> Vec<Fact> {
        let rigs = &self.view.record.rigs;
        let of_each = |values: Option<Vec<Text>>| {
            values.map_or_else(
                || Cell::stated(None::<&str>),
                |mut values| {
                    values.dedup();
                    Cell::plain(Text::list(values))
                },
            )
        };
        let strengths = rigs
            .iter()
            .map(|rig| Some(Text::verbatim(format!("{} A/m", rig.lab.field_strength?.0))));
        let mountings = rigs.iter().map(|rig| Some(rig.tag.mounting?.describe()));
        let facts = [
            (self.uses(Family::Range) || self.uses(Family::UhfRange))
                .then(|| (text!("Mounting"), of_each(mountings.collect()))),
            self.uses(Family::Range)
                .then(|| (text!("Field strength"), of_each(strengths.collect()))),
        ];
        facts.into_iter().flatten().collect()
    }

    fn uncertainties(&self) -> Option<Fact> {
        let stated = self.lab().uncertainty;
        let mut stages = self.view.record.setup.suites.iter().flat_map(|suite| &suite.stages);
        let has_sizes = self.is_of_a_lot() && stages.any(|stage| stage.kind == StageKind::Size);
        let has_times = [Family::Timing, Family::Modbus, Family::UhfRange]
            .into_iter()
            .any(|family| self.uses(family));
        let has_distances = self.uses(Family::Range) || self.uses(Family::UhfRange);
        let each: [(bool, Text, Option<Positive>, &str); 3] = [
            (has_times, text!("Time"), stated.time_ms, "ms"),
            (has_distances, text!("Distance"), stated.range_mm, "mm"),
            (has_sizes, text!("Size"), stated.size_mm, "mm"),
        ];
        let any_is_stated = each.iter().any(|(is_used, _, value, _)| *is_used && value.is_some());
        let or_missing = |value: Option<String>| Cell::stated(value).0;
        let mut told: Vec<Text> = each
            .into_iter()
            .filter(|(is_used, ..)| *is_used)
            .map(|(_, item, value, unit)| {
                text!(
                    "{item}: {why}",
                    item,
                    why = or_missing(value.map(|value| format!("U = {} {unit}", value.0)))
                )
            })
            .collect();
        told.extend(any_is_stated.then(|| {
            text!(
                "coverage factor: {k}",
                k = or_missing(stated.coverage_factor.map(|k| format!("k = {}", k.0)))
            )
        }));
        (!told.is_empty())
            .then(|| (text!("Expanded uncertainty"), Cell::plain(Text::clauses(told))))
    }

    fn calibration(&mut self) {
        let record = self.view.record;
        let mut equipment: Vec<_> = Vec::new();
        for piece in record.rigs.iter().flat_map(|rig| &rig.lab.equipment) {
            equipment.extend((!equipment.contains(&piece)).then_some(piece));
        }
        if equipment.is_empty() {
            return;
        }
        let rows = equipment.into_iter().map(|piece| {
            let due = match piece.calibration_due {
                Some(due) if piece.is_overdue_on(record.last_day_of_work()) => {
                    Cell::judged(text!("{due}, overdue", due), Verdict::Fail)
                }
                due => Cell::stated(due),
            };
            vec![
                Cell::words(&piece.name),
                Cell::stated(piece.serial.as_ref()),
                Cell::stated(piece.calibration.as_ref()),
                due,
            ]
        });
        let columns = [
            (text!("Equipment"), 3),
            (text!("Equipment number"), 2),
            (text!("Calibration certificate"), 2),
            (text!("Calibration due"), 2),
        ];
        self.table(&columns, rows);
    }
}
