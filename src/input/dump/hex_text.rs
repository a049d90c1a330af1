//! Hexadecimal as people type and paste it.

use crate::base::hex;

/// Bytes in any case, with any separators, `0x` or `\x` before them or `h` after, and comments.
pub fn parse_hex(text: &str) -> Result<Vec<u8>, String> {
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
            let place = if text.trim().contains('\n') {
                format!("line {}: ", index + 1)
            } else {
                String::new()
            };
            bytes.extend(parse_word(word).map_err(|cause| place + &cause)?);
        }
    }
    Ok(bytes)
}

fn parse_word(word: &str) -> Result<Vec<u8>, String> {
    let lower = word.to_lowercase();
    let marked = lower
        .strip_prefix("0x")
        .or_else(|| lower.strip_prefix('x'))
        .or_else(|| lower.strip_suffix('h'));
    // Only a marked digit is surely a byte: a lone one may be what is left of a pair.
    let digits = match marked {
        Some(digit) if digit.len() == 1 => format!("0{digit}"),
        marked => marked.unwrap_or(&lower).replace("0x", ""),
    };
    let shown: String = word.chars().take(24).collect();
    hex::parse(&digits).ok_or_else(|| match digits.chars().find(|c| !c.is_ascii_hexdigit()) {
        Some('.' | '+') if lower.contains("e+") => {
            format!("`{shown}` is a number that a spreadsheet has made of the digits")
        }
        Some(stray) => format!("`{shown}` is not hexadecimal, because of `{stray}`"),
        None => format!("`{shown}` has an odd number of digits, {}", digits.len()),
    })
}
