//! This module describes the rig file's `[stage]` section, which sets up the positioner that changes the
//! gap.

use serde::{Deserialize, Serialize};

use super::Port;
use crate::base::bounded::{Bounded, Positive};
use crate::base::text::{Text, text};
use crate::device::positioner::grbl::AxisSetup;

/// How the gap between the tag and the antenna is set.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum PositionerDriver {
    /// The operator sets the gap with spacers. On the 13.56 MHz simulator, a simulated positioner sets it.
    #[default]
    Auto,
    Manual,
    Grbl,
}

#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Serialize, Deserialize)]
pub enum Axis {
    #[default]
    #[serde(alias = "x")]
    X,
    #[serde(alias = "y")]
    Y,
    #[serde(alias = "z")]
    Z,
}

/// The `[stage]` section of a rig file. [`AxisSetup`] explains the keys of a GRBL positioner.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct PositionerSection {
    pub driver: PositionerDriver,
    pub port: Option<Port>,
    pub baud: Option<Bounded<300, 4_000_000>>,
    pub axis: Axis,
    pub home: Option<String>,
    pub keeps_position: bool,
    pub gap_at_origin_mm: Option<f64>,
    pub reversed: bool,
    pub min_gap_mm: Option<f64>,
    pub max_gap_mm: Option<f64>,
    pub feed_mm_per_min: Option<Positive>,
}

impl PositionerSection {
    /// Returns the setup of a GRBL positioner's axis. The gaps have no defaults, because a wrong value
    /// would drive the tag into the antenna.
    pub fn axis_setup(&self) -> Result<AxisSetup, Text> {
        let (Some(_), Some(origin), Some(nearest), Some(farthest)) =
            (&self.port, self.gap_at_origin_mm, self.min_gap_mm, self.max_gap_mm)
        else {
            return Err(text!(
                "a GRBL positioner needs port, gap_at_origin_mm, min_gap_mm and max_gap_mm"
            ));
        };
        // Gaps are set in whole millimetres, so both ends are rounded towards the inside of the travel.
        let (nearest, farthest) = (nearest.ceil(), farthest.floor());
        let is_valid_travel = 0.0 <= nearest && nearest < farthest && farthest <= 10_000.0;
        if !is_valid_travel || !(-10_000.0..=10_000.0).contains(&origin) {
            return Err(text!(
                "min_gap_mm must be below max_gap_mm, and gap_at_origin_mm must be a length in millimetres"
            ));
        }
        let home_this_axis = format!("$H{:?}", self.axis);
        if self.home.as_ref().is_some_and(|home| home != "$H" && *home != home_this_axis) {
            return Err(text!(
                "home must be $H, or $H with the positioner's own axis, such as $HX"
            ));
        }
        Ok(AxisSetup {
            axis: self.axis as usize,
            home: self.home.clone(),
            keeps_position: self.keeps_position,
            gap_at_origin_mm: origin,
            reversed: self.reversed,
            travel: nearest as u32..=farthest as u32,
            feed_mm_per_min: self.feed_mm_per_min.map_or(600.0, |feed| feed.0),
        })
    }
}
