//! This module chooses the sampling plan of each class, and makes the one random draw that all classes
//! share.

use std::collections::BTreeMap;

use crate::config::suite::{Class, Suite};
use crate::input::Manifest;
use crate::journal::{ClassPlan, DrawnTag, Lot, PackingListInfo};
use crate::sampling::{self, Severity};

/// The smallest number of reserve tags that is drawn, if the lot has that many.
const MIN_RESERVE: u32 = 30;

/// The severity of inspection, by class name. A class that is not listed gets normal inspection.
pub type Severities = BTreeMap<String, Severity>;

/// What is known about the tags of a lot: only their number, or a packing list.
pub enum LotContents {
    Counted(u32),
    Listed(Manifest),
}

impl LotContents {
    pub fn size(&self) -> u32 {
        match self {
            Self::Counted(size) => *size,
            Self::Listed(manifest) => manifest.size(),
        }
    }

    fn draw(&self, count: u32, seed: u64) -> Vec<DrawnTag> {
        let drawn = |index: u32| match self {
            Self::Counted(_) => DrawnTag { position: index + 1, id: None },
            Self::Listed(manifest) => {
                let (position, id) = manifest.nth_in_order(index);
                DrawnTag { position, id }
            }
        };
        sampling::draw(self.size(), count, seed).into_iter().map(drawn).collect()
    }
}

/// Returns a lot with its sampling plans and its draw. The caller fills in the other details, such as the
/// id.
pub fn plan_lot(suite: &Suite, delivery: &LotContents, severities: &Severities, seed: u64) -> Lot {
    let size = delivery.size();
    let manifest = if let LotContents::Listed(manifest) = delivery { Some(manifest) } else { None };
    let class_plan = |class: &Class| {
        let leading_class = class.follows.as_ref().unwrap_or(&class.name);
        let severity = severities.get(leading_class).copied().unwrap_or(Severity::Normal);
        ClassPlan { name: class.name.clone(), severity, plan: suite.plan_of(class, size, severity) }
    };
    let classes: Vec<ClassPlan> = suite.classes.iter().map(class_plan).collect();
    let mean_sizes = suite.stages.iter().filter_map(|stage| suite.mean_sample_size(stage));
    let count = classes.iter().map(|class| class.plan.n).chain(mean_sizes).max().unwrap_or(0);
    let draw = delivery.draw(count, seed);
    Lot {
        id: None,
        supplier: None,
        size,
        package: None,
        manifest: manifest
            .map(|list| PackingListInfo { file: list.file().to_owned(), digest: list.digest() }),
        resubmitted: false,
        rework: None,
        unissued: false,
        earlier_draws: Vec::new(),
        history: Vec::new(),
        classes,
        reserve: draw_reserve(delivery, draw.len(), seed),
        draw,
    }
}

/// Returns the tags that follow the first `drawn` tags of the draw. They are enough for a whole new sample
/// and its replacements, as far as the lot has them.
pub fn draw_reserve(delivery: &LotContents, drawn: usize, seed: u64) -> Vec<DrawnTag> {
    let drawn = drawn as u32;
    delivery
        .draw(drawn.saturating_mul(2).saturating_add(drawn.max(MIN_RESERVE)), seed)
        .into_iter()
        .skip(drawn as usize)
        .collect()
}
