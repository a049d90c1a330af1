//! Evidence that is no answer to a prompt: the grid of entries, a logger's file, a loss, a retest.

use axum::extract::{Form, Json, Path};
use axum::response::Response;
use clap::ValueEnum;
use serde::Deserialize;
use serde_json::{Value, json};

use super::page::{Done, Visit, given};
use crate::app::enter::{Draft, Meant, Typed};
use crate::base::error::{Error, Result};
use crate::base::text::label;
use crate::base::text::{Text, quantity, text};
use crate::engine::entry::shown;
use crate::engine::inspection::{Inspection, Slot};
use crate::input::{LoggerOptions, TableOptions, ascii};

/// A row for each tag, with a column for each dimension; and a row for each other question.
pub(super) async fn grid(visit: Visit, Path((run, stage)): Path<(String, String)>) -> Response {
    visit
        .page("entries.html", move |visit| {
            let record = visit.station.load(&run)?.record;
            let lot = Inspection::of(&record).ok_or_else(|| Error::input(label!("this run is not the inspection of a lot")))?;
            let at = lot.stages.iter().find(|at| at.stage.name == stage).ok_or_else(|| Error::Input(format!("there is no stage `{stage}`")))?;
            let slots = lot.slots(at);
            let (of_tags, others): (Vec<&Slot>, Vec<&Slot>) = slots.iter().partition(|slot| slot.blank.position.is_some());
            let cell = |slot: &&Slot| {
                let (blank, value) = (&slot.blank, slot.value.as_deref().map(shown));
                json!({
                    "position": blank.position, "round": blank.round, "question": blank.question.name(), "name": quantity(blank.question.name()),
                    "value": value, "hint": blank.question.hint(at.stage),
                })
            };
            let rows = of_tags.chunk_by(|one, next| one.blank.position == next.blank.position).map(|row| {
                let position = row[0].blank.position;
                json!({ "position": position, "uid": position.and_then(|tag| record.evidence.id_at(tag)), "cells": row.iter().map(cell).collect::<Value>() })
            });
            Ok(json!({
                "name": run, "lot": record.lot_id(), "is_simulated": record.simulated, "stage": stage, "title": at.stage.heading(),
                "rows": rows.collect::<Value>(), "others": others.iter().map(cell).collect::<Value>(), "by": visit.station.settings.by,
            }))
        })
        .await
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
                question.clone()
            } else {
                format!("tag {position}, {question}")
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
            draft.enter(&typed, None).map_err(|cause| Error::Input(format!("{place}: {cause}")))?;
        }
        Ok(None)
    })
    .await
}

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
        draft.withdraw(&form.tag, &form.reason).map_err(Error::Input)?;
        Ok(Some(text!(
            "Tag {position} is withdrawn; the next in the draw takes its place.",
            position = form.tag.trim()
        )))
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
            .map_err(Error::Input)?;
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
            return draft.set_curve_aside(meant).map(|()| None).map_err(Error::Input);
        }
        let minutes = given(&form.clock_ahead).map(|typed| ascii(&typed).parse()).transpose();
        let options = LoggerOptions {
            temperature_column: given(&form.temperature_column),
            humidity_column: given(&form.humidity_column),
            unit: ValueEnum::from_str(&form.unit, true).ok(),
            date_order: ValueEnum::from_str(&form.date_order, true).ok(),
            clock_ahead: minutes.map_err(|_| {
                Error::input(label!("the clock's error is a whole number of minutes"))
            })?,
        };
        let path = path?.ok_or_else(|| Error::input(label!("choose the logger's file")))?;
        draft.import_log(meant, &path, (&TableOptions::default(), &options)).map(Some)
    })
    .await
}

async fn amend(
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
