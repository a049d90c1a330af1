//! This module tests whole trays of tags, on a reader that can address each tag.
//!
//! An inventory of the RF field proves that a tag is present. It never proves that a tag is absent.

use std::time::Duration;

use super::arrival::{AntennaState, Arrival, TagRole};
use super::{BatchRunner, Placement};
use crate::base::error::Result;
use crate::base::outcome::Verdict;
use crate::base::sync::lock;
use crate::base::tag::TagId;
use crate::base::text::{Text, text};
use crate::base::wording::{count_tags, name_tags};
use crate::bench::Bench;
use crate::bench::check;
use crate::bench::prompt::{Action, Answer, Notice, Request};
use crate::config::suite::StageKind;
use crate::device::reader::ReaderError;

/// The pause between inventories. While a tray is being lowered, each inventory finds more tags.
const INVENTORY_INTERVAL: Duration = Duration::from_millis(300);
const MAX_INVENTORIES: usize = 8;

/// The tags on a tray that have been taken out of the queue for testing, each with its position.
type TrayTags = Vec<(u32, TagId)>;

impl BatchRunner<'_> {
    pub(super) fn test_on_trays(
        &self,
        bench: &mut Bench,
        antenna: &mut AntennaState,
    ) -> Result<()> {
        let suits_trays =
            self.test.is_of_kind(StageKind::Baseline) || self.test.is_of_kind(StageKind::Exposure);
        while suits_trays && bench.settings.tray_size > 1 && self.should_continue(bench) {
            let suggested =
                lock(&self.queue).suggest(bench.settings.tray_size, |queue, position| {
                    self.is_suitable(Placement::Tray, queue, position)
                        && !queue.missing.contains(&position)
                });
            let should_continue = if suggested.len() > 1 && bench.close_the_gap() {
                self.ask_for_tray(bench, &suggested, antenna)
            } else {
                Ok(false)
            };
            lock(&self.queue).withdraw_suggestion(&suggested);
            if !should_continue? {
                break;
            }
        }
        Ok(())
    }

    /// Asks for one tray, and tests it. Returns false if no more trays should be asked for.
    fn ask_for_tray(
        &self,
        bench: &mut Bench,
        suggested: &[u32],
        antenna: &mut AntennaState,
    ) -> Result<bool> {
        let text = text!(
            "{item}, {left} remaining: put a tray of up to {most} tags on the reader. The tags must lie flat and must not touch. Suggested tags: {tags}.",
            item = &self.title,
            left = lock(&self.queue).remaining().count(),
            most = bench.settings.tray_size,
            tags = Text::list(suggested)
        );
        let is_attended =
            bench.prompter.open(Request::Tray { suggested: suggested.to_vec() }, text);
        let arrival = self.await_tray(bench, suggested, antenna, is_attended);
        bench.prompter.close();
        match arrival? {
            TrayArrival::Tray(tray_tags, is_confirmed_complete) => {
                self.test_tray(bench, tray_tags, suggested, is_confirmed_complete).map(|()| true)
            }
            TrayArrival::TooMany => self.ask_for_fewer(bench, suggested.len()),
            TrayArrival::NotNeeded => Ok(true),
            TrayArrival::Finished => Ok(false),
        }
    }

    fn await_tray(
        &self,
        bench: &mut Bench,
        suggested: &[u32],
        antenna: &mut AntennaState,
        is_attended: bool,
    ) -> Result<TrayArrival> {
        while !bench.prompter.is_stopping() {
            match check::list_tags(bench) {
                Ok(seen) if antenna.has_left_over_tag(&seen) => {}
                Ok(seen)
                    if seen.iter().all(|id| antenna.seen.contains(id))
                        && !self.any_is_waiting(&seen) =>
                {
                    antenna.seen = seen
                }
                Ok(seen) => {
                    antenna.seen = stable_inventory(bench, seen);
                    bench.prompter.count_placement();
                    let mut tray_tags = self.claim_detected_tags(bench, &antenna.seen)?;
                    if !tray_tags.is_empty() {
                        tray_tags.extend(self.claim_by_address(bench, suggested));
                        return Ok(TrayArrival::Tray(tray_tags, false));
                    }
                    bench
                        .prompter
                        .remark(text!("No tag on this tray is waiting to be tested on a tray."));
                }
                Err(ReaderError::MultipleTags) => return Ok(TrayArrival::TooMany),
                Err(ReaderError::Tag(_) | ReaderError::Unsupported(_)) => {}
                Err(error) => bench.fault = Some(error.describe()),
            }
            if !is_attended || bench.fault.is_some() {
                break;
            }
            if !suggested.iter().any(|&position| lock(&self.queue).is_suggested(position)) {
                return Ok(TrayArrival::NotNeeded);
            }
            match bench.prompter.listen() {
                None => {}
                Some(Answer::Silent(None)) => {
                    let is_fresh = std::mem::take(&mut antenna.left_over).is_empty();
                    let answering =
                        if is_fresh { self.claim_by_address(bench, suggested) } else { Vec::new() };
                    return Ok(TrayArrival::Tray(answering, true));
                }
                Some(answer) => match self.handle_command(bench, answer, suggested[0])? {
                    Some(Arrival::Silent(position)) => {
                        lock(&self.queue).queue_alone(position);
                        return Ok(TrayArrival::NotNeeded);
                    }
                    Some(Arrival::Finished) => break,
                    Some(_) => return Ok(TrayArrival::NotNeeded),
                    None => {}
                },
            }
        }
        Ok(TrayArrival::Finished)
    }

    /// Returns the tag's position, if it is waiting and may be tested on a tray.
    fn waits_for_a_tray(&self, id: TagId) -> Option<u32> {
        let position = self.sitting.journal.record().evidence.position_of(id)?;
        let queue = lock(&self.queue);
        (queue.contains(position) && self.is_suitable(Placement::Tray, &queue, position))
            .then_some(position)
    }

    fn any_is_waiting(&self, seen: &[TagId]) -> bool {
        seen.iter().any(|&id| self.waits_for_a_tray(id).is_some())
    }

    /// Takes the waiting tags out of the queue, and warns about any tag that is not in the sample. Such
    /// a tag is addressed only to restore it.
    fn claim_detected_tags(&self, bench: &mut Bench, seen: &[TagId]) -> Result<TrayTags> {
        let mut tray_tags = TrayTags::new();
        for &id in seen {
            if let Some(position) =
                self.waits_for_a_tray(id).filter(|&position| lock(&self.queue).claim(position))
            {
                tray_tags.push((position, id));
            } else if self.role_of(id) == TagRole::NotInSample
                && lock(&self.queue).not_in_sample.insert(id)
            {
                let reason = text!("tag {id} is on the tray, but it is not in the sample", id);
                bench.reader.set_target(Some(id));
                self.turn_away(bench, id, reason)?;
                bench.reader.set_target(None);
            }
        }
        Ok(tray_tags)
    }

    /// Addresses each suggested tag that the inventory missed, and takes those that answer out of the
    /// queue. A tag whose answer was lost among the others may still answer to its own id.
    fn claim_by_address(&self, bench: &mut Bench, suggested: &[u32]) -> TrayTags {
        let mut answers = |&position: &u32| {
            let id = self.sitting.journal.record().evidence.id_at(position)?;
            self.waits_for_a_tray(id)?;
            bench.reader.set_target(Some(id));
            let is_there = bench.reader.identify().is_ok();
            bench.reader.set_target(None);
            (is_there && lock(&self.queue).claim(position)).then_some((position, id))
        };
        suggested.iter().filter_map(&mut answers).collect()
    }

    fn test_tray(
        &self,
        bench: &mut Bench,
        tray_tags: TrayTags,
        suggested: &[u32],
        is_confirmed_complete: bool,
    ) -> Result<()> {
        let (tray, ids): (Vec<u32>, Vec<TagId>) = tray_tags.iter().copied().unzip();
        let mut missing: Vec<u32> =
            suggested.iter().copied().filter(|&tag| lock(&self.queue).is_suggested(tag)).collect();
        // If most of the suggested tags are absent, this is a different tray, so they do not count as
        // missing.
        if !is_confirmed_complete && 2 * missing.len() > suggested.len() {
            missing.clear();
        }
        bench.prompter.announce_test(text!(
            "Testing {tags}. Do not move the tray.",
            tags = count_tags(tray_tags.len())
        ));
        let (mut passed, mut not_passed, mut untested) = (0, Vec::new(), Vec::new());
        for (position, id) in tray_tags {
            if !untested.is_empty() || !self.should_continue(bench) {
                untested.push(position);
            } else if !self.admit(bench, position, &tray)? {
                continue;
            } else if self.try_on_the_tray(bench, position, id)? {
                passed += 1;
            } else if check::list_tags(bench)
                .is_ok_and(|seen| ids.len() > 1 && !seen.iter().any(|id| ids.contains(id)))
            {
                bench.prompter.warn(text!(
                    "The tray was lifted before all its tags were tested. Put it on the reader again."
                ));
                untested.push(position);
            } else {
                self.log_not_passed(self.test, position, Placement::Tray)?;
                not_passed.push(position);
            }
        }
        bench.last_seen = ids;

        let alone = [&not_passed[..], &missing].concat();
        let text = if alone.is_empty() {
            text!("Tray: {passed} passed.", passed = count_tags(passed))
        } else {
            text!(
                "Tray: {passed} passed. You will be asked later to test {tags} alone.",
                passed = count_tags(passed),
                tags = name_tags(&alone)
            )
        };
        let all_passed = alone.is_empty() && untested.is_empty();
        bench.prompter.tell(&Notice::ReadyToRemove {
            verdict: if all_passed { Verdict::Pass } else { Verdict::Inconclusive },
            text,
        });
        let mut queue = lock(&self.queue);
        queue.missing.extend(missing);
        not_passed.into_iter().for_each(|position| queue.queue_alone(position));
        untested.into_iter().rev().for_each(|position| queue.put_back(position));
        Ok(())
    }

    /// Tests one tag of the tray, and logs the outcome if it is a pass. Returns whether the tag passed.
    fn try_on_the_tray(&self, bench: &mut Bench, position: u32, id: TagId) -> Result<bool> {
        bench.reader.set_target(Some(id));
        bench.is_pass_only = true;
        let outcome = self.try_for_a_pass(bench, position, |tag| self.test.test(tag, position))?;
        let has_passed = outcome.is_some();
        outcome.map_or(Ok(()), |outcome| self.store(bench, self.test, position, outcome))?;
        bench.is_pass_only = false;
        bench.reader.set_target(None);
        Ok(has_passed)
    }

    /// Halves the tray size, and asks the operator to remove the tray. Returns whether that was done.
    fn ask_for_fewer(&self, bench: &mut Bench, asked_for: usize) -> Result<bool> {
        let max_tags = (asked_for / 2).max(1);
        bench.settings.tray_size = max_tags;
        bench.prompter.count_placement();
        self.warn_and_note(
            bench,
            text!("the reader cannot handle so many tags at once, so a tray now has at most {most}; lower tray_size in the rig file", most = max_tags),
        )?;
        Ok(bench.prompter.ask_to_do(Action::LiftTag, text!("Take the tray off, then press Enter.")))
    }
}

/// The result of waiting for a tray.
enum TrayArrival {
    /// A tray has arrived. The flag is true if the operator has said that all the suggested tags are on
    /// it.
    Tray(TrayTags, bool),
    /// The reader cannot handle so many tags at once.
    TooMany,
    /// The suggested tags are out of date.
    NotNeeded,
    /// No more trays should be asked for.
    Finished,
}

/// Repeats the inventory until it finds no new tag, and returns all the tags found.
fn stable_inventory(bench: &mut Bench, mut seen: Vec<TagId>) -> Vec<TagId> {
    for _ in 0..MAX_INVENTORIES {
        bench.reader.wire().clock().sleep(INVENTORY_INTERVAL);
        let mut new = check::list_tags(bench).unwrap_or_default();
        new.retain(|id| !seen.contains(id));
        if new.is_empty() {
            break;
        }
        seen.extend(new);
    }
    seen
}
