//! This module is the `decode` command. It reads tag data from hex, dump files, folders or tables, and
//! checks the data's format.

mod files;
mod printer;

use std::io::IsTerminal;
use std::path::{Path, PathBuf};

use clap::Args;

use self::files::{WILDCARDS, expand_pattern, list_folder};
use self::printer::{TagPrinter, TagSource};
use super::{Exit, SharedOptions};
use crate::base::error::{Error, Result};
use crate::base::text::text;
use crate::base::uid::Uid;
use crate::bench::plain;
use crate::config::suite;
use crate::format::{self, Decoded, Format, Options};
use crate::input::{
    Dump, TagTableOptions, each_tag, parse_hex, parse_past_date, read_issuer_key, read_layout,
};

const TABLE_EXTENSIONS: [&str; 10] =
    ["csv", "tsv", "xlsx", "xlsm", "xls", "ods", "fods", "xml", "htm", "html"];

/// A function that decodes one tag's dump, and returns the dump together with the result.
type DecodeFn<'a> = &'a (dyn Fn(Dump) -> (Dump, Decoded) + Sync);

/// Explain tag data, check whether it conforms, and show which bytes are wrong
#[derive(Debug, Args)]
#[command(after_help = "\
Examples:
  tagproof decode \"41 08 11 42 00 00 7B BC 61 4E\"
  tagproof decode tag.nfc --issuer-key issuer.pem     verify its signature too
  tagproof decode delivery.xlsx                       count the findings, and look for clones")]
pub struct DecodeArgs {
    /// Hex, a dump file, a folder, a table, a pattern such as *.nfc, or - for standard input
    #[arg(value_name = "INPUT")]
    inputs: Vec<String>,
    /// The format of the data [default: recognised from the data]
    #[arg(long, value_enum, ignore_case = true, conflicts_with = "layout")]
    format: Option<Format>,
    /// A fixed-length format of your own, as a TOML file
    #[arg(long, value_name = "FILE")]
    layout: Option<PathBuf>,
    /// The issuer's public key, as a PEM file, to verify DB31 signatures
    #[arg(long, value_name = "FILE")]
    issuer_key: Option<PathBuf>,
    /// The tag's UID, if the input does not include it
    #[arg(long, value_parser = Uid::read)]
    uid: Option<Uid>,
    /// A JIMGA tag's UII bank: its GRAI-96 in hex
    #[arg(long, value_name = "HEX")]
    uii: Option<String>,
    /// The day of the test, as YYYY-MM-DD or `today`; overdue inspections and dates after it get a warning
    #[arg(long, value_name = "DATE", value_parser = parse_past_date)]
    on: Option<jiff::civil::Date>,
    #[command(flatten)]
    table: TagTableOptions,
}

impl DecodeArgs {
    pub(super) fn execute(mut self, shared: &SharedOptions) -> Result<Exit> {
        if self.inputs.is_empty() && std::io::stdin().is_terminal() {
            return Err(Error::input(text!("give hex, a file or a folder to decode")));
        }
        // Hex that is typed with spaces and without quotes arrives as many short arguments, so join them.
        // With no arguments at all, read standard input.
        if self.inputs.iter().all(|input| {
            !Path::new(input).exists()
                && parse_hex(input).is_ok_and(|bytes| (1..=2).contains(&bytes.len()))
        }) {
            self.inputs =
                vec![if self.inputs.is_empty() { "-".to_owned() } else { self.inputs.join(" ") }];
        }
        let (options, mut printer) = (self.options(shared)?, TagPrinter::new(shared));
        let decode_dump: DecodeFn<'_> = &|mut dump| {
            dump.uid = dump.uid.or(self.uid);
            let decoded = format::decode(&dump.memory, dump.uid, &options);
            (dump, decoded)
        };
        for input in &self.inputs {
            let path = Path::new(input);
            let source = TagSource { name: input, row: None, is_single: true };
            if input == "-" {
                printer.add_tag(source, Dump::read_standard_input().map(decode_dump));
            } else if path.exists() {
                self.read_path(path, 0, decode_dump, &mut printer);
            } else if input.contains(WILDCARDS) {
                match expand_pattern(input) {
                    Ok(paths) => paths.iter().for_each(|path| {
                        self.read_path(
                            path,
                            usize::from(paths.len() > 1),
                            decode_dump,
                            &mut printer,
                        )
                    }),
                    Err(error) => printer.add_tag(source, Err(error)),
                }
            } else {
                printer.add_tag(
                    TagSource { name: "", ..source },
                    Dump::read_or_parse(input).map(decode_dump),
                );
            }
        }
        printer.finish()
    }

    /// Returns the decoding options. They start from the `data-format` suite's parameters, so that `--set`
    /// can change those that have no flag.
    fn options(&self, shared: &SharedOptions) -> Result<Options> {
        let mut options = plain::format_options(&suite::load("data-format", &shared.set)?)?;
        options.day_of_test = self.on;
        options.format = self.format.or(options.format);
        if let Some(path) = &self.layout {
            options.layout = Some(read_layout(path)?.0);
        }
        if let Some(path) = &self.issuer_key {
            options.issuer_key = Some(read_issuer_key(path)?.0);
        }
        options.uii = self
            .uii
            .as_deref()
            .map(parse_hex)
            .transpose()
            .map_err(|cause| Error::input(cause.prefixed("--uii")))?;
        Ok(options)
    }

    /// Decodes a file, or everything in a folder. `depth` is 0 for a path that the user named by itself.
    fn read_path(
        &self,
        path: &Path,
        depth: usize,
        decode_dump: DecodeFn<'_>,
        printer: &mut TagPrinter<'_>,
    ) {
        let name = &path.to_string_lossy();
        let source = TagSource { name, row: None, is_single: depth == 0 };
        if path.is_dir() {
            match list_folder(path, depth) {
                Ok(paths) => paths
                    .iter()
                    .for_each(|entry| self.read_path(entry, depth + 1, decode_dump, printer)),
                Err(error) => printer.add_tag(source, Err(error)),
            }
            return;
        }
        let extension = path.extension().unwrap_or_default().to_string_lossy().to_lowercase();
        let is_table = TABLE_EXTENSIONS.contains(&extension.as_str());
        let mut read_table = || {
            each_tag(path, &self.table, decode_dump, |row, tag| {
                printer.add_tag(TagSource { name, row: Some(row), is_single: false }, tag)
            })
        };
        // `read_table` gives `Ok(false)` if the file has no column of tag memory.
        let dump = match (is_table || extension == "txt").then(&mut read_table) {
            Some(Ok(true)) => return,
            Some(Err(error)) if is_table => Err(error),
            Some(Ok(false)) if is_table => {
                Dump::read(path).ok().filter(|_| extension.ends_with("sv")).ok_or_else(|| {
                    Error::in_file(
                        path,
                        text!("no column of tag memory was found; name it with --memory-column"),
                    )
                })
            }
            _ => Dump::read(path),
        };
        printer.add_tag(source, dump.map(decode_dump));
    }
}
