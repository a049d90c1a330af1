//! This module serves the "Readers" page. There the user can find a reader, save its settings, and run the
//! `modbus` suite on it.

use axum::extract::Form;
use axum::response::Response;
use serde::Deserialize;
use serde_json::json;

use super::guard::random_id;
use super::page::{FormReply, RequestContext, render};
use crate::app::doctor;
use crate::app::rigs::saved_rigs::{self, RigForm};
use crate::app::start::{self, RunOptions};
use crate::base::error::Error;
use crate::base::random::Random;
use crate::config::rig::Port;
use crate::config::suite::READER_SUITE;
use crate::config::{Permission, suite};
use crate::journal::Store;

/// The faults that the simulated reader can be given in a rehearsal.
const PRACTICE_FAULTS: [&str; 2] = ["write-count-in-bytes", "count-gets-address-error"];

pub(super) async fn page(request: RequestContext) -> Response {
    request
        .respond_with_page("readers.html", |request| {
            let settings = &request.station.settings;
            let (choices, unusable) = saved_rigs::choices(&settings.job.rigs, &settings.out);
            Ok(json!({
                "choices": saved_rigs::annex_d_readers(choices),
                "unusable": unusable.iter().map(|error| error.text().get(request.lang).to_owned()).collect::<Vec<_>>(),
                "plugged_in": doctor::candidates().0,
                "form": random_id()?,
            }))
        })
        .await
}

#[derive(Deserialize)]
pub struct SearchForm {
    port: String,
}

pub(super) async fn find(
    request: RequestContext,
    Form(SearchForm { port }): Form<SearchForm>,
) -> Response {
    request
        .respond_with_json(move |request| {
            let port: Port = port.parse().map_err(Error::input)?;
            request.station.sittings.refuse_if_in_use(&port)?;
            let store = Store::open(&request.station.settings.out)?;
            let diagnosis = doctor::examine(&doctor::rigs_to_try(&port, None), store.as_ref(), false)?;
            let context = json!({
                "remarks": diagnosis.remarks,
                "settings": diagnosis.rig_file(),
                "is_simulated": diagnosis.reader.simulated,
                "takes_trays": diagnosis.working.as_ref().is_some_and(|reader| reader.driver.can_address_tags()),
            });
            render(request.lang, "found_reader.html", context).map(FormReply::Html)
        })
        .await
}

pub(super) async fn save(request: RequestContext, Form(description): Form<RigForm>) -> Response {
    request
        .respond_with_json(move |request| {
            saved_rigs::save(&request.station.settings.out, &description)
                .map(|_| FormReply::Redirect("/new".to_owned()))
        })
        .await
}

/// The fields of the "Judge a reader" form. An unticked checkbox is an empty string.
#[derive(Default, Deserialize)]
#[serde(default)]
pub struct JudgeReaderForm {
    /// A random id, which keeps a form that is sent twice from starting two runs.
    form: String,
    rig: String,
    reconfigure: String,
    with_faults: String,
}

pub(super) async fn judge(request: RequestContext, Form(form): Form<JudgeReaderForm>) -> Response {
    request
        .respond_with_json(move |request| {
            let station = &request.station;
            let run = station.start_run_once(&form.form, || {
                let (choice, settings) = (station.rig_choice(&form.rig)?, &station.settings);
                let mut job = RunOptions {
                    seed: settings.seed.unwrap_or_else(Random::fresh_seed),
                    ..request.job_for_rig(&choice, &PRACTICE_FAULTS, &form.with_faults)
                };
                if !form.reconfigure.is_empty() {
                    job.allowed.push(Permission::Reconfigure);
                }
                let setup =
                    start::setup(&job, choice.rigs, vec![suite::load(READER_SUITE, &[])?], None)?;
                station
                    .sittings
                    .begin((&setup, None), settings.by.clone(), start::equipment_warnings(&setup))
                    .map(|()| setup.run)
            })?;
            Ok(FormReply::Redirect(format!("/runs/{run}")))
        })
        .await
}
