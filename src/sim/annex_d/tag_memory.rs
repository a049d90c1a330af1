//! This module maps Modbus words and bits to the blocks of a tag's memory (D.5).

use std::ops::Range;

use super::{AnnexD, RequestResult};
use crate::base::sync::lock;
use crate::device::modbus::pdu::exception;
use crate::sim::chip::AirError;
use crate::sim::fault::Fault;

impl From<AirError> for u8 {
    fn from(error: AirError) -> Self {
        if error == AirError::NoSuchBlock { exception::ADDRESS } else { exception::FAILURE }
    }
}

/// The index of a byte, and the mask of one bit in it.
type BitPlace = (usize, u8);

fn blocks_holding(bytes: &Range<usize>, block_size: usize) -> Range<usize> {
    bytes.start / block_size..bytes.end.div_ceil(block_size)
}

impl AnnexD {
    /// Returns the tag's block size, and the number of bytes that the reader gives access to.
    fn geometry(&self) -> RequestResult<(usize, usize)> {
        let mut field = lock(&self.field);
        let tag = field.tag()?;
        Ok((tag.block_size, tag.memory.len() - 2 * usize::from(self.has(Fault::HidesLastWord))))
    }

    fn put_in_word_order(&self, data: &mut [u8]) {
        if self.has(Fault::SwappedBytes) {
            data.chunks_mut(2).for_each(<[u8]>::reverse);
        }
    }

    /// Returns the reader's copy of the last tag's memory, if it keeps one. Only another tag replaces it.
    fn cached_memory(&mut self) -> Option<&mut Vec<u8>> {
        if self.has(Fault::CachesTag)
            && let Ok(tag) = lock(&self.field).tag()
            && self.cache.as_ref().is_none_or(|(uid, _)| *uid != tag.uid)
        {
            self.cache = Some((tag.uid, tag.memory.clone()));
        }
        self.cache.as_mut().map(|(_, memory)| memory)
    }

    pub(super) fn read_tag(&mut self, address: u16, count: u16) -> RequestResult<Vec<u8>> {
        let (mut start, length) = (usize::from(address) * 2, usize::from(count) * 2);
        if let Some(memory) = self.cached_memory() {
            return memory.get(start..start + length).map(<[u8]>::to_vec).ok_or(exception::ADDRESS);
        }
        let (block_size, size) = match self.geometry() {
            Err(_) if self.has(Fault::StaleWithoutTag) => return Ok(vec![0; length]),
            geometry => geometry?,
        };
        if start + length > size && !self.has(Fault::ReadsPastEnd) {
            return Err(exception::ADDRESS);
        }
        if self.has(Fault::ReadsFromBlockStart) {
            start -= start % block_size;
        }
        let bytes = start.min(size)..(start + length).min(size);
        let mut data = lock(&self.field).read(blocks_holding(&bytes, block_size))?;
        data.drain(..bytes.start % block_size);
        data.resize(length, 0);
        self.put_in_word_order(&mut data);
        Ok(data)
    }

    pub(super) fn write_tag(&mut self, address: u16, data: &[u8]) -> RequestResult<()> {
        let (block_size, size) = self.geometry()?;
        let start = usize::from(address) * 2;
        if start + data.len() > size {
            if start < size && self.has(Fault::WritesPastEnd) {
                self.write_tag(address, &data[..size - start])?;
            }
            return Err(exception::ADDRESS);
        }
        let blocks = blocks_holding(&(start..start + data.len()), block_size);
        let mut field = lock(&self.field);
        // A block that is only partly written must be read first, to keep its other bytes.
        let mut image = vec![0; blocks.len() * block_size];
        if image.len() != data.len() && !self.has(Fault::ClobbersBlock) {
            image = field.read(blocks.clone())?;
        }
        let written = &mut image[start % block_size..][..data.len()];
        written.copy_from_slice(data);
        self.put_in_word_order(written);
        for (block, content) in blocks.zip(image.chunks(block_size)) {
            field.write(block, content)?;
        }
        drop(field);
        if let Some(memory) = self.cached_memory() {
            memory[start..start + data.len()].copy_from_slice(data);
        }
        Ok(())
    }

    /// Returns the words that hold a range of bits, and the place of each bit in them (ruling M7).
    fn words_holding(
        &mut self,
        address: u16,
        count: usize,
    ) -> RequestResult<(Vec<u8>, Vec<BitPlace>)> {
        let first = usize::from(address % 16);
        let words = self.read_tag(address / 16, (first + count).div_ceil(16) as u16)?;
        let place = |index: usize| {
            let bit = if self.has(Fault::TagBitsReversed) { 15 - index % 16 } else { index % 16 };
            (index / 16 * 2 + 1 - bit / 8, 1 << (bit % 8))
        };
        Ok((words, (first..first + count).map(place).collect()))
    }

    pub(super) fn read_tag_bits(&mut self, address: u16, count: u16) -> RequestResult<Vec<bool>> {
        let (words, places) = self.words_holding(address, count.into())?;
        Ok(places.into_iter().map(|(byte, mask)| words[byte] & mask != 0).collect())
    }

    pub(super) fn write_tag_bits(&mut self, address: u16, bits: &[bool]) -> RequestResult<()> {
        let (mut words, places) = self.words_holding(address, bits.len())?;
        for ((byte, mask), &bit) in places.into_iter().zip(bits) {
            words[byte] = if bit { words[byte] | mask } else { words[byte] & !mask };
        }
        self.write_tag(address / 16, &words)
    }
}
