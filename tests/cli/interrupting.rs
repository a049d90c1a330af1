//! This module catches a run at a chosen point of its work, by watching its store.

use std::process::Stdio;

use crate::harness::*;

pub const ENDURANCE: &str =
    "run data-format endurance --rig rig.toml --allow wear --set endurance.cycles=3000";

/// Counts the store's rows that match. Returns 0 while there is no store yet.
pub fn stored(lab: &Lab, rows: &str) -> u32 {
    let flags = rusqlite::OpenFlags::SQLITE_OPEN_READ_WRITE;
    let store =
        rusqlite::Connection::open_with_flags(lab.path("reports/runs/tagproof.sqlite"), flags);
    store
        .and_then(|store| {
            store.query_row(&format!("SELECT count(*) FROM {rows}"), [], |row| row.get(0))
        })
        .unwrap_or(0)
}

/// Starts a command, and waits until `count` rows match or the command ends.
#[track_caller]
pub fn start_until(lab: &Lab, arguments: &str, rows: &str, count: u32) -> Process {
    let mut child =
        Process::start(lab.command(arguments).stdout(Stdio::null()).stderr(Stdio::null()));
    wait_until(&format!("{count} rows of {rows}"), || {
        stored(lab, rows) >= count || child.has_ended()
    });
    child
}

#[track_caller]
pub fn kill(mut child: Process) {
    child.kill();
}

/// The rows that record the progress of the endurance test.
pub const CHECKPOINTS: &str = "events WHERE event LIKE '{\"cycled%'";
