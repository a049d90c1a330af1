//! This module lists the faults that a simulated lot can have, and what each does to a tag.

use crate::config::suite::{Standard, StandardStage as At};
use crate::sim::fault::Fault;

/// A tag's fault, and the stage that reveals it.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Defect {
    pub fault: Fault,
    pub stage: At,
    pub damage: Damage,
    pub shows: Shows,
}

/// What is left of a tag after the stage that reveals its defect.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Damage {
    None,
    /// The tag has lost some data, and can still be written.
    LosesData,
    Breaks,
}

/// When a defect shows.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Shows {
    Always,
    /// It is in the data, so an unissued tag does not have it.
    IfIssued,
    /// It shows for certain only if the tag has the usual memory, data and locks.
    WithUsualMemory,
    /// It always shows at its stage, and any test that writes may find it earlier.
    AtAnyWrite,
    /// It shows only on some placements, or only beside another tag that has it.
    ByChance,
}

/// Harmless ways in which a good 13.56 MHz tag may differ from a usual one.
pub const QUIRKS: [Fault; 3] = [Fault::ReservedLocked, Fault::ReservedInUse, Fault::FullTag];
/// The defects that leave a tag without the usual memory, data or locks.
pub const MEMORY_DEFECTS: [Fault; 6] = [
    Fault::DeadTag,
    Fault::BlankTag,
    Fault::BlankSignature,
    Fault::SmallMemory,
    Fault::HistoryLocked,
    Fault::ForgetsWrites,
];

const fn defect(fault: Fault, stage: At, damage: Damage, shows: Shows) -> Defect {
    Defect { fault, stage, damage, shows }
}

const fn plain(fault: Fault, stage: At) -> Defect {
    defect(fault, stage, Damage::None, Shows::Always)
}

const fn breaking(fault: Fault, stage: At) -> Defect {
    defect(fault, stage, Damage::Breaks, Shows::Always)
}

const fn leaking(fault: Fault, stage: At) -> Defect {
    defect(fault, stage, Damage::LosesData, Shows::WithUsualMemory)
}

const fn in_data(fault: Fault) -> Defect {
    defect(fault, At::DataFormat, Damage::None, Shows::IfIssued)
}

const DEAD: Defect = breaking(Fault::DeadTag, At::Baseline);
const CLONED: Defect = defect(Fault::ClonedTag, At::DataFormat, Damage::None, Shows::ByChance);

const ISO_21007: &[Defect] =
    &[DEAD, CLONED, in_data(Fault::BadDate), in_data(Fault::BlankTag), in_data(Fault::SmallMemory)];
const JIMGA: &[Defect] = &[
    DEAD,
    CLONED,
    in_data(Fault::BadDate),
    in_data(Fault::BlankTag),
    in_data(Fault::BadUii),
    plain(Fault::SmallMemory, At::DataFormat),
    plain(Fault::ShortRange, At::ReadRange),
    plain(Fault::ShortWriteRange, At::WriteRange),
];
const DB31: &[Defect] = &[
    DEAD,
    CLONED,
    in_data(Fault::BadDate),
    in_data(Fault::BlankSignature),
    in_data(Fault::BlankTag),
    plain(Fault::SmallMemory, At::DataFormat),
    plain(Fault::HistoryLocked, At::DataFormat),
    plain(Fault::Oversize, At::Size),
    plain(Fault::RoughFinish, At::Finish),
    defect(Fault::WrongColour, At::Colour, Damage::None, Shows::WithUsualMemory),
    plain(Fault::SlowTag, At::Timing),
    plain(Fault::SlowWrites, At::Timing),
    defect(Fault::SometimesSlow, At::Timing, Damage::None, Shows::ByChance),
    plain(Fault::ShortRange, At::Range),
    leaking(Fault::UvSensitive, At::Ultraviolet),
    leaking(Fault::XraySensitive, At::XRay),
    breaking(Fault::XrayFreezesBits, At::XRay),
    defect(Fault::XrayBlocksWrites, At::XRay, Damage::Breaks, Shows::WithUsualMemory),
    breaking(Fault::EsdSensitive, At::Electrostatic),
    breaking(Fault::MagnetSensitive, At::Magnetic),
    plain(Fault::ColdSensitive, At::WorkingCold),
    defect(Fault::SometimesColdSensitive, At::WorkingCold, Damage::None, Shows::ByChance),
    plain(Fault::DampSensitive, At::HumidityHigh),
    breaking(Fault::FrostCracks, At::StorageCold),
    leaking(Fault::OvenErases, At::StorageHotHard),
    leaking(Fault::SoftOvenErases, At::StorageHotSoft),
    breaking(Fault::Warps, At::Shape),
    defect(Fault::WeakLock, At::Lock, Damage::None, Shows::WithUsualMemory),
    breaking(Fault::WearsOut, At::Endurance),
    breaking(Fault::DropsWrites, At::Endurance),
    breaking(Fault::NeedsRetries, At::Endurance),
    defect(Fault::ForgetsWrites, At::Endurance, Damage::Breaks, Shows::AtAnyWrite),
    defect(Fault::DeadServiceZones, At::Endurance, Damage::Breaks, Shows::WithUsualMemory),
];

/// Returns the defects that single tags can have under this standard.
pub fn of_tags(standard: Standard) -> &'static [Defect] {
    match standard {
        Standard::Db31 => DB31,
        Standard::Iso21007 => ISO_21007,
        Standard::Jimga => JIMGA,
    }
}

/// Returns a fault that makes a whole lot fail an observation or a declaration.
pub fn of_a_whole_lot(standard: Standard) -> Fault {
    if standard == Standard::Db31 { Fault::Transferable } else { Fault::Undocumented }
}
