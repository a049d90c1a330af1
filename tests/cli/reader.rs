//! These tests cover the `modbus` suite, the served simulator, the trace and the selftest.

use rstest::rstest;
use serde_json::json;

#[cfg(unix)]
use crate::cue;
use crate::harness::*;

#[test]
fn the_selftest_catches_every_fault_and_a_readers_defect_shows_once() {
    let lab = Lab::new();
    let (tested, catalogue) = (lab.json("selftest", 0), lab.json("selftest --list", 0));
    let faults = tested["faults"].as_array().unwrap();
    assert!(faults.len() >= 40 && faults.len() == catalogue.as_array().unwrap().len());
    for (trial, entry) in faults.iter().zip(catalogue.as_array().unwrap()) {
        if entry["part"].as_str().unwrap().ends_with("reader") {
            assert_eq!(trial["caught_by"], json!([entry["check"]]), "{}", entry["name"]);
        }
    }
}

#[test]
fn a_failure_shows_its_clause_and_the_bytes_sent_expected_and_received() {
    let result = Lab::new().json("run modbus --fault count-gets-address-error", 1);
    let failure = check(&result, "modbus.read-count");
    assert_eq!(failure["clause"], "ISO 21007-2 D.6; Modbus Application Protocol");
    let frames = json!([{ "sent": "80 03 00 00 00 00 5B DB", "expected": "80 83 03 51 19", "received": "80 83 02 90 D9" }]);
    assert_eq!(failure["frames"], frames);
    assert_eq!(
        (&result["readers"][0]["dialect"], &result["readers"][0]["register_map"]),
        (&json!("annex-d"), &json!("7FE0"))
    );
}

#[test]
fn with_the_crc_high_byte_first_the_other_checks_still_run() {
    let result = Lab::new().json("run modbus --fault crc-high-first", 1);
    assert_eq!(ids_with(&result, "fail"), ["modbus.crc"]);
    assert!(ids_with(&result, "pass").len() > 40);
}

#[rstest]
fn everything_passes_over_a_line_with_every_fault(#[values(1, 2, 3, 4)] seed: u32) {
    let faults =
        "echo,stray-bytes=30%,split-answers,lost-answers=1%,late-answers=1%,damaged-answers=1%";
    Lab::new().json(&format!("run --seed {seed} --set endurance.cycles=300 --fault {faults}"), 0);
}

#[rstest]
#[case("dialect = 'standard'", "modbus.dialect")]
#[case("register_map = '7DC0'", "modbus.serial-number")]
fn a_reader_fails_if_the_rig_names_the_other_dialect_or_map(
    #[case] pin: &str,
    #[case] failed: &str,
) {
    let lab = Lab::new();
    let _simulator = Simulator::start(&lab, "--tcp 0 --unpaced", pin);
    assert_eq!(ids_with(&lab.json("run modbus --rig rig.toml", 1), "fail"), [failed]);
}

#[rstest]
#[case::tcp("--tcp 0 --dialect standard --register-map 7DC0")]
#[case::gateway("--tcp 0 --rtu --fault echo")]
#[cfg_attr(unix, case::pty("--pty reader --strict-baud"))]
fn the_served_reader_conforms_says_that_it_is_simulated_and_keeps_its_tag(#[case] arguments: &str) {
    let lab = Lab::new();
    let image = vector("db31", "record 1");
    let mut simulator = Simulator::start(
        &lab,
        &format!("{arguments} --unpaced --tag {image} --uid E004011122334455"),
        "",
    );
    let result = lab.json("run modbus data-format timing --rig rig.toml --allow reconfigure", 0);
    assert_eq!(result["simulated"], true);
    assert_eq!(check(&result, "modbus.no-tag")["verdict"], "skipped");
    assert_eq!(simulator.send("dump"), format!("E004011122334455 {image}"));
}

#[test]
fn no_password_is_ever_changed() {
    let lab = Lab::new();
    lab.json("run modbus", 0);
    let trace = lab.run("trace").exits(0).stdout;
    assert!(trace.contains("(SIMULATED)") && trace.contains("> 80 06 7F E0"));
    assert!(!trace.contains("> 80 06 7F E1") && !trace.contains("> 80 10 7F E1"));
}

#[test]
fn a_tag_with_no_free_space_is_not_written() {
    let lab = Lab::new();
    let _simulator = Simulator::start(
        &lab,
        &format!("--tcp 0 --unpaced --tag {}", vector("jimga", "record 0")),
        "",
    );
    snapshot(
        "no_free_space",
        conclusion(&lab.json("run timing --rig rig.toml", 3)),
        &["--allow overwrite"],
    );
}

#[test]
fn a_dead_line_is_tried_a_few_times_for_the_whole_run() {
    let lab = Lab::new();
    let result = lab.json("run --fault dead-line", 3);
    assert!(ids_with(&result, "fail").is_empty() && ids_with(&result, "pass").is_empty());
    assert!(lab.run("trace").stdout.matches("Z > ").count() <= 10);
}

#[cfg(unix)]
#[test]
fn a_port_in_use_says_so() {
    let lab = Lab::new();
    let _simulator = Simulator::start(&lab, "--pty reader --unpaced", "");
    let _other_program =
        serialport::new(lab.path("reader").to_str().unwrap(), 9600).open().unwrap();
    snapshot("port_in_use", conclusion(&lab.json("run timing --rig rig.toml", 3)), &[]);
}

#[cfg(unix)]
#[test]
fn an_unplugged_port_is_inconclusive_and_the_altered_tag_is_listed() {
    let lab = Lab::new();
    let _simulator = Simulator::start(&lab, "--pty reader --unpaced --fault unplugged", "");
    let result = lab.json("run endurance --rig rig.toml --allow wear", 3);
    assert_facts(&result["summary"], &[cue::RIG_FAULT]);
    snapshot("tag_left_altered", result["remaining"].as_array().unwrap().last().unwrap(), &[]);
}

#[test]
fn the_simulator_binds_to_loopback() {
    assert!(Simulator::start(&Lab::new(), "--tcp 0", "").0.port.starts_with("tcp://127.0.0.1:"));
}

#[rstest]
fn a_served_reader_too_faulty_to_read_is_still_marked_simulated(
    #[values("word-count-as-byte-count", "wrong-crc")] fault: &str,
) {
    let lab = Lab::new();
    let _simulator =
        Simulator::start(&lab, &format!("--tcp 0 --rtu --unpaced --fault {fault}"), "");
    assert_eq!(lab.json("run modbus --rig rig.toml", 1)["simulated"], true);
}

/// The line loses or damages one answer in sixteen. With these seeds, several losses come in a row.
#[rstest]
fn a_lossy_line_never_fails_a_sound_reader(#[values(8, 22, 44, 60, 64, 131, 238)] seed: u32) {
    let faults = "echo,stray-bytes=30%,split-answers,lost-answers,late-answers,damaged-answers";
    let result = Lab::new()
        .run(&format!("run modbus data-format --json --seed {seed} --fault {faults}"))
        .json();
    assert_eq!(ids_with(&result, "fail"), [""; 0]);
    assert_eq!(check(&result, "data-format.record")["verdict"], "pass");
}
