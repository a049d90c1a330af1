//! This module describes the `[lab]` section of the lab file or of a rig file. It holds what a report says
//! about the lab. The report shows anything that is left out as missing.

use std::path::Path;

use serde::{Deserialize, Serialize};

use super::{Equipment, Person, Uncertainty};
use crate::base::bounded::Positive;
use crate::base::error::Error;
use crate::base::text::text;
use crate::input::{TomlFile, read_picture};

#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Lab {
    pub name: Option<String>,
    pub address: Option<String>,
    /// The lab's telephone number, e-mail address or other contact details.
    pub contact: Option<String>,
    /// The lab's logo. A file gives its path. Loading replaces the path with the picture as a `data:`
    /// URL, so that a run keeps its own copy.
    pub logo: Option<String>,
    /// Where the tests were done.
    pub place: Option<String>,
    pub operator: Option<String>,
    pub reviewed_by: Option<String>,
    pub authorised_by: Option<String>,
    /// Statements that replace the default ones on a report's page of statements.
    pub statements: Option<Vec<String>>,
    /// The statements for Chinese reports, if they differ from `statements`.
    pub statements_zh: Option<Vec<String>>,
    /// The strength of the RF field at the tag, in A/m.
    pub field_strength: Option<Positive>,
    pub decision_rule: Option<DecisionRule>,
    pub uncertainty: Uncertainty,
    pub equipment: Vec<Equipment>,
    /// The people as the file lists them. Loading moves them out, so that no run has a copy.
    pub people: Vec<Person>,
}

/// How measurement uncertainty is taken into account in a verdict.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum DecisionRule {
    /// A value within its limit passes.
    #[default]
    Simple,
    /// A value passes only if it is inside its limit by at least the uncertainty.
    GuardBand,
}

/// How far inside its limit each kind of value must be. `None` means that there is no guard band.
#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub struct GuardBands {
    pub time_ms: Option<f64>,
    pub range_mm: Option<f64>,
    pub size_mm: Option<f64>,
}

impl Lab {
    /// Checks the section that was parsed from `file`, and replaces the logo's path, which is relative to
    /// that file, with the picture itself.
    pub(super) fn finish_loading(&mut self, file: &TomlFile) -> Result<(), Error> {
        if !self.people.is_empty() {
            let cause = text!("list the people in lab.toml, in the --out folder");
            return Err(file.error_in(&["lab", "people"], cause));
        }
        let sets_a_band = |piece: &Equipment| piece.uncertainty.can_set_a_guard_band();
        if let Some(index) = self.equipment.iter().position(sets_a_band) {
            let cause = text!(
                "time_ms, range_mm and size_mm can set a guard band, so they belong in [lab.uncertainty]; here, write for example {example}",
                example = "size = \"0.02 mm\""
            );
            let place = ["lab", "equipment", &index.to_string(), "uncertainty"];
            return Err(file.error_in(&place, cause));
        }
        let folder = file.path.parent().unwrap_or(Path::new(""));
        let logo = self.logo.as_ref().map(|name| read_picture(&folder.join(name))).transpose();
        self.logo = logo.map_err(|cause| file.error_in(&["lab", "logo"], cause))?;
        Ok(())
    }

    /// Refuses a guard band that has no width. `file` is the one that asks for it.
    pub(super) fn check_guard_band(&self, file: &TomlFile) -> Result<(), Error> {
        if self.decision_rule() == DecisionRule::Simple || self.uncertainty.can_set_a_guard_band() {
            return Ok(());
        }
        let cause = text!(
            "a guard band needs an uncertainty: set time_ms, range_mm or size_mm in [lab.uncertainty]"
        );
        Err(file.error_in(&["lab", "decision_rule"], cause))
    }

    pub fn decision_rule(&self) -> DecisionRule {
        self.decision_rule.unwrap_or_default()
    }

    /// Whether both have the same decision rule and guard bands, so that a measurement gets the same
    /// verdict.
    pub fn has_same_decision_rule(&self, other: &Self) -> bool {
        (self.decision_rule(), self.guard_bands()) == (other.decision_rule(), other.guard_bands())
    }

    /// Fills in the keys that are missing here from `earlier`.
    ///
    /// The lab file and a rig file each have a list of equipment. A list here replaces the earlier list from
    /// the same kind of file, and any piece of the other list that it describes again.
    pub fn with_defaults_from(self, mut earlier: Self) -> Self {
        earlier.equipment.retain(|old| {
            !self
                .equipment
                .iter()
                .any(|new| new.is_from_lab_file == old.is_from_lab_file || new.is_same_piece(old))
        });
        let mut equipment = [self.equipment, earlier.equipment].concat();
        // The order does not depend on which file came last, so that an unchanged file amends nothing.
        equipment.sort_by_key(|piece| piece.is_from_lab_file);
        Self {
            name: self.name.or(earlier.name),
            address: self.address.or(earlier.address),
            contact: self.contact.or(earlier.contact),
            logo: self.logo.or(earlier.logo),
            place: self.place.or(earlier.place),
            operator: self.operator.or(earlier.operator),
            reviewed_by: self.reviewed_by.or(earlier.reviewed_by),
            authorised_by: self.authorised_by.or(earlier.authorised_by),
            statements: self.statements.or(earlier.statements),
            statements_zh: self.statements_zh.or(earlier.statements_zh),
            field_strength: self.field_strength.or(earlier.field_strength),
            decision_rule: self.decision_rule.or(earlier.decision_rule),
            uncertainty: self.uncertainty.with_defaults_from(earlier.uncertainty),
            equipment,
            people: Vec::new(),
        }
    }

    pub fn guard_bands(&self) -> GuardBands {
        let band = |stated: Option<Positive>| {
            stated.filter(|_| self.decision_rule() == DecisionRule::GuardBand).map(|width| width.0)
        };
        let Uncertainty { time_ms, range_mm, size_mm, .. } = self.uncertainty;
        GuardBands { time_ms: band(time_ms), range_mm: band(range_mm), size_mm: band(size_mm) }
    }
}
