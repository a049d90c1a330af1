//! This module simulates a GRBL controller whose positioner carries the tag. Like a real one, it only
//! counts steps, so its coordinate can differ from the true gap.

use std::time::Duration;

use super::cable::{Device, Reply};
use super::fault::{Fault, Faults};
use super::rf_field::SharedRfField;
use crate::base::sync::lock;
use crate::device::positioner::grbl::{AxisSetup, SOFT_RESET};

const SWITCH_AT_MM: f64 = 15.0;
const DISPLACED_MM: f64 = 42.0;
const MOVES_BEFORE_A_RESTART: u32 = 3;
/// Homing ends at this distance from the switch. The switch is the origin.
const PULL_OFF_MM: f64 = 1.0;
const ACCELERATION: f64 = 10.0;

pub struct SimulatedGrbl {
    field: SharedRfField,
    mounting: AxisSetup,
    faults: Faults,
    coordinate: f64,
    moves: u32,
    /// The time that the queued move takes.
    move_time: Duration,
    is_locked: bool,
    /// Text that the controller sends without a request, before its next answer.
    unsolicited: String,
}

impl SimulatedGrbl {
    /// Creates a controller whose carriage is at the origin, even if its coordinate is not zero.
    pub fn new(field: SharedRfField, mounting: AxisSetup, faults: Faults) -> Self {
        lock(&field).gap_mm = mounting.gap_at_origin_mm;
        let coordinate = if faults.has(Fault::PositionerDisplaced) { DISPLACED_MM } else { 0.0 };
        let is_locked = mounting.home.is_some() || faults.has(Fault::PositionerLocked);
        Self {
            field,
            mounting,
            faults,
            coordinate,
            moves: 0,
            move_time: Duration::ZERO,
            is_locked,
            unsolicited: String::new(),
        }
    }

    fn banner(&self) -> String {
        let (name, alarm) = if self.faults.has(Fault::PositionerLocked) {
            ("GrblHAL 1.1f", if self.is_locked { "\r\nALARM:11" } else { "" })
        } else {
            ("Grbl 1.1h", "")
        };
        format!("\r\n{name} ['$' for help]{alarm}")
    }

    fn max_feed_rate(&self) -> f64 {
        if self.faults.has(Fault::PositionerSlow) { 60.0 } else { 500.0 }
    }

    fn gap_per_step(&self) -> f64 {
        if self.mounting.reversed { -1.0 } else { 1.0 }
    }

    fn execute_move(&mut self, line: &str) -> Option<&'static str> {
        let word = |letter: char| {
            line.split(' ').find_map(|word| word.strip_prefix(letter)?.parse::<f64>().ok())
        };
        let (target, feed) = (word(['X', 'Y', 'Z'][self.mounting.axis])?, word('F')?);
        let (distance, speed) = (target - self.coordinate, feed.min(self.max_feed_rate()) / 60.0);
        self.move_time =
            Duration::try_from_secs_f64(distance.abs() / speed + speed / ACCELERATION).ok()?;
        (self.coordinate, self.moves) = (target, self.moves + 1);

        let mut field = lock(&self.field);
        // When the carriage hits the antenna, the motor stalls but the controller keeps counting steps.
        field.gap_mm = (field.gap_mm + distance * self.gap_per_step()).max(0.0);
        self.is_locked = self.faults.has(Fault::PositionerAlarm)
            && self.moves > 1
            && field.gap_mm > SWITCH_AT_MM;
        if self.is_locked {
            field.gap_mm = SWITCH_AT_MM;
        }
        Some(if self.is_locked { "ok\r\nALARM:1" } else { "ok" })
    }

    fn status_report(&mut self) -> String {
        let mut axes = [0.0; 3];
        axes[self.mounting.axis] = self.coordinate;
        let (state, [x, y, z]) = (if self.is_locked { "Alarm" } else { "Idle" }, axes);
        if self.faults.has(Fault::PositionerRestarts) && self.moves == MOVES_BEFORE_A_RESTART {
            (self.coordinate, self.moves, self.unsolicited) =
                (0.0, self.moves + 1, self.banner() + "\r\n");
        }
        format!("<{state}|MPos:{x:.3},{y:.3},{z:.3}|FS:0,0>")
    }
}

impl Device for SimulatedGrbl {
    fn handle_request(&mut self, bytes: &[u8]) -> Option<Reply> {
        let (mut after, axis) = (Duration::from_millis(1), self.mounting.axis);
        let unsolicited = std::mem::take(&mut self.unsolicited);
        let answer = match String::from_utf8_lossy(bytes).trim_end() {
            _ if bytes == [SOFT_RESET] => self.banner(),
            "!" => return None,
            "?" => self.status_report(),
            "$$" => format!(
                "$10=1\r\n$13=0\r\n$27={PULL_OFF_MM}\r\n$11{axis}={}\r\n$12{axis}={ACCELERATION}\r\nok",
                self.max_feed_rate()
            ),
            line if line.starts_with("$H") => {
                (self.coordinate, self.is_locked) = (-PULL_OFF_MM, false);
                lock(&self.field).gap_mm =
                    self.mounting.gap_at_origin_mm - PULL_OFF_MM * self.gap_per_step();
                "ok".to_owned()
            }
            _ if self.is_locked => "error:9".to_owned(),
            line if line.starts_with("G4") => {
                after += std::mem::take(&mut self.move_time);
                "ok".to_owned()
            }
            line => self.execute_move(line).unwrap_or("error:20").to_owned(),
        };
        Some(Reply { bytes: format!("{unsolicited}{answer}\r\n").into(), after })
    }
}
