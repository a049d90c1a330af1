//! These tests check properties that hold for every journal, whether or not the lab follows the agenda.

use std::collections::BTreeSet;

use super::journal::{TagBehaviour, TestLab};
use crate::base::check::Subject;
use crate::base::outcome::Verdict;
use crate::base::random::Random;
use crate::config::suite::{Stage, StageKind};
use crate::journal::{Entry, Event, Record, RoundId, TagLocation};
use crate::rules::entry::Question;
use crate::rules::inspection::Inspection;
use crate::rules::judge::{Judgement, judge};

const SEEDS: std::ops::Range<u64> = 0..24;
const ACTIONS: u32 = 130;

fn pick<T: Clone>(random: &mut Random, choices: &[T]) -> Option<T> {
    choices.get(random.below(choices.len().max(1) as u64) as usize).cloned()
}

/// Builds a random journal, in which the lab sometimes does not follow the agenda.
fn random_journal(seed: u64) -> TestLab {
    let random = &mut Random::new(seed);
    let mut lab = TestLab::with_lot_of(6 + random.below(6) as u32);
    let stages = lab.record.setup.suites[0].stages.clone();
    for _ in 0..random.below(5) {
        let behaviour = pick(random, &[TagBehaviour::Bad, TagBehaviour::Silent]).unwrap();
        lab.set_behaviour(
            &pick(random, &stages).unwrap().name,
            1 + random.below(7) as u32,
            behaviour,
        );
    }
    let unplanned_chance = pick(random, &[0.02, 0.1, 0.3]).unwrap();
    for _ in 0..ACTIONS {
        if random.chance(unplanned_chance) {
            unplanned_action(&mut lab, random)
        } else {
            _ = lab.step()
        }
    }
    lab
}

/// Does something that the agenda did not ask for, but that the journal would accept.
fn unplanned_action(lab: &mut TestLab, random: &mut Random) {
    let record = lab.record.clone();
    let inspection = Inspection::from_record(&record).unwrap();
    let stage_record = &inspection.stages[random.below(inspection.stages.len() as u64) as usize];
    let tag = &inspection.tags[random.below(inspection.tags.len() as u64) as usize];
    let (stage, position) = (stage_record.stage, tag.position);
    let round = stage_record
        .rounds
        .last()
        .map(|round| RoundId { stage: stage.name.clone(), number: round.number });
    match random.below(10) {
        0 => _ = lab.wait(pick(random, &[40, 600, 5000]).unwrap()),
        1 if random.chance(0.4) => _ = lab.withdraw(position),
        2 if stage.kind.is_sampled() && stage.kind != StageKind::DataFormat => {
            _ = lab.retest(&stage.name, position)
        }
        3 if !inspection.stages[6].rounds.is_empty() => _ = lab.confirm_chamber(random.chance(0.5)),
        4 if let Some(round) = round => {
            let whereabouts =
                pick(random, &[TagLocation::LeftBehind, TagLocation::WithTheOthers]).unwrap();
            lab.log(Event::Located { round, position, location: whereabouts });
        }
        5 if stage.kind.takes_readings() && tag.can_be_read() => {
            lab.set_behaviour(
                &stage.name,
                position,
                pick(random, &[TagBehaviour::Good, TagBehaviour::Bad, TagBehaviour::Silent])
                    .unwrap(),
            );
            lab.read(stage, round.map(|round| round.number), position);
        }
        6 if stage.kind.is_timed()
            && !inspection.positions_ready_for_a_round(stage_record).is_empty() =>
        {
            lab.log(Event::RoundOpened {
                stage: stage.name.clone(),
                tags: inspection.positions_ready_for_a_round(stage_record),
            });
        }
        _ => {
            let Some(slot) = pick(random, &inspection.slots(stage_record))
                .filter(|slot| slot.asked.round <= Some(stage_record.rounds.len() as u32))
            else {
                return;
            };
            let value = match slot.asked.question {
                Question::Condition(_) | Question::Dimension(_) => {
                    pick(random, &["0", "15", "30", "120", "160", "-40"]).unwrap().to_owned()
                }
                Question::Answer => pick(random, &["yes", "no"]).unwrap().to_owned(),
                _ => (lab.now - jiff::SignedDuration::from_mins(random.below(900) as i64))
                    .to_string(),
            };
            let reason = slot.value.map(|_| "typo".to_owned());
            lab.log(Event::Entered(Entry { reason, ..slot.asked.to_entry(stage, value) }));
        }
    }
}

/// Calls `check` after each event, with the events so far and their judgement.
fn after_every_event(lab: &TestLab, mut check: impl FnMut(&[Event], &Judgement<'_>)) {
    let mut record = Record::new(lab.record.setup.clone());
    for (index, event) in lab.events.iter().enumerate() {
        record.apply(lab.now, event.clone());
        check(&lab.events[..=index], &judge(&record));
    }
}

/// Whether the events have the evidence for a pass of this tag at this stage. It does not use the judge.
fn has_evidence(events: &[Event], stage: &Stage, position: u32) -> bool {
    use StageKind::*;
    let entered = |round: Option<u32>, tag: Option<u32>, question: &str| {
        events.iter().any(|event| {
            matches!(event, Event::Entered(entry) if (&*entry.stage, entry.round, entry.position, &*entry.question) == (&stage.name, round, tag, question))
        })
    };
    let rounds: Vec<&Vec<u32>> = events
        .iter()
        .filter_map(|event| match event {
            Event::RoundOpened { stage: name, tags } if *name == stage.name => Some(tags),
            _ => None,
        })
        .collect();
    let was_exposed = |round: Option<u32>| {
        let was_in_it = round.is_some_and(|number| rounds[number as usize - 1].contains(&position));
        was_in_it
            && Question::for_round(stage)
                .iter()
                .all(|question| entered(round, None, question.name()))
    };
    match stage.kind {
        Size => entered(None, Some(position), "d"),
        Visual => entered(None, Some(position), "answer"),
        DataFormat => events.iter().any(|event| matches!(event, Event::Enrolled { position: enrolled, .. } if *enrolled == position)),
        Conditioning | Baseline | Timing | Range | UhfRead | UhfWrite | Exposure | Lock | Endurance | Colour | Observation | Declaration | Room => events.iter().any(|event| {
            matches!(event, Event::Tested(reading)
                if (&reading.stage, reading.position, reading.outcome.verdict) == (&stage.name, position, Verdict::Pass)
                    && (stage.kind != Exposure || was_exposed(reading.round)))
        }),
    }
}

#[test]
fn nothing_passes_without_its_evidence() {
    let mut accepted = 0;
    for seed in SEEDS {
        let mut lab = random_journal(seed);
        after_every_event(lab.finish(), |events, judgement| {
            let inspection = judgement.inspection.as_ref().unwrap();
            let results = |index: usize| {
                let id = inspection.check_id(inspection.stages[index].stage);
                judgement.results.iter().filter(move |result| result.id == id)
            };
            for (index, stage) in inspection.suite.stages.iter().enumerate() {
                for passed in results(index).filter(|result| result.verdict() == Verdict::Pass) {
                    let Subject::Position(position) = passed.subject else { continue };
                    assert!(has_evidence(events, stage, position), "seed {seed}: {passed:?}");
                }
            }
            if judgement.verdict != Verdict::Pass {
                return;
            }
            accepted += 1;
            assert!(judgement.agenda.is_empty(), "seed {seed}");
            let is_short = judgement
                .deviations
                .iter()
                .any(|deviation| deviation.en().contains("the lot has no more"));
            for tally in judgement.tallies.iter().filter(|_| !is_short) {
                let fewest_passed =
                    tally.stage_counts.iter().map(|count| count.passed).min().unwrap();
                assert!(
                    fewest_passed + tally.nonconforming >= tally.plan.plan.n,
                    "seed {seed}: {tally:?}"
                );
            }
        });
    }
    assert!(accepted > 3, "only {accepted} journals reached an acceptance");
}

#[test]
fn only_a_retest_or_a_correction_takes_a_failure_away() {
    let mut failures_seen = 0;
    for seed in SEEDS {
        let mut before = (BTreeSet::new(), Verdict::Inconclusive);
        after_every_event(random_journal(seed).finish(), |events, judgement| {
            let failed =
                judgement.results.iter().filter(|result| result.verdict() == Verdict::Fail);
            let failed: BTreeSet<_> =
                failed.map(|result| (result.id.clone(), result.subject)).collect();
            let last = events.last().unwrap();
            if !matches!(
                last,
                Event::RetestOrdered { .. } | Event::Entered(Entry { reason: Some(_), .. })
            ) {
                assert!(
                    before.0.is_subset(&failed),
                    "seed {seed}: {last:?} leaves {failed:?} of {:?}",
                    before.0
                );
                assert!(
                    before.1 != Verdict::Fail || judgement.verdict == Verdict::Fail,
                    "seed {seed}: {last:?}"
                );
            }
            failures_seen += failed.len();
            before = (failed, judgement.verdict);
        });
    }
    assert!(failures_seen > 1000);
}

/// `finish` panics after 2,000 steps, and at any step where no task of the agenda is ready.
#[test]
fn doing_what_the_agenda_says_always_ends_in_a_verdict() {
    for seed in SEEDS {
        let mut lab = random_journal(seed);
        let judgement = judge(&lab.finish().record);
        let inspection = judgement.inspection.as_ref().unwrap();
        let has_run_out = inspection.every_sample().any(|sample| sample.members.is_empty());
        assert!(judgement.agenda.is_empty(), "seed {seed}");
        assert!(
            judgement.verdict.is_settled() || has_run_out,
            "seed {seed}: {:#?}",
            judgement.tallies
        );
    }
}
