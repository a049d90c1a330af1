//! Windows.

#![allow(unsafe_code, reason = "calls into a C library")]

use std::sync::LazyLock;

use windows_sys::Win32::Foundation::TRUE;
use windows_sys::Win32::Globalization::GetUserDefaultUILanguage;
use windows_sys::Win32::System::Console::{
    CTRL_BREAK_EVENT, CTRL_C_EVENT, GetConsoleProcessList, SetConsoleCtrlHandler,
};
use windows_sys::Win32::System::Power::{
    ES_CONTINUOUS, ES_SYSTEM_REQUIRED, SetThreadExecutionState,
};
use windows_sys::core::BOOL;

use crate::base::stop::Stop;
use crate::base::text::Lang;

/// The handler is given no argument of ours, so the process has one token.
static STOP: LazyLock<Stop> = LazyLock::new(Stop::default);

pub fn catch_interruptions() -> Stop {
    // SAFETY: the handler has the required signature, and lives as long as the process.
    unsafe { SetConsoleCtrlHandler(Some(hear), TRUE) };
    STOP.clone()
}

/// Windows runs this on a thread of its own. For a closed window it ends the process when this
/// returns, or after about five seconds. So this waits, and the work has that long to restore the tag.
extern "system" fn hear(event: u32) -> BOOL {
    STOP.request();
    if matches!(event, CTRL_C_EVENT | CTRL_BREAK_EVENT) {
        return TRUE;
    }
    loop {
        std::thread::park();
    }
}

/// Keeps the PC from going to sleep by itself. The screen may still turn off.
pub fn while_awake<T>(work: impl FnOnce() -> T) -> T {
    // SAFETY: the calls take flags alone. Windows also drops the request when the thread ends.
    unsafe { SetThreadExecutionState(ES_CONTINUOUS | ES_SYSTEM_REQUIRED) };
    let done = work();
    unsafe { SetThreadExecutionState(ES_CONTINUOUS) };
    done
}

/// The desktop's language, if the process has a window to itself, as after a double click.
pub fn language_of_its_own_window() -> Option<Lang> {
    has_a_window_of_its_own().then(|| if speaks_chinese() { Lang::Zh } else { Lang::En })
}

/// No shell shares the window, so it closes when the process ends.
fn has_a_window_of_its_own() -> bool {
    let mut processes = [0; 2];
    // SAFETY: the length given is the array's.
    unsafe { GetConsoleProcessList(processes.as_mut_ptr(), processes.len() as u32) == 1 }
}

fn speaks_chinese() -> bool {
    const PRIMARY_LANGUAGE: u16 = 0x3FF;
    const CHINESE: u16 = 4;
    // SAFETY: it takes no arguments.
    unsafe { GetUserDefaultUILanguage() & PRIMARY_LANGUAGE == CHINESE }
}
