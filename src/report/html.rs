//! A document as one self-contained page.

use minijinja::value::Serde;
use minijinja::{Environment, Value};

use super::document::Document;
use crate::base::error::{Error, Result};
use crate::base::text::text;

const TEMPLATE: &str = include_str!("../../reports/templates/report.html");

pub fn render(document: &Document) -> Result<String> {
    let mut environment = Environment::new();
    environment.add_filter("css", |words: &str| Value::from_safe_string(css_string(words)));
    // The name's ending turns escaping on.
    let rendered = environment.render_named_str("report.html", TEMPLATE, Serde(document));
    rendered.map_err(|cause| Error::storage(text!("the report could not be made: {cause}", cause)))
}

/// For the inside of a quoted string in a style sheet, where HTML's escapes mean nothing.
fn css_string(words: &str) -> String {
    let is_plain = |c: char| c.is_alphanumeric() || " -/().".contains(c);
    words
        .chars()
        .map(|c| if is_plain(c) { c.to_string() } else { format!("\\{:X} ", u32::from(c)) })
        .collect()
}
