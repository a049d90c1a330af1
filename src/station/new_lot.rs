//! Beginning a lot: its form, its plan, and the pick list with the trays' labels.

use std::path::PathBuf;

use axum::extract::{Form, Path, Query};
use axum::response::Response;
use serde::Deserialize;
use serde_json::{Value, json};

use super::Station;
use super::guard::random_name;
use super::page::{Done, Visit, given, render};
use crate::app::enter::Declaration;
use crate::app::rigs::saved_rigs;
use crate::app::start::{self, Consignment, Job, Sampling};
use crate::app::typed::parse_package;
use crate::base::error::{Error, Result};
use crate::base::random::Random;
use crate::base::text::{Text, text};
use crate::config::suite::{Class, Standard};
use crate::input::{ManifestOptions, TableOptions, parse_count, parse_past_date};
use crate::journal::{ClassPlan, Lot, Particulars, Setup};
use crate::report::risk_chart;
use crate::rules::forecast::Forecast;
use crate::sampling::Severity;

/// Enough to meet each kind of trouble in a small lot.
const FAULTS_TO_PRACTISE_ON: [&str; 4] =
    ["dead-tag=8%", "slow-tag=10%", "rough-finish=20%", "cold-sensitive=10%"];

/// A field that was left empty, or a box that was not ticked, is an empty string.
#[derive(Debug, Default, Deserialize)]
#[serde(default)]
pub struct NewLot {
    form: String,
    rig: String,
    suite: String,
    declaration: String,
    list: String,
    uid_column: String,
    sheet: String,
    lot_size: String,
    lot_id: String,
    supplier: String,
    severity: String,
    package: String,
    unissued: String,
    resubmitted: String,
    with_faults: String,
    seed: String,
    by: String,
    customer: String,
    item: String,
    model: String,
    maker: String,
    category: String,
    condition: String,
    received: String,
}

pub(super) async fn page(visit: Visit) -> Response {
    visit
        .page("new.html", |visit| {
            let settings = &visit.station.settings;
            let (choices, unusable) = saved_rigs::choices(&settings.job.rigs, &settings.out);
            Ok(json!({
                "choices": choices,
                "suites": suites(&visit.station).iter().map(|(name, title)| (name, title.get(visit.lang))).collect::<Vec<_>>(),
                "unusable": unusable.iter().map(Error::to_string).collect::<Vec<_>>(),
                "form": random_name()?,
                "seed": settings.seed.unwrap_or_else(Random::fresh_seed).to_string(),
                "by": settings.by,
            }))
        })
        .await
}

/// The station's own comes first. A form can name no other file.
fn suites(station: &Station) -> Vec<(String, Text)> {
    let built_in = Standard::ALL.map(|standard| {
        let title = if standard == Standard::Jimga {
            text!("ISO 21007-2 with Annex E (JIMGA)")
        } else {
            Text::verbatim(standard.name())
        };
        (standard.lot_suite().to_owned(), title)
    });
    let own = &station.settings.suite;
    let (mut suites, others): (Vec<_>, Vec<_>) =
        built_in.into_iter().partition(|(name, _)| name.eq_ignore_ascii_case(own));
    suites.extend(suites.is_empty().then(|| (own.clone(), Text::verbatim(own))));
    [suites, others].concat()
}

pub(super) async fn plan(visit: Visit, Query(form): Query<NewLot>) -> Response {
    visit
        .act(move |visit| {
            let (setup, warnings) = form.setup(visit)?;
            form.declaration(&visit.station, &setup)?;
            let (suite, rig, lot) = (&setup.suites[0], &setup.rigs[0], lot_of(&setup)?);
            let class = |(class, planned): (&Class, &ClassPlan)| {
                json!({
                    "name": class.heading(),
                    "aql": class.aql,
                    "severity": planned.severity.word(),
                    "plan": planned.plan,
                })
            };
            let context = json!({
                "size": lot.size,
                "picked": lot.draw.len(),
                "warnings": warnings,
                "classes": suite.classes.iter().zip(&lot.classes).map(class).collect::<Value>(),
                "forecast": Forecast::for_lot(suite, lot, rig).describe(rig),
                "risks": risk_chart(suite, lot).svg(visit.lang),
            });
            render(visit.lang, "plan.html", context).map(Done::Show)
        })
        .await
}

pub(super) async fn begin(visit: Visit, Form(form): Form<NewLot>) -> Response {
    visit
        .act(move |visit| {
            let station = &visit.station;
            let run = station.begin_once(&form.form, || {
                let (setup, warnings) = form.setup(visit)?;
                let declaration = form.declaration(station, &setup)?;
                station
                    .sittings
                    .begin((&setup, declaration.as_ref()), station.by(&form.by), warnings)
                    .map(|()| setup.run)
            })?;
            Ok(Done::Go(format!("/runs/{run}")))
        })
        .await
}

pub(super) async fn picks(visit: Visit, Query(form): Query<NewLot>) -> Response {
    visit.page("picks.html", move |visit| picks_page(&form.setup(visit)?.0)).await
}

pub(super) async fn picks_of_a_run(visit: Visit, Path(run): Path<String>) -> Response {
    visit.page("picks.html", move |visit| picks_page(&visit.station.load(&run)?.record.setup)).await
}

fn lot_of(setup: &Setup) -> Result<&Lot> {
    setup.lot.as_ref().ok_or_else(|| Error::input(text!("this run is not the inspection of a lot")))
}

fn picks_page(setup: &Setup) -> Result<Value> {
    let (lot, rig) = (lot_of(setup)?, &setup.rigs[0]);
    let tray_size =
        Some(rig.reader.tray_size()).filter(|&size| size > 1).unwrap_or(lot.draw.len().max(1));
    let trays: Vec<Vec<u32>> = lot
        .draw
        .chunks(tray_size)
        .map(|tray| tray.iter().map(|drawn| drawn.position).collect())
        .collect();
    Ok(json!({
        "id": lot.id,
        "supplier": lot.supplier,
        "size": lot.size,
        "seed": setup.seed.to_string(),
        "is_simulated": rig.is_simulated(),
        "picks": start::pick_list(lot, tray_size),
        "trays": trays,
    }))
}

impl NewLot {
    fn setup(&self, visit: &Visit) -> Result<(Setup, Vec<Text>)> {
        let station = &visit.station;
        let choice = station.rig(&self.rig)?;
        let job = self.job(visit.job_on(&choice, &FAULTS_TO_PRACTISE_ON, &self.with_faults))?;
        let consignment = Consignment {
            id: given(&self.lot_id),
            resubmitted: !self.resubmitted.is_empty(),
            unissued: !self.unissued.is_empty(),
            package: given(&self.package)
                .map(|typed| parse_package(&typed))
                .transpose()
                .map_err(Error::input)?,
        };
        start::inspection_on(
            choice.rigs,
            &job,
            &station.settings.out,
            &self.sampling(station)?,
            consignment,
        )
        .map_err(|error| station.uploads.reworded(error))
    }

    fn declaration(&self, station: &Station, setup: &Setup) -> Result<Option<Declaration>> {
        let read = |path: PathBuf| {
            Declaration::read(&path).and_then(|read| read.fit(&setup.suites[0]).map(|()| read))
        };
        station
            .uploads
            .path_of(&self.declaration)?
            .map(read)
            .transpose()
            .map_err(|error| station.uploads.reworded(error))
    }

    fn job(&self, usual: Job) -> Result<Job> {
        let received = given(&self.received).map(|typed| parse_past_date(&typed)).transpose();
        let particulars = Particulars {
            customer: given(&self.customer),
            item: given(&self.item),
            condition: given(&self.condition),
            received: received
                .map_err(|cause| Error::input(text!("the date of receipt: {cause}", cause)))?,
            model: given(&self.model),
            maker: given(&self.maker),
            category: given(&self.category),
            ..Particulars::default()
        };
        let seed = self
            .seed
            .trim()
            .parse()
            .map_err(|_| Error::input(text!("the seed is a whole number")))?;
        Ok(Job { seed, particulars, ..usual })
    }

    fn sampling(&self, station: &Station) -> Result<Sampling> {
        let table = TableOptions { sheet: given(&self.sheet), ..TableOptions::default() };
        let options = ManifestOptions { uid_column: given(&self.uid_column), table };
        let packing_list = station.uploads.path_of(&self.list)?.map(|path| (path, options));
        let lot_size =
            parse_count(&self.lot_size).filter(|size| start::LOT_SIZES.contains(&i64::from(*size)));
        if packing_list.is_none() && lot_size.is_none() {
            return Err(Error::input(text!(
                "drop the packing list, or give the number of tags, from 2"
            )));
        }
        let severity = [("reduced", Severity::Reduced), ("tightened", Severity::Tightened)]
            .into_iter()
            .find(|(name, _)| *name == self.severity);
        Ok(Sampling {
            packing_list,
            lot_size,
            supplier: given(&self.supplier),
            severity: severity.map(|(_, severity)| severity),
            suite: suites(station)
                .into_iter()
                .map(|(name, _)| name)
                .find(|name| *name == self.suite)
                .unwrap_or(station.settings.suite.clone()),
        })
    }
}
