//! This module streams the rows of XLSX workbooks.

use std::fs::File;
use std::io::{self, BufReader, Cursor, Read, Seek, Write};
use std::ops::ControlFlow;
use std::path::Path;

use calamine::{DataRef, Reader, SheetVisible, Style, Xlsx};
use zip::write::SimpleFileOptions;
use zip::{CompressionMethod, ZipArchive, ZipWriter};

use super::sheets::{Sheet, StoppableVisitor, Workbook, is_percent_format, shown_number};
use super::{MAX_COLUMNS, MAX_IN_MEMORY_MIB, Row};
use crate::base::error::{Cause, Error, Result};
use crate::base::text::text;

const MAX_UNPACKED_MIB: u64 = 2048;
const SHEETS: &str = "xl/worksheets/";

trait Source: Read + Seek {}
impl<T: Read + Seek> Source for T {}

pub(super) struct XlsxBook<'a> {
    path: &'a Path,
    book: Xlsx<Box<dyn Source>>,
}

pub(super) fn damaged(path: &Path, cause: impl Cause) -> Error {
    Error::in_file(path, text!("not a readable XLSX or ODS workbook: {cause}", cause))
}

impl<'a> XlsxBook<'a> {
    pub fn open(path: &'a Path) -> Result<Self> {
        let open_from = |source: io::Result<Box<dyn Source>>| {
            Xlsx::new(source.map_err(|cause| damaged(path, cause))?)
                .map_err(|cause| damaged(path, cause))
        };
        let file = check_unpacked_size(path).and_then(|()| File::open(path));
        let mut book = open_from(file.map(|file| Box::new(BufReader::new(file)) as _))?;
        let worksheets = book
            .sheets_metadata()
            .iter()
            .filter(|sheet| sheet.typ == calamine::SheetType::WorkSheet);
        let names: Vec<String> = worksheets.map(|sheet| sheet.name.clone()).collect();
        if names.iter().any(|name| book.worksheet_cells_reader(name).is_err()) {
            book = open_from(without_dimensions(path).map(|copy| Box::new(copy) as _))?;
        }
        Ok(Self { path, book })
    }
}

impl Workbook for XlsxBook<'_> {
    fn sheets(&self) -> Vec<Sheet> {
        let worksheets = self
            .book
            .sheets_metadata()
            .iter()
            .filter(|sheet| sheet.typ == calamine::SheetType::WorkSheet);
        worksheets
            .map(|sheet| Sheet {
                name: sheet.name.clone(),
                is_hidden: sheet.visible != SheetVisible::Visible,
            })
            .collect()
    }

    fn each_row(&mut self, sheet: usize, visit: StoppableVisitor<'_>) -> Result<()> {
        let (path, name) = (self.path, &self.sheets()[sheet].name);
        let mut reader =
            self.book.worksheet_cells_reader(name).map_err(|cause| damaged(path, cause))?;
        let is_percent = |style: &Style| {
            style
                .number_format
                .as_ref()
                .is_some_and(|format| is_percent_format(&format.format_code))
        };
        let percent_styles: Vec<bool> = reader.styles().iter().map(is_percent).collect();

        let (mut number, mut cells) = (0, Vec::<String>::new());
        loop {
            let cell = reader.next_cell_with_style_id().map_err(|cause| damaged(path, cause))?;
            let place = cell.as_ref().map(|(cell, _)| cell.get_position());
            if place.map(|(row, _)| row as usize + 1) != Some(number) {
                let row =
                    Row { number, cells: &cells.iter().map(String::as_str).collect::<Vec<_>>() };
                if visit(row)? == ControlFlow::Break(()) {
                    return Ok(());
                }
                cells.clear();
            }
            let Some(((cell, style), (row, column))) = cell.zip(place) else { return Ok(()) };
            number = row as usize + 1;
            if column as usize >= MAX_COLUMNS {
                return Err(damaged(
                    path,
                    text!(
                        "row {number} has more than {most_columns} columns",
                        number,
                        most_columns = MAX_COLUMNS
                    ),
                ));
            }
            cells.resize(cells.len().max(column as usize + 1), String::new());
            cells[column as usize] =
                cell_text(cell.get_value(), percent_styles.get(style) == Some(&true));
        }
    }
}

fn cell_text(value: &DataRef<'_>, is_percentage: bool) -> String {
    match value {
        &DataRef::Float(number) => shown_number(number, is_percentage),
        DataRef::DateTime(time) => {
            let (year, month, day, hour, minute, second, _) = time.to_ymd_hms_milli();
            format!("{year:04}-{month:02}-{day:02} {hour:02}:{minute:02}:{second:02}")
        }
        other => calamine::Data::from(other.clone()).to_string(),
    }
}

/// Reads one part of an archive into memory. A part that is larger than the limit is an error.
pub(super) fn read_part(part: impl Read) -> io::Result<Vec<u8>> {
    let mut bytes = Vec::new();
    part.take((MAX_IN_MEMORY_MIB << 20) + 1).read_to_end(&mut bytes)?;
    if bytes.len() as u64 > MAX_IN_MEMORY_MIB << 20 {
        return Err(io::Error::other(text!(
            "it holds more than the limit of {most_held_mib} MiB",
            most_held_mib = MAX_IN_MEMORY_MIB
        )));
    }
    Ok(bytes)
}

/// Copies the workbook without the sheets' `dimension` elements, which are not needed here. Some
/// exporters state a sheet's extent as `A0`, which calamine refuses.
fn without_dimensions(path: &Path) -> io::Result<Cursor<Vec<u8>>> {
    let mut archive = ZipArchive::new(File::open(path)?)?;
    let mut copy = ZipWriter::new(Cursor::new(Vec::new()));
    for index in 0..archive.len() {
        let part = archive.by_index(index)?;
        let name = part.name()?.into_owned();
        let mut bytes = read_part(part)?;
        let stated = b"dimension ref=";
        if let Some(at) = bytes
            .windows(stated.len())
            .position(|window| window == stated)
            .filter(|_| name.starts_with(SHEETS))
        {
            // Renaming the element makes calamine ignore it.
            bytes[at] = b'_';
        }
        copy.start_file(
            name,
            SimpleFileOptions::default().compression_method(CompressionMethod::Stored),
        )?;
        copy.write_all(&bytes)?;
    }
    Ok(copy.finish()?)
}

/// Refuses an archive that is too large when unpacked. The declared sizes may be false, so each part is
/// also unpacked and counted.
fn check_unpacked_size(path: &Path) -> io::Result<()> {
    let mut archive = ZipArchive::new(File::open(path)?)?;
    let mut allowances =
        [(MAX_IN_MEMORY_MIB, MAX_IN_MEMORY_MIB << 20), (MAX_UNPACKED_MIB, MAX_UNPACKED_MIB << 20)];
    for index in 0..archive.len() {
        let is_sheet = archive
            .name_for_index(index)
            .is_some_and(|name| name.is_ok_and(|name| name.starts_with(SHEETS)));
        let (limit, left) = &mut allowances[usize::from(is_sheet)];
        let part = archive.by_index(index)?;
        let declared = part.size();
        if declared > *left || io::copy(&mut part.take(declared + 1), &mut io::sink())? > declared {
            return Err(io::Error::other(text!(
                "its unpacked size is more than it declares, or more than the limit of {limit} MiB",
                limit = *limit
            )));
        }
        *left -= declared;
    }
    Ok(())
}
