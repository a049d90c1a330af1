//! These tests cover dwells that a climate probe times.

use std::process::Command;

use rstest::rstest;

use crate::harness::*;

const REGISTERS: &str =
    "temperature = { register = 100, type = 'float32', word_order = 'low-first', unit = 'F' }
humidity = { register = 102, function = 4, scale = 0.1 }";

/// Writes a rig with a simulated probe, and returns the command that inspects a lot on it.
fn simulated(lab: &Lab, more: &str) -> String {
    lab.rig(
        "modbus",
        "sim",
        &format!("[climate]\nport = 'sim'\ninterval_s = 300\n{REGISTERS}\n{more}"),
    );
    format!("inspect --lot-size 3 --rig rig.toml {QUICK}")
}

#[test]
fn a_dwell_begins_when_the_conditions_hold_and_again_after_they_break() {
    let lab = Lab::new();
    let result = lab.json(&format!("{} --fault chamber-dips", simulated(&lab, "")), 0);
    let logs = result["lot"]["logs"].as_array().unwrap();
    assert_eq!(logs.len(), 7);
    let cold = logs.iter().find(|log| log["stage"] == "working-cold").unwrap();
    // The chamber takes ten minutes to cool. A dip ends at minute 45, and the hour of dwell follows.
    assert_eq!(
        (&cold["dwell_minutes"], &cold["temperature"]["whole"]["max"]),
        (&60.into(), &23.0.into())
    );
    assert!(cold["readings"].as_u64().unwrap() >= (45 + 60) / 5, "{cold}");
    assert_eq!(checks(&result, "db31-lot.working-cold").last().unwrap()["source"], "measured");
}

#[test]
fn an_oven_that_runs_hot_fails_no_tag() {
    let lab = Lab::new();
    let result = lab.json(&format!("{} --fault hot-oven", simulated(&lab, "")), 3);
    assert!(ids_with(&result, "fail").is_empty());
    snapshot("hot_oven", deviations(&result), &["160"]);
}

#[test]
fn the_probe_watches_only_the_stages_that_are_named() {
    let lab = Lab::new();
    let result = lab.json(&simulated(&lab, "stages = ['Working-Hot']"), 0);
    assert_eq!(result["lot"]["logs"].as_array().unwrap().len(), 1);
    lab.run(&simulated(&lab, "stages = ['working-hott']"))
        .refuses("unknown_stage", &["`working-hot`"]);
}

#[rstest]
#[ignore = "needs pymodbus"]
fn pymodbus_is_read_until_the_dwell_is_over_and_never_written(#[values("tcp", "pty")] link: &str) {
    let lab = Lab::new();
    let mut python = Command::new(project("target/peers/venv/bin/python"));
    let mut chamber =
        Server::start(python.arg(project("tests/peers/pymodbus_chamber.py")).arg(link));
    let climate = format!("[climate]\nport = '{}'\ninterval_s = 1\n{REGISTERS}", chamber.port);
    let _reader = Simulator::start(&lab, "--tcp 0 --unpaced", &climate);
    let shown = lab.run("doctor --rig rig.toml").exits(0).stdout;
    assert_facts(shown, &["23 °C", "48.5 %"]);

    let dwell = "stage = [{ name = 'rest', kind = 'conditioning', title = 'Rest', clause = '8.1', dwell_h = 0.001, conditions = [
        { name = 'temperature', min = 20, max = 26 }, { name = 'humidity', min = 40, max = 60 }] },";
    lab.write("suite.toml", FINISH_ONLY.replace("stage = [", dwell));
    lab.run("inspect --lot-size 5 --suite suite.toml --rig rig.toml").exits(3);
    lab.run("enter --stage rest --field started --value now").exits(0);
    let result = lab.json("resume", 3);
    let rest = check(&result, "suite.rest");
    assert_eq!((&rest["verdict"], measured(rest, "highest_humidity")), (&"pass".into(), 48.5));

    let functions = chamber.process.kill().stdout;
    assert_eq!(functions.lines().collect::<std::collections::BTreeSet<_>>(), ["3", "4"].into());
}
