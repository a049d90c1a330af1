//! This module serves a run's page. It sends live updates to the browser, and passes the operator's answers
//! to the sitting.

use std::convert::Infallible;
use std::time::Duration;

use axum::extract::{Form, Json, Path};
use axum::http::StatusCode;
use axum::response::sse::{Event, KeepAlive, Sse};
use axum::response::{IntoResponse, Response};
use futures_util::stream;
use serde::Deserialize;
use serde_json::json;

use super::page::{FormReply, RequestContext, error_reply, not_found};
use super::page_parts::PageUpdater;
use crate::app::live::{AnswerError, BenchAction, SittingHandle};
use crate::app::resume::ResumeChanges;
use crate::base::text::text;

/// After a change that gave nothing new to show, the stream waits this long. Changes during the wait are
/// sent as one update.
const IDLE_PAUSE: Duration = Duration::from_millis(10);

pub(super) async fn page(request: RequestContext, Path(run): Path<String>) -> Response {
    request
        .respond_with_page("run.html", move |request| {
            let mut updater = PageUpdater::new(run.clone());
            let (snapshot, update) = updater.update(request)?;
            Ok(json!({
                "run": *snapshot.overview,
                "parts": update.parts,
                "by": request.station.settings.by,
                "was_interrupted": request.station.sittings.was_interrupted(&run) && !snapshot.overview.is_finished,
            }))
        })
        .await
}

/// Streams the page's updates as server-sent events. The first event contains every part, so a page that
/// reconnects needs nothing else to be up to date.
pub(super) async fn events(request: RequestContext, Path(run): Path<String>) -> Response {
    let run_name = run.clone();
    let run_check = request
        .clone()
        .run_blocking(move |request| request.station.open_store_for_run(&run_name).map(drop));
    if run_check.await.is_err() {
        return not_found(request).await;
    }
    let mut changes = request.station.changes.clone();
    changes.mark_changed();
    let updates = stream::unfold(
        (request, PageUpdater::new(run), changes),
        async |(request, mut updater, mut changes)| {
            loop {
                changes.changed().await.ok()?;
                let updated = request.clone().run_blocking(move |request| {
                    updater.update(request).map(|(_, update)| (updater, update))
                });
                let update;
                (updater, update) = updated.await.ok()?;
                if update.has_changes {
                    let event = Event::default()
                        .retry(Duration::from_millis(500))
                        .json_data(&update)
                        .ok()?;
                    return Some((Ok::<_, Infallible>(event), (request, updater, changes)));
                }
                tokio::time::sleep(IDLE_PAUSE).await;
            }
        },
    );
    Sse::new(updates).keep_alive(KeepAlive::default()).into_response()
}

/// The operator's answer line, with the id of the prompt that it answers.
#[derive(Deserialize)]
pub struct AnswerForm {
    prompt: String,
    #[serde(default)]
    line: String,
}

pub(super) async fn answer(
    request: RequestContext,
    Path(run): Path<String>,
    Form(form): Form<AnswerForm>,
) -> Response {
    with_active_sitting(request, run, move |handle| handle.answer(&form.prompt, &form.line)).await
}

/// An action on the simulated bench in a rehearsal, with the id of the prompt that was open.
#[derive(Deserialize)]
pub struct MoveRequest {
    prompt: String,
    #[serde(rename = "move")]
    movement: BenchAction,
}

pub(super) async fn move_on_simulated_bench(
    request: RequestContext,
    Path(run): Path<String>,
    Json(body): Json<MoveRequest>,
) -> Response {
    with_active_sitting(request, run, move |handle| {
        handle.act_on_bench(&body.prompt, body.movement)
    })
    .await
}

/// Calls `action` on the sitting that is working on the run. If there is none, the request is refused as
/// out of date.
async fn with_active_sitting(
    request: RequestContext,
    run: String,
    action: impl FnOnce(&SittingHandle) -> Result<(), AnswerError> + Send + 'static,
) -> Response {
    let lang = request.lang;
    let result = request.run_blocking(move |request| {
        Ok(request.station.sittings.running_handle(&run).map(|handle| action(&handle)))
    });
    match result.await.ok().flatten().unwrap_or(Err(AnswerError::Stale)) {
        Ok(()) => Json(FormReply::Messages(Vec::new())).into_response(),
        Err(AnswerError::Invalid(reason)) => {
            error_reply(StatusCode::UNPROCESSABLE_ENTITY, reason.get(lang))
        }
        Err(AnswerError::Stale) => error_reply(
            StatusCode::CONFLICT,
            text!("That answer was not recorded, because the question was already answered or is no longer open.")
                .get(lang),
        ),
    }
}

#[derive(Default, Deserialize)]
#[serde(default)]
pub struct PauseOrResumeForm {
    reason: String,
    by: String,
    /// The id of the uploaded packing list. It is needed only to draw more tags.
    list: String,
}

pub(super) async fn pause(
    request: RequestContext,
    Path(run): Path<String>,
    Form(form): Form<PauseOrResumeForm>,
) -> Response {
    request
        .respond_with_json(move |RequestContext { station, .. }| {
            station.sittings.pause(&run, &form.reason, station.operator_name(&form.by).as_deref());
            Ok(FormReply::Messages(Vec::new()))
        })
        .await
}

pub(super) async fn resume(
    request: RequestContext,
    Path(run): Path<String>,
    Form(form): Form<PauseOrResumeForm>,
) -> Response {
    request
        .respond_with_json(move |RequestContext { station, .. }| {
            station.open_store_for_run(&run)?;
            let packing_list =
                station.uploads.path_of(&form.list)?.map(|path| (path, Default::default()));
            let resumed = station.sittings.resume(
                &run,
                station.operator_name(&form.by),
                &ResumeChanges { packing_list, ..ResumeChanges::default() },
            );
            resumed
                .map(|()| FormReply::Messages(Vec::new()))
                .map_err(|error| station.uploads.with_upload_name(error))
        })
        .await
}
