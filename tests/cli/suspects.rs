//! These tests show that a failure cannot be talked away: they cover suspect tags, new samples, waivers, pick
//! lists, the closing of a run, and the deviations that prevent a statement of conformity.

use rstest::rstest;
use serde_json::{Value, json};

use crate::harness::*;
use crate::html::visible;

/// A lot of 60 by the unchanged suite. Classes A and B have 13 tags, with Ac 0.
const LOT: &str = "inspect --lot-size 60 --seed 7";

fn counts(result: &Value, name: &str) -> (Value, Value) {
    let class = class(result, name);
    (class["nonconforming"].clone(), class["suspect"].clone())
}

/// Inspects a lot in which X-rays damage some tags, and then corrects the dose to one that is too harsh.
fn undecided_lot(lab: &Lab) -> (Value, Value) {
    let rejected = lab.json(&format!("{LOT} --fault xray-sensitive=15%"), 1);
    let corrected = lab.json("enter --stage x-ray --field dose --value 0.12 --reason misread", 0);
    (rejected, corrected)
}

#[test]
fn failures_in_a_harsh_round_become_suspects_and_a_new_sample_is_offered() {
    let lab = Lab::new();
    let (rejected, corrected) = undecided_lot(&lab);
    assert_eq!(counts(&corrected, "A"), (json!(0), counts(&rejected, "A").0));
    assert_eq!(corrected["verdict"], "inconclusive");
    let offered = &corrected["remaining"][0];
    let first_sample = &rejected["lot"]["positions"].as_array().unwrap()[..13];
    let new_tags = offered["tags"].as_array().unwrap();
    assert_eq!(
        (new_tags.len(), new_tags.iter().any(|tag| first_sample.contains(tag))),
        (13, false)
    );
    snapshot("new_sample_offered", lines_with(&lab.run("report").stdout, "New sample"), &["13"]);
}

/// Inspects a good lot. One tag then goes through the X-rays again, and is lost before its check.
fn lose_an_exposed_tag(lab: &Lab) {
    let tag = lab.json(LOT, 0)["lot"]["positions"][0].clone();
    lab.json(&format!("enter --tag {tag} --stage x-ray --retest --reason unsure --by Lead"), 0);
    lab.json("enter --stage x-ray --round 2 --field ended --value now", 0);
    lab.json(&format!("enter --tag {tag} --lost --reason broken"), 0);
}

#[test]
fn a_good_new_sample_earns_a_statement_of_conformity() {
    let lab = Lab::new();
    lose_an_exposed_tag(&lab);
    let decided = lab.json("resume", 0);
    assert_eq!(decided["conformity"], "conforms");
    assert_eq!(class(&decided, "A")["first_sample"]["suspect"], 1);
    let report = visible(&lab.report(&decided, "report.html"));
    snapshot("both_samples", lines_with(&report, " sample) |"), &[]);
}

#[test]
fn a_waiver_needs_a_name_and_gives_no_statement_of_conformity() {
    let lab = Lab::new();
    undecided_lot(&lab);
    lab.run("enter --waive --reason overdose").refuses("waiver_without_a_name", &["--by"]);
    lab.json("enter --waive --reason overdose --by Lead", 0);
    lab.run("enter --waive --reason again --by Lead").refuses("nothing_to_waive", &[]);
    // The simulated operator does not repeat a round, so the dose is corrected again, to the real one.
    let result = lab.json("enter --stage x-ray --field dose --value 0.1 --reason checked", 0);
    assert_eq!(result["verdict"], "fail", "a waiver does not cover a failure that counts");
}

#[test]
fn a_suspect_that_is_waived_leaves_an_accepted_lot_with_no_statement() {
    let lab = Lab::new();
    lose_an_exposed_tag(&lab);
    lab.json("enter --waive --reason dropped --by Lead", 0);
    let result = lab.json("resume", 0);
    assert_eq!((counts(&result, "A").1, &result["conformity"]), (json!(1), &json!("not-stated")));
}

#[test]
fn a_rejected_lot_is_closed_and_lists_what_was_not_tested() {
    let lab = Lab::new();
    let rejected = lab.json(&format!("{LOT} --fault xray-sensitive --fault hot-oven"), 1);
    let tag = &rejected["lot"]["positions"][0];
    lab.json(&format!("enter --tag {tag} --stage size --retest --reason unsure --by Lead"), 0);
    let closed = lab.json("enter --close --reason rejected", 0);
    assert_eq!((&closed["verdict"], &closed["remaining"]), (&json!("fail"), &json!([])));
    assert_ne!(closed["closed"]["not_tested"], json!([]));
    assert!(!lab.report(&closed, "report.html").contains("INTERIM"));
    lab.run("enter --stage fit --value no --reason late").refuses("evidence_after_closing", &[]);
    assert_eq!(
        lab.json(&format!("resume {}", closed["run"].text()), 1)["checks"],
        closed["checks"]
    );
}

#[rstest]
#[case::a_lot("inspect --lot-size 8 --fault warm-room")]
#[case::a_plain_run("run timing --fault two-tags")]
fn any_other_run_that_is_closed_ends_inconclusive(#[case] command: &str) {
    let lab = Lab::new();
    lab.json(command, 3);
    let closed = lab.json("enter --close --reason cancelled", 0);
    assert_eq!((&closed["verdict"], &closed["remaining"]), (&json!("inconclusive"), &json!([])));
    lab.run("resume").exits(2);
    assert_eq!(
        lab.json(&format!("resume {}", closed["run"].text()), 3)["checks"],
        closed["checks"]
    );
}

#[rstest]
#[case::a_package_that_the_data_contradicts("--package soft --fault oven-erases")]
#[case::a_looser_plan_that_lets_a_wrong_colour_through(
    "--set class.colour.aql=10 --fault wrong-colour=10%"
)]
fn an_accepted_lot_does_not_conform_after_such_a_deviation(#[case] options: &str) {
    assert_eq!(Lab::new().json(&format!("{LOT} {options}"), 0)["conformity"], "not-stated");
}

#[test]
fn a_looser_further_plan_that_nothing_fails_is_harmless() {
    let result = Lab::new().json(&format!("{LOT} --set class.colour.aql=10"), 0);
    assert_eq!((&result["conformity"], deviations(&result).len()), (&json!("conforms"), 1));
}

#[rstest]
fn a_later_rig_file_does_not_change_how_range_was_measured(
    #[values("resume", "report")] command: &str,
) {
    let lab = Lab::new();
    lab.rig("modbus", "sim", "[tag]\nmounting = 'none'");
    let run = lab.json(&format!("{LOT} --rig rig.toml"), 0)["run"].text();
    lab.rig("modbus", "sim", "[tag]\nmounting = 'cylinder'\n[lab]\nfield_strength = 7.25");
    let result = lab.json(&format!("{command} {run} --rig rig.toml"), 0);
    assert_eq!(result["conformity"], "not-stated");
    let report = visible(&lab.report(&result, "report.html"));
    snapshot(&format!("as_measured_after_{command}"), &lines_with(&report, "Mounting")[0], &[]);
}

#[test]
fn an_iso_lot_with_an_allowed_failure_is_accepted_and_names_the_tags_that_do_not_conform() {
    let lab = Lab::new();
    let options =
        "--suite jimga-lot --set class.function.aql=10 --fault short-range=10% --agreement C-17";
    let result = lab.json(&format!("{LOT} {options}"), 0);
    assert_eq!(result["conformity"], "does-not-conform");
    snapshot(
        "iso_tags_that_failed",
        &result["caveats"][0],
        &[&class(&result, "function")["nonconforming"].text()],
    );
    snapshot(
        "agreed_plans",
        lines_with(&visible(&lab.report(&result, "report.html")), "C-17"),
        &[],
    );
}

#[cfg(unix)]
mod at_the_terminal {
    use super::*;
    use crate::cue;
    use crate::prompts::SUITE;
    use crate::terminal::{Bench, result_of};

    /// Begins a lot of 8 with a sample of 2. Returns the two tags' positions.
    fn begin(suite: &str) -> (Bench, Process, [u32; 2]) {
        let mut bench = Bench::with_lot_of(8, "--unpaced", "", suite);
        let child = bench.start("inspect list.txt --rig rig.toml --suite suite.toml --seed 1");
        let listed = bench.sees_up_to(cue::PICK_LIST);
        let position_before = |text: &str| text.rsplit(' ').next().unwrap().parse().unwrap();
        let positions: Vec<u32> = listed.split(" (E0").take(2).map(position_before).collect();
        (bench, child, positions.try_into().unwrap())
    }

    fn pass(bench: &mut Bench, tags: [u32; 2]) {
        for (tag, left) in tags.into_iter().zip([2, 1]) {
            bench
                .sees(cue::tags_left(left))
                .by_hand(&format!("place {tag}"))
                .sees(cue::passed(tag));
        }
    }

    #[test]
    fn a_tag_that_is_not_in_the_box_is_replaced_and_is_not_suspect() {
        let (mut bench, child, [missing, present]) = begin(SUITE);
        bench.types("missing 99").sees(cue::NOT_ON_PICK_LIST).sees(cue::PICK_LIST);
        bench.types(&format!("missing {present}")).sees(cue::REALLY_MISSING).types("n");
        bench
            .sees(cue::PICK_LIST)
            .types(&format!("missing {missing}"))
            .sees(cue::REALLY_MISSING)
            .types("y")
            .sees(cue::NOT_DELIVERED)
            .sees(cue::PLACE_REFERENCE)
            .types("q");
        let result = result_of(child, 3);
        assert_eq!(
            (&result["lot"]["not_delivered"], counts(&result, "A").1),
            (&json!([missing]), json!(0))
        );
        bench
            .lab
            .run(&format!("enter --tag {present} --missing"))
            .refuses("missing_after_picking", &[]);
    }

    #[test]
    fn a_silent_tag_that_is_withdrawn_after_a_pause_is_suspect() {
        let timed = SUITE.split("name = 'uv'").next().unwrap().to_owned()
            + "name = 'endurance'\nkind = 'endurance'\ntitle = 'Endurance'\nclause = '4.11'\nclass = 'A'";
        let (mut bench, child, tags) = begin(&timed);
        pass(bench.types("").with_the_reference(), tags);
        bench.sees(cue::MAY_WEAR).by_hand("remove").types("y").sees(cue::tags_left(2));
        bench.types(&format!("silent {}", tags[0])).sees(cue::PLACE_REFERENCE).types("q");
        result_of(child, 3);
        let lost = bench.lab.json(&format!("enter --tag {} --lost --reason broken", tags[0]), 0);
        snapshot("silent_and_withdrawn", &class(&lost, "A")["suspects"][0]["why"], &[]);
    }

    #[test]
    fn a_tag_that_is_lost_after_its_exposure_leads_to_a_new_sample() {
        let (mut bench, child, tags) = begin(SUITE);
        pass(bench.types("").with_the_reference(), tags);
        bench.sees(cue::WHEN_DONE).by_hand("remove").types("").sees(cue::ACTUAL_DOSE).types("15");
        bench
            .sees(cue::WHO_DID_IT)
            .types("")
            .sees(cue::tags_left(2))
            .types(&format!("lost {} broken", tags[0]));
        bench
            .sees(cue::tags_left(1))
            .by_hand(&format!("place {}", tags[1]))
            .sees(cue::passed(tags[1]));
        bench.sees(cue::DRAW_NEW_SAMPLE).types("y").sees(cue::tags_left(2)).types("q");
        let result = result_of(child, 3);
        assert_eq!(class(&result, "A")["first_sample"]["suspect"], 1);
    }

    #[rstest]
    #[case::stayed_in("y", "pass", 0)]
    #[case::taken_out("n", "inconclusive", 1)]
    fn a_second_try_in_a_chamber_counts_only_if_the_tag_stayed_in_it(
        #[case] stayed: &str,
        #[case] verdict: &str,
        #[case] suspect: u32,
    ) {
        let (mut bench, child, tags) =
            begin(&format!("{SUITE}\nin_chamber = true\ndwell_h = 0.001"));
        pass(bench.types("").with_the_reference(), tags);
        bench.sees(cue::WHEN_DWELL_BEGAN).by_hand("remove").types("").sees(cue::DWELL_IS_OVER);
        bench.types("").sees(cue::ACTUAL_DOSE);
        bench.types("15").sees(cue::tags_left(2));
        bench.types(&format!("silent {}", tags[0])).with_the_reference().sees(cue::RIG_WORKS);
        bench
            .by_hand(&format!("place {}", tags[0]))
            .types("")
            .sees(cue::TAG_STAYED_IN_CHAMBER)
            .types(stayed);
        bench.sees(cue::tags_left(1)).types("q");
        let result = result_of(child, 3);
        let tested =
            checks(&result, "suite.uv").find(|check| check["position"] == tags[0]).unwrap();
        assert_eq!((&tested["verdict"], counts(&result, "A").1), (&json!(verdict), json!(suspect)));
        assert_eq!(tested["warnings"].is_array(), suspect == 0);
        assert_eq!(result["notes"], json!([]), "the tag was left on the reader, which is no slip");
    }

    #[test]
    fn a_reference_tag_that_dies_with_an_open_backup_can_be_withdrawn() {
        let mut bench = Bench::with_lot_of(2, "", "", SUITE);
        let original = bench.by_hand("place 0").simulator.send("dump");
        let mut child = bench.start("inspect list.txt --rig rig.toml --suite suite.toml");
        bench.with_the_reference().simulator.wait_for_a_write(&original);
        child.kill();
        let closed = bench.lab.json("enter --close --reason cancelled", 0);
        assert_ne!(closed["remaining"], json!([]));
        assert_eq!(
            bench.lab.json("enter --tag reference --lost --reason dead", 0)["remaining"],
            json!([])
        );
    }
}
