//! This module parses hexadecimal as people type and paste it.

use crate::base::hex;
use crate::base::text::{Text, text};

/// Parses hexadecimal bytes in any letter case and with any separators. A byte may have `0x` or `\x`
/// before it, or `h` after it. Comments are ignored.
pub fn parse_hex(text: &str) -> Result<Vec<u8>, Text> {
    if let Some(plain) = hex::parse(text) {
        return Ok(plain);
    }
    let separator =
        |c: char| c.is_whitespace() || ",:;-_[]{}()\"'\\，：\u{FEFF}\u{200B}".contains(c);
    let mut bytes = Vec::new();
    for (index, line) in text.lines().enumerate() {
        let content =
            line.split('#').next().and_then(|line| line.split("//").next()).unwrap_or_default();
        for word in content.split(separator).filter(|word| !word.is_empty()) {
            let with_line_number = |cause: Text| {
                let has_several_lines = text.trim().contains('\n');
                let line = text!("line {number}", number = index + 1);
                if has_several_lines { cause.prefixed(line) } else { cause }
            };
            bytes.extend(parse_word(word).map_err(with_line_number)?);
        }
    }
    Ok(bytes)
}

fn parse_word(word: &str) -> Result<Vec<u8>, Text> {
    let lower = word.to_lowercase();
    let without_affix = lower
        .strip_prefix("0x")
        .or_else(|| lower.strip_prefix('x'))
        .or_else(|| lower.strip_suffix('h'));
    // A single digit is a byte only with a prefix or suffix. Without one, it may be half of a damaged byte.
    let digits = match without_affix {
        Some(digit) if digit.len() == 1 => format!("0{digit}"),
        without_affix => without_affix.unwrap_or(&lower).replace("0x", ""),
    };
    let shown: String = word.chars().take(24).collect();
    hex::parse(&digits).ok_or_else(|| match digits.chars().find(|c| !c.is_ascii_hexdigit()) {
        Some('.' | '+') if lower.contains("e+") => {
            text!("a spreadsheet has changed the digits into the number `{shown}`; export them again as text", shown)
        }
        Some(stray) => text!("`{shown}` is not hexadecimal, because of `{stray}`", shown, stray),
        None => {
            text!("`{shown}` has an odd number of digits, {count}", shown, count = digits.len())
        }
    })
}
