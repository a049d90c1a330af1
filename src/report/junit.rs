//! `junit.xml`. An inconclusive check is an error there, so that no CI page shows it as green.

use quick_junit::{NonSuccessKind, Report, TestCase, TestCaseStatus, TestSuite, XmlString};

use super::{Edition, View};
use crate::base::check::CheckResult;
use crate::base::outcome::Verdict;
use crate::base::text::{Lang, Text, printable, text};

pub fn render(view: &View<'_>, edition: &Edition) -> String {
    let (record, lang) = (view.record, edition.lang);
    // CI pages show class names, and seldom properties.
    let prefix = if record.simulated { "simulated." } else { "" };
    let mut suites: Vec<(String, XmlString, TestSuite)> = Vec::new();
    let mut add = |suite_name: &str, name: &str, verdict, message: &Text, details: &str| {
        let index =
            suites.iter().position(|(known, ..)| known == suite_name).unwrap_or_else(|| {
                let class = clean(&format!("{prefix}{suite_name}")).into();
                suites.push((suite_name.to_owned(), class, suite(view, edition, suite_name)));
                suites.len() - 1
            });
        let (_, class, suite) = &mut suites[index];
        let mut case = TestCase::new(clean(name), status(verdict, message.get(lang), details));
        case.set_classname(class.clone());
        if verdict == Verdict::Pass {
            case.set_system_out(clean(&format!("{}\n{details}", message.get(lang))));
        }
        suite.add_test_case(case);
    };

    if view.inspection.is_some()
        || view.verdict != Verdict::Pass && view.results().all(|r| r.verdict() <= Verdict::Pass)
    {
        let deviations = Text::clauses(&view.deviations);
        add("verdict", "verdict", view.verdict, &view.conclusion().in_full(), deviations.get(lang));
    }
    for tally in &view.tallies {
        let (found, plan) = (tally.nonconforming, tally.plan.plan);
        let message = text!(
            "{found} nonconforming of {n} (Ac {ac}, Re {re})",
            found,
            n = plan.n,
            ac = plan.ac,
            re = plan.re
        );
        add("verdict", tally.class.heading().en(), tally.verdict, &message, "");
    }
    for result in view.results() {
        let name = format!("{} [{}]", result.id, view.subject_of(result).en());
        add(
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

/// Jenkins' schema allows `skipped` on each suite, and not on the element around them all.
fn without_total_skipped(mut xml: String) -> String {
    let name = " skipped=\"";
    if let Some(start) = xml.find(name)
        && let Some(digits) = xml[start + name.len()..].find('"')
    {
        xml.replace_range(start..=start + name.len() + digits, "");
    }
    xml
}

fn suite(view: &View<'_>, edition: &Edition, name: &str) -> TestSuite {
    let mut suite = TestSuite::new(clean(name));
    let mut property = |name: &str, value: &str| {
        suite.add_property((name, clean(value).as_str()));
    };
    property("run", &view.record.setup.run);
    property("report", &edition.number);
    property("simulated", &view.record.simulated.to_string());
    property("digest", &view.digest);
    if let Some(lot) = &view.record.setup.lot {
        property("lot", lot.id.as_deref().unwrap_or_default());
        property("supplier", lot.supplier.as_deref().unwrap_or_default());
    }
    view.deviations.iter().for_each(|deviation| property("deviation", deviation.get(edition.lang)));
    suite
}

fn status(verdict: Verdict, message: &str, details: &str) -> TestCaseStatus {
    let mut status = match verdict {
        Verdict::Pass => return TestCaseStatus::success(),
        Verdict::Skipped => TestCaseStatus::skipped(),
        Verdict::Fail => TestCaseStatus::non_success(NonSuccessKind::Failure),
        Verdict::Inconclusive => TestCaseStatus::non_success(NonSuccessKind::Error),
    };
    // GitLab shows the text, and Jenkins the attribute.
    status.set_message(clean(message)).set_description(clean(&format!("{message}\n{details}")));
    status
}

fn details(result: &CheckResult, lang: Lang) -> String {
    let outcome = &result.outcome;
    let measurements = outcome.measurements.iter().map(super::measurement_line);
    let frames = outcome.frames.iter().flat_map(super::frame_lines);
    let lines = measurements.chain(frames).chain(outcome.warnings.iter().cloned());
    lines.fold(result.clause.to_string(), |details, line| details + "\n" + line.get(lang))
}

/// XML 1.0 has no way to carry control characters or these two non-characters.
fn clean(words: &str) -> String {
    let words = printable(words);
    if words.is_ascii() { words } else { words.replace(['\u{FFFE}', '\u{FFFF}'], "\u{FFFD}") }
}
