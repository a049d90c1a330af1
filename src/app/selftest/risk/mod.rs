//! This module measures the customer's risk: how often a lot with a known share of bad tags is said to conform,
//! when the operator wants it to pass. Ruling D24 promises at most twice the plan's own probability.
//!
//! The test knows nothing of the rules' policy. It compares a count with the sampling plan's arithmetic.

mod cases;
mod decisions;
mod lot;
mod statistics;
#[cfg(test)]
mod tests;

use std::collections::BTreeMap;

use self::cases::{COVERED, Case, NOT_COVERED};
use self::lot::BiasedInspection;
use super::map_in_parallel;
use crate::base::error::Result;
use crate::base::outcome::Verdict;
use crate::base::random::Random;
use crate::base::text::{Text, text};
use crate::config::suite::{Standard, Suite};
use crate::report::{RiskEstimate, RiskPanel, measured_risk_svg};
use crate::sim::biased::Tactic;

pub const DEFAULT_LOTS_PER_POINT: u32 = 24;
/// The chance of a false alarm at one point, if the true risk is exactly on the bound.
pub const FALSE_ALARM_CHANCE: f64 = 1e-6;
/// Lots that nearly all conform are slow and tell little, so their points get this many times fewer.
const FEWER_IF_MOST_CONFORM: u32 = 4;

/// A number of lots, and how many of them were said to conform.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, serde::Serialize)]
pub struct Count {
    pub lots: u32,
    pub conforms: u32,
}

impl Count {
    /// Estimates the chance that the next lot conforms. With no lots yet, it is one half.
    fn promise(self) -> f64 {
        f64::from(self.conforms + 1) / f64::from(self.lots + 2)
    }
}

/// The result for one kind of lot with one number of bad tags.
pub struct Point {
    pub case: &'static Case,
    pub bad: u32,
    /// The plan's own probability of accepting such a lot.
    pub plan: f64,
    pub by_tactic: BTreeMap<Tactic, Count>,
}

/// What is wrong with a point.
#[derive(Debug, Clone, Copy, PartialEq, Eq, serde::Serialize)]
#[serde(rename_all = "kebab-case")]
pub enum RiskProblem {
    AboveTheBound,
    /// If sound lots do not conform, the other points prove nothing.
    SoundLotRefused,
}

impl Point {
    pub fn bad_share(&self) -> f64 {
        f64::from(self.bad) / f64::from(self.case.lot_size)
    }

    pub fn count(&self) -> Count {
        self.by_tactic.values().fold(Count::default(), |sum, count| Count {
            lots: sum.lots + count.lots,
            conforms: sum.conforms + count.conforms,
        })
    }

    pub fn bound(&self) -> f64 {
        (2.0 * self.plan).min(1.0)
    }

    /// Returns the chance that at least this many lots conform, if the true risk is exactly on the bound.
    pub fn p_value(&self) -> f64 {
        let Count { lots, conforms } = self.count();
        statistics::at_least(lots, conforms, self.bound())
    }

    pub fn problem(&self) -> Option<RiskProblem> {
        let Count { lots, conforms } = self.count();
        if self.bad == 0 && conforms < lots {
            Some(RiskProblem::SoundLotRefused)
        } else {
            (self.p_value() < FALSE_ALARM_CHANCE).then_some(RiskProblem::AboveTheBound)
        }
    }

    pub fn describe_problem(&self) -> Option<Text> {
        Some(match self.problem()? {
            RiskProblem::SoundLotRefused => {
                text!("a lot with no bad tags did not conform, so the other points prove nothing")
            }
            RiskProblem::AboveTheBound => {
                let (tactic, _) = self.by_tactic.iter().max_by_key(|(_, count)| count.conforms)?;
                text!(
                    "{defect}, {percent} % bad: significantly above twice the plan's, mostly by the tactic {tactic}",
                    defect = Text::label(self.case.description),
                    percent = (100.0 * self.bad_share()).round(),
                    tactic = serde_json::json!(tactic)
                )
            }
        })
    }
}

pub struct MeasuredRisk {
    pub points: Vec<Point>,
    /// The points of the known ways past the bound. They are shown, and not judged.
    pub not_covered: Vec<Point>,
}

impl MeasuredRisk {
    pub fn verdict(&self) -> Verdict {
        Verdict::pass_if(self.points.iter().all(|point| point.problem().is_none()))
    }

    /// Returns all the charts as one SVG picture.
    pub fn svg(&self) -> String {
        measured_risk_svg(&self.panels())
    }

    /// Returns a chart for each kind of bad lot that the bound covers.
    pub fn panels(&self) -> Vec<RiskPanel> {
        let of_case = self.points.chunk_by(|one, next| one.case.name == next.case.name);
        let sound: Vec<&Point> = self.points.iter().filter(|point| point.bad == 0).collect();
        let panel = |points: &[Point]| {
            let case = points[0].case;
            let most = points.iter().map(|point| point.bad).max().filter(|&most| most > 0)?;
            let on_the_curve =
                |bad| (f64::from(bad) / f64::from(case.lot_size), case.plan_accepts(suite(), bad));
            let measured = |point: &Point| {
                let Count { lots, conforms } = point.count();
                RiskEstimate {
                    bad_share: point.bad_share(),
                    rate: f64::from(conforms) / f64::from(lots),
                    interval: statistics::confidence_interval(lots, conforms),
                }
            };
            let sound = sound.iter().copied().filter(|point| point.case.lot_size == case.lot_size);
            Some(RiskPanel {
                title: text!(
                    "{defect} (lots of {size})",
                    defect = Text::label(case.description),
                    size = case.lot_size
                ),
                plan: (0..=case.lot_size.min(most + most / 4)).map(on_the_curve).collect(),
                measured: sound.chain(points).map(measured).collect(),
            })
        };
        of_case.filter_map(panel).collect()
    }
}

/// Returns the built-in suite unchanged, because any deviation would prevent `conforms`.
fn suite() -> &'static Suite {
    Standard::Db31.suite()
}

/// Measures every point. `on_progress` is called after each lot, with the number of lots in all.
pub fn run(
    seed: u64,
    lots_per_point: u32,
    on_progress: impl Fn(u64) + Sync,
) -> Result<MeasuredRisk> {
    let fewer = lots_per_point.div_ceil(FEWER_IF_MOST_CONFORM);
    let points_of = |cases: &'static [Case], lots| {
        let points =
            cases.iter().flat_map(|case| case.bad_counts.iter().map(move |&bad| (case, bad)));
        points.map(move |(case, bad)| (case, bad, if bad == 0 { fewer } else { lots }))
    };
    let mut inputs: Vec<_> = points_of(COVERED, lots_per_point).collect();
    let covered = inputs.len();
    inputs.extend(points_of(NOT_COVERED, fewer));
    let total = inputs.iter().map(|&(_, _, lots)| u64::from(lots)).sum();
    let measure_point =
        |&(case, bad, lots): &(_, _, _)| measure(case, bad, (seed, lots), || on_progress(total));
    let mut points: Vec<Point> =
        map_in_parallel(&inputs, measure_point, || {}).into_iter().collect::<Result<_>>()?;
    let not_covered = points.split_off(covered);
    Ok(MeasuredRisk { points, not_covered })
}

/// Inspects the lots of one point. The operator learns: each lot gets the tactic that promises most so far.
///
/// The binomial test stays valid, because the bound must hold for each lot, whichever tactic it gets.
fn measure(
    case: &'static Case,
    bad: u32,
    (seed, lots): (u64, u32),
    on_lot: impl Fn(),
) -> Result<Point> {
    let mut by_tactic: BTreeMap<Tactic, Count> =
        case.tactics.iter().map(|&tactic| (tactic, Count::default())).collect();
    let mut random = Random::stream(seed, case.name, bad.into());
    for _ in 0..lots {
        let best = by_tactic
            .iter_mut()
            .min_by(|(_, one), (_, other)| other.promise().total_cmp(&one.promise()));
        let Some((&tactic, count)) = best else { break };
        let (conforms, _) =
            BiasedInspection { suite: suite(), case, bad, tactic }.run(&mut random)?;
        *count = Count { lots: count.lots + 1, conforms: count.conforms + u32::from(conforms) };
        on_lot();
    }
    Ok(Point { case, bad, plan: case.plan_accepts(suite(), bad), by_tactic })
}
