//! Beginning a round, and telling the operator what to do with its tags.

use super::{Ended, Sitting};
use crate::base::error::Result;
use crate::base::tag::TagId;
use crate::base::text::{Text, quantity, text};
use crate::bench::prompt::{Answer, Confirmation, Notice, Request};
use crate::bench::{Bench, check};
use crate::config::suite::Stage;
use crate::journal::{Event, RoundId, Value, Whereabouts};

/// A longer list of tags is the whole sample, and is only counted.
const MOST_TAGS_NAMED: usize = 12;

impl Sitting<'_> {
    /// The round is on record before the operator is sent off with its tags, so that no tag which
    /// is drawn meanwhile can be taken for one of them.
    pub(super) fn open_round(
        self,
        bench: &mut Bench,
        stage: &Stage,
        tags: &[u32],
        after: Option<&Text>,
    ) -> Result<Ended> {
        let mut events =
            vec![Event::RoundOpened { stage: stage.name.clone(), tags: tags.to_vec() }];
        if let Some(why) = after {
            let (item, missed) = (stage.heading(), text!("deviation: {missed}", missed = why));
            let question = text!(
                "{item}: {missed}. Like this it cannot pass. Do it again? (y/n)",
                item,
                missed
            );
            match bench.prompter.ask(Request::Confirm(Confirmation::DoItAgain), question) {
                Some(Answer::Value(Value::YesNo(true))) => {}
                other => return Ok(Ended::by(other.as_ref())),
            }
            events.push(Event::Noted(text!(
                "{item} was done again, after this {why}",
                item,
                why = missed
            )));
        }
        if !bench.prompter.is_attended() {
            return Ok(Ended::PutOff);
        }
        self.journal.log_together(events).map(|()| Ended::Advanced)
    }

    pub(super) fn explain(self, benches: &mut [Bench], stage: &Stage, round: &RoundId) {
        let tags = self.tags_of(round);
        let which = match tags.len() {
            count if count > MOST_TAGS_NAMED && round.number == 1 => {
                text!("all {count} tags", count)
            }
            _ => text!(
                "tags {tags}",
                tags = Text::list(tags.iter().map(|&position| self.named(position, round)))
            ),
        };
        benches[0].prompter.tell(&Notice::Instructions(instructions(stage, &which)));
        match self.left_on_readers(benches, stage, round)[..] {
            [] => {}
            [position] => benches[0].prompter.warn(text!(
                "Tag {position} is still on the reader; it goes with the others.",
                position
            )),
            _ => benches[0]
                .prompter
                .warn(text!("Tags are still on a reader; they go with the others.")),
        }
    }

    /// A tag that joins late has yet to be picked from the lot, so its UID is given too.
    fn named(self, position: u32, round: &RoundId) -> Text {
        let evidence = &self.journal.record().evidence;
        match evidence
            .id_at(position)
            .filter(|_| round.number > 1 && evidence.enrolment(position).is_none())
        {
            Some(id) => Text::verbatim(format!("{position} ({id})")),
            None => Text::verbatim(position),
        }
    }

    pub(super) fn tags_of(self, round: &RoundId) -> Vec<u32> {
        let evidence = &self.journal.record().evidence;
        let tags = evidence.round(round).into_iter().flat_map(|round| &round.tags).copied();
        tags.filter(|position| !evidence.withdrawn.contains_key(position)).collect()
    }

    /// The round's tags that may lie on a reader, while they should be away being exposed. A tray
    /// can hide all but one of its tags, so where there may be one, that is all of them.
    fn left_on_readers(self, benches: &mut [Bench], stage: &Stage, round: &RoundId) -> Vec<u32> {
        if !stage.is_sent_out() {
            return Vec::new();
        }
        let (mut seen, mut is_a_tray) = (Vec::new(), false);
        for bench in benches {
            // A reader that has failed may still have its last tags lying on it.
            let now = bench.down.is_none().then(|| check::survey(bench).ok()).flatten();
            let now = now.unwrap_or_else(|| bench.last_seen.clone());
            is_a_tray |= self.may_be_a_tray(bench, &now);
            seen.extend(now);
        }
        let (mut tags, evidence) = (self.tags_of(round), &self.journal.record().evidence);
        tags.retain(|&position| {
            is_a_tray || evidence.id_at(position).is_some_and(|id| seen.contains(&id))
        });
        tags
    }

    pub(super) fn may_be_a_tray(self, bench: &Bench, seen: &[TagId]) -> bool {
        let references = &self.journal.record().references;
        bench.facts.tray_size > 1 && seen.iter().any(|id| !references.contains(id))
    }

    /// An event for each of them that is not on record as such yet.
    pub(super) fn sightings(
        self,
        benches: &mut [Bench],
        stage: &Stage,
        round: &RoundId,
    ) -> Vec<Event> {
        let (mut tags, whereabouts) =
            (self.left_on_readers(benches, stage, round), Whereabouts::OnAReader);
        let record = self.journal.record();
        tags.retain(|&position| record.evidence.whereabouts(round, position) != Some(whereabouts));
        tags.into_iter()
            .map(|position| Event::Located { round: round.clone(), position, whereabouts })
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
