//! These tests run tagproof against other projects' Modbus code.

use std::process::Command;

use rstest::rstest;

use crate::cue;
use crate::harness::*;

const UID: &str = "E004011122334455";

/// Builds and starts the libmodbus server, and writes a rig for it.
fn libmodbus(lab: &Lab, link: &str, memory: &str, uid: &str) -> Server {
    let program = lab.path("server");
    let source = project("tests/peers/libmodbus_server.c");
    run_to_end(Command::new("cc").arg(source).arg("-o").arg(&program).arg("-lmodbus")).exits(0);
    let server = Server::start(Command::new(program).args([link, memory, uid]));
    lab.rig("modbus", &server.port, "baud = 115200\nsimulated = true");
    server
}

#[rstest]
#[ignore = "needs libmodbus-dev"]
fn the_tag_suites_pass(#[values("tcp", "pty")] link: &str) {
    let lab = Lab::new();
    let _server = libmodbus(&lab, link, &vector("db31", "record 0"), UID);
    let result = lab.json(
        "run data-format timing endurance --rig rig.toml --allow wear --set endurance.cycles=500",
        0,
    );
    assert_eq!(
        ids_with(&result, "pass"),
        ["data-format.record", "timing.operation", "endurance.cycles"]
    );
    assert_eq!(check(&result, "timing.operation")["uid"], UID);
    assert_eq!(result["readers"][0]["dialect"], "standard");
}

#[rstest]
#[case("iso21007", "chain 7, lengths in bits", 0)]
#[case("jimga", "record 0", 0)]
#[case("db31", "issued on 30 February", 1)]
#[case("db31", "memory of 112 bytes", 1)]
#[ignore = "needs libmodbus-dev"]
fn the_data_is_recognised_and_judged(#[case] format: &str, #[case] name: &str, #[case] code: i32) {
    let lab = Lab::new();
    let _server = libmodbus(&lab, "tcp", &vector(format, name), UID);
    lab.json("run data-format --rig rig.toml", code);
}

#[rstest]
#[case::no_operator("range", UID, cue::NEEDS_OPERATOR)]
#[case::no_permission("endurance", UID, "--allow wear")]
#[case::no_serial_number("timing", "", cue::NO_SERIAL_NUMBER)]
#[ignore = "needs libmodbus-dev"]
fn what_cannot_be_measured_is_inconclusive(
    #[case] suite: &str,
    #[case] uid: &str,
    #[case] why: &str,
) {
    let lab = Lab::new();
    let _server = libmodbus(&lab, "tcp", &vector("db31", "record 0"), uid);
    assert_facts(&lab.json(&format!("run {suite} --rig rig.toml"), 3)["summary"], &[why]);
}

/// The server keeps discrete inputs apart from coils, has none of the reader's own registers and
/// lets the UID be written. libmodbus itself takes surplus bytes in function 0F, and does not look
/// at the protocol number. Everything else is plain Modbus, and must pass.
#[rstest]
#[case("tcp", "read-inputs tag-select time-base read-only bit-count tcp-protocol", 32)]
#[case("pty", "read-inputs tag-select time-base read-only address-register bit-count", 36)]
#[ignore = "needs libmodbus-dev"]
fn libmodbus_gets_the_results_that_it_should(
    #[case] link: &str,
    #[case] failed: &str,
    #[case] passed: usize,
) {
    let lab = Lab::new();
    let _server = libmodbus(&lab, link, &vector("db31", "record 0"), UID);
    let result = lab.json("run modbus --rig rig.toml", 1);
    assert_eq!(ids_with(&result, "fail").join(" ").replace("modbus.", ""), failed);
    assert_eq!(
        (ids_with(&result, "pass").len(), ids_with(&result, "inconclusive").len()),
        (passed, 0)
    );
}

fn standard_simulator(lab: &Lab, link: &str) -> Simulator {
    Simulator::start(lab, &format!("{link} --dialect standard --uid {UID}"), "")
}

#[rstest]
#[ignore = "needs mbpoll"]
fn mbpoll_reads_and_writes_the_simulator(#[values("--tcp 0", "--pty ./reader")] link: &str) {
    let lab = Lab::new();
    let mut simulator = standard_simulator(&lab, link);
    let place = match simulator.0.port.strip_prefix("tcp://127.0.0.1:") {
        Some(port) => format!("-m tcp -p {port} 127.0.0.1"),
        None => format!(
            "-m rtu -b 9600 -P none {}",
            std::fs::read_link(lab.path("reader")).unwrap().display()
        ),
    };
    let mbpoll = |arguments: &str, values: &str| {
        run_to_end(Command::new("mbpoll").args(
            format!("-a 128 -0 -1 -o 10 -t 4:hex {arguments} {place} {values}").split_whitespace(),
        ))
    };
    assert!(mbpoll("-r 32738 -c 4", "").exits(0).stdout.contains("0x4455"));
    mbpoll("-r 126", "0xCAFE 0xF00D").exits(0);
    assert!(simulator.send("dump").ends_with("CAFEF00D"));
    assert!(mbpoll("-r 128", "").exits(1).stderr.contains("Illegal data address"));
}

#[rstest]
#[ignore = "needs pymodbus"]
fn pymodbus_reads_and_writes_the_simulator(#[values("--tcp 0", "--pty ./reader")] link: &str) {
    let lab = Lab::new();
    let mut simulator = standard_simulator(&lab, link);
    let mut python = Command::new(project("target/peers/venv/bin/python"));
    run_to_end(
        python
            .arg(project("tests/peers/pymodbus_client.py"))
            .arg(&simulator.0.port)
            .current_dir(lab.path("")),
    )
    .exits(0);
    assert!(simulator.send("dump").contains("12345678"));
}

#[rstest]
#[ignore = "needs tshark"]
fn tshark_decodes_the_trace(#[values("sim", "sim+tcp")] port: &str) {
    let lab = Lab::new();
    lab.rig("modbus", port, "dialect = 'standard'").json("run timing --rig rig.toml", 0);
    lab.run("trace --pcapng run.pcapng").exits(0);
    let frames = |filter: &str| {
        run_to_end(
            Command::new("tshark").arg("-nr").arg(lab.path("run.pcapng")).args(["-Y", filter]),
        )
        .exits(0)
        .stdout
        .lines()
        .count()
    };
    assert_eq!(
        frames("modbus"),
        lab.run("trace").stdout.lines().filter(|line| !line.starts_with('#')).count()
    );
    assert_eq!(frames("_ws.malformed"), 0);
    assert!(frames("modbus.func_code == 16 && modbus.reference_num == 104") >= 6);
}
