//! This module is the `trace` command, which prints or exports the bytes that a run exchanged with its
//! devices.

use std::fs::File;
use std::io::{self, BufWriter, Write};
use std::path::PathBuf;

use clap::Args;

use super::{Exit, SharedOptions};
use crate::app::runs::{self, RunPurpose};
use crate::base::error::{Error, Result};
use crate::report::trace;

/// Print every byte that a run sent and received, or save them for Wireshark
#[derive(Debug, Args)]
#[command(after_help = "\
Examples:
  tagproof trace                                      the latest run's bytes, as text
  tagproof trace --pcapng run.pcapng")]
pub struct TraceArgs {
    /// A run's name or a lot's id [default: the latest]
    run: Option<String>,
    /// Write this capture file instead of printing
    #[arg(long, value_name = "FILE")]
    pcapng: Option<PathBuf>,
}

impl TraceArgs {
    pub(super) fn execute(self, shared: &SharedOptions) -> Result<Exit> {
        let (store, run) = runs::find(&shared.out, self.run.as_deref(), RunPurpose::Viewing)?;
        let (record, traces) = (store.load(&run)?.record, store.traces(&run)?);
        let Some(path) = &self.pcapng else {
            // A write error is ignored, because the program that reads the pipe may close it early.
            let _ = trace::write_text(&record, &traces, &mut BufWriter::new(io::stdout().lock()));
            return Ok(Exit::Pass);
        };
        let mut file =
            BufWriter::new(File::create(path).map_err(|cause| Error::in_file(path, cause))?);
        let written = trace::write_pcapng(&record, &traces, &mut file).and_then(|()| file.flush());
        written.map(|()| Exit::Pass).map_err(|cause| Error::saving(path, cause))
    }
}
