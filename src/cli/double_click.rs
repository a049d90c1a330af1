//! Started from Explorer, the program opens the station.

use std::path::Path;
use std::process::ExitCode;

use clap::Parser;

use super::output::{complain, remark};
use super::{Cli, Exit};
use crate::base::error::{Error, Result};
use crate::base::system;
use crate::base::text::{Lang, text};

/// `None` unless the program was started by a double click.
pub fn language() -> Option<Lang> {
    system::language_if_double_clicked().filter(|_| std::env::args_os().len() == 1)
}

pub fn open_the_station(lang: Lang) -> ExitCode {
    let Cli { command, shared } = Cli::parse_from(["tagproof", "station", "--lang", lang.code()]);
    let served = go_to_the_programs_folder().and_then(|()| command.execute(&shared));
    served.map_or_else(
        |error| {
            complain(&error, lang);
            // The window closes with the process, and would take the message with it.
            remark(shared.say(&text!("Press Enter to close this window.")));
            let _ = std::io::stdin().read_line(&mut String::new());
            Exit::from(&error).into()
        },
        ExitCode::from,
    )
}

/// The records are then kept beside the program, wherever it was started from.
fn go_to_the_programs_folder() -> Result<()> {
    let program = std::env::current_exe().map_err(Error::input)?;
    let folder = program.parent().unwrap_or(Path::new("."));
    if is_temporary(folder) {
        return Err(Error::in_file(
            folder,
            text!(
                "records kept in this temporary folder would be lost; unpack the whole zip first, and start the program from there"
            ),
        ));
    }
    // A file that is never kept shows whether the records can be.
    tempfile::tempfile_in(folder)
        .and_then(|_| std::env::set_current_dir(folder))
        .map_err(|cause| Error::in_file(folder, cause))
}

/// Explorer runs a program that is still in its zip from a copy there.
fn is_temporary(folder: &Path) -> bool {
    let [folder, temporary] = [folder, &std::env::temp_dir()].map(Path::canonicalize);
    folder.is_ok_and(|folder| temporary.is_ok_and(|temporary| folder.starts_with(temporary)))
}
