//! These tests act as the operator for range by spacers, entries that name only the exceptions, and
//! work during a dwell.
#![cfg(unix)]

use serde_json::Value;

use crate::cue;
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

fn start(size: u32, suite: &str) -> (Bench, Process) {
    let bench = Bench::with_lot_of(size, "--unpaced", "", suite);
    let child = bench.start("inspect list.txt --rig rig.toml --suite suite.toml --seed 1");
    (bench, child)
}

/// Follows the prompts until the range of the tag for the mean is measured. `inserts_spacer` decides
/// whether the operator really puts in the spacer for the trials at the limit.
fn operate(bench: &mut Bench, inserts_spacer: &mut dyn FnMut() -> bool) {
    let mut gap = "0".to_owned();
    bench.with_the_reference();
    let deadline = Deadline::for_step();
    loop {
        deadline.check("the range to be measured");
        match bench.sees_one_of(&[
            cue::SET_GAP,
            cue::SET_GAP_FOR_ALL_TAGS,
            cue::SUGGESTED_TAG,
            cue::MEASURE_GAP,
            cue::RANGE_MEASURED,
        ]) {
            which @ (0 | 1) => {
                let asked = bench.sees_up_to(" ");
                gap = if which == 0 || inserts_spacer() { asked } else { "0".to_owned() };
                // A tag that stayed on the antenna would be tested while the next one replaces it.
                if which == 1 {
                    bench.by_hand("remove");
                }
                bench.by_hand(&format!("gap {gap}")).types("");
            }
            2 => {
                let tag = bench.sees_up_to(" ");
                bench.by_hand(&format!("place {tag}"));
            }
            3 => _ = bench.types(&gap),
            _ => return,
        }
    }
}

fn measurement_names(result: &Value) -> Vec<&Value> {
    checks(result, "range.distance").map(|check| &check["measurements"][0]["name"]).collect()
}

#[test]
fn outside_the_mean_a_trial_at_the_limit_is_enough() {
    let (mut bench, child) = start(3, RANGE);
    operate(&mut bench, &mut || true);
    let result = result_of(child, 0);
    assert_eq!(measurement_names(&result), ["write_range", "trial_gap", "trial_gap"]);
    // These are the reference tag, three tags on the spacer, and the tag for the mean once more.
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
    assert_eq!((measurement_names(&result_of(child, 0)).len(), times_asked), (3, 2));
}

#[test]
fn tags_are_looked_over_during_the_dwell_and_only_those_that_differ_are_named() {
    let (mut bench, child) = start(3, BY_EYE);
    bench
        .sees(cue::WHEN_DWELL_BEGAN)
        .types("")
        .sees(cue::come_back_for("Rest"))
        .sees(cue::meanwhile("Finish"));
    bench.sees(cue::LOOK_TAGS_OVER).types("").sees(cue::NOT_RECORDED).sees(cue::LOOK_TAGS_OVER);
    bench.types("7").sees(cue::not_among_these(7)).sees(cue::LOOK_TAGS_OVER);
    bench.types("2").sees(cue::recorded_yes_and_no(2, 2)).sees(cue::WHEN_DWELL_ENDED);
    bench.types("undo").sees(cue::LOOK_TAGS_OVER).types("3");
    bench
        .sees(cue::REASON_FOR_CORRECTION)
        .types("wrong number")
        .sees(cue::WHEN_DWELL_ENDED)
        .types("q");
    let result = result_of(child, 1);
    let failed: Vec<_> =
        checks(&result, "suite.finish").filter(|check| check["verdict"] == "fail").collect();
    assert_eq!((failed.len(), &failed[0]["position"]), (1, &3.into()));
    snapshot("overturned_failure", deviations(&result).last().unwrap(), &["2"]);
    assert_eq!(result["remaining"][2]["after"], "Rest", "sizes are measured after conditioning");
}

#[test]
fn calipers_need_no_other_key_even_after_a_wrong_reading() {
    let (mut bench, child) =
        start(2, &BY_EYE.replace("{ name = 'rest'", "# { name = 'rest'").replace("[# ", "[\n# "));
    bench
        .with_the_reference()
        .sees(cue::tags_left(2))
        .by_hand("place 1")
        .sees(cue::passed(1))
        .by_hand("place 2");
    bench
        .sees(cue::size_of("d"))
        .types("+030.12\r")
        .sees(cue::size_of("d"))
        .types("0.01")
        .sees(cue::UNLIKELY_VALUE)
        .types("29,98");
    bench.sees(cue::LOOK_TAGS_OVER).types("y all");
    let sizes: Vec<f64> =
        checks(&result_of(child, 0), "suite.size").map(|check| measured(check, "d")).collect();
    assert_eq!(sizes, [30.12, 29.98]);
}
