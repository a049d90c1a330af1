//! This module declares the zones of DB31/T365.1 clause 7 and their fields, at the offsets of ruling D1.

use super::codes::{self, Medium, TagClass, Version};
use crate::base::text::label;
use crate::format::bits::{Place, is_blank};
use crate::format::coding::{Ascii, BcdDate, Coding, Digits, Hex, Unsigned};
use crate::format::field::Field;
use crate::format::finding::FindingCollector;

pub struct Zone {
    pub key: &'static str,
    pub name: &'static str,
    pub place: Place,
    pub fields: &'static [Field<'static>],
    /// Whether the zone is written while the cylinder is in service. Such a zone may be blank on a new tag
    /// (ruling D5).
    pub is_history: bool,
}

impl Zone {
    const fn new(key: &'static str, name: &'static str, fields: &'static [Field<'static>]) -> Self {
        let (start, end) = (fields[0].place.start, fields[fields.len() - 1].place.end());
        Self { key, name, place: Place::bits(start, end - start), fields, is_history: false }
    }

    const fn history(self) -> Self {
        Self { is_history: true, ..self }
    }

    /// Whether this is a history zone that has not been written yet. If the memory ends inside the zone,
    /// only the part that exists is considered.
    pub fn is_unwritten(&self, memory: &[u8]) -> bool {
        let offsets = self.place.offsets();
        let blank_from =
            |start| memory.get(start..offsets.end.min(memory.len())).is_none_or(is_blank);
        // A dispatch zone with its identifier and then zeros is a valid record, so it counts as written.
        let has_only_its_identifier = || {
            blank_from(offsets.start + 1)
                && self.fields[0].is_valid(memory)
                && !self.fields.iter().all(|field| field.is_valid(memory))
        };
        self.is_history && (blank_from(offsets.start) || has_only_its_identifier())
    }

    pub fn judge(&self, collector: &mut FindingCollector) {
        // A new cylinder has not been inspected yet. Its inspection date, agency, inspector and result are
        // all zeros (ruling D5).
        let inspection = INSPECTED.place.offsets().start..NEXT_DUE.place.offsets().start;
        let is_new = collector
            .memory
            .get(inspection.clone())
            .is_some_and(|bytes| bytes.iter().all(|&byte| byte == 0));
        for field in self.fields {
            match field.place.offsets().start {
                start if is_new && inspection.contains(&start) => {}
                start if start == inspection.start => field.coded_as(DATE).judge(collector),
                _ => field.judge(collector),
            }
        }
    }
}

pub const ZONES: [Zone; 5] = [
    Zone::new("issue", label!("Issue zone"), ISSUE),
    Zone::new("cylinder", label!("Cylinder zone"), CYLINDER),
    Zone::new("inspection", label!("Inspection zone"), INSPECTION).history(),
    Zone::new("filling", label!("Filling zone"), FILLING).history(),
    Zone::new("dispatch", label!("Dispatch zone"), DISPATCH).history(),
];

/// Declares a field by its first and last byte, counted from 1.
const fn field(
    key: &'static str,
    name: &'static str,
    (first, last): (usize, usize),
    coding: &'static dyn Coding,
    clause: &'static str,
) -> Field<'static> {
    Field::new(key, name, Place::bytes(first, last), coding, clause)
}

const CODE: &Digits = &Digits::Expected;
const ESSENTIAL_CODE: &Digits = &Digits::Essential;
const DATE: &BcdDate = &BcdDate::Required;
const OPTIONAL_DATE: &BcdDate = &BcdDate::Optional;

// The issue zone (Tables 4 to 6).
pub const TAG_CLASS: Field = field("tag_class", label!("Tag class"), (1, 1), &TagClass, "7.3.1")
    .meaning(codes::package_name);
pub const VERSION: Field =
    field("spec_version", label!("Specification version"), (2, 2), &Version, "7.3.2");
pub const PROVINCE: Field = field("province", label!("Province"), (3, 3), ESSENTIAL_CODE, "7.3.3")
    .rule(codes::known_province)
    .meaning(codes::province_name);
pub const ISSUED: Field = field("date", label!("Issue date"), (5, 8), DATE, "7.3.4");
const ISSUE: &[Field] = &[
    TAG_CLASS,
    VERSION,
    PROVINCE,
    field("agency", label!("Initialising agency"), (4, 4), CODE, "7.3.3"),
    ISSUED,
];

// The cylinder zone (Table 7).
/// The four fields that together are the cylinder's electronic ID code (7.4).
pub const ID_CODE: [Field; 4] = [
    field("category", label!("Cylinder category"), (9, 9), ESSENTIAL_CODE, "7.4.1"),
    field("owner", label!("Owner"), (10, 12), ESSENTIAL_CODE, "7.4.2")
        .meaning(codes::province_name),
    field("registration_year", label!("Registration year"), (13, 13), ESSENTIAL_CODE, "7.4.3"),
    field("sequence", label!("Registration number"), (14, 16), ESSENTIAL_CODE, "7.4.4"),
];
pub const MEDIUM: Field = field("un_number", label!("Gas (UN number)"), (17, 18), &Medium, "7.4.5")
    .meaning(codes::gas_name);
pub const SERIAL: Field =
    field("serial", label!("Cylinder serial number"), (19, 30), &Ascii::An, "7.4.6");
const CYLINDER: &[Field] = &[
    ID_CODE[0],
    ID_CODE[1],
    ID_CODE[2],
    ID_CODE[3],
    MEDIUM,
    SERIAL,
    // This field has two bytes, although the table also gives its size as four (ruling D2).
    field("certificate", label!("Certificate number"), (31, 32), CODE, "7.4"),
];

// The inspection zone (Table 8).
const MANUFACTURED: Field =
    field("manufactured", label!("Manufacture date"), (162, 165), DATE, "7.5.2");
const INSPECTED: Field =
    field("date", label!("Inspection date"), (166, 169), OPTIONAL_DATE, "7.5.3");
pub const NEXT_DUE: Field =
    field("next_due", label!("Next inspection date"), (175, 178), DATE, "7.5.6");
const INSPECTION: &[Field] = &[
    field("identifier", label!("Inspection identifier"), (161, 161), ESSENTIAL_CODE, "7.5.1")
        .rule(codes::identifier::<1>)
        .default(r#""10""#)
        .omit_if_default(),
    MANUFACTURED,
    INSPECTED,
    field("agency", label!("Inspection agency"), (170, 171), &Ascii::An, "7.5.4"),
    field("inspector", label!("Inspector"), (172, 173), CODE, "7.5.5"),
    field("result", label!("Inspection result"), (174, 174), CODE, "7.5"),
    NEXT_DUE,
];

// The filling zone (Table 9).
const FILLED: Field = field("date", label!("Fill date"), (180, 183), DATE, "7.6.2");
const FILLING: &[Field] = &[
    field("identifier", label!("Filling identifier"), (179, 179), ESSENTIAL_CODE, "7.6.1")
        .rule(codes::identifier::<2>)
        .default(r#""20""#)
        .omit_if_default(),
    FILLED,
    field("batch", label!("Filling batch"), (184, 184), &Unsigned, "7.6.3")
        .rule(codes::within::<1, 255>),
    field("operator", label!("Filling operator"), (185, 186), CODE, "7.6.4"),
    field("quantity", label!("Quantity filled"), (187, 188), CODE, "7.6.5"),
];

// The dispatch zone (Table 10).
const SENT: Field =
    field("sent", label!("Dispatch date"), (190, 193), OPTIONAL_DATE, "7.7.2").default("null");
const RETURNED: Field =
    field("returned", label!("Return date"), (194, 197), OPTIONAL_DATE, "7.7.3").default("null");
const DELIVERED: Field =
    field("delivered", label!("Delivery date"), (203, 206), OPTIONAL_DATE, "7.7.7").default("null");
const DISPATCH: &[Field] = &[
    field("identifier", label!("Dispatch identifier"), (189, 189), ESSENTIAL_CODE, "7.7.1")
        .rule(codes::identifier::<3>)
        .default(r#""30""#)
        .omit_if_default(),
    SENT,
    RETURNED,
    field("status", label!("Cylinder status"), (198, 198), &Unsigned, "7.7.4")
        .rule(codes::within::<0, 9>)
        .meaning(codes::status_name),
    field("depot", label!("Depot"), (199, 200), CODE, "7.7.5"),
    field("operator", label!("Dispatch operator"), (201, 202), CODE, "7.7.6"),
    DELIVERED,
    field("customer", label!("End user"), (207, 208), CODE, "7.7.8"),
];

// The signature zone and the reserved zone each have a single field.
/// The issuer's signature. A record may omit it, because the issuer needs the other bytes first in order to
/// sign them.
pub const SIGNATURE: Field =
    field("signature", label!("Digital signature"), (33, 160), &Hex::ZerosAsNull, "7.8")
        .default("null");
pub const RESERVED: Field =
    field("reserved", label!("Reserved zone"), (209, 256), &Hex::ZerosAsNull, "7.9")
        .default("null")
        .omit_if_default();

/// In each pair, the second date should not be earlier than the first (ruling D5).
pub const DATE_ORDER: &[(Field, Field)] = &[
    (MANUFACTURED, INSPECTED),
    (INSPECTED, NEXT_DUE),
    (MANUFACTURED, FILLED),
    (FILLED, NEXT_DUE),
    (SENT, DELIVERED),
    (SENT, RETURNED),
    (DELIVERED, RETURNED),
];

/// The dates of events that have already happened when they are written to the tag (ruling D5).
pub const PAST_EVENTS: &[Field] =
    &[ISSUED, MANUFACTURED, INSPECTED, FILLED, SENT, DELIVERED, RETURNED];
