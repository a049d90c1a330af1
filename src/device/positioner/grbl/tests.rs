//! These tests run the GRBL driver against a scripted controller.

use std::cell::Cell;

use rstest::rstest;

use super::*;
use crate::base::hex;
use crate::device::link::script::scripted;

const BANNER: &str = "\r\nGrbl 1.1h ['$' for help]\r\n";
const AT_HOME: (&str, &str) = ("?", "<Idle|MPos:-1.000,0.000,0.000|FS:0,0|Pn:PXYZRHS>\r\n");
const MOVE: (&str, &str) = ("G21 G90 G53 G1 X-30.000 F600\n", "ok\r\n");
const SETTINGS: (&str, &str) = ("$$\n", "$13=0\r\nok\r\n");
const DWELL: &str = "G4 P0.01\n";

fn report(position: f64) -> String {
    format!("<Idle|MPos:{position:.3},0.000,0.000|FS:0,0>\r\n")
}

/// Returns a scripted positioner. The gap at its origin is 50 mm, so a gap of 20 mm is at coordinate -30.
fn mounted(home: Option<&str>, script: &[(&str, &str)], stop_requested: fn() -> bool) -> Grbl {
    let in_hex = |(sent, received): &(&str, &str)| {
        format!("{} => {}", hex::compact(sent.as_bytes()), hex::compact(received.as_bytes()))
    };
    let script: Vec<String> = script.iter().map(in_hex).collect();
    let axis_setup = AxisSetup {
        axis: 0,
        home: home.map(str::to_owned),
        keeps_position: true,
        gap_at_origin_mm: 50.0,
        reversed: false,
        travel: 2..=48,
        feed_mm_per_min: 600.0,
    };
    Grbl::new(
        scripted(&script.iter().map(String::as_str).collect::<Vec<_>>()),
        axis_setup,
        stop_requested,
    )
}

/// Returns a positioner that has homed, starting from the alarm state in which grblHAL starts.
fn positioner(after_homing: &[(&str, &str)], stop_requested: fn() -> bool) -> Grbl {
    let banner = format!("ok\r\n{BANNER}ALARM:11\r\n[MSG:'$H'|'$X' to unlock]\r\n");
    let start = [("\x18", &*banner), SETTINGS, ("$H\n", "ok\r\n"), AT_HOME];
    let mut positioner = mounted(Some("$H"), &[&start, after_homing].concat(), stop_requested);
    assert_eq!(positioner.find_position(None), Ok(true));
    sent(&mut positioner);
    positioner
}

fn sent(positioner: &mut Grbl) -> String {
    let trace = positioner.controller.wire.take_trace();
    let sent = trace
        .packets()
        .filter(|packet| packet.kind == crate::device::link::trace::PacketKind::Sent);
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
    assert_eq!(
        positioner.set_gap(20).unwrap_err().en(),
        "the positioner raised ALARM:1 (it hit a limit switch; home it again)"
    );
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
    thread_local!(static POLLS: Cell<u32> = const { Cell::new(0) });
    // Waiting for the first banner takes 150 polls, so poll 250 is during the move.
    let mid_move = || POLLS.replace(POLLS.get() + 1) == 250;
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
    assert_eq!(
        positioner.positioner_state(),
        Some(PositionerState { origin: 0.0, position: -9.4 })
    );
}

#[test]
fn a_restart_between_moves_loses_the_position() {
    let mut positioner =
        positioner(&[("?", &format!("{BANNER}<Idle|MPos:0.000,0.000,0.000>\r\n"))], || false);
    assert_eq!(
        positioner.set_gap(20).unwrap_err().en(),
        "the positioner's controller restarted and lost its position; check its power, then home or park it again"
    );
    assert!(!sent(&mut positioner).contains("G1"));
}

#[test]
fn a_restart_whose_banner_was_missed_loses_the_position() {
    let mut positioner = positioner(&[("?", &report(0.0))], || false);
    assert!(positioner.set_gap(20).unwrap_err().en().contains("left at -1 mm and now reports 0"));
    assert!(!sent(&mut positioner).contains("G1"));
}

#[test]
fn parking_makes_the_current_coordinate_the_origin() {
    let (parked, arrived) = (report(42.0), report(12.0));
    let movement = ("G21 G90 G53 G1 X12.000 F600\n", "ok\r\n");
    let script = [
        ("\x18", BANNER),
        SETTINGS,
        ("?", &parked),
        ("?", &parked),
        movement,
        (DWELL, "ok\r\n"),
        ("?", &arrived),
    ];
    let mut positioner = mounted(None, &script, || false);
    assert_eq!(positioner.find_position(None), Ok(false));
    assert!(positioner.set_gap(20).is_err());
    assert_eq!(positioner.accept_parked_position().and_then(|()| positioner.set_gap(20)), Ok(()));
}

#[rstest]
#[case::where_it_was_left(-48.0, true)]
#[case::restarted_meanwhile(0.0, false)]
fn a_saved_position_is_trusted_only_if_it_is_unchanged(#[case] now: f64, #[case] is_known: bool) {
    let mut positioner =
        mounted(None, &[("\x18", BANNER), SETTINGS, ("?", &report(now))], || false);
    assert_eq!(
        positioner.find_position(Some(PositionerState { origin: 0.0, position: -48.0 })),
        Ok(is_known)
    );
}

#[test]
fn a_saved_position_is_not_trusted_after_a_restart() {
    let mut positioner = mounted(None, &[("\n", BANNER), SETTINGS], || false);
    positioner.controller.wire.send(b"\n").unwrap();
    assert_eq!(
        positioner.find_position(Some(PositionerState { origin: 0.0, position: 0.0 })),
        Ok(false)
    );
}

#[rstest]
#[case("error:7\r\nGrbl 1.1h\r\n", "ok\r\n", "check $100")]
#[case(BANNER, "error:5\r\n", "homing is switched off")]
#[case(BANNER, "ALARM:9\r\n", "switch was not found")]
fn a_code_comes_with_its_remedy(#[case] at_start: &str, #[case] homing: &str, #[case] said: &str) {
    let script = [("\x18", at_start), SETTINGS, ("$H\n", homing)];
    let script = if said.contains("$100") { &script[..1] } else { &script };
    assert!(
        mounted(Some("$H"), script, || false).find_position(None).unwrap_err().en().contains(said)
    );
}

#[test]
fn a_move_is_timed_by_the_lower_rate_and_the_acceleration() {
    let settings = Settings::parse(&["$111=60.000".to_owned(), "$121=0.5 (y accel)".to_owned()]);
    assert_eq!(settings.time_to_move(1, 30.0, 600.0), Duration::from_secs(32));
}

#[test]
fn a_home_beyond_the_antenna_shows_that_the_rig_file_is_wrong() {
    let script = [("\x18", BANNER), SETTINGS, ("$H\n", "ok\r\n"), ("?", &report(-199.0))];
    let found = mounted(Some("$H"), &script, || false).find_position(None);
    assert!(found.unwrap_err().en().contains("a gap of -149 mm"));
}
