//! This module parses and validates a layout file.

use std::fmt;
use std::ops::Range;

use serde::Deserialize;
use serde_json::Value;
use toml::Spanned;

use crate::base::text::{Text, text};
use crate::format::Format;
use crate::format::bits::Place;
use crate::format::coding::{Ascii, Coding, Unsigned};
use crate::format::field::Field;
use crate::format::finding::Flaw;
use crate::format::record::ORIGINAL;

/// The largest size of a layout. No tag is larger, because the address space of Annex D ends before 64 KiB.
const MAX_BITS: usize = 8 << 16;

/// The error that [`Layout::parse`](super::Layout::parse) returns for an invalid layout file.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct LayoutError {
    /// The byte offsets of the wrong part in the file's text, if they are known.
    pub span: Option<Range<usize>>,
    /// What is wrong, in English. `Display` shows the same text.
    pub message: String,
}

impl fmt::Display for LayoutError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.message)
    }
}

impl std::error::Error for LayoutError {}

/// A [`LayoutError`] with its cause in every language.
pub(crate) enum LayoutParseError {
    /// The TOML library could not read the file.
    Toml(toml::de::Error),
    /// The TOML is valid, but the value in this span is not allowed.
    Value(Range<usize>, Text),
}

impl From<LayoutParseError> for LayoutError {
    fn from(mistake: LayoutParseError) -> Self {
        match mistake {
            LayoutParseError::Toml(error) => {
                Self { span: error.span(), message: error.message().to_owned() }
            }
            LayoutParseError::Value(span, cause) => {
                Self { span: Some(span), message: cause.en().to_owned() }
            }
        }
    }
}

fn refuse<T, U>(wrong_value: &Spanned<T>, cause: Text) -> Result<U, LayoutParseError> {
    Err(LayoutParseError::Value(wrong_value.span(), cause))
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct LayoutFile {
    name: Spanned<String>,
    items: Spanned<Vec<LayoutItem>>,
}

/// One item of a layout. It has the attributes of Table 2, and two more that let tagproof check a tag.
#[derive(Debug, Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct LayoutItem {
    item: Spanned<u32>,
    name: Spanned<String>,
    pub r#type: ItemType,
    offset: Spanned<usize>,
    length: Spanned<usize>,
    pub default: Option<Spanned<Value>>,
    /// Whether every tag must hold the default value, as it must for a format ID (7.2.2).
    #[serde(default)]
    constant: bool,
    /// Whether the item is a part of the code that identifies the cylinder.
    #[serde(default)]
    pub identifies: bool,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, Deserialize)]
#[serde(rename_all = "lowercase")]
pub(super) enum ItemType {
    #[serde(alias = "ASCII", alias = "Ascii")]
    Ascii,
    #[serde(alias = "BINARY", alias = "Binary")]
    Binary,
    /// A decimal item is also stored as unsigned binary (ruling F2).
    #[serde(alias = "DECIMAL", alias = "Decimal")]
    Decimal,
}

/// Parses a layout file. Returns the layout's name and its items in memory order.
pub(super) fn parse(toml: &str) -> Result<(String, Vec<LayoutItem>), LayoutParseError> {
    let LayoutFile { name, items } = toml::from_str(toml).map_err(LayoutParseError::Toml)?;
    let is_built_in = <Format as clap::ValueEnum>::from_str(name.get_ref(), true).is_ok();
    if is_built_in || name.get_ref().trim().is_empty() || name.get_ref().contains(char::is_control)
    {
        return refuse(
            &name,
            text!("give the layout a printable name that is not the name of a built-in format"),
        );
    }
    if items.get_ref().is_empty() {
        return refuse(&items, text!("a layout needs at least one item"));
    }
    let mut items = items.into_inner();
    items.iter().enumerate().try_for_each(|(index, item)| item.check(&items[..index]))?;
    items.sort_by_key(|item| *item.offset.get_ref());
    Ok((name.into_inner(), items))
}

impl LayoutItem {
    pub(super) fn field(&self) -> Field<'_> {
        let coding: &dyn Coding =
            if self.r#type == ItemType::Ascii { &Ascii::SpacePadded } else { &Unsigned };
        let place = Place::bits(*self.offset.get_ref(), *self.length.get_ref());
        Field::new(self.name.get_ref(), self.name.get_ref(), place, coding, "7.2.3")
    }

    /// Returns the default value as it would be decoded after it is written to a tag.
    fn stored_default(&self) -> Result<Option<Value>, LayoutParseError> {
        let Some(default) = &self.default else { return Ok(None) };
        let mut field = self.field();
        field.place.start = 0;
        let mut memory = vec![0; field.place.offsets().end];
        match field.write(&mut memory, default.get_ref()) {
            Ok(()) => Ok(field.read(&memory)),
            Err(cause) => refuse(default, cause),
        }
    }

    fn check(&self, earlier: &[Self]) -> Result<(), LayoutParseError> {
        let Field { name, place, .. } = self.field();
        if name.trim().is_empty() || name == ORIGINAL || name.contains(char::is_control) {
            return refuse(
                &self.name,
                text!("an item cannot be named {name}", name = format!("{name:?}")),
            );
        }
        if place.width == 0 || (self.r#type == ItemType::Ascii && !place.width.is_multiple_of(8)) {
            return refuse(
                &self.length,
                text!(
                    "`length` is in bits: it must be at least 1, and text needs 8 for each character"
                ),
            );
        }
        if place.start.saturating_add(place.width) > MAX_BITS {
            return refuse(
                &self.offset,
                text!("`{name}` ends beyond 64 KiB, more than any tag has", name),
            );
        }
        if self.stored_default()?.is_none() && self.constant {
            return refuse(&self.name, text!("`{name}` is constant, and so needs a default", name));
        }
        for other in earlier {
            let Field { name: other_name, place: taken, .. } = other.field();
            if other.item == self.item {
                return refuse(
                    &self.item,
                    text!("`{other_name}` has this item number already", other_name),
                );
            }
            if other_name == name {
                return refuse(&self.name, text!("two items are named `{name}`", name));
            }
            if place.start < taken.end() && taken.start < place.end() {
                let (first, last) = (taken.start, taken.end() - 1);
                let message = text!(
                    "`{name}` overlaps `{other_name}`, which has bits {first} to {last}",
                    name,
                    other_name,
                    first,
                    last
                );
                return refuse(&self.offset, message);
            }
        }
        Ok(())
    }

    /// Returns a flaw if the item is constant and the memory holds a value other than its default.
    pub(super) fn constant_mismatch(&self, memory: &[u8]) -> Option<Flaw> {
        if !self.constant {
            return None;
        }
        let required = self.stored_default().ok().flatten()?;
        let found = self.field().read(memory).filter(|found| *found != required)?;
        Some(Flaw::error(
            "wrong-constant",
            text!("it is {found}, and must be {required}", found, required),
        ))
    }
}
