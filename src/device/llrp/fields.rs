//! This module reads and writes the fields and parameters of an LLRP message. A reading function returns
//! `None` if the message is malformed.

/// The unread bytes of a message or a parameter. Its fields are read in order, and its nested parameters come
/// after them.
#[derive(Debug, Clone, Copy)]
pub struct Fields<'a>(&'a [u8]);

/// The parameters at one level of nesting. Only one level is parsed at a time, so deep nesting cannot
/// overflow the stack. Parameters that no caller asks for are ignored.
#[derive(Debug, Default)]
pub struct Parameters<'a>(Vec<(u16, Fields<'a>)>);

/// Marks a parameter that has a kind and a value, and no length.
const SHORT_FORM: u8 = 0x80;
const LONG_HEADER: usize = 4;

fn short_length(kind: u8) -> Option<usize> {
    Some(match kind {
        6 => 1,
        1 | 7 | 8 | 10..=12 | 14 | 15 | 17 | 19 | 20 => 2,
        9 | 16 | 18 => 4,
        2..=5 => 8,
        13 => 12,
        _ => return None,
    })
}

impl<'a> Fields<'a> {
    pub fn new(bytes: &'a [u8]) -> Self {
        Self(bytes)
    }

    pub fn bytes(&mut self, count: usize) -> Option<&'a [u8]> {
        self.0.split_off(..count)
    }

    pub fn skip(mut self, count: usize) -> Option<Self> {
        self.bytes(count).map(|_| self)
    }

    pub fn u8(&mut self) -> Option<u8> {
        self.0.split_off_first().copied()
    }

    pub fn u16(&mut self) -> Option<u16> {
        Some(u16::from_be_bytes(self.bytes(2)?.try_into().ok()?))
    }

    pub fn u32(&mut self) -> Option<u32> {
        Some(u32::from_be_bytes(self.bytes(4)?.try_into().ok()?))
    }

    pub fn words(&mut self) -> Option<&'a [u8]> {
        let count = self.u16()?;
        self.bytes(2 * usize::from(count))
    }

    /// Reads a bit string. Returns the number of bits, and the bytes that hold them.
    pub fn bits(&mut self) -> Option<(usize, &'a [u8])> {
        let count = usize::from(self.u16()?);
        Some((count, self.bytes(count.div_ceil(8))?))
    }

    pub fn text(&mut self) -> Option<&'a [u8]> {
        let length = self.u16()?;
        self.bytes(length.into())
    }

    pub fn parameters(mut self) -> Option<Parameters<'a>> {
        let mut found = Vec::new();
        while let Some(&first) = self.0.first() {
            let (kind, length) = match first & SHORT_FORM {
                0 => (self.u16()? & 0x03FF, usize::from(self.u16()?).checked_sub(LONG_HEADER)?),
                _ => ((self.u8()? ^ SHORT_FORM).into(), short_length(first ^ SHORT_FORM)?),
            };
            found.push((kind, Self(self.bytes(length)?)));
        }
        Some(Parameters(found))
    }
}

impl<'a> Parameters<'a> {
    pub fn all(&self, wanted: u16) -> impl Iterator<Item = Fields<'a>> {
        self.iter().filter(move |&(kind, _)| kind == wanted).map(|(_, fields)| fields)
    }

    pub fn first(&self, wanted: u16) -> Option<Fields<'a>> {
        self.all(wanted).next()
    }

    pub fn iter(&self) -> impl Iterator<Item = (u16, Fields<'a>)> {
        self.0.iter().copied()
    }
}

#[derive(Debug, Clone, Default)]
pub struct Writer(Vec<u8>);

impl Writer {
    pub fn new() -> Self {
        Self::default()
    }

    pub fn bytes(mut self, bytes: &[u8]) -> Self {
        self.0.extend_from_slice(bytes);
        self
    }

    pub fn u8(self, value: u8) -> Self {
        self.bytes(&[value])
    }

    pub fn u16(self, value: u16) -> Self {
        self.bytes(&value.to_be_bytes())
    }

    pub fn u32(self, value: u32) -> Self {
        self.bytes(&value.to_be_bytes())
    }

    pub fn words(self, bytes: &[u8]) -> Self {
        self.u16((bytes.len() / 2) as u16).bytes(bytes)
    }

    pub fn bits(self, bytes: &[u8]) -> Self {
        self.u16((bytes.len() * 8) as u16).bytes(bytes)
    }

    pub fn text(self, bytes: &[u8]) -> Self {
        self.u16(bytes.len() as u16).bytes(bytes)
    }

    /// Adds a parameter. Its kind decides whether the short or the long form is used.
    pub fn with(self, kind: u16, Self(content): Self) -> Self {
        match u8::try_from(kind) {
            Ok(short @ ..SHORT_FORM) => self.u8(short | SHORT_FORM),
            _ => self.u16(kind).u16((LONG_HEADER + content.len()) as u16),
        }
        .bytes(&content)
    }

    pub fn with_each(self, kind: u16, contents: impl IntoIterator<Item = Self>) -> Self {
        contents.into_iter().fold(self, |writer, content| writer.with(kind, content))
    }
}

impl From<Writer> for Vec<u8> {
    fn from(writer: Writer) -> Self {
        writer.0
    }
}

#[cfg(test)]
mod tests {
    use rstest::rstest;

    use super::*;
    use crate::base::hex;

    #[test]
    fn a_vendor_parameter_is_skipped() {
        let bytes = hex::parse("03FF 0007 AABBCC  81 0002").unwrap();
        assert_eq!(Fields::new(&bytes).parameters().unwrap().first(1).unwrap().u16(), Some(2));
    }

    #[rstest]
    #[case::shorter_than_its_header("00F0 0003")]
    #[case::longer_than_the_message("00F0 0009 00")]
    #[case::cut_short("8D 3000")]
    #[case::of_unknown_length("FF 00")]
    fn malformed(#[case] bytes: &str) {
        assert!(Fields::new(&hex::parse(bytes).unwrap()).parameters().is_none());
    }
}
