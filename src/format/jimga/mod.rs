//! The Japanese fixed-length format: ISO 21007-2 Annex E.

mod codes;
mod items;

use serde::Deserialize;
use serde_json::json;

use self::items::{FORMAT_ID, GAS, ITEMS, LEADING_RESERVED, NUMBER, SYMBOL};
use super::decoded::Content;
use super::finding::{Flaw, ISO, Judge};
use super::grai::Grai;
use super::record::{self, Image, ORIGINAL, Record};
use super::{Annotation, Decoded, EncodeError, Finding, Format};
use crate::base::hex;
use crate::base::text::{Text, text};

pub const SIZE: usize = 64;
/// JIMGA's GS1 company prefix (Table E.1).
pub const ORGANIZATION_CODE: &str = "456036533";
/// The key of the GRAI-96, which lies in another bank than the memory.
const UII: &str = "uii";

#[derive(Debug)]
struct Jimga {
    grai: Option<Grai>,
    has_a_uii: bool,
}

pub(super) fn decode(memory: &[u8], uii: Option<&[u8]>) -> Decoded {
    let mut judge = Judge::new(ISO, memory);
    judge.findings.extend(size_findings(memory.len()));
    ITEMS.iter().for_each(|item| item.judge(&mut judge));
    if is_anonymous(memory) {
        let bytes = SYMBOL.place.offsets().start..NUMBER.place.offsets().end;
        let flaw = Flaw::error("no-identification", anonymous()).by("F4");
        judge.report_at(SYMBOL.clause, SYMBOL.name, bytes, flaw);
    }
    let grai = uii.and_then(|uii| judge_uii(&mut judge, uii));
    Decoded::new(Jimga { grai, has_a_uii: uii.is_some() }, judge)
}

/// Table E.2.
pub fn size_findings(size: usize) -> Vec<Finding> {
    Vec::from_iter((size < SIZE).then(|| Flaw::short_memory(size, SIZE).under(ISO, "E.2.1")))
}

fn judge_uii(judge: &mut Judge, uii: &[u8]) -> Option<Grai> {
    match Grai::decode(uii) {
        Ok(grai) => {
            if grai.company_prefix != ORGANIZATION_CODE {
                let (prefix, own) = (&grai.company_prefix, ORGANIZATION_CODE);
                let problem =
                    text!("the UII has company prefix {prefix}; JIMGA's is {own}", prefix, own);
                judge.report("E.1.2", Flaw::warning("other-organization", problem).by("F5"));
            }
            Some(grai)
        }
        Err(cause) => {
            let problem =
                text!("UII {uii} is not a GRAI-96: {cause}", uii = hex::compact(uii), cause);
            judge.report("E.2.1", Flaw::error("bad-uii", problem).by("F5"));
            None
        }
    }
}

/// The symbol and the number as one, which is how a cylinder is stamped (E.2.5).
fn identification(memory: &[u8]) -> Option<String> {
    let is_sound = SYMBOL.is_sound(memory) && NUMBER.is_sound(memory);
    Some(SYMBOL.show(memory)? + &NUMBER.show(memory)?).filter(|_| is_sound)
}

fn is_anonymous(memory: &[u8]) -> bool {
    identification(memory).is_some_and(|code| code.is_empty())
}

fn anonymous() -> Text {
    text!("the symbol and the number are both empty")
}

pub(super) fn is_sound(memory: &[u8]) -> bool {
    ITEMS.iter().all(|item| item.is_sound(memory)) && !is_anonymous(memory)
}

/// Whether two of the three things that open every JIMGA tag are there.
pub(super) fn resembles(memory: &[u8]) -> bool {
    let signs = [
        LEADING_RESERVED.place.bits_in(memory).is_some_and(|bits| bits.number() == 0),
        FORMAT_ID.is_sound(memory),
        identification(memory).is_some(),
    ];
    signs.into_iter().filter(|&shows| shows).count() >= 2
}

pub(super) fn encode(record: &Record) -> Result<Vec<u8>, EncodeError> {
    let mut image = Image::beneath(record, SIZE)?;
    let was_anonymous = is_anonymous(&image.bytes);
    record::write(ITEMS, record, &[UII, ORIGINAL], &mut image)?;
    if is_anonymous(&image.bytes) && !was_anonymous {
        return Err(EncodeError::new(NUMBER.key, anonymous()));
    }
    // The UII is not written with the memory, but a mistake in it should not go unnoticed.
    if let Some(uii) = record.get(UII) {
        let encoded = Grai::deserialize(uii).map_err(Text::verbatim).and_then(|grai| grai.encode());
        encoded.map_err(|cause| EncodeError::new(UII, cause))?;
    }
    Ok(image.bytes)
}

impl Content for Jimga {
    fn format(&self) -> Option<Format> {
        Some(Format::Jimga)
    }

    fn name(&self) -> &str {
        Format::Jimga.name()
    }

    fn record(&self, memory: &[u8]) -> Record {
        let mut record = record::read(ITEMS, memory);
        record.extend(self.grai.iter().map(|grai| (UII.to_owned(), json!(grai))));
        record
    }

    fn encode(&self, record: &Record) -> Result<Vec<u8>, EncodeError> {
        encode(record)
    }

    fn annotations(&self, memory: &[u8]) -> Vec<Annotation> {
        ITEMS.iter().filter_map(|item| item.annotate(memory)).collect()
    }

    fn readings(&self) -> Vec<Text> {
        let describe = |Grai { company_prefix: prefix, asset_type: asset, serial, .. }: &Grai| {
            text!(
                "GRAI-96: company {prefix}, asset type {asset}, serial {serial}",
                prefix,
                asset,
                serial
            )
        };
        let alone = (!self.has_a_uii)
            .then(|| text!("with no UII, only the data is judged, and not the tag of Table E.2"));
        self.grai.iter().map(describe).chain(alone).collect()
    }

    fn uii(&self) -> Option<&Grai> {
        self.grai.as_ref()
    }

    fn rulings(&self) -> Vec<&'static str> {
        ["F1", "F2", "F3", "F4", "I3"]
            .into_iter()
            .chain(self.grai.is_some().then_some("F5"))
            .collect()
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
