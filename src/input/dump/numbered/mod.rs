//! This module reads dumps whose lines begin with a block number or an offset. Phone apps, Proxmark3's
//! console and reader demo programs print these. The numbers must account for every byte.

mod line;
#[cfg(test)]
mod tests;

use self::line::{Line, is_a_comment};
use super::Dump;
use crate::base::hex;
use crate::base::text::{Text, text};
use crate::base::uid::Uid;
use crate::input::{ascii, heading};

/// The size of the largest block. A longer line after an unmarked number is a row of a table.
const MAX_BLOCK_BYTES: usize = 32;

/// The radix of the labels, and the number of bytes between one label value and the next.
#[derive(Clone, Copy)]
struct Numbering {
    radix: u32,
    step: usize,
}

/// Parses a numbered dump. Returns `None` if the text is not one.
pub(super) fn parse(text: &str) -> Option<Result<Dump, Text>> {
    let all: Vec<(usize, String)> = (1..)
        .zip(text.lines().map(|line| ascii(&console::strip_ansi_codes(line))))
        .filter(|(_, line)| !is_a_comment(line))
        .collect();
    let mut lines: Vec<Line> =
        all.iter().filter_map(|(number, line)| Line::parse(*number, line)).collect();
    let marked = || lines.iter().filter(|line| line.is_marked && !line.bytes.is_empty());
    let is_marked = marked().count() > 1 || marked().any(|line| line.value(16) == Some(0));
    // A line without bytes is a title if it comes before the first data line, and a failed read if it
    // comes after.
    let first =
        lines.iter().position(|line| line.is_marked == is_marked && !line.bytes.is_empty())?;
    lines.drain(..first);
    lines.retain(|line| line.is_marked == is_marked);

    let width = lines[0].bytes.len();
    let numberings =
        [width, 1, 2, 4, 8].map(|step| [10, 16].map(|radix| Numbering { radix, step }));
    let consecutive_pairs = |numbering: &Numbering| {
        lines.array_windows().filter(|[line, next]| numbering.are_consecutive(line, next)).count()
    };
    let numbering = numberings.into_iter().flatten().rev().max_by_key(consecutive_pairs)?;
    let counts_up = consecutive_pairs(&numbering) >= 2.max(lines.len() / 2)
        && width.is_power_of_two()
        && (4..=MAX_BLOCK_BYTES).contains(&width);
    (is_marked || counts_up).then(|| {
        let is_other = |(number, _): &&(usize, String)| {
            lines.binary_search_by_key(number, |line| line.number).is_err()
        };
        let dump = numbering.join(&lines)?;
        Ok(Dump { uid: find_uid(all.iter().filter(is_other))?, ..dump })
    })
}

impl Numbering {
    /// Returns whether the label of `next` points just past the bytes of `line`.
    fn are_consecutive(self, line: &Line, next: &Line) -> bool {
        let offset = |line: &Line| line.value(self.radix)?.checked_mul(self.step);
        offset(line)
            .zip(offset(next))
            .is_some_and(|(from, to)| to.checked_sub(from) == Some(line.bytes.len()))
    }

    fn join(self, lines: &[Line]) -> Result<Dump, Text> {
        let (first, width) = (&lines[0], lines[0].bytes.len());
        if first.value(self.radix) != Some(0) {
            return Err(text!(
                "line {number}: the numbers begin at {label} and not 0, so the start of the memory may be missing",
                number = first.number,
                label = first.label
            ));
        }
        let counts_blocks = self.step == width && lines.len() > 1;
        if counts_blocks && [5, 9].contains(&width) {
            return Err(text!(
                "line {number}: no tag has blocks of {width} bytes; is one of them a status?",
                number = first.number,
                width
            ));
        }
        if let Some(line) = lines.iter().find(|line| line.has_more_bytes) {
            return Err(text!(
                "line {number}: more bytes follow the first {count}; give each block a line of its own",
                number = line.number,
                count = line.bytes.len()
            ));
        }
        for (index, line) in lines.iter().enumerate() {
            let (number, label, length) = (line.number, &line.label, line.bytes.len());
            let may_be_short =
                index + 1 == lines.len() && !counts_blocks && !line.has_trailing_text;
            if length != width && !(may_be_short && length < width)
                || (lines.len() == 1 && line.has_trailing_text)
            {
                return Err(text!(
                    "line {number}: each line should have {width} bytes, but {length} can be read here",
                    number,
                    width,
                    length
                ));
            }
            if let Some(before) =
                lines[..index].last().filter(|before| !self.are_consecutive(before, line))
            {
                let cause = if line.value(self.radix) == Some(0) {
                    text!("give each tag a file of its own")
                } else {
                    text!("a line is missing or repeated")
                };
                return Err(text!(
                    "line {number}: {label} comes after {before}; {cause}",
                    number,
                    label,
                    before = before.label,
                    cause
                ));
            }
        }
        let states: Option<Vec<u8>> =
            lines.iter().map(|line| line.is_locked.map(u8::from)).collect();
        Ok(Dump {
            uid: None,
            memory: lines.iter().flat_map(|line| &line.bytes).copied().collect(),
            block_size: Some(width).filter(|&size| counts_blocks && size <= MAX_BLOCK_BYTES),
            locked: states
                .filter(|_| counts_blocks)
                .and_then(|states| super::locked_blocks(&states, lines.len())),
        })
    }
}

/// Looks for the tag's UID in the lines that have no number. It is an error if one of them holds memory.
fn find_uid<'a>(lines: impl Iterator<Item = &'a (usize, String)>) -> Result<Option<Uid>, Text> {
    let mut found = None;
    for (number, line) in lines {
        let is_an_id_label = |(name, _): &(&str, &str)| {
            heading(name.rsplit(']').next().unwrap_or(name)).ends_with("id")
        };
        let named = line
            .rsplit_once("..")
            .or_else(|| line.split_once([':', ',', '\t']))
            .filter(is_an_id_label);
        let value = named.map_or(line.as_str(), |(_, value)| value.trim_start_matches([':', ' ']));
        match value.parse::<Uid>().ok().filter(|uid| uid.is_iso15693()) {
            Some(uid) if *found.get_or_insert(uid) != uid => {
                return Err(text!(
                    "line {number}: {uid} is a second UID; give each tag a file of its own",
                    number,
                    uid
                ));
            }
            Some(_) => {}
            None if hex::parse(line).is_some_and(|bytes| !is_a_column_heading(&bytes)) => {
                return Err(text!(
                    "line {number}: it has bytes and no number, among lines that have both",
                    number
                ));
            }
            None => {}
        }
    }
    Ok(found)
}

/// Returns whether the bytes are 00 01 02 and so on, as in a heading above the columns.
fn is_a_column_heading(bytes: &[u8]) -> bool {
    bytes.iter().copied().eq((0..=u8::MAX).take(bytes.len()))
}
