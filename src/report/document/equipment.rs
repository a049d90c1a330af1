//! This module writes the equipment that was used, and the decision rule (ISO/IEC 17025 7.8.3, 7.8.6).

use std::collections::BTreeSet;

use super::{Cell, DocumentWriter, Fact};
use crate::base::check::CheckKind;
use crate::base::outcome::Verdict;
use crate::base::text::{Text, text};
use crate::config::rig::{Antenna, DecisionRule, Equipment, Uncertainty};
use crate::config::suite::{Family, StageKind};
use crate::journal::RangeConditions;
use crate::report::describe_reader;
use crate::rules::equipment::{Work, distinct, list_work, name_work};
use crate::rules::measurement::{DISTANCE, POWER};

impl<'a> DocumentWriter<'a> {
    pub(super) fn write_equipment(&mut self) {
        let (record, work) = (self.view.record, self.work());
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
        long_facts.extend(self.antennas(&work));
        long_facts.push((text!("Decision rule"), Cell::plain(self.describe_decision_rule(&work))));
        if self.view.deviations.is_empty() {
            long_facts.push((text!("Deviations"), Cell::plain(text!("none"))));
        }
        if work.iter().any(Work::needs_equipment)
            && work.iter().all(|work| work.equipment().is_empty())
        {
            long_facts.push((text!("Calibration"), Cell::missing()));
        }
        if !record.setup.faults.is_empty() {
            long_facts
                .push((text!("Simulated faults"), Cell::code(Text::list(&record.setup.faults))));
        }
        long_facts.push((text!("Software"), Cell::plain(record.setup.builds().describe())));
        long_facts.push((
            text!("Record digest"),
            Cell::code(Text::verbatim(format!("SHA-256 {}", self.view.digest))),
        ));
        if let Some(chain) = &self.view.chain {
            long_facts
                .push((text!("Stored record"), Cell::plain(chain.describe_protection(record))));
        }
        self.facts(&self.range_test_conditions(), &long_facts);
        self.write_calibration(&work);
    }

    /// Returns the stages and checks of this document that the lab carried out.
    pub(super) fn work(&self) -> Vec<Work<'a>> {
        let view = self.view;
        let mut all = list_work(view.record, view.inspection.as_ref(), &view.results);
        all.retain(|work| work.stage.is_some() == self.is_lot_report());
        all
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

    /// Returns each antenna with which a UHF tag's range was tested, and the power that it radiated.
    fn antennas(&self, all: &[Work<'_>]) -> Vec<Fact> {
        let is_uhf = |kind| matches!(kind, CheckKind::UhfRead | CheckKind::UhfWrite);
        let results = self.view.results().filter(|result| is_uhf(result.kind));
        let powers = distinct(results.filter_map(|result| result.outcome.value(POWER)));
        let antennas = all.iter().filter(|work| is_uhf(work.kind)).flat_map(Work::antennas);
        distinct(antennas).into_iter().flat_map(|antenna| antenna_facts(antenna, &powers)).collect()
    }

    fn describe_decision_rule(&self, all: &[Work<'_>]) -> Text {
        let bands = self.guard_bands();
        let rule = match self.lab().decision_rule() {
            DecisionRule::Simple => text!(
                "Simple acceptance: a value within its limit passes, and the uncertainty is not taken into account."
            ),
            DecisionRule::GuardBand if bands.is_empty() => text!(
                "The laboratory's guard bands apply to no value in this report: a value within its limit passes."
            ),
            DecisionRule::GuardBand => text!(
                "Guard band: a value passes only if it is within its limit by at least this much: {bands}. Any other value passes if it is within its limit.",
                bands = Text::list(bands)
            ),
        };
        if all.iter().filter_map(|work| work.stage).any(|stage| stage.kind.is_timed()) {
            return text!("{rule} No guard band applies to the test conditions.", rule);
        }
        rule
    }

    /// Returns the width of each guard band that applies to a value in this document.
    fn guard_bands(&self) -> Vec<Text> {
        let bands = self.lab().guard_bands();
        let mut stages = self.view.record.setup.suites.iter().flat_map(|suite| &suite.stages);
        let has_sizes = self.is_lot_report() && stages.any(|stage| stage.kind == StageKind::Size);
        let is_uhf = self.reports_on(Family::UhfRange);
        let all = [
            (self.reports_on(Family::Timing) || is_uhf, Uncertainty::TIME, bands.time_ms, "ms"),
            (self.reports_on(Family::Range), Uncertainty::RANGE, bands.range_mm, "mm"),
            (is_uhf, DISTANCE, bands.range_mm.map(|width| width.ceil() / 1000.0), "m"),
            (has_sizes, Uncertainty::SIZE, bands.size_mm, "mm"),
        ];
        let describe = |(applies, name, width, unit): (bool, &str, Option<f64>, &str)| {
            let value = text!("{value} {unit}", value = width?, unit);
            applies.then(|| text!("{name} {value}", name = Uncertainty::heading(name), value))
        };
        all.into_iter().filter_map(describe).collect()
    }

    /// Writes the table of the equipment that was used.
    fn write_calibration(&mut self, all: &[Work<'_>]) {
        let row = |piece: &Equipment| {
            let served: Vec<_> =
                all.iter().filter(|work| work.equipment().contains(&piece)).collect();
            let due = match piece.calibration_due {
                Some(due) if served.iter().any(|work| work.overdue().contains(&piece)) => {
                    Cell::styled_as(text!("{due}, overdue", due), Verdict::Fail)
                }
                due => Cell::or_missing(due),
            };
            vec![
                Cell::verbatim(&piece.name),
                Cell::or_missing(piece.serial.as_ref()),
                Cell::plain(name_work(&served, all)),
                Cell::or_missing(piece.calibration.as_ref()),
                due,
            ]
        };
        let columns = [
            (text!("Equipment"), 3),
            (text!("Equipment number"), 2),
            (text!("Used for"), 5),
            (text!("Calibration certificate"), 2),
            (text!("Calibration due"), 2),
        ];
        self.table(&columns, distinct(all.iter().flat_map(Work::equipment)).into_iter().map(row));
    }
}

fn antenna_facts(antenna: Antenna, powers_dbm: &[f64]) -> [Fact; 2] {
    let with_unit = |value: Option<f64>, unit| {
        Cell::or_missing(value.map(|value| format!("{value} {unit}"))).text
    };
    let figures = text!(
        "gain: {gain}; cable loss: {loss}",
        gain = with_unit(antenna.gain_dbi, "dBi"),
        loss = with_unit(antenna.cable_loss_db, "dB")
    );
    let radiated = powers_dbm.iter().filter_map(|&power| {
        let dbm = antenna.radiated_dbm(power)?;
        Some(text!(
            "{dbm} dBm ({watts} W) EIRP when the reader transmits {power} dBm",
            dbm = format!("{dbm:.1}"),
            watts = format!("{:.2}", 10_f64.powf(dbm / 10.0) / 1000.0),
            power
        ))
    });
    let radiated: Vec<Text> = radiated.collect();
    let radiated = if radiated.is_empty() {
        Cell::missing()
    } else {
        Cell::plain(text!(
            "{radiated}. This is calculated; the verdict uses the reader's power (ruling I4).",
            radiated = Text::clauses(radiated)
        ))
    };
    [(text!("Antenna"), Cell::plain(figures)), (text!("Radiated power"), radiated)]
}
