//! These tests cover rulings D1 to D8, except for the signature.

use rstest::rstest;

use super::{UID, db31_with, decode_auto, meaning, summary, valid_memory};
use crate::base::uid::Uid;
use crate::format::{Format, Options, Package, decode, describe_uid, package_colour};

#[rstest]
#[case::d1_reserved_zone_is_free(209, "DEADBEEF", "")]
#[case::d1_filling_ends_at_188(188, "7A", "error bad-digit D3")]
#[case::d1_dispatch_ends_at_208(208, "7A", "error bad-digit D3")]
#[case::d2_certificate_has_two_bytes(31, "9999AAAA", "")]
#[case::d3_padded_class(1, "1F", "")]
#[case::d3_class_on_the_left(1, "10", "error unknown-code D3")]
#[case::d3_later_version(2, "11", "")]
#[case::d3_version_is_not_padded(2, "1F", "error bad-digit D3")]
#[case::d3_padded_code(14, "123FFF", "")]
#[case::d3_padding_in_front(14, "F12345", "error bad-digit D3")]
#[case::d3_no_registration_number(14, "FFFFFF", "error empty-field D3")]
#[case::d3_no_customer(207, "FFFF", "warning empty-field D3")]
#[case::d3_any_printable_serial(19, "612D2F2000", "")]
#[case::d3_zero_inside_a_serial(20, "00", "error bad-character D3")]
#[case::d3_date_is_not_padded(8, "2F", "error bad-digit D3")]
#[case::d4_highest(17, "0E0F", "")]
#[case::d4_too_high(17, "0E10", "error out-of-range D4")]
#[case::d4_bcd(17, "3599", "warning medium-in-bcd D4")]
#[case::d4_bcd_too_high(17, "3600", "error out-of-range D4")]
#[case::d5_unwritten_zeros(179, "00000000000000000000", "")]
#[case::d5_unwritten_ones(179, "FFFFFFFFFFFFFFFFFFFF", "")]
#[case::d5_not_yet_sent(190, "00000000", "")]
#[case::d5_fill_date_is_required(180, "00000000", "error bad-date -")]
#[case::d5_any_second_digit(189, "39", "")]
#[case::d5_wrong_identifier(179, "30", "error wrong-identifier D5")]
#[case::d5_batch(184, "00", "error out-of-range D5")]
#[case::d5_status(198, "0A", "error out-of-range D5")]
#[case::d5_order(203, "20100508", "warning date-order D5")]
#[case::d5_province(3, "10", "error unknown-code D5")]
#[case::goes_on_past_an_error(3, "29AA", "error unknown-code D5; error bad-digit D3")]
fn rulings(#[case] position: usize, #[case] patch: &str, #[case] expected: &str) {
    assert_eq!(summary(&decode_auto(&db31_with(position, patch))), expected);
}

#[test]
fn d1_short_memory_is_the_only_finding_on_a_partial_read() {
    for length in 8..256 {
        let tag = decode_auto(&valid_memory(Format::Db31)[..length]);
        assert_eq!(summary(&tag), "error short-memory D1", "{length} bytes");
    }
}

#[test]
fn d7_uid_begins_with_e0() {
    let judge = |uid| summary(&decode(&valid_memory(Format::Db31), Some(uid), &Options::default()));
    assert_eq!(judge(UID), "");
    assert_eq!(judge(Uid::new([0xE1; 8])), "error bad-uid D7");
}

#[test]
fn d7_maker_is_shown_both_ways() {
    let maker = describe_uid(UID).swap_remove(1);
    assert_eq!(maker.value, "0401");
    assert_eq!(maker.meaning.unwrap().en(), "NXP (ISO/IEC 15693 code 04h)");
}

#[rstest]
#[case(&[1017, 1005, 1049], Some("R03"))]
#[case(&[1072], Some("RP01"))]
#[case(&[1001, 1075], Some("YR04"))]
#[case(&[1006, 1066, 1046, 1956], Some("Y07"))]
#[case(&[1013], Some("Y09"))]
#[case(&[1977, 1], None)]
fn d8_colours(#[case] gases: &[u16], #[case] colour: Option<&str>) {
    assert!(!gases.is_empty() && gases.iter().all(|&gas| package_colour(gas) == colour));
}

#[test]
fn a_finding_names_the_clause_and_the_bytes() {
    let tag = decode_auto(&db31_with(5, "20190230"));
    let finding = &tag.findings()[0];
    assert_eq!((finding.clause.as_str(), finding.bytes.clone()), ("DB31/T365.1 7.3.4", Some(4..8)));
    let message = "Issue date, bytes 5-8 (20 19 02 30): 2019-02-30 is not a valid date; it must exist in the calendar";
    assert_eq!(finding.message.en(), message);
}

#[test]
fn a_decoded_tag_gives_the_values_that_checks_need() {
    let tag = decode_auto(&valid_memory(Format::Db31));
    assert_eq!(tag.cylinder_code().unwrap(), "0831084110628516");
    assert_eq!((tag.un_number(), tag.package()), (Some(1072), Some(Package::Soft)));
    assert_eq!(tag.used_bytes(), 208);
    assert_eq!(tag.rulings(), ["D1", "D2", "D3", "D4", "D5", "D6"]);
    assert_eq!(meaning(&tag, "Province"), "Beijing");
    assert_eq!(meaning(&tag, "Gas (UN number)"), "oxygen; package colour pink (RP01)");
}

#[test]
fn the_dump_covers_every_byte_and_has_no_control_characters() {
    let lines = decode_auto(&db31_with(19, "1B0A")).annotations();
    assert!((0..256).all(|offset| lines.iter().any(|line| line.bytes.contains(&offset))));
    assert!(!lines.iter().any(|line| line.value.contains(char::is_control)));
}
