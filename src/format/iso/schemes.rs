//! This module declares the data schemes of ISO 21007-2 clause 6 and their fields.

use crate::base::text::{Text, label, text};
use crate::format::bits::{Bits, Place};
use crate::format::coding::{Ascii, Coding, Flag, Hex, LongDate, Scaled, Unsigned};
use crate::format::field::Field;
use crate::format::finding::Flaw;
use crate::format::names;

#[derive(Debug)]
pub struct Scheme {
    pub number: u8,
    pub name: &'static str,
    pub clause: &'static str,
    /// The ruling that decides the layout of the scheme.
    pub ruling: &'static str,
    /// The fields in order, without their offsets. Schemes 10 and 12 also have a second form:
    /// [`WIDE_MANUFACTURER`] and [`LONG_PACKAGE`].
    pub fields: &'static [Field<'static>],
}

impl Scheme {
    pub fn by_identifier(identifier: u8) -> Option<&'static Self> {
        SCHEMES.iter().find(|scheme| scheme.identifier() == identifier)
    }

    pub fn by_number(number: u64) -> Option<&'static Self> {
        SCHEMES.iter().find(|scheme| u64::from(scheme.number) == number)
    }

    pub fn identifier(&self) -> u8 {
        0x40 + self.number
    }

    pub fn identifies_cylinder(&self) -> bool {
        matches!(self.number, 1 | 2)
    }

    /// Whether the length of this scheme may be in bits instead of octets (ruling V1).
    pub fn may_count_bits(&self) -> bool {
        self.number >= 10
    }
}

pub const MANUFACTURER: u8 = 10;
pub const PACKAGE: u8 = 12;
pub const ACCESSORIES: u8 = 16;

/// The schemes of Table 1.
const SCHEMES: &[Scheme] = &[
    scheme(0, label!("Non-standard scheme"), "6.1", "V11", OPAQUE),
    scheme(1, label!("Cylinder identification (binary)"), "6.2", "V5", BINARY_NUMBERING),
    scheme(2, label!("Cylinder identification (text)"), "6.3", "V6", TEXT_NUMBERING),
    scheme(MANUFACTURER, label!("Manufacturer information"), "6.4", "V7", NARROW_MANUFACTURER),
    scheme(11, label!("Approval information"), "6.5", "V8", APPROVAL),
    scheme(PACKAGE, label!("Package information"), "6.6", "V9", SHORT_PACKAGE),
    scheme(13, label!("Content information"), "6.7", "V1", CONTENT),
    scheme(14, label!("Product information"), "6.8", "V10", PRODUCT),
    scheme(15, label!("Production lot information"), "6.9", "V1", LOT),
    scheme(ACCESSORIES, label!("Accessories information"), "6.10", "V11", OPAQUE),
    scheme(20, label!("Acetylene information"), "6.11", "V1", ACETYLENE),
];

const fn scheme(
    number: u8,
    name: &'static str,
    clause: &'static str,
    ruling: &'static str,
    fields: &'static [Field<'static>],
) -> Scheme {
    Scheme { number, name, clause, ruling, fields }
}

/// Declares a field of `width` bits. Its offset is set later, directly after the field before it.
const fn field(
    key: &'static str,
    name: &'static str,
    width: usize,
    coding: &'static dyn Coding,
    clause: &'static str,
) -> Field<'static> {
    Field::new(key, name, Place::bits(0, width), coding, clause)
}

const fn country(name: &'static str, width: usize, clause: &'static str) -> Field<'static> {
    field("country", name, width, &Unsigned, clause).rule(known_country).meaning(country_name)
}

const fn registration_body(clause: &'static str) -> Field<'static> {
    field("registration_body", label!("Registration body"), 4, &Unsigned, clause)
        .rule(known_body)
        .meaning(|bits| names::registration_body(bits.number()).map(Text::verbatim))
}

/// The form for data that has no known fields and is kept as bytes (ruling V11).
pub const OPAQUE: &[Field] =
    &[field("hex", label!("Data"), 0, &Hex::Plain, "5.2.4").variable_width()];

const BINARY_NUMBERING: &[Field] = &[
    country(label!("Issuer's country"), 12, "6.2.2"),
    registration_body("6.2.3"),
    field("issuer", label!("Issuer"), 24, &Unsigned, "6.2.4"),
    field("number", label!("Unique number"), 24, &Unsigned, "6.2.5").variable_width(),
];

const TEXT_NUMBERING: &[Field] = &[
    country(label!("Issuer's country"), 12, "6.3.2"),
    registration_body("6.3.3"),
    field("issuer", label!("Issuer"), 24, &Unsigned, "6.3.4"),
    field("string", label!("Unique string"), 0, &Ascii::AtLeast(1), "6.3.5").variable_width(),
];

const fn manufacturer(code_width: usize) -> [Field<'static>; 2] {
    [
        field("code", label!("Manufacturer code"), code_width, &Unsigned, "6.4.3"),
        field("serial", label!("Serial number"), 0, &Ascii::AtLeast(6), "6.4.4").variable_width(),
    ]
}
const NARROW_MANUFACTURER: &[Field] = &manufacturer(16);
/// The form of scheme 10 that has a 17-bit manufacturer code (ruling V7).
pub const WIDE_MANUFACTURER: &[Field] = &manufacturer(17);

const APPROVAL: &[Field] = &[
    country(label!("Country of approval"), 16, "6.5.2"),
    field("type_approval", label!("Type approval"), 0, &Ascii::AtLeast(0), "6.5.1")
        .variable_width()
        .default(r#""""#)
        .omit_if_default(),
];

const CAPACITY: Field =
    field("water_capacity_l", label!("Water capacity (l)"), 12, &Scaled::SIGNED, "6.6.2");
pub const WORKING_PRESSURE: Field =
    field("working_pressure_bar", label!("Working pressure (bar)"), 12, &Scaled::SIGNED, "6.6.3");
pub const TEST_PRESSURE: Field =
    field("test_pressure_bar", label!("Test pressure (bar)"), 12, &Scaled::SIGNED, "6.6.4");
const TARE: Field = field("tare_kg", label!("Tare (kg)"), 12, &Scaled::SIGNED, "6.6.5");
const LAST_TEST: Field = field("last_test_date", label!("Last test date"), 24, &LongDate, "6.6.6");
const SHORT_PACKAGE: &[Field] = &[CAPACITY, WORKING_PRESSURE, TARE, LAST_TEST];
/// The form of scheme 12 that includes the test pressure (ruling V9).
pub const LONG_PACKAGE: &[Field] = &[CAPACITY, WORKING_PRESSURE, TEST_PRESSURE, TARE, LAST_TEST];

pub const UN_NUMBER: Field = field("un_number", label!("Gas (UN number)"), 16, &Unsigned, "6.7.2")
    .variable_width()
    .rule(assigned_un_number)
    .meaning(|bits| names::gas(bits.number()));
const CONTENT: &[Field] =
    &[UN_NUMBER, field("fill_date", label!("Fill date"), 24, &LongDate, "6.7.3")];

const PRODUCT: &[Field] = &[
    field("quantity", label!("Quantity"), 12, &Unsigned, "6.8.2"),
    field("unit", label!("Unit of the quantity"), 12, &Unsigned, "6.8.3")
        .rule(known_unit)
        .meaning(|bits| names::unit(bits.number()).map(Text::label)),
    field("product_id", label!("Product ID"), 0, &Ascii::AtLeast(5), "6.8.4").variable_width(),
];

const LOT: &[Field] = &[
    field("expiry_date", label!("Expiry date"), 24, &LongDate, "6.9.2"),
    field("lot_id", label!("Lot ID"), 0, &Ascii::AtLeast(6), "6.9.3").variable_width(),
];

const ACETYLENE: &[Field] = &[
    field("monolithic", label!("Monolithic porous mass"), 1, &Flag, "6.11.2"),
    field("characteristics", label!("Other characteristics"), 7, &Unsigned, "6.11.2")
        .default("0")
        .omit_if_default(),
];

fn known_country(bits: Bits) -> Option<Flaw> {
    let flaw = match bits.number() {
        code if names::country(code).is_some() => return None,
        code if names::is_withdrawn_country(code) => {
            Flaw::warning("withdrawn-country", text!("ISO 3166-1 has withdrawn code {code}", code))
        }
        code => Flaw::error(
            "unknown-code",
            text!(
                "ISO 3166-1 has no country {code}; it must be a numeric code from that list, or 900 to 999",
                code
            ),
        ),
    };
    Some(flaw.with_ruling("V13"))
}

fn assigned_un_number(bits: Bits) -> Option<Flaw> {
    let number = bits.number();
    let problem = || text!("{number} is outside {least} to {most}", number, least = 1, most = 3599);
    (!(1..=3599).contains(&number))
        .then(|| Flaw::warning("out-of-range", problem()).with_ruling("V14"))
}

fn country_name(bits: Bits) -> Option<Text> {
    names::country(bits.number()).map(Text::label)
}

fn known_body(bits: Bits) -> Option<Flaw> {
    names::registration_body(bits.number()).is_none().then(|| unlisted(bits, 'B'))
}

fn known_unit(bits: Bits) -> Option<Flaw> {
    names::unit(bits.number()).is_none().then(|| unlisted(bits, 'C'))
}

fn unlisted(bits: Bits, annex: char) -> Flaw {
    let problem = text!("Annex {annex} does not list code {code}", annex, code = bits.number());
    Flaw::warning("unlisted-code", problem).with_ruling("V13")
}
