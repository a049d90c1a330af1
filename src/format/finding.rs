//! A finding says what is wrong with a tag's data, and where.

use std::collections::BTreeMap;
use std::ops::Range;

use serde::{Deserialize, Serialize};

use crate::base::hex;
use crate::base::text::{Text, text};

/// How serious a [`Finding`] is.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Severity {
    /// The tag does not conform.
    Error,
    /// The data is unusual and should be reviewed, but the tag conforms.
    Warning,
}

/// One error or warning about a tag's data, with the clause of the standard that it concerns.
///
/// [`Decoded::findings`](super::Decoded::findings) returns the findings for a tag. In a program, match on
/// [`kind`](Self::kind) and not on the message.
#[derive(Debug, Clone, PartialEq, Eq, Serialize)]
pub struct Finding {
    /// Whether the finding is an error or a warning.
    pub severity: Severity,
    /// A stable code for the type of problem, such as `bad-date`. `docs/formats.md` in the repository lists
    /// the codes.
    pub kind: &'static str,
    /// The standard and its clause, such as `DB31/T365.1 7.3.1`.
    pub clause: String,
    /// The id of the ruling that was applied, such as `D3`, if the standard alone does not decide the case.
    pub ruling: Option<&'static str>,
    /// The offsets of the bytes concerned, counted from 0, or `None` if the finding is about the whole tag.
    pub bytes: Option<Range<usize>>,
    /// The description for users. It counts bytes from 1, as the tables of DB31/T365.1 do.
    pub message: Text,
}

impl Finding {
    /// The [`kind`](Self::kind) of a finding that the memory is too short.
    ///
    /// If only a part of the tag was read, reading all of it may remove the finding.
    pub const SHORT_MEMORY: &'static str = "short-memory";
    /// The [`kind`](Self::kind) of the only finding for memory that holds no cylinder data.
    pub const NO_DATA: &'static str = "no-data";

    pub(crate) fn is_error(&self) -> bool {
        self.severity == Severity::Error
    }
}

pub(super) const DB31: &str = "DB31/T365.1";
pub(super) const ISO: &str = "ISO 21007-2";

/// A finding that has no clause and no byte range yet.
///
/// Every field of every tag is checked for a flaw. The details are boxed, so that returning `None` is
/// cheap.
pub(super) struct Flaw(Box<FlawDetails>);

struct FlawDetails {
    severity: Severity,
    kind: &'static str,
    ruling: Option<&'static str>,
    problem: Text,
}

impl Flaw {
    pub fn error(kind: &'static str, problem: Text) -> Self {
        Self(Box::new(FlawDetails { severity: Severity::Error, kind, ruling: None, problem }))
    }

    pub fn warning(kind: &'static str, problem: Text) -> Self {
        Self(Box::new(FlawDetails { severity: Severity::Warning, kind, ruling: None, problem }))
    }

    pub fn is_error(&self) -> bool {
        self.0.severity == Severity::Error
    }

    pub fn problem(self) -> Text {
        self.0.problem
    }

    pub fn short_memory(has: usize, needs: usize) -> Self {
        let problem = text!("the memory has {has} bytes, and the format needs {needs}", has, needs);
        Self::error(Finding::SHORT_MEMORY, problem)
    }

    /// Names the ruling that makes this a flaw.
    pub fn with_ruling(mut self, ruling: &'static str) -> Self {
        self.0.ruling = Some(ruling);
        self
    }

    /// Turns the flaw into a finding under this clause, with no byte range.
    pub fn into_finding(self, standard: &str, clause: &str) -> Finding {
        let FlawDetails { severity, kind, ruling, problem: message } = *self.0;
        let clause = format!("{standard} {clause}");
        Finding { severity, kind, clause, ruling, bytes: None, message }
    }
}

/// Collects the findings for one memory under one standard.
pub(super) struct FindingCollector<'a> {
    standard: &'static str,
    pub memory: &'a [u8],
    pub findings: Vec<Finding>,
    pub part_names: PartNames,
}

/// The English name of the field or element that a finding is about, by the index of the finding.
pub(super) type PartNames = BTreeMap<usize, String>;

impl<'a> FindingCollector<'a> {
    pub fn new(standard: &'static str, memory: &'a [u8]) -> Self {
        Self { standard, memory, findings: Vec::new(), part_names: PartNames::new() }
    }

    /// Reports a flaw of the tag as a whole.
    pub fn report(&mut self, clause: &str, flaw: Flaw) {
        self.findings.push(flaw.into_finding(self.standard, clause));
    }

    /// Reports a flaw of the part called `name`, quoting its bytes.
    pub fn report_at(&mut self, clause: &str, name: &str, bytes: Range<usize>, flaw: Flaw) {
        let finding = flaw.into_finding(self.standard, clause);
        self.part_names.insert(self.findings.len(), name.to_owned());
        let (name, problem) = (Text::label(name), finding.message);
        let (first, last, hex) = (bytes.start + 1, bytes.end, quote(&self.memory[bytes.clone()]));
        let message = if bytes.is_empty() {
            text!("{name}, after byte {last}: {problem}", name, last, problem)
        } else if first == last {
            text!("{name}, byte {first} ({hex}): {problem}", name, first, hex, problem)
        } else {
            text!(
                "{name}, bytes {first}-{last} ({hex}): {problem}",
                name,
                first,
                last,
                hex,
                problem
            )
        };
        self.findings.push(Finding { bytes: Some(bytes), message, ..finding });
    }
}

pub(super) fn quote(bytes: &[u8]) -> String {
    const LONGEST: usize = 16;
    if bytes.len() > LONGEST {
        format!("{} …", hex::spaced(&bytes[..LONGEST]))
    } else {
        hex::spaced(bytes)
    }
}
