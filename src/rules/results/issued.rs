//! This module finds the result that a run keeps from an earlier release, and converts class counts to and
//! from their issued form.

use super::version_1::finished_in_version_1;
use super::{Suspect, Tally};
use crate::journal::{IssuedClass, IssuedResult, IssuedSuspect, Record};
use crate::rules::inspection::Inspection;

/// Returns the result that an earlier release finished the run with, if no evidence has been added since.
pub fn kept_result(record: &Record, inspection: Option<&Inspection<'_>>) -> Option<IssuedResult> {
    match &record.earlier_result.standing {
        Some(result) if result.classes.is_some() => Some(result.clone()),
        verdict_alone => {
            inspection.and_then(finished_in_version_1).or_else(|| verdict_alone.clone())
        }
    }
}

impl Tally<'_> {
    pub fn to_issued(&self, inspection: &Inspection<'_>) -> IssuedClass {
        let suspect = |suspect: &Suspect| IssuedSuspect {
            position: suspect.position,
            stage: inspection.stages[suspect.stage].stage.name.clone(),
            reason: suspect.reason.clone(),
            is_waived: suspect.is_waived,
        };
        IssuedClass {
            name: self.class.name.clone(),
            nonconforming: self.nonconforming,
            untested: self.untested,
            verdict: self.verdict,
            suspects: self.suspects.iter().map(suspect).collect(),
            first_sample: self
                .first_sample
                .as_ref()
                .map(|first| first.to_issued(inspection).into()),
        }
    }

    /// Returns this tally with the counts and the verdict that were issued.
    pub fn as_issued(&self, issued: &IssuedClass, inspection: &Inspection<'_>) -> Self {
        let suspect = |suspect: &IssuedSuspect| {
            Some(Suspect {
                position: suspect.position,
                stage: inspection.stages.iter().position(|it| it.stage.name == suspect.stage)?,
                reason: suspect.reason.clone(),
                is_waived: suspect.is_waived,
            })
        };
        let first = self.first_sample.as_deref().unwrap_or(self);
        Self {
            nonconforming: issued.nonconforming,
            untested: issued.untested,
            verdict: issued.verdict,
            suspects: issued.suspects.iter().filter_map(suspect).collect(),
            first_sample: issued
                .first_sample
                .as_ref()
                .map(|issued| first.as_issued(issued, inspection).into()),
            ..self.clone()
        }
    }
}
