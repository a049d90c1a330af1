//! This module works out which equipment each stage or check used, whether its calibration was valid on
//! that day, and which uncertainties apply to it (ISO/IEC 17025 6.4, 7.6).

use jiff::Timestamp;
use jiff::civil::Date;

use super::checks;
use super::inspection::{Inspection, StageRecord};
use crate::base::bounded::Positive;
use crate::base::check::{CheckKind, Subject};
use crate::base::error::suggestion;
use crate::base::text::{Text, text};
use crate::config::rig::{Amount, Antenna, Equipment, Lab, Uncertainty, is_same_name};
use crate::config::suite::{READER_SUITE, Stage, StageKind, Standard, Suite};
use crate::journal::{CheckResults, EquipmentPeriod, Order, Record};

/// The names by which equipment is assigned to each kind of check, in a plain run or as a lot's stage.
const CHECK_NAMES: [(CheckKind, &[&str]); 8] = [
    (CheckKind::Reader, &[READER_SUITE]),
    (CheckKind::Data, &["data-format"]),
    (CheckKind::Lock, &["lock"]),
    (CheckKind::Timing, &["timing"]),
    (CheckKind::Range, &["range"]),
    (CheckKind::UhfRead, &["uhf-range", "read-range"]),
    (CheckKind::UhfWrite, &["uhf-range", "write-range"]),
    (CheckKind::Endurance, &["endurance"]),
];

pub fn names_of_check(kind: CheckKind) -> &'static [&'static str] {
    CHECK_NAMES.iter().find(|(known, _)| *known == kind).map_or(&[], |(_, names)| names)
}

/// Returns the names by which equipment is assigned to a stage.
pub fn names_of_stage(stage: &Stage) -> Vec<&str> {
    [&[stage.name.as_str()], names_of_check(check_kind(stage))].concat()
}

fn check_kind(stage: &Stage) -> CheckKind {
    checks::for_stage(stage.kind).map_or(CheckKind::Stage, |check| check.kind)
}

/// Warns of each name in `stages` that neither these suites nor the built-in ones have.
pub fn warn_of_unknown_stages<'a>(
    equipment: impl IntoIterator<Item = &'a Equipment>,
    suites: &[Suite],
) -> Vec<Text> {
    let built_in: [&Suite; _] = Standard::ALL.map(|standard| standard.suite());
    let stages = suites.iter().chain(built_in).flat_map(|suite| &suite.stages);
    let checks = CHECK_NAMES.iter().flat_map(|(_, names)| names.iter().copied());
    let known: Vec<&str> = stages.map(|stage| stage.name.as_str()).chain(checks).collect();
    let warnings = equipment.into_iter().flat_map(|piece| {
        let names = piece.stages.iter().flatten();
        names.filter(|name| !known.iter().any(|known| is_same_name(known, name))).map(|name| {
            text!(
                "{piece} is listed for the stage `{name}`, which is not known{suggestion}",
                piece = &piece.name,
                name,
                suggestion = suggestion(name, known.iter().copied())
            )
        })
    });
    distinct(warnings)
}

/// A stage or a check that the lab carried out itself.
pub struct Work<'a> {
    pub heading: Text,
    pub kind: CheckKind,
    /// The stage, or `None` for a check of a reader or of the one tag on it.
    pub stage: Option<&'a Stage>,
    names: Vec<&'a str>,
    occasions: Vec<Occasion<'a>>,
}

/// One round, reading or entry.
struct Occasion<'a> {
    /// The day on which it ended, in the lab's time zone.
    day: Date,
    /// The lists of equipment from its start to its end. The last one says what it used.
    periods: &'a [EquipmentPeriod],
}

/// The first and the last event of an occasion, and the time at which it ended.
type Span = (Order, Order, Timestamp);

/// Lists what the lab has carried out: a lot's stages, and then the checks of a reader or its one tag.
pub fn list_work<'a>(
    record: &'a Record,
    inspection: Option<&Inspection<'a>>,
    results: &CheckResults,
) -> Vec<Work<'a>> {
    let occasions = |spans: Vec<Span>| {
        let occasion = |(first, last, ended): Span| Occasion {
            day: record.zone.to_datetime(ended).date(),
            periods: record.equipment.during(first, last),
        };
        let mut all: Vec<_> = spans.into_iter().map(occasion).collect();
        all.dedup_by(|one, next| one.day == next.day && std::ptr::eq(one.periods, next.periods));
        all
    };
    let mut all = Vec::new();
    if let Some(lot) = inspection {
        all.extend(lot.stages.iter().map(|stage_record| Work {
            heading: stage_record.stage.heading(),
            kind: check_kind(stage_record.stage),
            stage: Some(stage_record.stage),
            names: names_of_stage(stage_record.stage),
            occasions: occasions(spans_of_stage(lot, stage_record, results)),
        }));
    }
    for (kind, names) in CHECK_NAMES {
        let Some(result) = record.checks.iter().find(|result| result.kind == kind) else {
            continue;
        };
        let heading = match kind {
            CheckKind::Reader => text!("Checks of the reader"),
            _ => Text::label(&result.title),
        };
        let made = record.equipment.checks.iter().filter(|check| check.content == kind);
        let spans = made.map(|check| (check.order, check.order, check.logged_at)).collect();
        let (names, occasions) = (names.to_vec(), occasions(spans));
        all.push(Work { heading, kind, stage: None, names, occasions });
    }
    all.retain(|work| !work.occasions.is_empty());
    all
}

fn spans_of_stage(
    lot: &Inspection<'_>,
    stage_record: &StageRecord<'_>,
    results: &CheckResults,
) -> Vec<Span> {
    use StageKind::*;
    let (stage, log) = (stage_record.stage, stage_record.log);
    let id = lot.check_id(stage);
    let is_judged = |position: Option<u32>| {
        results.verdict(&id, position.map_or(Subject::Lot, Subject::Position)).is_judged()
    };
    let readings = log.readings.values().flatten().filter(|read| read.outcome.verdict.is_judged());
    let readings = readings.map(|read| (read.order, read.order, read.time));
    match stage.kind {
        Conditioning | Exposure => {
            let own = stage_record.rounds.iter().filter(|round| round.provider().is_none());
            let rounds = own.filter_map(|round| {
                let done = round.completed.as_ref()?;
                Some((round.log.opened, done.first_end_event, done.ended))
            });
            // The chamber is still in use while tags are tested in it.
            rounds.chain(readings.filter(|_| stage.in_chamber)).collect()
        }
        Baseline | DataFormat => {
            let tags = lot.evidence.enrolments.iter();
            let judged = tags.filter(|(position, _)| is_judged(Some(**position)));
            judged.flat_map(|(_, all)| all).map(|tag| (tag.order, tag.order, tag.time)).collect()
        }
        Timing | Range | UhfRead | UhfWrite | Lock | Endurance => readings.collect(),
        // An entry has no time of its own, so the work is taken as done when it was entered.
        Size | Visual | Colour | Observation | Room => {
            let judged = log.entries.iter().filter(|(position, _)| {
                position.is_some() != stage.kind.is_asked_once() && is_judged(**position)
            });
            let entries = judged.flat_map(|(_, all)| all);
            let mut spans: Vec<Span> =
                entries.map(|entry| (entry.order, entry.order, entry.logged_at)).collect();
            spans.sort_unstable();
            spans
        }
        Declaration => Vec::new(),
    }
}

/// An expanded uncertainty, and the coverage factor with which it was expanded.
#[derive(Debug, Clone, PartialEq)]
pub struct StatedUncertainty {
    pub amount: Amount,
    pub coverage_factor: Option<Positive>,
}

impl<'a> Work<'a> {
    /// Whether it cannot be done with only a reader and a person's eyes.
    pub fn needs_equipment(&self) -> bool {
        matches!(self.kind, CheckKind::Range | CheckKind::UhfRead | CheckKind::UhfWrite)
            || self
                .stage
                .is_some_and(|stage| stage.kind.is_timed() || stage.kind == StageKind::Size)
    }

    /// Whether it needs equipment, and was done at least once with none listed.
    pub fn lacks_equipment(&self) -> bool {
        self.needs_equipment()
            && self.occasions.iter().any(|occasion| self.used_on(occasion).next().is_none())
    }

    fn used_on(&self, occasion: &Occasion<'a>) -> impl Iterator<Item = &'a Equipment> {
        let listed = occasion.periods.last().into_iter().flat_map(|period| &period.listed);
        listed.filter(|piece| piece.serves(&self.names))
    }

    pub fn equipment(&self) -> Vec<&'a Equipment> {
        distinct(self.occasions.iter().flat_map(|occasion| self.used_on(occasion)))
    }

    /// Returns the equipment whose calibration was overdue on a day when this work used it.
    pub fn overdue(&self) -> Vec<&'a Equipment> {
        distinct(self.occasions.iter().flat_map(|occasion| {
            self.used_on(occasion).filter(|piece| piece.is_overdue_on(occasion.day))
        }))
    }

    /// Returns the equipment that was overdue only according to a list that was changed later.
    pub fn once_listed_as_overdue(&self) -> Vec<&'a Equipment> {
        let still_overdue = self.overdue();
        let ever = self.occasions.iter().flat_map(|occasion| {
            let periods = occasion.periods.iter();
            let pieces = periods.flat_map(|period| period.listed.iter().chain(&period.superseded));
            pieces.filter(|piece| piece.serves(&self.names) && piece.is_overdue_on(occasion.day))
        });
        distinct(ever.filter(|piece| !still_overdue.iter().any(|still| still.is_same_piece(piece))))
    }

    pub fn antennas(&self) -> Vec<Antenna> {
        let periods = self.occasions.iter().filter_map(|occasion| occasion.periods.last());
        distinct(periods.flat_map(|period| period.antennas.iter().copied()))
    }

    /// Returns the uncertainties of a value that goes by these names, of which the first is the most exact.
    /// The equipment's own come before the lab's. `None` stands for an occasion that had none.
    pub fn uncertainties(&self, names: &[&str], lab: &Lab) -> Vec<Option<StatedUncertainty>> {
        let find = |stated: &Uncertainty| {
            Some(StatedUncertainty {
                amount: names.iter().find_map(|name| stated.find(name))?,
                coverage_factor: stated.coverage_factor.or(lab.uncertainty.coverage_factor),
            })
        };
        distinct(self.occasions.iter().flat_map(|occasion| {
            let own = self.used_on(occasion).map(|piece| find(&piece.uncertainty));
            let own: Vec<_> = own.filter(Option::is_some).collect();
            if own.is_empty() { vec![find(&lab.uncertainty)] } else { own }
        }))
    }
}

/// Names some of the work. A long list of all of it is put in two words.
pub fn name_work(some: &[&Work<'_>], all: &[Work<'_>]) -> Text {
    if some.len() == all.len() && some.len() > MAX_NAMED_OF_ALL {
        return text!("all items");
    }
    Text::clauses(some.iter().map(|work| &work.heading))
}

/// The most stages that are named one by one, if what is said holds for all of them.
pub const MAX_NAMED_OF_ALL: usize = 4;

/// Returns the items in order, without repeats.
pub fn distinct<T: PartialEq>(items: impl IntoIterator<Item = T>) -> Vec<T> {
    let mut different = Vec::new();
    for item in items {
        if !different.contains(&item) {
            different.push(item);
        }
    }
    different
}
