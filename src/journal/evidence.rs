//! What a lot's events say about its tags, sorted for looking up. Nothing here is ever taken back.

use std::collections::{BTreeMap, BTreeSet, HashMap};
use std::ops::Deref;
use std::sync::LazyLock;

use jiff::Timestamp;

use super::{
    Drawn, Enrolment, Event, LoggerFile, Lot, ParsedEntry, Reading, Reasoned, RoundId, Whereabouts,
};
use crate::base::climate::Point;
use crate::base::tag::{Memory, TagId};
use crate::config::suite::Suite;

/// An event's place in its run, from 1. Unlike a time, nobody can mistype it.
pub type Order = u32;

#[derive(Debug, Clone)]
pub struct Logged<T> {
    pub order: Order,
    /// When it was stored.
    pub stored: Timestamp,
    pub what: T,
}

impl<T> Deref for Logged<T> {
    type Target = T;

    fn deref(&self) -> &T {
        &self.what
    }
}

#[derive(Debug, Clone, Default)]
pub struct Evidence {
    /// The draw with its reserve, in order.
    pub drawn: Vec<Drawn>,
    /// By position. A retest of the baseline adds another.
    pub enrolments: BTreeMap<u32, Vec<Logged<Enrolment>>>,
    pub withdrawn: BTreeMap<u32, Logged<Reasoned>>,
    /// What each blank tag has been given to carry, by position.
    pub patterns: BTreeMap<u32, Vec<u8>>,
    pub(super) latest: Order,
    stages: HashMap<String, StageLog>,
    /// The first draw, and each tag of the reserve that has been called on.
    in_use: BTreeSet<u32>,
    ids: HashMap<u32, TagId>,
    positions: HashMap<TagId, u32>,
}

#[derive(Debug, Clone, Default)]
pub struct StageLog {
    pub rounds: Vec<RoundLog>,
    /// Those that belong to no round, by position; `None` is the lot.
    pub entries: foldhash::HashMap<Option<u32>, Vec<Logged<ParsedEntry>>>,
    pub readings: BTreeMap<u32, Vec<Logged<Reading>>>,
    pub retests: BTreeMap<u32, Vec<Logged<Reasoned>>>,
}

/// One time that some tags went through a stage's conditions.
#[derive(Debug, Clone, Default)]
pub struct RoundLog {
    pub opened: Order,
    pub tags: BTreeSet<u32>,
    pub entries: Vec<Logged<ParsedEntry>>,
    /// Each time until which the operator has said that the tags stayed in the chamber.
    pub stayed: Vec<Logged<Timestamp>>,
    /// When the operator said that they had not.
    pub left: Option<Order>,
    pub whereabouts: BTreeMap<u32, Vec<Logged<Whereabouts>>>,
    pub last_read: Option<Timestamp>,
    pub files: Vec<Logged<LoggerFile>>,
    pub probe: ProbeLog,
    pub curves_set_aside: Vec<Logged<Reasoned>>,
}

#[derive(Debug, Clone, Default)]
pub struct ProbeLog {
    pub interval_s: u32,
    pub points: Vec<Point>,
    /// Of each point.
    pub orders: Vec<Order>,
}

impl Evidence {
    pub(super) fn for_lot(lot: &Lot) -> Self {
        let in_use = lot.draw.iter().map(|drawn| drawn.position).collect();
        let mut evidence = Self { in_use, ..Self::default() };
        evidence.draw([&lot.draw[..], &lot.reserve].concat());
        evidence
    }

    fn draw(&mut self, more: Vec<Drawn>) {
        for drawn in more {
            drawn.id.into_iter().for_each(|id| self.know(drawn.position, id));
            self.drawn.push(drawn);
        }
    }

    fn know(&mut self, position: u32, id: TagId) {
        self.ids.insert(position, id);
        self.positions.insert(id, position);
    }

    pub(super) fn apply(
        &mut self,
        order: Order,
        stored: Timestamp,
        event: Event,
        suite: Option<&Suite>,
    ) {
        fn add<T>(log: &mut Vec<Logged<T>>, (order, stored): (Order, Timestamp), what: T) {
            log.push(Logged { order, stored, what });
        }
        let when = (order, stored);
        // A probe is read whether the work gets on or not.
        if !matches!(event, Event::ProbeRead { .. }) {
            self.latest = order;
        }
        match event {
            Event::Drew(more) => self.draw(more),
            Event::Enrolled { position, tag } => {
                self.know(position, tag.id);
                self.in_use.insert(position);
                add(self.enrolments.entry(position).or_default(), when, tag);
            }
            Event::Tested(reading) => {
                self.in_use.insert(reading.position);
                let stage = self.stage_mut(&reading.stage);
                if let Some(round) = reading.round.and_then(|number| stage.round_mut(number)) {
                    round.last_read = round.last_read.max(Some(reading.at));
                }
                add(stage.readings.entry(reading.position).or_default(), when, reading);
            }
            Event::Entered(entry) => {
                let (log, stage) = (
                    self.stage_mut(&entry.stage),
                    suite.and_then(|suite| suite.stage(&entry.stage)),
                );
                let entry = ParsedEntry::new(entry, stage);
                match entry.given.round.and_then(|number| log.round_mut(number)) {
                    Some(round) => add(&mut round.entries, when, entry),
                    None => add(log.entries.entry(entry.given.position).or_default(), when, entry),
                }
            }
            Event::RoundOpened { stage, tags } => {
                self.in_use.extend(&tags);
                let tags = tags.into_iter().collect();
                self.stage_mut(&stage).rounds.push(RoundLog {
                    opened: order,
                    tags,
                    ..RoundLog::default()
                });
            }
            Event::ChamberConfirmed { round, at, stayed } => match self.round_mut(&round) {
                Some(round) if stayed => add(&mut round.stayed, when, at),
                Some(round) => round.left = round.left.or(Some(order)),
                None => {}
            },
            Event::Located { round, position, whereabouts } => {
                if let Some(round) = self.round_mut(&round) {
                    add(round.whereabouts.entry(position).or_default(), when, whereabouts);
                }
            }
            Event::CurveImported { round, file } => {
                if let Some(round) = self.round_mut(&round) {
                    add(&mut round.files, when, file);
                }
            }
            Event::ProbeRead { round, interval_s, point } => {
                if let Some(RoundLog { probe, .. }) = self.round_mut(&round) {
                    probe.interval_s = interval_s;
                    probe.points.push(point);
                    probe.orders.push(order);
                }
            }
            Event::CurveSetAside { round, why } => {
                if let Some(round) = self.round_mut(&round) {
                    add(&mut round.curves_set_aside, when, why);
                }
            }
            Event::PatternWritten { position, memory } => {
                drop(self.patterns.insert(position, memory))
            }
            Event::PatternEnded { position } => drop(self.patterns.remove(&position)),
            Event::Withdrawn { position, why } => {
                self.withdrawn.entry(position).or_insert(Logged { order, stored, what: why });
            }
            Event::RetestOrdered { stage, position, why } => {
                add(self.stage_mut(&stage).retests.entry(position).or_default(), when, why);
            }
            _ => {}
        }
    }

    fn stage_mut(&mut self, name: &str) -> &mut StageLog {
        self.stages.entry(name.to_owned()).or_default()
    }

    fn round_mut(&mut self, round: &RoundId) -> Option<&mut RoundLog> {
        self.stage_mut(&round.stage).round_mut(round.number)
    }

    pub fn stage(&self, name: &str) -> &StageLog {
        static NOTHING_YET: LazyLock<StageLog> = LazyLock::new(StageLog::default);
        self.stages.get(name).unwrap_or(&NOTHING_YET)
    }

    pub fn round(&self, round: &RoundId) -> Option<&RoundLog> {
        self.stage(&round.stage).rounds.get((round.number as usize).checked_sub(1)?)
    }

    /// As last told, if it has been.
    pub fn whereabouts(&self, round: &RoundId, position: u32) -> Option<Whereabouts> {
        Some(self.round(round)?.whereabouts.get(&position)?.last()?.what)
    }

    /// All of them, corrected ones too, in the order made.
    pub fn entries(&self) -> Vec<&Logged<ParsedEntry>> {
        let of_rounds =
            self.stages.values().flat_map(|stage| &stage.rounds).map(|round| &round.entries);
        let others = self.stages.values().flat_map(|stage| stage.entries.values());
        let mut entries: Vec<_> = of_rounds.chain(others).flatten().collect();
        entries.sort_by_key(|entry| entry.order);
        entries
    }

    /// The latest that any entry, reading or probe gives.
    pub fn latest_time(&self) -> Timestamp {
        let entered =
            self.entries().into_iter().filter_map(|entry| entry.value.as_ref()?.as_time());
        let readings = self.stages.values().flat_map(|stage| stage.readings.values().flatten());
        let rounds = self.stages.values().flat_map(|stage| &stage.rounds);
        let probed = rounds.filter_map(|round| Some(round.probe.points.last()?.at));
        readings
            .map(|reading| reading.at)
            .chain(entered)
            .chain(probed)
            .max()
            .unwrap_or(Timestamp::MIN)
    }

    /// The latest.
    pub fn enrolment(&self, position: u32) -> Option<&Logged<Enrolment>> {
        self.enrolments.get(&position)?.last()
    }

    /// What the tag should hold: its memory as enrolled, or the test pattern that it was given.
    pub fn expected_memory(&self, position: u32) -> Option<Memory> {
        let enrolled = self.enrolment(position)?.memory.clone();
        Some(Memory {
            user: self.patterns.get(&position).cloned().unwrap_or(enrolled.user),
            ..enrolled
        })
    }

    /// The latest of each tag, with its position.
    pub fn enrolled(&self) -> impl Iterator<Item = (u32, &Enrolment)> + Clone {
        self.enrolments.iter().filter_map(|(&position, all)| Some((position, &all.last()?.what)))
    }

    /// From the tag's enrolment, or else from the packing list.
    pub fn id_at(&self, position: u32) -> Option<TagId> {
        self.ids.get(&position).copied()
    }

    /// A tag answers to its EPC only until one with that EPC has been enrolled, and is known by its TID.
    pub fn position_of(&self, id: TagId) -> Option<u32> {
        let is_still_called = |name: TagId| {
            self.positions
                .get(&name)
                .copied()
                .filter(|position| name == id || self.ids.get(position) == Some(&name))
        };
        id.names().find_map(is_still_called)
    }

    /// False for a tag of the reserve that nobody has been asked to pick yet.
    pub fn is_sampled(&self, id: TagId) -> bool {
        self.position_of(id).is_some_and(|position| self.in_use.contains(&position))
    }
}

impl StageLog {
    fn round_mut(&mut self, number: u32) -> Option<&mut RoundLog> {
        self.rounds.get_mut((number as usize).checked_sub(1)?)
    }

    pub fn readings_of(&self, position: u32) -> &[Logged<Reading>] {
        self.readings.get(&position).map_or(&[], Vec::as_slice)
    }

    pub fn entries_of(&self, position: Option<u32>) -> &[Logged<ParsedEntry>] {
        self.entries.get(&position).map_or(&[], Vec::as_slice)
    }

    pub fn retests_of(&self, position: u32) -> &[Logged<Reasoned>] {
        self.retests.get(&position).map_or(&[], Vec::as_slice)
    }
}
