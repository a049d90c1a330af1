//! This module lists every parameter that can be declared, and parses its values.

use super::values::{self, SignalScheme};
use crate::base::text::{Text, label, text};
use crate::config::suite::Topic;
use crate::input::{ascii, parse_number};
use crate::journal::Value;

/// One value that a supplier declares, or that its customer requires.
#[derive(Debug, PartialEq)]
pub struct Parameter {
    pub topic: Topic,
    /// The parameter's key in a file, which is also its name for `--field`.
    pub name: &'static str,
    title: &'static str,
    kind: ValueKind,
    pub(super) required_when: WhenRequired,
}

/// The kind of value that a parameter takes.
#[derive(Debug, Clone, Copy, PartialEq)]
enum ValueKind {
    /// A number in this unit.
    Number(&'static str),
    Carrier,
    AirType,
    Modulations,
    Codings,
    Rates,
    Words,
}

/// The cases in which a parameter must be declared.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(super) enum WhenRequired {
    Always,
    /// The parameter is required at 125 kHz and 13.56 MHz.
    BelowUhf,
    InUhf,
    /// The parameter is optional, because it describes a reader or is a requirement that the customer may
    /// omit.
    Never,
}

pub(super) const DOCUMENT: &str = "document";
const RATE_UNIT: &str = "kbit/s";

const fn row(
    topic: Topic,
    name: &'static str,
    title: &'static str,
    kind: ValueKind,
    required_when: WhenRequired,
) -> Parameter {
    Parameter { topic, name, title, kind, required_when }
}

#[rustfmt::skip]
pub(super) static PARAMETERS: [Parameter; 31] = {
    use {ValueKind::*, WhenRequired::*, Topic::*};
    [
        row(AirInterface, "carrier", label!("Carrier frequency"), Carrier, Always),
        row(AirInterface, "type", label!("Type, by ISO/IEC 18000-6"), AirType, InUhf),
        row(AirInterface, "downlink_modulation", label!("Downlink modulation"), Modulations, Always),
        row(AirInterface, "downlink_coding", label!("Downlink coding"), Codings, Always),
        row(AirInterface, "downlink_rate", label!("Downlink bit rate"), Rates, Always),
        row(AirInterface, "uplink_modulation", label!("Uplink modulation"), Modulations, Always),
        row(AirInterface, "uplink_coding", label!("Uplink coding"), Codings, Always),
        row(AirInterface, "uplink_rate", label!("Uplink bit rate"), Rates, Always),
        row(AirInterface, "uplink_tolerance", label!("Uplink carrier tolerance"), Number("%"), BelowUhf),
        row(AirInterface, "downlink_tolerance", label!("Reader's carrier tolerance"), Number("%"), Never),
        row(AirInterface, "field_at_10_m", label!("Reader's field at 10 m"), Number("dBµA/m"), Never),
        row(AirInterface, "field_at_3_m", label!("Reader's field at 3 m"), Number("dBµA/m"), Never),

        row(Protocol, DOCUMENT, label!("Document of the tag's protocol, from layer 2 up"), Words, Always),

        row(Service, "lowest_temperature", label!("Lowest rated temperature"), Number("°C"), Always),
        row(Service, "highest_temperature", label!("Highest rated temperature"), Number("°C"), Always),
        row(Service, "maintenance_temperature", label!("Rated peak in maintenance"), Number("°C"), Always),
        row(Service, "maintenance_time", label!("Rated time at that peak"), Number("min"), Always),
        row(Service, "impact", label!("Rated impact"), Number("J"), Always),
        row(Service, "load", label!("Rated load"), Number("kN"), Always),
        row(Service, "test_methods", label!("Test methods for impact and load"), Words, Always),
        row(Service, "media", label!("Media withstood"), Words, Always),
        row(Service, "safeguard", label!("Safeguard against corrupt data"), Words, Always),
        row(Service, "largest_range", label!("Largest range"), Number("m"), Always),
        row(Service, "needed_lowest_temperature", label!("Customer's lowest temperature"), Number("°C"), Always),
        row(Service, "needed_highest_temperature", label!("Customer's highest temperature"), Number("°C"), Always),
        row(Service, "needed_maintenance_temperature", label!("Customer's peak in maintenance"), Number("°C"), Never),
        row(Service, "needed_maintenance_time", label!("Customer's time at that peak"), Number("min"), Never),
        row(Service, "needed_impact", label!("Customer's impact"), Number("J"), Never),
        row(Service, "needed_load", label!("Customer's load"), Number("kN"), Never),
        row(Service, "needed_media", label!("Customer's media"), Words, Never),
        row(Service, "cylinder_spacing", label!("Distance to the next cylinder"), Number("m"), Never),
    ]
};

impl Parameter {
    pub fn heading(&self) -> Text {
        Text::label(self.title)
    }

    /// Converts what a person typed to the one form in which it is stored. A typing error is refused here,
    /// because it would otherwise fail the lot.
    pub fn read(&self, typed: &str) -> Result<String, Text> {
        match self.kind {
            // A tolerance is always in per cent, however small the number is.
            ValueKind::Number("%") => {
                let plain = ascii(typed).replace("+/-", "").replace("+-", "");
                parse_number(plain.trim_matches(['±', '%', ' ']), "")
                    .map(|number| number.abs().to_string())
            }
            ValueKind::Number(unit) => parse_number(typed, unit).map(|number| number.to_string()),
            ValueKind::Carrier => {
                values::parse_carrier(typed).map(|band| values::show_carrier(&band))
            }
            ValueKind::AirType => values::parse_air_type(typed).map(String::from),
            ValueKind::Modulations => SignalScheme::parse_list(typed, &SignalScheme::MODULATIONS)
                .map(|all| SignalScheme::show(&all)),
            ValueKind::Codings => SignalScheme::parse_list(typed, &SignalScheme::CODINGS)
                .map(|all| SignalScheme::show(&all)),
            ValueKind::Rates => values::parse_rates(typed).map(|rates| values::show_rates(&rates)),
            ValueKind::Words if typed.trim().is_empty() => Err(text!("it is empty")),
            ValueKind::Words => Ok(typed.trim().to_owned()),
        }
    }

    /// Formats a stored value with its unit.
    pub fn show(&self, value: &Value) -> Text {
        let Value::Declared(stored) = value else { return text!("n/a") };
        match self.kind {
            ValueKind::Number(unit) => Text::verbatim(format!("{stored} {unit}")),
            ValueKind::Rates => Text::verbatim(format!("{stored} {RATE_UNIT}")),
            _ => Text::verbatim(stored),
        }
    }

    /// Describes what may be typed.
    pub fn hint(&self) -> Text {
        let one_or_more =
            |schemes| text!("one or more of {schemes}", schemes = SignalScheme::show(schemes));
        match self.kind {
            ValueKind::Number(unit) => text!("a number, in {unit}", unit),
            ValueKind::Carrier => text!("such as 125 kHz, 13.56 MHz or 860-960 MHz"),
            ValueKind::AirType => Text::list(["A", "B", "C"]),
            ValueKind::Modulations => one_or_more(&SignalScheme::MODULATIONS),
            ValueKind::Codings => one_or_more(&SignalScheme::CODINGS),
            ValueKind::Rates => text!("in kbit/s, such as 6.62; 26.48 or 40-640"),
            ValueKind::Words => text!("in words; `none` if there is none"),
        }
    }
}
