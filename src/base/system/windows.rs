//! This module implements the system functions for Windows.

#![allow(unsafe_code, reason = "calls into a C library")]

use std::path::{Component, Path, Prefix};
use std::sync::LazyLock;

use windows_sys::Win32::Foundation::TRUE;
use windows_sys::Win32::Globalization::GetUserDefaultUILanguage;
use windows_sys::Win32::Storage::FileSystem::GetDriveTypeW;
use windows_sys::Win32::System::Console::{
    CTRL_BREAK_EVENT, CTRL_C_EVENT, GetConsoleProcessList, SetConsoleCtrlHandler,
};
use windows_sys::Win32::System::Power::{
    ES_CONTINUOUS, ES_SYSTEM_REQUIRED, SetThreadExecutionState,
};
use windows_sys::core::BOOL;

use crate::base::stop::Stop;
use crate::base::text::Lang;

/// The only stop token of the process. It is global because Windows passes no user data to the handler.
static STOP: LazyLock<Stop> = LazyLock::new(Stop::default);

pub fn catch_interruptions() -> Stop {
    // SAFETY: the handler has the required signature, and lives as long as the process.
    unsafe { SetConsoleCtrlHandler(Some(handle_console_event), TRUE) };
    STOP.clone()
}

/// Requests a stop. Windows calls this handler on a separate thread.
///
/// When the window is closed, Windows ends the process as soon as the handler returns, or after about five
/// seconds. In that case the handler does not return, so that the run has this time to restore the tag.
extern "system" fn handle_console_event(event: u32) -> BOOL {
    STOP.request();
    if matches!(event, CTRL_C_EVENT | CTRL_BREAK_EVENT) {
        return TRUE;
    }
    loop {
        std::thread::park();
    }
}

/// Runs `work`, and prevents automatic sleep until it ends. The screen may still turn off.
pub fn while_awake<T>(work: impl FnOnce() -> T) -> T {
    // SAFETY: both calls take only flags. Windows also drops the request when the thread ends.
    unsafe { SetThreadExecutionState(ES_CONTINUOUS | ES_SYSTEM_REQUIRED) };
    let result = work();
    unsafe { SetThreadExecutionState(ES_CONTINUOUS) };
    result
}

/// Returns the desktop's language if the process has its own console window, as it does after a double
/// click.
pub fn language_if_double_clicked() -> Option<Lang> {
    has_own_window().then(|| if desktop_is_chinese() { Lang::Zh } else { Lang::En })
}

/// Whether no shell shares the console window. Such a window closes when the process ends.
fn has_own_window() -> bool {
    let mut processes = [0; 2];
    // SAFETY: the length that is passed is the length of the array.
    unsafe { GetConsoleProcessList(processes.as_mut_ptr(), processes.len() as u32) == 1 }
}

fn desktop_is_chinese() -> bool {
    const PRIMARY_LANGUAGE: u16 = 0x3FF;
    const CHINESE: u16 = 4;
    // SAFETY: the function takes no arguments.
    unsafe { GetUserDefaultUILanguage() & PRIMARY_LANGUAGE == CHINESE }
}

/// Whether the path begins with a drive letter that is mapped to a network share.
pub fn is_network_drive(path: &Path) -> bool {
    const DRIVE_REMOTE: u32 = 4;
    let Some(Component::Prefix(prefix)) = path.components().next() else { return false };
    let (Prefix::Disk(letter) | Prefix::VerbatimDisk(letter)) = prefix.kind() else { return false };
    let root = [letter, b':', b'\\', 0].map(u16::from);
    // SAFETY: the array ends with a zero, and lives until the call returns.
    unsafe { GetDriveTypeW(root.as_ptr()) == DRIVE_REMOTE }
}
