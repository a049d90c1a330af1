//! This module verifies the issuer's signature on a DB31 tag (clause 5, ruling D6).

use std::ops::RangeInclusive;

use rsa::PublicKey;
use rsa::pkcs1::DecodeRsaPublicKey;
use rsa::pkcs8::{DecodePublicKey, EncodePublicKey};
use rsa::sha2::Sha256;
use rsa::traits::PublicKeyParts;
use sha1::Sha1;

use crate::base::text::{Text, text};
use crate::base::uid::Uid;

/// The required key size. A signature is as long as its key, and the signature zone has 128 bytes.
const KEY_BYTES: usize = 128;

/// The data that the signature of a DB31 tag covers: the UID, followed by a range of the memory.
///
/// The default is the UID with E0h first, followed by bytes 1 to 32 (ruling D6). If your issuer signs
/// something else, set [`Options::signed`](super::Options::signed).
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct SignedData {
    /// The first and the last signed byte of the memory, counted from 1.
    pub bytes: RangeInclusive<usize>,
    /// Whether the UID is signed in the order of transmission, with E0h last.
    pub uid_air_order: bool,
}

impl Default for SignedData {
    fn default() -> Self {
        Self { bytes: 1..=32, uid_air_order: false }
    }
}

impl SignedData {
    /// Returns the other data that an issuer may have signed: either order of the UID, with this range or
    /// with a range that follows the zones of clause 7.
    pub(crate) fn variants(&self) -> impl Iterator<Item = Self> {
        let ranges = [self.bytes.clone(), 1..=32, 9..=32, 1..=16, 9..=16, 1..=8].into_iter();
        let both_orders = |bytes: RangeInclusive<usize>| {
            [false, true].map(|uid_air_order| Self { bytes: bytes.clone(), uid_air_order })
        };
        ranges.flat_map(both_orders).filter(move |variant| variant != self)
    }

    /// Returns the bytes to sign or verify, or `None` if the range is empty or not wholly inside the
    /// memory.
    pub(crate) fn message(&self, uid: Uid, memory: &[u8]) -> Option<Vec<u8>> {
        let data = memory.get(self.bytes.start().checked_sub(1)?..*self.bytes.end())?;
        let uid = if self.uid_air_order { uid.air() } else { uid.bytes() };
        (!data.is_empty()).then(|| [&uid, data].concat())
    }
}

/// The RSA-1024 public key of the organisation that issues DB31 tags.
///
/// Set it as [`Options::issuer_key`](super::Options::issuer_key) to verify signatures. They must use PKCS
/// #1 v1.5 with SHA-256 or SHA-1 (ruling D6).
///
/// # Examples
///
/// ```no_run
/// use tagproof::format::{IssuerKey, Options};
///
/// let mut options = Options::default();
/// options.issuer_key = Some(IssuerKey::from_pem(&std::fs::read_to_string("issuer.pem")?)?);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Debug, Clone)]
pub struct IssuerKey(PublicKey);

impl IssuerKey {
    /// Reads a key from a PEM block labelled `PUBLIC KEY` or `RSA PUBLIC KEY`. Text around it is ignored.
    ///
    /// # Errors
    ///
    /// Returns an English message if there is no such block, or if the key is not a valid RSA-1024 key. A
    /// key of another size is refused because every signature would fail with it.
    pub fn from_pem(pem: &str) -> Result<Self, String> {
        Self::read(pem).map_err(|cause| cause.en().to_owned())
    }

    pub(crate) fn read(pem: &str) -> Result<Self, Text> {
        let key = if let Some(block) = pem_block(pem, "PUBLIC KEY") {
            PublicKey::from_public_key_pem(&block).map_err(Text::from_library)
        } else if let Some(block) = pem_block(pem, "RSA PUBLIC KEY") {
            PublicKey::from_pkcs1_pem(&block).map_err(Text::from_library)
        } else if pem.contains("PRIVATE KEY-----") {
            return Err(text!(
                "this is a private key; `openssl rsa -pubout` prints its public half"
            ));
        } else if pem.contains("CERTIFICATE-----") {
            return Err(text!(
                "this is a certificate; `openssl x509 -pubkey -noout` prints its key"
            ));
        } else {
            return Err(text!("there is no PEM block `PUBLIC KEY` or `RSA PUBLIC KEY`"));
        };
        let key =
            key.map_err(|cause| text!("this is not a usable RSA public key: {cause}", cause))?;
        if key.size() != KEY_BYTES {
            let bits = key.n().bit_width();
            return Err(text!(
                "this key has {bits} bits; a 128-byte signature needs RSA-1024",
                bits
            ));
        }
        Ok(Self(key))
    }

    /// Returns the SHA-256 hash of the key in its DER form, as `openssl pkey -pubin -outform DER` writes it.
    pub(crate) fn fingerprint(&self) -> Option<String> {
        let der = self.0.to_public_key_der().ok()?;
        Some(crate::base::hex::compact(&<sha2::Sha256 as sha2::Digest>::digest(der.as_bytes())))
    }

    /// Whether `signature` is this issuer's signature of the `signed` part of a tag.
    pub(crate) fn verifies(
        &self,
        signed: &SignedData,
        (uid, memory): (Uid, &[u8]),
        signature: &[u8],
    ) -> bool {
        signed
            .message(uid, memory)
            .is_some_and(|message| self.verify(&message, signature).is_some())
    }

    /// Verifies that `signature` is this issuer's signature of `message`. Returns the name of the hash that
    /// it uses, or `None` if it is not valid.
    pub(super) fn verify(&self, message: &[u8], signature: &[u8]) -> Option<&'static str> {
        if self.0.pkcs1v15_verify::<Sha256>(message, signature).is_ok() {
            Some("SHA-256")
        } else {
            self.0.pkcs1v15_verify::<Sha1>(message, signature).is_ok().then_some("SHA-1")
        }
    }
}

/// Extracts the PEM block with this label. It is wrapped again, because the parser accepts only lines of 64
/// characters.
fn pem_block(pem: &str, label: &str) -> Option<String> {
    let (begin, end) = (format!("-----BEGIN {label}-----"), format!("-----END {label}-----"));
    let body = pem.split_once(&begin)?.1.split_once(&end)?.0;
    let base64: Vec<char> = body.chars().filter(|c| !c.is_whitespace()).collect();
    let lines: Vec<String> = base64.chunks(64).map(String::from_iter).collect();
    Some(format!("{begin}\n{}\n{end}\n", lines.join("\n")))
}
