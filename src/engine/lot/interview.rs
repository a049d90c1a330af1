//! Asking the operator for entries, and letting them put the last ones right.

use std::sync::Arc;

use jiff::Timestamp;

use super::watch::Waited;
use super::{Ended, Sitting};
use crate::base::error::Result;
use crate::base::text::{Text, text};
use crate::config::suite::Stage;
use crate::engine::bench::Bench;
use crate::engine::entry::{Blank, Question, Value, shown};
use crate::engine::inspection::{Round, impossible, unlikely};
use crate::engine::prompt::{Answer, Matter, Want};
use crate::journal::{Entry, Event, RoundId};

/// More tags than a tray holds are only counted.
const MOST_TAGS_NAMED: usize = 50;
const PUT_RIGHT: &str = "put right at the bench";

/// What one answer has filled in, with the values as they are stored.
type Filled = Vec<(Blank, String)>;

pub(super) struct Interview<'a> {
    sitting: Sitting<'a>,
    /// This sitting's answers, oldest first, for `undo` to go back through.
    made: Vec<(&'a Stage, Filled)>,
    /// The rounds whose instructions have been given.
    explained: Vec<RoundId>,
}

enum Given {
    Values(Filled),
    Nothing(Ended),
}

impl<'a> Interview<'a> {
    pub fn new(sitting: Sitting<'a>) -> Self {
        Self { sitting, made: Vec::new(), explained: Vec::new() }
    }

    pub fn fill_in(
        &mut self,
        sitting: Sitting<'a>,
        benches: &mut [Bench],
        stage: &'a Stage,
        mut blanks: &[Blank],
    ) -> Result<Ended> {
        self.sitting = sitting;
        let round = blanks.first().and_then(|blank| round_of(stage, blank));
        if let Some(round) = round.as_ref().filter(|round| !self.explained.contains(round)) {
            self.explained.push(round.clone());
            sitting.explain(benches, stage, round);
        }
        sitting.quotes(stage).into_iter().for_each(|quote| benches[0].desk.remark(quote));
        while !blanks.is_empty() {
            if sitting.is_called_away() {
                return Ok(Ended::LookAgain);
            }
            let together = asked_together(blanks, benches[0].facts.tray_size);
            let filled = match self.ask(&mut benches[0], stage, together)? {
                Given::Nothing(ended) => return Ok(ended),
                Given::Values(filled) => filled,
            };
            let mut events: Vec<Event> = filled
                .iter()
                .map(|(blank, value)| self.entered(blank.filled(stage, value.clone())))
                .collect();
            if let Some(round) = round.as_ref().filter(|_| blanks[0].question.is_a_time()) {
                events.extend(sitting.sightings(benches, stage, round));
            }
            sitting.journal.log_together(events)?;
            if filled.len() > 1 {
                benches[0].desk.remark(text!("Recorded: {values}.", values = summary(&filled)));
            }
            blanks = &blanks[filled.len()..];
            self.made.push((stage, filled));
            // There may be other work to do until then.
            if blanks.first().and_then(|next| self.due(stage, next))
                > Some(sitting.calendar.calendar())
            {
                break;
            }
        }
        Ok(Ended::Advanced)
    }

    /// Asks again for the last answer that has not been gone back to. Both values stay on record.
    pub fn undo(&mut self, bench: &mut Bench) -> Result<()> {
        let asking_about = bench.desk.stage.take();
        while let Some((stage, mut before)) = self.made.pop() {
            bench.desk.stage = Some(Arc::new(stage.clone()));
            bench.desk.remark(text!("This was entered as {value}.", value = summary(&before)));
            let blanks: Vec<Blank> = before.iter().map(|(blank, _)| blank.clone()).collect();
            match self.ask(bench, stage, &blanks)? {
                Given::Nothing(Ended::Undo) => continue,
                Given::Nothing(_) => {}
                Given::Values(filled) => {
                    let mut corrections = Vec::new();
                    for ((blank, old), (_, new)) in
                        before.iter_mut().zip(filled).filter(|(old, new)| **old != *new)
                    {
                        let correction = Entry {
                            reason: Some(PUT_RIGHT.to_owned()),
                            ..blank.filled(stage, new.clone())
                        };
                        corrections.push(self.entered(correction));
                        *old = new;
                    }
                    self.sitting.journal.log_together(corrections)?;
                }
            }
            self.made.push((stage, before));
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

    /// The answer is for the first blank, or for them all.
    fn ask(&self, bench: &mut Bench, stage: &Stage, blanks: &[Blank]) -> Result<Given> {
        let (blank, calendar) = (&blanks[0], self.sitting.calendar);
        loop {
            let answer = match self.wait_for_an_answer(bench, stage, blanks)? {
                Waited::News => return Ok(Given::Nothing(Ended::LookAgain)),
                Waited::Answer(answer) => answer,
            };
            let now = calendar.calendar();
            match answer {
                Some(Answer::Value(value)) => {
                    if let Some(value) = self.meant(bench, (stage, blank), value, now) {
                        return Ok(Given::Values(vec![(blank.clone(), value.stored(now))]));
                    }
                }
                Some(Answer::AllExcept { usual, named }) => {
                    let value_of = |blank: &Blank| {
                        let own =
                            named.iter().find(|(position, _)| Some(*position) == blank.position);
                        (blank.clone(), own.map_or(&usual, |(_, value)| value).stored(now))
                    };
                    return Ok(Given::Values(blanks.iter().map(value_of).collect()));
                }
                Some(Answer::Lost { position, reason }) => {
                    if self.sitting.withdraw(bench, position, reason)? {
                        return Ok(Given::Nothing(Ended::Advanced));
                    }
                }
                other => return Ok(Given::Nothing(Ended::by(other.as_ref()))),
            }
        }
    }

    fn wait_for_an_answer(
        &self,
        bench: &mut Bench,
        stage: &Stage,
        blanks: &[Blank],
    ) -> Result<Waited> {
        let (blank, round) = (&blanks[0], round_of(stage, &blanks[0]));
        let tags = match &round {
            Some(round) => self.sitting.tags_of(round),
            None => blanks.iter().filter_map(|blank| blank.position).collect(),
        };
        let (due, of_the_end) =
            (self.due(stage, blank), round.filter(|_| blank.question == Question::Ended));
        let watched = self
            .sitting
            .watch
            .zip(of_the_end)
            .filter(|(watch, round)| watch.is_timing(stage, round));
        let text = wording(stage, blank, due, &tags);
        let want = Want::Entry { blank: blank.clone(), due, tags, is_watched: watched.is_some() };
        match watched {
            Some((watch, round)) => {
                bench.desk.alarm = None;
                watch.wait_out(bench, stage, &round, want)
            }
            None => Ok(Waited::Answer(bench.desk.ask(want, text))),
        }
    }

    fn due(&self, stage: &Stage, blank: &Blank) -> Option<Timestamp> {
        let (record, number) = (self.sitting.journal.record(), blank.round?);
        Round::of(stage, number, &record, record.evidence.stage(&stage.name)).due(&blank.question)
    }

    /// A slip of the finger must not cost a day's conditioning, or fail a tag. `None` asks again.
    fn meant(
        &self,
        bench: &mut Bench,
        (stage, blank): (&Stage, &Blank),
        mut value: Value,
        now: Timestamp,
    ) -> Option<Value> {
        loop {
            value = value.typed_at(now);
            let [impossible, unlikely] = [impossible, unlikely]
                .map(|test| test(&self.sitting.journal.record(), stage, blank, &value, now));
            if let Some(why) = impossible {
                // It was read as a time, so its spelling is not the trouble.
                bench.desk.warn(match blank.question.is_a_time() {
                    true => text!("Not recorded: {why}.", why),
                    false => text!(
                        "Not recorded: {why}. Expected: {hint}",
                        why,
                        hint = blank.question.hint(stage)
                    ),
                });
                return None;
            }
            let Some(why) = unlikely else { return Some(value) };
            let question = text!(
                "Please check: {why}. Record it all the same? (y/n, or give the right value)",
                why
            );
            match bench.desk.ask(Want::Confirm(Matter::UnlikelyValue), question)? {
                Answer::Value(Value::YesNo(true)) => return Some(value),
                Answer::Value(other) if blank.question.takes(&other, stage) => value = other,
                _ => return None,
            }
        }
    }
}

fn round_of(stage: &Stage, blank: &Blank) -> Option<RoundId> {
    blank.round.map(|number| RoundId { stage: stage.name.clone(), number })
}

/// One blank, or as many as one look can answer: a tray's, or with no trays the whole sample's.
fn asked_together(blanks: &[Blank], tray_size: usize) -> &[Blank] {
    let most = if tray_size > 1 { tray_size } else { usize::MAX };
    &blanks[..blanks.iter().take(most).take_while(|blank| blank.is_by_eye()).count().max(1)]
}

fn wording(stage: &Stage, blank: &Blank, due: Option<Timestamp>, tags: &[u32]) -> Text {
    let (item, question) = (stage.heading(), blank.question.wording(stage, due));
    let which = || match tags.len() {
        count if count > MOST_TAGS_NAMED => text!("all {count} tags", count),
        _ => text!("tags {tags}", tags = Text::list(tags)),
    };
    match (blank.position, &blank.question, tags) {
        (Some(position), Question::Colour, [_, other, ..]) => text!(
            "{item}, {which}: {question} Look them over, and type `R03 all`, or name those that differ, as in `R03 except {other} Y07`. A colour alone is tag {position}'s.",
            item,
            which = which(),
            question,
            other,
            position
        ),
        (Some(position), _, [_, _, ..]) => text!(
            "{item}, {which}: {question} Look them over, and type `y all`, or the numbers of those for which the answer is no. A y or n alone is tag {position}'s.",
            item,
            which = which(),
            question = stage.instruction(),
            position
        ),
        (Some(position), ..) => {
            text!("{item}, tag {position}: {question}", item, position, question)
        }
        (None, ..) => text!("{item}: {question}", item, question),
    }
}

/// The commonest value, and the tags that have another.
fn summary(filled: &Filled) -> Text {
    let mut groups: Vec<(&str, Vec<u32>)> = Vec::new();
    for (blank, value) in filled {
        match groups.iter_mut().find(|(known, _)| known == value) {
            Some((_, tags)) => tags.extend(blank.position),
            None => groups.push((value, Vec::from_iter(blank.position))),
        }
    }
    groups.sort_by_key(|(_, tags)| std::cmp::Reverse(tags.len()));
    Text::clauses(groups.iter().enumerate().map(|(rank, (value, tags))| match rank {
        _ if filled.len() == 1 => shown(value),
        0 => text!("{value} for {count} tags", value = shown(value), count = tags.len()),
        _ => text!("{value} for tags {tags}", value = shown(value), tags = Text::list(tags)),
    }))
}
