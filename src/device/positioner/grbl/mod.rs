//! This module drives a one-axis positioner that has a GRBL 1.1 or grblHAL controller.
//!
//! The controller's coordinate must first be related to the gap. That is done by homing, by the operator's
//! confirmation that the positioner is parked, or by finding it where the last sitting left it. After a
//! restart of the controller, it must be done again.

mod codes;
mod controller;
mod settings;
mod status;
#[cfg(test)]
mod tests;

use std::ops::RangeInclusive;
use std::time::Duration;

pub use self::controller::SOFT_RESET;
use self::controller::{ANSWER_TIMEOUT, Controller, MotionError, MotionResult, Startup};
use self::settings::Settings;
use super::{Positioner, PositionerState};
use crate::base::text::{Text, text};
use crate::device::link::Wire;

const HOMING_TIMEOUT: Duration = Duration::from_secs(120);
const TOLERANCE_MM: f64 = 0.05;
/// The time-out of a move allows this multiple of its expected duration.
const MOVE_MARGIN: u32 = 2;
const HOMING_REQUIRED: &str = "ALARM:11";

#[derive(Debug, Clone)]
pub struct AxisSetup {
    /// The axis that moves the tag: 0 is X, 1 is Y and 2 is Z.
    pub axis: usize,
    /// The homing command, if the positioner can home.
    pub home: Option<String>,
    /// Whether the controller keeps its position between sittings. This is used only without homing.
    pub keeps_position: bool,
    /// The gap at machine coordinate 0 after homing. Without homing, it is the gap at the parking position.
    pub gap_at_origin_mm: f64,
    /// Whether the gap shrinks as the coordinate grows.
    pub reversed: bool,
    pub travel: RangeInclusive<u32>,
    pub feed_mm_per_min: f64,
}

pub struct Grbl {
    controller: Controller,
    axis_setup: AxisSetup,
    /// The controller's settings. They are read by `connect`.
    settings: Option<Settings>,
    state: State,
}

#[derive(Debug, Clone, PartialEq)]
enum State {
    PositionUnknown,
    Ready(PositionerState),
    /// A fault has made the position unreliable, so the positioner is not moved again.
    Faulted(Text),
}

fn is_an_alarm(line: &str) -> bool {
    line.starts_with("ALARM:")
}

fn is_within_tolerance(one: f64, other: f64) -> bool {
    (one - other).abs() <= TOLERANCE_MM
}

impl Grbl {
    pub fn new(
        wire: Wire,
        axis_setup: AxisSetup,
        stop_requested: impl FnMut() -> bool + Send + 'static,
    ) -> Self {
        let controller = Controller::new(wire, axis_setup.axis, Box::new(stop_requested));
        Self { controller, axis_setup, settings: None, state: State::PositionUnknown }
    }

    fn connect(&mut self) -> MotionResult<Startup> {
        let startup = self.controller.await_startup()?;
        // A controller that needs homing sends an alarm after its banner.
        let expected = if self.axis_setup.home.is_some() { is_an_alarm } else { |_: &str| false };
        let settings = Settings::parse(&self.controller.command("$$", ANSWER_TIMEOUT, expected)?);
        if settings.reports_in_inches() {
            return Err(MotionError::Fault(text!("the positioner reports in inches; set $13=0")));
        }
        self.settings = Some(settings);
        Ok(startup)
    }

    fn home(&mut self, command: &str) -> MotionResult<()> {
        self.connect()?;
        self.controller.command(command, HOMING_TIMEOUT, |line| line == HOMING_REQUIRED)?;
        let position = self.controller.idle_position()?;
        let gap = self.axis_setup.gap_at_origin_mm
            + if self.axis_setup.reversed { -position } else { position };
        if gap < 0.0 {
            return Err(MotionError::Fault(text!(
                "according to the rig file, the positioner has homed to a gap of {gap} mm, which is impossible; check gap_at_origin_mm and reversed",
                gap
            )));
        }
        self.state = State::Ready(PositionerState { origin: 0.0, position });
        Ok(())
    }

    /// Accepts the saved state if the controller has not restarted and still reports the saved position. A
    /// restart before the port was opened shows no banner, but it resets the coordinate to zero.
    fn resume_from(&mut self, saved: PositionerState) -> MotionResult<()> {
        if !self.connect()?.has_restarted
            && is_within_tolerance(self.controller.idle_position()?, saved.position)
        {
            self.state = State::Ready(saved);
        }
        Ok(())
    }

    fn travel_to(
        &mut self,
        gap: u32,
        PositionerState { origin, position }: PositionerState,
    ) -> MotionResult<()> {
        let found = self.controller.idle_position()?;
        if !is_within_tolerance(found, position) {
            return Err(MotionError::Fault(text!(
                "the positioner was left at {position} mm and now reports {found} mm, so it has restarted or been moved; home or park it again",
                position,
                found
            )));
        }
        let AxisSetup { axis, gap_at_origin_mm, reversed, feed_mm_per_min: feed, .. } =
            self.axis_setup;
        let away = f64::from(gap) - gap_at_origin_mm;
        let target = if reversed { origin - away } else { origin + away };
        let time = self.settings.get_or_insert_default().time_to_move(
            axis,
            (target - position).abs(),
            feed,
        );
        // G53 uses machine coordinates, and ignores any work offsets that the controller has stored.
        let movement = format!("G21 G90 G53 G1 {}{target:.3} F{feed}", ["X", "Y", "Z"][axis]);
        self.controller.command(&movement, ANSWER_TIMEOUT, |_| false)?;
        // GRBL acknowledges a move when it is queued, but a dwell only when earlier moves have finished.
        self.controller.command("G4 P0.01", time * MOVE_MARGIN + ANSWER_TIMEOUT, |_| false)?;
        let reached = self.controller.idle_position()?;
        if !is_within_tolerance(reached, target) {
            return Err(MotionError::Fault(text!(
                "the positioner stopped at {reached} mm instead of {target} mm; check its limit switches and the controller's settings",
                reached,
                target
            )));
        }
        self.state = State::Ready(PositionerState { origin, position: reached });
        Ok(())
    }

    /// Runs `work`, and stops the motor if it fails or is interrupted.
    fn run_or_stop(
        &mut self,
        work: impl FnOnce(&mut Self) -> MotionResult<()>,
    ) -> Result<(), Text> {
        if let State::Faulted(fault) = &self.state {
            return Err(fault.clone());
        }
        // Clear an earlier stop request, because this may be the return move that follows that stop.
        (self.controller.stop_requested)();
        let Err(error) = work(self) else { return Ok(()) };
        let stopped = match self.state {
            State::Ready(positioner_state) => self
                .controller
                .brake()
                .map(|at| at.map(|position| PositionerState { position, ..positioner_state })),
            // While it is homing, GRBL obeys only a reset.
            _ => self.controller.wire.send(&[SOFT_RESET]).map(|_| None).map_err(MotionError::from),
        };
        let why = match (error, stopped) {
            (MotionError::StopRequested, Ok(Some(positioner_state))) => {
                self.state = State::Ready(positioner_state);
                return Err(text!("interrupted"));
            }
            (MotionError::Fault(why), _) | (_, Err(MotionError::Fault(why))) => why,
            (MotionError::StopRequested, _) => text!("interrupted"),
        };
        self.state = State::Faulted(why.clone());
        Err(why)
    }
}

impl Positioner for Grbl {
    fn travel(&self) -> RangeInclusive<u32> {
        self.axis_setup.travel.clone()
    }

    fn find_position(&mut self, saved: Option<PositionerState>) -> Result<bool, Text> {
        match (self.axis_setup.home.clone(), saved.filter(|_| self.axis_setup.keeps_position)) {
            (Some(command), _) => self.run_or_stop(|grbl| grbl.home(&command))?,
            (None, Some(saved)) => self.run_or_stop(|grbl| grbl.resume_from(saved))?,
            (None, None) => {}
        }
        Ok(matches!(self.state, State::Ready(_)))
    }

    fn accept_parked_position(&mut self) -> Result<(), Text> {
        // Connect again, because the controller may have been switched off for parking.
        self.run_or_stop(|grbl| {
            grbl.connect()?;
            let position = grbl.controller.idle_position()?;
            grbl.state = State::Ready(PositionerState { origin: position, position });
            Ok(())
        })
    }

    fn positioner_state(&self) -> Option<PositionerState> {
        let State::Ready(positioner_state) = self.state else { return None };
        self.axis_setup.keeps_position.then_some(positioner_state)
    }

    fn counts_steps(&self) -> bool {
        true
    }

    fn set_gap(&mut self, millimetres: u32) -> Result<(), Text> {
        match self.state {
            _ if !self.axis_setup.travel.contains(&millimetres) => {
                Err(text!("the positioner cannot set a gap of {needed} mm", needed = millimetres))
            }
            State::Ready(positioner_state) => {
                self.run_or_stop(|grbl| grbl.travel_to(millimetres, positioner_state))
            }
            State::Faulted(ref fault) => Err(fault.clone()),
            State::PositionUnknown => Err(text!(
                "the positioner's position is not known; set home in the rig file, or park it and say so"
            )),
        }
    }

    fn examine(&mut self, remarks: &mut Vec<Text>) -> Result<(), Text> {
        self.run_or_stop(|grbl| {
            let Startup { banner, has_restarted } = grbl.connect()?;
            let status = grbl.controller.status(|status| status.machine_position.is_some())?;
            let position =
                status.machine_position.map_or("?".to_owned(), |position| position.to_string());
            remarks.push(text!("the positioner says `{banner}`, and is in state {state} at {position} mm", banner, state = &status.state, position));
            let settings = grbl.settings.get_or_insert_default().describe_axis(grbl.axis_setup.axis);
            remarks.push(text!("its settings are {settings}", settings));
            if has_restarted && grbl.axis_setup.keeps_position {
                remarks.push(text!("the positioner restarts when its port is opened, so it cannot keep its position; set home in the rig file"));
            }
            if grbl.axis_setup.home.is_none() { grbl.controller.idle_position().map(drop) } else { Ok(()) }
        })
    }
}
