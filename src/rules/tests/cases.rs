//! These tests check each ruling about a lot, with a short scenario and its expected verdict.

use rstest::rstest;

use super::journal::TagBehaviour::{Bad, Good, Silent};
use super::journal::TestLab;
use crate::base::check::Subject;
use crate::base::outcome::Verdict::{self, Fail, Inconclusive, Pass, Skipped};
use crate::journal::{Event, RoundId, TagLocation};
use crate::rules::agenda::Step;
use crate::rules::entry::{OpenQuestion, Question};
use crate::rules::{agenda, judge};

pub type Scenario = fn(&mut TestLab) -> &mut TestLab;

/// Gives a closure in a table of cases its type.
pub fn scenario(play: Scenario) -> Scenario {
    play
}

fn deviations(lab: &TestLab) -> String {
    judge(&lab.record)
        .deviations
        .iter()
        .map(|deviation| deviation.en())
        .collect::<Vec<_>>()
        .join("\n")
}

/// Class A has tags 1 to 3, with Ac 0. Class B has tags 1 to 4, with Ac 1, and its mean has tags 1 to 5.
/// Class C has tags 1 to 4.
#[rstest]
#[case::all_good(scenario(|lab| lab), Pass, [0, 0, 0, 0], 5)]
#[case::within_ac(scenario(|lab| lab.set_behaviour("timing", 2, Bad)), Pass, [0, 1, 0, 0], 5)]
#[case::at_re(scenario(|lab| lab.set_behaviour("timing", 2, Bad).set_behaviour("shape", 3, Bad)), Fail, [0, 2, 0, 0], 5)]
#[case::two_failures_of_one_tag_count_once(scenario(|lab| lab.set_behaviour("timing", 2, Bad).set_behaviour("cold", 2, Silent)), Pass, [0, 1, 0, 0], 5)]
#[case::only_in_the_mean(scenario(|lab| lab.set_behaviour("timing", 5, Bad)), Pass, [0, 0, 0, 0], 5)]
#[case::d18_dead_in_a_and_b(scenario(|lab| lab.set_behaviour("baseline", 1, Silent)), Fail, [1, 1, 0, 0], 6)]
#[case::d18_dead_in_b_alone(scenario(|lab| lab.set_behaviour("baseline", 4, Silent)), Pass, [0, 1, 0, 0], 6)]
#[case::d12_dead_in_the_mean_alone(scenario(|lab| lab.set_behaviour("baseline", 5, Silent)), Pass, [0, 0, 0, 0], 6)]
#[case::d18_damaged_in_a_is_replaced_in_b(scenario(|lab| lab.set_behaviour("uv", 1, Bad).set_behaviour("oven", 5, Bad)), Fail, [1, 1, 0, 0], 5)]
#[case::d18_damaged_in_b_after_finishing_a(scenario(|lab| lab.set_behaviour("oven", 1, Silent).set_behaviour("uv", 4, Bad)), Pass, [0, 1, 0, 0], 5)]
#[case::death_at_timing_does_not_count_for_uv(scenario(|lab| lab.set_behaviour("timing", 1, Silent)), Pass, [0, 1, 0, 0], 6)]
#[case::d19_lost(scenario(|lab| lab.up_to("timing").withdraw(2)), Pass, [0, 0, 0, 0], 6)]
#[case::d19_a_lost_tag_is_replaced(scenario(|lab| lab.set_behaviour("uv", 4, Bad).up_to("oven").withdraw(2)), Fail, [1, 0, 0, 0], 6)]
#[case::d19_a_lost_tags_failure_still_counts(scenario(|lab| lab.set_behaviour("size", 2, Bad).up_to("uv").withdraw(2)), Fail, [0, 0, 1, 0], 5)]
#[case::d19_a_failure_counts_if_the_tag_is_lost_before_its_retest(scenario(|lab| lab.set_behaviour("size", 2, Bad).up_to("uv").retest("size", 2).withdraw(2)), Fail, [0, 0, 1, 0], 5)]
#[case::d20_a_failure_counts_after_a_repeat(
    scenario(|lab| lab.set_behaviour("cold", 1, Silent).set_behaviour("cold", 2, Silent).up_to_reading("cold", 3)
        .confirm_chamber(false).set_behaviour("cold", 1, Good).set_behaviour("cold", 2, Good)),
    Fail, [0, 2, 0, 0], 5)]
#[case::d20_a_retest_overturns(scenario(|lab| lab.set_behaviour("uv", 1, Bad).finish().set_behaviour("uv", 1, Good).retest("uv", 1)), Pass, [0, 0, 0, 0], 6)]
#[case::d20_a_retest_can_fail_too(scenario(|lab| lab.finish().set_behaviour("size", 1, Bad).retest("size", 1)), Fail, [0, 0, 1, 0], 5)]
#[case::d22_a_clone_outside_the_sample(scenario(|lab| lab.set_behaviour("data", 5, Bad)), Fail, [0, 0, 0, 1], 5)]
#[case::an_oven_too_hot_fails_no_tag(scenario(|lab| lab.enter_wrongly("oven", "temperature", "160").set_behaviour("oven", 1, Silent).set_behaviour("oven", 2, Bad)), Pass, [0, 0, 0, 0], 9)]
#[case::an_oven_too_hot_fails_no_shape(scenario(|lab| lab.enter_wrongly("oven", "temperature", "160").set_behaviour("shape", 1, Bad).set_behaviour("shape", 2, Bad)), Pass, [0, 0, 0, 0], 9)]
#[case::a_chamber_far_too_cold_fails_no_shape(scenario(|lab| lab.enter_wrongly("cold", "temperature", "-60").set_behaviour("shape", 1, Bad).set_behaviour("shape", 2, Bad)), Pass, [0, 0, 0, 0], 9)]
#[case::shape_failures_count_after_a_warm_chamber(scenario(|lab| lab.enter_wrongly("cold", "temperature", "40").set_behaviour("shape", 1, Bad).set_behaviour("shape", 2, Bad)), Fail, [0, 2, 0, 0], 5)]
#[case::failures_count_after_an_oven_too_cool(scenario(|lab| lab.enter_wrongly("oven", "temperature", "100").set_behaviour("oven", 1, Bad).set_behaviour("oven", 2, Bad)), Fail, [0, 2, 0, 0], 5)]
#[case::a_correction_brings_failures_back(
    scenario(|lab| lab.enter_wrongly("oven", "temperature", "1200").set_behaviour("oven", 1, Bad).set_behaviour("oven", 2, Bad).finish().correct("oven", "temperature", "120")),
    Fail, [0, 2, 0, 0], 9)]
#[case::a_warm_room_hides_no_dead_tag(scenario(|lab| lab.set_behaviour("baseline", 1, Silent).finish().correct("rest", "temperature", "29")), Fail, [1, 1, 0, 0], 6)]
fn a_finished_lot_gets_its_verdict_and_counts(
    #[case] play: Scenario,
    #[case] verdict: Verdict,
    #[case] nonconforming: [u32; 4],
    #[case] drawn: usize,
) {
    let mut lab = TestLab::with_lot_of(20);
    play(&mut lab).finish();
    let judgement = judge(&lab.record);
    let counts: Vec<u32> = judgement.tallies.iter().map(|tally| tally.nonconforming).collect();
    assert_eq!(
        (judgement.verdict, &counts[..], judgement.drawn.len()),
        (verdict, &nonconforming[..], drawn)
    );
    assert!(judgement.agenda.is_empty());
}

fn locate(lab: &mut TestLab, position: u32, whereabouts: TagLocation) -> &mut TestLab {
    lab.log(Event::Located {
        round: RoundId { stage: "uv".to_owned(), number: 1 },
        position,
        location: whereabouts,
    })
}

fn step(lab: &mut TestLab) -> &mut TestLab {
    lab.step();
    lab
}

/// Each case gives the verdict on tag 2 at one stage, in a lot that may not be finished.
#[rstest]
#[case::in_the_chamber_at_once("cold", scenario(|lab| step(lab.up_to_reading("cold", 2))), Some(Pass))]
#[case::an_hour_later("cold", scenario(|lab| step(lab.up_to_reading("cold", 2).wait(60))), Some(Inconclusive))]
#[case::confirmed_by_the_operator("cold", scenario(|lab| step(lab.up_to_reading("cold", 2).wait(60).confirm_chamber(true))), Some(Pass))]
#[case::three_days_later("cold", scenario(|lab| step(lab.up_to_reading("cold", 2).wait(3 * 24 * 60).confirm_chamber(true))), Some(Inconclusive))]
#[case::left_on_the_reader("uv", scenario(|lab| step(locate(lab.up_to_reading("uv", 2), 2, TagLocation::OnAReader))), Some(Inconclusive))]
#[case::left_on_the_reader_but_confirmed(
    "uv", scenario(|lab| step(locate(locate(lab.up_to_reading("uv", 2), 2, TagLocation::OnAReader), 2, TagLocation::WithTheOthers))), Some(Pass))]
#[case::exposed_before_the_baseline("uv", scenario(|lab| lab.up_to("cold").correct("uv", "ended", "2026-03-02T09:00Z")), Some(Inconclusive))]
#[case::read_before_its_rest_was_over("oven", scenario(|lab| lab.up_to("shape").correct("oven", "recovered", "2026-04-01T00:00Z")), Some(Inconclusive))]
#[case::never_conditioned("timing", scenario(|lab| lab.up_to("uv").correct("rest", "temperature", "29")), Some(Inconclusive))]
#[case::dead_tags_are_not_exposed("uv", scenario(|lab| lab.set_behaviour("baseline", 2, Silent).finish()), Some(Skipped))]
#[case::a_retest_to_come("timing", scenario(|lab| lab.finish().retest("timing", 2)), None)]
#[case::shape_before_storage("shape", scenario(|lab| {
    let (shape, asked) = (lab.stage("shape"), OpenQuestion { position: Some(2), round: None, question: Question::Answer });
    lab.up_to("oven").enter(&shape, &asked).up_to("shape")
}), None)]
fn evidence_is_valid_only_in_the_right_order(
    #[case] stage: &str,
    #[case] play: Scenario,
    #[case] expected: Option<Verdict>,
) {
    assert_eq!(play(&mut TestLab::with_lot_of(20)).result(stage, 2), expected);
}

#[rstest]
#[case::left_the_chamber(scenario(|lab| lab.up_to_reading("cold", 3).confirm_chamber(false)), "cold", &[3, 4])]
#[case::left_behind(scenario(|lab| step(step(locate(lab.up_to_reading("uv", 2), 2, TagLocation::LeftBehind))).up_to("uv")), "uv", &[2])]
#[case::a_retest(scenario(|lab| lab.finish().retest("oven", 3)), "oven", &[3])]
#[case::a_replacement_begins_at_the_start(scenario(|lab| lab.set_behaviour("baseline", 5, Silent).up_to_reading("baseline", 5)), "rest", &[6])]
fn a_repeat_includes_only_the_tags_still_to_be_judged(
    #[case] play: Scenario,
    #[case] stage: &str,
    #[case] expected: &[u32],
) {
    let mut lab = TestLab::with_lot_of(20);
    play(&mut lab);
    let first = lab.events.len();
    lab.finish();
    let mut opened = lab.events.iter().enumerate().filter_map(|(index, event)| match event {
        Event::RoundOpened { stage: name, tags } if name == stage => Some((index, tags)),
        _ => None,
    });
    let (index, tags) = opened.next_back().unwrap();
    assert_eq!((&tags[..], index + 1 >= first), (expected, true));
    assert_eq!(judge(&lab.record).verdict, Pass);
}

#[rstest]
#[case::short_sample(5, scenario(|lab| lab.up_to("uv").withdraw(1).withdraw(2)), "class B has only 3 of the 4 tags", Pass)]
#[case::short_mean(5, scenario(|lab| lab.set_behaviour("baseline", 5, Silent)), "the mean of Timing has only 4 of the 5 tags", Pass)]
#[case::nothing_left(5, scenario(|lab| (1..=5).fold(lab.up_to("uv"), TestLab::withdraw)), "class A has only 0 of the 3 tags", Inconclusive)]
#[case::overturned(20, scenario(|lab| lab.set_behaviour("size", 1, Bad).finish().set_behaviour("size", 1, Good).retest("size", 1)), "a retest overturned", Pass)]
#[case::damaged_by_the_lab(20, scenario(|lab| lab.enter_wrongly("uv", "dose", "99").set_behaviour("uv", 1, Bad)), "so they are suspect: 1", Pass)]
fn deviations_are_named(
    #[case] size: u32,
    #[case] play: Scenario,
    #[case] expected_text: &str,
    #[case] verdict: Verdict,
) {
    let mut lab = TestLab::with_lot_of(size);
    play(&mut lab).finish();
    assert!(deviations(&lab).contains(expected_text), "{}", deviations(&lab));
    assert_eq!(judge(&lab.record).verdict, verdict);
}

#[test]
fn a_dead_tag_is_replaced_in_the_mean() {
    let mut lab = TestLab::with_lot_of(20);
    let judgement = judge(
        &lab.set_behaviour("baseline", 4, Silent).set_behaviour("timing", 6, Bad).finish().record,
    );
    let mean = judgement.results.get("timing.mean", Subject::Lot).unwrap();
    assert_eq!(mean.outcome.value("mean_operation_time"), Some(300.0));
}

#[test]
fn where_no_class_needs_a_reader_a_dead_tag_counts_in_every_class() {
    let mut suite = TestLab::with_lot_of(20).record.setup.suites.remove(0);
    suite.stages.retain(|stage| ["baseline", "size", "shape"].contains(&stage.name.as_str()));
    suite.classes.retain(|class| ["B", "C"].contains(&class.name.as_str()));
    let mut lab = TestLab::with_suite(20, suite);
    let judgement = judge(&lab.set_behaviour("baseline", 2, Silent).finish().record);
    assert_eq!(
        judgement.tallies.iter().map(|tally| tally.nonconforming).collect::<Vec<_>>(),
        [1, 1]
    );
}

#[test]
fn the_agenda_says_what_is_ready_what_blocks_the_rest_and_when_to_come_back() {
    let mut lab = TestLab::with_lot_of(20);
    let began = step(step(lab.up_to("oven"))).now;
    let tasks = agenda(&lab.record).tasks;
    let summary: Vec<_> =
        tasks.iter().map(|task| (task.title.en(), task.blocked_by, task.not_before)).collect();
    let over = began + jiff::SignedDuration::from_hours(6);
    assert_eq!(
        summary,
        [("Oven", None, Some(over)), ("Shape", Some(7), None), ("Marking", None, None)]
    );
    assert!(
        matches!(&tasks[0].step, Step::Enter(open_questions) if open_questions[0].question == Question::Ended)
    );
}

/// A suite with such a name is refused today, but an earlier release may have stored runs that use one.
#[test]
fn a_stored_run_whose_condition_has_a_reserved_name_comes_to_an_end() {
    let mut suite = TestLab::with_lot_of(20).record.setup.suites.remove(0);
    let exposure = suite.stages.iter_mut().find(|stage| stage.name == "uv").unwrap();
    exposure.conditions[0].name = "provider".to_owned();
    assert_eq!(judge(&TestLab::with_suite(20, suite).finish().record).verdict, Pass);
}
