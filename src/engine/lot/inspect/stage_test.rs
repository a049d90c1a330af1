//! What a stage does to one tag on the reader, and what it records.

use super::Inspector;
use crate::base::error::Result;
use crate::base::outcome::{Outcome, Subject, Verdict};
use crate::config::suite::{Stage, StageKind};
use crate::device::reader::ReaderError;
use crate::engine::check::{self, Attempted, Tag, Trouble};
use crate::engine::lot::tray::Test;
use crate::journal::{Enrolment, Event, Proof};

pub(super) struct StageTest<'a> {
    pub inspector: Inspector<'a>,
    pub stage: &'a Stage,
}

impl StageTest<'_> {
    /// The memory as enrolled, which is taken now if this is the tag's first reading.
    fn baseline(&self, tag: &Tag<'_>, position: u32) -> Attempted<Vec<u8>> {
        let Inspector { journal, calendar, .. } = self.inspector;
        if let Some(enrolled) = journal.record().enrolled.get(&position) {
            return Ok(enrolled.memory.clone());
        }
        // Every later stage rests on this reading, so one that is in doubt is not kept.
        if let doubtful @ Outcome { verdict: Verdict::Inconclusive, .. } =
            check::data_format::check(tag)
        {
            return Err(Trouble::Unable(doubtful.message));
        }
        let (uid, data) =
            (tag.uid.ok_or_else(|| Trouble::from(ReaderError::no_tag()))?, tag.decoded());
        let (memory, package, un_number) = (tag.memory.clone(), data.package(), data.un_number());
        let enrolment = Enrolment {
            at: calendar.calendar(),
            uid,
            memory,
            whole: tag.whole,
            package,
            un_number,
        };
        journal.log(Event::Enrolled { position, tag: enrolment })?;
        Ok(tag.memory.clone())
    }
}

impl Test for StageTest<'_> {
    fn test(&self, tag: &mut Tag<'_>, position: u32) -> Attempted<Outcome> {
        let suite = self.inspector.suite;
        match self.stage.kind {
            StageKind::Timing => check::timing::check(tag, &suite.timing),
            StageKind::Range => check::range::check(tag, &suite.range),
            StageKind::Endurance => {
                check::endurance::check(tag, &suite.endurance, Subject::Position(position))
            }
            _ => match tag.prove_intact(&self.baseline(tag, position)?) {
                // Such a tag is known from its data, and cannot be shown to write.
                Err(Trouble::Unable(why))
                    if self.stage.kind == StageKind::Baseline && !tag.decoded().conforms() =>
                {
                    Ok(Outcome::new(Verdict::Fail, why))
                }
                proved => proved,
            },
        }
    }

    fn record(&self, position: u32, outcome: Outcome) -> Result<Verdict> {
        let (Inspector { journal, calendar, .. }, stage) = (self.inspector, self.stage);
        let verdict = outcome.verdict;
        let spoils = matches!(stage.kind, StageKind::Baseline | StageKind::Exposure);
        // A tag that is only silent in the chamber may work again outside it.
        let lasting = !stage.in_chamber || !outcome.measurements.is_empty();
        let event = if stage.kind == StageKind::Exposure && verdict.is_settled() {
            Some(Event::Proved {
                stage: stage.name.clone(),
                position,
                proof: Proof { at: calendar.calendar(), outcome },
            })
        } else {
            self.inspector.look(|lot| {
                Some(Event::Checked(lot.result(stage, Subject::Position(position), outcome)))
            })
        };
        let retired = (verdict == Verdict::Fail && spoils && lasting)
            .then(|| Event::Retired { position, stage: stage.name.clone() });
        journal.log_together(event.into_iter().chain(retired).collect()).map(|()| verdict)
    }
}
