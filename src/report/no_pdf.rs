//! Stands in for `pdf.rs` in a build without typst.

use super::document::Document;
use crate::base::error::{Error, Result};
use crate::base::text::text;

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
