//! The parameters of each family of checks. The defaults are the standards' values.

use serde::{Deserialize, Serialize};

use crate::base::bounded::{Bounded, Positive};
use crate::base::text::Text;
use crate::format::{Format, IssuerKey, Layout, LengthUnit, Options, SignedData};

#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct DataFormat {
    /// Recognised from the data unless set.
    pub format: Option<Format>,
    pub length_unit: Option<LengthUnit>,
    /// Paths in a suite file. Loading replaces each with the file's text, so that a run keeps its
    /// own copy.
    pub layout: Option<String>,
    pub issuer_key: Option<String>,
    /// The first and last byte under the signature, from 1 (ruling D6).
    pub signed_bytes: Option<[Bounded<1, 256>; 2]>,
    pub signed_uid_in_air_order: bool,
}

impl DataFormat {
    pub fn options(&self) -> Result<Options, Text> {
        let layout = self.layout.as_deref().map(Layout::parse).transpose();
        let bytes = self.signed_bytes.map(|[first, last]| first.0 as usize..=last.0 as usize);
        Ok(Options {
            format: self.format,
            length_unit: self.length_unit,
            layout: layout.map_err(|error| Text::from_library(error.message))?,
            issuer_key: self.issuer_key.as_deref().map(IssuerKey::read).transpose()?,
            signed: SignedData {
                bytes: bytes.unwrap_or(SignedData::default().bytes),
                uid_air_order: self.signed_uid_in_air_order,
            },
            ..Options::default()
        })
    }
}

#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Modbus {
    pub response_limit_ms: Positive,
    pub timed_requests: Bounded<2, 100_000>,
    pub burst: Bounded<2, 1_000_000>,
}

impl Default for Modbus {
    fn default() -> Self {
        Self {
            response_limit_ms: Positive(1000.0),
            timed_requests: Bounded(10),
            burst: Bounded(50),
        }
    }
}

#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Timing {
    pub limit_ms: Positive,
    pub repeats: Bounded<2, 100_000>,
    pub mean_of: Bounded<1, 10_000>,
}

impl Default for Timing {
    fn default() -> Self {
        Self { limit_ms: Positive(1000.0), repeats: Bounded(3), mean_of: Bounded(30) }
    }
}

#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Range {
    pub limit_mm: Bounded<1, 10_000>,
    /// Where the search stops.
    pub max_mm: Bounded<1, 10_000>,
    /// Operations that must all succeed at a gap.
    pub attempts: Bounded<1, 100>,
    pub mean_of: Bounded<1, 10_000>,
}

impl Default for Range {
    fn default() -> Self {
        Self {
            limit_mm: Bounded(20),
            max_mm: Bounded(83),
            attempts: Bounded(3),
            mean_of: Bounded(30),
        }
    }
}

#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Endurance {
    pub cycles: Bounded<1, 1_000_000_000>,
}

impl Default for Endurance {
    fn default() -> Self {
        Self { cycles: Bounded(10_000) }
    }
}

/// ISO 21007-2 Table E.2, by ruling I4.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct UhfRange {
    pub read_m: Positive,
    pub write_m: Positive,
    pub write_limit_ms: Positive,
    /// Reads, or writes, that must all succeed.
    pub attempts: Bounded<1, 100>,
}

impl Default for UhfRange {
    fn default() -> Self {
        Self {
            read_m: Positive(2.5),
            write_m: Positive(1.0),
            write_limit_ms: Positive(1000.0),
            attempts: Bounded(3),
        }
    }
}
