//! This module has the operator pick tags from the delivery: those of a pick list (ruling D19), and those of
//! an undecided class's new sample (ruling D24).

use super::withdrawal::{describe_replacement, positions_in_record};
use super::{Sitting, StepEnd};
use crate::base::error::Result;
use crate::base::text::{Text, text};
use crate::base::wording::name_tags;
use crate::bench::Bench;
use crate::bench::prompt::{Answer, Confirmation, Request};
use crate::journal::{Event, Value};
use crate::rules::agenda::Task;
use crate::rules::forecast::Forecast;
use crate::rules::inspection::{Inspection, NewSample};

/// A longer pick list gives only the positions, and not the UIDs.
const MAX_TAGS_WITH_IDS: usize = 12;

impl Sitting<'_> {
    /// Shows a pick list, and logs whether its tags are in the delivery.
    pub(super) fn confirm_picks(self, bench: &mut Bench, tags: &[u32]) -> Result<StepEnd> {
        let label = |&position: &u32| {
            let id = self
                .journal
                .record()
                .evidence
                .id_at(position)
                .filter(|_| tags.len() <= MAX_TAGS_WITH_IDS);
            Text::verbatim(
                id.map_or_else(|| position.to_string(), |id| format!("{position} ({id})")),
            )
        };
        let text = text!(
            "Pick {tags} from the delivery, then press Enter. If a tag is not in the delivery, first type `missing` and its number, as in `missing {example}`.",
            tags = name_tags(tags.iter().map(label)),
            example = tags[0]
        );
        match bench.prompter.ask(Request::Pick(tags.to_vec()), text) {
            Some(Answer::Done) => self.journal.log(Event::Picked(tags.to_vec()))?,
            Some(Answer::NotDelivered(position)) => {
                let question = text!(
                    "Is tag {position} really not in the delivery? This cannot be undone. (y/n)",
                    position
                );
                match bench.prompter.confirm(Confirmation::NotInTheDelivery(position), question) {
                    Some(true) => self.log_not_delivered(bench, position)?,
                    Some(false) => return self.confirm_picks(bench, tags),
                    None => return Ok(StepEnd::from_answer(None)),
                }
            }
            other => return Ok(StepEnd::from_answer(other.as_ref())),
        }
        Ok(StepEnd::Progressed)
    }

    fn log_not_delivered(self, bench: &mut Bench, position: u32) -> Result<()> {
        let before = positions_in_record(&self.journal.record());
        let by = self.by.map(str::to_owned);
        let event = Inspection::from_record(&self.journal.record())
            .and_then(|lot| lot.not_delivered(position, by).ok());
        self.journal.log_together(Vec::from_iter(event))?;
        let message = describe_replacement(position, &before, &self.journal.record());
        bench.prompter.remark(message);
        Ok(())
    }

    /// Says why a class needs a new sample and what that will cost, and draws it if the operator agrees.
    pub(super) fn offer_new_sample(
        self,
        bench: &mut Bench,
        task: &Task,
        sample: &NewSample,
    ) -> Result<StepEnd> {
        let question = text!(
            "{description} After a waiver, the report makes no statement of conformity. Do you want to draw the new sample now? (y/n)",
            description = Forecast::describe_new_sample(&self.journal.record(), task, sample)
        );
        match bench
            .prompter
            .ask(Request::Confirm(Confirmation::NewSample(sample.tags.clone())), question)
        {
            Some(Answer::Value(Value::YesNo(true))) => {
                let event =
                    Event::NewSampleDrawn { class: sample.class.clone(), after: sample.after };
                self.journal.log(event).map(|()| StepEnd::Progressed)
            }
            other => Ok(StepEnd::from_answer(other.as_ref())),
        }
    }
}
