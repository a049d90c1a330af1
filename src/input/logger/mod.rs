//! A climate logger's export, in whatever layout its maker chose.

mod columns;
mod stamp;
mod times;

use std::ops::RangeInclusive;
use std::path::Path;

use jiff::Timestamp;
use sha2::{Digest, Sha256};

use self::columns::{choose, number_in, unit_in};
use self::stamp::{DateOrder, Stamp};
use super::read_bounded;
use super::table::{Row, TableOptions, each_line};
use crate::base::climate::{Degrees, Point, Quantity};
use crate::base::error::{Error, Result};
use crate::base::hex;
use crate::base::text::{Text, text};

const MOST_MIB: u64 = 32;
const MOST_ROWS: usize = 200_000;

#[derive(Debug, Clone, Default, clap::Args)]
#[command(next_help_heading = "For a logger's file that does not say")]
pub struct LoggerOptions {
    /// The column with the temperature: its heading, or its number
    #[arg(long, value_name = "COLUMN", requires = "log")]
    pub temperature_column: Option<String>,
    /// Likewise the humidity
    #[arg(long, value_name = "COLUMN", requires = "log")]
    pub humidity_column: Option<String>,
    /// Of the temperature
    #[arg(long, value_enum, ignore_case = true, requires = "log")]
    pub unit: Option<Degrees>,
    /// Of year, month and day
    #[arg(long, value_enum, ignore_case = true, requires = "log")]
    pub date_order: Option<DateOrder>,
    /// By how much the logger's clock was ahead; negative if it was behind
    #[arg(long, value_name = "MINUTES", requires = "log", allow_negative_numbers = true)]
    pub clock_ahead: Option<i32>,
}

/// What the reader of a file is told about the round that it is for.
pub struct Wanted<'a> {
    /// A row that lacks one of these is no reading.
    pub quantities: &'a [Quantity],
    /// When the round can have been, to settle the order of a date's parts.
    pub period: RangeInclusive<Timestamp>,
}

#[derive(Debug)]
pub struct Export {
    /// At least two, in the order of time.
    pub points: Vec<Point>,
    /// From UTC, in seconds, where the file states it.
    pub offset_s: Option<i32>,
    /// SHA-256 of the file.
    pub digest: String,
}

struct Line {
    number: usize,
    cells: Vec<String>,
}

/// A column that is read.
struct Channel {
    quantity: Quantity,
    column: usize,
    unit: Option<Degrees>,
}

/// The rows that have a time, and what stands above them.
struct Table<'l> {
    titles: String,
    /// Empty for the columns of the time, and for a first one that counts the rows.
    headings: Vec<String>,
    rows: Vec<(&'l Line, Stamp)>,
    /// Those among them that have none.
    timeless: Vec<&'l Line>,
}

pub fn read_export(
    path: &Path,
    (table, options): (&TableOptions, &LoggerOptions),
    wanted: &Wanted<'_>,
) -> Result<Export> {
    let digest = hex::compact(&Sha256::digest(read_bounded(path, MOST_MIB)?));
    let owned = |row: &Row<'_>| row.cells.iter().map(|&cell| cell.to_owned()).collect::<Vec<_>>();
    let mut lines = Vec::new();
    each_line(path, table, &|row| is_a_reading(&owned(row)), |row| {
        lines.push(Line { number: row.number, cells: owned(&row) });
        match lines.len() > MOST_ROWS {
            true => Err(Error::in_file(
                path,
                text!(
                    "more than the limit of {most_rows} rows; export a shorter time",
                    most_rows = MOST_ROWS
                ),
            )),
            false => Ok(()),
        }
    })?;
    let (points, offset_s) = Table::among(&lines)
        .and_then(|table| table.read(options, wanted))
        .map_err(|cause| Error::in_file(path, cause))?;
    Ok(Export { points, offset_s, digest })
}

/// The first column that has a time, how many it takes, and the time.
fn stamp_in(cells: &[String]) -> Option<(usize, usize, Stamp)> {
    (0..cells.len().min(8)).find_map(|column| {
        Stamp::at_the_start_of(&cells[column..]).map(|(stamp, width)| (column, width, stamp))
    })
}

fn is_a_reading(cells: &[String]) -> bool {
    stamp_in(cells).is_some_and(|(column, width, _)| {
        cells[column + width..].iter().any(|cell| number_in(cell) != Ok(None))
    })
}

impl<'l> Table<'l> {
    /// Titles have times too, so the table is known by its longest stretch of rows alike.
    fn among(lines: &'l [Line]) -> Result<Self, Text> {
        let stamps: Vec<_> = lines.iter().map(|line| stamp_in(&line.cells)).collect();
        let place = |index: usize| stamps[index].map(|(column, width, _)| column..column + width);
        let indices: Vec<usize> = (0..lines.len()).collect();
        let stretches = indices.chunk_by(|&one, &next| place(one) == place(next));
        let mut stretches: Vec<_> =
            stretches.filter(|stretch| place(stretch[0]).is_some()).collect();
        let columns = stretches
            .iter()
            .max_by_key(|stretch| stretch.len())
            .and_then(|longest| place(longest[0]));
        let columns = columns.ok_or(text!(
            "no row has a date and a time; export the readings as CSV, text or XLSX"
        ))?;
        let has_readings =
            |stretch: &[usize]| stretch.iter().any(|&index| is_a_reading(&lines[index].cells));
        stretches
            .retain(|stretch| place(stretch[0]) == Some(columns.clone()) && has_readings(stretch));
        let (Some(first), Some(last)) = (stretches.first(), stretches.last()) else {
            return Err(text!("no row has a time and a reading"));
        };
        let (above, body) = (&lines[..first[0]], first[0]..=last[last.len() - 1]);
        let width =
            lines[body.clone()].iter().map(|line| line.cells.len()).max().unwrap_or_default();
        let mut headings = headings_of(above, width);
        let counts_rows = |column: usize| column == 0 && columns.start > 0;
        headings
            .iter_mut()
            .enumerate()
            .filter(|(column, _)| columns.contains(column) || counts_rows(*column))
            .for_each(|(_, heading)| heading.clear());

        let (rows, timeless): (Vec<usize>, Vec<usize>) =
            body.partition(|&index| place(index) == Some(columns.clone()));
        Ok(Self {
            titles: above.iter().map(|line| line.cells.join(" ")).collect::<Vec<_>>().join("\n"),
            headings,
            rows: rows
                .into_iter()
                .filter_map(|index| Some((&lines[index], stamps[index]?.2)))
                .collect(),
            timeless: timeless.into_iter().map(|index| &lines[index]).collect(),
        })
    }

    fn read(
        &self,
        options: &LoggerOptions,
        wanted: &Wanted<'_>,
    ) -> Result<(Vec<Point>, Option<i32>), Text> {
        let channels: Vec<Channel> = wanted
            .quantities
            .iter()
            .map(|&quantity| self.channel(quantity, options))
            .collect::<Result<_, _>>()?;
        // Dropping such a row could hide the one reading that was outside the window.
        let has_a_value = |line: &&&Line| {
            channels.iter().any(|channel| matches!(channel.value(line, usize::MAX), Ok(Some(_))))
        };
        if let Some(line) = self.timeless.iter().find(has_a_value) {
            return Err(text!(
                "row {number}: it has a reading, and no time that can be read",
                number = line.number
            ));
        }
        let (times, offset_s) = times::settle(&self.rows, &self.titles, options, &wanted.period)?;
        let width = self
            .headings
            .iter()
            .rposition(|heading| !heading.is_empty())
            .map_or(usize::MAX, |last| last + 1);
        let mut points = Vec::new();
        for (&(line, _), at) in self.rows.iter().zip(times) {
            let mut point = Point { at, temperature: None, humidity: None };
            for channel in &channels {
                *point.value_mut(channel.quantity) = channel
                    .value(line, width)
                    .map_err(|cause| text!("row {number}: {cause}", number = line.number, cause))?;
            }
            points.extend(
                wanted
                    .quantities
                    .iter()
                    .all(|&quantity| point.value(quantity).is_some())
                    .then_some(point),
            );
        }
        points.sort_by_key(|point| point.at);
        match points.len() {
            2.. => Ok((points, offset_s)),
            count => Err(text!(
                "{count} of its rows have every value that this stage needs, which shows no dwell",
                count
            )),
        }
    }

    fn channel(&self, quantity: Quantity, options: &LoggerOptions) -> Result<Channel, Text> {
        if quantity == Quantity::Humidity {
            let column = choose(&self.headings, quantity, options.humidity_column.as_deref())?;
            return Ok(Channel { quantity, column, unit: Some(Degrees::Celsius) });
        }
        let column = choose(&self.headings, quantity, options.temperature_column.as_deref())?;
        let unit = match (unit_in(&self.headings[column]), options.unit) {
            (Some(stated), Some(given)) if stated != given => {
                return Err(text!(
                    "`{headings}` has another unit than --unit gives",
                    headings = self.headings[column]
                ));
            }
            (stated, given) => stated.or(given).or(unit_in(&self.titles)),
        };
        Ok(Channel { quantity, column, unit })
    }
}

/// The row above the readings, with the one above that if it is a row of headings too.
fn headings_of(above: &[Line], width: usize) -> Vec<String> {
    let filled = |line: &Line| line.cells.iter().filter(|cell| !cell.is_empty()).count();
    let rows = match above {
        [.., upper, lower] if filled(upper) >= filled(lower) => vec![upper, lower],
        _ => Vec::from_iter(above.last()),
    };
    let heading = |column| {
        let parts: Vec<&str> =
            rows.iter().filter_map(|row| row.cells.get(column)).map(String::as_str).collect();
        parts.join(" ").trim().to_owned()
    };
    (0..width).map(heading).collect()
}

impl Channel {
    /// `width` is that of the headings.
    fn value(&self, line: &Line, width: usize) -> Result<Option<f64>, Text> {
        let cell = |column: usize| line.cells.get(column).map_or("", String::as_str);
        let (whole, next) = (cell(self.column), cell(self.column + 1));
        if line.cells.len() > width && whole.parse::<i32>().is_ok() && next.parse::<u32>().is_ok() {
            return Err(text!(
                "`{whole},{next}` may be one number in two cells; export with decimal points, or with semicolons",
                whole,
                next
            ));
        }
        let Some((number, own_unit)) = number_in(whole)? else { return Ok(None) };
        let unit = own_unit
            .or(self.unit)
            .ok_or(text!("the temperature has no unit; give it with --unit C or --unit F"))?;
        Ok(self.quantity.reading(unit.to_celsius(number)))
    }
}
