//! This module stores setups, events and repairs as JSON payloads, each with a format version.
//!
//! A new key with a default needs no new version. Any other change does, and then a module like
//! [`version_1`] must read the old form forever. A release refuses a version later than its own, because
//! evidence that it skipped could change a verdict.

pub mod result;
mod result_file;
mod rig;
mod stored_form;
mod suite;
#[cfg(test)]
mod tests;
mod version_1;

use jiff::Timestamp;
use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};

use self::result::StoredResult;
pub use self::result_file::recover_result;
pub use self::rig::StoredRig;
pub use self::stored_form::StoredForm;
use self::stored_form::{stored_struct, stored_unchanged};
use self::suite::StoredSuite;
pub use self::version_1::Version1;
use super::{Event, JobDetails, Lot, Record, Setup};
use crate::base::text::{Lang, Text, text};
use crate::config::Permission;

/// The format version that this release writes.
pub const VERSION: u32 = 3;

stored_unchanged!(Timestamp, Lang, Permission, JobDetails, Text, Lot);

stored_struct!(StoredSetup for Setup {
    run: String,
    started: Timestamp,
    version: String,
    #[serde(default)]
    build: Option<String>,
    seed: u64,
    rigs: Vec<StoredRig>,
    suites: Vec<StoredSuite>,
    faults: Vec<String>,
    #[serde(default)]
    lang: Lang,
    allowed: Vec<Permission>,
    #[serde(rename = "particulars")]
    job_details: JobDetails,
    planned: Vec<StoredResult>,
    deviations: Vec<Text>,
    lot: Option<Lot>,
});

/// Returns the JSON of a value, or an error if that would not read back as the same value. An infinite
/// number would not, for example.
pub fn write<T: Serialize + DeserializeOwned + PartialEq>(value: &T) -> Result<String, Text> {
    let json = serde_json::to_string(value).map_err(Text::from_library)?;
    match serde_json::from_str::<T>(&json) {
        Ok(read_back) if read_back == *value => Ok(json),
        _ => {
            let start: String = json.chars().take(200).collect();
            Err(text!("this was not stored, because it could not be read back: {start}", start))
        }
    }
}

pub fn write_setup(setup: &Setup) -> Result<String, Text> {
    write(&StoredSetup::from_live(setup.clone()))
}

/// Parses a payload, unless its version is later than this release's.
pub fn read<T: DeserializeOwned>(version: u32, json: &str) -> Result<T, Text> {
    if version > VERSION {
        return Err(text!("a later release of tagproof wrote it; upgrade to open it"));
    }
    serde_json::from_str(json).map_err(|cause| text!("its record is damaged: {cause}", cause))
}

/// Parses an event of any version as it was logged. Nothing is worked out from it, and nothing is dropped.
pub fn read_as_logged(version: u32, json: &str) -> Result<Event, Text> {
    match version {
        1 => read(version, json).map(version_1::OldEvent::into_event),
        _ => read(version, json),
    }
}

/// Builds a record from payloads of any version.
pub struct Replay {
    pub record: Record,
    upgrade: version_1::Upgrade,
}

impl Replay {
    pub fn begin(version: u32, setup: &str) -> Result<Self, Text> {
        let mut setup = read::<StoredSetup>(version, setup)?.into_live();
        if setup.rigs.is_empty() || setup.suites.is_empty() {
            return Err(text!("its record is damaged: it names no rig or no suite"));
        }
        if version == 1 {
            version_1::add_reserve(&mut setup);
        }
        Ok(Self { record: Record::new(setup), upgrade: version_1::Upgrade::default() })
    }

    /// Applies one stored event. Returns whether it belongs in the run's digest, which the issuing of
    /// reports does not.
    pub fn event(&mut self, version: u32, logged_at: Timestamp, json: &str) -> Result<bool, Text> {
        let issues = self.record.issues.len();
        match version {
            1 => self.upgrade.apply(&mut self.record, logged_at, read(version, json)?),
            _ => self.record.apply(logged_at, read::<Event>(version, json)?),
        }
        Ok(self.record.issues.len() == issues)
    }
}
