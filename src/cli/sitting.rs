//! This module does what `run`, `inspect` and `resume` have in common. It works on a run for one sitting,
//! and then issues the reports.

use std::sync::Arc;

use super::output::print_stderr;
use super::terminal::{Console, Screen};
use super::{Exit, SharedOptions, progress, summary};
use crate::app::enter::Declaration;
use crate::app::report_numbers;
use crate::app::rigs::{OperatorRequest, unattended_operator};
use crate::app::sitting::{self, SittingOptions};
use crate::base::error::{Error, Result};
use crate::base::stop::Stop;
use crate::base::system;
use crate::base::text::text;
use crate::journal::{Journal, Setup, Store};

/// Stores a new run, and then works on it.
pub fn start_run(
    shared: &SharedOptions,
    setup: &Setup,
    declaration: Option<&Declaration>,
) -> Result<Exit> {
    let stop = system::catch_interruptions();
    let journal = Journal::begin(Store::open_or_create(&shared.out)?, setup)?;
    let record = journal.record().clone();
    if let Some(clash) = report_numbers::describe_clash(&journal.store(), &record)? {
        print_stderr(shared.translate(&text!("warning: {warning}", warning = clash)));
    }
    if let Some(declaration) = declaration {
        declaration.store(&journal, shared.by.as_deref())?;
    }
    work_on_run(shared, journal, stop)
}

/// Works on a run until no more can be done or the user stops it, and then issues the reports.
pub fn work_on_run(shared: &SharedOptions, journal: Journal, stop: Stop) -> Result<Exit> {
    let shared = &shared.for_run(&journal.record());
    print_stderr(shared.translate(&summary::run_title(&journal.record())));
    let screen = Arc::new(Screen::new());
    let on_hardware = !journal.record().is_rehearsal();
    let journal =
        journal.with_listener(progress::watcher(Arc::clone(&screen), shared.lang(), on_hardware));

    let console = on_hardware
        .then(|| Console::attach(Arc::clone(&screen), shared.lang(), stop.clone()))
        .flatten();
    let operator_factory = |request: OperatorRequest| match &console {
        Some(console) => console.operator(request.number),
        None => unattended_operator(request),
    };
    let options = SittingOptions {
        operator_factory: &operator_factory,
        stop,
        allowed: &shared.allow,
        by: shared.by.as_deref(),
    };
    let result = sitting::run(&journal, &options);
    drop(console);
    screen.finish();

    let verdict =
        result.and_then(|()| summary::issue_and_print(shared, &journal, None, None)).map_err(|error| {
            let run = &journal.run;
            Error::storage(text!(
                "{error}\nEverything that was stored before this error is safe. To continue, run `tagproof resume {run}`.",
                error,
                run
            ))
        })?;
    Ok(verdict.into())
}
