//! This module reads and writes ranges of bits in memory, with the most significant bit first.

use std::borrow::Cow;
use std::ops::Range;

/// Whether the bytes are all 00h or all FFh, as on a chip that comes from the factory.
pub fn is_blank(bytes: &[u8]) -> bool {
    [0x00, 0xFF].iter().any(|blank| bytes.iter().all(|byte| byte == blank))
}

/// The location of a field in memory. `start` and `width` count bits.
#[derive(Debug, Clone, Copy)]
pub struct Place {
    pub start: usize,
    pub width: usize,
}

impl Place {
    pub const fn bits(start: usize, width: usize) -> Self {
        Self { start, width }
    }

    /// Makes a place from its first and last byte, counted from 1 as in the tables of DB31/T365.1.
    pub const fn bytes(first: usize, last: usize) -> Self {
        Self::bits((first - 1) * 8, (last + 1 - first) * 8)
    }

    pub const fn end(self) -> usize {
        self.start + self.width
    }

    /// Returns the offsets of the bytes that the place covers, wholly or partly.
    pub const fn offsets(self) -> Range<usize> {
        self.start / 8..self.end().div_ceil(8)
    }

    /// Returns the bits at this place, or `None` if the memory is too short.
    pub fn bits_in(self, memory: &[u8]) -> Option<Bits<'_>> {
        Some(Bits {
            covered_bytes: memory.get(self.offsets())?,
            leading_bits: self.start % 8,
            width: self.width,
        })
    }

    /// Overwrites the place with a big-endian number. Returns `None` if the number does not fit.
    pub fn put(self, memory: &mut [u8], number: &[u8]) -> Option<()> {
        let given = number.len() * 8;
        if (0..given.saturating_sub(self.width)).any(|index| bit(number, index)) {
            return None;
        }
        for from_right in 1..=self.width {
            let set = from_right <= given && bit(number, given - from_right);
            let index = self.end() - from_right;
            let (byte, mask) = (&mut memory[index / 8], 0x80 >> (index % 8));
            *byte = if set { *byte | mask } else { *byte & !mask };
        }
        Some(())
    }
}

fn bit(bytes: &[u8], index: usize) -> bool {
    bytes[index / 8] & (0x80 >> (index % 8)) != 0
}

/// The bits at one place in memory.
#[derive(Clone, Copy)]
pub struct Bits<'a> {
    /// The bytes that hold the bits.
    covered_bytes: &'a [u8],
    /// The number of bits in the first byte that come before the place.
    leading_bits: usize,
    width: usize,
}

impl<'a> Bits<'a> {
    pub fn width(self) -> usize {
        self.width
    }

    /// Returns the bits as whole bytes, padded with leading zeros if necessary.
    #[inline]
    pub fn bytes(self) -> Cow<'a, [u8]> {
        let is_aligned = self.leading_bits == 0 && self.width.is_multiple_of(8);
        if is_aligned { Cow::Borrowed(self.covered_bytes) } else { Cow::Owned(self.shifted()) }
    }

    fn shifted(self) -> Vec<u8> {
        let mut bytes = vec![0; self.width.div_ceil(8)];
        let padding = bytes.len() * 8 - self.width;
        for index in 0..self.width {
            let byte = &mut bytes[(padding + index) / 8];
            *byte = *byte << 1 | u8::from(bit(self.covered_bytes, self.leading_bits + index));
        }
        bytes
    }

    /// Returns the bits as an unsigned number, or `None` if the number needs more than 64 bits.
    pub fn checked_number(self) -> Option<u64> {
        let push = |number: u64, &byte: &u8| Some(number.checked_mul(256)? | u64::from(byte));
        self.bytes().iter().try_fold(0, push)
    }

    /// Returns the bits as an unsigned number, or `u64::MAX` if the number is larger.
    pub fn number(self) -> u64 {
        // Nearly every field is shorter than 8 bytes, and can be read without a copy.
        if self.covered_bytes.len() < 8 {
            let all_bits =
                self.covered_bytes.iter().fold(0, |bits, &byte| bits << 8 | u64::from(byte));
            let trailing_bits = self.covered_bytes.len() * 8 - self.leading_bits - self.width;
            return all_bits >> trailing_bits & ((1 << self.width) - 1);
        }
        self.checked_number().unwrap_or(u64::MAX)
    }
}
