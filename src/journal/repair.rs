//! This module describes the changes that tests make to tags and readers, so that they can be undone
//! after a crash.
//!
//! These types are stored, like events, so serde's names for them must not change.

use std::ops::Range;

use serde::{Deserialize, Serialize};

use crate::base::tag::TagId;
use crate::base::text::{Text, text};
use crate::device::link::LineSettings;

/// A stored repair that has not been done yet.
#[derive(Debug, Clone)]
pub struct OpenRepair {
    pub id: i64,
    /// The run that made the change.
    pub run: String,
    pub repair: Repair,
}

/// Something that a test is about to change, with the data that is needed to restore it.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Repair {
    Tag(Backup),
    /// A reader's settings are being changed from `original` to `trial`.
    Reader {
        port: String,
        original: ReaderConnection,
        trial: ReaderConnection,
    },
}

/// A copy of a tag's user memory from before a test wrote to it.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct Backup {
    #[serde(rename = "uid")]
    pub tag: Option<TagId>,
    #[serde(with = "crate::base::hex::field")]
    pub memory: Vec<u8>,
    /// The part of user memory that the test may write.
    pub scratch: Range<usize>,
}

/// The address and the line settings at which a Modbus reader answers.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
pub struct ReaderConnection {
    pub address: u8,
    pub settings: Option<LineSettings>,
}

/// Names a tag in a message. Some readers give no id for a tag.
pub fn tag_name(id: Option<TagId>) -> Text {
    id.map_or_else(|| text!("the tag"), |uid| text!("tag {uid}", uid))
}
