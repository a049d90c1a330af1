//! These tests cover `lab.toml`: the lab's details, its equipment and its uncertainties.

use rstest::rstest;
use serde_json::Value;

use crate::harness::*;
use crate::html::visible;

const LAB_FILE: &str = "reports/runs/lab.toml";
const LONG_AGO: &str = "calibration_due = 2001-01-01";

fn piece(name: &str, stages: &str, more: &str) -> String {
    format!("[[lab.equipment]]\nname = '{name}'\nstages = [{stages}]\n{more}\n")
}

fn caveats_with(result: &Value, words: &str) -> String {
    let caveats = result["caveats"].as_array().unwrap().iter().map(|caveat| caveat.text());
    caveats.filter(|caveat| caveat.contains(words)).collect()
}

fn report(lab: &Lab, result: &Value) -> String {
    visible(&lab.report(result, "report.html"))
}

#[test]
fn a_rig_file_wins_over_the_lab_file_and_people_stay_out_of_the_run() {
    let lab = Lab::new();
    let shared = "[lab]\nname = 'Shared lab'\naddress = 'Shared road'\nlogo = 'logo.png'\n\
                  [[lab.people]]\nname = 'Not in the run'\n";
    lab.write(LAB_FILE, shared.to_owned() + &piece("Shared timer", "'timing'", ""));
    lab.write("reports/runs/logo.png", std::fs::read(project("docs/report.png")).unwrap());
    lab.rig(
        "modbus",
        "sim",
        &format!("[lab]\naddress = 'Own road'\n{}", piece("Own timer", "'timing'", "")),
    );
    let result = lab.json("run timing --rig rig.toml", 0);
    let shown = report(&lab, &result);
    assert_facts(&shown, &["Shared lab", "Own road", "Shared timer", "Own timer"]);
    assert!(!shown.contains("Shared road"));
    assert!(lab.report(&result, "report.html").contains("src=\"data:image"));
    let setup: String =
        lab.store().query_row("SELECT setup FROM runs", [], |row| row.get(0)).unwrap();
    assert!(setup.contains("Shared lab") && !setup.contains("Not in the run"));
}

#[test]
fn a_run_keeps_its_copy_until_it_is_amended() {
    let lab = Lab::new();
    let bands = "decision_rule = 'guard-band'\nuncertainty = { range_mm = 1 }";
    lab.write(LAB_FILE, format!("[lab]\nname = 'First name'\n{bands}"));
    let first = lab.json("run range --rig sim --rig sim", 0);
    assert_facts(caveats_with(&first, "No equipment"), &["Read/write distance"]);
    lab.write(
        LAB_FILE,
        format!("[lab]\nname = 'Second name'\n{}", piece("Spacers", "'range'", "")),
    );
    assert!(!report(&lab, &lab.json("report", 0)).contains("Second name"));
    let amended = lab.json(&format!("report --rig {LAB_FILE}"), 0);
    assert_facts(report(&lab, &amended), &["Second name", "Spacers", "Guard band"]);
    assert_eq!(caveats_with(&amended, "No equipment"), "");
}

#[test]
fn equipment_belongs_to_stages() {
    let lab = Lab::new();
    let pieces = [
        piece(
            "Chamber",
            "'working-cold', 'working-hot'",
            &format!("{LONG_AGO}\nuncertainty = {{ temperature = '0.4 °C' }}"),
        ),
        piece("Calipers", "'size'", "uncertainty = { size = '0.03 mm', coverage_factor = 3 }"),
        piece("Tape", "'uhf-range'", LONG_AGO),
        piece("Cabinet", "'xray'", ""),
    ];
    let stated = "[lab.uncertainty]\ncoverage_factor = 2\ndose = '5 %'\n";
    lab.write(LAB_FILE, stated.to_owned() + &pieces.concat());
    let output = lab.run(&format!("inspect --lot-size 2 {QUICK} --json")).exits(0);
    assert_facts(&output.stderr, &["`xray`", "`x-ray`"]);
    let result = output.json();
    let lacking = caveats_with(&result, "No equipment");
    assert_facts(&lacking, &["Ultraviolet", "X-ray", "Electrostatic", "magnetic"]);
    assert!(!lacking.contains("Size") && !lacking.contains("Working"), "{lacking}");
    assert_facts(caveats_with(&result, "overdue"), &["Chamber", "Working temperature, low"]);
    let shown = report(&lab, &result);
    assert_facts(&shown, &["U = 0.4 °C (k = 2)", "U = 0.03 mm (k = 3)", "dose U = 5 %"]);
    assert!(!shown.contains("Tape") && !shown.contains("Cabinet"));

    let iso = lab.json("inspect --suite iso-lot --lot-size 2 --seed 7", 0);
    assert_eq!(caveats_with(&iso, "overdue") + &caveats_with(&iso, "No equipment"), "");
    assert!(!report(&lab, &iso).contains("Chamber"));
}

#[rstest]
#[case::stated("antenna_gain_dbi = 6\ncable_loss_db = 1.5", &["6 dBi", "1.5 dB", "34.5 dBm (2.82 W)"])]
#[case::left_out("antenna_gain_dbi = 6", &["6 dBi", "cable loss: missing"])]
fn uhf_range_has_its_own_figures(#[case] keys: &str, #[case] facts: &[&str]) {
    let lab = Lab::new();
    lab.write(LAB_FILE, "[lab.uncertainty]\nrange_mm = 1\ndistance = '0.02 m'");
    lab.rig("llrp", "sim", &format!("{keys}\n[tag]\nmounting = 'cylinder'"));
    let shown = report(&lab, &lab.json("run uhf-range --rig rig.toml", 0));
    assert_facts(&shown, facts);
    assert_facts(&shown, &["distance U = 0.02 m", "None is stated for power"]);
    assert!(!shown.contains("1 mm"));
}

#[test]
fn the_simulated_uhf_reader_gets_the_lab_too() {
    let lab = Lab::new();
    let result = lab.write(LAB_FILE, "[lab]\nname = 'Shared lab'").json("run uhf-range", 0);
    assert_facts(report(&lab, &result), &["Shared lab", "LLRP"]);
}

#[rstest]
fn a_bad_lab_file_is_refused_with_its_place(
    #[values("doctor", "run timing", "inspect")] command: &str,
) {
    let refused = Lab::new().write(LAB_FILE, "[lab]\nadress = 'Road'").run(command).exits(2);
    assert_facts(&refused.stderr, &["lab.toml:2:1", "`address`"]);
}

#[test]
fn the_example_works_with_its_lines_switched_on() {
    let lab = Lab::new();
    lab.run("init").exits(0);
    let example = std::fs::read_to_string(lab.path(LAB_FILE)).unwrap();
    let lines = example.lines().skip_while(|line| *line != "[lab]");
    let switched_on: Vec<_> = lines.map(|line| line.trim_start_matches("# ")).collect();
    lab.write(LAB_FILE, switched_on.join("\n").replace("2027", "2001"));
    lab.write("reports/runs/logo.png", std::fs::read(project("docs/report.png")).unwrap());
    lab.write("reports/runs/zhang.pub", "RWQf6LRCGA9i53mlYecO4IzT51TGPpvWucNSCh1CBM0QTaLn73Y7GFO3");
    let remarks = lab.run("doctor --rig sim").exits(0).stderr;
    assert_facts(&remarks, &["key: 1", "Climatic chamber", "2001-06-30"]);
    assert!(!remarks.contains("not known"), "{remarks}");
}
