//! This module talks to the GRBL controller: commands, status reports and resets. It knows nothing about
//! gaps.

use std::time::Duration;

use super::codes::explain;
use super::status::Status;
use crate::base::text::{Text, text};
use crate::device::link::{Wire, may_be_cable_fault};

pub const SOFT_RESET: u8 = 0x18;
const FEED_HOLD: u8 = b'!';
const STATUS_REQUEST: u8 = b'?';

pub const ANSWER_TIMEOUT: Duration = Duration::from_secs(3);
/// The wait between status requests. GRBL recommends at most five a second.
const STATUS_INTERVAL: Duration = Duration::from_millis(200);
const POLL_INTERVAL: Duration = Duration::from_millis(20);
const LONGEST_LINE: usize = 1024;
const SETTINGS_LOST: &str = "error:7";

pub struct Controller {
    pub wire: Wire,
    axis: usize,
    /// Whether the operator has asked for a stop since the last call.
    pub stop_requested: Box<dyn FnMut() -> bool + Send>,
    received: Vec<u8>,
    work_offset: Option<f64>,
}

pub struct Startup {
    pub banner: String,
    /// Whether the banner came without a reset. If so, the controller has just started and has lost its
    /// position.
    pub has_restarted: bool,
}

/// Why an operation of the positioner ended early.
pub enum MotionError {
    Fault(Text),
    StopRequested,
}

pub type MotionResult<T> = Result<T, MotionError>;

impl From<std::io::Error> for MotionError {
    fn from(cause: std::io::Error) -> Self {
        Self::Fault(if may_be_cable_fault(&cause) {
            text!("the positioner cannot be reached ({cause}); check its cable and power", cause)
        } else {
            text!("the positioner cannot be reached: {cause}", cause)
        })
    }
}

fn no_answer() -> MotionError {
    MotionError::Fault(text!("the positioner did not answer; check its cable and power"))
}

/// Returns a fault if the line is an alarm or a start-up banner. Either makes the position unreliable.
fn position_fault(line: &str) -> Option<MotionError> {
    if line.starts_with("ALARM:") {
        Some(MotionError::Fault(text!("the positioner raised {line}", line = explain(line))))
    } else if line.starts_with("Grbl") {
        Some(MotionError::Fault(text!(
            "the positioner's controller restarted and lost its position; check its power, then home or park it again"
        )))
    } else {
        None
    }
}

impl Controller {
    pub fn new(wire: Wire, axis: usize, stop_requested: Box<dyn FnMut() -> bool + Send>) -> Self {
        Self { wire, axis, stop_requested, received: Vec::new(), work_offset: None }
    }

    /// Passes each received line to `handle_line` until that returns `Some`. Returns `None` on a time-out.
    fn listen<T>(
        &mut self,
        timeout: Duration,
        mut handle_line: impl FnMut(&str) -> Option<MotionResult<T>>,
    ) -> MotionResult<Option<T>> {
        let deadline = self.wire.clock().now() + timeout;
        while self.wire.clock().now() < deadline && self.received.len() < LONGEST_LINE {
            if (self.stop_requested)() {
                return Err(MotionError::StopRequested);
            }
            let Some(end) = self.received.iter().position(|&byte| byte == b'\n') else {
                self.wire.receive(
                    &mut self.received,
                    deadline.min(self.wire.clock().now() + POLL_INTERVAL),
                )?;
                continue;
            };
            if let Some(found) =
                handle_line(String::from_utf8_lossy(self.received.drain(..=end).as_slice()).trim())
            {
                return found.map(Some);
            }
        }
        Ok(None)
    }

    fn await_banner(&mut self) -> MotionResult<Option<String>> {
        self.listen(ANSWER_TIMEOUT, |line| match line {
            SETTINGS_LOST => Some(Err(MotionError::Fault(text!(
                "the positioner raised {line}",
                line = explain(line)
            )))),
            _ => line.starts_with("Grbl").then(|| Ok(line.to_owned())),
        })
    }

    /// Waits for the start-up banner, and resets the controller if none comes. Opening the port restarts some
    /// boards, but not others.
    pub fn await_startup(&mut self) -> MotionResult<Startup> {
        match self.await_banner()? {
            Some(banner) => Ok(Startup { banner, has_restarted: true }),
            None => Ok(Startup { banner: self.reset()?, has_restarted: false }),
        }
    }

    /// Resets the controller, which discards queued moves. The position is kept if the motor is not moving.
    pub fn reset(&mut self) -> MotionResult<String> {
        self.wire.send(&[SOFT_RESET])?;
        self.await_banner()?.ok_or_else(no_answer)
    }

    /// Sends one command, and returns the lines that come before its `ok`. An alarm or a banner among them is
    /// a fault, unless `expected` accepts it.
    pub fn command(
        &mut self,
        command: &str,
        timeout: Duration,
        expected: fn(&str) -> bool,
    ) -> MotionResult<Vec<String>> {
        // With CR LF, GRBL would acknowledge twice.
        self.wire.send(format!("{command}\n").as_bytes())?;
        let mut before = Vec::new();
        let acknowledged = self.listen(timeout, |line| match line {
            "ok" => Some(Ok(())),
            _ if line.starts_with("error:") => Some(Err(MotionError::Fault(text!(
                "the positioner refused `{command}` with {line}",
                command,
                line = explain(line)
            )))),
            _ => {
                if before.len() < LONGEST_LINE {
                    before.push(line.to_owned());
                }
                position_fault(line).filter(|_| !expected(line)).map(Err)
            }
        })?;
        acknowledged.map(|()| before).ok_or_else(no_answer)
    }

    /// Requests status reports until one satisfies `settled`, or too many have failed to. Returns the last.
    pub fn status(&mut self, settled: impl Fn(&Status) -> bool) -> MotionResult<Status> {
        let (axis, mut work_offset, mut asked) = (self.axis, self.work_offset, 0);
        loop {
            self.wire.send(&[STATUS_REQUEST])?;
            let status = self
                .listen(ANSWER_TIMEOUT, |line| {
                    position_fault(line)
                        .map(Err)
                        .or_else(|| Status::parse(line, axis, &mut work_offset).map(Ok))
                })?
                .ok_or_else(no_answer)?;
            (self.work_offset, asked) = (work_offset, asked + 1);
            if settled(&status) || asked > 30 {
                return Ok(status);
            }
            self.wire.clock().sleep(STATUS_INTERVAL);
        }
    }

    pub fn idle_position(&mut self) -> MotionResult<f64> {
        match self.status(|status| status.machine_position.is_some())? {
            Status { state, machine_position: Some(position) }
                if state == "Idle" && position.is_finite() =>
            {
                Ok(position)
            }
            Status { state, .. } => Err(MotionError::Fault(text!(
                "the positioner is in state {state}, or gives no position; if it is locked until homed, set home in the rig file",
                state
            ))),
        }
    }

    /// Brakes, and then discards the rest of the move. This order keeps the position, which is returned if
    /// the motor is known to have stopped.
    pub fn brake(&mut self) -> MotionResult<Option<f64>> {
        self.wire.send(&[FEED_HOLD])?;
        let is_stopped = |status: &Status| {
            matches!(status.state.as_str(), "Hold:0" | "Idle") || status.state.starts_with("Alarm")
        };
        let braked = self.status(is_stopped);
        let reset = self.reset();
        braked.and_then(|status| {
            reset.map(|_| status.machine_position.filter(|_| is_stopped(&status)))
        })
    }
}
