//! This module writes the measurement uncertainty below each table of values (ISO/IEC 17025 7.8.3).

use super::{Cell, DocumentWriter};
use crate::base::check::CheckKind;
use crate::base::text::{Text, text};
use crate::config::rig::Uncertainty;
use crate::config::suite::{Stage, StageKind};
use crate::rules::equipment::{StatedUncertainty, Work, distinct};
use crate::rules::measurement::{DISTANCE, POWER};

/// A value that a stage or a check measures.
struct MeasuredValue {
    name: String,
    /// The name of its kind, whose uncertainty applies if it has none of its own.
    general_name: Option<&'static str>,
    /// Whether it has no unit. It is then usually a count, so an uncertainty is not asked for.
    is_unitless: bool,
}

impl MeasuredValue {
    fn named(name: &str) -> Self {
        Self { name: name.to_owned(), general_name: None, is_unitless: false }
    }
}

impl DocumentWriter<'_> {
    /// Writes the uncertainties of the results in this document.
    pub(super) fn write_uncertainty_of_results(&mut self) {
        let note = self.describe_uncertainties(|work| self.measured_results(work));
        note.into_iter().for_each(|note| self.footnote(note));
    }

    /// Writes the uncertainties of the conditions that the lab applied itself.
    pub(super) fn write_uncertainty_of_conditions(&mut self) {
        let mut notes = Vec::from_iter(
            self.describe_uncertainties(|work| work.stage.map(conditions).unwrap_or_default()),
        );
        let stages = self.view.inspection.iter().flat_map(|lot| &lot.stages);
        if stages.flat_map(|stage| &stage.rounds).any(|round| round.provider().is_some()) {
            notes.push(text!("The uncertainty of an outside provider's values is not recorded."));
        }
        notes.into_iter().for_each(|note| self.footnote(note));
    }

    fn measured_results(&self, work: &Work<'_>) -> Vec<MeasuredValue> {
        use CheckKind::*;
        let names: &[&str] = match work.kind {
            Reader | Timing | MeanTime => &[Uncertainty::TIME],
            Range | MeanRange => &[Uncertainty::RANGE],
            UhfRead => &[DISTANCE, POWER],
            UhfWrite => &[DISTANCE, POWER, Uncertainty::TIME],
            Rig | Data | Lock | Endurance | Stage => &[],
        };
        let stages = self.view.inspection.iter().flat_map(|lot| &lot.stages);
        let sizes =
            stages.filter(|own| own.stage.kind == StageKind::Size && Some(own.stage) == work.stage);
        let dimensions = sizes.filter_map(|own| own.drawing()).flat_map(|drawing| drawing.0);
        let dimensions = dimensions.map(|dimension| MeasuredValue {
            general_name: Some(Uncertainty::SIZE),
            ..MeasuredValue::named(&dimension.name)
        });
        names.iter().copied().map(MeasuredValue::named).chain(dimensions).collect()
    }

    /// Gives each value's uncertainty, and names the values that have none. A value's stages are named only
    /// if they differ in this.
    fn describe_uncertainties(
        &self,
        values_of: impl Fn(&Work<'_>) -> Vec<MeasuredValue>,
    ) -> Option<Text> {
        let (all, mut found) = (self.work(), Vec::new());
        for work in &all {
            for value in values_of(work) {
                let names = Vec::from_iter([&*value.name].into_iter().chain(value.general_name));
                let stated = work.uncertainties(&names, self.lab()).into_iter();
                let stated = stated.filter(|stated| stated.is_some() || !value.is_unitless);
                found.extend(stated.map(|stated| (value.name.clone(), stated, &work.heading)));
            }
        }
        let (mut given, mut missing) = (Vec::new(), Vec::new());
        for (name, stated) in distinct(found.iter().map(|(name, stated, _)| (name, stated))) {
            let of_value = || found.iter().filter(|(other, ..)| other == name);
            let mut heading = Uncertainty::heading(name);
            if of_value().any(|(_, other, _)| other != stated) {
                let items =
                    of_value().filter(|(_, other, _)| other == stated).map(|(.., item)| item);
                heading = text!("{name} ({items})", name = heading, items = Text::clauses(items));
            }
            match stated {
                Some(stated) => given.push(describe(heading, stated)),
                None => missing.push(heading),
            }
        }
        let (has_given, has_missing) = (!given.is_empty(), !missing.is_empty());
        let (given, missing) = (Text::clauses(given), Text::list(missing));
        match (has_given, has_missing) {
            (true, true) => Some(text!(
                "Expanded uncertainty: {given}. None is stated for {missing}.",
                given,
                missing
            )),
            (true, false) => Some(text!("Expanded uncertainty: {given}.", given)),
            (false, true) => Some(text!("No uncertainty is stated for {missing}.", missing)),
            (false, false) => None,
        }
    }
}

fn conditions(stage: &Stage) -> Vec<MeasuredValue> {
    let conditions = stage.conditions.iter().map(|condition| MeasuredValue {
        is_unitless: condition.unit.is_empty(),
        ..MeasuredValue::named(&condition.name)
    });
    let durations =
        [stage.dwell_h.map(|_| Stage::DWELL), stage.recovery_h.map(|_| Stage::RECOVERY)];
    conditions.chain(durations.into_iter().flatten().map(MeasuredValue::named)).collect()
}

fn describe(name: Text, stated: &StatedUncertainty) -> Text {
    let factor = stated.coverage_factor.map_or_else(
        || text!("coverage factor: {k}", k = Cell::missing().text),
        |k| Text::verbatim(format!("k = {}", k.0)),
    );
    text!("{name} U = {amount} ({factor})", name, amount = stated.amount.describe(), factor)
}
