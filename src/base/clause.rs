//! This module holds citations of the standards, such as `DB31/T365.1 4.9, 8.9`.

use std::fmt;

use serde::{Deserialize, Serialize};

use super::text::same_in_every_language;

/// A published standard that has numbered clauses.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Publication {
    Db31,
    Iso21007,
}

impl Publication {
    const ALL: [Self; 2] = [Self::Db31, Self::Iso21007];

    /// Returns the name that a citation of this standard begins with.
    pub const fn name(self) -> &'static str {
        match self {
            Self::Db31 => "DB31/T365.1",
            Self::Iso21007 => "ISO 21007-2",
        }
    }
}

/// A citation of the clauses that a check or a stage judges by. A lab's own stage may cite any text.
///
/// The citation is stored and shown as it was written. It is parsed only once.
#[derive(Debug, Clone, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(from = "String", into = "String")]
pub struct Clause {
    written: String,
    /// For each publication, the offset of its name in `written`, or `None` if it is not named.
    name_offsets: [Option<usize>; Publication::ALL.len()],
}

impl Clause {
    pub fn as_str(&self) -> &str {
        &self.written
    }

    pub fn cites(&self, publication: Publication) -> bool {
        self.name_offsets[publication as usize].is_some()
    }

    /// Whether the first clause that is cited of this publication is `number`, or a part of it.
    pub fn is_within(&self, publication: Publication, number: &str) -> bool {
        self.name_offsets[publication as usize].is_some_and(|offset| {
            let cited = self.written[offset + publication.name().len()..].trim_start();
            let rest = cited.strip_prefix(number);
            rest.is_some_and(|rest| !rest.starts_with(|next: char| next.is_ascii_digit()))
        })
    }

    /// Returns the citation without this publication's name at its start. A report about that publication
    /// does not need to repeat the name.
    pub fn without_name_of(&self, publication: Publication) -> &str {
        if self.name_offsets[publication as usize] == Some(0) {
            self.written[publication.name().len()..].trim_start()
        } else {
            &self.written
        }
    }

    /// Returns each clause that the citation names. A citation of anything else is returned whole.
    pub fn numbers(&self, publication: Publication) -> Vec<&str> {
        if self.cites(publication) {
            self.without_name_of(publication).split(", ").collect()
        } else {
            vec![&self.written]
        }
    }

    /// Returns a key that sorts citations by their first clause. Annexes and tables come after numbered
    /// clauses.
    pub fn sort_key(&self, publication: Publication) -> Vec<u32> {
        const AFTER_NUMBERS: u32 = 1000;
        let first =
            self.without_name_of(publication).trim().split([',', '-']).next().unwrap_or_default();
        let rank = |part: &str| {
            part.parse()
                .unwrap_or_else(|_| AFTER_NUMBERS + part.chars().next().map_or(0, u32::from))
        };
        first.split('.').map(rank).collect()
    }
}

impl From<String> for Clause {
    fn from(written: String) -> Self {
        Self {
            name_offsets: Publication::ALL.map(|publication| written.find(publication.name())),
            written,
        }
    }
}

impl From<&str> for Clause {
    fn from(written: &str) -> Self {
        written.to_owned().into()
    }
}

impl From<Clause> for String {
    fn from(clause: Clause) -> Self {
        clause.written
    }
}

impl fmt::Display for Clause {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.written)
    }
}

same_in_every_language!(Clause);

#[cfg(test)]
mod tests {
    use super::Publication::*;
    use super::*;

    #[test]
    fn a_report_omits_only_the_name_of_its_own_standard() {
        let clause = Clause::from("DB31/T365.1 7; ISO 21007-2 4-7");
        assert!(clause.cites(Db31) && clause.cites(Iso21007));
        assert_eq!(clause.without_name_of(Db31), "7; ISO 21007-2 4-7");
        assert_eq!(clause.without_name_of(Iso21007), clause.as_str());
        assert!(!Clause::from("Order 17, item 2").cites(Db31));
    }

    #[test]
    fn a_clause_is_within_itself_and_its_parents_only() {
        let clause = Clause::from("ISO 21007-2 6.11.2");
        let numbers = ["6", "6.11", "6.11.2", "6.1", "6.11.2.1"];
        let within = numbers.map(|number| clause.is_within(Iso21007, number));
        assert_eq!(within, [true, true, true, false, false]);
        assert!(!clause.is_within(Db31, "6"));
    }

    #[test]
    fn clauses_sort_by_number_and_tables_come_last() {
        let in_order = ["4.2, 8.3", "4.9", "4.10, 8.10", "7", "Table 12"];
        let keys =
            in_order.map(|number| Clause::from(format!("DB31/T365.1 {number}")).sort_key(Db31));
        assert!(keys.is_sorted_by(|one, next| one < next));
    }
}
