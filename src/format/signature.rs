//! The issuer's signature on a DB31 tag (clause 5, ruling D6).

use std::ops::RangeInclusive;

use rsa::PublicKey;
use rsa::pkcs1::DecodeRsaPublicKey;
use rsa::pkcs8::DecodePublicKey;
use rsa::sha2::Sha256;
use rsa::traits::PublicKeyParts;
use sha1::Sha1;

use crate::base::text::{Text, text};
use crate::base::uid::Uid;

/// A signature is as long as its key, and the zone has 128 bytes.
const KEY_BYTES: usize = 128;

/// What the issuer signs: the UID, then some bytes of the memory.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct SignedData {
    /// Byte positions, counted from 1.
    pub bytes: RangeInclusive<usize>,
    /// Whether the UID is signed as it travels over the air, with E0h last.
    pub uid_air_order: bool,
}

impl Default for SignedData {
    fn default() -> Self {
        Self { bytes: 1..=32, uid_air_order: false }
    }
}

impl SignedData {
    /// The bytes to sign or verify. `None` if the range is empty or not all in the memory.
    pub(crate) fn message(&self, uid: Uid, memory: &[u8]) -> Option<Vec<u8>> {
        let data = memory.get(self.bytes.start().checked_sub(1)?..*self.bytes.end())?;
        let uid = if self.uid_air_order { uid.air() } else { uid.bytes() };
        (!data.is_empty()).then(|| [&uid, data].concat())
    }
}

/// The public key of the body that issues tags.
#[derive(Debug, Clone)]
pub struct IssuerKey(PublicKey);

impl IssuerKey {
    /// Reads a PEM `PUBLIC KEY` or `RSA PUBLIC KEY`, ignoring any text around it.
    ///
    /// # Errors
    ///
    /// There is no such key, or it is not RSA-1024: with that, every tag would be called forged.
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

    /// The name of the hash with which `signature` is this issuer's on `message`.
    pub(super) fn verify(&self, message: &[u8], signature: &[u8]) -> Option<&'static str> {
        if self.0.pkcs1v15_verify::<Sha256>(message, signature).is_ok() {
            Some("SHA-256")
        } else {
            self.0.pkcs1v15_verify::<Sha1>(message, signature).is_ok().then_some("SHA-1")
        }
    }
}

/// The block with this label, wrapped anew: the parser takes only lines of 64 characters.
fn pem_block(pem: &str, label: &str) -> Option<String> {
    let (begin, end) = (format!("-----BEGIN {label}-----"), format!("-----END {label}-----"));
    let body = pem.split_once(&begin)?.1.split_once(&end)?.0;
    let base64: Vec<char> = body.chars().filter(|c| !c.is_whitespace()).collect();
    let lines: Vec<String> = base64.chunks(64).map(String::from_iter).collect();
    Some(format!("{begin}\n{}\n{end}\n", lines.join("\n")))
}
