//! Finds readers, and tries one without writing to it or its tag.

mod pacing;
mod search;

use std::io::ErrorKind;
use std::path::Path;

use clap::ValueEnum;

use super::rigs::{self, Surroundings};
use crate::base::clock::Clock;
use crate::base::error::Result;
use crate::base::tag::TagId;
use crate::base::text::{Text, text};
use crate::bench::Bench;
use crate::bench::{check, plain};
use crate::config::rig::Port;
use crate::config::rig::{ClimateSection, Driver, PositionerDriver, ReaderSection, Rig};
use crate::device::chip::Chip;
use crate::device::link::{PcscLink, UsbDevice};
use crate::device::llrp;
use crate::device::reader::feig;
use crate::device::reader::{ReaderError, ReaderInfo};
use crate::journal::Repair;
use crate::journal::Store;
use crate::sim::{KnownTags, World};

/// Something that may be a reader.
#[derive(Debug, serde::Serialize)]
pub struct Candidate {
    pub port: String,
    pub driver: Option<Driver>,
    pub description: String,
}

/// What the system knows of, and why any kind could not be listed. No device is opened.
pub fn candidates() -> (Vec<Candidate>, Vec<String>) {
    let (mut found, mut unlisted) = (Vec::new(), Vec::new());
    let mut add = |kind: &str, listed: std::io::Result<Vec<Candidate>>| match listed {
        Ok(listed) => found.extend(listed),
        Err(cause) => unlisted.push(format!("{kind}: {cause}")),
    };
    add(
        "serial",
        serialport::available_ports()
            .map(|ports| ports.into_iter().map(serial_candidate).collect())
            .map_err(Into::into),
    );
    for (driver, description) in
        [(Driver::Ccid, "USB smart-card reader"), (Driver::Feig, "FEIG USB reader")]
    {
        let candidate = |device: UsbDevice| Candidate {
            port: device.name().to_string(),
            driver: Some(driver),
            description: description.to_owned(),
        };
        let listed = driver.usb_kind().map_or(Ok(Vec::new()), |kind| UsbDevice::list(kind, None));
        add(&driver.name(), listed.map(|devices| devices.into_iter().map(candidate).collect()));
    }
    let candidate = |port| Candidate {
        port,
        driver: Some(Driver::Pcsc),
        description: "PC/SC reader".to_owned(),
    };
    add("pcsc", PcscLink::readers().map(|names| names.into_iter().map(candidate).collect()));
    (found, unlisted)
}

fn serial_candidate(port: serialport::SerialPortInfo) -> Candidate {
    let description = match port.port_type {
        serialport::SerialPortType::UsbPort(usb) => format!(
            "USB serial port {:04x}:{:04x} {}",
            usb.vid,
            usb.pid,
            usb.product.unwrap_or_default()
        ),
        _ => "serial port".to_owned(),
    };
    Candidate { port: port.port_name, driver: None, description }
}

#[derive(Debug, Default)]
pub struct Diagnosis {
    /// Settings with which the reader answered.
    pub working: Option<ReaderSection>,
    pub reader: ReaderInfo,
    pub uid: Option<TagId>,
    tag_reads: bool,
    /// The positioner or the probe.
    other_equipment_fails: bool,
    pub remarks: Vec<Text>,
}

/// A rig for each driver that could be behind the port.
pub fn guesses(port: &Port, only: Option<Driver>) -> Vec<Rig> {
    let is_pcsc =
        matches!(port, Port::Named(name) if name.contains(' ') && !Path::new(name).exists());
    let likely = |driver: &Driver| {
        only.map_or(
            driver.refuses(port).is_none() && (*driver == Driver::Pcsc) == is_pcsc,
            |chosen| chosen == *driver,
        )
    };
    // On USB the class tells, so the CCID driver goes first, and claims nothing else.
    let mut drivers: Vec<Driver> =
        Driver::value_variants().iter().copied().filter(likely).collect();
    if let Port::Usb(choice) = port {
        drivers.retain(|&driver| {
            only.is_some()
                || driver == Driver::Ccid
                || choice.id.is_none_or(|id| id.0 == feig::USB_VENDOR)
        });
    }
    // An LLRP reader speaks first, so trying for one sends nothing to another kind.
    drivers.sort_by_key(|&driver| driver != Driver::Llrp);
    if only.is_none()
        && port.to_string().ends_with(&format!(":{}", llrp::PORT))
        && drivers.contains(&Driver::Llrp)
    {
        drivers.truncate(1);
    }
    drivers.into_iter().map(|driver| Rig::with_reader(driver, port.clone())).collect()
}

/// Tries each rig in turn, which differ in their driver. `store` may hold settings to put back.
pub fn examine(rigs: &[Rig], store: Option<&Store>, thorough: bool) -> Result<Diagnosis> {
    let mut diagnosis = Diagnosis::default();
    if let (Some(store), Some(rig)) =
        (store, rigs.iter().find(|rig| rig.reader.driver == Driver::Modbus))
    {
        put_settings_back(rig, store, &mut diagnosis)?;
    }
    let with_other_framings: Vec<Rig> =
        rigs.iter().cloned().chain(rigs.iter().filter_map(with_other_framing)).collect();
    match search::find(&with_other_framings, thorough) {
        Ok((section, mut bench)) => {
            if rigs.iter().all(|rig| rig.reader.port != section.port) {
                diagnosis.remarks.push(text!(
                    "the reader answers only with the port written as {port}",
                    port = &section.port
                ));
            }
            diagnosis.try_tag(&mut bench);
            (diagnosis.reader, diagnosis.working) = (bench.reader.info(), Some(section));
        }
        Err(error) => {
            let unopened = rigs.iter().find_map(|rig| open(rig).reader.wire().opening_error());
            diagnosis
                .remarks
                .extend([error.describe()].into_iter().chain(advice(&error, unopened, thorough)))
        }
    }
    for rig in rigs.iter().filter(|rig| rig.positioner.driver == PositionerDriver::Grbl) {
        diagnosis.try_positioner(rig);
    }
    rigs.iter()
        .filter_map(|rig| rig.climate.as_ref())
        .for_each(|section| diagnosis.try_probe(section));
    Ok(diagnosis)
}

/// A serial server may pass serial frames on as they are, or speak Modbus TCP.
fn with_other_framing(rig: &Rig) -> Option<Rig> {
    let mut other = rig.clone();
    other.reader.port = match &rig.reader.port {
        Port::Tcp(address) => Port::RtuOverTcp(address.clone()),
        Port::RtuOverTcp(address) => Port::Tcp(address.clone()),
        _ => return None,
    };
    Some(other).filter(|_| rig.reader.driver == Driver::Modbus)
}

fn open_whole(rig: &Rig) -> Bench {
    let known = KnownTags::for_rig(rig, None);
    let world = World::new(0, Default::default(), known, Clock::real());
    rigs::open(rig, 0, &Surroundings::unattended(&world))
}

/// The reader alone: a positioner is neither opened nor moved.
fn open(rig: &Rig) -> Bench {
    let mut bench = open_whole(&Rig { positioner: Default::default(), ..rig.clone() });
    if let Some(reader) = bench.reader.annex_d() {
        reader.can_select = false;
    }
    bench
}

fn put_settings_back(rig: &Rig, store: &Store, diagnosis: &mut Diagnosis) -> Result<()> {
    let port = rig.reader.port.to_string();
    for repair in store.open_repairs()? {
        if matches!(&repair.repair, Repair::Reader { port: changed, .. } if *changed == port)
            && let Some(remark) = plain::put_settings_back(&mut open(rig), &repair)
        {
            store.close_repair(repair.id)?;
            diagnosis.remarks.push(remark);
        }
    }
    Ok(())
}

impl Diagnosis {
    pub fn is_sound(&self) -> bool {
        self.tag_reads && !self.other_equipment_fails
    }

    /// It is not moved.
    fn try_positioner(&mut self, rig: &Rig) {
        let Some(mut positioner) = open_whole(rig).positioner else { return };
        let examined = positioner.examine(&mut self.remarks);
        self.other_equipment_fails |= examined.is_err();
        self.remarks.extend(examined.err());
    }

    fn try_probe(&mut self, section: &ClimateSection) {
        let world = World::new(0, Default::default(), KnownTags::default(), Clock::real());
        let read = rigs::open_probe(section, &world).read(world.calendar.calendar());
        self.other_equipment_fails |= read.is_err();
        self.remarks.push(read.map_or_else(
            |why| why,
            |point| {
                text!("the probe reads {now}; compare that with the panel", now = point.describe())
            },
        ));
    }

    /// With the settings at which the reader answered, if it did.
    pub fn rig_file(&self) -> Option<String> {
        let mut section = self.working.clone()?;
        (section.dialect, section.register_map) = (self.reader.dialect, self.reader.register_map);
        section.echo = self.reader.echo.filter(|&echo| echo);
        section.spell_out_defaults();
        toml::to_string(&std::collections::BTreeMap::from([("reader", section)])).ok()
    }

    fn try_tag(&mut self, bench: &mut Bench) {
        let identified = check::sight(bench);
        self.uid = identified.as_ref().ok().copied();
        let read = match identified {
            Ok(_) | Err(ReaderError::Unsupported(_)) => bench.reader.read(0, 4),
            Err(error) => Err(error),
        };
        self.tag_reads = read.is_ok();
        self.remarks
            .extend(bench.reader.info().transmission.map(|transmission| transmission.describe()));
        let is_uhf = bench.is_uhf();
        self.remarks.push(match (read, self.uid) {
            (Ok(_), Some(uid)) => match uid.uid().and_then(Chip::from_uid) {
                Some(chip) => text!("tag {uid} is on the reader, and reads; its UID is that of {chip}", uid, chip = chip.name),
                None => text!("tag {uid} is on the reader, and reads", uid),
            },
            (Ok(_), None) => text!("the tag reads, but the reader gives no serial number, which timing and inspections need"),
            (Err(ReaderError::Tag(_)), None) if is_uhf => text!("the reader works, and sees no tag; hold one UHF tag close to the antenna"),
            (Err(ReaderError::Tag(_)), None) => text!("the reader works, and sees no tag; lay one ISO 15693 tag flat on the antenna"),
            (Err(ReaderError::MultipleTags), _) => check::describe_crowd(bench),
            (Err(error), _) => error.describe(),
        });
    }
}

fn advice(error: &ReaderError, unopened: Option<ErrorKind>, thorough: bool) -> Option<Text> {
    match error {
        ReaderError::Line(_) if thorough => {
            Some(text!("check the reader's power, and that A and B, or TX and RX, are not swapped"))
        }
        ReaderError::Line(_) => Some(text!(
            "check the reader's power and wiring; --thorough tries every address at every baud rate"
        )),
        _ if unopened == Some(ErrorKind::PermissionDenied) => Some(text!(
            "on Linux, install the rule that `tagproof doctor --udev-rule` prints, or join the dialout group"
        )),
        _ if unopened == Some(ErrorKind::ResourceBusy) => Some(text!(
            "close the program that has it; if that is the PC/SC service, use the pcsc driver"
        )),
        _ if unopened == Some(ErrorKind::NotFound) => Some(text!(
            "`tagproof doctor` alone lists what is plugged in; a port's name may change on replugging"
        )),
        _ => None,
    }
}
