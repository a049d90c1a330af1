//! A stage's entries as a grid: a row for each tag or other question, and a column for each dimension.

use axum::extract::{Json, Path};
use axum::response::Response;
use serde::Deserialize;
use serde_json::{Value, json};

use super::amend::amend;
use super::page::Visit;
use crate::app::enter::{Typed, find_stage, inspection_of};
use crate::base::error::{Error, Result};
use crate::base::text::{Text, text};
use crate::config::suite::Stage;
use crate::journal;
use crate::rules::inspection::Slot;

pub(super) async fn page(visit: Visit, Path((run, stage)): Path<(String, String)>) -> Response {
    visit.page("entries.html", move |visit| of_the_stage(visit, &run, &stage)).await
}

fn of_the_stage(Visit { station, .. }: &Visit, run: &str, stage: &str) -> Result<Value> {
    let record = station.load(run)?.record;
    let lot = inspection_of(&record).map_err(Error::input)?;
    let at = find_stage(&lot, stage).map_err(Error::input)?;
    let (of_tags, others): (Vec<Slot>, Vec<Slot>) =
        lot.slots(at).into_iter().partition(|slot| slot.asked.position.is_some());
    let cells = |slots: &[Slot]| slots.iter().map(|slot| cell(slot, at.stage)).collect::<Value>();
    let row = |slots: &[Slot]| {
        let position = slots[0].asked.position;
        let uid = position.and_then(|tag| record.evidence.id_at(tag));
        json!({ "position": position, "uid": uid, "cells": cells(slots) })
    };
    let rows = of_tags.chunk_by(|one, next| one.asked.position == next.asked.position).map(row);
    Ok(json!({
        "name": run,
        "lot": record.lot_id(),
        "is_simulated": record.simulated,
        "stage": stage,
        "title": at.stage.heading(),
        "rows": rows.collect::<Value>(),
        "others": cells(&others),
        "by": station.settings.by,
    }))
}

fn cell(Slot { asked, value, .. }: &Slot, stage: &Stage) -> Value {
    json!({
        "position": asked.position,
        "round": asked.round,
        "question": asked.question.name(),
        "name": asked.question.heading(),
        "value": value.as_ref().map(journal::Value::describe),
        "hint": asked.question.hint(stage),
    })
}

#[derive(Deserialize)]
pub struct Cell {
    #[serde(default)]
    position: String,
    #[serde(default)]
    round: String,
    question: String,
    value: String,
}

#[derive(Deserialize)]
pub struct Grid {
    cells: Vec<Cell>,
    #[serde(default)]
    reason: String,
    #[serde(default)]
    by: String,
    #[serde(default)]
    sure: bool,
}

pub(super) async fn enter(
    visit: Visit,
    Path((run, stage)): Path<(String, String)>,
    Json(grid): Json<Grid>,
) -> Response {
    let Grid { cells, reason, by, sure } = grid;
    amend(visit, run, (by, sure), move |draft| {
        for Cell { position, round, question, value } in
            cells.into_iter().filter(|cell| !cell.value.trim().is_empty())
        {
            let place = if position.is_empty() {
                Text::verbatim(&question)
            } else {
                text!("tag {position}, {question}", position, question)
            };
            let typed = Typed {
                stage: stage.clone(),
                position,
                uid: String::new(),
                question,
                value,
                reason: reason.clone(),
                round,
            };
            draft.enter(&typed, None).map_err(|cause| Error::input(cause.prefixed(&place)))?;
        }
        Ok(None)
    })
    .await
}
