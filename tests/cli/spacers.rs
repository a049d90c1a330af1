//! Range by spacers, entries by exception and work during a dwell, with this test as the operator.
#![cfg(unix)]

use std::process::Child;

use serde_json::Value;

use crate::harness::*;
use crate::terminal::*;

const RANGE: &str = "range = { mean_of = 1 }
class = [{ name = 'B', level = 'II', aql = 0.1 }]
stage = [{ name = 'baseline', kind = 'baseline', title = 'Baseline', clause = '8.1' },
         { name = 'range', kind = 'range', title = 'Range', clause = '8.10', class = 'B' }]";

const BY_EYE: &str = "class = [{ name = 'C', level = 'II', aql = 0.1 }]
stage = [{ name = 'rest', kind = 'conditioning', title = 'Rest', clause = '8.1', dwell_h = 24 },
         { name = 'baseline', kind = 'baseline', title = 'Baseline', clause = '8.1' },
         { name = 'size', kind = 'size', title = 'Size', clause = '6.1', class = 'C', drawing = 'd 30 +-1' },
         { name = 'finish', kind = 'visual', title = 'Finish', clause = '9.1', class = 'C' }]";

fn start(size: u32, suite: &str) -> (Bench, Child) {
    let bench = Bench::with_lot_of(size, "--unpaced", "", suite);
    let child = bench.start("inspect list.txt --rig rig.toml --suite suite.toml --seed 1");
    (bench, child)
}

/// Does as it is told until the mean's tag has its distance. `puts_it_in` is about the limit's spacer.
fn operate(bench: &mut Bench, puts_it_in: &mut dyn FnMut() -> bool) {
    let mut gap = "0".to_owned();
    bench.with_the_reference();
    loop {
        match bench.sees_one_of(&[
            "set the gap to ",
            "Set the gap to ",
            "such as number ",
            "Measure the gap",
            "writes up to",
        ]) {
            which @ (0 | 1) => {
                let asked = bench.sees_up_to(" mm");
                gap = if which == 0 || puts_it_in() { asked } else { "0".to_owned() };
                // A tag left lying would be tested while the next one takes its place.
                if which == 1 {
                    bench.hand("remove");
                }
                bench.hand(&format!("gap {gap}")).types("");
            }
            2 => {
                let tag = bench.sees_up_to(" ");
                bench.hand(&format!("place {tag}"));
            }
            3 => _ = bench.types(&gap),
            _ => return,
        }
    }
}

fn kinds(result: &Value) -> Vec<&Value> {
    checks(result, "range.distance").map(|check| &check["measurements"][0]["name"]).collect()
}

#[test]
fn outside_the_mean_a_trial_at_the_limit_is_enough() {
    let (mut bench, child) = start(3, RANGE);
    operate(&mut bench, &mut || true);
    let result = result_of(child, 0);
    assert_eq!(kinds(&result), ["write_range", "trial_gap", "trial_gap"]);
    // The reference, three on the spacer, and the mean's once more.
    assert_eq!(result["lot"]["effort"]["placements"], 5);
    assert!(bench.lab.report(&result, "report.html").contains("≥ 20"));
}

#[test]
fn trials_with_no_spacer_under_them_are_made_again() {
    let ((mut bench, child), mut times_asked) = (start(3, RANGE), 0);
    operate(&mut bench, &mut || {
        times_asked += 1;
        times_asked > 1
    });
    assert_eq!((kinds(&result_of(child, 0)).len(), times_asked), (3, 2));
}

#[test]
fn tags_are_looked_over_during_the_dwell_and_only_those_that_differ_are_named() {
    let (mut bench, child) = start(3, BY_EYE);
    bench
        .sees("When did the dwell begin?")
        .types("")
        .sees("Rest: come back at")
        .sees("Meanwhile: Finish.");
    bench.sees("Look them over").types("").sees("Not recorded").sees("Look them over");
    bench.types("7").sees("tag 7 is not among these").sees("Look them over");
    bench.types("2").sees("Recorded: yes for 2 tags; no for tags 2.").sees("When did it end?");
    bench.types("undo").sees("Look them over").types("3").sees("When did it end?").types("q");
    let result = result_of(child, 1);
    let failed: Vec<_> =
        checks(&result, "suite.finish").filter(|check| check["verdict"] == "fail").collect();
    assert_eq!((failed.len(), &failed[0]["position"]), (1, &3.into()));
    assert_eq!(result["remaining"][2]["after"], "Rest", "sizes are measured after conditioning");
}

#[test]
fn calipers_need_no_other_key_even_after_a_slip() {
    let (mut bench, child) =
        start(2, &BY_EYE.replace("{ name = 'rest'", "# { name = 'rest'").replace("[# ", "[\n# "));
    bench.with_the_reference().sees("2 to go").hand("place 1").sees("Tag 1: pass").hand("place 2");
    bench
        .sees("d in mm?")
        .types("+030.12\r")
        .sees("d in mm?")
        .types("0.01")
        .sees("Please check")
        .types("29,98");
    bench.sees("Look them over").types("y all");
    let sizes: Vec<f64> =
        checks(&result_of(child, 0), "suite.size").map(|check| measured(check, "d")).collect();
    assert_eq!(sizes, [30.12, 29.98]);
}
