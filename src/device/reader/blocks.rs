//! This module provides byte access to a tag's memory, for every reader that reads and writes whole blocks.

use std::ops::Range;

use super::iso15693::Geometry;
use super::{Reader, ReaderError, ReaderInfo, Result};
use crate::base::tag::TagId;
use crate::base::text::text;
use crate::base::uid::Uid;
use crate::device::chip::{self, Chip, first_user_block};
use crate::device::link::Wire;

pub trait BlockReader: Send {
    fn connect(&mut self) -> Result<()>;
    fn info(&self) -> ReaderInfo;
    fn identify(&mut self) -> Result<Uid>;
    fn inventory(&mut self) -> Result<Vec<Uid>> {
        super::at_most_one(self.identify())
    }
    /// Succeeds if this tag answers when it is addressed.
    fn ping(&mut self, uid: Uid) -> Result<()> {
        if self.identify()? == uid { Ok(()) } else { Err(ReaderError::no_tag()) }
    }
    /// Returns the tag's block size and block count, or `None` if the reader or the tag cannot tell.
    fn geometry(&mut self, uid: Uid) -> Result<Option<Geometry>>;
    /// Finds the block size by reading the first block. This is for a chip that does not report its size.
    fn read_block_size(&mut self, _uid: Uid) -> Result<Option<usize>> {
        Ok(None)
    }
    fn sends_protocol_extension(&self) -> bool {
        false
    }
    /// Reads one or more of these blocks, starting with the first.
    fn read_blocks(&mut self, uid: Uid, blocks: Range<usize>, block_size: usize)
    -> Result<Vec<u8>>;
    fn write_block(&mut self, uid: Uid, block: u8, data: &[u8]) -> Result<()>;
    fn can_lock(&self) -> bool;
    fn lock_block(&mut self, uid: Uid, block: u8) -> Result<()>;
    fn reset_field(&mut self) -> Result<()>;
    fn wire(&mut self) -> &mut Wire;
}

/// The number of blocks that a one-byte block number can address.
const MAX_BLOCKS: usize = 256;

pub struct Blocks<R> {
    reader: R,
    /// The block size from the rig file. It is used for a tag that does not report its own.
    configured_block_size: Option<usize>,
    uid: Option<Uid>,
    target: Option<Uid>,
    geometry: Option<Geometry>,
}

impl<R: BlockReader> Blocks<R> {
    pub fn new(reader: R, configured_block_size: Option<usize>) -> Self {
        Self { reader, configured_block_size, uid: None, target: None, geometry: None }
    }

    fn select(&mut self) -> Result<Uid> {
        let uid = match self.target {
            Some(uid) => self.reader.ping(uid).map(|()| uid)?,
            None => self.reader.identify()?,
        };
        if self.uid.replace(uid) != Some(uid) {
            self.geometry = None;
        }
        Ok(uid)
    }

    fn tag(&mut self) -> Result<(Uid, Geometry)> {
        let uid = self.uid.map_or_else(|| self.select(), Ok)?;
        if let Some(known) = self.geometry {
            return Ok((uid, known));
        }
        let mut geometry = match self.reader.geometry(uid)? {
            Some(reported) => reported,
            None => Geometry { block_size: self.fallback_block_size(uid)?, blocks: None },
        };
        // A chip with more blocks than one byte can count does not report its true size.
        let may_be_larger = Chip::from_uid(uid).is_some_and(|chip| chip.blocks > MAX_BLOCKS);
        let user_blocks = |blocks: usize| {
            let readable = blocks.saturating_sub(first_user_block(uid)) * geometry.block_size;
            chip::user_bytes(uid, readable) / geometry.block_size
        };
        geometry.blocks = geometry
            .blocks
            .filter(|&blocks| blocks < MAX_BLOCKS || !may_be_larger)
            .map(user_blocks);
        self.geometry = Some(geometry);
        Ok((uid, geometry))
    }

    fn fallback_block_size(&mut self, uid: Uid) -> Result<usize> {
        let size = match self.configured_block_size.or(chip::block_size(uid)) {
            None => self.reader.read_block_size(uid)?,
            known => known,
        };
        size.ok_or_else(|| {
            ReaderError::Rig(text!(
                "the reader cannot tell this tag's block size; set block_bytes in the rig file"
            ))
        })
    }

    /// Returns the tag's UID, its block size, and the blocks that hold these bytes.
    fn locate(&mut self, offset: usize, length: usize) -> Result<(Uid, usize, Range<usize>)> {
        let (uid, Geometry { block_size, blocks }) = self.tag()?;
        let needed = offset / block_size..(offset + length).div_ceil(block_size);
        let first = first_user_block(uid);
        if needed.end > blocks.unwrap_or(MAX_BLOCKS - first) {
            Err(ReaderError::OutOfRange)
        } else {
            Ok((uid, block_size, first + needed.start..first + needed.end))
        }
    }
}

impl<R: BlockReader> Reader for Blocks<R> {
    fn connect(&mut self) -> Result<()> {
        self.reader.connect()
    }

    fn info(&self) -> ReaderInfo {
        self.reader.info()
    }

    fn identify(&mut self) -> Result<TagId> {
        self.select().map(TagId::Uid)
    }

    fn inventory(&mut self) -> Result<Vec<TagId>> {
        Ok(self.reader.inventory()?.into_iter().map(TagId::Uid).collect())
    }

    fn set_target(&mut self, tag: Option<TagId>) {
        self.target = tag.and_then(TagId::uid);
        (self.uid, self.geometry) = (self.target, None);
    }

    fn memory_size(&mut self) -> Result<Option<usize>> {
        self.geometry = None;
        let (_, geometry) = self.tag()?;
        Ok(geometry.blocks.map(|blocks| blocks * geometry.block_size))
    }

    fn addressable_bytes(&self) -> Option<usize> {
        self.geometry.map(|geometry| MAX_BLOCKS * geometry.block_size)
    }

    fn sends_protocol_extension(&self) -> bool {
        self.reader.sends_protocol_extension()
    }

    fn read(&mut self, offset: usize, length: usize) -> Result<Vec<u8>> {
        let (uid, size, mut blocks) = self.locate(offset, length)?;
        let mut data = Vec::new();
        while !blocks.is_empty() {
            let count = blocks.len().min(chip::max_blocks_per_read(uid));
            let read = self.reader.read_blocks(uid, blocks.start..blocks.start + count, size)?;
            if !read.len().is_multiple_of(size) || !(1..=count).contains(&(read.len() / size)) {
                return Err(ReaderError::Line(text!(
                    "the reader's answer has the wrong length (bytes received: {count}; block size: {size}); if this continues, switch it off and on",
                    count = read.len(),
                    size
                )));
            }
            blocks.start += read.len() / size;
            data.extend(read);
        }
        Ok(data[offset % size..][..length].to_vec())
    }

    fn write(&mut self, offset: usize, data: &[u8]) -> Result<()> {
        let (uid, size, blocks) = self.locate(offset, data.len())?;
        let mut image = if data.len() == blocks.len() * size {
            data.to_vec()
        } else {
            self.read(offset - offset % size, blocks.len() * size)?
        };
        image[offset % size..][..data.len()].copy_from_slice(data);
        blocks
            .zip(image.chunks(size))
            .try_for_each(|(block, data)| self.reader.write_block(uid, block as u8, data))
    }

    fn can_lock(&self) -> bool {
        self.reader.can_lock()
    }

    fn lock(&mut self, offset: usize) -> Result<()> {
        let (uid, _, blocks) = self.locate(offset, 1)?;
        self.reader.lock_block(uid, blocks.start as u8)
    }

    fn reset_field(&mut self) -> Result<()> {
        self.reader.reset_field()
    }

    fn wire(&mut self) -> &mut Wire {
        self.reader.wire()
    }
}
