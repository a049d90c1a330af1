//! The result of decoding. Only the findings are worked out at once; the rest, when asked for.

use std::fmt::Debug;
use std::ops::Range;
use std::sync::Arc;

use serde_json::Value;

use super::finding::{Flaw, ISO, Judge};
use super::record::{ORIGINAL, Record};
use super::{EncodeError, Finding, Format, Grai, Package};
use crate::base::hex;
use crate::base::text::{Text, text};

/// One line of the annotated dump.
#[derive(Debug, Clone, PartialEq, Eq)]
pub(crate) struct Annotation {
    /// Offsets from 0. Fields that share a byte overlap.
    pub bytes: Range<usize>,
    pub name: Text,
    pub value: String,
    pub meaning: Option<Text>,
}

/// What a format can tell about the memory it has judged.
pub(super) trait Content: Debug + Send + Sync {
    fn format(&self) -> Option<Format>;
    fn name(&self) -> &str;
    fn record(&self, memory: &[u8]) -> Record;
    fn encode(&self, record: &Record) -> Result<Vec<u8>, EncodeError>;
    fn annotations(&self, memory: &[u8]) -> Vec<Annotation>;
    fn rulings(&self) -> Vec<&'static str>;
    fn used_bytes(&self, memory: &[u8]) -> usize;
    fn cylinder_code(&self, memory: &[u8]) -> Option<String>;

    fn free_bytes(&self, memory: &[u8]) -> Vec<Range<usize>> {
        Vec::from_iter(Some(self.used_bytes(memory)..memory.len()))
    }

    fn readings(&self) -> Vec<Text> {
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

/// What a tag's memory says, and whether it conforms.
#[derive(Debug, Clone)]
pub struct Decoded {
    memory: Vec<u8>,
    content: Option<Arc<dyn Content>>,
    findings: Vec<Finding>,
}

impl Decoded {
    pub(super) fn new(content: impl Content + 'static, judge: Judge) -> Self {
        let Judge { memory, findings, .. } = judge;
        Self { memory: memory.to_vec(), content: Some(Arc::new(content)), findings }
    }

    pub(super) fn no_data(memory: &[u8], wanted: Option<Format>) -> Self {
        let flaw = Flaw::error(Finding::NO_DATA, text!("no cylinder data found"));
        let findings = vec![match wanted {
            Some(Format::Iso21007) => flaw.under(ISO, "6.1"),
            Some(Format::Jimga) => flaw.under(ISO, "E.2.2"),
            Some(Format::Db31) | None => flaw.under("ISO 21007-2 6.1,", "DB31/T365.1 7.1"),
        }];
        Self { memory: memory.to_vec(), content: None, findings }
    }

    /// The built-in format that the memory was judged as.
    pub fn format(&self) -> Option<Format> {
        self.content.as_ref()?.format()
    }

    /// The name of that format, or of the user's layout.
    pub fn format_name(&self) -> Option<&str> {
        Some(self.content.as_ref()?.name())
    }

    /// Whether no finding is an error.
    pub fn conforms(&self) -> bool {
        !self.findings.iter().any(Finding::is_error)
    }

    /// Every error and warning.
    pub fn findings(&self) -> &[Finding] {
        &self.findings
    }

    /// The values by key, or `null` without cylinder data. Encoding it gives the same memory back.
    pub fn record(&self) -> Value {
        let Some(content) = &self.content else { return Value::Null };
        let mut record = content.record(&self.memory);
        if content.encode(&record).as_ref() != Ok(&self.memory) {
            record.insert(ORIGINAL.to_owned(), hex::compact(&self.memory).into());
        }
        record.into()
    }

    /// Each field beside its bytes, in the order of the memory.
    pub(crate) fn annotations(&self) -> Vec<Annotation> {
        self.content.iter().flat_map(|content| content.annotations(&self.memory)).collect()
    }

    /// Which honest readings the tag follows, and what became of its signature.
    pub(crate) fn readings(&self) -> Vec<Text> {
        self.content.iter().flat_map(|content| content.readings()).collect()
    }

    /// The rulings that the verdict rests on, in order.
    pub(crate) fn rulings(&self) -> Vec<&'static str> {
        let mut rulings: Vec<_> =
            self.content.iter().flat_map(|content| content.rulings()).collect();
        rulings.extend(self.findings.iter().filter_map(|finding| finding.ruling));
        rulings.sort_by_key(|id| (id.chars().next(), id.len(), *id));
        rulings.dedup();
        rulings
    }

    /// The stretches that hold no data, the best for a test to write in first. Some may be empty.
    pub(crate) fn free_bytes(&self) -> Vec<Range<usize>> {
        let after_the_data = || Vec::from_iter(Some(self.used_bytes()..self.memory.len()));
        self.content
            .as_ref()
            .map_or_else(after_the_data, |content| content.free_bytes(&self.memory))
    }

    /// The offset at which the format's own data ends. May lie past the end of memory.
    pub(crate) fn used_bytes(&self) -> usize {
        match (&self.content, self.memory.last()) {
            (Some(content), _) => content.used_bytes(&self.memory),
            (None, Some(blank @ (0x00 | 0xFF))) => {
                self.memory.iter().rposition(|byte| byte != blank).map_or(0, |last| last + 1)
            }
            (None, _) => self.memory.len(),
        }
    }

    /// What identifies the cylinder, if the tag holds it soundly.
    pub(crate) fn cylinder_code(&self) -> Option<String> {
        self.content.as_ref()?.cylinder_code(&self.memory)
    }

    /// A DB31 tag's signature, unless it is blank.
    pub(crate) fn signature(&self) -> Option<&[u8]> {
        self.content.as_ref()?.signature(&self.memory)
    }

    /// A JIMGA tag's, if it was given and is sound.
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
