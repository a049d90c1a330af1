//! One sheet of an XLSX workbook, streamed.

use std::fmt::Display;
use std::fs::File;
use std::io::{self, Read};
use std::path::Path;

use calamine::{DataRef, Reader, SheetVisible, Xlsx};

use super::table::{Row, Visit};
use crate::base::error::{Error, Result, suggestion};

const MOST_UNPACKED_MIB: u64 = 2048;
/// Everything but the sheets is held in memory.
const MOST_HELD_MIB: u64 = 256;
const MOST_COLUMNS: usize = 16_384;

pub(super) fn each_row(path: &Path, sheet: Option<&str>, visit: Visit<'_>) -> Result<()> {
    let damaged = |cause: &dyn Display| {
        Error::in_file(path, format!("not a readable XLSX workbook: {cause}"))
    };
    check_unpacked_size(path).map_err(|cause| damaged(&cause))?;
    let mut workbook: Xlsx<_> =
        calamine::open_workbook(path).map_err(|cause: calamine::XlsxError| damaged(&cause))?;
    let name = choose_sheet(&mut workbook, sheet).map_err(|cause| Error::in_file(path, cause))?;
    let mut reader = workbook.worksheet_cells_reader(&name).map_err(|cause| damaged(&cause))?;

    let (mut number, mut cells) = (0, Vec::<String>::new());
    loop {
        let cell = reader.next_cell().map_err(|cause| damaged(&cause))?;
        let place = cell.as_ref().map(|cell| cell.get_position());
        if place.map(|(row, _)| row as usize + 1) != Some(number) {
            visit(Row { number, cells: &cells.iter().map(String::as_str).collect::<Vec<_>>() })?;
            cells.clear();
        }
        let Some((cell, (row, column))) = cell.zip(place) else { return Ok(()) };
        number = row as usize + 1;
        if column as usize >= MOST_COLUMNS {
            return Err(damaged(&format!("row {number} has more than {MOST_COLUMNS} columns")));
        }
        cells.resize(cells.len().max(column as usize + 1), String::new());
        cells[column as usize] = shown(cell.get_value());
    }
}

/// The named sheet, or the only visible one with anything on it.
fn choose_sheet<R: Read + io::Seek>(
    workbook: &mut Xlsx<R>,
    wanted: Option<&str>,
) -> Result<String, String> {
    let sheets = workbook.sheets_metadata().to_vec();
    if let Some(wanted) = wanted {
        let found = sheets.iter().find(|sheet| sheet.name.to_lowercase() == wanted.to_lowercase());
        let nearest = suggestion(wanted, sheets.iter().map(|sheet| sheet.name.as_str()));
        return found
            .map(|sheet| sheet.name.clone())
            .ok_or_else(|| format!("there is no sheet `{wanted}`{nearest}"));
    }
    let mut has_cells = |name: &String| {
        workbook
            .worksheet_cells_reader(name)
            .is_ok_and(|mut reader| !matches!(reader.next_cell(), Ok(None)))
    };
    let visible = sheets.into_iter().filter(|sheet| sheet.visible == SheetVisible::Visible);
    match &visible.map(|sheet| sheet.name).filter(|name| has_cells(name)).collect::<Vec<_>>()[..] {
        [] => Err("the workbook is empty".to_owned()),
        [only] => Ok(only.clone()),
        several => Err(format!(
            "several sheets have data ({}); choose one with --sheet",
            several.join(", ")
        )),
    }
}

/// A number too long for Excel to have kept its digits is shown as Excel shows it, so that it
/// cannot pass for the text that was typed.
fn shown(value: &DataRef<'_>) -> String {
    match value {
        DataRef::Float(number) if number.abs() >= 1e11 => {
            format!("{number:.4E}").replace('E', "E+")
        }
        DataRef::DateTime(time) => {
            let (year, month, day, hour, minute, second, _) = time.to_ymd_hms_milli();
            format!("{year:04}-{month:02}-{day:02} {hour:02}:{minute:02}:{second:02}")
        }
        other => calamine::Data::from(other.clone()).to_string(),
    }
}

/// The sizes that an archive declares may lie, so its parts are unpacked and counted too.
fn check_unpacked_size(path: &Path) -> io::Result<()> {
    let mut archive = zip::ZipArchive::new(File::open(path)?)?;
    let mut allowances =
        [(MOST_HELD_MIB, MOST_HELD_MIB << 20), (MOST_UNPACKED_MIB, MOST_UNPACKED_MIB << 20)];
    for index in 0..archive.len() {
        let is_sheet = archive
            .name_for_index(index)
            .is_some_and(|name| name.is_ok_and(|name| name.starts_with("xl/worksheets/")));
        let (limit, left) = &mut allowances[usize::from(is_sheet)];
        let part = archive.by_index(index)?;
        let declared = part.size();
        if declared > *left || io::copy(&mut part.take(declared + 1), &mut io::sink())? > declared {
            return Err(io::Error::other(format!(
                "it unpacks to more than it declares, or than the limit of {limit} MiB"
            )));
        }
        *left -= declared;
    }
    Ok(())
}
