//! This module writes what has changed since the earlier issues of a report, and why (ISO/IEC 17025 7.8.8).

use std::ops::Range;

use super::{Cell, DocumentWriter};
use crate::base::bounded::Positive;
use crate::base::outcome::Verdict;
use crate::base::text::{Text, text};
use crate::config::rig::{Equipment, Rig};
use crate::journal::{AuthorisedIssue, BUILD, JobDetails, Order, Record};
use crate::report::{issue, report_number};
use crate::rules::equipment::distinct;

/// The facts of one issue that are compared with those of the next issue.
struct IssueFacts<'a> {
    number: u32,
    /// The place of the issue in the journal.
    order: Order,
    job_details: &'a JobDetails,
    rigs: &'a [Rig],
    /// The version of tagproof that made the issue. Format version 1 did not store it.
    release: Option<&'a str>,
    build: Option<&'a str>,
    verdict: Option<Verdict>,
    authorised_by: Option<&'a String>,
}

impl<'a> From<&'a AuthorisedIssue> for IssueFacts<'a> {
    fn from(
        AuthorisedIssue { issue, authorisation, job_details, rigs }: &'a AuthorisedIssue,
    ) -> Self {
        let terms = issue.content.details.as_ref();
        Self {
            number: issue.number,
            order: issue.order,
            job_details,
            rigs,
            release: terms.map(|terms| terms.release.as_str()),
            build: terms.and_then(|terms| terms.build.as_deref()),
            verdict: terms.and_then(|terms| terms.verdict),
            authorised_by: authorisation.as_ref().map(|given| &given.by),
        }
    }
}

impl<'a> DocumentWriter<'a> {
    fn earlier_issues(&self) -> impl DoubleEndedIterator<Item = IssueFacts<'a>> + use<'a> {
        let count = self.edition.issue_number;
        self.view
            .record
            .authorised_issues
            .iter()
            .map(IssueFacts::from)
            .filter(move |earlier| earlier.number < count)
    }

    fn printed_number_of(&self, facts: &IssueFacts<'_>) -> String {
        self.printed_number(
            &report_number(&self.view.record.setup.run, facts.number),
            facts.job_details.report_number.as_ref(),
        )
    }

    /// Says on the first page which earlier report this one replaces, if there is one.
    pub(super) fn write_reissue_notice(&mut self) {
        let Some(last) = self.earlier_issues().next_back() else { return };
        let earlier = self.printed_number_of(&last);
        self.paragraph(match self.edition.authorisation {
            Some(_) => text!(
                "This report replaces report {earlier}, which is now void. The changes and their reasons are listed after the results.",
                earlier
            ),
            None => text!(
                "Report {earlier} stays in force until a new issue is authorised. The changes since then are listed after the results.",
                earlier
            ),
        });
    }

    /// Writes the changes from each authorised issue to the next, and from the last of them to this report.
    pub(super) fn write_changes(&mut self) {
        let (view, record) = (self.view, self.view.record);
        let current = IssueFacts {
            number: self.edition.issue_number,
            order: Order::MAX,
            job_details: &record.job_details,
            rigs: &record.rigs,
            release: Some(issue::RELEASE),
            build: Some(BUILD),
            verdict: Some(view.verdict),
            authorised_by: self.edition.authorisation.as_ref().map(|given| &given.by),
        };
        let issues: Vec<IssueFacts<'_>> = self.earlier_issues().chain([current]).collect();
        if issues.len() > 1 {
            self.section(text!("Changes since the first issue"));
        }
        for [before, after] in issues.array_windows() {
            let period = before.order..after.order;
            let reasons =
                record.reasons_to_reissue.iter().filter(|given| period.contains(&given.order));
            let reasons = reasons.map(|given| {
                text!(
                    "{reason} (by {by})",
                    reason = &given.reason,
                    by = Cell::or_missing(given.by.as_ref()).text
                )
            });
            let reasons: Vec<Text> = reasons.chain(new_evidence(record, &period)).collect();
            let (mut differences, earlier) =
                (differences(before, after), self.printed_number_of(before));
            let reason = match (reasons.is_empty(), differences.is_empty()) {
                (false, _) => Text::clauses(reasons),
                (true, true) => text!("no result has changed"),
                (true, false) => text!("no reason was given"),
            };
            differences.extend(change_of_software(before, after));
            self.lead_in(if after.order == Order::MAX && self.edition.authorisation.is_none() {
                text!(
                    "Changes since {earlier}, which nobody has authorised yet: {reason}.",
                    earlier,
                    reason
                )
            } else {
                text!(
                    "Issue {number} replaces {earlier}: {reason}.",
                    number = after.number,
                    earlier,
                    reason
                )
            });
            if !differences.is_empty() {
                self.table(
                    &[(text!("Entry"), 2), (text!("Before"), 3), (text!("After"), 3)],
                    differences,
                );
            }
        }
    }
}

/// Counts each kind of evidence that was logged in `period`. The details are in the tables of corrections,
/// withdrawn tags and retests.
fn new_evidence(record: &Record, period: &Range<Order>) -> Vec<Text> {
    let evidence = &record.evidence;
    let count = |orders: &mut dyn Iterator<Item = Order>| {
        orders.filter(|order| period.contains(order)).count()
    };
    let logs = || {
        record
            .setup
            .suites
            .iter()
            .flat_map(|suite| &suite.stages)
            .map(|stage| evidence.stage(&stage.name))
    };
    let entries = evidence.entries();
    let count_entries = |is_a_correction: bool| {
        count(
            &mut entries
                .iter()
                .filter(|entry| entry.given.reason.is_some() == is_a_correction)
                .map(|entry| entry.order),
        )
    };
    let files = logs().flat_map(|log| &log.rounds).flat_map(|round| {
        round
            .files
            .iter()
            .map(|file| file.order)
            .chain(round.curves_set_aside.iter().map(|set_aside| set_aside.order))
    });
    let counts = [
        (text!("Corrected entries"), count_entries(true)),
        (text!("Added entries"), count_entries(false)),
        (text!("Climate records"), count(&mut { files })),
        (
            text!("Withdrawn tags"),
            count(&mut evidence.withdrawn.values().map(|withdrawal| withdrawal.order)),
        ),
        (
            text!("Retests"),
            count(
                &mut logs()
                    .flat_map(|log| log.retests.values().flatten())
                    .map(|retest| retest.order),
            ),
        ),
        (
            text!("Added readings"),
            count(
                &mut logs()
                    .flat_map(|log| log.readings.values().flatten())
                    .map(|reading| reading.order),
            ),
        ),
    ];
    let nonzero = counts.into_iter().filter(|&(_, count)| count > 0);
    nonzero.map(|(kind, count)| text!("{kind}: {count}", kind, count)).collect()
}

/// Returns a table row for each fact that differs between two issues: its label, old value and new value.
fn differences(before: &IssueFacts<'_>, after: &IssueFacts<'_>) -> Vec<Vec<Cell>> {
    let cell = |value: Option<Text>| value.map_or_else(Cell::dash, Cell::plain);
    let changed = compared_details(before)
        .into_iter()
        .zip(compared_details(after))
        .filter(|(old, new)| old != new);
    let mut rows: Vec<_> = changed
        .map(|((label, old), (_, new))| vec![Cell::plain(label), cell(old), cell(new)])
        .collect();
    if before.rigs[0].lab.logo != after.rigs[0].lab.logo {
        rows.push(vec![
            Cell::plain(text!("Logo")),
            Cell::dash(),
            Cell::plain(text!("a different picture")),
        ]);
    }
    if let Some((old, new)) = before.verdict.zip(after.verdict).filter(|(old, new)| old != new) {
        rows.insert(0, vec![Cell::plain(text!("Verdict")), Cell::verdict(old), Cell::verdict(new)]);
    }
    rows
}

/// Returns a table row if different programs made the two issues. They may have the same version number.
fn change_of_software(before: &IssueFacts<'_>, after: &IssueFacts<'_>) -> Option<Vec<Cell>> {
    let release = |release: Option<&str>| {
        Cell::plain(release.map_or_else(|| text!("an earlier release"), Text::verbatim))
    };
    let earlier = before.release.filter(|_| before.release != after.release);
    ((before.release, before.build) != (after.release, after.build))
        .then(|| vec![Cell::plain(text!("Software")), release(earlier), release(after.release)])
}

/// Returns the label and the value of each detail that a later issue may change.
fn compared_details(facts: &IssueFacts<'_>) -> Vec<(Text, Option<Text>)> {
    let (job_details, rig, lab) = (facts.job_details, &facts.rigs[0], &facts.rigs[0].lab);
    let verbatim = |value: &Option<String>| value.as_ref().map(Text::verbatim);
    let number = |value: Option<Positive>| value.map(|value| Text::verbatim(value.0));
    let join_if_any = |items: Vec<Text>| (!items.is_empty()).then(|| Text::clauses(items));
    let equipment = facts.rigs.iter().flat_map(|rig| &rig.lab.equipment).map(Equipment::describe);
    let antennas = facts.rigs.iter().filter_map(|rig| rig.reader.antenna_figures().describe());
    let statements = [&lab.statements, &lab.statements_zh].into_iter().flatten().flatten();
    let with_the_labs_names = JobDetails {
        reviewed_by: job_details.reviewed_by.clone().or(lab.reviewed_by.clone()),
        authorised_by: facts.authorised_by.cloned(),
        ..job_details.clone()
    };
    let of_the_lab = [
        (text!("Tested by"), verbatim(&lab.operator)),
        (text!("Laboratory"), verbatim(&lab.name)),
        (text!("Address"), verbatim(&lab.address)),
        (text!("Contact details"), verbatim(&lab.contact)),
        (text!("Place of test"), verbatim(&lab.place)),
        (text!("Statements"), join_if_any(statements.map(Text::verbatim).collect())),
        (text!("Mounting"), rig.tag.mounting.map(|mounting| mounting.describe())),
        (text!("Field strength"), number(lab.field_strength)),
        (text!("Expanded uncertainty"), lab.uncertainty.describe()),
        (text!("Antenna"), join_if_any(antennas.collect())),
        (text!("Equipment"), join_if_any(distinct(equipment))),
    ];
    with_the_labs_names.with_labels().into_iter().chain(of_the_lab).collect()
}
