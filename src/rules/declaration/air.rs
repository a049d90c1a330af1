//! This module compares a declared air interface with the tables of ISO 21007-2 clause 8.3. A tag may have
//! several modes, if one of them matches the table.

use super::values::SignalScheme::{self, *};
use super::values::{self, ValueRange, overlaps};
use super::{Comparison, DeclaredValues};
use crate::base::tag::TagId;
use crate::base::text::{Phrase, Text, text};

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Band {
    Low,
    High,
    Ultra,
}

const BANDS_MHZ: [(Band, ValueRange); 3] =
    [(Band::Low, 0.125..=0.125), (Band::High, 13.56..=13.56), (Band::Ultra, 860.0..=960.0)];
/// The largest tolerance of the reader's carrier, in per cent.
const DOWNLINK_TOLERANCE: f64 = 0.01;

/// The requirements for one direction: the downlink from the reader, or the uplink from the tag.
#[derive(Clone, Copy)]
struct LinkRequirements {
    modulations: &'static [SignalScheme],
    codings: &'static [SignalScheme],
    rates: &'static [ValueRange],
}

const fn link(
    modulations: &'static [SignalScheme],
    codings: &'static [SignalScheme],
    rates: &'static [ValueRange],
) -> LinkRequirements {
    LinkRequirements { modulations, codings, rates }
}

/// The requirements at 125 kHz. In this table and those below, the downlink comes first and then the
/// uplink. The standard's 26 and 33 kbit/s are rounded figures, so the tables allow a range for them.
const AT_125_KHZ: [LinkRequirements; 2] = [link(&[Ask], &[Manchester], &[0.0..=8.0]); 2];
const AT_13_56_MHZ: [LinkRequirements; 2] = [link(&[Ask], &[Miller], &[26.0..=27.0]); 2];
/// The parameters of ISO/IEC 15693. Most tags at 13.56 MHz follow that standard, which has no Miller
/// coding.
const ISO_15693: [LinkRequirements; 2] = [
    link(&[Ask], &[PulsePosition], &[26.0..=27.0]),
    link(&[Ask, Fsk], &[Manchester], &[26.0..=27.0]),
];
const BACKSCATTER: LinkRequirements = link(&[Ask], &[Fm0], &[40.0..=160.0]);
const TYPE_A: [LinkRequirements; 2] = [link(&[Ask], &[PulseInterval], &[33.0..=34.0]), BACKSCATTER];
const TYPE_B: [LinkRequirements; 2] =
    [link(&[Ask], &[Manchester], &[10.0..=10.0, 40.0..=40.0]), BACKSCATTER];
const TYPE_C: [LinkRequirements; 2] = [
    link(&[Ask, DsbAsk, SsbAsk, PrAsk], &[PulseInterval], &[26.7..=128.0]),
    link(&[Ask, Psk], &[Fm0, Miller], &[40.0..=640.0]),
];

/// Returns the band of the declared carrier. Returns `None` if no carrier is declared, or if clause 8.3
/// does not list it.
pub fn band_of(declared: &DeclaredValues<'_>) -> Option<Band> {
    let carrier = values::parse_carrier(declared.get("carrier")?).ok()?;
    BANDS_MHZ.into_iter().find(|(_, band)| overlaps(band, &carrier)).map(|(band, _)| band)
}

pub fn compare(declared: &DeclaredValues<'_>, tag: Option<TagId>) -> Comparison {
    let (band, air_type) = (band_of(declared), declared.get("type"));
    let mut found = Comparison {
        contradictions: Vec::from_iter(contradiction(declared, tag)),
        ..Comparison::default()
    };
    match (band, air_type) {
        (Some(Band::Low), _) => {
            found.violations =
                [link_violations(declared, AT_125_KHZ), limit_violations(declared, 3.0, 67.0)]
                    .concat()
        }
        (Some(Band::High), _) => {
            let (by_the_table, by_iso_15693) =
                (link_violations(declared, AT_13_56_MHZ), link_violations(declared, ISO_15693));
            let follows_iso_15693 = by_iso_15693.len() < by_the_table.len();
            if follows_iso_15693 {
                found.remarks.push(text!(
                    "the coding is that of ISO/IEC 15693, where clause 8.3 names Miller"
                ));
            }
            found.violations = [
                if follows_iso_15693 { by_iso_15693 } else { by_the_table },
                limit_violations(declared, 1.6, 42.0),
            ]
            .concat();
        }
        (Some(Band::Ultra), Some("A")) => found.violations = link_violations(declared, TYPE_A),
        (Some(Band::Ultra), Some("B")) => found.violations = link_violations(declared, TYPE_B),
        (Some(Band::Ultra), Some(_)) => found.violations = link_violations(declared, TYPE_C),
        (None, _) if declared.get("carrier").is_some() => {
            found.not_compared = Some(text!(
                "clause 8.3 has no parameters for this carrier, so they are only recorded"
            ));
        }
        _ => {}
    }
    found
}

/// Returns a message if the declaration does not match the tag that was read. Such a declaration is about
/// other tags, and says nothing about this lot.
fn contradiction(declared: &DeclaredValues<'_>, tag: Option<TagId>) -> Option<Text> {
    let (band, interface) = match tag? {
        TagId::Uid(uid) if uid.is_iso15693() => (Band::High, "ISO/IEC 15693, 13.56 MHz"),
        TagId::Uid(_) => return None,
        TagId::TypeC(_) => (Band::Ultra, "ISO/IEC 18000-6 C"),
    };
    let name = match declared.get("carrier").map(|_| band_of(declared))? {
        value if value != Some(band) => "carrier",
        _ if band == Band::Ultra && declared.get("type").is_some_and(|value| value != "C") => {
            "type"
        }
        _ => return None,
    };
    Some(text!(
        "the declaration ({declared}) does not match these tags, which use {found}; correct it",
        declared = declared.quote(name),
        found = interface
    ))
}

fn violation(declared: &DeclaredValues<'_>, name: &str, required: impl Phrase) -> Text {
    text!(
        "{declared}, but clause 8.3 requires {required}",
        declared = declared.quote(name),
        required
    )
}

/// Lists the declared modulations, codings and bit rates that do not match the table.
fn link_violations(declared: &DeclaredValues<'_>, table: [LinkRequirements; 2]) -> Vec<Text> {
    let mut found = Vec::new();
    for (direction, link) in ["downlink", "uplink"].into_iter().zip(table) {
        let schemes = [
            ("modulation", &SignalScheme::MODULATIONS[..], link.modulations),
            ("coding", &SignalScheme::CODINGS, link.codings),
        ];
        for (aspect, known, required) in schemes {
            let name = format!("{direction}_{aspect}");
            let given =
                declared.get(&name).and_then(|stored| SignalScheme::parse_list(stored, known).ok());
            let has_no_match =
                given.is_some_and(|given| !given.iter().any(|scheme| required.contains(scheme)));
            if has_no_match {
                found.push(violation(declared, &name, SignalScheme::show(required)));
            }
        }
        let name = format!("{direction}_rate");
        let is_required =
            |rate: &ValueRange| link.rates.iter().any(|required| overlaps(rate, required));
        let given = declared.get(&name).and_then(|stored| values::parse_rates(stored).ok());
        let has_no_match = given.is_some_and(|given| !given.iter().any(is_required));
        if has_no_match {
            found.push(violation(declared, &name, values::show_rates(link.rates)));
        }
    }
    found
}

/// Lists the declared tolerances and field strengths that are above their limits.
///
/// The field at 3 m may be 10 dB stronger than at 10 m. It is enough to meet one of the two field limits.
fn limit_violations(
    declared: &DeclaredValues<'_>,
    uplink_tolerance: f64,
    field_at_10_m: f64,
) -> Vec<Text> {
    let excess = |(name, max): (&str, f64)| {
        declared
            .number(name)
            .map(|value| (value > max).then(|| violation(declared, name, format!("≤ {max}"))))
    };
    let tolerances =
        [("uplink_tolerance", uplink_tolerance), ("downlink_tolerance", DOWNLINK_TOLERANCE)];
    let fields = [("field_at_10_m", field_at_10_m), ("field_at_3_m", field_at_10_m + 10.0)];
    // This is `None` if any declared field strength is within its limit.
    let field_violations: Option<Vec<Text>> = fields.into_iter().filter_map(excess).collect();
    tolerances
        .into_iter()
        .filter_map(excess)
        .flatten()
        .chain(field_violations.unwrap_or_default())
        .collect()
}
