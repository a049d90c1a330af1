//! This module finds what became of each reading and entry, so that its line can point to the later event.

use std::collections::HashMap;

use crate::base::check::Subject;
use crate::base::text::{Text, text};
use crate::journal::{Event, Logged, Order, RoundId};
use crate::report::RunView;

/// A thing that several events can be about.
#[derive(PartialEq, Eq, Hash)]
enum Topic<'a> {
    /// A check of one subject.
    Check(&'a str, Subject),
    /// A question of a stage, with its tag and its round.
    Question(&'a str, Option<u32>, Option<u32>, &'a str),
    /// A tag's readings and entries at a stage.
    TagAtStage(&'a str, u32),
    /// Everything about a tag.
    Tag(u32),
    /// The climate record of a stage's round.
    Curve(&'a str, u32),
}

impl<'a> Topic<'a> {
    fn curve(round: &'a RoundId) -> Self {
        Self::Curve(&round.stage, round.number)
    }
}

#[derive(Default)]
struct Changes<'a> {
    /// The events about each topic that no later event has changed yet.
    standing: HashMap<Topic<'a>, Vec<Order>>,
    remarks: HashMap<Order, Vec<Text>>,
}

impl<'a> Changes<'a> {
    fn add(&mut self, topic: Topic<'a>, order: Order) {
        self.standing.entry(topic).or_default().push(order);
    }

    /// Puts the remark on each event that stands for the topic.
    fn change(&mut self, topic: &Topic<'a>, remark: &Text) {
        for order in self.standing.remove(topic).unwrap_or_default() {
            self.remarks.entry(order).or_default().push(remark.clone());
        }
    }

    fn replace(&mut self, topic: Topic<'a>, order: Order, reason: Option<&String>) {
        let remark = match reason.map(|reason| Text::label(reason)) {
            Some(reason) => text!("corrected in record {order}: {reason}", order, reason),
            None => text!("replaced by record {order}", order),
        };
        self.change(&topic, &remark);
        self.add(topic, order);
    }

    fn add_about_tag(&mut self, stage: &'a str, position: u32, order: Order) {
        self.add(Topic::TagAtStage(stage, position), order);
        self.add(Topic::Tag(position), order);
    }
}

/// Returns the remarks for each event that was later corrected, voided, retested or withdrawn.
pub fn later_changes(view: &RunView<'_>, events: &[Logged<Event>]) -> HashMap<Order, Vec<Text>> {
    let mut changes = Changes::default();
    for &Logged { order, ref content, .. } in events {
        match content {
            Event::Checked(result) => {
                changes.replace(Topic::Check(&result.id, result.subject), order, None)
            }
            Event::Enrolled { position, .. } => changes.add(Topic::Tag(*position), order),
            Event::Tested(reading) => {
                changes.add_about_tag(&reading.stage, reading.position, order);
                let remark = reading.round.and_then(|round| unmet(view, &reading.stage, round));
                changes.remarks.entry(order).or_default().extend(remark);
            }
            Event::Entered(entry) => {
                let (stage, question) = (&entry.stage, &entry.question);
                let topic = Topic::Question(stage, entry.position, entry.round, question);
                changes.replace(topic, order, entry.reason.as_ref());
                entry.position.into_iter().for_each(|tag| changes.add_about_tag(stage, tag, order));
            }
            Event::RoundOpened { stage, tags } => {
                let remark = text!("the tag took this test again, from record {order}", order);
                tags.iter()
                    .for_each(|&tag| changes.change(&Topic::TagAtStage(stage, tag), &remark));
            }
            Event::RetestOrdered { stage, position, justification } => {
                let reason = &justification.reason;
                let remark = text!("retest ordered in record {order}: {reason}", order, reason);
                changes.change(&Topic::TagAtStage(stage, *position), &remark);
            }
            Event::Withdrawn { position, justification } => {
                let reason = &justification.reason;
                let remark = text!("tag withdrawn in record {order}: {reason}", order, reason);
                changes.change(&Topic::Tag(*position), &remark);
            }
            Event::ProbeRead { round, .. } => changes.add(Topic::curve(round), order),
            Event::CurveImported { round, file } => {
                changes.replace(Topic::curve(round), order, file.reason.as_ref())
            }
            Event::CurveSetAside { round, justification } => {
                let reason = &justification.reason;
                let remark = text!("set aside in record {order}: {reason}", order, reason);
                changes.change(&Topic::curve(round), &remark);
            }
            _ => {}
        }
    }
    changes.remarks
}

/// Says which conditions a round missed, if it is complete and did not meet them.
fn unmet(view: &RunView<'_>, stage: &str, number: u32) -> Option<Text> {
    let stage = view.inspection.as_ref()?.stages.iter().find(|known| known.stage.name == stage)?;
    let round = stage.rounds.iter().find(|round| round.number == number)?;
    (round.completed.is_some() && !round.is_met()).then(|| {
        let missed = Text::clauses(round.describe_missed_limits());
        text!("round {number} did not meet its conditions: {missed}", number, missed)
    })
}
