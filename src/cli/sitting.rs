//! What `run`, `inspect` and `resume` have in common: work on a run, report it, and sum it up.

use indicatif::MultiProgress;

use super::output::{columns, print, print_raw, remark};
use super::{Exit, Shared, progress};
use crate::app::sitting as session;
use crate::base::error::{Error, Result};
use crate::base::outcome::{CheckResult, Verdict};
use crate::base::text::{Text, text};
use crate::cli::terminal::Console;
use crate::journal::Setup;
use crate::journal::{Journal, Store};
use crate::report::{self, Issued, View};

/// Further results of the same kind are in the report.
const MOST_LINES: usize = 8;

pub fn begin(shared: &Shared, setup: &Setup) -> Result<Exit> {
    crate::base::stop::listen();
    work(shared, Journal::begin(Store::open_or_create(&shared.out)?, setup)?)
}

pub fn work(shared: &Shared, journal: Journal) -> Result<Exit> {
    remark(shared.say(&text!("Run {run}", run = &journal.run)));
    let display = MultiProgress::new();
    let journal = journal.watched_by(progress::watcher(&display, shared.lang));
    let on_hardware = !journal.record().is_rehearsal();
    let console = on_hardware.then(|| Console::attach(display.clone(), shared.lang)).flatten();
    let worked = session::work(&journal, console, &shared.allow);
    let _ = display.clear();
    let issued =
        worked.and_then(|()| report::issue(&journal, shared.lang, None)).map_err(|error| {
            Error::Storage(format!(
                "{error}\nWhat was stored before this is safe; go on with `tagproof resume {}`.",
                journal.run
            ))
        })?;
    Ok(present(shared, &issued).into())
}

/// Prints the result, and returns the verdict.
pub fn present(shared: &Shared, issued: &Issued) -> Verdict {
    let view = View::of(&issued.stored);
    if shared.json {
        print_raw(&issued.json);
        return view.verdict;
    }
    let say = |text: Text| shared.say(&text);
    let details =
        if view.inspection.is_some() { classes(shared, &view) } else { checks(shared, &view) };
    print(format!("\n{details}\n"));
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
    for (item, why) in issued.stored.open_repairs.iter().map(report::describe_repair) {
        print(say(text!("{item}: {why}", item, why)));
    }
    if view.is_interim() {
        let (run, count) = (&view.record.setup.run, view.remaining.len());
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
    view.verdict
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
    let of_tag = view.results().filter(|result| result.suite() != report::READER_SUITE);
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
