//! This module sets the widths of a table's columns, so that no heading has to break inside a word.

use super::blocks::{Column, PrintedCell};

/// The width of a table on an A4 page, and the padding of one cell.
const TABLE_MM: f64 = 176.0;
const PADDING_MM: f64 = 2.8;
/// The width of one character of a heading, in the widest font that the templates may get.
const LATIN_MM: f64 = 1.95;
const CHINESE_MM: f64 = 3.0;

/// Makes the columns from their headings and relative widths. A column that is too narrow for its heading is
/// widened at the cost of the others.
pub(super) fn lay_out(headings: Vec<(String, u32)>, rows: &[Vec<PrintedCell>]) -> Vec<Column> {
    let total: u32 = headings.iter().map(|(_, share)| share).sum();
    let widths: Vec<(f64, f64)> = headings
        .iter()
        .map(|(text, share)| (TABLE_MM * f64::from(*share) / f64::from(total), narrowest_mm(text)))
        .collect();
    let lacking: f64 = widths.iter().map(|(wanted, least)| (least - wanted).max(0.0)).sum();
    let spare: f64 = widths.iter().map(|(wanted, least)| (wanted - least).max(0.0)).sum();
    let kept = if lacking < spare { 1.0 - lacking / spare } else { 0.0 };
    let widths: Vec<f64> =
        widths.iter().map(|(wanted, least)| least + kept * (wanted - least).max(0.0)).collect();
    let sum: f64 = widths.iter().sum();
    let column = |(index, (text, _)): (usize, (String, u32))| Column {
        text,
        percent: (1000.0 * widths[index] / sum).floor() / 10.0,
        numeric: rows.iter().any(|row| row[index].style == "number"),
    };
    headings.into_iter().enumerate().map(column).collect()
}

/// Returns the width of a cell that holds the heading's longest word.
fn narrowest_mm(heading: &str) -> f64 {
    let words = heading.replace('（', " （");
    let width = |c: char| if c.is_ascii() { LATIN_MM } else { CHINESE_MM };
    let widths = words.split(' ').map(|word| word.chars().map(width).sum::<f64>());
    PADDING_MM + widths.fold(0.0, f64::max)
}

#[cfg(test)]
mod tests {
    use super::*;

    fn percents(headings: &[(&str, u32)]) -> Vec<f64> {
        let headings = headings.iter().map(|&(text, share)| (text.to_owned(), share)).collect();
        lay_out(headings, &[]).iter().map(|column| column.percent).collect()
    }

    #[test]
    fn columns_keep_their_shares_if_every_heading_fits() {
        assert_eq!(percents(&[("Tag", 1), ("Finding", 3)]), [25.0, 75.0]);
    }

    #[test]
    fn a_column_is_widened_for_its_longest_word_and_no_more() {
        let three_characters = percents(&[("写距离", 1), ("Finding", 99)]);
        assert!((6.0..8.0).contains(&three_characters[0]), "{three_characters:?}");
        assert_eq!(percents(&[("写距离（m） 值", 1), ("Finding", 99)]), three_characters);
    }
}
