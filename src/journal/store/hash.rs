//! This module hashes the values of the store's rows. `docs/records.md` gives the construction, so that
//! others can check a store. It must never change.

use rusqlite::Row;
use rusqlite::types::ValueRef;
use sha2::{Digest, Sha256};

pub(super) type Hash = [u8; 32];

/// Hashes a list of SQLite values. Each has its type and its length, so no two lists give the same bytes.
pub(super) struct Hasher(Sha256);

impl Hasher {
    /// Begins a list with a word that says what the hash is for.
    pub fn new(purpose: &str) -> Self {
        Self(Sha256::new()).with(purpose)
    }

    pub fn with<'a>(self, value: impl Into<ValueRef<'a>>) -> Self {
        match value.into() {
            ValueRef::Null => self.with_bytes(b'n', &[]),
            ValueRef::Integer(number) => self.with_bytes(b'i', &number.to_be_bytes()),
            ValueRef::Real(number) => self.with_bytes(b'r', &number.to_be_bytes()),
            ValueRef::Text(text) => self.with_bytes(b't', text),
            ValueRef::Blob(bytes) => self.with_bytes(b'b', bytes),
        }
    }

    pub fn with_number(self, number: i64) -> Self {
        self.with(ValueRef::Integer(number))
    }

    /// Adds the first `count` columns of a row, whatever their types are.
    pub fn with_columns(self, row: &Row<'_>, count: usize) -> rusqlite::Result<Self> {
        (0..count).try_fold(self, |hasher, column| Ok(hasher.with(row.get_ref(column)?)))
    }

    fn with_bytes(mut self, kind: u8, bytes: &[u8]) -> Self {
        self.0.update([kind]);
        self.0.update((bytes.len() as u64).to_be_bytes());
        self.0.update(bytes);
        self
    }

    pub fn finish(self) -> Hash {
        self.0.finalize().into()
    }

    /// Returns the first eight bytes of the hash as a number. A sum of such numbers stands for a set of
    /// rows, and can be kept up to date without reading the set again.
    pub fn finish_as_term(self) -> i64 {
        self.finish().first_chunk().map_or(0, |bytes| i64::from_be_bytes(*bytes))
    }
}

/// Whether a column holds exactly this hash.
pub(super) fn holds(row: &Row<'_>, column: usize, hash: &Hash) -> bool {
    row.get_ref(column).is_ok_and(|value| value == ValueRef::Blob(hash))
}
