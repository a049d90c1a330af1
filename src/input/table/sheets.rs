//! Choosing among a workbook's sheets, whatever its format.

use std::ops::ControlFlow;
use std::path::Path;

use super::{Fits, MOST_TITLE_ROWS, Row, Visit};
use crate::base::error::{Error, Result, suggestion};
use crate::base::text::{Text, text};

pub(super) struct Sheet {
    pub name: String,
    pub is_hidden: bool,
}

pub(super) type Peek<'v> = &'v mut dyn FnMut(Row<'_>) -> Result<ControlFlow<()>>;

pub(super) trait Workbook {
    fn sheets(&self) -> Vec<Sheet>;
    /// The rows of the sheet with this index, until the visitor has seen enough.
    fn each_row(&mut self, sheet: usize, visit: Peek<'_>) -> Result<()>;
}

/// Reads the named sheet, or else the only one that has what is looked for.
pub(super) fn each_row(
    path: &Path,
    book: &mut dyn Workbook,
    (named, fits): (Option<&str>, Fits<'_>),
    visit: Visit<'_>,
) -> Result<()> {
    let sheets = book.sheets();
    let chosen = match named {
        Some(name) => by_name(&sheets, name),
        None if sheets.len() == 1 => Ok(0),
        None => by_content(&sheets, &contents(book, sheets.len(), fits)?),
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
enum Content {
    Nothing,
    Other,
    Fitting,
}

fn contents(book: &mut dyn Workbook, sheets: usize, fits: Fits<'_>) -> Result<Vec<Content>> {
    let look_into = |sheet| {
        let (mut content, mut seen) = (Content::Nothing, 0);
        book.each_row(sheet, &mut |row| {
            row.tidied(|row| {
                seen += 1;
                content = if fits(&row) { Content::Fitting } else { Content::Other };
            });
            let is_settled = content == Content::Fitting || seen > MOST_TITLE_ROWS;
            Ok(if is_settled { ControlFlow::Break(()) } else { ControlFlow::Continue(()) })
        })?;
        Ok(content)
    };
    (0..sheets).map(look_into).collect()
}

/// A hidden sheet counts only if it fits, so that what it holds is not left out in silence.
fn by_content(sheets: &[Sheet], contents: &[Content]) -> Result<usize, Text> {
    let best = contents.iter().copied().fold(Content::Other, Content::max);
    let is_candidate = |&index: &usize| {
        contents[index] == best && (best == Content::Fitting || !sheets[index].is_hidden)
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

/// A number as its cell shows it. One too long for a spreadsheet to have kept its digits comes in
/// scientific notation, so that it cannot pass for the text that was typed.
pub(super) fn shown_number(number: f64, is_percentage: bool) -> String {
    match number {
        // Rounded, as 0.07 times 100 is not quite 7.
        _ if is_percentage => format!("{}%", (number * 1e11).round() / 1e9),
        _ if number.abs() >= 1e11 => format!("{number:.4E}").replace('E', "E+"),
        _ => number.to_string(),
    }
}

/// Whether a number format multiplies by 100. A sign in quotes or after a backslash only decorates.
pub(super) fn is_percent_format(code: &str) -> bool {
    code == "Percent"
        || code.replace("\\%", "").split('"').step_by(2).any(|part| part.contains('%'))
}
