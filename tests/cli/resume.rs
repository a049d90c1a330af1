//! These tests cover runs that are stopped or killed, and processes that use the same store.

use std::io::{Read, Write};
use std::time::Duration;

use rstest::rstest;
use serde_json::Value;

use crate::harness::*;
use crate::interrupting::*;

#[test]
fn a_lot_killed_at_many_points_gets_the_same_results_as_an_uninterrupted_one() {
    let arguments = "inspect --lot-size 30 --seed 7 --set endurance.cycles=1000 --fault rough-finish=30%,uv-sensitive=20%";
    let (whole, lab) = (Lab::new().json(arguments, 1), Lab::new());
    kill(start_until(&lab, arguments, "events", 1));
    for events in (20..700).step_by(37) {
        kill(start_until(&lab, "resume", "events", events));
    }
    assert!(stored(&lab, "events WHERE event LIKE '{\"resumed%'") >= 5);
    let resumed = lab
        .json(&format!("resume {}", lab.json("history", 0)["runs"][0]["run"].as_str().unwrap()), 1);
    let verdicts = |result: &Value| {
        let checks = result["checks"].as_array().unwrap().iter();
        checks
            .map(|check| format!("{} {} {}", check["id"], check["uid"], check["verdict"]))
            .collect::<std::collections::BTreeSet<_>>()
    };
    assert_eq!(verdicts(&resumed), verdicts(&whole));
    assert_eq!(lot_as_judged(&resumed), lot_as_judged(&whole));
}

#[test]
fn endurance_goes_on_after_each_kill_and_the_tag_ends_as_it_began() {
    let lab = Lab::new();
    let mut simulator = Simulator::start(&lab, "--tcp 0 --unpaced", "");
    let original = simulator.send("dump");
    kill(start_until(&lab, ENDURANCE, CHECKPOINTS, 2));
    assert_ne!(simulator.send("dump"), original);
    std::fs::remove_file(lab.path("rig.toml")).unwrap();
    for checkpoints in [5, 9, 14] {
        kill(start_until(&lab, "resume", CHECKPOINTS, checkpoints));
    }
    let result = lab.json("resume", 0);
    assert_eq!(measured(check(&result, "endurance.cycles"), "cycles"), 3000.0);
    assert_eq!(stored(&lab, CHECKPOINTS), 30, "no stored cycles were repeated");
    snapshot("restored", &result["notes"][0], &[]);
    assert_eq!(simulator.send("dump"), original);
}

#[test]
fn a_new_run_restores_what_a_killed_one_left_and_a_resumed_one_refuses_another_tag() {
    let lab = Lab::new();
    let mut simulator = Simulator::start(&lab, "--tcp 0 --unpaced", "");
    let original = simulator.send("dump");
    kill(start_until(&lab, ENDURANCE, CHECKPOINTS, 1));
    // The killed run's last write may still be on its way. `doctor` sends its requests after it.
    lab.run("doctor --rig rig.toml").exits(0);
    let other = simulator.send("place 2");
    snapshot("another_tag", conclusion(&lab.json("resume", 3)), &[]);
    assert_eq!(simulator.send("dump"), other);
    simulator.send("place 1");
    lab.json("run timing --rig rig.toml", 0);
    assert_eq!(simulator.send("dump"), original);
}

#[test]
fn a_run_killed_before_its_first_result_refuses_another_tag() {
    let lab = Lab::new();
    let mut simulator = Simulator::start(&lab, "--tcp 0", "");
    kill(start_until(
        &lab,
        "run endurance --rig rig.toml --allow wear --set endurance.cycles=200",
        "repairs",
        1,
    ));
    simulator.send("place 2");
    snapshot("another_tag_before_first_result", conclusion(&lab.json("resume", 3)), &[]);
}

#[rstest]
fn a_tag_knocked_off_does_not_fail_the_reader(
    #[values("read-words", "tag-bits", "tag-select")] after: &str,
) {
    let lab = Lab::new();
    let mut simulator = Simulator::start(&lab, "--tcp 0 --baud 76800", "");
    let judged = format!("events WHERE event LIKE '%\"modbus.{after}\"%'");
    let mut child = start_until(&lab, "run modbus --rig rig.toml", &judged, 1);
    simulator.send("remove");
    child.finish().exits(3);
}

#[cfg(unix)]
#[rstest]
fn a_signal_restores_the_tag_before_the_exit(#[values("INT", "TERM")] signal: &str) {
    let lab = Lab::new();
    let mut simulator = Simulator::start(&lab, "--tcp 0 --unpaced", "");
    let original = simulator.send("dump");
    let mut child = start_until(&lab, &format!("{ENDURANCE}000"), CHECKPOINTS, 1);
    lab.run("resume").refuses("run_in_use", &[]);
    run_to_end(std::process::Command::new("kill").args(["-s", signal, &child.id().to_string()]))
        .exits(0);
    child.finish().exits(3);
    assert_eq!(simulator.send("dump"), original);
    snapshot("interrupted", &lab.json("history", 0)["runs"][0]["remaining"], &[]);
}

/// A limit on file size makes writes fail as a full disk does.
#[cfg(unix)]
#[rstest]
fn a_full_disk_stops_the_run_and_loses_nothing(#[values(300, 600)] blocks: u32) {
    let lab = Lab::new();
    let mut simulator = Simulator::start(&lab, "--tcp 0 --unpaced", "");
    let original = simulator.send("dump");
    let script = format!("trap '' XFSZ; ulimit -f {blocks}; exec \"$0\" {ENDURANCE}");
    let mut limited = std::process::Command::new("sh");
    let output = run_to_end(
        limited.args(["-c", &script, env!("CARGO_BIN_EXE_tagproof")]).current_dir(lab.path("")),
    )
    .exits(3);
    assert!(output.stderr.contains("tagproof resume"), "{}", output.stderr);
    assert_eq!(simulator.send("dump"), original);
    lab.json("resume", 0);
}

/// Sends one Modbus RTU request on a connection of its own, and returns the answer, which may be empty.
fn exchange(simulator: &Simulator, request: &[u8]) -> Vec<u8> {
    let crc = crc::Crc::<u16>::new(&crc::CRC_16_MODBUS).checksum(request);
    let mut stream = connect(simulator.0.port.trim_start_matches("rtu+tcp://"));
    stream.write_all(&[request, &crc.to_le_bytes()].concat()).unwrap();
    // A request to an address that the reader no longer has gets no answer. The caller tries again.
    stream.set_read_timeout(Some(Duration::from_secs(2))).unwrap();
    let mut answer = [0; 16];
    let count = stream.read(&mut answer).unwrap_or(0);
    answer[..count].to_vec()
}

#[test]
fn a_reader_left_at_another_address_is_found_again() {
    let lab = Lab::new();
    let simulator = Simulator::start(&lab, "--tcp 0 --rtu --unpaced", "");
    let child = start_until(
        &lab,
        "run modbus --rig rig.toml --allow reconfigure",
        "repairs WHERE repair LIKE '{\"reader%'",
        1,
    );
    kill(child);

    // The kill may have come just before the run changed the address, so the test makes the same change.
    let sql = "SELECT repair ->> '$.reader.original.address', repair ->> '$.reader.trial.address' \
               FROM repairs WHERE repair LIKE '{\"reader%'";
    let (original, trial): (u8, u8) =
        lab.store().query_row(sql, [], |row| Ok((row.get(0)?, row.get(1)?))).unwrap();
    wait_until("the reader to answer at its new address", || {
        exchange(&simulator, &[original, 0x06, 0x7F, 0xE0, 0, trial]);
        exchange(&simulator, &[trial, 0x03, 0, 0, 0, 1]).first() == Some(&trial)
    });

    snapshot("settings_put_back", &lab.json("resume", 0)["notes"], &[]);
}

#[test]
fn processes_share_one_store() {
    let lab = Lab::new();
    std::thread::scope(|scope| {
        for _ in 0..4 {
            scope.spawn(|| lab.json(&format!("inspect --lot-size 8 {QUICK}"), 0));
        }
    });
    assert_eq!(lab.json("history", 0)["runs"].as_array().unwrap().len(), 4);
    lab.run("resume").refuses("nothing_to_resume", &[]);
}

#[test]
fn a_backup_is_kept_until_the_tag_is_restored() {
    let lab = Lab::new();
    let mut simulator = Simulator::start(&lab, "--tcp 0 --unpaced --fault short-write-range", "");
    let original = simulator.send("dump");
    kill(start_until(&lab, ENDURANCE, CHECKPOINTS, 1));
    simulator.send("gap 22");
    let unfinished = lab.json("resume", 3);
    snapshot("tag_left_altered", unfinished["remaining"].as_array().unwrap().last().unwrap(), &[]);
    simulator.send("gap 0");
    lab.json("resume", 0);
    assert_eq!(simulator.send("dump"), original);
}

#[test]
fn an_old_backup_never_wipes_a_tag_that_has_been_issued_since() {
    let lab = Lab::new();
    let with = |image: &str| {
        Simulator::start(
            &lab,
            &format!("--tcp 0 --unpaced --uid E004011122334455 --tag {image}"),
            "",
        )
    };
    let _blank = with(&"00".repeat(256));
    kill(start_until(&lab, ENDURANCE, CHECKPOINTS, 1));
    let mut issued = with(&vector("db31", "record 0"));
    snapshot(
        "old_backup",
        &lab.json("run data-format --rig rig.toml", 0)["notes"],
        &["E004011122334455"],
    );
    assert!(issued.send("dump").ends_with(&vector("db31", "record 0")));
}

#[test]
fn a_readers_failure_survives_a_resume_that_cannot_reach_it() {
    let lab = Lab::new();
    let simulator = Simulator::start(&lab, "--tcp 0 --rtu --fault no-function-04", "");
    kill(start_until(
        &lab,
        "run modbus --rig rig.toml",
        "events WHERE event LIKE '%\"verdict\":\"fail%'",
        1,
    ));
    drop(simulator);
    assert_eq!(ids_with(&lab.json("resume", 1), "fail"), ["modbus.read-input-words"]);
}

#[test]
fn a_replaced_reader_is_judged_again() {
    let lab = Lab::new();
    let _faulty = Simulator::start(&lab, "--tcp 0 --unpaced --fault clobbers-block", "");
    lab.json("run modbus data-format --rig rig.toml", 1);
    let _sound = Simulator::start(&lab, "--tcp 0 --unpaced", "");
    snapshot("reader_replaced", &lab.json("resume --rig rig.toml", 0)["notes"], &["1"]);
}
