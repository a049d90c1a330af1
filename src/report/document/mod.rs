//! This module decides what a report says. Each submodule adds one part of the report to a
//! [`DocumentWriter`], and the result is a [`Document`] that can be rendered as HTML or PDF.

mod amendments;
mod blocks;
mod charts;
mod checks;
mod classes;
mod climate;
mod columns;
mod conclusion;
mod contents;
mod coverage;
mod equipment;
mod every_tag;
mod exposures;
mod failures;
mod first_page;
mod frame;
mod internal;
mod items;
mod long_lists;
mod lot;
mod original;
mod reissue;
mod rulings;
mod sampling;
mod sheet;
mod uncertainty;

pub use self::blocks::Document;
pub use self::original::build_original_record;
pub use self::sheet::Sheet;

use self::blocks::{Block, Cell, PrintedCell};
use super::chart::Chart;
use super::{Edition, RunView};
use crate::base::text::{Phrase, Text, printable, text};

/// A label and its value.
type Fact = (Text, Cell);

/// Returns the run's documents, each with its file name without the extension. An inspection that also
/// tested its reader has a second document, about the reader.
pub fn build_documents(view: &RunView<'_>, edition: &Edition) -> Vec<(&'static str, Document)> {
    let writer = |suffix| DocumentWriter::new(view, edition, suffix);
    let Some(inspection) = &view.inspection else {
        return vec![("report", writer("").checks_report())];
    };
    let mut documents = vec![("report", writer("").lot_report(inspection))];
    if (0..view.record.rigs.len()).any(|bench| view.reader_verdict(bench).is_some()) {
        documents.push(("reader-report", writer("-R").checks_report()));
    }
    documents
}

/// Describes a range of days or values, such as "29 to 42". If both ends are equal, it gives only one.
fn describe_range<T: PartialEq + Phrase>(from: T, to: T) -> Text {
    if from == to { Text::from_phrase(from) } else { text!("{from} to {to}", from, to) }
}

/// Collects the blocks of one document, in the language of the edition.
struct DocumentWriter<'a> {
    view: &'a RunView<'a>,
    edition: &'a Edition,
    /// The text after the report number. It is "-R" for the reader report of an inspection, and otherwise
    /// empty.
    suffix: &'static str,
    first_page: Vec<Block>,
    blocks: Vec<Block>,
    /// The lists that are too long for the body. They become the first annex.
    long_lists: Vec<Block>,
    annex_count: u8,
}

impl<'a> DocumentWriter<'a> {
    fn new(view: &'a RunView<'a>, edition: &'a Edition, suffix: &'static str) -> Self {
        let [first_page, blocks, long_lists] = Default::default();
        Self { view, edition, suffix, first_page, blocks, long_lists, annex_count: 0 }
    }

    /// Returns whether this is an inspection's second document, which is about the lab's reader.
    fn is_reader_report_of_inspection(&self) -> bool {
        !self.suffix.is_empty()
    }

    /// Returns whether this is the report on a lot, and not on a reader or a plain run.
    fn is_lot_report(&self) -> bool {
        self.view.inspection.is_some() && !self.is_reader_report_of_inspection()
    }

    /// Returns the text in the document's language, with control characters escaped.
    fn localize(&self, text: &Text) -> String {
        printable(text.get(self.edition.lang))
    }

    fn localize_cell(&self, Cell { text, style }: &Cell) -> PrintedCell {
        PrintedCell { text: self.localize(text), style }
    }

    fn localize_facts(&self, facts: &[Fact]) -> Vec<(String, PrintedCell)> {
        facts
            .iter()
            .map(|(label, value)| (self.localize(label), self.localize_cell(value)))
            .collect()
    }

    fn section(&mut self, title: Text) {
        self.blocks.push(Block::Section { text: self.localize(&title) });
    }

    /// Makes the blocks so far the first page. What follows begins on the next page.
    fn end_first_page(&mut self) {
        self.first_page = std::mem::take(&mut self.blocks);
    }

    /// Calls `write`, and puts a heading before its blocks if it added any. Returns whether it added any.
    fn section_unless_empty(&mut self, title: Text, write: impl FnOnce(&mut Self)) -> bool {
        let start = self.blocks.len();
        write(self);
        let has_content = self.blocks.len() > start;
        if has_content {
            self.blocks.insert(start, Block::Section { text: self.localize(&title) });
        }
        has_content
    }

    /// Adds an annex with the next letter, unless `write` adds nothing.
    fn annex(&mut self, title: Text, write: impl FnOnce(&mut Self)) {
        let title =
            text!("Annex {letter}: {title}", letter = char::from(b'A' + self.annex_count), title);
        self.annex_count += u8::from(self.section_unless_empty(title, write));
    }

    fn subsection(&mut self, title: Text) {
        self.blocks.push(Block::Subsection { text: self.localize(&title) });
    }

    fn paragraph(&mut self, text: Text) {
        self.blocks.push(Block::Paragraph { text: self.localize(&text), keep_with_next: false });
    }

    /// Adds a paragraph that stays on the same page as the table or chart after it.
    fn lead_in(&mut self, text: Text) {
        self.blocks.push(Block::Paragraph { text: self.localize(&text), keep_with_next: true });
    }

    /// Adds sentences in smaller type, each on its own line.
    fn remarks(&mut self, items: impl IntoIterator<Item = Text>) {
        let items: Vec<String> = items.into_iter().map(|item| self.localize(&item)).collect();
        if !items.is_empty() {
            self.blocks.push(Block::Remarks { items });
        }
    }

    fn footnote(&mut self, text: Text) {
        self.blocks.push(Block::Footnote { text: self.localize(&text) });
    }

    fn list(&mut self, items: impl IntoIterator<Item = Text>) {
        self.blocks.push(Block::List {
            items: items.into_iter().map(|item| self.localize(&item)).collect(),
        });
    }

    /// Adds a table of facts. Each row has two `short` facts, and each `long` fact has its own row below
    /// them.
    fn facts(&mut self, short: &[Fact], long: &[Fact]) {
        let rows =
            short.chunks(2).chain(long.chunks(1)).map(|row| self.localize_facts(row)).collect();
        self.blocks.push(Block::Facts { rows });
    }

    /// Adds a table, unless it has no rows. Each column is given as its heading and its relative width.
    fn table(&mut self, columns: &[(Text, u32)], rows: impl IntoIterator<Item = Vec<Cell>>) {
        let rows: Vec<Vec<PrintedCell>> = rows
            .into_iter()
            .map(|row| row.iter().map(|cell| self.localize_cell(cell)).collect())
            .collect();
        if !rows.is_empty() {
            let headings = columns.iter().map(|(heading, share)| (self.localize(heading), *share));
            let columns = columns::lay_out(headings.collect(), &rows);
            self.blocks.push(Block::Table { columns, rows });
        }
    }

    fn chart(&mut self, chart: &Chart, caption: Text) {
        self.blocks.push(Block::Chart {
            svg: chart.svg(self.edition.lang),
            text: self.localize(&caption),
        });
    }
}
