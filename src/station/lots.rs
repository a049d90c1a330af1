//! This module serves the list of runs and each run's report files, and issues reports again.

use axum::extract::{Form, Path, Query};
use axum::http::header;
use axum::response::{Html, IntoResponse, Response};
use serde::Deserialize;
use serde_json::json;

use super::page::{RequestContext, content_type, non_empty, not_found};
use crate::app::history::{self, describe_next_lot};
use crate::app::live::TaskLine;
use crate::app::reports::ReportAmendment;
use crate::base::text::Lang;
use crate::journal::JobDetails;
use crate::report::{self, RunSummary, RunView};

const DEFAULT_LIST_LENGTH: usize = 50;
/// The content security policy for report files. A report contains its own styles, and has no script.
const REPORT_POLICY: &str = "default-src 'none'; style-src 'unsafe-inline'; img-src data:; \
    base-uri 'none'; form-action 'none'; frame-ancestors 'none'";

#[derive(Deserialize)]
pub struct ListQuery {
    /// How many of the latest runs to list.
    last: Option<usize>,
}

pub(super) async fn page(
    request: RequestContext,
    Query(ListQuery { last }): Query<ListQuery>,
) -> Response {
    request
        .respond_with_page("lots.html", move |request| {
            let (sittings, last) = (&request.station.sittings, last.unwrap_or(DEFAULT_LIST_LENGTH));
            let row = |summary: &RunSummary, unfinished: Option<&RunView<'_>>| {
                json!({
                    "run": summary,
                    "is_finished": summary.is_finished(),
                    "todays_differences": history::describe_todays_differences(summary),
                    "ready": unfinished.map(TaskLine::ready_in).unwrap_or_default(),
                    "is_working": sittings.running_handle(&summary.run).is_some(),
                    "was_interrupted": !summary.is_finished() && sittings.was_interrupted(&summary.run),
                })
            };
            let history = history::list(&request.station.settings.out, None, last, row)?;
            let suppliers: Vec<_> = history
                .suppliers
                .iter()
                .map(|(name, classes)| describe_next_lot(name, classes))
                .collect();
            let unreadable: Vec<String> = history
                .unreadable
                .iter()
                .map(|(_, error)| error.text().get(request.lang).to_owned())
                .collect();
            // If the list is full, there may be older runs, so the page links to a longer list.
            let longer_list_length =
                (history.runs.len() + unreadable.len() >= last).then(|| last.saturating_mul(4));
            Ok(json!({
                "rows": history.runs,
                "suppliers": suppliers,
                "unreadable": unreadable,
                "longer_list_length": longer_list_length,
            }))
        })
        .await
}

#[derive(Deserialize)]
pub struct ReissueForm {
    report_lang: Lang,
    #[serde(default)]
    report_number: String,
    #[serde(default)]
    reviewed_by: String,
    #[serde(default)]
    authorised_by: String,
    #[serde(default)]
    reason: String,
    #[serde(default)]
    by: String,
}

pub(super) async fn reissue(
    request: RequestContext,
    Path(run): Path<String>,
    Form(form): Form<ReissueForm>,
) -> Response {
    request
        .respond_with_json(move |request| {
            request.station.open_store_for_run(&run)?;
            let job_details = JobDetails {
                report_number: non_empty(&form.report_number),
                reviewed_by: non_empty(&form.reviewed_by),
                authorised_by: non_empty(&form.authorised_by),
                ..JobDetails::default()
            };
            let amendment = ReportAmendment {
                job_details,
                rigs: Vec::new(),
                reason: non_empty(&form.reason),
                by: non_empty(&form.by),
            };
            let terms = (form.report_lang, request.is_confirmed);
            Ok(request.change_reply(request.station.sittings.reissue(&run, terms, amendment)?))
        })
        .await
}

/// Serves the run's original record as it is now, in the page's language.
pub(super) async fn original_record(request: RequestContext, Path(run): Path<String>) -> Response {
    let rendered = request.clone().run_blocking(move |request| {
        report::original::render(&request.station.open_store_for_run(&run)?, &run, request.lang)
    });
    match rendered.await {
        Ok(html) => {
            ([(header::CONTENT_SECURITY_POLICY, REPORT_POLICY)], Html(html)).into_response()
        }
        Err(_) => not_found(request).await,
    }
}

/// Serves one of a run's report files. Any other file name, an unknown run or a symbolic link gets "not
/// found".
pub(super) async fn report_file(
    request: RequestContext,
    Path((run, name)): Path<(String, String)>,
) -> Response {
    if !report::is_report_file_name(&name) {
        return not_found(request).await;
    }
    let mime_type = content_type(&name);
    let read = request.clone().run_blocking(move |request| {
        let path = request.station.open_store_for_run(&run)?.folder_of(&run).join(name);
        let is_regular_file = path.symlink_metadata().is_ok_and(|metadata| metadata.is_file());
        Ok(is_regular_file.then(|| std::fs::read(path).ok()).flatten())
    });
    match read.await {
        Ok(Some(content)) => (
            [(header::CONTENT_TYPE, mime_type), (header::CONTENT_SECURITY_POLICY, REPORT_POLICY)],
            content,
        )
            .into_response(),
        _ => not_found(request).await,
    }
}
