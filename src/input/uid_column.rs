//! Finding the UIDs in a table.

use super::{Row, heading};
use crate::base::uid::Uid;

/// Headings that can only mean the chip's UID.
const HEADINGS: [&str; 22] = [
    "uid",
    "uids",
    "taguid",
    "chipuid",
    "rfiduid",
    "uidhex",
    "uniqueid",
    "uniqueidentifier",
    "tagid",
    "chipid",
    "uid号",
    "uid码",
    "uid编号",
    "标签uid",
    "电子标签uid",
    "芯片uid",
    "芯片唯一编号",
    "芯片唯一编号uid",
    "唯一编号",
    "唯一标识",
    "唯一标识码",
    "芯片编号",
];

/// The column that this row heads as the UIDs', if it is a header. `wanted` is `--uid-column`.
pub fn headed_uid_column(row: &Row<'_>, wanted: Option<&str>) -> Result<Option<usize>, String> {
    let columns = match wanted {
        Some(wanted) => row.columns_headed(&[&heading(wanted)]),
        None => row.columns_headed(&HEADINGS),
    };
    // "UID" beside "Tag ID" is no riddle.
    let plainest = row.columns_headed(&["uid"]);
    only(if wanted.is_none() && plainest.len() == 1 { plainest } else { columns })
}

/// The column that holds a UID, in a table with no heading for it. `wanted` may be its number,
/// from 1, or its letter.
pub fn bare_uid_column(row: &Row<'_>, wanted: Option<&str>) -> Result<Option<usize>, String> {
    let chosen = |column: &usize| {
        let letter = char::from_u32('A' as u32 + *column as u32).unwrap_or_default().to_string();
        wanted.is_none_or(|wanted| {
            wanted.parse() == Ok(column + 1) || wanted.eq_ignore_ascii_case(&letter)
        })
    };
    let holds_uid = |column: &usize| row.cell(*column).parse().is_ok_and(Uid::is_iso15693);
    only((0..row.cells.len()).filter(chosen).filter(holds_uid).collect())
}

fn only(columns: Vec<usize>) -> Result<Option<usize>, String> {
    match columns[..] {
        [first, second, ..] => Err(format!(
            "columns {} and {} may both be the UIDs; choose one with --uid-column",
            first + 1,
            second + 1
        )),
        _ => Ok(columns.first().copied()),
    }
}
