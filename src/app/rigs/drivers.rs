//! This module lists the reader drivers. For each one, it opens the link, builds the driver, and builds the
//! matching simulated device.

use std::io;

use crate::base::clock::Clock;
use crate::base::text::Text;
use crate::config::rig::{Driver, Port, ReaderSection, Rig};
use crate::device::link::{
    LineSettings, Link, ModemLines, PcscLink, SerialLink, TcpLink, Unopened, UsbDevice, Wire,
};
use crate::device::modbus::{Dialect, Line, RegisterMap};
use crate::device::reader::Reader;
use crate::device::reader::apdu::{ApduReader, CommandSet, ccid, pcsc};
use crate::device::reader::blocks::Blocks;
use crate::device::reader::feig::{self, Feig, frame::FrameFormat};
use crate::device::reader::llrp::Llrp;
use crate::device::reader::modbus::{Claims, ModbusReader, ProfiledReader};
use crate::device::reader::patient::PatientReader;
use crate::sim::annex_d::{AnnexD, Model};
use crate::sim::{
    Device, SharedRfField, SimulatedCcid, SimulatedFeig, SimulatedLlrp, SimulatedPcsc, World,
};

/// The USB vendor and product ids of the ACR1552U family.
const ACR1552U: [(u16, u16); 4] =
    [(0x072F, 0x2303), (0x072F, 0x2307), (0x072F, 0x2308), (0x072F, 0x2401)];
/// The names that the PC/SC service gives to the ACR1552U family.
const ACR1552U_NAMES: [&str; 3] = ["ACR1552", "ACM1552", "WalletMate II"];
/// The only FEIG product that is known to need standard frames over USB.
const FEIG_CPR: (u16, u16) = (feig::USB_VENDOR, 0x0004);

/// What opening a link has shown about the reader's model.
#[derive(Debug, Clone, Copy, Default)]
pub struct ModelHints {
    acr1552: bool,
    standard_frames: bool,
}

impl ModelHints {
    pub fn for_simulator() -> Self {
        Self { acr1552: true, standard_frames: false }
    }
}

/// Opens a TCP or serial link. If it cannot be opened, the error is returned when the link is first used.
pub(super) fn wire_to(port: &Port, settings: LineSettings, lines: ModemLines) -> Wire {
    let link = match port {
        Port::Tcp(address) | Port::RtuOverTcp(address) => TcpLink::connect(address).map(boxed),
        port => SerialLink::open(&port.to_string(), settings, lines).map(boxed),
    };
    real_wire(link, (!matches!(port, Port::Tcp(_))).then_some(settings))
}

fn boxed(link: impl Link + 'static) -> Box<dyn Link> {
    Box::new(link)
}

fn real_wire(link: io::Result<Box<dyn Link>>, settings: Option<LineSettings>) -> Wire {
    Wire::new(link.unwrap_or_else(|error| boxed(Unopened(error))), Clock::real(), settings)
}

pub(super) fn open_wire(section: &ReaderSection) -> (Wire, ModelHints) {
    let mut hints = ModelHints::default();
    let link = match (&section.port, section.driver.usb_kind()) {
        (Port::Usb(choice), Some(kind)) => UsbDevice::find(kind, choice).and_then(|device| {
            hints = ModelHints {
                acr1552: ACR1552U.contains(&device.id),
                standard_frames: device.id == FEIG_CPR,
            };
            if section.driver == Driver::Ccid {
                let to_io_error = |reason: Text| io::Error::other(reason.prefixed(device.name()));
                ccid::check_descriptor(&device.descriptor, section.allow_tpdu)
                    .map_err(to_io_error)?;
            }
            device.claim().map(boxed)
        }),
        (Port::Named(name), _) if section.driver == Driver::Pcsc => PcscLink::open(name)
            .inspect(|link| {
                hints.acr1552 = ACR1552U_NAMES.iter().any(|name| link.name().contains(name))
            })
            .map(boxed),
        (port, _) => {
            let wire = wire_to(port, section.line_settings(), ModemLines::Raise);
            return (
                if section.can_reconnect_transparently() { wire.reconnecting() } else { wire },
                hints,
            );
        }
    };
    (real_wire(link, None), hints)
}

/// Builds the simulated reader that this section describes.
pub fn simulated_device(
    section: &ReaderSection,
    world: &World,
    field: SharedRfField,
    clock: &Clock,
) -> Box<dyn Device> {
    let settings = section.is_serial().then(|| section.line_settings());
    match section.driver {
        Driver::Modbus => {
            let model = Model {
                framing: section.framing(),
                dialect: section.dialect.unwrap_or(Dialect::AnnexD),
                map: section.register_map.unwrap_or(RegisterMap::Clause),
                address: section.address(),
                settings,
                profile: section.profile,
            };
            Box::new(AnnexD::new(model, world.faults.clone(), field))
        }
        Driver::Feig => Box::new(SimulatedFeig::new(field, settings, world.faults.clone())),
        Driver::Ccid => Box::new(SimulatedCcid::new(field)),
        Driver::Pcsc => Box::new(SimulatedPcsc::new(field)),
        Driver::Llrp => Box::new(SimulatedLlrp::new(field, world.faults.clone(), clock.clone())),
    }
}

/// Builds the rig's reader driver on an open link.
pub fn build_driver(rig: &Rig, mut wire: Wire, hints: ModelHints) -> Box<dyn Reader> {
    wire.set_pacing(rig.reader.pacing());
    let (section, timeout) = (&rig.reader, rig.reader.timeout());
    let block_size = rig.tag.block_bytes.map(|bytes| bytes.0 as usize);
    let commands = section.commands.unwrap_or(if hints.acr1552 {
        CommandSet::Acr1552
    } else {
        CommandSet::Storage
    });
    let driver: Box<dyn Reader> = match section.driver {
        Driver::Modbus => {
            let mut line = Line::new(wire, section.framing(), section.address(), timeout);
            line.echo = section.echo;
            let claims = Claims {
                dialect: section.dialect,
                register_map: section.register_map,
                max_words: section.max_words.map(|words| words.0 as u16),
                serial: section.is_serial(),
            };
            let reader = ModbusReader::new(line, claims);
            match section.profile {
                Some(profile) => Box::new(ProfiledReader::new(reader, profile)),
                None => Box::new(reader),
            }
        }
        Driver::Feig => {
            let default_format = if wire.settings().is_some() || hints.standard_frames {
                FrameFormat::Standard
            } else {
                FrameFormat::Advanced
            };
            Box::new(Blocks::new(
                Feig::new(
                    wire,
                    section.frame.unwrap_or(default_format),
                    section.address(),
                    timeout,
                ),
                block_size,
            ))
        }
        Driver::Ccid => Box::new(Blocks::new(
            ApduReader::new(ccid::Ccid::new(wire, timeout), commands),
            block_size,
        )),
        Driver::Llrp => Box::new(Llrp::new(wire, timeout, section.radio_options())),
        Driver::Pcsc => Box::new(Blocks::new(
            ApduReader::new(pcsc::Pcsc::new(wire, timeout), commands),
            block_size,
        )),
    };
    Box::new(PatientReader::new(driver, timeout))
}
