//! This module finds USB devices, and provides a link over a pair of bulk pipes.

use std::fmt;
use std::io;
use std::time::Duration;

use rusb::{
    Context, Device, DeviceHandle, Direction, InterfaceDescriptor, TransferType, UsbContext,
};

use super::Link;
use crate::base::text::{Text, same_in_every_language, text};

const WRITE_TIMEOUT: Duration = Duration::from_secs(2);

/// Selects a USB device. A field that is `None` matches any device.
#[derive(Debug, Clone, Default, PartialEq, Eq)]
pub struct UsbChoice {
    pub id: Option<(u16, u16)>,
    pub serial: Option<String>,
}

/// The USB devices that a driver supports: those with an interface class, or those of a vendor.
#[derive(Debug, Clone, Copy)]
pub enum UsbKind {
    Class(u8),
    Vendor(u16),
}

/// A USB device, as its descriptors describe it. Nothing has been sent to it yet.
pub struct UsbDevice {
    device: Device<Context>,
    pub id: (u16, u16),
    /// The class-specific descriptor of the device's interface.
    pub descriptor: Vec<u8>,
    interface: u8,
    pipes: Pipes,
}

#[derive(Debug, Clone, Copy)]
struct Pipes {
    to_device: u8,
    from_device: u8,
    packet_size: usize,
}

same_in_every_language!(UsbChoice);

impl fmt::Display for UsbChoice {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("usb")?;
        self.id.map_or(Ok(()), |(vendor, product)| write!(f, ":{vendor:04x}:{product:04x}"))?;
        self.serial.as_ref().map_or(Ok(()), |serial| write!(f, ":serial={serial}"))
    }
}

fn usb_error(name: impl fmt::Display, error: rusb::Error) -> io::Error {
    let (kind, why) = match error {
        rusb::Error::Access => (io::ErrorKind::PermissionDenied, text!("permission denied")),
        rusb::Error::Busy => (
            io::ErrorKind::ResourceBusy,
            text!(
                "in use by another program or a PC/SC service; close that program, or stop the service"
            ),
        ),
        rusb::Error::NoDevice => (io::ErrorKind::BrokenPipe, text!("unplugged")),
        other => (io::ErrorKind::Other, Text::from_library(other)),
    };
    io::Error::new(kind, why.prefixed(name.to_string()))
}

impl UsbDevice {
    /// Lists the devices of this kind, each with its first matching interface. If `id` is given, the vendor
    /// in `kind` is not checked.
    pub fn list(kind: UsbKind, id: Option<(u16, u16)>) -> io::Result<Vec<Self>> {
        // Create a new context, because the global one panics on a machine without USB.
        let devices = Context::new()
            .and_then(|context| context.devices())
            .map_err(|error| usb_error("USB", error))?;
        let describe = |device: Device<Context>| {
            let descriptor = device.device_descriptor().ok()?;
            let own = (descriptor.vendor_id(), descriptor.product_id());
            let configuration =
                device.config_descriptor(0).ok().filter(|_| id.is_none_or(|id| id == own))?;
            let mut interfaces =
                configuration.interfaces().filter_map(|interface| interface.descriptors().next());
            let interface = interfaces.find(|interface| match kind {
                UsbKind::Class(class) => interface.class_code() == class,
                UsbKind::Vendor(vendor) => id.is_some() || own.0 == vendor,
            })?;
            // Some readers put the class descriptor after their last endpoint.
            let trailing = interface
                .endpoint_descriptors()
                .last()
                .and_then(|last| last.extra().map(<[u8]>::to_vec));
            let descriptor = Some(interface.extra().to_vec())
                .filter(|own| !own.is_empty())
                .or(trailing)
                .unwrap_or_default();
            Some(Self {
                id: own,
                descriptor,
                interface: interface.interface_number(),
                pipes: pipes(&interface)?,
                device,
            })
        };
        Ok(devices.iter().filter_map(describe).collect())
    }

    pub fn find(kind: UsbKind, choice: &UsbChoice) -> io::Result<Self> {
        let (mut matching, mut unreadable) = (Vec::new(), None);
        for device in Self::list(kind, choice.id)? {
            match choice
                .serial
                .as_ref()
                .map(|wanted| device.serial_number().map(|serial| serial.trim() == wanted))
            {
                None | Some(Ok(true)) => matching.push(device),
                Some(Ok(false)) => {}
                Some(Err(error)) => unreadable = Some(usb_error(choice, error)),
            }
        }
        match (matching.pop(), matching.len()) {
            (Some(only), 0) => Ok(only),
            (Some(_), _) => Err(io::Error::other(text!(
                "{choice}: several readers match; choose one with usb:VID:PID:serial=NUMBER",
                choice
            ))),
            (None, _) => Err(unreadable.unwrap_or_else(|| {
                io::Error::new(
                    io::ErrorKind::NotFound,
                    text!("{choice}: no such reader; check that it is plugged in", choice),
                )
            })),
        }
    }

    fn serial_number(&self) -> rusb::Result<String> {
        let index = self.device.device_descriptor()?.serial_number_string_index();
        index.map_or(Ok(String::new()), |index| {
            self.device.open()?.read_string_descriptor_ascii(index)
        })
    }

    pub fn name(&self) -> UsbChoice {
        UsbChoice { id: Some(self.id), serial: None }
    }

    /// Opens the device and claims its interface. A kernel driver is detached from this interface only, and
    /// is attached again when the link is closed.
    pub fn claim(&self) -> io::Result<UsbLink> {
        let handle = self.device.open().map_err(|error| usb_error(self.name(), error))?;
        // An error is ignored, because only Linux can detach drivers.
        let _ = handle.set_auto_detach_kernel_driver(true);
        handle.claim_interface(self.interface).map_err(|error| usb_error(self.name(), error))?;
        Ok(UsbLink { handle, pipes: self.pipes, name: self.name() })
    }
}

fn pipes(interface: &InterfaceDescriptor<'_>) -> Option<Pipes> {
    let bulk = |direction| {
        interface
            .endpoint_descriptors()
            .find(|end| end.transfer_type() == TransferType::Bulk && end.direction() == direction)
    };
    let (to_device, from_device) = (bulk(Direction::Out)?, bulk(Direction::In)?);
    Some(Pipes {
        to_device: to_device.address(),
        from_device: from_device.address(),
        packet_size: from_device.max_packet_size().into(),
    })
}

pub struct UsbLink {
    handle: DeviceHandle<Context>,
    pipes: Pipes,
    name: UsbChoice,
}

impl Link for UsbLink {
    fn send(&mut self, bytes: &[u8]) -> io::Result<()> {
        match self.handle.write_bulk(self.pipes.to_device, bytes, WRITE_TIMEOUT) {
            Ok(sent) if sent == bytes.len() => Ok(()),
            Ok(_) => Err(usb_error(&self.name, rusb::Error::Timeout)),
            Err(error) => Err(usb_error(&self.name, error)),
        }
    }

    /// Reads one packet. A longer read would keep waiting after an answer that exactly fills its last packet.
    /// An empty packet adds no bytes.
    fn receive(&mut self, into: &mut Vec<u8>, timeout: Duration) -> io::Result<()> {
        let mut packet = vec![0; self.pipes.packet_size];
        // In libusb, a time-out of zero means no time-out.
        match self.handle.read_bulk(
            self.pipes.from_device,
            &mut packet,
            timeout.max(Duration::from_millis(1)),
        ) {
            Ok(count) => into.extend_from_slice(&packet[..count]),
            Err(rusb::Error::Timeout | rusb::Error::Interrupted) => {}
            Err(error) => return Err(usb_error(&self.name, error)),
        }
        Ok(())
    }
}
