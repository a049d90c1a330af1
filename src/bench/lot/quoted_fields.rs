//! This module shows the operator some data fields of a few tags, to compare with what is printed or
//! stamped.

use super::Sitting;
use crate::base::text::{Text, text};
use crate::config::suite::Stage;
use crate::format;

const MAX_TAGS_QUOTED: usize = 5;

impl Sitting<'_> {
    /// Returns one line for each of the first few tags, with the fields that the stage's `quotes` key
    /// names.
    pub(super) fn quoted_fields(self, stage: &Stage) -> Vec<Text> {
        if stage.quotes.is_empty() {
            return Vec::new();
        }
        let is_quoted = |name: &Text| {
            stage.quotes.iter().any(|quoted| quoted.eq_ignore_ascii_case(name.en().trim()))
        };
        let record = self.journal.record();
        let quoted = record.evidence.enrolled().filter_map(|(position, tag)| {
            let fields = format::decode(&tag.memory.user, tag.id.uid(), self.options).annotations();
            let values: Vec<Text> = fields
                .into_iter()
                .filter(|field| is_quoted(&field.name))
                .map(|field| text!("{item}: {why}", item = field.name, why = field.value))
                .collect();
            (!values.is_empty()).then(|| {
                text!("Data in tag {position}: {values}", position, values = Text::clauses(values))
            })
        });
        quoted.take(MAX_TAGS_QUOTED).collect()
    }
}
