//! This module reads one tag's memory from a file that a tool saved, or from text that a person pasted.

mod flipper;
mod hex_text;
mod listing;
mod numbered;
mod proxmark;

use std::path::Path;

use super::encoding::{decode_text, in_standard_input, read_bounded, read_standard_input};
use crate::base::error::{Error, Result};
use crate::base::text::{Text, text};
use crate::base::uid::Uid;

pub use hex_text::parse_hex;

const LIMIT_MIB: u64 = 1;
/// The size of Annex D's whole tag area, in bytes.
const MAX_MEMORY_BYTES: usize = 64_000;

#[derive(Debug, Clone, Default, PartialEq, Eq)]
pub struct Dump {
    pub uid: Option<Uid>,
    pub memory: Vec<u8>,
    pub block_size: Option<usize>,
    /// The numbers of the locked blocks, if the file gives them.
    pub locked: Option<Vec<usize>>,
}

impl From<Vec<u8>> for Dump {
    fn from(memory: Vec<u8>) -> Self {
        Self { memory, ..Self::default() }
    }
}

impl Dump {
    pub fn read(path: &Path) -> Result<Self> {
        let extension = path.extension().unwrap_or_default().to_string_lossy().to_lowercase();
        Self::parse(&read_bounded(path, LIMIT_MIB)?, &extension)
            .map_err(|cause| Error::in_file(path, cause))
    }

    /// Reads the file with this name if it exists. Otherwise it parses the text itself as hexadecimal.
    pub fn read_or_parse(typed: &str) -> Result<Self> {
        if Path::new(typed).exists() {
            return Self::read(Path::new(typed));
        }
        let shown: String = typed.chars().take(60).collect();
        Self::parse(typed.as_bytes(), "hex").map_err(|cause| {
            Error::input(text!("`{shown}` is neither a file nor tag memory: {cause}", shown, cause))
        })
    }

    pub fn read_standard_input() -> Result<Self> {
        Self::parse(&read_standard_input(LIMIT_MIB)?, "").map_err(in_standard_input)
    }

    /// Parses a dump, and detects its format from the content. The extension decides whether it must be
    /// text, so that a damaged text file is not mistaken for a tag's raw memory.
    pub fn parse(bytes: &[u8], extension: &str) -> Result<Self, Text> {
        let is_text = |text: &String| !text.chars().any(|c| c.is_control() && !c.is_whitespace());
        let dump = match (decode_text(bytes), extension) {
            (text, "nfc" | "json" | "eml" | "hex" | "txt" | "csv") => from_text(&text?, extension)?,
            (Ok(text), "bin") if is_text(&text) => {
                from_text(&text, "").or_else(|_| proxmark::from_binary(bytes))?
            }
            (Ok(text), _) if is_text(&text) => from_text(&text, extension)?,
            _ => proxmark::from_binary(bytes)?,
        };
        match dump.memory.len() {
            0 => Err(text!("it holds no tag memory")),
            1..=MAX_MEMORY_BYTES => Ok(dump),
            size => Err(text!(
                "{size} bytes is more than the limit of {largest_memory} for one tag",
                size,
                largest_memory = MAX_MEMORY_BYTES
            )),
        }
    }
}

fn from_text(text: &str, extension: &str) -> Result<Dump, Text> {
    let start = text.trim_start().to_lowercase();
    let is_json = start.starts_with('{') && start[1..].trim_start().starts_with('"');
    match extension {
        _ if extension == "nfc" || start.contains("filetype: flipper") => flipper::parse(text),
        _ if extension == "json" || is_json => proxmark::from_json(text),
        "eml" => numbered::parse(text).unwrap_or_else(|| proxmark::from_blocks(text)),
        _ => {
            refuse_several_tags(text)?;
            match (listing::parse(text), numbered::parse(text)) {
                (Some(Ok(memory)), _) => Ok(memory.into()),
                (_, Some(Ok(dump))) => Ok(dump),
                (Some(Err(cause)), _) | (_, Some(Err(cause))) => Err(cause),
                (None, None) => parse_hex(text).map(Dump::from),
            }
        }
    }
}

/// Refuses text that has a whole tag on each line. If it were read as one memory, the list would pass
/// whenever its first tag does.
fn refuse_several_tags(text: &str) -> Result<(), Text> {
    let conforms =
        |memory: Vec<u8>| crate::format::decode(&memory, None, &Default::default()).conforms();
    let lines: Vec<&str> = text.lines().filter(|line| !line.trim().is_empty()).take(100).collect();
    let whole_tags = lines.iter().filter(|line| parse_hex(line).is_ok_and(conforms)).count();
    let long_lines = lines.iter().filter(|line| line.len() >= 512).count();
    if whole_tags > 1 || (whole_tags == 1 && long_lines > 1) {
        return Err(text!(
            "each line seems to be a whole tag; save it as a .csv table with the heading `memory`"
        ));
    }
    Ok(())
}

/// Returns the blocks whose status byte has its lock bit set, or `None` if there are fewer status bytes
/// than blocks.
fn locked_blocks(statuses: &[u8], blocks: usize) -> Option<Vec<usize>> {
    let statuses = statuses.get(..blocks)?;
    Some((0..blocks).filter(|&block| statuses[block] & 1 == 1).collect())
}
