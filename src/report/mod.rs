//! Reports, all made from one view of the store.

mod chart;
mod conclusion;
pub mod csv;
mod document;
mod folder;
mod html;
mod issue;
mod json;
mod junit;
#[cfg_attr(not(feature = "pdf"), path = "no_pdf.rs")]
mod pdf;
mod risk;
mod summary;
pub mod trace;
mod view;

pub use issue::{Edition, Issued, is_a_file_name, issue, run_of, verify};
pub use json::{effort as effort_json, remaining as remaining_json};
pub use pdf::Typesetter;
pub use risk::risk_chart;
pub use summary::RunSummary;
pub use view::View;

use crate::base::outcome::{Frames, Measurement};
use crate::base::text::{Text, quantity, text};
use crate::config::rig::Rig;
use crate::device::reader::ReaderInfo;

pub fn measurement_line(measurement: &Measurement) -> Text {
    let (name, value, unit) = (
        quantity(&measurement.name),
        measurement.value,
        Text::label(if measurement.unit == measurement.name { "" } else { &measurement.unit }),
    );
    match measurement.limit {
        Some(limit) => text!(
            "{name} {value} {unit} (limit {bound})",
            name,
            value,
            unit,
            bound = limit.describe(&measurement.unit)
        ),
        None => text!("{name} {value} {unit}", name, value, unit),
    }
}

pub fn frame_lines(frames: &Frames) -> [Text; 3] {
    [
        text!("sent      {bytes}", bytes = &frames.sent),
        text!("expected  {bytes}", bytes = &frames.expected),
        text!("received  {bytes}", bytes = received(frames)),
    ]
}

fn received(frames: &Frames) -> Text {
    if frames.received.is_empty() { text!("no answer") } else { Text::verbatim(&frames.received) }
}

pub fn describe_reader(rig: &Rig, found: Option<&ReaderInfo>) -> Text {
    let (section, found) = (&rig.reader, found.cloned().unwrap_or_default());
    let facts = [
        section.name.as_deref().map(Text::label),
        Some(text!("{driver} on {port}", driver = section.driver.name(), port = &section.port)),
        section.is_serial().then(|| Text::verbatim(section.line_settings())),
        found.firmware.map(|version| text!("firmware {version}", version)),
        found.transmission.map(|transmission| transmission.describe()),
        found.dialect.map(|dialect| text!("{dialect} dialect", dialect = dialect.name())),
        found.register_map.map(|map| text!("registers from {map}h", map = map.name())),
        found.echo.filter(|&echo| echo).map(|_| text!("echoing line")),
    ];
    Text::clauses(facts.into_iter().flatten())
}
