//! This module detects a reader that stops answering after a bad frame that a check sent on purpose (ruling
//! M12).

use std::time::Duration;

use super::tester::{CheckExit, Expected, ReaderTester, TesterResult, frames, read_first_word};
use crate::base::hex;
use crate::base::text::{Text, text};
use crate::bench::CheckError;
use crate::bench::prompt::Action;
use crate::device::modbus::Exchange;

/// How long a reader is given to answer after it has been switched on again.
const RESTART_TIMEOUT: Duration = Duration::from_secs(15);

type CheckFunction = fn(&mut ReaderTester<'_>) -> TesterResult<Text>;

/// What happened to the reader during one attempt at a check.
enum AttemptResult {
    StillAnswers(TesterResult<Text>),
    /// The reader stopped answering. This holds the bad frame, and the error that followed it.
    Hung(Exchange, Text),
}

/// Runs a check. If the reader stops answering after a bad frame, the operator restarts it and the check is
/// repeated. A second hang is a defect of the reader.
pub fn run_with_hang_detection(
    tester: &mut ReaderTester<'_>,
    check: CheckFunction,
) -> TesterResult<Text> {
    let (first_bad_frame, error) = match attempt(tester, check) {
        AttemptResult::StillAnswers(result) => return result,
        AttemptResult::Hung(bad_frame, error) => (bad_frame, error),
    };
    if !restart(tester) {
        tester.bench.fail_if_stopping()?;
        let bytes = hex::spaced(&first_bad_frame.sent[..first_bad_frame.sent.len().min(32)]);
        return Err(CheckError::Rig(text!(
            "{why}. If the connection is good, the reader may have hung on the suite's bad frame {bytes}: restart it, then resume",
            why = error, bytes ))
        .into());
    }
    match attempt(tester, check) {
        AttemptResult::StillAnswers(result) => {
            tester.warnings.push(text!(
                "the reader stopped answering once; this did not happen again after a restart"
            ));
            result
        }
        AttemptResult::Hung(bad_frame, _) => {
            let mut shown = vec![frames(&bad_frame, text!("no answer, or an exception"))];
            if let Ok(next) = tester.send(&read_first_word()) {
                let expected = Expected::read_answer(&read_first_word(), tester.dialect(), None);
                shown.push(frames(&next, expected.shown(&next, tester.line())));
            }
            // The reader must work again for the remaining checks, and to restore the tag.
            restart(tester);
            Err(CheckExit::Defect(
                text!("the reader hangs after a bad frame, and did so again after a restart"),
                shown,
            ))
        }
    }
}

fn attempt(tester: &mut ReaderTester<'_>, check: CheckFunction) -> AttemptResult {
    tester.bad_request = None;
    let mut result = check(tester);
    // Make sure that the reader still answers. Otherwise the next check would be blamed for a hang on this
    // check's last frame.
    if tester.bad_request.is_some() && !matches!(result, Err(CheckExit::CheckError(_))) {
        result = tester.require_reader_answers().and(result);
    }
    match (result, tester.bad_request.take()) {
        (Err(CheckExit::CheckError(CheckError::Rig(error))), Some(bad_frame)) => {
            AttemptResult::Hung(bad_frame, error)
        }
        (result, _) => AttemptResult::StillAnswers(result),
    }
}

/// Asks the operator to restart the reader. Returns true if the reader then answers.
fn restart(tester: &mut ReaderTester<'_>) -> bool {
    let text = text!(
        "The reader has stopped answering. Switch it off and on, leave the tag on it, then press Enter."
    );
    if !tester.bench.prompter.ask_to_do(Action::RestartReader, text) {
        return false;
    }
    let clock = tester.line().wire.clock().clone();
    let deadline = clock.now() + RESTART_TIMEOUT;
    tester.line().wire.hang_up();
    while clock.now() < deadline && !tester.bench.prompter.is_stopping() {
        tester.line().forget_unanswered_request();
        if tester.require_reader_answers().is_ok() {
            return true;
        }
        clock.sleep(Duration::from_secs(1));
    }
    false
}
