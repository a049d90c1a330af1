//! This module lists the standards by which a lot can be judged.

use std::sync::LazyLock;

use serde::{Deserialize, Serialize};

use super::{Stage, StandardStage, Suite, load};
use crate::base::clause::Publication;

#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Standard {
    #[default]
    Db31,
    Iso21007,
    /// ISO 21007-2 with its Annex E.
    Jimga,
}

impl Standard {
    pub const ALL: [Self; 3] = [Self::Db31, Self::Iso21007, Self::Jimga];

    /// Returns the publication that contains the standard's clauses.
    pub const fn publication(self) -> Publication {
        match self {
            Self::Db31 => Publication::Db31,
            Self::Iso21007 | Self::Jimga => Publication::Iso21007,
        }
    }

    /// Returns the name that is used when a clause is cited.
    pub const fn name(self) -> &'static str {
        self.publication().name()
    }

    /// Returns the name with its year, as a report prints it.
    pub const fn edition(self) -> &'static str {
        match self {
            Self::Db31 => "DB31/T365.1-2006",
            Self::Iso21007 | Self::Jimga => "ISO 21007-2:2015",
        }
    }

    /// Returns the name of the built-in suite that inspects a lot by this standard.
    pub const fn lot_suite(self) -> &'static str {
        match self {
            Self::Db31 => "db31-lot",
            Self::Iso21007 => "iso-lot",
            Self::Jimga => "jimga-lot",
        }
    }

    /// Returns the standard's built-in lot suite. Every other suite that names this standard is compared
    /// with it.
    pub fn suite(self) -> &'static Suite {
        fn built_in(standard: Standard) -> Suite {
            load(standard.lot_suite(), &[]).expect("a test loads the built-in suites")
        }
        static SUITES: [LazyLock<Suite>; 3] = [
            LazyLock::new(|| built_in(Standard::Db31)),
            LazyLock::new(|| built_in(Standard::Iso21007)),
            LazyLock::new(|| built_in(Standard::Jimga)),
        ];
        &SUITES[self as usize]
    }

    /// Returns the stages that a suite cannot leave out without a deviation.
    pub fn required_stages(self) -> impl Iterator<Item = &'static Stage> {
        self.suite()
            .stages
            .iter()
            .filter(|stage| !stage.stands_for.is_some_and(StandardStage::is_optional))
    }

    /// Returns the stage of the built-in suite that corresponds to `stage`, if there is one.
    pub fn counterpart(self, stage: &Stage) -> Option<&'static Stage> {
        self.suite().counterpart(stage)
    }

    /// Whether the standard gives sampling plans. If it does not, the lab and its customer choose them
    /// (ruling I1).
    pub fn sets_sampling_plans(self) -> bool {
        self == Self::Db31
    }
}
