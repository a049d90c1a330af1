//! This module calls the system's PC/SC library. It loads the library on first use, so tagproof can be built
//! and started without it.
#![allow(unsafe_code, reason = "calls into a C library")]

use std::ffi::{CStr, c_char, c_void};
use std::ptr::{null, null_mut};

use libloading::Library;

#[cfg(windows)]
mod system {
    pub type Dword = u32;
    pub type Long = i32;
    pub type Handle = usize;
    pub const LIBRARY: &str = "winscard.dll";
    pub const NARROW: &str = "A";
}
#[cfg(target_os = "macos")]
mod system {
    pub type Dword = u32;
    pub type Long = i32;
    pub type Handle = i32;
    pub const LIBRARY: &str = "/System/Library/Frameworks/PCSC.framework/PCSC";
    pub const NARROW: &str = "";
}
#[cfg(not(any(windows, target_os = "macos")))]
mod system {
    pub type Dword = std::ffi::c_ulong;
    pub type Long = std::ffi::c_long;
    pub type Handle = std::ffi::c_long;
    pub const LIBRARY: &str = "libpcsclite.so.1";
    pub const NARROW: &str = "";
}
use system::{Dword, Handle, LIBRARY, Long, NARROW};

use crate::base::text::{Text, text};

const USER_SCOPE: Dword = 0;
const SHARED: Dword = 2;
const T0_OR_T1: Dword = 3;
const LEAVE_CARD: Dword = 0;

/// A PC/SC status other than success.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Status(pub u32);

#[derive(Debug, Clone, Copy)]
pub struct Card {
    handle: Handle,
    protocol: Dword,
}

#[repr(C)]
struct IoRequest {
    protocol: Dword,
    length: Dword,
}

type Establish =
    unsafe extern "system" fn(Dword, *const c_void, *const c_void, *mut Handle) -> Long;
type Transmit = unsafe extern "system" fn(
    Handle,
    *const IoRequest,
    *const u8,
    Dword,
    *mut IoRequest,
    *mut u8,
    *mut Dword,
) -> Long;

pub struct Service {
    context: Handle,
    list: unsafe extern "system" fn(Handle, *const c_char, *mut u8, *mut Dword) -> Long,
    connect: unsafe extern "system" fn(
        Handle,
        *const c_char,
        Dword,
        Dword,
        *mut Handle,
        *mut Dword,
    ) -> Long,
    transmit: Transmit,
    disconnect: unsafe extern "system" fn(Handle, Dword) -> Long,
    release: unsafe extern "system" fn(Handle) -> Long,
    /// The loaded library. The function pointers in this struct are valid only while it stays loaded.
    _library: Library,
}

fn checked(status: Long) -> Result<(), Status> {
    if status == 0 { Ok(()) } else { Err(Status(status as u32)) }
}

impl Service {
    /// Loads the library and connects to the service. The outer error means that the library is missing. The
    /// inner error means that the service is not running.
    pub fn open() -> Result<Result<Self, Status>, Text> {
        let missing = |_| {
            text!(
                "{library} cannot be loaded; install the PC/SC service (pcscd)",
                library = LIBRARY
            )
        };
        // SAFETY: this is the system's own library, and each type matches the library's C header.
        unsafe {
            let library = Library::new(LIBRARY).map_err(missing)?;
            let establish: Establish = *library.get("SCardEstablishContext").map_err(missing)?;
            let list =
                *library.get(format!("SCardListReaders{NARROW}").as_str()).map_err(missing)?;
            let connect =
                *library.get(format!("SCardConnect{NARROW}").as_str()).map_err(missing)?;
            let transmit = *library.get("SCardTransmit").map_err(missing)?;
            let disconnect = *library.get("SCardDisconnect").map_err(missing)?;
            let release = *library.get("SCardReleaseContext").map_err(missing)?;
            let mut context = 0;
            let established = checked(establish(USER_SCOPE, null(), null(), &raw mut context));
            Ok(established.map(|()| Self {
                context,
                list,
                connect,
                transmit,
                disconnect,
                release,
                _library: library,
            }))
        }
    }

    /// Returns the readers' names. Each name ends with a zero byte.
    pub fn readers(&self) -> Result<Vec<u8>, Status> {
        let mut names = vec![0; 1 << 14];
        let mut length = names.len() as Dword;
        // SAFETY: `length` is the length of the buffer.
        checked(unsafe { (self.list)(self.context, null(), names.as_mut_ptr(), &raw mut length) })?;
        names.truncate(length as usize);
        Ok(names)
    }

    pub fn connect(&self, reader: &CStr) -> Result<Card, Status> {
        let (mut handle, mut protocol) = (0, 0);
        // SAFETY: the name ends with a zero byte, and both output pointers point to local variables.
        checked(unsafe {
            (self.connect)(
                self.context,
                reader.as_ptr(),
                SHARED,
                T0_OR_T1,
                &raw mut handle,
                &raw mut protocol,
            )
        })?;
        Ok(Card { handle, protocol })
    }

    pub fn transmit(&self, card: Card, apdu: &[u8]) -> Result<Vec<u8>, Status> {
        let request =
            IoRequest { protocol: card.protocol, length: size_of::<IoRequest>() as Dword };
        let mut answer = vec![0; 264];
        let (sent, mut length) = (apdu.len() as Dword, answer.len() as Dword);
        // SAFETY: each length is the length of its buffer.
        checked(unsafe {
            (self.transmit)(
                card.handle,
                &raw const request,
                apdu.as_ptr(),
                sent,
                null_mut(),
                answer.as_mut_ptr(),
                &raw mut length,
            )
        })?;
        answer.truncate(length as usize);
        Ok(answer)
    }

    pub fn disconnect(&self, card: Card) {
        // SAFETY: the library checks its own handles.
        unsafe { (self.disconnect)(card.handle, LEAVE_CARD) };
    }
}

impl Drop for Service {
    fn drop(&mut self) {
        // SAFETY: this struct owns the context. Releasing the context also closes its cards.
        unsafe { (self.release)(self.context) };
    }
}
