//! These tests parse messages from real Impinj Speedway readers, and compare the values with those that
//! another decoder finds.

use std::collections::BTreeMap;
use std::path::Path;

use super::radio::{Capabilities, RadioOptions, Settings, Tuning};
use super::responses::{AccessFailure, AccessOutput, Event, parse_refusal, parse_tag_reports};
use crate::base::hex;
use crate::device::llrp::{Message, kind};

fn captured(file: &str) -> Vec<u8> {
    let folder = Path::new(env!("CARGO_MANIFEST_DIR")).join("../shared/hardware/llrp-captures");
    std::fs::read(folder.join(file)).unwrap()
}

fn message(file: &str) -> Message {
    Message::take(&mut captured(file)).unwrap().unwrap()
}

/// Returns the values that the driver parses from a message, under the names that `expected.csv` uses.
fn parsed_values(message: &Message) -> BTreeMap<&'static str, String> {
    let mut found = BTreeMap::new();
    let mut note = |name, value: &dyn ToString| drop(found.insert(name, value.to_string()));
    if let Some(refusal) = parse_refusal(message) {
        note("status", &refusal.map_or(0, |refusal| refusal.code));
    }
    match Event::parse(message) {
        Some(Event::Connection(status)) => note("connection", &status),
        Some(Event::Closing) => note("close_event", &1),
        _ => {}
    }
    if let Some(capabilities) = Capabilities::parse(message) {
        note("antennas", &capabilities.antennas);
        note("firmware", &String::from_utf8_lossy(&capabilities.firmware));
        note("powers", &capabilities.powers.len());
        note("top_power", &(capabilities.powers.last().unwrap().dbm * 100.0));
        note(
            "index_of_3000",
            &capabilities.powers.iter().find(|power| power.dbm == 30.0).unwrap().index,
        );
        note("hop_table", &capabilities.tables[0].0.unwrap());
        note("channels", &capabilities.tables[0].1.len());
        note("first_khz", &capabilities.tables[0].1[0]);
    }
    if message.kind == kind::response_to(kind::GET_READER_CONFIG) {
        let settings = Settings::parse(message).unwrap();
        note("connected_antennas", &settings.antennas.iter().filter(|antenna| antenna.1).count());
        note("hop_table", &settings.channels[0].1.hop_table);
        note("channel", &settings.channels[0].1.index);
    }
    if message.kind == kind::RO_ACCESS_REPORT {
        let tag_reports = parse_tag_reports(message).unwrap();
        note("tags", &tag_reports.len());
        for tag_report in tag_reports {
            note("epc", &hex::compact(&tag_report.epc));
            let Some((operation, result)) = tag_report.access else { continue };
            note("opspec", &operation);
            match result {
                Ok(AccessOutput::Read(data)) => note("data", &hex::compact(&data)),
                Ok(AccessOutput::Wrote { words }) => note("words_written", &words),
                Err(failure) => {
                    note("result", &if failure == AccessFailure::NoResponse { 2 } else { 9 })
                }
            }
        }
    }
    found
}

#[test]
#[ignore = "needs ../shared"]
fn shared_captures_are_parsed_as_another_decoder_parses_them() {
    let (table, mut compared) = (captured("expected.csv"), 0);
    for row in csv::Reader::from_reader(&table[..]).records().map(Result::unwrap) {
        let message = message(&row[0]);
        assert_eq!([message.kind.to_string(), message.id.to_string()], [&row[1], &row[3]]);
        assert_eq!(message.bytes(), captured(&row[0]));
        let expected: BTreeMap<&str, &str> =
            row[5].split(' ').filter_map(|pair| pair.split_once('=')).collect();
        let found = parsed_values(&message);
        assert_eq!(found.is_empty(), row[0].contains("client"), "{}", &row[0]);
        for (name, value) in found {
            assert_eq!(expected.get(name), Some(&value.as_str()), "{name} in {}", &row[0]);
            compared += 1;
        }
    }
    assert!(compared > 40, "{compared}");
}

#[test]
#[ignore = "needs ../shared"]
fn shared_capture_of_a_stronger_reader_is_limited_to_30_dbm() {
    let capabilities = Capabilities::parse(&message("llrp-rs-capabilities.bin")).unwrap();
    let settings = Settings::parse(&message("edgex-config.bin")).unwrap();
    let tuning = Tuning::choose(
        &capabilities,
        &settings,
        RadioOptions { antenna: None, power_dbm: 30.0, tray_size: 1 },
    )
    .unwrap();
    assert_eq!(
        (tuning.powers.last().unwrap().index, tuning.antenna, tuning.is_unplugged),
        (81, 1, false)
    );
    assert!(!tuning.transmission.is_in_japans_band(), "{:?}", tuning.transmission);
}
