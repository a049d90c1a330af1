//! This module makes, reads and uses a person's key, in the file formats of minisign. The `minisign` crate does
//! all the cryptography.

use std::io::Cursor;
use std::path::{Path, PathBuf};

use base64ct::{Base64, Encoding};
use minisign::{KeyPair, SecretKey, SecretKeyBox, SignatureBox};

use crate::base::error::{Error, Result};
use crate::base::text::{Text, text};
use crate::input::{decode_text, read_bounded};

/// The first line of a signature is not signed. Any text but these two would be a change that nothing shows.
const OWN_COMMENT: &str = "signature from tagproof";
const MINISIGN_COMMENT: &str = "signature from minisign secret key";
const COMMENT_START: &str = "untrusted comment:";
const PUBLIC_KEY_BYTES: usize = 42;
const SECRET_KEY_BYTES: usize = 158;

#[derive(Debug, Clone)]
pub struct PublicKey(minisign::PublicKey);

/// A private key's file, which has been read and is not unlocked yet.
pub struct KeyFile {
    path: PathBuf,
    line: String,
    key: SecretKey,
}

pub struct SigningKey {
    secret: SecretKey,
    pub public: PublicKey,
}

/// Makes a new key. Returns the text of its private file, which the passphrase protects, and its public half.
pub fn generate_key(passphrase: &str) -> Result<(String, PublicKey)> {
    let failed = |cause| {
        Error::storage(text!("the key could not be made: {cause}", cause = format!("{cause}")))
    };
    let KeyPair { pk, sk } =
        KeyPair::generate_encrypted_keypair(Some(passphrase.to_owned())).map_err(failed)?;
    Ok((
        sk.to_box(Some("minisign encrypted secret key")).map_err(failed)?.into_string(),
        PublicKey(pk),
    ))
}

/// Returns the line of a key file that holds the key, and its bytes. A key that came by email may have any
/// words around it.
fn key_line(content: &str) -> Option<(&str, Vec<u8>)> {
    let mut decoded = content
        .lines()
        .map(str::trim)
        .filter_map(|line| Some((line, Base64::decode_vec(line).ok()?)));
    decoded.find(|(_, bytes)| [PUBLIC_KEY_BYTES, SECRET_KEY_BYTES].contains(&bytes.len()))
}

fn read_key_file(path: &Path) -> Result<String> {
    decode_text(&read_bounded(path, 1)?).map_err(|cause| Error::in_file(path, cause))
}

fn format_id(number: &[u8]) -> String {
    number.iter().rev().map(|byte| format!("{byte:02X}")).collect()
}

impl PublicKey {
    pub fn read(path: &Path) -> Result<Self> {
        Self::parse(&read_key_file(path)?).map_err(|cause| Error::in_file(path, cause))
    }

    /// Parses a public key's file, or only its line of base64.
    pub fn parse(content: &str) -> Result<Self, Text> {
        let bytes = key_line(content).map(|(_, bytes)| bytes).unwrap_or_default();
        match (bytes.len(), minisign::PublicKey::from_bytes(&bytes)) {
            (PUBLIC_KEY_BYTES, Ok(key)) => Ok(Self(key)),
            (SECRET_KEY_BYTES, _) => {
                Err(text!("this is a private key; give the .pub file, and never send this one"))
            }
            _ => Err(text!("this is not a public key of tagproof or minisign")),
        }
    }

    /// Returns the id as minisign prints it. Anyone can make a key with a chosen id, so it proves nothing.
    pub fn id(&self) -> String {
        format_id(self.0.keynum())
    }

    pub fn line(&self) -> String {
        self.0.to_base64()
    }

    pub fn to_file(&self) -> String {
        format!("{COMMENT_START} minisign public key {}\n{}\n", self.id(), self.line())
    }

    /// Checks that `signature`, the content of a `.minisig` file, is this key's signature of `content`.
    pub(super) fn verify(&self, content: &[u8], signature: &[u8]) -> Result<(), Text> {
        let damaged = || text!("the signature's file has been changed or damaged");
        let signature = str::from_utf8(signature).map_err(|_| damaged())?;
        let parsed = SignatureBox::from_string(signature).map_err(|_| damaged())?;
        let comment = parsed.untrusted_comment().unwrap_or_default();
        let lengths: Vec<usize> = signature.lines().map(str::len).collect();
        // The crate assumes that the two signatures have their right lengths.
        let is_exact = matches!(lengths[..], [_, 100, _, 88])
            && parsed.trusted_comment().is_ok()
            && parsed.to_string() == signature;
        if !is_exact || ![OWN_COMMENT, MINISIGN_COMMENT].contains(&comment.as_str()) {
            return Err(damaged());
        }
        if parsed.keynum() != self.0.keynum() {
            return Err(text!(
                "the folder was signed with the key {found}, and not with {id}",
                found = format_id(parsed.keynum()),
                id = self.id()
            ));
        }
        minisign::verify(&self.0, &parsed, Cursor::new(content), true, false, false)
            .map_err(|_| text!("the signature does not verify with the key {id}", id = self.id()))
    }
}

impl PartialEq for PublicKey {
    fn eq(&self, other: &Self) -> bool {
        self.0.to_bytes() == other.0.to_bytes()
    }
}

impl KeyFile {
    pub fn read(path: &Path) -> Result<Self> {
        let content = read_key_file(path)?;
        let (line, bytes) = key_line(&content).unwrap_or_default();
        match (bytes.len(), SecretKey::from_bytes(&bytes)) {
            (SECRET_KEY_BYTES, Ok(key)) => {
                Ok(Self { path: path.to_owned(), line: line.to_owned(), key })
            }
            (PUBLIC_KEY_BYTES, _) => Err(Error::in_file(
                path,
                text!("this is a public key; signing needs the .key file"),
            )),
            _ => Err(Error::in_file(
                path,
                text!("this is not a private key of tagproof or minisign"),
            )),
        }
    }

    /// Whether the key is under a passphrase. `minisign -G -W` makes one that is not.
    pub fn needs_a_passphrase(&self) -> bool {
        self.key.is_encrypted()
    }

    pub fn unlock(self, passphrase: &str) -> Result<SigningKey> {
        let secret = if self.needs_a_passphrase() {
            SecretKeyBox::from(format!("{COMMENT_START}\n{}\n", self.line))
                .into_secret_key(Some(passphrase.to_owned()))
        } else {
            Ok(self.key)
        };
        let both =
            secret.and_then(|secret| Ok((minisign::PublicKey::from_secret_key(&secret)?, secret)));
        both.map(|(public, secret)| SigningKey { secret, public: PublicKey(public) }).map_err(
            |_| Error::in_file(&self.path, text!("the passphrase is wrong, or the key is damaged")),
        )
    }
}

impl SigningKey {
    /// Returns the content of a `.minisig` file. The comment is signed too.
    pub(super) fn sign(&self, content: &[u8], comment: &str) -> Result<String> {
        let comment = comment.split_whitespace().collect::<Vec<_>>().join(" ");
        minisign::sign(
            Some(&self.public.0),
            &self.secret,
            content,
            Some(&comment),
            Some(OWN_COMMENT),
        )
        .map(SignatureBox::into_string)
        .map_err(|cause| {
            Error::input(text!("the key cannot sign: {cause}", cause = cause.to_string()))
        })
    }
}
