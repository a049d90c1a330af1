//! Listings with an offset on each line: xxd, hexdump, od, and hex editors.

use crate::base::hex;
use crate::base::text::{Text, text};

/// `None` if the text is no listing.
pub(super) fn parse(text: &str) -> Option<Result<Vec<u8>, Text>> {
    let lines: Vec<(usize, &str)> =
        (1..).zip(text.lines().map(str::trim)).filter(|(_, line)| !line.is_empty()).collect();
    let (offset, rest) = lines.first()?.1.split_once(char::is_whitespace)?;
    let digits = offset.trim_start_matches("0x").trim_end_matches(':');
    let group = rest.split_whitespace().next()?.len();
    // Without a colon, only its width tells an offset from data that begins with zeros.
    let marked = offset.ends_with(':') || (digits.len() >= 6 && group < digits.len());
    if !marked || digits.len() < 4 || digits.bytes().any(|digit| digit != b'0') {
        return None;
    }
    // hexdump and od, left to themselves, print little-endian words after seven digits.
    let swapped = digits.len() == 7 && group == 4 && !offset.ends_with(':');
    let read = |radix| Listing { group, swapped, radix }.read(&lines);
    Some(
        read(16).or_else(
            |cause| if digits.len() == 7 { read(8).map_err(|_| cause) } else { Err(cause) },
        ),
    )
}

struct Listing {
    /// The digits in a group.
    group: usize,
    swapped: bool,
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
            let offset = self.offset(line).filter(|&offset| offset <= super::LARGEST_MEMORY);
            let offset = offset
                .ok_or_else(|| text!("line {number}: it does not begin with an offset", number))?;
            while repeats && !previous.is_empty() && memory.len() < offset {
                memory.extend(&previous);
            }
            repeats = false;
            previous = self
                .data(line, width)
                .ok_or_else(|| text!("line {number}: its bytes are damaged", number))?;
            // An odd length is padded to a word, and the closing offset tells.
            if self.swapped && previous.is_empty() && memory.len() == offset + 1 {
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

    /// The column of characters is set off by a bar, a wide gap, or a full line of bytes.
    fn data(&self, line: &str, width: usize) -> Option<Vec<u8>> {
        let rest = line.split_once(char::is_whitespace).map_or("", |(_, rest)| rest.trim_start());
        let mut bytes = Vec::new();
        for word in rest.split(['|', '>']).next()?.split("   ").next()?.split_whitespace() {
            if bytes.len() >= width {
                break;
            }
            let mut group = hex::parse(word).filter(|_| word.len() <= self.group)?;
            if self.swapped {
                group.reverse();
            }
            bytes.extend(group);
        }
        Some(bytes)
    }
}
