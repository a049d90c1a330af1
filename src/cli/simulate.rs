use std::io::BufRead;
use std::net::TcpListener;
use std::path::{Path, PathBuf};

use clap::Args;

use super::output::{print, remark};
use super::{Exit, Shared};
use crate::app::rigs::drivers::simulated_device;
use crate::base::bounded::Bounded;
use crate::base::clock::Clock;
use crate::base::error::{Error, Result};
use crate::base::hex;
use crate::base::sync::lock;
use crate::base::uid::Uid;
use crate::config::rig::{Driver, Port, Rig};
use crate::device::link::Parity;
use crate::device::modbus::{Dialect, RegisterMap};
use crate::input::Dump;
use crate::sim::fault::Faults;
use crate::sim::{self, Cable, KnownTags, SharedRfField, SimulatedOperator, World};

/// Serve a simulated reader in real time, for testing host software
#[derive(Debug, Args)]
#[command(after_help = "\
Examples:
  tagproof simulate --pty /tmp/reader                 Modbus RTU at 9600 baud, address 128
  tagproof simulate --tcp 5020 --dialect standard --tag tag.nfc --fault lost-answers=5%

While it runs, type: place N (tag N; 0 is the reference), remove, gap MM, dump")]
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
    /// Answer at once, without the time that the line, the tag and a detection would take
    #[arg(long)]
    unpaced: bool,
    /// A dump file or hex for tag 1; repeat it for tags 2, 3 and so on [default: signed DB31 tags]
    #[arg(long, value_name = "FILE|HEX")]
    tag: Vec<String>,
    /// The UID of tag 1; repeat it likewise
    #[arg(long)]
    uid: Vec<Uid>,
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

fn parse_address(typed: &str) -> Result<u8, String> {
    let lower = typed.to_lowercase();
    let number = lower
        .strip_prefix("0x")
        .map_or_else(|| lower.parse(), |digits| u8::from_str_radix(digits, 16));
    number
        .ok()
        .filter(|&address| address != 0)
        .ok_or_else(|| "an address is from 1 to 255".to_owned())
}

impl Simulate {
    pub(super) fn execute(self, shared: &Shared) -> Result<Exit> {
        crate::base::stop::listen();
        let seed = shared.seed();
        let world = World::new(seed, Faults(shared.fault.clone()), self.tags()?, Clock::real());
        let (field, mut operator) = world.station(0);
        operator.place(1, None);

        let port = if self.endpoint.tcp.is_some() && !self.rtu { Port::SimTcp } else { Port::Sim };
        let mut section = Rig::of(self.driver, port).reader;
        (section.dialect, section.register_map) = (Some(self.dialect), Some(self.register_map));
        (section.baud, section.parity) = (self.baud.map(Bounded), Some(self.parity));
        section.address = self.address.map(|address| Bounded(address.into()));
        let clock =
            if self.unpaced { Clock::virtual_from(jiff::Timestamp::now()) } else { Clock::real() };
        let cable = world.cable(0, simulated_device(&section, &world, field.clone()), clock);

        std::thread::spawn(move || obey_standard_input(&mut operator, &field));
        let announce = |port: String| {
            print(format!("Simulated {} reader, seed {seed}, on {port}", self.driver.name()))
        };
        let served = match (&self.endpoint.tcp, &self.endpoint.pty) {
            (Some(address), _) => {
                let listener = listen(address)?;
                let scheme =
                    if self.rtu && self.driver == Driver::Modbus { "rtu+tcp" } else { "tcp" };
                announce(format!("{scheme}://{}", listener.local_addr().map_err(Error::input)?));
                sim::serve::serve_tcp(&listener, cable)
            }
            (None, link) => serve_pty(
                link.as_deref().unwrap_or(Path::new("")),
                cable,
                self.strict_baud,
                announce,
            )?,
        };
        if let Err(cause) = served {
            remark(format!("The simulated reader has stopped: {cause}"));
        }
        Ok(Exit::Pass)
    }

    fn tags(&self) -> Result<KnownTags> {
        let mut known = KnownTags::default();
        for (position, tag) in (1..).zip(&self.tag) {
            let dump = Dump::read_or_parse(tag)?;
            known.uids.extend(dump.uid.map(|uid| (position, uid)));
            known.images.insert(position, dump);
        }
        known.uids.extend((1..).zip(self.uid.iter().copied()));
        Ok(known)
    }
}

fn listen(address: &str) -> Result<TcpListener> {
    let address = address.trim_start_matches("tcp://");
    let loopback =
        address.trim_start_matches(':').parse::<u16>().map(|port| format!("127.0.0.1:{port}"));
    TcpListener::bind(loopback.as_deref().unwrap_or(address))
        .map_err(|cause| Error::Input(format!("--tcp {address}: {cause}")))
}

#[cfg(unix)]
fn serve_pty(
    link: &Path,
    cable: Cable,
    strict: bool,
    announce: impl Fn(String),
) -> Result<std::io::Result<()>> {
    use serialport::SerialPort;
    let refused = |cause: &dyn std::fmt::Display| Error::in_file(link, cause);
    // The far end stays open here too, so that the terminal outlives each host.
    let (near, far) = serialport::TTYPort::pair().map_err(|cause| refused(&cause))?;
    let device = far.name().unwrap_or_default();
    // What a killed simulator leaves behind is replaced, and nothing else.
    if std::fs::read_link(link)
        .is_ok_and(|old| old.starts_with("/dev") && (!old.exists() || old == Path::new(&device)))
    {
        std::fs::remove_file(link).map_err(|cause| refused(&cause))?;
    }
    std::os::unix::fs::symlink(&device, link).map_err(|cause| refused(&cause))?;
    announce(link.display().to_string());
    let host_baud = || far.baud_rate().ok().filter(|_| strict);
    let served = sim::serve::serve_port(
        &mut crate::device::link::SerialLink::from_port(near),
        cable,
        &host_baud,
    );
    let _ = std::fs::remove_file(link);
    Ok(served)
}

#[cfg(not(unix))]
fn serve_pty(_: &Path, _: Cable, _: bool, _: impl Fn(String)) -> Result<std::io::Result<()>> {
    Err(Error::input("this system has no pseudo-terminals; use --tcp with --rtu"))
}

/// Each command is answered with one line, so that a script can wait for it.
fn obey_standard_input(operator: &mut SimulatedOperator, field: &SharedRfField) {
    for line in std::io::stdin().lock().lines().map_while(std::result::Result::ok) {
        let mut words = line.split_whitespace();
        match (words.next(), words.next().map(str::parse::<u32>)) {
            (Some("place"), Some(Ok(position))) => operator.place(position, None),
            (Some("remove"), None) => operator.lift(),
            (Some("gap"), Some(Ok(millimetres))) => lock(field).gap_mm = millimetres.into(),
            (Some("dump"), None) => {}
            _ => {
                print("commands: place N, remove, gap MM, dump");
                continue;
            }
        }
        let shown = |chip: &sim::Chip| format!("{} {}", chip.uid, hex::compact(&chip.memory));
        print(lock(field).chips.first().map_or("no tag".to_owned(), shown));
    }
}
