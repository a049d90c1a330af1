//! This module declares the 33 items of ISO 21007-2 Table E.3.

use super::codes::{self, Class, Owner};
use crate::base::text::label;
use crate::format::bits::Place;
use crate::format::coding::{Ascii, Coding, Flag, FlaggedCode, Scaled, ShortDate, Unsigned};
use crate::format::field::Field;

/// Declares an item by its offset and width in bits. Its default is zero unless the caller sets another.
const fn item(
    key: &'static str,
    name: &'static str,
    (offset, width): (usize, usize),
    coding: &'static dyn Coding,
    clause: &'static str,
) -> Field<'static> {
    Field::new(key, name, Place::bits(offset, width), coding, clause).default("0")
}

const fn date(
    key: &'static str,
    name: &'static str,
    offset: usize,
    clause: &'static str,
) -> Field<'static> {
    item(key, name, (offset, 16), &ShortDate::Day, clause).default("null")
}

/// Declares a year and month. It has 11 bits as in the table, although the item's own clause shows 16
/// (ruling F1).
const fn month(
    key: &'static str,
    name: &'static str,
    offset: usize,
    clause: &'static str,
) -> Field<'static> {
    item(key, name, (offset, 11), &ShortDate::Month, clause).default("null")
}

const fn reserved(
    key: &'static str,
    place: (usize, usize),
    clause: &'static str,
) -> Field<'static> {
    item(key, label!("Reserved"), place, &Unsigned, clause)
        .rule(codes::must_be_zero)
        .omit_if_default()
}

const NO_CODE: &str = r#"{"private": false, "code": 0}"#;
const NO_TEXT: &str = r#""""#;

pub const LEADING_RESERVED: Field = reserved("reserved_1", (0, 16), "E.2.2");
pub const FORMAT_ID: Field = item("format_id", label!("Format ID"), (16, 8), &Unsigned, "E.1.2")
    .default("27")
    .rule(codes::known_format_id);
pub const SYMBOL: Field =
    item("symbol", label!("Cylinder symbol"), (32, 48), &Ascii::SpacePadded, "E.2.4")
        .default(NO_TEXT);
pub const NUMBER: Field =
    item("number", label!("Cylinder number"), (80, 48), &Ascii::SpacePadded, "E.2.5")
        .default(NO_TEXT);
pub const GAS: Field = item("gas", label!("Gas"), (145, 15), &FlaggedCode, "E.2.7")
    .default(NO_CODE)
    .meaning(codes::gas_name);

pub const ITEMS: &[Field] = &[
    LEADING_RESERVED,
    FORMAT_ID,
    reserved("reserved_3", (24, 2), "E.2.3"),
    item("class", label!("Cylinder class"), (26, 6), &Class, "E.2.3")
        .default(r#""0-0""#)
        .meaning(codes::class_name),
    SYMBOL,
    NUMBER,
    item("manufacturer_code", label!("Manufacturer code"), (128, 17), &Unsigned, "E.2.6"),
    GAS,
    item("owner_phone", label!("Owner's phone number"), (160, 32), &Unsigned, "E.2.8"),
    date("cylinder_expiry_date", label!("Cylinder expiry date"), 192, "E.2.9"),
    item("owner_code", label!("Owner"), (208, 18), &Owner, "E.2.10").default("null"),
    item("notice", label!("Notice code"), (226, 11), &FlaggedCode, "E.2.11").default(NO_CODE),
    month("last_retest_month", label!("Month of the last retest"), 237, "E.2.12"),
    item("fill_volume_unit", label!("Unit of the fill volume"), (248, 3), &Unsigned, "E.2.13")
        .rule(codes::known_unit)
        .meaning(codes::unit_name),
    reserved("reserved_14", (251, 5), "E.2.2"),
    item("tare_kg", label!("Tare (kg)"), (256, 16), &Scaled::THOUSANDTHS, "E.2.14"),
    item("fill_volume", label!("Fill volume"), (272, 16), &Scaled::THOUSANDTHS, "E.2.15"),
    date("fill_date", label!("Fill date"), 288, "E.2.16"),
    item(
        "fill_pressure_mpa",
        label!("Fill pressure (MPa)"),
        (304, 12),
        &Scaled::HUNDREDTHS,
        "E.2.17",
    ),
    date("content_expiry_date", label!("Content expiry date"), 316, "E.2.18"),
    date("station_ship_date", label!("Date shipped by the filling station"), 332, "E.2.19"),
    date("return_due_date", label!("Return due date"), 348, "E.2.20"),
    date("dealer_ship_date", label!("Date shipped by the dealer"), 364, "E.2.21"),
    date("delivery_date", label!("Delivery date"), 380, "E.2.22"),
    date("collection_date_1", label!("Collection date 1"), 396, "E.2.23"),
    date("collection_date_2", label!("Collection date 2"), 412, "E.2.24"),
    item("delivery_operator", label!("Delivery operator"), (428, 12), &Unsigned, "E.2.25"),
    item("collection_operator_1", label!("Collection operator 1"), (440, 12), &Unsigned, "E.2.26"),
    item("collection_operator_2", label!("Collection operator 2"), (452, 12), &Unsigned, "E.2.27"),
    month("manufacture_month", label!("Month of manufacture"), 464, "E.2.28"),
    item("filled", label!("Filled"), (475, 1), &Flag, "E.2.29").default("false"),
    item("use_kind", label!("Kind of use"), (476, 4), &Unsigned, "E.2.30")
        .rule(codes::known_use)
        .meaning(codes::use_name),
    item("free", label!("Free area"), (480, 24), &Unsigned, "E.2.31"),
    reserved("reserved_33", (504, 8), "E.2.2"),
];
