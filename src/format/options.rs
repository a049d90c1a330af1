//! These options let a caller specify what the decoder would otherwise detect from the bytes.

use serde::{Deserialize, Serialize};

use super::{IssuerKey, Layout, SignedData};

/// A built-in tag format. For a format of your own, see [`Layout`].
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
    /// Returns the name that is used on the command line and in JSON: `iso21007`, `jimga` or `db31`.
    pub const fn name(self) -> &'static str {
        match self {
            Self::Iso21007 => "iso21007",
            Self::Jimga => "jimga",
            Self::Db31 => "db31",
        }
    }
}

/// The unit of the length in an ISO 21007-2 element of schemes 10 to 20.
///
/// The standard can be read either way, so by default both units are accepted (ruling V1). Set
/// [`Options::length_unit`] to require one.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize, clap::ValueEnum)]
#[serde(rename_all = "lowercase")]
pub enum LengthUnit {
    /// Lengths count octets, as in clause 5.2.3
    Octets,
    /// Lengths count bits, as in clause 6.1
    Bits,
}

/// The settings for [`decode`](super::decode).
///
/// By default, the format is recognised from the bytes, every permitted interpretation of the standard is
/// accepted, and signatures are not verified. More fields may be added, so start from [`Options::default`].
///
/// # Examples
///
/// ```
/// use tagproof::format::{Format, LengthUnit, Options};
///
/// let mut options = Options::default();
/// options.format = Some(Format::Iso21007);
/// options.length_unit = Some(LengthUnit::Octets);
/// ```
#[derive(Debug, Clone, Default)]
#[non_exhaustive]
pub struct Options {
    /// The format to decode the memory as. With `None`, the format is recognised from the bytes.
    pub format: Option<Format>,
    /// A format of your own to decode the memory as. It takes precedence over `format`.
    pub layout: Option<Layout>,
    /// The key that verifies the signature of a DB31 tag. With `None`, the signature only has to be
    /// present.
    pub issuer_key: Option<IssuerKey>,
    /// The data that the signature of a DB31 tag covers.
    pub signed: SignedData,
    /// The unit that ISO 21007-2 lengths must use. With `None`, either unit is accepted.
    pub length_unit: Option<LengthUnit>,
    /// The 12 bytes of the GRAI-96 in a JIMGA tag's UII bank (ruling F5). With `None`, the UII is not
    /// checked.
    pub uii: Option<Vec<u8>>,
    /// The date of the test. If it is set, an overdue inspection causes a warning, and so does a past event
    /// that is dated after it (ruling D5).
    pub(crate) day_of_test: Option<jiff::civil::Date>,
}
