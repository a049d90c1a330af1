//! These tests check that a failure cannot be talked away (rulings D19, D20, D23, D24 and D26).
//!
//! Class A has tags 1 to 3, with Ac 0. Class B has tags 1 to 4, with Ac 1. Class C has tags 1 to 4, with Ac 0.

use rstest::rstest;

use super::cases::{Scenario, scenario};
use super::journal::TagBehaviour::*;
use super::journal::{TestLab, reasoned};
use crate::base::outcome::Verdict::{self, *};
use crate::config::suite::Standard;
use crate::journal::Event;
use crate::rules::agenda::Step;
use crate::rules::entry::{OpenQuestion, Question};
use crate::rules::inspection::Inspection;
use crate::rules::judge::Conformity::{self, *};
use crate::rules::{agenda, earlier_draws, judge};

fn not_passed<'l>(lab: &'l mut TestLab, stage: &str, position: u32) -> &'l mut TestLab {
    lab.log(Event::NotPassed { stage: stage.to_owned(), position, was_alone: true })
}

fn step(lab: &mut TestLab) -> &mut TestLab {
    lab.step();
    lab
}

fn not_delivered(lab: &mut TestLab, position: u32) -> &mut TestLab {
    let event =
        Inspection::from_record(&lab.record).unwrap().not_delivered(position, None).unwrap();
    lab.log(event)
}

fn suspects(lab: &TestLab) -> Vec<Vec<u32>> {
    let tallies = judge(&lab.record).tallies.into_iter().take(3);
    tallies.map(|tally| tally.suspects.iter().map(|suspect| suspect.position).collect()).collect()
}

/// Each case gives the suspect tags of classes A, B and C.
#[rstest]
#[case::lost_before_it_was_read(scenario(|lab| lab.up_to("baseline").withdraw(2)), [&[2][..], &[2], &[2]])]
#[case::not_delivered(scenario(|lab| not_delivered(lab, 2)), [&[][..], &[], &[]])]
#[case::lost_before_it_was_measured(scenario(|lab| lab.up_to("size").withdraw(2)), [&[][..], &[2], &[2]])]
#[case::lost_before_it_was_timed(scenario(|lab| lab.up_to("timing").withdraw(2)), [&[][..], &[2], &[]])]
#[case::lost_between_stages(scenario(|lab| lab.up_to("cold").withdraw(2)), [&[][..], &[], &[]])]
#[case::lost_after_an_exposure(scenario(|lab| lab.up_to_reading("uv", 2).withdraw(2)), [&[2][..], &[], &[]])]
#[case::lost_after_storage(scenario(|lab| lab.up_to("shape").withdraw(2)), [&[][..], &[2], &[]])]
#[case::lost_after_a_silence(scenario(|lab| not_passed(lab.up_to("timing"), "timing", 2).withdraw(2)), [&[][..], &[2], &[]])]
#[case::lost_after_a_silence_and_a_pass(scenario(|lab| not_passed(lab.up_to("timing"), "timing", 2).up_to("uv").withdraw(2)), [&[][..], &[], &[]])]
#[case::silent_in_a_chamber_and_then_passes(scenario(|lab| not_passed(lab.up_to_reading("cold", 2), "cold", 2).finish()), [&[][..], &[], &[]])]
#[case::silent_in_a_chamber_and_then_repeated(scenario(|lab| not_passed(lab.up_to_reading("cold", 2), "cold", 2).confirm_chamber(false).finish()), [&[][..], &[2], &[]])]
#[case::died_in_a_harsh_round(scenario(|lab| lab.enter_wrongly("uv", "dose", "99").set_behaviour("uv", 2, Silent).up_to_reading("uv", 3)), [&[2][..], &[], &[]])]
#[case::round_corrected_to_harsh(scenario(|lab| lab.set_behaviour("uv", 2, Bad).up_to("cold").correct("uv", "dose", "99")), [&[2][..], &[], &[]])]
#[case::round_corrected_to_mild(scenario(|lab| lab.set_behaviour("uv", 2, Bad).up_to("cold").correct("uv", "dose", "1")), [&[][..], &[], &[]])]
#[case::an_entry_retested(scenario(|lab| step(lab.set_behaviour("size", 2, Bad).up_to("uv").set_behaviour("size", 2, Good).retest("size", 2))), [&[][..], &[], &[2]])]
#[case::the_reference_failed_too(scenario(|lab| step(lab.set_behaviour("timing", 2, Bad).up_to_reading("timing", 2)).test_reference("timing", false)), [&[][..], &[], &[]])]
#[case::lost_after_the_reference_failed_too(scenario(|lab| step(lab.set_behaviour("timing", 2, Bad).up_to_reading("timing", 2)).test_reference("timing", false).withdraw(2)), [&[][..], &[2], &[]])]
#[case::paused_before_the_reference(scenario(|lab| step(lab.set_behaviour("timing", 2, Bad).up_to_reading("timing", 2)).log(Event::resumed(None, None)).test_reference("timing", false)), [&[][..], &[2], &[]])]
fn a_tag_is_suspect_where_a_failure_cannot_be_ruled_out(
    #[case] play: Scenario,
    #[case] expected: [&[u32]; 3],
) {
    assert_eq!(suspects(play(&mut TestLab::with_lot_of(20))), expected);
}

#[test]
fn the_conclusion_names_a_tag_that_passed_only_at_its_second_try() {
    let mut lab = TestLab::with_lot_of(20);
    not_passed(lab.up_to_reading("cold", 2), "cold", 2).finish();
    assert!(judge(&lab.record).caveats.iter().any(|caveat| caveat.en().ends_with("Cold: 2.")));
}

/// Tags 1 and 2 die in an oven that is too hot.
fn overheat(lab: &mut TestLab) -> &mut TestLab {
    lab.enter_wrongly("oven", "temperature", "160")
        .set_behaviour("oven", 1, Silent)
        .set_behaviour("oven", 2, Silent)
}

fn waive_class_b(lab: &mut TestLab) -> &mut TestLab {
    lab.log(Event::Waived {
        class: "B".to_owned(),
        positions: vec![1, 2],
        justification: reasoned(),
    })
}

fn up_to_the_new_sample(lab: &mut TestLab) -> &mut TestLab {
    while !matches!(lab.next().unwrap().1, Step::DrawNewSample(_)) {
        lab.step();
    }
    lab
}

#[rstest]
#[case::a_good_new_sample(20, scenario(overheat), Pass, Conforms)]
#[case::a_bad_new_sample(20, scenario(|lab| overheat(lab).set_behaviour("cold", 7, Silent).set_behaviour("cold", 8, Silent)), Fail, NotStated)]
#[case::the_new_sample_is_undecided_too(20, scenario(|lab| step(up_to_the_new_sample(overheat(lab))).withdraw(7).withdraw(8)), Inconclusive, NotStated)]
#[case::no_room_for_a_new_sample(7, scenario(overheat), Inconclusive, NotStated)]
#[case::a_waiver(7, scenario(|lab| waive_class_b(overheat(lab).finish())), Pass, NotStated)]
#[case::a_waiver_in_place_of_the_new_sample(20, scenario(|lab| waive_class_b(up_to_the_new_sample(overheat(lab)))), Pass, NotStated)]
#[case::one_suspect_is_within_ac(20, scenario(|lab| lab.up_to("shape").withdraw(4)), Pass, Conforms)]
#[case::one_tag_not_delivered(20, scenario(|lab| not_delivered(lab, 2)), Pass, Conforms)]
#[case::two_of_five_not_delivered(20, scenario(|lab| not_delivered(not_delivered(lab, 2), 3)), Pass, NotStated)]
#[case::read_long_after_conditioning(20, scenario(|lab| lab.up_to("baseline").wait(4 * 24 * 60)), Pass, NotStated)]
#[case::closed_early(20, scenario(|lab| lab.up_to("oven").log(Event::Closed(reasoned()))), Inconclusive, NotStated)]
#[case::closed_when_rejected(20, scenario(|lab| lab.set_behaviour("uv", 1, Bad).up_to("cold").log(Event::Closed(reasoned()))), Fail, NotStated)]
#[case::a_clock_set_back(20, scenario(|lab| lab.set_behaviour("cold", 1, Silent).set_behaviour("cold", 2, Silent).up_to_reading("cold", 1).wait(-15)), Fail, NotStated)]
fn conforms_has_to_be_earned(
    #[case] size: u32,
    #[case] play: Scenario,
    #[case] verdict: Verdict,
    #[case] conformity: Conformity,
) {
    let mut lab = TestLab::with_lot_of(size);
    let judgement = judge(&play(&mut lab).finish().record);
    assert_eq!((judgement.verdict, judgement.conformity), (verdict, conformity));
}

#[test]
fn a_new_sample_takes_every_stage_of_its_class_with_none_of_the_first_tags() {
    let mut lab = TestLab::with_lot_of(20);
    let first_event = up_to_the_new_sample(overheat(&mut lab)).events.len();
    let rounds: Vec<_> = lab.finish().events[first_event..]
        .iter()
        .filter_map(|event| match event {
            Event::RoundOpened { stage, tags } => Some((stage.as_str(), &tags[..])),
            _ => None,
        })
        .collect();
    assert_eq!(rounds, ["rest", "cold", "oven"].map(|stage| (stage, &[6, 7, 8, 9][..])));
}

#[test]
fn a_new_sample_that_is_only_measured_needs_no_conditioning() {
    let mut lab = TestLab::with_lot_of(20);
    lab.set_behaviour("size", 2, Bad).finish().set_behaviour("size", 2, Good).retest("size", 2);
    let first_event = lab.events.len();
    let uses_the_lab =
        |event: &Event| matches!(event, Event::RoundOpened { .. } | Event::Tested(_));
    assert!(!lab.finish().events[first_event..].iter().any(uses_the_lab));
    assert_eq!([5, 6, 7, 8].map(|position| lab.result("size", position)), [Some(Pass); 4]);
}

#[test]
fn a_colour_that_was_entered_but_never_judged_leaves_a_withdrawn_tag_suspect() {
    let mut lab = TestLab::by_standard(Standard::Db31, &[]);
    let colour = lab.stage("colour");
    lab.enter(
        &colour,
        &OpenQuestion { position: Some(2), round: None, question: Question::Colour },
    );
    let tallies = judge(&lab.withdraw(2).record).tallies;
    let tally = tallies.iter().find(|tally| tally.class.name == "colour").unwrap();
    assert_eq!((tally.suspect_count(), tally.is_undecided()), (1, true));
}

/// Otherwise a lot could be drawn again and again until every sampled tag looks right.
#[test]
fn a_draw_counts_as_a_sample_once_its_tags_are_picked() {
    let mut lab = TestLab::with_lot_of(20);
    let counts =
        |lab: &TestLab| earlier_draws::summarise(&lab.record, Inconclusive).has_picked_tags;
    assert_eq!([counts(&lab), counts(step(&mut lab))], [false, true]);
}

/// Class B has 13 tags, and the mean of the times has 30.
#[rstest]
#[case::before_it_was_timed("timing", true)]
#[case::after_it_was_timed("ultraviolet", false)]
fn a_draw_that_has_read_its_new_sample_counts_as_two(#[case] stage: &str, #[case] expected: bool) {
    let mut lab = TestLab::by_standard(Standard::Db31, &[]);
    lab.up_to(stage).withdraw(1);
    assert_eq!(earlier_draws::summarise(&lab.record, Inconclusive).has_new_sample, expected);
}

#[test]
fn a_tag_that_was_picked_cannot_be_called_missing() {
    let mut lab = TestLab::with_lot_of(20);
    assert!(
        Inspection::from_record(&step(&mut lab).record).unwrap().not_delivered(2, None).is_err()
    );
}

/// The exposure was entered but never done, and the oven destroyed the tag before anyone said so.
#[test]
fn a_pass_that_is_doubted_does_not_stand_because_its_tag_has_died() {
    let mut lab = TestLab::with_lot_of(20);
    lab.set_behaviour("oven", 1, Silent).finish();
    let inspection = Inspection::from_record(&lab.record).unwrap();
    assert_eq!(inspection.can_retest(&inspection.stages[5], &inspection.tags[0]), Ok(()));
    lab.set_behaviour("uv", 4, Bad).retest("uv", 1).finish();
    assert_eq!((lab.result("uv", 1), judge(&lab.record).verdict), (None, Fail));
}

#[test]
fn an_exposed_tag_is_checked_before_its_data_is_read_again() {
    let mut lab = TestLab::with_lot_of(20);
    lab.up_to_reading("uv", 1).retest("data", 1);
    assert_eq!(lab.next().unwrap().0.name, "uv");
    assert!(agenda(&lab.record).tasks.iter().any(|task| task.title.en() == "Baseline"));
}

#[test]
fn a_retest_of_damage_comes_first_so_that_no_other_class_is_blamed() {
    let mut lab = TestLab::with_lot_of(20);
    lab.set_behaviour("uv", 2, Silent).up_to("cold").set_behaviour("timing", 2, Silent);
    let tallies = judge(&lab.retest("timing", 2).retest("uv", 2).finish().record).tallies;
    assert_eq!([&tallies[0].failed[..], &tallies[1].failed], [&[2][..], &[]]);
}
