//! What is wrong with a tag's data, and where.

use std::ops::Range;

use serde::{Deserialize, Serialize};

use crate::base::hex;
use crate::base::text::{Text, text};

/// How much a finding weighs.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Severity {
    /// The tag does not conform.
    Error,
    /// Worth a look, but the tag conforms.
    Warning,
}

/// One departure from a standard.
#[derive(Debug, Clone, PartialEq, Eq, Serialize)]
pub struct Finding {
    pub severity: Severity,
    /// A stable name to count by, such as `bad-date`.
    pub kind: &'static str,
    /// The standard and its clause, such as `DB31/T365.1 7.3.1`.
    pub clause: String,
    /// The ruling applied, where the standard alone does not settle the matter.
    pub ruling: Option<&'static str>,
    /// Offsets into the memory, from 0.
    pub bytes: Option<Range<usize>>,
    /// For people, and so counts bytes from 1.
    pub message: Text,
}

impl Finding {
    /// The kind of a finding that more memory might have removed.
    pub const SHORT_MEMORY: &'static str = "short-memory";
    /// The kind of the one finding on memory that holds no cylinder data.
    pub const NO_DATA: &'static str = "no-data";

    pub(crate) fn is_error(&self) -> bool {
        self.severity == Severity::Error
    }
}

pub(super) const DB31: &str = "DB31/T365.1";
pub(super) const ISO: &str = "ISO 21007-2";

/// A finding that does not yet know its clause and its bytes. Every field of every tag is asked for
/// one, so it is boxed, and having none costs nothing.
pub(super) struct Flaw(Box<Unplaced>);

struct Unplaced {
    severity: Severity,
    kind: &'static str,
    ruling: Option<&'static str>,
    problem: Text,
}

impl Flaw {
    pub fn error(kind: &'static str, problem: Text) -> Self {
        Self(Box::new(Unplaced { severity: Severity::Error, kind, ruling: None, problem }))
    }

    pub fn warning(kind: &'static str, problem: Text) -> Self {
        Self(Box::new(Unplaced { severity: Severity::Warning, kind, ruling: None, problem }))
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
    pub fn by(mut self, ruling: &'static str) -> Self {
        self.0.ruling = Some(ruling);
        self
    }

    /// The finding, for a flaw that lies in no particular bytes.
    pub fn under(self, standard: &str, clause: &str) -> Finding {
        let Unplaced { severity, kind, ruling, problem: message } = *self.0;
        let clause = format!("{standard} {clause}");
        Finding { severity, kind, clause, ruling, bytes: None, message }
    }
}

/// Collects the findings on one memory under one standard.
pub(super) struct Judge<'a> {
    standard: &'static str,
    pub memory: &'a [u8],
    pub findings: Vec<Finding>,
}

impl<'a> Judge<'a> {
    pub fn new(standard: &'static str, memory: &'a [u8]) -> Self {
        Self { standard, memory, findings: Vec::new() }
    }

    /// Reports a flaw of the tag as a whole.
    pub fn report(&mut self, clause: &str, flaw: Flaw) {
        self.findings.push(flaw.under(self.standard, clause));
    }

    /// Reports a flaw of the part called `name`, quoting its bytes.
    pub fn report_at(&mut self, clause: &str, name: &str, bytes: Range<usize>, flaw: Flaw) {
        let finding = flaw.under(self.standard, clause);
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

fn quote(bytes: &[u8]) -> String {
    const LONGEST: usize = 16;
    if bytes.len() > LONGEST {
        format!("{} …", hex::spaced(&bytes[..LONGEST]))
    } else {
        hex::spaced(bytes)
    }
}
