//! This module is the `simulate` command. It serves a simulated reader on a TCP port or a pseudo-terminal,
//! so that other software can be tested against it.

use std::io::BufRead;
use std::path::{Path, PathBuf};

use clap::Args;

use super::output::{print, print_stderr};
use super::{Exit, SharedOptions};
use crate::app::simulate::{self, ServedReader, TagControls};
use crate::base::bounded::Bounded;
use crate::base::error::Result;
use crate::base::hex;
use crate::base::system;
use crate::base::text::{Text, text};
use crate::base::uid::Uid;
use crate::config::rig::{Driver, Port, Rig};
use crate::device::chip::Chip;
use crate::device::link::Parity;
use crate::device::modbus::{Dialect, RegisterMap};
use crate::sim::fault::Faults;

/// Serve a simulated reader in real time, for testing host software
#[derive(Debug, Args)]
#[command(after_help = "\
Examples:
  tagproof simulate --pty /tmp/reader                 Modbus RTU at 9600 baud, address 128
  tagproof simulate --tcp 5020 --dialect standard --tag tag.nfc --fault lost-answers=5%
  tagproof simulate --driver llrp --tcp 5084          a UHF reader, with JIMGA tags

While it runs, type: place N (tag N; 0 is the reference), tray N N …, remove, gap MM, restart, dump")]
pub struct SimulateArgs {
    #[command(flatten)]
    endpoint: EndpointArgs,
    /// Send serial frames over TCP, as a gateway does
    #[arg(long, requires = "tcp")]
    rtu: bool,
    /// The protocol that the reader uses
    #[arg(long, value_enum, ignore_case = true, default_value = "modbus")]
    driver: Driver,
    /// The Modbus dialect of the reader's answers
    #[arg(long, value_enum, ignore_case = true, default_value = "annex-d")]
    dialect: Dialect,
    /// The Modbus address at which the password, serial number and ID registers start
    #[arg(long, value_enum, ignore_case = true, default_value = "7FE0")]
    register_map: RegisterMap,
    /// The slave address, such as 128 or 0x80 [default: depends on the driver]
    #[arg(long, value_parser = parse_address)]
    address: Option<u8>,
    /// The baud rate [default: depends on the driver]
    #[arg(long, value_parser = clap::value_parser!(u32).range(300..=4_000_000))]
    baud: Option<u32>,
    /// The parity of the serial line
    #[arg(long, value_enum, ignore_case = true, default_value = "even")]
    parity: Parity,
    /// Answer only if the host has set the same baud rate on the pseudo-terminal
    #[arg(long, requires = "pty")]
    strict_baud: bool,
    /// Answer at once, without the delays of the line, the tag and tag detection; the reader then fails
    /// `modbus.detection-timeout`
    #[arg(long)]
    unpaced: bool,
    /// A dump file or hex for tag 1; repeat it for tags 2, 3 and so on [default: signed DB31 tags, or for llrp JIMGA tags]
    #[arg(long, value_name = "FILE|HEX")]
    tag: Vec<String>,
    /// The UID of tag 1; repeat it for tags 2, 3 and so on
    #[arg(long, value_parser = Uid::read)]
    uid: Vec<Uid>,
    /// The tags' chip, such as "ICODE SLIX2" or MB89R118 [default: 64 blocks of four bytes]
    #[arg(long, value_name = "NAME", value_parser = Chip::named)]
    chip: Option<&'static Chip>,
}

#[derive(Debug, Args)]
#[group(required = true, multiple = false)]
struct EndpointArgs {
    /// Create a pseudo-terminal, with a symbolic link to it at this path (not on Windows)
    #[arg(long, value_name = "LINK")]
    pty: Option<PathBuf>,
    /// Listen on HOST:PORT, or on this port of the loopback address; port 0 chooses a free port
    #[arg(long, value_name = "ADDRESS")]
    tcp: Option<String>,
}

fn parse_address(input: &str) -> Result<u8, Text> {
    let lowercase = input.to_lowercase();
    let number = lowercase
        .strip_prefix("0x")
        .map_or_else(|| lowercase.parse(), |digits| u8::from_str_radix(digits, 16));
    number
        .ok()
        .filter(|&address| address != 0)
        .ok_or_else(|| text!("the address must be a number from 1 to 255"))
}

impl SimulateArgs {
    pub(super) fn execute(self, shared: &SharedOptions) -> Result<Exit> {
        let (stop, seed) = (system::catch_interruptions(), shared.seed());
        let port = if self.endpoint.tcp.is_some() && !self.rtu { Port::SimTcp } else { Port::Sim };
        let rig = Rig::with_reader(self.driver, port);
        let tags = simulate::known_tags(&self.tag, &self.uid, (&rig, self.chip))?;
        let (delivery, mut section) = ((seed, Faults(shared.fault.clone()), tags), rig.reader);
        (section.dialect, section.register_map) = (Some(self.dialect), Some(self.register_map));
        (section.baud, section.parity) = (self.baud.map(Bounded), Some(self.parity));
        section.address = self.address.map(|address| Bounded(address.into()));
        let (reader, mut controls) = ServedReader::new(section, delivery, !self.unpaced);

        std::thread::spawn(move || run_commands_from_stdin(&mut controls));
        let link = self.endpoint.pty.as_deref().unwrap_or(Path::new(""));
        let pty = simulate::ServerEndpoint::Pty { link, strict_baud: self.strict_baud };
        let endpoint = self.endpoint.tcp.as_deref().map_or(pty, simulate::ServerEndpoint::Tcp);
        let announce = |port| {
            print(format!("Simulated {} reader, seed {seed}, on {port}", self.driver.name()))
        };
        if let Err(cause) = reader.serve(endpoint, &stop, announce)? {
            print_stderr(format!("The simulated reader has stopped: {cause}"));
        }
        Ok(Exit::Pass)
    }
}

/// Carries out the commands on standard input. Each command is answered with one line, so that a script can
/// wait for it.
fn run_commands_from_stdin(controls: &mut TagControls) {
    for line in std::io::stdin().lock().lines().map_while(std::result::Result::ok) {
        let mut words = line.split_whitespace();
        match (words.next(), words.next().map(str::parse::<u32>)) {
            (Some("place"), Some(Ok(position))) => controls.operator.place(position, None),
            (Some("tray"), Some(Ok(first)))
                if let Ok(rest) =
                    words.map(str::parse).collect::<std::result::Result<Vec<u32>, _>>() =>
            {
                controls.operator.lay_tray(&[&[first], &rest[..]].concat(), None)
            }
            (Some("remove"), None) => controls.operator.lift(),
            (Some("gap"), Some(Ok(millimetres))) => controls.operator.set_gap(millimetres),
            (Some("restart"), None) => controls.restart_reader(),
            (Some("dump"), None) => {}
            _ => {
                print("commands: place N, tray N N …, remove, gap MM, restart, dump");
                continue;
            }
        }
        let chips = controls.tags_on_the_antenna();
        let descriptions: Vec<String> = chips
            .iter()
            .map(|chip| format!("{} {}", chip.id(), hex::compact(&chip.memory)))
            .collect();
        print(if descriptions.is_empty() { "no tag".to_owned() } else { descriptions.join(" ") });
    }
}
