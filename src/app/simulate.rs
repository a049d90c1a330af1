//! Serving a simulated reader to other software, in real time.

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

pub enum Endpoint<'a> {
    Tcp(&'a str),
    /// A symbolic link to make. With `strict_baud`, the host must have set the reader's baud rate.
    Pty {
        link: &'a Path,
        strict_baud: bool,
    },
}

pub struct ServedReader {
    section: ReaderSection,
    cable: Cable,
}

/// Moves tags on and off the served reader.
pub struct Hands {
    pub operator: SimulatedOperator,
    field: SharedRfField,
}

impl Hands {
    pub fn restart_reader(&self) {
        lock(&self.field).restarts += 1;
    }

    pub fn tags_on_the_antenna(&self) -> Vec<Chip> {
        lock(&self.field).chips.clone()
    }
}

/// `images` are dump files or hex, for tags 1, 2 and so on; `uids` likewise.
pub fn known_tags(
    images: &[String],
    uids: &[Uid],
    (rig, chip): (&Rig, Option<&'static chip::Chip>),
) -> Result<KnownTags> {
    if rig.reader.driver.is_uhf() && (chip.is_some() || !uids.is_empty()) {
        return Err(Error::input(text!(
            "--uid and --chip are for 13.56 MHz tags, which an LLRP reader has none of"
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
    /// With the first tag on its antenna. Unless `paced`, it answers at once.
    pub fn new(
        section: ReaderSection,
        (seed, faults, tags): (u64, Faults, KnownTags),
        paced: bool,
    ) -> (Self, Hands) {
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
        (Self { section, cable }, Hands { operator, field })
    }

    /// Until it is stopped, or the inner result says why not. `announce` is told the port, as a rig file names it.
    pub fn serve(
        self,
        endpoint: Endpoint<'_>,
        stop: &Stop,
        announce: impl Fn(String),
    ) -> Result<std::io::Result<()>> {
        match endpoint {
            Endpoint::Pty { .. } if self.section.driver.is_uhf() => {
                Err(Error::input(text!("an LLRP reader is on the network; use --tcp")))
            }
            Endpoint::Pty { link, strict_baud } => {
                serve_pty(link, self.cable, strict_baud, stop, announce)
            }
            Endpoint::Tcp(address) => {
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
    let refused = |cause: std::io::Error| Error::in_file(link, cause);
    // The far end stays open here too, so that the terminal outlives each host.
    let (near, far) = serialport::TTYPort::pair().map_err(|cause| Error::in_file(link, cause))?;
    let device = far.name().unwrap_or_default();
    // What a killed simulator leaves behind is replaced, and nothing else.
    if std::fs::read_link(link)
        .is_ok_and(|old| old.starts_with("/dev") && (!old.exists() || old == Path::new(&device)))
    {
        std::fs::remove_file(link).map_err(refused)?;
    }
    std::os::unix::fs::symlink(&device, link).map_err(refused)?;
    announce(link.display().to_string());
    let host_baud = || far.baud_rate().ok().filter(|_| strict);
    let served = sim::serve::serve_port(
        &mut crate::device::link::SerialLink::from_port(near),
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
