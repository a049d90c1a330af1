use std::path::PathBuf;

use clap::{Args, ValueEnum};
use serde_json::{Value, json};

use super::output::{print, print_raw};
use super::{Exit, Shared};
use crate::base::error::{Error, Result};
use crate::base::hex;
use crate::base::text::{Text, text};
use crate::format::{self, Format, Layout};
use crate::input::{decode_text, read_bounded, read_layout, read_standard_input};

const LIMIT_MIB: u64 = 64;

/// Turn records, as `decode --json` prints them, back into hex
#[derive(Debug, Args)]
#[command(after_help = "\
Examples:
  tagproof decode tag.nfc --json > record.json
  tagproof encode record.json")]
pub struct Encode {
    /// One JSON object or several, or - for standard input
    #[arg(value_name = "RECORD.json")]
    file: PathBuf,
    /// For a bare record, which does not name its format
    #[arg(long, value_enum, ignore_case = true, conflicts_with = "layout")]
    format: Option<Format>,
    /// A fixed-length format of your own, as a TOML file
    #[arg(long, value_name = "FILE")]
    layout: Option<PathBuf>,
}

impl Encode {
    pub(super) fn execute(self, shared: &Shared) -> Result<Exit> {
        let layout = self.layout.as_deref().map(read_layout).transpose()?.map(|(layout, _)| layout);
        let refused = |cause: Text| Error::in_file(&self.file, cause);
        let text = decode_text(&self.read()?).map_err(refused)?;
        let mut objects = serde_json::Deserializer::from_str(&text).into_iter::<Value>();
        let mut memories = Vec::new();
        while let (start, Some(parsed)) = (objects.byte_offset(), objects.next()) {
            let parsed = parsed.map_err(|cause| refused(text!("damaged JSON: {cause}", cause)))?;
            let line =
                || 1 + text[..text.len() - text[start..].trim_start().len()].matches('\n').count();
            for object in parsed.as_array().map_or(std::slice::from_ref(&parsed), Vec::as_slice) {
                let memory = self.encode(object, layout.as_ref());
                memories.push(hex::compact(&memory.map_err(|cause| {
                    refused(text!("the record from line {line}: {cause}", line = line(), cause))
                })?));
            }
        }
        if memories.is_empty() {
            return Err(refused(text!("there is no record in it")));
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

    fn read(&self) -> Result<Vec<u8>> {
        if self.file.as_os_str() == "-" {
            read_standard_input(LIMIT_MIB)
        } else {
            read_bounded(&self.file, LIMIT_MIB)
        }
    }

    fn encode(&self, object: &Value, layout: Option<&Layout>) -> Result<Vec<u8>, Text> {
        let record = object.get("record").unwrap_or(object);
        let encoded = match (layout, self.format, object["format"].as_str()) {
            (Some(layout), ..) => layout.encode(record),
            (_, Some(format), _) => format::encode(format, record),
            (.., Some(name)) => {
                let format = Format::from_str(name, true);
                format::encode(
                    format.map_err(|_| {
                        text!("the format `{name}` is not built in; give its --layout", name)
                    })?,
                    record,
                )
            }
            _ => return Err(text!("it names no format; give --format or --layout")),
        };
        encoded.map_err(|cause| cause.message())
    }
}
