//! These tests cover the drivers and `doctor`, on the simulator and through real USB and PC/SC stacks.

use std::process::Command;

use rstest::rstest;

use crate::cue;
use crate::harness::*;

#[rstest]
fn the_suites_run_unchanged_on_every_driver(#[values("feig", "ccid", "pcsc")] driver: &str) {
    let lab = Lab::new();
    let result = lab.rig(driver, "sim", "").json(&format!("run --rig rig.toml {QUICK}"), 0);
    let passed = [
        "data-format.record",
        "data-format.lock",
        "timing.operation",
        "range.distance",
        "endurance.cycles",
    ];
    assert_eq!(ids_with(&result, "pass"), passed);
    snapshot("not_annex_d", &check(&result, "modbus.crc")["message"], &["Annex D"]);
    lab.json("run range --rig rig.toml --fault short-range", 1);
    lab.json("run endurance --rig rig.toml --fault wears-out", 1);
    snapshot(
        "two_tags",
        conclusion(&lab.json("run timing --rig rig.toml --fault two-tags", 3)),
        &[],
    );
}

#[test]
fn feig_works_over_a_noisy_line() {
    let faults =
        "echo,stray-bytes=30%,split-answers,lost-answers=1%,late-answers=1%,damaged-answers=1%";
    Lab::new()
        .rig("feig", "sim", "")
        .json(&format!("run --rig rig.toml {QUICK} --fault {faults}"), 0);
}

#[rstest]
#[case("--tcp 0")]
#[cfg_attr(unix, case("--pty reader --strict-baud"))]
fn feig_over_a_real_port_locks_only_when_allowed(#[case] link: &str) {
    let lab = Lab::new();
    let _simulator = Simulator::start(&lab, &format!("{link} --driver feig --unpaced"), "");
    for (allow, verdict) in [("", "skipped"), ("--allow lock", "pass")] {
        let result = lab.json(&format!("run data-format timing --rig rig.toml {allow}"), 0);
        assert_eq!(
            (&check(&result, "data-format.lock")["verdict"], &result["simulated"]),
            (&verdict.into(), &true.into())
        );
    }
}

#[cfg(unix)]
#[rstest]
#[case("--baud 38400 --address 1 --dialect standard", &["baud = 38400", "address = 1", "dialect = \"standard\""])]
#[case("--address 9 --register-map 7DC0 --fault echo", &["address = 9", "register_map = \"7DC0\"", "echo = true"])]
#[case("--driver feig", &["driver = \"feig\"", "baud = 38400"])]
fn doctor_prints_a_rig_that_works(#[case] reader: &str, #[case] keys: &[&str]) {
    let lab = Lab::new();
    let _simulator =
        Simulator::start(&lab, &format!("--pty reader --strict-baud --unpaced {reader}"), "");
    let rig = lab.run("doctor reader").exits(0).stdout;
    assert!(keys.iter().all(|key| rig.contains(key)), "{rig}");
    lab.write("found.toml", rig).json("run timing --rig found.toml", 0);
}

#[test]
fn doctor_explains_the_usual_problems() {
    let lab = Lab::new();
    let mut simulator = Simulator::start(&lab, "--tcp 0 --unpaced", "");
    simulator.send("remove");
    snapshot(
        "doctor_no_tag",
        lines_with(&lab.run("doctor --rig rig.toml").exits(3).stdout, "# "),
        &[],
    );
    lab.run("doctor rig.toml").refuses("doctor_given_a_file", &["--rig"]);
    assert!(lab.run("doctor ./no-such-port").exits(3).stderr.contains("no-such-port"));
}

#[test]
#[ignore = "needs QEMU and a kernel, as .ci/install unpacks them"]
fn the_suites_run_through_libusb_and_the_kernels_ftdi_driver() {
    let lab = Lab::new();
    let card = Server::start(
        Command::new("python3")
            .arg(project("tests/peers/card.py"))
            .args(["qemu", &vector("db31", "record 0")]),
    );
    let simulator = Simulator::start(&lab, "--tcp 0 --rtu --unpaced", "");
    let ports = [&*card.port, simulator.0.port.rsplit(':').next().unwrap()];
    let mut qemu = Command::new(project("tests/peers/qemu.sh"));
    let console =
        run_to_end(qemu.arg(env!("CARGO_BIN_EXE_tagproof")).args(ports).current_dir(lab.path("")))
            .exits(0)
            .stdout;

    let steps: Vec<&str> =
        console.lines().filter_map(|line| line.trim().strip_prefix("== ")).collect();
    assert_eq!(
        steps,
        [
            "list 0",
            "tpdu 3",
            "ccid 0",
            "ftdi 0",
            "busy 3",
            "unplugged 3",
            "claim 3",
            "reattached 0"
        ],
        "{console}"
    );
    assert_facts(&console, &["usb:08e6:4433", "/dev/ttyUSB0", "allow_tpdu", cue::USB_IN_USE]);
}

#[test]
#[ignore = "needs pcscd and vpcd, as .ci/install unpacks them"]
fn the_suites_run_through_pcscd() {
    let lab = Lab::new();
    let mut script = Command::new(project("tests/peers/pcscd.sh"));
    let result = run_to_end(
        script
            .args([env!("CARGO_BIN_EXE_tagproof"), &vector("db31", "record 0")])
            .current_dir(lab.path("")),
    )
    .exits(0)
    .json();
    assert_eq!(
        ids_with(&result, "pass"),
        ["data-format.record", "timing.operation", "endurance.cycles"]
    );
    assert_eq!(check(&result, "timing.operation")["uid"], "E004011122334455");
    assert!(std::fs::read_to_string(lab.path("listed")).unwrap().contains("Virtual PCD 00 00"));
}

#[test]
fn a_positioner_that_is_neither_homed_nor_confirmed_is_not_moved() {
    let lab = Lab::new();
    let stage = std::net::TcpListener::bind("127.0.0.1:0").unwrap();
    let keys = format!(
        "[stage]\ndriver = 'grbl'\nport = 'tcp://{}'\ngap_at_origin_mm = 90\nmin_gap_mm = 2\nmax_gap_mm = 80",
        stage.local_addr().unwrap()
    );
    let _simulator = Simulator::start(&lab, "--tcp 0 --unpaced", &keys);
    snapshot(
        "position_not_known",
        conclusion(&lab.json("run modbus range --rig rig.toml", 3)),
        &[],
    );
    assert_eq!(std::io::read_to_string(accept(&stage)).unwrap(), "");
}

#[test]
fn a_second_tag_that_stays_in_the_field_ends_an_inspection() {
    let result = Lab::new()
        .rig("ccid", "sim", "")
        .json("inspect --lot-size 8 --rig rig.toml --fault two-tags", 3);
    snapshot("two_tags_in_an_inspection", conclusion(&result), &[]);
}
