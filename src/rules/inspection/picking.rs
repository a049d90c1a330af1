//! This module says which tags are still to be picked from the delivery (ruling D19).

use super::{Inspection, SampledTag};
use crate::base::text::{Text, text};
use crate::journal::Event;

impl Inspection<'_> {
    /// Returns the positions of the tags that are needed, and that nobody has shown to be in the lab. They are
    /// in rising order, so that the operator goes through the delivery only once.
    pub fn tags_to_pick(&self) -> Vec<u32> {
        let needed = self.tags.iter().filter(|tag| tag.needed_at_stage.contains(&true));
        let mut positions: Vec<u32> =
            needed.filter(|tag| !self.was_picked(tag)).map(|tag| tag.position).collect();
        positions.sort_unstable();
        positions
    }

    /// Whether the operator has confirmed that the tag is there, or it has been put down or looked at.
    fn was_picked(&self, tag: &SampledTag<'_>) -> bool {
        let position = tag.position;
        self.evidence.picked.contains(&position)
            || self.evidence.enrolment(position).is_some()
            || self.stages.iter().any(|stage_record| {
                let log = stage_record.log;
                log.not_passed.contains_key(&position)
                    || !log.entries_of(Some(position)).is_empty()
                    || log
                        .readings_of(position)
                        .iter()
                        .any(|reading| reading.outcome.verdict.is_judged())
            })
    }

    /// Returns the event which says that a tag was not in the delivery. That is possible only while the tag is
    /// on the pick list: later, it could be a way to hide a bad tag.
    pub fn not_delivered(&self, position: u32, by: Option<String>) -> Result<Event, Text> {
        let listed = self.tags_to_pick();
        match self.tag(position) {
            _ if listed.contains(&position) => {
                Ok(Event::NotDelivered { position, listed: listed.len() as u32, by })
            }
            Some(tag) if tag.is_withdrawn => {
                Err(text!("tag {position} has been withdrawn", position))
            }
            Some(_) => Err(text!(
                "tag {position} has already been picked from the delivery; if the lab no longer has it, withdraw it as lost",
                position
            )),
            None => Err(text!("tag {position} is not in the sample", position)),
        }
    }
}
