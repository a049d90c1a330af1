//! This module lists the permissions that `--allow` can give.

use serde::{Deserialize, Serialize};

/// Permission for an action that is permanent, or that might not be undone if the run is interrupted.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize, clap::ValueEnum)]
#[serde(rename_all = "lowercase")]
pub enum Permission {
    /// Wear tags out in the endurance test
    Wear,
    /// Lock one spare block of a tag permanently
    Lock,
    /// Change the reader's address and line settings, then restore them
    Reconfigure,
    /// Overwrite the data of a tag that has no free space, then restore the data
    Overwrite,
}
