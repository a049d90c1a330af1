//! These types limit a number in a settings file to a range.

use serde::{Deserialize, Serialize};

use crate::base::text::text;

/// A whole number that a file may only set from `MIN` to `MAX`.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[serde(try_from = "f64")]
pub struct Bounded<const MIN: u32, const MAX: u32>(pub u32);

impl<const MIN: u32, const MAX: u32> TryFrom<f64> for Bounded<MIN, MAX> {
    type Error = String;

    fn try_from(value: f64) -> Result<Self, String> {
        let cause = if !(f64::from(MIN)..=f64::from(MAX)).contains(&value) {
            text!("{value} is outside the range {min} to {max}", value, min = MIN, max = MAX)
        } else if value.fract() != 0.0 {
            text!("{value} is not a whole number", value)
        } else {
            return Ok(Self(value as u32));
        };
        Err(cause.for_serde())
    }
}

/// A number above 0 and up to 1,000,000, which is enough for any length, time or dose in a lab.
#[derive(Debug, Clone, Copy, PartialEq, PartialOrd, Serialize, Deserialize)]
#[serde(try_from = "f64")]
pub struct Positive(pub f64);

impl TryFrom<f64> for Positive {
    type Error = String;

    fn try_from(value: f64) -> Result<Self, String> {
        (value > 0.0 && value <= 1e6).then_some(Self(value)).ok_or_else(|| {
            text!("{value} is not a number above 0 and up to 1,000,000", value).for_serde()
        })
    }
}
