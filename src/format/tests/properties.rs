//! These tests check properties that hold for any record and any bytes.

use proptest::collection::vec;
use proptest::prelude::*;
use proptest::sample::{Index, select};
use proptest::test_runner::RngSeed;
use serde_json::{Value, json};

use super::{UID, bytes, decode_auto, layout, vectors};
use crate::format::grai::Grai;
use crate::format::{Format, Layout, LengthUnit, Options, decode, encode};

fn date() -> impl Strategy<Value = String> {
    (2001..2050, 1..=12, 1..=28)
        .prop_map(|(year, month, day)| format!("{year}-{month:02}-{day:02}"))
}

fn digits(count: u32) -> impl Strategy<Value = String> {
    (1..10_u32.pow(count))
        .prop_map(move |number| format!("{number:0width$}", width = count as usize))
}

fn characters(count: std::ops::RangeInclusive<usize>) -> impl Strategy<Value = String> {
    let alphabet: Vec<char> = ('A'..='Z').chain('0'..='9').collect();
    vec(select(alphabet), count).prop_map(String::from_iter)
}

fn real(largest: u32, powers: std::ops::RangeInclusive<i32>) -> impl Strategy<Value = f64> {
    (0..=largest, powers)
        .prop_map(|(mantissa, power)| format!("{mantissa}e{power}").parse().unwrap())
}

fn first_record(format: Format) -> Value {
    vectors::all().find(|vector| vector.format == format).unwrap().record.unwrap()
}

prop_compose! {
    fn db31_record()(
        issued in date(), owner in digits(6), sequence in digits(5), un_number in 1..=3599,
        serial in characters(1..=12), batch in 1..=255, returned in proptest::option::of(date()),
    ) -> (Format, Value) {
        let mut record = first_record(Format::Db31);
        record["issue"]["date"] = json!(issued);
        record["cylinder"]["owner"] = json!(owner);
        record["cylinder"]["sequence"] = json!(sequence);
        record["cylinder"]["un_number"] = json!(un_number);
        record["cylinder"]["serial"] = json!(serial);
        record["filling"]["batch"] = json!(batch);
        record["dispatch"]["returned"] = json!(returned);
        (Format::Db31, record)
    }
}

prop_compose! {
    fn jimga_record()(
        symbol in characters(0..=6), number in characters(1..=6), tare in real(16_383, -3..=0),
        pressure in real(1023, -2..=1), filled in proptest::option::of(date()), owner in digits(3),
        phone in any::<u32>(), private in any::<bool>(), gas in 0..16_384,
    ) -> (Format, Value) {
        let mut record = first_record(Format::Jimga);
        record["symbol"] = json!(symbol);
        record["number"] = json!(number);
        record["tare_kg"] = json!(tare);
        record["fill_pressure_mpa"] = json!(pressure);
        record["fill_date"] = json!(filled);
        record["owner_code"] = json!(format!("K{owner}"));
        record["owner_phone"] = json!(phone);
        record["gas"] = json!({"private": private, "code": gas});
        (Format::Jimga, record)
    }
}

prop_compose! {
    fn iso_record()(
        issuer in 0..1 << 24, number in any::<u64>(), string in characters(1..=150),
        is_binary in any::<bool>(), in_bits in any::<bool>(),
        code in 0..1 << 17, serial in characters(6..=20), capacity in real(255, -7..=7),
        tested in date(), lot in characters(6..=20), start in select(vec![0, 64, 128]),
    ) -> (Format, Value) {
        let mut identification = json!({"country": 156, "registration_body": 2, "issuer": issuer});
        identification["scheme"] = json!(if is_binary { 1 } else { 2 });
        identification[if is_binary { "number" } else { "string" }] =
            if is_binary { json!(number) } else { json!(string) };
        let mut record = json!({"elements": [
            identification,
            {"scheme": 10, "code": code, "serial": serial},
            {"scheme": 12, "water_capacity_l": capacity, "working_pressure_bar": 200.0,
             "tare_kg": 9.8, "last_test_date": tested},
            {"scheme": 15, "expiry_date": tested, "lot_id": lot},
        ]});
        if start != 0 {
            record["start"] = json!(start);
        }
        if in_bits {
            record["length_unit"] = json!("bits");
        }
        (Format::Iso21007, record)
    }
}

prop_compose! {
    /// Generates a damaged test vector. Purely random bytes seldom get past the first byte of a format.
    fn damaged_vector()(
        hex in select(vectors::all().map(|vector| vector.hex).collect::<Vec<_>>()),
        damage in vec(any::<(Index, u8)>(), 0..6), cut in any::<Option<Index>>(),
    ) -> Vec<u8> {
        let mut memory = bytes(&hex);
        for (place, byte) in damage {
            *place.get_mut(&mut memory) = byte;
        }
        memory.truncate(cut.map_or(usize::MAX, |cut| cut.index(memory.len())));
        memory
    }
}

fn all_decode_options() -> [Options; 6] {
    let forced = |format| Options { format: Some(format), ..Options::default() };
    [
        Options::default(),
        forced(Format::Db31),
        forced(Format::Jimga),
        forced(Format::Iso21007),
        Options { length_unit: Some(LengthUnit::Bits), ..Options::default() },
        Options { layout: Layout::parse(layout::EXAMPLE).ok(), ..Options::default() },
    ]
}

proptest! {
    #![proptest_config(ProptestConfig {
        rng_seed: RngSeed::Fixed(21007),
        failure_persistence: None,
        ..ProptestConfig::default()
    })]

    #[test]
    fn a_valid_record_round_trips(
        (format, record) in prop_oneof![db31_record(), jimga_record(), iso_record()],
    ) {
        let tag = decode_auto(&encode(format, &record).unwrap());
        prop_assert!(tag.conforms(), "{:?}", tag.findings());
        prop_assert_eq!(tag.record(), record);
    }

    #[test]
    fn any_bytes_decode_and_round_trip(
        memory in prop_oneof![vec(any::<u8>(), 0..300), damaged_vector()],
    ) {
        for options in all_decode_options() {
            let tag = decode(&memory, Some(UID), &options);
            let _ = (tag.decoding_notes(), tag.rulings(), tag.used_bytes(), tag.cylinder_code());
            let _ = (tag.signature(), tag.un_number(), tag.package());
            let annotated = tag.annotations().into_iter().map(|line| line.bytes);
            let found = tag.findings().iter().filter_map(|finding| finding.bytes.clone());
            prop_assert!(annotated.chain(found).all(|range| memory.get(range).is_some()));
            let encoded = match (tag.format(), &options.layout) {
                _ if tag.record().is_null() => continue,
                (Some(format), _) => encode(format, &tag.record()),
                (None, layout) => layout.as_ref().unwrap().encode(&tag.record()),
            };
            prop_assert_eq!(encoded, Ok(memory.clone()));
        }
    }

    #[test]
    fn a_grai_round_trips(
        filter in 0..8_u8, number in 0..10_u64.pow(12), prefix in 6..=12_usize,
        serial in 0..1_u64 << 38,
    ) {
        let mut company_prefix = format!("{number:012}");
        let asset_type = company_prefix.split_off(prefix);
        let grai = Grai { filter, company_prefix, asset_type, serial };
        prop_assert_eq!(Grai::decode(&grai.encode().unwrap()), Ok(grai));
    }
}
