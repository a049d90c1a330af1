//! This module sets the widths of a table's columns, so that no heading, number or UID has to break inside a word.

use super::blocks::{Column, PrintedCell};

/// The width of a table on an A4 page, and the padding of one cell.
const TABLE_MM: f64 = 176.0;
const PADDING_MM: f64 = 2.8;
/// The width of one character, in the widest fonts that the templates may get.
const HEADING_MM: f64 = 1.8;
const BODY_MM: f64 = 1.68;
const CHINESE_MM: f64 = 3.0;
/// A longer word in a cell may break. A UID in brackets is this long.
const MAX_WORD_KEPT: usize = 18;

/// Makes the columns from their headings and relative widths. A column that is too narrow for its words is
/// widened at the cost of the others.
pub(super) fn lay_out(headings: Vec<(String, u32)>, rows: &[Vec<PrintedCell>]) -> Vec<Column> {
    let total: u32 = headings.iter().map(|(_, share)| share).sum();
    let wanted_and_least = |(index, (text, share)): (usize, &(String, u32))| {
        let cells = rows.iter().map(|row| widest_word_of_cell(&row[index].text));
        let widest = cells.fold(widest_word_of_heading(text), f64::max);
        (TABLE_MM * f64::from(*share) / f64::from(total), PADDING_MM + widest)
    };
    let widths: Vec<(f64, f64)> = headings.iter().enumerate().map(wanted_and_least).collect();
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

fn widest_word_of_heading(heading: &str) -> f64 {
    let words = heading.replace('（', " （");
    let width = |c: char| if c.is_ascii() { HEADING_MM } else { CHINESE_MM };
    words.split(' ').map(|word| word.chars().map(width).sum()).fold(0.0, f64::max)
}

/// Chinese in a cell may break anywhere, so only the other words count.
fn widest_word_of_cell(cell: &str) -> f64 {
    let words = cell.split(|c: char| !c.is_ascii_graphic()).map(str::len);
    BODY_MM * words.filter(|&length| length <= MAX_WORD_KEPT).max().unwrap_or(0) as f64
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
