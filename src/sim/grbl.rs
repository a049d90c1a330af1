//! A GRBL controller whose positioner carries the tag.

use std::time::Duration;

use super::cable::{Device, Reply};
use super::rf_field::SharedRfField;
use crate::base::sync::lock;
use crate::device::positioner::grbl::{Mounting, SOFT_RESET};

pub struct SimulatedGrbl {
    field: SharedRfField,
    mounting: Mounting,
    /// The gap at which a limit switch trips.
    switch_at_mm: f64,
    position: f64,
    /// Of the queued move.
    motion: Duration,
    alarmed: bool,
}

impl SimulatedGrbl {
    pub fn new(field: SharedRfField, mounting: Mounting, switch_at_mm: f64) -> Self {
        let alarmed = mounting.home.is_some();
        Self { field, mounting, switch_at_mm, position: 0.0, motion: Duration::ZERO, alarmed }
    }

    fn travel(&mut self, line: &str) -> Option<&'static str> {
        let word = |letter: char| {
            line.split(' ').find_map(|word| word.strip_prefix(letter)?.parse::<f64>().ok())
        };
        let (target, feed) = (word(['X', 'Y', 'Z'][self.mounting.axis])?, word('F')?);
        self.motion =
            Duration::try_from_secs_f64((target - self.position).abs() / feed * 60.0).ok()?;
        self.position = target;
        let gap =
            self.mounting.gap_at_origin_mm + if self.mounting.reversed { -target } else { target };
        lock(&self.field).gap_mm = gap.min(self.switch_at_mm);
        self.alarmed = gap > self.switch_at_mm;
        Some(if self.alarmed { "ok\r\nALARM:1" } else { "ok" })
    }
}

impl Device for SimulatedGrbl {
    fn hear(&mut self, bytes: &[u8]) -> Option<Reply> {
        let mut after = Duration::from_millis(1);
        let answer = match String::from_utf8_lossy(bytes).trim_end() {
            _ if bytes == [SOFT_RESET] => "\r\nGrbl 1.1h ['$' for help]".to_owned(),
            "!" => return None,
            "?" => {
                let mut axes = [0.0; 3];
                axes[self.mounting.axis] = self.position;
                let (state, [x, y, z]) = (if self.alarmed { "Alarm" } else { "Idle" }, axes);
                format!("<{state}|MPos:{x:.3},{y:.3},{z:.3}|FS:0,0>")
            }
            "$$" => "$10=1\r\n$13=0\r\nok".to_owned(),
            line if line.starts_with("$H") => {
                (self.position, self.alarmed) = (0.0, false);
                "ok".to_owned()
            }
            _ if self.alarmed => "error:9".to_owned(),
            line if line.starts_with("G4") => {
                after += std::mem::take(&mut self.motion);
                "ok".to_owned()
            }
            line => self.travel(line).unwrap_or("error:20").to_owned(),
        };
        Some(Reply { bytes: format!("{answer}\r\n").into(), after })
    }
}
