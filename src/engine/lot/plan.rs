//! Each class's sampling plan, and the draw that serves them all.

use std::collections::BTreeMap;

use crate::config::suite::{Stage, StageKind, Suite};
use crate::input::Manifest;
use crate::journal::{ClassPlan, Drawn, Lot, ManifestNote};
use crate::sampling::{self, Severity};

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
}

/// A lot with its plans and draw. The rest of its particulars are the caller's to fill in.
pub fn plan(suite: &Suite, delivery: &Delivery, severities: &Severities, seed: u64) -> Lot {
    let size = delivery.size();
    let manifest = if let Delivery::Listed(manifest) = delivery { Some(manifest) } else { None };
    let class_plan = |class: &crate::config::suite::Class| {
        let governing = class.follows.as_ref().unwrap_or(&class.name);
        let severity = severities.get(governing).copied().unwrap_or(Severity::Normal);
        ClassPlan { name: class.name.clone(), severity, plan: class.plan(size, severity) }
    };
    let classes: Vec<ClassPlan> = suite.classes.iter().map(class_plan).collect();
    let for_means = suite.stages.iter().filter_map(|stage| mean_of(suite, stage));
    let count = classes.iter().map(|class| class.plan.n).chain(for_means).max().unwrap_or(0);
    let drawn = |index: u32| {
        manifest.map_or(Drawn { position: index + 1, uid: None }, |list| {
            let (position, uid) = list.nth_by_uid(index);
            Drawn { position, uid: Some(uid) }
        })
    };
    Lot {
        id: None,
        supplier: None,
        size,
        package: None,
        manifest: manifest
            .map(|list| ManifestNote { file: list.file().to_owned(), digest: list.digest() }),
        resubmitted: false,
        earlier_draws: Vec::new(),
        history: Vec::new(),
        classes,
        draw: sampling::draw(size, count, seed).into_iter().map(drawn).collect(),
    }
}

/// How many tags make the mean that this stage must also meet (ruling D12).
pub(super) fn mean_of(suite: &Suite, stage: &Stage) -> Option<u32> {
    match stage.kind {
        StageKind::Timing => Some(suite.timing.mean_of.0),
        StageKind::Range => Some(suite.range.mean_of.0),
        _ => None,
    }
}
