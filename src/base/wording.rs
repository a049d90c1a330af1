//! This module words the numbers and lists in messages, in the singular or the plural.

use crate::base::text::{Phrase, Text, text};

/// Returns a number of tags, such as "1 tag" or "5 tags".
pub fn count_tags(count: usize) -> Text {
    if count == 1 { text!("1 tag") } else { text!("{count} tags", count) }
}

/// Returns a list of tag numbers, such as "tag 7" or "tags 7, 12".
pub fn name_tags<P: Phrase>(positions: impl IntoIterator<Item = P>) -> Text {
    let positions: Vec<P> = positions.into_iter().collect();
    match &positions[..] {
        [position] => text!("tag {position}", position),
        _ => text!("tags {tags}", tags = Text::list(&positions)),
    }
}

/// Names up to `max` tags, and counts the others.
pub fn name_first_tags(positions: impl IntoIterator<Item = u32>, max: usize) -> Text {
    let positions: Vec<u32> = positions.into_iter().collect();
    let named = name_tags(positions.iter().take(max));
    match positions.len().saturating_sub(max) {
        0 => named,
        more => text!("{named} and {more} more", named, more),
    }
}

/// Joins up to `max` reasons, and counts the others.
pub fn join_first<P: Phrase>(reasons: impl IntoIterator<Item = P>, max: usize) -> Text {
    let mut reasons: Vec<Text> = reasons.into_iter().map(Text::from_phrase).collect();
    if let more @ 1.. = reasons.len().saturating_sub(max) {
        reasons.truncate(max);
        reasons.push(text!("and {more} more", more));
    }
    Text::clauses(reasons)
}
