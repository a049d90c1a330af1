//! What a caller may settle beforehand, instead of leaving it to the bytes.

use serde::{Deserialize, Serialize};

use super::{IssuerKey, Layout, SignedData};

/// A built-in tag format.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash, Serialize, Deserialize, clap::ValueEnum)]
#[serde(rename_all = "lowercase")]
pub enum Format {
    /// The variable structure of ISO 21007-2, clauses 4 to 6
    Iso21007,
    /// The fixed structure of ISO 21007-2, Annex E
    Jimga,
    /// The zones of DB31/T365.1, clause 7
    Db31,
}

impl Format {
    /// The name used on the command line and in JSON.
    pub const fn name(self) -> &'static str {
        match self {
            Self::Iso21007 => "iso21007",
            Self::Jimga => "jimga",
            Self::Db31 => "db31",
        }
    }
}

/// What the length of an ISO 21007-2 element of schemes 10 to 20 counts (ruling V1).
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize, clap::ValueEnum)]
#[serde(rename_all = "lowercase")]
pub enum LengthUnit {
    /// As in clause 5.2.3
    Octets,
    /// As in clause 6.1
    Bits,
}

/// How [`decode`](super::decode) judges a tag. The default accepts every honest reading.
#[derive(Debug, Clone, Default)]
#[non_exhaustive]
pub struct Options {
    /// Judge as this format instead of recognising one.
    pub format: Option<Format>,
    /// Judge by a user's own format. Takes precedence over `format`.
    pub layout: Option<Layout>,
    /// Verify DB31 signatures with this key.
    pub issuer_key: Option<IssuerKey>,
    /// What the issuer signed.
    pub signed: SignedData,
    /// Accept only this reading of ISO 21007-2 lengths.
    pub length_unit: Option<LengthUnit>,
    /// The GRAI-96 in a JIMGA tag's UII bank (ruling F5).
    pub uii: Option<Vec<u8>>,
    /// With it, an overdue inspection and a past event dated later draw warnings (ruling D5).
    pub(crate) day_of_test: Option<jiff::civil::Date>,
}
