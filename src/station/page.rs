//! This module renders the templates and serves the assets. It also builds the two kinds of response: an
//! HTML page, and the JSON reply to a form.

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
use crate::app::live::Change;
use crate::base::error::{Error, ErrorKind, Result};
use crate::base::text::{Lang, Phrase, Text, printable, text};
use crate::input::{due_time, local_time};

macro_rules! embed_files {
    ($folder:literal: $($name:literal),*) => {
        &[$(($name, include_str!(concat!($folder, "/", $name)))),*]
    };
}

/// Each name must end in `.html`, because that turns on minijinja's HTML escaping.
const TEMPLATES: &[(&str, &str)] = embed_files!("templates":
    "base.html", "causes.html", "dialogs.html", "entries.html", "error.html", "fields.html", "found_reader.html", "lots.html",
    "new_lot.html", "pick_list.html", "plan.html", "readers.html", "run.html",
    "parts/bench.html", "parts/causes.html", "parts/check.html", "parts/classes.html", "parts/files.html", "parts/map.html",
    "parts/messages.html", "parts/prompt.html", "parts/stages.html", "parts/totals.html"
);
const ASSETS: &[(&str, &str)] =
    embed_files!("assets": "forms.js", "grid.js", "icon.svg", "station.css", "work.js");

static ENVIRONMENTS: LazyLock<[Environment<'static>; 2]> =
    LazyLock::new(|| [Lang::En, Lang::Zh].map(environment));

/// Builds the template environment for one language.
///
/// In a template, `say("…", name=…)` translates a message as `text!` does in Rust, and `text[lang]` shows a
/// [`Text`].
fn environment(lang: Lang) -> Environment<'static> {
    let mut environment = Environment::new();
    for &(name, source) in TEMPLATES {
        environment.add_template(name, source).expect("a test loads the templates");
    }
    environment.add_global("lang", lang.code());
    environment.add_function("say", move |template: String, arguments: Kwargs| {
        let values: Vec<(&str, Value)> =
            arguments.args().filter_map(|name| Some((name, arguments.get(name).ok()?))).collect();
        let phrases: Vec<(&str, &dyn Phrase)> =
            values.iter().map(|(name, value)| (*name, value as &dyn Phrase)).collect();
        Text::fill(&template, &phrases).get(lang).to_owned()
    });
    let parse_time = |time: String| time.parse::<Timestamp>().unwrap_or_default();
    environment.add_filter("local", move |time: String| local_time(parse_time(time)));
    environment.add_filter("due", move |time: String| due_time(parse_time(time)));
    environment.add_filter("milliseconds", move |time: String| parse_time(time).as_millisecond());
    environment
}

pub fn render(lang: Lang, template: &str, context: impl Serialize) -> Result<String> {
    let environment = &ENVIRONMENTS[usize::from(lang == Lang::Zh)];
    let rendered =
        environment.get_template(template).and_then(|template| template.render(Serde(context)));
    // Escape control characters, so that a user's text cannot reverse the direction of the rest of a line.
    rendered
        .map(|page| printable(&page))
        .map_err(|cause| Error::storage(text!("the page could not be generated: {cause}", cause)))
}

/// Returns the trimmed value of a form's field, or `None` if it is empty.
pub fn non_empty(typed: &str) -> Option<String> {
    Some(typed.trim().to_owned()).filter(|typed| !typed.is_empty())
}

/// What every handler needs for one request: the station's state and the user's language.
#[derive(Clone)]
pub(super) struct RequestContext {
    pub station: Arc<Station>,
    pub lang: Lang,
    /// Whether the user has confirmed the warning that this request drew when it was first sent.
    pub is_confirmed: bool,
}

/// The JSON reply to a form that succeeded. `forms.js` reads it.
#[derive(Debug, Serialize)]
pub enum FormReply {
    /// The browser goes to this URL.
    #[serde(rename = "go")]
    Redirect(String),
    /// The browser shows these messages.
    #[serde(rename = "tell")]
    Messages(Vec<String>),
    /// Nothing was stored. The browser shows this warning, and sends the form again if the user agrees.
    #[serde(rename = "confirm")]
    Confirmation(String),
    /// The browser inserts this HTML into the page.
    #[serde(rename = "show")]
    Html(String),
    /// The browser puts this id of an uploaded file into the form.
    #[serde(rename = "kept")]
    UploadId(String),
}

impl FromRequestParts<Arc<Station>> for RequestContext {
    type Rejection = StatusCode;

    async fn from_request_parts(
        parts: &mut Parts,
        station: &Arc<Station>,
    ) -> Result<Self, StatusCode> {
        let lang = *parts.extensions.get().ok_or(StatusCode::FORBIDDEN)?;
        let is_confirmed = parts.uri.query() == Some("confirmed");
        Ok(Self { station: Arc::clone(station), lang, is_confirmed })
    }
}

impl RequestContext {
    /// Runs `work` on a worker thread. The store and the devices block, so they must not be used on the
    /// server's only thread.
    pub async fn run_blocking<T: Send + 'static>(
        self,
        work: impl FnOnce(&Self) -> Result<T> + Send + 'static,
    ) -> Result<T> {
        let result = tokio::task::spawn_blocking(move || work(&self)).await;
        result.unwrap_or_else(|_| {
            Err(Error::storage(text!("the request failed because of a bug in tagproof")))
        })
    }

    /// Renders `template` with the data from `context`. If that fails, responds with an error page.
    pub async fn respond_with_page<C: Serialize>(
        self,
        template: &'static str,
        context: impl FnOnce(&Self) -> Result<C> + Send + 'static,
    ) -> Response {
        let lang = self.lang;
        match self
            .run_blocking(move |request| render(request.lang, template, context(request)?))
            .await
        {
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

    /// Runs `work`, and responds with its reply or its error as JSON.
    pub async fn respond_with_json(
        self,
        work: impl FnOnce(&Self) -> Result<FormReply> + Send + 'static,
    ) -> Response {
        let lang = self.lang;
        match self.run_blocking(work).await {
            Ok(reply) => Json(reply).into_response(),
            Err(error) => {
                let status = match error.kind() {
                    ErrorKind::Input => StatusCode::UNPROCESSABLE_ENTITY,
                    ErrorKind::Storage => StatusCode::INTERNAL_SERVER_ERROR,
                };
                error_reply(status, error.text().get(lang))
            }
        }
    }

    /// Returns a reply that shows these messages in the user's language.
    pub fn change_reply(&self, change: Change) -> FormReply {
        match change {
            Change::Stored(messages) => self.messages_reply(&messages),
            Change::NeedsConfirming(warning) => {
                FormReply::Confirmation(printable(warning.get(self.lang)))
            }
        }
    }

    pub fn messages_reply(&self, texts: &[Text]) -> FormReply {
        FormReply::Messages(texts.iter().map(|text| printable(text.get(self.lang))).collect())
    }
}

/// Builds the JSON reply to a form that failed.
pub fn error_reply(status: StatusCode, reason: &str) -> Response {
    (status, Json(json!({ "refused": printable(reason) }))).into_response()
}

fn error_page(lang: Lang, status: StatusCode, reason: &str) -> Response {
    (status, Html(render(lang, "error.html", json!({ "reason": reason })).unwrap_or_default()))
        .into_response()
}

pub(super) async fn not_found(request: RequestContext) -> Response {
    error_page(
        request.lang,
        StatusCode::NOT_FOUND,
        text!("There is no such page.").get(request.lang),
    )
}

pub(super) async fn asset(request: RequestContext, Path(name): Path<String>) -> Response {
    match ASSETS.iter().find(|(known, _)| *known == name) {
        Some(&(name, content)) => {
            ([(header::CONTENT_TYPE, content_type(name))], content).into_response()
        }
        None => not_found(request).await,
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
    fn the_templates_load_and_escape_user_text() {
        let page = render(Lang::Zh, "error.html", json!({ "reason": "<b>\u{202E}" })).unwrap();
        assert!(page.contains("&lt;b&gt;\\u{202e}") && page.contains("zh-CN"), "{page}");
    }
}
