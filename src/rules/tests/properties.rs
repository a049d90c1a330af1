//! What must hold of any journal: of a lab that follows the agenda, and of one that does not.

use std::collections::BTreeSet;

use super::journal::{Finding, Lab};
use crate::base::check::Subject;
use crate::base::outcome::Verdict;
use crate::base::random::Random;
use crate::config::suite::{Stage, StageKind};
use crate::journal::{Entry, Event, Record, RoundId, Whereabouts};
use crate::rules::entry::Question;
use crate::rules::inspection::Inspection;
use crate::rules::judge::{Judgement, judge};

const SEEDS: std::ops::Range<u64> = 0..24;
const ACTS: u32 = 130;

fn pick<T: Clone>(random: &mut Random, choices: &[T]) -> Option<T> {
    choices.get(random.below(choices.len().max(1) as u64) as usize).cloned()
}

fn generated(seed: u64) -> Lab {
    let random = &mut Random::new(seed);
    let mut lab = Lab::with_lot_of(6 + random.below(6) as u32);
    let stages = lab.record.setup.suites[0].stages.clone();
    for _ in 0..random.below(5) {
        let finding = pick(random, &[Finding::Bad, Finding::Silent]).unwrap();
        lab.finding(&pick(random, &stages).unwrap().name, 1 + random.below(7) as u32, finding);
    }
    let disorder = pick(random, &[0.02, 0.1, 0.3]).unwrap();
    for _ in 0..ACTS {
        if random.chance(disorder) { stray(&mut lab, random) } else { _ = lab.step() }
    }
    lab
}

/// Something that the agenda did not ask for, though the journal would take it.
fn stray(lab: &mut Lab, random: &mut Random) {
    let record = lab.record.clone();
    let lot = Inspection::from_record(&record).unwrap();
    let at = &lot.stages[random.below(lot.stages.len() as u64) as usize];
    let tag = &lot.tags[random.below(lot.tags.len() as u64) as usize];
    let (stage, position) = (at.stage, tag.position);
    let round =
        at.rounds.last().map(|round| RoundId { stage: stage.name.clone(), number: round.number });
    match random.below(10) {
        0 => _ = lab.wait(pick(random, &[40, 600, 5000]).unwrap()),
        1 if random.chance(0.4) => _ = lab.lose(position),
        2 if stage.kind.is_sampled() && stage.kind != StageKind::DataFormat => {
            _ = lab.retest(&stage.name, position)
        }
        3 if !lot.stages[6].rounds.is_empty() => _ = lab.confirm_chamber(random.chance(0.5)),
        4 if let Some(round) = round => {
            let whereabouts =
                pick(random, &[Whereabouts::LeftBehind, Whereabouts::WithTheOthers]).unwrap();
            lab.log(Event::Located { round, position, whereabouts });
        }
        5 if stage.kind.takes_readings() && tag.can_be_read() => {
            lab.finding(
                &stage.name,
                position,
                pick(random, &[Finding::Sound, Finding::Bad, Finding::Silent]).unwrap(),
            );
            lab.read(stage, round.map(|round| round.number), position);
        }
        6 if stage.kind.is_timed() && !lot.ready_for_a_round(at).is_empty() => {
            lab.log(Event::RoundOpened {
                stage: stage.name.clone(),
                tags: lot.ready_for_a_round(at),
            });
        }
        _ => {
            let Some(slot) = pick(random, &lot.slots(at))
                .filter(|slot| slot.asked.round <= Some(at.rounds.len() as u32))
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
            lab.log(Event::Entered(Entry { reason, ..slot.asked.filled(stage, value) }));
        }
    }
}

/// Calls `look` after each event, with the events so far.
fn at_every_prefix(lab: &Lab, mut look: impl FnMut(&[Event], &Judgement<'_>)) {
    let mut record = Record::new(lab.record.setup.clone());
    for (index, event) in lab.events.iter().enumerate() {
        record.apply(lab.now, event.clone());
        look(&lab.events[..=index], &judge(&record));
    }
}

/// By the bare events, and with none of the judge's help.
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
            && Question::of_a_round(stage)
                .iter()
                .all(|question| entered(round, None, question.name()))
    };
    match stage.kind {
        Size => entered(None, Some(position), "d"),
        Visual => entered(None, Some(position), "answer"),
        DataFormat => events.iter().any(|event| matches!(event, Event::Enrolled { position: its, .. } if *its == position)),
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
        let mut lab = generated(seed);
        at_every_prefix(lab.finish(), |events, judged| {
            let lot = judged.inspection.as_ref().unwrap();
            let results = |at: usize| {
                let id = lot.check_id(lot.stages[at].stage);
                judged.results.iter().filter(move |result| result.id == id)
            };
            for (at, stage) in lot.suite.stages.iter().enumerate() {
                for passed in results(at).filter(|result| result.verdict() == Verdict::Pass) {
                    let Subject::Position(position) = passed.subject else { continue };
                    assert!(has_evidence(events, stage, position), "seed {seed}: {passed:?}");
                }
            }
            if judged.verdict != Verdict::Pass {
                return;
            }
            accepted += 1;
            assert!(judged.agenda.is_empty(), "seed {seed}");
            let is_short = judged
                .deviations
                .iter()
                .any(|deviation| deviation.en().contains("the lot has no more"));
            for tally in judged.tallies.iter().filter(|_| !is_short) {
                let least = tally.items.iter().map(|item| item.passed).min().unwrap();
                assert!(least + tally.nonconforming >= tally.plan.plan.n, "seed {seed}: {tally:?}");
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
        at_every_prefix(generated(seed).finish(), |events, judged| {
            let failed = judged.results.iter().filter(|result| result.verdict() == Verdict::Fail);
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
                    before.1 != Verdict::Fail || judged.verdict == Verdict::Fail,
                    "seed {seed}: {last:?}"
                );
            }
            failures_seen += failed.len();
            before = (failed, judged.verdict);
        });
    }
    assert!(failures_seen > 1000);
}

/// `finish` gives up after 2,000 steps, and insists at each that something on the agenda is ready.
#[test]
fn doing_what_the_agenda_says_always_ends_in_a_verdict() {
    for seed in SEEDS {
        let mut lab = generated(seed);
        let judged = judge(&lab.finish().record);
        let lot = judged.inspection.as_ref().unwrap();
        let has_run_out = lot.every_sample().any(|sample| sample.held.is_empty());
        assert!(judged.agenda.is_empty(), "seed {seed}");
        assert!(judged.verdict.is_settled() || has_run_out, "seed {seed}: {:#?}", judged.tallies);
    }
}
