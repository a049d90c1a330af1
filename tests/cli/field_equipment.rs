//! These tests cover gateways, serial servers, chips and positioners that work correctly, but differ
//! from the default simulator.

use std::io::{BufReader, Read, Write};
use std::net::TcpListener;
use std::sync::mpsc::{self, Receiver};

use rstest::rstest;

use crate::harness::*;
use crate::rechain::hash;

const TAG_SUITES: &str =
    "run data-format timing endurance --allow wear --set endurance.cycles=100 --rig rig.toml";

#[rstest]
#[case("--fault gateway-timeouts", "")]
#[case("--fault closes-after-answers", "")]
#[case("--fault closes-after-answers --rtu", "")]
#[case("--fault unasked-bytes", "")]
#[case("--fault needs-pause", "pause_ms = 10")]
#[case("--fault deaf-after-connecting", "connect_delay_ms = 1000")]
#[case("--fault closes-after-answers --driver feig", "")]
fn a_sound_reader_and_tag_pass_through_a_serial_server(#[case] line: &str, #[case] keys: &str) {
    let lab = Lab::new();
    let mut simulator = Simulator::start(&lab, &format!("--tcp 0 --unpaced {line}"), keys);
    let before = simulator.send("dump");
    lab.json(&TAG_SUITES.replace("run", "run modbus"), 0);
    assert_eq!(simulator.send("dump"), before);
}

#[test]
fn a_gateway_that_never_reaches_the_reader_fails_nothing() {
    let result = Lab::new()
        .rig("modbus", "sim+tcp", "")
        .json("run --rig rig.toml --fault gateway-without-path", 3);
    snapshot("gateway_without_path", conclusion(&result), &["0A"]);
}

#[test]
fn waiting_for_the_link_never_fails_a_tag() {
    let result =
        Lab::new().rig("modbus", "sim", "pause_ms = 400").json("run timing --rig rig.toml", 3);
    snapshot("slow_link", conclusion(&result), &[]);
}

#[rstest]
#[case("--rtu", "port = \"rtu+tcp://")]
#[case("--fault needs-pause", "pause_ms = 10")]
#[case("--fault deaf-after-connecting", "connect_delay_ms = 1000")]
fn doctor_finds_what_a_serial_server_needs(#[case] line: &str, #[case] key: &str) {
    let lab = Lab::new();
    let simulator = Simulator::start(&lab, &format!("--tcp 0 --unpaced {line}"), "");
    let rig = lab.run(&format!("doctor {}", simulator.0.port.replace("rtu+", ""))).exits(0).stdout;
    assert!(rig.contains(key), "{rig}");
    lab.write("found.toml", rig).json("run timing --rig found.toml", 0);
}

#[rstest]
#[case::no_high_bit("exception-without-high-bit", "modbus.answer-form", "80 83 02")]
#[case::hang("hangs-on-bad-crc", "modbus.bad-crc", "80 10 ")]
fn a_readers_defect_is_reported_with_its_cause_and_its_frames(
    #[case] fault: &str,
    #[case] id: &str,
    #[case] bytes: &str,
) {
    let result = Lab::new().json(&format!("run modbus --fault {fault}"), 1);
    assert_eq!(ids_with(&result, "fail"), [id]);
    snapshot("reader_defect", &check(&result, id)["message"], &[]);
    assert_facts(&check(&result, id)["frames"], &[bytes]);
}

#[test]
fn with_nobody_to_restart_it_a_reader_may_have_hung_and_its_tag_is_restored_later() {
    let lab = Lab::new();
    let mut simulator =
        Simulator::start(&lab, "--tcp 0 --unpaced --fault hangs-on-unknown-function", "");
    let before = simulator.send("dump");
    let result = lab.json("run modbus --rig rig.toml", 3);
    snapshot("may_have_hung", &check(&result, "modbus.unknown-function")["message"], &[]);
    simulator.send("restart");
    lab.json("run data-format --rig rig.toml", 0);
    assert_eq!(simulator.send("dump"), before);
}

fn with_chip(driver: &str, chip: &str, keys: &str) -> Lab {
    let lab = Lab::new();
    lab.rig(driver, "sim", &format!("{keys}\n[simulator]\nchip = '{chip}'"));
    lab
}

#[rstest]
#[case("ICODE SLIX2", 316, 0)]
#[case("ICODE 3", 300, 0)]
#[case("MB89R118", 2000, 0)]
#[case("ICODE DNA", 252, 1)]
#[case("MB89R119", 232, 1)]
#[case("Tag-it HF-I Standard or Pro", 32, 1)]
fn every_driver_counts_user_memory_alone(
    #[values("modbus", "feig", "pcsc")] driver: &str,
    #[case] chip: &str,
    #[case] bytes: u32,
    #[case] code: i32,
) {
    let result = with_chip(driver, chip, "").json("run data-format --rig rig.toml", code);
    let record = check(&result, "data-format.record");
    assert_eq!((measured(record, "memory"), &record["chip"]), (bytes.into(), &chip.into()));
}

#[rstest]
fn system_blocks_are_never_written(#[values("SLIX2", "MB89R118")] chip: &str) {
    let lab = Lab::new();
    let mut simulator = Simulator::start(&lab, &format!("--tcp 0 --unpaced --chip {chip}"), "");
    let before = simulator.send("dump");
    lab.json(&TAG_SUITES.replace("run", "run modbus"), 0);
    assert_eq!(simulator.send("dump"), before);
}

#[rstest]
#[case::pcsc_m24lr64e("pcsc", "M24LR64E", "", 0, Some(1024.0))]
#[case::feig_m24lr64e("feig", "M24LR64E", "", 3, None)]
#[case::ccid_m24lr16e("ccid", "M24LR16E", "commands = 'storage'", 3, None)]
#[case::feig_st25dv64k("feig", "ST25DV64K", "", 0, Some(1024.0))]
#[case::pcsc_em4135("pcsc", "EM4135", "", 0, Some(288.0))]
#[case::feig_em4135("feig", "EM4135", "", 0, Some(288.0))]
#[case::pcsc_ti_sensor("pcsc", "TI sensor A4", "commands = 'storage'", 0, Some(2048.0))]
fn a_sound_tag_never_fails_for_its_chip(
    #[case] driver: &str,
    #[case] chip: &str,
    #[case] keys: &str,
    #[case] code: i32,
    #[case] memory: Option<f64>,
) {
    let result = with_chip(driver, chip, keys).json("run data-format timing --rig rig.toml", code);
    let record = check(&result, "data-format.record");
    match memory {
        Some(bytes) => assert_eq!(measured(record, "memory"), bytes),
        None => assert_facts(&record["message"], &[chip]),
    }
    let remarks = ["chip", "message", "warnings"].into_iter().filter_map(|key| record.get(key));
    let facts: &[&str] = if chip == "EM4135" { &[chip] } else { &[] };
    snapshot("unusual_chip", remarks.collect::<Vec<_>>(), facts);
}

#[rstest]
fn a_lock_is_judged_by_reading_the_block_back(#[values("feig", "pcsc")] driver: &str) {
    let result = with_chip(driver, "ICODE SLI-S", "")
        .json("run data-format --rig rig.toml --fault blank-tag", 1);
    assert_eq!(check(&result, "data-format.lock")["verdict"], "pass");
}

#[test]
fn odd_statuses_do_not_end_an_inspection() {
    Lab::new()
        .rig("pcsc", "sim", "")
        .json(&format!("inspect --lot-size 5 --rig rig.toml --fault odd-status=3% {QUICK}"), 0);
}

const POSITIONER: &str = "[stage]\ndriver = 'grbl'\nport = 'sim'\ngap_at_origin_mm = 90\nmin_gap_mm = 1.5\nmax_gap_mm = 80";

#[rstest]
#[case("", "--fault positioner-displaced")]
#[case("keeps_position = true\nreversed = true", "--fault positioner-displaced")]
#[case("home = '$H'", "--fault positioner-displaced,positioner-locked,positioner-slow")]
fn the_gap_is_true_wherever_the_controller_starts(#[case] keys: &str, #[case] faults: &str) {
    let lab = Lab::new();
    let range = |result| measured(check(&result, "range.distance"), "write_range");
    let truth = range(lab.json("run range --seed 3", 0));
    lab.rig("modbus", "sim", &format!("{POSITIONER}\n{keys}"));
    assert!(
        (range(lab.json(&format!("run range --seed 3 --rig rig.toml {faults}"), 0)) - truth).abs()
            <= 1.0
    );
    lab.json(&format!("run range --seed 3 --rig rig.toml {faults},short-range"), 1);
}

#[test]
fn doctor_looks_at_the_positioner() {
    let lab = Lab::new();
    let stdout = lab.rig("modbus", "sim", POSITIONER).run("doctor --rig rig.toml").exits(0).stdout;
    snapshot(
        "doctor_positioner",
        lines_with(&stdout, "$"),
        &["Grbl 1.1h", "Idle", "0 mm", "$110=500"],
    );
}

/// Starts a Grbl controller at this coordinate. Returns its port, and a channel that gives the targets
/// of its moves when the connection ends.
fn controller_at(mut coordinate: f64) -> (String, Receiver<Vec<f64>>) {
    let listener = TcpListener::bind("127.0.0.1:0").unwrap();
    let port = format!("tcp://{}", listener.local_addr().unwrap());
    let (sender, receiver) = mpsc::channel();
    std::thread::spawn(move || {
        let (mut stream, mut line, mut targets) = (accept(&listener), String::new(), Vec::new());
        for byte in BufReader::new(stream.try_clone().unwrap()).bytes().map_while(Result::ok) {
            let answer = match byte {
                0x18 => "Grbl 1.1h".to_owned(),
                b'?' => format!("<Idle|MPos:{coordinate},0,0>"),
                b'\n' => {
                    let target = line
                        .split(' ')
                        .find_map(|word| word.strip_prefix('X')?.parse::<f64>().ok());
                    targets.extend(target);
                    (coordinate, line) = (target.unwrap_or(coordinate), String::new());
                    "ok".to_owned()
                }
                other => {
                    line.push(other.into());
                    continue;
                }
            };
            let _ = write!(stream, "{answer}\r\n");
        }
        let _ = sender.send(targets);
    });
    (port, receiver)
}

/// The store says that the positioner was left 60 mm from its origin, which is at coordinate 10.
#[rstest]
#[case::where_it_was_left(-50.0, 0, &[-78.0], Some(-78.0))]
#[case::restarted_since(0.0, 3, &[], None)]
fn a_stored_position_is_valid_in_the_next_run_but_not_after_a_restart(
    #[case] coordinate: f64,
    #[case] code: i32,
    #[case] moves: &[f64],
    #[case] stored: Option<f64>,
) {
    let (lab, (port, controller)) = (Lab::new(), controller_at(coordinate));
    lab.json("run timing", 0);
    let seal = hash("positioner", &[&[port.clone().into(), 10.0.into(), (-50.0).into()]]);
    lab.store().execute("INSERT INTO positioners VALUES (?, 10, -50, ?)", (&port, seal)).unwrap();
    let keys = POSITIONER.replace("sim", &port) + "\nkeeps_position = true";
    let _simulator = Simulator::start(&lab, "--tcp 0 --unpaced", &keys);
    lab.json("run timing --rig rig.toml", code);
    assert_eq!(
        controller.recv_timeout(STEP_LIMIT).expect("the controller's connection should end"),
        moves
    );
    assert_eq!(
        lab.store().query_row("SELECT position FROM positioners", [], |row| row.get(0)).ok(),
        stored
    );
}
