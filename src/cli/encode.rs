//! This module is the `encode` command, which converts JSON records into tag memory, printed as hex.

use std::path::PathBuf;

use clap::{Args, ValueEnum};
use serde_json::{Value, json};

use super::output::{print, print_raw};
use super::{Exit, SharedOptions};
use crate::base::error::{Error, Result};
use crate::base::hex;
use crate::base::text::{Text, text};
use crate::format::{self, Format, Layout};
use crate::input::{decode_text, read_bounded, read_layout, read_standard_input};

const MAX_INPUT_MIB: u64 = 64;

/// Convert records, as `decode --json` prints them, back into hex
#[derive(Debug, Args)]
#[command(after_help = "\
Examples:
  tagproof decode tag.nfc --json > record.json
  tagproof encode record.json")]
pub struct EncodeArgs {
    /// A file with one or more JSON objects, or - for standard input
    #[arg(value_name = "RECORD.json")]
    file: PathBuf,
    /// The format to use, for a record that does not name its own
    #[arg(long, value_enum, ignore_case = true, conflicts_with = "layout")]
    format: Option<Format>,
    /// A fixed-length format of your own, as a TOML file
    #[arg(long, value_name = "FILE")]
    layout: Option<PathBuf>,
}

impl EncodeArgs {
    pub(super) fn execute(self, shared: &SharedOptions) -> Result<Exit> {
        let layout = self.layout.as_deref().map(read_layout).transpose()?.map(|(layout, _)| layout);
        let file_error = |cause: Text| Error::in_file(&self.file, cause);
        let text = decode_text(&self.read_input()?).map_err(file_error)?;
        let mut objects = serde_json::Deserializer::from_str(&text).into_iter::<Value>();
        let mut memories = Vec::new();
        while let (start, Some(parsed)) = (objects.byte_offset(), objects.next()) {
            let parsed =
                parsed.map_err(|cause| file_error(text!("damaged JSON: {cause}", cause)))?;
            let line_number =
                || 1 + text[..text.len() - text[start..].trim_start().len()].matches('\n').count();
            for object in parsed.as_array().map_or(std::slice::from_ref(&parsed), Vec::as_slice) {
                let memory = self.encode_record(object, layout.as_ref());
                memories.push(hex::compact(&memory.map_err(|cause| {
                    file_error(text!(
                        "the record that starts on line {line}: {cause}",
                        line = line_number(),
                        cause
                    ))
                })?));
            }
        }
        if memories.is_empty() {
            return Err(file_error(text!("the input contains no record")));
        }
        for memory in memories {
            if shared.json {
                print_raw(format!("{}\n", json!({ "hex": memory })))
            } else {
                print(memory)
            }
        }
        Ok(Exit::Pass)
    }

    fn read_input(&self) -> Result<Vec<u8>> {
        if self.file.as_os_str() == "-" {
            read_standard_input(MAX_INPUT_MIB)
        } else {
            read_bounded(&self.file, MAX_INPUT_MIB)
        }
    }

    fn encode_record(&self, object: &Value, layout: Option<&Layout>) -> Result<Vec<u8>, Text> {
        let record = object.get("record").unwrap_or(object);
        let encoded = match (layout, self.format, object["format"].as_str()) {
            (Some(layout), ..) => layout.encode(record),
            (_, Some(format), _) => format::encode(format, record),
            (.., Some(name)) => {
                let format = Format::from_str(name, true);
                format::encode(
                    format.map_err(|_| {
                        text!("the format `{name}` is not built in; give its layout file with --layout", name)
                    })?,
                    record,
                )
            }
            _ => return Err(text!("it does not name its format; give --format or --layout")),
        };
        encoded.map_err(|cause| cause.message())
    }
}
