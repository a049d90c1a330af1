//! The switching rules use a supplier's past lots to set the severity for the next lot.

use super::plan::tighter_acceptance;
use super::{Aql, Level, Plan, Severity};

/// The result of one class of one lot, at the lot's first submission.
#[derive(Debug, Clone, Copy)]
pub struct Submission {
    pub lot_size: u32,
    pub level: Level,
    /// The AQL, or `None` if every item must pass.
    pub aql: Option<Aql>,
    pub severity: Severity,
    pub plan: Plan,
    pub nonconforming: u32,
}

/// The state of the switching rules for one class of one supplier.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum SwitchingState {
    Normal { score: u32, accepted_since_rejection: Option<u32> },
    Tightened { accepted_in_a_row: u32, rejected: u32 },
    Reduced,
    Discontinued,
}

const SCORE_FOR_REDUCED: u32 = 30;

impl SwitchingState {
    pub const START: Self = Self::Normal { score: 0, accepted_since_rejection: None };
    const TIGHTENED: Self = Self::Tightened { accepted_in_a_row: 0, rejected: 0 };

    /// Returns the severity for the next lot, or `None` if inspection is discontinued. Reduced inspection
    /// needs the lab's consent for every lot.
    pub fn severity(self, reduced_consented: bool) -> Option<Severity> {
        match self {
            Self::Discontinued => None,
            Self::Tightened { .. } => Some(Severity::Tightened),
            _ if reduced_consented && self.qualifies_for_reduced() => Some(Severity::Reduced),
            _ => Some(Severity::Normal),
        }
    }

    pub fn qualifies_for_reduced(self) -> bool {
        matches!(self, Self::Reduced | Self::Normal { score: SCORE_FOR_REDUCED.., .. })
    }

    pub fn score(self) -> Option<u32> {
        if let Self::Normal { score, .. } = self { Some(score) } else { None }
    }

    /// Returns the state after this lot is counted.
    pub fn after(self, lot: &Submission) -> Self {
        self.after_lab_switch(lot.severity)
            .after_result(lot.nonconforming <= lot.plan.ac, points(lot))
    }

    /// Returns the state after a lot that was rejected at the severity that the rules required.
    pub(crate) fn after_rejection(self) -> Self {
        self.after_result(false, None)
    }

    fn after_result(self, accepted: bool, points: Option<u32>) -> Self {
        match self {
            Self::Normal { accepted_since_rejection: Some(..=3), .. } if !accepted => {
                Self::TIGHTENED
            }
            Self::Normal { score, accepted_since_rejection } => Self::Normal {
                score: points.map_or(0, |points| score + points),
                accepted_since_rejection: if accepted {
                    accepted_since_rejection.map(|lots| lots + 1)
                } else {
                    Some(0)
                },
            },
            Self::Tightened { accepted_in_a_row: 4, .. } if accepted => Self::START,
            Self::Tightened { accepted_in_a_row, rejected } if accepted => {
                Self::Tightened { accepted_in_a_row: accepted_in_a_row + 1, rejected }
            }
            Self::Tightened { rejected: 4, .. } | Self::Discontinued => Self::Discontinued,
            Self::Tightened { rejected, .. } => {
                Self::Tightened { accepted_in_a_row: 0, rejected: rejected + 1 }
            }
            Self::Reduced if accepted => Self::Reduced,
            Self::Reduced => Self::START,
        }
    }

    /// Applies a switch that the lab made by inspecting a lot at `severity`. A lot that was inspected more
    /// leniently than the rules allow does not lead to a more lenient state.
    fn after_lab_switch(self, severity: Severity) -> Self {
        match (self, severity) {
            (Self::Tightened { .. }, _) => self,
            (_, Severity::Tightened) => Self::TIGHTENED,
            (_, Severity::Reduced) if self.qualifies_for_reduced() => Self::Reduced,
            (Self::Reduced, Severity::Normal) => Self::START,
            _ => self,
        }
    }
}

/// Returns the points that a lot adds to the switching score, or `None` if it resets the score.
fn points(lot: &Submission) -> Option<u32> {
    let tighter = lot.aql.and_then(|aql| tighter_acceptance(lot.lot_size, lot.level, aql));
    match tighter {
        _ if lot.severity != Severity::Normal => None,
        Some(tighter) if lot.plan.ac >= 2 => (lot.nonconforming <= tighter).then_some(3),
        _ => (lot.nonconforming <= lot.plan.ac).then_some(2),
    }
}

#[cfg(test)]
mod tests {
    use rstest::rstest;

    use super::Severity::*;
    use super::*;

    /// Returns the state after a series of lots of 1,000 at level II, each inspected as the rules require.
    /// `counts` has the number of nonconforming items in each sample.
    fn replay(aql: &str, counts: &[u32], consent: bool) -> SwitchingState {
        let (level, aql) = ("II".parse().unwrap(), aql.parse().unwrap());
        counts.iter().fold(SwitchingState::START, |state, &nonconforming| {
            let severity = state.severity(consent).unwrap_or(Tightened);
            let plan = Plan::single(1000, level, aql, severity);
            let aql = Some(aql);
            state.after(&Submission { lot_size: 1000, level, aql, severity, plan, nonconforming })
        })
    }

    #[rstest]
    #[case::two_rejections_within_five(&[9, 0, 0, 0, 9], Some(Tightened))]
    #[case::two_rejections_within_six(&[9, 0, 0, 0, 0, 9], Some(Normal))]
    #[case::four_accepted_on_tightened(&[9, 9, 0, 0, 0, 0], Some(Tightened))]
    #[case::five_accepted_on_tightened(&[9, 9, 0, 0, 0, 0, 0], Some(Normal))]
    #[case::five_rejections_on_tightened(&[9, 9, 9, 0, 9, 9, 0, 9, 9], None)]
    #[case::resumed_on_tightened(&[9, 9, 9, 9, 9, 9, 9, 0], Some(Tightened))]
    #[case::score_of_27(&[1; 9], Some(Normal))]
    #[case::score_of_30(&[1; 10], Some(Reduced))]
    #[case::rejected_on_reduced(&[0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 9], Some(Normal))]
    fn next_severity(#[case] counts: &[u32], #[case] expected: Option<Severity>) {
        assert_eq!(replay("1.0", counts, true).severity(true), expected);
    }

    #[test]
    fn reduced_needs_consent() {
        assert_eq!(replay("1.0", &[0; 12], false).severity(false), Some(Normal));
    }

    #[rstest]
    #[case::accepted_but_not_at_the_tighter_aql("1.0", &[0, 0, 2], 0)]
    #[case::acceptance_number_of_one("0.65", &[1, 0], 4)]
    fn score(#[case] aql: &str, #[case] counts: &[u32], #[case] expected: u32) {
        assert_eq!(replay(aql, counts, false).score(), Some(expected));
    }

    #[test]
    #[ignore = "needs a worked example that is not ours to ship"]
    fn shared_published_examples_agree() {
        let table = std::fs::read_to_string("../shared/sampling/switching-example.csv").unwrap();
        let (mut example, mut state) = ("", SwitchingState::START);
        for row in table.lines().skip(1).map(|line| line.split(',').collect::<Vec<_>>()) {
            if row[0] != example {
                (example, state) = (row[0], SwitchingState::START);
            }
            let (lot_size, level) = (row[2].parse().unwrap(), row[3].parse().unwrap());
            let (aql, severity) = (row[4].parse().unwrap(), state.severity(true).unwrap());
            let plan = Plan::single(lot_size, level, aql, severity);
            let (aql, nonconforming) = (Some(aql), row[10].parse().unwrap());
            state =
                state.after(&Submission { lot_size, level, aql, severity, plan, nonconforming });
            assert_eq!(state.severity(true).unwrap().word().en(), row[13], "{row:?}");
            if let (Some(score), Ok(published)) = (state.score(), row[12].parse::<u32>()) {
                assert_eq!(score, published, "{row:?}");
            }
        }
    }
}
