//! This module opens the station when the program is started by a double click in Windows Explorer.

use std::path::Path;
use std::process::ExitCode;

use clap::Parser;

use super::output::{print_error, print_stderr};
use super::{Cli, Exit};
use crate::base::error::{Error, Result};
use crate::base::system;
use crate::base::text::{Lang, text};

/// Returns the user's language if the program was started by a double click, with no arguments.
pub fn language_if_started() -> Option<Lang> {
    system::language_if_double_clicked().filter(|_| std::env::args_os().len() == 1)
}

pub fn open_station(lang: Lang) -> ExitCode {
    let Cli { command, shared } = Cli::parse_from(["tagproof", "station", "--lang", lang.code()]);
    let result = change_to_program_folder().and_then(|()| command.execute(&shared));
    result.map_or_else(
        |error| {
            print_error(&error, lang);
            // Wait for the user to read the error, because the window closes when the process ends.
            print_stderr(shared.translate(&text!("Press Enter to close this window.")));
            let _ = std::io::stdin().read_line(&mut String::new());
            Exit::from(&error).into()
        },
        ExitCode::from,
    )
}

/// Makes the program's folder the current folder, so that the records are always kept beside the program.
fn change_to_program_folder() -> Result<()> {
    let program = std::env::current_exe().map_err(Error::input)?;
    let folder = program.parent().unwrap_or(Path::new("."));
    if is_temporary(folder) {
        return Err(Error::in_file(
            folder,
            text!(
                "this is a temporary folder, so records kept here would be lost; extract the whole zip file, and start the program from the extracted folder"
            ),
        ));
    }
    // Create a temporary file to check that the folder can be written to.
    tempfile::tempfile_in(folder)
        .and_then(|_| std::env::set_current_dir(folder))
        .map_err(|cause| Error::in_file(folder, cause))
}

/// Whether `folder` is inside the system's temporary folder. When a user starts a program from inside a zip
/// file, Explorer runs a copy from there.
fn is_temporary(folder: &Path) -> bool {
    let [folder, temporary] = [folder, &std::env::temp_dir()].map(Path::canonicalize);
    folder.is_ok_and(|folder| temporary.is_ok_and(|temporary| folder.starts_with(temporary)))
}
