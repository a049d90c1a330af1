//! What `run`, `inspect` and `resume` have in common: work on a run, then report it.

use std::sync::Arc;

use super::output::remark;
use super::terminal::{Console, Screen};
use super::{Exit, Shared, progress, summary};
use crate::app::enter::Declaration;
use crate::app::rigs::{OperatorRequest, without_a_person};
use crate::app::sitting::{self, SittingOptions};
use crate::base::error::{Error, Result};
use crate::base::stop::Stop;
use crate::base::system;
use crate::base::text::text;
use crate::journal::{Journal, Setup, Store};

pub fn begin(shared: &Shared, setup: &Setup, declaration: Option<&Declaration>) -> Result<Exit> {
    let stop = system::catch_interruptions();
    let journal = Journal::begin(Store::open_or_create(&shared.out)?, setup)?;
    declaration.map_or(Ok(()), |declaration| declaration.store(&journal, shared.by.as_deref()))?;
    work(shared, journal, stop)
}

pub fn work(shared: &Shared, journal: Journal, stop: Stop) -> Result<Exit> {
    let shared = &shared.for_run(&journal.record());
    remark(shared.say(&summary::name_of(&journal.record())));
    let screen = Arc::new(Screen::new());
    let on_hardware = !journal.record().is_rehearsal();
    let journal =
        journal.watched_by(progress::watcher(Arc::clone(&screen), shared.lang(), on_hardware));

    let console = on_hardware
        .then(|| Console::attach(Arc::clone(&screen), shared.lang(), stop.clone()))
        .flatten();
    let operator_factory = |request: OperatorRequest| match &console {
        Some(console) => console.operator(request.number),
        None => without_a_person(request),
    };
    let sitting_options = SittingOptions {
        operator_factory: &operator_factory,
        stop,
        allowed: &shared.allow,
        by: shared.by.as_deref(),
    };
    let worked = sitting::work(&journal, &sitting_options);
    drop(console);
    screen.finish();

    let verdict =
        worked.and_then(|()| summary::issue(shared, &journal, None)).map_err(|error| {
            let run = &journal.run;
            Error::storage(text!(
                "{error}\nWhat was stored before this is safe; go on with `tagproof resume {run}`.",
                error,
                run
            ))
        })?;
    Ok(verdict.into())
}
