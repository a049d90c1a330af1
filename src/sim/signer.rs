//! This module signs the simulated tags with RSA-1024 (PKCS #1 v1.5, SHA-256).
//!
//! It does not use the rsa crate, whose protection against timing attacks takes a sixth of a large lot's
//! time. This key is not secret and needs no protection. The harness verifies the signatures with that crate.

use std::sync::LazyLock;

use crypto_bigint::modular::{BoxedMontyForm, BoxedMontyParams};
use crypto_bigint::{BoxedUint, ConcatenatingMul, NonZero, Odd};
use sha2::{Digest, Sha256};

/// The prime factors of the key. They are public on purpose: the key signs only simulated tags.
const PRIMES: [&str; 2] = [
    "ED97827043F4A800FC6CE397ED24DDBD4D65695F115A6D4D97EFB429620D74B6\
     B697273BC607E1171F0410E61C9D664ED74B7F37168FB626F646345B1A8A7E07",
    "D4FEFEC9C437BC20B18958C3F667A6DC11C5E831D9A951A4C09C3B6DC3A5E0B7\
     47F8564204E1CE3013E1896C38E16488E29BA672B0A36CD190805688309D078F",
];

const PUBLIC_EXPONENT: u32 = 65_537;
const KEY_BYTES: usize = 128;
/// The PKCS #1 prefix that identifies a SHA-256 digest.
const DIGEST_INFO: &[u8] =
    b"\x30\x31\x30\x0d\x06\x09\x60\x86\x48\x01\x65\x03\x04\x02\x01\x05\x00\x04\x20";

struct Factor {
    prime: BoxedMontyParams,
    exponent: BoxedUint,
}

struct Key {
    p: Factor,
    q: Factor,
    /// The inverse of `q` modulo `p`.
    inverse_of_q: BoxedMontyForm,
}

static KEY: LazyLock<Key> = LazyLock::new(|| {
    let [p, q] = PRIMES.map(Factor::from_hex);
    let inverse_of_q = p.reduce(q.prime.modulus()).invert().expect("the primes differ");
    Key { p, q, inverse_of_q }
});

impl Factor {
    fn from_hex(digits: &str) -> Self {
        let prime = BoxedUint::from_be_hex(digits, 512).expect("hexadecimal");
        let order = NonZero::new(prime.wrapping_sub(BoxedUint::one())).expect("a prime is above 1");
        let public =
            BoxedUint::from_be_slice(&PUBLIC_EXPONENT.to_be_bytes(), 512).expect("it fits");
        let exponent = public.invert_mod(&order).expect("the primes make a key");
        Self {
            prime: BoxedMontyParams::new_vartime(Odd::new(prime).expect("a large prime is odd")),
            exponent,
        }
    }

    fn reduce(&self, number: &BoxedUint) -> BoxedMontyForm {
        BoxedMontyForm::new(number.rem_vartime(self.prime.modulus().as_nz_ref()), &self.prime)
    }
}

/// Signs a message. The signature is computed modulo each prime, and the two results are combined with
/// the Chinese remainder theorem.
pub fn sign(message: &[u8]) -> Box<[u8]> {
    let digest = Sha256::digest(message);
    let padding = vec![0xFF; KEY_BYTES - 3 - DIGEST_INFO.len() - digest.len()];
    let block = BoxedUint::from_be_slice_vartime(
        &[&[0, 1], &padding[..], &[0], DIGEST_INFO, &digest].concat(),
    );
    let Key { p, q, inverse_of_q } = &*KEY;
    let [mod_p, mod_q] = [p, q].map(|factor| factor.reduce(&block).pow(&factor.exponent));
    let mod_q = mod_q.retrieve();
    let multiple = ((mod_p - p.reduce(&mod_q)) * inverse_of_q).retrieve();
    multiple.concatenating_mul(q.prime.modulus().as_ref()).wrapping_add(mod_q).to_be_bytes()
}
