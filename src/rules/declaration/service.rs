//! This module compares the supplier's ratings with the service conditions that the customer states. ISO
//! 21007-2 Annex A gives no figures of its own.

use super::values::means_none;
use super::{Comparison, DeclaredValues};
use crate::base::text::{Text, text};
use crate::input::ascii;

/// The name of each rating, and whether a higher value is better. The customer's value has the same name
/// with the prefix `needed_`.
const RATINGS: [(&str, bool); 6] = [
    ("lowest_temperature", false),
    ("highest_temperature", true),
    ("maintenance_temperature", true),
    ("maintenance_time", true),
    ("impact", true),
    ("load", true),
];

pub fn compare(declared: &DeclaredValues<'_>) -> Comparison {
    let (mut comparison, mut unstated) = (Comparison::default(), Vec::new());
    let quote_both = |rating: &str, other: &str| {
        text!(
            "{rating}, against {other}",
            rating = declared.quote(rating),
            other = declared.quote(other)
        )
    };
    for (rating, more_is_better) in RATINGS {
        let needed_name = format!("needed_{rating}");
        let Some(needed) = declared.number(&needed_name) else {
            unstated.push(rating);
            continue;
        };
        let falls_short = |rated| if more_is_better { rated < needed } else { rated > needed };
        if declared.number(rating).is_some_and(falls_short) {
            comparison.violations.push(quote_both(rating, &needed_name));
        }
    }
    if declared.get("safeguard").is_some_and(means_none) {
        comparison
            .violations
            .push(text!("no safeguard prevents a damaged tag from giving corrupt data"));
    }
    // A medium can have many names, so a missing name does not fail the lot.
    let withstood = media(declared.get("media"));
    let missing_media: Vec<String> = media(declared.get("needed_media"))
        .into_iter()
        .filter(|medium| !withstood.contains(medium))
        .collect();
    if !missing_media.is_empty() && declared.get("media").is_some() {
        comparison.not_compared = Some(text!(
            "the supplier does not name these media: {media}",
            media = Text::list(missing_media)
        ));
    } else if unstated.len() == RATINGS.len() {
        comparison.not_compared = Some(text!(
            "the customer has not stated the service, so the ratings are only recorded"
        ));
    } else if !unstated.is_empty() {
        let ratings = Text::clauses(
            unstated
                .into_iter()
                .filter(|rating| declared.get(rating).is_some())
                .map(|rating| declared.quote(rating)),
        );
        if ratings != Text::default() {
            comparison
                .remarks
                .push(text!("the customer states no need for these: {ratings}", ratings));
        }
    }
    if declared
        .number("largest_range")
        .zip(declared.number("cylinder_spacing"))
        .is_some_and(|(range, spacing)| range >= spacing)
    {
        comparison.remarks.push(text!(
            "the next cylinder may be read too ({why})",
            why = quote_both("largest_range", "cylinder_spacing")
        ));
    }
    comparison
}

/// Splits a list of media into lower-case names.
fn media(words: Option<&str>) -> Vec<String> {
    let plain = ascii(words.filter(|words| !means_none(words)).unwrap_or_default()).to_lowercase();
    plain
        .split([';', ',', '、'])
        .map(str::trim)
        .filter(|name| !name.is_empty())
        .map(str::to_owned)
        .collect()
}
