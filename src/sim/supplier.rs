//! This module holds what the simulated supplier declares about its tags, and what the customer
//! declares about their service conditions.

use super::delivery::Delivery;
use super::fault::Fault;

const ISO_15693: [(&str, &str); 9] = [
    ("carrier", "13.56 MHz"),
    ("uplink_tolerance", "0.05"),
    ("downlink_modulation", "ASK"),
    ("downlink_coding", "PPM"),
    ("downlink_rate", "1.65; 26.48"),
    ("uplink_modulation", "ASK; FSK"),
    ("uplink_coding", "Manchester"),
    ("uplink_rate", "6.62; 26.48"),
    ("document", "ISO/IEC 15693-3"),
];
const TYPE_C: [(&str, &str); 9] = [
    ("carrier", "860-960 MHz"),
    ("type", "C"),
    ("downlink_modulation", "DSB-ASK; SSB-ASK; PR-ASK"),
    ("downlink_coding", "PIE"),
    ("downlink_rate", "26.7-128"),
    ("uplink_modulation", "ASK"),
    ("uplink_coding", "FM0; Miller"),
    ("uplink_rate", "40-640"),
    ("document", "ISO/IEC 18000-6"),
];
const SERVICE: [(&str, &str); 12] = [
    ("lowest_temperature", "-40"),
    ("highest_temperature", "85"),
    ("maintenance_temperature", "200"),
    ("maintenance_time", "30"),
    ("impact", "5"),
    ("load", "10"),
    ("test_methods", "IEC 62262"),
    ("media", "Cl2; NH3; NaCl"),
    ("safeguard", "CRC-16"),
    ("largest_range", "8"),
    ("needed_lowest_temperature", "-20"),
    ("needed_highest_temperature", "65"),
];
const FAULTY_VALUES: [(Fault, &str, &str); 3] = [
    (Fault::SlowAir, "uplink_rate", "6.62"),
    (Fault::Undocumented, "document", "none"),
    (Fault::IndoorRating, "lowest_temperature", "0"),
];

/// Returns the declared value of a parameter, as a person would type it. `position` is the tag that
/// represents the lot.
pub fn declared_value(delivery: &Delivery, position: u32, parameter: &str) -> Option<&'static str> {
    let faulty = FAULTY_VALUES.into_iter().filter(|&(fault, ..)| delivery.has(position, fault));
    let air = if delivery.has_type_c_tags() { TYPE_C } else { ISO_15693 };
    let mut declared = faulty.map(|(_, name, value)| (name, value)).chain(air).chain(SERVICE);
    declared.find(|&(name, _)| name == parameter).map(|(_, value)| value)
}
