//! Each class's sampling plan, and the draw that serves them all.

use std::collections::BTreeMap;

use crate::config::suite::{Class, Suite};
use crate::input::Manifest;
use crate::journal::{ClassPlan, Drawn, Lot, ManifestNote};
use crate::sampling::{self, Severity};

const LEAST_RESERVE: u32 = 30;

/// By class. A class that is not named is on normal inspection.
pub type Severities = BTreeMap<String, Severity>;

pub enum Delivery {
    Counted(u32),
    Listed(Manifest),
}

impl Delivery {
    pub fn size(&self) -> u32 {
        match self {
            Self::Counted(size) => *size,
            Self::Listed(manifest) => manifest.size(),
        }
    }

    fn draw(&self, count: u32, seed: u64) -> Vec<Drawn> {
        let drawn = |index: u32| match self {
            Self::Counted(_) => Drawn { position: index + 1, id: None },
            Self::Listed(manifest) => {
                let (position, id) = manifest.nth_in_order(index);
                Drawn { position, id }
            }
        };
        sampling::draw(self.size(), count, seed).into_iter().map(drawn).collect()
    }
}

/// A lot with its plans and draw. The rest of its particulars are the caller's to fill in.
pub fn plan_lot(suite: &Suite, delivery: &Delivery, severities: &Severities, seed: u64) -> Lot {
    let size = delivery.size();
    let manifest = if let Delivery::Listed(manifest) = delivery { Some(manifest) } else { None };
    let class_plan = |class: &Class| {
        let governing = class.follows.as_ref().unwrap_or(&class.name);
        let severity = severities.get(governing).copied().unwrap_or(Severity::Normal);
        ClassPlan { name: class.name.clone(), severity, plan: class.plan(size, severity) }
    };
    let classes: Vec<ClassPlan> = suite.classes.iter().map(class_plan).collect();
    let for_means = suite.stages.iter().filter_map(|stage| suite.mean_of(stage));
    let count = classes.iter().map(|class| class.plan.n).chain(for_means).max().unwrap_or(0);
    let draw = delivery.draw(count, seed);
    Lot {
        id: None,
        supplier: None,
        size,
        package: None,
        manifest: manifest
            .map(|list| ManifestNote { file: list.file().to_owned(), digest: list.digest() }),
        resubmitted: false,
        unissued: false,
        earlier_draws: Vec::new(),
        history: Vec::new(),
        classes,
        reserve: draw_reserve(delivery, draw.len(), seed),
        draw,
    }
}

/// The tags that follow the first `drawn` of the draw: as many again, and at least [`LEAST_RESERVE`].
pub fn draw_reserve(delivery: &Delivery, drawn: usize, seed: u64) -> Vec<Drawn> {
    let drawn = drawn as u32;
    delivery
        .draw(drawn.saturating_add(drawn.max(LEAST_RESERVE)), seed)
        .into_iter()
        .skip(drawn as usize)
        .collect()
}
