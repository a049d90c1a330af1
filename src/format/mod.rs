//! Tag memory to records and findings, and records back to memory. No I/O.
//!
//! Each format is a table of fields. A field names its coding, and decoding, encoding and the
//! annotated dump all follow from that. Ids such as D3 or V12 are those of `docs/rulings.md`.

mod bits;
mod coding;
mod db31;
mod decoded;
mod field;
mod finding;
mod grai;
mod iso;
mod jimga;
mod layout;
mod names;
mod options;
mod recognise;
mod record;
mod repeats;
mod signature;
#[cfg(test)]
mod tests;

use serde_json::Value;

pub(crate) use self::bits::is_blank;
pub use self::db31::Package;
pub(crate) use self::db31::{
    HISTORY_ZONES, chip_findings, describe_uid, locked_history, not_at_13_56_mhz,
};
pub(crate) use self::decoded::Annotation;
pub use self::decoded::Decoded;
pub use self::finding::{Finding, Severity};
pub(crate) use self::grai::Grai;
pub(crate) use self::jimga::{
    ORGANIZATION_CODE as JIMGA_PREFIX, SIZE as JIMGA_SIZE, size_findings as jimga_size_findings,
};
pub(crate) use self::layout::Mistake as LayoutMistake;
pub use self::layout::{Layout, LayoutError};
pub(crate) use self::names::package_colour;
pub use self::options::{Format, LengthUnit, Options};
pub use self::record::EncodeError;
pub(crate) use self::repeats::Repeats;
pub use self::signature::{IssuerKey, SignedData};
use crate::base::uid::Uid;

/// Reads and judges a tag's memory, going on past an error to report them all.
///
/// The format is recognised from the bytes unless `options` names one.
pub fn decode(memory: &[u8], uid: Option<Uid>, options: &Options) -> Decoded {
    if is_blank(memory) {
        return Decoded::no_data(memory, options.format);
    }
    if let Some(layout) = &options.layout {
        return layout.decode(memory);
    }
    match options.format.or_else(|| recognise::format_of(memory)) {
        Some(Format::Db31) => db31::decode(memory, uid, options),
        Some(Format::Iso21007) => iso::decode(memory, options.length_unit),
        Some(Format::Jimga) => jimga::decode(memory, options.uii.as_deref()),
        None => Decoded::no_data(memory, options.format),
    }
}

/// The memory that holds `record`, whose keys are those of [`Decoded::record`].
///
/// # Errors
///
/// A key is unknown or missing, or its field cannot hold the value exactly or does not allow it.
pub fn encode(format: Format, record: &Value) -> Result<Vec<u8>, EncodeError> {
    let record = record::object(record)?;
    match format {
        Format::Db31 => db31::encode(record),
        Format::Iso21007 => iso::encode(record),
        Format::Jimga => jimga::encode(record),
    }
}
