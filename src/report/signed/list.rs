//! This module writes and reads `SHA256SUMS`, in the form of the `sha256sum` program.

use std::collections::BTreeMap;

use crate::base::text::{Text, text};
use crate::journal::Issue;
use crate::report::issue::Files;

const HASH_DIGITS: usize = 64;
const MAX_NAME_BYTES: usize = 64;
const MAX_FILES: usize = 32;

pub fn write(files: &Files) -> String {
    let line = |(name, content): (&String, &Vec<u8>)| {
        format!("{}  {name}\n", Issue::hash(content).to_lowercase())
    };
    files.iter().map(line).collect()
}

/// Returns each file's hash in capitals, by its name. A name that could lead out of the folder is refused.
pub fn read(list: &[u8]) -> Result<BTreeMap<String, String>, Text> {
    let mut hashes = BTreeMap::new();
    for (number, line) in (1_u32..).zip(String::from_utf8_lossy(list).lines()) {
        let entry = line.split_once("  ").filter(|(hash, name)| {
            hash.len() == HASH_DIGITS
                && hash.bytes().all(|byte| byte.is_ascii_hexdigit())
                && is_a_plain_name(name)
        });
        let is_new = entry.is_some_and(|(hash, name)| {
            hashes.insert(name.to_owned(), hash.to_uppercase()).is_none()
        });
        if !is_new || hashes.len() > MAX_FILES {
            return Err(text!(
                "line {number} of SHA256SUMS is not one that tagproof writes",
                number
            ));
        }
    }
    Ok(hashes)
}

fn is_a_plain_name(name: &str) -> bool {
    (1..=MAX_NAME_BYTES).contains(&name.len())
        && !name.starts_with('.')
        && name.bytes().all(|byte| byte.is_ascii_alphanumeric() || b".-_".contains(&byte))
}

#[cfg(test)]
mod tests {
    use rstest::rstest;

    use super::*;

    #[rstest]
    #[case("../report.html")]
    #[case("/etc/hostname")]
    #[case("C:report.html")]
    #[case("a\\b")]
    #[case("..")]
    #[case("")]
    fn a_name_that_is_a_path_is_refused(#[case] name: &str) {
        assert!(read(format!("{}  {name}\n", "0".repeat(64)).as_bytes()).is_err());
    }

    /// The expected hash is the example of FIPS 180-2.
    #[test]
    fn the_list_has_the_form_of_sha256sum() {
        let list = write(&[("a.txt".to_owned(), b"abc".to_vec())].into());
        assert_eq!(
            list,
            "ba7816bf8f01cfea414140de5dae2223b00361a396177a9cb410ff61f20015ad  a.txt\n"
        );
        assert!(read(list.as_bytes()).is_ok() && read(list.repeat(2).as_bytes()).is_err());
    }
}
