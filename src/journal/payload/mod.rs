//! The stored form of setups, events and repairs: JSON, each piece under a version number.
//!
//! A new key with a default needs no new version. Anything else does, and then a module like
//! [`version_1`] reads the old form for ever. A release refuses a later version than its own,
//! since evidence that it skipped could change a verdict.

mod mirror;
pub mod result;
mod rig;
mod suite;
#[cfg(test)]
mod tests;
mod version_1;

use jiff::Timestamp;
use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};

pub use self::mirror::Keeps;
use self::mirror::{kept_as_they_are, mirror};
use self::result::StoredResult;
pub use self::rig::StoredRig;
use self::suite::StoredSuite;
pub use self::version_1::Version1;
use super::{Event, Lot, Particulars, Record, Setup};
use crate::base::text::{Lang, Text, text};
use crate::config::Permission;

pub const VERSION: u32 = 2;

kept_as_they_are!(Timestamp, Lang, Permission, Particulars, Text, Lot);

mirror!(StoredSetup for Setup {
    run: String,
    started: Timestamp,
    version: String,
    seed: u64,
    rigs: Vec<StoredRig>,
    suites: Vec<StoredSuite>,
    faults: Vec<String>,
    #[serde(default)]
    lang: Lang,
    allowed: Vec<Permission>,
    particulars: Particulars,
    planned: Vec<StoredResult>,
    deviations: Vec<Text>,
    lot: Option<Lot>,
});

/// The JSON of a value, if that reads back as the same value. An infinite number does not.
pub fn write<T: Serialize + DeserializeOwned + PartialEq>(value: &T) -> Result<String, Text> {
    let json = serde_json::to_string(value).map_err(Text::from_library)?;
    match serde_json::from_str::<T>(&json) {
        Ok(back) if back == *value => Ok(json),
        _ => {
            let start: String = json.chars().take(200).collect();
            Err(text!("this was not stored, because it could not be read back: {start}", start))
        }
    }
}

pub fn write_setup(setup: &Setup) -> Result<String, Text> {
    write(&StoredSetup::keep(setup.clone()))
}

pub fn read<T: DeserializeOwned>(version: u32, json: &str) -> Result<T, Text> {
    if version > VERSION {
        return Err(text!("a later release of tagproof wrote it; upgrade to open it"));
    }
    serde_json::from_str(json).map_err(|cause| text!("its record is damaged: {cause}", cause))
}

/// Builds a record from payloads of any version.
pub struct Replay {
    pub record: Record,
    upgrade: version_1::Upgrade,
}

impl Replay {
    pub fn begin(version: u32, setup: &str) -> Result<Self, Text> {
        let mut setup = read::<StoredSetup>(version, setup)?.live();
        if setup.rigs.is_empty() || setup.suites.is_empty() {
            return Err(text!("its record is damaged: it names no rig or no suite"));
        }
        if version == 1 {
            version_1::add_reserve(&mut setup);
        }
        Ok(Self { record: Record::new(setup), upgrade: version_1::Upgrade::default() })
    }

    /// Returns false for the issuing of reports, which a run's digest leaves out.
    pub fn event(&mut self, version: u32, at: Timestamp, json: &str) -> Result<bool, Text> {
        let issues = self.record.issues.len();
        match version {
            1 => self.upgrade.apply(&mut self.record, at, read(version, json)?),
            _ => self.record.apply(at, read::<Event>(version, json)?),
        }
        Ok(self.record.issues.len() == issues)
    }
}
