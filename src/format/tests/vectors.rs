//! These tests decode and encode the memory images that a separately written encoder produced.

use serde::Deserialize;
use serde_json::Value;

use super::{bytes, decode_as, decode_auto};
use crate::format::grai::Grai;
use crate::format::{Format, encode};

#[derive(Deserialize)]
pub struct Vector {
    name: String,
    pub format: Format,
    pub hex: String,
    verdict: String,
    warns: Option<bool>,
    pub record: Option<Value>,
}

pub fn all() -> impl Iterator<Item = Vector> {
    let files = [
        include_str!("../../../fixtures/vectors/db31.jsonl"),
        include_str!("../../../fixtures/vectors/iso21007.jsonl"),
        include_str!("../../../fixtures/vectors/jimga.jsonl"),
    ];
    files.into_iter().flat_map(str::lines).map(|line| serde_json::from_str(line).unwrap())
}

#[test]
fn every_image_has_its_format_verdict_and_record() {
    for Vector { name, format, hex, verdict, warns, record } in all() {
        for tag in [decode_auto(&bytes(&hex)), decode_as(format, &bytes(&hex))] {
            assert_eq!(tag.format(), Some(format), "{name}");
            assert_eq!(tag.conforms(), verdict == "pass", "{name}: {:?}", tag.findings());
            assert_eq!(tag.findings().is_empty(), warns == Some(false), "{name}");
            for (key, value) in record.iter().flat_map(|record| record.as_object().unwrap()) {
                assert_eq!(&tag.record()[key], value, "{name}: {key}");
            }
        }
    }
}

#[test]
fn every_image_comes_back_from_its_printed_record() {
    for Vector { name, format, hex, .. } in all() {
        let printed = decode_auto(&bytes(&hex)).record().to_string();
        let record = serde_json::from_str(&printed).unwrap();
        assert_eq!(encode(format, &record), Ok(bytes(&hex)), "{name}");
    }
}

#[test]
fn every_plain_record_encodes_to_a_valid_tag_with_the_same_values() {
    for Vector { name, format, record, .. } in all() {
        let Some(record) = record else { continue };
        let tag = decode_auto(&encode(format, &record).unwrap());
        assert!(tag.conforms(), "{name}");
        assert_eq!(tag.record(), record, "{name}");
    }
}

#[test]
fn plain_records_match_the_other_encoder_where_it_made_the_same_choices() {
    let same = |vector: &Vector| {
        let encoded = vector.record.as_ref().map(|record| encode(vector.format, record).unwrap());
        encoded.is_some_and(|encoded| bytes(&vector.hex).starts_with(&encoded))
    };
    let count = |format| all().filter(|vector| vector.format == format && same(vector)).count();
    assert_eq!([Format::Db31, Format::Iso21007, Format::Jimga].map(count), [2, 8, 4]);
}

#[test]
#[ignore = "needs a table of public identifiers that is not ours to ship"]
fn shared_public_grai_96_identifiers_agree() {
    let table = std::fs::read_to_string("../shared/vectors/grai96.csv").unwrap();
    for row in table.lines().skip(1) {
        let cells: Vec<_> = row.split(',').collect();
        let grai = Grai {
            filter: cells[1].parse().unwrap(),
            company_prefix: cells[3].into(),
            asset_type: cells[4].into(),
            serial: cells[5].parse().unwrap(),
        };
        assert_eq!(grai.encode(), Ok(bytes(cells[0])));
        assert_eq!(Grai::decode(&bytes(cells[0])), Ok(grai));
    }
}
