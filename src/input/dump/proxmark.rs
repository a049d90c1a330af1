//! This module reads Proxmark3's `.json`, `.bin` and `.eml` dumps. Their UIDs are in the byte order
//! used over the air.

use serde_json::Value;

use super::{Dump, locked_blocks, parse_hex};
use crate::base::text::{Text, text};
use crate::base::uid::Uid;

/// For each version of the binary record: the file's length, the size of the block count and the size
/// of the lock array, all in bytes.
const RECORDS: [(usize, usize, usize); 3] = [(2139, 1, 64), (2235, 1, 160), (2332, 2, 256)];
const BLOCK_SIZE_AT: usize = 12;
const MEMORY_AREA: usize = 2048;

/// Parses a Proxmark3 binary record. Bytes that do not look like one are returned as raw memory.
pub(super) fn from_binary(bytes: &[u8]) -> Result<Dump, Text> {
    // A record begins with the UID, the DSFID and its lock, the AFI and its lock, and the block size.
    let resembles_record =
        matches!(bytes, [_, _, _, _, _, _, _, 0xE0, _, 0 | 1, _, 0 | 1, 4 | 8, ..]);
    let record = RECORDS.into_iter().find(|&(length, ..)| length == bytes.len());
    let (Some((_, count_bytes, lock_bytes)), Some(&uid)) = (record, bytes.first_chunk()) else {
        if resembles_record {
            return Err(text!(
                "it begins like a Proxmark3 dump, but no such dump is {count} bytes long",
                count = bytes.len()
            ));
        }
        return Ok(bytes.to_vec().into());
    };
    let block_size = usize::from(bytes[BLOCK_SIZE_AT]);
    let (count, rest) = bytes[BLOCK_SIZE_AT + 1..].split_at(count_bytes);
    let (locks, area) = rest[1..].split_at(lock_bytes);
    let blocks = little_endian(count);
    if !(1..=32).contains(&block_size) || !(1..=MEMORY_AREA).contains(&(blocks * block_size)) {
        return Err(text!(
            "byte 13: {blocks} blocks of {block_size} bytes do not fit a Proxmark3 dump",
            blocks,
            block_size
        ));
    }
    let memory = area[..blocks * block_size].to_vec();
    Ok(Dump {
        uid: Some(Uid::from_air(uid)),
        memory,
        block_size: Some(block_size),
        locked: locked_blocks(locks, blocks),
    })
}

fn little_endian(bytes: &[u8]) -> usize {
    bytes.iter().take(2).rev().fold(0, |number, &byte| number << 8 | usize::from(byte))
}

/// Parses text that has one block on each line.
pub(super) fn from_blocks(text: &str) -> Result<Dump, Text> {
    let lines = (1..).zip(text.lines()).filter(|(_, line)| !line.trim().is_empty());
    join_blocks(lines.map(|(number, line)| (text!("line {number}", number), parse_hex(line))))
}

fn join_blocks(blocks: impl Iterator<Item = (Text, Result<Vec<u8>, Text>)>) -> Result<Dump, Text> {
    let mut dump = Dump::default();
    for (place, block) in blocks {
        let block = block.map_err(|cause| cause.prefixed(&place))?;
        let size = *dump.block_size.get_or_insert(block.len());
        if block.len() != size || size == 0 {
            return Err(text!(
                "{place}: a block of {count} bytes, among blocks of {size}",
                place,
                count = block.len(),
                size
            ));
        }
        dump.memory.extend(block);
    }
    Ok(dump)
}

/// Parses a Proxmark3 JSON dump, or the output of `decode --json`.
pub(super) fn from_json(text: &str) -> Result<Dump, Text> {
    let file: Value =
        serde_json::from_str(text).map_err(|cause| text!("damaged JSON: {cause}", cause))?;
    let bytes = |value: &Value| {
        value.as_str().ok_or_else(|| text!("missing, or not a string")).and_then(parse_hex)
    };
    let bytes_of_key = |key: &str, value: &Value| {
        bytes(value).map_err(|cause| text!("`{key}`: {cause}", key, cause))
    };
    if file["hex"].is_string() {
        let uid = file["uid"].as_str().map(Uid::read).transpose()?;
        return Ok(Dump { uid, ..bytes_of_key("hex", &file["hex"])?.into() });
    }
    match file["FileType"].as_str() {
        Some("15693") if file["raw"].is_string() => {
            return Ok(Dump { block_size: Some(4), ..bytes_of_key("raw", &file["raw"])?.into() });
        }
        Some(kind) if kind.starts_with("15693") => {}
        Some(kind) => {
            return Err(text!("`FileType` is `{kind}`, which is not an ISO 15693 tag", kind));
        }
        None => return Err(text!("there is no `FileType`, so this is not a Proxmark3 dump")),
    }

    let (card, blocks) = (&file["Card"], &file["blocks"]);
    let blocks_in_file = blocks.as_object().ok_or(text!("there are no `blocks`"))?.len();
    let count = if card.is_object() {
        little_endian(&bytes_of_key("pagescount", &card["pagescount"])?)
    } else {
        blocks_in_file
    };
    let block =
        |number: usize| (text!("block {number}", number), bytes(&blocks[number.to_string()]));
    let mut dump = join_blocks((0..count).map(block))?;
    if card.is_object() {
        let uid = bytes_of_key("uid", &card["uid"])?
            .try_into()
            .map_err(|_| text!("`uid` is not eight bytes"))?;
        let size = little_endian(&bytes_of_key("bytesperpage", &card["bytesperpage"])?);
        if dump.block_size != Some(size) {
            return Err(text!(
                "`bytesperpage` is {size}, and the blocks are of another size",
                size
            ));
        }
        dump.uid = Some(Uid::from_air(uid));
        dump.locked = bytes(&card["locks"]).ok().and_then(|locks| locked_blocks(&locks, count));
    }
    Ok(dump)
}
