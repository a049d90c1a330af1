//! This module warns that the store is in a place where SQLite can be damaged.

use super::output::print_stderr;
use super::{Command, SharedOptions};
use crate::base::system;

/// Prints the warning, if the command works with the store and there is a reason for one.
pub(super) fn warn_if_unsafe(command: &Command, shared: &SharedOptions) {
    let uses_store = command.stored_run().is_some()
        || matches!(
            command,
            Command::Inspect(_)
                | Command::Station(_)
                | Command::Run(_)
                | Command::History(_)
                | Command::Backup(_)
                | Command::Doctor(_)
        );
    if uses_store && let Some(place) = system::unsafe_place(&shared.out) {
        print_stderr(shared.translate(&place.warning(&shared.out)));
    }
}
