//! This module reads a supplier's table of tags, which has a column of memory and usually a column of UIDs.

use std::path::Path;
use std::sync::mpsc;
use std::thread;

use super::dump::{Dump, parse_hex};
use super::table::MAX_TITLE_ROWS;
use super::uid_column::{
    Identifier, column_from_content, column_from_header, refuse_other_identifiers,
};
use super::{Row, TableOptions, each_row, heading};
use crate::base::error::{Error, Result};
use crate::base::text::{Text, text};
use crate::base::uid::Uid;

const MEMORY_HEADINGS: [&str; 20] = [
    "memory",
    "mem",
    "hex",
    "data",
    "dump",
    "content",
    "memoryhex",
    "datahex",
    "hexdata",
    "tagdata",
    "tagmemory",
    "userdata",
    "usermemory",
    "内存",
    "数据",
    "存储器",
    "存储数据",
    "存储内容",
    "标签数据",
    "内存数据",
];
const BLOCK_HEADINGS: [&str; 7] = ["block", "blk", "page", "offset", "addr", "块", "地址"];
/// The fewest bytes that a cell must hold to count as memory. This is longer than a UID, and no longer
/// than the shortest data set.
const MIN_MEMORY_BYTES: usize = 10;
/// A batch ends when it reaches this number of rows or `BYTES_IN_A_BATCH`, whichever comes first.
const ROWS_IN_A_BATCH: usize = 256;
const BYTES_IN_A_BATCH: usize = 64 << 10;
/// How many batches may be queued between two threads. With this many, three threads on two cores do
/// not wait for each other.
const QUEUED_BATCHES: usize = 32;

#[derive(Debug, Clone, Default, clap::Args)]
pub struct TagTableOptions {
    /// A table's column of UIDs: its heading, its letter, or its number from 1
    #[arg(long, value_name = "COLUMN")]
    uid_column: Option<String>,
    /// The heading of a table's column of memory
    #[arg(long, value_name = "HEADING")]
    memory_column: Option<String>,
    #[command(flatten)]
    table: TableOptions,
}

#[derive(Debug, Clone, Copy)]
struct Columns {
    uid: Option<usize>,
    memory: usize,
}

/// Passes each row's tag to `judge`, and calls `visit` with the row number and the result or the row's
/// error. Returns false if the file is not a table of tags. Reading, judging and visiting take about
/// the same time, so each runs on its own thread.
pub fn each_tag<T: Send>(
    path: &Path,
    options: &TagTableOptions,
    judge: impl Fn(Dump) -> T + Send,
    mut visit: impl FnMut(usize, Result<T>),
) -> Result<bool> {
    let (to_judge, read) = mpsc::sync_channel::<Vec<(usize, Result<Dump>)>>(QUEUED_BATCHES);
    let (to_visit, judged) = mpsc::sync_channel::<Vec<_>>(QUEUED_BATCHES);
    thread::scope(|scope| {
        let reader = scope.spawn(move || {
            let (mut batch, mut bytes) = (Vec::new(), 0);
            let is_a_table = read_tags(path, options, |row, tag| {
                bytes += tag.as_ref().map_or(0, |dump| dump.memory.len());
                batch.push((row, tag));
                if batch.len() == ROWS_IN_A_BATCH || bytes >= BYTES_IN_A_BATCH {
                    let next_batch = Vec::with_capacity(ROWS_IN_A_BATCH);
                    let _ = to_judge.send(std::mem::replace(&mut batch, next_batch));
                    bytes = 0;
                }
            });
            let _ = to_judge.send(batch);
            is_a_table
        });
        scope.spawn(move || {
            for batch in read {
                let tags = batch.into_iter().map(|(row, tag)| (row, tag.map(&judge)));
                let _ = to_visit.send(tags.collect());
            }
        });
        judged.into_iter().flatten().for_each(|(row, tag)| visit(row, tag));
        reader.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic))
    })
}

fn read_tags(
    path: &Path,
    options: &TagTableOptions,
    mut visit: impl FnMut(usize, Result<Dump>),
) -> Result<bool> {
    let mut columns = None;
    let mut skipped: Vec<usize> = Vec::new();
    let mut rows_searched = 0;
    let is_expected_row = |row: &Row<'_>| {
        !matches!(options.columns_from_header(row), Ok(None))
            || row.cells.iter().any(|cell| Uid::detect(cell).is_some())
    };
    each_row(path, &options.table, &is_expected_row, |row| {
        if columns.is_none() && rows_searched < MAX_TITLE_ROWS {
            rows_searched += 1;
            let in_this_row =
                |result: Result<_, Text>| result.map_err(|cause| row.error(path, cause));
            columns = in_this_row(options.columns_from_header(&row))?;
            if columns.is_some() {
                return Ok(());
            }
            columns = in_this_row(options.columns_from_data_row(&row))?;
            // In a table without a header, a damaged first row must not be mistaken for a title.
            match columns {
                None if row
                    .cells
                    .iter()
                    .any(|cell| cell.len() > 4 * MIN_MEMORY_BYTES && !cell.contains(' ')) =>
                {
                    skipped.push(row.number)
                }
                None => {}
                Some(_) => skipped.drain(..).for_each(|number| {
                    visit(
                        number,
                        Err(Error::in_file(
                            path,
                            text!("row {number}: its UID or its memory cannot be read", number),
                        )),
                    );
                }),
            }
        }
        if let Some(columns) = columns {
            match columns.read(&row, options.uid_column.is_some()) {
                Err(_)
                    if row.is_a_comment()
                        || (row.is_a_remark()
                            && !row.cells.iter().any(|cell| Uid::resembles(cell)))
                        || options.columns_from_header(&row).is_ok_and(|again| again.is_some()) => {
                }
                tag => visit(row.number, tag.map_err(|cause| row.error(path, cause))),
            }
        }
        Ok(())
    })?;
    Ok(columns.is_some())
}

impl TagTableOptions {
    /// Returns the columns that this row names, or `None` if it is not a header row.
    fn columns_from_header(&self, row: &Row<'_>) -> Result<Option<Columns>, Text> {
        let requested = self.memory_column.as_deref().map(heading);
        let memory = match row.columns_headed(
            &requested.as_deref().map_or(MEMORY_HEADINGS.to_vec(), |requested| vec![requested]),
        )[..]
        {
            [] => return Ok(None),
            [only] => only,
            _ => {
                return Err(text!(
                    "two columns may be the memory; choose one with --memory-column"
                ));
            }
        };
        let is_block_heading =
            |cell: &&str| BLOCK_HEADINGS.iter().any(|word| cell.to_lowercase().contains(word));
        match (column_from_header::<Uid>(row, self.uid_column.as_deref())?, &self.uid_column) {
            // This table lists the blocks of one tag, not several tags.
            (None, None) if row.cells[..memory].iter().any(is_block_heading) => Ok(None),
            (None, Some(requested)) => {
                Err(text!("there is no column `{wanted}`", wanted = requested))
            }
            (uid, _) => Ok(Some(Columns { uid, memory })),
        }
    }

    /// Finds the columns from the first data row, in a table that has no header.
    fn columns_from_data_row(&self, row: &Row<'_>) -> Result<Option<Columns>, Text> {
        let Some(uid) = column_from_content::<Uid>(row, self.uid_column.as_deref())? else {
            return Ok(None);
        };
        let holds_memory =
            |cell: &&str| parse_hex(cell).is_ok_and(|bytes| bytes.len() >= MIN_MEMORY_BYTES);
        Ok(row.cells.iter().position(holds_memory).map(|memory| Columns { uid: Some(uid), memory }))
    }
}

impl Columns {
    fn read(self, row: &Row<'_>, uid_column_was_chosen: bool) -> Result<Dump, Text> {
        let memory = parse_hex(row.cell(self.memory))?;
        if memory.is_empty() {
            return Err(text!("there is no memory in column {column}", column = self.memory + 1));
        }
        let uid = self.uid.map(|column| Uid::parse_cell(row.cell(column))).transpose()?;
        if let Some(column) = self.uid.filter(|_| !uid_column_was_chosen) {
            refuse_other_identifiers(row, uid.as_ref(), &[column, self.memory])?;
        }
        Ok(Dump { uid, ..memory.into() })
    }
}
