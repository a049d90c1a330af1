//! What the operator is told and asked: the rounds of each stage, and every entry.

use std::sync::Arc;

use jiff::Timestamp;

use super::{Ended, Sitting};
use crate::base::error::Result;
use crate::base::text::{Text, quantity, text};
use crate::config::suite::{Stage, StageKind};
use crate::engine::bench::Bench;
use crate::engine::check;
use crate::engine::entry::{Blank, Value, shown};
use crate::engine::inspection::{Round, impossible, unlikely};
use crate::engine::prompt::{Answer, Matter, Want};
use crate::journal::{Entry, Event, RoundId, Whereabouts};

/// A longer list of tags is the whole tray, and is only counted.
const MOST_TAGS_NAMED: usize = 12;
const PUT_RIGHT: &str = "put right at the bench";

pub(super) struct Interview<'a> {
    sitting: Sitting<'a>,
    /// This sitting's entries with their values, oldest first, for `undo` to go back through.
    made: Vec<(&'a Stage, Blank, String)>,
    /// The round whose instructions were given last.
    explained: Option<RoundId>,
}

/// What came of asking for one entry.
enum Given {
    Value { stored: String, for_the_rest: bool },
    Nothing(Ended),
}

impl<'a> Interview<'a> {
    pub fn new(sitting: Sitting<'a>) -> Self {
        Self { sitting, made: Vec::new(), explained: None }
    }

    /// The round is on record before the operator is sent off with its tags, so that no tag which
    /// is drawn meanwhile can be taken for one of them.
    pub fn open_round(
        &mut self,
        benches: &mut [Bench],
        stage: &Stage,
        tags: &[u32],
        after: Option<&Text>,
    ) -> Result<Ended> {
        let desk = &mut benches[0].desk;
        let mut events =
            vec![Event::RoundOpened { stage: stage.name.clone(), tags: tags.to_vec() }];
        if let Some(why) = after {
            let (item, missed) = (stage.heading(), text!("deviation: {missed}", missed = why));
            let question = text!(
                "{item}: {missed}. Like this it cannot pass. Do it again? (y/n)",
                item,
                missed
            );
            match desk.ask(Want::Confirm(Matter::DoItAgain), question) {
                Some(Answer::Value(Value::YesNo(true))) => {}
                Some(Answer::Undo) => return Ok(Ended::Undo),
                _ => return Ok(Ended::PutOff),
            }
            events.push(Event::Noted(text!(
                "{item} was done again, after this {why}",
                item,
                why = missed
            )));
        }
        if !desk.is_attended() {
            return Ok(Ended::PutOff);
        }
        self.sitting.journal.log_together(events).map(|()| Ended::Advanced)
    }

    pub fn fill_in(
        &mut self,
        benches: &mut [Bench],
        stage: &'a Stage,
        blanks: &[Blank],
    ) -> Result<Ended> {
        let round = blanks
            .first()
            .and_then(|blank| blank.round)
            .map(|number| RoundId { stage: stage.name.clone(), number });
        if let Some(round) = round.as_ref().filter(|&round| self.explained.as_ref() != Some(round))
        {
            self.explain(benches, stage, round);
        }
        let mut for_the_rest: Option<String> = None;
        for blank in blanks {
            let stored = match for_the_rest.clone() {
                Some(stored) => stored,
                None => match self.ask(&mut benches[0], stage, blank)? {
                    Given::Nothing(ended) => return Ok(ended),
                    Given::Value { stored, for_the_rest: all } => {
                        for_the_rest = all.then(|| stored.clone());
                        stored
                    }
                },
            };
            let mut events = vec![self.entered(blank.filled(stage, stored.clone()))];
            if let Some(round) = round.as_ref().filter(|_| blank.question.is_a_time()) {
                let found = self.left_on_readers(benches, stage, round).into_iter();
                let whereabouts = Whereabouts::OnAReader;
                events.extend(found.map(|position| Event::Located {
                    round: round.clone(),
                    position,
                    whereabouts,
                }));
            }
            self.sitting.journal.log_together(events)?;
            self.made.push((stage, blank.clone(), stored));
        }
        Ok(Ended::Advanced)
    }

    /// Asks again for the last entry that has not been gone back to. Both values stay on record.
    pub fn undo(&mut self, bench: &mut Bench) -> Result<()> {
        let asking_about = bench.desk.stage.take();
        while let Some((stage, blank, before)) = self.made.pop() {
            bench.desk.stage = Some(Arc::new(stage.clone()));
            bench.desk.remark(text!("This was entered as {value}.", value = shown(&before)));
            match self.ask(bench, stage, &blank)? {
                Given::Nothing(Ended::Undo) => continue,
                Given::Value { stored, .. } if stored != before => {
                    let correction = Entry {
                        reason: Some(PUT_RIGHT.to_owned()),
                        ..blank.filled(stage, stored.clone())
                    };
                    self.sitting.journal.log(self.entered(correction))?;
                    self.made.push((stage, blank, stored));
                }
                _ => self.made.push((stage, blank, before)),
            }
            bench.desk.stage = asking_about;
            return Ok(());
        }
        bench.desk.stage = asking_about;
        bench.desk.warn(text!("This sitting has no earlier entry. To correct an older one, pause and use `tagproof enter`."));
        Ok(())
    }

    fn entered(&self, entry: Entry) -> Event {
        Event::Entered(Entry { by: self.sitting.by.map(str::to_owned), ..entry })
    }

    fn explain(&mut self, benches: &mut [Bench], stage: &Stage, round: &RoundId) {
        self.explained = Some(round.clone());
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
        benches[0].desk.remark(instructions(stage, &which));
        for position in self.left_on_readers(benches, stage, round) {
            benches[0].desk.warn(text!(
                "Tag {position} is still on the reader; it goes with the others.",
                position
            ));
        }
    }

    /// A tag that joins late has yet to be picked from the lot, so its UID is given too.
    fn named(&self, position: u32, round: &RoundId) -> Text {
        let evidence = &self.sitting.journal.record().evidence;
        match evidence
            .id_at(position)
            .filter(|_| round.number > 1 && evidence.enrolment(position).is_none())
        {
            Some(id) => Text::verbatim(format!("{position} ({id})")),
            None => Text::verbatim(position),
        }
    }

    fn tags_of(&self, round: &RoundId) -> Vec<u32> {
        let evidence = &self.sitting.journal.record().evidence;
        let tags = evidence.round(round).into_iter().flat_map(|round| &round.tags).copied();
        tags.filter(|position| !evidence.withdrawn.contains_key(position)).collect()
    }

    /// The round's tags that a reader sees, while they should be away being exposed.
    fn left_on_readers(&self, benches: &mut [Bench], stage: &Stage, round: &RoundId) -> Vec<u32> {
        if stage.kind != StageKind::Exposure || stage.in_chamber {
            return Vec::new();
        }
        // A reader that has failed may still have its last tag lying on it.
        let look = |bench: &mut Bench| {
            let now = bench.down.is_none().then(|| check::sight(bench).ok()).flatten();
            now.or(bench.last_seen)
        };
        let seen: Vec<_> = benches.iter_mut().filter_map(look).collect();
        let (tags, evidence) = (self.tags_of(round), &self.sitting.journal.record().evidence);
        seen.into_iter()
            .filter_map(|id| evidence.position_of(id))
            .filter(|position| tags.contains(position))
            .collect()
    }

    fn ask(&self, bench: &mut Bench, stage: &Stage, blank: &Blank) -> Result<Given> {
        let (want, text) = self.prompt(stage, blank);
        loop {
            let (value, for_the_rest) = match bench.desk.ask(want.clone(), text.clone()) {
                Some(Answer::Value(value)) => (value, false),
                Some(Answer::ForTheRest(value)) => (value, true),
                Some(Answer::Undo) => return Ok(Given::Nothing(Ended::Undo)),
                Some(Answer::Lost { position, reason }) => {
                    match self.sitting.withdraw(bench, position, reason)? {
                        true => return Ok(Given::Nothing(Ended::Advanced)),
                        false => continue,
                    }
                }
                _ => return Ok(Given::Nothing(Ended::PutOff)),
            };
            let now = self.sitting.calendar.calendar();
            if self.is_meant(bench, (stage, blank, &value), now) {
                return Ok(Given::Value { stored: value.stored(now), for_the_rest });
            }
        }
    }

    fn prompt(&self, stage: &Stage, blank: &Blank) -> (Want, Text) {
        let due = blank.round.and_then(|number| {
            let record = self.sitting.journal.record();
            Round::of(stage, number, &record, record.evidence.stage(&stage.name))
                .due(&blank.question)
        });
        let tags =
            blank.round.map(|number| self.tags_of(&RoundId { stage: stage.name.clone(), number }));
        let (item, question) = (stage.heading(), blank.question.wording(stage, due));
        let text = match blank.position {
            Some(position) => text!("{item}, tag {position}: {question}", item, position, question),
            None => text!("{item}: {question}", item, question),
        };
        (Want::Entry { blank: blank.clone(), due, tags: tags.unwrap_or_default() }, text)
    }

    /// A slip of the finger must not cost a day's conditioning, or fail a tag.
    fn is_meant(
        &self,
        bench: &mut Bench,
        (stage, blank, value): (&Stage, &Blank, &Value),
        now: Timestamp,
    ) -> bool {
        let [impossible, unlikely] = [impossible, unlikely]
            .map(|test| test(&self.sitting.journal.record(), stage, blank, value, now));
        if let Some(why) = impossible {
            bench.desk.warn(text!(
                "Not recorded: {why}. Expected: {hint}",
                why,
                hint = blank.question.hint(stage)
            ));
            return false;
        }
        unlikely.is_none_or(|why| {
            let question = text!("Please check: {why}. Record it all the same? (y/n)", why);
            bench.desk.confirm(Matter::UnlikelyValue, question) == Some(true)
        })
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
