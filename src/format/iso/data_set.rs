//! A data set is a chain of elements. This module reads one, decides the unit of its lengths, and checks
//! it.

use super::element::Element;
use super::schemes::Scheme;
use crate::base::text::{label, text};
use crate::format::bits::is_blank;
use crate::format::finding::{FindingCollector, Flaw, ISO, PartNames};
use crate::format::{Finding, LengthUnit};

/// The offsets at which a data set may start, in the order in which they are tried (ruling V15).
pub const STARTS: [usize; 3] = [0, 128, 64];
/// The first octets of the header. Two more octets follow, with the number of the standard (4.5, ruling
/// V4).
pub const OBJECT_IDENTIFIER: [u8; 3] = [0x02, 0x20, 0x00];
pub const HEADER_BYTES: usize = 5;
pub const HEADER_NAME: &str = label!("Object identifier");
const THIS_STANDARD: u16 = 21007;

#[derive(Debug)]
pub struct DataSet {
    pub start: usize,
    /// The number of the standard that the header names, if there is a header.
    pub header: Option<u16>,
    pub unit: LengthUnit,
    pub elements: Vec<Element>,
    /// The offset after the last element that could be read.
    pub end: usize,
    pub findings: Vec<Finding>,
    pub part_names: PartNames,
}

impl DataSet {
    /// Reads the data set at `start` (ruling V1).
    ///
    /// It first tries `required_unit`, or octets if no unit is required. If that gives errors, it tries the
    /// other unit. If only the other unit is free of errors and a unit is required, the result reports the
    /// wrong unit. If no unit is required, the more plausible result is kept.
    pub fn read(memory: &[u8], start: usize, required_unit: Option<LengthUnit>) -> Self {
        let first =
            Self::read_with_unit(memory, start, required_unit.unwrap_or(LengthUnit::Octets));
        if first.errors() == 0 {
            return first;
        }
        let other_unit = match first.unit {
            LengthUnit::Octets => LengthUnit::Bits,
            LengthUnit::Bits => LengthUnit::Octets,
        };
        let mut other = Self::read_with_unit(memory, start, other_unit);
        match required_unit {
            // Report the wrong unit, and not the errors that came from misreading the lengths.
            Some(_) if other.errors() == 0 => {
                other.findings.push(wrong_unit(other.unit));
                other
            }
            None if other.errors() == 0
                || other.plausibility(memory) > first.plausibility(memory) =>
            {
                other
            }
            _ => first,
        }
    }

    fn read_with_unit(memory: &[u8], start: usize, unit: LengthUnit) -> Self {
        let mut collector = FindingCollector::new(ISO, memory);
        let header = read_header(&mut collector, start);
        let mut end = start + header.map_or(0, |_| HEADER_BYTES);
        let mut elements = Vec::new();
        while memory.get(end).is_some_and(|&byte| !is_terminator(byte))
            && let Some(element) = Element::read(&mut collector, end, unit)
        {
            end = element.bytes.end;
            elements.push(element);
        }
        judge_identification(&mut collector, &elements, end);
        let FindingCollector { findings, part_names, .. } = collector;
        Self { start, header, unit, elements, end, findings, part_names }
    }

    fn errors(&self) -> usize {
        self.findings.iter().filter(|finding| finding.is_error()).count()
    }

    /// Ranks a result that has errors. The more plausible result has more valid elements, then fewer length
    /// errors, then fewer errors in total.
    fn plausibility(&self, memory: &[u8]) -> impl Ord {
        let valid_elements =
            self.elements.iter().filter(|element| element.has_valid_fields(memory));
        let is_length_error =
            |finding: &&Finding| matches!(finding.kind, "bad-length" | Finding::SHORT_MEMORY);
        let length_errors = self.findings.iter().filter(is_length_error).count();
        (valid_elements.count(), std::cmp::Reverse((length_errors, self.errors())))
    }

    /// Whether any element has a scheme whose length may be in either unit.
    pub fn depends_on_length_unit(&self) -> bool {
        self.elements.iter().filter_map(|element| element.scheme).any(Scheme::may_count_bits)
    }
}

/// Whether this identifier ends the data set, as 00h and FFh do (ruling V3).
pub fn is_terminator(byte: u8) -> bool {
    is_blank(&[byte])
}

fn wrong_unit(found: LengthUnit) -> Finding {
    let problem = match found {
        LengthUnit::Bits => text!("the lengths count bits, and are required to count octets"),
        LengthUnit::Octets => text!("the lengths count octets, and are required to count bits"),
    };
    Flaw::error("wrong-length-unit", problem).with_ruling("V1").into_finding(ISO, "5.2.3")
}

fn read_header(collector: &mut FindingCollector, start: usize) -> Option<u16> {
    let reference =
        collector.memory.get(start..)?.strip_prefix(&OBJECT_IDENTIFIER)?.first_chunk()?;
    let standard = u16::from_be_bytes(*reference);
    if standard != THIS_STANDARD {
        let problem = text!("it names standard {standard}, not 21007", standard);
        let flaw = Flaw::warning("other-standard", problem).with_ruling("V4");
        collector.report_at("4.5", HEADER_NAME, start..start + HEADER_BYTES, flaw);
    }
    Some(standard)
}

/// Reports an identification that differs from an earlier one of the same scheme. A cylinder has one
/// identity, although it may be given in both scheme 01 and scheme 02.
fn judge_conflicting_identities(collector: &mut FindingCollector, elements: &[Element]) {
    let memory = collector.memory;
    for (index, element) in
        elements.iter().enumerate().filter(|(_, element)| element.identifies_cylinder())
    {
        let contradicts = |earlier: &Element| {
            earlier.identifier == element.identifier
                && earlier.record(memory) != element.record(memory)
        };
        if elements[..index].iter().any(contradicts) {
            let problem = text!(
                "an earlier element of this scheme names another cylinder; a tag may name only one"
            );
            element.report(collector, Flaw::error("two-identities", problem).with_ruling("V14"));
        }
    }
}

fn judge_identification(collector: &mut FindingCollector, elements: &[Element], end: usize) {
    judge_conflicting_identities(collector, elements);
    let identification = elements.iter().position(Element::identifies_cylinder);
    let flaw = match (identification, collector.memory.get(end)) {
        (Some(0), _) => return,
        (Some(index), _) => {
            let problem = text!("this should be the first element");
            return elements[index].report(
                collector,
                Flaw::warning("late-identification", problem).with_ruling("V14"),
            );
        }
        // An element could not be read. That is already reported, and the data after it is unknown.
        (None, Some(&next)) if !is_terminator(next) => return,
        (None, Some(_)) => Flaw::error(
            "no-identification",
            text!("no element of scheme 01 or 02 identifies the cylinder; one is required"),
        ),
        (None, None) => Flaw::error(
            Finding::SHORT_MEMORY,
            text!("the memory ends with no element of scheme 01 or 02 to identify the cylinder"),
        ),
    };
    collector.report("6.1", flaw.with_ruling("V14"));
}
