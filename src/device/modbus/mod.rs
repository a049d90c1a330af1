//! This module implements Modbus as ISO 21007-2 Annex D uses it: frames, registers, and a master's line
//! layer.

pub mod frame;
mod line;
pub mod pdu;
pub mod registers;
mod rtu_scan;
mod tcp_scan;

use serde::{Deserialize, Serialize};

pub use frame::Framing;
pub use line::{Answer, Exchange, Line};
pub use registers::RegisterMap;

/// How a reader answers a read (ruling M2).
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize, clap::ValueEnum)]
#[serde(rename_all = "kebab-case")]
pub enum Dialect {
    /// The register's address comes before the byte count, as in D.5
    AnnexD,
    /// As in every other Modbus device
    Standard,
}

impl Dialect {
    pub fn name(self) -> &'static str {
        match self {
            Self::AnnexD => "annex-d",
            Self::Standard => "standard",
        }
    }

    /// Returns the largest number of words in one read. The answer must fit in 256 bytes (ruling M6).
    pub fn max_words_read(self) -> u16 {
        match self {
            Self::AnnexD => 124,
            Self::Standard => 125,
        }
    }
}
