//! This module holds the stored form of a check's result.
//!
//! The kind of a check is not stored, and older results hold no format and no defects. All three are
//! worked out here, once, so that no rule has to read an id or a ruling's number.

use serde::{Deserialize, Deserializer, Serialize, Serializer};

use super::StoredForm;
use crate::base::check::{CheckKind, CheckResult, Subject};
use crate::base::clause::Clause;
use crate::base::outcome::{Defect, DefectKind, Outcome, TagFormat};
use crate::base::tag::TagId;
use crate::base::text::{Text, text};

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct StoredResult {
    id: String,
    title: String,
    clause: Clause,
    subject: Subject,
    uid: Option<TagId>,
    outcome: Outcome,
}

impl StoredForm<CheckResult> for StoredResult {
    fn from_live(
        CheckResult { kind: _, id, title, clause, subject, tag, outcome }: CheckResult,
    ) -> Self {
        Self { id, title, clause, subject, uid: tag, outcome }
    }

    fn into_live(self) -> CheckResult {
        let Self { id, title, clause, subject, uid, mut outcome } = self;
        let kind = kind_of(&id, subject);
        if kind == CheckKind::Data && outcome.format.is_none() && outcome.defects.is_empty() {
            infer_from_rulings(&mut outcome, &clause);
        }
        // An older defect has only its kind and its clause.
        for defect in outcome.defects.iter_mut().filter(|defect| defect.what == Text::default()) {
            defect.what = match defect.kind {
                DefectKind::WrongData => text!("the data breaks a rule of its format"),
                DefectKind::Clone => text!("the tag is a copy of another tag"),
            };
            defect.detail = outcome.message.clone();
        }
        if kind == CheckKind::Reader && outcome.stopped_by.is_none() {
            outcome.stopped_by = failure_named_in(outcome.message.en());
        }
        CheckResult { kind, id, title, clause, subject, tag: uid, outcome }
    }
}

/// Returns the failure that stopped a check. An older result names it only in its message.
fn failure_named_in(message: &str) -> Option<String> {
    Some(message.strip_prefix("not tried, because ")?.strip_suffix(" failed")?.to_owned())
}

/// Works out the kind of a check from its id. Ids never change, because they are keys in `result.json`.
fn kind_of(id: &str, subject: Subject) -> CheckKind {
    let is_of_a_bench = matches!(subject, Subject::Bench(_));
    match id {
        "data-format.record" => CheckKind::Data,
        "data-format.lock" => CheckKind::Lock,
        "timing.operation" => CheckKind::Timing,
        "timing.mean" => CheckKind::MeanTime,
        "range.distance" => CheckKind::Range,
        "range.mean" => CheckKind::MeanRange,
        "uhf-range.read" => CheckKind::UhfRead,
        "uhf-range.write" => CheckKind::UhfWrite,
        "endurance.cycles" => CheckKind::Endurance,
        _ if is_of_a_bench && id.ends_with(".rig") => CheckKind::Rig,
        _ if is_of_a_bench && id.starts_with("modbus.") => CheckKind::Reader,
        _ => CheckKind::Stage,
    }
}

/// Fills in an older result's format and defects from the rulings that it cites. Each format has its own
/// ruling, and ruling D22 means that the tag is a clone.
fn infer_from_rulings(outcome: &mut Outcome, clause: &Clause) {
    let cites = |id: &str| outcome.rulings.iter().any(|ruling| ruling == id);
    let formats = [("D1", TagFormat::Db31), ("F1", TagFormat::Jimga), ("V3", TagFormat::Iso21007)];
    outcome.format = formats.into_iter().find(|(id, _)| cites(id)).map(|(_, format)| format);
    if cites("D22") {
        let (what, detail) = (Text::default(), Text::default());
        outcome.defects.push(Defect {
            kind: DefectKind::Clone,
            clause: clause.clone(),
            what,
            detail,
        });
    }
}

/// Lets an event hold a result, through `#[serde(with)]`.
pub fn serialize<S: Serializer>(result: &CheckResult, serializer: S) -> Result<S::Ok, S::Error> {
    StoredResult::from_live(result.clone()).serialize(serializer)
}

pub fn deserialize<'de, D: Deserializer<'de>>(deserializer: D) -> Result<CheckResult, D::Error> {
    StoredResult::deserialize(deserializer).map(StoredForm::into_live)
}
