//! This module writes `junit.xml`. An inconclusive check is written as an error, so that no CI page shows
//! it as passed.

use quick_junit::{NonSuccessKind, Report, TestCase, TestCaseStatus, TestSuite, XmlString};

use super::{Edition, RunView};
use crate::base::check::CheckResult;
use crate::base::outcome::Verdict;
use crate::base::text::{Lang, Text, printable, text};

pub fn render(view: &RunView<'_>, edition: &Edition) -> String {
    let (record, lang) = (view.record, edition.lang);
    // A simulated run is marked in its class names, because few CI pages show properties.
    let prefix = if record.simulated { "simulated." } else { "" };
    let mut suites: Vec<(String, XmlString, TestSuite)> = Vec::new();
    let mut add_case = |suite_name: &str, name: &str, verdict, message: &Text, details: &str| {
        let index =
            suites.iter().position(|(known, ..)| known == suite_name).unwrap_or_else(|| {
                let class = xml_safe(&format!("{prefix}{suite_name}")).into();
                suites.push((suite_name.to_owned(), class, new_suite(view, edition, suite_name)));
                suites.len() - 1
            });
        let (_, class, suite) = &mut suites[index];
        let mut case = TestCase::new(xml_safe(name), status(verdict, message.get(lang), details));
        case.set_classname(class.clone());
        if verdict == Verdict::Pass {
            case.set_system_out(xml_safe(&format!("{}\n{details}", message.get(lang))));
        }
        suite.add_test_case(case);
    };

    // A lot always has a test case for its verdict. A plain run has one only if it did not pass
    // although none of its checks is failed or inconclusive.
    if view.inspection.is_some()
        || view.verdict != Verdict::Pass
            && view.results().all(|result| result.verdict() <= Verdict::Pass)
    {
        let deviations = Text::clauses(&view.deviations);
        add_case(
            "verdict",
            "verdict",
            view.verdict,
            &view.conclusion().with_caveats(),
            deviations.get(lang),
        );
    }
    for tally in &view.tallies {
        let (found, plan) = (tally.nonconforming, tally.plan.plan);
        let message = text!(
            "{found} nonconforming and {suspect} suspect of {n} (Ac {ac}, Re {re})",
            suspect = tally.suspect_count(),
            found,
            n = plan.n,
            ac = plan.ac,
            re = plan.re
        );
        add_case("verdict", tally.class.heading().en(), tally.verdict, &message, "");
    }
    for result in view.results() {
        let name = format!("{} [{}]", result.id, view.describe_subject(result).en());
        add_case(
            result.suite(),
            &name,
            result.verdict(),
            &result.outcome.message,
            &details(result, lang),
        );
    }

    let mut report =
        Report::new(if record.simulated { "tagproof (simulated)" } else { "tagproof" });
    report.add_test_suites(suites.into_iter().map(|(.., suite)| suite));
    without_total_skipped(report.to_string().unwrap_or_default())
}

/// Removes the attribute `skipped` from the root element. Jenkins' schema allows it only on each suite.
fn without_total_skipped(mut xml: String) -> String {
    let name = " skipped=\"";
    if let Some(start) = xml.find(name)
        && let Some(digits) = xml[start + name.len()..].find('"')
    {
        xml.replace_range(start..=start + name.len() + digits, "");
    }
    xml
}

/// Makes an empty test suite, with properties that identify the run and the report.
fn new_suite(view: &RunView<'_>, edition: &Edition, name: &str) -> TestSuite {
    let mut suite = TestSuite::new(xml_safe(name));
    let mut property = |name: &str, value: &str| {
        suite.add_property((name, xml_safe(value).as_str()));
    };
    property("run", &view.record.setup.run);
    property("report", &edition.report_number);
    property("simulated", &view.record.simulated.to_string());
    property("digest", &view.digest);
    if let Some(lot) = &view.record.setup.lot {
        property("lot", lot.id.as_deref().unwrap_or_default());
        property("supplier", lot.supplier.as_deref().unwrap_or_default());
    }
    for deviation in &view.deviations {
        property("deviation", deviation.get(edition.lang));
    }
    suite
}

fn status(verdict: Verdict, message: &str, details: &str) -> TestCaseStatus {
    let mut status = match verdict {
        Verdict::Pass => return TestCaseStatus::success(),
        Verdict::Skipped => TestCaseStatus::skipped(),
        Verdict::Fail => TestCaseStatus::non_success(NonSuccessKind::Failure),
        Verdict::Inconclusive => TestCaseStatus::non_success(NonSuccessKind::Error),
    };
    // The message is given twice: GitLab shows the element's text, and Jenkins shows its attribute.
    status
        .set_message(xml_safe(message))
        .set_description(xml_safe(&format!("{message}\n{details}")));
    status
}

/// Returns a result's clause, measurements, frames and warnings, one on each line.
fn details(result: &CheckResult, lang: Lang) -> String {
    let outcome = &result.outcome;
    let measurements = outcome.measurements.iter().map(super::measurement_line);
    let frames = outcome.frames.iter().flat_map(super::frame_lines);
    let lines = measurements.chain(frames).chain(outcome.warnings.iter().cloned());
    lines.fold(result.clause.to_string(), |details, line| details + "\n" + line.get(lang))
}

/// Replaces the characters that XML 1.0 does not allow: control characters, U+FFFE and U+FFFF.
fn xml_safe(text: &str) -> String {
    let text = printable(text);
    if text.is_ascii() { text } else { text.replace(['\u{FFFE}', '\u{FFFF}'], "\u{FFFD}") }
}
