//! A tag that the lab has lost or broken, and the one that takes its place (ruling D19).

use super::Sitting;
use crate::base::error::Result;
use crate::base::tag::describe_lot_tag;
use crate::base::text::{Text, text};
use crate::bench::Bench;
use crate::journal::{Event, Reasoned, Record};
use crate::rules::inspection::Inspection;

impl Sitting<'_> {
    /// False if it is not one of the sample.
    pub(super) fn withdraw(self, bench: &mut Bench, position: u32, reason: String) -> Result<bool> {
        let before = in_use_by(&self.journal.record());
        if !before.contains(&position) {
            bench.prompter.warn(text!("tag {position} is not in the sample", position));
            return Ok(false);
        }
        let why = Reasoned { reason, by: self.by.map(str::to_owned) };
        self.journal.log(Event::Withdrawn { position, why })?;
        let told = tell_of_withdrawal(position, &before, &self.journal.record());
        bench.prompter.remark(told);
        Ok(true)
    }
}

/// The positions of the tags that some sample holds.
pub fn in_use(lot: &Inspection<'_>) -> Vec<u32> {
    lot.tags.iter().filter(|tag| !tag.is_withdrawn).map(|tag| tag.position).collect()
}

fn in_use_by(record: &Record) -> Vec<u32> {
    Inspection::from_record(record).as_ref().map(in_use).unwrap_or_default()
}

/// `before` are the tags that were in use until this one was withdrawn.
pub fn tell_of_withdrawal(position: u32, before: &[u32], record: &Record) -> Text {
    let Some(next) = in_use_by(record).into_iter().find(|tag| !before.contains(tag)) else {
        return text!(
            "Tag {position} is withdrawn, and there is no other to fetch for now.",
            position
        );
    };
    let told =
        text!("Tag {position} is withdrawn; the next in the draw takes its place.", position);
    text!(
        "{told} Fetch {tag} from the delivery.",
        told,
        tag = describe_lot_tag(next, record.evidence.id_at(next))
    )
}
