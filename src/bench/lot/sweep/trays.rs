//! Whole trays on a reader that can address tags. A list of the tags in the RF field proves who is
//! there, and never who is not.

use std::time::Duration;

use super::arrival::{Antenna, Arrival, Known};
use super::{Sweep, Way};
use crate::base::error::Result;
use crate::base::outcome::Verdict;
use crate::base::sync::lock;
use crate::base::tag::TagId;
use crate::base::text::{Text, text};
use crate::bench::Bench;
use crate::bench::check;
use crate::bench::prompt::{Action, Answer, Notice, Request};
use crate::config::suite::StageKind;
use crate::device::reader::ReaderError;

/// A tray that is on its way down shows more tags at each look.
const BETWEEN_LOOKS: Duration = Duration::from_millis(300);
const MOST_LOOKS: usize = 8;

/// The tags on a tray that wait for this sweep, and have been claimed.
type Laid = Vec<(u32, TagId)>;

impl Sweep<'_> {
    pub(super) fn by_trays(&self, bench: &mut Bench, antenna: &mut Antenna) -> Result<()> {
        let suits_trays =
            self.test.is_of_kind(StageKind::Baseline) || self.test.is_of_kind(StageKind::Exposure);
        while suits_trays && bench.facts.tray_size > 1 && self.goes_on(bench) {
            let suggested = lock(&self.pool).suggest(bench.facts.tray_size, |pool, position| {
                self.suits(Way::OnATray, pool, position) && !pool.missing.contains(&position)
            });
            let worked = match suggested.len() > 1 && bench.close_the_gap() {
                true => self.take_a_tray(bench, &suggested, antenna),
                false => Ok(false),
            };
            lock(&self.pool).withdraw_suggestion(&suggested);
            if !worked? {
                break;
            }
        }
        Ok(())
    }

    /// False if no more trays are to be asked for.
    fn take_a_tray(
        &self,
        bench: &mut Bench,
        suggested: &[u32],
        antenna: &mut Antenna,
    ) -> Result<bool> {
        let text = text!(
            "{item}, {left} to go: lay down a tray of up to {most} tags, flat and apart, such as {tags}.",
            item = &self.title,
            left = lock(&self.pool).left().count(),
            most = bench.facts.tray_size,
            tags = Text::list(suggested)
        );
        let is_attended =
            bench.prompter.open(Request::Tray { suggested: suggested.to_vec() }, text);
        let awaited = self.await_tray(bench, suggested, antenna, is_attended);
        bench.prompter.close();
        match awaited? {
            Awaited::Tray(laid, is_said_to_be_whole) => {
                self.test_tray(bench, laid, suggested, is_said_to_be_whole).map(|()| true)
            }
            Awaited::TooMany => self.ask_for_fewer(bench, suggested.len()),
            Awaited::NotNeeded => Ok(true),
            Awaited::Nothing => Ok(false),
        }
    }

    fn await_tray(
        &self,
        bench: &mut Bench,
        suggested: &[u32],
        antenna: &mut Antenna,
        is_attended: bool,
    ) -> Result<Awaited> {
        while !bench.prompter.is_stopping() {
            match check::survey(bench) {
                Ok(seen) if antenna.is_still_lying(&seen) => {}
                Ok(seen)
                    if seen.iter().all(|id| antenna.seen.contains(id)) && !self.any_wait(&seen) =>
                {
                    antenna.seen = seen
                }
                Ok(seen) => {
                    antenna.seen = steady_list(bench, seen);
                    bench.prompter.count_a_placement();
                    let mut laid = self.sort_out(bench, &antenna.seen)?;
                    if !laid.is_empty() {
                        laid.extend(self.call_the_unlisted(bench, suggested));
                        return Ok(Awaited::Tray(laid, false));
                    }
                    bench.prompter.remark(text!("No tag on this tray is waiting for a tray."));
                }
                Err(ReaderError::MultipleTags) => return Ok(Awaited::TooMany),
                Err(ReaderError::Tag(_) | ReaderError::Unsupported(_)) => {}
                Err(error) => bench.down = Some(error.describe()),
            }
            if !is_attended || bench.down.is_some() {
                break;
            }
            if !suggested.iter().any(|&position| lock(&self.pool).is_suggested(position)) {
                return Ok(Awaited::NotNeeded);
            }
            match bench.prompter.listen() {
                None => {}
                Some(Answer::Silent(None)) => {
                    let is_fresh = std::mem::take(&mut antenna.lying).is_empty();
                    let answering = if is_fresh {
                        self.call_the_unlisted(bench, suggested)
                    } else {
                        Vec::new()
                    };
                    return Ok(Awaited::Tray(answering, true));
                }
                Some(answer) => match self.obey(bench, answer, suggested[0])? {
                    Some(Arrival::Silent(position)) => {
                        lock(&self.pool).keep_for_alone(position);
                        return Ok(Awaited::NotNeeded);
                    }
                    Some(Arrival::Nothing) => break,
                    Some(_) => return Ok(Awaited::NotNeeded),
                    None => {}
                },
            }
        }
        Ok(Awaited::Nothing)
    }

    fn waits_for_a_tray(&self, id: TagId) -> Option<u32> {
        let position = self.sitting.journal.record().evidence.position_of(id)?;
        let pool = lock(&self.pool);
        (pool.holds(position) && self.suits(Way::OnATray, &pool, position)).then_some(position)
    }

    fn any_wait(&self, seen: &[TagId]) -> bool {
        seen.iter().any(|&id| self.waits_for_a_tray(id).is_some())
    }

    /// Claims the tags that wait, and names any stranger. Nothing is ever addressed to one.
    fn sort_out(&self, bench: &mut Bench, seen: &[TagId]) -> Result<Laid> {
        let mut laid = Laid::new();
        for &id in seen {
            if let Some(position) =
                self.waits_for_a_tray(id).filter(|&position| lock(&self.pool).claim(position))
            {
                laid.push((position, id));
            } else if self.know(id) == Known::Stranger && lock(&self.pool).strangers.insert(id) {
                self.complain(
                    bench,
                    text!("tag {id} is on the tray, and is not in the sample", id),
                )?;
            }
        }
        Ok(laid)
    }

    /// A tag whose answer was lost among the others may still answer to its name.
    fn call_the_unlisted(&self, bench: &mut Bench, suggested: &[u32]) -> Laid {
        let mut answers = |&position: &u32| {
            let id = self.sitting.journal.record().evidence.id_at(position)?;
            self.waits_for_a_tray(id)?;
            bench.reader.set_target(Some(id));
            let is_there = bench.reader.identify().is_ok();
            bench.reader.set_target(None);
            (is_there && lock(&self.pool).claim(position)).then_some((position, id))
        };
        suggested.iter().filter_map(&mut answers).collect()
    }

    fn test_tray(
        &self,
        bench: &mut Bench,
        laid: Laid,
        suggested: &[u32],
        is_said_to_be_whole: bool,
    ) -> Result<()> {
        let (company, ids): (Vec<u32>, Vec<TagId>) = laid.iter().copied().unzip();
        let mut missing: Vec<u32> =
            suggested.iter().copied().filter(|&tag| lock(&self.pool).is_suggested(tag)).collect();
        // With most of them not there, it is another tray than the one suggested.
        if !is_said_to_be_whole && 2 * missing.len() > suggested.len() {
            missing.clear();
        }
        bench
            .prompter
            .hands_off(text!("Testing {count} tags; leave the tray in place.", count = laid.len()));
        let (mut passed, mut refused, mut untested) = (0, Vec::new(), Vec::new());
        for (position, id) in laid {
            if !untested.is_empty() || !self.goes_on(bench) {
                untested.push(position);
            } else if !self.admit(bench, position, &company)? {
                continue;
            } else if self.try_on_the_tray(bench, position, id)? {
                passed += 1;
            } else if check::survey(bench)
                .is_ok_and(|seen| ids.len() > 1 && !seen.iter().any(|id| ids.contains(id)))
            {
                bench.prompter.warn(text!(
                    "The tray was lifted before its tags were all tested. Lay it down again."
                ));
                untested.push(position);
            } else {
                refused.push(position);
            }
        }
        bench.last_seen = ids;

        let alone = [&refused[..], &missing].concat();
        let text = match alone.is_empty() {
            true => text!("Tray: {passed} tags passed.", passed),
            false => text!(
                "Tray: {passed} tags passed. These will be asked for alone: {tags}.",
                passed,
                tags = Text::list(&alone)
            ),
        };
        let is_clean = alone.is_empty() && untested.is_empty();
        bench.prompter.tell(&Notice::TakeOff {
            verdict: if is_clean { Verdict::Pass } else { Verdict::Inconclusive },
            text,
        });
        let mut pool = lock(&self.pool);
        pool.missing.extend(missing);
        refused.into_iter().for_each(|position| pool.keep_for_alone(position));
        untested.into_iter().rev().for_each(|position| pool.put_back(position));
        Ok(())
    }

    fn try_on_the_tray(&self, bench: &mut Bench, position: u32, id: TagId) -> Result<bool> {
        bench.reader.set_target(Some(id));
        bench.is_tentative = true;
        let outcome = self.try_for_a_pass(bench, position, |tag| self.test.test(tag, position))?;
        let has_passed = outcome.is_some();
        outcome.map_or(Ok(()), |outcome| self.store(bench, self.test, position, outcome))?;
        bench.is_tentative = false;
        bench.reader.set_target(None);
        Ok(has_passed)
    }

    fn ask_for_fewer(&self, bench: &mut Bench, asked_for: usize) -> Result<bool> {
        let most = (asked_for / 2).max(1);
        bench.facts.tray_size = most;
        bench.prompter.count_a_placement();
        self.complain(
            bench,
            text!("the reader cannot hold so many tags, so a tray now has at most {most}; lower tray_size in the rig file", most),
        )?;
        Ok(bench.prompter.have(Action::LiftTag, text!("Take the tray off, then press Enter.")))
    }
}

enum Awaited {
    /// With whether the operator has said that all the suggested tags are on it.
    Tray(Laid, bool),
    TooMany,
    /// The suggestion is out of date.
    NotNeeded,
    Nothing,
}

/// Looks again until a look shows no new tag.
fn steady_list(bench: &mut Bench, mut seen: Vec<TagId>) -> Vec<TagId> {
    for _ in 0..MOST_LOOKS {
        bench.reader.wire().clock().sleep(BETWEEN_LOOKS);
        let mut new = check::survey(bench).unwrap_or_default();
        new.retain(|id| !seen.contains(id));
        if new.is_empty() {
            break;
        }
        seen.extend(new);
    }
    seen
}
