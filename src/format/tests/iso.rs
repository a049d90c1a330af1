//! These tests cover rulings V1 to V15.

use rstest::rstest;
use serde_json::{Value, json};

use super::{bytes, decode_as, decode_auto, meaning, summary};
use crate::format::{Decoded, Format, LengthUnit, Options, decode, names};

const IDENTIFICATION: &str = "4108 1142 00007B BC614E";

fn after_identification(elements: &str) -> Decoded {
    decode_auto(&bytes(&format!("{IDENTIFICATION} {elements}")))
}

#[rstest]
#[case::v1_octets("4D05 03EE 0FB6FF 5401 80", "")]
#[case::v1_bits("4D28 03EE 0FB6FF 5408 80", "")]
#[case::v1_mixed("4D05 03EE 0FB6FF 5408 80 00000000000000", "error bad-length V1")]
#[case::v1_error_among_bits("4D28 03EE 0FB600 5408 80", "error bad-date V14")]
#[case::v1_padding("4C08 0590 1148 90F9A341", "warning padding-in-use V1")]
#[case::v2_long_form("40 820002 ABCD", "")]
#[case::v2_other_form("40 8102 ABCD", "error bad-length V2")]
#[case::v2_bits_above_127("4F88 0FB6FF 4141414141414141414141414141", "")]
#[case::v3_zero_ends("00 4D05", "")]
#[case::v3_ones_end("FF 4D05", "")]
#[case::v3_no_length("4D", "error short-memory V3")]
#[case::v3_cut_in_the_length("40 8200", "error short-memory V3")]
#[case::v7_short_serial("4A07 0001 4142434445", "error short-text V12")]
#[case::v9_44h_bits("4C44 0590 1148 90F9A340 00", "warning odd-length V9")]
#[case::v9_other_length("4C0A 0590 1148 90F9A340 0000", "error bad-length V9")]
#[case::v10_64_bits("4E40 001000 4142434445", "")]
#[case::v10_56_bits("4E38 001000 41424344", "error short-text V12")]
#[case::v11_accessories("5002 ABCD", "")]
#[case::v11_unknown("5102 ABCD", "warning unknown-scheme V11")]
#[case::v12_lower_case("4F09 0FB6FF 414243444561", "warning unusual-character V12")]
#[case::v12_not_ascii("4F09 0FB6FF 4142434445C9", "error bad-character V12")]
#[case::v13_private_country("4B02 03E7", "")]
#[case::v13_withdrawn_country("4B02 0118", "warning withdrawn-country V13")]
#[case::v13_no_country("4B02 03E8", "error unknown-code V13")]
#[case::v13_unit("4E08 001007 4142434445", "warning unlisted-code V13")]
#[case::v14_leap_day("4D05 03EE 0FD05D", "")]
#[case::v14_equal_pressures("4C09 070 121 B40 629 0FA789", "warning low-test-pressure V14")]
fn rulings_on_optional_elements(#[case] elements: &str, #[case] expected: &str) {
    assert_eq!(summary(&after_identification(&elements.replace(' ', ""))), expected);
}

#[rstest]
#[case::v4_header("022000520F 4108114200007BBC614E", "")]
#[case::v4_other_standard("0220005210 4108114200007BBC614E", "warning other-standard V4")]
#[case::v5_highest("4108 1142 FFFFFF FFFFFF", "")]
#[case::v5_two_octets("4107 1142 000001 0001", "error bad-length V5")]
#[case::v6_one_character("4206 1142 000001 41", "")]
#[case::v6_no_character("4205 1142 000001", "error short-text V12")]
#[case::v13_body("4108 1140 000001 000001", "warning unlisted-code V13")]
#[case::v14_missing("4D05 03EE 0FB6FF 00", "error no-identification V14")]
#[case::v14_perhaps_unread("4D05 03EE 0FB6FF", "error short-memory V14")]
#[case::v14_late("540180 4108114200007BBC614E", "warning late-identification V14")]
fn rulings_on_the_header_and_identification(#[case] memory: &str, #[case] expected: &str) {
    assert_eq!(summary(&decode_auto(&bytes(memory))), expected);
}

#[rstest]
#[case::v7_16_bits("4A40 FFFF 414243444546", "code", json!(65_535))]
#[case::v7_17_bits("4A41 FFFFA0A121A222A300", "code", json!(131_071))]
#[case::v7_17_bits_in_octets("4A09 FFFFA0A121A222A300", "serial", json!("ABCDEF"))]
#[case::v8_type_approval("4B04 0384 5031", "type_approval", json!("P1"))]
#[case::v11_bytes("5002 ABCD", "hex", json!("ABCD"))]
#[case::example_of_6_6_2("4C08 9790 1148 90F9EFC0", "water_capacity_l", json!(15.1))]
#[case::example_of_6_6_6("4C08 9790 1148 90F9EFC0", "last_test_date", json!("1999-07-28"))]
#[case::wide_content_code("4D06 0003EE 0FB6FF", "un_number", json!(1006))]
fn values(#[case] element: &str, #[case] key: &str, #[case] expected: Value) {
    let tag = after_identification(element);
    assert_eq!((summary(&tag).as_str(), &tag.record()["elements"][1][key]), ("", &expected));
}

#[test]
fn v5_a_number_of_65_bits() {
    let tag = decode(&bytes("410E 1142000001 010000000000000000"), None, &Options::default());
    let number = &tag.record()["elements"][0]["number"];
    assert_eq!((summary(&tag).as_str(), number), ("", &json!("0x010000000000000000")));
}

#[rstest]
#[case::the_same_twice(IDENTIFICATION, "")]
#[case::another_number("4108 114200007B BC614F", "error two-identities V14")]
#[case::the_other_scheme("4206 114200007B 41", "")]
#[case::no_such_gas("4D05 0E10 0FB6FF", "warning out-of-range V14")]
#[case::no_gas("4D05 0000 0FB6FF", "warning out-of-range V14")]
#[case::the_last_gas("4D05 0E0F 0FB6FF", "")]
fn v14_identities_and_un_numbers(#[case] element: &str, #[case] expected: &str) {
    assert_eq!(summary(&after_identification(element)), expected);
}

#[rstest]
#[case("540180", LengthUnit::Octets, "")]
#[case("540880", LengthUnit::Bits, "")]
#[case("540880", LengthUnit::Octets, "error wrong-length-unit V1")]
#[case("540180", LengthUnit::Bits, "error wrong-length-unit V1")]
#[case("", LengthUnit::Bits, "")]
fn v1_required_unit(#[case] element: &str, #[case] unit: LengthUnit, #[case] expected: &str) {
    let options = Options { length_unit: Some(unit), ..Options::default() };
    let memory = bytes(&format!("{IDENTIFICATION} {element}"));
    assert_eq!(summary(&decode(&memory, None, &options)), expected);
}

#[test]
fn v13_has_every_country_and_no_more() {
    let assigned: Vec<_> = (0..900).filter(|&code| names::country(code).is_some()).collect();
    assert_eq!(assigned.len(), 249);
    assert!(!assigned.into_iter().any(names::is_withdrawn_country));
}

#[rstest]
#[case(&[64], Some(64))]
#[case(&[64, 128], Some(128))]
#[case(&[0, 64, 128], Some(0))]
#[case(&[32], None)]
fn v15_starts(#[case] copies: &[usize], #[case] found: Option<usize>) {
    let mut memory = vec![0; 256];
    for &start in copies {
        memory[start..][..10].copy_from_slice(&bytes(IDENTIFICATION));
    }
    let tag = decode_auto(&memory);
    assert_eq!(tag.conforms().then(|| tag.used_bytes() - 11), found);
}

#[test]
fn v15_a_control_header_is_skipped_and_a_damaged_data_set_is_not() {
    let mut memory = [vec![0x5A; 128], bytes(IDENTIFICATION)].concat();
    assert_eq!(summary(&decode_auto(&memory)), "");
    assert_eq!(summary(&decode_as(Format::Iso21007, &memory)), "");
    memory[..11].copy_from_slice(&bytes("4108A092000001000001 00"));
    assert_eq!(summary(&decode_auto(&memory)), "error unknown-code V13");
}

#[test]
fn a_decoded_tag_gives_the_values_that_checks_need() {
    let tag = after_identification("4D28 03EE 0FB6FF FFFF");
    assert_eq!(tag.cylinder_code().unwrap(), "276-2-123-12345678");
    assert_eq!((tag.un_number(), tag.used_bytes()), (Some(1006), 18));
    assert_eq!(tag.decoding_notes()[0].en(), "lengths count bits");
    assert_eq!(tag.rulings(), ["V1", "V3", "V5", "V13", "V14"]);
    assert_eq!(meaning(&tag, "Issuer's country"), "Germany");
    assert_eq!(meaning(&tag, "Registration body"), "EIGA");
}

#[test]
fn a_broken_chain_leaves_no_scratch_space() {
    assert_eq!(after_identification("4081 00000000").used_bytes(), 16);
}
