//! A supplier's table of tags, with a column of memory and usually one of UIDs.

use std::path::Path;
use std::sync::mpsc;
use std::thread;

use super::dump::{Dump, parse_hex};
use super::table::MOST_TITLE_ROWS;
use super::uid_column::{Identifier, bare_column, headed_column, refuse_others};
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
/// Longer than a UID, and no longer than the shortest data set.
const SHORTEST_MEMORY: usize = 10;
/// A batch ends at whichever comes first.
const ROWS_IN_A_BATCH: usize = 256;
const BYTES_IN_A_BATCH: usize = 64 << 10;
/// Enough for three threads on two cores not to wait for each other.
const BATCHES_AHEAD: usize = 32;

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

/// Visits what `judge` makes of each row's tag, or what is wrong with the row. False if the file is
/// no such table. Reading, judging and visiting take about as long as each other, so each has a thread.
pub fn each_tag<T: Send>(
    path: &Path,
    options: &TagTableOptions,
    judge: impl Fn(Dump) -> T + Send,
    mut visit: impl FnMut(usize, Result<T>),
) -> Result<bool> {
    let (to_judge, read) = mpsc::sync_channel::<Vec<(usize, Result<Dump>)>>(BATCHES_AHEAD);
    let (to_visit, judged) = mpsc::sync_channel::<Vec<_>>(BATCHES_AHEAD);
    thread::scope(|scope| {
        let reader = scope.spawn(move || {
            let (mut batch, mut bytes) = (Vec::new(), 0);
            let is_a_table = read_tags(path, options, |row, tag| {
                bytes += tag.as_ref().map_or(0, |dump| dump.memory.len());
                batch.push((row, tag));
                if batch.len() == ROWS_IN_A_BATCH || bytes >= BYTES_IN_A_BATCH {
                    let room = Vec::with_capacity(ROWS_IN_A_BATCH);
                    let _ = to_judge.send(std::mem::replace(&mut batch, room));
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
    let mut titles = 0;
    let fits = |row: &Row<'_>| {
        !matches!(options.header(row), Ok(None))
            || row.cells.iter().any(|cell| Uid::sure(cell).is_some())
    };
    each_row(path, &options.table, &fits, |row| {
        if columns.is_none() && titles < MOST_TITLE_ROWS {
            titles += 1;
            let found = |found: Result<_, Text>| found.map_err(|cause| row.error(path, cause));
            columns = found(options.header(&row))?;
            if columns.is_some() {
                return Ok(());
            }
            columns = found(options.first_tag(&row))?;
            // Without a header, a damaged first row must not pass for a title.
            match columns {
                None if row
                    .cells
                    .iter()
                    .any(|cell| cell.len() > 4 * SHORTEST_MEMORY && !cell.contains(' ')) =>
                {
                    skipped.push(row.number)
                }
                None => {}
                Some(_) => skipped.drain(..).for_each(|number| {
                    visit(
                        number,
                        Err(Error::in_file(
                            path,
                            text!(
                                "row {number}: it has no UID and memory that can be read",
                                number
                            ),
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
                        || options.header(&row).is_ok_and(|again| again.is_some()) => {}
                tag => visit(row.number, tag.map_err(|cause| row.error(path, cause))),
            }
        }
        Ok(())
    })?;
    Ok(columns.is_some())
}

impl TagTableOptions {
    fn header(&self, row: &Row<'_>) -> Result<Option<Columns>, Text> {
        let wanted = self.memory_column.as_deref().map(heading);
        let memory = match row.columns_headed(
            &wanted.as_deref().map_or(MEMORY_HEADINGS.to_vec(), |wanted| vec![wanted]),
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
        let numbers_blocks =
            |cell: &&str| BLOCK_HEADINGS.iter().any(|word| cell.to_lowercase().contains(word));
        match (headed_column::<Uid>(row, self.uid_column.as_deref())?, &self.uid_column) {
            // Its rows are parts of one tag.
            (None, None) if row.cells[..memory].iter().any(numbers_blocks) => Ok(None),
            (None, Some(wanted)) => Err(text!("there is no column `{wanted}`", wanted)),
            (uid, _) => Ok(Some(Columns { uid, memory })),
        }
    }

    fn first_tag(&self, row: &Row<'_>) -> Result<Option<Columns>, Text> {
        let Some(uid) = bare_column::<Uid>(row, self.uid_column.as_deref())? else {
            return Ok(None);
        };
        let holds_memory =
            |cell: &&str| parse_hex(cell).is_ok_and(|bytes| bytes.len() >= SHORTEST_MEMORY);
        Ok(row.cells.iter().position(holds_memory).map(|memory| Columns { uid: Some(uid), memory }))
    }
}

impl Columns {
    fn read(self, row: &Row<'_>, was_chosen: bool) -> Result<Dump, Text> {
        let memory = parse_hex(row.cell(self.memory))?;
        if memory.is_empty() {
            return Err(text!("there is no memory in column {column}", column = self.memory + 1));
        }
        let uid = self.uid.map(|column| Uid::in_cell(row.cell(column))).transpose()?;
        if let Some(column) = self.uid.filter(|_| !was_chosen) {
            refuse_others(row, uid.as_ref(), &[column, self.memory])?;
        }
        Ok(Dump { uid, ..memory.into() })
    }
}
