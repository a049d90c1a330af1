//! Which item of the agenda a sitting takes next, so that nobody waits while there is work.

use std::collections::HashMap;
use std::mem::{Discriminant, discriminant};

use jiff::Timestamp;

use crate::journal::Order;
use crate::rules::agenda::{Agenda, Step, Task};

/// An item keeps it from one agenda to the next.
pub type Key = (Option<usize>, Discriminant<Step>);
/// How far the record has come.
pub type Mark = (Order, usize);

pub fn key(item: &Task) -> Key {
    (item.stage, discriminant(&item.step))
}

#[derive(Default)]
pub struct Turns {
    put_off: HashMap<Key, Mark>,
}

pub struct Turn<'i> {
    pub item: &'i Task,
    /// The dwell or rest that will be over first. It may be the item itself.
    pub awaited: Option<&'i Task>,
    /// What else could be done now.
    pub others: Vec<&'i Task>,
}

impl Turns {
    pub fn put_off(&mut self, item: &Task, mark: Mark) {
        self.put_off.insert(key(item), mark);
    }

    /// Work comes before waiting. Last comes a round that was put off while its tags were away, if
    /// something has been done since.
    pub fn next<'i>(&mut self, agenda: &'i Agenda, now: Timestamp, mark: Mark) -> Option<Turn<'i>> {
        let (put_off, offered): (Vec<_>, Vec<_>) =
            agenda.ready().into_iter().partition(|item| self.put_off.contains_key(&key(item)));
        let (waiting, mut work): (Vec<_>, Vec<_>) =
            offered.into_iter().partition(|item| item.is_waiting(now));
        let awaited = waiting.into_iter().min_by_key(|item| item.not_before);
        let may_be_back = |item: &&Task| {
            matches!(item.step, Step::Enter(_))
                && item.step.round().is_some()
                && self.put_off[&key(item)] != mark
        };
        let item = match work.is_empty() {
            true => awaited.or(put_off.into_iter().find(may_be_back))?,
            false => work.remove(0),
        };
        self.put_off.remove(&key(item));
        Some(Turn { item, awaited, others: work })
    }
}
