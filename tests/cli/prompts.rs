//! These tests run an inspection on a pseudo-terminal, and act as its operator.
#![cfg(unix)]

use crate::cue;
use crate::harness::*;
use crate::html::visible;
use crate::terminal::*;

pub const SUITE: &str = "class = [{ name = 'A', level = 'II' }]
[[stage]]
name = 'baseline'
kind = 'baseline'
title = 'Baseline'
clause = '8.1'
[[stage]]
name = 'uv'
kind = 'exposure'
title = 'Ultraviolet'
clause = '8.5'
class = 'A'
conditions = [{ name = 'dose', unit = 'J', min = 15, max = 16 }]";

const TAGS: &str = "--uid E004010000000001 --uid E004010000000002";

impl Bench {
    /// Makes a lot of tags 1 and 2, which are both drawn.
    pub fn new() -> Self {
        Self::served("--unpaced")
    }

    pub fn served(pace: &str) -> Self {
        Self::with_lot_of(2, pace, "", SUITE)
    }

    fn through_the_baseline(&mut self) -> Process {
        let child = self.start("inspect list.txt --rig rig.toml --suite suite.toml");
        self.sees(cue::PLACE_REFERENCE).by_hand("place 0").types("").sees(cue::tags_left(2));
        self.by_hand("place 7").sees(cue::NOT_IN_SAMPLE);
        self.by_hand("place 2").sees(cue::passed(2)).by_hand("place 7").sees(cue::NOT_IN_SAMPLE);
        self.by_hand("place 2").sees(cue::NOT_WAITING);
        self.by_hand("place 1")
            .sees(cue::passed(1))
            .sees(cue::conditions("dose 15 to 16 J"))
            .sees(cue::WHEN_DONE)
            .by_hand("remove");
        child
    }

    /// Passes tag 2, reports tag 1 as silent, and puts the reference tag down.
    fn through_a_silence_of_tag_1(&mut self) {
        self.through_the_entries()
            .sees(cue::tags_left(2))
            .by_hand("place 2")
            .sees(cue::passed(2))
            .by_hand("remove");
        self.sees(cue::tags_left(1))
            .types("silent 1")
            .sees(cue::PLACE_REFERENCE)
            .by_hand("place 0")
            .types("");
    }

    fn through_the_entries(&mut self) -> &mut Self {
        self.types("")
            .sees(cue::ACTUAL_DOSE)
            .types("lots")
            .sees(cue::NOT_A_NUMBER)
            .sees(cue::ACTUAL_DOSE);
        self.types("15,5").sees(cue::WHO_DID_IT).types("")
    }
}

#[test]
fn tags_come_in_any_order_with_no_key_press_and_the_run_can_pause() {
    let mut bench = Bench::new();
    let child = bench.through_the_baseline();
    bench.types("q");
    snapshot("remaining_after_pause", &result_of(child, 3)["remaining"], &["3", "2"]);

    let child = bench.start("resume");
    bench
        .sees(cue::WHEN_DONE)
        .through_the_entries()
        .sees(cue::PLACE_REFERENCE)
        .by_hand("place 0")
        .types("");
    bench
        .sees(cue::tags_left(2))
        .by_hand("place 1")
        .sees(cue::passed(1))
        .by_hand("place 2")
        .sees(cue::passed(2));
    snapshot("wrong_tags_noted", &result_of(child, 0)["notes"], &[]);
}

#[test]
fn without_a_list_a_tag_out_of_its_turn_is_explained() {
    let mut bench = Bench::new();
    let child = bench.start("inspect --lot-size 2 --rig rig.toml --suite suite.toml");
    let asked = bench.with_the_reference().sees(cue::PLACE_TAG_NUMBER).sees_up_to(" ");
    bench
        .by_hand("place 1")
        .sees(cue::ANY_TAG_PASSED)
        .by_hand("place 0")
        .sees(cue::IS_THE_REFERENCE);
    bench.by_hand("place 1").sees(cue::out_of_turn(&asked));
    bench.by_hand("place 2").sees(cue::ANY_TAG_PASSED).sees(cue::WHEN_DONE).types("q");
    assert!(ids_with(&result_of(child, 3), "fail").is_empty());
}

#[test]
fn a_silent_tag_is_dead_only_if_the_reference_then_works() {
    let mut bench = Bench::new();
    let child = bench.through_the_baseline();
    bench.through_a_silence_of_tag_1();
    bench.sees(cue::RIG_WORKS).by_hand("remove").types("");
    bench.sees(cue::CONFIRM_SILENT_TAG).types("y").sees(cue::failed(1));
    snapshot("dead_tag", first_message(&result_of(child, 1), "suite.uv", "fail"), &[]);
}

#[test]
fn a_silent_reference_blames_the_rig() {
    let mut bench = Bench::new();
    let child = bench.through_the_baseline();
    bench.through_the_entries().sees(cue::tags_left(2)).types("silent 1");
    for _ in 0..3 {
        bench.sees(cue::PLACE_REFERENCE).types("");
    }
    let result = result_of(child, 3);
    assert!(ids_with(&result, "fail").is_empty());
    snapshot("silent_reference", conclusion(&result), &[cue::RIG_FAULT]);
}

#[test]
fn a_tag_that_was_not_down_yet_gets_another_try() {
    let mut bench = Bench::new();
    let child = bench.through_the_baseline();
    bench.through_a_silence_of_tag_1();
    bench.sees(cue::RIG_WORKS).by_hand("remove").types("").sees(cue::CONFIRM_SILENT_TAG).types("n");
    bench.sees(cue::RIG_WORKS).by_hand("place 1").types("").sees(cue::passed(1));
    result_of(child, 0);
}

/// The test swaps tags during endurance, which spends most of each cycle between reading the tag's UID
/// and finishing its write.
#[test]
fn a_write_that_reaches_a_swapped_tag_is_undone() {
    let mut bench = Bench::served("--baud 38400");
    let stage = "[[stage]]\nname = 'wear'\nkind = 'endurance'\ntitle = 'Wear'\nclause = '4.11'\nclass = 'A'";
    bench.lab.write("suite.toml", format!("{}{stage}", SUITE.rsplit_once("[[stage]]").unwrap().0));
    let [second, first] = ["place 2", "place 1"].map(|command| bench.simulator.send(command));
    let child = bench.start(
        "inspect list.txt --rig rig.toml --suite suite.toml --allow wear --set endurance.cycles=20",
    );
    bench
        .sees(cue::PLACE_REFERENCE)
        .by_hand("place 0")
        .types("")
        .sees(cue::tags_left(2))
        .by_hand("place 2");
    bench.sees(cue::passed(2)).by_hand("place 1").sees(cue::passed(1)).sees(cue::testing(1));
    bench.simulator.wait_for_a_write(&first);
    bench.by_hand("place 2").sees(cue::PUT_BACK_TO_RESTORE);
    for position in [1, 2] {
        let place = format!("place {position}");
        bench.by_hand(&place).sees(cue::LIFT_TAG).by_hand("remove").types("");
        bench.sees(cue::PUT_TAG_BACK).by_hand(&place).types("").sees(cue::passed(position));
    }
    let result = result_of(child, 0);
    let restored = lines_with(&result["notes"].text(), &result["run"].text());
    snapshot("swapped_tag", &restored[0], &["E004010000000002"]);
    assert_eq!(bench.simulator.send("dump"), second);
}

#[rstest::rstest]
#[case::agreed("y", "pass")]
#[case::declined("n", "skipped")]
fn no_block_is_locked_without_permission_and_a_pause_decides_nothing(
    #[case] answer: &str,
    #[case] verdict: &str,
) {
    let stage = |kind| {
        format!(
            "[[stage]]\nname = '{kind}'\nkind = '{kind}'\ntitle = '{kind}'\nclause = '5'\nclass = 'A'\n"
        )
    };
    let suite =
        [SUITE.rsplit_once("[[stage]]").unwrap().0.to_owned(), stage("lock"), stage("endurance")]
            .concat();
    let mut bench = Bench::with_lot_of(2, "--unpaced --driver feig", "", &suite);
    let child =
        bench.start("inspect list.txt --rig rig.toml --suite suite.toml --set endurance.cycles=5");
    bench.with_the_reference().sees(cue::tags_left(2)).by_hand("place 1").sees(cue::passed(1));
    bench.by_hand("place 2").sees(cue::passed(2)).sees(cue::MAY_LOCK).types("q");
    assert_eq!(
        checks(&result_of(child, 3), "data-format.lock")
            .filter(|check| check["position"].is_number())
            .count(),
        0
    );

    let child = bench.start("resume");
    bench.with_the_reference().sees(cue::MAY_LOCK).types(answer);
    if answer == "y" {
        bench
            .sees(cue::tags_left(2))
            .by_hand("place 1")
            .sees(cue::passed(1))
            .by_hand("place 2")
            .sees(cue::passed(2));
    }
    bench.sees(cue::MAY_WEAR).types("q");
    assert_eq!(tag_verdicts(&result_of(child, 3), "data-format.lock"), [verdict; 2]);
}

#[test]
fn the_last_tag_may_be_put_on_either_reader() {
    let mut bench = Bench::new();
    std::fs::rename(bench.lab.path("rig.toml"), bench.lab.path("first.toml")).unwrap();
    let mut other = Simulator::start(&bench.lab, &format!("--tcp 0 --unpaced {TAGS}"), "");

    let child = bench.start("inspect list.txt --rig first.toml --rig rig.toml --suite suite.toml");
    other.send("place 0");
    bench
        .by_hand("place 0")
        .sees(cue::PLACE_REFERENCE)
        .types("")
        .sees(cue::PLACE_REFERENCE)
        .types("");
    for position in [1, 2] {
        bench.sees(cue::TAGS_LEFT);
        other.send(&format!("place {position}"));
        bench.sees(cue::passed(position));
    }
    bench.sees(cue::WHEN_DONE).types("q");
    snapshot("remaining_with_two_readers", &result_of(child, 3)["remaining"], &["3"]);
}

const CHAMBER: &str = "dwell_h = 0.001\nin_chamber = true";

impl Bench {
    /// Works up to the first question about the exposure. It is in a chamber, with a dwell of four seconds.
    fn up_to_the_chamber(&mut self) -> Process {
        self.lab.write("suite.toml", format!("{SUITE}\n{CHAMBER}"));
        let child = self.start("inspect list.txt --rig rig.toml --suite suite.toml --lot-id L-7");
        self.sees(cue::question_about("L-7"))
            .sees(cue::PLACE_REFERENCE)
            .by_hand("place 0")
            .types("")
            .sees(cue::baseline_of("L-7", 2));
        self.by_hand("place 1")
            .sees(cue::passed(1))
            .by_hand("place 2")
            .sees(cue::passed(2))
            .by_hand("remove");
        self.sees(cue::WHEN_DWELL_BEGAN);
        child
    }

    fn through_the_dwell(&mut self) -> &mut Self {
        self.types("").sees(cue::WHEN_DWELL_ENDED).sees(cue::DWELL_IS_OVER);
        self.types("").sees(cue::ACTUAL_DOSE).types("15")
    }
}

#[test]
fn a_failure_in_the_chamber_remains_after_a_pause_and_a_repeat_for_the_other_tag() {
    let mut bench = Bench::new();
    let child = bench.up_to_the_chamber();
    bench.through_the_dwell().sees(cue::tags_left(2)).types("silent 1").with_the_reference();
    bench
        .sees(cue::RIG_WORKS)
        .by_hand("remove")
        .types("")
        .sees(cue::CONFIRM_SILENT_TAG)
        .types("y")
        .sees(cue::failed(1))
        .types("q");
    result_of(child, 1);

    let child = bench.start("resume");
    bench
        .with_the_reference()
        .sees(cue::STAYED_IN_CHAMBER)
        .types("n")
        .sees(cue::REPEAT_STAGE)
        .types("y");
    bench.sees(cue::round_for_only(2)).sees(cue::WHEN_DWELL_BEGAN).through_the_dwell();
    bench
        .sees(cue::tags_left(1))
        .by_hand("place 1")
        .sees(cue::NOT_WAITING)
        .by_hand("place 2")
        .sees(cue::passed(2));
    assert_eq!(
        tag_verdicts(&result_of(child, 1), "suite.uv")
            .iter()
            .filter(|&&verdict| verdict == "fail")
            .count(),
        1
    );
}

#[test]
fn after_a_pause_in_the_dwell_the_chamber_is_asked_about() {
    let mut bench = Bench::new();
    let child = bench.up_to_the_chamber();
    bench.types("").sees(cue::WHEN_DWELL_ENDED).types("q");
    let paused = result_of(child, 3);
    // On a slow machine the dwell may be over already, and then no time is given.
    if let Some(end) = paused["remaining"][0]["not_before"].as_str() {
        let end: jiff::Timestamp = end.parse().unwrap();
        wait_until("the end of the dwell", || jiff::Timestamp::now() > end);
    }
    let child = bench.start("resume");
    bench
        .sees(cue::WHEN_DWELL_ENDED)
        .types("")
        .sees(cue::ACTUAL_DOSE)
        .types("15")
        .with_the_reference();
    bench.sees(cue::STAYED_IN_CHAMBER).types("y").sees(cue::tags_left(2));
    bench.by_hand("place 1").sees(cue::passed(1)).by_hand("place 2").sees(cue::passed(2));
    result_of(child, 0);
}

#[test]
fn a_tag_left_on_the_antenna_does_not_pass_an_exposure_that_it_never_had() {
    let mut bench = Bench::new();
    let child = bench.through_the_baseline();
    bench.by_hand("place 1").through_the_entries().sees(cue::already_on_reader(1));
    assert!(!bench.by_hand("place 2").sees_up_to(cue::passed(2)).contains(&cue::passed(1)));
    bench.by_hand("place 1").sees(cue::went_through("Ultraviolet")).by_hand("remove").types("n");
    bench
        .sees(cue::REPEAT_STAGE)
        .types("y")
        .sees(cue::round_for_only(1))
        .sees(cue::WHEN_DONE)
        .through_the_entries();
    bench.sees(cue::tags_left(1)).by_hand("place 1").sees(cue::passed(1));
    snapshot(
        "exposure_repeated",
        lines_with(&result_of(child, 0)["notes"].text(), "Ultraviolet"),
        &[],
    );
}

#[test]
fn mistyped_entries_are_queried_edited_recalled_and_undone() {
    let mut bench = Bench::new();
    let child = bench.through_the_baseline();
    bench
        .types("2020-01-05 10:00")
        .sees(cue::before_last_reading("2020-01-05 10:00"))
        .types("2020-01-06 10:00")
        .sees(cue::before_last_reading("2020-01-06 10:00"))
        .types("n")
        .sees(cue::WHEN_DONE);
    bench
        .types("")
        .sees(cue::ACTUAL_DOSE)
        .types("155")
        .sees(cue::outside("15 to 16 J"))
        .types("n")
        .sees(cue::ACTUAL_DOSE);
    // Pressing Up twice recalls 155. Left then moves the cursor to where the decimal point belongs.
    bench
        .types("\x1b[A\x1b[A\x1b[D.")
        .sees(cue::WHO_DID_IT)
        .types("undo")
        .sees(cue::was_entered_as("15.5"));
    bench
        .sees(cue::ACTUAL_DOSE)
        .types("１５．７Ｊ")
        .sees(cue::WHO_DID_IT)
        .types("")
        .sees(cue::tags_left(2));
    bench
        .by_hand("place 1")
        .sees(cue::passed(1))
        .sees(cue::tags_left(1))
        .types("lost 2 fell behind the bench");
    bench.sees(cue::NO_REPLACEMENT);
    // The lost tag had been exposed and not checked, so it is suspect.
    let result = result_of(child, 3);
    assert_eq!(checks(&result, "suite.uv").last().unwrap()["measurements"][0]["value"], 15.7);
    snapshot("sample_too_small", lines_with(&result["deviations"].text(), "A has"), &["1", "2"]);
    let report = visible(&bench.lab.report(&result, "report.html"));
    snapshot("undone_entry", lines_with(&report, "| 15.5 | 15.7 |"), &[]);
}
