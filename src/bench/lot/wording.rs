//! This module names tags in messages, in the singular or the plural.

use crate::base::text::{Phrase, Text, text};

/// Returns a number of tags, such as "1 tag" or "5 tags".
pub(super) fn count_tags(count: usize) -> Text {
    if count == 1 { text!("1 tag") } else { text!("{count} tags", count) }
}

/// Returns a list of tag numbers, such as "tag 7" or "tags 7, 12".
pub(super) fn name_tags<P: Phrase>(positions: impl IntoIterator<Item = P>) -> Text {
    let positions: Vec<P> = positions.into_iter().collect();
    match &positions[..] {
        [position] => text!("tag {position}", position),
        _ => text!("tags {tags}", tags = Text::list(&positions)),
    }
}
