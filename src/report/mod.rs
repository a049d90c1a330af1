//! This module makes a run's reports: HTML, PDF, JSON, JUnit XML and CSV. All of them are made from one
//! [`RunView`] of the stored run, so they cannot disagree.

mod cause_rows;
mod chart;
mod checks_conclusion;
mod class_rows;
mod comparison;
mod conclusion;
pub mod csv;
mod document;
mod edition;
mod folder;
mod html;
mod issue;
mod json;
mod junit;
mod measured_risk;
pub mod original;
#[cfg_attr(not(feature = "pdf"), path = "no_pdf.rs")]
mod pdf;
mod risk;
pub mod signed;
pub mod stability;
mod summary;
pub mod trace;
mod view;

pub use cause_rows::CauseRow;
pub use checks_conclusion::{citation, stopping_failures};
pub use class_rows::ClassRow;
pub use comparison::{compare_with_run, describe_replacement, run_in_folder};
pub use conclusion::describe_result;
pub use document::Sheet;
pub use edition::{Edition, report_number};
pub use folder::{needs_putting_in_order, put_in_order};
pub use issue::{IssuedReports, is_report_file_name, issue};
pub use json::{effort as effort_json, remaining as remaining_json};
pub use measured_risk::{RiskEstimate, RiskPanel, measured_risk_svg};
pub use pdf::Typesetter;
pub use risk::risk_chart;
pub use summary::RunSummary;
pub use view::RunView;

use crate::base::outcome::{Frames, Measurement};
use crate::base::text::{Text, quantity, text};
use crate::config::rig::Rig;
use crate::device::reader::ReaderInfo;

/// Describes a measurement in one line: its name, value and unit, and its limit if it has one.
pub fn measurement_line(measurement: &Measurement) -> Text {
    // A unit that only repeats the name, as in "cycles 20 cycles", is left out.
    let unit = if measurement.unit == measurement.name { "" } else { &measurement.unit };
    let measured = text!(
        "{name} {value} {unit}",
        name = quantity(&measurement.name),
        value = measurement.value,
        unit = Text::label(unit)
    )
    .trimmed();
    match measurement.limit {
        Some(limit) => text!(
            "{measured} (limit {bound})",
            measured,
            bound = limit.describe(&measurement.unit).trimmed()
        ),
        None => measured,
    }
}

/// Returns three lines: the bytes that were sent, the expected answer, and the bytes that were received.
pub fn frame_lines(frames: &Frames) -> [Text; 3] {
    [
        text!("sent      {bytes}", bytes = &frames.sent),
        text!("expected  {bytes}", bytes = &frames.expected),
        text!("received  {bytes}", bytes = describe_received(frames)),
    ]
}

fn describe_received(frames: &Frames) -> Text {
    if frames.received.is_empty() { text!("no answer") } else { Text::verbatim(&frames.received) }
}

/// Describes a rig's reader: its settings in the rig file, and what was `detected` when it was connected.
pub fn describe_reader(rig: &Rig, detected: Option<&ReaderInfo>) -> Text {
    let (settings, detected) = (&rig.reader, detected.cloned().unwrap_or_default());
    let facts = [
        settings.name.as_deref().map(Text::label),
        Some(text!("{driver} on {port}", driver = settings.driver.name(), port = &settings.port)),
        settings.is_serial().then(|| Text::verbatim(settings.line_settings())),
        detected.firmware.map(|version| text!("firmware {version}", version)),
        detected.transmission.map(|transmission| transmission.describe()),
        detected.dialect.map(|dialect| text!("{dialect} dialect", dialect = dialect.name())),
        detected.register_map.map(|map| text!("registers from {map}h", map = map.name())),
        detected.echo.filter(|&echo| echo).map(|_| text!("the line echoes each request")),
    ];
    Text::clauses(facts.into_iter().flatten())
}
