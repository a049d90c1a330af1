//! These tests show how a supplier's declaration is parsed and judged (ruling I2).

use rstest::rstest;

use super::*;
use crate::base::outcome::Verdict::*;

const ICODE: &str = "carrier=13,56|uplink_tolerance=±0.05 %|downlink_modulation=ASK|downlink_coding=pulse position, 1 out of 4|\
    downlink_rate=1.65; 26.48 kbit/s|uplink_modulation=ASK load modulation|uplink_coding=Manchester|uplink_rate=26.48";
const HITAG: &str = "carrier=125|uplink_tolerance=3|downlink_modulation=ASK|downlink_coding=Manchester|downlink_rate=5.2|\
    uplink_modulation=AM|uplink_coding=manchester or biphase|uplink_rate=≤8";
const GEN2: &str = "carrier=860 to 960 MHz|type=Type C|downlink_modulation=PR-ASK|downlink_coding=PIE|downlink_rate=26.7-128|\
    uplink_modulation=ASK and/or PSK|uplink_coding=FM0, Miller|uplink_rate=40–640";
const RATED: &str = "lowest_temperature=-40|highest_temperature=85 °C|maintenance_temperature=200|maintenance_time=30|impact=5|\
    load=10|test_methods=IEC 62262|media=Chlorine; salt water|safeguard=CRC|largest_range=0.05|\
    needed_lowest_temperature=-40|needed_highest_temperature=65";

/// Judges a declaration that is written as `name=value|name=value`. A later value replaces an earlier one.
fn judge_declaration(topic: Topic, pairs: [&str; 2], tag: Option<&str>) -> Option<Outcome> {
    let pairs =
        pairs.iter().flat_map(|pairs| pairs.split('|')).filter_map(|pair| pair.split_once('='));
    let stored = |(name, typed): (&str, &str)| {
        let parameter = parameters_of(topic).find(|parameter| parameter.name == name).unwrap();
        (
            parameter,
            if typed == "n/a" {
                Value::Unknown
            } else {
                Value::Declared(parameter.read(typed).unwrap())
            },
        )
    };
    let values: Vec<_> = pairs.map(stored).collect();
    let declared = DeclaredValues::from_answers(topic, |wanted| {
        Some(&values.iter().rfind(|(parameter, _)| *parameter == wanted)?.1)
    });
    declared.compare(tag.map(|shown| shown.to_owned().try_into().unwrap()))
}

#[rstest]
#[case::iso_15693_gets_a_remark(ICODE, "", Pass, 1)]
#[case::the_tables_own_coding(ICODE, "downlink_coding=Miller|uplink_coding=Miller", Pass, 0)]
#[case::two_subcarriers(ICODE, "uplink_modulation=FSK|uplink_rate=26.69", Pass, 1)]
#[case::only_the_slow_mode(ICODE, "uplink_rate=6.62", Fail, 1)]
#[case::iso_14443(ICODE, "downlink_coding=Miller|downlink_rate=106|uplink_rate=106", Fail, 0)]
#[case(ICODE, "uplink_tolerance=1.7", Fail, 1)]
#[case::the_7_khz_of_iso_15693(ICODE, "downlink_tolerance=0.052", Fail, 1)]
#[case::one_field_limit_is_enough(ICODE, "field_at_10_m=43|field_at_3_m=52", Pass, 1)]
#[case(ICODE, "field_at_10_m=43", Fail, 1)]
#[case::what_is_not_declared_does_not_pass(ICODE, "uplink_rate=n/a", Skipped, 1)]
#[case(HITAG, "field_at_3_m=77", Pass, 0)]
#[case(HITAG, "uplink_rate=16", Fail, 0)]
#[case::a_carrier_that_no_table_lists(HITAG, "carrier=134.2 kHz", Skipped, 0)]
#[case(GEN2, "", Pass, 0)]
#[case::uhf_has_no_tolerance(GEN2, "carrier=920|uplink_tolerance=22", Pass, 0)]
#[case(GEN2, "downlink_coding=Manchester", Fail, 0)]
#[case(
    GEN2,
    "type=B|downlink_modulation=AM|downlink_coding=Manchester|downlink_rate=10 or 40",
    Pass,
    0
)]
#[case(GEN2, "type=B|downlink_modulation=AM|downlink_coding=Manchester|downlink_rate=20", Fail, 0)]
#[case(GEN2, "type=A|downlink_modulation=AM|downlink_rate=33.3", Pass, 0)]
fn an_air_interface_is_compared_with_clause_8_3(
    #[case] base: &str,
    #[case] changes: &str,
    #[case] verdict: Verdict,
    #[case] remarks: usize,
) {
    let outcome = judge_declaration(Topic::AirInterface, [base, changes], None).unwrap();
    assert_eq!(
        (outcome.verdict, outcome.warnings.len(), outcome.source),
        (verdict, remarks, ResultSource::Supplier),
        "{outcome:?}"
    );
}

#[rstest]
#[case(ICODE, "E004011122334455", Pass)]
#[case(ICODE, "/3300", Inconclusive)]
#[case(GEN2, "E004011122334455", Inconclusive)]
#[case(HITAG, "E004011122334455", Inconclusive)]
fn a_declaration_about_other_tags_is_inconclusive(
    #[case] pairs: &str,
    #[case] tag: &str,
    #[case] verdict: Verdict,
) {
    assert_eq!(
        judge_declaration(Topic::AirInterface, [pairs, ""], Some(tag)).unwrap().verdict,
        verdict
    );
}

#[test]
fn the_carrier_decides_what_else_is_asked() {
    assert_eq!(judge_declaration(Topic::AirInterface, [ICODE, "carrier=915 MHz"], None), None);
}

#[rstest]
#[case("", Pass)]
#[case("needed_lowest_temperature=-41", Fail)]
#[case("needed_maintenance_time=45", Fail)]
#[case("safeguard=None", Fail)]
#[case("needed_media=CHLORINE", Pass)]
#[case::a_medium_may_have_another_name("needed_media=Cl2", Skipped)]
#[case::spacing_is_only_a_recommendation("cylinder_spacing=0.04", Pass)]
#[case("impact=n/a|needed_impact=2", Skipped)]
#[case("needed_lowest_temperature=n/a|needed_highest_temperature=n/a", Skipped)]
fn ratings_are_compared_with_the_customers_needs(#[case] changes: &str, #[case] verdict: Verdict) {
    assert_eq!(judge_declaration(Topic::Service, [RATED, changes], None).unwrap().verdict, verdict);
}

#[rstest]
#[case("uplink_rate", "10,40", "one rate or two")]
#[case("uplink_rate", "fast", "not a bit rate")]
#[case("uplink_rate", "640-40", "not a bit rate")]
#[case("uplink_coding", "Manchster", "not among")]
#[case("uplink_coding", "ASK", "not among")]
#[case("uplink_modulation", "backscatter", "not among")]
#[case("carrier", "125 kHz - 13.56 MHz", "not a frequency")]
#[case("carrier", "nan", "not a frequency")]
fn a_typing_error_is_refused(#[case] name: &str, #[case] typed: &str, #[case] cause: &str) {
    let parameter =
        parameters_of(Topic::AirInterface).find(|parameter| parameter.name == name).unwrap();
    assert!(parameter.read(typed).unwrap_err().en().contains(cause));
}
