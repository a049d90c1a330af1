//! What ISO/IEC 17025 clause 7.8 asks every report to say.

use std::collections::BTreeSet;

use super::{Block, Cell, Writer};
use crate::base::bounded::Positive;
use crate::base::outcome::{CheckResult, Verdict};
use crate::base::text::{Text, text};
use crate::config::rig::DecisionRule;
use crate::config::suite::{Family, StageKind, Standard};
use crate::input::due_time;
use crate::input::{local_day, local_time};
use crate::report::describe_reader;

impl Writer<'_> {
    pub(super) fn reissue_notice(&mut self) {
        if let Some(earlier) = &self.edition.replaces {
            let part = self.number.strip_prefix(&self.edition.number).unwrap_or_default();
            self.paragraph(text!(
                "This report replaces report {earlier}.",
                earlier = format!("{earlier}{part}")
            ));
        }
    }

    pub(super) fn deviations(&mut self) {
        if !self.view.deviations.is_empty() {
            self.section(text!("Deviations"));
            self.list(self.view.deviations.iter().cloned());
        }
    }

    pub(super) fn remaining(&mut self) {
        if self.view.is_interim() {
            self.section(text!("What remains"));
            let view = self.view;
            let rows = view.agenda.items.iter().map(|item| {
                let when = match (view.blocker_of(item), item.not_before) {
                    (Some(item), _) => text!("after {item}", item),
                    (None, Some(time)) => text!("from {time}", time = due_time(time)),
                    (None, None) => text!("now"),
                };
                [item.title.clone(), item.needs.clone(), when].map(Cell::plain).into()
            });
            self.table(&[(text!("Item"), 4), (text!("Needs"), 5), (text!("When"), 4)], rows);
        }
    }

    pub(super) fn test_dates(&self) -> Cell {
        let record = self.view.record;
        let (from, to) = (local_day(record.setup.started), local_day(record.last_worked));
        if from == to { Cell::words(from) } else { Cell::plain(text!("{from} to {to}", from, to)) }
    }

    /// `own` are the facts that only this kind of report has.
    pub(super) fn particulars(&mut self, standards: Text, own: Vec<(Text, Cell)>) {
        let record = self.view.record;
        let (lab, job) = (&record.rigs[0].lab, &record.particulars);
        self.section(text!("Particulars"));
        let mut facts = vec![
            (text!("Laboratory"), Cell::stated(lab.name.as_ref())),
            (text!("Address"), Cell::stated(lab.address.as_ref())),
            (text!("Place of test"), Cell::stated(lab.place.as_ref())),
            (text!("Customer"), Cell::stated(job.customer.as_ref())),
            (text!("Items"), Cell::stated(job.item.as_ref())),
            (text!("Condition"), Cell::stated(job.condition.as_ref())),
            (text!("Received"), Cell::stated(job.received)),
            (text!("Tested"), self.test_dates()),
            (text!("Issued"), Cell::words(local_time(self.edition.issued))),
            (text!("Operator"), Cell::stated(lab.operator.as_ref())),
        ];
        self.facts(2, &facts);
        facts = vec![(text!("Standards"), Cell::plain(standards))];
        facts.extend(own);
        let chips: BTreeSet<&str> =
            self.view.results().filter_map(|result| result.outcome.chip.as_deref()).collect();
        if !chips.is_empty() {
            facts.push((text!("Chips"), Cell::plain(Text::list(chips))));
        }
        if self.view.deviations.is_empty() {
            facts.push((text!("Deviations"), Cell::plain(text!("none"))));
        }
        if !record.setup.faults.is_empty() {
            facts.push((text!("Simulated faults"), Cell::code(Text::list(&record.setup.faults))));
        }
        facts.push((text!("Software"), Cell::words(format!("tagproof {}", record.setup.version))));
        facts.push((
            text!("Record digest"),
            Cell::code(Text::verbatim(format!("SHA-256 {}", self.view.digest))),
        ));
        self.facts(1, &facts);
        self.equipment();
    }

    fn equipment(&mut self) {
        let record = self.view.record;
        self.subsection(text!("Equipment"));
        let readers = record.rigs.iter().enumerate().map(|(bench, rig)| {
            (
                text!("Reader {number}", number = bench + 1),
                Cell::plain(describe_reader(rig, record.readers.get(&bench))),
            )
        });
        let (rig, uses) =
            (&record.rigs[0], |family| record.setup.suites.iter().any(|suite| suite.uses(family)));
        let strength = rig.lab.field_strength.map(|strength| format!("{} A/m", strength.0));
        let has_a_field_strength = !rig.reader.driver.is_uhf()
            && (record.standard().is_none_or(|its| its == Standard::Db31) || uses(Family::Range));
        let strength =
            has_a_field_strength.then(|| (text!("Field strength"), Cell::stated(strength)));
        let mounting = rig.tag.mounting.map(|mounting| Cell::plain(mounting.describe()));
        let mounting = (mounting.is_some() || uses(Family::UhfRange))
            .then(|| (text!("Mounting"), mounting.unwrap_or_else(|| Cell::stated(None::<&str>))));
        self.facts(1, &readers.chain(strength).chain(mounting).collect::<Vec<_>>());

        let mut equipment: Vec<_> = Vec::new();
        for piece in record.rigs.iter().flat_map(|rig| &rig.lab.equipment) {
            equipment.extend((!equipment.contains(&piece)).then_some(piece));
        }
        if equipment.is_empty() {
            return self.facts(1, &[(text!("Calibration"), Cell::stated(None::<&str>))]);
        }
        let rows = equipment.into_iter().map(|piece| {
            let due = match piece.calibration_due {
                Some(due) if piece.is_overdue_at(record.last_worked) => {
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
            (text!("Serial number"), 2),
            (text!("Calibration"), 2),
            (text!("Calibration due"), 2),
        ];
        self.table(&columns, rows);
    }

    pub(super) fn decision_rule(&mut self) {
        let lab = &self.view.record.rigs[0].lab;
        self.subsection(text!("Uncertainty and decision rule"));
        let stated = |value: Option<Positive>, unit| {
            Cell::stated(value.map(|value| format!("±{} {unit}", value.0)))
        };
        let suites = &self.view.record.setup.suites;
        let uses =
            |family| suites.iter().any(|suite| suite.uses(family) || suite.uses(Family::UhfRange));
        let has_sizes = suites
            .iter()
            .flat_map(|suite| &suite.stages)
            .any(|stage| stage.kind == StageKind::Size);
        let uncertainties = [
            (uses(Family::Timing) || uses(Family::Modbus))
                .then(|| (text!("Time"), stated(lab.uncertainty.time_ms, "ms"))),
            uses(Family::Range)
                .then(|| (text!("Distance"), stated(lab.uncertainty.range_mm, "mm"))),
            has_sizes.then(|| (text!("Size"), stated(lab.uncertainty.size_mm, "mm"))),
        ];
        if let facts @ [_, ..] = &uncertainties.into_iter().flatten().collect::<Vec<_>>()[..] {
            self.facts(2, facts);
        }
        self.paragraph(match lab.decision_rule {
            DecisionRule::Simple => text!("Simple acceptance: a value within its limit passes, and the uncertainty is not taken into account."),
            DecisionRule::GuardBand => text!("Guard band: a value passes only if it is within its limit by the uncertainty stated above. Where none is stated, a value within its limit passes."),
        });
    }

    pub(super) fn rulings<'r>(
        &mut self,
        results: impl Iterator<Item = &'r CheckResult>,
        further: &[&'r str],
    ) {
        let judged =
            results.filter(|result| matches!(result.verdict(), Verdict::Pass | Verdict::Fail));
        let cited = judged
            .flat_map(|result| result.outcome.rulings.iter().map(String::as_str))
            .chain(further.iter().copied());
        let in_order: BTreeSet<_> = cited.map(|id| (id.chars().next(), id.len(), id)).collect();
        if !in_order.is_empty() {
            self.subsection(text!("Rulings"));
            self.paragraph(text!(
                "Where the standards conflict or are silent, the verdict rests on these rulings, which tagproof's documentation sets out: {rulings}.",
                rulings = Text::list(in_order.into_iter().map(|(.., id)| id))
            ));
        }
    }

    pub(super) fn notes(&mut self) {
        let notes = &self.view.record.notes;
        if !notes.is_empty() {
            self.subsection(text!("Incidents"));
            let rows = notes
                .iter()
                .map(|(at, note)| vec![Cell::words(local_time(*at)), Cell::plain(note.clone())]);
            self.table(&[(text!("When"), 1), (text!("What"), 5)], rows);
        }
    }

    pub(super) fn authorisation(&mut self) {
        let record = self.view.record;
        self.section(text!("Authorisation"));
        self.paragraph(text!("The results relate only to the items tested. This report may be reproduced only in full. It makes no claim of accreditation."));
        let name =
            record.particulars.authorised_by.as_ref().or(record.rigs[0].lab.authorised_by.as_ref());
        self.facts(1, &[(text!("Authorised by"), Cell::stated(name))]);
        let items = [text!("Signature"), text!("Date")].map(|label| self.say(&label)).into();
        self.blocks.push(Block::Signatures { items });
    }
}
