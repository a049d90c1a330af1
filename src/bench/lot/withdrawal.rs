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
        let message = describe_replacement(position, &before, &self.journal.record());
        bench.prompter.remark(message);
        Ok(true)
    }
}

/// Returns the positions of the tags that are in a sample, and are not withdrawn.
pub fn positions_in_use(lot: &Inspection<'_>) -> Vec<u32> {
    lot.tags.iter().filter(|tag| !tag.is_withdrawn).map(|tag| tag.position).collect()
}

pub(super) fn positions_in_record(record: &Record) -> Vec<u32> {
    Inspection::from_record(record).as_ref().map(positions_in_use).unwrap_or_default()
}

/// Returns the message about a tag that was withdrawn or not delivered. `before` lists the tags that were in
/// use before that.
pub fn describe_replacement(position: u32, before: &[u32], record: &Record) -> Text {
    let what = if record.evidence.not_delivered.contains_key(&position) {
        text!("Tag {position} is recorded as not delivered.", position)
    } else {
        text!("Tag {position} is withdrawn.", position)
    };
    match positions_in_record(record).into_iter().find(|tag| !before.contains(tag)) {
        None => text!("{what} There is no replacement to fetch at present.", what),
        Some(next) => text!(
            "{what} The next tag in the draw replaces it. Fetch {tag} from the delivery.",
            what,
            tag = describe_lot_tag(next, record.evidence.id_at(next))
        ),
    }
}
