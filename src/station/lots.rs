//! The list of runs, and their reports.

use axum::extract::{Form, Path, Query};
use axum::http::header;
use axum::response::{IntoResponse, Response};
use serde::Deserialize;
use serde_json::json;

use super::page::{Done, Visit, content_type, given, not_found};
use crate::app::history::{self, state_of};
use crate::app::live::Work;
use crate::app::reports::Amendment;
use crate::base::error::Error;
use crate::base::text::{Lang, text};
use crate::journal::Particulars;
use crate::report::{self, RunSummary, View};

const USUALLY_LISTED: usize = 50;
/// A report has its styles in it, and no script.
const REPORT_POLICY: &str = "default-src 'none'; style-src 'unsafe-inline'; img-src data:; \
    base-uri 'none'; form-action 'none'; frame-ancestors 'none'";

#[derive(Deserialize)]
pub struct Listing {
    last: Option<usize>,
}

pub(super) async fn page(visit: Visit, Query(Listing { last }): Query<Listing>) -> Response {
    visit
        .page("lots.html", move |visit| {
            let (sittings, last) = (&visit.station.sittings, last.unwrap_or(USUALLY_LISTED));
            let row = |summary: &RunSummary, unfinished: Option<&View<'_>>| {
                json!({
                    "run": summary,
                    "is_finished": summary.is_finished(),
                    "ready": unfinished.map(Work::ready_in).unwrap_or_default(),
                    "is_working": sittings.board_at_work(&summary.run).is_some(),
                    "was_broken_off": !summary.is_finished() && sittings.was_broken_off(&summary.run),
                })
            };
            let history = history::list(&visit.station.settings.out, None, last, row)?;
            let suppliers: Vec<_> = history
                .suppliers
                .iter()
                .map(|(name, classes)| state_of(name, classes))
                .collect();
            let unreadable: Vec<String> = history
                .unreadable
                .iter()
                .map(|(_, error)| error.text().get(visit.lang).to_owned())
                .collect();
            let more =
                (history.runs.len() + unreadable.len() >= last).then(|| last.saturating_mul(4));
            Ok(json!({
                "rows": history.runs,
                "suppliers": suppliers,
                "unreadable": unreadable,
                "more": more,
            }))
        })
        .await
}

#[derive(Deserialize)]
pub struct Reissue {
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
    visit: Visit,
    Path(run): Path<String>,
    Form(form): Form<Reissue>,
) -> Response {
    visit
        .act(move |visit| {
            visit.station.store_with(&run)?;
            let particulars = Particulars {
                report_number: given(&form.report_number),
                reviewed_by: given(&form.reviewed_by),
                authorised_by: given(&form.authorised_by),
                ..Particulars::default()
            };
            let amendment = Amendment {
                particulars,
                rigs: Vec::new(),
                reason: given(&form.reason),
                by: given(&form.by),
            };
            visit.station.sittings.reissue(&run, form.report_lang, amendment)?;
            Ok::<Done, Error>(visit.tell(&[text!("The reports have been issued again.")]))
        })
        .await
}

/// Only a report, and only from a folder that the store knows.
pub(super) async fn file(visit: Visit, Path((run, name)): Path<(String, String)>) -> Response {
    if !report::is_a_file_name(&name) {
        return not_found(visit).await;
    }
    let kind = content_type(&name);
    let read = visit.clone().work(move |visit| {
        let path = visit.station.store_with(&run)?.folder_of(&run).join(name);
        let is_plain = path.symlink_metadata().is_ok_and(|found| found.is_file());
        Ok(is_plain.then(|| std::fs::read(path).ok()).flatten())
    });
    match read.await {
        Ok(Some(content)) => (
            [(header::CONTENT_TYPE, kind), (header::CONTENT_SECURITY_POLICY, REPORT_POLICY)],
            content,
        )
            .into_response(),
        _ => not_found(visit).await,
    }
}
