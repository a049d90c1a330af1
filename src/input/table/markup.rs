//! This module reads tables in OpenDocument format, and in the HTML or Excel 2003 XML that many systems
//! export as `.xls`. All three have rows of cells, and differ in the names of their elements and
//! attributes.

use std::collections::HashSet;
use std::ops::ControlFlow;

use quick_xml::escape::resolve_xml_entity;
use quick_xml::events::{BytesRef, BytesStart, Event};

use super::sheets::{Sheet, StoppableVisitor, Workbook, is_percent_format, shown_number};
use super::{MAX_COLUMNS, Row};
use crate::base::error::Result;
use crate::base::text::{Text, text};

/// The limit on the number of cells. A few bytes of markup can repeat a cell almost without end.
const MAX_CELLS: usize = 10_000_000;
const MAX_REPEATED_CELL_BYTES: usize = 100;

type Rows = Vec<(usize, Vec<String>)>;

#[derive(Default)]
pub(super) struct MarkupBook {
    /// The name and rows of each sheet. All tables of an HTML file form one sheet, because a long list
    /// often has one table on each page.
    sheets: Vec<(String, Rows)>,
    cells: usize,
    row: OpenRow,
    cell: Option<OpenCell>,
    /// Whether the parser is inside a comment on a cell. That text is not part of the cell.
    is_in_a_comment: bool,
    style: String,
    percent_styles: HashSet<String>,
}

#[derive(Default)]
struct OpenRow {
    /// The number of the previous row.
    previous: usize,
    repeats: usize,
    cells: Vec<String>,
    /// The column of the next cell.
    column: usize,
    /// For each column in HTML, the number of rows that a cell from above still covers.
    spanned: Vec<usize>,
}

#[derive(Default)]
struct OpenCell {
    text: String,
    /// The exact value, if the markup gives one. The text may be rounded or in a local format.
    value: Option<String>,
    is_a_number: bool,
    is_percentage: bool,
    repeats: usize,
    /// The number of extra columns that the cell covers.
    extra_columns: usize,
}

impl MarkupBook {
    pub fn parse(text: &str) -> Result<Self, Text> {
        // The conditional sections that Office writes are not valid XML.
        let text = text.replace("<![if", "<if").replace("<![endif]>", "");
        let mut reader = quick_xml::Reader::from_str(&text);
        let config = reader.config_mut();
        (config.check_end_names, config.allow_unmatched_ends) = (false, true);
        (config.allow_dangling_amp, config.expand_empty_elements) = (true, true);

        let (mut book, mut open_tables) = (Self::default(), 0);
        loop {
            let event = reader.read_event().map_err(|cause| {
                text!("after row {row}: {cause}", row = book.row.previous, cause)
            })?;
            match event {
                Event::Start(element) => {
                    let name = element.local_name().as_ref().to_lowercase();
                    open_tables += i32::from(name == "table");
                    book.begin(&name, &element)?;
                }
                Event::End(element) => {
                    let name = element.local_name().as_ref().to_lowercase();
                    open_tables -= i32::from(name == "table");
                    book.end(&name)?;
                }
                Event::Text(text) => book.write(&text.replace(['\r', '\n'], " ")),
                Event::CData(text) => book.write(&text),
                Event::GeneralRef(entity) => book.write(&resolved(&entity)),
                Event::Eof if open_tables > 0 => {
                    return Err(text!(
                        "the file is incomplete: it ends after row {row}",
                        row = book.row.previous
                    ));
                }
                Event::Eof => return Ok(book),
                _ => {}
            }
        }
    }

    fn begin(&mut self, name: &str, element: &BytesStart<'_>) -> Result<(), Text> {
        let text = |key| attribute(element, key);
        let count = |key| text(key)?.parse::<u32>().ok().map(|count| count as usize);
        match name {
            "worksheet" | "table" => {
                self.end_row()?;
                let is_a_sheet = name == "worksheet"
                    || element.name().prefix().is_some_and(|prefix| prefix.as_ref() == "table");
                if is_a_sheet || self.sheets.is_empty() {
                    self.sheets.push((text("name").unwrap_or_default(), Rows::new()));
                    self.row = OpenRow::default();
                }
            }
            "tr" | "row" | "table-row" => {
                self.end_row()?;
                self.row.previous =
                    count("index").map_or(self.row.previous, |index| index.saturating_sub(1));
                self.row.repeats = count("number-rows-repeated").unwrap_or(1);
            }
            "td" | "th" | "cell" | "table-cell" | "covered-table-cell" => {
                self.end_cell()?;
                self.begin_cell(element);
            }
            "data" => self
                .cell
                .iter_mut()
                .for_each(|cell| cell.is_a_number |= text("type").as_deref() == Some("Number")),
            "br" | "p" | "div" => self.write("\n"),
            "s" => self.write(" "),
            "annotation" | "comment" => self.is_in_a_comment = true,
            "style" => self.style = text("id").unwrap_or_default(),
            "numberformat" if text("format").is_some_and(|code| is_percent_format(&code)) => {
                self.percent_styles.insert(self.style.clone());
            }
            _ => {}
        }
        Ok(())
    }

    fn begin_cell(&mut self, element: &BytesStart<'_>) {
        let text = |key| attribute(element, key);
        let count = |key| text(key)?.parse::<u32>().ok().map(|count| count as usize);
        let row = &mut self.row;
        row.repeats = row.repeats.max(1);
        row.column =
            count("index").map_or(row.column, |index| row.column.max(index.saturating_sub(1)));
        row.column += row.spanned.iter().skip(row.column).take_while(|&&rows| rows > 0).count();
        let extra_columns = count("mergeacross")
            .or(count("colspan").map(|span| span.saturating_sub(1)))
            .unwrap_or(0);
        if let Some(rows) = count("rowspan") {
            let end = MAX_COLUMNS.min(row.column + extra_columns + 1);
            row.spanned.resize(row.spanned.len().max(end), 0);
            row.spanned[row.column.min(end)..end].fill(rows);
        }
        let kind = text("value-type");
        self.cell = Some(OpenCell {
            text: String::new(),
            value: text("date-value").or_else(|| text("value")),
            is_a_number: matches!(kind.as_deref(), Some("float" | "percentage")),
            is_percentage: kind.as_deref() == Some("percentage")
                || text("styleid").is_some_and(|id| self.percent_styles.contains(&id)),
            repeats: count("number-columns-repeated").unwrap_or(1),
            extra_columns,
        });
    }

    fn end(&mut self, name: &str) -> Result<(), Text> {
        match name {
            "td" | "th" | "cell" | "table-cell" | "covered-table-cell" => self.end_cell()?,
            "tr" | "row" | "table-row" | "table" => self.end_row()?,
            "annotation" | "comment" => self.is_in_a_comment = false,
            _ => {}
        }
        Ok(())
    }

    fn write(&mut self, text: &str) {
        if let Some(cell) = self.cell.as_mut().filter(|_| !self.is_in_a_comment) {
            cell.text.push_str(text);
        }
    }

    fn end_cell(&mut self) -> Result<(), Text> {
        let Some(cell) = self.cell.take() else { return Ok(()) };
        let content = cell.value.as_deref().unwrap_or(&cell.text).trim();
        let number = content.parse().ok().filter(|_| cell.is_a_number);
        let shown = number
            .map_or_else(|| content.to_owned(), |number| shown_number(number, cell.is_percentage));
        let (end, row) = (self.row.column + cell.repeats, &mut self.row);
        if !shown.is_empty() {
            if end > MAX_COLUMNS || (cell.repeats > 1 && shown.len() > MAX_REPEATED_CELL_BYTES) {
                return Err(text!(
                    "row {row} has more than the limit of {most_columns} columns, or repeats a long cell",
                    row = row.previous + 1,
                    most_columns = MAX_COLUMNS
                ));
            }
            row.cells.resize(row.column, String::new());
            row.cells.resize(end, shown);
        }
        row.column = end + cell.extra_columns;
        Ok(())
    }

    fn end_row(&mut self) -> Result<(), Text> {
        self.end_cell()?;
        let (cells, repeats) =
            (std::mem::take(&mut self.row.cells), std::mem::take(&mut self.row.repeats));
        let weight: usize = cells.iter().map(|cell| 1 + cell.len() / MAX_REPEATED_CELL_BYTES).sum();
        self.cells = self.cells.saturating_add(weight.saturating_mul(repeats));
        if self.cells > MAX_CELLS {
            return Err(text!(
                "it has more than the limit of {most_cells} cells",
                most_cells = MAX_CELLS
            ));
        }
        let row = &mut self.row;
        if let Some((_, rows)) = self.sheets.last_mut().filter(|_| !cells.is_empty()) {
            rows.extend((row.previous + 1..).zip(std::iter::repeat_n(cells, repeats)));
        }
        row.spanned.iter_mut().for_each(|rows| *rows = rows.saturating_sub(repeats));
        (row.previous, row.column) = (row.previous + repeats, 0);
        Ok(())
    }
}

/// Returns the value of an attribute. The name is matched in any letter case, and without its namespace
/// prefix.
fn attribute(element: &BytesStart<'_>, name: &str) -> Option<String> {
    let mut attributes = element.html_attributes();
    let found = attributes
        .with_checks(false)
        .flatten()
        .find(|found| found.key.local_name().as_ref().eq_ignore_ascii_case(name))?;
    Some(quick_xml::escape::unescape(&found.value).as_deref().unwrap_or(&found.value).to_owned())
}

/// Returns the text of an entity. An unknown entity is kept as written, so that nothing is lost.
fn resolved(entity: &BytesRef<'_>) -> String {
    let name: &str = entity;
    let in_html = [("nbsp", " "), ("deg", "°"), ("plusmn", "±")]
        .into_iter()
        .find(|&(known, _)| known == name);
    let named = resolve_xml_entity(name).or(in_html.map(|(_, text)| text)).map(str::to_owned);
    let numbered = entity.resolve_char_ref().ok().flatten().map(String::from);
    named.or(numbered).unwrap_or_else(|| format!("&{name};"))
}

impl Workbook for MarkupBook {
    fn sheets(&self) -> Vec<Sheet> {
        self.sheets.iter().map(|(name, _)| Sheet { name: name.clone(), is_hidden: false }).collect()
    }

    fn each_row(&mut self, sheet: usize, visit: StoppableVisitor<'_>) -> Result<()> {
        for (number, cells) in &self.sheets[sheet].1 {
            let cells: Vec<&str> = cells.iter().map(String::as_str).collect();
            if visit(Row { number: *number, cells: &cells })? == ControlFlow::Break(()) {
                break;
            }
        }
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use rstest::rstest;

    use super::*;

    #[rstest]
    #[case::html(
        "<TABLE><tr><td colspan=2>a &amp; b<td rowspan=3>c<tr><tr><td><b>4</b>8%&nbsp;<td><td>d</TABLE>"
    )]
    #[case::office_html(
        "<table><![if x]><tr><td>a & b</td><td/><td>c</td></tr><![endif]></table><table><tr/><tr><td>48%<td><td><td>d</table>"
    )]
    #[case::excel_2003(
        r#"<Style ss:ID="p"><NumberFormat ss:Format="0%"/></Style><Worksheet ss:Name="s"><Table>
        <Row><Cell ss:MergeAcross="1"><Data ss:Type="String">a &#38; b</Data></Cell><Cell><Data>c</Data><Comment><Data>no</Data></Comment></Cell></Row>
        <Row ss:Index="3"><Cell ss:StyleID="p"><Data ss:Type="Number">0.48</Data></Cell><Cell ss:Index="4"><Data>d</Data></Cell></Row></Table></Worksheet>"#
    )]
    #[case::open_document(
        r#"<table:table table:name="s"><table:table-row><table:table-cell><text:p>a<text:s/>&amp; b</text:p></table:table-cell>
        <table:covered-table-cell/><table:table-cell><text:p>c</text:p></table:table-cell></table:table-row><table:table-row/>
        <table:table-row><table:table-cell office:value-type="percentage" office:value="0.48"><text:p>50 %</text:p></table:table-cell>
        <table:table-cell table:number-columns-repeated="2"/><table:table-cell><text:p>d</text:p></table:table-cell></table:table-row>
        <table:table-row table:number-rows-repeated="1048000"><table:table-cell table:number-columns-repeated="16384"/></table:table-row></table:table>"#
    )]
    fn every_cell_keeps_its_place(#[case] markup: &str) {
        let rows = MarkupBook::parse(markup).unwrap().sheets.remove(0).1;
        let shown: Vec<String> =
            rows.iter().map(|(number, cells)| format!("{number}:{}", cells.join("|"))).collect();
        assert_eq!(shown, ["1:a & b||c", "3:48%|||d"]);
    }

    #[rstest]
    #[case("<table><tr><td>1</td></tr><tr><td>2", "is incomplete")]
    #[case("<table><row number-rows-repeated='4000000000'><cell>x</cell></row></table>", "limit")]
    #[case(
        "<table><row><cell number-columns-repeated='4000000000'>x</cell></row></table>",
        "limit"
    )]
    fn a_truncated_or_huge_table_is_refused(#[case] markup: &str, #[case] cause: &str) {
        assert!(MarkupBook::parse(markup).is_err_and(|error| error.en().contains(cause)));
    }
}
