//! A sheet of entries: the template that is filled in over days, and importing it.

use std::path::Path;

use super::{Draft, Typed, inspection_of};
use crate::base::error::{Error, Result};
use crate::base::text::Lang;
use crate::input::{Row, TableOptions, each_row};
use crate::journal::Record;
use crate::report::csv;

/// The columns, in the order of [`Typed`]'s fields, and the headings by which each is known.
const COLUMNS: [&[&str]; 7] = [
    &["stage", "item", "项目", "阶段"],
    &["position", "tag", "序号", "标签"],
    &["uid"],
    &["field", "字段"],
    &["value", "result", "数值", "值", "结果"],
    &["reason", "原因"],
    &["round", "轮次"],
];

/// CSV with a row for each entry that is missing.
pub fn template(record: &Record, lang: Lang) -> Result<String> {
    let lot = inspection_of(record).map_err(Error::Input)?;
    let header = ["stage", "position", "uid", "field", "value", "reason", "hint", "round"];
    let mut rows = vec![header.map(str::to_owned).to_vec()];
    let number = |number: Option<u32>| number.map_or_else(String::new, |number| number.to_string());
    for at in &lot.stages {
        rows.extend(lot.slots(at).into_iter().filter(|slot| slot.value.is_none()).map(|slot| {
            let blank = slot.blank;
            let id = blank
                .position
                .and_then(|position| record.evidence.id_at(position))
                .map(String::from);
            vec![
                csv::cell(&at.stage.name),
                number(blank.position),
                csv::cell(&id.unwrap_or_default()),
                csv::cell(blank.question.name()),
                String::new(),
                String::new(),
                csv::cell(blank.question.hint(at.stage).get(lang)),
                number(blank.round),
            ]
        }));
    }
    Ok(csv::table(rows))
}

impl Draft {
    pub fn import(&mut self, path: &Path, options: &TableOptions) -> Result<()> {
        let file = path.file_name().unwrap_or_default().to_string_lossy();
        let mut columns: Option<[Option<usize>; COLUMNS.len()]> = None;
        each_row(path, options, |row: Row<'_>| {
            let Some(columns) = columns else {
                let found @ [stage, _, _, _, value, ..] =
                    COLUMNS.map(|names| row.columns_headed(names).first().copied());
                columns = stage.and(value).map(|_| found);
                return Ok(());
            };
            let [stage, position, uid, question, value, reason, round] =
                columns.map(|column| column.map_or("", |at| row.cell(at)).to_owned());
            if value.contains('\u{FFFD}') || reason.contains('\u{FFFD}') {
                return Err(
                    row.error(path, "its text is in another encoding; name that with --encoding")
                );
            }
            // A sheet is filled in over days, so an empty value is one yet to come.
            let typed = Typed { stage, position, uid, question, value, reason, round };
            if typed.value.is_empty() {
                Ok(())
            } else {
                self.enter(&typed, Some(&file)).map_err(|cause| row.error(path, cause))
            }
        })?;
        let no_header =
            "there is no header with `stage` and `value`; `tagproof enter --template` prints one";
        columns.map(drop).ok_or_else(|| Error::in_file(path, no_header))
    }
}
