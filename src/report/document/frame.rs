//! This module writes the parts around the body of a report: the cover, the page of statements, and the
//! marks on every page.

use super::blocks::{Block, Notice, Statements};
use super::{Cell, Document, DocumentWriter, Fact};
use crate::base::text::{Lang, Text, printable, text};

impl DocumentWriter<'_> {
    /// Returns the report number as it is printed. The lab's number comes first, if there is one.
    /// tagproof's own number follows in brackets, because only it distinguishes one issue from the next.
    pub(super) fn printed_number(&self, own_number: &str, lab_number: Option<&String>) -> String {
        let suffix = self.suffix;
        lab_number.map_or_else(
            || format!("{own_number}{suffix}"),
            |lab_number| format!("{lab_number}{suffix} ({own_number}{suffix})"),
        )
    }

    /// Adds the cover, the statements and the page marks, and returns the finished document. An interim
    /// report gets no place to sign.
    pub(super) fn finish(mut self, title: Text, is_interim: bool) -> Document {
        if is_interim {
            self.first_page.retain(|block| !matches!(block, Block::Signatures { .. }));
        }
        let (record, lab, job_details) =
            (self.view.record, self.lab(), &self.view.record.job_details);
        let notice = |mark: Text, notice: Text| Notice {
            mark: self.localize(&mark),
            notice: self.localize(&notice),
        };
        let draft = if is_interim {
            Some(notice(
                text!("INTERIM"),
                text!("The work is not finished. This report is not for signing."),
            ))
        } else {
            self.edition.authorisation.is_none().then(|| {
                notice(
                    text!("DRAFT"),
                    text!("Nobody has authorised this report. It is not for sending."),
                )
            })
        };
        let number = printable(
            &self.printed_number(&self.edition.report_number, job_details.report_number.as_ref()),
        );
        // Line breaks mark the places where the template inserts the two numbers.
        let page_label_parts =
            self.localize(&text!("Page {page} of {pages}", page = '\n', pages = '\n'));
        Document {
            lang: self.edition.lang,
            title: self.localize(&if is_interim { text!("{title} (interim)", title) } else { title }),
            lab: printable(lab.name.as_deref().unwrap_or_default()),
            logo: lab.logo.clone(),
            number_label: self.localize(&text!("Report number")),
            simulated: record.simulated.then(|| notice(
                text!("SIMULATED"),
                text!("These results come from a simulator. They say nothing about any real tag or reader."),
            )),
            draft,
            cover: self.localize_facts(&self.cover()),
            statements: self.statements(),
            page_label_parts: page_label_parts.split('\n').map(str::to_owned).collect(),
            end: self.localize(&text!("End of report {number}", number = &number)),
            number,
            first_page: self.first_page,
            blocks: self.blocks,
        }
    }

    fn cover(&self) -> Vec<Fact> {
        let (record, job_details) = (self.view.record, &self.view.record.job_details);
        let customer = (text!("Customer"), Cell::or_missing(job_details.customer.as_ref()));
        let mut cover = vec![(text!("Items"), Cell::or_missing(job_details.item.as_ref()))];
        if let Some(id) = record.lot_id() {
            cover.push((text!("Lot number"), Cell::verbatim(id)));
        }
        cover.extend([
            customer,
            (text!("Maker"), Cell::or_dash(job_details.maker.as_ref())),
            (text!("Category"), Cell::or_dash(job_details.category.as_ref())),
        ]);
        cover
    }

    /// Returns the lab's own statements, or else the default ones. The scope statement is also on the first
    /// page, so a lab's own statements cannot remove it.
    fn statements(&self) -> Statements {
        let lab = self.lab();
        let in_chinese = lab.statements_zh.as_ref().filter(|_| self.edition.lang == Lang::Zh);
        let default_statements = || {
            vec![
                if self.edition.key().is_some() {
                    text!(
                        "A printed copy of this report is void without the laboratory's seal and the three signatures. An electronic copy is void unless its signed folder verifies."
                    )
                } else {
                    text!(
                        "This report is void without the laboratory's seal and the three signatures."
                    )
                },
                text!("This report is void if it has been altered."),
                text!(
                    "This report may not be copied, except in full, without the laboratory's written approval."
                ),
                text!(
                    "Objections must reach the laboratory within 15 days of receiving this report."
                ),
                self.scope_statement(),
                text!(
                    "This report claims no accreditation unless it carries an accreditation mark."
                ),
            ]
        };
        let lab_statements = in_chinese.or(lab.statements.as_ref());
        let items = lab_statements.map_or_else(default_statements, |lab_statements| {
            lab_statements.iter().map(Text::verbatim).collect()
        });
        Statements {
            title: self.localize(&text!("Statements")),
            items: items.iter().map(|item| self.localize(item)).collect(),
            contacts: self.localize_facts(&[
                (text!("Laboratory"), Cell::or_missing(lab.name.as_ref())),
                (text!("Address"), Cell::or_missing(lab.address.as_ref())),
                (text!("Contact details"), Cell::or_dash(lab.contact.as_ref())),
            ]),
        }
    }
}
