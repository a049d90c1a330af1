//! These tests show what a report may claim, whatever the lab has changed in the suite (ruling D23).
//!
//! In a lot of 50, class A samples 8 tags with Ac 0, B 13 with Ac 0, and C 5 with Ac 0. The means take 30.

use rstest::rstest;

use super::journal::TagBehaviour::{self, Bad, Silent};
use super::journal::{CLONED, THE_LOT, TestLab};
use crate::base::outcome::Verdict::{self, Fail, Pass};
use crate::config::rig::Mounting;
use crate::config::suite::Standard::{self, Db31, Iso21007};
use crate::rules::judge;
use crate::rules::judge::Conformity::{self, Conforms, DoesNotConform, NotStated};

fn verdict_and_conformity(lab: &mut TestLab) -> (Verdict, Conformity) {
    let judgement = judge(&lab.finish().record);
    (judgement.verdict, judgement.conformity)
}

#[rstest]
#[case::a_good_lot(Db31, &[], None, (Pass, Conforms))]
#[case::a_failed_exposure(Db31, &[], Some(("x-ray", 1, Bad)), (Fail, DoesNotConform))]
#[case::a_dead_tag(Db31, &[], Some(("baseline", 1, Silent)), (Fail, DoesNotConform))]
#[case::a_failed_observation(Db31, &[], Some(("fixing", THE_LOT, Bad)), (Fail, DoesNotConform))]
#[case::a_clone_outside_every_sample(Db31, &[], Some((CLONED, 30, Bad)), (Fail, DoesNotConform))]
#[case::an_exposure_in_capitals(Db31, &["stage.x-ray.name=X-ray"], Some(("X-ray", 1, Bad)), (Fail, DoesNotConform))]
#[case::an_observation_in_capitals(Db31, &["stage.fixing.name=Fixing"], Some(("Fixing", THE_LOT, Bad)), (Fail, DoesNotConform))]
#[case::timing_under_another_name(Db31, &["stage.timing.name=speed"], None, (Pass, Conforms))]
#[case::a_slow_tag_under_that_name(Db31, &["stage.timing.name=speed"], Some(("speed", 1, Bad)), (Fail, DoesNotConform))]
#[case::size_under_another_name(Db31, &["stage.size.name=calipers"], Some(("calipers", 1, Bad)), (Fail, DoesNotConform))]
#[case::an_exposure_that_is_not_the_standards(Db31, &["stage.x-ray.name=gamma"], Some(("gamma", 1, Bad)), (Fail, NotStated))]
#[case::a_harsher_exposure(Db31, &["stage.x-ray.conditions.dose.max=5"], Some(("x-ray", 1, Bad)), (Fail, NotStated))]
#[case::a_weaker_limit(Db31, &["timing.limit_ms=2000"], None, (Pass, NotStated))]
#[case::a_tag_that_only_the_weaker_limit_passes(Db31, &["timing.limit_ms=2000"], Some(("timing", 1, Bad)), (Pass, DoesNotConform))]
#[case::a_stricter_limit(Db31, &["timing.limit_ms=50"], None, (Fail, NotStated))]
#[case::a_tag_that_only_a_weaker_plan_accepts(Db31, &["class.B.aql=6.5"], Some(("range", 1, Bad)), (Pass, DoesNotConform))]
#[case::iso_good_lot(Iso21007, &[], None, (Pass, Conforms))]
#[case::iso_clone(Iso21007, &[], Some((CLONED, 2, Bad)), (Fail, DoesNotConform))]
#[case::iso_renamed_declaration(Iso21007, &["stage.allocation.name=ALLOCATION"], Some(("ALLOCATION", THE_LOT, Bad)), (Fail, DoesNotConform))]
#[case::iso_the_labs_own_question(Iso21007, &["stage.stamp.name=paint"], Some(("paint", THE_LOT, Bad)), (Fail, NotStated))]
fn conformity_follows_the_standards_own_stages_limits_and_plans(
    #[case] standard: Standard,
    #[case] settings: &[&str],
    #[case] behaviour: Option<(&str, u32, TagBehaviour)>,
    #[case] expected: (Verdict, Conformity),
) {
    let mut lab = TestLab::by_standard(standard, settings);
    if let Some((stage, position, behaviour)) = behaviour {
        lab.set_behaviour(stage, position, behaviour);
    }
    assert_eq!(verdict_and_conformity(&mut lab), expected);
}

#[rstest]
#[case::a_short_range("range", (Fail, NotStated))]
#[case::another_failure("x-ray", (Fail, DoesNotConform))]
fn off_metal_only_a_failure_other_than_range_is_stated(
    #[case] stage: &str,
    #[case] expected: (Verdict, Conformity),
) {
    // The suite's name is the start of its results' ids, and must not make them results of range.
    let mut lab = TestLab::by_standard(Db31, &["name=range"]);
    lab.record.rigs[0].tag.mounting = Some(Mounting::None);
    assert_eq!(verdict_and_conformity(lab.set_behaviour(stage, 1, Bad)), expected);
}

#[test]
fn an_unfinished_lot_gets_no_statement() {
    let mut lab = TestLab::by_standard(Db31, &[]);
    assert_eq!(judge(&lab.up_to("endurance").record).conformity, NotStated);
}

#[test]
fn a_suspect_that_only_the_labs_own_plan_allows_prevents_a_statement() {
    let mut lab = TestLab::by_standard(Iso21007, &["class.function.aql=6.5"]);
    assert_eq!(verdict_and_conformity(lab.up_to("baseline").withdraw(1)), (Pass, NotStated));
}

#[test]
fn a_tag_that_is_withdrawn_while_it_waits_for_its_range_is_suspect() {
    let mut lab = TestLab::by_standard(Db31, &[]);
    let tallies = judge(&lab.up_to("range").withdraw(1).record).tallies;
    let suspects: Vec<u32> = tallies.iter().take(3).map(|tally| tally.suspect_count()).collect();
    assert_eq!(suspects, [0, 1, 0]);
}
