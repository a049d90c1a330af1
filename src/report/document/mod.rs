//! What a report says, in one language, as blocks that HTML and PDF lay out alike.

mod amendments;
mod appendix;
mod charts;
mod checks;
mod climate;
mod lot;
mod particulars;

use serde::Serialize;

use super::chart::Chart;
use super::conclusion::Conclusion;
use super::{Edition, View};
use crate::base::outcome::Verdict;
use crate::base::text::{Lang, Text, printable, text};

#[derive(Debug, Serialize)]
pub struct Document {
    pub lang: Lang,
    title: String,
    lab: String,
    number_label: String,
    number: String,
    simulated: Option<Simulated>,
    blocks: Vec<Block>,
    end: String,
}

#[derive(Debug, Serialize)]
struct Simulated {
    mark: String,
    notice: String,
}

#[derive(Debug, Serialize)]
#[serde(tag = "kind", rename_all = "lowercase")]
enum Block {
    Conclusion {
        verdict: Verdict,
        word: String,
        text: String,
    },
    Section {
        text: String,
        new_page: bool,
    },
    Subsection {
        text: String,
    },
    Paragraph {
        text: String,
    },
    List {
        items: Vec<String>,
    },
    /// Rows of one or two labelled values.
    Facts {
        rows: Vec<Vec<(String, Shown)>>,
    },
    Table {
        columns: Vec<Column>,
        rows: Vec<Vec<Shown>>,
    },
    Chart {
        svg: String,
        text: String,
    },
    Signatures {
        items: Vec<String>,
    },
}

#[derive(Debug, Serialize)]
struct Column {
    text: String,
    percent: f64,
    numeric: bool,
}

#[derive(Debug, Serialize)]
struct Shown {
    text: String,
    style: &'static str,
}

/// A table's cell, before its language is chosen.
#[derive(Debug, Clone)]
struct Cell(Text, &'static str);

impl Cell {
    fn plain(text: Text) -> Self {
        Self(text, "plain")
    }

    fn words(words: impl std::fmt::Display) -> Self {
        Self::plain(Text::verbatim(words))
    }

    fn number(value: impl std::fmt::Display) -> Self {
        Self(Text::verbatim(value), "number")
    }

    fn code(text: Text) -> Self {
        Self(text, "code")
    }

    /// What the lab left out shows as missing, and is never made up.
    fn stated(value: Option<impl std::fmt::Display>) -> Self {
        let words = value.map(|value| value.to_string()).filter(|words| !words.trim().is_empty());
        words.map_or_else(|| Self(text!("missing"), "missing"), Self::words)
    }

    fn verdict(verdict: Verdict) -> Self {
        Self::judged(verdict.word(), verdict)
    }

    fn judged(text: Text, verdict: Verdict) -> Self {
        let style = match verdict {
            Verdict::Skipped => "skipped",
            Verdict::Pass => "pass",
            Verdict::Inconclusive => "inconclusive",
            Verdict::Fail => "fail",
        };
        Self(text, style)
    }
}

/// The run's documents, each with the stem of its file name.
pub fn all(view: &View<'_>, edition: &Edition) -> Vec<(&'static str, Document)> {
    let writer = |number: String| Writer { view, edition, number, blocks: Vec::new() };
    if let Some(inspection) = &view.inspection {
        let mut documents = vec![("report", writer(edition.number.clone()).lot_report(inspection))];
        if (0..view.record.rigs.len()).any(|bench| view.reader_verdict(bench).is_some()) {
            documents
                .push(("reader-report", writer(format!("{}-R", edition.number)).checks_report()));
        }
        return documents;
    }
    vec![("report", writer(edition.number.clone()).checks_report())]
}

struct Writer<'a> {
    view: &'a View<'a>,
    edition: &'a Edition,
    number: String,
    blocks: Vec<Block>,
}

impl Writer<'_> {
    fn say(&self, text: &Text) -> String {
        printable(text.get(self.edition.lang))
    }

    fn show(&self, Cell(text, style): &Cell) -> Shown {
        Shown { text: self.say(text), style }
    }

    fn conclusion(&mut self, Conclusion { verdict, word, sentence }: Conclusion) {
        self.blocks.push(Block::Conclusion {
            verdict,
            word: self.say(&word),
            text: self.say(&sentence),
        });
    }

    fn section(&mut self, title: Text) {
        self.blocks.push(Block::Section { text: self.say(&title), new_page: false });
    }

    fn section_on_new_page(&mut self, title: Text) {
        self.blocks.push(Block::Section { text: self.say(&title), new_page: true });
    }

    fn subsection(&mut self, title: Text) {
        self.blocks.push(Block::Subsection { text: self.say(&title) });
    }

    fn paragraph(&mut self, text: Text) {
        self.blocks.push(Block::Paragraph { text: self.say(&text) });
    }

    fn list(&mut self, items: impl IntoIterator<Item = Text>) {
        self.blocks
            .push(Block::List { items: items.into_iter().map(|item| self.say(&item)).collect() });
    }

    fn facts(&mut self, across: usize, facts: &[(Text, Cell)]) {
        let row = |row: &[(Text, Cell)]| {
            row.iter().map(|(label, value)| (self.say(label), self.show(value))).collect()
        };
        self.blocks.push(Block::Facts { rows: facts.chunks(across).map(row).collect() });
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

    fn finish(self, title: Text, interim: bool) -> Document {
        let record = self.view.record;
        let title = if interim { text!("{title} (interim)", title) } else { title };
        let notice = text!(
            "These results come from a simulator. They say nothing about any real tag or reader."
        );
        Document {
            lang: self.edition.lang,
            title: self.say(&title),
            lab: printable(record.rigs[0].lab.name.as_deref().unwrap_or_default()),
            number_label: self.say(&text!("Report number")),
            simulated: record.simulated.then(|| Simulated {
                mark: self.say(&text!("SIMULATED")),
                notice: self.say(&notice),
            }),
            end: self.say(&text!("End of report {number}", number = &self.number)),
            number: self.number,
            blocks: self.blocks,
        }
    }
}
