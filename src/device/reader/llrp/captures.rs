//! Messages of real Impinj Speedway readers, and the values that another decoder finds in them.

use std::collections::BTreeMap;
use std::path::Path;

use super::heard::{Done, Event, Failure, refusal_in, sightings_in};
use super::radio::{Capabilities, RadioOptions, Settings, Tuning};
use crate::base::hex;
use crate::device::llrp::{Message, kind};

fn captured(file: &str) -> Vec<u8> {
    let folder = Path::new(env!("CARGO_MANIFEST_DIR")).join("../shared/hardware/llrp-captures");
    std::fs::read(folder.join(file)).unwrap()
}

fn message(file: &str) -> Message {
    Message::take(&mut captured(file)).unwrap().unwrap()
}

/// What the driver takes from a message, under the names that the table of values has.
fn understood(message: &Message) -> BTreeMap<&'static str, String> {
    let mut found = BTreeMap::new();
    let mut note = |name, value: &dyn ToString| drop(found.insert(name, value.to_string()));
    if let Some(refusal) = refusal_in(message) {
        note("status", &refusal.map_or(0, |refusal| refusal.code));
    }
    match Event::parse(message) {
        Some(Event::Connection(status)) => note("connection", &status),
        Some(Event::Closing) => note("close_event", &1),
        _ => {}
    }
    if let Some(can) = Capabilities::parse(message) {
        note("antennas", &can.antennas);
        note("firmware", &String::from_utf8_lossy(&can.firmware));
        note("powers", &can.powers.len());
        note("top_power", &(can.powers.last().unwrap().dbm * 100.0));
        note("index_of_3000", &can.powers.iter().find(|power| power.dbm == 30.0).unwrap().index);
        note("hop_table", &can.tables[0].0.unwrap());
        note("channels", &can.tables[0].1.len());
        note("first_khz", &can.tables[0].1[0]);
    }
    if message.kind == kind::response_to(kind::GET_READER_CONFIG) {
        let set = Settings::parse(message).unwrap();
        note("connected_antennas", &set.antennas.iter().filter(|antenna| antenna.1).count());
        note("hop_table", &set.channels[0].1.hop_table);
        note("channel", &set.channels[0].1.index);
    }
    if message.kind == kind::RO_ACCESS_REPORT {
        let sightings = sightings_in(message).unwrap();
        note("tags", &sightings.len());
        for sighting in sightings {
            note("epc", &hex::compact(&sighting.epc));
            let Some((operation, result)) = sighting.access else { continue };
            note("opspec", &operation);
            match result {
                Ok(Done::Read(data)) => note("data", &hex::compact(&data)),
                Ok(Done::Wrote { words }) => note("words_written", &words),
                Err(failure) => note("result", &if failure == Failure::NoResponse { 2 } else { 9 }),
            }
        }
    }
    found
}

#[test]
#[ignore = "needs ../shared"]
fn a_real_readers_messages_are_read_as_another_decoder_reads_them() {
    let (table, mut compared) = (captured("expected.csv"), 0);
    for row in csv::Reader::from_reader(&table[..]).records().map(Result::unwrap) {
        let message = message(&row[0]);
        assert_eq!([message.kind.to_string(), message.id.to_string()], [&row[1], &row[3]]);
        assert_eq!(message.bytes(), captured(&row[0]));
        let expected: BTreeMap<&str, &str> =
            row[5].split(' ').filter_map(|pair| pair.split_once('=')).collect();
        let found = understood(&message);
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
fn a_reader_that_can_give_more_is_held_to_30_dbm() {
    let can = Capabilities::parse(&message("llrp-rs-capabilities.bin")).unwrap();
    let set = Settings::parse(&message("edgex-config.bin")).unwrap();
    let tuning =
        Tuning::choose(&can, &set, RadioOptions { antenna: None, power_dbm: 30.0, tray_size: 1 })
            .unwrap();
    assert_eq!(
        (tuning.powers.last().unwrap().index, tuning.antenna, tuning.is_unplugged),
        (81, 1, false)
    );
    assert!(!tuning.transmission.is_in_japans_band(), "{:?}", tuning.transmission);
}
