//! This module holds the result of decoding. The findings are computed at once, and everything else on
//! demand.

use std::fmt::Debug;
use std::ops::Range;
use std::sync::Arc;

use serde_json::Value;

use super::finding::{DB31, FindingCollector, Flaw, ISO, PartNames};
use super::record::{ORIGINAL, Record};
use super::{EncodeError, Finding, Format, Grai, Options, Package};
use crate::base::hex;
use crate::base::text::{Text, text};

/// One line of the annotated dump.
#[derive(Debug, Clone, PartialEq, Eq)]
pub(crate) struct Annotation {
    /// The offsets of the field's bytes, from 0. The ranges overlap if two fields share a byte.
    pub bytes: Range<usize>,
    pub name: Text,
    pub value: String,
    pub meaning: Option<Text>,
}

/// The information that a format gives about a memory that it has decoded. [`Decoded`] documents most of
/// these methods.
pub(super) trait FormatContent: Debug + Send + Sync {
    fn format(&self) -> Option<Format>;
    fn name(&self) -> &str;
    fn record(&self, memory: &[u8]) -> Record;
    fn encode(&self, record: &Record) -> Result<Vec<u8>, EncodeError>;
    fn annotations(&self, memory: &[u8]) -> Vec<Annotation>;
    fn rulings(&self) -> Vec<&'static str>;
    /// Returns the numbers of the clauses that this memory was checked against.
    fn exercised(&self, memory: &[u8]) -> Vec<&'static str>;
    fn used_bytes(&self, memory: &[u8]) -> usize;
    fn cylinder_code(&self, memory: &[u8]) -> Option<String>;

    fn free_bytes(&self, memory: &[u8]) -> Vec<Range<usize>> {
        let after_the_data = self.used_bytes(memory)..memory.len();
        vec![after_the_data]
    }

    fn decoding_notes(&self) -> Vec<Text> {
        Vec::new()
    }

    fn un_number(&self, _memory: &[u8]) -> Option<u16> {
        None
    }

    fn signature<'a>(&self, _memory: &'a [u8]) -> Option<&'a [u8]> {
        None
    }

    fn uii(&self) -> Option<&Grai> {
        None
    }

    fn package(&self, _memory: &[u8]) -> Option<Package> {
        None
    }
}

/// The result of [`decode`](super::decode): the values in a tag's memory, and whether they conform.
///
/// Use [`conforms`](Self::conforms) for the verdict, [`findings`](Self::findings) for the reasons, and
/// [`record`](Self::record) for the values.
#[derive(Debug, Clone)]
pub struct Decoded {
    memory: Vec<u8>,
    content: Option<Arc<dyn FormatContent>>,
    findings: Vec<Finding>,
    part_names: PartNames,
}

impl Decoded {
    pub(super) fn new(content: impl FormatContent + 'static, collector: FindingCollector) -> Self {
        let FindingCollector { memory, findings, part_names, .. } = collector;
        Self { memory: memory.to_vec(), content: Some(Arc::new(content)), findings, part_names }
    }

    /// Returns the result for a memory that holds no cylinder data. If the options name no format, the
    /// finding cites both standards, because the tag meets neither.
    pub(super) fn no_data(memory: &[u8], options: &Options) -> Self {
        let flaw = Flaw::error(Finding::NO_DATA, text!("no cylinder data found"));
        let findings = vec![match options.format {
            _ if options.layout.is_some() => flaw.into_finding(ISO, "7.2.3"),
            Some(Format::Db31) => flaw.into_finding(DB31, "7.1"),
            Some(Format::Iso21007) => flaw.into_finding(ISO, "6.1"),
            Some(Format::Jimga) => flaw.into_finding(ISO, "E.2.2"),
            None => flaw.into_finding("ISO 21007-2 6.1,", "DB31/T365.1 7.1"),
        }];
        Self { memory: memory.to_vec(), content: None, findings, part_names: PartNames::new() }
    }

    /// Returns the built-in format that the memory was decoded as.
    ///
    /// Returns `None` if a [`Layout`](super::Layout) was used, or if no cylinder data was found.
    pub fn format(&self) -> Option<Format> {
        self.content.as_ref()?.format()
    }

    /// Returns the name of the built-in format or of the [`Layout`](super::Layout) that was used.
    ///
    /// Returns `None` if no cylinder data was found.
    pub fn format_name(&self) -> Option<&str> {
        Some(self.content.as_ref()?.name())
    }

    /// Returns `true` if no finding is an error. A tag that has only warnings conforms.
    pub fn conforms(&self) -> bool {
        !self.findings.iter().any(Finding::is_error)
    }

    /// Returns every error and warning that was found.
    pub fn findings(&self) -> &[Finding] {
        &self.findings
    }

    /// Returns the tag's values as a JSON object, or `null` if no cylinder data was found.
    ///
    /// Passing the object to [`encode`](super::encode), or to [`Layout::encode`](super::Layout::encode) for
    /// a layout, gives exactly the same memory back. If the values alone are not enough for that, the
    /// object also has the key `original`, which holds the memory in hexadecimal. `docs/formats.md` in the
    /// repository lists the keys of each format.
    pub fn record(&self) -> Value {
        let Some(content) = &self.content else { return Value::Null };
        let mut record = content.record(&self.memory);
        if content.encode(&record).as_ref() != Ok(&self.memory) {
            record.insert(ORIGINAL.to_owned(), hex::compact(&self.memory).into());
        }
        record.into()
    }

    /// Returns the lines of the annotated dump: each field with its bytes, in memory order.
    pub(crate) fn annotations(&self) -> Vec<Annotation> {
        self.content.iter().flat_map(|content| content.annotations(&self.memory)).collect()
    }

    /// Returns notes on how the tag was decoded: which permitted interpretation of the standard it follows,
    /// and whether its signature was verified.
    pub(crate) fn decoding_notes(&self) -> Vec<Text> {
        self.content.iter().flat_map(|content| content.decoding_notes()).collect()
    }

    /// Returns the sorted ids of the rulings that the verdict depends on.
    pub(crate) fn rulings(&self) -> Vec<&'static str> {
        let mut rulings: Vec<_> =
            self.content.iter().flat_map(|content| content.rulings()).collect();
        rulings.extend(self.findings.iter().filter_map(|finding| finding.ruling));
        rulings.sort_by_key(|id| (id.chars().next(), id.len(), *id));
        rulings.dedup();
        rulings
    }

    /// Returns the citations of the clauses that the memory was checked against. A clause about something
    /// that this tag does not hold is left out.
    pub(crate) fn exercised(&self) -> Vec<String> {
        let standard = if self.format() == Some(Format::Db31) { DB31 } else { ISO };
        let numbers = self.content.iter().flat_map(|content| content.exercised(&self.memory));
        numbers.map(|number| format!("{standard} {number}")).collect()
    }

    /// Returns the English name of the field or element that one of this tag's findings is about.
    pub(crate) fn part_named_by(&self, finding: &Finding) -> Option<&str> {
        let index = self.findings.iter().position(|own| own == finding)?;
        self.part_names.get(&index).map(String::as_str)
    }

    /// Returns the byte ranges that hold no data. The best range for a test to write in comes first. Some
    /// ranges may be empty.
    pub(crate) fn free_bytes(&self) -> Vec<Range<usize>> {
        if let Some(content) = &self.content {
            return content.free_bytes(&self.memory);
        }
        let after_the_data = self.used_bytes()..self.memory.len();
        vec![after_the_data]
    }

    /// Returns the offset at which the format's own data ends. It may be past the end of the memory.
    pub(crate) fn used_bytes(&self) -> usize {
        match (&self.content, self.memory.last()) {
            (Some(content), _) => content.used_bytes(&self.memory),
            (None, Some(blank @ (0x00 | 0xFF))) => {
                self.memory.iter().rposition(|byte| byte != blank).map_or(0, |last| last + 1)
            }
            (None, _) => self.memory.len(),
        }
    }

    /// Returns the code that identifies the cylinder, if the tag holds a valid one.
    pub(crate) fn cylinder_code(&self) -> Option<String> {
        self.content.as_ref()?.cylinder_code(&self.memory)
    }

    /// Returns the signature of a DB31 tag, unless it is blank.
    pub(crate) fn signature(&self) -> Option<&[u8]> {
        self.content.as_ref()?.signature(&self.memory)
    }

    /// Returns the UII of a JIMGA tag, if it was given and is valid.
    pub(crate) fn uii(&self) -> Option<&Grai> {
        self.content.as_ref()?.uii()
    }

    pub(crate) fn un_number(&self) -> Option<u16> {
        self.content.as_ref()?.un_number(&self.memory)
    }

    pub(crate) fn package(&self) -> Option<Package> {
        self.content.as_ref()?.package(&self.memory)
    }
}
