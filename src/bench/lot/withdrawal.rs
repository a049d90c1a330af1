//! This module withdraws a tag that the lab has lost or broken, and names its replacement (ruling D19).

use super::Sitting;
use crate::base::error::Result;
use crate::base::tag::describe_lot_tag;
use crate::base::text::{Text, text};
use crate::bench::Bench;
use crate::journal::{Event, Justification, Record};
use crate::rules::inspection::Inspection;

impl Sitting<'_> {
    /// Withdraws a tag, and tells the operator which tag replaces it. Returns false if the tag is not in
    /// the sample.
    pub(super) fn withdraw(self, bench: &mut Bench, position: u32, reason: String) -> Result<bool> {
        let before = positions_in_record(&self.journal.record());
        if !before.contains(&position) {
            bench.prompter.warn(text!("tag {position} is not in the sample", position));
            return Ok(false);
        }
        let justification = Justification { reason, by: self.by.map(str::to_owned) };
        self.journal.log(Event::Withdrawn { position, justification })?;
        let message = describe_withdrawal(position, &before, &self.journal.record());
        bench.prompter.remark(message);
        Ok(true)
    }
}

/// Returns the positions of the tags that are in a sample, and are not withdrawn.
pub fn positions_in_use(lot: &Inspection<'_>) -> Vec<u32> {
    lot.tags.iter().filter(|tag| !tag.is_withdrawn).map(|tag| tag.position).collect()
}

fn positions_in_record(record: &Record) -> Vec<u32> {
    Inspection::from_record(record).as_ref().map(positions_in_use).unwrap_or_default()
}

/// Returns the message about a withdrawal. `before` lists the tags that were in use before it.
pub fn describe_withdrawal(position: u32, before: &[u32], record: &Record) -> Text {
    let Some(next) = positions_in_record(record).into_iter().find(|tag| !before.contains(tag))
    else {
        return text!(
            "Tag {position} is withdrawn. There is no replacement to fetch at present.",
            position
        );
    };
    let message =
        text!("Tag {position} is withdrawn. The next tag in the draw replaces it.", position);
    text!(
        "{told} Fetch {tag} from the delivery.",
        told = message,
        tag = describe_lot_tag(next, record.evidence.id_at(next))
    )
}
