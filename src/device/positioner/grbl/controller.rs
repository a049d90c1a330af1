//! Talking to the controller: lines, reports and resets. It knows nothing of gaps.

use std::time::Duration;

use super::codes::explained;
use super::status::Status;
use crate::base::text::{Text, text};
use crate::device::link::Wire;

pub const SOFT_RESET: u8 = 0x18;
const FEED_HOLD: u8 = b'!';
const STATUS_REQUEST: u8 = b'?';

pub const PATIENCE: Duration = Duration::from_secs(3);
/// GRBL asks for at most five status requests a second.
const BETWEEN_REPORTS: Duration = Duration::from_millis(200);
const BETWEEN_LOOKS: Duration = Duration::from_millis(20);
const LONGEST_LINE: usize = 1024;
const SETTINGS_LOST: &str = "error:7";

pub struct Controller {
    pub wire: Wire,
    axis: usize,
    /// Whether the operator has asked for a stop since the last call.
    pub stop_requested: Box<dyn FnMut() -> bool + Send>,
    heard: Vec<u8>,
    work_offset: Option<f64>,
}

pub struct Greeting {
    pub banner: String,
    /// It came unasked, so the controller has just started, and has lost its position.
    pub has_restarted: bool,
}

pub enum Halt {
    Fault(Text),
    StopRequested,
}

pub type Driven<T> = Result<T, Halt>;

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
    let alarm = line
        .starts_with("ALARM:")
        .then(|| text!("the positioner raised {line}", line = explained(line)));
    alarm
        .or_else(|| {
            line.starts_with("Grbl").then(|| text!("the positioner's controller restarted"))
        })
        .map(Halt::Fault)
}

impl Controller {
    pub fn new(wire: Wire, axis: usize, stop_requested: Box<dyn FnMut() -> bool + Send>) -> Self {
        Self { wire, axis, stop_requested, heard: Vec::new(), work_offset: None }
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

    fn await_banner(&mut self) -> Driven<Option<String>> {
        self.listen(PATIENCE, |line| match line {
            SETTINGS_LOST => Some(Err(Halt::Fault(text!(
                "the positioner raised {line}",
                line = explained(line)
            )))),
            _ => line.starts_with("Grbl").then(|| Ok(line.to_owned())),
        })
    }

    /// Opening the port restarts some boards, and not others.
    pub fn greet(&mut self) -> Driven<Greeting> {
        match self.await_banner()? {
            Some(banner) => Ok(Greeting { banner, has_restarted: true }),
            None => Ok(Greeting { banner: self.reset()?, has_restarted: false }),
        }
    }

    /// Drops whatever is queued. At a standstill, the position is kept.
    pub fn reset(&mut self) -> Driven<String> {
        self.wire.send(&[SOFT_RESET])?;
        self.await_banner()?.ok_or_else(silent)
    }

    /// Sends one line, and returns those that come before its `ok`. Of those, the `expected` are no upset.
    pub fn command(
        &mut self,
        command: &str,
        patience: Duration,
        expected: fn(&str) -> bool,
    ) -> Driven<Vec<String>> {
        // With CR LF, GRBL would acknowledge twice.
        self.wire.send(format!("{command}\n").as_bytes())?;
        let mut before = Vec::new();
        let acknowledged = self.listen(patience, |line| match line {
            "ok" => Some(Ok(())),
            _ if line.starts_with("error:") => Some(Err(Halt::Fault(text!(
                "the positioner refused `{command}` with {line}",
                command,
                line = explained(line)
            )))),
            _ => {
                before.extend((before.len() < LONGEST_LINE).then(|| line.to_owned()));
                upset(line).filter(|_| !expected(line)).map(Err)
            }
        })?;
        acknowledged.map(|()| before).ok_or_else(silent)
    }

    /// Asks until a report satisfies `settled`, and returns the last.
    pub fn status(&mut self, settled: impl Fn(&Status) -> bool) -> Driven<Status> {
        let (axis, mut work_offset, mut asked) = (self.axis, self.work_offset, 0);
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

    pub fn idle_position(&mut self) -> Driven<f64> {
        match self.status(|status| status.machine_position.is_some())? {
            Status { state, machine_position: Some(position) }
                if state == "Idle" && position.is_finite() =>
            {
                Ok(position)
            }
            Status { state, .. } => Err(Halt::Fault(text!(
                "the positioner is in state {state}, or gives no position; if it is locked until homed, set home in the rig file",
                state
            ))),
        }
    }

    /// Brakes, and only then drops the rest of the move, which keeps the position. Returns that.
    pub fn brake(&mut self) -> Driven<Option<f64>> {
        self.wire.send(&[FEED_HOLD])?;
        let stands = |status: &Status| {
            matches!(status.state.as_str(), "Hold:0" | "Idle") || status.state.starts_with("Alarm")
        };
        let braked = self.status(stands);
        let reset = self.reset();
        braked.and_then(|status| reset.map(|_| status.machine_position.filter(|_| stands(&status))))
    }
}
