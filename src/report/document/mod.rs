//! What a report says. Each file adds a part of it to a [`Writer`].

mod amendments;
mod blocks;
mod charts;
mod checks;
mod climate;
mod coverage;
mod equipment;
mod every_tag;
mod exposures;
mod first_page;
mod frame;
mod items;
mod lot;
mod reissue;
mod rulings;
mod sampling;

pub use self::blocks::Document;

use self::blocks::{Block, Cell, Column, Shown};
use super::chart::Chart;
use super::{Edition, View};
use crate::base::text::{Phrase, Text, printable, text};

/// A label and its value.
type Fact = (Text, Cell);

/// The run's documents, each with the stem of its file name.
pub fn all(view: &View<'_>, edition: &Edition) -> Vec<(&'static str, Document)> {
    let writer = |suffix| Writer { view, edition, suffix, blocks: Vec::new(), annexes: 0 };
    let Some(inspection) = &view.inspection else {
        return vec![("report", writer("").checks_report())];
    };
    let mut documents = vec![("report", writer("").lot_report(inspection))];
    if (0..view.record.rigs.len()).any(|bench| view.reader_verdict(bench).is_some()) {
        documents.push(("reader-report", writer("-R").checks_report()));
    }
    documents
}

/// Of days or of values. One that has no width is given once.
fn span<T: PartialEq + Phrase>(from: T, to: T) -> Text {
    if from == to { Text::from_phrase(from) } else { text!("{from} to {to}", from, to) }
}

struct Writer<'a> {
    view: &'a View<'a>,
    edition: &'a Edition,
    /// After the number, for a second document of one issue.
    suffix: &'static str,
    blocks: Vec<Block>,
    annexes: u8,
}

impl Writer<'_> {
    /// Whether the document is the second of an inspection, on the lab's reader.
    fn is_of_the_lots_reader(&self) -> bool {
        !self.suffix.is_empty()
    }

    /// Whether it is the lot's own, and not that of its reader or of a plain run.
    fn is_of_a_lot(&self) -> bool {
        self.view.inspection.is_some() && !self.is_of_the_lots_reader()
    }

    fn say(&self, text: &Text) -> String {
        printable(text.get(self.edition.lang))
    }

    fn show(&self, Cell(text, style): &Cell) -> Shown {
        Shown { text: self.say(text), style }
    }

    fn labelled(&self, facts: &[Fact]) -> Vec<(String, Shown)> {
        facts.iter().map(|(label, value)| (self.say(label), self.show(value))).collect()
    }

    fn section(&mut self, title: Text) {
        self.blocks.push(Block::Section { text: self.say(&title), new_page: false });
    }

    fn section_on_new_page(&mut self, title: Text) {
        self.blocks.push(Block::Section { text: self.say(&title), new_page: true });
    }

    /// The heading is written only if `write` finds something to put under it. Says whether it did.
    fn section_if_any(
        &mut self,
        title: Text,
        new_page: bool,
        write: impl FnOnce(&mut Self),
    ) -> bool {
        let start = self.blocks.len();
        write(self);
        let has_any = self.blocks.len() > start;
        if has_any {
            self.blocks.insert(start, Block::Section { text: self.say(&title), new_page });
        }
        has_any
    }

    fn annex(&mut self, title: Text, write: impl FnOnce(&mut Self)) {
        let title =
            text!("Annex {letter}: {title}", letter = char::from(b'A' + self.annexes), title);
        self.annexes += u8::from(self.section_if_any(title, self.annexes == 0, write));
    }

    fn subsection(&mut self, title: Text) {
        self.blocks.push(Block::Subsection { text: self.say(&title) });
    }

    fn paragraph(&mut self, text: Text) {
        self.blocks.push(Block::Paragraph { text: self.say(&text), leads: false });
    }

    fn lead_in(&mut self, text: Text) {
        self.blocks.push(Block::Paragraph { text: self.say(&text), leads: true });
    }

    fn footnote(&mut self, text: Text) {
        self.blocks.push(Block::Footnote { text: self.say(&text) });
    }

    fn list(&mut self, items: impl IntoIterator<Item = Text>) {
        self.blocks
            .push(Block::List { items: items.into_iter().map(|item| self.say(&item)).collect() });
    }

    /// `short` facts stand two to a row, and `long` ones below them.
    fn facts(&mut self, short: &[Fact], long: &[Fact]) {
        let rows = short.chunks(2).chain(long.chunks(1)).map(|row| self.labelled(row)).collect();
        self.blocks.push(Block::Facts { rows });
    }

    /// Each column has a heading and its share of the width.
    fn table(&mut self, columns: &[(Text, u32)], rows: impl IntoIterator<Item = Vec<Cell>>) {
        let rows: Vec<Vec<Shown>> =
            rows.into_iter().map(|row| row.iter().map(|cell| self.show(cell)).collect()).collect();
        let total: u32 = columns.iter().map(|&(_, share)| share).sum();
        let column = |(index, (heading, share)): (usize, &(Text, u32))| Column {
            text: self.say(heading),
            percent: f64::from(share * 1000 / total) / 10.0,
            numeric: rows.iter().any(|row| row[index].style == "number"),
        };
        self.blocks
            .push(Block::Table { columns: columns.iter().enumerate().map(column).collect(), rows });
    }

    fn chart(&mut self, chart: &Chart, caption: Text) {
        self.blocks
            .push(Block::Chart { svg: chart.svg(self.edition.lang), text: self.say(&caption) });
    }
}
