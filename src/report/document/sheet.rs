//! This module writes a document that belongs to no run, such as the record of the software's validation. It
//! has the blocks and the template of a report, without a cover.

use super::blocks::{Block, Cell, Document, Notice, PrintedCell, Statements};
use super::columns;
use crate::base::clock::clock_time;
use crate::base::error::Result;
use crate::base::outcome::Verdict;
use crate::base::text::{Lang, Text, printable, text};
use crate::report::chart::Chart;
use crate::report::html;

/// Collects the blocks of such a document, in one language.
pub struct Sheet {
    lang: Lang,
    blocks: Vec<Block>,
}

impl Sheet {
    pub fn new(lang: Lang) -> Self {
        Self { lang, blocks: Vec::new() }
    }

    fn localize(&self, text: &Text) -> String {
        printable(text.get(self.lang))
    }

    fn cell(&self, Cell { text, style }: Cell) -> PrintedCell {
        PrintedCell { text: self.localize(&text), style }
    }

    pub fn conclusion(&mut self, verdict: Verdict, word: Text, sentence: Text) {
        let [label, word, text] =
            [text!("Conclusion"), word, sentence].map(|text| self.localize(&text));
        self.blocks.push(Block::Conclusion { label, verdict, word, text });
    }

    pub fn section(&mut self, title: Text) {
        self.blocks.push(Block::Section { text: self.localize(&title) });
    }

    pub fn paragraph(&mut self, text: Text) {
        self.blocks.push(Block::Paragraph { text: self.localize(&text), keep_with_next: true });
    }

    pub fn list(&mut self, items: impl IntoIterator<Item = Text>) {
        let items = items.into_iter().map(|item| self.localize(&item)).collect();
        self.blocks.push(Block::List { items });
    }

    /// Adds a table with one label and one value in each row.
    pub fn facts(&mut self, facts: impl IntoIterator<Item = (Text, Text)>) {
        let row = |(label, value)| vec![(self.localize(&label), self.cell(Cell::plain(value)))];
        let rows = facts.into_iter().map(row).collect();
        self.blocks.push(Block::Facts { rows });
    }

    /// Adds a table, unless it has no rows. Each column is a heading and a relative width. A row's verdict
    /// gives the style of its last cell.
    pub fn table(
        &mut self,
        columns: impl IntoIterator<Item = (Text, u32)>,
        rows: impl IntoIterator<Item = (Vec<Text>, Verdict)>,
    ) {
        let row = |(mut texts, verdict): (Vec<Text>, Verdict)| {
            let last = texts.pop().map(|text| Cell::styled_as(text, verdict));
            texts.into_iter().map(Cell::plain).chain(last).map(|cell| self.cell(cell)).collect()
        };
        let rows: Vec<Vec<PrintedCell>> = rows.into_iter().map(row).collect();
        if !rows.is_empty() {
            let headings = columns.into_iter().map(|(text, width)| (self.localize(&text), width));
            let columns = columns::lay_out(headings.collect(), &rows);
            self.blocks.push(Block::Table { columns, rows });
        }
    }

    pub fn chart(&mut self, chart: &Chart, caption: Text) {
        self.blocks.push(Block::Chart { svg: chart.svg(self.lang), text: self.localize(&caption) });
    }

    /// Adds a line to sign for each role.
    pub fn signatures(&mut self, roles: impl IntoIterator<Item = Text>) {
        let signers = roles.into_iter().map(|role| (self.localize(&role), String::new())).collect();
        self.blocks.push(Block::Signatures { signers, seal: String::new(), date: String::new() });
    }

    /// Returns the document as one HTML page, dated now. `simulated` explains the mark SIMULATED, which is
    /// then on every page.
    pub fn into_html(self, title: Text, simulated: Option<Text>) -> Result<String> {
        let (now, zone) = (jiff::Timestamp::now(), jiff::tz::TimeZone::system());
        // Line breaks mark the places where the template inserts the two numbers.
        let page_label = self.localize(&text!("Page {page} of {pages}", page = '\n', pages = '\n'));
        let notice = |text| Notice {
            mark: self.localize(&text!("SIMULATED")),
            notice: self.localize(&text),
        };
        html::render(&Document {
            lang: self.lang,
            title: self.localize(&title),
            lab: String::new(),
            logo: None,
            number_label: self.localize(&text!("Record printed")),
            number: format!("{} UTC{}", clock_time(now, &zone), zone.to_offset(now)),
            simulated: simulated.map(notice),
            draft: None,
            cover: Vec::new(),
            statements: Statements {
                title: String::new(),
                items: Vec::new(),
                contacts: Vec::new(),
            },
            first_page: Vec::new(),
            page_label_parts: page_label.split('\n').map(str::to_owned).collect(),
            end: self.localize(&text!("End of the record")),
            blocks: self.blocks,
        })
    }
}
