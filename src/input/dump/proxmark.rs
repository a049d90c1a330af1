//! Proxmark3's `.json`, `.bin` and `.eml` dumps. Its UIDs are in air order.

use serde_json::Value;

use super::{Dump, locked_blocks, parse_hex};
use crate::base::text::{Text, text};
use crate::base::uid::Uid;

/// The packed records, by file length: the bytes of the block count, and of the lock array.
const RECORDS: [(usize, usize, usize); 3] = [(2139, 1, 64), (2235, 1, 160), (2332, 2, 256)];
const BLOCK_SIZE_AT: usize = 12;
const MEMORY_AREA: usize = 2048;

/// A packed record, or else bare memory.
pub(super) fn from_binary(bytes: &[u8]) -> Result<Dump, Text> {
    // A UID, DSFID and AFI with their locks, and a block size.
    let resembles_record =
        matches!(bytes, [_, _, _, _, _, _, _, 0xE0, _, 0 | 1, _, 0 | 1, 4 | 8, ..]);
    let record = RECORDS.into_iter().find(|&(length, ..)| length == bytes.len());
    let (Some((_, count_bytes, lock_bytes)), Some(&uid)) = (record, bytes.first_chunk()) else {
        return match resembles_record {
            true => Err(text!(
                "it begins like a Proxmark3 dump, and {count} bytes is the length of none",
                count = bytes.len()
            )),
            false => Ok(bytes.to_vec().into()),
        };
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

/// One block to a line.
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

/// Also takes what `decode --json` prints.
pub(super) fn from_json(text: &str) -> Result<Dump, Text> {
    let file: Value =
        serde_json::from_str(text).map_err(|cause| text!("damaged JSON: {cause}", cause))?;
    let bytes = |value: &Value| {
        value.as_str().ok_or_else(|| text!("missing, or not a string")).and_then(parse_hex)
    };
    let named = |key: &str, value: &Value| {
        bytes(value).map_err(|cause| text!("`{key}`: {cause}", key, cause))
    };
    if file["hex"].is_string() {
        let uid = file["uid"].as_str().map(Uid::read).transpose()?;
        return Ok(Dump { uid, ..named("hex", &file["hex"])?.into() });
    }
    match file["FileType"].as_str() {
        Some("15693") if file["raw"].is_string() => {
            return Ok(Dump { block_size: Some(4), ..named("raw", &file["raw"])?.into() });
        }
        Some(kind) if kind.starts_with("15693") => {}
        Some(kind) => {
            return Err(text!("`FileType` is `{kind}`, which is not an ISO 15693 tag", kind));
        }
        None => return Err(text!("there is no `FileType`, so this is not a Proxmark3 dump")),
    }

    let (card, blocks) = (&file["Card"], &file["blocks"]);
    let held = blocks.as_object().ok_or(text!("there are no `blocks`"))?.len();
    let count = if card.is_object() {
        little_endian(&named("pagescount", &card["pagescount"])?)
    } else {
        held
    };
    let block =
        |number: usize| (text!("block {number}", number), bytes(&blocks[number.to_string()]));
    let mut dump = join_blocks((0..count).map(block))?;
    if card.is_object() {
        let uid = named("uid", &card["uid"])?
            .try_into()
            .map_err(|_| text!("`uid` is not eight bytes"))?;
        let size = little_endian(&named("bytesperpage", &card["bytesperpage"])?);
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
