//! This module reads files up to a size limit, detects their text encoding and decodes them.

use std::borrow::Cow;
use std::fs::File;
use std::io::Read;
use std::path::Path;

use encoding_rs::{Encoding, GB18030, UTF_8, UTF_16BE, UTF_16LE, WINDOWS_1252};

use crate::base::error::{Error, Result};
use crate::base::text::{Text, text};

/// Reads a whole file. A file that is larger than `limit_mib` is an error.
pub fn read_bounded(path: &Path, limit_mib: u64) -> Result<Vec<u8>> {
    let file = File::open(path).map_err(|cause| Error::in_file(path, cause))?;
    read_all(file, limit_mib).map_err(|cause| Error::in_file(path, cause))
}

/// Reads all of the standard input. More than `limit_mib` is an error.
pub fn read_standard_input(limit_mib: u64) -> Result<Vec<u8>> {
    read_all(std::io::stdin(), limit_mib).map_err(in_standard_input)
}

pub(super) fn in_standard_input(cause: Text) -> Error {
    Error::input(cause.prefixed(text!("standard input")))
}

fn read_all(source: impl Read, limit_mib: u64) -> Result<Vec<u8>, Text> {
    let mut bytes = Vec::new();
    source.take((limit_mib << 20) + 1).read_to_end(&mut bytes).map_err(Text::from_phrase)?;
    if bytes.len() as u64 > limit_mib << 20 {
        return Err(text!("larger than the limit of {limit_mib} MiB", limit_mib));
    }
    Ok(bytes)
}

/// Returns the encoding that a byte-order mark declares. Without a mark, it recognises UTF-16 by its
/// zero bytes.
fn encoding_from_bom_or_zeros(head: &[u8]) -> Option<&'static Encoding> {
    if let Some((encoding, _)) = Encoding::for_bom(head) {
        return Some(encoding);
    }
    let (pairs, _) = head[..head.len().min(1024)].as_chunks::<2>();
    let ascii_beside_zero = |text: usize| {
        let count = pairs.iter().filter(|pair| pair[text] != 0 && pair[1 - text] == 0).count();
        count * 2 > pairs.len()
    };
    [UTF_16LE, UTF_16BE]
        .into_iter()
        .enumerate()
        .find(|&(i, _)| ascii_beside_zero(i))
        .map(|(_, e)| e)
}

/// Guesses the encoding of a text from its first bytes. Text in a Western code page is often valid GBK
/// too. The difference is that Western text has single non-ASCII bytes, and Chinese has them in pairs.
pub(super) fn likely_encoding(head: &[u8]) -> &'static Encoding {
    let is_utf8 =
        std::str::from_utf8(head).map_or_else(|error| error.error_len().is_none(), |_| true);
    let non_ascii_runs = || head.split(u8::is_ascii).filter(|run| !run.is_empty());
    let in_pairs =
        non_ascii_runs().filter(|run| run.len() > 1).count() * 2 >= non_ascii_runs().count();
    let is_gbk = || GB18030.decode(head).0.trim_end_matches('\u{FFFD}').find('\u{FFFD}').is_none();
    encoding_from_bom_or_zeros(head)
        .unwrap_or_else(|| if !is_utf8 && in_pairs && is_gbk() { GB18030 } else { UTF_8 })
}

/// Removes a UTF-8 byte-order mark that was decoded with the wrong encoding. PowerShell 5 reads the
/// mark as Latin-1 or as GBK. In GBK the mark merges with the next letter, which is restored here.
pub(super) fn strip_garbled_bom(text: &str) -> Cow<'_, str> {
    let wrong_encoding = match text.chars().next() {
        Some('ï') => WINDOWS_1252,
        Some('锘') => GB18030,
        _ => return text.into(),
    };
    let bytes = wrong_encoding.encode(text).0;
    let rest = bytes.strip_prefix("\u{FEFF}".as_bytes()).and_then(|rest| str::from_utf8(rest).ok());
    rest.map_or(text.into(), |rest| rest.to_owned().into())
}

/// Decodes UTF-8, UTF-16 or GBK, and turns every kind of line end into `\n`. A `#` comment may be in
/// any encoding.
pub fn decode_text(bytes: &[u8]) -> Result<String, Text> {
    let (text, malformed) = likely_encoding(bytes).decode_with_bom_removal(bytes);
    // Old DOS tools end a file with Ctrl-Z.
    let text = text.trim_end_matches('\x1A').replace("\r\n", "\n").replace('\r', "\n");
    let is_undecodable = |line: &str| {
        let before_comment = line
            .split_once('#')
            .map(|(before, _)| before)
            .filter(|before| before.matches(['"', '\'']).count() % 2 == 0);
        line.contains('\0') || (malformed && before_comment.unwrap_or(line).contains('\u{FFFD}'))
    };
    match text.lines().position(is_undecodable) {
        Some(index) => Err(text!(
            "line {number}: this is not text in UTF-8, UTF-16 or GBK; save it as UTF-8",
            number = index + 1
        )),
        None => Ok(text),
    }
}

#[cfg(test)]
mod tests {
    use rstest::rstest;

    use super::*;

    const CLEAN: &str = "name = \"上海\"\nport = 1\n";

    #[rstest]
    #[case::bom([b"\xEF\xBB\xBF", CLEAN.as_bytes()].concat())]
    #[case::crlf(CLEAN.replace('\n', "\r\n").into_bytes())]
    #[case::gbk(GB18030.encode(CLEAN).0.into_owned())]
    #[case::notepad(format!("\u{FEFF}{CLEAN}").encode_utf16().flat_map(u16::to_le_bytes).collect())]
    #[case::unmarked_utf16(CLEAN.encode_utf16().flat_map(u16::to_be_bytes).collect())]
    fn every_encoding_gives_the_same_text(#[case] saved: Vec<u8>) {
        assert_eq!(decode_text(&saved).unwrap(), CLEAN);
    }

    #[rstest]
    #[case("ï»¿UID", "UID")]
    #[case("锘縐ID", "UID")]
    #[case("锘縮tage", "stage")]
    #[case::no_mark("ïle", "ïle")]
    #[case::no_mark_in_chinese("锘", "锘")]
    fn a_garbled_bom_is_removed(#[case] saved: &str, #[case] expected: &str) {
        assert_eq!(strip_garbled_bom(saved), expected);
    }

    #[test]
    fn an_unsupported_code_page_is_refused_with_its_line_number() {
        assert!(
            decode_text(b"a # caf\xE9\nname = 'M\xFCller'").unwrap_err().en().starts_with("line 2")
        );
    }
}
