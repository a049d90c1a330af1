//! These tests use the files of climate loggers as evidence of a dwell (ruling D21).

use jiff::{SignedDuration, Timestamp};
use rstest::rstest;
use serde_json::{Value, json};

use crate::cue;
use crate::harness::*;
use crate::html::visible;

/// Starts a lot that waits for its one dwell, with no operator at the bench.
fn waiting_lot(minutes: f64, windows: &[(&str, f64, f64)]) -> (Lab, Simulator) {
    let lab = Lab::new();
    let condition = |(name, min, max): &(&str, f64, f64)| {
        format!("{{ name = '{name}', min = {min:?}, max = {max:?} }}")
    };
    let conditions = windows.iter().map(condition).collect::<Vec<_>>().join(", ");
    let dwell = format!(
        "stage = [{{ name = 'dwell', kind = 'conditioning', title = 'Dwell', clause = '8', dwell_h = {:?}, conditions = [{conditions}] }},",
        minutes / 60.0
    );
    lab.write("suite.toml", FINISH_ONLY.replace("stage = [", &dwell));
    let simulator = Simulator::start(&lab, "--tcp 0 --unpaced", "");
    lab.run("inspect --lot-size 5 --suite suite.toml --rig rig.toml").exits(3);
    (lab, simulator)
}

#[rstest]
fn each_makers_file_gives_its_dwell_and_extremes(#[values(0, 1, 2, 3, 4, 5, 6)] index: usize) {
    let mut table = csv::Reader::from_path(project("fixtures/cases/logs/expected.csv")).unwrap();
    let row: std::collections::HashMap<String, String> =
        table.deserialize().nth(index).unwrap().unwrap();
    let number = |key: &str| row[key].parse::<f64>().unwrap();
    let quantities: Vec<_> = [("temperature", "c"), ("humidity", "rh")]
        .into_iter()
        .filter(|(_, short)| !row[&format!("window_{short}_min")].is_empty())
        .collect();
    let ends = |part: &str, short: &str| {
        ["min", "max"].map(|end| number(&format!("{part}_{short}_{end}")))
    };
    let windows: Vec<_> = quantities
        .iter()
        .map(|&(name, short)| (name, ends("window", short)[0], ends("window", short)[1]))
        .collect();
    let (lab, _simulator) = waiting_lot(number("required_minutes"), &windows);

    let mut enter = lab.command("enter --stage dwell --json --sure --log");
    let result =
        run_to_end(enter.arg(project("fixtures/cases/logs").join(&row["file"])).env("TZ", "CST-8"))
            .exits(0)
            .json();
    let log = &result["lot"]["logs"][0];
    for (key, expected) in [
        ("readings", "readings"),
        ("interval_seconds", "interval_s"),
        ("dwell_minutes", "dwell_minutes"),
    ] {
        assert_eq!(log[key].as_f64(), Some(number(expected)), "{key}");
    }
    for key in ["dwell_from", "dwell_to"] {
        assert_eq!(
            log[key],
            format!("{}+08:00", row[key]).parse::<Timestamp>().unwrap().to_string()
        );
    }
    for ((name, short), (part, key)) in quantities
        .iter()
        .flat_map(|quantity| [("file", "whole"), ("dwell", "dwell")].map(|part| (quantity, part)))
    {
        let [min, max] = ends(part, short);
        assert_eq!(log[name][key], json!({ "min": min, "max": max }), "{name}, {key}");
    }
    assert_eq!(
        check(&result, "suite.dwell")["verdict"],
        if row["meets"] == "yes" { "pass" } else { "inconclusive" }
    );
    let report = lab.report(&result, "report.html");
    assert!(
        report.contains(log["sha256"].as_str().unwrap())
            && report.contains(cue::DWELL_ENDS_IN_CHART)
    );
}

/// Makes a log with a reading every ten minutes, up to ten minutes ago. `row` formats each reading.
fn log(heading: &str, values: &[&str], row: impl Fn(Timestamp, &str) -> String) -> String {
    let ago = |index: usize| {
        Timestamp::now() - SignedDuration::from_mins(10 * (values.len() - index) as i64)
    };
    let rows = values.iter().enumerate().map(|(index, value)| row(ago(index), value));
    [heading.to_owned()].into_iter().chain(rows).collect::<Vec<_>>().join("\n")
}

fn plain(heading: &str, values: &[&str]) -> String {
    log(heading, values, |at, value| format!("{},{value}", at.strftime("%Y-%m-%dT%H:%M:00Z")))
}

fn in_the_room() -> (Lab, Simulator) {
    waiting_lot(30.0, &[("temperature", 20.0, 26.0)])
}

#[rstest]
#[case::no_unit("Time,Temperature", "23", &["--unit"], "--unit c")]
#[case::two_channels("Time,CH1 °C,CH2 °C", "19,23.0", &["CH1", "CH2"], "--temperature-column CH2")]
#[case::only_a_set_point("Time,Temp SV °C,T1", "23.0,23.0", &["--temperature-column"], "--temperature-column 3 --unit C")]
#[case::decimal_commas("Time,Temp °C", "23,4", &["row 2", "`23,4`"], "")]
#[case::another_unit("Time,Temp °C", "2.3 V", &["row 2", "`2.3 V`"], "")]
#[case::no_value("Time,Temp °C", "BURNOUT", &[], "")]
fn an_unclear_file_is_refused_until_an_option_explains_it(
    #[case] heading: &str,
    #[case] value: &str,
    #[case] facts: &[&str],
    #[case] answer: &str,
) {
    let (lab, _simulator) = in_the_room();
    lab.write("log.csv", plain(heading, &[value; 5]))
        .run("enter --stage dwell --log log.csv")
        .refuses("unclear_log", facts);
    if !answer.is_empty() {
        let result = lab.json(&format!("enter --stage dwell --log log.csv {answer}"), 0);
        assert_eq!(check(&result, "suite.dwell")["verdict"], "pass");
    }
}

#[test]
fn a_date_that_fits_two_orders_is_asked_about_and_rows_may_run_backward() {
    let (lab, _simulator) = in_the_room();
    lab.write(
        "log.csv",
        "Time;°C\n03.02.2025 11:00;23,5\n03.02.2025 10:40;23\n03.02.2025 10:20;23",
    );
    lab.run("enter --stage dwell --log log.csv").refuses("date_order", &["dmy", "mdy"]);
    lab.run("enter --stage dwell --log log.csv --date-order dmy")
        .refuses("old_log", &["2025-02-03 11:00", "--sure"]);
    let result = lab.json("enter --stage dwell --log log.csv --date-order dmy --sure", 0);
    assert!(result["lot"]["logs"][0]["dwell_from"].text().starts_with("2025-02-0"));
    assert_eq!(result["lot"]["logs"][0]["dwell_minutes"], 40);
}

#[test]
fn a_log_overrules_what_was_typed_and_only_a_reason_overrules_a_log() {
    let (lab, _simulator) = in_the_room();
    let verdict = |result: Value| check(&result, "suite.dwell")["verdict"].clone();
    let began = (Timestamp::now() - SignedDuration::from_mins(55)).to_string();
    for (field, value) in [("started", began.as_str()), ("ended", "now"), ("temperature", "23")] {
        lab.run(&format!("enter --stage dwell --field {field} --value {value}")).exits(0);
    }
    lab.write("warm.csv", plain("Time,°C", &["23", "23", "29", "23", "23"]))
        .write("good.csv", plain("Time,°C", &["23"; 5]));
    assert_eq!(verdict(lab.json("enter --stage dwell --log warm.csv", 0)), "inconclusive");
    lab.run("enter --stage dwell --round 1 --field temperature --value 24 --reason typo")
        .refuses("typed_over_a_log", &["--no-log"]);
    lab.run("enter --stage dwell --log good.csv").refuses("second_log", &["good.csv"]);
    let again = lab.run("enter --stage dwell --log warm.csv").exits(0).stderr;
    snapshot("same_log_again", again.lines().last().unwrap(), &["0"]);

    assert_eq!(
        verdict(lab.json("enter --stage dwell --log good.csv --reason mixed-up", 0)),
        "pass"
    );
    let result = lab.json("enter --stage dwell --no-log --reason other-room", 0);
    assert_eq!(
        (&check(&result, "suite.dwell")["source"], &result["lot"]["logs"]),
        (&json!("operator"), &Value::Null)
    );
    let report = lab.report(&result, "report.html");
    let reasons = ["mixed-up", "other-room"].map(|reason| lines_with(&visible(&report), reason));
    snapshot("reasons", reasons.concat(), &[]);
}

#[test]
fn a_log_of_another_time_or_with_a_wrong_clock_is_refused() {
    let (lab, _simulator) = in_the_room();
    let began = Timestamp::now() - SignedDuration::from_mins(55);
    lab.run(&format!("enter --stage dwell --field started --value {began}")).exits(0);
    let shifted = |hours| {
        log("Time,°C", &["23"; 5], move |at, value| {
            format!(
                "{},{value}",
                (at + SignedDuration::from_hours(hours)).strftime("%Y-%m-%d %H:%M UTC+0")
            )
        })
    };
    lab.write("behind.csv", shifted(-8)).write("ahead.csv", shifted(8));
    lab.run("enter --stage dwell --log behind.csv")
        .refuses("clock_behind", &["behind.csv", "round 1"]);
    lab.run("enter --stage dwell --log ahead.csv").refuses("clock_ahead", &["ahead.csv"]);
    let result = lab.json("enter --stage dwell --log ahead.csv --clock-ahead 480", 0);
    assert_eq!(check(&result, "suite.dwell")["verdict"], "pass");
    lab.run("enter --stage finish --log ahead.csv").refuses("stage_without_dwell", &["finish"]);
}
