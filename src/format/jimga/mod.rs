//! This module implements the Japanese fixed-length format (JIMGA) of ISO 21007-2 Annex E.

mod codes;
mod items;

use serde::Deserialize;
use serde_json::json;

use self::items::{FORMAT_ID, GAS, ITEMS, LEADING_RESERVED, NUMBER, SYMBOL};
use super::decoded::FormatContent;
use super::finding::{FindingCollector, Flaw, ISO};
use super::grai::Grai;
use super::record::{self, Image, ORIGINAL, Record};
use super::{Annotation, Decoded, EncodeError, Finding, Format};
use crate::base::hex;
use crate::base::text::{Text, text};

pub const SIZE: usize = 64;
/// JIMGA's GS1 company prefix (Table E.1).
pub const ORGANIZATION_CODE: &str = "456036533";
/// The record's key for the GRAI-96, which is in the UII bank and not in user memory.
const UII: &str = "uii";

#[derive(Debug)]
struct Jimga {
    grai: Option<Grai>,
    has_uii: bool,
}

pub(super) fn decode(memory: &[u8], uii: Option<&[u8]>) -> Decoded {
    let mut collector = FindingCollector::new(ISO, memory);
    collector.findings.extend(size_findings(memory.len()));
    ITEMS.iter().for_each(|item| item.judge(&mut collector));
    if lacks_identification(memory) {
        let bytes = SYMBOL.place.offsets().start..NUMBER.place.offsets().end;
        let flaw = Flaw::error("no-identification", no_identification_message()).with_ruling("F4");
        collector.report_at(SYMBOL.clause, SYMBOL.name, bytes, flaw);
    }
    let grai = uii.and_then(|uii| judge_uii(&mut collector, uii));
    Decoded::new(Jimga { grai, has_uii: uii.is_some() }, collector)
}

/// Checks that the user memory has the size that Table E.2 requires.
pub fn size_findings(size: usize) -> Vec<Finding> {
    if size < SIZE {
        vec![Flaw::short_memory(size, SIZE).into_finding(ISO, "E.2.1")]
    } else {
        Vec::new()
    }
}

fn judge_uii(collector: &mut FindingCollector, uii: &[u8]) -> Option<Grai> {
    match Grai::decode(uii) {
        Ok(grai) => {
            if grai.company_prefix != ORGANIZATION_CODE {
                let (prefix, own) = (&grai.company_prefix, ORGANIZATION_CODE);
                let problem =
                    text!("the UII has company prefix {prefix}; JIMGA's is {own}", prefix, own);
                collector.report(
                    "E.1.2",
                    Flaw::warning("other-organization", problem).with_ruling("F5"),
                );
            }
            Some(grai)
        }
        Err(cause) => {
            let problem =
                text!("UII {uii} is not a GRAI-96: {cause}", uii = hex::compact(uii), cause);
            collector.report("E.2.1", Flaw::error("bad-uii", problem).with_ruling("F5"));
            None
        }
    }
}

/// Returns the symbol and the number joined together, as they are stamped on a cylinder (E.2.5).
fn identification(memory: &[u8]) -> Option<String> {
    let is_valid = SYMBOL.is_valid(memory) && NUMBER.is_valid(memory);
    Some(SYMBOL.show(memory)? + &NUMBER.show(memory)?).filter(|_| is_valid)
}

fn lacks_identification(memory: &[u8]) -> bool {
    identification(memory).is_some_and(|code| code.is_empty())
}

fn no_identification_message() -> Text {
    text!("the symbol and the number are both empty; at least one must be given")
}

pub(super) fn is_valid(memory: &[u8]) -> bool {
    ITEMS.iter().all(|item| item.is_valid(memory)) && !lacks_identification(memory)
}

/// Whether the memory begins like a JIMGA tag. It needs two of these three: 16 zero bits, the format ID,
/// and a valid symbol and number.
pub(super) fn resembles(memory: &[u8]) -> bool {
    let features = [
        LEADING_RESERVED.place.bits_in(memory).is_some_and(|bits| bits.number() == 0),
        FORMAT_ID.is_valid(memory),
        identification(memory).is_some(),
    ];
    features.into_iter().filter(|&is_present| is_present).count() >= 2
}

pub(super) fn encode(record: &Record) -> Result<Vec<u8>, EncodeError> {
    let mut image = Image::original_or_zeroed(record, SIZE)?;
    let lacked_identification = lacks_identification(&image.bytes);
    record::write(ITEMS, record, &[UII, ORIGINAL], &mut image)?;
    if lacks_identification(&image.bytes) && !lacked_identification {
        return Err(EncodeError::new(NUMBER.key, no_identification_message()));
    }
    // The UII is not a part of the encoded memory. It is still checked, so that a mistake in it is
    // reported.
    if let Some(uii) = record.get(UII) {
        let encoded = Grai::deserialize(uii).map_err(Text::verbatim).and_then(|grai| grai.encode());
        encoded.map_err(|cause| EncodeError::new(UII, cause))?;
    }
    Ok(image.bytes)
}

impl FormatContent for Jimga {
    fn format(&self) -> Option<Format> {
        Some(Format::Jimga)
    }

    fn name(&self) -> &str {
        Format::Jimga.name()
    }

    fn record(&self, memory: &[u8]) -> Record {
        let mut record = record::read(ITEMS, memory);
        if let Some(grai) = &self.grai {
            record.insert(UII.to_owned(), json!(grai));
        }
        record
    }

    fn encode(&self, record: &Record) -> Result<Vec<u8>, EncodeError> {
        encode(record)
    }

    fn annotations(&self, memory: &[u8]) -> Vec<Annotation> {
        ITEMS.iter().filter_map(|item| item.annotate(memory)).collect()
    }

    fn decoding_notes(&self) -> Vec<Text> {
        let describe = |Grai { company_prefix: prefix, asset_type: asset, serial, .. }: &Grai| {
            text!(
                "GRAI-96: company {prefix}, asset type {asset}, serial {serial}",
                prefix,
                asset,
                serial
            )
        };
        let mut notes: Vec<Text> = self.grai.iter().map(describe).collect();
        if !self.has_uii {
            notes.push(text!(
                "no UII was given, so only the data is judged, not the tag itself (Table E.2)"
            ));
        }
        notes
    }

    fn uii(&self) -> Option<&Grai> {
        self.grai.as_ref()
    }

    fn rulings(&self) -> Vec<&'static str> {
        let mut rulings = vec!["F1", "F2", "F3", "F4", "I3"];
        if self.grai.is_some() {
            rulings.push("F5");
        }
        rulings
    }

    fn exercised(&self, memory: &[u8]) -> Vec<&'static str> {
        let items = ITEMS.iter().filter_map(|item| item.clause_if_in(memory));
        items.chain(["E.2.1", "9.2"]).collect()
    }

    fn used_bytes(&self, _: &[u8]) -> usize {
        SIZE
    }

    fn cylinder_code(&self, memory: &[u8]) -> Option<String> {
        identification(memory).filter(|code| !code.is_empty())
    }

    fn un_number(&self, memory: &[u8]) -> Option<u16> {
        codes::un_number(GAS.place.bits_in(memory)?)?.try_into().ok()
    }
}
