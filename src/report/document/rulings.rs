//! This module writes the text of each ruling that a verdict depends on. The text is read from the tables
//! in `docs/rulings.md` and `docs/rulings.zh.md`, so there is no second copy.

use std::collections::BTreeSet;

use super::{Cell, DocumentWriter};
use crate::base::text::{Lang, text};
use crate::config::suite::Standard;

const ENGLISH: &str = include_str!("../../../docs/rulings.md");
const CHINESE: &str = include_str!("../../../docs/rulings.zh.md");

/// Returns the id, the question and the answer of each ruling.
fn all_rulings(lang: Lang) -> impl Iterator<Item = [&'static str; 3]> {
    let page = if lang == Lang::Zh { CHINESE } else { ENGLISH };
    let rows = page.lines().filter_map(|line| line.strip_prefix("| ")?.strip_suffix(" |"));
    let rows = rows.filter_map(|row| row.split(" | ").collect::<Vec<_>>().try_into().ok());
    rows.filter(|[id, ..]: &[&str; 3]| id.ends_with(|last: char| last.is_ascii_digit()))
}

impl DocumentWriter<'_> {
    pub(super) fn write_rulings(&mut self, cited: &BTreeSet<&str>) {
        // Some DB31 rulings also apply to an ISO lot. Their questions cite DB31, so they are left blank.
        let is_iso_lot =
            self.view.record.standard().is_some_and(|standard| standard != Standard::Db31);
        let is_from_db31 = |id: &str| is_iso_lot && id.starts_with('D');
        let rows: Vec<_> = all_rulings(self.edition.lang)
            .filter(|[id, ..]| cited.contains(id))
            .map(|[id, question, answer]| {
                [id, if is_from_db31(id) { "" } else { question }, answer]
            })
            .map(|ruling| ruling.map(|text| Cell::verbatim(text.replace('`', ""))).into())
            .collect();
        if !rows.is_empty() {
            self.lead_in(text!("Where a standard contradicts itself or gives no rule, the verdict is based on these interpretations."));
            self.table(
                &[(text!("Ruling"), 8), (text!("Question"), 27), (text!("Interpretation"), 70)],
                rows,
            );
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn both_languages_have_every_ruling_as_plain_text() {
        let ids = |lang| all_rulings(lang).map(|[id, ..]| id.to_owned()).collect::<Vec<_>>();
        let series = [('V', 15), ('F', 5), ('M', 12), ('I', 4), ('D', 27)];
        let expected: Vec<String> = series
            .into_iter()
            .flat_map(|(letter, last)| (1..=last).map(move |number| format!("{letter}{number}")))
            .collect();
        assert_eq!((ids(Lang::En), ids(Lang::Zh)), (expected.clone(), expected));
        for [id, _, answer] in all_rulings(Lang::En).chain(all_rulings(Lang::Zh)) {
            assert!(!answer.contains("]("), "{id} has a link, which a report cannot print");
        }
    }
}
