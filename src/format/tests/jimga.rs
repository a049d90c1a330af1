//! These tests cover rulings F1 to F5.

use rstest::rstest;
use serde_json::{Value, json};

use super::{bytes, decode_auto, meaning, summary, valid_memory};
use crate::format::bits::Place;
use crate::format::{Decoded, Format, Options, decode, encode};

fn decode_with_bits(offset: usize, width: usize, number: u128) -> Decoded {
    let mut memory = valid_memory(Format::Jimga);
    Place::bits(offset, width).put(&mut memory, &number.to_be_bytes()).unwrap();
    decode_auto(&memory)
}

#[rstest]
#[case::f2_id_in_bcd(16, 8, 0x27, "error wrong-identifier F2")]
#[case::f3_unset(192, 16, 0x0021, "")]
#[case::f3_zero(192, 16, 0, "warning zero-date F3")]
#[case::f3_zero_month(237, 11, 0, "warning zero-date F3")]
#[case::f3_year_100(192, 16, 100 << 9 | 0x21, "error bad-date F3")]
#[case::f3_day_0(192, 16, 0x0020, "error bad-date F3")]
#[case::f4_class(26, 6, 0o32, "error unknown-code F4")]
#[case::f4_class_0(26, 6, 0, "")]
#[case::f4_no_owner(208, 18, 0x41 << 10, "")]
#[case::f4_zero_owner(208, 18, 0, "")]
#[case::f4_owner_letter(208, 8, 0x61, "error bad-character F4")]
#[case::f4_owner_number(216, 10, 1000, "error out-of-range F4")]
#[case::f4_reserved_item(0, 16, 1, "warning reserved-in-use F4")]
#[case::f4_reserved_class_bits(24, 2, 1, "warning reserved-in-use F4")]
#[case::f4_reserved_unit(248, 3, 7, "warning reserved-in-use F4")]
#[case::f4_padded_with_zero(72, 8, 0, "error bad-character V12")]
#[case::f4_hyphen(72, 8, 0x2D, "warning unusual-character V12")]
#[case::f4_number_alone(32, 48, 0x2020_2020_2020, "")]
#[case::f4_neither(32, 96, 0x2020_2020_2020_2020_2020_2020, "error no-identification F4")]
fn rulings(
    #[case] offset: usize,
    #[case] width: usize,
    #[case] number: u128,
    #[case] expected: &str,
) {
    assert_eq!(summary(&decode_with_bits(offset, width, number)), expected);
}

#[rstest]
#[case::f1_month(464, 11, 65 << 4 | 4, "manufacture_month", json!("1965-04"))]
#[case::f2_decimal(160, 32, 312_345_678, "owner_phone", json!(312_345_678))]
#[case::f3_last_year(288, 16, 49 << 9 | 0x21, "fill_date", json!("2049-01-01"))]
#[case::f3_first_year(288, 16, 50 << 9 | 0x21, "fill_date", json!("1950-01-01"))]
#[case::example_of_e_2_10(208, 18, 0x4C << 10 | 1, "owner_code", json!("L001"))]
#[case::example_of_e_2_14(256, 16, 0x134E, "tare_kg", json!(123.5))]
#[case::example_of_e_2_17(304, 12, 0x1ED, "fill_pressure_mpa", json!(12.3))]
fn values(
    #[case] offset: usize,
    #[case] width: usize,
    #[case] number: u128,
    #[case] key: &str,
    #[case] expected: Value,
) {
    assert_eq!(decode_with_bits(offset, width, number).record()[key], expected);
}

#[rstest]
#[case::jimga("330DB2E90B50008000000007", "")]
#[case::other_company("330DB2E90B60008000000007", "warning other-organization F5")]
#[case::asset_type_of_four_digits("330DB2E90B5FFFC000000007", "error bad-uii F5")]
#[case::partition_7("331DB2E90B50008000000007", "error bad-uii F5")]
#[case::other_scheme("300DB2E90B50008000000007", "error bad-uii F5")]
#[case::short("33", "error bad-uii F5")]
fn f5_uii(#[case] uii: &str, #[case] expected: &str) {
    let options = Options { uii: Some(bytes(uii)), ..Options::default() };
    let tag = decode(&valid_memory(Format::Jimga), None, &options);
    assert_eq!(summary(&tag), expected);
    assert_eq!(encode(Format::Jimga, &tag.record()), Ok(valid_memory(Format::Jimga)));
}

#[test]
fn the_dump_covers_all_512_bits_and_names_the_codes() {
    let tag = decode_auto(&valid_memory(Format::Jimga));
    let lines = tag.annotations();
    assert!((0..64).all(|offset| lines.iter().any(|line| line.bytes.contains(&offset))));
    assert_eq!(meaning(&tag, "Gas"), "helium");
    assert_eq!(tag.cylinder_code().unwrap(), "WTGML683245");
    assert_eq!((tag.un_number(), tag.used_bytes()), (Some(1046), 64));
}

#[test]
fn optional_items_take_their_defaults() {
    let tag = decode_auto(&encode(Format::Jimga, &json!({"number": "1"})).unwrap());
    assert_eq!(summary(&tag), "");
    assert_eq!(tag.record()["fill_date"], Value::Null);
}
