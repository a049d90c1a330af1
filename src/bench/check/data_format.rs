//! This check reads a tag's data and has it judged by the rules of its format.

use super::{Tag, lock};
use crate::base::outcome::Outcome;
use crate::bench::Attempted;
use crate::format::Options;
use crate::input::today;
use crate::rules::data_format::{Image, judge};

pub fn check(tag: &mut Tag<'_>) -> Attempted<Outcome> {
    let options = Options { day_of_test: Some(today()), ..tag.options().clone() };
    let history_locked = lock::history_is_locked(tag)?;
    Ok(judge(Image { history_locked, ..tag.image() }, &options, &[]))
}

impl Tag<'_> {
    /// What has been read from the tag, in the form that the rules take.
    pub fn image(&self) -> Image<'_> {
        Image { id: self.id, memory: &self.memory, whole: self.whole, history_locked: false }
    }
}
