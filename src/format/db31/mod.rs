//! This module implements the Shanghai format: DB31/T365.1 clause 7, with the signature of clause 5.

mod codes;
mod similarity;
mod zones;

use std::ops::Range;

use serde_json::Value;

pub use self::codes::Package;
use self::codes::{Medium, TagClass};
pub(super) use self::similarity::{Similarity, similarity};
use self::zones::{
    DATE_ORDER, ID_CODE, MEDIUM, NEXT_DUE, PAST_EVENTS, RESERVED, SIGNATURE, TAG_CLASS, ZONES, Zone,
};
use super::bits::is_blank;
use super::decoded::FormatContent;
use super::field::Field;
use super::finding::{DB31, FindingCollector, Flaw};
use super::record::{self, Image, ORIGINAL, Record};
use super::{Annotation, Decoded, EncodeError, Finding, Format, Options};
use crate::base::hex;
use crate::base::text::{Text, text};
use crate::base::uid::Uid;

const SIZE: usize = RESERVED.place.offsets().end;
/// The offsets of the inspection, filling and dispatch zones, which are written while the cylinder is in
/// service.
pub(crate) const HISTORY_ZONES: Range<usize> =
    SIGNATURE.place.offsets().end..RESERVED.place.offsets().start;
const SIGNING_CLAUSE: &str = "5.2.1";
const ID_CODE_BYTES: Range<usize> =
    ID_CODE[0].place.offsets().start..ID_CODE[3].place.offsets().end;

#[derive(Debug)]
struct Db31 {
    has_uid: bool,
    signature: Verification,
}

#[derive(Debug)]
enum Verification {
    NoKey,
    /// The signature could not be verified, or is wrong. A finding gives the reason.
    NotVerified,
    Verified {
        hash: &'static str,
    },
}

pub(super) fn decode(memory: &[u8], uid: Option<Uid>, options: &Options) -> Decoded {
    let mut collector = FindingCollector::new(DB31, memory);
    collector.findings = chip_findings(memory.len(), uid);
    for zone in ZONES.iter().filter(|zone| !zone.is_unwritten(memory)) {
        zone.judge(&mut collector);
    }
    judge_date_order(&mut collector);
    if let Some(day) = options.day_of_test {
        judge_dates_on(day, &mut collector);
    }
    let signature = judge_signature(&mut collector, uid, options);
    Decoded::new(Db31 { has_uid: uid.is_some(), signature }, collector)
}

/// Checks the chip's memory size and UID. These findings do not depend on the data.
pub(crate) fn chip_findings(memory_bytes: usize, uid: Option<Uid>) -> Vec<Finding> {
    let mut findings = Vec::new();
    if memory_bytes < SIZE {
        findings.push(
            Flaw::short_memory(memory_bytes, SIZE).with_ruling("D1").into_finding(DB31, "7.1"),
        );
    }
    if let Some(uid) = uid
        && !uid.is_iso15693()
    {
        let problem = text!("UID {uid} does not begin with E0h", uid);
        findings
            .push(Flaw::error("bad-uid", problem).with_ruling("D7").into_finding(DB31, "7.2.1"));
    }
    findings
}

/// Returns the citations of the clauses that [`chip_findings`] checks such a chip against.
pub(crate) fn chip_clauses(memory: &[u8], has_uid: bool) -> Vec<String> {
    chip_clause_numbers(memory, has_uid).map(|number| format!("{DB31} {number}")).collect()
}

fn chip_clause_numbers(memory: &[u8], has_uid: bool) -> impl Iterator<Item = &'static str> {
    [Some("7.1"), has_uid.then_some("7.2.1"), RESERVED.clause_if_in(memory)].into_iter().flatten()
}

/// Returns the finding for a tag whose history zones cannot be written. Clause 5.2.2 allows locks, so the
/// clause that is broken is the one that demands the zones.
pub(crate) fn locked_history_finding() -> Finding {
    let problem =
        text!("bytes 161-208 cannot be written, so the tag cannot store its service records");
    Flaw::error("locked-history", problem).with_ruling("D17").into_finding(DB31, "7.1")
}

fn judge_dates_on(day: jiff::civil::Date, collector: &mut FindingCollector) {
    let (memory, day) = (collector.memory, day.to_string());
    // Both dates are text in the form YYYY-MM-DD, so text order is date order.
    let date = |field: &Field| {
        field.show(memory).filter(|date| !date.is_empty() && field.is_valid(memory))
    };
    for event in PAST_EVENTS.iter().filter(|event| date(event).is_some_and(|date| date > day)) {
        let problem = text!("it is after the day of the test, {day}", day = &day);
        event.report(collector, Flaw::warning("future-date", problem).with_ruling("D5"));
    }
    if date(&NEXT_DUE).is_some_and(|due| due < day) {
        let problem = text!("the inspection was overdue on the day of the test, {day}", day);
        NEXT_DUE.report(collector, Flaw::warning("overdue-inspection", problem).with_ruling("D5"));
    }
}

fn judge_date_order(collector: &mut FindingCollector) {
    let memory = collector.memory;
    // For BCD dates, byte order is date order.
    let day = |date: &Field| memory.get(date.place.offsets()).filter(|digits| !is_blank(digits));
    for (first, second) in DATE_ORDER {
        if day(first).zip(day(second)).is_some_and(|(first, second)| second < first)
            && first.is_valid(memory)
            && second.is_valid(memory)
        {
            let (other, date) = (Text::label(first.name), first.show(memory).unwrap_or_default());
            let problem = text!("it is earlier than another date ({other}, {date})", other, date);
            second.report(collector, Flaw::warning("date-order", problem).with_ruling("D5"));
        }
    }
}

fn judge_signature(
    collector: &mut FindingCollector,
    uid: Option<Uid>,
    options: &Options,
) -> Verification {
    let Some(signature) = collector.memory.get(SIGNATURE.place.offsets()) else {
        return Verification::NotVerified;
    };
    let (first, last) = (options.signed.bytes.start(), options.signed.bytes.end());
    let flaw = match (&options.issuer_key, uid) {
        _ if is_blank(signature) => Flaw::error(
            "blank-signature",
            text!("the tag is not signed; these bytes must hold the issuer's signature"),
        ),
        (None, _) => return Verification::NoKey,
        (Some(_), None) => {
            Flaw::warning("unverified-signature", text!("not verified, because the UID is unknown"))
        }
        (Some(key), Some(uid)) => match options.signed.message(uid, collector.memory) {
            Some(message) => match key.verify(&message, signature) {
                Some(hash) => return Verification::Verified { hash },
                None => Flaw::error(
                    "bad-signature",
                    text!(
                        "it does not verify with the issuer's key, over UID {uid} and bytes {first}-{last}",
                        uid,
                        first,
                        last
                    ),
                ),
            },
            None => Flaw::warning(
                if *last > collector.memory.len() {
                    Finding::SHORT_MEMORY
                } else {
                    "unverified-signature"
                },
                text!("not verified, because the memory has no bytes {first}-{last}", first, last),
            ),
        },
    };
    collector.report_at(
        SIGNING_CLAUSE,
        SIGNATURE.name,
        SIGNATURE.place.offsets(),
        flaw.with_ruling("D6"),
    );
    Verification::NotVerified
}

pub(super) fn encode(record: &Record) -> Result<Vec<u8>, EncodeError> {
    let mut image = Image::original_or_zeroed(record, SIZE)?;
    let other_keys: Vec<_> = ZONES.iter().map(|zone| zone.key).chain([ORIGINAL]).collect();
    record::write(&[SIGNATURE, RESERVED], record, &other_keys, &mut image)?;
    for zone in &ZONES {
        write_zone(zone, record.get(zone.key), &mut image)
            .map_err(|error| error.inside(zone.key))?;
    }
    Ok(image.bytes)
}

fn write_zone(zone: &Zone, values: Option<&Value>, image: &mut Image) -> Result<(), EncodeError> {
    match values {
        None | Some(Value::Null) if zone.is_unwritten(&image.bytes) => Ok(()),
        None | Some(Value::Null) if zone.is_history => {
            let offsets = zone.place.offsets();
            image.bytes.iter_mut().take(offsets.end).skip(offsets.start).for_each(|byte| *byte = 0);
            Ok(())
        }
        None => Err(EncodeError::missing("")),
        Some(values) => record::write(zone.fields, record::object(values)?, &[], image),
    }
}

/// Returns the bytes of the cylinder's electronic ID code, if they are valid and not blank.
fn id_code(memory: &[u8]) -> Option<&[u8]> {
    let is_valid = ID_CODE.iter().all(|field| field.is_valid(memory));
    memory.get(ID_CODE_BYTES).filter(|code| is_valid && !is_blank(code))
}

/// Describes the parts of a UID as in Table 3, and names the maker from its one-byte code (ruling D7). The
/// byte ranges refer to the UID in display order, with E0h first.
pub(crate) fn describe_uid(uid: Uid) -> Vec<Annotation> {
    let part = |bytes: Range<usize>, name, meaning| Annotation {
        value: hex::compact(&uid.bytes()[bytes.clone()]),
        bytes,
        name,
        meaning,
    };
    let code = hex::compact(&uid.bytes()[1..2]);
    let maker = uid.is_iso15693().then(|| match uid.maker() {
        Some(maker) => text!("{maker} (ISO/IEC 15693 code {code}h)", maker, code),
        None => text!("ISO/IEC 15693 code {code}h", code),
    });
    vec![
        part(
            0..1,
            text!("Chip identifier"),
            uid.is_iso15693().then(|| Text::verbatim("ISO/IEC 15693")),
        ),
        part(1..3, text!("Chip maker"), maker),
        part(3..8, text!("Chip serial number"), None),
    ]
}

impl FormatContent for Db31 {
    fn format(&self) -> Option<Format> {
        Some(Format::Db31)
    }

    fn name(&self) -> &str {
        Format::Db31.name()
    }

    fn record(&self, memory: &[u8]) -> Record {
        let zone = |zone: &Zone| {
            let values = (!zone.is_unwritten(memory)).then(|| record::read(zone.fields, memory));
            (zone.key.to_owned(), values.into())
        };
        ZONES.iter().map(zone).chain(record::read(&[SIGNATURE, RESERVED], memory)).collect()
    }

    fn encode(&self, record: &Record) -> Result<Vec<u8>, EncodeError> {
        encode(record)
    }

    fn annotations(&self, memory: &[u8]) -> Vec<Annotation> {
        let mut lines = Vec::new();
        if let Some(value) = self.cylinder_code(memory) {
            let name = text!("Electronic ID code");
            lines.push(Annotation { bytes: ID_CODE_BYTES, name, value, meaning: None });
        }
        for zone in &ZONES {
            if !zone.is_unwritten(memory) {
                lines.extend(zone.fields.iter().filter_map(|field| field.annotate(memory)));
            } else if zone.place.bits_in(memory).is_some() {
                let (bytes, name) = (zone.place.offsets(), Text::label(zone.name));
                let meaning = Some(text!("not written yet"));
                lines.push(Annotation { bytes, name, value: String::new(), meaning });
            }
        }
        lines.extend([SIGNATURE, RESERVED].iter().filter_map(|field| field.annotate(memory)));
        lines.sort_by_key(|line| line.bytes.start);
        lines
    }

    fn decoding_notes(&self) -> Vec<Text> {
        vec![match self.signature {
            Verification::NoKey => text!("signature not verified: no issuer key was given"),
            Verification::NotVerified => text!("signature not verified"),
            Verification::Verified { hash } => text!("signature verified (RSA-1024, {hash})", hash),
        }]
    }

    fn rulings(&self) -> Vec<&'static str> {
        let mut rulings = vec!["D1", "D2", "D3", "D4", "D5", "D6"];
        if self.has_uid {
            rulings.push("D7");
        }
        rulings
    }

    fn exercised(&self, memory: &[u8]) -> Vec<&'static str> {
        let written = ZONES.iter().filter(|zone| !zone.is_unwritten(memory));
        let fields = written.flat_map(|zone| zone.fields);
        let mut clauses: Vec<_> = chip_clause_numbers(memory, self.has_uid).collect();
        clauses.extend(fields.filter_map(|field| field.clause_if_in(memory)));
        if matches!(self.signature, Verification::Verified { .. }) {
            clauses.push(SIGNING_CLAUSE);
        }
        clauses
    }

    fn used_bytes(&self, _: &[u8]) -> usize {
        RESERVED.place.offsets().start
    }

    /// The owner may keep data in the reserved zone (ruling D17), so only the bytes after that data are
    /// free. The second choice is the history zones that have not been written yet.
    fn free_bytes(&self, memory: &[u8]) -> Vec<Range<usize>> {
        let blank_from = |start: &usize, end: usize| {
            memory.get(*start..end.min(memory.len())).is_some_and(is_blank)
        };
        let reserved = RESERVED.place.offsets().find(|start| blank_from(start, SIZE));
        let mut zones =
            ZONES.iter().filter(|zone| zone.is_history).map(|zone| zone.place.offsets().start);
        let history = zones.find(|start| blank_from(start, HISTORY_ZONES.end));
        let spans = [
            (reserved.unwrap_or(SIZE), memory.len()),
            (history.unwrap_or(SIZE), HISTORY_ZONES.end),
        ];
        spans.into_iter().map(|(start, end)| start..end.min(memory.len())).collect()
    }

    fn cylinder_code(&self, memory: &[u8]) -> Option<String> {
        id_code(memory).map(hex::compact)
    }

    fn un_number(&self, memory: &[u8]) -> Option<u16> {
        Medium::un_number(MEDIUM.place.bits_in(memory)?)?.try_into().ok()
    }

    fn signature<'a>(&self, memory: &'a [u8]) -> Option<&'a [u8]> {
        memory.get(SIGNATURE.place.offsets()).filter(|signature| !is_blank(signature))
    }

    fn package(&self, memory: &[u8]) -> Option<Package> {
        TagClass::package(TAG_CLASS.place.bits_in(memory)?)
    }
}

/// Returns the finding for a UHF tag that is checked against DB31/T365.1, which requires 13.56 MHz.
pub fn wrong_frequency_finding() -> Finding {
    Flaw::error("wrong-frequency", text!("the tag answers in the UHF band, and not at 13.56 MHz"))
        .into_finding(DB31, "4.1")
}
