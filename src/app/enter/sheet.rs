//! This module writes and imports a sheet of entries: a CSV table that the lab fills in over several days.

use std::path::Path;

use super::{Draft, TypedEntry, inspection_of};
use crate::base::error::{Error, Result};
use crate::base::text::{Lang, Text, padded, text};
use crate::input::{Row, TableOptions, each_row, heading};
use crate::journal::Record;
use crate::report::csv;

/// The accepted headings of each column, in the order of [`TypedEntry`]'s fields.
const COLUMNS: [&[&str]; 7] = [
    &["stage", "item", "项目", "阶段"],
    &["position", "tag", "序号", "标签"],
    &["uid"],
    &["field", "字段"],
    &["value", "result", "数值", "值", "结果"],
    &["reason", "原因"],
    &["round", "轮次"],
];

const STAGE: usize = 0;
const VALUE: usize = 4;
const REASON: usize = 5;

/// Returns a CSV table with a row for each entry that is still missing.
pub fn template(record: &Record, lang: Lang) -> Result<String> {
    let lot = inspection_of(record).map_err(Error::input)?;
    let header = ["stage", "position", "uid", "field", "value", "reason", "hint", "round"];
    let mut rows = vec![header.map(str::to_owned).to_vec()];
    let number = |number: Option<u32>| number.map_or_else(String::new, |number| number.to_string());
    for stage_record in &lot.stages {
        rows.extend(lot.slots(stage_record).into_iter().filter(|slot| slot.value.is_none()).map(
            |slot| {
                let asked = slot.asked;
                let id = asked
                    .position
                    .and_then(|position| record.evidence.id_at(position))
                    .map(String::from);
                vec![
                    csv::text_cell(&stage_record.stage.name),
                    number(asked.position),
                    csv::text_cell(&id.unwrap_or_default()),
                    csv::text_cell(asked.question.name()),
                    String::new(),
                    String::new(),
                    padded(&csv::text_cell(asked.question.hint(stage_record.stage).get(lang))),
                    number(asked.round),
                ]
            },
        ));
    }
    Ok(csv::table(rows))
}

impl Draft {
    /// Adds every filled row of a sheet to the draft.
    pub fn import(&mut self, path: &Path, options: &TableOptions) -> Result<()> {
        let file = path.file_name().unwrap_or_default().to_string_lossy();
        let mut header: Option<Header> = None;
        each_row(path, options, &Header::is_header, |row: Row<'_>| {
            let row_error = |cause| row.error(path, cause);
            if Header::is_header(&row) {
                header = Some(Header::from_row(&row).map_err(row_error)?);
            } else if let Some(header) = &header
                && let Some(typed) = header.read(&row).map_err(row_error)?
            {
                self.enter(&typed, Some(&file)).map_err(row_error)?;
            }
            Ok(())
        })?;
        let no_header = text!(
            "there is no header with `stage` and `value`; `tagproof enter --template` prints one"
        );
        header.map(drop).ok_or_else(|| Error::in_file(path, no_header))
    }
}

struct Header {
    /// The index of each of [`COLUMNS`] in the sheet, if the sheet has that column.
    columns: [Option<usize>; COLUMNS.len()],
    width: usize,
}

impl Header {
    /// Whether the row is a header. A header has at least the stage and value columns.
    fn is_header(row: &Row<'_>) -> bool {
        [STAGE, VALUE].iter().all(|&column| !row.columns_headed(COLUMNS[column]).is_empty())
    }

    fn from_row(row: &Row<'_>) -> Result<Self, Text> {
        let holds_values = |cell: &&&str| {
            COLUMNS[VALUE].contains(&heading(cell).trim_end_matches(char::is_numeric))
        };
        if let [first, second, ..] = row.cells.iter().filter(holds_values).collect::<Vec<_>>()[..] {
            return Err(text!(
                "`{first}` and `{second}` may both hold the values; give each value a row of its own",
                first,
                second
            ));
        }
        let columns = COLUMNS.map(|names| row.columns_headed(names).first().copied());
        Ok(Self { columns, width: row.cells.len() })
    }

    /// Reads one row. Returns `None` if it has nothing to enter. An empty value is not an error, because a
    /// sheet is filled in over several days.
    fn read(&self, row: &Row<'_>) -> Result<Option<TypedEntry>, Text> {
        let [stage, position, uid, question, value, reason, round] =
            self.columns.map(|column| column.map_or("", |index| row.cell(index)).to_owned());
        if (Row { cells: &[&stage], ..*row }).is_a_remark() {
            return Ok(None);
        }
        if value.contains('\u{FFFD}') || reason.contains('\u{FFFD}') {
            return Err(text!(
                "its text is in a different encoding; give the encoding with --encoding"
            ));
        }
        self.refuse_split_number(row, &value)?;
        if let Some(stray) = row.cells.iter().skip(self.width).find(|cell| !cell.is_empty()) {
            return Err(text!(
                "`{stray}` is in a column with no heading; put text that contains a comma in quotes",
                stray
            ));
        }
        if value.is_empty() && !reason.is_empty() {
            return Err(text!("this row has the reason `{reason}` but no value", reason));
        }
        Ok((!value.is_empty()).then_some(TypedEntry {
            stage,
            position,
            uid,
            question,
            value,
            reason,
            round,
        }))
    }

    /// Refuses a number that was split at its decimal comma. Without quotes, `30,9` is two cells, and the
    /// first would be accepted as 30.
    fn refuse_split_number(&self, row: &Row<'_>, value: &str) -> Result<(), Text> {
        let next = self.columns[VALUE].map(|column| column + 1);
        let decimals = next.map_or("", |column| row.cell(column));
        let is_whole = |cell: &str| cell.parse::<i64>().is_ok();
        let unit = |c: char| c.is_alphabetic() || " %°℃".contains(c);
        let is_misplaced = row.cells.len() > self.width || next == self.columns[REASON];
        let has_no_words = decimals.chars().filter(|c| c.is_alphabetic()).count() <= 3;
        if is_misplaced
            && has_no_words
            && is_whole(value)
            && is_whole(decimals.trim_end_matches(unit))
        {
            return Err(text!(
                "`{value},{decimals}` is in two cells; write {value}.{decimals}, or put it in quotes",
                value,
                decimals
            ));
        }
        Ok(())
    }
}
