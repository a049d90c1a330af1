//! This module is the `station` command, which starts the station's web server and opens a browser.

use clap::Args;

use super::output::{print, print_stderr};
use super::{Exit, SharedOptions};
use crate::app::rigs;
use crate::base::error::Result;
use crate::base::system;
use crate::base::text::text;
use crate::config::suite::{self, LOT_SUITE};
use crate::station::{Server, StationSettings};

/// Inspect lots in a browser, with pages made for the operator at the bench
#[derive(Debug, Args)]
#[command(after_help = "\
Examples:
  tagproof station                                    rehearse on the simulator, or find a reader
  tagproof station --rig rig.toml --lang zh
  tagproof station --listen 0.0.0.0:8400              for a tablet on the same network")]
pub struct StationArgs {
    /// Listen on HOST:PORT, or on this port of the loopback address [default: 127.0.0.1:8400, or a free
    /// port]
    #[arg(long, value_name = "ADDRESS")]
    listen: Option<String>,
    /// Only print the page's address; do not open a browser
    #[arg(long)]
    no_open: bool,
    /// The default suite for a new lot: db31-lot, iso-lot, jimga-lot, or a file
    #[arg(long, value_name = "SUITE", default_value = LOT_SUITE)]
    suite: String,
}

impl StationArgs {
    pub(super) fn execute(self, shared: &SharedOptions) -> Result<Exit> {
        // Load the rigs and the suite now, so that an error in them is reported before the server starts.
        rigs::load(&shared.rig, &shared.out)?;
        suite::load(&self.suite, &shared.set)?;
        let stop = system::catch_interruptions();
        let settings = StationSettings {
            out: shared.out.clone(),
            job: shared.job(Default::default()),
            suite: self.suite,
            seed: shared.seed,
            by: shared.by.clone(),
        };
        let server = Server::bind(self.listen.as_deref(), settings)?;
        print(shared.translate(&text!("The station is at {url}", url = server.url())));
        if !server.is_on_loopback() {
            print_stderr(shared.translate(&text!(
                "Warning: the connection is not encrypted. Anyone on this network can read the address above, and then work on your lots. To connect from another device, put this computer's IP address in that address."
            )));
        }
        let folder = std::path::absolute(&shared.out).unwrap_or_else(|_| shared.out.clone());
        print_stderr(shared.translate(&text!(
            "Records and reports are kept in {folder}",
            folder = folder.display()
        )));
        print_stderr(
            shared.translate(&text!("Keep this program running. To stop it, press Ctrl-C; the tag under test is restored first.")),
        );
        if !self.no_open && open::that_detached(server.url()).is_err() {
            print_stderr(shared.translate(&text!(
                "A browser could not be started. Open the address above in your browser."
            )));
        }
        server.serve(&stop).map(|()| Exit::Pass)
    }
}
