//! These tests cover trials at the range limit, and the mean, which needs measured ranges (ruling D12).

use super::journal::TestLab;
use crate::base::check::Subject;
use crate::base::outcome::{Limit, Measurement, Outcome, Verdict};
use crate::base::text::Text;
use crate::journal::{Event, Reading};
use crate::rules::agenda::Step;
use crate::rules::judge;
use crate::rules::measurement::{TRIAL_GAP, WRITE_RANGE};

/// Returns a lot whose next stage is range. Class B has tags 1 to 4, and the mean has tags 1 and 2.
fn at_the_range_stage() -> TestLab {
    let mut suite = TestLab::with_lot_of(20).record.setup.suites.remove(0);
    suite.stages.retain(|stage| ["baseline", "timing"].contains(&stage.name.as_str()));
    suite.classes.truncate(2);
    (suite.stages[1].kind, suite.range.mean_of.0) = (crate::config::suite::StageKind::Range, 2);
    let mut lab = TestLab::with_suite(20, suite);
    lab.up_to("timing");
    lab
}

fn read(lab: &mut TestLab, position: u32, name: &str, gap: u32) {
    let outcome = Outcome::measured(
        vec![Measurement::new(name, gap, "mm").within(Limit::at_least(20.0))],
        Text::default(),
    );
    let (stage, at) = ("timing".to_owned(), lab.now);
    lab.log(Event::Tested(Reading {
        stage,
        position,
        round: None,
        time: at,
        outcome,
        is_damaged: false,
        to_confirm_on: None,
    }));
}

#[test]
fn a_tag_that_joins_the_mean_after_its_trial_is_still_measured() {
    let mut lab = at_the_range_stage();
    read(&mut lab, 2, WRITE_RANGE, 30);
    [3, 4].into_iter().for_each(|position| read(&mut lab, position, TRIAL_GAP, 20));
    lab.withdraw(1).up_to("timing");
    let Some((_, Step::Read(batch))) = lab.next() else { panic!("nothing is left to read") };
    assert_eq!((batch.tags, batch.need_measured_range), (vec![3, 5], [2, 3].into()));
    assert_eq!(lab.result("timing", 3), Some(Verdict::Pass));

    read(&mut lab, 5, TRIAL_GAP, 20);
    assert!(judge(&lab.record).results.get("range.mean", Subject::Lot).is_none());
    read(&mut lab, 3, WRITE_RANGE, 40);
    let judgement = judge(&lab.record);
    let mean = judgement.results.get("range.mean", Subject::Lot).unwrap();
    assert_eq!(
        (mean.outcome.value("mean_write_range"), judgement.agenda.is_empty()),
        (Some(35.0), true)
    );
}
