//! This module keeps the body of a report short. A long list is moved whole to the first annex, and is never cut.

use super::{Cell, DocumentWriter};
use crate::base::text::{Text, text};

/// The largest number of rows that a list may have in the body.
const MAX_ROWS_IN_BODY: usize = 10;
/// The number of rows that stay in the body as examples of a longer list.
const EXAMPLE_ROWS: usize = 3;

impl DocumentWriter<'_> {
    /// Adds a table. If it is long, only its first rows are added here, and the annex has all under `title`.
    pub(super) fn list_table(
        &mut self,
        title: Text,
        columns: &[(Text, u32)],
        rows: Vec<Vec<Cell>>,
    ) {
        let count = rows.len();
        if count <= MAX_ROWS_IN_BODY {
            return self.table(columns, rows);
        }
        self.table(columns, rows[..EXAMPLE_ROWS].to_vec());
        self.footnote(text!("These are examples. Annex A lists all {count}.", count));
        let start = self.blocks.len();
        self.subsection(title);
        self.table(columns, rows);
        self.long_lists.extend(self.blocks.drain(start..));
    }

    /// Adds the annex of the long lists, if there are any. It must be the first annex.
    pub(super) fn write_long_lists(&mut self) {
        self.annex(text!("Full lists"), |this| this.blocks.append(&mut this.long_lists));
    }
}
