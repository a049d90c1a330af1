//! These tests cover one UHF tag on an LLRP reader.

use std::io::Read;

use rstest::rstest;
use serde_json::json;

use crate::cue;
use crate::harness::*;
use crate::html::visible;

const ON_A_CYLINDER: &str = "[tag]\nmounting = 'cylinder'";

#[test]
fn the_simulator_has_a_uhf_tag_for_uhf_range() {
    let lab = Lab::new();
    let result = lab.json("run uhf-range --seed 1", 0);
    let (read, write) = (check(&result, "uhf-range.read"), check(&result, "uhf-range.write"));
    assert_eq!([read, write].map(|check| measured(check, "distance")), [2.5, 1.0]);
    assert_eq!((measured(read, "power"), &result["conformity"]), (30.0, &json!("conforms")));
    assert!((3.8..6.3).contains(&measured(read, "estimated_range")), "{read}");
    let report = lab.report(&result, "report.html");
    let text = visible(&report);
    let rows = ["916.8 MHz", cue::ON_CYLINDER_IN_REPORT, cue::ESTIMATE_IN_CHART]
        .map(|marker| lines_with(&text, marker));
    snapshot("report_rows", rows.concat(), &["1, 30 dBm"]);
    assert!(!report.contains("DB31"));
}

#[rstest]
#[case::both_at_the_farther("distance_m = 2.5", "", "", ["pass", "pass"])]
#[case::too_near_to_read("distance_m = 1", "", "", ["inconclusive", "pass"])]
#[case::too_near_for_either("distance_m = 0.5", "", "", ["inconclusive", "inconclusive"])]
#[case::it_may_still_write_at_1_m("distance_m = 2.5", "", "short-write-range", ["pass", "inconclusive"])]
#[case("distance_m = 1", "", "short-write-range", ["inconclusive", "fail"])]
#[case::never_shown_to_be_there("distance_m = 2.5", "", "short-range", ["inconclusive", "inconclusive"])]
#[case::less_power_can_pass("", "power_dbm = 29", "", ["pass", "pass"])]
#[case::less_power_cannot_fail("", "power_dbm = 29.9", "short-range", ["inconclusive", "pass"])]
#[case::a_weak_reader_cannot_fail_a_tag("", "", "short-write-range,llrp-low-power", ["pass", "inconclusive"])]
#[case::more_power_is_not_used("", "power_dbm = 32.5", "short-range", ["fail", "pass"])]
#[case::a_lock_is_not_range("", "", "locked-tag", ["pass", "inconclusive"])]
fn a_failure_counts_only_under_table_e_2s_conditions(
    #[case] tag: &str,
    #[case] reader: &str,
    #[case] faults: &str,
    #[case] expected: [&str; 2],
) {
    let lab = Lab::new();
    lab.rig("llrp", "sim", &format!("{reader}\n{ON_A_CYLINDER}\n{tag}"));
    let faults = if faults.is_empty() { String::new() } else { format!("--fault {faults}") };
    let result = lab.run(&format!("run uhf-range --rig rig.toml --seed 1 --json {faults}")).json();
    assert_eq!(
        ["uhf-range.read", "uhf-range.write"]
            .map(|id| check(&result, id)["verdict"].as_str().unwrap()),
        expected
    );
}

#[rstest]
#[case::other_band(ON_A_CYLINDER, "--fault llrp-other-band")]
#[case::plate("[tag]\nmounting = 'plate'", "")]
#[case::mounting_not_given("", "")]
fn another_band_or_mounting_is_a_deviation(#[case] rig: &str, #[case] faults: &str) {
    let lab = Lab::new();
    for (more, code) in [("", 0), ("--fault short-range", 1)] {
        let result = lab
            .rig("llrp", "sim", rig)
            .json(&format!("run uhf-range --rig rig.toml --seed 1 {faults} {more}"), code);
        snapshot("deviation", &result["deviations"], &[]);
        assert_eq!(result["conformity"], "not-stated");
    }
}

#[rstest]
#[case::sound("", 0, &["GRAI-96", "456036533"])]
#[case::bad_uii("--fault bad-uii", 1, &["GRAI-96"])]
#[case::small_memory("--fault small-memory", 1, &["64"])]
fn the_uii_and_the_sizes_are_judged_with_the_data(
    #[case] faults: &str,
    #[case] code: i32,
    #[case] facts: &[&str],
) {
    let result = Lab::new().json(&format!("run data-format --rig sim-uhf {faults}"), code);
    snapshot("uii", &check(&result, "data-format.record")["message"], facts);
    assert_eq!(measured(check(&result, "data-format.record"), "uii_size"), 96.0);
}

#[test]
fn jimga_data_on_another_tag_is_judged_alone() {
    let lab = Lab::new();
    let _simulator = Simulator::start(
        &lab,
        &format!("--tcp 0 --unpaced --tag {}", vector("jimga", "record 0")),
        "",
    );
    let result = lab.json("run data-format --rig rig.toml", 0);
    snapshot("only_data_judged", &check(&result, "data-format.record")["message"], &[]);
    assert_eq!(result["conformity"], "not-stated");
    snapshot("needs_a_uhf_reader", conclusion(&lab.json("run uhf-range --rig rig.toml", 3)), &[]);
}

#[test]
fn db31_data_on_a_uhf_tag_fails_the_frequency_clause() {
    let lab = Lab::new();
    let _simulator = Simulator::start(
        &lab,
        &format!("--driver llrp --tcp 0 --unpaced --tag {}", vector("db31", "record 0")),
        "",
    );
    snapshot(
        "wrong_frequency",
        conclusion(&lab.json("run data-format --rig rig.toml", 1)),
        &["DB31/T365.1 4.1"],
    );
}

#[test]
fn doctor_finds_an_llrp_reader_and_reports_one_that_another_client_holds() {
    let lab = Lab::new();
    let simulator =
        Simulator::start(&lab, "--driver llrp --tcp 0 --unpaced --fault llrp-leftover-specs", "");
    let doctor = format!("doctor {}", simulator.0.port);
    let found = lab.run(&doctor).exits(0).stdout;
    assert!(found.contains("driver = \"llrp\"") && found.contains("30 dBm"), "{found}");

    let mut holder = connect(simulator.0.port.trim_start_matches("tcp://"));
    holder.read_exact(&mut [0; 10]).unwrap();
    snapshot("reader_held", lab.run(&doctor).exits(3).stderr, &[]);
}

#[test]
fn a_full_tag_is_written_only_with_permission_and_restored_after_a_kill() {
    let lab = Lab::new();
    let mut simulator =
        Simulator::start(&lab, "--driver llrp --tcp 0 --unpaced", "[tag]\ndistance_m = 1");
    let received = simulator.send("dump");
    let refused = lab.json("run timing uhf-range --rig rig.toml", 3);
    for id in ["timing.operation", "uhf-range.write"] {
        assert_facts(&check(&refused, id)["message"], &["--allow overwrite"]);
    }

    let mut run = lab.command("run endurance --rig rig.toml --allow wear,overwrite");
    let mut child = Process::start(run.stderr(std::process::Stdio::null()));
    simulator.wait_for_a_write(&received);
    child.kill();
    assert_ne!(simulator.send("dump"), received);
    let result = lab.json("run data-format --rig rig.toml", 0);
    snapshot("restored", &result["notes"], &[]);
    assert_eq!(simulator.send("dump"), received);
}

#[cfg(unix)]
#[test]
fn pressing_enter_too_soon_neither_passes_nor_fails_a_tag() {
    use crate::terminal::*;
    let lab = Lab::new();
    let simulator = Simulator::start(
        &lab,
        "--driver llrp --tcp 0 --unpaced --fault short-range",
        ON_A_CYLINDER,
    );
    let mut bench = Bench::at(lab, simulator);
    let child = bench.start("run uhf-range --rig rig.toml");
    bench
        .sees(cue::put_stand_at(2.5))
        .types("")
        .sees(cue::confirm_stand_at(2.5))
        .types("n")
        .sees(cue::BRING_STAND_CLOSE)
        .types("");
    bench
        .sees(cue::put_stand_at(2.5))
        .by_hand("gap 2500")
        .types("")
        .sees(cue::confirm_stand_at(2.5))
        .types("y");
    bench
        .sees(cue::BRING_STAND_CLOSE)
        .by_hand("gap 0")
        .types("")
        .sees(cue::MAY_OVERWRITE)
        .types("y");
    bench
        .sees(cue::put_stand_at(1.0))
        .by_hand("gap 2500")
        .types("")
        .sees(cue::confirm_stand_at(1.0))
        .types("n");
    bench.sees(cue::BRING_STAND_CLOSE).by_hand("gap 0").types("");
    bench
        .sees(cue::put_stand_at(1.0))
        .by_hand("gap 800")
        .types("")
        .sees(cue::confirm_stand_at(1.0))
        .types("y");
    let result = result_of(child, 1);
    assert_eq!(
        (ids_with(&result, "fail"), ids_with(&result, "pass")),
        (vec!["uhf-range.read"], vec!["uhf-range.write"])
    );
}
