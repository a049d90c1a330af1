//! A chain of elements: where it starts, what its lengths count, and whether it is sound.

use super::element::Element;
use super::schemes::Scheme;
use crate::base::text::{label, text};
use crate::format::bits::is_blank;
use crate::format::finding::{Flaw, ISO, Judge};
use crate::format::{Finding, LengthUnit};

/// Where a data set may start, in the order tried (V15).
pub const STARTS: [usize; 3] = [0, 128, 64];
/// The header is these octets, then the number of the standard in two more (4.5, V4).
pub const OBJECT_IDENTIFIER: [u8; 3] = [0x02, 0x20, 0x00];
pub const HEADER_BYTES: usize = 5;
pub const HEADER_NAME: &str = label!("Object identifier");
const THIS_STANDARD: u16 = 21007;

#[derive(Debug)]
pub struct DataSet {
    pub start: usize,
    /// The standard that the header names.
    pub header: Option<u16>,
    pub unit: LengthUnit,
    pub elements: Vec<Element>,
    /// The offset after the last element that could be read.
    pub end: usize,
    pub findings: Vec<Finding>,
}

impl DataSet {
    /// Reads under both units of length and keeps the better reading, or the pinned one (V1).
    pub fn read(memory: &[u8], start: usize, pinned: Option<LengthUnit>) -> Self {
        let first = Self::read_in(memory, start, pinned.unwrap_or(LengthUnit::Octets));
        if first.errors() == 0 {
            return first;
        }
        let other_unit = match first.unit {
            LengthUnit::Octets => LengthUnit::Bits,
            LengthUnit::Bits => LengthUnit::Octets,
        };
        let mut other = Self::read_in(memory, start, other_unit);
        match pinned {
            // The real cause, in place of whatever the misread lengths led to.
            Some(_) if other.errors() == 0 => {
                other.findings.push(wrong_unit(other.unit));
                other
            }
            None if other.errors() == 0 || other.merit(memory) > first.merit(memory) => other,
            _ => first,
        }
    }

    fn read_in(memory: &[u8], start: usize, unit: LengthUnit) -> Self {
        let mut judge = Judge::new(ISO, memory);
        let header = read_header(&mut judge, start);
        let mut end = start + header.map_or(0, |_| HEADER_BYTES);
        let mut elements = Vec::new();
        while memory.get(end).is_some_and(|&byte| !is_terminator(byte))
            && let Some(element) = Element::read(&mut judge, end, unit)
        {
            end = element.bytes.end;
            elements.push(element);
        }
        judge_identification(&mut judge, &elements, end);
        Self { start, header, unit, elements, end, findings: judge.findings }
    }

    fn errors(&self) -> usize {
        self.findings.iter().filter(|finding| finding.is_error()).count()
    }

    /// Of two faulty readings, the likelier keeps in step with the elements for longer.
    fn merit(&self, memory: &[u8]) -> impl Ord {
        let understood = self.elements.iter().filter(|element| element.is_understood(memory));
        let lost =
            |finding: &&Finding| matches!(finding.kind, "bad-length" | Finding::SHORT_MEMORY);
        let missteps = self.findings.iter().filter(lost).count();
        (understood.count(), std::cmp::Reverse((missteps, self.errors())))
    }

    /// Whether any element is of a scheme whose length may count either unit.
    pub fn shows_unit(&self) -> bool {
        self.elements.iter().filter_map(|element| element.scheme).any(Scheme::may_count_bits)
    }
}

/// V3.
pub fn is_terminator(byte: u8) -> bool {
    is_blank(&[byte])
}

fn wrong_unit(found: LengthUnit) -> Finding {
    let problem = match found {
        LengthUnit::Bits => text!("the lengths count bits, and are required to count octets"),
        LengthUnit::Octets => text!("the lengths count octets, and are required to count bits"),
    };
    Flaw::error("wrong-length-unit", problem).by("V1").under(ISO, "5.2.3")
}

fn read_header(judge: &mut Judge, start: usize) -> Option<u16> {
    let reference = judge.memory.get(start..)?.strip_prefix(&OBJECT_IDENTIFIER)?.first_chunk()?;
    let standard = u16::from_be_bytes(*reference);
    if standard != THIS_STANDARD {
        let problem = text!("it names standard {standard}, not 21007", standard);
        let flaw = Flaw::warning("other-standard", problem).by("V4");
        judge.report_at("4.5", HEADER_NAME, start..start + HEADER_BYTES, flaw);
    }
    Some(standard)
}

/// A cylinder has one identity. It may be given under both schemes, but not two ways under one.
fn judge_rival_identities(judge: &mut Judge, elements: &[Element]) {
    let memory = judge.memory;
    for (index, element) in
        elements.iter().enumerate().filter(|(_, element)| element.identifies_cylinder())
    {
        let contradicts = |earlier: &Element| {
            earlier.identifier == element.identifier
                && earlier.record(memory) != element.record(memory)
        };
        if elements[..index].iter().any(contradicts) {
            let problem = text!("an earlier element of this scheme names another cylinder");
            element.report(judge, Flaw::error("two-identities", problem).by("V14"));
        }
    }
}

fn judge_identification(judge: &mut Judge, elements: &[Element], end: usize) {
    judge_rival_identities(judge, elements);
    let flaw = match (elements.iter().position(Element::identifies_cylinder), judge.memory.get(end))
    {
        (Some(0), _) => return,
        (Some(index), _) => {
            let problem = text!("this should be the first element");
            return elements[index]
                .report(judge, Flaw::warning("late-identification", problem).by("V14"));
        }
        // An element broke the chain. That is reported, and what follows it is unknown.
        (None, Some(&next)) if !is_terminator(next) => return,
        (None, Some(_)) => Flaw::error(
            "no-identification",
            text!("no element of scheme 01 or 02 identifies the cylinder"),
        ),
        (None, None) => Flaw::error(
            Finding::SHORT_MEMORY,
            text!("the memory ends with no element of scheme 01 or 02 to identify the cylinder"),
        ),
    };
    judge.report("6.1", flaw.by("V14"));
}
