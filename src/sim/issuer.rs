//! This module creates the data of the simulated tags, as their issuer would. It also signs DB31 data.

use serde_json::json;

use super::signer;
use crate::base::hex;
use crate::base::random::Random;
use crate::base::uid::Uid;
use crate::format::{self, Format, Grai, Package, SignedData};

/// The public key that verifies the signatures of the simulated tags.
pub const PUBLIC_KEY: &str = include_str!("../../fixtures/keys/simulator.pem");

pub const SIGNATURE: std::ops::Range<usize> = 32..160;
pub const RESERVED: std::ops::Range<usize> = 208..256;
pub const CHLORINE: u16 = 1017;
const LAST_DAY_OF_FEBRUARY: &str = "2026-02-28";
/// The index of the JIMGA data byte whose lowest bits hold the day of filling.
pub const JIMGA_FILL_DAY: usize = 37;

/// Returns the signed memory of a newly issued DB31 tag for a chlorine cylinder.
pub fn issue(uid: Uid, sequence: u32, package: Package, random: &mut Random) -> Vec<u8> {
    let record = json!({
        "issue": {
            "tag_class": if package == Package::Hard { 1 } else { 2 },
            "spec_version": "1.0", "province": "31", "agency": "07", "date": "2026-02-11",
        },
        "cylinder": {
            "category": "02", "owner": format!("31{:04}", 412 + sequence / 1_000_000),
            "registration_year": "26", "sequence": format!("{:06}", sequence % 1_000_000),
            "un_number": CHLORINE, "serial": format!("SIM{:09}", random.below(1_000_000_000)),
            "certificate": "2608",
        },
        "signature": hex::compact(&[1; 128]),
        "inspection": null, "filling": null, "dispatch": null,
    });
    let mut memory = format::encode(Format::Db31, &record).expect("the record is well formed");
    let message = SignedData::default().message(uid, &memory).expect("the memory is whole");
    memory[SIGNATURE].copy_from_slice(&signer::sign(&message));
    memory
}

/// Writes an inspection, a filling and a dispatch.
pub fn add_history(memory: &mut [u8]) {
    let zones = "10 20250301 20260201 4131 0012 01 20990201  20 20260212 07 0034 0500  \
                 30 20260213 00000000 01 0001 0034 20260214 0077";
    memory[SIGNATURE.end..RESERVED.start].copy_from_slice(&hex::parse(zones).expect("hexadecimal"));
}

/// Returns ISO 21007-2 clause 6 data for a chlorine cylinder. The data ends with the date of the
/// cylinder's last test.
pub fn iso_data_set(sequence: u32) -> Vec<u8> {
    let record = json!({ "elements": [
        { "scheme": 1, "country": 276, "registration_body": 2, "issuer": 412, "number": sequence },
        { "scheme": 12, "water_capacity_l": 40.0, "working_pressure_bar": 20.0, "test_pressure_bar": 30.0,
          "tare_kg": 48.0, "last_test_date": LAST_DAY_OF_FEBRUARY },
    ]});
    format::encode(Format::Iso21007, &record).expect("the record is well formed")
}

pub fn jimga_data(sequence: u32) -> Vec<u8> {
    let record = json!({
        "symbol": format!("SIM{}", char::from(b'A' + (sequence / 1_000_000 % 26) as u8)),
        "number": format!("{:06}", sequence % 1_000_000),
        "gas": { "private": false, "code": CHLORINE }, "fill_date": LAST_DAY_OF_FEBRUARY,
    });
    format::encode(Format::Jimga, &record).expect("the record is well formed")
}

/// Returns a GRAI-96 with JIMGA's company prefix.
pub fn uii(sequence: u32) -> Vec<u8> {
    let (company_prefix, asset_type) = (format::JIMGA_PREFIX.to_owned(), "001".to_owned());
    Grai { filter: 0, company_prefix, asset_type, serial: sequence.into() }
        .encode()
        .expect("every part fits")
}
