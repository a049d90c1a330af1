//! These tests cover `report --original`, which writes the lab's record of every reading and entry.

use rstest::rstest;
use serde_json::Value;

use crate::harness::*;
use crate::html::{part_with, visible};
use crate::station::client::Station;

/// Writes the original record, and returns its HTML.
fn original(lab: &Lab, arguments: &str) -> String {
    let written = lab.json(&format!("report {arguments} --original"), 0);
    lab.report(&written, "original-record.html")
}

/// Returns the text of each row in the list of readings and entries.
fn rows(html: &str) -> Vec<String> {
    let list = html.split_once("Readings and entries").unwrap().1.split("<h2").next().unwrap();
    list.split("<tr>").skip(2).map(visible).collect()
}

fn row_with<'r>(rows: &'r [String], facts: &[&str]) -> &'r str {
    let found = rows.iter().find(|row| facts.iter().all(|fact| row.contains(fact)));
    found.unwrap_or_else(|| panic!("no row has {facts:?}: {rows:#?}"))
}

fn stored_events(lab: &Lab, run: &str) -> Vec<Value> {
    let sql =
        "SELECT event FROM events JOIN runs ON runs.id = run WHERE name = ? ORDER BY events.id";
    let store = lab.store();
    let mut statement = store.prepare(sql).unwrap();
    let events = statement.query_map([run], |row| row.get::<_, String>(0)).unwrap();
    events.map(|json| serde_json::from_str(&json.unwrap()).unwrap()).collect()
}

#[test]
fn it_keeps_what_was_corrected_retested_or_withdrawn_with_the_reason_and_the_name() {
    let lab = Lab::new();
    let result = lab.json(&format!("inspect --lot-size 3 {QUICK}"), 0);
    for entry in [
        "--stage size --tag 1 --field diameter --value 30.07 --reason <b>misread</b> --by Wang",
        "--stage timing --tag 2 --retest --reason doubt --by Li",
        "--tag 3 --lost --reason dropped --by Zhao",
    ] {
        lab.run(&format!("enter {entry} --json")).json();
    }
    let html = original(&lab, "");
    assert!(!html.contains("<b>misread"));
    let rows = rows(&html);
    assert_eq!(rows.len(), stored_events(&lab, &result["run"].text()).len());

    let correction = row_with(&rows, &["30.07 mm", "<b>misread</b>", "Wang"]);
    let number = correction.split(' ').next().unwrap();
    row_with(&rows, &["tag 1", "diameter", &format!("corrected in record {number}")]);
    row_with(&rows, &["tag 2", "operation time", "retest ordered", "doubt", "Reader 1"]);
    row_with(&rows, &["tag 3", "bytes of user memory", "withdrawn", "dropped"]);
    row_with(&rows, &["tag 3", "dropped", "Zhao"]);
}

#[rstest]
#[case("", &["memory"])]
#[case("--suite jimga-lot --rig sim-uhf", &["memory", "epc", "tid"])]
fn it_has_every_byte_of_each_tag_as_received(#[case] suite: &str, #[case] banks: &[&str]) {
    let lab = Lab::new();
    let result = lab.json(&format!("inspect --lot-size 2 {QUICK} {suite}"), 0);
    let annex = part_with(&original(&lab, ""), "Byte offset").replace(' ', "");
    let events = stored_events(&lab, &result["run"].text());
    let tags: Vec<_> = events.iter().filter_map(|event| event.get("enrolled")).collect();
    assert_eq!(tags.len(), 2);
    for digits in tags.iter().flat_map(|tag| banks.iter().map(|bank| tag["tag"][bank].text())) {
        for (line, digits) in digits.as_bytes().chunks(32).enumerate() {
            let expected = format!("{:04X}{}", line * 16, String::from_utf8_lossy(digits));
            assert!(annex.contains(&expected), "{expected}");
        }
    }
}

#[test]
fn a_reading_has_the_operator_of_its_own_time_or_none() {
    let lab = Lab::new();
    lab.json("run timing", 0);
    lab.rig("modbus", "sim", "[lab]\noperator = 'Later'").json("report --rig rig.toml", 0);
    let before = rows(&original(&lab, ""));
    assert_facts(row_with(&before, &["operation time"]), &["not recorded"]);

    let run = lab.json("run timing --rig rig.toml", 0)["run"].text();
    assert_facts(row_with(&rows(&original(&lab, &run)), &["operation time"]), &["| Later |"]);
}

#[test]
fn it_is_no_issue_of_the_report() {
    let lab = Lab::new();
    let result = lab.json("inspect --lot-size 2 --fault warm-room", 3);
    let events = stored_events(&lab, &result["run"].text());
    let chinese = visible(&original(&lab, "--lang zh"));
    assert_facts(&chinese, &["原始记录", "模拟", &result["digest"].text(), &result["run"].text()]);
    assert_eq!(stored_events(&lab, &result["run"].text()), events);
    lab.run("report --verify").exits(0);
    assert_eq!(lab.json("report", 0), result);
    lab.run("report --original --customer Acme").exits(2);
}

#[rstest]
fn it_lists_every_event_of_an_old_store(#[values("v1", "v2", "v3")] version: &str) {
    let lab = Lab::new();
    let fixture = project(&format!("fixtures/stores/{version}.sqlite"));
    lab.write("reports/runs/tagproof.sqlite", std::fs::read(fixture).unwrap());
    let names = "SELECT group_concat(name) FROM runs";
    let runs: String = lab.store().query_row(names, [], |row| row.get(0)).unwrap();
    for run in runs.split(',') {
        let mut numbers = Vec::new();
        for row in rows(&original(&lab, &format!("{run} --lang en"))) {
            let range = row.split(' ').next().unwrap();
            let (first, last) = range.split_once('–').unwrap_or((range, range));
            numbers.extend(first.parse::<usize>().unwrap()..=last.parse().unwrap());
        }
        assert_eq!(numbers, Vec::from_iter(1..=stored_events(&lab, run).len()));
    }
}

#[test]
fn it_names_a_loggers_file_with_its_hash_and_has_each_of_its_readings() {
    let lab = Lab::new();
    let result = lab.json("inspect --lot-size 2 --fault warm-room", 3);
    let began = entered_time(&lab, "conditioning", "started");
    let point =
        |hour: i64| format!("{},22.{hour:02},50\n", began + jiff::SignedDuration::from_hours(hour));
    lab.write(
        "room.csv",
        (0..=24).map(point).fold("Time,Temp °C,RH %\n".to_owned(), |all, row| all + &row),
    );
    lab.run("enter --stage conditioning --round 1 --log room.csv --sure --reason logged --by Li")
        .exits(0);

    let html = original(&lab, "");
    let events = stored_events(&lab, &result["run"].text());
    let file = &events.iter().find_map(|event| event.get("curve-imported")).unwrap()["file"];
    row_with(&rows(&html), &["room.csv", &file["digest"].text(), "Li", "Logger"]);
    assert_facts(part_with(&html, "Time and reading"), &["22.01 °C", "22.13 °C", "22.24 °C"]);
}

#[test]
fn the_station_serves_it() {
    let lab = Lab::new();
    let result = lab.json("run timing", 0);
    let (station, run) = (Station::start(&lab, ""), format!("/runs/{}", result["run"].text()));
    station.get(&run).shows("/original");
    station.get(&format!("{run}/original")).shows(&result["digest"].text());
    station.get("/runs/none/original").has_status(404);
}
