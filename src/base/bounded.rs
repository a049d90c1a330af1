//! Numbers that a file may only set within a range.

use serde::{Deserialize, Serialize};

/// A whole number that a file may only set from `MIN` to `MAX`.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[serde(try_from = "f64")]
pub struct Bounded<const MIN: u32, const MAX: u32>(pub u32);

impl<const MIN: u32, const MAX: u32> TryFrom<f64> for Bounded<MIN, MAX> {
    type Error = String;

    fn try_from(value: f64) -> Result<Self, String> {
        match value {
            _ if !(f64::from(MIN)..=f64::from(MAX)).contains(&value) => {
                Err(format!("{value} is outside the range {MIN} to {MAX}"))
            }
            _ if value.fract() != 0.0 => Err(format!("{value} is not a whole number")),
            _ => Ok(Self(value as u32)),
        }
    }
}

/// A number above zero, and small enough for any length, time or dose in a lab.
#[derive(Debug, Clone, Copy, PartialEq, PartialOrd, Serialize, Deserialize)]
#[serde(try_from = "f64")]
pub struct Positive(pub f64);

impl TryFrom<f64> for Positive {
    type Error = String;

    fn try_from(value: f64) -> Result<Self, String> {
        (value > 0.0 && value <= 1e6)
            .then_some(Self(value))
            .ok_or_else(|| format!("{value} is not a number above 0 and up to 1,000,000"))
    }
}
