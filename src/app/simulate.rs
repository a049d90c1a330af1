//! This module serves a simulated reader to other software, in real time.

use std::net::TcpListener;
use std::path::Path;

use super::rigs::drivers::simulated_device;
use crate::base::clock::Clock;
use crate::base::error::{Cause, Error, Result};
use crate::base::stop::Stop;
use crate::base::sync::lock;
use crate::base::text::text;
use crate::base::uid::Uid;
use crate::config::rig::{Driver, Port, ReaderSection, Rig};
use crate::device::chip;
use crate::input::Dump;
use crate::sim::fault::Faults;
use crate::sim::{
    self, Cable, Chip, FIRST_TAG, KnownTags, SharedRfField, SimulatedOperator, World,
};

/// Where other software connects to the simulated reader.
pub enum ServerEndpoint<'a> {
    /// An address to listen on, or only a port number for the loopback address.
    Tcp(&'a str),
    /// A pseudo-terminal, with a symbolic link to it at `link`. With `strict_baud`, the reader answers only
    /// if the host has set the reader's baud rate.
    Pty { link: &'a Path, strict_baud: bool },
}

pub struct ServedReader {
    section: ReaderSection,
    cable: Cable,
}

/// The controls that move tags on and off the served reader, and restart it.
pub struct TagControls {
    pub operator: SimulatedOperator,
    field: SharedRfField,
}

impl TagControls {
    pub fn restart_reader(&self) {
        lock(&self.field).restarts += 1;
    }

    pub fn tags_on_the_antenna(&self) -> Vec<Chip> {
        lock(&self.field).chips.clone()
    }
}

/// Describes the tags to simulate. `images` are dump files or hex strings. Both `images` and `uids` are for
/// tags 1, 2 and so on.
pub fn known_tags(
    images: &[String],
    uids: &[Uid],
    (rig, chip): (&Rig, Option<&'static chip::Chip>),
) -> Result<KnownTags> {
    if rig.reader.driver.is_uhf() && (chip.is_some() || !uids.is_empty()) {
        return Err(Error::input(text!(
            "--uid and --chip are for 13.56 MHz tags, which an LLRP reader cannot read"
        )));
    }
    let mut known = KnownTags { chip, ..KnownTags::for_rig(rig, None) };
    for (position, image) in (1..).zip(images) {
        let dump = Dump::read_or_parse(image)?;
        known.uids.extend(dump.uid.map(|uid| (position, uid)));
        known.images.insert(position, dump);
    }
    known.uids.extend((1..).zip(uids.iter().copied()));
    Ok(known)
}

impl ServedReader {
    /// Creates the reader, with the first tag on its antenna. If `paced` is false it answers immediately,
    /// unless a fault needs real time.
    pub fn new(
        section: ReaderSection,
        (seed, faults, tags): (u64, Faults, KnownTags),
        paced: bool,
    ) -> (Self, TagControls) {
        let paced = paced || faults.need_real_time();
        let world = World::new(seed, faults, tags, Clock::real());
        let (field, mut operator) = world.antenna(0);
        operator.place(FIRST_TAG, None);
        let clock = if paced { Clock::real() } else { Clock::virtual_from(jiff::Timestamp::now()) };
        let cable = world.cable(
            0,
            simulated_device(&section, &world, field.clone(), &clock),
            clock.clone(),
        );
        (Self { section, cable }, TagControls { operator, field })
    }

    /// Serves the reader until `stop` is requested.
    ///
    /// The outer error means that serving could not start, and the inner error that it ended early.
    /// `announce` is called with the port, written as in a rig file.
    pub fn serve(
        self,
        endpoint: ServerEndpoint<'_>,
        stop: &Stop,
        announce: impl Fn(String),
    ) -> Result<std::io::Result<()>> {
        match endpoint {
            ServerEndpoint::Pty { .. } if self.section.driver.is_uhf() => {
                Err(Error::input(text!("an LLRP reader is on the network; use --tcp")))
            }
            ServerEndpoint::Pty { link, strict_baud } => {
                serve_pty(link, self.cable, strict_baud, stop, announce)
            }
            ServerEndpoint::Tcp(address) => {
                let listener = listen(address)?;
                let is_rtu =
                    self.section.port == Port::Sim && self.section.driver == Driver::Modbus;
                let scheme = if is_rtu { "rtu+tcp" } else { "tcp" };
                announce(format!("{scheme}://{}", listener.local_addr().map_err(Error::input)?));
                Ok(sim::serve::serve_tcp(&listener, self.cable, stop))
            }
        }
    }
}

fn listen(address: &str) -> Result<TcpListener> {
    let address = address.trim_start_matches("tcp://");
    let loopback =
        address.trim_start_matches(':').parse::<u16>().map(|port| format!("127.0.0.1:{port}"));
    TcpListener::bind(loopback.as_deref().unwrap_or(address))
        .map_err(|cause| Error::input(cause.into_text().prefixed(format!("--tcp {address}"))))
}

#[cfg(unix)]
fn serve_pty(
    link: &Path,
    cable: Cable,
    strict: bool,
    stop: &Stop,
    announce: impl Fn(String),
) -> Result<std::io::Result<()>> {
    use serialport::SerialPort;
    let link_error = |cause: std::io::Error| Error::in_file(link, cause);
    // The host's end also stays open here, so that the terminal still exists after a host closes it.
    let (reader_end, host_end) =
        serialport::TTYPort::pair().map_err(|cause| Error::in_file(link, cause))?;
    let device = host_end.name().unwrap_or_default();
    // A link that a killed simulator has left behind is replaced. No other file is.
    if std::fs::read_link(link)
        .is_ok_and(|old| old.starts_with("/dev") && (!old.exists() || old == Path::new(&device)))
    {
        std::fs::remove_file(link).map_err(link_error)?;
    }
    std::os::unix::fs::symlink(&device, link).map_err(link_error)?;
    announce(link.display().to_string());
    let host_baud = || host_end.baud_rate().ok().filter(|_| strict);
    let served = sim::serve::serve_port(
        &mut crate::device::link::SerialLink::from_port(reader_end),
        cable,
        &host_baud,
        stop,
    );
    let _ = std::fs::remove_file(link);
    Ok(served)
}

#[cfg(not(unix))]
fn serve_pty(
    _: &Path,
    _: Cable,
    _: bool,
    _: &Stop,
    _: impl Fn(String),
) -> Result<std::io::Result<()>> {
    Err(Error::input(text!("this system has no pseudo-terminals; use --tcp with --rtu")))
}
