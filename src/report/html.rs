//! A document as one self-contained page.

use minijinja::Environment;
use minijinja::value::Serde;

use super::document::Document;
use crate::base::error::{Error, Result};

const TEMPLATE: &str = include_str!("../../reports/templates/report.html");

pub fn render(document: &Document) -> Result<String> {
    // The name's ending turns escaping on.
    let rendered = Environment::new().render_named_str("report.html", TEMPLATE, Serde(document));
    rendered.map_err(|cause| Error::Storage(format!("the report could not be made: {cause}")))
}
