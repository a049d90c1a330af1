//! This module reads the EPCs and TIDs by which a packing list names UHF tags.

use std::fmt;

use crate::base::hex;
use crate::base::tag::{TagId, TypeCId, tid};
use crate::base::text::{Text, label, same_in_every_language, text};
use crate::base::uid::Uid;
use crate::input::uid_column::Identifier;
use crate::input::{Row, ascii};

/// The column headings for EPCs, followed by those for TIDs.
const HEADINGS: [&str; 17] = [
    "epc",
    "epcs",
    "uii",
    "epchex",
    "tagepc",
    "epc号",
    "epc码",
    "epc编码",
    "标签epc",
    "tid",
    "tids",
    "tidhex",
    "tagtid",
    "chiptid",
    "tid号",
    "tid码",
    "芯片tid",
];
const FIRST_TID_HEADING: usize = 9;
/// The lengths at which a code is recognised in any column. Nearly every EPC has 96 bits. A shorter one
/// is accepted only under an EPC or TID heading.
const DETECTED_LENGTHS: std::ops::RangeInclusive<usize> = 12..=32;

/// An EPC or a TID. Its content shows which of the two it is, and a tag can be matched by either.
#[derive(Debug, Clone, PartialEq, Eq, PartialOrd, Ord)]
pub struct UhfCode(Box<[u8]>);

impl UhfCode {
    pub fn bytes(&self) -> &[u8] {
        &self.0
    }

    pub fn id(&self) -> Option<TagId> {
        TypeCId::from_banks(&self.0, &[])
            .or_else(|| TypeCId::from_banks(&[], &self.0))
            .map(TagId::TypeC)
    }
}

same_in_every_language!(UhfCode);

impl fmt::Display for UhfCode {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&hex::compact(&self.0))
    }
}

impl Identifier for UhfCode {
    const NAME: &str = label!("code");
    const HEADINGS: &[&str] = &HEADINGS;

    fn why_not_detected(cell: &str) -> Text {
        text!("`{cell}` is shorter than the other codes", cell)
    }

    fn parse_cell(cell: &str) -> Result<Self, Text> {
        let upper = ascii(cell).to_uppercase();
        if upper.contains("E+") || upper.matches('.').count() == 1 {
            return Err(text!(
                "`{cell}` is a number: a spreadsheet has changed this code; export the column again as text",
                cell
            ));
        }
        let digits: String = upper
            .replace("0X", "")
            .chars()
            .filter(|&c| !" :-._'\u{200B}\u{FEFF}".contains(c))
            .collect();
        if let Some(stray) = digits.chars().find(|c| !c.is_ascii_hexdigit()) {
            return Err(text!(
                "`{cell}` is not an EPC or a TID in hexadecimal: `{stray}` is not a digit",
                cell,
                stray
            ));
        }
        let code = hex::parse(&digits)
            .filter(|bytes| bytes.len() >= 4 && bytes.len() % 2 == 0)
            .map(|bytes| Self(bytes.into()));
        code.filter(|code| code.id().is_some()).ok_or_else(|| {
            text!(
                "`{cell}` is not an EPC or a TID: it has {count} digits, and most have 24",
                cell,
                count = digits.len()
            )
        })
    }

    fn detect(cell: &str) -> Option<Self> {
        Some(cell)
            .filter(|cell| cell.len() >= 24)
            .and_then(|cell| Self::parse_cell(cell).ok())
            .filter(|code| DETECTED_LENGTHS.contains(&code.0.len()))
    }

    fn resembles(cell: &str) -> bool {
        Uid::resembles(cell)
            || Self::is_mentioned_in(cell)
            || cell.chars().filter(char::is_ascii_hexdigit).count() * 4 >= 3 * cell.len().max(24)
    }
}

/// The kinds of identifier and heading found in a file that could not be read as a list of UIDs.
#[derive(Debug, Default)]
pub struct ContentSurvey {
    has_uids: bool,
    has_codes: bool,
    epc_heading: Option<String>,
    /// The heading of the TID column, and that column's index.
    tid_heading: Option<(String, usize)>,
    has_a_tid_without_a_serial: bool,
}

impl ContentSurvey {
    pub fn add_row(&mut self, row: &Row<'_>) {
        let code_in_tid_column = self
            .tid_heading
            .as_ref()
            .and_then(|&(_, column)| UhfCode::parse_cell(row.cell(column)).ok());
        self.has_a_tid_without_a_serial |=
            code_in_tid_column.is_some_and(|code| tid::serialised(&code.0).is_none());
        self.has_uids |= row.cells.iter().any(|cell| Uid::detect(cell).is_some());
        self.has_codes |= row.cells.iter().any(|cell| UhfCode::detect(cell).is_some());
        let find_heading = |names: &[&str]| {
            row.columns_headed(names).first().map(|&column| (row.cell(column).to_owned(), column))
        };
        self.epc_heading = self
            .epc_heading
            .take()
            .or_else(|| Some(find_heading(&HEADINGS[..FIRST_TID_HEADING])?.0));
        self.tid_heading =
            self.tid_heading.take().or_else(|| find_heading(&HEADINGS[FIRST_TID_HEADING..]));
    }

    pub fn lists_uhf_tags(&self) -> bool {
        !self.has_uids
            && (self.has_codes || self.epc_heading.is_some() || self.tid_heading.is_some())
    }

    /// Chooses the column to read if the list gives both EPCs and TIDs. TIDs are preferred if they have
    /// serial numbers, because an EPC can be copied.
    pub fn best_column(&self) -> Result<Option<&str>, Text> {
        match (&self.tid_heading, self.epc_heading.as_deref()) {
            (Some(_), None) if self.has_a_tid_without_a_serial => Err(text!(
                "these TIDs do not indicate a serial number, so the tags are identified by their EPCs; list the EPCs instead"
            )),
            (Some((tids, _)), Some(epcs)) => {
                Ok(Some(if self.has_a_tid_without_a_serial { epcs } else { tids }))
            }
            _ => Ok(None),
        }
    }
}

/// Parses a UID, an EPC or a TID as a person types it, or `TID/EPC` as reports print it.
pub fn parse_tag(typed: &str) -> Result<TagId, Text> {
    let plain = ascii(typed);
    let as_printed = TagId::read(&plain);
    as_printed.or_else(|cause| UhfCode::detect(&plain).and_then(|code| code.id()).ok_or(cause))
}
