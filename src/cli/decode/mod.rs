mod files;
mod printer;

use std::io::IsTerminal;
use std::path::{Path, PathBuf};

use clap::Args;

use self::files::{WILDCARDS, entries, matching};
use self::printer::{Printer, Source};
use super::{Exit, Shared};
use crate::base::error::{Error, Result};
use crate::base::text::text;
use crate::base::uid::Uid;
use crate::bench::plain;
use crate::config::suite;
use crate::format::{self, Decoded, Format, Options};
use crate::input::{
    Dump, TagTableOptions, each_tag, parse_hex, parse_past_date, read_issuer_key, read_layout,
};

const TABLES: [&str; 10] =
    ["csv", "tsv", "xlsx", "xlsm", "xls", "ods", "fods", "xml", "htm", "html"];

type Judge<'a> = &'a (dyn Fn(Dump) -> (Dump, Decoded) + Sync);

/// Say what tag data means, whether it conforms, and which byte is wrong
#[derive(Debug, Args)]
#[command(after_help = "\
Examples:
  tagproof decode \"41 08 11 42 00 00 7B BC 61 4E\"
  tagproof decode tag.nfc --issuer-key issuer.pem     verify its signature too
  tagproof decode delivery.xlsx                       count the findings, and look for clones")]
pub struct Decode {
    /// Hex, a dump file, a folder, a table, a pattern such as *.nfc, or - for standard input
    #[arg(value_name = "INPUT")]
    inputs: Vec<String>,
    /// [default: recognised from the data]
    #[arg(long, value_enum, ignore_case = true, conflicts_with = "layout")]
    format: Option<Format>,
    /// A fixed-length format of your own, as a TOML file
    #[arg(long, value_name = "FILE")]
    layout: Option<PathBuf>,
    /// The public key, as PEM, that DB31 signatures must verify under
    #[arg(long, value_name = "FILE")]
    issuer_key: Option<PathBuf>,
    /// The tag's UID, where the input has none
    #[arg(long, value_parser = Uid::read)]
    uid: Option<Uid>,
    /// A JIMGA tag's UII bank: its GRAI-96 in hex
    #[arg(long, value_name = "HEX")]
    uii: Option<String>,
    /// The day of the test, as YYYY-MM-DD or `today`: warn of overdue inspections and later dates
    #[arg(long, value_name = "DATE", value_parser = parse_past_date)]
    on: Option<jiff::civil::Date>,
    #[command(flatten)]
    table: TagTableOptions,
}

impl Decode {
    pub(super) fn execute(mut self, shared: &Shared) -> Result<Exit> {
        if self.inputs.is_empty() && std::io::stdin().is_terminal() {
            return Err(Error::input(text!("give hex, a file or a folder to decode")));
        }
        // Bytes typed with spaces and without quotes arrive one by one.
        if self.inputs.iter().all(|input| {
            !Path::new(input).exists()
                && parse_hex(input).is_ok_and(|bytes| (1..=2).contains(&bytes.len()))
        }) {
            self.inputs =
                vec![if self.inputs.is_empty() { "-".to_owned() } else { self.inputs.join(" ") }];
        }
        let (options, mut printer) = (self.options(shared)?, Printer::new(shared));
        let judge: Judge<'_> = &|mut dump| {
            dump.uid = dump.uid.or(self.uid);
            let decoded = format::decode(&dump.memory, dump.uid, &options);
            (dump, decoded)
        };
        for input in &self.inputs {
            let path = Path::new(input);
            let source = Source { name: input, row: None, alone: true };
            if input == "-" {
                printer.take(source, Dump::read_standard_input().map(judge));
            } else if path.exists() {
                self.read_path(path, 0, judge, &mut printer);
            } else if input.contains(WILDCARDS) {
                match matching(input) {
                    Ok(paths) => paths.iter().for_each(|path| {
                        self.read_path(path, usize::from(paths.len() > 1), judge, &mut printer)
                    }),
                    Err(error) => printer.take(source, Err(error)),
                }
            } else {
                printer.take(Source { name: "", ..source }, Dump::read_or_parse(input).map(judge));
            }
        }
        printer.finish()
    }

    /// The `data-format` suite's parameters, so that `--set` reaches the rarer ones.
    fn options(&self, shared: &Shared) -> Result<Options> {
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

    fn read_path(&self, path: &Path, depth: usize, judge: Judge<'_>, printer: &mut Printer<'_>) {
        let name = &path.to_string_lossy();
        let source = Source { name, row: None, alone: depth == 0 };
        if path.is_dir() {
            match entries(path, depth) {
                Ok(entries) => entries
                    .iter()
                    .for_each(|entry| self.read_path(entry, depth + 1, judge, printer)),
                Err(error) => printer.take(source, Err(error)),
            }
            return;
        }
        let extension = path.extension().unwrap_or_default().to_string_lossy().to_lowercase();
        let tabular = TABLES.contains(&extension.as_str());
        let mut read_table = || {
            each_tag(path, &self.table, judge, |row, tag| {
                printer.take(Source { name, row: Some(row), alone: false }, tag)
            })
        };
        let dump = match (tabular || extension == "txt").then(&mut read_table) {
            Some(Ok(true)) => return,
            Some(Err(error)) if tabular => Err(error),
            Some(Ok(false)) if tabular => {
                Dump::read(path).ok().filter(|_| extension.ends_with("sv")).ok_or_else(|| {
                    Error::in_file(
                        path,
                        text!("no column of tag memory was found; name it with --memory-column"),
                    )
                })
            }
            _ => Dump::read(path),
        };
        printer.take(source, dump.map(judge));
    }
}
