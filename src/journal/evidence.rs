//! This module indexes what a lot's events say about its tags. A correction is added to the evidence, and
//! never replaces what was there.

use std::collections::{BTreeMap, BTreeSet, HashMap};
use std::ops::Deref;
use std::sync::LazyLock;

use jiff::Timestamp;

use super::{
    DrawnTag, EarlierDraw, Enrolment, Event, Justification, LoggerFile, Lot, ParsedEntry, Reading,
    RoundId, TagLocation,
};
use crate::base::climate::Point;
use crate::base::outcome::Verdict;
use crate::base::tag::{Memory, TagId};
use crate::base::text::Text;
use crate::config::suite::Suite;

/// The number of an event in its run, from 1. The rules compare these and not times, because a time can
/// be mistyped.
pub type Order = u32;

/// Something from an event, with that event's number and time.
#[derive(Debug, Clone)]
pub struct Logged<T> {
    pub order: Order,
    /// The time at which the event was stored.
    pub logged_at: Timestamp,
    pub content: T,
}

impl<T> Deref for Logged<T> {
    type Target = T;

    fn deref(&self) -> &T {
        &self.content
    }
}

/// Everything that is known about a lot's tags.
#[derive(Debug, Clone, Default)]
pub struct Evidence {
    /// The draw and its reserve, in the order drawn.
    pub drawn: Vec<DrawnTag>,
    /// Each tag's enrolments, by position. A retest of the baseline adds another one.
    pub enrolments: BTreeMap<u32, Vec<Logged<Enrolment>>>,
    pub withdrawn: BTreeMap<u32, Logged<Justification>>,
    /// The listed tags that were not in the delivery, each with the name of the person who said so.
    pub not_delivered: BTreeMap<u32, Logged<Option<String>>>,
    /// The pick lists on which a tag was missing.
    pub incomplete_pick_lists: Vec<IncompletePickList>,
    /// The tags that the operator has confirmed as picked from the delivery.
    pub picked: BTreeSet<u32>,
    /// For each class that has a new sample, the position of the last tag of its first sample.
    pub new_samples: BTreeMap<String, Logged<u32>>,
    pub waivers: Vec<Logged<Waiver>>,
    /// The tags that were read with the UID of an enrolled tag, by that tag's position.
    pub duplicates: BTreeMap<u32, Vec<Logged<Enrolment>>>,
    pub earlier_draws: Vec<Logged<EarlierDraw>>,
    /// A description of each failure that a correction has overturned.
    pub overturned: Vec<Text>,
    /// The test pattern that each blank tag holds now, by position.
    pub patterns: BTreeMap<u32, Vec<u8>>,
    /// The last event that added evidence, other than a reading of the probe.
    pub(super) latest: Order,
    stages: HashMap<String, StageLog>,
    /// The tags of the first draw, and the reserve tags that have been used.
    in_use: BTreeSet<u32>,
    ids: HashMap<u32, TagId>,
    positions: HashMap<TagId, u32>,
}

/// A pick list on which some tags were not in the delivery.
#[derive(Debug, Clone, Copy)]
pub struct IncompletePickList {
    pub listed: u32,
    pub missing: u32,
    is_confirmed: bool,
}

/// A decision to judge a class without some of its suspect tags.
#[derive(Debug, Clone)]
pub struct Waiver {
    pub class: String,
    pub positions: Vec<u32>,
    pub justification: Justification,
}

/// The evidence for one stage.
#[derive(Debug, Clone, Default)]
pub struct StageLog {
    pub rounds: Vec<RoundLog>,
    /// The entries that belong to no round, by the tag's position. The key `None` is for the whole lot.
    pub entries: foldhash::HashMap<Option<u32>, Vec<Logged<ParsedEntry>>>,
    pub readings: BTreeMap<u32, Vec<Logged<Reading>>>,
    pub retests: BTreeMap<u32, Vec<Logged<Justification>>>,
    /// For each tag, the last event in which it did not pass and was not failed either.
    pub not_passed: BTreeMap<u32, Order>,
    /// For each tag, the events in which it did not work although it lay alone on the antenna.
    pub silent: BTreeMap<u32, Vec<Order>>,
    /// The reference tag's results at this stage's test: the bench, and whether it passed.
    pub reference_tests: Vec<Logged<(usize, bool)>>,
}

/// The evidence for one round, in which some tags went through a stage's conditions together.
#[derive(Debug, Clone, Default)]
pub struct RoundLog {
    /// The event that began the round.
    pub opened: Order,
    pub tags: BTreeSet<u32>,
    pub entries: Vec<Logged<ParsedEntry>>,
    /// The times at which the operator confirmed that the tags had stayed in the chamber.
    pub stayed: Vec<Logged<Timestamp>>,
    /// The first event in which the operator said that the tags had not stayed in the chamber.
    pub left_chamber: Option<Order>,
    pub locations: BTreeMap<u32, Vec<Logged<TagLocation>>>,
    /// The time of the round's latest reading.
    pub last_read: Option<Timestamp>,
    pub files: Vec<Logged<LoggerFile>>,
    pub probe: ProbeLog,
    pub curves_set_aside: Vec<Logged<Justification>>,
}

/// The points that the rig's probe gave for one round.
#[derive(Debug, Clone, Default)]
pub struct ProbeLog {
    pub interval_s: u32,
    /// The points in order of time.
    pub points: Vec<Point>,
    /// The event number of each point.
    pub orders: Vec<Order>,
}

impl Evidence {
    pub(super) fn for_lot(lot: &Lot) -> Self {
        let in_use = lot.draw.iter().map(|drawn| drawn.position).collect();
        let mut evidence = Self { in_use, ..Self::default() };
        evidence.draw([&lot.draw[..], &lot.reserve].concat());
        evidence
    }

    fn draw(&mut self, more: Vec<DrawnTag>) {
        for drawn in more {
            drawn.id.into_iter().for_each(|id| self.set_id(drawn.position, id));
            self.drawn.push(drawn);
        }
    }

    fn set_id(&mut self, position: u32, id: TagId) {
        self.ids.insert(position, id);
        self.positions.insert(id, position);
    }

    pub(super) fn apply(
        &mut self,
        order: Order,
        logged_at: Timestamp,
        event: Event,
        suite: Option<&Suite>,
    ) {
        fn add<T>(log: &mut Vec<Logged<T>>, (order, logged_at): (Order, Timestamp), content: T) {
            log.push(Logged { order, logged_at, content });
        }
        let when = (order, logged_at);
        // The probe is read even when no work is done, so its events do not count as progress.
        if !matches!(event, Event::ProbeRead { .. }) {
            self.latest = order;
        }
        match event {
            Event::Drew(more) => self.draw(more),
            Event::Enrolled { position, tag } => {
                self.set_id(position, tag.id);
                self.in_use.insert(position);
                add(self.enrolments.entry(position).or_default(), when, tag);
            }
            Event::Tested(reading) => {
                self.in_use.insert(reading.position);
                let stage = self.stage_mut(&reading.stage);
                if let Some(round) = reading.round.and_then(|number| stage.round_mut(number)) {
                    round.last_read = round.last_read.max(Some(reading.time));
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
            Event::ChamberConfirmed { round, time, stayed } => match self.round_mut(&round) {
                Some(round) if stayed => add(&mut round.stayed, when, time),
                Some(round) => round.left_chamber = round.left_chamber.or(Some(order)),
                None => {}
            },
            Event::Located { round, position, location } => {
                if let Some(round) = self.round_mut(&round) {
                    add(round.locations.entry(position).or_default(), when, location);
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
                    // A clock that was set back must not put the points out of order. Time stands still
                    // until it has caught up, which can only shorten the dwell (ruling D20).
                    let at = probe.points.last().map_or(point.at, |last| last.at.max(point.at));
                    probe.points.push(Point { at, ..point });
                    probe.orders.push(order);
                }
            }
            Event::CurveSetAside { round, justification } => {
                if let Some(round) = self.round_mut(&round) {
                    add(&mut round.curves_set_aside, when, justification);
                }
            }
            Event::PatternWritten { position, memory } => {
                drop(self.patterns.insert(position, memory))
            }
            Event::PatternEnded { position } => drop(self.patterns.remove(&position)),
            Event::Withdrawn { position, justification } => {
                self.withdrawn.entry(position).or_insert(Logged {
                    order,
                    logged_at,
                    content: justification,
                });
            }
            Event::Picked(positions) => {
                self.in_use.extend(&positions);
                self.picked.extend(positions);
                self.incomplete_pick_lists.iter_mut().for_each(|list| list.is_confirmed = true);
            }
            Event::NotDelivered { position, listed, by } => {
                self.not_delivered.insert(position, Logged { order, logged_at, content: by });
                match self.incomplete_pick_lists.last_mut().filter(|list| !list.is_confirmed) {
                    Some(list) => list.missing += 1,
                    None => self.incomplete_pick_lists.push(IncompletePickList {
                        listed,
                        missing: 1,
                        is_confirmed: false,
                    }),
                }
            }
            Event::NotPassed { stage, position, was_alone } => {
                let log = self.stage_mut(&stage);
                log.not_passed.insert(position, order);
                if was_alone {
                    log.silent.entry(position).or_default().push(order);
                }
            }
            Event::Overturned { failures } => self.overturned.extend(failures),
            Event::ReferenceTested { stage, bench, passed } => {
                add(&mut self.stage_mut(&stage).reference_tests, when, (bench, passed));
            }
            Event::NewSampleDrawn { class, after } => {
                self.new_samples.entry(class).or_insert(Logged {
                    order,
                    logged_at,
                    content: after,
                });
            }
            Event::Waived { class, positions, justification } => {
                add(&mut self.waivers, when, Waiver { class, positions, justification });
            }
            Event::DuplicateFound { position, tag } => {
                add(self.duplicates.entry(position).or_default(), when, tag);
            }
            Event::EarlierDrawFound(draw) => add(&mut self.earlier_draws, when, draw),
            Event::RetestOrdered { stage, position, justification } => {
                add(
                    self.stage_mut(&stage).retests.entry(position).or_default(),
                    when,
                    justification,
                );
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
        static EMPTY: LazyLock<StageLog> = LazyLock::new(StageLog::default);
        self.stages.get(name).unwrap_or(&EMPTY)
    }

    pub fn round(&self, round: &RoundId) -> Option<&RoundLog> {
        self.stage(&round.stage).rounds.get((round.number as usize).checked_sub(1)?)
    }

    /// Returns the latest statement of where a tag was during a round, if there is one.
    pub fn location(&self, round: &RoundId, position: u32) -> Option<TagLocation> {
        Some(self.round(round)?.locations.get(&position)?.last()?.content)
    }

    /// Returns all the entries in the order in which they were made, including those that were corrected
    /// later.
    pub fn entries(&self) -> Vec<&Logged<ParsedEntry>> {
        let in_rounds =
            self.stages.values().flat_map(|stage| &stage.rounds).map(|round| &round.entries);
        let others = self.stages.values().flat_map(|stage| stage.entries.values());
        let mut entries: Vec<_> = in_rounds.chain(others).flatten().collect();
        entries.sort_by_key(|entry| entry.order);
        entries
    }

    /// Returns the latest time in any entry, reading or point of the probe.
    pub fn latest_time(&self) -> Timestamp {
        let entered =
            self.entries().into_iter().filter_map(|entry| entry.value.as_ref()?.as_time());
        let readings = self.stages.values().flat_map(|stage| stage.readings.values().flatten());
        let rounds = self.stages.values().flat_map(|stage| &stage.rounds);
        let probed = rounds.filter_map(|round| Some(round.probe.points.last()?.at));
        readings
            .map(|reading| reading.time)
            .chain(entered)
            .chain(probed)
            .max()
            .unwrap_or(Timestamp::MIN)
    }

    /// Returns a tag's latest enrolment.
    pub fn enrolment(&self, position: u32) -> Option<&Logged<Enrolment>> {
        self.enrolments.get(&position)?.last()
    }

    /// Returns the memory that a tag should hold: its memory at enrolment, or the test pattern that it
    /// was given.
    pub fn expected_memory(&self, position: u32) -> Option<Memory> {
        let enrolled = self.enrolment(position)?.memory.clone();
        Some(Memory {
            user: self.patterns.get(&position).cloned().unwrap_or(enrolled.user),
            ..enrolled
        })
    }

    /// Returns the memory that a tag's check after this exposure compares with. It is the memory that was
    /// read before the tag's first round of the exposure, so reading the tag again cannot make damage its
    /// baseline (ruling D20).
    pub fn memory_before_exposure(&self, stage: &str, position: u32) -> Option<Memory> {
        let first_round =
            self.stage(stage).rounds.iter().find(|round| round.tags.contains(&position));
        let opened = first_round.map_or(Order::MAX, |round| round.opened);
        let earlier = self.enrolments.get(&position)?.iter().rfind(|tag| tag.order < opened);
        match earlier.filter(|_| !self.patterns.contains_key(&position)) {
            Some(enrolment) => Some(enrolment.memory.clone()),
            None => self.expected_memory(position),
        }
    }

    /// Whether the lab does not have the tag: it was withdrawn, or it was not delivered.
    pub fn is_gone(&self, position: u32) -> bool {
        self.withdrawn.contains_key(&position) || self.not_delivered.contains_key(&position)
    }

    /// Returns each tag's position and latest enrolment.
    pub fn enrolled(&self) -> impl Iterator<Item = (u32, &Enrolment)> + Clone {
        self.enrolments.iter().filter_map(|(&position, all)| Some((position, &all.last()?.content)))
    }

    /// Returns the id of the tag at a position, from its enrolment or else from the packing list.
    pub fn id_at(&self, position: u32) -> Option<TagId> {
        self.ids.get(&position).copied()
    }

    /// Returns the position of the tag with this id.
    ///
    /// A packing list may give only a UHF tag's EPC. That matches only until a tag with this EPC is
    /// enrolled. After that, the TID must match too.
    pub fn position_of(&self, id: TagId) -> Option<u32> {
        let position_for = |name: TagId| {
            self.positions
                .get(&name)
                .copied()
                .filter(|position| name == id || self.ids.get(position) == Some(&name))
        };
        id.names().find_map(position_for)
    }

    /// Whether the tag is in the sample. A reserve tag is not, until someone has been asked to pick it.
    pub fn is_sampled(&self, id: TagId) -> bool {
        self.position_of(id).is_some_and(|position| self.in_use.contains(&position))
    }
}

impl StageLog {
    /// Whether the reading is a pass of a tag that had not worked before it.
    pub fn passed_after_a_silence(&self, position: u32, reading: &Logged<Reading>) -> bool {
        let mut silences = self.silent.get(&position).into_iter().flatten();
        reading.outcome.verdict == Verdict::Pass && silences.any(|&order| order < reading.order)
    }

    fn round_mut(&mut self, number: u32) -> Option<&mut RoundLog> {
        self.rounds.get_mut((number as usize).checked_sub(1)?)
    }

    pub fn readings_of(&self, position: u32) -> &[Logged<Reading>] {
        self.readings.get(&position).map_or(&[], Vec::as_slice)
    }

    pub fn entries_of(&self, position: Option<u32>) -> &[Logged<ParsedEntry>] {
        self.entries.get(&position).map_or(&[], Vec::as_slice)
    }

    pub fn retests_of(&self, position: u32) -> &[Logged<Justification>] {
        self.retests.get(&position).map_or(&[], Vec::as_slice)
    }
}
