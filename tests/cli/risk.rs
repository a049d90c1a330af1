//! These tests cover `selftest --risk`. They use one lot for each point, which shows its output and not the risk.

use crate::harness::Lab;

#[test]
fn the_risk_is_given_beside_the_plans_and_is_charted() {
    let lab = Lab::new();
    let result = lab.json("selftest --risk --lots 1 --save risk.svg", 0);
    let points = result["points"].as_array().unwrap();
    let numbers = |point: &serde_json::Value| {
        ["bad_share", "lots", "conforms", "plan"].map(|key| point[key].as_f64().unwrap())
    };
    assert_eq!(numbers(&points[0]), [0.0, 1.0, 1.0, 1.0]);
    // Two tags of 50 are tested for endurance, and both must be among the 6 good ones.
    let [bad_share, lots, _, plan] = numbers(points.last().unwrap());
    assert_eq!((bad_share, lots), (0.88, 1.0));
    assert!((plan - 30.0 / 2450.0).abs() < 1e-9);

    let chart = std::fs::read_to_string(lab.path("risk.svg")).unwrap();
    assert!(chart.starts_with("<svg") && chart.contains("SIMULATED"));
}

#[test]
fn a_chart_never_replaces_a_file_and_needs_the_measurement() {
    let lab = Lab::new();
    lab.write("risk.svg", "kept");
    lab.run("selftest --risk --save risk.svg").exits(2);
    assert_eq!(std::fs::read_to_string(lab.path("risk.svg")).unwrap(), "kept");
    lab.run("selftest --save other.svg").exits(2);
}
