//! A one-axis positioner under a GRBL 1.1 or grblHAL controller.

mod status;
#[cfg(test)]
mod tests;

use std::ops::RangeInclusive;
use std::time::Duration;

use self::status::Status;
use super::Positioner;
use crate::base::text::{Text, text};
use crate::device::link::Wire;

pub const SOFT_RESET: u8 = 0x18;
const FEED_HOLD: u8 = b'!';
const STATUS_REQUEST: u8 = b'?';

const PATIENCE: Duration = Duration::from_secs(3);
const HOMING_PATIENCE: Duration = Duration::from_secs(120);
/// GRBL asks for at most five status requests a second.
const BETWEEN_REPORTS: Duration = Duration::from_millis(200);
const BETWEEN_LOOKS: Duration = Duration::from_millis(20);
const TOLERANCE_MM: f64 = 0.05;
const LONGEST_LINE: usize = 1024;

#[derive(Debug, Clone)]
pub struct Mounting {
    /// 0 is X.
    pub axis: usize,
    pub home: Option<String>,
    /// Without homing: the controller keeps its position from one sitting to the next.
    pub keeps_position: bool,
    /// The gap while the machine coordinate is 0.
    pub gap_at_origin_mm: f64,
    /// The gap shrinks as the coordinate grows.
    pub reversed: bool,
    pub travel: RangeInclusive<u32>,
    pub feed_mm_per_min: f64,
}

pub struct Grbl {
    wire: Wire,
    mounting: Mounting,
    /// Whether the operator has asked for a stop since the last call.
    stop_requested: Box<dyn FnMut() -> bool + Send>,
    heard: Vec<u8>,
    work_offset: Option<f64>,
    state: State,
}

#[derive(Debug, Clone, PartialEq)]
enum State {
    Unmet,
    Ready,
    /// Its position is in doubt, so it is not moved again.
    Faulted(Text),
}

enum Halt {
    Fault(Text),
    StopRequested,
}

type Driven<T> = Result<T, Halt>;

impl From<std::io::Error> for Halt {
    fn from(cause: std::io::Error) -> Self {
        Self::Fault(text!("the link to the positioner failed: {cause}", cause))
    }
}

fn silent() -> Halt {
    Halt::Fault(text!("the positioner did not answer"))
}

/// A line that puts the position in doubt, whenever it comes.
fn upset(line: &str) -> Option<Halt> {
    let alarm = line.starts_with("ALARM:").then(|| text!("the positioner raised {line}", line));
    alarm
        .or_else(|| {
            line.starts_with("Grbl").then(|| text!("the positioner's controller restarted"))
        })
        .map(Halt::Fault)
}

impl Grbl {
    pub fn new(
        wire: Wire,
        mounting: Mounting,
        stop_requested: impl FnMut() -> bool + Send + 'static,
    ) -> Self {
        Self {
            wire,
            mounting,
            stop_requested: Box::new(stop_requested),
            heard: Vec::new(),
            work_offset: None,
            state: State::Unmet,
        }
    }

    /// Hands each line to `wanted` until it gives something. `None` if the time runs out first.
    fn listen<T>(
        &mut self,
        patience: Duration,
        mut wanted: impl FnMut(&str) -> Option<Driven<T>>,
    ) -> Driven<Option<T>> {
        let deadline = self.wire.clock().now() + patience;
        while self.wire.clock().now() < deadline && self.heard.len() < LONGEST_LINE {
            if (self.stop_requested)() {
                return Err(Halt::StopRequested);
            }
            let Some(end) = self.heard.iter().position(|&byte| byte == b'\n') else {
                self.wire.receive(
                    &mut self.heard,
                    deadline.min(self.wire.clock().now() + BETWEEN_LOOKS),
                )?;
                continue;
            };
            if let Some(found) =
                wanted(String::from_utf8_lossy(self.heard.drain(..=end).as_slice()).trim())
            {
                return found.map(Some);
            }
        }
        Ok(None)
    }

    fn await_banner(&mut self) -> Driven<bool> {
        Ok(self.listen(PATIENCE, |line| line.starts_with("Grbl").then_some(Ok(())))?.is_some())
    }

    /// Sends one line, and returns those that come before its `ok`.
    fn command(&mut self, command: &str, patience: Duration) -> Driven<Vec<String>> {
        // With CR LF, GRBL would acknowledge twice.
        self.wire.send(format!("{command}\n").as_bytes())?;
        let mut before = Vec::new();
        let acknowledged = self.listen(patience, |line| match line {
            "ok" => Some(Ok(())),
            _ if line.starts_with("error:") => Some(Err(Halt::Fault(text!(
                "the positioner refused `{command}` with {line}",
                command,
                line
            )))),
            _ => {
                before.extend((before.len() < LONGEST_LINE).then(|| line.to_owned()));
                upset(line).map(Err)
            }
        })?;
        acknowledged.map(|()| before).ok_or_else(silent)
    }

    /// Asks until a report satisfies `settled`, and returns the last.
    fn status(&mut self, settled: impl Fn(&Status) -> bool) -> Driven<Status> {
        let (axis, mut work_offset, mut asked) = (self.mounting.axis, self.work_offset, 0);
        loop {
            self.wire.send(&[STATUS_REQUEST])?;
            let status = self
                .listen(PATIENCE, |line| {
                    upset(line)
                        .map(Err)
                        .or_else(|| Status::parse(line, axis, &mut work_offset).map(Ok))
                })?
                .ok_or_else(silent)?;
            (self.work_offset, asked) = (work_offset, asked + 1);
            if settled(&status) || asked > 30 {
                return Ok(status);
            }
            self.wire.clock().sleep(BETWEEN_REPORTS);
        }
    }

    fn idle_position(&mut self) -> Driven<f64> {
        match self.status(|status| status.machine_position.is_some())? {
            Status { state, machine_position: Some(position) } if state == "Idle" => Ok(position),
            Status { state, .. } => Err(Halt::Fault(text!(
                "the positioner is in state {state}, or gives no position; if it is locked until homed, set home in the rig file",
                state
            ))),
        }
    }

    fn meet(&mut self) -> Driven<()> {
        // Opening the port restarts some boards, and not others.
        if !self.await_banner()? {
            self.wire.send(&[SOFT_RESET])?;
            self.await_banner()?.then_some(()).ok_or_else(silent)?;
        }
        if self.command("$$", PATIENCE)?.iter().any(|setting| setting == "$13=1") {
            return Err(Halt::Fault(text!("the positioner reports in inches; set $13=0")));
        }
        if let Some(home) = self.mounting.home.clone() {
            self.command(&home, HOMING_PATIENCE)?;
        }
        self.state = State::Ready;
        Ok(())
    }

    fn travel_to(&mut self, gap: u32) -> Driven<()> {
        if self.state == State::Unmet {
            self.meet()?;
        }
        let Mounting { axis, gap_at_origin_mm, reversed, feed_mm_per_min: feed, .. } =
            self.mounting;
        let away = f64::from(gap) - gap_at_origin_mm;
        let target = if reversed { 0.0 - away } else { away };
        let minutes = (target - self.idle_position()?).abs() / feed;
        // G53 is in machine coordinates, whatever work offsets the controller has kept.
        self.command(
            &format!("G21 G90 G53 G1 {}{target:.3} F{feed}", ["X", "Y", "Z"][axis]),
            PATIENCE,
        )?;
        // A move is acknowledged when it is queued, and a dwell when all before it is done.
        self.command("G4 P0.01", Duration::from_secs_f64((minutes * 120.0).min(600.0)) + PATIENCE)?;
        match self.idle_position()? {
            reached if (reached - target).abs() <= TOLERANCE_MM => Ok(()),
            reached => Err(Halt::Fault(text!(
                "the positioner stopped at {reached} mm instead of {target}",
                reached,
                target
            ))),
        }
    }

    /// Brakes, and only then drops the rest of the move, which keeps the position.
    fn stop(&mut self) -> Driven<()> {
        if self.state == State::Unmet {
            // While it homes, GRBL obeys nothing else.
            return Ok(self.wire.send(&[SOFT_RESET]).map(drop)?);
        }
        self.wire.send(&[FEED_HOLD])?;
        let braked =
            self.status(|status| matches!(status.state.as_str(), "Hold:0" | "Idle" | "Alarm"));
        self.wire.send(&[SOFT_RESET])?;
        braked.and(self.await_banner()?.then_some(()).ok_or_else(silent))
    }
}

impl Positioner for Grbl {
    fn travel(&self) -> RangeInclusive<u32> {
        self.mounting.travel.clone()
    }

    fn needs_parking(&self) -> bool {
        self.mounting.home.is_none() && !self.mounting.keeps_position
    }

    fn set_gap(&mut self, millimetres: u32) -> Result<(), Text> {
        if let State::Faulted(fault) = &self.state {
            return Err(fault.clone());
        }
        if !self.mounting.travel.contains(&millimetres) {
            return Err(text!(
                "the positioner cannot set a gap of {needed} mm",
                needed = millimetres
            ));
        }
        // A stop that was asked for earlier is forgotten: this may be the move back that it calls for.
        (self.stop_requested)();
        let Err(halt) = self.travel_to(millimetres) else { return Ok(()) };
        let why = match (halt, self.stop()) {
            (Halt::StopRequested, Ok(())) if self.state == State::Ready => {
                return Err(text!("interrupted"));
            }
            (Halt::Fault(why), _) | (_, Err(Halt::Fault(why))) => why,
            (Halt::StopRequested, _) => text!("interrupted"),
        };
        self.state = State::Faulted(why.clone());
        Err(why)
    }
}
