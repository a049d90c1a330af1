//! The questions that the standards' tables put to a run.

use super::{Shown, Status};
use crate::base::outcome::{CheckResult, Source, Subject, Verdict};
use crate::base::tag::TagId;
use crate::base::text::{Text, text};
use crate::config::suite::{Family, Stage, StageKind, Standard};
use crate::journal::Record;
use crate::rules::checks;
use crate::rules::inspection::Inspection;
use crate::rules::judge::Judgement;

/// What tags' data was held to.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Data {
    Db31,
    /// ISO 21007-2 clauses 4 to 6.
    Elements,
    Jimga,
    /// A layout of the lab's or its customer's (clause 7).
    OwnLayout,
}

impl Data {
    /// Every result on a format cites the ruling on that format's extent.
    fn from_result(result: &CheckResult) -> Option<Self> {
        result.outcome.rulings.iter().find_map(|id| match id.as_str() {
            "D1" => Some(Self::Db31),
            "V3" => Some(Self::Elements),
            "F1" => Some(Self::Jimga),
            _ => None,
        })
    }
}

pub(super) struct Run<'r, 'a> {
    pub record: &'r Record,
    pub judged: &'r Judgement<'a>,
    pub lot: Option<&'r Inspection<'a>>,
    pub data: Vec<Data>,
}

impl<'r, 'a> Run<'r, 'a> {
    pub fn from_judgement(record: &'r Record, judged: &'r Judgement<'a>) -> Self {
        let results =
            judged.results.of_check(checks::DATA.id).filter(|result| result.verdict().is_judged());
        let mut data = Vec::new();
        if record.setup.suites.iter().any(|suite| suite.data_format.layout.is_some()) {
            data.push(Data::OwnLayout);
        } else {
            for found in results.filter_map(Data::from_result) {
                data.extend((!data.contains(&found)).then_some(found));
            }
        }
        Self { record, judged, lot: judged.inspection.as_ref(), data }
    }

    fn uses(&self, families: &[Family]) -> bool {
        families.iter().any(|&family| self.record.uses(family))
    }

    /// A lot names its standard. A plain run has those that its checks and its tag's data belong to.
    pub fn standards(&self) -> Vec<Standard> {
        if let Some(standard) = self.record.standard() {
            return vec![standard];
        }
        let by_iso = self.uses(&[Family::Modbus, Family::UhfRange])
            || self.data.iter().any(|&data| data != Data::Db31);
        let by_db31 = self.uses(&[Family::Timing, Family::Range, Family::Endurance])
            || self.data.contains(&Data::Db31);
        let standards =
            [(by_db31 || !by_iso, Standard::Db31), (by_iso || !by_db31, Standard::Iso21007)];
        standards
            .into_iter()
            .filter(|&(is_used, _)| is_used)
            .map(|(_, standard)| standard)
            .collect()
    }

    pub fn claims_annex_e(&self) -> bool {
        match self.record.standard() {
            Some(standard) => standard == Standard::Jimga,
            None => self.uses(&[Family::UhfRange]) || self.data.contains(&Data::Jimga),
        }
    }

    pub fn left_out(&self) -> Shown {
        let only_of_a_reader = self.lot.is_none()
            && self
                .record
                .setup
                .suites
                .iter()
                .flat_map(|suite| &suite.checks)
                .all(|&family| family == Family::Modbus);
        match only_of_a_reader {
            true => Shown::not_applicable(text!("it concerns a tag, and a reader was under test")),
            false => Shown::not_tested(text!("the suite has no test for it")),
        }
    }

    /// By the suite's stage that does the job of the standard's stage of this name.
    pub fn stage(&self, name: &str) -> Shown {
        let Some(lot) = self.lot else { return self.left_out() };
        let required = lot.suite.standard.suite().stage(name);
        let own = match required {
            Some(required) => lot.suite.stages.iter().find(|stage| stage.stands_for(required)),
            None => lot.suite.stage(name),
        };
        own.map_or_else(|| self.left_out(), |stage| self.by_stage(lot, stage))
    }

    /// By a check that `run` and a lot's stage both make.
    pub fn check(&self, id: &str) -> Shown {
        match self.lot {
            Some(lot) => {
                let stage = lot.suite.stages.iter().find(|stage| lot.check_id(stage) == id);
                stage.map_or_else(|| self.left_out(), |stage| self.by_stage(lot, stage))
            }
            None => self.by_results(&self.judged.results.of_check(id).collect::<Vec<_>>()),
        }
    }

    /// By the check of the data, where the tags hold this kind.
    pub fn data(&self, kind: Data) -> Shown {
        self.check(checks::DATA.id).then(|shown| match self.lot.and_then(Inspection::is_unissued) {
            Some(true) => {
                Shown::not_applicable(text!("this does not apply until the tags are issued"))
            }
            _ if self.data.contains(&kind) => shown,
            _ if self.data.is_empty() => Shown::not_tested(text!("no cylinder data found")),
            _ if kind == Data::Db31 || self.data == [Data::Db31] => {
                Shown::not_tested(text!("the data was held to another standard's format"))
            }
            _ => Shown::not_applicable(text!("the tags hold data of another structure")),
        })
    }

    fn by_stage(&self, lot: &Inspection<'_>, stage: &Stage) -> Shown {
        use StageKind::*;
        if lot.is_for_other_tags(stage) {
            return Shown::not_applicable(text!("the lot has no tags of this package"));
        }
        if lot.awaits_issue(stage) {
            return Shown::not_applicable(text!("this does not apply until the tags are issued"));
        }
        // An exposure's results for the lot are about its conditions, and not about the tags.
        let is_of_tags = stage.kind.judges_single_tags();
        let counts =
            |result: &&CheckResult| !is_of_tags || matches!(result.subject, Subject::Position(_));
        let results: Vec<_> =
            self.judged.results.of_check(&lot.check_id(stage)).filter(counts).collect();
        let waits_for = if stage.kind == DataFormat { Baseline } else { stage.kind };
        let is_unfinished =
            self.judged.agenda.items.iter().filter_map(|item| item.stage).any(|index| {
                let open = lot.stages[index].stage;
                open.kind == waits_for && (open.name == stage.name || waits_for != stage.kind)
            });
        if is_unfinished && results.iter().all(|result| result.verdict() != Verdict::Fail) {
            return Shown::not_tested(text!("the test is not finished"));
        }
        self.by_results(&results).then(|shown| match stage.kind {
            // A person types these in, from an instrument.
            Size | Conditioning => Shown { status: Status::Measured, ..shown },
            Exposure | UhfRead | UhfWrite => Shown {
                why: text!("{item}: {why}", item = stage.heading(), why = shown.why),
                ..shown
            },
            Baseline | DataFormat | Timing | Range | Lock | Endurance | Visual | Colour
            | Observation | Declaration | Room => shown,
        })
    }

    fn by_results(&self, results: &[&CheckResult]) -> Shown {
        let judged: Vec<_> = results.iter().filter(|result| result.verdict().is_judged()).collect();
        let Some(first) = judged.first() else {
            let why = results.first().map(|result| result.outcome.message.clone());
            return match why {
                None if self.lot.is_some() => Shown::not_tested(text!("no tag could be judged")),
                why => why.map_or_else(|| self.left_out(), Shown::not_tested),
            };
        };
        let failed = judged.iter().filter(|result| result.verdict() == Verdict::Fail).count();
        let (status, source) = match first.outcome.source {
            Source::Measured => (Status::Measured, text!("by the lab's record")),
            Source::Operator => (Status::Observed, text!("by the operator's entry")),
            Source::Supplier => {
                (Status::Declared, text!("by the supplier's declaration, which was not verified"))
            }
        };
        let why = match first.subject {
            Subject::Lot | Subject::Round(_) if failed > 0 => text!("not met, {source}", source),
            Subject::Lot | Subject::Round(_) => text!("met, {source}", source),
            _ => text!("{count} tested, {failed} failed", count = judged.len(), failed),
        };
        Shown::new(status, why)
    }

    /// By these checks of a reader, or by all of them.
    pub fn reader(&self, ids: &[&str]) -> Shown {
        if self.lot.is_some() || !self.uses(&[Family::Modbus]) {
            return Shown::not_applicable(text!("it concerns a reader, and tags were under test"));
        }
        let is_wanted = |result: &&CheckResult| {
            result.suite() == "modbus" && (ids.is_empty() || ids.contains(&result.id.as_str()))
        };
        let results: Vec<_> = self.judged.results.iter().filter(is_wanted).collect();
        let count = |wanted: &[Verdict]| {
            results.iter().filter(|result| wanted.contains(&result.verdict())).count()
        };
        self.by_results(&results).then(|shown| {
            let why = text!(
                "checks: {made} made, {failed} failed, {left} not made",
                made = count(&[Verdict::Pass, Verdict::Fail]),
                failed = count(&[Verdict::Fail]),
                left = count(&[Verdict::Skipped, Verdict::Inconclusive])
            );
            Shown { why, ..shown }
        })
    }

    /// Measured if a tag has answered over the air interface that `is_of_it` knows its identity by.
    pub fn air_interface(&self, is_of_it: fn(TagId) -> bool, shown: Text) -> Shown {
        let of_plain_run = self
            .judged
            .results
            .iter()
            .filter(|result| self.lot.is_none() && result.verdict().is_judged());
        let enrolled = self.record.evidence.enrolled().map(|(_, tag)| tag.id);
        let mut ids = enrolled.chain(of_plain_run.filter_map(|result| result.tag)).peekable();
        if ids.peek().is_none() {
            Shown::not_tested(text!("no tag has given its identity"))
        } else if ids.any(is_of_it) {
            Shown::new(Status::Measured, shown)
        } else {
            Shown::not_tested(text!("the tags' identities are of another air interface"))
        }
    }
}
