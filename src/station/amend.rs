//! Evidence that is no answer to a prompt: a logger's file, a loss, a retest.

use axum::extract::{Form, Path};
use axum::response::Response;
use clap::ValueEnum;
use serde::Deserialize;

use super::page::{Done, Visit, given};
use crate::app::enter::{Draft, Meant};
use crate::base::error::{Error, Result};
use crate::base::text::{Text, text};
use crate::input::{LoggerOptions, TableOptions, ascii};

#[derive(Default, Deserialize)]
#[serde(default)]
pub struct Amendment {
    tag: String,
    stage: String,
    round: String,
    reason: String,
    by: String,
    log: String,
    temperature_column: String,
    humidity_column: String,
    unit: String,
    date_order: String,
    clock_ahead: String,
    set_aside: String,
}

pub(super) async fn lost(
    visit: Visit,
    Path(run): Path<String>,
    Form(form): Form<Amendment>,
) -> Response {
    amend(visit, run, (form.by.clone(), false), move |draft| {
        draft.withdraw(&form.tag, &form.reason).map(Some).map_err(Error::input)
    })
    .await
}

pub(super) async fn retest(
    visit: Visit,
    Path(run): Path<String>,
    Form(form): Form<Amendment>,
) -> Response {
    amend(visit, run, (form.by.clone(), false), move |draft| {
        draft
            .retest(&form.stage, given(&form.tag).as_deref(), &form.reason)
            .map_err(Error::input)?;
        Ok(Some(text!("The retest is on the agenda.")))
    })
    .await
}

pub(super) async fn log(
    visit: Visit,
    Path(run): Path<String>,
    Form(form): Form<Amendment>,
) -> Response {
    let path = visit.station.uploads.path_of(&form.log);
    amend(visit, run, (form.by.clone(), false), move |draft| {
        let meant = Meant { stage: &form.stage, round: form.round.trim(), reason: &form.reason };
        if !form.set_aside.is_empty() {
            return draft.set_curve_aside(meant).map(|()| None).map_err(Error::input);
        }
        let minutes = given(&form.clock_ahead).map(|typed| ascii(&typed).parse()).transpose();
        let options = LoggerOptions {
            temperature_column: given(&form.temperature_column),
            humidity_column: given(&form.humidity_column),
            unit: ValueEnum::from_str(&form.unit, true).ok(),
            date_order: ValueEnum::from_str(&form.date_order, true).ok(),
            clock_ahead: minutes.map_err(|_| {
                Error::input(text!("the clock's error is a whole number of minutes"))
            })?,
        };
        let path = path?.ok_or_else(|| Error::input(text!("choose the logger's file")))?;
        draft.import_log(meant, &path, (&TableOptions::default(), &options)).map(Some)
    })
    .await
}

pub(super) async fn amend(
    visit: Visit,
    run: String,
    (by, is_sure): (String, bool),
    fill: impl FnOnce(&mut Draft) -> Result<Option<Text>> + Send + 'static,
) -> Response {
    visit
        .act(move |visit| -> Result<Done> {
            let station = &visit.station;
            station.store_with(&run)?;
            let told = station.sittings.amend(&run, (station.by(&by), is_sure), fill);
            told.map(|told| visit.tell(&told)).map_err(|error| station.uploads.reworded(error))
        })
        .await
}
