//! These tests give the driver the exact bytes that faulty serial lines and networks produce.

use std::time::Duration;

use rstest::rstest;

use super::*;
use crate::device::link::script::scripted;
use crate::device::modbus::{Answer, Framing, frame};

const REQUEST: &str = "01 03 00 00 00 02 C4 0B";
const ANSWER: &str = "01 03 04 11 22 33 44 4B C6";
const DATA: [u8; 4] = [0x11, 0x22, 0x33, 0x44];

fn reader(framing: Framing, address: u8, exchanges: &[&str]) -> ModbusReader {
    ModbusReader::new(
        Line::new(scripted(exchanges), framing, address, Duration::from_secs(1)),
        Claims::default(),
    )
}

fn rtu(exchanges: &[&str]) -> ModbusReader {
    reader(Framing::Rtu, 1, exchanges)
}

fn framed(pdu: &str) -> String {
    hex::spaced(&frame::rtu(1, &hex::parse(pdu).unwrap()))
}

#[rstest]
#[case::echo(format!("{REQUEST} {ANSWER}"))]
#[case::echo_in_parts(format!("01 03 00 00 00 02 +30 C4 0B {ANSWER}"))]
#[case::ff_before(format!("FF {ANSWER}"))]
#[case::zeros_around(format!("00 {ANSWER} 00"))]
#[case::junk_like_a_header(format!("01 03 04 {ANSWER}"))]
#[case::another_devices_answer_first(format!("02 83 02 30 F1 +300 {ANSWER}"))]
#[case::crc_high_first("01 03 04 11 22 33 44 C6 4B".to_owned())]
#[case::annex_d(framed("03 00 00 04 11 22 33 44"))]
fn the_answer_is_found(#[case] answer: String) {
    assert_eq!(rtu(&[&format!("{REQUEST} => {answer}")]).read(0, 4), Ok(DATA.into()));
}

#[test]
fn an_answer_may_be_split_anywhere() {
    for cut in (3..ANSWER.len()).step_by(3) {
        let (first, rest) = ANSWER.split_at(cut);
        assert_eq!(rtu(&[&format!("{REQUEST} => {first} +20 {rest}")]).read(0, 4), Ok(DATA.into()));
    }
}

#[test]
fn the_echo_of_a_write_is_not_its_answer() {
    let write = "01 06 00 10 12 34 85 78";
    let mut reader =
        rtu(&[&format!("{REQUEST} => {REQUEST} {ANSWER}"), &format!("{write} => {write}")]);
    reader.read(0, 4).unwrap();
    assert_eq!(reader.line.request(&[6, 0, 0x10, 0x12, 0x34]).unwrap().answer, Answer::Silence);
}

#[test]
fn a_damaged_echo_is_the_lines_fault() {
    let mut reader = rtu(&[
        &format!("{REQUEST} => {REQUEST} {ANSWER}"),
        &format!("{REQUEST} => 01 03 00 08 00 02 C4 0B {ANSWER}"),
    ]);
    reader.read(0, 4).unwrap();
    assert!(matches!(reader.read(0, 4), Err(ReaderError::Line(_))));
}

#[test]
fn an_exception_between_zeros_is_read_and_the_noise_counted() {
    let mut reader = reader(Framing::Rtu, 4, &["04 03 01 21 00 01 D5 A9 => 00 04 83 02 D0 F0 00"]);
    assert_eq!(reader.read(0x242, 2), Err(ReaderError::OutOfRange));
    assert_eq!(reader.line.stray_bytes, 2);
}

#[test]
fn tag_data_that_looks_like_an_exception_is_data() {
    let answer = framed("03 06 01 83 02 C0 F1 00");
    let (first, rest) = answer.split_at(24);
    assert_eq!(
        rtu(&[&format!("* => {first} +20 {rest}")]).read(0, 6),
        Ok(vec![1, 0x83, 2, 0xC0, 0xF1, 0])
    );
}

#[test]
fn a_late_answer_is_never_taken_for_the_next() {
    let marker = format!("{} => {}", framed("03 00 00 00 01"), framed("03 02 11 22"));
    let next = "01 03 00 02 00 02 65 CB => 01 03 04 55 66 77 88 2C 76";
    let mut reader = rtu(&[&format!("{REQUEST} => +1500 {ANSWER}"), &marker, next]);
    assert_eq!(reader.read(0, 4), Err(ReaderError::no_answer()));
    assert_eq!(reader.read(4, 4), Ok(vec![0x55, 0x66, 0x77, 0x88]));
}

#[test]
fn a_late_tcp_answer_is_dropped() {
    let late = "* => +1500 00 01 00 00 00 05 01 03 02 11 22";
    let mut reader = reader(Framing::Tcp, 1, &[late, "* => 00 02 00 00 00 05 01 03 02 55 66"]);
    assert_eq!(reader.read(0, 2), Err(ReaderError::no_answer()));
    assert_eq!(reader.read(2, 2), Ok(vec![0x55, 0x66]));
}

#[rstest]
#[case::greeting("77 77 77 2E 75 73 72 2E 63 6E")]
#[case::like_a_header("00 00 00 00 00 06")]
#[case::like_a_long_header("D8 B0 4C 00 00 F0")]
#[case::one_byte("00")]
fn unsolicited_bytes_from_a_serial_server_are_skipped(#[case] unsolicited: &str) {
    let answers = [1, 2].map(|transaction| {
        format!("* => {unsolicited} +5 00 0{transaction} 00 00 00 05 01 03 02 11 22 {unsolicited}")
    });
    let mut reader = reader(Framing::Tcp, 1, &[&answers[0], &answers[1]]);
    assert_eq!([reader.read(0, 2), reader.read(0, 2)].map(Result::unwrap), [[0x11, 0x22]; 2]);
}

#[rstest]
fn a_busy_reader_is_asked_again_within_the_time_limit(#[values("83 05", "83 06")] exception: &str) {
    let busy = format!("{REQUEST} => {}", framed(exception));
    assert_eq!(rtu(&[&busy, &busy, &format!("{REQUEST} => {ANSWER}")]).read(0, 4), Ok(DATA.into()));
    let mut reader = rtu(&[&*busy; 100]);
    assert!(matches!(reader.read(0, 4), Err(ReaderError::Line(_))));
    assert!(reader.wire().clock().now() < Duration::from_millis(1200));
}

#[rstest]
fn a_gateway_exception_means_that_the_reader_is_unreachable(#[values(0x0A, 0x0B)] code: u8) {
    let answer = format!("* => 00 01 00 00 00 03 01 83 {code:02X}");
    assert_eq!(reader(Framing::Tcp, 1, &[&answer]).read(0, 2), Err(ReaderError::unreachable(code)));
}

#[rstest]
#[case::exception_without_crc("01 83 02")]
#[case::first_bytes_lost("04 11 22 33 44 4B C6")]
#[case::head_taken_by_another_program("11 22 33 44 4B C6")]
#[case::too_few_words(&framed("03 02 11 22"))]
fn a_bad_answer_is_reported_and_does_not_affect_the_next(#[case] answer: &str) {
    let marker = format!("* => {}", framed("03 02 11 22"));
    let (bad, good) = (format!("{REQUEST} => {answer}"), format!("{REQUEST} => {ANSWER}"));
    let is_valid_frame = frame::Frame::from_rtu(&hex::parse(answer).unwrap()).is_some();
    let mut reader =
        rtu(&if is_valid_frame { vec![&*bad, &good] } else { vec![&*bad, &marker, &good] });
    assert_eq!(reader.read(0, 4), Err(ReaderError::damaged_answer(&hex::parse(answer).unwrap())));
    assert_eq!(reader.read(0, 4), Ok(DATA.into()));
}

#[test]
fn unending_noise_is_cut_off() {
    let mut reader = rtu(&[&format!("{REQUEST} => {}", "FF FF FF FF +1 ".repeat(5000))]);
    assert!(matches!(reader.read(0, 4), Err(ReaderError::Line(_))));
    assert!(reader.wire().clock().now() < Duration::from_millis(300));
}

#[test]
fn an_unplugged_adapter_is_a_rig_fault() {
    assert!(matches!(
        rtu(&[&format!("{REQUEST} => 01 03 04 +5 !")]).read(0, 4),
        Err(ReaderError::Rig(_))
    ));
}

#[test]
fn the_gap_between_frames_is_kept() {
    let exchange = format!("{REQUEST} => {ANSWER}");
    let mut reader = rtu(&[&exchange, &exchange]);
    (0..2).for_each(|_| assert!(reader.read(0, 4).is_ok()));
    let times: Vec<i64> =
        reader.wire().take_trace().packets().map(|packet| packet.microseconds).collect();
    assert_eq!(times[2] - times[1], 1750);
}
