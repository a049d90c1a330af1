//! These tests cover fixed-length formats that a user's layout file describes.

use rstest::rstest;
use serde_json::json;

use super::{bytes, summary};
use crate::format::{Decoded, Layout, Options, decode};

pub const EXAMPLE: &str = include_str!("../../../fixtures/formats/example.toml");
const VALID: &str = "C1 41423132202020202020 10C0C8 00";

fn decode_with_example(memory: &str) -> Decoded {
    let layout = Some(Layout::parse(EXAMPLE).unwrap());
    decode(&bytes(memory), None, &Options { layout, ..Options::default() })
}

#[test]
fn the_example_encodes_and_decodes() {
    let layout = Layout::parse(EXAMPLE).unwrap();
    assert_eq!(layout.encode(&json!({"serial": "AB12", "un_number": 1072})), Ok(bytes(VALID)));
    let tag = decode_with_example(VALID);
    let record = json!({
        "format_id": 193, "serial": "AB12", "un_number": 1072,
        "working_pressure_bar": 200, "filled": 0
    });
    assert_eq!((tag.record(), summary(&tag)), (record, String::new()));
    assert_eq!((tag.format_name(), tag.used_bytes()), (Some("example"), 15));
    assert_eq!(tag.cylinder_code().unwrap(), "AB12");
}

#[rstest]
#[case("C2 41423132202020202020 10C0C8 00", "error wrong-constant -")]
#[case("C1 41423132202020202007 10C0C8 00", "error bad-character V12")]
#[case("C1 4142", "error short-memory -")]
fn a_tag_can_fail(#[case] memory: &str, #[case] expected: &str) {
    assert_eq!(summary(&decode_with_example(memory)), expected);
}

#[rstest]
#[case(json!({"serial": "A"}), "un_number")]
#[case(json!({"serial": "A", "un_number": 16_384}), "un_number")]
#[case(json!({"serial": "A", "un_number": 1, "format_id": 1}), "format_id")]
#[case(json!({"serial": "A", "un_number": 1, "colour": 1}), "colour")]
fn encoding_refuses(#[case] record: serde_json::Value, #[case] key: &str) {
    assert_eq!(Layout::parse(EXAMPLE).unwrap().encode(&record).unwrap_err().key(), key);
}

#[rstest]
#[case("offset = 88", "offset = 87", "87", "overlaps `serial`")]
#[case("offset = 88", "offset = 999999999", "999999999", "beyond")]
#[case("offset = 88", "offset = -1", "-1", "-1")]
#[case("offset = 88", "ofset = 88", "ofset", "unknown field")]
#[case("length = 80", "length = 79", "79", "8 for each character")]
#[case("length = 14", "length = 0", "0", "at least 1")]
#[case("item = 3", "item = 2", "2", "item number")]
#[case("\"filled\"", "\"serial\"", "\"serial\"", "two items")]
#[case("\"ascii\"", "\"float\"", "\"float\"", "unknown variant")]
#[case("default = 200", "default = 1024", "1024", "10 bits")]
#[case("default = 0xC1", "", "\"format_id\"", "needs a default")]
#[case("\"example\"", "\"db31\"", "\"db31\"", "built-in format")]
fn an_invalid_layout_is_refused_with_the_location_of_the_error(
    #[case] correct: &str,
    #[case] wrong: &str,
    #[case] wrong_part: &str,
    #[case] cause: &str,
) {
    let file = EXAMPLE.replace(correct, wrong);
    let error = Layout::parse(&file).unwrap_err();
    assert!(error.message.contains(cause), "{error}");
    assert_eq!(&file[error.span.unwrap()], wrong_part);
}
