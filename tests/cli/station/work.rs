//! Work at the station: nothing is lost, and nothing is done twice.

use serde_json::json;

use super::client::{Prompt, Station};
use crate::harness::*;

const SMALL: &str = "--suite suite.toml";
const FINISH: &str = "data-takes-exceptions";

/// A rehearsal with a sample of eight, at the question about their finish.
fn at_the_finish(lab: &Lab) -> (Station, String, Prompt) {
    lab.write("suite.toml", FINISH_ONLY);
    let station = Station::start(lab, SMALL);
    let run = station.begin("rig=sim&lot_size=60&lot_id=L1");
    let prompt = station.help_until(&run, FINISH);
    (station, run, prompt)
}

#[test]
fn a_rehearsal_is_judged_as_the_terminal_judges_it() {
    let lab = Lab::new();
    let options = "--set endurance.cycles=100 --fault slow-tag=40%";
    let station = Station::start(&lab, options);
    let run = station.begin("rig=sim&lot_size=8");
    station.make(&run, &station.prompt(&run), "help-to-the-end");
    let (here, there) =
        (station.result(&run), lab.json(&format!("inspect --seed 7 --lot-size 8 {options}"), 1));
    assert_eq!((&here["verdict"], &here["simulated"]), (&there["verdict"], &json!(true)));
    assert_eq!(here["lot"]["classes"], there["lot"]["classes"]);
}

#[test]
fn an_answer_counts_once_and_only_for_its_own_prompt() {
    let lab = Lab::new();
    let (station, run, prompt) = at_the_finish(&lab);
    station.answer(&run, &Prompt { id: "0.1".into(), html: String::new() }, "y+all").is(409);
    station.answer(&run, &prompt, "71").is(422).shows("tag 71 is not among these");
    assert_eq!(station.prompt(&run), prompt);
    station.answer(&run, &prompt, prompt.tags()[0]).is(200);
    station.answer(&run, &prompt, "y+all").is(409);
    assert_eq!(class(&station.result(&run), "C")["nonconforming"], 1);
}

#[test]
fn without_a_list_a_rehearsal_takes_a_new_tag_only_in_its_turn() {
    let lab = Lab::new();
    lab.write("suite.toml", FINISH_ONLY);
    let station = Station::start(&lab, SMALL);
    let run = station.begin("rig=sim&lot_size=2");
    let place = |prompt: &Prompt, tag: u32| {
        let movement = json!({ "prompt": prompt.id, "move": { "place": tag } });
        station.post(&format!("{run}/move"), &movement.to_string())
    };
    let first = station.help_until(&run, "Put down tag");
    let asked: u32 = first.tags()[0].parse().unwrap();
    place(&first, 3 - asked).is(422).shows("must wait for its turn");
    place(&first, asked).is(200);
    let second = station.prompt_after(&run, &first.id);
    place(&second, asked).is(200);
    station.make(&run, &second, "help-to-the-end");
    assert_eq!(station.result(&run)["verdict"], "pass");
}

#[test]
fn the_time_that_is_shown_can_be_typed_once_the_wait_is_over() {
    let lab = Lab::new();
    let station = Station::start(&lab, QUICK);
    let run = station.begin("rig=sim&lot_size=2");
    let prompt = station.help_until(&run, "then end the dwell");
    station.make(&run, &prompt, "skip-the-wait");
    let shown = &prompt.html.split_once("lasts until ").unwrap().1[..16];
    station.answer(&run, &prompt, shown).is(200);
    let next = station.prompt_after(&run, &prompt.id);
    assert!(next.html.contains("Actual"), "{}", next.html);
}

#[test]
fn a_lot_that_is_rejected_early_says_so() {
    let lab = Lab::new();
    let station = Station::start(&lab, QUICK);
    let run = station.begin("rig=sim&lot_size=2");
    let prompt = station.help_until(&run, FINISH);
    station.answer(&run, &prompt, "n+all").is(200);
    station.prompt_after(&run, &prompt.id);
    station.post(&format!("{run}/pause"), "").is(200);
    let ending = station.ending(&run);
    assert!(ending.contains("Paused") && ending.contains("The lot is rejected"), "{ending}");
    station.get("/").shows("Not finished").shows("Rejected");
}

#[test]
fn a_form_that_is_sent_twice_begins_one_lot() {
    let lab = Lab::new();
    let station = Station::start(&lab, "");
    let form = "form=1&rig=sim&lot_size=5";
    assert_eq!(station.begin(form), station.begin(form));
}

#[test]
fn a_killed_station_comes_back_to_the_same_prompt() {
    let lab = Lab::new();
    let (station, run, before) = at_the_finish(&lab);
    drop(station);
    let station = Station::start(&lab, SMALL);
    station.get("/").shows("Broken off");
    station.get(&run).shows("data-was-broken-off");
    station.post(&format!("{run}/resume"), "").is(200);
    let after = station.prompt(&run);
    assert_eq!(after.html.replace(&after.id, &before.id), before.html);
    station.answer(&run, &before, "y+all").is(409);
}

#[test]
fn a_run_moves_to_the_terminal_once_it_is_paused() {
    let lab = Lab::new();
    let (station, run, _) = at_the_finish(&lab);
    assert_eq!(lab.run("resume L1").code, 2);
    station.post(&format!("{run}/pause"), "reason=lunch&by=Tester").is(200);
    assert!(station.ending(&run).contains("Paused"));
    assert!(!station.get(&run).body.contains("data-was-broken-off"));
    let result = lab.json("resume L1", 0);
    assert!(lab.report(&result, "report.html").contains("Reason: lunch. By: Tester."));
    station.get(&run).shows("data-ended=\"pass\"");
}

#[test]
fn a_run_from_the_terminal_goes_on_with_a_real_reader() {
    let lab = Lab::new();
    let mut simulator = Simulator::start(&lab, "--tcp 0 --unpaced", "");
    simulator.tell("place 0");
    let begun = lab
        .write("suite.toml", FINISH_ONLY)
        .json("inspect --lot-size 2 --suite suite.toml --rig rig.toml", 3);
    let (station, run) =
        (Station::start(&lab, ""), format!("/runs/{}", begun["run"].as_str().unwrap()));
    station.post(&format!("{run}/resume"), "").is(200);
    let mut prompt = station.prompt(&run);
    station
        .post(
            &format!("{run}/move"),
            &json!({ "prompt": prompt.id, "move": "help-once" }).to_string(),
        )
        .is(409);
    station.post("/readers/find", &format!("port={}", simulator.0.port)).is(422).shows("in use");
    while !prompt.html.contains(FINISH) {
        let asked = |words: &str| prompt.html.split_once(words).map(|(_, rest)| &rest[..1]);
        if let Some(position) = asked("Put down tag ") {
            simulator.tell(&format!("place {position}"));
        } else {
            simulator.tell(if asked("Clear the antenna").is_some() { "remove" } else { "place 0" });
            station.answer(&run, &prompt, "");
        }
        prompt = station.prompt_after(&run, &prompt.id);
    }
    station.answer(&run, &prompt, "y+all").is(200);
    assert_eq!(station.result(&run)["verdict"], "pass");
}

#[test]
fn a_grid_is_stored_whole_or_not_at_all_and_a_change_needs_a_reason() {
    let lab = Lab::new();
    let (station, run, prompt) = at_the_finish(&lab);
    let enter = |values: [&str; 8], reason: &str| {
        let cell = |(position, value): (&str, &str)| json!({ "position": position, "question": "answer", "value": value });
        let cells: Vec<_> = prompt.tags().into_iter().zip(values).map(cell).collect();
        station.post(
            &format!("{run}/entries/finish"),
            &json!({ "cells": cells, "reason": reason, "by": "Tester" }).to_string(),
        )
    };
    enter(["n", "y", "maybe", "", "", "", "", ""], "").is(422).shows("`maybe`");
    enter(["y"; 8], "").is(200).shows("New entries: 8");
    assert_eq!(class(&station.result(&run), "C")["nonconforming"], 0);
    let first_differs = ["n", "y", "y", "y", "y", "y", "y", "y"];
    enter(first_differs, "").is(422).shows("reason");
    enter(first_differs, "a crack was overlooked").is(200);
    assert_eq!(class(&station.result(&run), "C")["nonconforming"], 1);
}

#[test]
fn a_lost_tag_and_a_retest_reach_the_sitting_at_work() {
    let lab = Lab::new();
    lab.write("suite.toml", FINISH_ONLY);
    let station = Station::start(&lab, SMALL);
    let run = station.begin("rig=sim&lot_size=40");
    let prompt = station.help_until(&run, FINISH);
    let tags = prompt.tags();
    station
        .post(&format!("{run}/lost"), &format!("tag={}&by=Tester", tags[0]))
        .is(422)
        .shows("reason");
    station.post(&format!("{run}/lost"), &format!("tag={}&reason=fell&by=Tester", tags[0])).is(200);
    station
        .post(
            &format!("{run}/retest"),
            &format!("stage=baseline&tag={}&reason=askew&by=Tester", tags[1]),
        )
        .is(200);
    let next = station.prompt_after(&run, &prompt.id);
    station.make(&run, &next, "help-to-the-end");
    assert_eq!(station.result(&run)["verdict"], "pass");
    station.get(&format!("{run}/files/report.html")).shows("fell").shows("askew");
}

#[test]
fn a_packing_list_gives_the_plan_and_its_faults_are_told_by_its_name() {
    let lab = Lab::new();
    let station = Station::start(&lab, "");
    let plan = |list: &str| {
        station.get(&format!("/plan?rig=sim&seed=1&list={}", station.upload("list.csv", list)))
    };
    plan("uid\nE004010000000001\nE004010000000002\n")
        .is(200)
        .shows("Pick 2 of the 2 tags")
        .shows("<svg")
        .shows("hand work");
    plan("uid\nE004010000000001\nE00401\n").is(422).shows("\"list.csv");
}

#[test]
fn a_reader_is_found_kept_and_judged() {
    let lab = Lab::new();
    let mut simulator =
        Simulator::start(&lab, "--tcp 0 --unpaced --fault write-count-in-bytes", "");
    let station = Station::start(&lab, "");
    let found = station.post("/readers/find", &format!("port={}", simulator.0.port)).gives("show");
    assert!(found.contains("name=\"settings\""), "{found}");
    let form =
        format!("name=Bench+1&settings={}", std::fs::read_to_string(lab.path("rig.toml")).unwrap());
    station.post("/readers", &form).is(200);
    station.post("/readers", &form).is(422).shows("another reader has that name");
    lab.run("doctor --rig reports/runs/rigs/rig-Bench-1.toml").exits(0);

    let run = station.post("/readers/judge", "rig=saved:rig-Bench-1").gives("go");
    let mut prompt = station.prompt_or_ending(&run, "");
    while let Some(open) = prompt {
        simulator.tell(if open.html.contains("Put the same tag back") {
            "place 1"
        } else {
            "remove"
        });
        let answers = [("Is every tag off it", "y"), ("data-line=\"n\"", "n")];
        let line = answers.into_iter().find(|(words, _)| open.html.contains(words));
        station.answer(&run, &open, line.map_or("", |(_, line)| line));
        prompt = station.prompt_or_ending(&run, &open.id);
    }
    assert_eq!(station.result(&run)["verdict"], "fail");
    station.get(&run).shows("verdict fail").shows("<pre>");
}

#[test]
fn a_loggers_file_is_taken_and_the_reports_are_issued_again() {
    let lab = Lab::new();
    let station = Station::start(&lab, QUICK);
    let run = station.begin("rig=sim&lot_size=2");
    station.help_until(&run, "Begin the dwell");
    let log = station.upload(
        "room.txt",
        std::fs::read(project("fixtures/cases/logs/lascar-conditioning.txt")).unwrap(),
    );
    let drop_on = |stage: &str| {
        station.post(&format!("{run}/log"), &format!("stage={stage}&log={log}&by=Tester"))
    };
    drop_on("finish").is(422);
    drop_on("conditioning").is(200).shows("The dwell lasted 1500 minutes");

    let reissue = || station.post(&format!("{run}/reissue"), "report_lang=zh&authorised_by=Tester");
    reissue().is(422).shows("pause the work first");
    station.post(&format!("{run}/pause"), "").is(200);
    mentions(&station.result(&run)["lot"]["logs"], "room.txt");
    reissue().is(200);
    station.get(&format!("{run}/files/report.html")).shows("检验报告");
}

#[test]
fn every_page_is_there_in_both_languages() {
    let lab = Lab::new();
    let result = lab.json(&format!("inspect --lot-size 2 {QUICK}"), 0);
    let (station, run) =
        (Station::start(&lab, "--lang zh"), format!("/runs/{}", result["run"].as_str().unwrap()));
    let of_the_run =
        ["", "/picks", "/entries/size", "/entries/storage-cold"].map(|page| format!("{run}{page}"));
    for page in ["/", "/new", "/readers"].map(str::to_owned).iter().chain(&of_the_run) {
        station.get(page).is(200).shows("新建检验批");
        station.get(&format!("{page}?lang=en")).is(200).shows("New lot");
    }
}

#[test]
fn a_reader_that_is_gone_is_named_as_the_cause() {
    let lab = Lab::new();
    let simulator = Simulator::start(&lab, "--tcp 0 --unpaced", "");
    lab.write("suite.toml", FINISH_ONLY);
    let station = Station::start(&lab, "--suite suite.toml --rig rig.toml");
    let run = station.begin("rig=given&lot_size=2");
    let reference = station.prompt(&run);
    assert!(!reference.html.contains("not shown to work"), "{}", reference.html);
    drop(simulator);
    station.answer(&run, &reference, "").is(200);
    if let Some(finish) = station.prompt_or_ending(&run, &reference.id) {
        station.answer(&run, &finish, "y+all").is(200);
    }
    let ending = station.ending(&run);
    assert!(
        ending.contains("The work has stopped") && ending.contains("the link to the reader failed"),
        "{ending}"
    );
}

#[test]
fn the_list_gives_each_suppliers_switching_state() {
    let lab = Lab::new();
    lab.write("suite.toml", FINISH_ONLY);
    for _ in 0..2 {
        lab.run("inspect --suite suite.toml --supplier Acme --fault rough-finish").exits(1);
    }
    crate::entries::pass_off_as_real(&lab);
    Station::start(&lab, "").get("/").shows("Next lot of Acme: class C tightened");
}
