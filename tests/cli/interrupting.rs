//! Catching a run at some point of its work.

use std::process::{Child, Stdio};

use crate::harness::*;

pub const ENDURANCE: &str =
    "run data-format endurance --rig rig.toml --allow wear --set endurance.cycles=3000";

/// How many of the store's rows match, or 0 while there is no store yet.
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

pub fn start_until(lab: &Lab, arguments: &str, rows: &str, count: u32) -> Child {
    let mut child =
        lab.command(arguments).stdout(Stdio::null()).stderr(Stdio::null()).spawn().unwrap();
    wait_until(|| stored(lab, rows) >= count || child.try_wait().unwrap().is_some());
    child
}

pub fn kill(mut child: Child) {
    let _ = child.kill();
    child.wait().unwrap();
}

pub const CHECKPOINTS: &str = "events WHERE event LIKE '{\"cycled%'";
