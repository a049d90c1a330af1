//! Runs of bits in memory, most significant first.

use std::borrow::Cow;
use std::ops::Range;

/// Whether the bytes are as a chip leaves the factory: all 00h or all FFh.
pub fn is_blank(bytes: &[u8]) -> bool {
    [0x00, 0xFF].iter().any(|blank| bytes.iter().all(|byte| byte == blank))
}

/// Where a field lies, in bits.
#[derive(Debug, Clone, Copy)]
pub struct Place {
    pub start: usize,
    pub width: usize,
}

impl Place {
    pub const fn bits(start: usize, width: usize) -> Self {
        Self { start, width }
    }

    /// From the first to the last byte, counted from 1 as in the tables of DB31/T365.1.
    pub const fn bytes(first: usize, last: usize) -> Self {
        Self::bits((first - 1) * 8, (last + 1 - first) * 8)
    }

    pub const fn end(self) -> usize {
        self.start + self.width
    }

    /// The offsets of the bytes that the place touches.
    pub const fn offsets(self) -> Range<usize> {
        self.start / 8..self.end().div_ceil(8)
    }

    /// `None` if the memory ends first.
    pub fn bits_in(self, memory: &[u8]) -> Option<Bits<'_>> {
        Some(Bits { touched: memory.get(self.offsets())?, skip: self.start % 8, width: self.width })
    }

    /// Overwrites the place with a big-endian number. `None` if the number is too wide for it.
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

/// What a place holds.
#[derive(Clone, Copy)]
pub struct Bits<'a> {
    touched: &'a [u8],
    skip: usize,
    width: usize,
}

impl<'a> Bits<'a> {
    pub fn width(self) -> usize {
        self.width
    }

    /// The bits as whole bytes, with zeros in front if need be.
    #[inline]
    pub fn bytes(self) -> Cow<'a, [u8]> {
        let is_aligned = self.skip == 0 && self.width.is_multiple_of(8);
        if is_aligned { Cow::Borrowed(self.touched) } else { Cow::Owned(self.shifted()) }
    }

    fn shifted(self) -> Vec<u8> {
        let mut bytes = vec![0; self.width.div_ceil(8)];
        let lead = bytes.len() * 8 - self.width;
        for index in 0..self.width {
            let byte = &mut bytes[(lead + index) / 8];
            *byte = *byte << 1 | u8::from(bit(self.touched, self.skip + index));
        }
        bytes
    }

    /// The bits as an unsigned number, unless it needs more than 64 of them.
    pub fn checked_number(self) -> Option<u64> {
        let push = |number: u64, &byte: &u8| Some(number.checked_mul(256)? | u64::from(byte));
        self.bytes().iter().try_fold(0, push)
    }

    /// The bits as an unsigned number, saturating.
    pub fn number(self) -> u64 {
        // Nearly every field is this short, and needs no copy.
        if self.touched.len() < 8 {
            let touched = self.touched.iter().fold(0, |bits, &byte| bits << 8 | u64::from(byte));
            let after = self.touched.len() * 8 - self.skip - self.width;
            return touched >> after & ((1 << self.width) - 1);
        }
        self.checked_number().unwrap_or(u64::MAX)
    }
}
