//! This module holds the parameters of each family of checks. The defaults are the standards' values.

use serde::{Deserialize, Serialize};

use crate::base::bounded::{Bounded, Positive};
use crate::base::text::Text;
use crate::format::{Format, IssuerKey, Layout, LengthUnit, Options, SignedData};

/// The `[data-format]` table of a suite file.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct DataFormatParameters {
    /// The expected format. If it is not set, the format is recognised from the data.
    pub format: Option<Format>,
    /// Whether ISO 21007-2 lengths count octets or bits. If it is not set, both pass (ruling V1).
    pub length_unit: Option<LengthUnit>,
    /// A user's fixed-length format. A suite file gives its path. Loading replaces the path with the file's
    /// text, so that a run keeps its own copy.
    pub layout: Option<String>,
    /// The issuer's public key. Loading replaces its path with the file's text, as for `layout`.
    pub issuer_key: Option<String>,
    /// The first and last byte that the signature covers, counted from 1 (ruling D6).
    pub signed_bytes: Option<[Bounded<1, 256>; 2]>,
    pub signed_uid_in_air_order: bool,
}

impl DataFormatParameters {
    /// Returns the options for decoding a tag's data.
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

/// The `[modbus]` table of a suite file.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct ModbusParameters {
    pub response_limit_ms: Positive,
    /// How many requests of each kind are timed.
    pub timed_requests: Bounded<2, 100_000>,
    /// How many requests are sent back to back.
    pub burst: Bounded<2, 1_000_000>,
}

impl Default for ModbusParameters {
    fn default() -> Self {
        Self {
            response_limit_ms: Positive(1000.0),
            timed_requests: Bounded(10),
            burst: Bounded(50),
        }
    }
}

/// The `[timing]` table of a suite file.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct TimingParameters {
    pub limit_ms: Positive,
    /// How many operations are timed on each tag.
    pub repeats: Bounded<2, 100_000>,
    /// How many tags of a lot are averaged (ruling D12).
    pub mean_of: Bounded<1, 10_000>,
}

impl Default for TimingParameters {
    fn default() -> Self {
        Self { limit_ms: Positive(1000.0), repeats: Bounded(3), mean_of: Bounded(30) }
    }
}

/// The `[range]` table of a suite file.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct RangeParameters {
    pub limit_mm: Bounded<1, 10_000>,
    /// The largest gap that the search tries.
    pub max_mm: Bounded<1, 10_000>,
    /// How many operations must all succeed at a gap.
    pub attempts: Bounded<1, 100>,
    /// How many tags of a lot are averaged (ruling D12).
    pub mean_of: Bounded<1, 10_000>,
}

impl Default for RangeParameters {
    fn default() -> Self {
        Self {
            limit_mm: Bounded(20),
            max_mm: Bounded(83),
            attempts: Bounded(3),
            mean_of: Bounded(30),
        }
    }
}

/// The `[endurance]` table of a suite file.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct EnduranceParameters {
    pub cycles: Bounded<1, 1_000_000_000>,
}

impl Default for EnduranceParameters {
    fn default() -> Self {
        Self { cycles: Bounded(10_000) }
    }
}

/// The `[uhf-range]` table of a suite file (ISO 21007-2 Table E.2, ruling I4).
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct UhfRangeParameters {
    pub read_m: Positive,
    pub write_m: Positive,
    pub write_limit_ms: Positive,
    /// How many reads, or writes, must all succeed.
    pub attempts: Bounded<1, 100>,
}

impl Default for UhfRangeParameters {
    fn default() -> Self {
        Self {
            read_m: Positive(2.5),
            write_m: Positive(1.0),
            write_limit_ms: Positive(1000.0),
            attempts: Bounded(3),
        }
    }
}
