//! A report in one language, as blocks that HTML and PDF lay out alike.

use serde::Serialize;

use crate::base::outcome::Verdict;
use crate::base::text::{Lang, Text, text};

#[derive(Debug, Serialize)]
pub struct Document {
    pub(super) lang: Lang,
    pub(super) title: String,
    pub(super) lab: String,
    /// A `data:` URL.
    pub logo: Option<String>,
    pub(super) number_label: String,
    pub(super) number: String,
    pub(super) simulated: Option<Notice>,
    /// Why it cannot be signed yet.
    pub(super) draft: Option<Notice>,
    pub(super) cover: Vec<(String, Shown)>,
    pub(super) statements: Statements,
    pub(super) blocks: Vec<Block>,
    /// The words before, between and after a page's number and the count of pages.
    pub(super) page_words: Vec<String>,
    pub(super) end: String,
}

/// A word for every page, and a sentence for the cover.
#[derive(Debug, Serialize)]
pub(super) struct Notice {
    pub mark: String,
    pub notice: String,
}

#[derive(Debug, Serialize)]
pub(super) struct Statements {
    pub title: String,
    pub items: Vec<String>,
    pub contacts: Vec<(String, Shown)>,
}

#[derive(Debug, Serialize)]
#[serde(tag = "kind", rename_all = "lowercase")]
pub(super) enum Block {
    Conclusion {
        label: String,
        verdict: Verdict,
        word: String,
        text: String,
        limits: Vec<String>,
    },
    /// Each signer's role and name, and room for the seal.
    Signatures {
        signers: Vec<(String, String)>,
        seal: String,
        date: String,
    },
    Section {
        text: String,
        new_page: bool,
    },
    Subsection {
        text: String,
    },
    /// One that `leads` stays on the page of the table or chart after it.
    Paragraph {
        text: String,
        leads: bool,
    },
    Footnote {
        text: String,
    },
    List {
        items: Vec<String>,
    },
    /// Rows of one or two labelled values. A row of one takes the whole width.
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
}

#[derive(Debug, Serialize)]
pub(super) struct Column {
    pub text: String,
    pub percent: f64,
    pub numeric: bool,
}

#[derive(Debug, Serialize)]
pub(super) struct Shown {
    pub text: String,
    pub style: &'static str,
}

/// A table's cell, before its language is chosen.
#[derive(Debug, Clone)]
pub(super) struct Cell(pub Text, pub &'static str);

impl Cell {
    pub fn plain(text: Text) -> Self {
        Self(text, "plain")
    }

    pub fn words(words: impl std::fmt::Display) -> Self {
        Self::plain(Text::verbatim(words))
    }

    pub fn number(value: impl std::fmt::Display) -> Self {
        Self(Text::verbatim(value), "number")
    }

    pub fn code(text: Text) -> Self {
        Self(text, "code")
    }

    /// What the lab left out shows as missing, and is never made up.
    pub fn stated(value: Option<impl std::fmt::Display>) -> Self {
        let words = value.map(|value| value.to_string()).filter(|words| !words.trim().is_empty());
        words.map_or_else(|| Self(text!("missing"), "missing"), Self::words)
    }

    /// For what a report need not have.
    pub fn optional(value: Option<impl std::fmt::Display>) -> Self {
        value.map_or_else(Self::nothing, Self::words)
    }

    pub fn nothing() -> Self {
        Self::plain(text!("–"))
    }

    pub fn verdict(verdict: Verdict) -> Self {
        Self::judged(verdict.word(), verdict)
    }

    pub fn judged(text: Text, verdict: Verdict) -> Self {
        let style = match verdict {
            Verdict::Skipped => "skipped",
            Verdict::Pass => "pass",
            Verdict::Inconclusive => "inconclusive",
            Verdict::Fail => "fail",
        };
        Self(text, style)
    }
}
