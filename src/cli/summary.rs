//! Issues a run's reports, and sums them up on standard output.

use super::Shared;
use super::output::{columns, json_for_the_shell, print, print_raw};
use crate::base::check::{CheckKind, CheckResult};
use crate::base::error::Result;
use crate::base::outcome::Verdict;
use crate::base::text::{Text, text};
use crate::input::due_time;
use crate::journal::{Journal, Record};
use crate::report::{self, Issued, Typesetter, View};
use crate::rules::agenda::Step;

/// Further results of the same kind are in the report.
const MOST_LINES: usize = 8;

pub fn name_of(record: &Record) -> Text {
    let run = &record.setup.run;
    record
        .lot_id()
        .map_or_else(|| text!("Run {run}", run), |lot| text!("Lot {lot}, run {run}", lot, run))
}

/// Gives the verdict.
pub fn issue(
    shared: &Shared,
    journal: &Journal,
    typesetter: Option<&Typesetter>,
) -> Result<Verdict> {
    let stored = journal.stored().clone();
    let (shared, view) = (&shared.for_run(&stored.record), View::from_stored(&stored));
    let issued = report::issue(journal, &view, shared.lang(), typesetter)?;
    if shared.json {
        print_raw(json_for_the_shell(&issued.json));
    } else {
        present(shared, &view, &issued);
    }
    Ok(view.verdict)
}

fn present(shared: &Shared, view: &View<'_>, issued: &Issued) {
    let say = |text: Text| shared.say(&text);
    match view.inspection {
        Some(_) => print(format!("\n{}\n{}\n", say(name_of(view.record)), classes(shared, view))),
        None => print(format!("\n{}\n", checks(shared, view))),
    }
    for deviation in &view.deviations {
        print(say(text!("Deviation: {deviation}", deviation)));
    }
    let conclusion = view.conclusion();
    let mark = if view.record.simulated {
        format!(" [{}]", say(text!("SIMULATED")))
    } else {
        String::new()
    };
    print(format!("{}{mark}  {}", say(conclusion.word).to_uppercase(), say(conclusion.sentence)));
    conclusion.caveats.into_iter().for_each(|caveat| print(format!("  {}", say(caveat))));
    let now = jiff::Timestamp::now();
    for item in &view.agenda.items {
        if let Some(time) = item.not_before.filter(|_| item.is_waiting(now)).map(due_time) {
            print(say(text!("{item}: come back at {time}.", item = &item.title, time)));
        } else if item.step.restores() {
            print(say(item.summary()));
        }
    }
    let ready = view.agenda.ready();
    let meanwhile: Vec<_> =
        ready.iter().filter(|item| item.step.round().is_none()).map(|item| &item.title).collect();
    if !meanwhile.is_empty()
        && ready
            .iter()
            .any(|item| matches!(item.step, Step::Enter(_)) && item.step.round().is_some())
    {
        print(say(text!("Meanwhile, these can be done: {items}.", items = Text::list(meanwhile))));
    }
    if view.is_interim() {
        let (run, count) = (&view.record.setup.run, view.agenda.items.len());
        print(say(text!(
            "Unfinished items: {count}. Go on with: tagproof resume {run}",
            count,
            run
        )));
    }
    for file in issued.files.iter().filter(|file| file.ends_with(".html") || file.ends_with(".pdf"))
    {
        print(say(text!("Report: {path}", path = issued.folder.join(file).display())));
    }
}

fn classes(shared: &Shared, view: &View<'_>) -> String {
    let say = |text: Text| shared.say(&text);
    let mut rows = vec![vec![
        String::new(),
        say(text!("Sample")),
        "Ac".into(),
        "Re".into(),
        say(text!("Nonconforming")),
        say(text!("Verdict")),
    ]];
    for tally in &view.tallies {
        let plan = tally.plan.plan;
        let counts = [plan.n, plan.ac, plan.re, tally.nonconforming].map(|count| count.to_string());
        rows.push(
            [&[say(tally.class.heading())], &counts[..], &[say(tally.verdict.word())]].concat(),
        );
    }
    let mut lines = vec![columns(&rows)];
    for bench in 0..view.record.rigs.len() {
        let Some(verdict) = view.reader_verdict(bench) else { continue };
        lines.push(say(text!(
            "Reader {number}, apart from the lot's verdict: {verdict}",
            number = bench + 1,
            verdict = verdict.word()
        )));
    }
    lines.join("\n")
}

/// Each tag check; of the reader's many, those that did not pass.
fn checks(shared: &Shared, view: &View<'_>) -> String {
    let say = |text: Text| shared.say(&text);
    let row = |result: &CheckResult| {
        let subject = (view.record.rigs.len() > 1).then(|| say(view.subject_of(result)));
        let message =
            Text::clauses([&result.outcome.message].into_iter().chain(&result.outcome.warnings));
        [say(result.verdict().word())]
            .into_iter()
            .chain(subject)
            .chain([result.id.clone(), say(message)])
            .collect::<Vec<_>>()
    };
    let mut lines = Vec::new();
    let with = |verdict| view.reader_results().filter(move |result| result.verdict() == verdict);
    for result in with(Verdict::Fail) {
        lines.push(format!("{} ({})", columns(&[row(result)]), result.clause));
        let frames = result.outcome.frames.iter().flat_map(report::frame_lines);
        lines.extend(frames.map(|line| format!("      {}", say(line))));
    }
    let mut unsettled: Vec<_> = with(Verdict::Inconclusive).collect();
    unsettled.dedup_by_key(|result| &result.outcome.message);
    let of_tag = view.results().filter(|result| result.kind != CheckKind::Reader);
    let rows: Vec<_> = unsettled.into_iter().take(MOST_LINES).chain(of_tag).map(row).collect();
    if view.reader_results().next().is_some() {
        let [failed, open, passed, skipped] =
            [Verdict::Fail, Verdict::Inconclusive, Verdict::Pass, Verdict::Skipped]
                .map(|verdict| with(verdict).count());
        let counts = text!(
            "Reader checks: {passed} passed, {failed} failed, {open} inconclusive, {skipped} skipped",
            passed,
            failed,
            open,
            skipped
        );
        lines.push(say(counts));
        lines.extend(view.record.rigs.iter().enumerate().map(|(bench, rig)| {
            say(report::describe_reader(rig, view.record.readers.get(&bench)))
        }));
    }
    lines.extend((!rows.is_empty()).then(|| columns(&rows)));
    lines.join("\n")
}
