//! These tests check what every reader driver must do. Each driver talks to the simulator in its own wire
//! protocol.

use rstest::{fixture, rstest};

use super::*;
use crate::base::clock::Clock;
use crate::base::uid::Uid;
use crate::bench::Bench;
use crate::bench::prompt::Action;
use crate::device::reader::ReaderError;
use crate::input::{Dump, TomlFile};
use crate::sim::fault::Faults;
use crate::sim::{KnownTags, World};

/// The `[reader]` section for each driver under test. The tests choose them by index.
const DRIVERS: [&str; 10] = [
    "driver = 'modbus'\nport = 'sim'",
    "driver = 'modbus'\nport = 'sim+tcp'\ndialect = 'standard'\nregister_map = '7DC0'",
    "driver = 'modbus'\nport = 'sim'\n[reader.profile]\nmemory_address = 100\nmemory_words = 4000\nuid_address = 8\n\
     byte_order = 'low-first'\nmax_read_words = 9\nmax_write_words = 5\nno_tag_exception = 11\npresence = { address = 1, mask = 4 }",
    "omron",
    "driver = 'feig'\nport = 'sim'",
    "driver = 'feig'\nport = 'sim+tcp'",
    "driver = 'ccid'\nport = 'sim'",
    "driver = 'pcsc'\nport = 'sim'",
    "driver = 'ccid'\nport = 'sim'\ncommands = 'storage'",
    "driver = 'pcsc'\nport = 'sim'\ncommands = 'storage'",
];

/// A chip's UID, its block size, its number of blocks and its usable bytes.
type TestChip = (&'static str, usize, usize, usize);
const ICODE: TestChip = ("E004011022334455", 4, 64, 256);
const SLIX2: TestChip = ("E004010822334455", 4, 80, 316);
const FUJITSU: TestChip = ("E008011122334455", 8, 256, 2000);
const TAG_IT: TestChip = ("E007000022334455", 4, 64, 256);

#[fixture]
fn memory() -> Vec<u8> {
    (0..2048_u32).map(|offset| (offset * 7 + offset / 256) as u8).collect()
}

fn bench(driver: usize, (uid, block_size, blocks, _): TestChip, fault: Option<&str>) -> Bench {
    let source = match DRIVERS[driver] {
        "omron" => include_str!("../../../rigs/omron-v680s.toml")
            .replace("tcp://v680s.example:502", "sim+tcp"),
        keys => format!("[reader]\n{keys}"),
    };
    let rig = Rig::parse(&TomlFile { path: "rig.toml".into(), source }).unwrap();
    let image =
        Dump { block_size: Some(block_size), ..memory()[..block_size * blocks].to_vec().into() };
    let known = KnownTags {
        uids: [(1, uid.parse().unwrap())].into(),
        images: [(1, image)].into(),
        ..KnownTags::default()
    };
    let world = World::new(
        1,
        Faults(fault.map(|name| name.parse().unwrap()).into_iter().collect()),
        known,
        Clock::real(),
    );
    let mut bench = open(&rig, 0, &BenchContext::unattended(&world));
    let _ = bench.reader.connect();
    bench
}

#[rstest]
fn a_driver_identifies_reads_and_writes_a_tag(
    #[values(0, 1, 2, 3, 4, 5, 6, 7, 8, 9)] driver: usize,
    #[values(ICODE, FUJITSU)] chip: TestChip,
    mut memory: Vec<u8>,
) {
    let mut reader = bench(driver, chip, None).reader;
    assert_eq!(
        [reader.identify(), reader.identify()].map(Result::unwrap),
        [chip.0.parse::<Uid>().unwrap().into(); 2]
    );
    assert_eq!(reader.read(6, 250).unwrap(), memory[6..256]);
    // This write begins in the middle of one block, and ends in the middle of another.
    memory[210..230].fill(0xA5);
    memory[211] = 0x01;
    reader.write(210, &memory[210..230]).unwrap();
    assert_eq!(reader.read(0, 256).unwrap(), memory[..256]);
    assert!(matches!(
        reader.read(chip.1 * chip.2, 2),
        Err(ReaderError::OutOfRange | ReaderError::Tag(_))
    ));
}

#[rstest]
fn a_lifted_tag_is_reported_missing_and_found_again(
    #[values(0, 1, 2, 3, 4, 5, 6, 7, 8, 9)] driver: usize,
) {
    let mut bench = bench(driver, ICODE, None);
    bench.reader.read(0, 4).unwrap();
    bench.prompter.ask_to_do(Action::LiftTag, Default::default());
    let attempts = [
        bench.reader.read(0, 4).map(drop),
        bench.reader.write(0, &[0; 4]),
        bench.reader.identify().map(drop),
    ];
    assert!(
        attempts.iter().all(|attempt| matches!(attempt, Err(ReaderError::Tag(_)))),
        "{attempts:?}"
    );
    bench.prompter.ask_to_do(Action::PutTagBack, Default::default());
    assert!(bench.reader.identify().is_ok());
}

#[rstest]
fn a_dead_line_is_never_the_tags_fault(#[values(0, 1, 2, 3, 4, 5, 6, 7, 8, 9)] driver: usize) {
    assert_eq!(
        bench(driver, ICODE, Some("dead-line")).reader.identify(),
        Err(ReaderError::no_answer())
    );
}

#[rstest]
fn usable_memory_comes_from_the_tag(
    #[values(4, 5, 6, 7)] driver: usize,
    #[values(ICODE, SLIX2, FUJITSU)] chip: TestChip,
) {
    assert_eq!(bench(driver, chip, None).reader.memory_size(), Ok(Some(chip.3)));
}

#[rstest]
fn two_tags_are_noticed(#[values(4, 5, 6, 7)] driver: usize) {
    assert_eq!(
        bench(driver, ICODE, Some("two-tags")).reader.memory_size(),
        Err(ReaderError::MultipleTags)
    );
}

#[rstest]
fn the_tags_on_the_antenna_are_listed(#[values(0, 1, 2, 3, 4, 5, 6, 7, 8, 9)] driver: usize) {
    let mut bench = bench(driver, ICODE, None);
    assert_eq!(bench.reader.inventory(), Ok(vec![ICODE.0.parse::<Uid>().unwrap().into()]));
    bench.prompter.ask_to_do(Action::LiftTag, Default::default());
    assert_eq!(bench.reader.inventory(), Ok(Vec::new()));
}

#[rstest]
fn a_reader_that_can_tell_tags_apart_lists_them_all(#[values(4, 5)] driver: usize) {
    let crowd =
        crate::bench::check::describe_multiple_tags(&mut bench(driver, ICODE, Some("two-tags")));
    assert!(crowd.en().contains(&format!("2 tags on the antenna: {}, E0", ICODE.0)), "{crowd:?}");
}

#[rstest]
fn a_block_is_written_until_it_is_locked(
    #[values(4, 5, 6, 7)] driver: usize,
    #[values(ICODE, TAG_IT)] chip: TestChip,
) {
    let mut reader = bench(driver, chip, None).reader;
    reader.write(252, &[1, 2, 3, 4]).unwrap();
    reader.lock(254).unwrap();
    assert_eq!(reader.write(252, &[0; 4]), Err(ReaderError::Locked));
    assert_eq!(reader.read(252, 4), Ok(vec![1, 2, 3, 4]));
}

#[rstest]
fn a_field_reset_takes_the_tags_power_or_is_refused(
    #[values(0, 1, 2, 3, 4, 5, 6, 7, 8, 9)] driver: usize,
    memory: Vec<u8>,
) {
    let mut reader = bench(driver, ICODE, Some("forgets-writes")).reader;
    reader.write(208, &[1, 2, 3, 4]).unwrap();
    let expected = if (4..=7).contains(&driver) {
        (Ok(()), memory[208..212].to_vec())
    } else {
        (Err(ReaderError::cannot_reset_field()), vec![1, 2, 3, 4])
    };
    assert_eq!((reader.reset_field(), reader.read(208, 4).unwrap()), expected);
}

#[rstest]
fn a_slow_write_is_given_more_time(#[values(0, 1, 2, 3, 4, 5, 6, 7, 8, 9)] driver: usize) {
    let mut reader = bench(driver, ICODE, Some("slow-writes")).reader;
    assert!((0..5).any(|_| reader.write(208, &[1, 2, 3, 4]).is_ok()));
    assert_eq!((reader.write(208, &[5; 4]), reader.read(208, 4)), (Ok(()), Ok(vec![5; 4])));
}

#[test]
fn a_write_that_never_ends_is_not_a_broken_link() {
    let (rig, clock) =
        (Rig::load("sim").unwrap(), Clock::virtual_from(jiff::Timestamp::UNIX_EPOCH));
    let world = World::new(1, Faults::default(), KnownTags::default(), clock);
    let mut delivery = crate::base::sync::lock(&world.delivery);
    delivery.stored_tag(FIRST_TAG).unwrap().write_delay = std::time::Duration::from_secs(12);
    drop(delivery);
    let mut reader = open(&rig, 0, &BenchContext::unattended(&world)).reader;
    reader.identify().unwrap();
    let mut attempts = (0..40).map(|_| reader.write(208, &[1; 4]));
    let end = attempts.find(|written| !matches!(written, Err(ReaderError::Line(_))));
    assert!(matches!(end, Some(Err(ReaderError::Tag(_)))), "{end:?}");
}

#[rstest]
fn a_driver_reports_what_it_does_not_support(#[values(8, 9)] driver: usize) {
    let mut reader = bench(driver, TAG_IT, None).reader;
    assert!(!reader.can_lock());
    assert!(matches!(reader.write(0, &[0; 4]), Err(ReaderError::Unsupported(_))));
    let read_without_block_size =
        bench(driver, ("E0167F0022334455", 8, 32, 256), None).reader.read(4, 8);
    assert_eq!(read_without_block_size.unwrap(), memory()[4..12]);
    let unknown_maker = bench(driver, ("E01D000022334455", 16, 16, 256), None).reader.read(0, 4);
    assert!(unknown_maker.unwrap_err().describe().en().contains("block_bytes"));
}
