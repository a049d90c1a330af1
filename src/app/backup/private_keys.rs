//! This module recognises private keys, which a backup must not spread.

use std::path::Path;

use memchr::memmem;

/// The endings of keys in binary formats, which have no words to be known by.
const EXTENSIONS: [&str; 3] = ["key", "p12", "pfx"];
const MARKERS: [&str; 5] = [
    // These are the first six bytes of a minisign secret key in Base64, with and without a passphrase.
    "RWRTY0Iy",
    "RWQAAEIy",
    // The first line of every kind of PEM private key ends like one of these.
    "PRIVATE KEY-----",
    "PRIVATE KEY BLOCK-----",
    "PuTTY-User-Key-File",
];

/// Whether a file with this name and content holds a private key. A minisign public key may have any name.
pub(super) fn is_private_key(path: &Path, content: &[u8]) -> bool {
    // Without its zero bytes, text that PowerShell saved as UTF-16 is found too.
    let text: Vec<u8> = content.iter().copied().filter(|&byte| byte != 0).collect();
    let holds = |marker: &str| memmem::find(&text, marker.as_bytes()).is_some();
    let extension = path.extension().unwrap_or_default();
    let is_named_as_one = EXTENSIONS.iter().any(|known| extension.eq_ignore_ascii_case(known));
    MARKERS.into_iter().any(holds) || (is_named_as_one && !holds("minisign public key"))
}

#[cfg(test)]
mod tests {
    use base64ct::{Base64, Encoding};
    use rstest::rstest;

    use super::*;

    /// Returns a minisign file whose key begins with these bytes.
    fn minisign(comment: &str, start: &[u8]) -> Vec<u8> {
        let key = Base64::encode_string(&[start, &[7; 152]].concat());
        format!("untrusted comment: {comment}\n{key}\n").into()
    }

    fn utf16(text: &[u8]) -> Vec<u8> {
        text.iter().flat_map(|&byte| [byte, 0]).collect()
    }

    #[rstest]
    #[case::with_a_passphrase("li.txt", minisign("mine", b"EdScB2"), true)]
    #[case::without_one("li.pub", minisign("minisign public key", b"Ed\0\0B2"), true)]
    #[case::from_powershell("li", utf16(&minisign("", b"EdScB2")), true)]
    #[case::pem("a.crt", b"notes\n-----BEGIN EC PRIVATE KEY-----\nMHc".to_vec(), true)]
    #[case::binary("a.PFX", vec![0x30, 0x82], true)]
    #[case::public("li.key", minisign("minisign public key 5D1F", b"Ed\x01\x02\x03\x04"), false)]
    #[case::public_pem("issuer.pem", crate::sim::PUBLIC_KEY.into(), false)]
    #[case::prose("notes.txt", b"The private key is in the safe.".to_vec(), false)]
    fn a_private_key_is_known_by_its_content(
        #[case] name: &str,
        #[case] content: Vec<u8>,
        #[case] expected: bool,
    ) {
        assert_eq!(is_private_key(Path::new(name), &content), expected);
    }
}
