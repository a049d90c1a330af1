//! This module chooses which sheet of a workbook to read, in any workbook format.

use std::ops::ControlFlow;
use std::path::Path;

use super::{MAX_TITLE_ROWS, Row, RowVisitor, SheetTest};
use crate::base::error::{Error, Result, suggestion};
use crate::base::text::{Text, text};

pub(super) struct Sheet {
    pub name: String,
    pub is_hidden: bool,
}

pub(super) type StoppableVisitor<'v> = &'v mut dyn FnMut(Row<'_>) -> Result<ControlFlow<()>>;

pub(super) trait Workbook {
    fn sheets(&self) -> Vec<Sheet>;
    /// Calls `visit` with each row of the sheet at this index, until `visit` returns `Break`.
    fn each_row(&mut self, sheet: usize, visit: StoppableVisitor<'_>) -> Result<()>;
}

/// Reads the named sheet. Without a name, it reads the only sheet that has the expected content.
pub(super) fn each_row(
    path: &Path,
    book: &mut dyn Workbook,
    (named, is_expected_row): (Option<&str>, SheetTest<'_>),
    visit: RowVisitor<'_>,
) -> Result<()> {
    let sheets = book.sheets();
    let chosen = match named {
        Some(name) => by_name(&sheets, name),
        None if sheets.len() == 1 => Ok(0),
        None => by_content(&sheets, &contents(book, sheets.len(), is_expected_row)?),
    };
    let chosen = chosen.map_err(|cause| Error::in_file(path, cause))?;
    book.each_row(chosen, &mut |row| visit(row).map(ControlFlow::Continue))
}

fn by_name(sheets: &[Sheet], name: &str) -> Result<usize, Text> {
    sheets.iter().position(|sheet| sheet.name.to_lowercase() == name.to_lowercase()).ok_or_else(
        || {
            let nearest = suggestion(name, sheets.iter().map(|sheet| sheet.name.as_str()));
            text!("there is no sheet `{name}`{nearest}", name, nearest)
        },
    )
}

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum SheetContent {
    Empty,
    Other,
    Expected,
}

fn contents(
    book: &mut dyn Workbook,
    sheets: usize,
    is_expected_row: SheetTest<'_>,
) -> Result<Vec<SheetContent>> {
    let classify = |sheet| {
        let (mut content, mut seen) = (SheetContent::Empty, 0);
        book.each_row(sheet, &mut |row| {
            row.visit_trimmed(|row| {
                seen += 1;
                content = if is_expected_row(&row) {
                    SheetContent::Expected
                } else {
                    SheetContent::Other
                };
            });
            let is_decided = content == SheetContent::Expected || seen > MAX_TITLE_ROWS;
            Ok(if is_decided { ControlFlow::Break(()) } else { ControlFlow::Continue(()) })
        })?;
        Ok(content)
    };
    (0..sheets).map(classify).collect()
}

/// Chooses the sheet with the best content. A hidden sheet is a candidate only if it has the expected
/// content, so that its data is not silently left out.
fn by_content(sheets: &[Sheet], contents: &[SheetContent]) -> Result<usize, Text> {
    let best = contents.iter().copied().fold(SheetContent::Other, SheetContent::max);
    let is_candidate = |&index: &usize| {
        contents[index] == best && (best == SheetContent::Expected || !sheets[index].is_hidden)
    };
    let named = |&index: &usize| {
        let Sheet { name, is_hidden } = &sheets[index];
        if *is_hidden { text!("{name}, which is hidden", name) } else { Text::verbatim(name) }
    };
    match &(0..sheets.len()).filter(is_candidate).collect::<Vec<_>>()[..] {
        [] => Err(text!("the workbook is empty")),
        [only] => Ok(*only),
        several => {
            let names = Text::clauses(several.iter().map(named));
            Err(text!("several sheets have data ({list}); choose one with --sheet", list = names))
        }
    }
}

/// Formats a number as its cell shows it. A spreadsheet may have lost digits of a very long number.
/// Such a number is put in scientific notation, so that it cannot be mistaken for the text that was
/// typed.
pub(super) fn shown_number(number: f64, is_percentage: bool) -> String {
    match number {
        // The result is rounded, because 0.07 times 100 is not exactly 7.
        _ if is_percentage => format!("{}%", (number * 1e11).round() / 1e9),
        _ if number.abs() >= 1e11 => format!("{number:.4E}").replace('E', "E+"),
        _ => number.to_string(),
    }
}

/// Returns whether a number format multiplies by 100. A percent sign in quotes or after a backslash is
/// only text.
pub(super) fn is_percent_format(code: &str) -> bool {
    code == "Percent"
        || code.replace("\\%", "").split('"').step_by(2).any(|part| part.contains('%'))
}
