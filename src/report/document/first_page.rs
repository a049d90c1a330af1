//! This module writes the table at the top of a report's first page: what was tested, for whom, and by which
//! standard.

use super::{Cell, DocumentWriter, Fact, describe_range};
use crate::base::text::{Text, text};
use crate::base::wording::count_tags;
use crate::config::rig::Lab;
use crate::config::suite::{Class, Standard, Suite};
use crate::format::Package;
use crate::input::local_day;
use crate::journal::Lot;
use crate::report::describe_reader;
use crate::rules::inspection::Inspection;

/// Adds an asterisk to the label of data that the customer gave, as ISO/IEC 17025 7.8.2.2 requires.
pub(super) fn mark_as_customer_data(label: Text) -> Text {
    text!("{label} *", label)
}

impl<'a> DocumentWriter<'a> {
    pub(super) fn lab(&self) -> &'a Lab {
        &self.view.record.rigs[0].lab
    }

    pub(super) fn readers_cell(&self) -> Cell {
        let record = self.view.record;
        let readers = record
            .rigs
            .iter()
            .enumerate()
            .map(|(bench, rig)| describe_reader(rig, record.readers.get(&bench)));
        Cell::plain(Text::list(readers))
    }

    /// Returns the statement of what the results apply to (ISO/IEC 17025 7.8.2.1 l).
    pub(super) fn scope_statement(&self) -> Text {
        match (self.is_lot_report(), self.view.record.job_details.as_received) {
            (true, Some(true)) => text!(
                "The customer chose the tags, so the results apply only to the tags as received."
            ),
            (true, _) => text!(
                "The results apply only to the sample that was drawn, and to the lot that it represents."
            ),
            (false, _) => text!("The results apply only to the items tested, as received."),
        }
    }

    /// Names the sampling plans of a standard that has none. They are called agreed only if an agreement was
    /// recorded (ruling I1).
    pub(super) fn plans_without_a_standard(&self) -> Text {
        match &self.view.record.job_details.agreement {
            Some(agreement) => text!("the plans agreed with the customer ({agreement})", agreement),
            None => text!("the laboratory's own plans"),
        }
    }

    pub(super) fn write_lot_summary(&mut self, inspection: &Inspection<'_>) {
        let (lot, record, job_details) =
            (inspection.lot, inspection.record, &inspection.record.job_details);
        let has_read_a_tag = inspection.evidence.enrolled().next().is_some();
        let state = match inspection.is_unissued() {
            Some(true) => text!("unissued"),
            Some(false) if has_read_a_tag => text!("issued"),
            _ => text!("not known"),
        };
        let packages = inspection.packages().into_iter().map(|package| match package {
            Package::Hard => text!("hard package"),
            Package::Soft => text!("soft package"),
        });
        let short_facts = [
            (mark_as_customer_data(text!("Items")), Cell::or_missing(job_details.item.as_ref())),
            (mark_as_customer_data(text!("Model")), Cell::or_dash(job_details.model.as_ref())),
            (text!("Customer"), Cell::or_missing(job_details.customer.as_ref())),
            (text!("Customer's contact"), Cell::or_dash(job_details.customer_contact.as_ref())),
            (mark_as_customer_data(text!("Maker")), Cell::or_dash(job_details.maker.as_ref())),
            (mark_as_customer_data(text!("Supplier")), Cell::or_missing(lot.supplier.as_ref())),
            (mark_as_customer_data(text!("Lot number")), Cell::or_missing(lot.id.as_ref())),
            (mark_as_customer_data(text!("Lot size")), Cell::verbatim(lot.size)),
            (text!("Tags drawn"), Cell::plain(self.describe_draw(lot))),
            (text!("Kind of tag"), Cell::plain(Text::list(packages.chain([state])))),
            (text!("Condition"), Cell::or_missing(job_details.condition.as_ref())),
            (text!("Received"), Cell::or_missing(job_details.received)),
            (text!("Sampled"), Cell::verbatim(local_day(record.setup.started))),
            (text!("Tested"), self.test_dates()),
            (text!("Category"), Cell::or_dash(job_details.category.as_ref())),
        ];
        let standard = inspection.suite.standard;
        let methods =
            text!("{standard}; sampling by GB/T 2828.1-2012", standard = standard.edition());
        let criteria = self.describe_criteria(inspection.suite);
        self.write_summary(&short_facts, [methods, criteria, self.count_items(inspection)]);
    }

    /// Gives the number of tags drawn. It is more than the plans' samples if tags were added later.
    fn describe_draw(&self, lot: &Lot) -> Text {
        let (count, at_first) = (self.view.drawn.len(), lot.draw.len());
        match count.saturating_sub(at_first) {
            0 => count_tags(count),
            later => {
                text!("{count} ({at_first} at first, and {later} later)", count, at_first, later)
            }
        }
    }

    /// Names the standard, and says whose each sampling plan is (rulings D14 and I1).
    fn describe_criteria(&self, suite: &Suite) -> Text {
        let standard = suite.standard.edition();
        match suite.standard {
            Standard::Db31 => {
                let (of_table_12, own): (Vec<_>, Vec<_>) =
                    suite.classes.iter().partition(|class| suite.has_the_standards_plan(class));
                let names = |classes: Vec<&Class>| {
                    (!classes.is_empty())
                        .then(|| Text::list(classes.into_iter().map(Class::heading)))
                };
                let parts = [
                    Some(Text::from_phrase(standard)),
                    names(of_table_12).map(|classes| text!("its Table 12 for {classes}", classes)),
                    names(own)
                        .map(|classes| text!("the laboratory's own plans for {classes}", classes)),
                ];
                Text::clauses(parts.into_iter().flatten())
            }
            Standard::Iso21007 => {
                text!("ISO 21007-2:2015, with {plans}", plans = self.plans_without_a_standard())
            }
            Standard::Jimga => text!(
                "ISO 21007-2:2015 and its informative Annex E, with {plans}",
                plans = self.plans_without_a_standard()
            ),
        }
    }

    /// Writes the table at the top of a report on checks. `items` says what was tested.
    pub(super) fn write_checks_summary(&mut self, standards: Text, items: Text) {
        let job_details = &self.view.record.job_details;
        let short_facts = [
            (mark_as_customer_data(text!("Items")), Cell::or_missing(job_details.item.as_ref())),
            (mark_as_customer_data(text!("Model")), Cell::or_dash(job_details.model.as_ref())),
            (mark_as_customer_data(text!("Maker")), Cell::or_dash(job_details.maker.as_ref())),
            (text!("Category"), Cell::or_dash(job_details.category.as_ref())),
            (text!("Condition"), Cell::or_missing(job_details.condition.as_ref())),
            (text!("Received"), Cell::or_missing(job_details.received)),
            (text!("Customer"), Cell::or_missing(job_details.customer.as_ref())),
            (text!("Customer's contact"), Cell::or_dash(job_details.customer_contact.as_ref())),
            (text!("Tested"), self.test_dates()),
        ];
        self.write_summary(&short_facts, [standards.clone(), standards, items]);
    }

    fn write_summary(&mut self, short_facts: &[Fact], [methods, criteria, items]: [Text; 3]) {
        let place = (text!("Place of test"), Cell::or_missing(self.lab().place.as_ref()));
        let mut long_facts = vec![
            (text!("Methods"), Cell::plain(methods)),
            (text!("Judged by"), Cell::plain(criteria)),
            (text!("Items tested"), Cell::plain(items)),
        ];
        if let Some(remarks) = &self.view.record.job_details.remarks {
            long_facts.push((text!("Remarks"), Cell::verbatim(remarks)));
        }
        self.facts(&[short_facts, &[place]].concat(), &long_facts);
        self.footnote(text!("* Given by the customer. The laboratory has not verified it, and it can affect the results."));
        self.write_reissue_notice();
    }

    /// Returns the first and the last day of the tests. Work such as conditioning may begin before the run.
    pub(super) fn test_dates(&self) -> Cell {
        let record = self.view.record;
        let lots = self.view.inspection.iter().filter(|_| self.is_lot_report());
        let rounds = lots.flat_map(|lot| &lot.stages).flat_map(|stage| &stage.rounds);
        let days = rounds
            .filter_map(|round| round.completed.as_ref())
            .flat_map(|done| [done.began, done.ready_at]);
        let (first, days) =
            (local_day(record.setup.started), days.chain([record.last_worked]).map(local_day));
        Cell::plain(describe_range(days.clone().fold(first, Ord::min), days.fold(first, Ord::max)))
    }
}
