//! A run's page: what it shows as the work goes on, and what its operator says.

use std::convert::Infallible;
use std::time::Duration;

use axum::extract::{Form, Json, Path};
use axum::http::StatusCode;
use axum::response::sse::{Event, KeepAlive, Sse};
use axum::response::{IntoResponse, Response};
use futures_util::stream;
use serde::Deserialize;
use serde_json::json;

use super::page::{Done, Visit, not_found, refusal};
use super::parts::Screen;
use crate::app::live::{Move, Rejection, SittingHandle};
use crate::app::resume::Changes;
use crate::base::text::text;

/// Changes that come closer together than this are sent as one.
const LEAST_PAUSE: Duration = Duration::from_millis(10);

pub(super) async fn page(visit: Visit, Path(run): Path<String>) -> Response {
    visit
        .page("run.html", move |visit| {
            let mut screen = Screen::new(run.clone());
            let (snapshot, update) = screen.update(visit)?;
            Ok(json!({
                "run": *snapshot.overview,
                "parts": update.parts,
                "by": visit.station.settings.by,
                "was_broken_off": visit.station.sittings.was_broken_off(&run) && !snapshot.overview.is_finished,
            }))
        })
        .await
}

/// The first event has everything, so a page that has been away needs nothing else to catch up.
pub(super) async fn events(visit: Visit, Path(run): Path<String>) -> Response {
    let named = run.clone();
    if visit.clone().work(move |visit| visit.station.store_with(&named).map(drop)).await.is_err() {
        return not_found(visit).await;
    }
    let mut changes = visit.station.changes.clone();
    changes.mark_changed();
    let updates = stream::unfold(
        (visit, Screen::new(run), changes),
        async |(visit, mut screen, mut changes)| {
            loop {
                changes.changed().await.ok()?;
                let updated = visit
                    .clone()
                    .work(move |visit| screen.update(visit).map(|(_, update)| (screen, update)));
                let update;
                (screen, update) = updated.await.ok()?;
                if update.is_news {
                    let event = Event::default()
                        .retry(Duration::from_millis(500))
                        .json_data(&update)
                        .ok()?;
                    return Some((Ok::<_, Infallible>(event), (visit, screen, changes)));
                }
                tokio::time::sleep(LEAST_PAUSE).await;
            }
        },
    );
    Sse::new(updates).keep_alive(KeepAlive::default()).into_response()
}

#[derive(Deserialize)]
pub struct Typed {
    prompt: String,
    #[serde(default)]
    line: String,
}

pub(super) async fn answer(
    visit: Visit,
    Path(run): Path<String>,
    Form(typed): Form<Typed>,
) -> Response {
    at_the_board(visit, run, move |handle| handle.answer(&typed.prompt, &typed.line)).await
}

#[derive(Deserialize)]
pub struct Moved {
    prompt: String,
    #[serde(rename = "move")]
    movement: Move,
}

pub(super) async fn make_a_move(
    visit: Visit,
    Path(run): Path<String>,
    Json(moved): Json<Moved>,
) -> Response {
    at_the_board(visit, run, move |handle| handle.make_a_move(&moved.prompt, moved.movement)).await
}

async fn at_the_board(
    visit: Visit,
    run: String,
    act: impl FnOnce(&SittingHandle) -> Result<(), Rejection> + Send + 'static,
) -> Response {
    let lang = visit.lang;
    let acted = visit.work(move |visit| {
        Ok(visit.station.sittings.board_at_work(&run).map(|handle| act(&handle)))
    });
    match acted.await.ok().flatten().unwrap_or(Err(Rejection::Stale)) {
        Ok(()) => Json(Done::Tell(Vec::new())).into_response(),
        Err(Rejection::Unclear(why)) => refusal(StatusCode::UNPROCESSABLE_ENTITY, why.get(lang)),
        Err(Rejection::Stale) => refusal(
            StatusCode::CONFLICT,
            text!("That was not recorded: the question had been answered already, or had gone.")
                .get(lang),
        ),
    }
}

#[derive(Default, Deserialize)]
#[serde(default)]
pub struct Signed {
    reason: String,
    by: String,
    /// The packing list again, to draw more tags from.
    list: String,
}

pub(super) async fn pause(
    visit: Visit,
    Path(run): Path<String>,
    Form(form): Form<Signed>,
) -> Response {
    visit
        .act(move |Visit { station, .. }| {
            station.sittings.pause(&run, &form.reason, station.by(&form.by).as_deref());
            Ok(Done::Tell(Vec::new()))
        })
        .await
}

pub(super) async fn resume(
    visit: Visit,
    Path(run): Path<String>,
    Form(form): Form<Signed>,
) -> Response {
    visit
        .act(move |Visit { station, .. }| {
            station.store_with(&run)?;
            let packing_list =
                station.uploads.path_of(&form.list)?.map(|path| (path, Default::default()));
            let resumed = station.sittings.resume(
                &run,
                station.by(&form.by),
                &Changes { packing_list, ..Changes::default() },
            );
            resumed
                .map(|()| Done::Tell(Vec::new()))
                .map_err(|error| station.uploads.reworded(error))
        })
        .await
}
