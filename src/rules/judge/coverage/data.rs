//! This module finds how a run covered one clause of a data format. It counts only the tags that were
//! checked against that clause, and the defects that cite it.

use super::run::RunFacts;
use super::status::ExplainedStatus;
use crate::base::check::CheckResult;
use crate::base::clause::{Clause, Publication};
use crate::base::outcome::TagFormat;
use crate::base::text::text;
use crate::config::suite::Standard;
use crate::rules::checks;
use crate::rules::inspection::Inspection;

impl RunFacts<'_, '_> {
    /// Returns the status of these clauses of a format, with their subclauses. They apply only to a tag that
    /// holds the data that they describe.
    pub fn data(&self, format: TagFormat, numbers: &[impl AsRef<str>]) -> ExplainedStatus {
        let absent = ExplainedStatus::not_applicable(text!("no tested tag carries it"));
        self.data_or(format, numbers, absent)
    }

    /// Returns the status of these clauses, which apply to every tag of the format.
    pub fn required_data(&self, format: TagFormat, numbers: &[impl AsRef<str>]) -> ExplainedStatus {
        let absent = ExplainedStatus::not_tested(text!("it could not be read from any tag"));
        self.data_or(format, numbers, absent)
    }

    /// Returns the status of these clauses. It is `absent` if the tags have this format, and none of them was
    /// checked against the clauses.
    pub fn data_or(
        &self,
        format: TagFormat,
        numbers: &[impl AsRef<str>],
        absent: ExplainedStatus,
    ) -> ExplainedStatus {
        let publication =
            if format == TagFormat::Db31 { Publication::Db31 } else { Publication::Iso21007 };
        let is_cited = |clause: &Clause| {
            numbers.iter().any(|number| clause.is_within(publication, number.as_ref()))
        };
        let results = &self.data_results;
        let counts = results.count(
            |result| result.outcome.exercised.iter().any(is_cited),
            |result| result.outcome.defects.iter().any(|defect| is_cited(&defect.clause)),
        );
        if counts.has_failure() {
            return ExplainedStatus::measured(counts);
        }
        self.check(checks::DATA).if_covered(|_| {
            if results.is_unfinished {
                ExplainedStatus::not_tested(text!("the test is not finished"))
            } else if counts.tested() > 0 {
                ExplainedStatus::measured(counts)
            } else {
                self.why_no_tag_was_checked(format, absent)
            }
        })
    }

    fn why_no_tag_was_checked(
        &self,
        format: TagFormat,
        absent: ExplainedStatus,
    ) -> ExplainedStatus {
        if self.inspection.and_then(Inspection::is_unissued) == Some(true) {
            ExplainedStatus::not_applicable(text!("this does not apply until the tags are issued"))
        } else if self.formats.is_empty() {
            ExplainedStatus::not_tested(text!("no cylinder data found"))
        } else if !self.formats.contains(&format) {
            if format == TagFormat::Db31 || self.formats == [TagFormat::Db31] {
                ExplainedStatus::not_tested(text!(
                    "the data was judged by another standard's format"
                ))
            } else {
                ExplainedStatus::not_applicable(text!("the tags hold data of another structure"))
            }
        } else if self.data_results.judged().any(|result| self.names_no_clauses(result)) {
            let reason = text!("an earlier release stored only a result for the data as a whole");
            ExplainedStatus { warning: absent.warning, ..ExplainedStatus::not_tested(reason) }
        } else {
            absent
        }
    }

    /// Whether an earlier release stored this result. A lot's data is judged afresh, so only a plain run has
    /// such results.
    fn names_no_clauses(&self, result: &CheckResult) -> bool {
        self.inspection.is_none() && result.outcome.exercised.is_empty()
    }

    /// Returns the status of the data as a whole, if this standard's rows cannot show a result. That is so if
    /// the result names no clauses, or if a suite judged the data by another standard's format.
    pub fn data_as_a_whole(&self, standard: Standard) -> Option<ExplainedStatus> {
        let standards = self.standards();
        let has_a_row =
            |clause: &Clause| standards.iter().any(|listed| clause.cites(listed.publication()));
        let lacks_a_row = |result: &CheckResult| {
            self.names_no_clauses(result)
                || result.outcome.defects.iter().any(|defect| !has_a_row(&defect.clause))
        };
        let is_its_standard = standards.len() == 1
            || self.formats.contains(&TagFormat::Db31) == (standard == Standard::Db31);
        (is_its_standard && self.data_results.judged().any(lacks_a_row))
            .then(|| self.check(checks::DATA))
    }
}
