//! This module puts an error into words for a customer: what is wrong, and what the tag should hold.

use super::Finding;
use super::finding::quote;
use crate::base::text::{Lang, Phrase, Text, text};

impl Finding {
    /// Says what is wrong, in words that are the same for every tag with this error. `part` is the English
    /// name of the field or element that the error is about.
    pub(crate) fn summary(&self, part: Option<&str>) -> Text {
        match (self.kind, part.map(NameInSentence)) {
            (Self::NO_DATA, _) => text!("the tag holds no cylinder data"),
            (Self::SHORT_MEMORY, _) => text!("the memory is too small for the data"),
            ("locked-history", _) => text!("the inspection, filling or dispatch zone is locked"),
            ("wrong-frequency", _) => text!("the tag works at the wrong frequency"),
            ("bad-uid", _) => text!("the UID is not that of an ISO/IEC 15693 chip"),
            ("bad-uii", _) => text!("the UII is not a GRAI-96"),
            ("blank-signature", _) => text!("the tag is not signed"),
            ("bad-signature", _) => text!("the signature does not verify with the issuer's key"),
            ("repeated-signature", _) => text!("the tag is a copy of another tag"),
            ("repeated-cylinder-code", _) => {
                text!("the tag names the same cylinder as another tag")
            }
            ("repeated-uid" | "repeated-uii", _) => text!("the tag has the same id as another tag"),
            ("no-identification", _) => text!("the tag does not name its cylinder"),
            ("two-identities", _) => text!("the tag names two different cylinders"),
            ("wrong-length-unit", _) => text!("the lengths are counted in the wrong unit"),
            ("bad-length", Some(part)) => text!("the {part} has a wrong length", part),
            ("bad-date", Some(part)) => text!("the {part} is not a valid date", part),
            ("bad-digit", Some(part)) => text!("the {part} is not in decimal digits", part),
            ("bad-character", Some(part)) => {
                text!("the {part} has a character that is not allowed", part)
            }
            ("short-text", Some(part)) => text!("the {part} is too short", part),
            ("empty-field", Some(part)) => text!("the {part} is empty", part),
            ("unknown-code", Some(part)) => text!("the {part} is not a known code", part),
            ("out-of-range", Some(part)) => text!("the {part} is out of range", part),
            (_, Some(part)) => text!("the {part} has a wrong value", part),
            (_, None) => text!("the data breaks a rule of its format"),
        }
    }

    /// Says what this tag holds, and what it should hold.
    pub(crate) fn detail(&self, memory: &[u8]) -> Text {
        if self.kind == Self::NO_DATA && !memory.is_empty() {
            let hex = quote(memory);
            text!("the memory holds {hex}; it must hold the data of a cylinder", hex)
        } else {
            self.message.clone()
        }
    }
}

/// The name of a field, as it is written in the middle of a sentence.
struct NameInSentence<'a>(&'a str);

impl Phrase for NameInSentence<'_> {
    fn append(&self, sentence: &mut String, lang: Lang) {
        let name = Text::label(self.0);
        let mut letters = name.get(lang).chars();
        let Some(first) = letters.next() else { return };
        // An abbreviation, such as UID, keeps its capitals.
        let is_a_word = letters.as_str().starts_with(|second: char| second.is_ascii_lowercase());
        sentence.push(if is_a_word { first.to_ascii_lowercase() } else { first });
        sentence.push_str(letters.as_str());
    }
}
