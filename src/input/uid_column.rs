//! Finding the tags' identifiers in a table, and reading those that are UIDs.

use super::{Row, ascii, heading, parse_time};
use crate::base::text::{Phrase, Text, text};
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

/// What one kind of tag is listed by.
pub trait Identifier: Clone + Ord + Phrase {
    /// What errors call it, after "a".
    const NAME: &str;
    /// The first is the plainest.
    const HEADINGS: &[&str];

    /// In a cell that should hold one.
    fn in_cell(cell: &str) -> Result<Self, Text>;

    /// Why a cell that reads as one is not sure.
    fn unsure(cell: &str) -> Text;

    /// In any cell, if it can be nothing else.
    fn sure(cell: &str) -> Option<Self>;

    /// Whether a cell that is none was meant to be one.
    fn resembles(cell: &str) -> bool;

    fn is_mentioned_in(cell: &str) -> bool {
        cell.split(|c: char| !c.is_ascii_alphanumeric()).any(|word| Self::sure(word).is_some())
    }
}

/// The column that this row heads as the identifiers', if it is a header. `wanted` is `--uid-column`.
pub fn headed_column<I: Identifier>(
    row: &Row<'_>,
    wanted: Option<&str>,
) -> Result<Option<usize>, Text> {
    let columns = match wanted {
        Some(wanted) => row.columns_headed(&[&heading(wanted)]),
        None => row.columns_headed(I::HEADINGS),
    };
    // "UID" beside "Tag ID" is no riddle.
    let plainest = row.columns_headed(&I::HEADINGS[..1]);
    only::<I>(if wanted.is_none() && plainest.len() == 1 { plainest } else { columns })
}

/// The column that holds one, in a table with no heading for it. `wanted` may be its number,
/// from 1, or its letter.
pub fn bare_column<I: Identifier>(
    row: &Row<'_>,
    wanted: Option<&str>,
) -> Result<Option<usize>, Text> {
    let chosen = |column: &usize| {
        let letter = char::from_u32('A' as u32 + *column as u32).unwrap_or_default().to_string();
        wanted.is_none_or(|wanted| {
            wanted.parse() == Ok(column + 1) || wanted.eq_ignore_ascii_case(&letter)
        })
    };
    let holds_one = |column: &usize| I::sure(row.cell(*column)).is_some();
    only::<I>((0..row.cells.len()).filter(chosen).filter(holds_one).collect())
}

fn only<I: Identifier>(columns: Vec<usize>) -> Result<Option<usize>, Text> {
    match columns[..] {
        [first, second, ..] => Err(text!(
            "columns {first} and {second} may both be the {name}s; choose one with --uid-column",
            first = first + 1,
            second = second + 1,
            name = Text::label(I::NAME)
        )),
        _ => Ok(columns.first().copied()),
    }
}

/// Refuses a row that has another outside the `known` columns, which would otherwise be left out.
pub fn refuse_others<I: Identifier>(
    row: &Row<'_>,
    own: Option<&I>,
    known: &[usize],
) -> Result<(), Text> {
    let is_other = |column: &usize| {
        !known.contains(column)
            && I::sure(row.cell(*column)).is_some_and(|found| Some(&found) != own)
    };
    match (0..row.cells.len()).find(is_other) {
        Some(column) => Err(text!(
            "column {column} holds a {name} too; choose a column with --uid-column",
            column = column + 1,
            name = Text::label(I::NAME)
        )),
        None => Ok(()),
    }
}

impl Identifier for Uid {
    const NAME: &str = "UID";
    const HEADINGS: &[&str] = &HEADINGS;

    fn unsure(cell: &str) -> Text {
        text!("`{cell}` has E0 at neither end", cell)
    }

    /// In hexadecimal, or as the decimal number that some
    /// readers and business systems give.
    fn in_cell(cell: &str) -> Result<Uid, Text> {
        let cause = match Uid::read(cell).or_else(|_| Uid::read(&ascii(cell))) {
            Ok(uid) => return Ok(uid),
            Err(cause) => cause,
        };
        // With E0h as the lowest byte a number may be anything, so the maker must be known too.
        let is_sound = |uid: &Uid| uid.is_iso15693() && uid.maker().is_some();
        let as_number = |number: u64| {
            let (forward, backward) =
                (Uid::new(number.to_be_bytes()), Uid::new(number.to_le_bytes()));
            Some(backward)
                .filter(|uid| is_sound(uid) && !is_sound(&forward))
                .or(Some(forward).filter(|uid| uid.is_iso15693()))
        };
        let digits = ascii(cell.trim_end_matches(".0")).replace([',', '.', ' '], "");
        match digits.parse().ok().filter(|_| digits.len() > 16).and_then(as_number) {
            // A spreadsheet keeps 15 digits of a number.
            Some(_) if digits.bytes().skip(15).all(|digit| digit == b'0') && digits.len() > 18 => {
                Err(text!(
                    "`{cell}` ends in zeros, as a UID that a spreadsheet has rounded does; export the column again as text",
                    cell
                ))
            }
            uid => uid.ok_or(cause),
        }
    }

    fn sure(cell: &str) -> Option<Uid> {
        const SPELLINGS: std::ops::Range<usize> = 16..80;
        Some(cell)
            .filter(|cell| SPELLINGS.contains(&cell.len()))
            .and_then(|cell| Self::in_cell(cell).ok())
            .filter(|uid| uid.is_iso15693())
    }

    fn resembles(cell: &str) -> bool {
        let digits = cell.chars().filter(char::is_ascii_hexdigit).count();
        let others = cell.chars().filter(|c| c.is_alphanumeric()).count() - digits;
        // People type O for 0, l for 1 and S for 5.
        let retyped =
            cell.to_uppercase().replace('O', "0").replace(['I', 'L'], "1").replace('S', "5");
        (cell.to_uppercase().contains("E+") && others == 0)
            || Self::sure(&retyped).is_some()
            || Self::is_mentioned_in(cell)
            || (digits >= 10 && others <= 1 && parse_time(cell).is_err())
            || (cell.to_uppercase().starts_with("E0") && others == 0)
    }
}
