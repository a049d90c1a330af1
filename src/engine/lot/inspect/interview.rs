//! What the operator is told and asked at each stage.

use super::Inspector;
use crate::base::error::Result;
use crate::base::outcome::Verdict;
use crate::base::text::{Text, text};
use crate::config::suite::Stage;
use crate::engine::bench::Bench;
use crate::engine::lot::entries::{Blank, Field};
use crate::engine::lot::rejudge;
use crate::engine::prompt::{Request, Task};
use crate::journal::{Entry, Event};

impl Inspector<'_> {
    /// Has the operator do conditioning or an exposure, and record it. False if that is unfinished.
    pub(super) fn expose(self, bench: &mut Bench, stage: &Stage) -> Result<bool> {
        // Conditions entered in an earlier sitting say nothing about the chamber now.
        if stage.in_chamber
            && self.look(|lot| lot.unfilled(stage).is_empty() && !lot.waiting(stage).is_empty())
        {
            bench.operator.tell(&instructions(stage), None);
            let question = text!(
                "Have the tags been in the chamber, under these conditions, ever since the dwell? (y/n)"
            );
            let Some(stayed) = bench.confirm(Task::Consent, question) else { return Ok(false) };
            if !stayed {
                let missed = text!("the tags left the chamber before they were tested");
                self.repeat(stage, &text!("deviation: {missed}", missed))?;
            }
        }
        loop {
            if !self.look(|lot| lot.unfilled(stage).is_empty()) {
                bench.operator.tell(&instructions(stage), None);
            }
            if !self.fill_in(bench, stage)? {
                return Ok(false);
            }
            let Some(missed) =
                self.look(|lot| lot.conditions(stage)).filter(|met| met.verdict != Verdict::Pass)
            else {
                return Ok(true);
            };
            let question = text!(
                "{missed}. Like this it cannot pass. Do it again? (y/n)",
                missed = missed.message
            );
            if !self.look(|lot| lot.can_repeat(stage))
                || bench.confirm(Task::Repeat, question) != Some(true)
            {
                return Ok(!crate::base::stop::requested());
            }
            self.repeat(stage, &missed.message)?;
        }
    }

    fn repeat(self, stage: &Stage, why: &Text) -> Result<()> {
        let note = text!("{item} was done again, after this {why}", item = stage.heading(), why);
        self.journal.log_together(vec![
            Event::Noted(note),
            Event::Repeated { stage: stage.name.clone() },
        ])?;
        rejudge(self.journal, stage, self.options)
    }

    /// Asks for each entry that the stage lacks. False if some are left.
    pub(super) fn fill_in(self, bench: &mut Bench, stage: &Stage) -> Result<bool> {
        // A drawing brings further blanks with it.
        while let blanks @ [_, ..] = &self.look(|lot| lot.unfilled(stage))[..] {
            let mut for_the_rest = None;
            for blank in blanks {
                let Some(value) = for_the_rest
                    .clone()
                    .or_else(|| self.ask(bench, stage, blank, &mut for_the_rest))
                else {
                    return Ok(false);
                };
                let (stage, field) = (stage.name.clone(), blank.field.name().to_owned());
                let entry = Entry {
                    stage,
                    position: blank.position,
                    field,
                    value,
                    file: None,
                    reason: None,
                };
                self.journal.log(Event::Entered(entry))?;
            }
        }
        Ok(true)
    }

    fn ask(
        self,
        bench: &mut Bench,
        stage: &Stage,
        blank: &Blank,
        for_the_rest: &mut Option<String>,
    ) -> Option<String> {
        let due = self.look(|lot| lot.due(stage, &blank.field));
        let question = blank.field.question(stage, due);
        let text = match blank.position {
            Some(position) => text!(
                "{item}, tag {position}: {question}",
                item = stage.heading(),
                position,
                question
            ),
            None => text!("{item}: {question}", item = stage.heading(), question),
        };
        let request = Request { task: task_of(stage, blank, due), text };
        let repeatable =
            blank.position.is_some() && matches!(blank.field, Field::Answer | Field::Colour);
        loop {
            let typed = bench
                .operator
                .ask(&request)
                .filter(|typed| !typed.eq_ignore_ascii_case("later"))?;
            let for_all = typed.strip_suffix(" all").filter(|_| repeatable);
            let (typed, now) = (for_all.unwrap_or(&typed), self.calendar.calendar());
            match self.look(|lot| Some(lot.accept(stage, &blank.field, typed, now)))? {
                Err(why) => bench.operator.tell(
                    &text!(
                        "Not recorded: {why}. Expected: {hint}",
                        why,
                        hint = blank.field.hint(stage)
                    ),
                    Some(Verdict::Inconclusive),
                ),
                // A slip of the Enter key must not cost a day's conditioning.
                Ok(value) if due.zip(value.parse().ok()).is_some_and(|(due, at)| due > at) => {
                    let question = text!(
                        "That cuts it short, and it cannot pass. Record it all the same? (y/n)"
                    );
                    if bench.confirm(Task::Consent, question)? {
                        return Some(value);
                    }
                }
                Ok(value) => {
                    *for_the_rest = for_all.map(|_| value.clone());
                    return Some(value);
                }
            }
        }
    }
}

fn instructions(stage: &Stage) -> Text {
    let conditions = stage.conditions.iter().map(|condition| {
        text!(
            "{name} {limit}",
            name = crate::base::text::quantity(&condition.name),
            limit = condition.limit().describe(&condition.unit)
        )
    });
    let dwell = stage.dwell_h.map(|hours| text!("for {hours} h", hours = hours.0));
    let rest =
        stage.recovery_h.map(|hours| text!("then {hours} h at room temperature", hours = hours.0));
    text!(
        "{item} ({clause}). {instruction} Conditions: {conditions}.",
        item = stage.heading(),
        clause = &stage.clause,
        instruction = stage.instruction(),
        conditions = Text::clauses(conditions.chain(dwell).chain(rest))
    )
}

fn task_of<'a>(stage: &'a Stage, blank: &'a Blank, due: Option<jiff::Timestamp>) -> Task<'a> {
    let position = blank.position.unwrap_or_default();
    match &blank.field {
        Field::Started | Field::Ended | Field::Recovered => Task::Time { due },
        Field::Condition(condition) => Task::Condition(condition),
        Field::Provider => Task::Provider,
        Field::Package => Task::Package,
        Field::Drawing => Task::Drawing,
        Field::Dimension(dimension) => Task::Measure { position, dimension },
        Field::Colour => Task::Colour { position },
        Field::Answer => Task::Look { position: blank.position, stage },
    }
}
