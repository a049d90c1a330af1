//! The page that a customer reads: what was tested, the conclusion with its limits, and the signatures.

use super::{Block, Cell, Fact, Writer, span};
use crate::base::text::{Text, printable, text};
use crate::config::rig::Lab;
use crate::config::suite::Standard;
use crate::format::Package;
use crate::input::local_day;
use crate::report::conclusion::Conclusion;
use crate::report::describe_reader;
use crate::rules::inspection::Inspection;

/// The others are in the section on deviations.
const MOST_DEVIATIONS: usize = 2;

/// ISO/IEC 17025 7.8.2.2 wants the customer's own data marked.
pub(super) fn from_the_customer(label: Text) -> Text {
    text!("{label} *", label)
}

impl<'a> Writer<'a> {
    pub(super) fn lab(&self) -> &'a Lab {
        &self.view.record.rigs[0].lab
    }

    pub(super) fn authoriser(&self) -> Option<&'a String> {
        self.view.record.particulars.authorised_by.as_ref().or(self.lab().authorised_by.as_ref())
    }

    pub(super) fn readers(&self) -> Cell {
        let record = self.view.record;
        let readers = record
            .rigs
            .iter()
            .enumerate()
            .map(|(bench, rig)| describe_reader(rig, record.readers.get(&bench)));
        Cell::plain(Text::list(readers))
    }

    /// ISO/IEC 17025 7.8.2.1 l.
    pub(super) fn scope(&self) -> Text {
        match (self.is_of_a_lot(), self.view.record.particulars.as_received) {
            (true, Some(true)) => text!(
                "The customer chose the tags, so the results hold only for the tags as received."
            ),
            (true, _) => text!(
                "The results hold only for the sample drawn, and for the lot that it stands for."
            ),
            (false, _) => text!("The results hold only for the items tested, as received."),
        }
    }

    pub(super) fn summary_of_the_lot(&mut self, inspection: &Inspection<'_>) {
        let (lot, record, job) =
            (inspection.lot, inspection.record, &inspection.record.particulars);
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
        let short = [
            (from_the_customer(text!("Items")), Cell::stated(job.item.as_ref())),
            (from_the_customer(text!("Model")), Cell::optional(job.model.as_ref())),
            (text!("Customer"), Cell::stated(job.customer.as_ref())),
            (text!("Category"), Cell::optional(job.category.as_ref())),
            (from_the_customer(text!("Maker")), Cell::optional(job.maker.as_ref())),
            (from_the_customer(text!("Supplier")), Cell::stated(lot.supplier.as_ref())),
            (from_the_customer(text!("Lot number")), Cell::stated(lot.id.as_ref())),
            (from_the_customer(text!("Lot size")), Cell::words(lot.size)),
            (text!("Tags drawn"), Cell::words(self.view.drawn.len())),
            (text!("Kind of tag"), Cell::plain(Text::list(packages.chain([state])))),
            (text!("Condition"), Cell::stated(job.condition.as_ref())),
            (text!("Received"), Cell::stated(job.received)),
            (text!("Sampled"), Cell::words(local_day(record.setup.started))),
            (text!("Tested"), self.test_dates()),
        ];
        let standard = inspection.suite.standard;
        let limits = match standard {
            Standard::Db31 => text!("DB31/T365.1-2006, with the plans of its Table 12"),
            Standard::Iso21007 => {
                text!("ISO 21007-2:2015, with the plans agreed with the customer")
            }
            Standard::Jimga => {
                text!("ISO 21007-2:2015 and its Annex E, with the plans agreed with the customer")
            }
        };
        let methods =
            text!("{standard}; sampling by GB/T 2828.1-2012", standard = standard.edition());
        let count = self.items_of(inspection).len();
        self.summary(
            &short,
            [methods, limits, text!("The {count} items in the table of results", count)],
        );
    }

    /// `items` says what was tested.
    pub(super) fn summary_of_checks(&mut self, standards: Text, items: Text) {
        let job = &self.view.record.particulars;
        // In an inspection the job's items are the lot's, and this report is of the lab's reader.
        let mut short = if self.is_of_the_lots_reader() {
            vec![
                (text!("Items"), self.readers()),
                (text!("Lot number"), Cell::optional(self.view.record.lot_id())),
            ]
        } else {
            vec![
                (from_the_customer(text!("Items")), Cell::stated(job.item.as_ref())),
                (from_the_customer(text!("Model")), Cell::optional(job.model.as_ref())),
                (from_the_customer(text!("Maker")), Cell::optional(job.maker.as_ref())),
                (text!("Category"), Cell::optional(job.category.as_ref())),
                (text!("Condition"), Cell::stated(job.condition.as_ref())),
                (text!("Received"), Cell::stated(job.received)),
            ]
        };
        short.extend([
            (text!("Customer"), Cell::stated(job.customer.as_ref())),
            (text!("Tested"), self.test_dates()),
        ]);
        self.summary(&short, [standards.clone(), standards, items]);
    }

    fn summary(&mut self, short: &[Fact], [methods, limits, items]: [Text; 3]) {
        let long = [
            (text!("Place of test"), Cell::stated(self.lab().place.as_ref())),
            (text!("Methods"), Cell::plain(methods)),
            (text!("Judged by"), Cell::plain(limits)),
            (text!("Items tested"), Cell::plain(items)),
            (text!("Remarks"), Cell::optional(self.view.record.particulars.remarks.as_ref())),
        ];
        self.facts(short, &long);
        if !self.is_of_the_lots_reader() {
            self.footnote(text!("* Given by the customer. The laboratory has not verified it, and it can affect the results."));
        }
        self.reissue_notice();
    }

    /// The work may have begun before the run did, as conditioning often has.
    fn test_dates(&self) -> Cell {
        let record = self.view.record;
        let lots = self.view.inspection.iter().filter(|_| self.is_of_a_lot());
        let rounds = lots.flat_map(|lot| &lot.stages).flat_map(|at| &at.rounds);
        let days =
            rounds.filter_map(|round| round.done.as_ref()).flat_map(|done| [done.began, done.over]);
        let (first, days) =
            (local_day(record.setup.started), days.chain([record.last_worked]).map(local_day));
        Cell::plain(span(days.clone().fold(first, Ord::min), days.fold(first, Ord::max)))
    }

    pub(super) fn conclusion(
        &mut self,
        Conclusion { verdict, word, sentence, caveats }: Conclusion,
    ) {
        let deviations = if self.is_of_the_lots_reader() { &[] } else { &self.view.deviations[..] };
        let mut limits = caveats;
        limits.extend(
            deviations
                .iter()
                .take(MOST_DEVIATIONS)
                .map(|deviation| text!("Deviation: {deviation}", deviation)),
        );
        if let more @ 1.. = deviations.len().saturating_sub(MOST_DEVIATIONS) {
            limits.push(text!("{more} more deviations are listed after the results.", more));
        }
        limits.push(self.scope());
        self.blocks.push(Block::Conclusion {
            label: self.say(&text!("Conclusion")),
            verdict,
            word: self.say(&word),
            text: self.say(&sentence),
            limits: limits.iter().map(|limit| self.say(limit)).collect(),
        });
        self.signatures();
    }

    fn signatures(&mut self) {
        let (lab, job) = (self.lab(), &self.view.record.particulars);
        let signers = [
            (text!("Tested by"), lab.operator.as_ref()),
            (text!("Reviewed by"), job.reviewed_by.as_ref().or(lab.reviewed_by.as_ref())),
            (text!("Authorised by"), self.authoriser()),
        ];
        self.blocks.push(Block::Signatures {
            signers: signers
                .map(|(role, name)| (self.say(&role), printable(name.map_or("", String::as_str))))
                .into(),
            seal: self.say(&text!("(the laboratory's seal)")),
            date: self.say(&text!("Date of issue: {day}", day = local_day(self.edition.issued))),
        });
    }
}
