//! Each ruling about a lot, as a small story with its verdict.

use rstest::rstest;

use super::journal::Finding::{Bad, Silent, Sound};
use super::journal::Lab;
use crate::base::check::Subject;
use crate::base::outcome::Verdict::{self, Fail, Inconclusive, Pass, Skipped};
use crate::journal::{Event, RoundId, Whereabouts};
use crate::rules::agenda::Step;
use crate::rules::entry::{OpenQuestion, Question};
use crate::rules::{agenda, judge};

type Story = fn(&mut Lab) -> &mut Lab;

/// Gives a closure in a table its type.
fn story(told: Story) -> Story {
    told
}

fn deviations(lab: &Lab) -> String {
    judge(&lab.record)
        .deviations
        .iter()
        .map(|deviation| deviation.en())
        .collect::<Vec<_>>()
        .join("\n")
}

/// Class A holds tags 1 to 3, with Ac 0. B holds 1 to 4, with Ac 1, and its mean 1 to 5. C holds 1 to 4.
#[rstest]
#[case::sound(story(|lab| lab), Pass, [0, 0, 0, 0], 5)]
#[case::within_ac(story(|lab| lab.finding("timing", 2, Bad)), Pass, [0, 1, 0, 0], 5)]
#[case::at_re(story(|lab| lab.finding("timing", 2, Bad).finding("shape", 3, Bad)), Fail, [0, 2, 0, 0], 5)]
#[case::two_items_count_once(story(|lab| lab.finding("timing", 2, Bad).finding("cold", 2, Silent)), Pass, [0, 1, 0, 0], 5)]
#[case::only_in_the_mean(story(|lab| lab.finding("timing", 5, Bad)), Pass, [0, 0, 0, 0], 5)]
#[case::d18_dead_in_a_and_b(story(|lab| lab.finding("baseline", 1, Silent)), Fail, [1, 1, 0, 0], 6)]
#[case::d18_dead_in_b_alone(story(|lab| lab.finding("baseline", 4, Silent)), Pass, [0, 1, 0, 0], 6)]
#[case::d12_dead_in_the_mean_alone(story(|lab| lab.finding("baseline", 5, Silent)), Pass, [0, 0, 0, 0], 6)]
#[case::d18_spoilt_in_a_is_replaced_in_b(story(|lab| lab.finding("uv", 1, Bad).finding("oven", 5, Bad)), Fail, [1, 1, 0, 0], 5)]
#[case::d18_spoilt_in_b_has_done_with_a(story(|lab| lab.finding("oven", 1, Silent).finding("uv", 4, Bad)), Pass, [0, 1, 0, 0], 5)]
#[case::dies_at_timing_and_not_of_uv(story(|lab| lab.finding("timing", 1, Silent)), Pass, [0, 1, 0, 0], 6)]
#[case::d19_lost(story(|lab| lab.up_to("timing").lose(2)), Pass, [0, 0, 0, 0], 6)]
#[case::d19_its_place_is_taken(story(|lab| lab.finding("uv", 4, Bad).up_to("oven").lose(2)), Fail, [1, 0, 0, 0], 6)]
#[case::d19_its_failure_still_counts(story(|lab| lab.finding("size", 2, Bad).up_to("uv").lose(2)), Fail, [0, 0, 1, 0], 5)]
#[case::d19_so_does_one_that_awaits_a_retest(story(|lab| lab.finding("size", 2, Bad).up_to("uv").retest("size", 2).lose(2)), Fail, [0, 0, 1, 0], 5)]
#[case::d20_a_failure_outlasts_a_repeat(
    story(|lab| lab.finding("cold", 1, Silent).finding("cold", 2, Silent).up_to_reading("cold", 3)
        .confirm_chamber(false).finding("cold", 1, Sound).finding("cold", 2, Sound)),
    Fail, [0, 2, 0, 0], 5)]
#[case::d20_a_retest_overturns(story(|lab| lab.finding("uv", 1, Bad).finish().finding("uv", 1, Sound).retest("uv", 1)), Pass, [0, 0, 0, 0], 5)]
#[case::d20_a_retest_can_fail_too(story(|lab| lab.finish().finding("size", 1, Bad).retest("size", 1)), Fail, [0, 0, 1, 0], 5)]
#[case::d22_a_clone_outside_the_sample(story(|lab| lab.finding("data", 5, Bad)), Fail, [0, 0, 0, 1], 5)]
#[case::an_oven_too_hot_fails_no_tag(story(|lab| lab.mistaking("oven", "temperature", "160").finding("oven", 1, Silent).finding("oven", 2, Bad)), Pass, [0, 0, 0, 0], 6)]
#[case::nor_warps_one(story(|lab| lab.mistaking("oven", "temperature", "160").finding("shape", 1, Bad).finding("shape", 2, Bad)), Pass, [0, 0, 0, 0], 6)]
#[case::nor_does_a_chamber_far_too_cold(story(|lab| lab.mistaking("cold", "temperature", "-60").finding("shape", 1, Bad).finding("shape", 2, Bad)), Pass, [0, 0, 0, 0], 6)]
#[case::a_warm_chamber_excuses_no_warping(story(|lab| lab.mistaking("cold", "temperature", "40").finding("shape", 1, Bad).finding("shape", 2, Bad)), Fail, [0, 2, 0, 0], 5)]
#[case::an_oven_too_cool_excuses_none(story(|lab| lab.mistaking("oven", "temperature", "100").finding("oven", 1, Bad).finding("oven", 2, Bad)), Fail, [0, 2, 0, 0], 5)]
#[case::a_correction_brings_failures_back(
    story(|lab| lab.mistaking("oven", "temperature", "1200").finding("oven", 1, Bad).finding("oven", 2, Bad).finish().correct("oven", "temperature", "120")),
    Fail, [0, 2, 0, 0], 5)]
#[case::a_warm_room_hides_no_dead_tag(story(|lab| lab.finding("baseline", 1, Silent).finish().correct("rest", "temperature", "29")), Fail, [1, 1, 0, 0], 6)]
fn a_finished_lot(
    #[case] told: Story,
    #[case] verdict: Verdict,
    #[case] nonconforming: [u32; 4],
    #[case] drawn: usize,
) {
    let mut lab = Lab::with_lot_of(20);
    told(&mut lab).finish();
    let judged = judge(&lab.record);
    let counts: Vec<u32> = judged.tallies.iter().map(|tally| tally.nonconforming).collect();
    assert_eq!(
        (judged.verdict, &counts[..], judged.drawn.len()),
        (verdict, &nonconforming[..], drawn)
    );
    assert!(judged.agenda.is_empty());
}

fn locate(lab: &mut Lab, position: u32, whereabouts: Whereabouts) -> &mut Lab {
    lab.log(Event::Located {
        round: RoundId { stage: "uv".to_owned(), number: 1 },
        position,
        whereabouts,
    })
}

fn step(lab: &mut Lab) -> &mut Lab {
    lab.step();
    lab
}

/// The verdict on tag 2 at one stage, in a lot that is still under way.
#[rstest]
#[case::in_the_chamber_at_once("cold", story(|lab| step(lab.up_to_reading("cold", 2))), Some(Pass))]
#[case::an_hour_later("cold", story(|lab| step(lab.up_to_reading("cold", 2).wait(60))), Some(Inconclusive))]
#[case::on_the_operators_word("cold", story(|lab| step(lab.up_to_reading("cold", 2).wait(60).confirm_chamber(true))), Some(Pass))]
#[case::three_days_later("cold", story(|lab| step(lab.up_to_reading("cold", 2).wait(3 * 24 * 60).confirm_chamber(true))), Some(Inconclusive))]
#[case::left_on_the_reader("uv", story(|lab| step(locate(lab.up_to_reading("uv", 2), 2, Whereabouts::OnAReader))), Some(Inconclusive))]
#[case::and_vouched_for(
    "uv", story(|lab| step(locate(locate(lab.up_to_reading("uv", 2), 2, Whereabouts::OnAReader), 2, Whereabouts::WithTheOthers))), Some(Pass))]
#[case::exposed_before_the_baseline("uv", story(|lab| lab.up_to("cold").correct("uv", "ended", "2026-03-02T09:00Z")), Some(Inconclusive))]
#[case::read_before_its_rest_was_over("oven", story(|lab| lab.up_to("shape").correct("oven", "recovered", "2026-04-01T00:00Z")), Some(Inconclusive))]
#[case::never_conditioned("timing", story(|lab| lab.up_to("uv").correct("rest", "temperature", "29")), Some(Inconclusive))]
#[case::dead_tags_are_not_exposed("uv", story(|lab| lab.finding("baseline", 2, Silent).finish()), Some(Skipped))]
#[case::a_retest_to_come("timing", story(|lab| lab.finish().retest("timing", 2)), None)]
#[case::shape_before_storage("shape", story(|lab| {
    let (shape, asked) = (lab.stage("shape"), OpenQuestion { position: Some(2), round: None, question: Question::Answer });
    lab.up_to("oven").enter(&shape, &asked).up_to("shape")
}), None)]
fn evidence_counts_only_in_its_order(
    #[case] stage: &str,
    #[case] told: Story,
    #[case] expected: Option<Verdict>,
) {
    assert_eq!(told(&mut Lab::with_lot_of(20)).result(stage, 2), expected);
}

#[rstest]
#[case::left_the_chamber(story(|lab| lab.up_to_reading("cold", 3).confirm_chamber(false)), "cold", &[3, 4])]
#[case::left_behind(story(|lab| step(step(locate(lab.up_to_reading("uv", 2), 2, Whereabouts::LeftBehind))).up_to("uv")), "uv", &[2])]
#[case::a_retest(story(|lab| lab.finish().retest("oven", 3)), "oven", &[3])]
#[case::a_replacement_begins_at_the_start(story(|lab| lab.finding("baseline", 5, Silent).up_to_reading("baseline", 5)), "rest", &[6])]
fn a_repeat_takes_in_only_the_tags_still_to_be_judged(
    #[case] told: Story,
    #[case] stage: &str,
    #[case] expected: &[u32],
) {
    let mut lab = Lab::with_lot_of(20);
    told(&mut lab);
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
#[case::short_sample(5, story(|lab| lab.up_to("uv").lose(1).lose(2)), "class B has 3 tags in place of 4", Pass)]
#[case::short_mean(5, story(|lab| lab.finding("baseline", 5, Silent)), "the mean of Timing has 4 tags in place of 5", Pass)]
#[case::nothing_left(5, story(|lab| (1..=5).fold(lab.up_to("uv"), Lab::lose)), "class A has 0 tags", Inconclusive)]
#[case::overturned(20, story(|lab| lab.finding("size", 1, Bad).finish().finding("size", 1, Sound).retest("size", 1)), "a retest overturned", Pass)]
#[case::broken(20, story(|lab| lab.mistaking("uv", "dose", "99").finding("uv", 1, Bad)), "1 tags were found damaged", Pass)]
fn deviations_are_named(
    #[case] size: u32,
    #[case] told: Story,
    #[case] said: &str,
    #[case] verdict: Verdict,
) {
    let mut lab = Lab::with_lot_of(size);
    told(&mut lab).finish();
    assert!(deviations(&lab).contains(said), "{}", deviations(&lab));
    assert_eq!(judge(&lab.record).verdict, verdict);
}

#[test]
fn a_dead_tag_is_made_up_for_in_the_mean() {
    let mut lab = Lab::with_lot_of(20);
    let judged =
        judge(&lab.finding("baseline", 4, Silent).finding("timing", 6, Bad).finish().record);
    let mean = judged.results.get("timing.mean", Subject::Lot).unwrap();
    assert_eq!(mean.outcome.value("mean_operation_time"), Some(300.0));
}

#[test]
fn where_no_class_needs_a_reader_a_dead_tag_counts_in_every_class() {
    let mut suite = Lab::with_lot_of(20).record.setup.suites.remove(0);
    suite.stages.retain(|stage| ["baseline", "size", "shape"].contains(&stage.name.as_str()));
    suite.classes.retain(|class| ["B", "C"].contains(&class.name.as_str()));
    let mut lab = Lab::with_suite(20, suite);
    let judged = judge(&lab.finding("baseline", 2, Silent).finish().record);
    assert_eq!(judged.tallies.iter().map(|tally| tally.nonconforming).collect::<Vec<_>>(), [1, 1]);
}

#[test]
fn the_agenda_says_what_is_ready_what_blocks_the_rest_and_when_to_come_back() {
    let mut lab = Lab::with_lot_of(20);
    let began = step(step(lab.up_to("oven"))).now;
    let items = agenda(&lab.record).items;
    let summary: Vec<_> =
        items.iter().map(|item| (item.title.en(), item.behind, item.not_before)).collect();
    let over = began + jiff::SignedDuration::from_hours(6);
    assert_eq!(
        summary,
        [("Oven", None, Some(over)), ("Shape", Some(7), None), ("Marking", None, None)]
    );
    assert!(
        matches!(&items[0].step, Step::Enter(open_questions) if open_questions[0].question == Question::Ended)
    );
}

/// A suite with such a name is refused today, but an earlier release has stored runs of one.
#[test]
fn a_stored_run_whose_condition_has_a_reserved_name_comes_to_an_end() {
    let mut suite = Lab::with_lot_of(20).record.setup.suites.remove(0);
    let exposure = suite.stages.iter_mut().find(|stage| stage.name == "uv").unwrap();
    exposure.conditions[0].name = "provider".to_owned();
    assert_eq!(judge(&Lab::with_suite(20, suite).finish().record).verdict, Pass);
}
