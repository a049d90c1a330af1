//! What tests have changed and not yet put back. These types are stored, as events are.

use std::ops::Range;

use serde::{Deserialize, Serialize};

use crate::base::tag::TagId;
use crate::base::text::{Text, text};
use crate::device::link::LineSettings;

#[derive(Debug, Clone)]
pub struct OpenRepair {
    pub id: i64,
    pub run: String,
    pub repair: Repair,
}

/// Something that a test is about to change, and how to put it back.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Repair {
    Tag(Backup),
    Reader { port: String, original: Contact, trial: Contact },
}

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct Backup {
    #[serde(rename = "uid")]
    pub tag: Option<TagId>,
    #[serde(with = "crate::base::hex::field")]
    pub memory: Vec<u8>,
    /// The part of user memory that the test may write.
    pub scratch: Range<usize>,
}

/// How to reach a Modbus reader.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
pub struct Contact {
    pub address: u8,
    pub settings: Option<LineSettings>,
}

/// Names a tag in a message. Some readers give no identity.
pub fn tag_name(id: Option<TagId>) -> Text {
    id.map_or_else(|| text!("the tag"), |uid| text!("tag {uid}", uid))
}
