//! This module reads listings that have an offset on each line, as xxd, hexdump, od and hex editors
//! print them.

use crate::base::hex;
use crate::base::text::{Text, text};

/// Returns the bytes of a listing, or `None` if the text is not a listing.
pub(super) fn parse(text: &str) -> Option<Result<Vec<u8>, Text>> {
    let lines: Vec<(usize, &str)> =
        (1..).zip(text.lines().map(str::trim)).filter(|(_, line)| !line.is_empty()).collect();
    let (offset, rest) = lines.first()?.1.split_once(char::is_whitespace)?;
    let digits = offset.trim_start_matches("0x").trim_end_matches(':');
    let group_digits = rest.split_whitespace().next()?.len();
    // Without a colon, an offset differs from data that begins with zeros only in its width.
    let is_an_offset = offset.ends_with(':') || (digits.len() >= 6 && group_digits < digits.len());
    if !is_an_offset || digits.len() < 4 || digits.bytes().any(|digit| digit != b'0') {
        return None;
    }
    // By default, hexdump and od print a seven-digit offset and then little-endian words.
    let is_little_endian = digits.len() == 7 && group_digits == 4 && !offset.ends_with(':');
    let read = |radix| Listing { group_digits, is_little_endian, radix }.read(&lines);
    Some(
        read(16).or_else(
            |cause| if digits.len() == 7 { read(8).map_err(|_| cause) } else { Err(cause) },
        ),
    )
}

struct Listing {
    /// The number of digits in each group of bytes.
    group_digits: usize,
    is_little_endian: bool,
    radix: u32,
}

impl Listing {
    fn offset(&self, line: &str) -> Option<usize> {
        let word = line.split_whitespace().next()?;
        usize::from_str_radix(word.trim_start_matches("0x").trim_end_matches(':'), self.radix).ok()
    }

    fn read(&self, lines: &[(usize, &str)]) -> Result<Vec<u8>, Text> {
        let width = lines
            .get(1)
            .and_then(|(_, second)| self.offset(second))
            .filter(|_| lines.len() > 2)
            .unwrap_or(16);
        let (mut memory, mut previous, mut repeats) = (Vec::new(), Vec::new(), false);
        for &(number, line) in lines {
            if line == "*" {
                repeats = true;
                continue;
            }
            let offset = self.offset(line).filter(|&offset| offset <= super::MAX_MEMORY_BYTES);
            let offset = offset
                .ok_or_else(|| text!("line {number}: it does not begin with an offset", number))?;
            while repeats && !previous.is_empty() && memory.len() < offset {
                memory.extend(&previous);
            }
            repeats = false;
            previous = self
                .data(line, width)
                .ok_or_else(|| text!("line {number}: its bytes are damaged", number))?;
            // Data of odd length is padded to a whole word. The final offset gives the true length.
            if self.is_little_endian && previous.is_empty() && memory.len() == offset + 1 {
                memory.pop();
            }
            if memory.len() != offset {
                return Err(text!(
                    "line {number}: its offset is {offset}, and {count} bytes come before it",
                    number,
                    offset,
                    count = memory.len()
                ));
            }
            memory.extend(&previous);
        }
        if repeats {
            Err(text!("the listing ends in `*`, without the offset after it"))
        } else {
            Ok(memory)
        }
    }

    /// Parses the bytes of one line. They end at a bar, at a wide gap or after `width` bytes, where the
    /// column of characters begins.
    fn data(&self, line: &str, width: usize) -> Option<Vec<u8>> {
        let rest = line.split_once(char::is_whitespace).map_or("", |(_, rest)| rest.trim_start());
        let mut bytes = Vec::new();
        for word in rest.split(['|', '>']).next()?.split("   ").next()?.split_whitespace() {
            if bytes.len() >= width {
                break;
            }
            let mut group = hex::parse(word).filter(|_| word.len() <= self.group_digits)?;
            if self.is_little_endian {
                group.reverse();
            }
            bytes.extend(group);
        }
        Some(bytes)
    }
}
