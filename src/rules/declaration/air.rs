//! The tables of ISO 21007-2 8.3. A tag may have further modes, if one of them is the table's.

use super::values::Scheme::{self, *};
use super::values::{self, Span, overlaps};
use super::{Declared, Findings};
use crate::base::tag::TagId;
use crate::base::text::{Phrase, Text, text};

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Band {
    Low,
    High,
    Ultra,
}

const BANDS_MHZ: [(Band, Span); 3] =
    [(Band::Low, 0.125..=0.125), (Band::High, 13.56..=13.56), (Band::Ultra, 860.0..=960.0)];
const DOWNLINK_TOLERANCE: f64 = 0.01;

/// One direction of a column.
#[derive(Clone, Copy)]
struct Link {
    modulations: &'static [Scheme],
    codings: &'static [Scheme],
    rates: &'static [Span],
}

const fn link(
    modulations: &'static [Scheme],
    codings: &'static [Scheme],
    rates: &'static [Span],
) -> Link {
    Link { modulations, codings, rates }
}

/// Each is the downlink, then the uplink. The standard's 26 and 33 are rounded.
const AT_125_KHZ: [Link; 2] = [link(&[Ask], &[Manchester], &[0.0..=8.0]); 2];
const AT_13_56_MHZ: [Link; 2] = [link(&[Ask], &[Miller], &[26.0..=27.0]); 2];
/// Most tags at 13.56 MHz follow it, and it has no Miller coding.
const ISO_15693: [Link; 2] = [
    link(&[Ask], &[PulsePosition], &[26.0..=27.0]),
    link(&[Ask, Fsk], &[Manchester], &[26.0..=27.0]),
];
const BACKSCATTER: Link = link(&[Ask], &[Fm0], &[40.0..=160.0]);
const TYPE_A: [Link; 2] = [link(&[Ask], &[PulseInterval], &[33.0..=34.0]), BACKSCATTER];
const TYPE_B: [Link; 2] = [link(&[Ask], &[Manchester], &[10.0..=10.0, 40.0..=40.0]), BACKSCATTER];
const TYPE_C: [Link; 2] = [
    link(&[Ask, DsbAsk, SsbAsk, PrAsk], &[PulseInterval], &[26.7..=128.0]),
    link(&[Ask, Psk], &[Fm0, Miller], &[40.0..=640.0]),
];

/// `None` also for a carrier that 8.3 does not list.
pub fn band_of(declared: &Declared<'_>) -> Option<Band> {
    let carrier = values::carrier(declared.get("carrier")?).ok()?;
    BANDS_MHZ.into_iter().find(|(_, band)| overlaps(band, &carrier)).map(|(band, _)| band)
}

pub fn compare(declared: &Declared<'_>, tag: Option<TagId>) -> Findings {
    let (band, air_type) = (band_of(declared), declared.get("type"));
    let mut found =
        Findings { doubts: Vec::from_iter(contradiction(declared, tag)), ..Findings::default() };
    match (band, air_type) {
        (Some(Band::Low), _) => {
            found.breaches =
                [breaches(declared, AT_125_KHZ), excesses(declared, 3.0, 67.0)].concat()
        }
        (Some(Band::High), _) => {
            let (by_the_table, by_iso_15693) =
                (breaches(declared, AT_13_56_MHZ), breaches(declared, ISO_15693));
            let follows_iso_15693 = by_iso_15693.len() < by_the_table.len();
            found.remarks.extend(follows_iso_15693.then(|| {
                text!("the coding is that of ISO/IEC 15693, where clause 8.3 names Miller")
            }));
            found.breaches = [
                if follows_iso_15693 { by_iso_15693 } else { by_the_table },
                excesses(declared, 1.6, 42.0),
            ]
            .concat();
        }
        (Some(Band::Ultra), Some("A")) => found.breaches = breaches(declared, TYPE_A),
        (Some(Band::Ultra), Some("B")) => found.breaches = breaches(declared, TYPE_B),
        (Some(Band::Ultra), Some(_)) => found.breaches = breaches(declared, TYPE_C),
        (None, _) if declared.get("carrier").is_some() => {
            found.not_compared = Some(text!(
                "clause 8.3 has no parameters for this carrier, so they are only recorded"
            ));
        }
        _ => {}
    }
    found
}

/// A declaration that is of other tags than those that were read says nothing of these.
fn contradiction(declared: &Declared<'_>, tag: Option<TagId>) -> Option<Text> {
    let (band, found) = match tag? {
        TagId::Uid(uid) if uid.is_iso15693() => (Band::High, "ISO/IEC 15693, 13.56 MHz"),
        TagId::Uid(_) => return None,
        TagId::TypeC(_) => (Band::Ultra, "ISO/IEC 18000-6 C"),
    };
    let name = match declared.get("carrier").map(|_| band_of(declared))? {
        its if its != Some(band) => "carrier",
        _ if band == Band::Ultra && declared.get("type").is_some_and(|its| its != "C") => "type",
        _ => return None,
    };
    Some(text!(
        "the declaration is not of these tags ({declared}), which answer by {found}; correct it",
        declared = declared.quote(name),
        found
    ))
}

fn breach(declared: &Declared<'_>, name: &str, required: impl Phrase) -> Text {
    text!("{declared}, where clause 8.3 has {required}", declared = declared.quote(name), required)
}

fn breaches(declared: &Declared<'_>, column: [Link; 2]) -> Vec<Text> {
    let mut found = Vec::new();
    for (direction, link) in ["downlink", "uplink"].into_iter().zip(column) {
        let schemes = [
            ("modulation", &Scheme::MODULATIONS[..], link.modulations),
            ("coding", &Scheme::CODINGS, link.codings),
        ];
        for (aspect, known, required) in schemes {
            let name = format!("{direction}_{aspect}");
            let given = declared.get(&name).and_then(|stored| Scheme::list(stored, known).ok());
            let lacks_it =
                given.is_some_and(|given| !given.iter().any(|scheme| required.contains(scheme)));
            found.extend(lacks_it.then(|| breach(declared, &name, Scheme::show(required))));
        }
        let name = format!("{direction}_rate");
        let is_required = |rate: &Span| link.rates.iter().any(|required| overlaps(rate, required));
        let given = declared.get(&name).and_then(|stored| values::rates(stored).ok());
        let lacks_it = given.is_some_and(|given| !given.iter().any(is_required));
        found.extend(lacks_it.then(|| breach(declared, &name, values::show_rates(link.rates))));
    }
    found
}

/// The field at 3 m may be 10 dB more than at 10 m, and it is enough to keep to either limit.
fn excesses(declared: &Declared<'_>, uplink_tolerance: f64, field_at_10_m: f64) -> Vec<Text> {
    let excess = |(name, most): (&str, f64)| {
        declared
            .number(name)
            .map(|value| (value > most).then(|| breach(declared, name, format!("≤ {most}"))))
    };
    let tolerances =
        [("uplink_tolerance", uplink_tolerance), ("downlink_tolerance", DOWNLINK_TOLERANCE)];
    let fields = [("field_at_10_m", field_at_10_m), ("field_at_3_m", field_at_10_m + 10.0)];
    let of_fields: Option<Vec<Text>> = fields.into_iter().filter_map(excess).collect();
    tolerances
        .into_iter()
        .filter_map(excess)
        .flatten()
        .chain(of_fields.unwrap_or_default())
        .collect()
}
