//! This module starts a round, and tells the operator what to do with its tags.

use super::{Sitting, StepEnd};
use crate::base::error::Result;
use crate::base::tag::TagId;
use crate::base::text::{Text, quantity, text};
use crate::base::wording::name_tags;
use crate::bench::prompt::{Answer, Confirmation, Notice, Request};
use crate::bench::{Bench, check};
use crate::config::suite::Stage;
use crate::journal::{Event, RoundId, TagLocation, Value};

/// A first round with more tags than this is the whole sample, so the instructions only give their
/// number.
const MAX_TAGS_NAMED: usize = 12;

impl Sitting<'_> {
    /// Starts a round. If the previous round did not count, `repeat_reason` says why, and the operator
    /// must agree to repeat it.
    ///
    /// The round is logged before the operator takes its tags away, so that a tag which is drawn in the
    /// meantime cannot be mistaken for one of them.
    pub(super) fn open_round(
        self,
        bench: &mut Bench,
        stage: &Stage,
        tags: &[u32],
        repeat_reason: Option<&Text>,
    ) -> Result<StepEnd> {
        let mut events =
            vec![Event::RoundOpened { stage: stage.name.clone(), tags: tags.to_vec() }];
        if let Some(reason) = repeat_reason {
            let (heading, deviation) =
                (stage.heading(), text!("deviation: {missed}", missed = reason));
            let question = text!(
                "{item}: {missed}. The stage cannot pass with this deviation. Do you want to repeat it? (y/n)",
                item = heading,
                missed = deviation
            );
            match bench.prompter.ask(Request::Confirm(Confirmation::RepeatRound), question) {
                Some(Answer::Value(Value::YesNo(true))) => {}
                other => return Ok(StepEnd::from_answer(other.as_ref())),
            }
            events.push(Event::Noted(text!(
                "{item} was repeated after this {why}",
                item = heading,
                why = deviation
            )));
        }
        if !bench.prompter.is_attended() {
            return Ok(StepEnd::Postponed);
        }
        self.journal.log_together(events).map(|()| StepEnd::Progressed)
    }

    /// Shows the instructions for a round, and warns if any of its tags are still on a reader.
    pub(super) fn show_instructions(self, benches: &mut [Bench], stage: &Stage, round: &RoundId) {
        let tags = self.tags_of(round);
        let which = match tags.len() {
            count if count > MAX_TAGS_NAMED && round.number == 1 => {
                text!("all {count} tags", count)
            }
            _ => name_tags(tags.iter().map(|&position| self.tag_label(position, round))),
        };
        benches[0].prompter.tell(&Notice::Instructions(instructions(stage, &which)));
        match self.tags_on_readers(benches, stage, round)[..] {
            [] => {}
            [position] => benches[0].prompter.warn(text!(
                "Tag {position} is still on the reader. Take it off: it must be exposed with the other tags.",
                position
            )),
            _ => benches[0]
                .prompter
                .warn(text!("Tags are still on a reader. Take them off: they must be exposed with the other tags.")),
        }
    }

    /// Returns a tag's number for the instructions. A tag that joins in a later round must still be
    /// picked from the lot, so its UID is added.
    fn tag_label(self, position: u32, round: &RoundId) -> Text {
        let evidence = &self.journal.record().evidence;
        match evidence
            .id_at(position)
            .filter(|_| round.number > 1 && evidence.enrolment(position).is_none())
        {
            Some(id) => Text::verbatim(format!("{position} ({id})")),
            None => Text::verbatim(position),
        }
    }

    /// Returns the tags of a round that are not withdrawn.
    pub(super) fn tags_of(self, round: &RoundId) -> Vec<u32> {
        let evidence = &self.journal.record().evidence;
        let tags = evidence.round(round).into_iter().flat_map(|round| &round.tags).copied();
        tags.filter(|&position| !evidence.is_gone(position)).collect()
    }

    /// Returns the round's tags that may be on a reader, while they should be away for their exposure.
    ///
    /// A reader may detect only one tag of a tray. So if there may be a tray, all the round's tags are
    /// returned.
    fn tags_on_readers(self, benches: &mut [Bench], stage: &Stage, round: &RoundId) -> Vec<u32> {
        if !stage.is_tested_after_exposure() {
            return Vec::new();
        }
        let (mut seen, mut is_a_tray) = (Vec::new(), false);
        for bench in benches {
            // A reader that has failed may still have its last tags on it.
            let on_reader = bench.fault.is_none().then(|| check::list_tags(bench).ok()).flatten();
            let on_reader = on_reader.unwrap_or_else(|| bench.last_seen.clone());
            is_a_tray |= self.may_be_a_tray(bench, &on_reader);
            seen.extend(on_reader);
        }
        let (mut tags, evidence) = (self.tags_of(round), &self.journal.record().evidence);
        tags.retain(|&position| {
            is_a_tray || evidence.id_at(position).is_some_and(|id| seen.contains(&id))
        });
        tags
    }

    /// Whether the tags that were seen may be on a tray, with others that were not seen.
    pub(super) fn may_be_a_tray(self, bench: &Bench, seen: &[TagId]) -> bool {
        let references = &self.journal.record().references;
        bench.settings.tray_size > 1 && seen.iter().any(|id| !references.contains(id))
    }

    /// Returns an event for each of the round's tags that may be on a reader, unless the record already
    /// says so.
    pub(super) fn on_reader_events(
        self,
        benches: &mut [Bench],
        stage: &Stage,
        round: &RoundId,
    ) -> Vec<Event> {
        let (mut tags, location) =
            (self.tags_on_readers(benches, stage, round), TagLocation::OnAReader);
        let record = self.journal.record();
        tags.retain(|&position| record.evidence.location(round, position) != Some(location));
        tags.into_iter()
            .map(|position| Event::Located { round: round.clone(), position, location })
            .collect()
    }
}

fn instructions(stage: &Stage, which: &Text) -> Text {
    let conditions = stage.conditions.iter().map(|condition| {
        text!("{name} {limit}", name = quantity(&condition.name), limit = condition.requirement())
    });
    let dwell = stage.dwell_h.map(|hours| text!("for {hours} h", hours = hours.0));
    let rest =
        stage.recovery_h.map(|hours| text!("then {hours} h at room temperature", hours = hours.0));
    text!(
        "{item} ({clause}), for {which}. {instruction} Conditions: {conditions}.",
        item = stage.heading(),
        clause = &stage.clause,
        which,
        instruction = stage.instruction(),
        conditions = Text::clauses(conditions.chain(dwell).chain(rest))
    )
}
