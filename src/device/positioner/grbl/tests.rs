use std::cell::Cell;

use rstest::rstest;

use super::*;
use crate::base::hex;
use crate::device::link::script::scripted;

const BANNER: &str = "\r\nGrbl 1.1h ['$' for help]\r\n";
const AT_HOME: (&str, &str) = ("?", "<Idle|MPos:-1.000,0.000,0.000|FS:0,0|Pn:PXYZRHS>\r\n");
const MOVE: (&str, &str) = ("G21 G90 G53 G1 X-30.000 F600\n", "ok\r\n");
const DWELL: &str = "G4 P0.01\n";

/// A positioner that homes away from the antenna, so that a gap of 20 mm is at -30.
fn positioner(after_homing: &[(&str, &str)], stop_requested: fn() -> bool) -> Grbl {
    let start = [
        ("\x18", &*format!("ok\r\n{BANNER}[MSG:'$H'|'$X' to unlock]\r\n")),
        ("$$\n", "$13=0\r\nok\r\n"),
        ("$H\n", "ok\r\n"),
    ];
    let in_hex = |(sent, heard): &(&str, &str)| {
        format!("{} => {}", hex::compact(sent.as_bytes()), hex::compact(heard.as_bytes()))
    };
    let script: Vec<String> = start.iter().chain(after_homing).map(in_hex).collect();
    let home = Some("$H".to_owned());
    let mounting = Mounting {
        axis: 0,
        home,
        keeps_position: false,
        gap_at_origin_mm: 50.0,
        reversed: false,
        travel: 2..=48,
        feed_mm_per_min: 600.0,
    };
    Grbl::new(
        scripted(&script.iter().map(String::as_str).collect::<Vec<_>>()),
        mounting,
        stop_requested,
    )
}

fn sent(positioner: &mut Grbl) -> String {
    let trace = positioner.wire.take_trace();
    let sent =
        trace.packets().filter(|packet| packet.kind == crate::device::link::trace::Kind::Sent);
    sent.map(|packet| String::from_utf8_lossy(packet.bytes).into_owned()).collect()
}

#[rstest]
#[case::machine_position("<Idle|MPos:-30.000,0.000,0.000|FS:0,0>\r\n", None)]
#[case::work_position("<Idle|WPos:-35.000,0.000,0.000|WCO:5.000,0.000,0.000>\r\n", None)]
#[case::short_of_it("<Idle|MPos:-29.000,0.000,0.000>\r\n", Some("stopped at -29"))]
#[case::held("<Hold:0|MPos:-30.000,0.000,0.000>\r\n", Some("state Hold:0"))]
fn a_gap_counts_only_once_it_is_confirmed(#[case] report: &str, #[case] fault: Option<&str>) {
    let set = positioner(&[AT_HOME, MOVE, (DWELL, "[MSG:Pgm]\r\nok\r\n"), ("?", report)], || false)
        .set_gap(20);
    assert_eq!(set.is_err(), fault.is_some());
    assert!(set.err().zip(fault).is_none_or(|(why, fault)| why.en().contains(fault)));
}

#[test]
fn after_an_alarm_the_positioner_is_not_moved_again() {
    let mut positioner = positioner(&[AT_HOME, MOVE, (DWELL, "ALARM:1\r\n")], || false);
    assert_eq!(positioner.set_gap(20).unwrap_err().en(), "the positioner raised ALARM:1");
    sent(&mut positioner);
    assert!(positioner.set_gap(2).is_err());
    assert_eq!(sent(&mut positioner), "");
}

#[test]
fn the_tag_is_kept_off_the_antenna() {
    let mut positioner = positioner(&[], || false);
    assert!(positioner.set_gap(1).is_err());
    assert_eq!(sent(&mut positioner), "");
}

#[test]
fn a_stop_brakes_before_it_resets() {
    thread_local!(static LOOKS: Cell<u32> = const { Cell::new(0) });
    // The wait for the first banner takes 150 looks, so this is during the move.
    let mid_move = || LOOKS.replace(LOOKS.get() + 1) == 250;
    let braking = [
        ("!", ""),
        ("?", "<Hold:1|MPos:-9.0,0,0>\r\n"),
        ("?", "<Hold:0|MPos:-9.4,0,0>\r\n"),
        ("\x18", BANNER),
    ];
    let mut positioner =
        positioner(&[&[AT_HOME, MOVE, (DWELL, "")][..], &braking].concat(), mid_move);
    assert_eq!(positioner.set_gap(20).unwrap_err().en(), "interrupted");
    assert!(sent(&mut positioner).ends_with("G4 P0.01\n!??\x18"));
    assert_eq!(positioner.state, State::Ready);
}

#[test]
fn a_restart_between_moves_loses_the_position() {
    let mut positioner =
        positioner(&[("?", &format!("{BANNER}<Idle|MPos:0.000,0.000,0.000>\r\n"))], || false);
    assert_eq!(positioner.set_gap(20).unwrap_err().en(), "the positioner's controller restarted");
    assert!(!sent(&mut positioner).contains("G1"));
}
