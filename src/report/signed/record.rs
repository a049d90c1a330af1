//! This module writes and reads `record.jsonl`: a run's setup and events, from which its verdict can be worked
//! out again. It goes to the customer, so it names no other lot.

use std::collections::HashSet;

use jiff::tz::{Offset, TimeZone};
use serde::{Deserialize, Serialize};
use serde_json::Value;
use serde_json::value::RawValue;

use crate::base::error::{Error, Result};
use crate::base::text::{Text, text};
use crate::journal::{EventRow, Record, RunRows, Store, StoredRun};
use crate::rules::earlier_draws;

/// The first line of the file.
#[derive(Serialize, Deserialize)]
struct SetupLine<'a> {
    version: u32,
    /// The lab's offset from UTC. The rules need it to tell on which day something was done.
    utc_offset_s: i32,
    #[serde(borrow)]
    setup: &'a RawValue,
}

#[derive(Serialize, Deserialize)]
struct EventLine<'a> {
    version: u32,
    at: &'a str,
    #[serde(borrow)]
    event: &'a RawValue,
}

/// Returns the content of the file for a stored run.
pub fn write(store: &Store, record: &Record) -> Result<String> {
    let rows = store.rows_of(&record.setup.run)?;
    // The first page has to name the earlier draws from this same lot (ruling D27).
    let mut others: HashSet<String> = store.runs()?.into_iter().collect();
    for run in earlier_draws::runs(record).iter().chain([&record.setup.run]) {
        others.remove(run);
    }
    let utc_offset_s = record.zone.to_offset(record.last_worked).seconds();
    let lines = || -> serde_json::Result<String> {
        let setup = RawValue::from_string(without_past_lots(&rows.setup)?)?;
        let mut lines = serde_json::to_string(&SetupLine {
            version: rows.version,
            utc_offset_s,
            setup: &setup,
        })?;
        for EventRow { version, logged_at, json } in &rows.events {
            let event = RawValue::from_string(without_other_runs(json, &others)?)?;
            lines.push('\n');
            lines += &serde_json::to_string(&EventLine {
                version: *version,
                at: logged_at,
                event: &event,
            })?;
        }
        Ok(lines + "\n")
    };
    lines().map_err(|cause| Error::storage(Text::from_library(cause)))
}

/// Builds the run that the file describes.
pub fn read(content: &[u8]) -> Result<StoredRun, Text> {
    let mut lines =
        (1_u32..).zip(content.split(|&byte| byte == b'\n')).filter(|(_, line)| !line.is_empty());
    let at_line = |number: u32, cause: serde_json::Error| {
        Text::from_library(cause).prefixed(text!("line {number}", number))
    };
    let (_, first) = lines.next().ok_or_else(|| text!("it is empty"))?;
    let first: SetupLine<'_> = serde_json::from_slice(first).map_err(|cause| at_line(1, cause))?;
    let event = |(number, line)| {
        let EventLine { version, at, event } =
            serde_json::from_slice(line).map_err(|cause| at_line(number, cause))?;
        Ok(EventRow { version, logged_at: at.to_owned(), json: event.get().to_owned() })
    };
    let events = lines.map(event).collect::<Result<_, Text>>()?;
    let mut run = StoredRun::from_rows(&RunRows {
        version: first.version,
        setup: first.setup.get().to_owned(),
        events,
    })?;
    run.record.zone =
        TimeZone::fixed(Offset::from_seconds(first.utc_offset_s).unwrap_or(Offset::UTC));
    Ok(run)
}

/// Takes the names out of the supplier's earlier lots. Their counts stay, because they set the severity.
fn without_past_lots(setup: &str) -> serde_json::Result<String> {
    let mut parsed: Value = serde_json::from_str(setup)?;
    let past_lots = parsed.pointer_mut("/lot/history").and_then(Value::as_array_mut);
    let Some(past_lots) = past_lots.filter(|lots| !lots.is_empty()) else {
        return Ok(setup.to_owned());
    };
    for lot in past_lots {
        (lot["run"], lot["id"]) = ("".into(), Value::Null);
    }
    Ok(parsed.to_string())
}

/// Replaces each text in an event that names another run. tagproof names another lot only together with its run.
fn without_other_runs(event: &str, others: &HashSet<String>) -> serde_json::Result<String> {
    fn replace(value: &mut Value, is_chinese: bool, others: &HashSet<String>) {
        match value {
            Value::String(words) if names_any(words, others) => {
                let notice = text!("(this names another lot, and is left out)");
                *words = if is_chinese { notice.zh() } else { notice.en() }.to_owned();
            }
            Value::Array(items) => items.iter_mut().for_each(|item| replace(item, false, others)),
            Value::Object(fields) => {
                fields.iter_mut().for_each(|(key, field)| replace(field, key == "zh", others))
            }
            _ => {}
        }
    }
    if !names_any(event, others) {
        return Ok(event.to_owned());
    }
    let mut parsed: Value = serde_json::from_str(event)?;
    replace(&mut parsed, false, others);
    Ok(parsed.to_string())
}

fn names_any(words: &str, runs: &HashSet<String>) -> bool {
    words.split(|c: char| !c.is_ascii_alphanumeric() && c != '-').any(|word| runs.contains(word))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_note_about_another_lot_is_left_out_in_both_languages() {
        let others = ["20260101-120000-abcdef".to_owned()].into();
        let note = r#"{"noted":{"en":"of lot SECRET, in run 20260101-120000-abcdef;","zh":"SECRET（20260101-120000-abcdef）"}}"#;
        let sent = without_other_runs(note, &others).unwrap();
        assert!(!sent.contains("SECRET") && !sent.contains("abcdef") && !sent.is_ascii(), "{sent}");
        let own = r#"{"noted": {"en":"run 20260101-120000-abcde0","zh":""}}"#;
        assert_eq!(without_other_runs(own, &others).unwrap(), own);
    }
}
