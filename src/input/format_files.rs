//! This module reads the extra files that the decoder can use: a clause 7 layout, and an issuer's
//! public key.

use std::path::Path;

use super::{TomlFile, decode_text, read_bounded};
use crate::base::error::{Error, Result};
use crate::format::{IssuerKey, Layout, LayoutParseError};

/// Reads a layout file. Returns the layout and the file's text.
pub fn read_layout(path: &Path) -> Result<(Layout, String)> {
    let file = TomlFile::read(path)?;
    let layout = Layout::read(&file.source).map_err(|mistake| match mistake {
        LayoutParseError::Toml(error) => {
            file.error_at(error.span(), super::explain_toml_error(error.message()))
        }
        LayoutParseError::Value(span, cause) => file.error_at(Some(span), cause),
    })?;
    Ok((layout, file.source))
}

/// Reads an issuer's public key in PEM format. Returns the key and the file's text.
pub fn read_issuer_key(path: &Path) -> Result<(IssuerKey, String)> {
    let file_error = |cause| Error::in_file(path, cause);
    let pem = decode_text(&read_bounded(path, 1)?).map_err(file_error)?;
    Ok((IssuerKey::read(&pem).map_err(file_error)?, pem))
}
