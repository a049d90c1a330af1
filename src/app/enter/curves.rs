//! This module imports a logger's file as the evidence for a round (ruling D21).

use std::path::Path;

use jiff::SignedDuration;

use super::{Draft, find_stage, inspection_of};
use crate::base::error::{Error, Result};
use crate::base::text::{Text, text};
use crate::config::suite::Stage;
use crate::input::{LoggerOptions, RoundNeeds, TableOptions, local_time, parse_count, read_export};
use crate::journal::{Event, LoggerFile, RoundId};
use crate::rules::inspection::{MAX_TIME_BEFORE_RUN, Round};
use crate::rules::judge::overturned_by;

/// How far ahead a logger's clock may be. Readings later than this are refused as being in the future.
const CLOCK_TOLERANCE: SignedDuration = SignedDuration::from_mins(5);

/// The stage and round that a log is for, and the reason for a change, as a person typed them. A field that
/// they left out is empty.
#[derive(Debug, Clone, Copy, Default)]
pub struct LogRequest<'a> {
    pub stage: &'a str,
    pub round: &'a str,
    pub reason: &'a str,
}

impl Draft {
    /// Reads a logger's file and adds it to the draft. Returns a summary of what the file shows.
    pub fn import_log(
        &mut self,
        request: LogRequest<'_>,
        path: &Path,
        options: (&TableOptions, &LoggerOptions),
    ) -> Result<Text> {
        let stage = self.climate_stage(request.stage).map_err(Error::input)?;
        let quantities: Vec<_> =
            stage.climate_conditions().into_iter().map(|(quantity, _)| quantity).collect();
        let period = self.record.setup.started - MAX_TIME_BEFORE_RUN..=self.now + CLOCK_TOLERANCE;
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
        self.add_curve(request, file).map_err(|cause| Error::in_file(path, cause))
    }

    /// Adds a logger's readings to a round, and returns a summary of them. Readings that are already recorded
    /// are skipped. A file that overrules other evidence needs a reason.
    pub fn add_curve(&mut self, request: LogRequest<'_>, file: LoggerFile) -> Result<Text, Text> {
        let stage = self.climate_stage(request.stage)?;
        if let Some(last) = file.points.last().filter(|last| last.at > self.now + CLOCK_TOLERANCE) {
            return Err(text!(
                "its last reading, at {time}, is in the future; if the logger's clock is wrong, add --clock-ahead",
                time = local_time(last.at)
            ));
        }
        let has_this_file = |round: &Round<'_>| {
            round
                .curve
                .as_ref()
                .and_then(|curve| curve.file)
                .is_some_and(|stored| stored.points == file.points)
        };
        let rounds = 1..=self.record.evidence.stage(&stage.name).rounds.len() as u32;
        let round_with_file = rounds
            .filter(|_| request.round.is_empty())
            .find(|&number| has_this_file(&self.round(&stage, number)));
        let number = round_with_file.map_or_else(|| self.round_for_a_curve(&stage, request), Ok)?;
        let is_new = !has_this_file(&self.round(&stage, number));
        if is_new {
            let reason = Some(request.reason.trim().to_owned()).filter(|reason| !reason.is_empty());
            self.push_curve(&stage, number, LoggerFile { reason, by: self.by.clone(), ..file })?;
        }
        let round = self.round(&stage, number);
        let summary = round
            .curve
            .as_ref()
            .map(|curve| curve.describe(stage.dwell(), &self.record.zone))
            .unwrap_or_default();
        if let Some(why) = round
            .reason_to_confirm_curve(&self.record, self.now)
            .filter(|_| is_new && !self.is_sure)
        {
            return Err(text!(
                "{why}. It shows: {summary} If it does belong to these tags, confirm that (on the command line, with --sure)",
                why,
                summary
            ));
        }
        let problems = round.curve_warnings(&self.record);
        let warning =
            |problem| text!("Please check {item}: {why}.", item = stage.heading(), why = problem);
        self.warnings.extend(problems.into_iter().map(warning));
        Ok(text!(
            "{item}, round {number}: {shown}",
            item = stage.heading(),
            number,
            shown = summary
        ))
    }

    /// Sets a round's curve aside, because it did not record that round's tags. The round's entries then
    /// count instead.
    pub fn set_curve_aside(&mut self, request: LogRequest<'_>) -> Result<(), Text> {
        let stage = self.climate_stage(request.stage)?;
        let justification = self.justify(request.reason)?;
        let count = self.record.evidence.stage(&stage.name).rounds.len() as u32;
        let is_requested =
            |&number: &u32| request.round.is_empty() || parse_count(request.round) == Some(number);
        let number = (1..=count)
            .filter(is_requested)
            .rfind(|&number| self.round(&stage, number).curve.is_some());
        let number = number
            .ok_or_else(|| text!("{stage} has no such log to set aside", stage = stage.name))?;
        self.push(Event::CurveSetAside {
            round: RoundId { stage: stage.name.clone(), number },
            justification,
        });
        Ok(())
    }

    /// Finds the stage, and checks that it has a temperature or a humidity to log.
    fn climate_stage(&self, typed: &str) -> Result<Stage, Text> {
        let lot = inspection_of(&self.record)?;
        let stage = find_stage(&lot, typed)?.stage;
        if stage.climate_conditions().is_empty() {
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

    /// Returns the number of the round that is named, or else of the latest round. The round is opened if
    /// necessary. A repeat that has not begun must be named.
    fn round_for_a_curve(&mut self, stage: &Stage, request: LogRequest<'_>) -> Result<u32, Text> {
        let lot = inspection_of(&self.record)?;
        let stage_record = find_stage(&lot, &stage.name)?;
        let count = stage_record.rounds.len() as u32;
        let next =
            lot.slots(stage_record).into_iter().find(|slot| slot.asked.round == Some(count + 1));
        let number = match request.round {
            "" if count > 0
                && next.is_some()
                && request.reason.trim().is_empty()
                && stage_record.round(count).curve.is_some() =>
            {
                return Err(text!(
                    "round {count} of {stage} already has a log; to replace it, give a reason; if this log is for a repeat, add --round {next}",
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
                Some(too_early) => self.refuse_as_too_early(stage, too_early),
                None => self.open_round_for(stage, &slot).map(|()| number),
            },
            None if request.round.is_empty() => {
                Err(text!("no tag of this lot is tested at {stage}", stage = stage.name))
            }
            None => Err(text!(
                "{stage} has no round `{round}` to enter this in",
                stage = stage.name,
                round = request.round
            )),
        }
    }

    /// Adds the file to the round. Without a reason, it must not replace a log, contradict the entered times
    /// or remove a failure.
    ///
    /// After an error the event is still in the draft, so the draft must not be stored.
    fn push_curve(&mut self, stage: &Stage, number: u32, file: LoggerFile) -> Result<(), Text> {
        let (has_reason, had_a_curve) =
            (file.reason.is_some(), self.round(stage, number).curve.is_some());
        let before = self.record.clone();
        self.push(Event::CurveImported {
            round: RoundId { stage: stage.name.clone(), number },
            file,
        });
        let (round, name) = (self.round(stage, number), &stage.name);
        match &round.curve {
            _ if has_reason => Ok(()),
            _ if had_a_curve => Err(text!(
                "round {number} of {name} already has a log; to replace it, give a reason",
                number,
                name
            )),
            Some(curve) if curve.overrides_entered_times => Err(text!(
                "it runs from {start} to {end}, which does not match the times entered for round {number} of {name}; if the logger's clock is wrong, add --clock-ahead; if the entered times are wrong, give a reason",
                start = local_time(curve.points[0].at),
                end = local_time(curve.last().at),
                number,
                name
            )),
            _ if !overturned_by(&before, &self.record).is_empty() => Err(text!(
                "with this log, a failure in {name} would no longer count; give a reason",
                name
            )),
            _ => Ok(()),
        }
    }
}
