//! Why a check reached no verdict.

use crate::base::error::Error;
use crate::base::outcome::Outcome;
use crate::base::text::{Text, text};
use crate::device::reader::ReaderError;

pub type Attempted<T> = Result<T, CheckError>;

#[derive(Debug, Clone, PartialEq)]
pub enum CheckError {
    /// The bench cannot go on.
    Rig(Text),
    /// The tag did not do as asked, and only a reference tag can tell whether the rig is to blame.
    Unresponsive(Text),
    /// Another tag has taken its place, or joined it.
    Swapped(Text),
    /// This check cannot be made here; others may be.
    Unable(Text),
    Interrupted,
    Storage(Error),
}

impl CheckError {
    pub fn describe(&self) -> Text {
        match self {
            Self::Rig(why) => text!("rig fault: {why}", why),
            Self::Unresponsive(why) => text!("{why} (the tag or the rig may be at fault)", why),
            Self::Swapped(why) | Self::Unable(why) => why.clone(),
            Self::Interrupted => text!("interrupted"),
            Self::Storage(error) => error.text(),
        }
    }

    /// No trouble is ever a verdict on a tag. A store that fails ends the run.
    pub fn into_outcome(self) -> Result<Outcome, Error> {
        match self {
            Self::Storage(error) => Err(error),
            check_error => Ok(Outcome::inconclusive(check_error.describe())),
        }
    }
}

impl From<ReaderError> for CheckError {
    fn from(error: ReaderError) -> Self {
        let why = error.describe();
        match error {
            ReaderError::Tag(_) | ReaderError::OutOfRange | ReaderError::Locked => {
                Self::Unresponsive(why)
            }
            ReaderError::MultipleTags => Self::Swapped(text!("rig fault: {why}", why)),
            ReaderError::Unsupported(_) => Self::Unable(why),
            ReaderError::Line(_) | ReaderError::Rig(_) => Self::Rig(why),
        }
    }
}

impl From<Error> for CheckError {
    fn from(error: Error) -> Self {
        Self::Storage(error)
    }
}
