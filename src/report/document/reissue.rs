//! What a reissue has changed, and why (ISO/IEC 17025 7.8.8).

use std::ops::Range;

use super::{Cell, Writer};
use crate::base::bounded::Positive;
use crate::base::outcome::Verdict;
use crate::base::text::{Text, text};
use crate::config::rig::Rig;
use crate::journal::{AsIssued, Order, Particulars, Record};
use crate::report::issue;

/// What an issue printed, as far as a later one compares itself with it.
struct Printed<'a> {
    number: u32,
    order: Order,
    particulars: &'a Particulars,
    rigs: &'a [Rig],
    /// Not known of format version 1.
    release: Option<&'a str>,
    verdict: Option<Verdict>,
    is_interim: bool,
}

impl<'a> From<&'a AsIssued> for Printed<'a> {
    fn from(AsIssued { issue, particulars, rigs }: &'a AsIssued) -> Self {
        let terms = issue.what.terms.as_ref();
        Self {
            number: issue.number,
            order: issue.order,
            particulars,
            rigs,
            release: terms.map(|terms| terms.release.as_str()),
            verdict: terms.and_then(|terms| terms.verdict),
            is_interim: terms.is_some_and(|terms| terms.verdict.is_none()),
        }
    }
}

impl<'a> Writer<'a> {
    fn earlier_issues(&self) -> impl DoubleEndedIterator<Item = Printed<'a>> + use<'a> {
        let count = self.edition.count;
        self.view
            .record
            .as_issued
            .iter()
            .map(Printed::from)
            .filter(move |earlier| earlier.number < count)
    }

    fn number_of(&self, printed: &Printed<'_>) -> String {
        self.number(
            &issue::number(&self.view.record.setup.run, printed.number),
            printed.particulars.report_number.as_ref(),
        )
    }

    pub(super) fn reissue_notice(&mut self) {
        let Some(last) = self.earlier_issues().next_back() else { return };
        let signable = self.earlier_issues().rfind(|earlier| !earlier.is_interim);
        self.paragraph(match signable {
            Some(earlier) => text!(
                "This report replaces report {earlier}, which is now void. The changes and their reasons are listed after the results.",
                earlier = self.number_of(&earlier)
            ),
            None => text!("This report replaces the interim report {earlier}.", earlier = self.number_of(&last)),
        });
    }

    /// From each issue that could have been signed to the next. Interim ones are passed over.
    pub(super) fn changes(&mut self) {
        let (view, record) = (self.view, self.view.record);
        let this = Printed {
            number: self.edition.count,
            order: Order::MAX,
            particulars: &record.particulars,
            rigs: &record.rigs,
            release: Some(issue::RELEASE),
            verdict: Some(view.verdict),
            is_interim: view.is_interim(),
        };
        let issues: Vec<Printed<'_>> =
            self.earlier_issues().filter(|earlier| !earlier.is_interim).chain([this]).collect();
        if issues.len() > 1 {
            self.section(text!("Changes since the first issue"));
        }
        for [before, after] in issues.array_windows() {
            let span = before.order..after.order;
            let reasons = record.reasons_to_reissue.iter().filter(|why| span.contains(&why.order));
            let reasons = reasons.map(|why| {
                text!(
                    "{reason} (by {by})",
                    reason = &why.reason,
                    by = Cell::stated(why.by.as_ref()).0
                )
            });
            let reasons: Vec<Text> = reasons.chain(new_evidence(record, &span)).collect();
            let (differences, earlier) = (differences(before, after), self.number_of(before));
            let why = match (reasons.is_empty(), differences.is_empty()) {
                (false, _) => Text::clauses(reasons),
                (true, true) => text!("no result has changed"),
                (true, false) => text!("no reason was given"),
            };
            self.lead_in(text!(
                "Issue {number}, in place of {earlier}: {why}.",
                number = after.number,
                earlier,
                why
            ));
            if !differences.is_empty() {
                self.table(
                    &[(text!("Entry"), 2), (text!("Was"), 3), (text!("Is"), 3)],
                    differences,
                );
            }
        }
    }
}

/// The tables of corrections, withdrawn tags and retests have the details.
fn new_evidence(record: &Record, span: &Range<Order>) -> Vec<Text> {
    let evidence = &record.evidence;
    let count = |orders: &mut dyn Iterator<Item = Order>| {
        orders.filter(|order| span.contains(order)).count()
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
    let made = |is_a_correction: bool| {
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
            .chain(round.curves_set_aside.iter().map(|why| why.order))
    });
    let counts = [
        (text!("Corrected entries"), made(true)),
        (text!("Further entries"), made(false)),
        (text!("Climate records"), count(&mut { files })),
        (text!("Withdrawn tags"), count(&mut evidence.withdrawn.values().map(|why| why.order))),
        (
            text!("Retests"),
            count(&mut logs().flat_map(|log| log.retests.values().flatten()).map(|why| why.order)),
        ),
        (
            text!("Further readings"),
            count(
                &mut logs()
                    .flat_map(|log| log.readings.values().flatten())
                    .map(|reading| reading.order),
            ),
        ),
    ];
    let told = counts.into_iter().filter(|&(_, count)| count > 0);
    told.map(|(item, why)| text!("{item}: {why}", item, why)).collect()
}

fn differences(before: &Printed<'_>, after: &Printed<'_>) -> Vec<Vec<Cell>> {
    let shown = |value: Option<Text>| value.map_or_else(Cell::nothing, Cell::plain);
    let changed = details(before).into_iter().zip(details(after)).filter(|(was, is)| was != is);
    let mut rows: Vec<_> = changed
        .map(|((label, was), (_, is))| vec![Cell::plain(label), shown(was), shown(is)])
        .collect();
    if before.rigs[0].lab.logo != after.rigs[0].lab.logo {
        rows.push(vec![
            Cell::plain(text!("Logo")),
            Cell::nothing(),
            Cell::plain(text!("another picture")),
        ]);
    }
    if let Some((was, is)) = before.verdict.zip(after.verdict).filter(|(was, is)| was != is) {
        rows.insert(0, vec![Cell::plain(text!("Verdict")), Cell::verdict(was), Cell::verdict(is)]);
    }
    if before.release != after.release {
        let release = |release: Option<&str>| {
            Cell::plain(release.map_or_else(|| text!("an earlier release"), Text::verbatim))
        };
        rows.push(vec![
            Cell::plain(text!("Software")),
            release(before.release),
            release(after.release),
        ]);
    }
    rows
}

fn details(printed: &Printed<'_>) -> Vec<(Text, Option<Text>)> {
    let (job, rig, lab) = (printed.particulars, &printed.rigs[0], &printed.rigs[0].lab);
    let words = |value: &Option<String>| value.as_ref().map(Text::verbatim);
    let number = |value: Option<Positive>| value.map(|value| Text::verbatim(value.0));
    let listed = |items: Vec<Text>| (!items.is_empty()).then(|| Text::clauses(items));
    let equipment = printed.rigs.iter().flat_map(|rig| &rig.lab.equipment).map(|piece| {
        let due = piece.calibration_due.map(|due| due.to_string());
        Text::list(
            [Some(piece.name.clone()), piece.serial.clone(), piece.calibration.clone(), due]
                .into_iter()
                .flatten(),
        )
    });
    let statements = [&lab.statements, &lab.statements_zh].into_iter().flatten().flatten();
    let stated = lab.uncertainty;
    let uncertainties = [
        (text!("Time"), stated.time_ms),
        (text!("Distance"), stated.range_mm),
        (text!("Size"), stated.size_mm),
        (Text::verbatim("k"), stated.coverage_factor),
    ];
    let uncertainties = uncertainties
        .into_iter()
        .filter_map(|(item, value)| Some(text!("{item}: {why}", item, why = number(value)?)));
    vec![
        (text!("Report number"), words(&job.report_number)),
        (text!("Customer"), words(&job.customer)),
        (text!("Items"), words(&job.item)),
        (text!("Model"), words(&job.model)),
        (text!("Maker"), words(&job.maker)),
        (text!("Category"), words(&job.category)),
        (text!("Condition"), words(&job.condition)),
        (text!("Received"), job.received.map(Text::verbatim)),
        (text!("Sampled by"), words(&job.sampled_by)),
        (text!("Place of sampling"), words(&job.sampling_place)),
        (
            text!("Tags chosen by the customer"),
            job.as_received.filter(|&is_so| is_so).map(|_| Text::label("yes")),
        ),
        (text!("Remarks"), words(&job.remarks)),
        (text!("Tested by"), words(&lab.operator)),
        (text!("Reviewed by"), words(&job.reviewed_by).or(words(&lab.reviewed_by))),
        (text!("Authorised by"), words(&job.authorised_by).or(words(&lab.authorised_by))),
        (text!("Laboratory"), words(&lab.name)),
        (text!("Address"), words(&lab.address)),
        (text!("Contact details"), words(&lab.contact)),
        (text!("Place of test"), words(&lab.place)),
        (text!("Statements"), listed(statements.map(Text::verbatim).collect())),
        (text!("Mounting"), rig.tag.mounting.map(|mounting| mounting.describe())),
        (text!("Field strength"), number(lab.field_strength)),
        (text!("Expanded uncertainty"), listed(uncertainties.collect())),
        (text!("Equipment"), listed(equipment.collect())),
    ]
}
