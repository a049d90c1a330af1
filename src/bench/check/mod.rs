//! This module holds the checks, with one file or folder for each family. The checks of a tag work through
//! the `Reader` trait, so they do not depend on a driver.

pub mod data_format;
pub mod endurance;
pub mod lock;
mod memory_size;
pub mod modbus;
mod operation;
mod other_lots;
mod pattern;
mod power;
pub mod range;
mod restore;
mod scratch;
mod tag;
pub mod timing;
#[cfg(test)]
mod type_c_tests;
pub mod uhf_range;

pub use restore::give_up_restoring;
pub use tag::{Tag, describe_multiple_tags, identify_tag, list_tags};

use crate::base::check::Check;
use crate::config::suite::Family;
use crate::rules::checks;

/// Returns the checks of a family, in the order in which they run.
pub fn checks_of(family: Family) -> Vec<Check<'static>> {
    match family {
        Family::DataFormat => vec![checks::DATA, checks::LOCK],
        Family::Modbus => modbus::checks().collect(),
        Family::Timing => vec![checks::TIMING],
        Family::Range => vec![checks::RANGE],
        Family::UhfRange => vec![checks::UHF_READ, checks::UHF_WRITE],
        Family::Endurance => vec![checks::ENDURANCE],
    }
}
