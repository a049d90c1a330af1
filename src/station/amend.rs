//! This module handles the forms that add evidence without a prompt: a logger's file, a lost or missing
//! tag, a retest, a waiver and the closing of a run.

use axum::extract::{Form, Path};
use axum::response::Response;
use clap::ValueEnum;
use serde::Deserialize;

use super::page::{FormReply, RequestContext, non_empty};
use crate::app::enter::{Draft, LogRequest};
use crate::base::error::{Error, Result};
use crate::base::text::{Text, text};
use crate::input::{LoggerOptions, TableOptions, ascii};

/// The fields of all these forms. A field that a form does not have is an empty string.
#[derive(Default, Deserialize)]
#[serde(default)]
pub struct EvidenceForm {
    tag: String,
    stage: String,
    round: String,
    reason: String,
    by: String,
    /// The id of the uploaded logger's file.
    log: String,
    temperature_column: String,
    humidity_column: String,
    unit: String,
    date_order: String,
    clock_ahead: String,
    /// A checkbox that asks to stop using the stage's log. It is empty if it was not ticked.
    set_aside: String,
    /// A checkbox that confirms a log with unusual dates. It is empty if it was not ticked.
    sure: String,
}

pub(super) async fn withdraw_lost_tag(
    request: RequestContext,
    Path(run): Path<String>,
    Form(form): Form<EvidenceForm>,
) -> Response {
    amend(request, run, (form.by.clone(), false), move |draft| {
        draft.withdraw(&form.tag, &form.reason).map(Some).map_err(Error::input)
    })
    .await
}

pub(super) async fn report_missing_tag(
    request: RequestContext,
    Path(run): Path<String>,
    Form(form): Form<EvidenceForm>,
) -> Response {
    amend(request, run, (form.by.clone(), false), move |draft| {
        draft.report_missing(&form.tag).map(Some).map_err(Error::input)
    })
    .await
}

pub(super) async fn waive_suspects(
    request: RequestContext,
    Path(run): Path<String>,
    Form(form): Form<EvidenceForm>,
) -> Response {
    amend(request, run, (form.by.clone(), false), move |draft| {
        draft.waive(&form.reason).map(Some).map_err(Error::input)
    })
    .await
}

pub(super) async fn close_run(
    request: RequestContext,
    Path(run): Path<String>,
    Form(form): Form<EvidenceForm>,
) -> Response {
    amend(request, run, (form.by.clone(), false), move |draft| {
        draft.close(&form.reason).map(Some).map_err(Error::input)
    })
    .await
}

pub(super) async fn order_retest(
    request: RequestContext,
    Path(run): Path<String>,
    Form(form): Form<EvidenceForm>,
) -> Response {
    amend(request, run, (form.by.clone(), false), move |draft| {
        draft
            .retest(&form.stage, non_empty(&form.tag).as_deref(), &form.reason)
            .map_err(Error::input)?;
        Ok(Some(text!("The retest has been added to the agenda.")))
    })
    .await
}

pub(super) async fn add_log(
    request: RequestContext,
    Path(run): Path<String>,
    Form(form): Form<EvidenceForm>,
) -> Response {
    let path = request.station.uploads.path_of(&form.log);
    amend(request, run, (form.by.clone(), !form.sure.is_empty()), move |draft| {
        let target =
            LogRequest { stage: &form.stage, round: form.round.trim(), reason: &form.reason };
        if !form.set_aside.is_empty() {
            return draft.set_curve_aside(target).map(|()| None).map_err(Error::input);
        }
        let minutes = non_empty(&form.clock_ahead).map(|typed| ascii(&typed).parse()).transpose();
        let options = LoggerOptions {
            temperature_column: non_empty(&form.temperature_column),
            humidity_column: non_empty(&form.humidity_column),
            unit: ValueEnum::from_str(&form.unit, true).ok(),
            date_order: ValueEnum::from_str(&form.date_order, true).ok(),
            clock_ahead: minutes.map_err(|_| {
                Error::input(text!("the clock's error must be a whole number of minutes"))
            })?,
        };
        let path = path?.ok_or_else(|| Error::input(text!("choose the logger's file")))?;
        draft.import_log(target, &path, (&TableOptions::default(), &options)).map(Some)
    })
    .await
}

/// Stores the evidence that `fill` adds to a draft, and replies with the messages about it. `is_sure`
/// accepts unlikely sizes and logs.
pub(super) async fn amend(
    request: RequestContext,
    run: String,
    (by, is_sure): (String, bool),
    fill: impl FnOnce(&mut Draft) -> Result<Option<Text>> + Send + 'static,
) -> Response {
    request
        .respond_with_json(move |request| -> Result<FormReply> {
            let station = &request.station;
            station.open_store_for_run(&run)?;
            let terms = (station.operator_name(&by), is_sure, request.is_confirmed);
            station
                .sittings
                .amend(&run, terms, fill)
                .map(|change| request.change_reply(change))
                .map_err(|error| station.uploads.with_upload_name(error))
        })
        .await
}
