//! What `--allow` permits.

use serde::{Deserialize, Serialize};

/// Something that cannot be undone, or may not be.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize, clap::ValueEnum)]
#[serde(rename_all = "lowercase")]
pub enum Permission {
    /// Wear tags out in the endurance test
    Wear,
    /// Lock one spare block of a tag for ever
    Lock,
    /// Change the reader's address and line settings, and put them back
    Reconfigure,
    /// Write over a tag's data where it has no free space, and put the data back
    Overwrite,
}
