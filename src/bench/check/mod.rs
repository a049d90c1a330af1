//! The checks, a file or folder to each family. The tag checks know no driver.

pub mod data_format;
pub mod endurance;
pub mod lock;
mod memory_size;
pub mod modbus;
mod operation;
mod pattern;
pub mod range;
mod restore;
mod scratch;
mod tag;
pub mod timing;
pub mod uhf_range;

pub use restore::{name_of, write_off};
pub use tag::{Tag, describe_crowd, sight, survey};

use crate::base::outcome::Check;
use crate::config::suite::{Family, StageKind};

pub fn checks_of(family: Family) -> Vec<Check<'static>> {
    match family {
        Family::DataFormat => vec![data_format::RECORD, lock::LOCK],
        Family::Modbus => modbus::checks().collect(),
        Family::Timing => vec![timing::OPERATION],
        Family::Range => vec![range::DISTANCE],
        Family::UhfRange => vec![uhf_range::READ, uhf_range::WRITE],
        Family::Endurance => vec![endurance::CYCLES],
    }
}

/// The check that a stage of this kind makes of each tag, where `run` has the same.
pub fn of_stage(kind: StageKind) -> Option<Check<'static>> {
    let first_of_its_family = || checks_of(kind.family()?).first().copied();
    match kind {
        StageKind::Lock => Some(lock::LOCK),
        _ => uhf_range::Trial::for_stage(kind)
            .map(uhf_range::Trial::check)
            .or_else(first_of_its_family),
    }
}
