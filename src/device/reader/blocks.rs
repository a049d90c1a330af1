//! Bytes out of blocks, for every reader that works in a tag's own blocks.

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
    fn call(&mut self, uid: Uid) -> Result<()> {
        if self.identify()? == uid { Ok(()) } else { Err(ReaderError::no_tag()) }
    }
    /// `None` where the reader or the tag cannot tell.
    fn geometry(&mut self, uid: Uid) -> Result<Option<Geometry>>;
    /// The length of the first block, for a chip that says nothing of itself.
    fn read_block_size(&mut self, _uid: Uid) -> Result<Option<usize>> {
        Ok(None)
    }
    fn sends_protocol_extension(&self) -> bool {
        false
    }
    /// Reads at least the first of these blocks.
    fn read_blocks(&mut self, uid: Uid, blocks: Range<usize>, block_size: usize)
    -> Result<Vec<u8>>;
    fn write_block(&mut self, uid: Uid, block: u8, data: &[u8]) -> Result<()>;
    fn can_lock(&self) -> bool;
    fn lock_block(&mut self, uid: Uid, block: u8) -> Result<()>;
    fn wire(&mut self) -> &mut Wire;
}

/// Block numbers are one byte.
const MOST_BLOCKS: usize = 256;

pub struct Blocks<R> {
    reader: R,
    /// From the rig file, for a tag that cannot be asked.
    stated_block_size: Option<usize>,
    uid: Option<Uid>,
    aim: Option<Uid>,
    geometry: Option<Geometry>,
}

impl<R: BlockReader> Blocks<R> {
    pub fn new(reader: R, stated_block_size: Option<usize>) -> Self {
        Self { reader, stated_block_size, uid: None, aim: None, geometry: None }
    }

    fn select(&mut self) -> Result<Uid> {
        let uid = match self.aim {
            Some(uid) => self.reader.call(uid).map(|()| uid)?,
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
            Some(told) => told,
            None => Geometry { block_size: self.untold_block_size(uid)?, blocks: None },
        };
        // A chip with more blocks than a byte can count gives a size that is not to be believed.
        let may_be_larger = Chip::from_uid(uid).is_some_and(|chip| chip.blocks > MOST_BLOCKS);
        let user_blocks = |blocks: usize| {
            let readable = blocks.saturating_sub(first_user_block(uid)) * geometry.block_size;
            chip::user_bytes(uid, readable) / geometry.block_size
        };
        geometry.blocks = geometry
            .blocks
            .filter(|&blocks| blocks < MOST_BLOCKS || !may_be_larger)
            .map(user_blocks);
        self.geometry = Some(geometry);
        Ok((uid, geometry))
    }

    fn untold_block_size(&mut self, uid: Uid) -> Result<usize> {
        let size = match self.stated_block_size.or(chip::block_size(uid)) {
            None => self.reader.read_block_size(uid)?,
            known => known,
        };
        size.ok_or_else(|| {
            ReaderError::Rig(text!(
                "the reader cannot tell this tag's block size; set block_bytes in the rig file"
            ))
        })
    }

    /// The tag, its block size, and the blocks that hold these bytes.
    fn locate(&mut self, offset: usize, length: usize) -> Result<(Uid, usize, Range<usize>)> {
        let (uid, Geometry { block_size, blocks }) = self.tag()?;
        let holding = offset / block_size..(offset + length).div_ceil(block_size);
        let first = first_user_block(uid);
        if holding.end > blocks.unwrap_or(MOST_BLOCKS - first) {
            Err(ReaderError::OutOfRange)
        } else {
            Ok((uid, block_size, first + holding.start..first + holding.end))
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

    fn aim_at(&mut self, tag: Option<TagId>) {
        self.aim = tag.and_then(TagId::uid);
        (self.uid, self.geometry) = (self.aim, None);
    }

    fn memory_size(&mut self) -> Result<Option<usize>> {
        self.geometry = None;
        let (_, geometry) = self.tag()?;
        Ok(geometry.blocks.map(|blocks| blocks * geometry.block_size))
    }

    fn reach(&self) -> Option<usize> {
        self.geometry.map(|geometry| MOST_BLOCKS * geometry.block_size)
    }

    fn sends_protocol_extension(&self) -> bool {
        self.reader.sends_protocol_extension()
    }

    fn read(&mut self, offset: usize, length: usize) -> Result<Vec<u8>> {
        let (uid, size, mut blocks) = self.locate(offset, length)?;
        let mut data = Vec::new();
        while !blocks.is_empty() {
            let count = blocks.len().min(chip::most_blocks_at_once(uid));
            let read = self.reader.read_blocks(uid, blocks.start..blocks.start + count, size)?;
            if !read.len().is_multiple_of(size) || !(1..=count).contains(&(read.len() / size)) {
                return Err(ReaderError::Line(text!(
                    "the reader returned {count} bytes, for blocks of {size}",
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
        let mut image = match data.len() == blocks.len() * size {
            true => data.to_vec(),
            false => self.read(offset - offset % size, blocks.len() * size)?,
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

    fn wire(&mut self) -> &mut Wire {
        self.reader.wire()
    }
}
