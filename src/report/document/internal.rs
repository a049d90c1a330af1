//! This module finishes a document that stays with the lab. Such a document is addressed to nobody, so it
//! has no cover and no page of statements.

use super::blocks::Notice;
use super::{Document, DocumentWriter};
use crate::base::text::{Text, text};

impl DocumentWriter<'_> {
    /// Returns the finished document, with a mark on every page that it is internal.
    pub(super) fn finish_as_internal(self, title: Text, is_interim: bool) -> Document {
        let notice = if self.view.inspection.is_some() {
            text!("This is the laboratory's own record. Do not send it with the lot's report.")
        } else {
            text!("This is the laboratory's own record. It is not a report.")
        };
        let internal =
            Notice { mark: self.localize(&text!("INTERNAL")), notice: self.localize(&notice) };
        Document { draft: Some(internal), cover: Vec::new(), ..self.finish(title, is_interim) }
    }
}
