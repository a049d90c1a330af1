//! A lab's logo.

use std::path::Path;

use base64ct::{Base64, Encoding};

use super::read_bounded;
use crate::base::error::{Error, Result};
use crate::base::text::text;

/// Every run keeps a copy.
const LIMIT_KIB: usize = 256;
/// Each kind's media type, how its files begin, and what a whole one holds near its end.
const KINDS: [(&str, &[u8], &[u8]); 2] =
    [("image/png", b"\x89PNG\r\n\x1A\n", b"IEND"), ("image/jpeg", b"\xFF\xD8\xFF", b"\xFF\xD9")];

/// As a `data:` URL.
pub fn read_picture(path: &Path) -> Result<String> {
    let bytes = read_bounded(path, 64)?;
    let Some((kind, _, end)) = KINDS.into_iter().find(|(_, start, _)| bytes.starts_with(start))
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
