//! This module estimates the manual work and the time that a lot will take. It assumes that all tags are
//! good and that nothing is repeated.

use std::collections::BTreeSet;
use std::time::Duration;

use super::agenda::Task;
use super::agenda::{can_be_followed_at_once, can_follow_at_once};
use super::entry::Question;
use super::inspection::NewSample;
use crate::base::text::{Text, text};
use crate::config::rig::{Driver, Rig};
use crate::config::suite::{Stage, StageKind, Suite};
use crate::format::Package;
use crate::journal::Record;
use crate::journal::{Effort, Lot};

/// The assumed time to put a tag or a tray on the reader. This time and the next two were not measured.
pub const PLACEMENT_TIME: Duration = Duration::from_secs(12);
pub const GAP_CHANGE_TIME: Duration = Duration::from_secs(15);
pub const ANSWER_TIME: Duration = Duration::from_secs(5);

/// The number of spacer changes needed to measure one tag's range. This figure and those below it are
/// averages from the simulator.
const GAP_CHANGES_PER_RANGE: f64 = 3.4;
/// The work of confirming the pick list, and of putting the reference tag on the reader at the start.
const SETTING_UP: Effort =
    Effort { placements: 1, gap_changes: 0, answers: 2, reader_seconds: 0.0 };
/// The work of showing the reference tag's range with spacers.
const SETTING_UP_SPACERS: Effort =
    Effort { placements: 0, gap_changes: 5, answers: 7, reader_seconds: 0.0 };
const MOVING_THE_STAND: Effort =
    Effort { placements: 0, gap_changes: 1, answers: 2, reader_seconds: 0.0 };
/// The usual number of values that are typed in for one topic of a declaration, if they do not come in a
/// file.
const USUAL_DECLARED_VALUES: u32 = 7;
/// The number of dimensions that is assumed for a drawing that has not been entered yet.
const USUAL_DIMENSIONS: u32 = 2;

/// The estimated work and waiting time of one inspection.
#[derive(Debug, Clone, Copy)]
pub struct Forecast {
    pub effort: Effort,
    /// The total time of all dwells and recoveries.
    pub waiting: Duration,
}

impl Effort {
    /// Returns the time that the manual work takes.
    pub fn hands_on(&self) -> Duration {
        PLACEMENT_TIME * self.placements
            + GAP_CHANGE_TIME * self.gap_changes
            + ANSWER_TIME * self.answers
    }
}

impl Forecast {
    /// Returns the time from start to end, with one reader and no breaks.
    pub fn elapsed(&self) -> Duration {
        self.effort.hands_on() + Duration::from_secs_f64(self.effort.reader_seconds) + self.waiting
    }

    pub fn describe(&self, rig: &Rig) -> Text {
        let placing = match rig.reader.tray_size() {
            1 => text!("one tag at a time"),
            size => text!("trays of {size}", size),
        };
        let ranging = if rig.reader.driver.is_uhf() {
            text!("a stand")
        } else if rig.has_spacers() {
            text!("spacers")
        } else {
            text!("a positioner")
        };
        let Effort { placements, gap_changes, answers, .. } = self.effort;
        text!(
            "With {placing} and {ranging}, expect {hands_on} h of hand work: {placements} placements, {gap_changes} changes of spacer and {answers} answers.\nFrom start to end it takes at least {elapsed} h, of which {waiting} h are dwells and rests.",
            placing,
            ranging,
            hands_on = hours(self.effort.hands_on()),
            placements,
            gap_changes,
            answers,
            elapsed = hours(self.elapsed()),
            waiting = hours(self.waiting)
        )
    }

    /// Says why a class needs a new sample, which tags it has, and what it will cost (ruling D24).
    pub fn describe_new_sample(record: &Record, task: &Task, sample: &NewSample) -> Text {
        text!(
            "{task}. The new sample has these tags: {tags}. {cost}",
            task = task.summary(),
            tags = Text::list(sample.tags.iter().collect::<BTreeSet<_>>()),
            cost = Self::cost_of_new_sample(record, &sample.class).unwrap_or_default()
        )
    }

    fn cost_of_new_sample(record: &Record, class: &str) -> Option<Text> {
        let (mut suite, mut lot) =
            (record.setup.suites.first()?.clone(), record.setup.lot.clone()?);
        let (size, class) = (lot.class(class)?.plan.n, suite.class(class)?.clone());
        let needs_a_reader =
            suite.stages_of(&class).any(|(_, stage)| stage.kind.needs_a_working_tag());
        suite.stages.retain(|stage| match &stage.class {
            Some(name) => *name == class.name,
            None => needs_a_reader && !stage.kind.is_asked_once(),
        });
        lot.draw.truncate(size as usize);
        let forecast = Self::for_lot(&suite, &lot, record.rigs.first()?);
        Some(text!(
            "It takes about {hands_on} h of hand work, and at least {elapsed} h in all.",
            hands_on = hours(forecast.effort.hands_on()),
            elapsed = hours(forecast.elapsed())
        ))
    }

    pub fn for_lot(suite: &Suite, lot: &Lot, rig: &Rig) -> Self {
        use StageKind::*;
        let mut forecast = Self { effort: SETTING_UP, waiting: Duration::ZERO };
        let package = lot.package.unwrap_or(Package::Hard);
        // This counts the tags that are still on the reader from the previous stage, and need no new
        // placement.
        let mut still_on_reader = 0;
        let stages: Vec<&Stage> = suite
            .stages
            .iter()
            .filter(|stage| stage.package.is_none_or(|required| required == package))
            .collect();
        for (index, stage) in stages.iter().enumerate() {
            let tags = tags_at(suite, lot, stage);
            forecast.waiting += (stage.dwell() + stage.recovery()).unsigned_abs();
            forecast.effort.answers += answers_at(stage, tags, rig);
            forecast.effort.reader_seconds += f64::from(tags) * reader_seconds(suite, stage, rig);
            let next = stages[index + 1..]
                .iter()
                .find(|next| next.kind.takes_readings())
                .filter(|_| can_be_followed_at_once(stage));
            let follows_at_once = next.filter(|next| can_follow_at_once(next));
            let placed_singly = follows_at_once.map_or(0, |next| tags_at(suite, lot, next));
            forecast.effort.placements += match stage.kind {
                Baseline if lot.manifest.is_none() => tags,
                Baseline | Exposure => {
                    placed_singly.min(tags)
                        + tags.saturating_sub(placed_singly).div_ceil(rig.reader.tray_size() as u32)
                }
                Timing | Range => tags.saturating_sub(still_on_reader),
                Endurance | UhfRead | UhfWrite => tags,
                Lock if rig.reader.driver != Driver::Modbus => tags,
                Conditioning | DataFormat | Lock | Size | Visual | Colour | Observation
                | Declaration | Room => continue,
            };
            if stage.kind == Range && rig.has_spacers() {
                forecast.effort +=
                    range_measurement_effort(suite.range.mean_of.0.min(lot.size), still_on_reader);
            }
            // A Modbus reader cannot reset its field, so each tag is lifted and put back (ruling D25).
            if stage.kind == Endurance && rig.reader.driver == Driver::Modbus {
                forecast.effort +=
                    Effort { placements: tags, answers: 2 * tags, ..Effort::default() };
            }
            if matches!(stage.kind, UhfRead | UhfWrite) {
                forecast.effort += MOVING_THE_STAND;
            }
            still_on_reader = if follows_at_once.is_some() { tags } else { 0 };
        }
        forecast
    }
}

fn hours(duration: Duration) -> String {
    format!("{:.1}", duration.as_secs_f64() / 3600.0)
}

/// Returns the number of tags that take the stage.
fn tags_at(suite: &Suite, lot: &Lot, stage: &Stage) -> u32 {
    let sample_size =
        stage.class.as_deref().and_then(|class| lot.class(class)).map(|class| class.plan.n);
    sample_size.map_or(lot.draw.len() as u32, |n| {
        n.max(suite.mean_sample_size(stage).unwrap_or(0).min(lot.size))
    })
}

/// Returns the number of answers that the operator gives for the stage.
fn answers_at(stage: &Stage, tags: u32, rig: &Rig) -> u32 {
    use StageKind::*;
    match stage.kind {
        Conditioning | Exposure => {
            let has_probe = rig.climate.as_ref().is_some_and(|climate| climate.monitors(stage));
            let answered_by_probe = if has_probe {
                stage.climate_conditions().len() + usize::from(!stage.is_tested_after_exposure())
            } else {
                0
            };
            (Question::for_round(stage).len() - answered_by_probe) as u32
        }
        Size => stage
            .drawing
            .as_ref()
            .map_or(1 + tags * USUAL_DIMENSIONS, |drawing| tags * drawing.0.len() as u32),
        Visual | Colour => match rig.reader.tray_size() {
            1 => 1,
            size => tags.div_ceil(size as u32),
        },
        Observation | Declaration | Room => stage.declares.map_or(1, |_| USUAL_DECLARED_VALUES),
        Baseline | DataFormat | Timing | Range | UhfRead | UhfWrite | Lock | Endurance => 0,
    }
}

/// Returns the work of measuring the range of the mean's tags with spacers. Tags that were already on the
/// reader for the previous stage are put on it once more.
fn range_measurement_effort(tags: u32, still_on_reader: u32) -> Effort {
    let gap_changes = (f64::from(tags) * GAP_CHANGES_PER_RANGE).round() as u32;
    let mut effort = Effort {
        placements: tags.min(still_on_reader),
        gap_changes,
        answers: gap_changes,
        reader_seconds: 0.0,
    };
    effort += SETTING_UP_SPACERS;
    effort
}

/// Returns the reader's time for one tag: the time over the air, plus the time of the bytes on a serial
/// line.
fn reader_seconds(suite: &Suite, stage: &Stage, rig: &Rig) -> f64 {
    use StageKind::*;
    let line = rig.reader.is_serial().then(|| rig.reader.line_settings());
    let time =
        |air: f64, bytes: usize| air + line.map_or(0.0, |line| line.time_for(bytes).as_secs_f64());
    let (reading, operation, cycle) = (time(1.1, 1800), time(0.11, 130), time(0.105, 112));
    // Readers other than Modbus write block by block, and reset the RF field to see which tag is there.
    let cycle = if rig.reader.driver == Driver::Modbus { cycle } else { 1.7 * cycle };
    match stage.kind {
        Baseline | Exposure => reading,
        UhfRead | UhfWrite => 2.0 * reading,
        Timing => reading + f64::from(suite.timing.repeats.0) * operation,
        Range => {
            reading
                + f64::from(suite.range.attempts.0)
                    * if rig.has_spacers() { 4.0 } else { 10.0 }
                    * operation
        }
        Endurance => f64::from(suite.endurance.cycles.0) * cycle,
        Conditioning | DataFormat | Lock | Size | Visual | Colour | Observation | Declaration
        | Room => 0.0,
    }
}
