//! One UHF tag, on an LLRP reader.

use std::io::Read;
use std::net::TcpStream;

use rstest::rstest;
use serde_json::json;

use crate::harness::*;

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
    for words in ["estimate, for free space", "antenna 1, 30 dBm, 916.8 MHz", "on a metal cylinder"]
    {
        assert!(report.contains(words), "{words}");
    }
    assert!(!report.contains("DB31"));
}

#[rstest]
#[case::both_at_the_farther("distance_m = 2.5", "", "", ["pass", "pass"])]
#[case::too_near_to_read("distance_m = 1", "", "", ["inconclusive", "pass"])]
#[case::too_near_for_either("distance_m = 0.5", "", "", ["inconclusive", "inconclusive"])]
#[case::it_may_yet_write_at_1_m("distance_m = 2.5", "", "short-write-range", ["pass", "inconclusive"])]
#[case("distance_m = 1", "", "short-write-range", ["inconclusive", "fail"])]
#[case::never_shown_to_be_there("distance_m = 2.5", "", "short-range", ["inconclusive", "inconclusive"])]
#[case::less_power_can_pass("", "power_dbm = 29", "", ["pass", "pass"])]
#[case::and_cannot_fail("", "power_dbm = 29.9", "short-range", ["inconclusive", "pass"])]
#[case::nor_can_a_weak_reader("", "", "short-write-range,llrp-low-power", ["pass", "inconclusive"])]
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
#[case(ON_A_CYLINDER, "--fault llrp-other-band", "not within Japan's band")]
#[case("[tag]\nmounting = 'plate'", "", "on a metal plate")]
#[case("", "", "does not say")]
fn another_band_or_mounting_is_a_deviation(
    #[case] rig: &str,
    #[case] faults: &str,
    #[case] said: &str,
) {
    let lab = Lab::new();
    for (more, code) in [("", 0), ("--fault short-range", 1)] {
        let result = lab
            .rig("llrp", "sim", rig)
            .json(&format!("run uhf-range --rig rig.toml --seed 1 {faults} {more}"), code);
        mentions(&result["deviations"], said);
        assert_eq!(result["conformity"], "not-stated");
    }
}

#[rstest]
#[case("", 0, "GRAI-96: company 456036533")]
#[case("--fault bad-uii", 1, "is not a GRAI-96")]
#[case("--fault small-memory", 1, "the format needs 64")]
fn the_uii_and_the_sizes_are_judged_with_the_data(
    #[case] faults: &str,
    #[case] code: i32,
    #[case] said: &str,
) {
    let result = Lab::new().json(&format!("run data-format --rig sim-uhf {faults}"), code);
    mentions(&check(&result, "data-format.record")["message"], said);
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
    mentions(&check(&result, "data-format.record")["message"], "only the data is judged");
    assert_eq!(result["conformity"], "not-stated");
    mentions(&lab.json("run uhf-range --rig rig.toml", 3)["summary"], "needs a UHF reader");
}

#[test]
fn db31_data_on_a_uhf_tag_breaks_its_frequency() {
    let lab = Lab::new();
    let _simulator = Simulator::start(
        &lab,
        &format!("--driver llrp --tcp 0 --unpaced --tag {}", vector("db31", "record 0")),
        "",
    );
    mentions(&lab.json("run data-format --rig rig.toml", 1)["summary"], "DB31/T365.1 4.1");
}

#[test]
fn doctor_knows_an_llrp_reader_and_one_that_is_held() {
    let lab = Lab::new();
    let simulator =
        Simulator::start(&lab, "--driver llrp --tcp 0 --unpaced --fault llrp-leftover-specs", "");
    let doctor = format!("doctor {}", simulator.0.port);
    let found = lab.run(&doctor).exits(0).stdout;
    assert!(found.contains("driver = \"llrp\"") && found.contains("30 dBm"), "{found}");

    let mut holder = TcpStream::connect(simulator.0.port.trim_start_matches("tcp://")).unwrap();
    holder.read_exact(&mut [0; 10]).unwrap();
    assert!(lab.run(&doctor).exits(3).stderr.contains("another client holds the reader"));
}

#[test]
fn a_full_tag_is_written_only_with_leave_and_restored_after_a_kill() {
    let lab = Lab::new();
    let mut simulator =
        Simulator::start(&lab, "--driver llrp --tcp 0 --unpaced", "[tag]\ndistance_m = 1");
    let received = simulator.tell("dump");
    let refused = lab.json("run timing uhf-range --rig rig.toml", 3);
    for id in ["timing.operation", "uhf-range.write"] {
        mentions(&check(&refused, id)["message"], "--allow overwrite");
    }

    let mut run = lab.command("run endurance --rig rig.toml --allow wear,overwrite");
    let mut child = run.stderr(std::process::Stdio::null()).spawn().unwrap();
    wait_until(|| simulator.tell("dump") != received);
    child.kill().and_then(|()| child.wait()).unwrap();
    assert_ne!(simulator.tell("dump"), received);
    let result = lab.json("run data-format --rig rig.toml", 0);
    mentions(&result["notes"], "was restored from the backup");
    assert_eq!(simulator.tell("dump"), received);
}

#[cfg(unix)]
#[test]
fn a_hasty_enter_neither_passes_nor_fails_a_tag() {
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
        .sees("Put the stand 2.5 m")
        .types("")
        .sees("Did the tag stand 2.5 m")
        .types("n")
        .sees("Bring the stand close")
        .types("");
    bench
        .sees("Put the stand 2.5 m")
        .hand("gap 2500")
        .types("")
        .sees("Did the tag stand")
        .types("y");
    bench
        .sees("Bring the stand close")
        .hand("gap 0")
        .types("")
        .sees("write over its data")
        .types("y");
    bench
        .sees("Put the stand 1 m")
        .hand("gap 2500")
        .types("")
        .sees("Did the tag stand 1 m")
        .types("n");
    bench.sees("Bring the stand close").hand("gap 0").types("");
    bench.sees("Put the stand 1 m").hand("gap 800").types("").sees("Did the tag stand").types("y");
    let result = result_of(child, 1);
    assert_eq!(
        (ids_with(&result, "fail"), ids_with(&result, "pass")),
        (vec!["uhf-range.read"], vec!["uhf-range.write"])
    );
}
