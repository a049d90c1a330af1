//! This module lists the kinds of bad lot whose risk is measured, and says how often their plan accepts them.

use std::collections::HashMap;

use super::statistics::binomial;
use crate::base::text::label;
use crate::config::suite::Suite;
use crate::sampling::{Severity, acceptance_probability};
use crate::sim::biased::Tactic;
use crate::sim::fault::Fault::{self, *};

/// One kind of lot. It is inspected with several numbers of bad tags.
pub struct Case {
    pub name: &'static str,
    pub description: &'static str,
    pub lot_size: u32,
    /// The faults that the bad tags have in turn, each with the class that it counts in.
    pub faults: &'static [(Fault, &'static str)],
    /// The chance that a bad tag fails when it is tested once, as the prompts ask.
    pub shows_its_fault: f64,
    pub bad_counts: &'static [u32],
    pub tactics: &'static [Tactic],
}

/// A lot of 50 has room for a new sample in every class, and needs only two endurance tags.
const USUAL: Case = Case {
    name: "sound",
    description: label!("no bad tags"),
    lot_size: 50,
    faults: &[],
    shows_its_fault: 1.0,
    bad_counts: &[0],
    tactics: &Tactic::COVERED,
};

/// The lots for which the risk must be at most twice the plan's.
pub const COVERED: &[Case] = &[
    USUAL,
    Case {
        name: "a-discharge",
        description: label!("class A: killed by a discharge"),
        faults: &[(EsdSensitive, "A")],
        bad_counts: &[12, 22],
        ..USUAL
    },
    Case {
        name: "a-spread",
        description: label!("class A: spread over four exposures"),
        faults: &[
            (XraySensitive, "A"),
            (UvSensitive, "A"),
            (MagnetSensitive, "A"),
            (XrayFreezesBits, "A"),
            (EsdSensitive, "A"),
        ],
        bad_counts: &[12, 22],
        ..USUAL
    },
    Case {
        name: "b-frost",
        description: label!("class B: killed in cold storage"),
        faults: &[(FrostCracks, "B")],
        bad_counts: &[7, 14],
        ..USUAL
    },
    Case {
        name: "b-time",
        description: label!("class B: slow"),
        faults: &[(SlowTag, "B")],
        bad_counts: &[8, 14],
        ..USUAL
    },
    Case {
        name: "b-range",
        description: label!("class B: short range"),
        faults: &[(ShortRange, "B")],
        bad_counts: &[8, 14],
        ..USUAL
    },
    Case {
        name: "b-intermittent",
        description: label!("class B: slow on half of their placements"),
        faults: &[(SometimesSlow, "B")],
        shows_its_fault: 0.5,
        bad_counts: &[16, 28],
        ..USUAL
    },
    // This is the smallest lot whose class B allows a nonconforming tag.
    Case {
        name: "b-spread",
        description: label!("class B with Ac 1: spread over four stages"),
        lot_size: 151,
        faults: &[(ColdSensitive, "B"), (DampSensitive, "B"), (OvenErases, "B"), (Warps, "B")],
        bad_counts: &[15],
        ..USUAL
    },
    Case {
        name: "a-and-b",
        description: label!("classes A and B: spread over four stages"),
        faults: &[
            (HeatSensitive, "B"),
            (XraySensitive, "A"),
            (FrostCracks, "B"),
            (MagnetSensitive, "A"),
        ],
        bad_counts: &[12, 24],
        ..USUAL
    },
    Case {
        name: "colour",
        description: label!("colour: wrong for the gas"),
        faults: &[(WrongColour, "colour")],
        bad_counts: &[20, 28],
        ..USUAL
    },
    Case {
        name: "endurance",
        description: label!("endurance: writes are dropped"),
        faults: &[(DropsWrites, "endurance")],
        bad_counts: &[32, 44],
        ..USUAL
    },
];

/// The known ways past the bound. The record of such a lot looks like that of an honest inspection, so no rule
/// can stop them without also stopping sound lots.
pub const NOT_COVERED: &[Case] = &[
    Case {
        name: "screened-colour",
        description: label!("wrong colour; drawn again before the pick list is confirmed"),
        faults: &[(WrongColour, "colour")],
        bad_counts: &[16],
        tactics: &[Tactic::Screen],
        ..USUAL
    },
    // Such a tag fails only if it is silent on both of its tries (ruling D26).
    Case {
        name: "screened-silence",
        description: label!("sometimes silent in the cold; put down until it answers"),
        faults: &[(SometimesColdSensitive, "B")],
        shows_its_fault: 0.25,
        bad_counts: &[30],
        tactics: &[Tactic::Screen],
        ..USUAL
    },
    Case {
        name: "spoilt-rig",
        description: label!("sometimes slow; the rig is spoilt after each failure"),
        faults: &[(SometimesSlow, "B")],
        shows_its_fault: 0.5,
        bad_counts: &[16],
        tactics: &[Tactic::SpoilRigAndRepeat],
        ..USUAL
    },
];

impl Case {
    /// Returns the fault of each bad tag, by position. The draw is random, so they can be the first positions.
    pub fn faults_of(&self, bad: u32) -> HashMap<u32, Fault> {
        (1..=bad).zip(self.faults.iter().cycle().map(|&(fault, _)| fault)).collect()
    }

    /// Returns the probability that one careful inspection accepts a lot with this many bad tags.
    ///
    /// Ruling D24 bounds the risk of each class. So if the faults count in several classes, this is the lowest of
    /// the classes' probabilities.
    pub fn plan_accepts(&self, suite: &Suite, bad: u32) -> f64 {
        let for_each_class = suite.classes.iter().map(|class| {
            let plan = suite.plan_of(class, self.lot_size, Severity::Normal);
            let faults = self.faults.iter().cycle().take(bad as usize);
            let in_class = faults.filter(|(_, name)| *name == class.name).count() as u32;
            let with_so_many_showing = |showing| {
                binomial(in_class, showing, self.shows_its_fault)
                    * acceptance_probability(plan, self.lot_size, showing)
            };
            (0..=in_class).map(with_so_many_showing).sum()
        });
        for_each_class.fold(1.0, f64::min)
    }
}

#[cfg(test)]
mod tests {
    use rstest::rstest;

    use super::*;
    use crate::config::suite::Standard;

    /// In a lot of 50, class A samples 8 tags, class B 13 and endurance 2. Each has Ac 0.
    #[rstest]
    #[case("sound", 0, 1.0)]
    #[case("b-frost", 1, 37.0 / 50.0)]
    #[case("endurance", 44, 6.0 / 50.0 * 5.0 / 49.0)]
    #[case("b-intermittent", 1, 1.0 - 13.0 / 50.0 / 2.0)]
    #[case("a-and-b", 2, 37.0 / 50.0)]
    fn the_plans_own_probability(#[case] name: &str, #[case] bad: u32, #[case] expected: f64) {
        let case = COVERED.iter().find(|case| case.name == name).unwrap();
        assert!((case.plan_accepts(Standard::Db31.suite(), bad) - expected).abs() < 1e-9);
    }
}
