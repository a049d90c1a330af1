//! This module finds a data set, valid or damaged, and distinguishes it from bytes that parse as one by
//! chance.

use super::data_set::{DataSet, STARTS, is_terminator};
use super::schemes::Scheme;
use crate::format::Finding;
use crate::format::bits::is_blank;

/// The longest length that an identification element is likely to have. In plain text the second byte,
/// which would be read as the length, is always larger.
const LONGEST_LIKELY_IDENTIFICATION: u8 = 0x1F;

/// A data set that was found in a memory.
#[derive(Debug, Clone, Copy)]
pub struct DataSetMatch {
    pub start: usize,
    pub is_valid: bool,
    /// Whether the header or an identifier of Table 1 comes first.
    pub has_known_start: bool,
}

impl DataSetMatch {
    /// Finds the first data set in the search order of ruling V15. A damaged data set counts too, because a
    /// reader that stops at the first one never sees a valid copy after it.
    pub fn first_in(memory: &[u8]) -> Option<Self> {
        STARTS.into_iter().find_map(|start| Self::at(memory, start))
    }

    fn at(memory: &[u8], start: usize) -> Option<Self> {
        let first = Scheme::by_identifier(*memory.get(start)?);
        let set = DataSet::read(memory, start, None);
        let is_valid = !set.findings.iter().any(Finding::is_error);
        let has_known_start = set.header.is_some() || first.is_some();

        let mut valid_elements =
            set.elements.iter().filter(|element| element.has_valid_fields(memory));
        let starts_with_identification = first.is_some_and(Scheme::identifies_cylinder)
            && matches!(memory.get(start + 1), Some(1..=LONGEST_LIKELY_IDENTIFICATION));
        let is_plausible = set.header.is_some()
            || starts_with_identification
            || valid_elements.any(|element| has_known_start || element.identifies_cylinder());
        // If other data comes directly before a damaged data set, it is probably a part of that data.
        let follows_blank_bytes = is_blank(&memory[start.saturating_sub(4)..start]);
        (is_valid || (is_plausible && follows_blank_bytes)).then_some(Self {
            start,
            is_valid,
            has_known_start,
        })
    }
}

/// Returns the offset of the data set in a memory that is known to be in this format.
pub fn start_in(memory: &[u8]) -> Option<usize> {
    let is_written = |&start: &usize| memory.get(start).is_some_and(|&byte| !is_terminator(byte));
    DataSetMatch::first_in(memory)
        .map(|found| found.start)
        .or_else(|| STARTS.into_iter().find(is_written))
}
