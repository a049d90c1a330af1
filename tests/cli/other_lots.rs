//! These tests put one lot's tags into another run, and draw one lot twice.
#![cfg(unix)]

use rstest::rstest;
use serde_json::{Value, json};

use crate::cue;
use crate::harness::*;
use crate::interrupting::{CHECKPOINTS, kill, start_until, stored};
use crate::prompts::SUITE;
use crate::terminal::*;

const ON_THE_RIG: &str = "--rig rig.toml --suite suite.toml";
const ENDURANCE: &str = "run endurance --rig rig.toml --allow wear --set endurance.cycles=9999999";
const OPEN_BACKUPS: &str = "repairs WHERE NOT done";
const OF_LOT_A: &str = "is number 1 of lot A";
const RESTORED: &str = "no longer needs to be restored";
const WITH_DATA_FORMAT: &str = "class = [{ name = 'A', level = 'II' }]
stage = [
  { name = 'baseline', kind = 'baseline', title = 'Baseline', clause = '8.1' },
  { name = 'data', kind = 'data-format', title = 'Data', clause = '7', class = 'A' },
]";

/// Serves four tags. Tags 1 and 2 are listed in `a.txt`, and tags 3 and 4 in `b.txt`.
fn two_lots(simulate: &str) -> Bench {
    let rig = if simulate.contains("feig") { "tray_size = 4" } else { "" };
    let bench = Bench::with_lot_of(4, simulate, rig, SUITE);
    bench.lab.write("a.txt", "E004010000000001\nE004010000000002");
    bench.lab.write("b.txt", "E004010000000003\nE004010000000004");
    bench
}

/// Takes tags 1 and 2 through the baseline, and pauses.
fn enrol_and_pause(bench: &mut Bench, lot: &str) -> Value {
    let child = bench.start(&format!("inspect {lot} {ON_THE_RIG}"));
    bench.with_the_reference().sees(cue::tags_left(2));
    bench.by_hand("place 1").sees(cue::ANY_TAG_PASSED).by_hand("place 2");
    bench.sees(cue::WHEN_DONE).types("q");
    result_of(child, 3)
}

#[rstest]
fn a_tag_of_an_open_lot_is_named_and_not_used(#[values("b.txt", "--lot-size 2")] lot: &str) {
    let mut bench = two_lots("--unpaced");
    enrol_and_pause(&mut bench, "a.txt --lot-id A");
    let enrolments = stored(&bench.lab, "lot_tags WHERE enrolment");

    let child = bench.start(&format!("inspect {lot} --lot-id B {ON_THE_RIG}"));
    bench.sees(cue::PLACE_REFERENCE).by_hand("place 1").types("").sees(OF_LOT_A);
    bench.with_the_reference().sees(cue::tags_left(2));
    bench.by_hand("place 1").sees(OF_LOT_A).types("q");
    assert_eq!(result_of(child, 3)["lot"]["earlier_draws"], json!([]));
    assert_eq!(stored(&bench.lab, "lot_tags WHERE enrolment"), enrolments);

    assert!(bench.lab.json(ENDURANCE, 3).to_string().contains(OF_LOT_A));
    assert_eq!(stored(&bench.lab, CHECKPOINTS), 0);
}

#[rstest]
#[case::alone("", "place 1")]
#[case::on_a_tray("--driver feig", "tray 1 3 4")]
fn a_tag_that_a_kill_left_changed_is_restored_by_a_lot_that_does_not_want_it(
    #[case] driver: &str,
    #[case] placing: &str,
) {
    let mut bench = two_lots(&format!("--unpaced {driver}"));
    let original = bench.simulator.send("dump");
    kill(start_until(&bench.lab, ENDURANCE, CHECKPOINTS, 1));
    assert_eq!(stored(&bench.lab, OPEN_BACKUPS), 1);

    let child = bench.start(&format!("inspect b.txt {ON_THE_RIG}"));
    bench.with_the_reference().sees(cue::tags_left(2)).by_hand(placing).sees(RESTORED).types("q");
    result_of(child, 3);
    assert_eq!(bench.simulator.send("place 1"), original);
    assert_eq!(stored(&bench.lab, OPEN_BACKUPS), 0);
}

#[test]
fn a_tag_of_an_open_lot_that_is_swapped_in_is_restored() {
    let mut bench = two_lots("--unpaced");
    let original = bench.simulator.send("dump");
    enrol_and_pause(&mut bench, "a.txt --lot-id A");
    let third = bench.simulator.send("place 3");
    let child = bench.start(ENDURANCE);
    bench.simulator.wait_for_a_write(&third);
    bench.by_hand("place 1").sees(OF_LOT_A).sees(RESTORED).sees(cue::PUT_BACK_TO_RESTORE);
    assert_eq!(bench.simulator.send("dump"), original);
    bench.by_hand("place 3");
    result_of(child, 3);
    assert_eq!(stored(&bench.lab, OPEN_BACKUPS), 0);
}

fn blank_tags() -> String {
    format!("--unpaced --tag {0} --tag {0}", "FF".repeat(256))
}

#[test]
fn a_pattern_is_erased_though_no_store_knows_it() {
    let mut bench = two_lots(&blank_tags());
    let blank = bench.simulator.send("dump");
    enrol_and_pause(&mut bench, "a.txt --unissued");
    assert_ne!(bench.simulator.send("place 1"), blank);
    bench.lab.json("run timing --rig rig.toml --out elsewhere", 0);
    assert_eq!(bench.simulator.send("dump"), blank);
}

#[test]
fn a_new_draw_takes_blank_tags_and_the_old_draw_does_not_fail_them() {
    let mut bench = two_lots(&blank_tags());
    let first = enrol_and_pause(&mut bench, "a.txt --unissued --lot-id A");
    bench.lab.write("a.txt", "E004010000000002\nE004010000000001");
    let second = enrol_and_pause(&mut bench, "a.txt --unissued --lot-id other");
    assert_eq!(second["lot"]["earlier_draws"], json!([first["run"]]));
    let blank_enrolments = format!("events WHERE event LIKE '{{\"enrolled%{}%'", "FF".repeat(256));
    assert_eq!(stored(&bench.lab, &blank_enrolments), 4);

    let child = bench.start("resume A");
    bench.by_hand("remove").sees(cue::WHEN_DONE).types("").sees(cue::ACTUAL_DOSE).types("15.5");
    bench.sees(cue::WHO_DID_IT).types("").with_the_reference().sees(cue::tags_left(2));
    bench.by_hand("place 1").sees("has taken this tag").types("q");
    let resumed = result_of(child, 3);
    assert!(ids_with(&resumed, "fail").is_empty());
    assert_eq!(resumed["lot"]["earlier_draws"], json!([second["run"]]));
}

#[test]
fn a_clone_rejects_a_lot_with_no_list_and_a_new_id_does_not_hide_that() {
    let lab = Lab::new();
    let clones = "--tcp 0 --unpaced --uid E004010000000001 --uid E004010000000001";
    let simulator = Simulator::start(&lab, clones, "");
    lab.write("suite.toml", WITH_DATA_FORMAT);
    let mut bench = Bench::at(lab, simulator);
    let child = bench.start(&format!("inspect --lot-size 2 --lot-id A {ON_THE_RIG}"));
    bench.with_the_reference().sees(cue::tags_left(2)).by_hand("place 1").sees(cue::ANY_TAG_PASSED);
    bench.by_hand("place 0").sees(cue::IS_THE_REFERENCE).by_hand("place 2").sees("is a clone");
    let first = result_of(child, 1);
    assert_eq!(first["remaining"], json!([]));
    assert_eq!(ids_with(&first, "fail").len(), 1);

    let child = bench.start(&format!("inspect --lot-size 2 --lot-id B {ON_THE_RIG}"));
    bench.with_the_reference().sees(cue::tags_left(2)).by_hand("place 1");
    bench.sees("it was rejected").sees("--resubmitted").sees(cue::ANY_TAG_PASSED).types("q");
    assert_eq!(result_of(child, 3)["lot"]["earlier_draws"], json!([first["run"]]));
}

#[rstest]
#[case::no_tag_verifies("", 3)]
#[case::one_tag_verifies("signed_uid_in_air_order = true\nsigned_bytes = [9, 32]", 1)]
fn a_signature_fails_only_if_another_verifies(#[case] scheme: &str, #[case] code: i32) {
    let lab = Lab::new();
    let read = |path| std::fs::read_to_string(project(path)).unwrap();
    let vectors = read("fixtures/vectors/db31.jsonl");
    let vector: Value = serde_json::from_str(vectors.lines().next().unwrap()).unwrap();
    let mut memory = vector["hex"].text().replace(' ', "");
    let signature: String = read("fixtures/keys/openssl-air-9-32.hex").split_whitespace().collect();
    memory.replace_range(64..320, &signature);
    let tag = format!("--tcp 0 --unpaced --tag {memory} --uid E004011122334455");
    let simulator = Simulator::start(&lab, &tag, "");
    lab.write("key.pem", read("fixtures/keys/openssl-spki.pem"));
    lab.write(
        "suite.toml",
        format!("{WITH_DATA_FORMAT}\n[data-format]\nissuer_key = 'key.pem'\n{scheme}"),
    );
    let mut bench = Bench::at(lab, simulator);
    let child = bench.start(&format!("inspect --lot-size 2 {ON_THE_RIG}"));
    bench.with_the_reference().sees(cue::tags_left(2));
    bench.by_hand("place 1").sees(cue::ANY_TAG_PASSED).by_hand("place 2");
    let result = result_of(child, code);
    assert_eq!(result["remaining"], json!([]));
    let advice = "`signed_uid_in_air_order = true`, `signed_bytes = [9, 32]`";
    assert_eq!(result.to_string().contains(advice), code == 3);
}

#[test]
fn the_start_says_what_a_rejected_lot_still_needs() {
    let lab = Lab::new();
    lab.write("suite.toml", FINISH_ONLY);
    let lot = "inspect --suite suite.toml --lot-id L1 --seed 7";
    lab.run(&format!("{lot} --fault rough-finish")).exits(1);
    let warnings = |more: &str| lab.run(&format!("{lot} {more}")).stderr;
    assert_facts(warnings("--resubmitted"), &["--severity tightened", "--reason"]);
    let complete = warnings("--resubmitted --severity tightened --reason polished");
    assert!(complete.contains("rejected") && !complete.contains("--severity"), "{complete}");
    lab.run(&format!("{lot} --reason polished")).exits(2);
}
