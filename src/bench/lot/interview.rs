//! Asking the operator for entries, and letting them put the last ones right.

use std::sync::Arc;

use jiff::Timestamp;

use super::watch::Waited;
use super::{Ended, Sitting};
use crate::base::error::Result;
use crate::base::text::{Text, text};
use crate::bench::Bench;
use crate::bench::prompt::{Answer, Confirmation, Request};
use crate::config::suite::Stage;
use crate::input::due_time;
use crate::journal::{Entry, Event, RoundId, Value};
use crate::rules::entry::{OpenQuestion, Question};
use crate::rules::inspection::Round;
use crate::rules::inspection::{impossible, unlikely};

/// More tags than a tray holds are only counted.
const MOST_TAGS_NAMED: usize = 50;
const PUT_RIGHT: &str = "put right at the bench";

/// What one answer has filled in.
type Filled = Vec<(OpenQuestion, Value)>;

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
        mut open_questions: &[OpenQuestion],
    ) -> Result<Ended> {
        self.sitting = sitting;
        let round = open_questions.first().and_then(|asked| round_of(stage, asked));
        if let Some(round) = round.as_ref().filter(|round| !self.explained.contains(round)) {
            self.explained.push(round.clone());
            sitting.explain(benches, stage, round);
        }
        sitting.quotes(stage).into_iter().for_each(|quote| benches[0].prompter.remark(quote));
        while !open_questions.is_empty() {
            if sitting.is_called_away() {
                return Ok(Ended::LookAgain);
            }
            let together = asked_together(open_questions, benches[0].facts.tray_size);
            let filled = match self.ask(&mut benches[0], stage, together)? {
                Given::Nothing(ended) => return Ok(ended),
                Given::Values(filled) => filled,
            };
            let mut events: Vec<Event> = filled
                .iter()
                .map(|(asked, value)| {
                    self.entered(asked.filled(stage, value.stored(sitting.calendar.calendar())))
                })
                .collect();
            if let Some(round) = round.as_ref().filter(|_| open_questions[0].question.is_a_time()) {
                events.extend(sitting.sightings(benches, stage, round));
            }
            sitting.journal.log_together(events)?;
            if filled.len() > 1 {
                benches[0].prompter.remark(text!("Recorded: {values}.", values = summary(&filled)));
            }
            open_questions = &open_questions[filled.len()..];
            self.made.push((stage, filled));
            // There may be other work to do until then.
            if open_questions.first().and_then(|next| self.due(stage, next))
                > Some(sitting.calendar.calendar())
            {
                break;
            }
        }
        Ok(Ended::Advanced)
    }

    /// Asks again for the last answer that has not been gone back to. Both values stay on record.
    pub fn undo(&mut self, bench: &mut Bench) -> Result<()> {
        let asking_about = bench.prompter.stage.take();
        while let Some((stage, mut before)) = self.made.pop() {
            bench.prompter.stage = Some(Arc::new(stage.clone()));
            bench.prompter.remark(text!("This was entered as {value}.", value = summary(&before)));
            let open_questions: Vec<OpenQuestion> =
                before.iter().map(|(asked, _)| asked.clone()).collect();
            match self.ask(bench, stage, &open_questions)? {
                Given::Nothing(Ended::Undo) => continue,
                Given::Nothing(_) => {}
                Given::Values(filled) => {
                    let mut corrections = Vec::new();
                    for ((asked, old), (_, new)) in
                        before.iter_mut().zip(filled).filter(|(old, new)| **old != *new)
                    {
                        let correction = Entry {
                            reason: Some(PUT_RIGHT.to_owned()),
                            ..asked.filled(stage, new.stored(self.sitting.calendar.calendar()))
                        };
                        corrections.push(self.entered(correction));
                        *old = new;
                    }
                    self.sitting.journal.log_together(corrections)?;
                }
            }
            self.made.push((stage, before));
            bench.prompter.stage = asking_about;
            return Ok(());
        }
        bench.prompter.stage = asking_about;
        bench.prompter.warn(text!("This sitting has no earlier entry. To correct an older one, pause and use `tagproof enter`."));
        Ok(())
    }

    fn entered(&self, entry: Entry) -> Event {
        Event::Entered(Entry { by: self.sitting.by.map(str::to_owned), ..entry })
    }

    /// The answer is for the first blank, or for them all.
    fn ask(
        &self,
        bench: &mut Bench,
        stage: &Stage,
        open_questions: &[OpenQuestion],
    ) -> Result<Given> {
        let (asked, calendar) = (&open_questions[0], self.sitting.calendar);
        loop {
            let answer = match self.wait_for_an_answer(bench, stage, open_questions)? {
                Waited::News => return Ok(Given::Nothing(Ended::LookAgain)),
                Waited::Answer(answer) => answer,
            };
            let now = calendar.calendar();
            match answer {
                Some(Answer::Value(value)) => {
                    if let Some(value) = self.meant(bench, (stage, asked), value, now) {
                        return Ok(Given::Values(vec![(asked.clone(), value.given_at(now))]));
                    }
                }
                Some(Answer::AllExcept { usual, named }) => {
                    let value_of = |asked: &OpenQuestion| {
                        let own =
                            named.iter().find(|(position, _)| Some(*position) == asked.position);
                        (asked.clone(), own.map_or(&usual, |(_, value)| value).given_at(now))
                    };
                    return Ok(Given::Values(open_questions.iter().map(value_of).collect()));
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
        open_questions: &[OpenQuestion],
    ) -> Result<Waited> {
        let (asked, round) = (&open_questions[0], round_of(stage, &open_questions[0]));
        let tags = match &round {
            Some(round) => self.sitting.tags_of(round),
            None => open_questions.iter().filter_map(|asked| asked.position).collect(),
        };
        let (due, of_the_end) =
            (self.due(stage, asked), round.filter(|_| asked.question == Question::Ended));
        let watched = self
            .sitting
            .watch
            .zip(of_the_end)
            .filter(|(watch, round)| watch.is_timing(stage, round));
        let text = wording(stage, asked, due, &tags);
        let request =
            Request::Entry { asked: asked.clone(), due, tags, is_watched: watched.is_some() };
        match watched {
            Some((watch, round)) => {
                bench.prompter.alarm = None;
                watch.wait_out(bench, stage, &round, request)
            }
            None => Ok(Waited::Answer(bench.prompter.ask(request, text))),
        }
    }

    fn due(&self, stage: &Stage, asked: &OpenQuestion) -> Option<Timestamp> {
        let (record, number) = (self.sitting.journal.record(), asked.round?);
        Round::from_log(stage, number, &record, record.evidence.stage(&stage.name))
            .due(&asked.question)
    }

    /// A slip of the finger must not cost a day's conditioning, or fail a tag. `None` asks again.
    fn meant(
        &self,
        bench: &mut Bench,
        (stage, asked): (&Stage, &OpenQuestion),
        mut value: Value,
        now: Timestamp,
    ) -> Option<Value> {
        loop {
            value = value.typed_at(now);
            let [impossible, unlikely] = [impossible, unlikely]
                .map(|test| test(&self.sitting.journal.record(), stage, asked, &value, now));
            if let Some(why) = impossible {
                // It was read as a time, so its spelling is not the trouble.
                bench.prompter.warn(match asked.question.is_a_time() {
                    true => text!("Not recorded: {why}.", why),
                    false => text!(
                        "Not recorded: {why}. Expected: {hint}",
                        why,
                        hint = asked.question.hint(stage)
                    ),
                });
                return None;
            }
            let Some(why) = unlikely else { return Some(value) };
            let question = text!(
                "Please check: {why}. Record it all the same? (y/n, or give the right value)",
                why
            );
            match bench.prompter.ask(Request::Confirm(Confirmation::UnlikelyValue), question)? {
                Answer::Value(Value::YesNo(true)) => return Some(value),
                Answer::Value(other) if asked.question.takes(&other, stage) => value = other,
                _ => return None,
            }
        }
    }
}

fn round_of(stage: &Stage, asked: &OpenQuestion) -> Option<RoundId> {
    asked.round.map(|number| RoundId { stage: stage.name.clone(), number })
}

/// One blank, or as many as one look can answer: a tray's, or with no trays the whole sample's.
fn asked_together(open_questions: &[OpenQuestion], tray_size: usize) -> &[OpenQuestion] {
    let most = if tray_size > 1 { tray_size } else { usize::MAX };
    &open_questions
        [..open_questions.iter().take(most).take_while(|asked| asked.is_by_eye()).count().max(1)]
}

fn wording(stage: &Stage, asked: &OpenQuestion, due: Option<Timestamp>, tags: &[u32]) -> Text {
    let (item, question) =
        (stage.heading(), asked.question.wording(stage, &due.map_or_else(String::new, due_time)));
    let which = || match tags.len() {
        count if count > MOST_TAGS_NAMED => text!("all {count} tags", count),
        _ => text!("tags {tags}", tags = Text::list(tags)),
    };
    match (asked.position, &asked.question, tags) {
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
    let mut groups: Vec<(&Value, Vec<u32>)> = Vec::new();
    for (asked, value) in filled {
        match groups.iter_mut().find(|(known, _)| *known == value) {
            Some((_, tags)) => tags.extend(asked.position),
            None => groups.push((value, Vec::from_iter(asked.position))),
        }
    }
    groups.sort_by_key(|(_, tags)| std::cmp::Reverse(tags.len()));
    Text::clauses(groups.iter().enumerate().map(|(rank, (value, tags))| match rank {
        _ if filled.len() == 1 => value.describe(),
        0 => text!("{value} for {count} tags", value = value.describe(), count = tags.len()),
        _ => text!("{value} for tags {tags}", value = value.describe(), tags = Text::list(tags)),
    }))
}
