//! This module issues a run's reports, and prints a summary of them on standard output.

use super::SharedOptions;
use super::output::{format_columns, json_for_stdout, print, print_raw};
use crate::base::check::{CheckKind, CheckResult};
use crate::base::error::Result;
use crate::base::outcome::Verdict;
use crate::base::text::{Text, text};
use crate::input::due_time;
use crate::journal::{Journal, Record};
use crate::report::{self, CauseRow, IssuedReports, RunView, Typesetter};
use crate::rules::agenda::Step;
use crate::rules::forecast::Forecast;

/// At most this many inconclusive reader checks are printed. The report has the rest.
const MAX_INCONCLUSIVE_LINES: usize = 8;

/// Returns the run's name, with the lot's id if it has one.
pub fn run_title(record: &Record) -> Text {
    let run = &record.setup.run;
    record
        .lot_id()
        .map_or_else(|| text!("Run {run}", run), |lot| text!("Lot {lot}, run {run}", lot, run))
}

/// Writes the reports, prints a summary or the JSON result, and returns the verdict.
pub fn issue_and_print(
    shared: &SharedOptions,
    journal: &Journal,
    typesetter: Option<&Typesetter>,
    authorised_by: Option<&str>,
) -> Result<Verdict> {
    let stored = journal.stored().clone();
    let (shared, view) = (&shared.for_run(&stored.record), RunView::from_stored(&stored));
    let issued = report::issue(journal, &view, (shared.lang(), typesetter), authorised_by)?;
    if shared.json {
        print_raw(json_for_stdout(&issued.json));
    } else {
        print_summary(shared, &view, &issued);
    }
    Ok(view.verdict)
}

fn print_summary(shared: &SharedOptions, view: &RunView<'_>, issued: &IssuedReports) {
    let translate = |text: Text| shared.translate(&text);
    match view.inspection {
        Some(_) => print(format!(
            "\n{}\n{}\n",
            translate(run_title(view.record)),
            format_classes(shared, view)
        )),
        None => print(format!("\n{}\n", format_checks(shared, view))),
    }
    for deviation in &view.deviations {
        print(translate(text!("Deviation: {deviation}", deviation)));
    }
    let conclusion = view.conclusion();
    let simulated_label = if view.record.simulated {
        format!(" [{}]", translate(text!("SIMULATED")))
    } else {
        String::new()
    };
    print(format!(
        "{}{simulated_label}  {}",
        shared.translate(&conclusion.word).to_uppercase(),
        shared.translate(&conclusion.sentence)
    ));
    if let Some(table) = format_causes(shared, view) {
        print(format!("\n{table}\n"));
    }
    conclusion.caveats.iter().for_each(|caveat| print(format!("  {}", shared.translate(caveat))));
    let edition = issued.edition.as_ref();
    for caveat in edition.iter().flat_map(|edition| &edition.caveats) {
        print(format!("  {}", shared.translate(caveat)));
    }
    let now = jiff::Timestamp::now();
    for task in &view.agenda.tasks {
        if let Some(time) = task.not_before.filter(|_| task.is_waiting(now)).map(due_time) {
            print(translate(text!("{item}: come back at {time}.", item = &task.title, time)));
        } else if let Step::DrawNewSample(sample) = &task.step {
            print(translate(Forecast::describe_new_sample(view.record, task, sample)));
        } else if task.step.restores() {
            print(translate(task.summary()));
        }
    }
    let ready = view.agenda.ready();
    // If a round is waiting for an entry, list the tasks that do not belong to a round.
    let other_tasks: Vec<_> =
        ready.iter().filter(|task| task.step.round().is_none()).map(|task| &task.title).collect();
    if !other_tasks.is_empty()
        && ready
            .iter()
            .any(|task| matches!(task.step, Step::Enter(_)) && task.step.round().is_some())
    {
        print(translate(text!(
            "Meanwhile, these can be done: {items}.",
            items = Text::list(other_tasks)
        )));
    }
    if view.is_interim() {
        let (run, count) = (&view.record.setup.run, view.agenda.tasks.len());
        print(translate(text!(
            "Unfinished tasks: {count}. To continue, run: tagproof resume {run}",
            count,
            run
        )));
    }
    if let Some(edition) =
        edition.filter(|edition| !view.is_interim() || edition.previous.is_some())
    {
        print(translate(edition.describe_standing()));
    }
    for file in issued.files.iter().filter(|file| file.ends_with(".html") || file.ends_with(".pdf"))
    {
        print(translate(text!("Report: {path}", path = issued.folder.join(file).display())));
    }
}

/// Formats the table of causes, if anything failed in a lot. The longest column is moved to the end.
fn format_causes(shared: &SharedOptions, view: &RunView<'_>) -> Option<String> {
    let causes = view.cause_rows().into_iter().map(|row| row.cells);
    let line = |[clause, what, tags, class, effect]: [Text; 5]| {
        [clause, tags, class, effect, what].map(|cell| shared.translate(&cell)).into()
    };
    let rows: Vec<Vec<String>> =
        [CauseRow::headings()].into_iter().chain(causes).map(line).collect();
    (rows.len() > 1).then(|| format_columns(&rows))
}

/// Formats a table of the lot's classes, followed by the verdict of each reader that was checked.
fn format_classes(shared: &SharedOptions, view: &RunView<'_>) -> String {
    let translate = |text: Text| shared.translate(&text);
    let mut rows = vec![vec![
        String::new(),
        translate(text!("Sample")),
        "Ac".into(),
        "Re".into(),
        translate(text!("Nonconforming")),
        translate(text!("Suspect")),
        translate(text!("Verdict")),
    ]];
    for row in view.class_rows() {
        let tally = row.tally;
        let plan = tally.plan.plan;
        let counts = [plan.n, plan.ac, plan.re, tally.nonconforming, tally.suspect_count()]
            .map(|count| count.to_string());
        rows.push(
            [
                &[translate(row.qualify(tally.class.heading()))],
                &counts[..],
                &[translate(row.verdict_word())],
            ]
            .concat(),
        );
    }
    let mut lines = vec![format_columns(&rows)];
    for bench in 0..view.record.rigs.len() {
        let Some(verdict) = view.reader_verdict(bench) else { continue };
        lines.push(translate(text!(
            "Reader {number} (not part of the lot's verdict): {verdict}",
            number = bench + 1,
            verdict = verdict.word()
        )));
    }
    lines.join("\n")
}

/// Formats the results of a run that has no lot. Every tag check is listed. There are many reader checks,
/// so only those that failed or were inconclusive are listed.
fn format_checks(shared: &SharedOptions, view: &RunView<'_>) -> String {
    let translate = |text: Text| shared.translate(&text);
    let row = |result: &CheckResult| {
        let subject =
            (view.record.rigs.len() > 1).then(|| translate(view.describe_subject(result)));
        let message =
            Text::clauses([&result.outcome.message].into_iter().chain(&result.outcome.warnings));
        [translate(result.verdict().word())]
            .into_iter()
            .chain(subject)
            .chain([result.id.clone(), translate(message)])
            .collect::<Vec<_>>()
    };
    let mut lines = Vec::new();
    let reader_results_with =
        |verdict| view.reader_results().filter(move |result| result.verdict() == verdict);
    for result in reader_results_with(Verdict::Fail) {
        let citation = translate(report::citation(result));
        lines.push(format!("{} ({citation})", format_columns(&[row(result)])));
        let frames = result.outcome.frames.iter().flat_map(report::frame_lines);
        lines.extend(frames.map(|line| format!("      {}", translate(line))));
    }
    for (failure, untried) in report::stopping_failures(view.reader_results()) {
        lines.push(translate(text!(
            "Not tried, because {check} failed: {checks}",
            check = &failure.id,
            checks = Text::list(untried.iter().map(|result| &result.id))
        )));
    }
    let mut inconclusive: Vec<_> = reader_results_with(Verdict::Inconclusive).collect();
    inconclusive.dedup_by_key(|result| &result.outcome.message);
    let other_results = view.results().filter(|result| result.kind != CheckKind::Reader);
    let rows: Vec<_> = inconclusive
        .into_iter()
        .take(MAX_INCONCLUSIVE_LINES)
        .chain(other_results)
        .map(row)
        .collect();
    if view.reader_results().next().is_some() {
        let [failed, open, passed, skipped] =
            [Verdict::Fail, Verdict::Inconclusive, Verdict::Pass, Verdict::Skipped]
                .map(|verdict| reader_results_with(verdict).count());
        let counts = text!(
            "Reader checks: {passed} passed, {failed} failed, {open} inconclusive, {skipped} skipped",
            passed,
            failed,
            open,
            skipped
        );
        lines.push(translate(counts));
        lines.extend(view.record.rigs.iter().enumerate().map(|(bench, rig)| {
            translate(report::describe_reader(rig, view.record.readers.get(&bench)))
        }));
    }
    if !rows.is_empty() {
        lines.push(format_columns(&rows));
    }
    lines.join("\n")
}
