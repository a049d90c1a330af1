//! Runs suites on the one reader and tag at hand, on each bench.

use crate::base::check::{Check, CheckResult, Subject};
use crate::base::error::{Error, Result};
use crate::base::outcome::{Outcome, Verdict};
use crate::base::tag::TagId;
use crate::base::text::{Text, text};
use crate::bench::check::{self, Tag};
use crate::bench::{Attempted, Bench, CheckError};
use crate::config::suite::{Family, Suite};
use crate::device::reader::ReaderError;
use crate::format::Options;
use crate::journal::{Event, Journal, OpenRepair, Progress, Repair};
use crate::rules::checks;
use crate::rules::checks::UhfTest;

/// Every check that these suites will make on each bench, as "not run yet".
pub fn planned(suites: &[Suite], benches: usize) -> Vec<CheckResult> {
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

/// Does the work on all benches at once. One bench's trouble does not stop the others.
pub fn on_each(
    benches: &mut [Bench],
    work: impl Fn(&mut Bench) -> Result<()> + Sync,
) -> Result<()> {
    if let [only] = benches {
        return work(only);
    }
    std::thread::scope(|scope| {
        let threads: Vec<_> = benches.iter_mut().map(|bench| scope.spawn(|| work(bench))).collect();
        let ended = threads
            .into_iter()
            .map(|thread| thread.join().unwrap_or_else(|p| std::panic::resume_unwind(p)));
        ended.collect::<Vec<_>>().into_iter().collect()
    })
}

/// Makes contact, after putting back any settings that a crash left changed.
pub fn connect(bench: &mut Bench, journal: &Journal) -> Result<()> {
    for open in journal.open_repairs()? {
        if let Some(note) = put_settings_back(bench, &open) {
            journal.close_repair(Some(open.id), vec![Event::Noted(note)])?;
        }
    }
    super::positioning::approach(bench, journal)?;
    if let Err(error @ (ReaderError::Line(_) | ReaderError::Rig(_) | ReaderError::Unsupported(_))) =
        bench.reader.connect()
    {
        bench.down = Some(error.describe());
    }
    take_stock(bench, journal, bench.down.is_some())
}

/// Says so, if this repair was of the bench's reader and has been made.
pub fn put_settings_back(bench: &mut Bench, open: &OpenRepair) -> Option<Text> {
    let Repair::Reader { port, original, trial } = &open.repair else { return None };
    let reader = bench.reader.annex_d().filter(|_| *port == bench.facts.port)?;
    check::modbus::put_back(&mut reader.line, *original, *trial).unwrap_or(false).then(|| {
        text!("the reader's settings, left changed by run {run}, were put back", run = &open.run)
    })
}

/// Stores the trace so far, and whatever has been learnt about the reader.
pub fn take_stock(bench: &mut Bench, journal: &Journal, notable: bool) -> Result<()> {
    let info = bench.reader.info();
    if journal.record().readers.get(&bench.index) != Some(&info) {
        journal.log(Event::ReaderFound { bench: bench.index, info })?;
    }
    journal.trace(bench.index, bench.reader.wire().take_trace(), notable);
    Ok(())
}

pub fn format_options(suite: &Suite) -> Result<Options> {
    suite.data_format.options().map_err(Error::input)
}

/// Whether a family still has a check to settle on this bench.
pub fn is_due(family: Family, bench: &Bench, journal: &Journal) -> bool {
    let record = journal.record();
    check::checks_of(family)
        .iter()
        .any(|check| !record.checks.verdict(check.id, Subject::Bench(bench.index)).is_settled())
}

/// Runs the suite's checks that are not settled yet.
pub fn suite(bench: &mut Bench, journal: &Journal, suite: &Suite) -> Result<()> {
    let options = format_options(suite)?;
    let subject = Subject::Bench(bench.index);
    for &family in &suite.checks {
        if !is_due(family, bench, journal) {
            continue;
        }
        let checks = check::checks_of(family);
        let title = &Text::verbatim(checks[0].id.split('.').next().unwrap_or_default());
        journal.show(Progress::Step { title, results: checks.len() });
        let mut on_tag = |check, test: &dyn Fn(&mut Tag<'_>) -> Attempted<Outcome>| {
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
                for trial in [UhfTest::Read, UhfTest::Write] {
                    on_tag(trial.check(), &|tag| {
                        check::uhf_range::check(tag, trial, &suite.uhf_range)
                    })?;
                }
            }
            Family::Endurance => {
                on_tag(checks[0], &|tag| check::endurance::check(tag, &suite.endurance, subject))?
            }
            Family::Modbus => {
                // Answers that the driver cannot use may be just what this suite should name.
                bench.down = None;
                check::modbus::run(bench, journal, suite.modbus, &options)?;
                take_stock(bench, journal, false)?;
            }
        }
    }
    Ok(())
}

fn check_tag(
    bench: &mut Bench,
    journal: &Journal,
    options: &Options,
    check: Check<'_>,
    test: &dyn Fn(&mut Tag<'_>) -> Attempted<Outcome>,
) -> Result<()> {
    let subject = Subject::Bench(bench.index);
    if journal.record().checks.verdict(check.id, subject).is_settled() {
        return Ok(());
    }
    bench.down =
        bench.down.take().or_else(|| check::modbus::distrust(&journal.record(), bench.index));
    let earlier = tag_tested_so_far(journal, subject);
    let mut id = earlier;
    bench.close_the_gap();
    let tested = Tag::open(bench, journal, options).and_then(|mut tag| match earlier {
        Some(earlier) if tag.id != Some(earlier) => Err(CheckError::Unable(text!(
            "this run tests tag {earlier}, and another is on the reader",
            earlier
        ))),
        _ => {
            id = tag.id;
            if earlier.is_none() {
                // Ties the run to this tag, even if it is killed before its first result.
                let begun = Outcome::inconclusive(text!("begun, and not finished"));
                journal.log(Event::Checked(check.result(subject, id, begun)))?;
            }
            test(&mut tag)
        }
    });
    if let Err(CheckError::Rig(fault)) = &tested {
        bench.down = Some(fault.clone());
    }
    let outcome = tested.or_else(CheckError::into_outcome)?;
    take_stock(bench, journal, outcome.verdict > Verdict::Pass)?;
    journal.log(Event::Checked(check.result(subject, id, outcome)))
}

fn tag_tested_so_far(journal: &Journal, subject: Subject) -> Option<TagId> {
    let record = journal.record();
    record.checks.iter().filter(|result| result.subject == subject).find_map(|result| result.tag)
}

/// Restores the tag at hand if a run that has nothing left to check left it altered.
pub fn mend(bench: &mut Bench, journal: &Journal) -> Result<()> {
    if !journal.record().repairs.is_empty() {
        let opened = Tag::open(bench, journal, &Options::default()).map(drop);
        opened.or_else(|check_error| check_error.into_outcome().map(drop))?;
    }
    take_stock(bench, journal, false)
}
