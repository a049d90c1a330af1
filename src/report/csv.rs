//! `measurements.csv`: one row for each measurement, or for a result that has none.

use super::{Edition, View};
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

pub fn render(view: &View<'_>, edition: &Edition) -> String {
    let (record, lot) = (view.record, view.record.setup.lot.as_ref());
    let optional = |words: Option<&String>| words.map_or_else(String::new, |words| cell(words));
    let (lot_id, supplier) = (
        optional(lot.and_then(|lot| lot.id.as_ref())),
        optional(lot.and_then(|lot| lot.supplier.as_ref())),
    );
    let rows_of = |result: &CheckResult| {
        let outcome = &result.outcome;
        let (position, reader) = match result.subject {
            Subject::Lot | Subject::Round(_) => Default::default(),
            Subject::Position(position) => (position.to_string(), String::new()),
            Subject::Bench(index) => (String::new(), (index + 1).to_string()),
        };
        let before = [
            record.setup.run.clone(),
            edition.number.clone(),
            record.simulated.to_string(),
            lot_id.clone(),
            supplier.clone(),
            cell(&result.id),
            cell(result.clause.as_str()),
            position,
            result.tag.map_or_else(String::new, |uid| cell(&uid.to_string())),
            reader,
            outcome.verdict.word().en().to_owned(),
        ];
        let source = format!("{:?}", outcome.source).to_lowercase();
        let after =
            [source, optional(outcome.provider.as_ref()), cell(outcome.message.get(edition.lang))];
        let mut measured: Vec<_> = outcome.measurements.iter().map(measurement).collect();
        let last = measured.pop().unwrap_or_default();
        // Most results have one row, which then takes the cells and need not copy them.
        let mut rows: Vec<_> =
            measured.iter().map(|middle| [&before[..], middle, &after].concat()).collect();
        rows.push(before.into_iter().chain(last).chain(after).collect());
        rows
    };
    table([HEADER.map(str::to_owned).to_vec()].into_iter().chain(view.results().flat_map(rows_of)))
}

fn measurement(measurement: &Measurement) -> [String; 7] {
    let limit = measurement.limit.unwrap_or_default();
    let [min, max, below, guard] = [limit.min, limit.max, limit.below, limit.guard]
        .map(|bound| bound.map_or_else(String::new, |b| b.to_string()));
    [
        cell(&measurement.name),
        measurement.value.to_string(),
        cell(&measurement.unit),
        min,
        max,
        below,
        guard,
    ]
}

/// With the byte-order mark by which Excel knows UTF-8.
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

/// Text that a spreadsheet would run as a formula, or turn into a number or a date, gets a
/// leading apostrophe.
pub fn cell(words: &str) -> String {
    let words = printable(words);
    let formula = words.trim_start().starts_with(['=', '+', '-', '@']);
    let numeric = words.starts_with(|c: char| c.is_ascii_digit())
        && words.chars().all(|c| c.is_ascii_digit() || "eE+-./:,% ".contains(c));
    if formula || numeric { format!("'{words}") } else { words }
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
    fn text_stays_text(#[case] words: &str, #[case] written: &str) {
        assert_eq!(super::cell(words), written);
    }
}
