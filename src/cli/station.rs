use clap::Args;

use super::output::{print, remark};
use super::{Exit, Shared};
use crate::app::rigs;
use crate::base::error::Result;
use crate::base::system;
use crate::base::text::text;
use crate::config::suite::{self, LOT_SUITE};
use crate::station::{Server, Settings};

/// Serve the inspection as a page, for the person at the bench
#[derive(Debug, Args)]
#[command(after_help = "\
Examples:
  tagproof station                                    rehearse on the simulator, or find a reader
  tagproof station --rig rig.toml --lang zh
  tagproof station --listen 0.0.0.0:8400              for a tablet on the same network")]
pub struct Station {
    /// HOST:PORT, or a port of the loopback address [default: 127.0.0.1:8400, or a free port]
    #[arg(long, value_name = "ADDRESS")]
    listen: Option<String>,
    /// Print the page's address, and open no browser
    #[arg(long)]
    no_open: bool,
    /// The suite that a new lot is offered first: db31-lot, iso-lot, jimga-lot, or a file
    #[arg(long, value_name = "SUITE", default_value = LOT_SUITE)]
    suite: String,
}

impl Station {
    pub(super) fn execute(self, shared: &Shared) -> Result<Exit> {
        rigs::load(&shared.rig)?;
        suite::load(&self.suite, &shared.set)?;
        let stop = system::catch_interruptions();
        let settings = Settings {
            out: shared.out.clone(),
            job: shared.job(Default::default()),
            suite: self.suite,
            seed: shared.seed,
            by: shared.by.clone(),
        };
        let server = Server::bind(self.listen.as_deref(), settings)?;
        print(shared.say(&text!("The station is at {url}", url = server.url())));
        if !server.is_on_loopback() {
            remark(shared.say(&text!(
                "Warning: the line is not encrypted. Anyone on this network can read the address above, and then work on your lots. From another device, put this computer's IP address in it."
            )));
        }
        let folder = std::path::absolute(&shared.out).unwrap_or_else(|_| shared.out.clone());
        remark(
            shared
                .say(&text!("Records and reports are kept in {folder}", folder = folder.display())),
        );
        remark(
            shared.say(&text!("Leave this running. Ctrl-C restores the tag at hand, and stops.")),
        );
        if !self.no_open && open::that_detached(server.url()).is_err() {
            remark(shared.say(&text!("No browser could be opened; open that address in one.")));
        }
        server.serve(&stop).map(|()| Exit::Pass)
    }
}
