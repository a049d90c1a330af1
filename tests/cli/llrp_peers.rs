//! These tests run tagproof against other projects' LLRP code.

use std::process::Command;

use serde_json::{Value, json};

use crate::harness::*;

const EPC: &str = "330DB2E90B50004000000001";
const TID: &str = "E280117020000A1B2C3D4E5F";

fn python(script: &str) -> Command {
    let mut python = Command::new(project("target/peers/venv/bin/python"));
    python.arg(project("tests/peers").join(script));
    python
}

#[test]
#[ignore = "needs sllurp"]
fn sllurp_takes_an_inventory_from_the_simulator() {
    let lab = Lab::new();
    let mut simulator = Simulator::start(&lab, "--driver llrp --tcp 0", "");
    simulator.send("tray 1 2");
    let seen =
        run_to_end(python("sllurp_inventory.py").args([&simulator.0.port, "2"])).exits(0).stdout;
    assert_eq!(Vec::from_iter(seen.lines()), [EPC, &EPC.replace("0001", "0002")]);

    // sllurp leaves its own settings on the reader, and tagproof must still work.
    simulator.send("place 1");
    lab.json("run data-format --rig rig.toml", 0);
}

#[test]
#[ignore = "needs pyllrp, and reads ../shared"]
fn shared_pyllrp_reader_is_driven_and_left_as_it_was() {
    let (lab, data) = (Lab::new(), vector("jimga", "record 0"));
    let captures = project("../shared/hardware/llrp-captures");
    let mut reader =
        Server::start(python("pyllrp_reader.py").arg(captures).args([EPC, TID, &data]));
    let found = lab.run(&format!("doctor {}", reader.port)).exits(0).stdout;
    lab.write(
        "rig.toml",
        format!("{found}simulated = true\n[tag]\ndistance_m = 2.5\nmounting = 'cylinder'"),
    );

    let result = lab.json("run --rig rig.toml --allow overwrite", 0);
    let read = check(&result, "uhf-range.read");
    assert_eq!(
        (&read["uid"], measured(read, "threshold_power")),
        (&json!(format!("{TID}/{EPC}")), 20.0)
    );
    assert_facts(&result["deviations"], &["920.25", "925.75 MHz"]);

    let state: Value = serde_json::from_str(&reader.send("")).unwrap();
    let left = ["user", "specs", "rospec_events", "complaints"].map(|key| &state[key]);
    assert_eq!(left, [&json!(data), &json!(0), &json!(false), &json!([])]);
    assert!(state["writes"].as_u64().unwrap() >= 4);
    assert_eq!(state["powers"].as_array().unwrap().last().unwrap(), 81, "30 dBm, of its 32.5");
}

#[test]
#[ignore = "needs tshark"]
fn tshark_decodes_all_that_the_driver_sends() {
    let lab = Lab::new();
    lab.json("run data-format timing uhf-range --rig sim-uhf --fault llrp-keepalives", 0);
    lab.run("trace --pcapng run.pcapng").exits(0);
    let tshark = |filter: &str| {
        let mut command = Command::new("tshark");
        command.arg("-nr").arg(lab.path("run.pcapng")).args([
            "-Tfields",
            "-ellrp.type",
            "-Y",
            filter,
        ]);
        run_to_end(&mut command).exits(0).stdout
    };
    let (sent, trace) = (tshark("exported_pdu.dst_port == 502"), lab.run("trace").stdout);
    assert_eq!(sent.lines().count(), trace.lines().filter(|line| line.contains("Z > ")).count());
    let kinds = std::collections::BTreeSet::from_iter(
        sent.lines().map(|kind| kind.parse::<u16>().unwrap()),
    );
    assert_eq!(Vec::from_iter(kinds), [1, 2, 3, 20, 21, 22, 24, 40, 41, 42, 64, 72]);
    assert_eq!(tshark("_ws.malformed || _ws.expert"), "");

    let [write, kill, lock] =
        [342, 343, 344].map(|kind| tshark(&format!("llrp.tlv_type == {kind}")).lines().count());
    assert!(write >= 6 && kill + lock == 0, "{write} {kill} {lock}");
}
