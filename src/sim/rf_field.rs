//! The antenna's field, the tags in it, and the time that commands take over the air.

use std::ops::Range;
use std::sync::{Arc, Mutex};
use std::time::Duration;

use super::chip::{AirError, Chip};
use crate::base::random::Random;
use crate::base::uid::Uid;

/// 26.48 kbit/s.
const BYTE_TIME: Duration = Duration::from_micros(302);
/// The waits before an answer and before the next request.
const TURNAROUND: Duration = Duration::from_micros(630);
/// Flags, command, UID, parameters and CRC of a request; flags and CRC of its answer.
const OVERHEAD_BYTES: usize = 17;
/// An inventory's empty slot.
const SLOT_TIME: Duration = Duration::from_micros(500);
const SLOTS: u8 = 16;
pub(super) const USUAL_STRENGTH: f64 = 5.0;
const LOOP_RADIUS_MM: f64 = 30.0;

pub type SharedRfField = Arc<Mutex<RfField>>;

#[derive(Debug)]
pub struct RfField {
    pub chips: Vec<Chip>,
    pub gap_mm: f64,
    /// At the antenna's face, in A/m.
    pub strength: f64,
    /// How often the reader has been switched off and on.
    pub restarts: u32,
    /// The tag that commands name. Any tag obeys one that names none.
    pub addressed: Option<Uid>,
    pub(super) noise: Random,
    spent: Duration,
    powering_up: Duration,
}

impl RfField {
    pub fn shared(noise: Random) -> SharedRfField {
        let (spent, powering_up) = (Duration::ZERO, Duration::ZERO);
        let field = Self {
            chips: Vec::new(),
            gap_mm: 0.0,
            strength: USUAL_STRENGTH,
            restarts: 0,
            addressed: None,
            noise,
            spent,
            powering_up,
        };
        Arc::new(Mutex::new(field))
    }

    /// On the axis of a circular loop, with a little noise.
    fn strength_at_tag(&mut self) -> f64 {
        let spread = 1.0 + (self.gap_mm / LOOP_RADIUS_MM).powi(2);
        self.strength / (spread * spread.sqrt()) * self.noise.between(0.99, 1.01)
    }

    /// The tags that answer an inventory.
    pub fn inventory(&mut self) -> Vec<Uid> {
        let strength = self.strength_at_tag();
        self.spent += TURNAROUND + BYTE_TIME * OVERHEAD_BYTES as u32;
        let answering = self.chips.iter().filter(|chip| answers(chip, strength));
        answering
            .map(|chip| {
                self.powering_up = chip.power_up;
                chip.uid
            })
            .collect()
    }

    /// Tells tags apart by four bits of their UIDs at a time, from the low end, going at most so
    /// deep. Gives those that it made out, and whether that is all of them.
    pub fn anticollision(&mut self, depth: usize) -> (Vec<Uid>, bool) {
        let (mut found, mut is_whole) = (Vec::new(), true);
        let mut collisions = vec![(0, self.inventory())];
        while let Some((known_nibbles, mut uids)) = collisions.pop() {
            // Two tags with one UID answer as one.
            uids.dedup();
            if uids.len() < 2 {
                self.spent +=
                    BYTE_TIME * (OVERHEAD_BYTES * uids.len() * known_nibbles.min(1)) as u32;
                found.extend(uids);
            } else if known_nibbles == depth {
                is_whole = false;
            } else {
                self.spent += SLOT_TIME * SLOTS.into();
                let slot_of =
                    |uid: &Uid| uid.air()[known_nibbles / 2] >> (4 * (known_nibbles % 2)) & 0x0F;
                let in_slot =
                    |slot| uids.iter().copied().filter(|uid| slot_of(uid) == slot).collect();
                collisions.extend((0..SLOTS).rev().map(|slot| (known_nibbles + 1, in_slot(slot))));
            }
        }
        (found, is_whole)
    }

    /// The one tag that answers a command carrying `data_bytes`, and the field that it sits in.
    fn command(&mut self, data_bytes: usize) -> Result<(&mut Chip, f64), AirError> {
        let strength = self.strength_at_tag();
        self.spent += TURNAROUND + BYTE_TIME * (OVERHEAD_BYTES + data_bytes) as u32;
        let is_meant = |chip: &&mut Chip| self.addressed.is_none_or(|uid| uid == chip.uid);
        let mut answering =
            self.chips.iter_mut().filter(is_meant).filter(|chip| answers(chip, strength));
        let chip = answering.next().ok_or(AirError::NoAnswer)?;
        self.powering_up = chip.power_up;
        let strength = strength * chip.coupling;
        if answering.next().is_some() { Err(AirError::Collision) } else { Ok((chip, strength)) }
    }

    /// The tag as its system information describes it.
    pub fn tag(&mut self) -> Result<&Chip, AirError> {
        Ok(self.command(0)?.0)
    }

    pub fn read(&mut self, blocks: Range<usize>) -> Result<Vec<u8>, AirError> {
        let data = self.command(0)?.0.read(blocks)?.to_vec();
        self.spent += BYTE_TIME * data.len() as u32;
        Ok(data)
    }

    pub fn write(&mut self, block: usize, data: &[u8]) -> Result<(), AirError> {
        let (chip, strength) = self.command(data.len())?;
        if strength < chip.field_to_write || data.len() != chip.block_size {
            return Err(AirError::NoAnswer);
        }
        let (write_time, written) = (chip.write_time, chip.write(block, data));
        let nanoseconds = write_time.as_nanos() as f64 * self.noise.between(0.97, 1.03);
        self.spent += Duration::from_nanos(nanoseconds as u64);
        written
    }

    pub fn lock(&mut self, block: usize) -> Result<(), AirError> {
        self.command(0)?.0.lock(block)
    }

    /// The time that the commands since the last call took. The tag powers up once for them all.
    pub fn take_time(&mut self) -> Duration {
        std::mem::take(&mut self.spent) + std::mem::take(&mut self.powering_up)
    }
}

fn answers(chip: &Chip, strength: f64) -> bool {
    !chip.destroyed && !chip.stunned && strength * chip.coupling >= chip.field_to_read
}
