//! These tests count the hand work that a lot takes, and show that reducing it changes no verdict.

use rstest::rstest;
use serde_json::Value;

use crate::harness::*;

const SPACERS: &str = "[stage]\ndriver = 'manual'";
const TRAYS: &str = "tray_size = 40\n[stage]\ndriver = 'manual'";

fn count(effort: &Value, key: &str) -> f64 {
    effort[key].as_f64().unwrap()
}

#[rstest]
#[case::one_at_a_time("modbus", SPACERS, 1050.0)]
#[case::trays("feig", TRAYS, 300.0)]
fn the_default_lot_meets_its_targets_and_the_plan_predicts_its_effort(
    #[case] driver: &str,
    #[case] keys: &str,
    #[case] most_actions: f64,
) {
    let lab = Lab::new();
    lab.rig(driver, "sim", keys);
    let effort = &lab.json(&format!("inspect --rig rig.toml {QUICK}"), 0)["lot"]["effort"];
    let actions = count(effort, "placements") + count(effort, "gap_changes");
    assert!(actions <= most_actions && count(effort, "answers") <= 350.0, "{effort}");

    let plan = lab.json(&format!("plan --lot-size 1200 --rig rig.toml {QUICK}"), 0);
    for (key, tolerance) in
        [("placements", 0.02), ("gap_changes", 0.2), ("answers", 0.1), ("reader_seconds", 0.3)]
    {
        let ratio = count(&plan["effort"], key) / count(effort, key);
        assert!((ratio - 1.0).abs() <= tolerance, "{key}: {} against {effort}", plan["effort"]);
    }
}

/// The run with the simulator's positioner is the reference: it measures every tag's range, one at a time.
#[rstest]
fn trays_and_spacers_find_what_a_positioner_finds(
    #[values(
        "short-range=15%,slow-tag=10%",
        "dead-tag=8%,cold-sensitive=10%,uv-sensitive=5%,reserved-locked=20%"
    )]
    faults: &str,
) {
    let lab = Lab::new();
    let inspect = |keys: &str, more: &str| {
        lab.rig("feig", "sim", keys);
        let command = format!(
            "inspect --lot-size 100 --rig rig.toml {QUICK} --set range.mean_of=8 --fault {faults}{more}"
        );
        lab.json(&command, 1)
    };
    let (plain, with_trays) = (
        inspect("", ""),
        inspect(TRAYS, ",stacked-tags=10%,stranger-on-tray,shallow-anticollision"),
    );
    let verdicts = |result: &Value| {
        let tag_checks = result["checks"]
            .as_array()
            .unwrap()
            .iter()
            .filter(|check| check["position"].is_number());
        tag_checks
            .map(|check| format!("{} {} {}", check["id"], check["position"], check["verdict"]))
            .collect::<Vec<_>>()
    };
    assert_eq!(verdicts(&with_trays), verdicts(&plain));
    assert_eq!(with_trays["lot"]["classes"], plain["lot"]["classes"]);

    let pairs = checks(&with_trays, "range.distance").zip(checks(&plain, "range.distance"));
    let measured_in_both: Vec<_> =
        pairs.filter(|(by_hand, _)| by_hand["measurements"][0]["name"] == "write_range").collect();
    assert!(measured_in_both.len() >= 8);
    for (by_hand, by_motor) in measured_in_both {
        assert!(
            (measured(by_hand, "write_range") - measured(by_motor, "write_range")).abs() <= 1.0,
            "{by_hand}"
        );
    }
    snapshot("stranger_on_tray", &lines_with(&with_trays["notes"].text(), "X-ray")[0], &[]);
}

#[test]
fn the_plan_gives_hours_and_trays() {
    let lab = Lab::new();
    let plain = lab.run("plan --lot-size 1200").exits(0).stdout;
    snapshot("hours_one_at_a_time", lines_with(&plain, " h "), &["4.0 h"]);
    let with_trays = lab
        .rig("feig", "sim", TRAYS)
        .run("plan --lot-size 1200 --seed 1 --rig rig.toml")
        .exits(0)
        .stdout;
    snapshot("hours_with_trays", lines_with(&with_trays, " h "), &["1.4 h"]);
    let pick_list = with_trays.lines().skip_while(|line| !line.contains("--seed"));
    snapshot("pick_list_with_trays", pick_list.take(4).collect::<Vec<_>>(), &[]);
}
