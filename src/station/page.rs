//! Templates and assets, and the two kinds of response: a page, and what a form is told.

use std::sync::{Arc, LazyLock};

use axum::extract::{FromRequestParts, Path};
use axum::http::request::Parts;
use axum::http::{StatusCode, header};
use axum::response::{Html, IntoResponse, Json, Response};
use jiff::Timestamp;
use minijinja::value::{Kwargs, Serde};
use minijinja::{Environment, Value};
use serde::Serialize;
use serde_json::json;

use super::Station;
use crate::base::error::{Error, ErrorKind, Result};
use crate::base::text::{Lang, Phrase, Text, printable, text};
use crate::input::{due_time, local_time};

macro_rules! files {
    ($folder:literal: $($name:literal),*) => {
        &[$(($name, include_str!(concat!($folder, "/", $name)))),*]
    };
}

/// The ending `.html` turns escaping on.
const TEMPLATES: &[(&str, &str)] = files!("templates":
    "base.html", "dialogs.html", "entries.html", "error.html", "fields.html", "found.html", "lots.html",
    "new.html", "picks.html", "plan.html", "readers.html", "run.html",
    "parts/bench.html", "parts/check.html", "parts/classes.html", "parts/files.html", "parts/map.html",
    "parts/messages.html", "parts/prompt.html", "parts/stages.html", "parts/totals.html"
);
const ASSETS: &[(&str, &str)] =
    files!("assets": "forms.js", "grid.js", "icon.svg", "station.css", "work.js");

static ENVIRONMENTS: LazyLock<[Environment<'static>; 2]> =
    LazyLock::new(|| [Lang::En, Lang::Zh].map(environment));

/// In a template, `say("…", name=…)` is what `text!` is in the code, and `text[lang]` shows a [`Text`].
fn environment(lang: Lang) -> Environment<'static> {
    let mut environment = Environment::new();
    for &(name, source) in TEMPLATES {
        environment.add_template(name, source).expect("a test loads the templates");
    }
    environment.add_global("lang", lang.code());
    environment.add_function("say", move |template: String, named: Kwargs| {
        let values: Vec<(&str, Value)> =
            named.args().filter_map(|name| Some((name, named.get(name).ok()?))).collect();
        let phrases: Vec<(&str, &dyn Phrase)> =
            values.iter().map(|(name, value)| (*name, value as &dyn Phrase)).collect();
        Text::fill(&template, &phrases).get(lang).to_owned()
    });
    let moment = |time: String| time.parse::<Timestamp>().unwrap_or_default();
    environment.add_filter("local", move |time: String| local_time(moment(time)));
    environment.add_filter("due", move |time: String| due_time(moment(time)));
    environment.add_filter("milliseconds", move |time: String| moment(time).as_millisecond());
    environment
}

pub fn render(lang: Lang, template: &str, context: impl Serialize) -> Result<String> {
    let environment = &ENVIRONMENTS[usize::from(lang == Lang::Zh)];
    let rendered =
        environment.get_template(template).and_then(|template| template.render(Serde(context)));
    // Users' text must not turn the rest of a line around.
    rendered
        .map(|page| printable(&page))
        .map_err(|cause| Error::storage(text!("the page could not be made: {cause}", cause)))
}

/// What a form's field holds, unless it was left empty.
pub fn given(typed: &str) -> Option<String> {
    Some(typed.trim().to_owned()).filter(|typed| !typed.is_empty())
}

/// One request's view of the station.
#[derive(Clone)]
pub(super) struct Visit {
    pub station: Arc<Station>,
    pub lang: Lang,
}

/// What a form is told when it has worked.
#[derive(Debug, Serialize)]
#[serde(rename_all = "lowercase")]
pub enum Done {
    /// To this page.
    Go(String),
    Tell(Vec<String>),
    /// This HTML.
    Show(String),
    /// The name under which an upload is kept.
    Kept(String),
}

impl FromRequestParts<Arc<Station>> for Visit {
    type Rejection = StatusCode;

    async fn from_request_parts(
        parts: &mut Parts,
        station: &Arc<Station>,
    ) -> Result<Self, StatusCode> {
        let lang = *parts.extensions.get().ok_or(StatusCode::FORBIDDEN)?;
        Ok(Self { station: Arc::clone(station), lang })
    }
}

impl Visit {
    /// The store and the devices block, so all work is done off the server's own thread.
    pub async fn work<T: Send + 'static>(
        self,
        work: impl FnOnce(&Self) -> Result<T> + Send + 'static,
    ) -> Result<T> {
        let done = tokio::task::spawn_blocking(move || work(&self)).await;
        done.unwrap_or_else(|_| Err(Error::storage(text!("this stopped on a defect in tagproof"))))
    }

    pub async fn page<C: Serialize>(
        self,
        template: &'static str,
        context: impl FnOnce(&Self) -> Result<C> + Send + 'static,
    ) -> Response {
        let lang = self.lang;
        match self.work(move |visit| render(visit.lang, template, context(visit)?)).await {
            Ok(page) => Html(page).into_response(),
            Err(error) => {
                let status = match error.kind() {
                    ErrorKind::Input => StatusCode::NOT_FOUND,
                    ErrorKind::Storage => StatusCode::INTERNAL_SERVER_ERROR,
                };
                error_page(lang, status, error.text().get(lang))
            }
        }
    }

    pub async fn act(self, work: impl FnOnce(&Self) -> Result<Done> + Send + 'static) -> Response {
        let lang = self.lang;
        match self.work(work).await {
            Ok(done) => Json(done).into_response(),
            Err(error) => {
                let status = match error.kind() {
                    ErrorKind::Input => StatusCode::UNPROCESSABLE_ENTITY,
                    ErrorKind::Storage => StatusCode::INTERNAL_SERVER_ERROR,
                };
                refusal(status, error.text().get(lang))
            }
        }
    }

    pub fn tell(&self, texts: &[Text]) -> Done {
        Done::Tell(texts.iter().map(|text| printable(text.get(self.lang))).collect())
    }
}

pub fn refusal(status: StatusCode, why: &str) -> Response {
    (status, Json(json!({ "refused": printable(why) }))).into_response()
}

fn error_page(lang: Lang, status: StatusCode, why: &str) -> Response {
    (status, Html(render(lang, "error.html", json!({ "why": why })).unwrap_or_default()))
        .into_response()
}

pub(super) async fn not_found(visit: Visit) -> Response {
    error_page(visit.lang, StatusCode::NOT_FOUND, text!("There is no such page.").get(visit.lang))
}

pub(super) async fn asset(visit: Visit, Path(name): Path<String>) -> Response {
    match ASSETS.iter().find(|(known, _)| *known == name) {
        Some(&(name, content)) => {
            ([(header::CONTENT_TYPE, content_type(name))], content).into_response()
        }
        None => not_found(visit).await,
    }
}

pub fn content_type(name: &str) -> &'static str {
    match name.rsplit('.').next() {
        Some("html") => "text/html; charset=utf-8",
        Some("css") => "text/css; charset=utf-8",
        Some("js") => "text/javascript; charset=utf-8",
        Some("csv") => "text/csv; charset=utf-8",
        Some("svg") => "image/svg+xml",
        Some("json") => "application/json",
        Some("xml") => "application/xml",
        Some("pdf") => "application/pdf",
        _ => "application/octet-stream",
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_templates_load_and_keep_text_as_text() {
        let page = render(Lang::Zh, "error.html", json!({ "why": "<b>\u{202E}" })).unwrap();
        assert!(page.contains("&lt;b&gt;\\u{202e}") && page.contains("zh-CN"), "{page}");
    }
}
