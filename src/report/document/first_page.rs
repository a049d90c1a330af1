//! This module writes the first page of a report, which is the page that a customer reads. It has what was
//! tested, the conclusion with its caveats, and the signatures.

use super::{Block, Cell, DocumentWriter, Fact, describe_range};
use crate::base::text::{Text, printable, text};
use crate::config::rig::Lab;
use crate::config::suite::Standard;
use crate::format::Package;
use crate::input::local_day;
use crate::report::conclusion::Conclusion;
use crate::report::describe_reader;
use crate::rules::inspection::Inspection;

/// The largest number of deviations on the first page. The section "Deviations" lists all of them.
const MAX_DEVIATIONS_SHOWN: usize = 2;

/// Adds an asterisk to the label of data that the customer gave, as ISO/IEC 17025 7.8.2.2 requires.
pub(super) fn mark_as_customer_data(label: Text) -> Text {
    text!("{label} *", label)
}

impl<'a> DocumentWriter<'a> {
    pub(super) fn lab(&self) -> &'a Lab {
        &self.view.record.rigs[0].lab
    }

    /// Returns the person who authorises the report. A name given for this run overrides the rig file's.
    pub(super) fn authoriser(&self) -> Option<&'a String> {
        self.view.record.job_details.authorised_by.as_ref().or(self.lab().authorised_by.as_ref())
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
            _ => text!("not known yet"),
        };
        let packages = inspection.packages().into_iter().map(|package| match package {
            Package::Hard => text!("hard package"),
            Package::Soft => text!("soft package"),
        });
        let short_facts = [
            (mark_as_customer_data(text!("Items")), Cell::or_missing(job_details.item.as_ref())),
            (mark_as_customer_data(text!("Model")), Cell::or_dash(job_details.model.as_ref())),
            (text!("Customer"), Cell::or_missing(job_details.customer.as_ref())),
            (text!("Category"), Cell::or_dash(job_details.category.as_ref())),
            (mark_as_customer_data(text!("Maker")), Cell::or_dash(job_details.maker.as_ref())),
            (mark_as_customer_data(text!("Supplier")), Cell::or_missing(lot.supplier.as_ref())),
            (mark_as_customer_data(text!("Lot number")), Cell::or_missing(lot.id.as_ref())),
            (mark_as_customer_data(text!("Lot size")), Cell::verbatim(lot.size)),
            (text!("Tags drawn"), Cell::verbatim(self.view.drawn.len())),
            (text!("Kind of tag"), Cell::plain(Text::list(packages.chain([state])))),
            (text!("Condition"), Cell::or_missing(job_details.condition.as_ref())),
            (text!("Received"), Cell::or_missing(job_details.received)),
            (text!("Sampled"), Cell::verbatim(local_day(record.setup.started))),
            (text!("Tested"), self.test_dates()),
        ];
        let standard = inspection.suite.standard;
        let criteria = match standard {
            Standard::Db31 => text!("DB31/T365.1-2006, with the plans of its Table 12"),
            Standard::Iso21007 => {
                text!("ISO 21007-2:2015, with {plans}", plans = self.plans_without_a_standard())
            }
            Standard::Jimga => {
                text!(
                    "ISO 21007-2:2015 and its informative Annex E, with {plans}",
                    plans = self.plans_without_a_standard()
                )
            }
        };
        let methods =
            text!("{standard}; sampling by GB/T 2828.1-2012", standard = standard.edition());
        let count = self.item_stages(inspection).len();
        self.write_summary(
            &short_facts,
            [methods, criteria, text!("See the table of results ({count} in total)", count)],
        );
    }

    /// Writes the table at the top of a report on checks. `items` says what was tested.
    pub(super) fn write_checks_summary(&mut self, standards: Text, items: Text) {
        let job_details = &self.view.record.job_details;
        // In an inspection, the particulars describe the lot's tags. This report is about the lab's reader.
        let mut short_facts = if self.is_reader_report_of_inspection() {
            vec![
                (text!("Items"), self.readers_cell()),
                (text!("Lot number"), Cell::or_dash(self.view.record.lot_id())),
            ]
        } else {
            vec![
                (
                    mark_as_customer_data(text!("Items")),
                    Cell::or_missing(job_details.item.as_ref()),
                ),
                (mark_as_customer_data(text!("Model")), Cell::or_dash(job_details.model.as_ref())),
                (mark_as_customer_data(text!("Maker")), Cell::or_dash(job_details.maker.as_ref())),
                (text!("Category"), Cell::or_dash(job_details.category.as_ref())),
                (text!("Condition"), Cell::or_missing(job_details.condition.as_ref())),
                (text!("Received"), Cell::or_missing(job_details.received)),
            ]
        };
        short_facts.extend([
            (text!("Customer"), Cell::or_missing(job_details.customer.as_ref())),
            (text!("Tested"), self.test_dates()),
        ]);
        self.write_summary(&short_facts, [standards.clone(), standards, items]);
    }

    fn write_summary(&mut self, short_facts: &[Fact], [methods, criteria, items]: [Text; 3]) {
        let long_facts = [
            (text!("Place of test"), Cell::or_missing(self.lab().place.as_ref())),
            (text!("Methods"), Cell::plain(methods)),
            (text!("Judged by"), Cell::plain(criteria)),
            (text!("Items tested"), Cell::plain(items)),
            (text!("Remarks"), Cell::or_dash(self.view.record.job_details.remarks.as_ref())),
        ];
        self.facts(short_facts, &long_facts);
        if !self.is_reader_report_of_inspection() {
            self.footnote(text!("* Given by the customer. The laboratory has not verified it, and it can affect the results."));
        }
        self.write_reissue_notice();
    }

    /// Returns the first and the last day of the tests. Work such as conditioning may begin before the run.
    fn test_dates(&self) -> Cell {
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

    pub(super) fn write_conclusion(
        &mut self,
        Conclusion { verdict, word, sentence, mut caveats }: Conclusion,
    ) {
        let deviations =
            if self.is_reader_report_of_inspection() { &[] } else { &self.view.deviations[..] };
        caveats.extend(
            deviations
                .iter()
                .take(MAX_DEVIATIONS_SHOWN)
                .map(|deviation| text!("Deviation: {deviation}", deviation)),
        );
        if let more @ 1.. = deviations.len().saturating_sub(MAX_DEVIATIONS_SHOWN) {
            caveats
                .push(text!("Other deviations: {more}. They are listed after the results.", more));
        }
        caveats.push(self.scope_statement());
        self.blocks.push(Block::Conclusion {
            label: self.localize(&text!("Conclusion")),
            verdict,
            word: self.localize(&word),
            text: self.localize(&sentence),
            caveats: caveats.iter().map(|caveat| self.localize(caveat)).collect(),
        });
        self.write_signatures();
    }

    fn write_signatures(&mut self) {
        let (lab, job_details) = (self.lab(), &self.view.record.job_details);
        let signers = [
            (text!("Tested by"), lab.operator.as_ref()),
            (text!("Reviewed by"), job_details.reviewed_by.as_ref().or(lab.reviewed_by.as_ref())),
            (text!("Authorised by"), self.authoriser()),
        ];
        self.blocks.push(Block::Signatures {
            signers: signers
                .map(|(role, name)| {
                    (self.localize(&role), printable(name.map_or("", String::as_str)))
                })
                .into(),
            seal: self.localize(&text!("(the laboratory's seal)")),
            date: self
                .localize(&text!("Date of issue: {day}", day = local_day(self.edition.issued_at))),
        });
    }
}
