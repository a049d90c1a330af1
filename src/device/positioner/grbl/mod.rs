//! A one-axis positioner under a GRBL 1.1 or grblHAL controller.
//!
//! The controller's coordinate means nothing until it is tied to the gap: by homing, by an
//! operator's word, or by being just where the last sitting left it. A restart undoes that.

mod codes;
mod controller;
mod settings;
mod status;
#[cfg(test)]
mod tests;

use std::ops::RangeInclusive;
use std::time::Duration;

pub use self::controller::SOFT_RESET;
use self::controller::{Controller, Driven, Greeting, Halt, PATIENCE};
use self::settings::Settings;
use super::{Positioner, PositionerState};
use crate::base::text::{Text, text};
use crate::device::link::Wire;

const HOMING_PATIENCE: Duration = Duration::from_secs(120);
const TOLERANCE_MM: f64 = 0.05;
/// Times the time that a move should take.
const MOVE_MARGIN: u32 = 2;
const HOMING_REQUIRED: &str = "ALARM:11";

#[derive(Debug, Clone)]
pub struct Mounting {
    /// 0 is X.
    pub axis: usize,
    pub home: Option<String>,
    /// Without homing: the controller keeps its position from one sitting to the next.
    pub keeps_position: bool,
    /// The gap at machine coordinate 0 after homing, or else where it is parked.
    pub gap_at_origin_mm: f64,
    /// The gap shrinks as the coordinate grows.
    pub reversed: bool,
    pub travel: RangeInclusive<u32>,
    pub feed_mm_per_min: f64,
}

pub struct Grbl {
    controller: Controller,
    mounting: Mounting,
    /// Known once the controller has been met.
    settings: Option<Settings>,
    state: State,
}

#[derive(Debug, Clone, PartialEq)]
enum State {
    Lost,
    Ready(PositionerState),
    /// Its position is in doubt, so it is not moved again.
    Faulted(Text),
}

fn is_an_alarm(line: &str) -> bool {
    line.starts_with("ALARM:")
}

fn are_alike(one: f64, other: f64) -> bool {
    (one - other).abs() <= TOLERANCE_MM
}

impl Grbl {
    pub fn new(
        wire: Wire,
        mounting: Mounting,
        stop_requested: impl FnMut() -> bool + Send + 'static,
    ) -> Self {
        let controller = Controller::new(wire, mounting.axis, Box::new(stop_requested));
        Self { controller, mounting, settings: None, state: State::Lost }
    }

    fn meet(&mut self) -> Driven<Greeting> {
        let greeting = self.controller.greet()?;
        // A controller that wants homing follows its banner with an alarm.
        let expected = if self.mounting.home.is_some() { is_an_alarm } else { |_: &str| false };
        let settings = Settings::parse(&self.controller.command("$$", PATIENCE, expected)?);
        if settings.reports_in_inches() {
            return Err(Halt::Fault(text!("the positioner reports in inches; set $13=0")));
        }
        self.settings = Some(settings);
        Ok(greeting)
    }

    fn home(&mut self, command: &str) -> Driven<()> {
        self.meet()?;
        self.controller.command(command, HOMING_PATIENCE, |line| line == HOMING_REQUIRED)?;
        let position = self.controller.idle_position()?;
        let gap = self.mounting.gap_at_origin_mm
            + if self.mounting.reversed { -position } else { position };
        if gap < 0.0 {
            return Err(Halt::Fault(text!(
                "by the rig file, the positioner has homed to a gap of {gap} mm; check gap_at_origin_mm and reversed",
                gap
            )));
        }
        self.state = State::Ready(PositionerState { origin: 0.0, position });
        Ok(())
    }

    /// A restart before the port was opened leaves no banner, but does zero the coordinate.
    fn take_up(&mut self, left: PositionerState) -> Driven<()> {
        if !self.meet()?.has_restarted && are_alike(self.controller.idle_position()?, left.position)
        {
            self.state = State::Ready(left);
        }
        Ok(())
    }

    fn travel_to(
        &mut self,
        gap: u32,
        PositionerState { origin, position }: PositionerState,
    ) -> Driven<()> {
        let found = self.controller.idle_position()?;
        if !are_alike(found, position) {
            return Err(Halt::Fault(text!(
                "the positioner was left at {position} mm and now reports {found}; it has restarted, or been moved",
                position,
                found
            )));
        }
        let Mounting { axis, gap_at_origin_mm, reversed, feed_mm_per_min: feed, .. } =
            self.mounting;
        let away = f64::from(gap) - gap_at_origin_mm;
        let target = if reversed { origin - away } else { origin + away };
        let time = self.settings.get_or_insert_default().time_to_move(
            axis,
            (target - position).abs(),
            feed,
        );
        // G53 is in machine coordinates, whatever work offsets the controller has kept.
        let movement = format!("G21 G90 G53 G1 {}{target:.3} F{feed}", ["X", "Y", "Z"][axis]);
        self.controller.command(&movement, PATIENCE, |_| false)?;
        // A move is acknowledged when it is queued, and a dwell when all before it is done.
        self.controller.command("G4 P0.01", time * MOVE_MARGIN + PATIENCE, |_| false)?;
        let reached = self.controller.idle_position()?;
        if !are_alike(reached, target) {
            return Err(Halt::Fault(text!(
                "the positioner stopped at {reached} mm instead of {target}",
                reached,
                target
            )));
        }
        self.state = State::Ready(PositionerState { origin, position: reached });
        Ok(())
    }

    /// Does the work, and brings the positioner to a stand if that fails or is stopped.
    fn safely(&mut self, work: impl FnOnce(&mut Self) -> Driven<()>) -> Result<(), Text> {
        if let State::Faulted(fault) = &self.state {
            return Err(fault.clone());
        }
        // A stop that was asked for earlier is forgotten: this may be the move back that it calls for.
        (self.controller.stop_requested)();
        let Err(halt) = work(self) else { return Ok(()) };
        let stood = match self.state {
            State::Ready(positioner_state) => self
                .controller
                .brake()
                .map(|at| at.map(|position| PositionerState { position, ..positioner_state })),
            // While it homes, GRBL obeys nothing else.
            _ => self.controller.wire.send(&[SOFT_RESET]).map(|_| None).map_err(Halt::from),
        };
        let why = match (halt, stood) {
            (Halt::StopRequested, Ok(Some(positioner_state))) => {
                self.state = State::Ready(positioner_state);
                return Err(text!("interrupted"));
            }
            (Halt::Fault(why), _) | (_, Err(Halt::Fault(why))) => why,
            (Halt::StopRequested, _) => text!("interrupted"),
        };
        self.state = State::Faulted(why.clone());
        Err(why)
    }
}

impl Positioner for Grbl {
    fn travel(&self) -> RangeInclusive<u32> {
        self.mounting.travel.clone()
    }

    fn find_itself(&mut self, left: Option<PositionerState>) -> Result<bool, Text> {
        match (self.mounting.home.clone(), left.filter(|_| self.mounting.keeps_position)) {
            (Some(command), _) => self.safely(|grbl| grbl.home(&command))?,
            (None, Some(left)) => self.safely(|grbl| grbl.take_up(left))?,
            (None, None) => {}
        }
        Ok(matches!(self.state, State::Ready(_)))
    }

    fn take_as_parked(&mut self) -> Result<(), Text> {
        // The controller may have been switched off to park it, so it is met afresh.
        self.safely(|grbl| {
            grbl.meet()?;
            let position = grbl.controller.idle_position()?;
            grbl.state = State::Ready(PositionerState { origin: position, position });
            Ok(())
        })
    }

    fn positioner_state(&self) -> Option<PositionerState> {
        let State::Ready(positioner_state) = self.state else { return None };
        self.mounting.keeps_position.then_some(positioner_state)
    }

    fn counts_steps(&self) -> bool {
        true
    }

    fn set_gap(&mut self, millimetres: u32) -> Result<(), Text> {
        match self.state {
            _ if !self.mounting.travel.contains(&millimetres) => {
                Err(text!("the positioner cannot set a gap of {needed} mm", needed = millimetres))
            }
            State::Ready(positioner_state) => {
                self.safely(|grbl| grbl.travel_to(millimetres, positioner_state))
            }
            State::Faulted(ref fault) => Err(fault.clone()),
            State::Lost => Err(text!(
                "the positioner's position is not known; set home in the rig file, or park it and say so"
            )),
        }
    }

    fn examine(&mut self, remarks: &mut Vec<Text>) -> Result<(), Text> {
        self.safely(|grbl| {
            let Greeting { banner, has_restarted } = grbl.meet()?;
            let status = grbl.controller.status(|status| status.machine_position.is_some())?;
            let position = status.machine_position.map_or("?".to_owned(), |position| position.to_string());
            remarks.push(text!("the positioner says `{banner}`, and is in state {state} at {position} mm", banner, state = &status.state, position));
            let settings = grbl.settings.get_or_insert_default().shown(grbl.mounting.axis);
            remarks.push(text!("its settings are {settings}", settings));
            if has_restarted && grbl.mounting.keeps_position {
                remarks.push(text!("opening its port restarts it, so it cannot keep its position; set home in the rig file"));
            }
            if grbl.mounting.home.is_none() { grbl.controller.idle_position().map(drop) } else { Ok(()) }
        })
    }
}
