//! Dumps whose lines begin with a block's number or an offset, as phone apps, Proxmark3's console
//! and reader demos print them. The numbers must account for every byte.

use super::{Dump, parse_hex};
use crate::base::hex;
use crate::base::uid::Uid;
use crate::input::{ascii, heading};

const BLOCK_WORDS: [&str; 7] = ["block", "blk", "page", "address", "addr", "offset", "块"];
/// No block is longer. A longer line after a bare number is a table's row.
const LONGEST_BARE_LINE: usize = 32;

struct Line {
    /// Its place in the file.
    number: usize,
    label: String,
    /// Whether a word, a colon or brackets say that the label is no byte.
    is_marked: bool,
    bytes: Vec<u8>,
    /// Whether something other than a column of characters comes after the bytes.
    breaks_off: bool,
    is_locked: Option<bool>,
}

/// How the labels are written, and how many bytes each step of them stands for.
#[derive(Clone, Copy)]
struct Numbering {
    radix: u32,
    step: usize,
}

/// `None` if the text is no such dump.
pub(super) fn parse(text: &str) -> Option<Result<Dump, String>> {
    let all: Vec<(usize, String)> = (1..)
        .zip(text.lines().map(|line| ascii(&console::strip_ansi_codes(line))))
        .filter(|(_, line)| !line.starts_with('#') && !line.starts_with("//"))
        .collect();
    let mut lines: Vec<Line> =
        all.iter().filter_map(|(number, line)| Line::parse(*number, line)).collect();
    let marked = || lines.iter().filter(|line| line.is_marked && !line.bytes.is_empty());
    let is_marked = marked().count() > 1 || marked().any(|line| line.value(16) == Some(0));
    // A line with no bytes is a title until the first that has some, and a failed read after it.
    let first =
        lines.iter().position(|line| line.is_marked == is_marked && !line.bytes.is_empty())?;
    lines.drain(..first);
    lines.retain(|line| line.is_marked == is_marked);

    let width = lines[0].bytes.len();
    let numberings =
        [width, 1, 2, 4, 8].map(|step| [10, 16].map(|radix| Numbering { radix, step }));
    let steps_right = |numbering: &Numbering| {
        lines.array_windows().filter(|[line, next]| numbering.leads(line, next)).count()
    };
    let numbering = numberings.into_iter().flatten().rev().max_by_key(steps_right)?;
    let counts_up = steps_right(&numbering) >= 2.max(lines.len() / 2)
        && width.is_power_of_two()
        && (4..=LONGEST_BARE_LINE).contains(&width);
    (is_marked || counts_up).then(|| {
        let is_other = |(number, _): &&(usize, String)| {
            lines.binary_search_by_key(number, |line| line.number).is_err()
        };
        let dump = numbering.join(&lines)?;
        Ok(Dump { uid: uid_among(all.iter().filter(is_other))?, ..dump })
    })
}

impl Line {
    fn parse(number: usize, line: &str) -> Option<Self> {
        let line = line.to_lowercase().replace('"', "").replace([',', ';'], "\t");
        // Proxmark3 begins each line with [=] or the like.
        let line = match line.as_bytes() {
            [b'[', sign, b']', ..] if sign.is_ascii_punctuation() => line[3..].trim_start(),
            _ => &line,
        };
        let (label, is_marked, rest) = split_label(line)?;
        let rest =
            rest.trim_start().trim_start_matches("data").trim_start_matches([':', ' ', '\t']);
        // TagInfo puts a block's state before its bytes, and Proxmark3 after.
        let (flag, rest) = match rest.split_once(' ') {
            Some((flag @ ("." | "*" | "x"), rest)) => (Some(flag != "."), rest),
            _ => (None, rest),
        };
        let mut columns = rest.split('|');
        let (bytes, after) = leading_bytes(columns.next()?);
        let in_a_column = || match (columns.next()?.trim(), columns.next()?) {
            (state @ ("0" | "1"), _) => Some(state == "1"),
            _ => None,
        };
        let breaks_off = !(after.trim().is_empty() || after.starts_with("  "));
        let is_locked = flag.or_else(in_a_column);
        Some(Self { number, label: label.to_owned(), is_marked, bytes, breaks_off, is_locked })
    }

    fn value(&self, radix: u32) -> Option<usize> {
        number_in(&self.label, radix)
    }
}

fn number_in(label: &str, radix: u32) -> Option<usize> {
    let marked = label.strip_prefix("0x").or_else(|| label.strip_suffix('h'));
    let number = marked.map_or_else(
        || u32::from_str_radix(label, radix),
        |digits| u32::from_str_radix(digits, 16),
    );
    number.ok().map(|number| number as usize)
}

/// The label, whether it is marked as one, and the rest of the line.
fn split_label(line: &str) -> Option<(&str, bool, &str)> {
    let before_the_columns = line.split('|').next()?;
    let after_a_word = BLOCK_WORDS.iter().find_map(|word| {
        let rest = &line[before_the_columns.find(word)? + word.len()..];
        leading_label(rest.trim_start_matches([' ', '\t', '#', ':', '=', '.', '[']))
    });
    let is_named = after_a_word.is_some();
    let (label, rest) = after_a_word.or_else(|| leading_label(line.trim_start_matches('[')))?;
    // The same number again, as in 10/0x0A.
    let rest = rest.strip_prefix('/').and_then(leading_label).map_or(rest, |(_, rest)| rest);
    let unmarked = rest.trim_start_matches([']', ')', ' ', '\t']);
    // In 02:10:11 and [0x02] [0x10], the first byte is set off like all the others.
    let is_alone = |mark: char| {
        unmarked.split([' ', '\t']).next().is_some_and(|word| word.matches(mark).count() == 1)
            && unmarked.split_whitespace().skip(1).take(2).all(|word| !word.ends_with(mark))
    };
    match unmarked.chars().next() {
        Some(mark @ (':' | '=' | '|')) if is_named || is_alone(mark) => {
            Some((label, true, &unmarked[1..]))
        }
        _ if is_named || (rest.starts_with(']') && !unmarked.starts_with('[')) => {
            Some((label, true, unmarked))
        }
        _ => rest.starts_with([' ', '\t']).then_some((label, false, unmarked)),
    }
}

fn leading_label(text: &str) -> Option<(&str, &str)> {
    let (label, rest) =
        text.split_at(text.find(|c: char| !c.is_ascii_alphanumeric()).unwrap_or(text.len()));
    number_in(label, 16).map(|_| (label, rest))
}

/// The groups of digits that are as long as the first, and what follows them.
fn leading_bytes(text: &str) -> (Vec<u8>, &str) {
    let (mut bytes, mut rest, mut group) = (Vec::new(), text, None);
    loop {
        let next = rest.trim_start();
        let word = &next[..next.find(char::is_whitespace).unwrap_or(next.len())];
        match parse_hex(word) {
            Ok(more) if !more.is_empty() && *group.get_or_insert(word.len()) == word.len() => {
                bytes.extend(more)
            }
            _ => return (bytes, rest),
        }
        rest = &next[word.len()..];
    }
}

impl Numbering {
    fn leads(self, line: &Line, next: &Line) -> bool {
        let offset = |line: &Line| line.value(self.radix)?.checked_mul(self.step);
        offset(line)
            .zip(offset(next))
            .is_some_and(|(from, to)| to.checked_sub(from) == Some(line.bytes.len()))
    }

    fn join(self, lines: &[Line]) -> Result<Dump, String> {
        let (first, width) = (&lines[0], lines[0].bytes.len());
        if first.value(self.radix) != Some(0) {
            return Err(format!(
                "line {}: the numbers begin at {} and not 0, so the start of the memory may be missing",
                first.number, first.label
            ));
        }
        let counts_blocks = self.step == width && lines.len() > 1;
        for (index, line) in lines.iter().enumerate() {
            let (number, label, length) = (line.number, &line.label, line.bytes.len());
            let may_be_short = index + 1 == lines.len() && !counts_blocks && !line.breaks_off;
            if length != width && !(may_be_short && length < width)
                || (lines.len() == 1 && line.breaks_off)
            {
                return Err(format!(
                    "line {number}: a line has {width} bytes, and here {length} can be read"
                ));
            }
            if let Some(before) = lines[..index].last().filter(|before| !self.leads(before, line)) {
                let cause = if line.value(self.radix) == Some(0) {
                    "give each tag a file of its own"
                } else {
                    "a line is missing or repeated"
                };
                return Err(format!(
                    "line {number}: {label} comes after {}; {cause}",
                    before.label
                ));
            }
        }
        let states: Option<Vec<u8>> =
            lines.iter().map(|line| line.is_locked.map(u8::from)).collect();
        Ok(Dump {
            uid: None,
            memory: lines.iter().flat_map(|line| &line.bytes).copied().collect(),
            block_size: Some(width).filter(|&size| counts_blocks && size <= LONGEST_BARE_LINE),
            locked: states
                .filter(|_| counts_blocks)
                .and_then(|states| super::locked_blocks(&states, lines.len())),
        })
    }
}

/// The lines without a number may name the tag. None of them may be memory.
fn uid_among<'a>(lines: impl Iterator<Item = &'a (usize, String)>) -> Result<Option<Uid>, String> {
    let mut found = None;
    for (number, line) in lines {
        let is_its_name = |(name, _): &(&str, &str)| {
            heading(name.rsplit(']').next().unwrap_or(name)).ends_with("id")
        };
        let named = line
            .rsplit_once("..")
            .or_else(|| line.split_once([':', ',', '\t']))
            .filter(is_its_name);
        let value = named.map_or(line.as_str(), |(_, value)| value.trim_start_matches([':', ' ']));
        match value.parse::<Uid>().ok().filter(|uid| uid.is_iso15693()) {
            Some(uid) if *found.get_or_insert(uid) != uid => {
                return Err(format!(
                    "line {number}: {uid} is a second UID; give each tag a file of its own"
                ));
            }
            Some(_) => {}
            None if hex::parse(line).is_some_and(|bytes| !is_a_ruler(&bytes)) => {
                return Err(format!(
                    "line {number}: it has bytes and no number, among lines that have both"
                ));
            }
            None => {}
        }
    }
    Ok(found)
}

/// 00 01 02 and so on, above the columns.
fn is_a_ruler(bytes: &[u8]) -> bool {
    bytes.iter().copied().eq((0..=u8::MAX).take(bytes.len()))
}

#[cfg(test)]
mod tests {
    use rstest::rstest;

    use super::*;

    fn memory() -> Vec<u8> {
        (0..80_u8).map(|at| at.wrapping_mul(37) ^ 0x5A).collect()
    }

    /// In the layout, `{d}` and `{x}` are the line's number, `{o}` its offset and `{b}` its bytes.
    fn listing(layout: &str, width: usize) -> String {
        let line = |(index, bytes): (usize, &[u8])| {
            let filled = [
                ("{d}", format!("{index:02}")),
                ("{x}", format!("{index:02X}")),
                ("{o}", format!("{:02X}", index * width)),
                ("{b}", hex::spaced(bytes)),
                ("{c}", hex::compact(bytes)),
            ];
            filled.iter().fold(layout.to_owned(), |line, (key, value)| line.replace(key, value))
                + "\n"
        };
        memory().chunks(width).enumerate().map(line).collect()
    }

    fn read(text: &str) -> Result<Dump, String> {
        Dump::parse(text.as_bytes(), "txt")
    }

    #[rstest]
    #[case("{d}: {b}", 4)]
    #[case("{x}:{c}", 8)]
    #[case("{d} {b}", 4)]
    #[case("{x}\t{c}", 4)]
    #[case("{d},\"{b}\"", 4)]
    #[case("{o}: {b}", 16)]
    #[case("{o}: {b}", 32)]
    #[case("{o} {b}", 16)]
    #[case("0x{o} | {b} | text", 8)]
    #[case("00{d}: {b}", 4)]
    #[case("Block {d}: {b}", 4)]
    #[case("10:05:00.120 -> Read block #{d}: {b}  1234", 4)]
    #[case("Block: {d} Data: {c}", 4)]
    #[case("Page 0x{x} = {b}", 4)]
    #[case("块{d}：{b}", 4)]
    #[case("[{x}] .  {b} |a|b.|", 4)]
    #[case("[\x1b[33m=\x1b[0m]  {d}/0x{x} | {b}  | 0 | page 1", 4)]
    fn the_numbers_are_not_memory(#[case] layout: &str, #[case] width: usize) {
        assert_eq!(read(&listing(layout, width)).map(|dump| dump.memory), Ok(memory()));
    }

    #[rstest]
    #[case("{b}", 5)]
    #[case("{b}", 17)]
    #[case("{c}", 4)]
    fn plain_bytes_have_no_numbers(
        #[case] layout: &str,
        #[case] width: usize,
        #[values(" ", ":", ": ", ", ")] between: &str,
    ) {
        assert_eq!(
            read(&listing(layout, width).replace(' ', between)).map(|dump| dump.memory),
            Ok(memory())
        );
    }

    #[rstest]
    #[case::missing(|lines: &mut Vec<String>| drop(lines.remove(7)), "line 8: 08 comes after 06")]
    #[case::first_missing(|lines: &mut Vec<String>| drop(lines.remove(0)), "begin at 01")]
    #[case::cut(|lines: &mut Vec<String>| lines[19].truncate(9), "line 20: a line has 4")]
    #[case::unread(|lines: &mut Vec<String>| lines[19].replace_range(4.., "-- -- -- --"), "line 20: a line has 4")]
    #[case::unnumbered(|lines: &mut Vec<String>| lines.push("A1B2C3D4E5".into()), "line 21: it has bytes and no number")]
    #[case::two_tags(|lines: &mut Vec<String>| lines.extend(lines.clone()), "a file of its own")]
    fn every_byte_is_accounted_for(
        #[case] damage: fn(&mut Vec<String>),
        #[case] cause: &str,
        #[values("{d}: {b}", "{d}  {b}")] layout: &str,
    ) {
        let mut lines = listing(layout, 4).lines().map(str::to_owned).collect();
        damage(&mut lines);
        let error = read(&lines.join("\n")).unwrap_err();
        assert!(error.contains(cause), "{error}");
    }

    #[test]
    fn the_uid_and_the_locks_are_kept() {
        let blocks = listing("[=] {d}/0x{x} | {b} | 0 | ....", 4).replacen("| 0 |", "| 1 |", 2);
        let dump = read(&format!("[+]  UID....... E0 04 01 08 31 5A 9C 27\n{blocks}")).unwrap();
        assert_eq!((dump.uid, dump.locked), ("E0040108315A9C27".parse().ok(), Some(vec![0, 1])));
    }
}
