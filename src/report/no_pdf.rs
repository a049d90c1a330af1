//! This module replaces `pdf.rs` in a build without the feature `pdf`.

use super::document::Document;
use crate::base::error::{Error, Result};
use crate::base::text::text;

/// A type with no values: this build cannot make a PDF, so [`Typesetter::new`] always fails.
pub enum Typesetter {}

impl Typesetter {
    pub fn new() -> Result<Self> {
        Err(Error::input(text!(
            "this build has no PDF support; build or install it with `--features pdf`, or print report.html from a browser"
        )))
    }

    pub(super) fn render(&self, _: &Document) -> Result<Vec<u8>> {
        match *self {}
    }
}
