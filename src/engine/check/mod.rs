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
mod trouble;

pub use restore::{name_of, write_off};
pub use tag::{Tag, describe_crowd, sight, survey};
pub use trouble::{Attempted, Trouble};

use crate::base::outcome::Check;
use crate::config::suite::Family;

pub fn checks_of(family: Family) -> Vec<Check<'static>> {
    match family {
        Family::DataFormat => vec![data_format::RECORD, lock::LOCK],
        Family::Modbus => modbus::checks().collect(),
        Family::Timing => vec![timing::OPERATION],
        Family::Range => vec![range::DISTANCE],
        Family::Endurance => vec![endurance::CYCLES],
    }
}
