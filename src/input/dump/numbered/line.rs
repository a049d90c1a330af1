//! This module parses one line of a numbered dump into its label, its bytes and the block's lock state.

use crate::base::hex;
use crate::input::parse_hex;

const BLOCK_WORDS: [&str; 7] = ["block", "blk", "page", "address", "addr", "offset", "块"];

pub struct Line {
    /// The line number in the file.
    pub number: usize,
    pub label: String,
    /// Whether a word, a colon or brackets show that the label is not a data byte.
    pub is_marked: bool,
    pub bytes: Vec<u8>,
    /// Whether the bytes are followed by something other than a column of characters.
    pub has_trailing_text: bool,
    /// Whether the rest of the line holds at least as many bytes again, and at least four.
    pub has_more_bytes: bool,
    pub is_locked: Option<bool>,
}

/// Returns whether the line is a comment. `#07` is a block's number, not a comment.
pub fn is_a_comment(line: &str) -> bool {
    line.starts_with("//")
        || line
            .strip_prefix('#')
            .is_some_and(|rest| !rest.starts_with(|c: char| c.is_ascii_digit()))
}

/// Rewrites a line in lower case, with the number first and separated from the bytes.
fn normalised(line: &str) -> String {
    let line = line.to_lowercase().replace('"', "").replace([',', ';'], "\t");
    let bytes_first = line.strip_prefix("[ ").and_then(|rest| rest.split_once(']'));
    let named = bytes_first.and_then(|(bytes, rest)| Some((label_after_a_word(rest)?.0, bytes)));
    match (named, line.as_bytes()) {
        (Some((label, bytes)), _) => format!("block {label}: {bytes}"),
        // Proxmark3 begins each line with [=] or the like.
        (_, [b'[', sign, b']', ..]) if sign.is_ascii_punctuation() => {
            line[3..].trim_start().to_owned()
        }
        (_, [b'#', ..]) => format!("block {line}"),
        // The line is one byte longer than a block, so its first byte is the block's number.
        (_, digits)
            if [10, 18].contains(&digits.len()) && digits.iter().all(u8::is_ascii_hexdigit) =>
        {
            format!("{} {}", &line[..2], &line[2..])
        }
        _ => line,
    }
}

impl Line {
    pub fn parse(number: usize, line: &str) -> Option<Self> {
        let line = normalised(line);
        let (label, is_marked, rest) = split_label(&line)?;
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
        let has_trailing_text = !(after.trim().is_empty() || after.starts_with("  "));
        let more: usize =
            after.split_whitespace().filter_map(hex::parse).map(|word| word.len()).sum();
        let has_more_bytes = !bytes.is_empty() && more >= bytes.len().max(4);
        let is_locked = flag.or_else(in_a_column);
        Some(Self {
            number,
            label: label.to_owned(),
            is_marked,
            bytes,
            has_trailing_text,
            has_more_bytes,
            is_locked,
        })
    }

    pub fn value(&self, radix: u32) -> Option<usize> {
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

/// Returns the label, whether it is marked as a label, and the rest of the line.
fn split_label(line: &str) -> Option<(&str, bool, &str)> {
    let after_a_word = label_after_a_word(line);
    let is_named = after_a_word.is_some();
    let (label, rest) = after_a_word.or_else(|| leading_label(line.trim_start_matches('[')))?;
    // Skip a second number, as in 10/0x0A and 00-03.
    let rest = rest.strip_prefix(['/', '-']).and_then(leading_label).map_or(rest, |(_, rest)| rest);
    let unmarked = rest.trim_start_matches([']', ' ', '\t']);
    // In 02:10:11 and [0x02] [0x10], every byte has the same separator, so the first is not a label.
    let is_alone = |mark: char| {
        unmarked.split([' ', '\t']).next().is_some_and(|word| word.matches(mark).count() == 1)
            && unmarked.split_whitespace().skip(1).take(2).all(|word| !word.ends_with(mark))
    };
    match unmarked.chars().next() {
        Some(mark @ (':' | '=' | '|' | '.' | ')' | '-'))
            if !rest.starts_with(']') && (is_named || is_alone(mark)) =>
        {
            Some((label, true, &unmarked[1..]))
        }
        _ if is_named || (rest.starts_with(']') && !unmarked.starts_with('[')) => {
            Some((label, true, unmarked))
        }
        _ => rest.starts_with([' ', '\t']).then_some((label, false, unmarked)),
    }
}

fn label_after_a_word(line: &str) -> Option<(&str, &str)> {
    let before_the_columns = line.split('|').next()?;
    BLOCK_WORDS.iter().find_map(|word| {
        let rest = &line[before_the_columns.find(word)? + word.len()..];
        leading_label(rest.trim_start_matches([' ', '\t', '#', ':', '=', '.', '[']))
    })
}

fn leading_label(text: &str) -> Option<(&str, &str)> {
    let (label, rest) =
        text.split_at(text.find(|c: char| !c.is_ascii_alphanumeric()).unwrap_or(text.len()));
    number_in(label, 16).map(|_| (label, rest))
}

/// Parses groups of digits while they are as long as the first group. Returns the bytes and the
/// remaining text.
fn leading_bytes(text: &str) -> (Vec<u8>, &str) {
    let (mut bytes, mut rest, mut group) = (Vec::new(), text, None);
    loop {
        let next = rest.trim_start();
        let word = &next[..next.find(char::is_whitespace).unwrap_or(next.len())];
        // After 0x, a byte may have one digit.
        let digits = if word.starts_with("0x") { word.len().max(4) } else { word.len() };
        match parse_hex(word) {
            Ok(more) if !more.is_empty() && *group.get_or_insert(digits) == digits => {
                bytes.extend(more)
            }
            _ => return (bytes, rest),
        }
        rest = &next[word.len()..];
    }
}
