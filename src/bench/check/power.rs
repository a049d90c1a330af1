//! This module makes a tag lose power. Only a read after that shows that a write was stored (ruling D25).

use std::ops::Range;
use std::time::Duration;

use super::tag::with_retries;
use super::{Tag, identify_tag};
use crate::base::tag::TagId;
use crate::base::text::{Text, text};
use crate::bench::prompt::Action;
use crate::bench::{BenchResult, CheckError};
use crate::device::reader::{self, ReaderError};
use crate::journal::tag_name;

/// How long a reader that polls is given to notice that a tag has come or gone.
const DETECTION_TIME: Duration = Duration::from_secs(1);
/// How many times the operator is asked to lift the tag, or to put it back.
const MAX_REQUESTS: u32 = 3;

/// Says why a reader that keeps a copy of the tag's data cannot be used.
pub(super) fn describe_cache() -> Text {
    text!(
        "the reader still gives the tag's data when the tag is lifted, so it cannot show that a write was stored; switch off the reader's cache, or use another reader"
    )
}

impl Tag<'_> {
    /// Switches the RF field off and on. Returns false if the reader cannot do that.
    pub(super) fn reset_field(&mut self) -> reader::Result<bool> {
        match with_retries(self.bench, 1, |reader| reader.reset_field()) {
            Err(ReaderError::Unsupported(_)) => Ok(false),
            reset => reset.map(|()| {
                self.wait_for_detection();
                true
            }),
        }
    }

    /// Waits a short time for the reader to detect a tag, and returns the tag that it detects.
    pub(super) fn wait_for_detection(&mut self) -> Option<TagId> {
        self.poll(|tag| match identify_tag(tag.bench) {
            Err(ReaderError::Tag(_)) => None,
            seen => Some(seen.ok()),
        })?
    }

    /// Has the operator lift the tag out of the field, and put it back. While it is away, the reader must
    /// not see it, and must not return the data that was just `written` to these `bytes`.
    pub(super) fn have_it_lifted(
        &mut self,
        bytes: &Range<usize>,
        written: &[u8],
    ) -> BenchResult<()> {
        let lifted = self.ask_to_lift(bytes, written);
        if lifted.is_ok() {
            self.ask_to_put_back()?;
        }
        if !lifted? {
            return Err(CheckError::NotPossible(describe_cache()));
        }
        self.confirm_identity()
    }

    /// Returns whether the reader saw the tag go.
    fn ask_to_lift(&mut self, bytes: &Range<usize>, written: &[u8]) -> BenchResult<bool> {
        let mut text = text!(
            "Lift the tag well away from the reader, so that it loses power, then press Enter."
        );
        for _ in 0..MAX_REQUESTS {
            self.ask_to_do(Action::LiftTag, text)?;
            let gone = self.poll(|tag| match tag.is_gone(bytes, written) {
                Ok(false) => None,
                gone => Some(gone),
            });
            if let Some(gone) = gone {
                return gone;
            }
            text = text!("The tag may still be in the field. Move it well away, then press Enter.");
        }
        Ok(false)
    }

    fn is_gone(&mut self, bytes: &Range<usize>, written: &[u8]) -> BenchResult<bool> {
        match identify_tag(self.bench) {
            Err(ReaderError::Tag(_)) => {}
            Ok(_) | Err(ReaderError::MultipleTags) => return Ok(false),
            Err(error) => return Err(error.into()),
        }
        match self.read(bytes) {
            Ok(data) => Ok(data != written),
            Err(ReaderError::Tag(_) | ReaderError::OutOfRange) => Ok(true),
            Err(error) => Err(error.into()),
        }
    }

    fn ask_to_put_back(&mut self) -> BenchResult<()> {
        let mut text = text!("Put the same tag back, then press Enter.");
        for _ in 0..MAX_REQUESTS {
            self.ask_to_do(Action::PutTagBack, text)?;
            if self.wait_for_detection() == self.id {
                break;
            }
            let tag = tag_name(self.id);
            text = text!(
                "The reader does not see {tag}. Put that tag back, alone, then press Enter.",
                tag
            );
        }
        Ok(())
    }

    fn ask_to_do(&mut self, action: Action, text: Text) -> BenchResult<()> {
        if self.bench.prompter.ask_to_do(action, text) {
            Ok(())
        } else {
            Err(self.bench.no_answer_error())
        }
    }

    /// Repeats `look` until it finds something, or until the reader has had its time to detect a change.
    fn poll<T>(&mut self, mut look: impl FnMut(&mut Self) -> Option<T>) -> Option<T> {
        let clock = self.reader().wire().clock().clone();
        let deadline = clock.now() + DETECTION_TIME;
        loop {
            let found = look(self);
            if found.is_some() || clock.now() >= deadline {
                return found;
            }
            clock.sleep(DETECTION_TIME / 4);
        }
    }
}
