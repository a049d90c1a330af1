//! The questions that the standards' tables put to a run.

use super::{Basis, Status};
use crate::base::check::{Check, CheckKind, CheckResult, Subject};
use crate::base::outcome::{Source, TagFormat, Verdict};
use crate::base::tag::TagId;
use crate::base::text::{Text, text};
use crate::config::suite::{Family, Stage, StageKind, Standard, StandardStage};
use crate::journal::Record;
use crate::rules::checks;
use crate::rules::inspection::Inspection;
use crate::rules::judge::Judgement;

pub(super) struct Run<'r, 'a> {
    pub record: &'r Record,
    pub judged: &'r Judgement<'a>,
    pub lot: Option<&'r Inspection<'a>>,
    pub data: Vec<TagFormat>,
}

impl<'r, 'a> Run<'r, 'a> {
    pub fn from_judgement(record: &'r Record, judged: &'r Judgement<'a>) -> Self {
        let results =
            judged.results.of_check(checks::DATA.id).filter(|result| result.verdict().is_judged());
        let mut data = Vec::new();
        if record.setup.suites.iter().any(|suite| suite.data_format.layout.is_some()) {
            data.push(TagFormat::OwnLayout);
        } else {
            for found in results.filter_map(|result| result.outcome.format) {
                if !data.contains(&found) {
                    data.push(found);
                }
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
            || self.data.iter().any(|&data| data != TagFormat::Db31);
        let by_db31 = self.uses(&[Family::Timing, Family::Range, Family::Endurance])
            || self.data.contains(&TagFormat::Db31);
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
            None => self.uses(&[Family::UhfRange]) || self.data.contains(&TagFormat::Jimga),
        }
    }

    pub fn left_out(&self) -> Basis {
        let only_of_a_reader = self.lot.is_none()
            && self
                .record
                .setup
                .suites
                .iter()
                .flat_map(|suite| &suite.checks)
                .all(|&family| family == Family::Modbus);
        match only_of_a_reader {
            true => Basis::not_applicable(text!("it concerns a tag, and a reader was under test")),
            false => Basis::not_tested(text!("the suite has no test for it")),
        }
    }

    /// The status by the suite's stage that does the job of this stage of the standard.
    pub fn stage(&self, identity: StandardStage) -> Basis {
        let own = self.lot.and_then(|lot| Some((lot, lot.suite.stage_for(identity)?)));
        own.map_or_else(|| self.left_out(), |(lot, stage)| self.by_stage(lot, stage))
    }

    /// The status by a check that a plain run and a lot's stage both make.
    pub fn check(&self, check: Check<'_>) -> Basis {
        let Some(lot) = self.lot else {
            return self.by_results(&self.judged.results.of_check(check.id).collect::<Vec<_>>());
        };
        let stage =
            lot.suite.stages.iter().find(|stage| checks::for_stage(stage.kind) == Some(check));
        stage.map_or_else(|| self.left_out(), |stage| self.by_stage(lot, stage))
    }

    /// By the check of the data, where the tags hold this kind.
    pub fn data(&self, kind: TagFormat) -> Basis {
        self.check(checks::DATA).then(|basis| match self.lot.and_then(Inspection::is_unissued) {
            Some(true) => {
                Basis::not_applicable(text!("this does not apply until the tags are issued"))
            }
            _ if self.data.contains(&kind) => basis,
            _ if self.data.is_empty() => Basis::not_tested(text!("no cylinder data found")),
            _ if kind == TagFormat::Db31 || self.data == [TagFormat::Db31] => {
                Basis::not_tested(text!("the data was held to another standard's format"))
            }
            _ => Basis::not_applicable(text!("the tags hold data of another structure")),
        })
    }

    fn by_stage(&self, lot: &Inspection<'_>, stage: &Stage) -> Basis {
        use StageKind::*;
        if lot.is_for_other_tags(stage) {
            return Basis::not_applicable(text!("the lot has no tags of this package"));
        }
        if lot.awaits_issue(stage) {
            return Basis::not_applicable(text!("this does not apply until the tags are issued"));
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
            return Basis::not_tested(text!("the test is not finished"));
        }
        self.by_results(&results).then(|basis| match stage.kind {
            // A person types these in, from an instrument.
            Size | Conditioning => Basis { status: Status::Measured, ..basis },
            Exposure | UhfRead | UhfWrite => Basis {
                why: text!("{item}: {why}", item = stage.heading(), why = basis.why),
                ..basis
            },
            Baseline | DataFormat | Timing | Range | Lock | Endurance | Visual | Colour
            | Observation | Declaration | Room => basis,
        })
    }

    fn by_results(&self, results: &[&CheckResult]) -> Basis {
        let judged: Vec<_> = results.iter().filter(|result| result.verdict().is_judged()).collect();
        let Some(first) = judged.first() else {
            let why = results.first().map(|result| result.outcome.message.clone());
            return match why {
                None if self.lot.is_some() => Basis::not_tested(text!("no tag could be judged")),
                why => why.map_or_else(|| self.left_out(), Basis::not_tested),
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
        Basis::new(status, why)
    }

    /// By these checks of a reader, or by all of them.
    pub fn reader(&self, ids: &[&str]) -> Basis {
        if self.lot.is_some() || !self.uses(&[Family::Modbus]) {
            return Basis::not_applicable(text!("it concerns a reader, and tags were under test"));
        }
        let is_wanted = |result: &&CheckResult| {
            result.kind == CheckKind::Reader
                && (ids.is_empty() || ids.contains(&result.id.as_str()))
        };
        let results: Vec<_> = self.judged.results.iter().filter(is_wanted).collect();
        let count = |wanted: &[Verdict]| {
            results.iter().filter(|result| wanted.contains(&result.verdict())).count()
        };
        self.by_results(&results).then(|basis| {
            let why = text!(
                "checks: {made} made, {failed} failed, {left} not made",
                made = count(&[Verdict::Pass, Verdict::Fail]),
                failed = count(&[Verdict::Fail]),
                left = count(&[Verdict::Skipped, Verdict::Inconclusive])
            );
            Basis { why, ..basis }
        })
    }

    /// Measured if a tag has answered over the air interface that `is_of_it` knows its identity by.
    pub fn air_interface(&self, is_of_it: fn(TagId) -> bool, basis: Text) -> Basis {
        let of_plain_run = self
            .judged
            .results
            .iter()
            .filter(|result| self.lot.is_none() && result.verdict().is_judged());
        let enrolled = self.record.evidence.enrolled().map(|(_, tag)| tag.id);
        let mut ids = enrolled.chain(of_plain_run.filter_map(|result| result.tag)).peekable();
        if ids.peek().is_none() {
            Basis::not_tested(text!("no tag has given its identity"))
        } else if ids.any(is_of_it) {
            Basis::new(Status::Measured, basis)
        } else {
            Basis::not_tested(text!("the tags' identities are of another air interface"))
        }
    }
}
