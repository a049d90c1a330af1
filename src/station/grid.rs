//! This module shows a stage's entries as an editable grid, and stores what is typed there. The grid has a
//! row for each tag, and a column for each question about the tag. Other questions get a row each.

use axum::extract::{Json, Path};
use axum::response::Response;
use serde::Deserialize;
use serde_json::{Value, json};

use super::amend::amend;
use super::page::RequestContext;
use crate::app::enter::{TypedEntry, find_stage, inspection_of};
use crate::base::error::{Error, Result};
use crate::base::text::{Text, text};
use crate::config::suite::Stage;
use crate::journal;
use crate::rules::inspection::EntrySlot;

pub(super) async fn page(
    request: RequestContext,
    Path((run, stage)): Path<(String, String)>,
) -> Response {
    request
        .respond_with_page("entries.html", move |request| grid_context(request, &run, &stage))
        .await
}

/// Returns the data for `entries.html`.
fn grid_context(
    RequestContext { station, .. }: &RequestContext,
    run: &str,
    stage: &str,
) -> Result<Value> {
    let record = station.load(run)?.record;
    let lot = inspection_of(&record).map_err(Error::input)?;
    let stage_record = find_stage(&lot, stage).map_err(Error::input)?;
    let (tag_slots, other_slots): (Vec<EntrySlot>, Vec<EntrySlot>) =
        lot.slots(stage_record).into_iter().partition(|slot| slot.asked.position.is_some());
    let cells = |slots: &[EntrySlot]| {
        slots.iter().map(|slot| cell_context(slot, stage_record.stage)).collect::<Value>()
    };
    let row = |slots: &[EntrySlot]| {
        let position = slots[0].asked.position;
        let uid = position.and_then(|tag| record.evidence.id_at(tag));
        json!({ "position": position, "uid": uid, "cells": cells(slots) })
    };
    let rows = tag_slots.chunk_by(|slot, next| slot.asked.position == next.asked.position).map(row);
    Ok(json!({
        "name": run,
        "lot": record.lot_id(),
        "is_simulated": record.simulated,
        "stage": stage,
        "title": stage_record.stage.heading(),
        "rows": rows.collect::<Value>(),
        "other_cells": cells(&other_slots),
        "by": station.settings.by,
    }))
}

fn cell_context(EntrySlot { asked, value, .. }: &EntrySlot, stage: &Stage) -> Value {
    json!({
        "position": asked.position,
        "round": asked.round,
        "question": asked.question.name(),
        "name": asked.question.heading(),
        "value": value.as_ref().map(journal::Value::describe),
        "hint": asked.question.hint(stage),
    })
}

/// One changed cell, as `grid.js` sends it.
#[derive(Deserialize)]
pub struct GridCell {
    #[serde(default)]
    position: String,
    #[serde(default)]
    round: String,
    question: String,
    value: String,
}

#[derive(Deserialize)]
pub struct GridForm {
    cells: Vec<GridCell>,
    #[serde(default)]
    reason: String,
    #[serde(default)]
    by: String,
    /// Whether to store sizes that are very different from the drawing.
    #[serde(default)]
    sure: bool,
}

pub(super) async fn save_entries(
    request: RequestContext,
    Path((run, stage)): Path<(String, String)>,
    Json(grid): Json<GridForm>,
) -> Response {
    let GridForm { cells, reason, by, sure } = grid;
    amend(request, run, (by, sure), move |draft| {
        for GridCell { position, round, question, value } in
            cells.into_iter().filter(|cell| !cell.value.trim().is_empty())
        {
            let cell_name = if position.is_empty() {
                Text::verbatim(&question)
            } else {
                text!("tag {position}, {question}", position, question)
            };
            let typed = TypedEntry {
                stage: stage.clone(),
                position,
                uid: String::new(),
                question,
                value,
                reason: reason.clone(),
                round,
            };
            draft.enter(&typed, None).map_err(|cause| Error::input(cause.prefixed(&cell_name)))?;
        }
        Ok(None)
    })
    .await
}
