//! This module makes and checks the signed folder that goes to a customer.
//!
//! `SHA256SUMS` lists every other file with its hash, and `SHA256SUMS.minisig` signs that list. So `minisign`
//! and `sha256sum` can check the folder without tagproof.

mod keys;
mod list;
mod record;
mod verdict;
mod verify;
mod write;

pub use self::keys::{KeyFile, PublicKey, SigningKey, generate_key};
pub use self::verdict::Claims;
pub use self::verify::{Problem, ProblemKind, Verification, is_a_signed_folder, is_inside, verify};
pub use self::write::{authorise, compare_with_run};
pub(super) use self::write::{has_hidden_folder, put_in_order};

const LIST_FILE: &str = "SHA256SUMS";
const SIGNATURE_FILE: &str = "SHA256SUMS.minisig";
const KEY_FILE: &str = "signer.pub";
const RECORD_FILE: &str = "record.jsonl";
const REPORT_FILE: &str = "report.html";
