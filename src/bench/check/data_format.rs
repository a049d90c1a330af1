//! This check reads a tag's data, and judges it by the rules of its format.

use super::{Tag, lock};
use crate::base::outcome::Outcome;
use crate::bench::BenchResult;
use crate::format::Options;
use crate::input::today;
use crate::rules::data_format::{TagImage, judge};

pub fn check(tag: &mut Tag<'_>) -> BenchResult<Outcome> {
    let options = Options { day_of_test: Some(today()), ..tag.options().clone() };
    let history_locked = lock::history_is_locked(tag)?;
    Ok(judge(TagImage { history_locked, ..tag.image() }, &options, &[]))
}

impl Tag<'_> {
    /// Returns what was read from the tag, in the form that the rules need.
    pub fn image(&self) -> TagImage<'_> {
        TagImage { id: self.id, memory: &self.memory, whole: self.whole, history_locked: false }
    }
}
