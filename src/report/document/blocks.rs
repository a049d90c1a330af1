//! This module defines a report in one language as a list of blocks. The HTML and PDF templates in
//! `reports/templates/` read these fields by name, and lay them out in the same way.

use serde::Serialize;

use crate::base::outcome::Verdict;
use crate::base::text::{Lang, Text, text};

/// A finished report in one language.
#[derive(Debug, Serialize)]
pub struct Document {
    pub(super) lang: Lang,
    pub(super) title: String,
    pub(super) lab: String,
    /// The lab's logo, as a `data:` URL.
    pub logo: Option<String>,
    pub(super) number_label: String,
    pub(super) number: String,
    /// The notice that the results come from a simulator.
    pub(super) simulated: Option<Notice>,
    /// The notice that says why the report cannot be signed yet, or that it stays with the lab.
    pub(super) draft: Option<Notice>,
    /// The labels and values on the cover page. If there are none, there is no cover and no page of
    /// statements.
    pub(super) cover: Vec<(String, PrintedCell)>,
    pub(super) statements: Statements,
    /// The blocks that fill the first page. If they need more room, `blocks` follow them without a break.
    pub(super) first_page: Vec<Block>,
    pub(super) blocks: Vec<Block>,
    /// The three pieces of text before, between and after the page number and the number of pages.
    pub(super) page_label_parts: Vec<String>,
    /// The last line, which marks the end of the report.
    pub(super) end: String,
}

/// A warning about the whole report.
#[derive(Debug, Serialize)]
pub(super) struct Notice {
    /// The word that is printed on every page, such as "DRAFT".
    pub mark: String,
    /// The sentence that explains the mark, on the cover and on the first page.
    pub notice: String,
}

/// The page with the lab's legal statements and its contact details.
#[derive(Debug, Serialize)]
pub(super) struct Statements {
    pub title: String,
    pub items: Vec<String>,
    pub contacts: Vec<(String, PrintedCell)>,
}

/// One part of the body of a report.
#[derive(Debug, Serialize)]
#[serde(tag = "kind", rename_all = "lowercase")]
pub(super) enum Block {
    Conclusion {
        label: String,
        verdict: Verdict,
        word: String,
        text: String,
    },
    /// The role and name of each person who signs, and space for the lab's seal.
    Signatures {
        signers: Vec<(String, String)>,
        seal: String,
        date: String,
    },
    Section {
        text: String,
    },
    Subsection {
        text: String,
    },
    /// A paragraph. With `keep_with_next`, it stays on the same page as the table or chart after it.
    Paragraph {
        text: String,
        keep_with_next: bool,
    },
    Footnote {
        text: String,
    },
    List {
        items: Vec<String>,
    },
    /// A list in smaller type.
    Remarks {
        items: Vec<String>,
    },
    /// Rows of one or two labelled values. A row with one value takes the whole width.
    Facts {
        rows: Vec<Vec<(String, PrintedCell)>>,
    },
    Table {
        columns: Vec<Column>,
        rows: Vec<Vec<PrintedCell>>,
    },
    Chart {
        svg: String,
        text: String,
    },
}

#[derive(Debug, Serialize)]
pub(super) struct Column {
    pub text: String,
    /// The column's width, as a percentage of the table's width.
    pub percent: f64,
    /// Whether the column holds numbers. Its heading is then aligned to the right.
    pub numeric: bool,
}

/// A table cell in the document's language.
#[derive(Debug, Serialize)]
pub(super) struct PrintedCell {
    pub text: String,
    /// The name of the cell's style, which both templates must know.
    pub style: &'static str,
}

/// A table cell, before its language is chosen.
#[derive(Debug, Clone)]
pub(super) struct Cell {
    pub text: Text,
    pub style: &'static str,
}

impl Cell {
    pub fn plain(text: Text) -> Self {
        Self { text, style: "plain" }
    }

    /// Makes a cell whose text is not translated.
    pub fn verbatim(value: impl std::fmt::Display) -> Self {
        Self::plain(Text::verbatim(value))
    }

    pub fn number(value: impl std::fmt::Display) -> Self {
        Self { text: Text::verbatim(value), style: "number" }
    }

    /// Makes a cell in a fixed-width font, for ids and bytes.
    pub fn code(text: Text) -> Self {
        Self { text, style: "code" }
    }

    /// Makes a cell for a value that a report must have. If the lab did not give the value, the cell says
    /// "missing". A value is never invented.
    pub fn or_missing(value: Option<impl std::fmt::Display>) -> Self {
        let given = value.map(|value| value.to_string()).filter(|given| !given.trim().is_empty());
        given.map_or_else(Self::missing, Self::verbatim)
    }

    pub fn missing() -> Self {
        Self { text: text!("missing"), style: "missing" }
    }

    /// Makes a cell for an optional value. If there is no value, the cell shows a dash.
    pub fn or_dash(value: Option<impl std::fmt::Display>) -> Self {
        value.map_or_else(Self::dash, Self::verbatim)
    }

    pub fn dash() -> Self {
        Self::plain(text!("–"))
    }

    pub fn verdict(verdict: Verdict) -> Self {
        Self::styled_as(verdict.word(), verdict)
    }

    /// Makes a cell with any text, in the style of a verdict.
    pub fn styled_as(text: Text, verdict: Verdict) -> Self {
        let style = match verdict {
            Verdict::Skipped => "skipped",
            Verdict::Pass => "pass",
            Verdict::Inconclusive => "inconclusive",
            Verdict::Fail => "fail",
        };
        Self { text, style }
    }
}
