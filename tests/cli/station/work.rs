//! These tests work at the station, and show that nothing is lost and nothing is done twice.

use rstest::rstest;
use serde_json::json;

use super::client::{Prompt, Station};
use crate::cue;
use crate::harness::*;
use crate::html::{elements, visible};

const SMALL: &str = "--suite suite.toml";
/// In these suites, the question about the surface finish is the first that takes exceptions.
const FINISH: &str = "data-takes-exceptions";
/// Only a prompt that waits for a tag has the button for a tag that the reader does not see.
const AWAITS_TAG: &str = "data-line=\"silent\"";

/// Starts a rehearsal with a sample of eight tags, and works up to the question about their finish.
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
    station.make_move(&run, &station.prompt(&run), "help-to-the-end");
    let (here, there) =
        (station.result(&run), lab.json(&format!("inspect --seed 7 --lot-size 8 {options}"), 1));
    assert_eq!((&here["verdict"], &here["simulated"]), (&there["verdict"], &json!(true)));
    assert_eq!(here["lot"]["classes"], there["lot"]["classes"]);
}

#[test]
fn an_answer_counts_once_and_only_for_its_own_prompt() {
    let lab = Lab::new();
    let (station, run, prompt) = at_the_finish(&lab);
    station
        .answer(&run, &Prompt { id: "0.1".into(), html: String::new() }, "y+all")
        .has_status(409);
    station.answer(&run, &prompt, "71").refuses("tag_not_asked_about", &["71"]);
    assert_eq!(station.prompt(&run), prompt);
    station.answer(&run, &prompt, prompt.tags()[0]).has_status(200);
    station.answer(&run, &prompt, "y+all").has_status(409);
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
    let first = station.help_until(&run, AWAITS_TAG);
    let asked: u32 = first.tags()[0].parse().unwrap();
    place(&first, 3 - asked).refuses("tag_out_of_turn", &[&(3 - asked).to_string()]);
    place(&first, asked).has_status(200);
    let second = station.prompt_after(&run, &first.id);
    place(&second, asked).has_status(200);
    station.make_move(&run, &second, "help-to-the-end");
    assert_eq!(station.result(&run)["verdict"], "pass");
}

#[test]
fn the_time_that_is_shown_can_be_typed_once_the_wait_is_over() {
    let lab = Lab::new();
    let station = Station::start(&lab, QUICK);
    let run = station.begin("rig=sim&lot_size=2");
    let prompt = station.help_until(&run, cue::PAGE_DWELL_LASTS_UNTIL);
    station.make_move(&run, &prompt, "skip-the-wait");
    let shown = &prompt.html.split_once(cue::PAGE_DWELL_LASTS_UNTIL).unwrap().1[..16];
    station.answer(&run, &prompt, shown).has_status(200);
    let next = station.prompt_after(&run, &prompt.id);
    assert!(next.html.contains(cue::PAGE_ACTUAL_CONDITION), "{}", next.html);
}

#[test]
fn a_lot_that_is_rejected_early_says_so() {
    let lab = Lab::new();
    let station = Station::start(&lab, QUICK);
    let run = station.begin("rig=sim&lot_size=2");
    let prompt = station.help_until(&run, FINISH);
    station.answer(&run, &prompt, "n+all").has_status(200);
    station.prompt_after(&run, &prompt.id);
    station.post(&format!("{run}/pause"), "").has_status(200);
    let ending = station.ending(&run);
    assert_facts(&ending, &["data-ended=\"paused\"", "class=\"verdict fail\""]);
    let first_sentence = lines_with(&visible(&ending), "is rejected");
    snapshot("rejected_early", first_sentence, &[]);
    let list = station.get("/").body;
    let verdicts = ["<span class=\"verdict waiting\"", "<div class=\"verdict fail\""];
    snapshot(
        "rejected_early_in_list",
        verdicts.map(|opening| elements(&list, opening)).concat(),
        &[],
    );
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
    snapshot("interrupted_in_list", elements(&station.get("/").body, "<b>"), &[]);
    station.get(&run).shows("data-was-broken-off");
    station.post(&format!("{run}/resume"), "").has_status(200);
    let after = station.prompt(&run);
    assert_eq!(after.html.replace(&after.id, &before.id), before.html);
    station.answer(&run, &before, "y+all").has_status(409);
}

#[test]
fn a_run_moves_to_the_terminal_once_it_is_paused() {
    let lab = Lab::new();
    let (station, run, _) = at_the_finish(&lab);
    assert_eq!(lab.run("resume L1").code, 2);
    station.post(&format!("{run}/pause"), "reason=lunch&by=Tester").has_status(200);
    let ending = station.ending(&run);
    assert_facts(&ending, &["data-ended=\"paused\""]);
    snapshot("paused", elements(&ending, "<h1"), &[]);
    assert!(!station.get(&run).body.contains("data-was-broken-off"));
    let result = lab.json("resume L1", 0);
    let report = visible(&lab.report(&result, "report.html"));
    snapshot("pause_in_report", lines_with(&report, "lunch"), &["Tester"]);
    station.get(&run).shows("data-ended=\"pass\"");
}

#[test]
fn a_run_from_the_terminal_goes_on_with_a_real_reader() {
    let lab = Lab::new();
    let mut simulator = Simulator::start(&lab, "--tcp 0 --unpaced", "");
    simulator.send("place 0");
    let begun = lab
        .write("suite.toml", FINISH_ONLY)
        .json("inspect --lot-size 2 --suite suite.toml --rig rig.toml", 3);
    let (station, run) =
        (Station::start(&lab, ""), format!("/runs/{}", begun["run"].as_str().unwrap()));
    station.post(&format!("{run}/resume"), "").has_status(200);
    let mut prompt = station.prompt(&run);
    station
        .post(
            &format!("{run}/move"),
            &json!({ "prompt": prompt.id, "move": "help-once" }).to_string(),
        )
        .has_status(409);
    station
        .post("/readers/find", &format!("port={}", simulator.0.port))
        .refuses("reader_in_use", &[]);
    let deadline = Deadline::for_step();
    while !prompt.html.contains(FINISH) {
        deadline.check("the question about the finish");
        if prompt.html.contains(AWAITS_TAG) {
            simulator.send(&format!("place {}", prompt.tags()[0]));
        } else {
            let must_clear = prompt.html.contains(cue::PAGE_CLEAR_ANTENNA);
            simulator.send(if must_clear { "remove" } else { "place 0" });
            station.answer(&run, &prompt, "");
        }
        prompt = station.prompt_after(&run, &prompt.id);
    }
    station.answer(&run, &prompt, "y+all").has_status(200);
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
    enter(["n", "y", "maybe", "", "", "", "", ""], "").refuses("grid_bad_value", &["`maybe`"]);
    snapshot("grid_stored", &enter(["y"; 8], "").has_status(200).json()["tell"], &["8"]);
    assert_eq!(class(&station.result(&run), "C")["nonconforming"], 0);
    let first_differs = ["n", "y", "y", "y", "y", "y", "y", "y"];
    enter(first_differs, "").refuses("grid_change_without_reason", &[]);
    enter(first_differs, "a crack was overlooked").has_status(200);
    assert_eq!(class(&station.result(&run), "C")["nonconforming"], 1);
}

#[test]
fn a_lost_tag_and_a_retest_reach_the_running_sitting() {
    let lab = Lab::new();
    lab.write("suite.toml", FINISH_ONLY);
    let station = Station::start(&lab, SMALL);
    let run = station.begin("rig=sim&lot_size=40");
    let prompt = station.help_until(&run, FINISH);
    let tags = prompt.tags();
    station
        .post(&format!("{run}/lost"), &format!("tag={}&by=Tester", tags[0]))
        .refuses("lost_without_reason", &[]);
    station
        .post(&format!("{run}/lost"), &format!("tag={}&reason=fell&by=Tester", tags[0]))
        .has_status(200);
    station
        .post(
            &format!("{run}/retest"),
            &format!("stage=baseline&tag={}&reason=askew&by=Tester", tags[1]),
        )
        .has_status(200);
    let next = station.prompt_after(&run, &prompt.id);
    station.make_move(&run, &next, "help-to-the-end");
    assert_eq!(station.result(&run)["verdict"], "pass");
    station.get(&format!("{run}/files/report.html")).shows("fell").shows("askew");
}

#[test]
fn a_packing_list_gives_the_plan_and_its_errors_name_the_file() {
    let lab = Lab::new();
    let station = Station::start(&lab, "");
    let plan = |list: &str| {
        station.get(&format!("/plan?rig=sim&seed=1&list={}", station.upload("list.csv", list)))
    };
    let shown = plan("uid\nE004010000000001\nE004010000000002\n").json_field("show");
    assert!(shown.contains("<svg"), "{shown}");
    snapshot("tags_to_pick", elements(&shown, "<p class=\"lead\""), &["2"]);
    snapshot("hand_work", elements(&shown, "<p>"), &[]);
    plan("uid\nE004010000000001\nE00401\n").refuses("bad_list", &["list.csv: row 3"]);
}

#[test]
fn a_reader_is_found_kept_and_judged() {
    let lab = Lab::new();
    let mut simulator =
        Simulator::start(&lab, "--tcp 0 --unpaced --fault write-count-in-bytes", "");
    let station = Station::start(&lab, "");
    let found =
        station.post("/readers/find", &format!("port={}", simulator.0.port)).json_field("show");
    assert!(found.contains("name=\"settings\""), "{found}");
    let form =
        format!("name=Bench+1&settings={}", std::fs::read_to_string(lab.path("rig.toml")).unwrap());
    station.post("/readers", &form).has_status(200);
    station.post("/readers", &form).refuses("reader_name_taken", &[]);
    lab.run("doctor --rig reports/runs/rigs/rig-Bench-1.toml").exits(0);

    let run = station.post("/readers/judge", "rig=saved:rig-Bench-1").json_field("go");
    let mut prompt = station.prompt_or_end(&run, "");
    let deadline = Deadline::for_step();
    while let Some(open) = prompt {
        deadline.check("the end of the reader's checks");
        simulator.send(if open.html.contains(cue::PUT_TAG_BACK) { "place 1" } else { "remove" });
        let answers = [(cue::CONFIRM_NO_TAG, "y"), ("data-line=\"n\"", "n")];
        let line = answers.into_iter().find(|(words, _)| open.html.contains(words));
        station.answer(&run, &open, line.map_or("", |(_, line)| line));
        prompt = station.prompt_or_end(&run, &open.id);
    }
    assert_eq!(station.result(&run)["verdict"], "fail");
    station.get(&run).shows("verdict fail").shows("<pre>");
}

#[test]
fn a_loggers_file_is_taken_and_the_reports_are_issued_again() {
    let lab = Lab::new();
    let station = Station::start(&lab, QUICK);
    let run = station.begin("rig=sim&lot_size=2");
    station.help_until(&run, cue::PAGE_BEGIN_DWELL);
    let log = station.upload(
        "room.txt",
        std::fs::read(project("fixtures/cases/logs/lascar-conditioning.txt")).unwrap(),
    );
    let drop_on = |stage: &str| {
        station.post(&format!("{run}/log"), &format!("stage={stage}&log={log}&by=Tester&sure=on"))
    };
    drop_on("finish").has_status(422);
    // The later messages depend on how long ago the log was recorded.
    let reply = drop_on("conditioning").has_status(200).json();
    snapshot("log_taken", &reply["tell"][0], &["1500"]);

    let reissue = || station.post(&format!("{run}/reissue"), "report_lang=zh&authorised_by=Tester");
    reissue().refuses("reissue_while_working", &[]);
    station.post(&format!("{run}/pause"), "").has_status(200);
    assert_eq!(station.result(&run)["lot"]["logs"][0]["file"], "room.txt");
    reissue().has_status(200);
    station.get(&format!("{run}/files/report.html")).shows("<html lang=\"zh-CN\">");
}

#[test]
fn every_page_is_there_in_both_languages() {
    let lab = Lab::new();
    let result = lab.json(&format!("inspect --lot-size 2 {QUICK}"), 0);
    let (station, run) =
        (Station::start(&lab, "--lang zh"), format!("/runs/{}", result["run"].as_str().unwrap()));
    let run_paths =
        ["", "/picks", "/entries/size", "/entries/storage-cold"].map(|page| format!("{run}{page}"));
    for page in ["/", "/new", "/readers"].map(str::to_owned).iter().chain(&run_paths) {
        let menu = |path: &str| elements(&station.get(path).has_status(200).body, "<nav");
        let (chinese, english) = (menu(page), menu(&format!("{page}?lang=en")));
        assert!(has_chinese(&chinese) && !has_chinese(&english), "{page}");
        snapshot("menu", [chinese, english].concat(), &[]);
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
    assert!(!reference.html.contains("class=\"warning\""), "{}", reference.html);
    drop(simulator);
    station.answer(&run, &reference, "").has_status(200);
    if let Some(finish) = station.prompt_or_end(&run, &reference.id) {
        station.answer(&run, &finish, "y+all").has_status(200);
    }
    let ending = station.ending(&run);
    snapshot("stopped", elements(&ending, "<h1"), &[]);
    assert_facts(elements(&ending, "<p class=\"warning\""), &[cue::LINK_FAILED]);
}

#[test]
fn the_list_gives_each_suppliers_switching_state() {
    let lab = Lab::new();
    lab.write("suite.toml", FINISH_ONLY);
    for _ in 0..2 {
        lab.run("inspect --suite suite.toml --supplier Acme --fault rough-finish").exits(1);
    }
    crate::entries::mark_runs_as_real(&lab);
    let list = Station::start(&lab, "").get("/").body;
    snapshot("suppliers", elements(&list, "<section class=\"card\""), &["Acme", "C", "tightened"]);
}

#[test]
fn a_tag_is_reported_missing_a_suspect_is_waived_and_the_run_is_closed() {
    let lab = Lab::new();
    let station = Station::start(&lab, QUICK);
    let run = station.begin("rig=sim&lot_size=60");
    let picks = station.help_until(&run, cue::PICK_LIST);
    // The first tags of the draw are in the sample of every class.
    let positions =
        Lab::new().json(&format!("inspect --lot-size 60 {QUICK}"), 0)["lot"]["positions"].take();
    let [missing, lost] = [0, 1].map(|index| positions[index].to_string());
    station.post(&format!("{run}/missing"), &format!("tag={missing}")).has_status(200);
    let picks = station.prompt_after(&run, &picks.id);
    assert!(!picks.tags().contains(&missing.as_str()));
    station
        .post(&format!("{run}/lost"), &format!("tag={lost}&reason=dropped&by=Tester"))
        .has_status(200);
    station.help_until(&run, cue::PAGE_NEW_SAMPLE);
    station.post(&format!("{run}/waive"), "reason=dropped&by=Tester").has_status(200);
    station.post(&format!("{run}/close"), "reason=cancelled&by=Tester").has_status(200);

    let result = station.result(&run);
    assert_eq!((&result["verdict"], &result["remaining"]), (&json!("inconclusive"), &json!([])));
    assert_eq!(class(&result, "A")["suspects"][0]["waived"], true);
}

#[rstest]
#[case::a_retest("retest", "stage=size&reason=unsure&by=Lead")]
#[case::a_detail("reissue", "report_lang=en&report_number=R-2")]
fn a_change_to_an_authorised_report_is_stored_only_once_it_is_confirmed(
    #[case] action: &str,
    #[case] form: &str,
) {
    let lab = Lab::new();
    let issued = lab.json(&format!("inspect --lot-size 4 {QUICK} --authorised-by Head"), 0);
    let (station, run) = (Station::start(&lab, ""), format!("/runs/{}", issued["run"].text()));
    let warning =
        station.post(&format!("{run}/{action}"), form).has_status(200).json_field("confirm");
    snapshot("confirmation", warning, &[&issued["report"]["number"].text()]);
    assert_eq!(station.result(&run), issued);

    station.post(&format!("{run}/{action}?confirmed"), form).has_status(200);
    assert_eq!(station.result(&run)["report"]["in_force"], issued["report"]["number"]);
}
