use std::io::BufRead;
use std::path::{Path, PathBuf};

use clap::Args;

use super::output::{print, remark};
use super::{Exit, Shared};
use crate::app::simulate::{self, Hands, ServedReader};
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
pub struct Simulate {
    #[command(flatten)]
    endpoint: Endpoint,
    /// Send serial frames over TCP, as a gateway does
    #[arg(long, requires = "tcp")]
    rtu: bool,
    /// The protocol to speak
    #[arg(long, value_enum, ignore_case = true, default_value = "modbus")]
    driver: Driver,
    #[arg(long, value_enum, ignore_case = true, default_value = "annex-d")]
    dialect: Dialect,
    #[arg(long, value_enum, ignore_case = true, default_value = "7FE0")]
    register_map: RegisterMap,
    /// The slave address, such as 128 or 0x80 [default: the driver's usual one]
    #[arg(long, value_parser = parse_address)]
    address: Option<u8>,
    /// [default: the driver's usual one]
    #[arg(long, value_parser = clap::value_parser!(u32).range(300..=4_000_000))]
    baud: Option<u32>,
    #[arg(long, value_enum, ignore_case = true, default_value = "even")]
    parity: Parity,
    /// Stay silent unless the host has set the same baud rate on the pseudo-terminal
    #[arg(long, requires = "pty")]
    strict_baud: bool,
    /// Answer at once, without the time that the line, the tag and a detection would take; such a reader fails `modbus.detection-timeout`
    #[arg(long)]
    unpaced: bool,
    /// A dump file or hex for tag 1; repeat it for tags 2, 3 and so on [default: signed DB31 tags, or for llrp JIMGA tags]
    #[arg(long, value_name = "FILE|HEX")]
    tag: Vec<String>,
    /// The UID of tag 1; repeat it likewise
    #[arg(long, value_parser = Uid::read)]
    uid: Vec<Uid>,
    /// The tags' chip, such as "ICODE SLIX2" or MB89R118 [default: 64 blocks of four bytes]
    #[arg(long, value_name = "NAME", value_parser = Chip::named)]
    chip: Option<&'static Chip>,
}

#[derive(Debug, Args)]
#[group(required = true, multiple = false)]
struct Endpoint {
    /// Make a pseudo-terminal, and a symbolic link to it here (not on Windows)
    #[arg(long, value_name = "LINK")]
    pty: Option<PathBuf>,
    /// Listen on HOST:PORT, or on this port of the loopback address; port 0 takes a free one
    #[arg(long, value_name = "ADDRESS")]
    tcp: Option<String>,
}

fn parse_address(typed: &str) -> Result<u8, Text> {
    let lower = typed.to_lowercase();
    let number = lower
        .strip_prefix("0x")
        .map_or_else(|| lower.parse(), |digits| u8::from_str_radix(digits, 16));
    number.ok().filter(|&address| address != 0).ok_or_else(|| text!("an address is from 1 to 255"))
}

impl Simulate {
    pub(super) fn execute(self, shared: &Shared) -> Result<Exit> {
        let (stop, seed) = (system::catch_interruptions(), shared.seed());
        let port = if self.endpoint.tcp.is_some() && !self.rtu { Port::SimTcp } else { Port::Sim };
        let rig = Rig::with_reader(self.driver, port);
        let tags = simulate::known_tags(&self.tag, &self.uid, (&rig, self.chip))?;
        let (delivery, mut section) = ((seed, Faults(shared.fault.clone()), tags), rig.reader);
        (section.dialect, section.register_map) = (Some(self.dialect), Some(self.register_map));
        (section.baud, section.parity) = (self.baud.map(Bounded), Some(self.parity));
        section.address = self.address.map(|address| Bounded(address.into()));
        let (reader, mut hands) = ServedReader::new(section, delivery, !self.unpaced);

        std::thread::spawn(move || obey_standard_input(&mut hands));
        let link = self.endpoint.pty.as_deref().unwrap_or(Path::new(""));
        let pty = simulate::Endpoint::Pty { link, strict_baud: self.strict_baud };
        let endpoint = self.endpoint.tcp.as_deref().map_or(pty, simulate::Endpoint::Tcp);
        let announce = |port| {
            print(format!("Simulated {} reader, seed {seed}, on {port}", self.driver.name()))
        };
        if let Err(cause) = reader.serve(endpoint, &stop, announce)? {
            remark(format!("The simulated reader has stopped: {cause}"));
        }
        Ok(Exit::Pass)
    }
}

/// Each command is answered with one line, so that a script can wait for it.
fn obey_standard_input(hands: &mut Hands) {
    for line in std::io::stdin().lock().lines().map_while(std::result::Result::ok) {
        let mut words = line.split_whitespace();
        match (words.next(), words.next().map(str::parse::<u32>)) {
            (Some("place"), Some(Ok(position))) => hands.operator.place(position, None),
            (Some("tray"), Some(Ok(first)))
                if let Ok(rest) =
                    words.map(str::parse).collect::<std::result::Result<Vec<u32>, _>>() =>
            {
                hands.operator.lay_tray(&[&[first], &rest[..]].concat(), None)
            }
            (Some("remove"), None) => hands.operator.lift(),
            (Some("gap"), Some(Ok(millimetres))) => hands.operator.set_gap(millimetres),
            (Some("restart"), None) => hands.restart_reader(),
            (Some("dump"), None) => {}
            _ => {
                print("commands: place N, tray N N …, remove, gap MM, restart, dump");
                continue;
            }
        }
        let chips = hands.tags_on_the_antenna();
        let shown: Vec<String> = chips
            .iter()
            .map(|chip| format!("{} {}", chip.id(), hex::compact(&chip.memory)))
            .collect();
        print(if shown.is_empty() { "no tag".to_owned() } else { shown.join(" ") });
    }
}
