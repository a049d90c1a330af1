//! These tests check the behaviour of the LLRP driver that the suites' checks do not cover.

use std::time::Duration;

use rstest::rstest;

use super::drivers::simulated_device;
use crate::base::clock::Clock;
use crate::base::sync::lock;
use crate::base::tag::Bank;
use crate::config::rig::{Driver, Port, Rig};
use crate::device::link::Wire;
use crate::device::reader::llrp::Llrp;
use crate::device::reader::{Reader, ReaderError};
use crate::sim::fault::Faults;
use crate::sim::{Chip, KnownTags, SharedRfField, World};

fn reader_with(tags: &[u32], faults: &str) -> (Llrp, SharedRfField) {
    let (rig, clock) = (
        Rig::with_reader(Driver::Llrp, Port::Sim),
        Clock::virtual_from(jiff::Timestamp::UNIX_EPOCH),
    );
    let faults = Faults(faults.split_whitespace().map(|name| name.parse().unwrap()).collect());
    let world = World::new(1, faults, KnownTags::for_rig(&rig, None), clock.clone());
    let (field, mut operator) = world.antenna(0);
    operator.lay_tray(tags, None);
    let cable =
        world.cable(0, simulated_device(&rig.reader, &world, field.clone(), &clock), clock.clone());
    (
        Llrp::new(
            Wire::new(Box::new(cable), clock, None),
            rig.reader.timeout(),
            rig.reader.radio_options(),
        ),
        field,
    )
}

fn chips(field: &SharedRfField) -> Vec<Chip> {
    lock(field).chips.clone()
}

#[rstest]
fn the_driver_reads_and_writes_despite_reader_quirks(
    #[values(
        "",
        "llrp-vendor-parameters",
        "llrp-leftover-specs",
        "llrp-few-words",
        "llrp-reports-overtake",
        "split-answers",
        "no-tid-serial"
    )]
    faults: &str,
) {
    let (mut reader, field) = reader_with(&[1], faults);
    let mut expected = chips(&field).remove(0);
    assert_eq!((reader.identify(), reader.memory_size()), (Ok(expected.id()), Ok(Some(64))));
    expected.memory[30..54].fill(0xA5);
    reader.write(30, &expected.memory[30..54]).unwrap();
    assert_eq!(
        (reader.read(0, 64), &chips(&field)[0].memory),
        (Ok(expected.memory.clone()), &expected.memory)
    );
    assert_eq!(reader.write(64, &[0; 2]), Err(ReaderError::OutOfRange));
}

#[test]
fn a_tag_keeps_its_id_when_its_epc_is_rewritten() {
    let (mut reader, field) = reader_with(&[1], "");
    let before = reader.identify().unwrap();
    reader.write_to(Bank::Epc, 10, &[0xBE, 0xEF]).unwrap();
    assert_eq!(reader.read_bank(Bank::Epc).unwrap()[10..], [0xBE, 0xEF]);
    assert_eq!(reader.read_bank(Bank::Tid), Ok(chips(&field)[0].type_c.clone().unwrap().tid));
    assert_eq!(
        (reader.identify(), reader.write_to(Bank::Tid, 0, &[0; 2])),
        (Ok(before), Err(ReaderError::Locked))
    );
}

#[test]
fn tags_with_one_epc_are_told_apart_and_only_one_is_written() {
    let (mut reader, field) = reader_with(&[1, 2, 3], "cloned-tag");
    let before = chips(&field);
    assert_eq!(reader.identify(), Err(ReaderError::MultipleTags));
    assert_eq!(reader.write(0, &[1, 2]), Err(ReaderError::MultipleTags));
    assert_eq!(reader.inventory(), Ok(before.iter().map(Chip::id).collect()));
    reader.set_target(Some(before[1].id()));
    reader.write(0, &[1, 2]).unwrap();
    let changed =
        chips(&field).into_iter().zip(before).map(|(now, then)| now.memory != then.memory);
    assert_eq!(Vec::from_iter(changed), [false, true, false]);
}

#[test]
fn a_write_does_not_reach_a_tag_that_replaced_the_identified_one() {
    let ((mut reader, field), (_, other)) = (reader_with(&[1], ""), reader_with(&[2], ""));
    reader.identify().unwrap();
    lock(&field).chips = chips(&other);
    assert_eq!(reader.write(0, &[1, 2]), Err(ReaderError::no_tag()));
    assert_eq!(chips(&field)[0].memory, chips(&other)[0].memory);
}

#[test]
fn the_driver_reconnects_if_the_reader_disconnected_during_a_pause() {
    let (mut reader, _field) = reader_with(&[1], "llrp-keepalives");
    let before = reader.identify().unwrap();
    reader.wire().clock().sleep(Duration::from_hours(1));
    assert_eq!(reader.identify(), Ok(before));
}
