//! ISO 21007-2 Annex A has no figures, so the supplier's ratings are held to the customer's service.

use super::values::means_none;
use super::{Declared, Findings};
use crate::base::text::{Text, text};
use crate::input::ascii;

/// Each rating, and whether more of it is better. The customer's figure has `needed_` before its name.
const RATINGS: [(&str, bool); 6] = [
    ("lowest_temperature", false),
    ("highest_temperature", true),
    ("maintenance_temperature", true),
    ("maintenance_time", true),
    ("impact", true),
    ("load", true),
];

pub fn compare(declared: &Declared<'_>) -> Findings {
    let (mut found, mut unstated) = (Findings::default(), Vec::new());
    let against = |rating: &str, other: &str| {
        text!(
            "{rating}, against {other}",
            rating = declared.quote(rating),
            other = declared.quote(other)
        )
    };
    for (rating, more_is_better) in RATINGS {
        let need = format!("needed_{rating}");
        let Some(needed) = declared.number(&need) else {
            unstated.push(rating);
            continue;
        };
        let falls_short = |rated| if more_is_better { rated < needed } else { rated > needed };
        found.breaches.extend(
            declared
                .number(rating)
                .filter(|&rated| falls_short(rated))
                .map(|_| against(rating, &need)),
        );
    }
    if declared.get("safeguard").is_some_and(means_none) {
        found.breaches.push(text!("nothing keeps a damaged tag from giving corrupt data"));
    }
    // One medium has many names, so a word that is missing fails nothing.
    let withstood = media(declared.get("media"));
    let others: Vec<String> = media(declared.get("needed_media"))
        .into_iter()
        .filter(|medium| !withstood.contains(medium))
        .collect();
    if !others.is_empty() && declared.get("media").is_some() {
        found.not_compared = Some(text!(
            "the supplier does not name these media: {media}",
            media = Text::list(others)
        ));
    } else if unstated.len() == RATINGS.len() {
        found.not_compared = Some(text!(
            "the customer has not stated the service, so the ratings are only recorded"
        ));
    } else if !unstated.is_empty() {
        let ratings = Text::clauses(
            unstated
                .into_iter()
                .filter(|rating| declared.get(rating).is_some())
                .map(|rating| declared.quote(rating)),
        );
        found.remarks.extend(
            (ratings != Text::default())
                .then(|| text!("the customer states no need for these: {ratings}", ratings)),
        );
    }
    if declared
        .number("largest_range")
        .zip(declared.number("cylinder_spacing"))
        .is_some_and(|(range, spacing)| range >= spacing)
    {
        found.remarks.push(text!(
            "the next cylinder may be read too ({why})",
            why = against("largest_range", "cylinder_spacing")
        ));
    }
    found
}

fn media(words: Option<&str>) -> Vec<String> {
    let plain = ascii(words.filter(|words| !means_none(words)).unwrap_or_default()).to_lowercase();
    plain
        .split([';', ',', '、'])
        .map(str::trim)
        .filter(|name| !name.is_empty())
        .map(str::to_owned)
        .collect()
}
