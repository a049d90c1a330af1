//! The files that tell the decoder more: a clause 7 layout, and an issuer's public key.

use std::path::Path;

use super::{TomlFile, decode_text, read_bounded};
use crate::base::error::{Error, Result};
use crate::format::{IssuerKey, Layout, LayoutMistake};

/// The layout, and the text that it came from.
pub fn read_layout(path: &Path) -> Result<(Layout, String)> {
    let file = TomlFile::read(path)?;
    let layout = Layout::read(&file.source).map_err(|mistake| match mistake {
        LayoutMistake::Toml(error) => file.error_at(error.span(), super::explain(error.message())),
        LayoutMistake::Value(span, cause) => file.error_at(Some(span), cause),
    })?;
    Ok((layout, file.source))
}

/// The key, and the text that it came from.
pub fn read_issuer_key(path: &Path) -> Result<(IssuerKey, String)> {
    let refused = |cause| Error::in_file(path, cause);
    let pem = decode_text(&read_bounded(path, 1)?).map_err(refused)?;
    Ok((IssuerKey::read(&pem).map_err(refused)?, pem))
}
