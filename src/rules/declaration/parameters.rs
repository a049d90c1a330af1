//! Everything that can be declared.

use super::values::{self, Scheme};
use crate::base::text::{Text, label, text};
use crate::config::suite::Topic;
use crate::input::{ascii, parse_number};
use crate::journal::Value;

#[derive(Debug, PartialEq)]
pub struct Parameter {
    pub topic: Topic,
    /// Its key in a file, and its `--field`.
    pub name: &'static str,
    title: &'static str,
    form: Form,
    pub(super) need: Need,
}

#[derive(Debug, Clone, Copy, PartialEq)]
enum Form {
    Number(&'static str),
    Carrier,
    AirType,
    Modulations,
    Codings,
    Rates,
    Words,
}

#[derive(Debug, Clone, Copy, PartialEq)]
pub(super) enum Need {
    Always,
    /// At 125 kHz and 13.56 MHz.
    BelowUhf,
    InUhf,
    /// It belongs to a reader, or the customer need not state it.
    Never,
}

pub(super) const DOCUMENT: &str = "document";
const RATE_UNIT: &str = "kbit/s";

const fn row(
    topic: Topic,
    name: &'static str,
    title: &'static str,
    form: Form,
    need: Need,
) -> Parameter {
    Parameter { topic, name, title, form, need }
}

#[rustfmt::skip]
pub(super) static PARAMETERS: [Parameter; 31] = {
    use {Form::*, Need::*, Topic::*};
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

    /// From what a person typed, to the one way in which it is stored. A slip is refused here,
    /// where it would otherwise fail the lot.
    pub fn read(&self, typed: &str) -> Result<String, Text> {
        match self.form {
            // A tolerance is always given in per cent, however small.
            Form::Number("%") => {
                let plain = ascii(typed).replace("+/-", "").replace("+-", "");
                parse_number(plain.trim_matches(['±', '%', ' ']), "")
                    .map(|number| number.abs().to_string())
            }
            Form::Number(unit) => parse_number(typed, unit).map(|number| number.to_string()),
            Form::Carrier => values::carrier(typed).map(|band| values::show_carrier(&band)),
            Form::AirType => values::air_type(typed).map(String::from),
            Form::Modulations => {
                Scheme::list(typed, &Scheme::MODULATIONS).map(|all| Scheme::show(&all))
            }
            Form::Codings => Scheme::list(typed, &Scheme::CODINGS).map(|all| Scheme::show(&all)),
            Form::Rates => values::rates(typed).map(|rates| values::show_rates(&rates)),
            Form::Words if typed.trim().is_empty() => Err(text!("it is empty")),
            Form::Words => Ok(typed.trim().to_owned()),
        }
    }

    /// A stored value, with its unit.
    pub fn show(&self, value: &Value) -> Text {
        let Value::Declared(stored) = value else { return text!("n/a") };
        match self.form {
            Form::Number(unit) => Text::verbatim(format!("{stored} {unit}")),
            Form::Rates => Text::verbatim(format!("{stored} {RATE_UNIT}")),
            _ => Text::verbatim(stored),
        }
    }

    /// What may be typed.
    pub fn hint(&self) -> Text {
        let one_or_more =
            |schemes| text!("one or more of {schemes}", schemes = Scheme::show(schemes));
        match self.form {
            Form::Number(unit) => text!("a number, in {unit}", unit),
            Form::Carrier => text!("such as 125 kHz, 13.56 MHz or 860-960 MHz"),
            Form::AirType => Text::list(["A", "B", "C"]),
            Form::Modulations => one_or_more(&Scheme::MODULATIONS),
            Form::Codings => one_or_more(&Scheme::CODINGS),
            Form::Rates => text!("in kbit/s, such as 6.62; 26.48 or 40-640"),
            Form::Words => text!("in words; `none` if there is none"),
        }
    }
}
