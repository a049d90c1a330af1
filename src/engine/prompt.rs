//! The person at the bench, as the harness sees them.

use std::time::Duration;

use jiff::Timestamp;

use crate::base::outcome::Verdict;
use crate::base::text::Text;
use crate::config::suite::{Condition, Dimension, Stage};

/// A person reads the text, and the simulated operator the task. Both answer by typing.
pub struct Request<'a> {
    pub task: Task<'a>,
    pub text: Text,
}

#[derive(Debug, Clone, Copy)]
pub enum Task<'a> {
    /// Put down the tag at this position of the delivery, as this stage leaves it.
    Place {
        position: u32,
        stage: &'a Stage,
    },
    PlaceReference,
    RemoveTag,
    PutTagBack,
    SetGap(u32),
    Consent,
    /// Do an exposure again.
    Repeat,
    /// Say when a step was done, which is not to be before `due`.
    Time {
        due: Option<Timestamp>,
    },
    Condition(&'a Condition),
    Provider,
    Package,
    Drawing,
    Measure {
        position: u32,
        dimension: &'a Dimension,
    },
    Colour {
        position: u32,
    },
    /// Answer a stage's question about one tag, or about the lot.
    Look {
        position: Option<u32>,
        stage: &'a Stage,
    },
}

pub trait Operator: Send {
    /// Asks for something that the reader will notice by itself. False if nobody is there.
    fn prompt(&mut self, request: &Request<'_>) -> bool;

    /// A line typed within `patience`, if any.
    fn listen(&mut self, patience: Duration) -> Option<String>;

    /// Waits for an answer. `None` if nobody is there, or the run is to stop.
    fn ask(&mut self, request: &Request<'_>) -> Option<String>;

    /// Whether the same hands work the other benches too.
    fn serves_every_bench(&self) -> bool {
        false
    }

    /// A remark, with a signal if it carries a verdict.
    fn tell(&mut self, _remark: &Text, _verdict: Option<Verdict>) {}
}

/// No terminal: nothing prompts, and nothing waits.
pub struct Absent;

impl Operator for Absent {
    fn prompt(&mut self, _: &Request<'_>) -> bool {
        false
    }

    fn listen(&mut self, _: Duration) -> Option<String> {
        None
    }

    fn ask(&mut self, _: &Request<'_>) -> Option<String> {
        None
    }
}
