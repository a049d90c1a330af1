//! This module reads Flipper Zero `.nfc` files, versions 3 and 4. It ignores the keys that it does not
//! need, including passwords.

use super::{Dump, locked_blocks, parse_hex};
use crate::base::text::{Text, text};
use crate::base::uid::Uid;

/// The line number, key and value of each line in the file.
struct Keys<'a>(Vec<(usize, &'a str, &'a str)>);

impl<'a> Keys<'a> {
    fn find(&self, key: &str) -> Option<(usize, &'a str)> {
        self.0
            .iter()
            .find(|(_, name, _)| name.eq_ignore_ascii_case(key))
            .map(|&(line, _, value)| (line, value))
    }

    fn read<T>(&self, key: &str, parse: impl FnOnce(&str) -> Result<T, Text>) -> Result<T, Text> {
        let (line, value) = self.find(key).ok_or_else(|| text!("there is no `{key}` line", key))?;
        parse(value).map_err(|cause| text!("line {line}: {key}: {cause}", line, key, cause))
    }

    fn number(&self, key: &str, radix: u32, most: usize) -> Result<usize, Text> {
        self.read(key, |value| {
            let number = usize::from_str_radix(value, radix)
                .ok()
                .filter(|number| (1..=most).contains(number));
            number.ok_or_else(|| text!("`{value}` is not a number from 1 to {most}", value, most))
        })
    }
}

pub(super) fn parse(text: &str) -> Result<Dump, Text> {
    let pairs =
        (1..).zip(text.lines()).filter_map(|(number, line)| Some((number, line.split_once(':')?)));
    let keys =
        Keys(pairs.map(|(number, (key, value))| (number, key.trim(), value.trim())).collect());

    // In version 3, one byte for other locks comes before the blocks' status bytes.
    let has_lock_byte = keys.read("Version", |version| match version {
        "3" | "4" => Ok(version == "3"),
        _ => Err(text!("only versions 3 and 4 are known, and this is {version}", version)),
    })?;
    keys.read("Device type", |value| match value.to_uppercase().as_str() {
        "ISO15693" | "ISO15693-3" | "SLIX" => Ok(()),
        _ => Err(text!("`{value}` is not an ISO 15693 tag", value)),
    })?;
    let uid: Uid = keys.read("UID", Uid::read)?;
    if keys.find("Data Content").is_none() {
        return Err(text!("there is no `Data Content` line: the tag's memory was not saved"));
    }
    let (blocks, block_size) =
        (keys.number("Block Count", 10, 256)?, keys.number("Block Size", 16, 32)?);
    let memory = keys.read("Data Content", |value| match parse_hex(value)? {
        memory if memory.len() == blocks * block_size => Ok(memory),
        memory => Err(text!(
            "{count} bytes, where {blocks} blocks of {block_size} need {needed}",
            count = memory.len(),
            blocks,
            block_size,
            needed = blocks * block_size
        )),
    })?;
    let statuses = keys
        .find("Security Status")
        .and_then(|(_, value)| parse_hex(value).ok())
        .unwrap_or_default();
    let locked = statuses
        .get(usize::from(has_lock_byte)..)
        .and_then(|statuses| locked_blocks(statuses, blocks));
    Ok(Dump { uid: Some(uid), memory, block_size: Some(block_size), locked })
}
