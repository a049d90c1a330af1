//! This module lists the tags that need attention: those that failed, under their causes, and those that are
//! suspect, were not judged or drew a warning.

use std::collections::BTreeSet;

use super::{Cell, DocumentWriter};
use crate::base::check::{CheckResult, Subject};
use crate::base::outcome::{Outcome, ResultSource};
use crate::base::tag::describe_lot_tag;
use crate::base::text::{Text, text};
use crate::base::wording::{count_tags, name_tags};
use crate::rules::inspection::Inspection;
use crate::rules::judge::Cause;

pub(super) fn tag_cell(inspection: &Inspection<'_>, position: u32) -> Cell {
    Cell::code(describe_lot_tag(position, inspection.evidence.id_at(position)))
}

impl<'a> DocumentWriter<'a> {
    pub(super) fn write_failures(&mut self, inspection: &Inspection<'_>) {
        let causes = self.view.causes();
        self.section_unless_empty(text!("Failures"), |this| {
            causes.iter().for_each(|cause| this.write_cause(inspection, cause))
        });
    }

    fn write_cause(&mut self, inspection: &Inspection<'_>, cause: &Cause<'_>) {
        let clause = self.view.cite(&cause.clause);
        let title = text!(
            "{title} ({clause}): {detail}",
            title = cause.stage.heading(),
            clause,
            detail = &cause.what
        );
        self.subsection(title.clone());
        let (required, effect) =
            (self.requirement_of(inspection, cause.stage), cause.effect.describe());
        if cause.tags.is_empty() {
            return self.paragraph(text!(
                "Required: {required}. This is judged once for the whole lot ({effect}).",
                required,
                effect
            ));
        }
        let tags = count_tags(cause.tags.len());
        self.lead_in(text!(
            "Required: {required}. Found in {tags} ({effect}).",
            required,
            tags,
            effect
        ));
        let rows = cause
            .tags
            .iter()
            .map(|tag| vec![tag_cell(inspection, tag.position), Cell::plain(tag.finding.clone())]);
        self.list_table(title, &[(text!("Tag"), 3), (text!("Finding"), 7)], rows.collect());
    }

    /// Lists each suspect tag with the reason (ruling D24).
    pub(super) fn write_suspects(&mut self, inspection: &Inspection<'_>) {
        let mut rows = Vec::new();
        for class in self.view.class_rows() {
            for suspect in &class.tally.suspects {
                let reason = &suspect.reason;
                rows.push(vec![
                    tag_cell(inspection, suspect.position),
                    Cell::plain(class.qualify(class.tally.class.heading())),
                    Cell::plain(inspection.stages[suspect.stage].stage.heading()),
                    Cell::plain(if suspect.is_waived {
                        text!("{reason} (waived)", reason)
                    } else {
                        reason.clone()
                    }),
                ]);
            }
        }
        if !rows.is_empty() {
            self.section(text!("Suspect tags"));
            self.lead_in(text!("A failure of these tags can be neither counted nor ruled out."));
            let columns =
                [(text!("Tag"), 30), (text!("Class"), 13), (text!("Item"), 17), (text!("Why"), 40)];
            self.list_table(text!("Suspect tags"), &columns, rows);
        }
    }

    /// Returns each result that is about a sampled tag, with the tag's position.
    fn tag_results(&self) -> impl Iterator<Item = (u32, &'a CheckResult)> + use<'a> {
        self.view.results().filter_map(|result| match result.subject {
            Subject::Position(position) => Some((position, result)),
            _ => None,
        })
    }

    /// Lists the readings that were made and could not be judged.
    pub(super) fn write_unjudged_tags(&mut self) {
        let unjudged = self.tag_results().filter(|(_, result)| !result.verdict().is_settled());
        let findings =
            unjudged.map(|(position, result)| (position, result, &result.outcome.message));
        self.write_grouped(text!("Tags not judged"), findings);
    }

    pub(super) fn write_warnings(&mut self) {
        let warnings = self.tag_results().flat_map(|(position, result)| {
            result.outcome.warnings.iter().map(move |warning| (position, result, warning))
        });
        self.write_grouped(text!("Warnings, which do not fail a tag"), warnings);
    }

    /// Writes a section with one row for each different finding, and the tags that it was made in.
    fn write_grouped<'r>(
        &mut self,
        title: Text,
        findings: impl Iterator<Item = (u32, &'r CheckResult, &'r Text)>,
    ) {
        let mut groups: Vec<((&str, &Text), BTreeSet<u32>)> = Vec::new();
        for (position, result, finding) in findings {
            let key = (result.title.as_str(), finding);
            match groups.iter_mut().find(|(known, _)| *known == key) {
                Some((_, positions)) => drop(positions.insert(position)),
                None => groups.push((key, [position].into())),
            }
        }
        let rows = groups.into_iter().map(|((item, finding), positions)| {
            [Text::label(item), finding.clone(), name_tags(positions)].map(Cell::plain).into()
        });
        let columns = [(text!("Item"), 2), (text!("Finding"), 5), (text!("Which tags"), 3)];
        let rows = rows.collect();
        self.section_unless_empty(title.clone(), |this| this.list_table(title, &columns, rows));
    }
}

/// Returns a result's message, with its warnings and the source of its facts.
pub(super) fn describe_finding(outcome: &Outcome) -> Text {
    let warnings = outcome.warnings.iter().map(|warning| text!("warning: {warning}", warning));
    with_source(Text::clauses([outcome.message.clone()].into_iter().chain(warnings)), outcome)
}

/// Adds to a message where the outcome's facts came from, unless tagproof measured them itself.
pub(super) fn with_source(message: Text, outcome: &Outcome) -> Text {
    match (&outcome.provider, outcome.source) {
        (Some(provider), _) => text!("{message} [outside provider: {provider}]", message, provider),
        (None, ResultSource::Operator) if outcome.measurements.is_empty() => {
            text!("{message} [operator's observation]", message)
        }
        (None, ResultSource::Operator) => text!("{message} [measured by hand]", message),
        (None, ResultSource::Supplier) => text!("{message} [supplier's declaration]", message),
        (None, ResultSource::Measured) => message,
    }
}
