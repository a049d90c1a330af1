//! The text of each ruling that a verdict rests on. The manual's tables are its only copy.

use std::collections::BTreeSet;

use super::{Cell, Writer};
use crate::base::text::{Lang, text};
use crate::config::suite::Standard;

const ENGLISH: &str = include_str!("../../../docs/rulings.md");
const CHINESE: &str = include_str!("../../../docs/rulings.zh.md");

/// Each ruling's id, question and answer.
fn all(lang: Lang) -> impl Iterator<Item = [&'static str; 3]> {
    let page = if lang == Lang::Zh { CHINESE } else { ENGLISH };
    let rows = page.lines().filter_map(|line| line.strip_prefix("| ")?.strip_suffix(" |"));
    let rows = rows.filter_map(|row| row.split(" | ").collect::<Vec<_>>().try_into().ok());
    rows.filter(|[id, ..]: &[&str; 3]| id.ends_with(|last: char| last.is_ascii_digit()))
}

impl Writer<'_> {
    pub(super) fn rulings(&mut self, cited: &BTreeSet<&str>) {
        // An ISO lot is inspected by some of the same rules. Their questions cite the other standard.
        let is_by_iso = self.view.record.standard().is_some_and(|its| its != Standard::Db31);
        let is_borrowed = |id: &str| is_by_iso && id.starts_with('D');
        let rows: Vec<_> = all(self.edition.lang)
            .filter(|[id, ..]| cited.contains(id))
            .map(|[id, question, answer]| [id, if is_borrowed(id) { "" } else { question }, answer])
            .map(|ruling| ruling.map(|words| Cell::words(words.replace('`', ""))).into())
            .collect();
        if !rows.is_empty() {
            self.lead_in(text!("Where a standard disagrees with itself or is silent, the verdict rests on these readings of it."));
            self.table(
                &[(text!("Ruling"), 8), (text!("Question"), 27), (text!("Reading"), 70)],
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
        let ids = |lang| all(lang).map(|[id, ..]| id.to_owned()).collect::<Vec<_>>();
        let series = [('V', 15), ('F', 5), ('M', 12), ('I', 4), ('D', 23)];
        let expected: Vec<String> = series
            .into_iter()
            .flat_map(|(letter, last)| (1..=last).map(move |number| format!("{letter}{number}")))
            .collect();
        assert_eq!((ids(Lang::En), ids(Lang::Zh)), (expected.clone(), expected));
        for [id, _, answer] in all(Lang::En).chain(all(Lang::Zh)) {
            assert!(!answer.contains("]("), "{id} has a link, which a report cannot print");
        }
    }
}
