//! A logger's file as a round's evidence (ruling D21).

use std::collections::BTreeSet;
use std::path::Path;

use jiff::SignedDuration;

use super::{Draft, find_stage, inspection_of};
use crate::base::check::Subject;
use crate::base::error::{Error, Result};
use crate::base::outcome::Verdict;
use crate::base::text::{Text, text};
use crate::config::suite::Stage;
use crate::input::{LoggerOptions, RoundNeeds, TableOptions, local_time, parse_count, read_export};
use crate::journal::{Event, LoggerFile, Record, RoundId};
use crate::rules::inspection::{LONGEST_BEFORE_THE_RUN, Round};
use crate::rules::judge;

/// A logger's clock may be so far ahead before its last readings are taken for the future.
const CLOCK_TOLERANCE: SignedDuration = SignedDuration::from_mins(5);

/// Which round is meant, as a person gave it. What they left out is empty.
#[derive(Debug, Clone, Copy, Default)]
pub struct Meant<'a> {
    pub stage: &'a str,
    pub round: &'a str,
    pub reason: &'a str,
}

impl Draft {
    /// Gives what the file shows.
    pub fn import_log(
        &mut self,
        meant: Meant<'_>,
        path: &Path,
        options: (&TableOptions, &LoggerOptions),
    ) -> Result<Text> {
        let stage = self.with_a_dwell(meant.stage).map_err(Error::input)?;
        let quantities: Vec<_> =
            stage.climate().into_iter().map(|(quantity, _)| quantity).collect();
        let period =
            self.record.setup.started - LONGEST_BEFORE_THE_RUN..=self.now + CLOCK_TOLERANCE;
        let export = read_export(path, options, &RoundNeeds { quantities: &quantities, period })?;
        let file = LoggerFile {
            name: path.file_name().unwrap_or_default().to_string_lossy().into_owned(),
            digest: export.digest,
            points: export.points,
            offset_s: export.offset_s,
            clock_ahead_min: options.1.clock_ahead.unwrap_or(0),
            reason: None,
            by: None,
        };
        self.add_curve(meant, file).map_err(|cause| Error::in_file(path, cause))
    }

    /// A file that stands already is passed over. One that overrules something needs a reason.
    pub fn add_curve(&mut self, meant: Meant<'_>, file: LoggerFile) -> Result<Text, Text> {
        let stage = self.with_a_dwell(meant.stage)?;
        if let Some(last) = file.points.last().filter(|last| last.at > self.now + CLOCK_TOLERANCE) {
            return Err(text!(
                "its last reading, at {time}, is in the future; if the logger's clock is wrong, add --clock-ahead",
                time = local_time(last.at)
            ));
        }
        let has_it = |round: &Round<'_>| {
            round
                .curve
                .as_ref()
                .and_then(|curve| curve.file)
                .is_some_and(|held| held.points == file.points)
        };
        let rounds = 1..=self.record.evidence.stage(&stage.name).rounds.len() as u32;
        let holder = rounds
            .filter(|_| meant.round.is_empty())
            .find(|&number| has_it(&self.round(&stage, number)));
        let number = holder.map_or_else(|| self.round_for_a_curve(&stage, meant), Ok)?;
        if !has_it(&self.round(&stage, number)) {
            let reason = Some(meant.reason.trim().to_owned()).filter(|reason| !reason.is_empty());
            self.overrule(&stage, number, LoggerFile { reason, by: self.by.clone(), ..file })?;
        }
        let round = self.round(&stage, number);
        let (shown, doubts) = (
            round
                .curve
                .as_ref()
                .map(|curve| curve.describe(stage.dwell(), &self.record.zone))
                .unwrap_or_default(),
            round.curve_faults(&self.record),
        );
        let check = |why| text!("Please check {item}: {why}.", item = stage.heading(), why);
        self.warnings.extend(doubts.into_iter().map(check));
        Ok(text!("{item}, round {number}: {shown}", item = stage.heading(), number, shown))
    }

    /// The curve was not of the round's tags, so that its entries count instead.
    pub fn set_curve_aside(&mut self, meant: Meant<'_>) -> Result<(), Text> {
        let (stage, why) = (self.with_a_dwell(meant.stage)?, self.reasoned(meant.reason)?);
        let count = self.record.evidence.stage(&stage.name).rounds.len() as u32;
        let is_meant =
            |&number: &u32| meant.round.is_empty() || parse_count(meant.round) == Some(number);
        let number = (1..=count)
            .filter(is_meant)
            .rfind(|&number| self.round(&stage, number).curve.is_some());
        let number = number
            .ok_or_else(|| text!("{stage} has no such log to set aside", stage = stage.name))?;
        self.push(Event::CurveSetAside {
            round: RoundId { stage: stage.name.clone(), number },
            why,
        });
        Ok(())
    }

    fn with_a_dwell(&self, typed: &str) -> Result<Stage, Text> {
        let lot = inspection_of(&self.record)?;
        let stage = find_stage(&lot, typed)?.stage;
        if stage.climate().is_empty() {
            return Err(text!(
                "{stage} has no dwell at a temperature or a humidity, so it takes no log",
                stage = stage.name
            ));
        }
        Ok(stage.clone())
    }

    fn round<'r>(&'r self, stage: &'r Stage, number: u32) -> Round<'r> {
        Round::from_log(stage, number, &self.record, self.record.evidence.stage(&stage.name))
    }

    /// The one that is named, or else the latest. A repeat that has not begun must be named.
    fn round_for_a_curve(&mut self, stage: &Stage, meant: Meant<'_>) -> Result<u32, Text> {
        let lot = inspection_of(&self.record)?;
        let at = find_stage(&lot, &stage.name)?;
        let count = at.rounds.len() as u32;
        let next = lot.slots(at).into_iter().find(|slot| slot.asked.round == Some(count + 1));
        let number = match meant.round {
            "" if count > 0
                && next.is_some()
                && meant.reason.trim().is_empty()
                && at.round(count).curve.is_some() =>
            {
                return Err(text!(
                    "round {count} of {stage} has a log already; another in its place needs a reason, and that of a repeat needs --round {next}",
                    count,
                    stage = stage.name,
                    next = count + 1
                ));
            }
            "" => count.max(1),
            typed => parse_count(typed).unwrap_or(0),
        };
        match next.filter(|_| number == count + 1) {
            _ if (1..=count).contains(&number) => Ok(number),
            Some(slot) => match slot.too_early {
                Some(why) => self.refuse_as_early(stage, why),
                None => self.open_round_for(stage, &slot).map(|()| number),
            },
            None if meant.round.is_empty() => {
                Err(text!("no tag of this lot takes {stage}", stage = stage.name))
            }
            None => Err(text!(
                "{stage} has no round `{round}` to enter this in",
                stage = stage.name,
                round = meant.round
            )),
        }
    }

    /// A refusal leaves the event in the draft, which is then not to be stored.
    fn overrule(&mut self, stage: &Stage, number: u32, file: LoggerFile) -> Result<(), Text> {
        let (has_reason, had_a_curve) =
            (file.reason.is_some(), self.round(stage, number).curve.is_some());
        let failed_before = failures(&self.record);
        self.push(Event::CurveImported {
            round: RoundId { stage: stage.name.clone(), number },
            file,
        });
        let (round, name) = (self.round(stage, number), &stage.name);
        match &round.curve {
            _ if has_reason => Ok(()),
            _ if had_a_curve => Err(text!(
                "round {number} of {name} has a log already; another in its place needs a reason",
                number,
                name
            )),
            Some(curve) if curve.overrules_the_times => Err(text!(
                "it runs from {start} to {end}, which is not when round {number} of {name} was entered as done; if the logger's clock is wrong, add --clock-ahead, and if the entered times are, give a reason",
                start = local_time(curve.points[0].at),
                end = local_time(curve.last().at),
                number,
                name
            )),
            _ if !failed_before.is_subset(&failures(&self.record)) => Err(text!(
                "by this log a failure in {name} would no longer count; that needs a reason",
                name
            )),
            _ => Ok(()),
        }
    }
}

fn failures(record: &Record) -> BTreeSet<(String, Subject)> {
    let judged = judge(record);
    let failed = judged.results.iter().filter(|result| result.verdict() == Verdict::Fail);
    failed.map(|result| (result.id.clone(), result.subject)).collect()
}
