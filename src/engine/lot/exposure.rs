//! Whether conditioning or an exposure was done as clause 8 says.

use jiff::{SignedDuration, Timestamp};

use super::Inspection;
use super::entries::{Field, IN_HOUSE};
use crate::base::outcome::{Limit, Measurement, Outcome, Source, Verdict};
use crate::base::text::{Text, quantity, text};
use crate::config::suite::{Stage, StageKind};

/// Typed times are to the minute.
const ROUNDING: SignedDuration = SignedDuration::from_mins(1);
/// Times the standard's.
const LONGEST_DWELL: f64 = 1.25;

impl Inspection<'_> {
    /// `None` until every entry is there. Conditions that were missed are a deviation: they are
    /// the lab's doing, so they neither pass nor fail anything.
    pub fn conditions(self, stage: &Stage) -> Option<Outcome> {
        let mut measurements = Vec::new();
        for condition in &stage.conditions {
            let value: f64 =
                self.value(stage, None, &Field::Condition(condition.clone()))?.parse().ok()?;
            measurements.push(
                Measurement::new(&condition.name, value, &condition.unit).within(condition.limit()),
            );
        }
        let ended = self.time(stage, &Field::Ended)?;
        let (mut began, mut over) = (ended, ended);
        if let Some(hours) = stage.dwell_h {
            began = self.time(stage, &Field::Started)?;
            measurements.push(span("dwell", began, ended).within(Limit::at_least(hours.0)));
        }
        if let Some(hours) = stage.recovery_h {
            over = self.time(stage, &Field::Recovered)?;
            measurements.push(span("recovery", ended, over).within(Limit::at_least(hours.0)));
        }

        let missed = |m: &Measurement| {
            let (required, unit) = (m.limit?.describe(&m.unit), Text::label(&m.unit));
            let name = quantity(&m.name);
            (!m.conforms()).then(|| {
                text!(
                    "{name} was {value} {unit} (required: {required})",
                    name,
                    value = m.value,
                    unit,
                    required
                )
            })
        };
        let deviations: Vec<Text> = measurements
            .iter()
            .filter_map(missed)
            .chain(self.out_of_order(stage, began, over))
            .chain(self.overlapping(stage, began, over))
            .collect();
        let mut outcome = match deviations.is_empty() {
            true => Outcome::new(Verdict::Pass, text!("the conditions were met")),
            false => Outcome::inconclusive(text!(
                "deviation: {missed}",
                missed = Text::clauses(deviations)
            )),
        };
        outcome.provider =
            self.value(stage, None, &Field::Provider).filter(|provider| provider != IN_HOUSE);
        Some(Outcome { measurements, source: Source::Operator, ..outcome })
    }

    /// Conditioning comes before any test, so it is too late once a tag has been read.
    pub(super) fn can_repeat(self, stage: &Stage) -> bool {
        stage.kind == StageKind::Exposure || self.record.enrolled.is_empty()
    }

    /// Whether the tags had so much longer than the standard's dwell that a failure may be the lab's.
    pub(super) fn is_overdone(stage: &Stage, conditions: &Outcome) -> bool {
        let dwell = conditions.value("dwell").zip(stage.dwell_h).filter(|_| !stage.in_chamber);
        dwell.is_some_and(|(actual, required)| actual > required.0 * LONGEST_DWELL)
    }

    /// Another exposure of the same tags that was under way, or had not been judged, meanwhile.
    fn overlapping(self, stage: &Stage, began: Timestamp, over: Timestamp) -> Option<Text> {
        let packages_differ =
            |other: &Stage| other.package.zip(stage.package).is_some_and(|(a, b)| a != b);
        let others = self.suite.stages.iter().filter(|other| {
            other.kind == StageKind::Exposure && other.name != stage.name && !packages_differ(other)
        });
        let overlaps = |other: &&Stage| {
            let ended = self.time(other, &Field::Ended);
            let span = self
                .time(other, &Field::Started)
                .or(ended)
                .zip(self.proof_times(other).max().max(ended));
            span.is_some_and(|(from, to)| {
                over.duration_since(from) > ROUNDING && to.duration_since(began) > ROUNDING
            })
        };
        others
            .into_iter()
            .find(overlaps)
            .map(|other| text!("it overlaps {item}", item = other.heading()))
    }

    fn proof_times(self, stage: &Stage) -> impl Iterator<Item = Timestamp> {
        self.record
            .proofs
            .get(&stage.name)
            .into_iter()
            .flat_map(|proofs| proofs.values())
            .map(|proof| proof.at)
    }

    /// An exposure lies between the baseline and the reading that judges it, and conditioning
    /// before both.
    fn out_of_order(self, stage: &Stage, began: Timestamp, over: Timestamp) -> Option<Text> {
        let baselines = || self.record.enrolled.values().map(|tag| tag.at);
        let proofs = self.proof_times(stage);
        let first_test =
            if stage.kind == StageKind::Exposure { proofs.min() } else { baselines().min() };
        if stage.kind == StageKind::Exposure
            && baselines().any(|baseline| baseline.duration_since(began) > ROUNDING)
        {
            Some(text!("it began before the baseline was taken"))
        } else {
            first_test
                .filter(|&test| over.duration_since(test) > ROUNDING)
                .map(|_| text!("tags were tested before it ended"))
        }
    }
}

/// Rounded down, so that a dwell cut short never shows as whole.
fn span(name: &str, from: Timestamp, to: Timestamp) -> Measurement {
    let millihours = to.duration_since(from).as_millis().div_euclid(3600);
    Measurement::new(name, millihours as f64 / 1000.0, "h")
}
