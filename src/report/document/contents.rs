//! This module writes what the sample's tags hold, and which of them must not be put on cylinders.

use std::collections::{BTreeMap, BTreeSet};

use super::{Cell, DocumentWriter, Fact, describe_range};
use crate::base::text::{Phrase, Text, text};
use crate::base::wording::{count_tags, join_first};
use crate::config::suite::Standard;
use crate::format::describe_gas;
use crate::rules::contents::{ChipKind, SampleContents};
use crate::rules::inspection::Inspection;
use crate::rules::judge::UsedTags;

/// The largest number of different values that one row of the summary names.
const MAX_VALUES_NAMED: usize = 8;

impl DocumentWriter<'_> {
    pub(super) fn write_sample_contents(
        &mut self,
        inspection: &Inspection<'_>,
        contents: &SampleContents,
    ) {
        let read = contents.tags_read;
        if read == 0 {
            return;
        }
        let mut facts: Vec<Fact> = Vec::new();
        if inspection.is_unissued() == Some(false) {
            let owner = if contents.owners_are_issuers {
                text!("Issuer (country, body, number)")
            } else {
                text!("Owner")
            };
            let gases = count_values(&contents.gases, read, |&gas| describe_gas(gas));
            facts.push((text!("Gas"), gases));
            facts.push((owner, count_values(&contents.owners, read, Text::from_phrase)));
            facts.push((text!("Cylinder codes"), describe_codes(&contents.codes)));
            if let Some((&first, &last)) = contents.issued.first().zip(contents.issued.last()) {
                facts.push((text!("Dates of issue"), Cell::plain(describe_range(first, last))));
            }
        }
        facts.push((text!("Chips"), count_values(&contents.chips, read, ChipKind::describe)));
        if inspection.suite.standard == Standard::Db31 && inspection.is_unissued() == Some(false) {
            facts.push((
                text!("Issuer's key"),
                match &contents.key_fingerprint {
                    Some(fingerprint) => {
                        Cell::code(Text::verbatim(format!("SHA-256 {fingerprint}")))
                    }
                    None => Cell::plain(text!("none was given")),
                },
            ));
        }
        self.section(text!("What the sample holds"));
        self.lead_in(text!(
            "This is what was read from {tags} on receipt, including any that failed. It was not compared with the order.",
            tags = count_tags(read)
        ));
        self.facts(&[], &facts);
    }

    pub(super) fn write_used_tags(
        &mut self,
        inspection: &Inspection<'_>,
        contents: &SampleContents,
    ) {
        let UsedTags { stressed, worn_out, locked } = UsedTags::find(inspection);
        let suspect = self.view.drawn.iter().copied().filter(|&tag| self.view.is_suspect(tag));
        let groups: [(Text, BTreeSet<u32>); 6] = [
            (text!("Failed a test"), self.view.failed_tags()),
            (
                text!("Same cylinder code as another tag; the original is not known"),
                contents.sharing_a_code.clone(),
            ),
            (text!("Suspect"), suspect.collect()),
            (text!("Worn by the endurance test"), worn_out),
            (text!("Given a permanently locked block"), locked),
            (text!("Stressed by the exposures under “Test conditions”"), stressed),
        ];
        let groups = groups.into_iter().filter(|(_, tags)| !tags.is_empty());
        let rows: Vec<_> = groups
            .map(|(why, tags)| {
                vec![Cell::plain(why), Cell::number(tags.len()), Cell::plain(Text::list(tags))]
            })
            .collect();
        if !rows.is_empty() {
            self.section(text!("Tags that must not be put on cylinders"));
            self.lead_in(text!("Keep these tags apart from the rest of the lot. The last annex gives the identity of the tag at each position."));
            self.table(&[(text!("Why"), 28), (text!("Tags"), 8), (text!("Position"), 64)], rows);
        }
    }
}

/// Names each value with its number of tags, the most frequent first. Of the `total` tags, the rest have none.
fn count_values<'v, T>(
    counts: &'v BTreeMap<T, usize>,
    total: usize,
    describe: impl Fn(&'v T) -> Text,
) -> Cell {
    if counts.is_empty() {
        return Cell::plain(text!("not given in the tags"));
    }
    let mut values: Vec<_> = counts.iter().collect();
    values.sort_by_key(|&(_, &count)| std::cmp::Reverse(count));
    let named = values.into_iter().map(|(value, &count)| in_tags(describe(value), count));
    let mut parts = vec![join_first(named, MAX_VALUES_NAMED)];
    if let rest @ 1.. = total - counts.values().sum::<usize>() {
        parts.push(in_tags(text!("not known"), rest));
    }
    Cell::plain(Text::clauses(parts))
}

fn in_tags(value: impl Phrase, count: usize) -> Text {
    text!("{value} in {tags}", value, tags = count_tags(count))
}

fn describe_codes(codes: &[String]) -> Cell {
    Cell::plain(match codes {
        [] => text!("not given in the tags"),
        [only] => Text::verbatim(only),
        [first, .., last] => {
            text!(
                "{count} different codes, from {first} to {last}",
                count = codes.len(),
                first,
                last
            )
        }
    })
}
