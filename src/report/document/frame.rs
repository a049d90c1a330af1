//! What goes around a report's blocks: its cover, its page of statements, and the marks on every page.

use super::blocks::{Notice, Statements};
use super::{Cell, Document, Fact, Writer};
use crate::base::text::{Lang, Text, printable, text};

impl Writer<'_> {
    /// The lab's own comes first. Ours stays beside it, as it tells one issue from the next.
    pub(super) fn number(&self, ours: &str, labs: Option<&String>) -> String {
        let suffix = self.suffix;
        labs.map_or_else(
            || format!("{ours}{suffix}"),
            |labs| format!("{labs}{suffix} ({ours}{suffix})"),
        )
    }

    pub(super) fn finish(self, title: Text, is_interim: bool) -> Document {
        let (record, lab, job) = (self.view.record, self.lab(), &self.view.record.particulars);
        let notice =
            |mark: Text, notice: Text| Notice { mark: self.say(&mark), notice: self.say(&notice) };
        let draft = if is_interim {
            Some(notice(
                text!("INTERIM"),
                text!("The work is not finished. This report is not for signing."),
            ))
        } else {
            self.authoriser()
                .is_none()
                .then(|| notice(text!("DRAFT"), text!("Nobody is named to authorise this report.")))
        };
        let number = printable(&self.number(&self.edition.number, job.report_number.as_ref()));
        let page_words = self.say(&text!("Page {page} of {pages}", page = '\n', pages = '\n'));
        Document {
            lang: self.edition.lang,
            title: self.say(&if is_interim { text!("{title} (interim)", title) } else { title }),
            lab: printable(lab.name.as_deref().unwrap_or_default()),
            logo: lab.logo.clone(),
            number_label: self.say(&text!("Report number")),
            simulated: record.simulated.then(|| notice(
                text!("SIMULATED"),
                text!("These results come from a simulator. They say nothing about any real tag or reader."),
            )),
            draft,
            cover: self.labelled(&self.cover()),
            statements: self.statements(),
            page_words: page_words.split('\n').map(str::to_owned).collect(),
            end: self.say(&text!("End of report {number}", number = &number)),
            number,
            blocks: self.blocks,
        }
    }

    fn cover(&self) -> Vec<Fact> {
        let (record, job) = (self.view.record, &self.view.record.particulars);
        let customer = (text!("Customer"), Cell::stated(job.customer.as_ref()));
        if self.is_of_the_lots_reader() {
            return vec![(text!("Items"), self.readers()), customer];
        }
        let mut cover = vec![(text!("Items"), Cell::stated(job.item.as_ref()))];
        cover.extend(record.lot_id().map(|id| (text!("Lot number"), Cell::words(id))));
        cover.extend([
            customer,
            (text!("Maker"), Cell::optional(job.maker.as_ref())),
            (text!("Category"), Cell::optional(job.category.as_ref())),
        ]);
        cover
    }

    /// What the results cover is on the first page too, where a lab's own statements cannot remove it.
    fn statements(&self) -> Statements {
        let lab = self.lab();
        let in_chinese = lab.statements_zh.as_ref().filter(|_| self.edition.lang == Lang::Zh);
        let usual = || {
            vec![
                text!(
                    "This report is void without the laboratory's seal and the three signatures."
                ),
                text!("This report is void if it has been altered."),
                text!(
                    "This report may not be copied, other than in full, without the laboratory's written approval."
                ),
                text!(
                    "Objections must reach the laboratory within 15 days of receiving this report."
                ),
                self.scope(),
                text!("This report claims no accreditation unless it bears the mark of one."),
            ]
        };
        let own = in_chinese.or(lab.statements.as_ref());
        let items = own.map_or_else(usual, |own| own.iter().map(Text::verbatim).collect());
        Statements {
            title: self.say(&text!("Statements")),
            items: items.iter().map(|item| self.say(item)).collect(),
            contacts: self.labelled(&[
                (text!("Laboratory"), Cell::stated(lab.name.as_ref())),
                (text!("Address"), Cell::stated(lab.address.as_ref())),
                (text!("Contact details"), Cell::optional(lab.contact.as_ref())),
            ]),
        }
    }
}
