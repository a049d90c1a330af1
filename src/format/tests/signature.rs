//! These tests cover ruling D6, with a key and signatures that OpenSSL made.
//!
//! `openssl dgst -sha256 -sign` was given the UID and bytes 1-32 of the first DB31 vector.

use rstest::rstest;

use super::{UID, db31_with, summary};
use crate::base::uid::Uid;
use crate::format::{IssuerKey, Options, Repeats, SignedData, decode};

const SPKI: &str = include_str!("../../../fixtures/keys/openssl-spki.pem");
const PKCS1: &str = include_str!("../../../fixtures/keys/openssl-pkcs1.pem");
const RSA_2048: &str = include_str!("../../../fixtures/keys/openssl-2048.pem");
const SHA256: &str = include_str!("../../../fixtures/keys/openssl-sha256.hex");
const SHA1: &str = include_str!("../../../fixtures/keys/openssl-sha1.hex");
const AIR_ORDER_9_TO_32: &str = include_str!("../../../fixtures/keys/openssl-air-9-32.hex");

const OTHER_UID: Uid = Uid::new([0xE0, 0x04, 0x01, 0x11, 0x22, 0x33, 0x44, 0x56]);

fn with_key(pem: &str) -> Options {
    Options { issuer_key: Some(IssuerKey::from_pem(pem).unwrap()), ..Options::default() }
}

#[rstest]
#[case(SHA256, "signature verified (RSA-1024, SHA-256)")]
#[case(SHA1, "signature verified (RSA-1024, SHA-1)")]
fn a_genuine_signature_verifies(
    #[case] signature: &str,
    #[case] note: &str,
    #[values(SPKI, PKCS1)] pem: &str,
) {
    let tag = decode(&db31_with(33, signature), Some(UID), &with_key(pem));
    assert_eq!((summary(&tag).as_str(), tag.decoding_notes()[0].en()), ("", note));
}

#[rstest]
#[case::cloned(Some(OTHER_UID), None, "error bad-signature D6")]
#[case::signed_byte_changed(Some(UID), Some(31), "error bad-signature D6")]
#[case::signature_changed(Some(UID), Some(159), "error bad-signature D6")]
#[case::history_changed(Some(UID), Some(183), "")]
#[case::no_uid(None, None, "warning unverified-signature D6")]
fn the_signature_binds_the_uid_and_the_first_32_bytes(
    #[case] uid: Option<Uid>,
    #[case] flipped: Option<usize>,
    #[case] expected: &str,
) {
    let mut memory = db31_with(33, SHA256);
    if let Some(offset) = flipped {
        memory[offset] ^= 1;
    }
    assert_eq!(summary(&decode(&memory, uid, &with_key(SPKI))), expected);
}

#[rstest]
#[case(9, 32, true, "")]
#[case(9, 32, false, "error bad-signature D6")]
#[case(0, 32, true, "warning unverified-signature D6")]
#[case(9, 300, true, "warning short-memory D6")]
fn a_suite_may_name_what_is_signed(
    #[case] first: usize,
    #[case] last: usize,
    #[case] uid_air_order: bool,
    #[case] expected: &str,
) {
    let options =
        Options { signed: SignedData { bytes: first..=last, uid_air_order }, ..with_key(SPKI) };
    assert_eq!(summary(&decode(&db31_with(33, AIR_ORDER_9_TO_32), Some(UID), &options)), expected);
}

#[rstest]
fn a_blank_signature_is_an_error(#[values("00", "FF")] blank: &str) {
    let tag = decode(&db31_with(33, &blank.repeat(128)), Some(UID), &Options::default());
    assert_eq!((summary(&tag).as_str(), tag.signature()), ("error blank-signature D6", None));
}

#[test]
fn without_a_key_the_result_says_so() {
    let tag = decode(&db31_with(33, SHA256), Some(UID), &Options::default());
    assert!(tag.conforms() && tag.decoding_notes()[0].en().contains("not verified"));
}

#[test]
fn a_key_survives_being_pasted() {
    assert!(IssuerKey::from_pem(&format!("\u{FEFF}Our key: {}", SPKI.replace('\n', " "))).is_ok());
}

#[rstest]
#[case(RSA_2048, "2048 bits")]
#[case("-----BEGIN CERTIFICATE-----", "certificate")]
#[case("-----BEGIN PUBLIC KEY-----AAAA-----END PUBLIC KEY-----", "not a usable RSA public key")]
#[case("", "no PEM block")]
fn an_unusable_key_names_its_cause(#[case] pem: &str, #[case] cause: &str) {
    assert!(IssuerKey::from_pem(pem).unwrap_err().contains(cause));
}

#[test]
fn repeats_name_the_earlier_tag() {
    let mut repeats = Repeats::default();
    let mut add = |index, uid, memory: &[u8]| {
        let findings = repeats.add(index, uid, &decode(memory, uid, &Options::default()));
        findings.iter().map(|finding| finding.message.en().to_owned()).collect::<Vec<_>>()
    };
    let original = db31_with(33, SHA256);
    assert!(add(1, Some(UID), &original).is_empty());
    assert!(add(2, None, &db31_with(16, "00")).is_empty());
    assert_eq!(
        add(3, Some(UID), &original),
        ["UID E004011122334455 is already used by tag 1; each tag must have its own"]
    );
    assert_eq!(
        add(4, Some(OTHER_UID), &original),
        [
            "cylinder code 0831084110628516 is already used by tag 1; each tag must have its own",
            "the signature is already used by tag 1; each tag must have its own"
        ]
    );
    assert!(add(5, None, &[0; 256]).is_empty() && add(6, None, &[0; 256]).is_empty());
}

/// The expected value is from `openssl pkey -pubin -outform DER | sha256sum`.
#[rstest]
fn a_keys_fingerprint_does_not_depend_on_its_file_form(#[values(SPKI, PKCS1)] pem: &str) {
    let fingerprint = IssuerKey::from_pem(pem).unwrap().fingerprint().unwrap().to_lowercase();
    assert_eq!(fingerprint, "e759a1f03697284984a22826035b1a5e1a6c1536698b66538e212d8b26a3101e");
}
