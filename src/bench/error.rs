//! This module defines the errors that stop a check before it reaches a verdict.

use crate::base::error::Error;
use crate::base::outcome::Outcome;
use crate::base::text::{Text, text};
use crate::device::reader::ReaderError;

/// The result of work at the bench, which can end in a [`CheckError`].
pub type BenchResult<T> = Result<T, CheckError>;

/// The reason that a check reached no verdict.
#[derive(Debug, Clone, PartialEq)]
pub enum CheckError {
    /// The rig has a fault, so the bench cannot continue.
    Rig(Text),
    /// The tag did not do what it was asked. Only a test with the reference tag can show whether the tag
    /// or the rig is at fault.
    Unresponsive(Text),
    /// Another tag has replaced the expected one, or is on the antenna with it.
    WrongTag(Text),
    /// This check is not possible here. Other checks may still be possible.
    NotPossible(Text),
    /// The run was asked to stop.
    Interrupted,
    /// The store could not be read or written.
    Storage(Error),
}

impl CheckError {
    pub fn describe(&self) -> Text {
        match self {
            Self::Rig(reason) => text!("rig fault: {why}", why = reason),
            Self::Unresponsive(reason) => {
                text!("{why} (the tag or the rig may be at fault)", why = reason)
            }
            Self::WrongTag(reason) | Self::NotPossible(reason) => reason.clone(),
            Self::Interrupted => text!("interrupted"),
            Self::Storage(error) => error.text(),
        }
    }

    /// Turns the error into an inconclusive outcome, because an error is never a verdict on a tag. A
    /// storage error stays an error, and ends the run.
    pub fn into_outcome(self) -> Result<Outcome, Error> {
        match self {
            Self::Storage(error) => Err(error),
            check_error => Ok(Outcome::inconclusive(check_error.describe())),
        }
    }
}

impl From<ReaderError> for CheckError {
    fn from(error: ReaderError) -> Self {
        let reason = error.describe();
        match error {
            ReaderError::Tag(_) | ReaderError::OutOfRange | ReaderError::Locked => {
                Self::Unresponsive(reason)
            }
            ReaderError::MultipleTags => Self::WrongTag(text!("rig fault: {why}", why = reason)),
            ReaderError::Unsupported(_) => Self::NotPossible(reason),
            ReaderError::Line(_) | ReaderError::Rig(_) => Self::Rig(reason),
        }
    }
}

impl From<Error> for CheckError {
    fn from(error: Error) -> Self {
        Self::Storage(error)
    }
}
