//! This module reads the file that a climate logger exports, in any maker's layout.

mod columns;
mod stamp;
mod times;

use std::ops::RangeInclusive;
use std::path::Path;

use jiff::Timestamp;
use sha2::{Digest, Sha256};

use self::columns::{choose, number_in, unit_in};
use self::stamp::{DateOrder, RawTimestamp};
use super::read_bounded;
use super::table::{Row, TableOptions, each_line};
use crate::base::climate::{Degrees, Point, Quantity};
use crate::base::error::{Error, Result};
use crate::base::hex;
use crate::base::text::{Text, text};

const MAX_FILE_MIB: u64 = 32;
const MAX_ROWS: usize = 200_000;

#[derive(Debug, Clone, Default, clap::Args)]
#[command(next_help_heading = "If the logger's file does not make these clear")]
pub struct LoggerOptions {
    /// The column with the temperature: its heading, or its number
    #[arg(long, value_name = "COLUMN", requires = "log")]
    pub temperature_column: Option<String>,
    /// The column with the humidity: its heading, or its number
    #[arg(long, value_name = "COLUMN", requires = "log")]
    pub humidity_column: Option<String>,
    /// The unit of the temperature
    #[arg(long, value_enum, ignore_case = true, requires = "log")]
    pub unit: Option<Degrees>,
    /// The order of year, month and day in the dates
    #[arg(long, value_enum, ignore_case = true, requires = "log")]
    pub date_order: Option<DateOrder>,
    /// By how much the logger's clock was ahead; negative if it was behind
    #[arg(long, value_name = "MINUTES", requires = "log", allow_negative_numbers = true)]
    pub clock_ahead: Option<i32>,
}

/// What a round needs from the logger's file.
pub struct RoundNeeds<'a> {
    /// The quantities to read. A row that lacks one of them is ignored.
    pub quantities: &'a [Quantity],
    /// The period in which the round can have taken place. It helps to decide the order of year, month
    /// and day.
    pub period: RangeInclusive<Timestamp>,
}

#[derive(Debug)]
pub struct Export {
    /// The readings, sorted by time. There are at least two.
    pub points: Vec<Point>,
    /// The offset from UTC in seconds, if the file states it.
    pub offset_s: Option<i32>,
    /// The SHA-256 of the file.
    pub digest: String,
}

struct FileLine {
    number: usize,
    cells: Vec<String>,
}

/// The column from which one quantity is read.
struct Channel {
    quantity: Quantity,
    column: usize,
    unit: Option<Degrees>,
}

/// The rows that have a time, with the titles and headings above them.
struct LogTable<'l> {
    titles: String,
    /// The heading of each column. It is empty for the time columns, and for a first column that
    /// numbers the rows.
    headings: Vec<String>,
    rows: Vec<(&'l FileLine, RawTimestamp)>,
    /// The rows inside the table that have no time in the time columns.
    rows_without_time: Vec<&'l FileLine>,
}

pub fn read_export(
    path: &Path,
    (table, options): (&TableOptions, &LoggerOptions),
    needs: &RoundNeeds<'_>,
) -> Result<Export> {
    let digest = hex::compact(&Sha256::digest(read_bounded(path, MAX_FILE_MIB)?));
    let owned = |row: &Row<'_>| row.cells.iter().map(|&cell| cell.to_owned()).collect::<Vec<_>>();
    let mut lines = Vec::new();
    each_line(path, table, &|row| is_a_reading(&owned(row)), |row| {
        lines.push(FileLine { number: row.number, cells: owned(&row) });
        if lines.len() > MAX_ROWS {
            return Err(Error::in_file(
                path,
                text!(
                    "more than the limit of {most_rows} rows; export a shorter time",
                    most_rows = MAX_ROWS
                ),
            ));
        }
        Ok(())
    })?;
    let (points, offset_s) = LogTable::find(&lines)
        .and_then(|table| table.read(options, needs))
        .map_err(|cause| Error::in_file(path, cause))?;
    Ok(Export { points, offset_s, digest })
}

/// Finds the time in a row. Returns its first column, the number of columns that it uses, and the time.
fn find_time(cells: &[String]) -> Option<(usize, usize, RawTimestamp)> {
    (0..cells.len().min(8)).find_map(|column| {
        RawTimestamp::at_the_start_of(&cells[column..]).map(|(stamp, width)| (column, width, stamp))
    })
}

fn is_a_reading(cells: &[String]) -> bool {
    find_time(cells).is_some_and(|(column, width, _)| {
        cells[column + width..].iter().any(|cell| number_in(cell) != Ok(None))
    })
}

impl<'l> LogTable<'l> {
    /// Finds the table among the file's lines. Titles can have times too, so the table's time columns
    /// are those of the longest run of rows that have their time in the same place.
    fn find(lines: &'l [FileLine]) -> Result<Self, Text> {
        let stamps: Vec<_> = lines.iter().map(|line| find_time(&line.cells)).collect();
        let time_columns =
            |index: usize| stamps[index].map(|(column, width, _)| column..column + width);
        let indices: Vec<usize> = (0..lines.len()).collect();
        let stretches = indices.chunk_by(|&one, &next| time_columns(one) == time_columns(next));
        let mut stretches: Vec<_> =
            stretches.filter(|stretch| time_columns(stretch[0]).is_some()).collect();
        let columns = stretches
            .iter()
            .max_by_key(|stretch| stretch.len())
            .and_then(|longest| time_columns(longest[0]));
        let columns = columns.ok_or(text!(
            "no row has a date and a time; export the readings as CSV, text or XLSX"
        ))?;
        let has_readings =
            |stretch: &[usize]| stretch.iter().any(|&index| is_a_reading(&lines[index].cells));
        stretches.retain(|stretch| {
            time_columns(stretch[0]) == Some(columns.clone()) && has_readings(stretch)
        });
        let (Some(first), Some(last)) = (stretches.first(), stretches.last()) else {
            return Err(text!("no row has a time and a reading"));
        };
        let (above, body) = (&lines[..first[0]], first[0]..=last[last.len() - 1]);
        let width =
            lines[body.clone()].iter().map(|line| line.cells.len()).max().unwrap_or_default();
        let mut headings = headings_from(above, width);
        let numbers_the_rows = |column: usize| column == 0 && columns.start > 0;
        headings
            .iter_mut()
            .enumerate()
            .filter(|(column, _)| columns.contains(column) || numbers_the_rows(*column))
            .for_each(|(_, heading)| heading.clear());

        let (rows, rows_without_time): (Vec<usize>, Vec<usize>) =
            body.partition(|&index| time_columns(index) == Some(columns.clone()));
        Ok(Self {
            titles: above.iter().map(|line| line.cells.join(" ")).collect::<Vec<_>>().join("\n"),
            headings,
            rows: rows
                .into_iter()
                .filter_map(|index| Some((&lines[index], stamps[index]?.2)))
                .collect(),
            rows_without_time: rows_without_time.into_iter().map(|index| &lines[index]).collect(),
        })
    }

    fn read(
        &self,
        options: &LoggerOptions,
        needs: &RoundNeeds<'_>,
    ) -> Result<(Vec<Point>, Option<i32>), Text> {
        let channels: Vec<Channel> = needs
            .quantities
            .iter()
            .map(|&quantity| self.channel(quantity, options))
            .collect::<Result<_, _>>()?;
        // Ignoring a row that has a value but no time could hide the only reading outside the allowed
        // range.
        let has_a_value = |line: &&&FileLine| {
            channels.iter().any(|channel| matches!(channel.value(line, usize::MAX), Ok(Some(_))))
        };
        if let Some(line) = self.rows_without_time.iter().find(has_a_value) {
            return Err(text!(
                "row {number}: it has a reading, and no time that can be read",
                number = line.number
            ));
        }
        let (times, offset_s) = times::resolve(&self.rows, &self.titles, options, &needs.period)?;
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
            if needs.quantities.iter().all(|&quantity| point.value(quantity).is_some()) {
                points.push(point);
            }
        }
        points.sort_by_key(|point| point.at);
        match points.len() {
            2.. => Ok((points, offset_s)),
            count => Err(text!(
                "at least 2 rows must have every value that this stage needs, but the file has {count}",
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
                    "the unit in the heading `{headings}` differs from --unit",
                    headings = self.headings[column]
                ));
            }
            (stated, given) => stated.or(given).or(unit_in(&self.titles)),
        };
        Ok(Channel { quantity, column, unit })
    }
}

/// Takes the headings from the row above the readings. The row above that is included if it holds
/// headings too.
fn headings_from(above: &[FileLine], width: usize) -> Vec<String> {
    let filled = |line: &FileLine| line.cells.iter().filter(|cell| !cell.is_empty()).count();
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
    /// Reads this channel's value from a row. `width` is the number of columns up to the last heading.
    fn value(&self, line: &FileLine, width: usize) -> Result<Option<f64>, Text> {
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
