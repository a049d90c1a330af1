//! Entries made away from the bench: typed as a command, or imported from a spreadsheet.

use std::path::Path;

use jiff::Timestamp;

use super::Inspection;
use super::entries::{Blank, Field};
use crate::base::error::{Error, Result, suggestion};
use crate::base::uid::Uid;
use crate::config::suite::Stage;
use crate::input::{Row, TableOptions, each_row, heading};
use crate::journal::{Entry, Event, Record};

/// The columns of a sheet of entries, and the headings by which each is known.
pub const COLUMNS: [&[&str]; 6] = [
    &["stage", "item", "项目", "阶段"],
    &["position", "tag", "序号", "标签"],
    &["uid"],
    &["field", "字段"],
    &["value", "result", "数值", "值", "结果"],
    &["reason", "原因"],
];

/// An entry as a person gave it.
#[derive(Debug, Clone, Default)]
pub struct Typed {
    pub stage: String,
    pub position: String,
    pub uid: String,
    pub field: String,
    pub value: String,
    pub reason: String,
}

/// Checks entries against a copy of the record, so that none is stored unless all are right.
pub struct Draft {
    record: Record,
    now: Timestamp,
    pub entries: Vec<Entry>,
}

impl Draft {
    pub fn new(record: Record, now: Timestamp) -> Self {
        Self { record, now, entries: Vec::new() }
    }

    pub fn import(&mut self, path: &Path, options: &TableOptions) -> Result<()> {
        let file = path.file_name().unwrap_or_default().to_string_lossy();
        let mut columns: Option<[Option<usize>; 6]> = None;
        each_row(path, options, |row: Row<'_>| {
            let Some(columns) = columns else {
                let found = COLUMNS.map(|names| row.columns_headed(names).first().copied());
                columns = (found[0].is_some() && found[4].is_some()).then_some(found);
                return Ok(());
            };
            let [stage, position, uid, field, value, reason] =
                columns.map(|column| column.map_or("", |at| row.cell(at)).to_owned());
            if value.contains('\u{FFFD}') || reason.contains('\u{FFFD}') {
                return Err(
                    row.error(path, "its text is in another encoding; name that with --encoding")
                );
            }
            // A sheet is filled in over days, so an empty value is one yet to come.
            let typed = Typed { stage, position, uid, field, value, reason };
            if typed.value.is_empty() {
                Ok(())
            } else {
                self.add(&typed, Some(&file)).map_err(|cause| row.error(path, cause))
            }
        })?;
        columns.map(drop).ok_or_else(|| Error::in_file(path, "there is no header with `stage` and `value`; `tagproof enter --template` prints one"))
    }

    /// A value that stands already is passed over, and another needs a reason.
    pub fn add(&mut self, typed: &Typed, file: Option<&str>) -> Result<(), String> {
        let inspection =
            Inspection::of(&self.record).ok_or("this run is not the inspection of a lot")?;
        let stage = find_stage(inspection, &typed.stage)?;
        let Blank { position, field } = find_blank(inspection, stage, typed)?;
        let value = inspection.accept(stage, &field, &typed.value, self.now)?;
        let reason = Some(typed.reason.trim().to_owned()).filter(|reason| !reason.is_empty());
        match inspection.value(stage, position, &field) {
            Some(standing) if standing == value => return Ok(()),
            Some(standing) if reason.is_none() => {
                return Err(format!(
                    "{} of {} is `{standing}` already; a correction needs a reason",
                    field.name(),
                    stage.name
                ));
            }
            _ => {}
        }
        let (stage, field, file) =
            (stage.name.clone(), field.name().to_owned(), file.map(str::to_owned));
        let entry = Entry { stage, position, field, value, file, reason };
        self.record.apply(self.now, Event::Entered(entry.clone()));
        self.entries.push(entry);
        Ok(())
    }
}

fn find_stage<'a>(inspection: Inspection<'a>, typed: &str) -> Result<&'a Stage, String> {
    let stages = &inspection.suite.stages;
    let named = |stage: &&Stage| {
        heading(&stage.name) == heading(typed) || stage.title.eq_ignore_ascii_case(typed)
    };
    stages.iter().find(named).ok_or_else(|| {
        format!(
            "there is no stage `{typed}`{}",
            suggestion(typed, stages.iter().map(|stage| stage.name.as_str()))
        )
    })
}

fn find_position(record: &Record, typed: &Typed) -> Result<Option<u32>, String> {
    let locate = |tag: &str| match tag.parse::<u32>() {
        _ if tag.is_empty() => Ok(None),
        Ok(position) => Ok(Some(position)),
        Err(_) => {
            let uid: Uid = tag.parse()?;
            record
                .position_of(uid)
                .map(Some)
                .ok_or_else(|| format!("tag {uid} is not in the sample"))
        }
    };
    match (locate(&typed.position)?, locate(&typed.uid)?) {
        (Some(stated), Some(found)) if stated != found => {
            Err(format!("UID {} is that of tag {found}, not {stated}", typed.uid))
        }
        (stated, found) => Ok(stated.or(found)),
    }
}

fn find_blank(inspection: Inspection<'_>, stage: &Stage, typed: &Typed) -> Result<Blank, String> {
    let (position, mut blanks) =
        (find_position(inspection.record, typed)?, inspection.blanks(stage));
    let name = &stage.name;
    if blanks.is_empty() {
        return Err(format!("{name} takes no entries"));
    }
    if position.is_some() && blanks.iter().all(|blank| blank.field == Field::Drawing) {
        return Err(format!("the drawing of {name} must be entered first"));
    }
    blanks.retain(|blank| blank.position == position);
    let names: Vec<&str> = blanks.iter().map(|blank| blank.field.name()).collect();
    let found = match typed.field.as_str() {
        "" if names.len() == 1 => Some(0),
        field => names.iter().position(|name| heading(name) == heading(field)),
    };
    found.map(|index| blanks[index].clone()).ok_or_else(|| match (position, names.is_empty()) {
        (Some(position), true) => format!("{name} takes no entries for tag {position}"),
        (None, true) => format!("the entries of {name} are about single tags; say which"),
        _ => format!("`{}` is not a field of {name}; it has {}", typed.field, names.join(", ")),
    })
}
