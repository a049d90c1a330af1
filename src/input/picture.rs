//! This module reads a lab's logo from a PNG or JPEG file.

use std::path::Path;

use base64ct::{Base64, Encoding};

use super::read_bounded;
use crate::base::error::{Error, Result};
use crate::base::text::text;

/// The largest size of a logo. It is small because every run stores a copy.
const LIMIT_KIB: usize = 256;
/// For each picture format: its media type, its first bytes, and the marker that a complete file has
/// near its end.
const FORMATS: [(&str, &[u8], &[u8]); 2] =
    [("image/png", b"\x89PNG\r\n\x1A\n", b"IEND"), ("image/jpeg", b"\xFF\xD8\xFF", b"\xFF\xD9")];

/// Reads a picture and returns it as a `data:` URL.
pub fn read_picture(path: &Path) -> Result<String> {
    let bytes = read_bounded(path, 64)?;
    let Some((kind, _, end)) = FORMATS.into_iter().find(|(_, start, _)| bytes.starts_with(start))
    else {
        return Err(Error::in_file(path, text!("this is not a PNG or a JPEG picture")));
    };
    if bytes.len() > LIMIT_KIB * 1024 {
        return Err(Error::in_file(
            path,
            text!(
                "a logo may have {limit_kib} KiB at most; save it about 600 pixels wide",
                limit_kib = LIMIT_KIB
            ),
        ));
    }
    if !bytes.windows(end.len()).any(|part| part == end) {
        return Err(Error::in_file(path, text!("the picture is cut short")));
    }
    Ok(format!("data:{kind};base64,{}", Base64::encode_string(&bytes)))
}
