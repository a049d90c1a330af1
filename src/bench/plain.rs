//! This module does a plain run: it runs suites on each bench's reader, and on the one tag that is on it.
//!
//! A lot's inspection also uses these functions, to connect to the readers and to check them.

use crate::base::check::{Check, CheckResult, Subject};
use crate::base::error::{Error, Result};
use crate::base::outcome::{Outcome, Verdict};
use crate::base::tag::TagId;
use crate::base::text::{Text, text};
use crate::bench::check::{self, Tag};
use crate::bench::{Bench, BenchResult, CheckError};
use crate::config::suite::{Family, Suite};
use crate::device::reader::ReaderError;
use crate::format::Options;
use crate::journal::{Event, Journal, OpenRepair, Progress, Repair};
use crate::rules::checks;
use crate::rules::checks::UhfTest;

/// Returns a "not run yet" result for every check that these suites will run on each bench.
pub fn planned_checks(suites: &[Suite], benches: usize) -> Vec<CheckResult> {
    let checks = || {
        suites.iter().flat_map(|suite| &suite.checks).flat_map(|&family| check::checks_of(family))
    };
    let pending = Outcome::inconclusive(text!("not run yet"));
    let on_bench = |bench| checks().map(move |check| (check, Subject::Bench(bench)));
    (0..benches)
        .flat_map(on_bench)
        .map(|(check, subject)| check.result(subject, None, pending.clone()))
        .collect()
}

/// Does the work on all benches in parallel. An error on one bench does not stop the others.
pub fn on_each_bench(
    benches: &mut [Bench],
    work: impl Fn(&mut Bench) -> Result<()> + Sync,
) -> Result<()> {
    if let [only] = benches {
        return work(only);
    }
    std::thread::scope(|scope| {
        let threads: Vec<_> = benches.iter_mut().map(|bench| scope.spawn(|| work(bench))).collect();
        let results = threads
            .into_iter()
            .map(|thread| thread.join().unwrap_or_else(|p| std::panic::resume_unwind(p)));
        // Wait for every thread before the first error is returned.
        results.collect::<Vec<_>>().into_iter().collect()
    })
}

/// Connects to the reader. Before that, it restores any reader settings that a crash left changed, and
/// moves the positioner to the antenna.
pub fn connect(bench: &mut Bench, journal: &Journal) -> Result<()> {
    for open in journal.open_repairs()? {
        if let Some(note) = restore_reader_settings(bench, &open) {
            journal.close_repair(Some(open.id), vec![Event::Noted(note)])?;
        }
    }
    super::positioning::move_to_antenna(bench, journal)?;
    if let Err(error @ (ReaderError::Line(_) | ReaderError::Rig(_) | ReaderError::Unsupported(_))) =
        bench.reader.connect()
    {
        bench.fault = Some(error.describe());
    }
    save_reader_info_and_trace(bench, journal, bench.fault.is_some())
}

/// Restores the reader's settings, if the repair is for this bench's reader. Returns a note if they were
/// restored.
pub fn restore_reader_settings(bench: &mut Bench, open: &OpenRepair) -> Option<Text> {
    let Repair::Reader { port, original, trial } = &open.repair else { return None };
    let reader = bench.reader.annex_d().filter(|_| *port == bench.settings.port)?;
    check::modbus::restore_settings(&mut reader.line, *original, *trial).unwrap_or(false).then(
        || {
            text!(
                "run {run} left the reader's settings changed; they have now been restored",
                run = &open.run
            )
        },
    )
}

/// Logs the reader's details if they have changed, and passes the trace so far to the journal.
pub fn save_reader_info_and_trace(
    bench: &mut Bench,
    journal: &Journal,
    has_failed: bool,
) -> Result<()> {
    let info = bench.reader.info();
    if journal.record().readers.get(&bench.index) != Some(&info) {
        journal.log(Event::ReaderFound { bench: bench.index, info })?;
    }
    journal.trace(bench.index, bench.reader.wire().take_trace(), has_failed);
    Ok(())
}

pub fn format_options(suite: &Suite) -> Result<Options> {
    suite.data_format.options().map_err(Error::input)
}

/// Whether a family has a check with no settled verdict on this bench. Nothing is due in a closed run.
pub fn is_due(family: Family, bench: &Bench, journal: &Journal) -> bool {
    let record = journal.record();
    record.closed.is_none()
        && check::checks_of(family)
            .iter()
            .any(|check| !record.checks.verdict(check.id, Subject::Bench(bench.index)).is_settled())
}

/// Runs those checks of the suite that have no settled verdict yet.
pub fn run_suite(bench: &mut Bench, journal: &Journal, suite: &Suite) -> Result<()> {
    let options = format_options(suite)?;
    let subject = Subject::Bench(bench.index);
    for &family in &suite.checks {
        if !is_due(family, bench, journal) {
            continue;
        }
        let checks = check::checks_of(family);
        let title = &Text::verbatim(checks[0].id.split('.').next().unwrap_or_default());
        journal.show(Progress::Step { title, results: checks.len() });
        let mut on_tag = |check, test: &dyn Fn(&mut Tag<'_>) -> BenchResult<Outcome>| {
            check_tag(bench, journal, &options, check, test)
        };
        match family {
            Family::DataFormat => {
                on_tag(checks::DATA, &check::data_format::check)?;
                on_tag(checks::LOCK, &check::lock::check)?;
            }
            Family::Timing => on_tag(checks[0], &|tag| check::timing::check(tag, &suite.timing))?,
            Family::Range => on_tag(checks[0], &|tag| check::range::check(tag, &suite.range))?,
            Family::UhfRange => {
                for uhf_test in [UhfTest::Read, UhfTest::Write] {
                    on_tag(uhf_test.check(), &|tag| {
                        check::uhf_range::check(tag, uhf_test, &suite.uhf_range)
                    })?;
                }
            }
            Family::Endurance => {
                on_tag(checks[0], &|tag| check::endurance::check(tag, &suite.endurance, subject))?
            }
            Family::Modbus => {
                // Clear the fault: these checks exist to report answers that the driver cannot use.
                bench.fault = None;
                check::modbus::run(bench, journal, suite.modbus, &options)?;
                save_reader_info_and_trace(bench, journal, false)?;
            }
        }
    }
    Ok(())
}

/// Runs one check on the tag that is on the reader, unless its verdict is already settled.
fn check_tag(
    bench: &mut Bench,
    journal: &Journal,
    options: &Options,
    check: Check<'_>,
    test: &dyn Fn(&mut Tag<'_>) -> BenchResult<Outcome>,
) -> Result<()> {
    let subject = Subject::Bench(bench.index);
    if journal.record().checks.verdict(check.id, subject).is_settled() {
        return Ok(());
    }
    bench.fault = bench
        .fault
        .take()
        .or_else(|| check::modbus::reason_to_distrust(&journal.record(), bench.index));
    let earlier = tag_of_earlier_results(journal, subject);
    let mut id = earlier;
    bench.close_the_gap();
    let tested = Tag::open(bench, journal, options).and_then(|mut tag| match earlier {
        Some(earlier) if tag.id != Some(earlier) => Err(CheckError::NotPossible(text!(
            "this run tests tag {earlier}, but a different tag is on the reader",
            earlier
        ))),
        _ => {
            id = tag.id;
            if earlier.is_none() {
                // This result ties the run to this tag, even if the process is killed during the check.
                let started = Outcome::inconclusive(text!("started, but not finished"));
                journal.log(Event::Checked(check.result(subject, id, started)))?;
            }
            test(&mut tag)
        }
    });
    if let Err(CheckError::Rig(fault)) = &tested {
        bench.fault = Some(fault.clone());
    }
    let outcome = tested.or_else(CheckError::into_outcome)?;
    save_reader_info_and_trace(bench, journal, outcome.verdict > Verdict::Pass)?;
    journal.log(Event::Checked(check.result(subject, id, outcome)))
}

fn tag_of_earlier_results(journal: &Journal, subject: Subject) -> Option<TagId> {
    let record = journal.record();
    record.checks.iter().filter(|result| result.subject == subject).find_map(|result| result.tag)
}

/// Restores the tag on the reader, if this run left it altered. No check would do that in a run that has
/// no checks left.
pub fn restore_altered_tag(bench: &mut Bench, journal: &Journal) -> Result<()> {
    if !journal.record().repairs.is_empty() {
        let opened = Tag::open(bench, journal, &Options::default()).map(drop);
        opened.or_else(|check_error| check_error.into_outcome().map(drop))?;
    }
    save_reader_info_and_trace(bench, journal, false)
}
