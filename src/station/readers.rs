//! Finding a reader, keeping its settings, and setting the `modbus` suite on it.

use axum::extract::Form;
use axum::response::Response;
use serde::Deserialize;
use serde_json::json;

use super::guard::random_name;
use super::page::{Done, Visit, render};
use crate::app::doctor;
use crate::app::rigs::saved_rigs::{self, Description};
use crate::app::start::{self, Job};
use crate::base::error::Error;
use crate::base::random::Random;
use crate::config::rig::Port;
use crate::config::suite::READER_SUITE;
use crate::config::{Permission, suite};
use crate::journal::Store;

const FAULTS_TO_PRACTISE_ON: [&str; 2] = ["write-count-in-bytes", "count-gets-address-error"];

pub(super) async fn page(visit: Visit) -> Response {
    visit
        .page("readers.html", |visit| {
            let settings = &visit.station.settings;
            let (choices, unusable) = saved_rigs::choices(&settings.job.rigs, &settings.out);
            Ok(json!({
                "choices": saved_rigs::annex_d_readers(choices),
                "unusable": unusable.iter().map(Error::to_string).collect::<Vec<_>>(),
                "plugged_in": doctor::candidates().0,
                "form": random_name()?,
            }))
        })
        .await
}

#[derive(Deserialize)]
pub struct Search {
    port: String,
}

pub(super) async fn find(visit: Visit, Form(Search { port }): Form<Search>) -> Response {
    visit
        .act(move |visit| {
            let port: Port = port.parse().map_err(Error::input)?;
            visit.station.sittings.refuse_if_in_use(&port)?;
            let store = Store::open(&visit.station.settings.out)?;
            let diagnosis = doctor::examine(&doctor::guesses(&port, None), store.as_ref(), false)?;
            let context = json!({
                "remarks": diagnosis.remarks,
                "settings": diagnosis.rig_file(),
                "is_simulated": diagnosis.reader.simulated,
                "takes_trays": diagnosis.working.as_ref().is_some_and(|reader| reader.driver.addresses_tags()),
            });
            render(visit.lang, "found.html", context).map(Done::Show)
        })
        .await
}

pub(super) async fn save(visit: Visit, Form(described): Form<Description>) -> Response {
    visit
        .act(move |visit| {
            saved_rigs::save(&visit.station.settings.out, &described)
                .map(|_| Done::Go("/new".to_owned()))
        })
        .await
}

#[derive(Default, Deserialize)]
#[serde(default)]
pub struct Judging {
    form: String,
    rig: String,
    reconfigure: String,
    with_faults: String,
}

pub(super) async fn judge(visit: Visit, Form(form): Form<Judging>) -> Response {
    visit
        .act(move |visit| {
            let station = &visit.station;
            let run = station.begin_once(&form.form, || {
                let (choice, settings) = (station.rig(&form.rig)?, &station.settings);
                let mut job = Job {
                    seed: settings.seed.unwrap_or_else(Random::fresh_seed),
                    ..visit.job_on(&choice, &FAULTS_TO_PRACTISE_ON, &form.with_faults)
                };
                job.allowed
                    .extend((!form.reconfigure.is_empty()).then_some(Permission::Reconfigure));
                let setup =
                    start::setup(&job, choice.rigs, vec![suite::load(READER_SUITE, &[])?], None)?;
                station
                    .sittings
                    .begin((&setup, None), settings.by.clone(), Vec::new())
                    .map(|()| setup.run)
            })?;
            Ok(Done::Go(format!("/runs/{run}")))
        })
        .await
}
