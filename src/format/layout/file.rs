//! A layout file, and the checks that it makes sense.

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

/// No tag has more: the address space of Annex D ends before 64 KiB.
const MOST_BITS: usize = 8 << 16;

/// What is wrong with a layout file.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct LayoutError {
    /// The bytes of the file that are at fault.
    pub span: Option<Range<usize>>,
    pub message: String,
}

impl fmt::Display for LayoutError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.message)
    }
}

impl std::error::Error for LayoutError {}

/// A [`LayoutError`] with its cause in every language.
pub(crate) enum Mistake {
    /// The TOML library could not read the file.
    Toml(toml::de::Error),
    /// The file was read, and the bytes in this span make no sense.
    Value(Range<usize>, Text),
}

impl From<Mistake> for LayoutError {
    fn from(mistake: Mistake) -> Self {
        match mistake {
            Mistake::Toml(error) => {
                Self { span: error.span(), message: error.message().to_owned() }
            }
            Mistake::Value(span, cause) => {
                Self { span: Some(span), message: cause.en().to_owned() }
            }
        }
    }
}

fn refuse<T, U>(culprit: &Spanned<T>, cause: Text) -> Result<U, Mistake> {
    Err(Mistake::Value(culprit.span(), cause))
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct File {
    name: Spanned<String>,
    items: Spanned<Vec<Item>>,
}

/// The attributes of Table 2, and two that make a tag checkable.
#[derive(Debug, Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct Item {
    item: Spanned<u32>,
    name: Spanned<String>,
    pub r#type: Type,
    offset: Spanned<usize>,
    length: Spanned<usize>,
    pub default: Option<Spanned<Value>>,
    /// Every tag must hold the default, as with a format ID (7.2.2).
    #[serde(default)]
    constant: bool,
    /// The item is a part of what identifies the cylinder.
    #[serde(default)]
    pub identifies: bool,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, Deserialize)]
#[serde(rename_all = "lowercase")]
pub(super) enum Type {
    #[serde(alias = "ASCII", alias = "Ascii")]
    Ascii,
    #[serde(alias = "BINARY", alias = "Binary")]
    Binary,
    /// Stored as binary too (F2).
    #[serde(alias = "DECIMAL", alias = "Decimal")]
    Decimal,
}

/// The name of a layout, and its items in the order of the memory.
pub(super) fn parse(toml: &str) -> Result<(String, Vec<Item>), Mistake> {
    let File { name, items } = toml::from_str(toml).map_err(Mistake::Toml)?;
    let is_built_in = <Format as clap::ValueEnum>::from_str(name.get_ref(), true).is_ok();
    if is_built_in || name.get_ref().trim().is_empty() || name.get_ref().contains(char::is_control)
    {
        return refuse(&name, text!("a layout needs a name of its own, which reports will show"));
    }
    if items.get_ref().is_empty() {
        return refuse(&items, text!("a layout needs at least one item"));
    }
    let mut items = items.into_inner();
    items.iter().enumerate().try_for_each(|(index, item)| item.check(&items[..index]))?;
    items.sort_by_key(|item| *item.offset.get_ref());
    Ok((name.into_inner(), items))
}

impl Item {
    pub(super) fn field(&self) -> Field<'_> {
        let coding: &dyn Coding =
            if self.r#type == Type::Ascii { &Ascii::Spaced } else { &Unsigned };
        let place = Place::bits(*self.offset.get_ref(), *self.length.get_ref());
        Field::new(self.name.get_ref(), self.name.get_ref(), place, coding, "7.2.3")
    }

    /// The default as it reads back from a tag.
    fn stored_default(&self) -> Result<Option<Value>, Mistake> {
        let Some(default) = &self.default else { return Ok(None) };
        let mut field = self.field();
        field.place.start = 0;
        let mut memory = vec![0; field.place.offsets().end];
        match field.write(&mut memory, default.get_ref()) {
            Ok(()) => Ok(field.read(&memory)),
            Err(cause) => refuse(default, cause),
        }
    }

    fn check(&self, earlier: &[Self]) -> Result<(), Mistake> {
        let Field { name, place, .. } = self.field();
        if name.trim().is_empty() || name == ORIGINAL || name.contains(char::is_control) {
            return refuse(
                &self.name,
                text!("an item cannot be named {name}", name = format!("{name:?}")),
            );
        }
        if place.width == 0 || (self.r#type == Type::Ascii && !place.width.is_multiple_of(8)) {
            return refuse(
                &self.length,
                text!("a length counts bits: at least 1, and 8 for each character"),
            );
        }
        if place.start.saturating_add(place.width) > MOST_BITS {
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

    pub(super) fn broken_constant(&self, memory: &[u8]) -> Option<Flaw> {
        let required = self.constant.then(|| self.stored_default())?.ok()??;
        let found = self.field().read(memory).filter(|found| *found != required)?;
        Some(Flaw::error(
            "wrong-constant",
            text!("it is {found}, and must be {required}", found, required),
        ))
    }
}
