//! These tests run the program from the Windows zip under Wine. `.ci/windows` builds it, and sets Wine up.
#![cfg(target_os = "linux")]

use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};

use rstest::rstest;

use crate::cue;
use crate::harness::*;
use crate::interrupting::*;
use crate::station::client::Station;

fn program() -> PathBuf {
    project("target/windows/tagproof/tagproof.exe")
}

/// Returns the path of the program that sends console events, such as Ctrl-C.
fn sender() -> PathBuf {
    project("target/windows/console_event.exe")
}

fn under_wine() -> Lab {
    Lab::starting(vec!["wine".into(), program()])
}

fn in_wine(path: &str) -> PathBuf {
    PathBuf::from(std::env::var("WINEPREFIX").expect("run these with .ci/windows")).join(path)
}

/// Serves a simulated reader from Linux, and writes the lab's rig file for it.
fn tcp_reader(lab: &Lab) -> Simulator {
    let simulator = Simulator::start(&Lab::new(), "--tcp 0 --unpaced", "");
    lab.rig("modbus", &simulator.0.port, "");
    simulator
}

#[test]
#[ignore = "needs Wine, as .ci/windows sets it up"]
fn the_default_lot_is_judged_as_on_linux() {
    let [windows, linux] = [under_wine(), Lab::new()].map(|lab| lab.json("inspect --seed 7", 0));
    assert_eq!(lot_as_judged(&windows), lot_as_judged(&linux));
}

#[test]
#[ignore = "needs Wine, as .ci/windows sets it up"]
fn the_selftest_passes() {
    under_wine().run("selftest --seed 1").exits(0);
}

#[rstest]
#[ignore = "needs Wine, as .ci/windows sets it up"]
fn any_lot_id_is_accepted(#[values("CON", "C:", "A/7?*<\"|", "批次.")] id: &str) {
    let lab = under_wine();
    let run = lab.json(&format!("inspect --lot-size 8 --lot-id {id} {QUICK}"), 0)["run"].take();
    assert_eq!(lab.json(&format!("report {id} --lang zh"), 0)["run"], run);
}

#[rstest]
#[ignore = "needs Wine, as .ci/windows sets it up"]
fn redirected_json_is_ascii(#[values("run timing", "history", "decode 00FF00FF00")] command: &str) {
    let lab = under_wine();
    lab.json(&format!("inspect --lot-size 8 --lot-id 批次 {QUICK}"), 0);
    let printed = lab.run(&format!("{command} --lang zh --json")).stdout;
    assert!(printed.is_ascii(), "{printed}");
    assert!(!serde_json::from_str::<serde_json::Value>(&printed).unwrap().to_string().is_ascii());
}

#[test]
#[ignore = "needs Wine, as .ci/windows sets it up"]
fn a_reader_on_the_network_is_found_and_judged() {
    let lab = under_wine();
    let simulator = tcp_reader(&lab);
    lab.run(&format!("doctor {} --lang zh --save found.toml", simulator.0.port)).exits(0);
    lab.json("run modbus data-format timing --rig found.toml", 0);
}

/// If each read lasted for its whole time-out, the tag would fail its limit of one second.
#[rstest]
#[case("modbus", "COM21")]
#[case("feig", "COM22")]
#[ignore = "needs Wine, as .ci/windows sets it up"]
fn a_sound_tag_passes_on_a_com_port(#[case] driver: &str, #[case] port: &str) {
    let (lab, far_end) = (under_wine(), Lab::new());
    let _simulator =
        Simulator::start(&far_end, &format!("--pty reader --baud 38400 --driver {driver}"), "");
    let (terminal, link) =
        (far_end.path("reader"), in_wine("dosdevices").join(port.to_lowercase()));
    let _ = std::fs::remove_file(&link);
    std::os::unix::fs::symlink(&terminal, link).unwrap();
    // Wine refuses a pseudo-terminal's line settings unless they change something.
    run_to_end(Command::new("stty").arg("-F").arg(terminal).args(["9600", "-inpck"])).exits(0);
    lab.rig(driver, port, "baud = 38400");
    let result = lab.json("run data-format timing --rig rig.toml", 0);
    assert_eq!(check(&result, "timing.operation")["verdict"], "pass");
}

#[rstest]
#[case::ctrl_c("0")]
#[case::ctrl_c_twice("0 0")]
#[case::ctrl_break("1")]
#[case::the_window_is_closed("2")]
#[ignore = "needs Wine, as .ci/windows sets it up"]
fn an_interruption_restores_the_tag(#[case] events: &str) {
    let lab = Lab::starting(vec!["wine".into(), sender(), program()]);
    let mut simulator = tcp_reader(&lab);
    let original = simulator.send("dump");
    let mut command = lab.command(&format!("{ENDURANCE}000"));
    let mut child = Process::start(command.stdin(Stdio::piped()).stdout(Stdio::null()));
    simulator.wait_for_a_write(&original);
    child.write(format!("{events}\n"));
    // After a close, the sender ends the process as Windows does, and may do so before it exits by itself.
    assert!(child.finish().code == 3 || events == "2");
    assert_eq!(simulator.send("dump"), original);
}

#[test]
#[ignore = "needs Wine, as .ci/windows sets it up"]
fn a_killed_run_is_resumed() {
    let lab = under_wine();
    let mut simulator = tcp_reader(&lab);
    let original = simulator.send("dump");
    let child = Process::start(lab.command(ENDURANCE).stdout(Stdio::null()));
    simulator.wait_for_a_write(&original);
    kill(child);
    assert_ne!(simulator.send("dump"), original);
    // Wine releases the files of a killed process a moment after it has ended.
    wait_until("the lock on the run to be released", || {
        !lab.run("resume").stderr.contains(cue::RUN_IN_USE)
    });
    let run = lab.json("history", 0)["runs"][0]["run"].take();
    let result = lab.json(&format!("report {}", run.as_str().unwrap()), 0);
    assert_eq!(measured(check(&result, "endurance.cycles"), "cycles"), 3000.0);
    assert_eq!(simulator.send("dump"), original);
}

#[test]
#[ignore = "needs Wine, as .ci/windows sets it up"]
fn the_station_inspects_a_lot() {
    let lab = under_wine();
    let station = Station::start(&lab, "--set endurance.cycles=100");
    let list = std::fs::read(project("fixtures/cases/list-clean.csv")).unwrap();
    let list = station.upload("AUX.csv", list);
    let run = station.begin(&format!("rig=sim&list={list}"));
    station.make_move(&run, &station.prompt(&run), "help-to-the-end");
    assert_eq!(station.result(&run)["verdict"], "pass");
}

/// Starts the program as Explorer does: with a console of its own and no arguments.
fn double_click(folder: &Path) -> Server {
    std::fs::create_dir_all(folder).unwrap();
    std::fs::copy(program(), folder.join("tagproof.exe")).unwrap();
    let lab = Lab::starting(vec!["wine".into(), sender(), folder.join("tagproof.exe")]);
    Server::start(lab.command("").current_dir("/"))
}

#[test]
#[ignore = "needs Wine, as .ci/windows sets it up"]
fn a_double_click_opens_the_station_and_keeps_the_records_beside_the_program() {
    let folder = tempfile::tempdir_in(in_wine("drive_c")).unwrap();
    let mut station = Station::served_by(double_click(folder.path()));
    station.begin("rig=sim&lot_size=5");
    assert!(folder.path().join("reports/runs/tagproof.sqlite").exists());
    station.server.process.write("0\n");
    assert_eq!(station.server.process.exit_code(), 0);
}
