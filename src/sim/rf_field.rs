//! This module simulates the antenna's RF field, the tags in it, and the time that commands take over
//! the air.

use std::ops::Range;
use std::sync::{Arc, Mutex};
use std::time::Duration;

use super::chip::{AirError, Chip};
use crate::base::random::Random;
use crate::base::uid::Uid;

/// The time to send one byte at 26.48 kbit/s.
const BYTE_TIME: Duration = Duration::from_micros(302);
/// The sum of the waits before an answer and before the next request.
const TURNAROUND: Duration = Duration::from_micros(630);
/// The bytes that every exchange needs: the request's flags, command, UID, parameters and CRC, and the
/// answer's flags and CRC.
const OVERHEAD_BYTES: usize = 17;
/// The duration of an empty slot in an inventory.
const SLOT_TIME: Duration = Duration::from_micros(500);
const SLOTS: u8 = 16;
pub(super) const USUAL_STRENGTH: f64 = 5.0;
const LOOP_RADIUS_MM: f64 = 30.0;
const SHARE_OF_WRITES_SPOILT: f64 = 0.004;

pub type SharedRfField = Arc<Mutex<RfField>>;

#[derive(Debug)]
pub struct RfField {
    pub chips: Vec<Chip>,
    pub gap_mm: f64,
    /// The field strength at the surface of the antenna, in A/m.
    pub strength: f64,
    /// The number of times that the reader has been switched off and on.
    pub restarts: u32,
    /// The tag that commands are addressed to. If this is `None`, every tag obeys them.
    pub addressed: Option<Uid>,
    pub(super) noise: Random,
    /// Whether noise from outside spoils some writes.
    pub(super) has_interference: bool,
    /// The time that the link to the host adds to each request.
    pub(super) link_delay: Duration,
    /// How many times sampled tags have been put on this antenna.
    pub(super) placements: u32,
    write_delay: Duration,
    air_time: Duration,
    power_up_time: Duration,
}

impl RfField {
    pub fn shared(noise: Random) -> SharedRfField {
        let (air_time, power_up_time) = (Duration::ZERO, Duration::ZERO);
        let field = Self {
            chips: Vec::new(),
            gap_mm: 0.0,
            strength: USUAL_STRENGTH,
            restarts: 0,
            addressed: None,
            noise,
            has_interference: false,
            link_delay: Duration::ZERO,
            placements: 0,
            write_delay: Duration::ZERO,
            air_time,
            power_up_time,
        };
        Arc::new(Mutex::new(field))
    }

    /// Returns the field strength at the tag, on the axis of a circular loop antenna, with a little noise.
    fn strength_at_tag(&mut self) -> f64 {
        let spread = 1.0 + (self.gap_mm / LOOP_RADIUS_MM).powi(2);
        self.strength / (spread * spread.sqrt()) * self.noise.between(0.99, 1.01)
    }

    /// Returns the UIDs of the tags that answer an inventory.
    pub fn inventory(&mut self) -> Vec<Uid> {
        let strength = self.strength_at_tag();
        self.air_time += TURNAROUND + BYTE_TIME * OVERHEAD_BYTES as u32;
        let answering = self.chips.iter().filter(|chip| answers(chip, strength));
        answering
            .map(|chip| {
                self.power_up_time = chip.power_up;
                chip.uid
            })
            .collect()
    }

    /// Separates the tags by four bits of their UIDs at a time, from the low end, for at most `depth`
    /// steps. Returns the tags that it identified, and whether those are all of them.
    pub fn anticollision(&mut self, depth: usize) -> (Vec<Uid>, bool) {
        let (mut found, mut found_all) = (Vec::new(), true);
        let mut collisions = vec![(0, self.inventory())];
        while let Some((known_nibbles, mut uids)) = collisions.pop() {
            // Two tags with the same UID look like one tag.
            uids.dedup();
            if uids.len() < 2 {
                self.air_time +=
                    BYTE_TIME * (OVERHEAD_BYTES * uids.len() * known_nibbles.min(1)) as u32;
                found.extend(uids);
            } else if known_nibbles == depth {
                found_all = false;
            } else {
                self.air_time += SLOT_TIME * SLOTS.into();
                let slot_of =
                    |uid: &Uid| uid.air()[known_nibbles / 2] >> (4 * (known_nibbles % 2)) & 0x0F;
                let in_slot =
                    |slot| uids.iter().copied().filter(|uid| slot_of(uid) == slot).collect();
                collisions.extend((0..SLOTS).rev().map(|slot| (known_nibbles + 1, in_slot(slot))));
            }
        }
        (found, found_all)
    }

    /// Sends a command with `data_bytes` of data. Returns the only tag that answers, and the field
    /// strength at that tag.
    fn command(&mut self, data_bytes: usize) -> Result<(&mut Chip, f64), AirError> {
        let strength = self.strength_at_tag();
        self.air_time += TURNAROUND + BYTE_TIME * (OVERHEAD_BYTES + data_bytes) as u32;
        let is_addressed = |chip: &&mut Chip| self.addressed.is_none_or(|uid| uid == chip.uid);
        let mut answering =
            self.chips.iter_mut().filter(is_addressed).filter(|chip| answers(chip, strength));
        let chip = answering.next().ok_or(AirError::NoAnswer)?;
        self.power_up_time = chip.power_up;
        let strength = strength * chip.coupling;
        if answering.next().is_some() { Err(AirError::Collision) } else { Ok((chip, strength)) }
    }

    /// Sends a command without data, such as a request for system information, and returns the tag that
    /// answers.
    pub fn tag(&mut self) -> Result<&Chip, AirError> {
        Ok(self.command(0)?.0)
    }

    pub fn read(&mut self, blocks: Range<usize>) -> Result<Vec<u8>, AirError> {
        let data = self.command(0)?.0.read(blocks)?.to_vec();
        self.air_time += BYTE_TIME * data.len() as u32;
        Ok(data)
    }

    pub fn write(&mut self, block: usize, data: &[u8]) -> Result<(), AirError> {
        let is_spoilt = self.has_interference && self.noise.chance(SHARE_OF_WRITES_SPOILT);
        let (chip, strength) = self.command(data.len())?;
        if is_spoilt || strength < chip.field_to_write || data.len() != chip.block_size {
            return Err(AirError::NoAnswer);
        }
        let (write_time, written) = (chip.write_time, chip.write(block, data));
        self.write_delay = chip.write_delay;
        let nanoseconds = write_time.as_nanos() as f64 * self.noise.between(0.97, 1.03);
        self.air_time += Duration::from_nanos(nanoseconds as u64);
        written
    }

    pub fn lock(&mut self, block: usize) -> Result<(), AirError> {
        self.command(0)?.0.lock(block)
    }

    /// Switches the field off for a moment.
    pub fn cut_power(&mut self) {
        self.chips.iter_mut().for_each(Chip::lose_power);
    }

    /// Returns the time that the commands since the last call took. The tag's power-up time and the delays
    /// are counted once for all of them.
    pub fn take_time(&mut self) -> Duration {
        std::mem::take(&mut self.air_time)
            + std::mem::take(&mut self.power_up_time)
            + std::mem::take(&mut self.write_delay)
            + self.link_delay
    }
}

fn answers(chip: &Chip, strength: f64) -> bool {
    !chip.destroyed && !chip.silenced && strength * chip.coupling >= chip.field_to_read
}
