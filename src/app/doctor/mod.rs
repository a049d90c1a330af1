//! This module finds readers and tests the connection to one. It writes nothing to a tag, and changes a
//! reader only to restore settings that an interrupted run has left changed.

mod lab_file;
mod pacing;
mod search;

use std::io::ErrorKind;
use std::path::Path;

use clap::ValueEnum;

pub use self::lab_file::check_lab_file;
use super::rigs::{self, BenchContext};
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

/// A port or a device that may be a reader.
#[derive(Debug, serde::Serialize)]
pub struct Candidate {
    pub port: String,
    pub driver: Option<Driver>,
    pub description: String,
}

/// Lists the devices that the operating system knows, without opening any. Also returns an error message for
/// each kind of device that could not be listed.
pub fn candidates() -> (Vec<Candidate>, Vec<String>) {
    let (mut found, mut listing_errors) = (Vec::new(), Vec::new());
    let mut add = |kind: &str, listed: std::io::Result<Vec<Candidate>>| match listed {
        Ok(listed) => found.extend(listed),
        Err(cause) => listing_errors.push(format!("{kind}: {cause}")),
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
    (found, listing_errors)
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

/// What [`examine`] has found out about a rig.
#[derive(Debug, Default)]
pub struct Diagnosis {
    /// The settings with which the reader answered, or `None` if it did not answer.
    pub working: Option<ReaderSection>,
    pub reader: ReaderInfo,
    pub uid: Option<TagId>,
    tag_is_readable: bool,
    /// Whether the positioner or the probe has failed its test.
    other_equipment_fails: bool,
    pub remarks: Vec<Text>,
}

/// Returns a rig for each driver that could fit the port, in the order to try them. `only` limits this to one
/// driver.
pub fn rigs_to_try(port: &Port, only: Option<Driver>) -> Vec<Rig> {
    let is_pcsc =
        matches!(port, Port::Named(name) if name.contains(' ') && !Path::new(name).exists());
    let may_fit = |driver: &Driver| {
        only.map_or(
            driver.port_error(port).is_none() && (*driver == Driver::Pcsc) == is_pcsc,
            |chosen| chosen == *driver,
        )
    };
    // On USB, the device class identifies a CCID reader. The CCID driver is therefore tried first, and it
    // claims no other kind of device.
    let mut drivers: Vec<Driver> =
        Driver::value_variants().iter().copied().filter(may_fit).collect();
    if let Port::Usb(choice) = port {
        drivers.retain(|&driver| {
            only.is_some()
                || driver == Driver::Ccid
                || choice.id.is_none_or(|id| id.0 == feig::USB_VENDOR)
        });
    }
    // An LLRP reader sends the first message, so trying LLRP first sends nothing to another kind of reader.
    drivers.sort_by_key(|&driver| driver != Driver::Llrp);
    if only.is_none()
        && port.to_string().ends_with(&format!(":{}", llrp::PORT))
        && drivers.contains(&Driver::Llrp)
    {
        drivers.truncate(1);
    }
    drivers.into_iter().map(|driver| Rig::with_reader(driver, port.clone())).collect()
}

/// Searches for a reader with each of `rigs`, which differ only in their driver. Then it tests the tag, the
/// positioner and the probe.
///
/// If `store` has reader settings that an interrupted run did not restore, they are restored first.
pub fn examine(rigs: &[Rig], store: Option<&Store>, thorough: bool) -> Result<Diagnosis> {
    let mut diagnosis = Diagnosis::default();
    if let (Some(store), Some(rig)) =
        (store, rigs.iter().find(|rig| rig.reader.driver == Driver::Modbus))
    {
        restore_reader_settings(rig, store, &mut diagnosis)?;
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
            let opening_error =
                rigs.iter().find_map(|rig| open_reader(rig).reader.wire().opening_error());
            diagnosis.remarks.push(error.describe());
            diagnosis.remarks.extend(advice(&error, opening_error, thorough));
        }
    }
    for rig in rigs.iter().filter(|rig| rig.positioner.driver == PositionerDriver::Grbl) {
        diagnosis.try_positioner(rig);
    }
    rigs.iter()
        .filter_map(|rig| rig.climate.as_ref())
        .for_each(|section| diagnosis.try_probe(section));
    diagnosis.remarks.extend(super::stability::drift_warnings(store, rigs)?);
    Ok(diagnosis)
}

/// Returns a Modbus rig with the other network framing. A serial server may forward serial frames unchanged,
/// or use Modbus TCP.
fn with_other_framing(rig: &Rig) -> Option<Rig> {
    let mut other = rig.clone();
    other.reader.port = match &rig.reader.port {
        Port::Tcp(address) => Port::RtuOverTcp(address.clone()),
        Port::RtuOverTcp(address) => Port::Tcp(address.clone()),
        _ => return None,
    };
    Some(other).filter(|_| rig.reader.driver == Driver::Modbus)
}

fn open_bench(rig: &Rig) -> Bench {
    let known = KnownTags::for_rig(rig, None);
    let world = World::new(0, Default::default(), known, Clock::real());
    rigs::open(rig, 0, &BenchContext::unattended(&world))
}

/// Opens only the reader. A positioner is neither opened nor moved.
fn open_reader(rig: &Rig) -> Bench {
    let mut bench = open_bench(&Rig { positioner: Default::default(), ..rig.clone() });
    if let Some(reader) = bench.reader.annex_d() {
        reader.can_select = false;
    }
    bench
}

fn restore_reader_settings(rig: &Rig, store: &Store, diagnosis: &mut Diagnosis) -> Result<()> {
    let port = rig.reader.port.to_string();
    for repair in store.open_repairs()? {
        if matches!(&repair.repair, Repair::Reader { port: changed, .. } if *changed == port)
            && let Some(remark) = plain::restore_reader_settings(&mut open_reader(rig), &repair)
        {
            store.close_repair(repair.id)?;
            diagnosis.remarks.push(remark);
        }
    }
    Ok(())
}

impl Diagnosis {
    /// Whether the tag can be read, and any positioner and probe work.
    pub fn is_working(&self) -> bool {
        self.tag_is_readable && !self.other_equipment_fails
    }

    /// Tests the connection to the positioner, without moving it.
    fn try_positioner(&mut self, rig: &Rig) {
        let Some(mut positioner) = open_bench(rig).positioner else { return };
        let examined = positioner.examine(&mut self.remarks);
        self.other_equipment_fails |= examined.is_err();
        self.remarks.extend(examined.err());
    }

    fn try_probe(&mut self, section: &ClimateSection) {
        let world = World::new(0, Default::default(), KnownTags::default(), Clock::real());
        let read = rigs::open_probe(section, &world).read(world.calendar.calendar());
        self.other_equipment_fails |= read.is_err();
        self.remarks.push(read.map_or_else(
            |error| error,
            |point| {
                text!("the probe reads {now}; compare that with the panel", now = point.describe())
            },
        ));
    }

    /// Returns a rig file with the settings at which the reader answered, or `None` if it did not answer.
    pub fn rig_file(&self) -> Option<String> {
        let mut section = self.working.clone()?;
        (section.dialect, section.register_map) = (self.reader.dialect, self.reader.register_map);
        section.echo = self.reader.echo.filter(|&echo| echo);
        section.fill_in_defaults();
        toml::to_string(&std::collections::BTreeMap::from([("reader", section)])).ok()
    }

    fn try_tag(&mut self, bench: &mut Bench) {
        let identified = check::identify_tag(bench);
        self.uid = identified.as_ref().ok().copied();
        let read = match identified {
            Ok(_) | Err(ReaderError::Unsupported(_)) => bench.reader.read(0, 4),
            Err(error) => Err(error),
        };
        self.tag_is_readable = read.is_ok();
        if let Some(transmission) = bench.reader.info().transmission {
            self.remarks.push(transmission.describe());
        }
        let is_uhf = bench.is_uhf();
        self.remarks.push(match (read, self.uid) {
            (Ok(_), Some(uid)) => match uid.uid().and_then(Chip::from_uid) {
                Some(chip) => text!("tag {uid} is on the reader and can be read; its UID shows that the chip is {chip}", uid, chip = chip.name),
                None => text!("tag {uid} is on the reader and can be read", uid),
            },
            (Ok(_), None) => text!("the tag can be read, but the reader gives no serial number, which timing and inspections need"),
            (Err(ReaderError::Tag(_)), None) if is_uhf => text!("the reader works but sees no tag; hold one UHF tag close to the antenna"),
            (Err(ReaderError::Tag(_)), None) => text!("the reader works but sees no tag; lay one ISO 15693 tag flat on the antenna"),
            (Err(ReaderError::MultipleTags), _) => check::describe_multiple_tags(bench),
            (Err(error), _) => error.describe(),
        });
    }
}

/// Returns further advice for a failed search. It is shown after the error, which already says to check the
/// cable and the power or to close the other program, so it does not repeat that.
fn advice(error: &ReaderError, opening_error: Option<ErrorKind>, thorough: bool) -> Option<Text> {
    match error {
        ReaderError::Line(_) if thorough => {
            Some(text!("also check that the wires A and B, or TX and RX, are not swapped"))
        }
        ReaderError::Line(_) => Some(text!(
            "to try every address at every baud rate, run `tagproof doctor` with --thorough"
        )),
        _ if opening_error == Some(ErrorKind::PermissionDenied) => Some(text!(
            "on Linux, install the rule that `tagproof doctor --udev-rule` prints, or join the dialout group"
        )),
        _ if opening_error == Some(ErrorKind::ResourceBusy) => Some(text!(
            "if the PC/SC service is using the reader, you can use the pcsc driver instead"
        )),
        _ if opening_error == Some(ErrorKind::NotFound) => Some(text!(
            "run `tagproof doctor` with no arguments to list the connected devices; a port's name may change when it is plugged in again"
        )),
        _ => None,
    }
}
