//! The files that tell the decoder more: a clause 7 layout, and an issuer's public key.

use std::path::Path;

use super::{TomlFile, decode_text, read_bounded};
use crate::base::error::{Error, Result};
use crate::format::{IssuerKey, Layout};

/// The layout, and the text that it came from.
pub fn read_layout(path: &Path) -> Result<(Layout, String)> {
    let file = TomlFile::read(path)?;
    let layout = Layout::parse(&file.source);
    Ok((layout.map_err(|e| file.error_at(e.span, super::explain(&e.message)))?, file.source))
}

/// The key, and the text that it came from.
pub fn read_issuer_key(path: &Path) -> Result<(IssuerKey, String)> {
    let refused = |cause| Error::in_file(path, cause);
    let pem = decode_text(&read_bounded(path, 1)?).map_err(refused)?;
    Ok((IssuerKey::from_pem(&pem).map_err(refused)?, pem))
}
