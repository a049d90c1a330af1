//! Finding the UIDs in a table.

use super::{Row, ascii, heading, parse_time};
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
    let holds_uid = |column: &usize| sure_uid(row.cell(*column)).is_some();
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

/// The UID in a cell that should hold one: in hexadecimal, or as the decimal number that some
/// readers and business systems give.
pub fn uid_in(cell: &str) -> Result<Uid, String> {
    let cause = match cell.parse().or_else(|_| ascii(cell).parse()) {
        Ok(uid) => return Ok(uid),
        Err(cause) => cause,
    };
    // With E0h as the lowest byte a number may be anything, so the maker must be known too.
    let is_sound = |uid: &Uid| uid.is_iso15693() && uid.maker().is_some();
    let as_number = |number: u64| {
        let (forward, backward) = (Uid::new(number.to_be_bytes()), Uid::new(number.to_le_bytes()));
        Some(backward)
            .filter(|uid| is_sound(uid) && !is_sound(&forward))
            .or(Some(forward).filter(|uid| uid.is_iso15693()))
    };
    let digits = ascii(cell.trim_end_matches(".0")).replace([',', '.', ' '], "");
    match digits.parse().ok().filter(|_| digits.len() > 16).and_then(as_number) {
        // A spreadsheet keeps 15 digits of a number.
        Some(_) if digits.bytes().skip(15).all(|digit| digit == b'0') && digits.len() > 18 => {
            Err(format!(
                "`{cell}` ends in zeros, as a UID that a spreadsheet has rounded does; export the column again as text"
            ))
        }
        uid => uid.ok_or(cause),
    }
}

/// The UID in any cell, if it can be nothing else.
pub fn sure_uid(cell: &str) -> Option<Uid> {
    const SPELLINGS: std::ops::Range<usize> = 16..80;
    Some(cell)
        .filter(|cell| SPELLINGS.contains(&cell.len()))
        .and_then(|cell| uid_in(cell).ok())
        .filter(|uid| uid.is_iso15693())
}

pub fn mentions_uid(cell: &str) -> bool {
    cell.split(|c: char| !c.is_ascii_alphanumeric()).any(|word| sure_uid(word).is_some())
}

/// Whether a cell that is no UID was meant to be one.
pub fn resembles_uid(cell: &str) -> bool {
    let digits = cell.chars().filter(char::is_ascii_hexdigit).count();
    let others = cell.chars().filter(|c| c.is_alphanumeric()).count() - digits;
    // People type O for 0, l for 1 and S for 5.
    let retyped = cell.to_uppercase().replace('O', "0").replace(['I', 'L'], "1").replace('S', "5");
    (cell.to_uppercase().contains("E+") && others == 0)
        || sure_uid(&retyped).is_some()
        || mentions_uid(cell)
        || (digits >= 10 && others <= 1 && parse_time(cell).is_err())
        || (cell.to_uppercase().starts_with("E0") && others == 0)
}

/// Refuses a row that has a UID outside the `known` columns, which would otherwise be left out.
pub fn refuse_other_uids(row: &Row<'_>, own: Option<Uid>, known: &[usize]) -> Result<(), String> {
    let is_other = |column: &usize| {
        !known.contains(column) && sure_uid(row.cell(*column)).is_some_and(|uid| Some(uid) != own)
    };
    match (0..row.cells.len()).find(is_other) {
        Some(column) => {
            Err(format!("column {} holds a UID too; choose a column with --uid-column", column + 1))
        }
        None => Ok(()),
    }
}
