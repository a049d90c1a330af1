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

    /// The name under which its clauses are cited.
    pub const fn name(self) -> &'static str {
        match self {
            Self::Db31 => "DB31/T365.1",
            Self::Iso21007 => "ISO 21007-2",
        }
    }
}

/// The clauses that a check or a stage judges by. A lab's own stage may cite anything.
///
/// It is stored and shown as it was written, and parsed once.
#[derive(Debug, Clone, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(from = "String", into = "String")]
pub struct Clause {
    written: String,
    /// For each publication, where its name begins in the text, if it is named.
    named_at: [Option<usize>; Publication::ALL.len()],
}

impl Clause {
    pub fn as_str(&self) -> &str {
        &self.written
    }

    pub fn cites(&self, publication: Publication) -> bool {
        self.named_at[publication as usize].is_some()
    }

    /// The citation for a report about this publication, which need not be named again.
    pub fn within(&self, publication: Publication) -> &str {
        if self.named_at[publication as usize] == Some(0) {
            self.written[publication.name().len()..].trim_start()
        } else {
            &self.written
        }
    }

    /// A key that sorts citations by their first clause. Annexes and tables come after numbered clauses.
    pub fn place_in(&self, publication: Publication) -> Vec<u32> {
        const AFTER_NUMBERS: u32 = 1000;
        let first = self.within(publication).trim().split([',', '-']).next().unwrap_or_default();
        let place = |part: &str| {
            part.parse()
                .unwrap_or_else(|_| AFTER_NUMBERS + part.chars().next().map_or(0, u32::from))
        };
        first.split('.').map(place).collect()
    }
}

impl From<String> for Clause {
    fn from(written: String) -> Self {
        Self {
            named_at: Publication::ALL.map(|publication| written.find(publication.name())),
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
    fn a_report_leaves_off_only_the_name_of_its_own_standard() {
        let clause = Clause::from("DB31/T365.1 7; ISO 21007-2 4-7");
        assert!(clause.cites(Db31) && clause.cites(Iso21007));
        assert_eq!(clause.within(Db31), "7; ISO 21007-2 4-7");
        assert_eq!(clause.within(Iso21007), clause.as_str());
        assert!(!Clause::from("Order 17, item 2").cites(Db31));
    }

    #[test]
    fn clauses_sort_by_number_and_tables_come_last() {
        let in_order = ["4.2, 8.3", "4.9", "4.10, 8.10", "7", "Table 12"];
        let places =
            in_order.map(|number| Clause::from(format!("DB31/T365.1 {number}")).place_in(Db31));
        assert!(places.is_sorted_by(|one, next| one < next));
    }
}
