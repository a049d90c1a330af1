//! This module finds the column of tag identifiers in a table, and parses the identifiers that are UIDs.

use super::{Row, ascii, heading, parse_time};
use crate::base::text::{Phrase, Text, text};
use crate::base::uid::Uid;

/// These headings can only mean the chip's UID.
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

/// An identifier by which a table lists tags: a UID, or the EPC or TID of a UHF tag.
pub trait Identifier: Clone + Ord + Phrase {
    /// The name of this identifier in error messages. It must fit after the word "a".
    const NAME: &str;
    /// The column headings for this identifier. The first is preferred when several columns match.
    const HEADINGS: &[&str];

    /// Parses a cell that is expected to hold an identifier.
    fn parse_cell(cell: &str) -> Result<Self, Text>;

    /// Explains why `detect` rejects a cell that `parse_cell` accepts.
    fn why_not_detected(cell: &str) -> Text;

    /// Returns the identifier in a cell of any column, but only if the cell cannot be anything else.
    fn detect(cell: &str) -> Option<Self>;

    /// Returns whether a cell looks like an identifier, even a mistyped or damaged one.
    fn resembles(cell: &str) -> bool;

    fn is_mentioned_in(cell: &str) -> bool {
        cell.split(|c: char| !c.is_ascii_alphanumeric()).any(|word| Self::detect(word).is_some())
    }
}

/// Returns the column whose heading names the identifiers, if this row is a header. `requested` is the
/// value of `--uid-column`.
pub fn column_from_header<I: Identifier>(
    row: &Row<'_>,
    requested: Option<&str>,
) -> Result<Option<usize>, Text> {
    let columns = match requested {
        Some(requested) => row.columns_headed(&[&heading(requested)]),
        None => row.columns_headed(I::HEADINGS),
    };
    // If there is both a "UID" and a "Tag ID" column, "UID" is chosen.
    let preferred = row.columns_headed(&I::HEADINGS[..1]);
    single_column::<I>(if requested.is_none() && preferred.len() == 1 {
        preferred
    } else {
        columns
    })
}

/// Returns the column that holds an identifier, in a table with no heading for it. `requested` may be
/// the column's number, from 1, or its letter.
pub fn column_from_content<I: Identifier>(
    row: &Row<'_>,
    requested: Option<&str>,
) -> Result<Option<usize>, Text> {
    let chosen = |column: &usize| {
        let letter = char::from_u32('A' as u32 + *column as u32).unwrap_or_default().to_string();
        requested.is_none_or(|requested| {
            requested.parse() == Ok(column + 1) || requested.eq_ignore_ascii_case(&letter)
        })
    };
    let holds_identifier = |column: &usize| I::detect(row.cell(*column)).is_some();
    single_column::<I>((0..row.cells.len()).filter(chosen).filter(holds_identifier).collect())
}

fn single_column<I: Identifier>(columns: Vec<usize>) -> Result<Option<usize>, Text> {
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

/// Refuses a row that has a different identifier outside the `known` columns. That tag would otherwise
/// be left out.
pub fn refuse_other_identifiers<I: Identifier>(
    row: &Row<'_>,
    row_id: Option<&I>,
    known: &[usize],
) -> Result<(), Text> {
    let is_other = |column: &usize| {
        !known.contains(column)
            && I::detect(row.cell(*column)).is_some_and(|found| Some(&found) != row_id)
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

    fn why_not_detected(cell: &str) -> Text {
        text!("`{cell}` is not an ISO 15693 UID: it does not begin or end with E0", cell)
    }

    /// Parses a UID in hexadecimal, or as the decimal number that some readers and business systems give.
    fn parse_cell(cell: &str) -> Result<Uid, Text> {
        let cause = match Uid::read(cell).or_else(|_| Uid::read(&ascii(cell))) {
            Ok(uid) => return Ok(uid),
            Err(cause) => cause,
        };
        // Any number can have E0h as its lowest byte by chance, so the maker's code must be known too.
        let is_plausible = |uid: &Uid| uid.is_iso15693() && uid.maker().is_some();
        let as_number = |number: u64| {
            let (forward, backward) =
                (Uid::new(number.to_be_bytes()), Uid::new(number.to_le_bytes()));
            Some(backward)
                .filter(|uid| is_plausible(uid) && !is_plausible(&forward))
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

    fn detect(cell: &str) -> Option<Uid> {
        const TEXT_LENGTHS: std::ops::Range<usize> = 16..80;
        Some(cell)
            .filter(|cell| TEXT_LENGTHS.contains(&cell.len()))
            .and_then(|cell| Self::parse_cell(cell).ok())
            .filter(|uid| uid.is_iso15693())
    }

    fn resembles(cell: &str) -> bool {
        let digits = cell.chars().filter(char::is_ascii_hexdigit).count();
        let others = cell.chars().filter(|c| c.is_alphanumeric()).count() - digits;
        // People type O for 0, l for 1 and S for 5.
        let retyped =
            cell.to_uppercase().replace('O', "0").replace(['I', 'L'], "1").replace('S', "5");
        (cell.to_uppercase().contains("E+") && others == 0)
            || Self::detect(&retyped).is_some()
            || Self::is_mentioned_in(cell)
            || (digits >= 10 && others <= 1 && parse_time(cell).is_err())
            || (cell.to_uppercase().starts_with("E0") && others == 0)
    }
}
