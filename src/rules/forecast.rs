//! The hand work and the time that a lot will take, if its tags are sound and nothing is repeated.

use std::time::Duration;

use super::agenda::{can_be_followed_at_once, can_follow_at_once};
use super::entry::Question;
use crate::base::text::{Text, text};
use crate::config::rig::{Driver, Rig};
use crate::config::suite::{Stage, StageKind, Suite};
use crate::format::Package;
use crate::journal::{Effort, Lot};

/// What each act is taken to cost. Nobody has timed a technician for these.
pub const PLACEMENT: Duration = Duration::from_secs(12);
pub const GAP_CHANGE: Duration = Duration::from_secs(15);
pub const ANSWER: Duration = Duration::from_secs(5);

/// The rest are averages from the simulator.
const GAP_CHANGES_TO_A_DISTANCE: f64 = 3.4;
/// The reference tag's, at the start: putting it down, and showing its range with spacers.
const SETTING_UP: Effort =
    Effort { placements: 1, gap_changes: 0, answers: 1, reader_seconds: 0.0 };
const SETTING_UP_SPACERS: Effort =
    Effort { placements: 0, gap_changes: 5, answers: 7, reader_seconds: 0.0 };
const MOVING_THE_STAND: Effort =
    Effort { placements: 0, gap_changes: 1, answers: 2, reader_seconds: 0.0 };
/// A supplier declares about so many values for a topic, unless they come in a file.
const USUAL_VALUES: u32 = 7;
/// A drawing that is still to be entered is taken to have two.
const USUAL_DIMENSIONS: u32 = 2;

#[derive(Debug, Clone, Copy)]
pub struct Forecast {
    pub effort: Effort,
    /// Dwells and rests.
    pub waiting: Duration,
}

impl Effort {
    pub fn hands_on(&self) -> Duration {
        PLACEMENT * self.placements + GAP_CHANGE * self.gap_changes + ANSWER * self.answers
    }
}

impl Forecast {
    /// On one reader, worked round the clock.
    pub fn elapsed(&self) -> Duration {
        self.effort.hands_on() + Duration::from_secs_f64(self.effort.reader_seconds) + self.waiting
    }

    pub fn describe(&self, rig: &Rig) -> Text {
        let hours = |span: Duration| format!("{:.1}", span.as_secs_f64() / 3600.0);
        let placing = match rig.reader.tray_size() {
            1 => text!("one tag at a time"),
            size => text!("trays of {size}", size),
        };
        let ranging = match rig.has_spacers() {
            _ if rig.reader.driver.is_uhf() => text!("a stand"),
            true => text!("spacers"),
            false => text!("a positioner"),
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

    pub fn for_lot(suite: &Suite, lot: &Lot, rig: &Rig) -> Self {
        use StageKind::*;
        let mut forecast = Self { effort: SETTING_UP, waiting: Duration::ZERO };
        let package = lot.package.unwrap_or(Package::Hard);
        // How many tags are still down from the stage before, and can go straight on.
        let mut lying = 0;
        let stages: Vec<&Stage> = suite
            .stages
            .iter()
            .filter(|stage| stage.package.is_none_or(|its| its == package))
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
            let going_on = next.filter(|next| can_follow_at_once(next));
            let alone = going_on.map_or(0, |next| tags_at(suite, lot, next));
            forecast.effort.placements += match stage.kind {
                Baseline if lot.manifest.is_none() => tags,
                Baseline | Exposure => {
                    alone.min(tags)
                        + tags.saturating_sub(alone).div_ceil(rig.reader.tray_size() as u32)
                }
                Timing | Range => tags.saturating_sub(lying),
                Endurance | UhfRead | UhfWrite => tags,
                Lock if rig.reader.driver != Driver::Modbus => tags,
                Conditioning | DataFormat | Lock | Size | Visual | Colour | Observation
                | Declaration | Room => continue,
            };
            if stage.kind == Range && rig.has_spacers() {
                forecast.effort += distances(suite.range.mean_of.0.min(lot.size), lying);
            }
            if matches!(stage.kind, UhfRead | UhfWrite) {
                forecast.effort += MOVING_THE_STAND;
            }
            lying = if going_on.is_some() { tags } else { 0 };
        }
        forecast
    }
}

fn tags_at(suite: &Suite, lot: &Lot, stage: &Stage) -> u32 {
    let of_class =
        stage.class.as_deref().and_then(|class| lot.class(class)).map(|class| class.plan.n);
    of_class
        .map_or(lot.draw.len() as u32, |n| n.max(suite.mean_of(stage).unwrap_or(0).min(lot.size)))
}

fn answers_at(stage: &Stage, tags: u32, rig: &Rig) -> u32 {
    use StageKind::*;
    match stage.kind {
        Conditioning | Exposure => {
            let is_watched = rig.climate.as_ref().is_some_and(|climate| climate.follows(stage));
            let by_the_probe = if is_watched {
                stage.climate().len() + usize::from(!stage.is_sent_out())
            } else {
                0
            };
            (Question::of_a_round(stage).len() - by_the_probe) as u32
        }
        Size => stage
            .drawing
            .as_ref()
            .map_or(1 + tags * USUAL_DIMENSIONS, |drawing| tags * drawing.0.len() as u32),
        Visual | Colour => match rig.reader.tray_size() {
            1 => 1,
            size => tags.div_ceil(size as u32),
        },
        Observation | Declaration | Room => stage.declares.map_or(1, |_| USUAL_VALUES),
        Baseline | DataFormat | Timing | Range | UhfRead | UhfWrite | Lock | Endurance => 0,
    }
}

/// The tags of the mean are put down once more, if they have been already.
fn distances(tags: u32, lying: u32) -> Effort {
    let gap_changes = (f64::from(tags) * GAP_CHANGES_TO_A_DISTANCE).round() as u32;
    let mut effort = Effort {
        placements: tags.min(lying),
        gap_changes,
        answers: gap_changes,
        reader_seconds: 0.0,
    };
    effort += SETTING_UP_SPACERS;
    effort
}

/// For one tag, from the time over the air and the bytes on a serial line.
fn reader_seconds(suite: &Suite, stage: &Stage, rig: &Rig) -> f64 {
    use StageKind::*;
    let line = rig.reader.is_serial().then(|| rig.reader.line_settings());
    let time =
        |air: f64, bytes: usize| air + line.map_or(0.0, |line| line.time_for(bytes).as_secs_f64());
    let (reading, operation, cycle) = (time(1.1, 1800), time(0.11, 130), time(0.105, 112));
    // Other readers write block by block, and reset the RF field to see which tag is there.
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
