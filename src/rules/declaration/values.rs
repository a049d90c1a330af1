//! This module parses and formats frequencies, bit rates, modulations and codings, as data sheets write
//! them.

use std::ops::RangeInclusive;

use crate::base::outcome::round_off_noise;
use crate::base::text::{Text, text};
use crate::input::ascii;

/// A range of frequencies or bit rates. A single value is a range whose ends are equal.
pub type ValueRange = RangeInclusive<f64>;

pub fn overlaps(one: &ValueRange, other: &ValueRange) -> bool {
    one.start() <= other.end() && other.start() <= one.end()
}

/// Whether the text means "none" or "no", in English or Chinese.
pub fn means_none(words: &str) -> bool {
    ["none", "no", "n", "无", "没有", "否"].contains(&ascii(words).to_lowercase().as_str())
}

/// Parses one number, or two numbers with a dash or `to` between them.
fn parse_range(typed: &str) -> Option<ValueRange> {
    let plain = typed.replace("to", "-").replace(['~', '至', '—'], "-").replace('…', "-");
    let number =
        |digits: &str| digits.trim().parse().ok().filter(|number| (1e-3..1e7).contains(number));
    let (low, high) = plain.split_once('-').unwrap_or((&plain, &plain));
    Some(number(low)?..=number(high)?).filter(|range| !range.is_empty())
}

fn show_range(range: &ValueRange, scale: f64) -> String {
    let [low, high] = [range.start(), range.end()].map(|end| round_off_noise(end * scale));
    if low == high { low.to_string() } else { format!("{low}-{high}") }
}

/// Parses a carrier frequency or a band, and returns it in MHz.
pub fn parse_carrier(typed: &str) -> Result<ValueRange, Text> {
    let plain = ascii(typed).to_lowercase().replace(',', ".");
    let refusal =
        || text!("`{typed}` is not a frequency such as 125 kHz, 13.56 MHz or 860-960 MHz", typed);
    let given = parse_range(&plain.replace("khz", "").replace("mhz", "").replace("ghz", ""))
        .ok_or_else(refusal)?;
    let to_megahertz = match ["khz", "mhz", "ghz"].map(|unit| plain.contains(unit)) {
        [true, false, false] => 1e-3,
        [false, true, false] => 1.0,
        [false, false, true] => 1e3,
        // No tags work at 100 to 150 MHz, so such a number without a unit means kHz.
        [false, false, false] if (100.0..=150.0).contains(given.start()) => 1e-3,
        [false, false, false] => 1.0,
        _ => return Err(refusal()),
    };
    Ok(round_off_noise(given.start() * to_megahertz)..=round_off_noise(given.end() * to_megahertz))
}

pub fn show_carrier(megahertz: &ValueRange) -> String {
    if *megahertz.end() < 1.0 {
        format!("{} kHz", show_range(megahertz, 1e3))
    } else {
        format!("{} MHz", show_range(megahertz, 1.0))
    }
}

/// Parses a type of ISO/IEC 18000-6: A, B or C.
pub fn parse_air_type(typed: &str) -> Result<char, Text> {
    let plain = ascii(typed).to_uppercase().replace("TYPE", "").replace([' ', '型', '类'], "");
    match plain.as_str() {
        "A" => Ok('A'),
        "B" => Ok('B'),
        "C" | "GEN2" | "C1G2" => Ok('C'),
        _ => Err(text!("`{typed}` is not A, B or C", typed)),
    }
}

/// Parses bit rates in kbit/s. Each mode of the tag has one rate or one range of rates.
pub fn parse_rates(typed: &str) -> Result<Vec<ValueRange>, Text> {
    let plain = ascii(typed)
        .to_lowercase()
        .replace("kbit/s", "")
        .replace("kbps", "")
        .replace(['≤', '<', '='], "");
    if plain
        .as_bytes()
        .array_windows()
        .any(|&[a, comma, b]| comma == b',' && a.is_ascii_digit() && b.is_ascii_digit())
    {
        return Err(text!("`{typed}` may be one rate or two; write 26.48, or 10; 40", typed));
    }
    let modes = plain.replace(" or ", ";").replace(" and ", ";");
    let modes: Option<Vec<ValueRange>> =
        modes.split([';', ',', '/', '、']).map(parse_range).collect();
    modes.ok_or_else(|| {
        text!("`{typed}` is not a bit rate in kbit/s, such as 26.48 or 40-640", typed)
    })
}

pub fn show_rates(rates: &[ValueRange]) -> String {
    rates.iter().map(|range| show_range(range, 1.0)).collect::<Vec<_>>().join("; ")
}

/// A modulation or a coding.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum SignalScheme {
    Ask,
    DsbAsk,
    SsbAsk,
    PrAsk,
    Psk,
    Fsk,
    Manchester,
    Miller,
    PulseInterval,
    PulsePosition,
    Fm0,
    Biphase,
    Nrz,
    Other,
}

/// Words that are ignored in a list of schemes, because they add nothing to the comparison.
const IGNORED_WORDS: [&str; 12] = [
    "and",
    "or",
    "modulation",
    "modulated",
    "coding",
    "encoding",
    "backscatter",
    "subcarrier",
    "load",
    "two-state",
    "bi-state",
    "keying",
];

impl SignalScheme {
    pub const MODULATIONS: [Self; 7] =
        [Self::Ask, Self::DsbAsk, Self::SsbAsk, Self::PrAsk, Self::Psk, Self::Fsk, Self::Other];
    pub const CODINGS: [Self; 8] = [
        Self::Manchester,
        Self::Miller,
        Self::PulseInterval,
        Self::PulsePosition,
        Self::Fm0,
        Self::Biphase,
        Self::Nrz,
        Self::Other,
    ];

    /// Returns the accepted spellings. The first one is stored.
    fn names(self) -> &'static [&'static str] {
        match self {
            Self::Ask => &["ASK", "AM", "OOK", "amplitude"],
            Self::DsbAsk => &["DSB-ASK"],
            Self::SsbAsk => &["SSB-ASK"],
            Self::PrAsk => &["PR-ASK"],
            Self::Psk => &["PSK", "BPSK"],
            Self::Fsk => &["FSK"],
            Self::Manchester => &["Manchester", "曼彻斯特"],
            Self::Miller => &["Miller", "密勒", "米勒"],
            Self::PulseInterval => &["PIE", "pulse-interval", "脉冲间隔"],
            Self::PulsePosition => &["PPM", "pulse-position", "1-of-4", "1-of-256", "脉冲位置"],
            Self::Fm0 => &["FM0"],
            Self::Biphase => &["biphase", "bi-phase"],
            Self::Nrz => &["NRZ"],
            Self::Other => &["other", "其他"],
        }
    }

    /// Parses a list of schemes. Each of them must be in `known`.
    pub fn parse_list(typed: &str, known: &[Self]) -> Result<Vec<Self>, Text> {
        let joined = [
            ("pulse ", "pulse-"),
            (" out of ", "-of-"),
            (" of ", "-of-"),
            ("sb ask", "sb-ask"),
            ("pr ask", "pr-ask"),
        ];
        let plain = joined.iter().fold(ascii(typed).to_lowercase(), |plain, (apart, as_one)| {
            plain.replace(apart, as_one)
        });
        let words = plain
            .split([' ', ',', ';', '/', '、', '+'])
            .filter(|word| !word.is_empty() && !IGNORED_WORDS.contains(word));
        let named = |word: &str| {
            known
                .iter()
                .copied()
                .find(|scheme| scheme.names().iter().any(|name| name.eq_ignore_ascii_case(word)))
        };
        let mut schemes: Vec<Self> = words.map(named).collect::<Option<_>>().unwrap_or_default();
        schemes.dedup();
        if schemes.is_empty() {
            Err(text!("`{typed}` is not among {list}", typed, list = Self::show(known)))
        } else {
            Ok(schemes)
        }
    }

    pub fn show(schemes: &[Self]) -> String {
        schemes.iter().map(|scheme| scheme.names()[0]).collect::<Vec<_>>().join(", ")
    }
}
