//! An inspection on a real terminal, with this test as the operator.
#![cfg(unix)]

use std::process::Child;

use crate::harness::*;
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
    /// A lot of tags 1 and 2, which are both drawn.
    pub fn new() -> Self {
        Self::served("--unpaced")
    }

    pub fn served(pace: &str) -> Self {
        Self::with_lot_of(2, pace, "", SUITE)
    }

    fn through_the_baseline(&mut self) -> Child {
        let child = self.start("inspect list.txt --rig rig.toml --suite suite.toml");
        self.sees("reference tag").hand("place 0").types("").sees("2 to go");
        self.hand("place 7").sees("is not in the sample");
        self.hand("place 2").sees("Tag 2: pass").hand("place 7").sees("is not in the sample");
        self.hand("place 2").sees("is not waiting for this stage");
        self.hand("place 1")
            .sees("Tag 1: pass")
            .sees("Conditions: dose 15 to 16 J")
            .sees("When was this done?")
            .hand("remove");
        child
    }

    fn through_the_entries(&mut self) -> &mut Self {
        self.types("")
            .sees("Actual dose")
            .types("lots")
            .sees("is not a number")
            .sees("Actual dose");
        self.types("15,5").sees("Who did this?").types("")
    }
}

#[test]
fn tags_come_in_any_order_with_no_key_press_and_the_run_can_pause() {
    let mut bench = Bench::new();
    let child = bench.through_the_baseline();
    bench.types("q");
    mentions(&result_of(child, 3)["remaining"], "3 entries to make and 2 tags to test");

    let child = bench.start("resume");
    bench
        .sees("When was this done?")
        .through_the_entries()
        .sees("reference tag")
        .hand("place 0")
        .types("");
    bench.sees("2 to go").hand("place 1").sees("Tag 1: pass").hand("place 2").sees("Tag 2: pass");
    mentions(&result_of(child, 0)["notes"], "is not in the sample");
}

#[test]
fn without_a_list_a_tag_out_of_its_turn_is_explained() {
    let mut bench = Bench::new();
    let child = bench.start("inspect --lot-size 2 --rig rig.toml --suite suite.toml");
    let asked = bench.with_the_reference().sees("put down tag number ").sees_up_to(" of");
    bench.hand("place 1").sees(": pass").hand("place 0").sees("is the reference tag");
    bench.hand("place 1").sees(&format!("has become tag {asked}. Swap the labels"));
    bench.hand("place 2").sees(": pass").sees("When was this done?").types("q");
    assert!(ids_with(&result_of(child, 3), "fail").is_empty());
}

#[test]
fn a_silent_tag_is_dead_only_if_the_reference_then_works() {
    let mut bench = Bench::new();
    let child = bench.through_the_baseline();
    bench.through_the_entries().sees("2 to go").hand("place 2").sees("Tag 2: pass").hand("remove");
    bench.sees("1 to go").types("silent 1").sees("reference tag").hand("place 0").types("");
    bench.sees("The rig works").hand("remove").types("");
    bench.sees("all the while").types("y").sees("Tag 1: fail");
    mentions(&result_of(child, 1)["checks"], "though the reference tag does");
}

#[test]
fn a_silent_reference_blames_the_rig() {
    let mut bench = Bench::new();
    let child = bench.through_the_baseline();
    bench.through_the_entries().sees("2 to go").types("silent 1");
    (0..3).for_each(|_| _ = bench.sees("reference tag on the reader").types(""));
    let result = result_of(child, 3);
    assert!(ids_with(&result, "fail").is_empty());
    mentions(&result["summary"], "rig fault");
}

#[test]
fn a_tag_that_was_not_down_yet_gets_another_try() {
    let mut bench = Bench::new();
    let child = bench.through_the_baseline();
    bench.through_the_entries().sees("2 to go").hand("place 2").sees("Tag 2: pass").hand("remove");
    bench.sees("1 to go").types("silent 1").sees("reference tag on").hand("place 0").types("");
    bench.sees("The rig works").hand("remove").types("").sees("all the while").types("n");
    bench.sees("The rig works").hand("place 1").types("").sees("Tag 1: pass");
    result_of(child, 0);
}

/// Endurance spends most of each cycle between knowing the tag and having written to it.
#[test]
fn a_write_that_reaches_a_swapped_tag_is_undone() {
    let mut bench = Bench::served("--baud 38400");
    let stage = "[[stage]]\nname = 'wear'\nkind = 'endurance'\ntitle = 'Wear'\nclause = '4.11'\nclass = 'A'";
    bench.lab.write("suite.toml", format!("{}{stage}", SUITE.rsplit_once("[[stage]]").unwrap().0));
    let [second, first] = ["place 2", "place 1"].map(|command| bench.simulator.tell(command));
    let child = bench.start(
        "inspect list.txt --rig rig.toml --suite suite.toml --allow wear --set endurance.cycles=20",
    );
    bench.sees("reference tag").hand("place 0").types("").sees("2 to go").hand("place 2");
    bench.sees("Tag 2: pass").hand("place 1").sees("Tag 1: pass").sees("Testing tag 1");
    wait_until(|| bench.simulator.tell("dump") != first);
    bench.hand("place 2").sees("back on the antenna").hand("place 1").sees("Tag 1: pass");
    bench.hand("place 2").sees("Tag 2: pass");
    mentions(&result_of(child, 0)["notes"], "tag E004010000000002 was restored");
    assert_eq!(bench.simulator.tell("dump"), second);
}

#[rstest::rstest]
#[case::agreed("y", "pass")]
#[case::declined("n", "skipped")]
fn no_block_is_locked_without_leave_and_a_pause_decides_nothing(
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
    bench.with_the_reference().sees("2 to go").hand("place 1").sees("Tag 1: pass");
    bench.hand("place 2").sees("Tag 2: pass").sees("locks one spare block for good").types("q");
    assert_eq!(
        checks(&result_of(child, 3), "data-format.lock")
            .filter(|check| check["position"].is_number())
            .count(),
        0
    );

    let child = bench.start("resume");
    bench.with_the_reference().sees("locks one spare block for good").types(answer);
    if answer == "y" {
        bench
            .sees("2 to go")
            .hand("place 1")
            .sees("Tag 1: pass")
            .hand("place 2")
            .sees("Tag 2: pass");
    }
    bench.sees("wears tags out").types("q");
    assert_eq!(tag_verdicts(&result_of(child, 3), "data-format.lock"), [verdict; 2]);
}

#[test]
fn the_last_tag_may_be_put_on_either_reader() {
    let mut bench = Bench::new();
    std::fs::rename(bench.lab.path("rig.toml"), bench.lab.path("first.toml")).unwrap();
    let mut other = Simulator::start(&bench.lab, &format!("--tcp 0 --unpaced {TAGS}"), "");

    let child = bench.start("inspect list.txt --rig first.toml --rig rig.toml --suite suite.toml");
    other.tell("place 0");
    bench.hand("place 0").sees("reference tag on").types("").sees("reference tag on").types("");
    for position in [1, 2] {
        bench.sees("to go");
        other.tell(&format!("place {position}"));
        bench.sees(&format!("Tag {position}: pass"));
    }
    bench.sees("When was this done?").types("q");
    mentions(&result_of(child, 3)["remaining"], "3 entries to make");
}

const CHAMBER: &str = "dwell_h = 0.001\nin_chamber = true";

impl Bench {
    /// Up to the first question about the stage, which is now in a chamber with a dwell of four seconds.
    fn up_to_the_chamber(&mut self) -> Child {
        self.lab.write("suite.toml", format!("{SUITE}\n{CHAMBER}"));
        let child = self.start("inspect list.txt --rig rig.toml --suite suite.toml --lot-id L-7");
        self.sees("? [L-7] Put the lab's reference")
            .hand("place 0")
            .types("")
            .sees("> [L-7] Baseline, 2 to go");
        self.hand("place 1").sees("Tag 1: pass").hand("place 2").sees("Tag 2: pass").hand("remove");
        self.sees("When did the dwell begin?");
        child
    }

    fn through_the_dwell(&mut self) -> &mut Self {
        self.types("").sees("When did it end?");
        std::thread::sleep(std::time::Duration::from_millis(4100));
        self.types("").sees("Actual dose").types("15")
    }
}

#[test]
fn a_failure_in_the_chamber_outlasts_a_pause_and_a_repeat_that_takes_only_the_other_tag() {
    let mut bench = Bench::new();
    let child = bench.up_to_the_chamber();
    bench.through_the_dwell().sees("2 to go").types("silent 1").with_the_reference();
    bench
        .sees("The rig works")
        .hand("remove")
        .types("")
        .sees("all the while")
        .types("y")
        .sees("Tag 1: fail")
        .types("q");
    result_of(child, 1);

    let child = bench.start("resume");
    bench
        .with_the_reference()
        .sees("ever since the dwell?")
        .types("n")
        .sees("Do it again?")
        .types("y");
    bench.sees("for tags 2.").sees("When did the dwell begin?").through_the_dwell();
    bench
        .sees("1 to go")
        .hand("place 1")
        .sees("is not waiting")
        .hand("place 2")
        .sees("Tag 2: pass");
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
    bench.types("").sees("When did it end?").types("q");
    result_of(child, 3);
    std::thread::sleep(std::time::Duration::from_millis(4100));
    let child = bench.start("resume");
    bench.sees("When did it end?").types("").sees("Actual dose").types("15").with_the_reference();
    bench.sees("ever since the dwell?").types("y").sees("2 to go");
    bench.hand("place 1").sees("Tag 1: pass").hand("place 2").sees("Tag 2: pass");
    result_of(child, 0);
}

#[test]
fn a_tag_left_on_the_antenna_does_not_pass_an_exposure_that_it_never_had() {
    let mut bench = Bench::new();
    let child = bench.through_the_baseline();
    bench.hand("place 1").through_the_entries().sees("Tag 1 was on the reader already");
    assert!(!bench.hand("place 2").sees_up_to("Tag 2: pass").contains("Tag 1: pass"));
    bench
        .hand("place 1")
        .sees("Did it go through Ultraviolet with them?")
        .hand("remove")
        .types("n");
    bench
        .sees("Do it again?")
        .types("y")
        .sees("for tags 1.")
        .sees("When was this done?")
        .through_the_entries();
    bench.sees("1 to go").hand("place 1").sees("Tag 1: pass");
    mentions(&result_of(child, 0)["notes"], "a tag was not with the others");
}

#[test]
fn slips_are_asked_about_edited_recalled_and_undone() {
    let mut bench = Bench::new();
    let child = bench.through_the_baseline();
    bench
        .types("2020-01-05 10:00")
        .sees("before these tags were last read")
        .types("2020-01-06 10:00")
        .sees("2020-01-06 10:00 is before these tags were last read")
        .types("n")
        .sees("When was this done?");
    bench
        .types("")
        .sees("Actual dose")
        .types("155")
        .sees("is outside 15 to 16 J")
        .types("n")
        .sees("Actual dose");
    // Up twice recalls 155, and Left makes room for the point.
    bench
        .types("\x1b[A\x1b[A\x1b[D.")
        .sees("Who did this?")
        .types("undo")
        .sees("This was entered as 15.5");
    bench.sees("Actual dose").types("１５．７Ｊ").sees("Who did this?").types("").sees("2 to go");
    bench.hand("place 1").sees("Tag 1: pass").sees("1 to go").types("lost 2 fell behind the bench");
    bench.sees("no other to fetch");
    let result = result_of(child, 0);
    assert_eq!(checks(&result, "suite.uv").last().unwrap()["measurements"][0]["value"], 15.7);
    mentions(&result["deviations"], "class A has 1 tags in place of 2");
    assert!(
        bench
            .lab
            .report(&result, "report.html")
            .contains("<td>15.5</td><td>15.7</td><td>put right at the bench")
    );
}
