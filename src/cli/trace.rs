use std::fs::File;
use std::io::{self, BufWriter, Write};
use std::path::PathBuf;

use clap::Args;

use super::{Exit, Shared};
use crate::app::runs::{self, Purpose};
use crate::base::error::{Error, Result};
use crate::report::trace;

/// Print every byte that a run sent and received, or save them for Wireshark
#[derive(Debug, Args)]
#[command(after_help = "\
Examples:
  tagproof trace                                      the latest run's, as text
  tagproof trace --pcapng run.pcapng")]
pub struct Trace {
    /// A run's name or a lot's id [default: the latest]
    run: Option<String>,
    /// Write this capture file, and print nothing
    #[arg(long, value_name = "FILE")]
    pcapng: Option<PathBuf>,
}

impl Trace {
    pub(super) fn execute(self, shared: &Shared) -> Result<Exit> {
        let (store, run) = runs::find(&shared.out, self.run.as_deref(), Purpose::Looking)?;
        let (record, traces) = (store.load(&run)?.record, store.traces(&run)?);
        let Some(path) = &self.pcapng else {
            // A reader of the pipe may stop whenever it likes.
            let _ = trace::write_text(&record, &traces, &mut BufWriter::new(io::stdout().lock()));
            return Ok(Exit::Pass);
        };
        let mut file =
            BufWriter::new(File::create(path).map_err(|cause| Error::in_file(path, cause))?);
        let written = trace::write_pcapng(&record, &traces, &mut file).and_then(|()| file.flush());
        written.map(|()| Exit::Pass).map_err(|cause| Error::saving(path, cause))
    }
}
