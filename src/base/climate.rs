//! These types hold the temperature and humidity that a probe or a logger measures.

use jiff::Timestamp;
use serde::{Deserialize, Serialize};

use super::text::{self, Text, text};

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Quantity {
    /// Temperature in °C.
    Temperature,
    /// Relative humidity in per cent.
    Humidity,
}

impl Quantity {
    pub const ALL: [Self; 2] = [Self::Temperature, Self::Humidity];

    /// Returns the name of the quantity in a suite's conditions.
    pub fn name(self) -> &'static str {
        match self {
            Self::Temperature => "temperature",
            Self::Humidity => "humidity",
        }
    }

    pub fn unit(self) -> &'static str {
        match self {
            Self::Temperature => "°C",
            Self::Humidity => "%",
        }
    }

    pub fn typical_room_value(self) -> f64 {
        match self {
            Self::Temperature => 23.0,
            Self::Humidity => 50.0,
        }
    }

    /// Rounds a sensor's value to two decimals. Returns `None` for an impossible value, such as the -999
    /// that some instruments show when a sensor is disconnected.
    pub fn reading(self, value: f64) -> Option<f64> {
        let possible = match self {
            Self::Temperature => -200.0..=600.0,
            Self::Humidity => -5.0..=110.0,
        };
        possible.contains(&value).then(|| (value * 100.0).round() / 100.0)
    }
}

/// The unit of a temperature.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Serialize, Deserialize, clap::ValueEnum)]
pub enum Degrees {
    #[default]
    #[serde(rename = "C", alias = "°C", alias = "celsius")]
    #[value(name = "C", alias = "celsius")]
    Celsius,
    #[serde(rename = "F", alias = "°F", alias = "fahrenheit")]
    #[value(name = "F", alias = "fahrenheit")]
    Fahrenheit,
}

impl Degrees {
    pub fn to_celsius(self, value: f64) -> f64 {
        match self {
            Self::Celsius => value,
            Self::Fahrenheit => (value - 32.0) / 1.8,
        }
    }
}

/// The temperature and humidity at one time. A day's curve has thousands of points, so each is stored as an
/// array without keys.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
#[serde(from = "StoredPoint", into = "StoredPoint")]
pub struct Point {
    pub at: Timestamp,
    pub temperature: Option<f64>,
    pub humidity: Option<f64>,
}

type StoredPoint = (Timestamp, Option<f64>, Option<f64>);

impl From<StoredPoint> for Point {
    fn from((at, temperature, humidity): StoredPoint) -> Self {
        Self { at, temperature, humidity }
    }
}

impl From<Point> for StoredPoint {
    fn from(point: Point) -> Self {
        (point.at, point.temperature, point.humidity)
    }
}

impl Point {
    pub fn value(&self, quantity: Quantity) -> Option<f64> {
        match quantity {
            Quantity::Temperature => self.temperature,
            Quantity::Humidity => self.humidity,
        }
    }

    pub fn value_mut(&mut self, quantity: Quantity) -> &mut Option<f64> {
        match quantity {
            Quantity::Temperature => &mut self.temperature,
            Quantity::Humidity => &mut self.humidity,
        }
    }

    pub fn describe(&self) -> Text {
        let describe = |quantity: Quantity| {
            let (name, value, unit) =
                (text::quantity(quantity.name()), self.value(quantity)?, quantity.unit());
            Some(text!("{name} {value} {unit}", name, value, unit))
        };
        Text::list(Quantity::ALL.into_iter().filter_map(describe))
    }
}
