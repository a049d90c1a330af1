//! A reader that falls silent after one of the suite's own bad frames (ruling M12).

use std::time::Duration;

use super::probe::{Expected, Probe, Probed, Stop, first_word, frames};
use crate::base::hex;
use crate::base::text::{Text, text};
use crate::bench::CheckError;
use crate::bench::prompt::Action;
use crate::device::modbus::Exchange;

const STARTING_TIME: Duration = Duration::from_secs(15);

type Check = fn(&mut Probe<'_>) -> Probed<Text>;

enum Tried {
    Survived(Probed<Text>),
    /// The bad frame, and how the reader then failed.
    FellSilent(Exchange, Text),
}

/// Runs a check. Silence after a bad frame is the reader's defect if it comes again after a restart.
pub fn watching_for_a_hang(probe: &mut Probe<'_>, check: Check) -> Probed<Text> {
    let (first, why) = match attempt(probe, check) {
        Tried::Survived(found) => return found,
        Tried::FellSilent(bad_frame, why) => (bad_frame, why),
    };
    if !restart(probe) {
        probe.bench.unless_stopping()?;
        let bytes = hex::spaced(&first.sent[..first.sent.len().min(32)]);
        return Err(CheckError::Rig(text!(
            "{why}; it may have hung on the suite's bad frame {bytes}, so switch it off and on, and resume",
            why,
            bytes
        ))
        .into());
    }
    match attempt(probe, check) {
        Tried::Survived(found) => {
            probe
                .warnings
                .push(text!("the reader fell silent once, and did not again after a restart"));
            found
        }
        Tried::FellSilent(bad_frame, _) => {
            let mut shown = vec![frames(&bad_frame, text!("no answer, or an exception"))];
            if let Ok(next) = probe.send(&first_word()) {
                let expected = Expected::read_answer(&first_word(), probe.dialect(), None);
                shown.push(frames(&next, expected.shown(&next, probe.line())));
            }
            // The checks that remain, and the tag's restoring, need it back.
            restart(probe);
            Err(Stop::Defect(
                text!("the reader hangs after a bad frame, and did so again after a restart"),
                shown,
            ))
        }
    }
}

fn attempt(probe: &mut Probe<'_>, check: Check) -> Tried {
    probe.provocation = None;
    let mut found = check(probe);
    // Otherwise a hang on this check's last frame would be met by the next check.
    if probe.provocation.is_some() && !matches!(found, Err(Stop::CheckError(_))) {
        found = probe.require_life().and(found);
    }
    match (found, probe.provocation.take()) {
        (Err(Stop::CheckError(CheckError::Rig(why))), Some(bad_frame)) => {
            Tried::FellSilent(bad_frame, why)
        }
        (found, _) => Tried::Survived(found),
    }
}

/// Whether the operator has restarted the reader, and it answers again.
fn restart(probe: &mut Probe<'_>) -> bool {
    let text = text!(
        "The reader has stopped answering. Switch it off and on, leave the tag on it, then press Enter."
    );
    if !probe.bench.prompter.have(Action::RestartReader, text) {
        return false;
    }
    let clock = probe.line().wire.clock().clone();
    let give_up = clock.now() + STARTING_TIME;
    probe.line().wire.hang_up();
    while clock.now() < give_up && !probe.bench.prompter.is_stopping() {
        probe.line().forget_unanswered_request();
        if probe.require_life().is_ok() {
            return true;
        }
        clock.sleep(Duration::from_secs(1));
    }
    false
}
