//! This module writes `measurements.csv`. The file has one row for each measurement, and one row for each
//! result that has no measurement.

use super::{Edition, RunView};
use crate::base::check::{CheckResult, Subject};
use crate::base::outcome::Measurement;
use crate::base::text::printable;

const HEADER: [&str; 21] = [
    "run",
    "report",
    "simulated",
    "lot",
    "supplier",
    "check",
    "clause",
    "position",
    "uid",
    "reader",
    "verdict",
    "measurement",
    "value",
    "unit",
    "min",
    "max",
    "below",
    "guard",
    "source",
    "provider",
    "message",
];

pub fn render(view: &RunView<'_>, edition: &Edition) -> String {
    let (record, lot) = (view.record, view.record.setup.lot.as_ref());
    let optional_cell =
        |text: Option<&String>| text.map_or_else(String::new, |text| text_cell(text));
    let (lot_id, supplier) = (
        optional_cell(lot.and_then(|lot| lot.id.as_ref())),
        optional_cell(lot.and_then(|lot| lot.supplier.as_ref())),
    );
    let result_rows = |result: &CheckResult| {
        let outcome = &result.outcome;
        let (position, reader) = match result.subject {
            Subject::Lot | Subject::Round(_) => Default::default(),
            Subject::Position(position) => (position.to_string(), String::new()),
            Subject::Bench(index) => (String::new(), (index + 1).to_string()),
        };
        let leading_cells = [
            record.setup.run.clone(),
            edition.report_number.clone(),
            record.simulated.to_string(),
            lot_id.clone(),
            supplier.clone(),
            text_cell(&result.id),
            text_cell(result.clause.as_str()),
            position,
            result.tag.map_or_else(String::new, |uid| text_cell(&uid.to_string())),
            reader,
            outcome.verdict.word().en().to_owned(),
        ];
        let source = format!("{:?}", outcome.source).to_lowercase();
        let trailing_cells = [
            source,
            optional_cell(outcome.provider.as_ref()),
            text_cell(outcome.message.get(edition.lang)),
        ];
        let mut measured: Vec<_> = outcome.measurements.iter().map(measurement_cells).collect();
        let last = measured.pop().unwrap_or_default();
        // The last row takes the shared cells without copying them. Most results have only that row.
        let mut rows: Vec<_> = measured
            .iter()
            .map(|cells| [&leading_cells[..], cells, &trailing_cells].concat())
            .collect();
        rows.push(leading_cells.into_iter().chain(last).chain(trailing_cells).collect());
        rows
    };
    table(
        [HEADER.map(str::to_owned).to_vec()]
            .into_iter()
            .chain(view.results().flat_map(result_rows)),
    )
}

fn measurement_cells(measurement: &Measurement) -> [String; 7] {
    let limit = measurement.limit.unwrap_or_default();
    let [min, max, below, guard] = [limit.min, limit.max, limit.below, limit.guard]
        .map(|bound| bound.map_or_else(String::new, |b| b.to_string()));
    [
        text_cell(&measurement.name),
        measurement.value.to_string(),
        text_cell(&measurement.unit),
        min,
        max,
        below,
        guard,
    ]
}

/// Returns the rows as CSV. The text starts with a byte-order mark, which tells Excel that it is UTF-8.
pub fn table(rows: impl IntoIterator<Item = Vec<String>>) -> String {
    let mut writer = csv::WriterBuilder::new()
        .terminator(csv::Terminator::CRLF)
        .from_writer("\u{FEFF}".as_bytes().to_vec());
    for row in rows {
        // Writing to memory cannot fail.
        let _ = writer.write_record(row);
    }
    String::from_utf8_lossy(&writer.into_inner().unwrap_or_default()).into_owned()
}

/// Makes text safe for a spreadsheet cell. An apostrophe is put before text that a spreadsheet would run as
/// a formula, or turn into a number or a date.
pub fn text_cell(text: &str) -> String {
    let text = printable(text);
    let is_formula = text.trim_start().starts_with(['=', '+', '-', '@']);
    let is_numeric = text.starts_with(|c: char| c.is_ascii_digit())
        && text.chars().all(|c| c.is_ascii_digit() || "eE+-./:,% ".contains(c));
    if is_formula || is_numeric { format!("'{text}") } else { text }
}

#[cfg(test)]
mod tests {
    use rstest::rstest;

    #[rstest]
    #[case("=1+1", "'=1+1")]
    #[case(" @SUM(A1)", "' @SUM(A1)")]
    #[case("\t=1", "\\t=1")]
    #[case("0012", "'0012")]
    #[case("12E3", "'12E3")]
    #[case("2026-03", "'2026-03")]
    #[case("E004011122334455", "E004011122334455")]
    #[case("3 cycles", "3 cycles")]
    fn a_spreadsheet_cannot_read_text_as_a_formula_or_a_number(
        #[case] text: &str,
        #[case] written: &str,
    ) {
        assert_eq!(super::text_cell(text), written);
    }
}
