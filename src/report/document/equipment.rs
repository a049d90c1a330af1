//! This module writes the equipment that was used, the measurement uncertainty and the decision rule
//! (ISO/IEC 17025 7.8.3, 7.8.6).

use std::collections::BTreeSet;

use super::{Cell, DocumentWriter, Fact};
use crate::base::bounded::Positive;
use crate::base::outcome::Verdict;
use crate::base::text::{Text, text};
use crate::config::rig::DecisionRule;
use crate::config::suite::{Family, StageKind};
use crate::journal::RangeConditions;
use crate::report::describe_reader;

impl DocumentWriter<'_> {
    pub(super) fn write_equipment(&mut self) {
        let record = self.view.record;
        self.section(text!("Equipment and decision rule"));
        let reader = |(bench, rig)| {
            let described = describe_reader(rig, record.readers.get(&bench));
            let verdict_note = self.view.reader_verdict(bench).filter(|_| self.is_lot_report()).map(|verdict| {
                text!("result of the laboratory's own check of it: {verdict} (not part of the lot's verdict)", verdict = verdict.word())
            });
            (
                text!("Reader {number}", number = bench + 1),
                Cell::plain(Text::clauses([described].into_iter().chain(verdict_note))),
            )
        };
        let mut long_facts: Vec<Fact> = record.rigs.iter().enumerate().map(reader).collect();
        let chips: BTreeSet<&str> =
            self.view.results().filter_map(|result| result.outcome.chip.as_deref()).collect();
        // A lot's chips are in the summary of its sample.
        if !chips.is_empty() && self.view.inspection.is_none() {
            long_facts.push((text!("Chips"), Cell::plain(Text::list(chips))));
        }
        long_facts.extend(self.uncertainties());
        long_facts.push((text!("Decision rule"), Cell::plain(match self.lab().decision_rule {
            DecisionRule::Simple => text!("Simple acceptance: a value within its limit passes, and the uncertainty is not taken into account."),
            DecisionRule::GuardBand => text!("Guard band: a value passes only if it is within its limit by at least the uncertainty stated above. Where no uncertainty is stated, a value within its limit passes."),
        })));
        if self.view.deviations.is_empty() {
            long_facts.push((text!("Deviations"), Cell::plain(text!("none"))));
        }
        if record.rigs.iter().all(|rig| rig.lab.equipment.is_empty()) {
            long_facts.push((text!("Calibration"), Cell::missing()));
        }
        if !record.setup.faults.is_empty() {
            long_facts
                .push((text!("Simulated faults"), Cell::code(Text::list(&record.setup.faults))));
        }
        long_facts.push((
            text!("Software"),
            Cell::verbatim(format!("tagproof {}", record.setup.version)),
        ));
        long_facts.push((
            text!("Record digest"),
            Cell::code(Text::verbatim(format!("SHA-256 {}", self.view.digest))),
        ));
        self.facts(&self.range_test_conditions(), &long_facts);
        self.write_calibration();
    }

    /// Returns whether this document has results of a family of checks. In an inspection, the Modbus checks
    /// are in the reader report, and all other checks are in the lot report.
    fn reports_on(&self, family: Family) -> bool {
        let is_in_this_document =
            self.view.inspection.is_none() || self.is_lot_report() != (family == Family::Modbus);
        is_in_this_document && self.view.record.uses(family)
    }

    /// Returns the mounting and the field strength with which range was tested.
    fn range_test_conditions(&self) -> Vec<Fact> {
        let (record, mut conditions) = (self.view.record, self.view.record.range_conditions());
        if conditions.is_empty() {
            conditions.extend(record.rigs.iter().map(RangeConditions::from_rig));
        }
        let list_or_missing = |values: Option<Vec<Text>>| {
            values.map_or_else(Cell::missing, |mut values| {
                values.dedup();
                Cell::plain(Text::list(values))
            })
        };
        let strengths = conditions
            .iter()
            .map(|conditions| Some(Text::verbatim(format!("{} A/m", conditions.field_strength?))));
        let mountings = conditions.iter().map(|conditions| Some(conditions.mounting?.describe()));
        let mut facts = Vec::new();
        if self.reports_on(Family::Range) || self.reports_on(Family::UhfRange) {
            facts.push((text!("Mounting"), list_or_missing(mountings.collect())));
        }
        if self.reports_on(Family::Range) {
            facts.push((text!("Field strength"), list_or_missing(strengths.collect())));
        }
        facts
    }

    /// Returns the lab's stated uncertainty for each kind of quantity that this document reports.
    fn uncertainties(&self) -> Option<Fact> {
        let stated = self.lab().uncertainty;
        let mut stages = self.view.record.setup.suites.iter().flat_map(|suite| &suite.stages);
        let has_sizes = self.is_lot_report() && stages.any(|stage| stage.kind == StageKind::Size);
        let has_times = [Family::Timing, Family::Modbus, Family::UhfRange]
            .into_iter()
            .any(|family| self.reports_on(family));
        let has_distances = self.reports_on(Family::Range) || self.reports_on(Family::UhfRange);
        let quantities: [(bool, Text, Option<Positive>, &str); 3] = [
            (has_times, text!("Time"), stated.time_ms, "ms"),
            (has_distances, text!("Distance"), stated.range_mm, "mm"),
            (has_sizes, text!("Size"), stated.size_mm, "mm"),
        ];
        let any_is_stated =
            quantities.iter().any(|(is_used, _, value, _)| *is_used && value.is_some());
        let or_missing = |value: Option<String>| Cell::or_missing(value).text;
        let mut parts: Vec<Text> = quantities
            .into_iter()
            .filter(|(is_used, ..)| *is_used)
            .map(|(_, item, value, unit)| {
                or_missing(value.map(|value| format!("U = {} {unit}", value.0))).prefixed(item)
            })
            .collect();
        if any_is_stated {
            parts.push(text!(
                "coverage factor: {k}",
                k = or_missing(stated.coverage_factor.map(|k| format!("k = {}", k.0)))
            ));
        }
        (!parts.is_empty())
            .then(|| (text!("Expanded uncertainty"), Cell::plain(Text::clauses(parts))))
    }

    fn write_calibration(&mut self) {
        let record = self.view.record;
        let mut equipment: Vec<_> = Vec::new();
        for piece in record.rigs.iter().flat_map(|rig| &rig.lab.equipment) {
            if !equipment.contains(&piece) {
                equipment.push(piece);
            }
        }
        if equipment.is_empty() {
            return;
        }
        let rows = equipment.into_iter().map(|piece| {
            let due = match piece.calibration_due {
                Some(due) if piece.is_overdue_on(record.last_day_of_work()) => {
                    Cell::styled_as(text!("{due}, overdue", due), Verdict::Fail)
                }
                due => Cell::or_missing(due),
            };
            vec![
                Cell::verbatim(&piece.name),
                Cell::or_missing(piece.serial.as_ref()),
                Cell::or_missing(piece.calibration.as_ref()),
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
