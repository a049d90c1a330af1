//! This module simulates a supplier's lot. Each tag is generated from the seed and its position when it
//! is first used.

use std::collections::{HashMap, HashSet};
use std::time::Duration;

use super::chamber;
use super::chip::{Chip, ExposureEffect, Sensitivity};
use super::fault::{Fault, Faults};
use super::issuer;
use super::type_c::TypeC;
use crate::base::random::Random;
use crate::base::tag::TypeCId;
use crate::base::uid::Uid;
use crate::config::rig::Rig;
use crate::config::suite::{Stage, Standard};
use crate::device::chip;
use crate::format::{HISTORY_ZONES, JIMGA_SIZE, Package};
use crate::input::Dump;

/// The position of the lab's own known-good tag, which gets no random faults.
pub const REFERENCE: u32 = 0;
/// The position that stands for a tag from another lot.
pub const STRANGER: u32 = u32::MAX - 1;
pub const DRAWING: &str = "diameter 30 ±0.3; thickness 4 ±0.2";

/// An EPC that begins with this byte identifies a trade item.
const SGTIN_HEADER: u8 = 0x30;

/// Each row has a fault, the quantity that the tag is sensitive to, the lower and upper limits that it
/// tolerates, and the effect outside them.
const SENSITIVITIES: [(Fault, &str, f64, f64, ExposureEffect); 14] = [
    (Fault::UvSensitive, "radiant_exposure", 0.0, 8.0, ExposureEffect::LosesBit),
    (Fault::XraySensitive, "dose", 0.0, 0.05, ExposureEffect::LosesBit),
    (Fault::XrayFreezesBits, "dose", 0.0, 0.05, ExposureEffect::FreezesBits),
    (Fault::XrayBlocksWrites, "dose", 0.0, 0.05, ExposureEffect::BlocksWrites),
    (Fault::EsdSensitive, "voltage", 0.0, 4.0, ExposureEffect::Destroys),
    (Fault::MagnetSensitive, "magnetic_field", 0.0, 50.0, ExposureEffect::Destroys),
    (Fault::ColdSensitive, "temperature", -5.0, f64::MAX, ExposureEffect::Silences),
    (
        Fault::SometimesColdSensitive,
        "temperature",
        -5.0,
        f64::MAX,
        ExposureEffect::SometimesSilences,
    ),
    (Fault::HeatSensitive, "temperature", f64::MIN, 45.0, ExposureEffect::Silences),
    (Fault::DrySensitive, "humidity", 10.0, 101.0, ExposureEffect::Silences),
    (Fault::DampSensitive, "humidity", 0.0, 85.0, ExposureEffect::Silences),
    (Fault::FrostCracks, "temperature", -18.0, f64::MAX, ExposureEffect::Destroys),
    (Fault::OvenErases, "temperature", f64::MIN, 100.0, ExposureEffect::LosesBit),
    (Fault::SoftOvenErases, "temperature", f64::MIN, 70.0, ExposureEffect::LosesBit),
];

/// Facts about the tags that are given instead of generated from the seed. The maps are keyed by position.
#[derive(Debug, Default)]
pub struct KnownTags {
    pub uids: HashMap<u32, Uid>,
    pub images: HashMap<u32, Dump>,
    /// The number of writes that each tag had before the run was resumed.
    pub writes: HashMap<u32, u32>,
    /// Whether the supplier has sent the tags blank, as ordered.
    pub unissued: bool,
    /// A fault given to a particular tag, in addition to its random faults.
    pub faults: HashMap<u32, Fault>,
    /// The chip model. With `None`, the tags are generic, with 64 blocks of four bytes.
    pub chip: Option<&'static chip::Chip>,
    /// Whether `uids` are only names. If so, a UID must not select a chip model that is too small for
    /// the data.
    pub uids_are_labels: bool,
    /// The standard that the tags' data follows.
    pub standard: Standard,
    pub are_type_c: bool,
    /// The TID, the EPC or both, for Type C tags.
    pub type_c_ids: HashMap<u32, TypeCId>,
}

impl KnownTags {
    /// Describes tags that this rig can read. Without a lot's standard, they hold JIMGA data on a UHF
    /// rig and DB31 data on any other.
    pub fn for_rig(rig: &Rig, lot_standard: Option<Standard>) -> Self {
        let are_type_c = rig.reader.driver.is_uhf();
        Self {
            chip: rig.simulator.chip.as_deref().and_then(|name| chip::Chip::named(name).ok()),
            standard: lot_standard.unwrap_or(if are_type_c {
                Standard::Jimga
            } else {
                Standard::Db31
            }),
            are_type_c,
            ..Self::default()
        }
    }
}

#[derive(Debug)]
pub struct Delivery {
    seed: u64,
    faults: Faults,
    known: KnownTags,
    /// The tags that have been generated and are not on an antenna.
    stored: HashMap<u32, Chip>,
    /// The positions of the tags that are on an antenna.
    on_an_antenna: HashSet<u32>,
    /// For each stage and round number: the faults that the equipment had, and the tags that were in
    /// the round.
    rounds: HashMap<(String, u32), (Faults, HashSet<u32>)>,
}

impl Delivery {
    pub fn new(seed: u64, faults: Faults, known: KnownTags) -> Self {
        Self {
            seed,
            faults,
            known,
            stored: HashMap::new(),
            on_an_antenna: HashSet::new(),
            rounds: HashMap::new(),
        }
    }

    pub fn has(&self, position: u32, fault: Fault) -> bool {
        let mut random = Random::stream(self.seed, fault.catalogue_entry().name, position.into());
        let is_given = self.known.faults.get(&position) == Some(&fault);
        is_given || (position != REFERENCE && random.chance(self.faults.share(fault)))
    }

    pub fn package(&self) -> Package {
        if self.faults.has(Fault::SoftOvenErases) { Package::Soft } else { Package::Hard }
    }

    pub fn take(&mut self, position: u32) -> Chip {
        self.on_an_antenna.insert(position);
        self.stored.remove(&position).unwrap_or_else(|| self.make(position))
    }

    pub fn put_back(&mut self, position: u32, chip: Chip) {
        self.on_an_antenna.remove(&position);
        self.stored.insert(position, chip);
    }

    /// Returns the tag at this position, if it has been used and is not on an antenna.
    pub fn used_tag(&self, position: u32) -> Option<&Chip> {
        self.stored.get(&position)
    }

    /// Returns the tag at this position, or `None` while it is on an antenna.
    pub fn stored_tag(&mut self, position: u32) -> Option<&mut Chip> {
        if !self.on_an_antenna.contains(&position) && !self.stored.contains_key(&position) {
            self.stored.insert(position, self.make(position));
        }
        self.stored.get_mut(&position)
    }

    /// Exposes a round's tags to the stage's conditions. Each tag is exposed only once in a round, even
    /// if this is called again. A tag that is on an antenna is not exposed.
    pub fn expose(
        &mut self,
        (stage, round): (&Stage, u32),
        tags: impl IntoIterator<Item = u32>,
        equipment: &Faults,
    ) {
        let key = (stage.name.clone(), round);
        let (equipment, mut exposed) =
            self.rounds.remove(&key).unwrap_or_else(|| (equipment.clone(), HashSet::new()));
        let conditions = chamber::conditions(stage, &equipment);
        for position in tags {
            if let Some(chip) = self.stored_tag(position).filter(|_| exposed.insert(position)) {
                chip.expose(&conditions);
            }
        }
        self.rounds.insert(key, (equipment, exposed));
    }

    /// Returns the equipment's faults and the tags of a round, or `None` if the round has not been
    /// exposed yet.
    pub fn round(&self, stage: &str, number: u32) -> Option<&(Faults, HashSet<u32>)> {
        self.rounds.get(&(stage.to_owned(), number))
    }

    /// Returns each round of this stage that the tag was in: its number, and the equipment's faults in
    /// that round.
    pub fn exposures<'a>(
        &'a self,
        stage: &'a str,
        position: u32,
    ) -> impl Iterator<Item = (u32, &'a Faults)> {
        let rounds = self
            .rounds
            .iter()
            .filter(move |((name, _), (_, tags))| name == stage && tags.contains(&position));
        rounds.map(|(&(_, number), (equipment, _))| (number, equipment))
    }

    /// Returns what calipers measure, in millimetres, for a dimension that the drawing gives as `nominal`.
    pub fn size(&self, position: u32, name: &str, nominal: f64) -> f64 {
        let excess = if self.has(position, Fault::Oversize) { nominal * 0.02 } else { 0.0 };
        Random::stream(self.seed, name, position.into()).around(nominal + excess, 0.12)
    }

    pub fn uid(&self, position: u32) -> Uid {
        let batch = Random::stream(self.seed, "batch", 0).next() as u8;
        let [a, b, c, d] =
            position.wrapping_mul(0x9E37_79B1).wrapping_add(self.seed as u32).to_be_bytes();
        let first = if self.has(position, Fault::BadUid) { 0xD0 } else { 0xE0 };
        let series = batch ^ d;
        let [_, maker, family, series] = match self.known.chip {
            Some(chip) => {
                (chip.prefixes[0] | (u32::from(series & !0x60) & !chip.mask)).to_be_bytes()
            }
            // Avoid the UIDs of an ICODE DNA, which has only 63 user blocks out of 64.
            None => [0, 0x04, 0x01, if series & 0x18 == 0x18 { series & !0x10 } else { series }],
        };
        // The last byte is never E0h, because E0h at both ends would make the byte order ambiguous.
        let uid = Uid::new([first, maker, family, series, a, b, c, d & 0x7F]);
        self.known.uids.get(&position).copied().unwrap_or(uid)
    }

    pub fn has_type_c_tags(&self) -> bool {
        self.known.are_type_c
    }

    /// Returns the position of the tag whose data this tag holds. It is another tag only for a clone.
    fn original(&self, position: u32) -> u32 {
        if self.has(position, Fault::ClonedTag) { REFERENCE } else { position }
    }

    fn memory(&self, position: u32) -> Vec<u8> {
        let (has, original) = (|fault| self.has(position, fault), self.original(position));
        let (usual, small) = match self.known.standard {
            Standard::Db31 => (256, 112),
            Standard::Iso21007 if has(Fault::FullTag) => (24, 16),
            Standard::Iso21007 => (if self.known.are_type_c { JIMGA_SIZE } else { 256 }, 16),
            Standard::Jimga => (JIMGA_SIZE, JIMGA_SIZE / 2),
        };
        // A bad date is made by adding two days to 28 February.
        let with_date_fault = |mut data: Vec<u8>, day: Option<usize>| {
            let day = day.unwrap_or(data.len() - 1);
            data[day] += 2 * u8::from(has(Fault::BadDate));
            data
        };
        let mut memory = match self.known.standard {
            _ if has(Fault::BlankTag) || (self.known.unissued && position != REFERENCE) => {
                Vec::new()
            }
            Standard::Db31 => self.db31_data(position),
            Standard::Iso21007 => with_date_fault(issuer::iso_data_set(original), None),
            Standard::Jimga => {
                with_date_fault(issuer::jimga_data(original), Some(issuer::JIMGA_FILL_DAY))
            }
        };
        memory.resize(if has(Fault::SmallMemory) { small } else { usual }, 0);
        memory
    }

    fn db31_data(&self, position: u32) -> Vec<u8> {
        let (has, original) = (|fault| self.has(position, fault), self.original(position));
        let mut random = Random::stream(self.seed, "data", original.into());
        let mut memory = issuer::issue(self.uid(original), original, self.package(), &mut random);
        if has(Fault::ReservedInUse) || has(Fault::FullTag) {
            memory[issuer::RESERVED].iter_mut().for_each(|byte| *byte = random.next() as u8 | 1);
        }
        if has(Fault::FullTag) {
            issuer::add_history(&mut memory);
        }
        if has(Fault::BadDate) {
            memory[6..8].copy_from_slice(&[0x02, 0x30]);
        }
        if has(Fault::BlankSignature) {
            memory[issuer::SIGNATURE].fill(0);
        }
        if has(Fault::ForgedSignature) {
            memory[16..18].copy_from_slice(&1005_u16.to_be_bytes());
        }
        memory
    }

    /// Generates the Type C part of a tag. At 30 dBm, a tag without faults has a read range of 3.9 to
    /// 6.2 m and a write range of 2.4 to 3.9 m.
    fn type_c(&self, position: u32) -> TypeC {
        let (has, given) =
            (|fault| self.has(position, fault), self.known.type_c_ids.get(&position));
        let mut random = Random::stream(self.seed, "type-c", position.into());
        let mut epc = issuer::uii(self.original(position));
        if has(Fault::BadUii) || has(Fault::BadUid) {
            epc[0] = SGTIN_HEADER;
        }
        let tid = if has(Fault::NoTidSerial) {
            vec![0xE2, 0x00, 0x34, 0x12]
        } else {
            [&[0xE2, 0x80, 0x11, 0x70, 0x20, 0x00], &self.uid(position).bytes()[2..]].concat()
        };
        let or_given = |made: Vec<u8>, part: fn(&TypeCId) -> &[u8]| {
            given.map(part).filter(|code| !code.is_empty()).map_or(made, <[u8]>::to_vec)
        };
        let dbm_to_read = if has(Fault::ShortRange) {
            random.around(-0.5, 1.5)
        } else {
            random.around(-9.5, 2.0)
        };
        let dbm_to_write =
            if has(Fault::ShortWriteRange) { random.around(8.0, 1.0) } else { dbm_to_read + 4.0 };
        TypeC {
            epc: or_given(epc, TypeCId::epc),
            tid: or_given(tid, TypeCId::tid),
            dbm_to_read,
            dbm_to_write,
        }
    }

    fn build_chip(&self, uid: Uid, mut memory: Vec<u8>, block_size: Option<usize>) -> Chip {
        if self.known.are_type_c {
            return Chip::new(uid, memory, 2);
        }
        if let Some(model) = self.known.chip {
            memory.resize(model.user_bytes(), 0);
            memory.resize(model.system_blocks_end().unwrap_or(memory.len()), 0);
            return Chip::new(uid, memory, model.block_size);
        }
        // With twice the memory, the tag counts as the larger chip that has the same UID prefix.
        if self.known.uids_are_labels && chip::user_bytes(uid, memory.len()) < memory.len() {
            memory.resize(2 * memory.len(), 0);
        }
        Chip::new(uid, memory, block_size.or(chip::block_size(uid)).unwrap_or(4))
    }

    /// Generates the tag as it left the supplier.
    pub fn make(&self, position: u32) -> Chip {
        let has = |fault| self.has(position, fault);
        let mut random = Random::stream(self.seed, "chip", position.into());
        let milliseconds = |ms: f64| Duration::from_secs_f64(ms / 1000.0);
        let given = self.known.images.get(&position);
        let memory = given.map_or_else(|| self.memory(position), |dump| dump.memory.clone());
        let mut chip =
            self.build_chip(self.uid(position), memory, given.and_then(|dump| dump.block_size));
        chip.type_c = self.known.are_type_c.then(|| self.type_c(position));
        if position == REFERENCE {
            return chip;
        }

        let (usual, slow) = ((4.0, 3.5), (290.0, 45.0));
        let power_up = if has(Fault::SlowTag) { slow } else { usual };
        chip.power_up = milliseconds(random.around(power_up.0, power_up.1));
        chip.luck = Random::stream(self.seed, "placements", position.into());
        if has(Fault::SometimesSlow) {
            chip.power_up_choices =
                Some([chip.power_up, milliseconds(chip.luck.around(slow.0, slow.1))]);
        }
        if has(Fault::SlowWrites) {
            chip.write_delay = Duration::from_secs(2);
        }
        chip.write_time = milliseconds(random.around(5.2, 1.5));
        chip.field_to_write = random.around(if has(Fault::ShortRange) { 3.9 } else { 1.4 }, 0.55);
        chip.field_to_read = chip.field_to_write * random.around(0.8, 0.06);
        if has(Fault::ShortWriteRange) {
            chip.field_to_write = random.around(3.9, 0.5);
        }

        chip.wear.writes.fill(self.known.writes.get(&position).copied().unwrap_or(0));
        chip.wear.weakest_bit = random.below(32) as usize;
        if has(Fault::WearsOut) {
            chip.wear.endurance = 300 + random.below(180) as u32;
        } else if has(Fault::WearsOutLate) {
            chip.wear.endurance = 9_000 + random.below(900) as u32;
        }
        if has(Fault::WriteDisturb) {
            chip.wear.disturbs_after = 250 + random.below(200) as u32;
        }

        chip.write_faults.forgets = has(Fault::ForgetsWrites);
        chip.write_faults.drops_writes = has(Fault::DropsWrites);
        chip.write_faults.needs_retries = has(Fault::NeedsRetries);
        if has(Fault::DeadServiceZones) {
            chip.write_faults.dead_bytes = HISTORY_ZONES;
        }

        chip.destroyed = has(Fault::DeadTag);
        chip.locked.fill(has(Fault::LockedTag));
        for (fault, byte) in
            [(Fault::ReservedLocked, issuer::RESERVED.start), (Fault::HistoryLocked, 180)]
        {
            if let Some(locked) = chip.locked.get_mut(byte / chip.block_size) {
                *locked |= has(fault);
            }
        }
        for &block in given.and_then(|dump| dump.locked.as_ref()).into_iter().flatten() {
            if let Some(locked) = chip.locked.get_mut(block) {
                *locked = true;
            }
        }
        chip.locks_hold = !has(Fault::WeakLock);
        let sensitivity = |(_, quantity, low, high, effect)| Sensitivity {
            quantity,
            tolerates: low..high,
            effect,
        };
        chip.sensitivities =
            SENSITIVITIES.into_iter().filter(|row| has(row.0)).map(sensitivity).collect();
        chip.sensitivities.push(Sensitivity {
            quantity: "temperature",
            tolerates: -55.0..150.0,
            effect: ExposureEffect::Destroys,
        });
        chip
    }
}
