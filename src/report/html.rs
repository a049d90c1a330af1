//! This module renders a report as one HTML page that needs no other file.

use minijinja::value::Serde;
use minijinja::{Environment, Value};

use super::document::Document;
use crate::base::error::{Error, Result};
use crate::base::text::text;

const TEMPLATE: &str = include_str!("../../reports/templates/report.html");

pub fn render(document: &Document) -> Result<String> {
    let mut environment = Environment::new();
    environment.add_filter("css", |text: &str| Value::from_safe_string(css_string(text)));
    // The extension `.html` in the template's name turns on HTML escaping.
    let rendered = environment.render_named_str("report.html", TEMPLATE, Serde(document));
    rendered.map_err(|cause| Error::storage(text!("the report could not be made: {cause}", cause)))
}

/// Escapes text for use inside a quoted CSS string, where HTML escapes do not work.
fn css_string(text: &str) -> String {
    let is_plain = |c: char| c.is_alphanumeric() || " -/().".contains(c);
    text.chars()
        .map(|c| if is_plain(c) { c.to_string() } else { format!("\\{:X} ", u32::from(c)) })
        .collect()
}
