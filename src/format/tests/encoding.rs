//! These tests check what `encode` refuses, and which bytes an edit keeps.

use rstest::rstest;
use serde_json::{Value, json};

use super::{bytes, decode_auto, valid_memory, vectors};
use crate::format::Format::{Db31, Iso21007, Jimga};
use crate::format::{Format, encode};

#[rstest]
#[case(Db31, "cylinder.serial", json!("THIRTEENCHARS"), "longer than 12")]
#[case(Db31, "cylinder.serial", json!("气"), "not printable ASCII")]
#[case(Db31, "cylinder.owner", json!("1234567"), "up to 6 decimal digits")]
#[case(Db31, "cylinder.owner", json!("12345F"), "up to 6 decimal digits")]
#[case(Db31, "cylinder.owner", json!(310_841), "text in quotes")]
#[case(Db31, "cylinder.un_number", json!(0x1072), "not a UN number")]
#[case(Db31, "cylinder.seriel", json!("A"), "the nearest is `serial`")]
#[case(Db31, "issue.province", json!("29"), "no such province")]
#[case(Db31, "issue.date", json!("2019-02-30"), "not a valid date")]
#[case(Db31, "issue.date", json!("2019-2-3"), "YYYY-MM-DD")]
#[case(Db31, "issue", Value::Null, "expected an object")]
#[case(Db31, "filling.batch", json!(256), "8 bits")]
#[case(Db31, "filling.batch", json!(1.5), "whole number")]
#[case(Db31, "signature", json!("ABCD"), "128 bytes")]
#[case(Jimga, "tare_kg", json!(16.385), "the nearest is 16.383")]
#[case(Jimga, "tare_kg", json!(-1), "from 0 up")]
#[case(Jimga, "fill_date", json!("2050-01-02"), "1950 to 2049")]
#[case(Jimga, "fill_date", json!("2000-01-01"), "no date is set")]
#[case(Jimga, "manufacture_month", json!("1999-01-05"), "YYYY-MM,")]
#[case(Jimga, "gas", json!({"private": false, "code": 16_384}), "14 bits")]
#[case(Jimga, "owner_code", json!("L1000"), "such as L001")]
#[case(Iso21007, "start", json!(32), "0, 64 or 128")]
#[case(Iso21007, "elements", json!([]), "at least one")]
fn a_refusal_names_the_key_and_the_cause(
    #[case] format: Format,
    #[case] path: &str,
    #[case] value: Value,
    #[case] cause: &str,
) {
    let mut record = vectors::all().find(|vector| vector.format == format).unwrap().record.unwrap();
    *path.split('.').fold(&mut record, |object, key| &mut object[key]) = value;
    let error = encode(format, &record).unwrap_err();
    assert_eq!(error.key(), path);
    assert!(error.to_string().contains(cause), "{error}");
}

#[rstest]
#[case(json!({"scheme": 3}), "scheme")]
#[case(json!({"scheme": 20}), "monolithic")]
#[case(json!({"identifier": 255, "hex": ""}), "identifier")]
#[case(json!({"scheme": 10, "code": 131_072, "serial": "ABCDEF"}), "code")]
#[case(json!({"scheme": 10, "code": 1, "serial": "ABCDE"}), "serial")]
#[case(json!({"scheme": 12, "water_capacity_l": 25.6}), "water_capacity_l")]
fn a_refusal_names_the_element(#[case] element: Value, #[case] key: &str) {
    let error = encode(Iso21007, &json!({"elements": [element]})).unwrap_err();
    assert_eq!(error.key(), format!("elements[0].{key}"));
}

#[test]
fn a_length_in_bits_stops_at_255() {
    let element = |count| json!({"scheme": 16, "hex": "AB".repeat(count)});
    let record = |count| json!({"length_unit": "bits", "elements": [element(count)]});
    assert_eq!(encode(Iso21007, &record(31)).unwrap()[1], 248);
    assert!(encode(Iso21007, &record(32)).is_err());
}

#[test]
fn an_edit_keeps_the_signed_bytes_unchanged() {
    // This tag pads its serial number with zeros. A record without `original` would be padded with spaces.
    let mut memory = valid_memory(Db31);
    let mut record = decode_auto(&memory).record();
    record["filling"]["batch"] = json!(7);
    record["dispatch"] = Value::Null;
    memory[183] = 7;
    memory[188..208].fill(0);
    assert_eq!(encode(Db31, &record), Ok(memory));
}

#[test]
fn an_edit_keeps_the_other_elements_and_the_terminator() {
    let mut record = decode_auto(&bytes("41 820009 1142000001 00000001 540880 FFFF")).record();
    record["elements"][1]["monolithic"] = json!(false);
    assert_eq!(encode(Iso21007, &record), Ok(bytes("41 820009 1142000001 00000001 540800 FFFF")));
}

#[test]
fn scheme_and_start_accept_a_whole_number_with_a_decimal_point() {
    let encoded = |scheme: Value, start: Value| {
        let element = json!({ "scheme": scheme, "country": 276, "registration_body": 2, "issuer": 412, "number": 7 });
        encode(Iso21007, &json!({ "elements": [element], "start": start }))
    };
    assert_eq!(encoded(json!(1.0), json!(64.0)).unwrap(), encoded(json!(1), json!(64)).unwrap());
    assert!(encoded(json!(1.5), json!(64)).is_err());
}
