//! This module asks the operator for entries, and lets the operator correct the latest ones.

use std::sync::Arc;

use jiff::{SignedDuration, Timestamp};

use super::probe_monitor::WaitResult;
use super::{Sitting, StepEnd};
use crate::base::error::Result;
use crate::base::text::{Text, text};
use crate::base::wording::{count_tags, name_tags};
use crate::bench::Bench;
use crate::bench::prompt::{Answer, Confirmation, Request};
use crate::config::suite::Stage;
use crate::input::due_time;
use crate::journal::{Entry, Event, RoundId, Value};
use crate::rules::entry::{OpenQuestion, Question};
use crate::rules::inspection::Round;
use crate::rules::inspection::{reason_to_confirm, reason_to_refuse};
use crate::rules::judge::overturned_by;

/// A prompt about more tags than this, which is more than a tray holds, only gives their number.
const MAX_TAGS_NAMED: usize = 50;
/// The reason that is stored with a correction made by `undo`, unless it overturns a failure. Stored runs contain these words, and the
/// catalogue translates them, so they must not change.
const UNDO_REASON: &str = "put right at the bench";

/// A larger jump of the PC's clock must be confirmed. A time server makes smaller ones.
const MAX_CLOCK_JUMP: SignedDuration = SignedDuration::from_mins(1);

/// The questions that one answer covers, each with its value.
type AnsweredQuestions = Vec<(OpenQuestion, Value)>;

/// Asks for the entries of one sitting, and remembers the answers so that they can be corrected.
pub(super) struct EntryDialog<'a> {
    sitting: Sitting<'a>,
    /// The answers of this sitting, oldest first. `undo` goes back through them.
    history: Vec<(&'a Stage, AnsweredQuestions)>,
    /// The rounds whose instructions have been shown.
    explained: Vec<RoundId>,
    /// The jump of the PC's clock at the last time that was entered or confirmed.
    known_clock_jump: SignedDuration,
}

/// The result of asking a question.
enum AskResult {
    Values(AnsweredQuestions),
    /// No value was given, and the step ends in this way.
    NoValue(StepEnd),
}

impl<'a> EntryDialog<'a> {
    pub fn new(sitting: Sitting<'a>) -> Self {
        Self {
            sitting,
            history: Vec::new(),
            explained: Vec::new(),
            known_clock_jump: SignedDuration::ZERO,
        }
    }

    /// Asks a stage's open questions in order, and logs each answer.
    pub fn ask_questions(
        &mut self,
        sitting: Sitting<'a>,
        benches: &mut [Bench],
        stage: &'a Stage,
        mut open_questions: &[OpenQuestion],
    ) -> Result<StepEnd> {
        self.sitting = sitting;
        let round = open_questions.first().and_then(|asked| round_of(stage, asked));
        if let Some(round) = round.as_ref().filter(|round| !self.explained.contains(round)) {
            self.explained.push(round.clone());
            sitting.show_instructions(benches, stage, round);
        }
        sitting
            .quoted_fields(stage)
            .into_iter()
            .for_each(|quote| benches[0].prompter.remark(quote));
        while !open_questions.is_empty() {
            if sitting.must_return_to_round() {
                return Ok(StepEnd::Refresh);
            }
            let together = asked_together(open_questions, benches[0].settings.tray_size);
            let filled = match self.ask(&mut benches[0], stage, together)? {
                AskResult::NoValue(step_end) => return Ok(step_end),
                AskResult::Values(filled) => filled,
            };
            let mut events: Vec<Event> = filled
                .iter()
                .map(|(asked, value)| {
                    self.entry_event(
                        asked.to_entry(stage, value.stored(sitting.calendar.calendar())),
                    )
                })
                .collect();
            if let Some(round) = round.as_ref().filter(|_| open_questions[0].question.is_a_time()) {
                events.extend(sitting.on_reader_events(benches, stage, round));
            }
            sitting.journal.log_together(events)?;
            if open_questions[0].question.is_a_time() {
                self.known_clock_jump = sitting.calendar.jump();
            }
            if filled.len() > 1 {
                benches[0].prompter.remark(text!("Recorded: {values}.", values = summary(&filled)));
            }
            open_questions = &open_questions[filled.len()..];
            self.history.push((stage, filled));
            // Stop if the next question is not due yet. There may be other work to do until then.
            if open_questions.first().and_then(|next| self.due(stage, next))
                > Some(sitting.calendar.calendar())
            {
                break;
            }
        }
        Ok(StepEnd::Progressed)
    }

    /// Asks the last answered question again. Another `undo` goes back one more answer. The record keeps
    /// both the old value and the new one.
    pub fn undo(&mut self, bench: &mut Bench) -> Result<()> {
        let current_stage = bench.prompter.stage.take();
        while let Some((stage, mut before)) = self.history.pop() {
            bench.prompter.stage = Some(Arc::new(stage.clone()));
            bench.prompter.remark(text!("This was entered as {value}.", value = summary(&before)));
            let open_questions: Vec<OpenQuestion> =
                before.iter().map(|(asked, _)| asked.clone()).collect();
            match self.ask(bench, stage, &open_questions)? {
                AskResult::NoValue(StepEnd::Undo) => continue,
                AskResult::NoValue(_) => {}
                AskResult::Values(filled) => {
                    if self.correct(bench, stage, &before, &filled)? {
                        before.splice(..filled.len(), filled);
                    }
                }
            }
            self.history.push((stage, before));
            bench.prompter.stage = current_stage;
            return Ok(());
        }
        bench.prompter.stage = current_stage;
        bench.prompter.warn(text!("There is no entry to undo since the program was started. To correct an older entry, pause and use `tagproof enter`."));
        Ok(())
    }

    /// Logs the values that differ from those before. If that overturns a failure, the operator must type a
    /// reason (ruling D20). Returns false if they give none, and nothing is changed.
    fn correct(
        &self,
        bench: &mut Bench,
        stage: &Stage,
        before: &AnsweredQuestions,
        after: &AnsweredQuestions,
    ) -> Result<bool> {
        let (journal, now) = (self.sitting.journal, self.sitting.calendar.calendar());
        let corrections = |reason: &str| -> Vec<Event> {
            let changed = before.iter().zip(after).filter(|(old, new)| old != new);
            let entry = |(asked, value): &(OpenQuestion, Value)| Entry {
                reason: Some(reason.to_owned()),
                ..asked.to_entry(stage, value.stored(now))
            };
            changed.map(|(_, new)| self.entry_event(entry(new))).collect()
        };
        let mut corrected = journal.record().clone();
        corrections(UNDO_REASON).into_iter().for_each(|event| corrected.apply(now, event));
        let failures = overturned_by(&journal.record(), &corrected);
        let Some(first) = failures.first() else {
            return journal.log_together(corrections(UNDO_REASON)).map(|()| true);
        };
        let question = text!(
            "This correction overturns a failure, and the report will say so. {first}. Type the reason for the correction.",
            first
        );
        let Some(Answer::Reason(reason)) = bench.prompter.ask(Request::Reason, question) else {
            return Ok(false);
        };
        journal
            .log_together([corrections(&reason), vec![Event::Overturned { failures }]].concat())
            .map(|()| true)
    }

    /// Returns the reason to doubt the PC's clock, if it has jumped forward since the dwell or the rest began.
    /// The jump would count as time in the chamber.
    fn reason_to_doubt_clock(
        &self,
        asked: &OpenQuestion,
        value: &Value,
        now: Timestamp,
    ) -> Option<Text> {
        let new_jump = self.sitting.calendar.jump() - self.known_clock_jump;
        let ends_a_wait = matches!(asked.question, Question::Ended | Question::Recovered);
        (ends_a_wait && *value == Value::Now && new_jump > MAX_CLOCK_JUMP).then(|| {
            text!(
                "the PC's clock has jumped {minutes} min forward, or the PC has slept; it now says {time}",
                minutes = new_jump.as_mins(),
                time = self.sitting.journal.record().clock_time(now)
            )
        })
    }

    /// Returns the event for an entry, with the operator's name added.
    fn entry_event(&self, entry: Entry) -> Event {
        Event::Entered(Entry { by: self.sitting.by.map(str::to_owned), ..entry })
    }

    /// Asks for one answer. It covers either the first of the questions, or all of them.
    fn ask(
        &self,
        bench: &mut Bench,
        stage: &Stage,
        open_questions: &[OpenQuestion],
    ) -> Result<AskResult> {
        let (asked, calendar) = (&open_questions[0], self.sitting.calendar);
        loop {
            let answer = match self.wait_for_an_answer(bench, stage, open_questions)? {
                WaitResult::DwellChanged => return Ok(AskResult::NoValue(StepEnd::Refresh)),
                WaitResult::Answer(answer) => answer,
            };
            let now = calendar.calendar();
            match answer {
                Some(Answer::Value(value)) => {
                    if let Some(value) = self.check_value(bench, (stage, asked), value, now) {
                        return Ok(AskResult::Values(vec![(asked.clone(), value.given_at(now))]));
                    }
                }
                Some(Answer::AllExcept { usual, named }) => {
                    let value_of = |asked: &OpenQuestion| {
                        let own =
                            named.iter().find(|(position, _)| Some(*position) == asked.position);
                        (asked.clone(), own.map_or(&usual, |(_, value)| value).given_at(now))
                    };
                    return Ok(AskResult::Values(open_questions.iter().map(value_of).collect()));
                }
                Some(Answer::Lost { position, reason }) => {
                    if self.sitting.withdraw(bench, position, reason)? {
                        return Ok(AskResult::NoValue(StepEnd::Progressed));
                    }
                }
                other => return Ok(AskResult::NoValue(StepEnd::from_answer(other.as_ref()))),
            }
        }
    }

    fn wait_for_an_answer(
        &self,
        bench: &mut Bench,
        stage: &Stage,
        open_questions: &[OpenQuestion],
    ) -> Result<WaitResult> {
        let (asked, round) = (&open_questions[0], round_of(stage, &open_questions[0]));
        let tags = match &round {
            Some(round) => self.sitting.tags_of(round),
            None => open_questions.iter().filter_map(|asked| asked.position).collect(),
        };
        let (due, ending_round) =
            (self.due(stage, asked), round.filter(|_| asked.question == Question::Ended));
        let monitored = self
            .sitting
            .probe_monitor
            .zip(ending_round)
            .filter(|(monitor, round)| monitor.is_timing(stage, round));
        let text = prompt_text(stage, asked, due, &tags);
        let request = Request::Entry {
            asked: asked.clone(),
            due,
            tags,
            is_timed_by_probe: monitored.is_some(),
        };
        match monitored {
            Some((monitor, round)) => {
                bench.prompter.alarm = None;
                monitor.wait_for_dwell(bench, stage, &round, request)
            }
            None => Ok(WaitResult::Answer(bench.prompter.ask(request, text))),
        }
    }

    /// Returns the earliest acceptable time for a question about the end of a dwell or a rest.
    fn due(&self, stage: &Stage, asked: &OpenQuestion) -> Option<Timestamp> {
        let (record, number) = (self.sitting.journal.record(), asked.round?);
        Round::from_log(stage, number, &record, record.evidence.stage(&stage.name))
            .due(&asked.question)
    }

    /// Refuses an impossible value, and asks the operator to confirm an unlikely one. Returns `None` if
    /// the question must be asked again.
    ///
    /// A typing mistake must not waste a day of conditioning, or fail a tag.
    fn check_value(
        &self,
        bench: &mut Bench,
        (stage, asked): (&Stage, &OpenQuestion),
        mut value: Value,
        now: Timestamp,
    ) -> Option<Value> {
        loop {
            value = value.typed_at(now);
            let [reason_to_refuse, reason_to_confirm] = [reason_to_refuse, reason_to_confirm]
                .map(|test| test(&self.sitting.journal.record(), stage, asked, &value, now));
            if let Some(reason) = reason_to_refuse {
                // A time that gets here was written correctly, so a hint about its format would not help.
                bench.prompter.warn(if asked.question.is_a_time() {
                    text!("Not recorded: {why}.", why = reason)
                } else {
                    text!(
                        "Not recorded: {why}. Expected: {hint}",
                        why = reason,
                        hint = asked.question.hint(stage)
                    )
                });
                return None;
            }
            let Some(reason) =
                reason_to_confirm.or_else(|| self.reason_to_doubt_clock(asked, &value, now))
            else {
                return Some(value);
            };
            let question = text!(
                "Please check: {why}. Record it anyway? (y/n, or type the correct value)",
                why = reason
            );
            match bench.prompter.ask(Request::Confirm(Confirmation::UnlikelyValue), question)? {
                Answer::Value(Value::YesNo(true)) => return Some(value),
                Answer::Value(other) if asked.question.accepts(&other, stage) => value = other,
                _ => return None,
            }
        }
    }
}

fn round_of(stage: &Stage, asked: &OpenQuestion) -> Option<RoundId> {
    asked.round.map(|number| RoundId { stage: stage.name.clone(), number })
}

/// Returns the questions for the next prompt. That is one question, unless the tags are judged by eye.
/// Then it is one tray of tags, or the whole sample if there are no trays.
fn asked_together(open_questions: &[OpenQuestion], tray_size: usize) -> &[OpenQuestion] {
    let max_tags = if tray_size > 1 { tray_size } else { usize::MAX };
    &open_questions[..open_questions
        .iter()
        .take(max_tags)
        .take_while(|asked| asked.is_answered_by_looking())
        .count()
        .max(1)]
}

/// Returns the text of the prompt for a question.
fn prompt_text(stage: &Stage, asked: &OpenQuestion, due: Option<Timestamp>, tags: &[u32]) -> Text {
    let (heading, question) =
        (stage.heading(), asked.question.wording(stage, &due.map_or_else(String::new, due_time)));
    let which = || match tags.len() {
        count if count > MAX_TAGS_NAMED => text!("all {count} tags", count),
        _ => name_tags(tags),
    };
    match (asked.position, &asked.question, tags) {
        (Some(position), Question::Colour, [_, other, ..]) => text!(
            "{item}, {which}: {question} Look at every tag. If all have the same colour, type it as in `R03 all`. If some differ, list them as in `R03 except {other} Y07`. If you type only a colour, it applies only to tag {position}.",
            item = heading,
            which = which(),
            question,
            other,
            position
        ),
        (Some(position), _, [_, _, ..]) => text!(
            "{item}, {which}: {question} Look at every tag. Type `y all` if the answer is yes for all of them, or type the numbers of the tags for which it is no. If you type only y or n, it applies only to tag {position}.",
            item = heading,
            which = which(),
            question = stage.instruction(),
            position
        ),
        (Some(position), ..) => {
            text!("{item}, tag {position}: {question}", item = heading, position, question)
        }
        (None, ..) => text!("{item}: {question}", item = heading, question),
    }
}

/// Describes an answer: first the most common value, and then the tags that have other values.
fn summary(filled: &AnsweredQuestions) -> Text {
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
        0 => text!("{value} for {tags}", value = value.describe(), tags = count_tags(tags.len())),
        _ => text!("{value} for {tags}", value = value.describe(), tags = name_tags(tags)),
    }))
}
