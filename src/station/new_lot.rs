//! This module starts the inspection of a lot. It serves the "New lot" form, the preview of the sampling
//! plan, and the pick list with the tray labels.

use std::path::PathBuf;

use axum::extract::{Form, Path, Query};
use axum::response::Response;
use serde::Deserialize;
use serde_json::{Value, json};

use super::Station;
use super::guard::random_id;
use super::page::{FormReply, RequestContext, non_empty, render};
use crate::app::enter::Declaration;
use crate::app::rigs::saved_rigs;
use crate::app::start::{self, LotDetails, RunOptions, SamplingOptions};
use crate::app::values::parse_package;
use crate::base::error::{Error, Result};
use crate::base::random::Random;
use crate::base::text::{Text, text};
use crate::config::suite::{Class, Standard};
use crate::input::{ManifestOptions, TableOptions, parse_count, parse_past_date};
use crate::journal::{ClassPlan, JobDetails, Lot, Setup};
use crate::report::risk_chart;
use crate::rules::forecast::Forecast;
use crate::sampling::Severity;

/// The faults for a rehearsal. The shares are high, so that even a small lot shows each kind of fault.
const PRACTICE_FAULTS: [&str; 4] =
    ["dead-tag=8%", "slow-tag=10%", "rough-finish=20%", "cold-sensitive=10%"];

/// The fields of the "New lot" form. An empty field or an unticked checkbox is an empty string.
#[derive(Debug, Default, Deserialize)]
#[serde(default)]
pub struct NewLotForm {
    /// A random id, which keeps a form that is sent twice from starting two runs.
    form: String,
    rig: String,
    suite: String,
    /// The id of the uploaded declaration.
    declaration: String,
    /// The id of the uploaded packing list.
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
    rework: String,
    with_faults: String,
    seed: String,
    by: String,
    customer: String,
    customer_contact: String,
    item: String,
    model: String,
    maker: String,
    category: String,
    condition: String,
    received: String,
}

pub(super) async fn page(request: RequestContext) -> Response {
    request
        .respond_with_page("new_lot.html", |request| {
            let settings = &request.station.settings;
            let (choices, unusable) = saved_rigs::choices(&settings.job.rigs, &settings.out);
            Ok(json!({
                "choices": choices,
                "suites": offered_suites(&request.station).iter().map(|(name, title)| (name, title.get(request.lang))).collect::<Vec<_>>(),
                "unusable": unusable.iter().map(|error| error.text().get(request.lang).to_owned()).collect::<Vec<_>>(),
                "form": random_id()?,
                "seed": settings.seed.unwrap_or_else(Random::fresh_seed).to_string(),
                "by": settings.by,
            }))
        })
        .await
}

/// Returns the name and title of each suite that the form offers, with the station's default suite first. A
/// form can choose only from this list, so it cannot make the station read another file.
fn offered_suites(station: &Station) -> Vec<(String, Text)> {
    let built_in = Standard::ALL.map(|standard| {
        let title = if standard == Standard::Jimga {
            text!("ISO 21007-2 with Annex E (JIMGA)")
        } else {
            Text::verbatim(standard.name())
        };
        (standard.lot_suite().to_owned(), title)
    });
    let default_suite = &station.settings.suite;
    let (mut suites, others): (Vec<_>, Vec<_>) =
        built_in.into_iter().partition(|(name, _)| name.eq_ignore_ascii_case(default_suite));
    if suites.is_empty() {
        suites.push((default_suite.clone(), Text::verbatim(default_suite)));
    }
    [suites, others].concat()
}

pub(super) async fn preview_plan(
    request: RequestContext,
    Query(form): Query<NewLotForm>,
) -> Response {
    request
        .respond_with_json(move |request| {
            let (setup, warnings) = form.setup(request)?;
            form.declaration(&request.station, &setup)?;
            let (suite, rig, lot) = (&setup.suites[0], &setup.rigs[0], lot_of(&setup)?);
            let class_json = |(class, planned): (&Class, &ClassPlan)| {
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
                "classes": suite.classes.iter().zip(&lot.classes).map(class_json).collect::<Value>(),
                "forecast": Forecast::for_lot(suite, lot, rig).describe(rig),
                "risk_chart": risk_chart(suite, lot).svg(request.lang),
            });
            render(request.lang, "plan.html", context).map(FormReply::Html)
        })
        .await
}

pub(super) async fn start_inspection(
    request: RequestContext,
    Form(form): Form<NewLotForm>,
) -> Response {
    request
        .respond_with_json(move |request| {
            let station = &request.station;
            let run = station.start_run_once(&form.form, || {
                let (setup, warnings) = form.setup(request)?;
                let declaration = form.declaration(station, &setup)?;
                station
                    .sittings
                    .begin(
                        (&setup, declaration.as_ref()),
                        station.operator_name(&form.by),
                        warnings,
                    )
                    .map(|()| setup.run)
            })?;
            Ok(FormReply::Redirect(format!("/runs/{run}")))
        })
        .await
}

pub(super) async fn pick_list_of_form(
    request: RequestContext,
    Query(form): Query<NewLotForm>,
) -> Response {
    request
        .respond_with_page("pick_list.html", move |request| {
            pick_list_context(&form.setup(request)?.0)
        })
        .await
}

pub(super) async fn pick_list_of_run(request: RequestContext, Path(run): Path<String>) -> Response {
    request
        .respond_with_page("pick_list.html", move |request| {
            pick_list_context(&request.station.load(&run)?.record.setup)
        })
        .await
}

fn lot_of(setup: &Setup) -> Result<&Lot> {
    setup.lot.as_ref().ok_or_else(|| Error::input(text!("this run is not the inspection of a lot")))
}

fn pick_list_context(setup: &Setup) -> Result<Value> {
    let (lot, rig) = (lot_of(setup)?, &setup.rigs[0]);
    // If the reader does not use trays, the whole sample gets one label.
    let tray_size = match rig.reader.tray_size() {
        size if size > 1 => size,
        _ => lot.draw.len().max(1),
    };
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
        "tags_to_pick": start::pick_list(lot, tray_size),
        "trays": trays,
    }))
}

impl NewLotForm {
    /// Draws the sample and returns the run's setup, with any warnings. Nothing is stored.
    fn setup(&self, request: &RequestContext) -> Result<(Setup, Vec<Text>)> {
        let station = &request.station;
        let choice = station.rig_choice(&self.rig)?;
        let job = self.job(request.job_for_rig(&choice, &PRACTICE_FAULTS, &self.with_faults))?;
        let consignment = LotDetails {
            id: non_empty(&self.lot_id),
            resubmitted: !self.resubmitted.is_empty(),
            rework: non_empty(&self.rework),
            unissued: !self.unissued.is_empty(),
            package: non_empty(&self.package)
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
        .map_err(|error| station.uploads.with_upload_name(error))
    }

    /// Reads the uploaded declaration, if there is one, and checks that it fits the suite.
    fn declaration(&self, station: &Station, setup: &Setup) -> Result<Option<Declaration>> {
        let read = |path: PathBuf| {
            Declaration::read(&path).and_then(|declaration| {
                declaration.check_suite(&setup.suites[0]).map(|()| declaration)
            })
        };
        station
            .uploads
            .path_of(&self.declaration)?
            .map(read)
            .transpose()
            .map_err(|error| station.uploads.with_upload_name(error))
    }

    /// Returns `base_job` with the form's seed and report details.
    fn job(&self, base_job: RunOptions) -> Result<RunOptions> {
        let received = non_empty(&self.received).map(|typed| parse_past_date(&typed)).transpose();
        let job_details = JobDetails {
            customer: non_empty(&self.customer),
            customer_contact: non_empty(&self.customer_contact),
            item: non_empty(&self.item),
            condition: non_empty(&self.condition),
            received: received
                .map_err(|cause| Error::input(text!("the date of receipt: {cause}", cause)))?,
            model: non_empty(&self.model),
            maker: non_empty(&self.maker),
            category: non_empty(&self.category),
            ..JobDetails::default()
        };
        let seed = self
            .seed
            .trim()
            .parse()
            .map_err(|_| Error::input(text!("the seed must be a whole number")))?;
        Ok(RunOptions { seed, job_details, ..base_job })
    }

    fn sampling(&self, station: &Station) -> Result<SamplingOptions> {
        let table = TableOptions { sheet: non_empty(&self.sheet), ..TableOptions::default() };
        let options = ManifestOptions { uid_column: non_empty(&self.uid_column), table };
        let packing_list = station.uploads.path_of(&self.list)?.map(|path| (path, options));
        let lot_size =
            parse_count(&self.lot_size).filter(|size| start::LOT_SIZES.contains(&i64::from(*size)));
        if packing_list.is_none() && lot_size.is_none() {
            return Err(Error::input(text!(
                "add the packing list, or enter the number of tags (at least 2)"
            )));
        }
        let severity = [("reduced", Severity::Reduced), ("tightened", Severity::Tightened)]
            .into_iter()
            .find(|(name, _)| *name == self.severity);
        Ok(SamplingOptions {
            packing_list,
            lot_size,
            supplier: non_empty(&self.supplier),
            severity: severity.map(|(_, severity)| severity),
            suite: offered_suites(station)
                .into_iter()
                .map(|(name, _)| name)
                .find(|name| *name == self.suite)
                .unwrap_or(station.settings.suite.clone()),
        })
    }
}
