//! This module recognises which format a memory is meant to have, even if the data is damaged.
//!
//! No format has a magic number. The order of the tests below prevents two wrong verdicts: that a valid tag
//! fails under the rules of another format, and that a damaged tag passes under them.

use super::db31::{self, Similarity};
use super::{Format, iso, jimga};

pub fn detect_format(memory: &[u8]) -> Option<Format> {
    let db31_similarity = db31::similarity(memory);
    // This test comes first, because one wrong byte can make a DB31 tag look like a valid ISO data set.
    if db31_similarity == Similarity::Strong {
        return Some(Format::Db31);
    }
    let data_set = iso::DataSetMatch::first_in(memory);
    if data_set.is_some_and(|found| found.is_valid && found.has_known_start && found.start == 0) {
        Some(Format::Iso21007)
    } else if jimga::is_valid(memory) {
        Some(Format::Jimga)
    } else if db31_similarity == Similarity::Weak {
        // Anything that looks like a data set at offset 64 or 128 is then a part of the DB31 signature.
        Some(Format::Db31)
    } else if jimga::resembles(memory) {
        Some(Format::Jimga)
    } else {
        data_set.map(|_| Format::Iso21007)
    }
}
