//! This module writes the record of the software's validation (ISO/IEC 17025 7.11.2), from the self-test of the
//! faults and the measured risk.

use super::faults::{FaultCase, FaultTestReport};
use super::risk::{DEFAULT_LOTS_PER_POINT, MeasuredRisk, Point};
use crate::base::error::Result;
use crate::base::outcome::Verdict;
use crate::base::text::{Lang, Text, text};
use crate::journal::Build;
use crate::report::Sheet;

/// The results of one validation.
pub struct Validation {
    pub seed: u64,
    pub lots_per_point: u32,
    pub faults: FaultTestReport,
    pub risk: MeasuredRisk,
}

impl Validation {
    /// Describes everything that did not turn out as it must.
    pub fn problems(&self) -> Vec<Text> {
        let cases = self.faults.cases.iter();
        let cases = cases.filter_map(|case| Some(case.problem.as_ref()?.prefixed(&case.name)));
        let untriggered = self.faults.never_triggered.iter();
        let untriggered = untriggered.map(|id| text!("no fault triggers the check {id}", id));
        let risks = self.risk.points.iter().filter_map(Point::describe_problem);
        cases.chain(untriggered).chain(risks).collect()
    }

    pub fn verdict(&self) -> Verdict {
        Verdict::pass_if(self.problems().is_empty())
    }

    /// Returns the record as one HTML page.
    pub fn to_html(&self, lang: Lang) -> Result<String> {
        let mut sheet = Sheet::new(lang);
        self.write_summary(&mut sheet);
        self.write_faults(&mut sheet, lang);
        self.write_risk(&mut sheet);
        let notice = text!("Every tag, reader and operator in these tests was simulated.");
        sheet.into_html(text!("Software validation record"), Some(notice))
    }

    fn write_summary(&self, sheet: &mut Sheet) {
        let problems = self.problems();
        if problems.is_empty() {
            let faults = self.faults.cases.iter().filter(|case| case.is_main_case()).count();
            let sentence = text!(
                "Each of the {faults} simulated faults had the effect that it must have, and every sound device passed. The measured risk was not significantly above its bound.",
                faults
            );
            sheet.conclusion(Verdict::Pass, text!("The self-test passed"), sentence);
        } else {
            let sentence = text!("Do not use this build for reports. What failed is listed below.");
            sheet.conclusion(Verdict::Fail, text!("The self-test failed"), sentence);
            sheet.list(problems);
        }
        sheet.facts([
            (text!("Software"), Build::THIS.describe()),
            (text!("Platform"), Text::verbatim(platform())),
            (text!("Seed of the simulator"), Text::verbatim(self.seed)),
            (text!("Lots for each point of the risk"), Text::verbatim(self.lots_per_point)),
        ]);

        sheet.section(text!("What this record does not show"));
        let mut limits = vec![
            text!(
                "No hardware took part. It does not show that a driver works with a real reader, or that a rig measures correctly."
            ),
            text!(
                "The simulator and the checks have the same authors. A fault that they did not think of, or a clause that they misread, is not found."
            ),
            text!(
                "It holds only for the build above. Compare that with the Software row of each report, and validate again after an upgrade."
            ),
            text!("It does not cover the lab's own suites, or the layout of reports."),
        ];
        limits.push(if self.lots_per_point < DEFAULT_LOTS_PER_POINT {
            text!(
                "The risk was measured with fewer lots than the usual {usual} for each point, so it may miss even a risk that is far above the bound.",
                usual = DEFAULT_LOTS_PER_POINT
            )
        } else {
            text!("The measured risk finds a large excess over the bound. It may miss a small one.")
        });
        sheet.list(limits);
        sheet.signatures([
            text!("Validated by (signature and date)"),
            text!("Approved for use by (signature and date)"),
        ]);
    }

    fn write_faults(&self, sheet: &mut Sheet, lang: Lang) {
        let (faulty, sound): (Vec<_>, Vec<_>) =
            self.faults.cases.iter().partition(|case| case.fault.is_some());
        // The catalogue describes its faults only in English.
        let has_causes = lang == Lang::En;
        let row = |case: &FaultCase| {
            let cause = case.fault.filter(|_| has_causes).map(|fault| Text::verbatim(fault.cause));
            let cells =
                [Text::verbatim(&case.name)].into_iter().chain(cause).chain([case.describe()]);
            (cells.collect(), Verdict::pass_if(case.problem.is_none()))
        };
        sheet.section(text!("Each fault, and the check that caught it"));
        sheet.paragraph(text!(
            "The real suites were run against each fault. A defect of a tag or a reader must fail its check. A fault of the rig or the line must never fail a tag. Faults and checks have the names that `tagproof selftest --list` gives."
        ));
        let mut columns = vec![(text!("Simulated fault"), 3), (text!("Finding"), 4)];
        if has_causes {
            columns.insert(1, (text!("What is simulated"), 5));
        }
        sheet.table(columns, faulty.into_iter().map(row));
        sheet.section(text!("Sound devices, which must pass"));
        sheet.table(
            [(text!("Simulated rig"), 1), (text!("Finding"), 1)],
            sound.into_iter().map(row),
        );
    }

    fn write_risk(&self, sheet: &mut Sheet) {
        let columns = || {
            [
                (text!("Defect of the lot"), 8),
                (text!("Bad tags"), 2),
                (text!("Said to conform"), 3),
                (text!("The plan's own"), 2),
                (text!("Twice the plan's"), 2),
                (text!("Finding"), 3),
            ]
        };
        let row = |point: &Point, finding: Text| {
            let percent = |share: f64| Text::verbatim(format!("{:.1} %", 100.0 * share));
            let count = point.count();
            vec![
                Text::label(point.case.description),
                percent(point.bad_share()),
                text!("{conforms} of {lots} lots", conforms = count.conforms, lots = count.lots),
                percent(point.plan),
                percent(point.bound()),
                finding,
            ]
        };
        sheet.section(text!("The measured risk"));
        sheet.paragraph(text!(
            "Lots with known bad tags were inspected by a simulated operator who wants them to pass. They may be said to conform at most twice as often as the sampling plan alone accepts them (ruling D24). A point fails if an exact binomial test puts it significantly above that bound."
        ));
        let judged = self.risk.points.iter().map(|point| {
            let verdict = Verdict::pass_if(point.problem().is_none());
            (row(point, verdict.word()), verdict)
        });
        sheet.table(columns(), judged);
        sheet.paragraph(text!(
            "These ways past the bound are known. The record of such a lot looks like that of an honest one, so only the lab's supervision can prevent them."
        ));
        let known = self.risk.not_covered.iter();
        sheet.table(
            columns(),
            known.map(|point| (row(point, text!("not judged")), Verdict::Skipped)),
        );
        for panel in self.risk.panels() {
            sheet.chart(&panel.chart(), panel.title);
        }
    }
}

/// Names the operating system and the processor that this build is for.
pub fn platform() -> String {
    format!("{} {}", std::env::consts::OS, std::env::consts::ARCH)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::app::selftest::faults::CaseResults;

    #[test]
    fn a_record_with_a_problem_says_that_the_build_failed_and_why() {
        let case = FaultCase {
            name: "slow-tag".to_owned(),
            fault: None,
            results: CaseResults::default(),
            problem: Some(Text::verbatim("it <escaped>")),
        };
        let validation = Validation {
            seed: 1,
            lots_per_point: 1,
            faults: FaultTestReport { cases: vec![case], never_triggered: vec!["a.b".to_owned()] },
            risk: MeasuredRisk { points: Vec::new(), not_covered: Vec::new() },
        };
        let html = validation.to_html(Lang::En).unwrap();
        assert_eq!(validation.verdict(), Verdict::Fail);
        for shown in ["\"conclusion fail\"", "<li>slow-tag: it &lt;escaped&gt;", "check a.b</li>"] {
            assert!(html.contains(shown), "{shown}");
        }
    }
}
