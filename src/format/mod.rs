//! This module decodes a tag's memory, checks it against its standard, and encodes it again.
//!
//! [`decode`] returns a [`Decoded`], which holds a *record* (the values, as a JSON object) and a list of
//! [`Finding`]s (the errors and warnings). [`encode`] turns a record into memory. [`Format`] lists the
//! built-in formats, and a [`Layout`] describes a format of your own. The module does no I/O.
//!
//! Where a standard is unclear, tagproof applies a *ruling* with an id such as D3 or V12. In the
//! repository, `docs/rulings.md` lists the rulings, and `docs/formats.md` lists the keys of each format's
//! record.
//!
//! # Examples
//!
//! Change one value on a tag:
//!
//! ```
//! use tagproof::format::{Format, Options, decode, encode};
//!
//! let memory = [0x41, 0x08, 0x11, 0x42, 0x00, 0x00, 0x7B, 0xBC, 0x61, 0x4E];
//! let decoded = decode(&memory, None, &Options::default());
//! assert_eq!(decoded.format(), Some(Format::Iso21007));
//!
//! let mut record = decoded.record();
//! record["elements"][0]["number"] = 7.into();
//! let changed = encode(Format::Iso21007, &record)?;
//! assert_eq!(changed[7..], [0x00, 0x00, 0x07]);
//! # Ok::<(), tagproof::format::EncodeError>(())
//! ```

mod bits;
mod coding;
mod db31;
mod decoded;
mod explain;
mod field;
mod finding;
mod grai;
mod iso;
mod jimga;
mod layout;
mod names;
mod options;
mod ownership;
mod recognise;
mod record;
mod repeats;
mod signature;
#[cfg(test)]
pub(crate) mod tests;

use serde_json::Value;

pub(crate) use self::bits::is_blank;
pub use self::db31::Package;
pub(crate) use self::db31::{
    HISTORY_ZONES, chip_clauses, chip_findings, describe_uid, locked_history_finding,
    wrong_frequency_finding,
};
pub(crate) use self::decoded::Annotation;
pub use self::decoded::Decoded;
pub use self::finding::{Finding, Severity};
pub(crate) use self::grai::Grai;
pub(crate) use self::jimga::{
    ORGANIZATION_CODE as JIMGA_PREFIX, SIZE as JIMGA_SIZE, size_findings as jimga_size_findings,
};
pub(crate) use self::layout::LayoutParseError;
pub use self::layout::{Layout, LayoutError};
pub(crate) use self::names::{describe_colour, describe_gas, package_colour};
pub use self::options::{Format, LengthUnit, Options};
pub use self::record::EncodeError;
pub(crate) use self::repeats::Repeats;
pub use self::signature::{IssuerKey, SignedData};
use crate::base::uid::Uid;

/// Decodes a tag's user memory and checks it against its format.
///
/// The format is recognised from the bytes, unless `options` gives a format or a layout. Only the DB31
/// format uses `uid`: it checks the UID, and needs it to verify the signature.
///
/// Decoding does not fail, and does not stop at the first error. Every problem becomes a [`Finding`].
/// Memory that is blank or in no known format has the single finding [`Finding::NO_DATA`].
///
/// # Examples
///
/// ```
/// use tagproof::format::{Options, decode};
///
/// // ISO 3166-1 has no country 2569 (A09h).
/// let memory = [0x41, 0x08, 0xA0, 0x92, 0x00, 0x00, 0x01, 0x00, 0x00, 0x01];
/// let decoded = decode(&memory, None, &Options::default());
/// assert!(!decoded.conforms());
/// assert_eq!(decoded.findings()[0].kind, "unknown-code");
/// ```
pub fn decode(memory: &[u8], uid: Option<Uid>, options: &Options) -> Decoded {
    if is_blank(memory) {
        return Decoded::no_data(memory, options);
    }
    if let Some(layout) = &options.layout {
        return layout.decode(memory);
    }
    match options.format.or_else(|| recognise::detect_format(memory)) {
        Some(Format::Db31) => db31::decode(memory, uid, options),
        Some(Format::Iso21007) => iso::decode(memory, options.length_unit)
            .unwrap_or_else(|| Decoded::no_data(memory, options)),
        Some(Format::Jimga) => jimga::decode(memory, options.uii.as_deref()),
        None => Decoded::no_data(memory, options),
    }
}

/// Encodes a record as tag memory in a built-in format.
///
/// The record has the same keys as the result of [`Decoded::record`]. If it has the key `original`,
/// encoding starts from that memory and rewrites only the values that differ. For a format of your own, use
/// [`Layout::encode`].
///
/// # Errors
///
/// Returns an error if a key is unknown or missing, or if a field does not allow its value or cannot hold
/// it exactly.
///
/// # Examples
///
/// ```
/// use serde_json::json;
/// use tagproof::format::{Format, encode};
///
/// let memory = encode(Format::Jimga, &json!({"symbol": "ABC", "number": "12345"}))?;
/// assert_eq!(memory.len(), 64);
///
/// let error = encode(Format::Jimga, &json!({"number": "1", "tare_kg": -1})).unwrap_err();
/// assert_eq!(error.key(), "tare_kg");
/// # Ok::<(), tagproof::format::EncodeError>(())
/// ```
pub fn encode(format: Format, record: &Value) -> Result<Vec<u8>, EncodeError> {
    let record = record::object(record)?;
    match format {
        Format::Db31 => db31::encode(record),
        Format::Iso21007 => iso::encode(record),
        Format::Jimga => jimga::encode(record),
    }
}
