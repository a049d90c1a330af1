//! These checks change the reader's slave address and line settings, try the new ones, and always restore
//! the old ones (D.4.1, D.4.2).

use std::io;
use std::time::Duration;

use super::tester::{
    CheckExit, Expected, MAX_ATTEMPTS, ReaderTester, TesterResult, read_first_word, with_cause,
};
use crate::base::text::{Text, text};
use crate::bench::CheckError;
use crate::config::Permission;
use crate::device::link::LineSettings;
use crate::device::modbus::registers::{LINE_SETTINGS, SLAVE_ADDRESS, line_settings_word};
use crate::device::modbus::{Answer, Line, pdu};
use crate::journal::{ReaderConnection, Repair};

/// The time for the last byte to leave the port, and for the reader to switch to its new settings.
const SWITCHING_TIME: Duration = Duration::from_millis(200);

/// Makes the PC's side of the line use this address and these settings.
fn configure_line(line: &mut Line, contact: ReaderConnection) -> io::Result<()> {
    line.address = contact.address;
    line.forget_unanswered_request();
    let changed = contact.settings.filter(|&settings| line.wire.settings() != Some(settings));
    changed.map_or(Ok(()), |settings| line.wire.configure(settings))
}

/// Whether the reader answers at this address and with these settings.
fn answers_at(line: &mut Line, contact: ReaderConnection) -> io::Result<bool> {
    for _ in 0..MAX_ATTEMPTS {
        configure_line(line, contact)?;
        if matches!(line.request(&read_first_word())?.answer, Answer::Frame(_)) {
            return Ok(true);
        }
    }
    Ok(false)
}

/// Returns the request that changes a reader from `from` to `to`. They must differ in the address or in the
/// line settings, not in both.
fn change_request(from: ReaderConnection, to: ReaderConnection) -> Vec<u8> {
    match to.settings.and_then(line_settings_word).filter(|_| from.address == to.address) {
        Some(word) => pdu::short(pdu::WRITE_WORD, LINE_SETTINGS, word),
        None => pdu::short(pdu::WRITE_WORD, SLAVE_ADDRESS, to.address.into()),
    }
}

/// Restores the `original` address and settings of a reader that may have the `trial` ones. Returns true if
/// it then answers with the original ones.
pub fn restore_settings(
    line: &mut Line,
    original: ReaderConnection,
    trial: ReaderConnection,
) -> io::Result<bool> {
    for _ in 0..2 {
        configure_line(line, trial)?;
        let request = line.frame(trial.address, &change_request(trial, original));
        line.exchange(request, SWITCHING_TIME)?;
        if answers_at(line, original)? {
            return Ok(true);
        }
    }
    Ok(false)
}

impl ReaderTester<'_> {
    /// Skips the check unless the reader may be reconfigured. Returns its present address and settings.
    fn require_permission(&mut self) -> TesterResult<ReaderConnection> {
        self.require_rtu()?;
        if !self.bench.allows(Permission::Reconfigure) {
            return Err(CheckExit::Skip(text!(
                "this changes the reader's settings, so it needs --allow reconfigure"
            )));
        }
        Ok(ReaderConnection { address: self.line().address, settings: self.line().wire.settings() })
    }

    /// Runs a check that changes the reader's settings, and then restores them. The change is logged before
    /// it is made, so that the reader can be found again after a crash.
    fn with_settings_restored(
        &mut self,
        original: ReaderConnection,
        trial: ReaderConnection,
        check: impl FnOnce(&mut Self) -> TesterResult<Text>,
    ) -> TesterResult<Text> {
        let port = self.bench.settings.port.clone();
        let repair =
            self.journal.open_repair(Repair::Reader { port, original, trial }, Vec::new())?;
        let result = check(self);
        if !restore_settings(self.line(), original, trial)? {
            return Err(CheckError::Rig(text!(
                "the reader's settings could not be restored; run `tagproof doctor`"
            ))
            .into());
        }
        self.journal.close_repair(repair, Vec::new())?;
        result
    }

    fn expect_reader_at(&mut self, trial: ReaderConnection, message: Text) -> TesterResult<()> {
        self.line().wire.clock().sleep(SWITCHING_TIME);
        if answers_at(self.line(), trial)? {
            return Ok(());
        }
        self.line().forget_unanswered_request();
        let silent = self.send(&read_first_word())?;
        Err(self.defect_in(&silent, message, &Expected::StartsWith(vec![pdu::READ_HOLDING], 3)))
    }
}

pub fn change_address(tester: &mut ReaderTester<'_>) -> TesterResult<Text> {
    let original = tester.require_permission()?;
    let trial = ReaderConnection { address: tester.unused_address()?, ..original };
    let request = change_request(original, trial);
    tester.with_settings_restored(original, trial, |tester| {
        let mut change = tester.send(&request)?;
        // The answer may have been lost after the reader changed its address. So change it back before
        // trying again.
        for _ in 1..MAX_ATTEMPTS {
            if !matches!(change.answer, Answer::Frame(_))
                && restore_settings(tester.line(), original, trial)?
            {
                change = tester.send(&request)?;
            }
        }
        let acknowledged = match &change.answer {
            Answer::Frame(frame) => frame.address == original.address && frame.pdu == request,
            _ => false,
        };
        if !acknowledged {
            let message = text!("an address change is not acknowledged from the old address");
            return Err(tester.defect_in(&change, message, &Expected::Exactly(request)));
        }
        let acknowledgement = Text::verbatim(crate::base::hex::spaced(&change.sent));
        let moved =
            tester.expect_reader_at(trial, text!("the reader does not answer at its new address"));
        with_cause(&change, acknowledgement, moved)?;
        let old = tester.line().frame(original.address, &read_first_word());
        tester.expect_silence(old, text!("a request to the old address"))?;
        Ok(text!("the address changes, with the answer from the old one, and changes back"))
    })
}

pub fn change_line(tester: &mut ReaderTester<'_>) -> TesterResult<Text> {
    let original = tester.require_permission()?;
    let settings = original.settings.filter(|&settings| line_settings_word(settings).is_some());
    let Some(settings) = settings.filter(|_| tester.reader().claims.serial) else {
        return Err(CheckExit::Skip(text!(
            "the line settings cannot be changed and restored through this link"
        )));
    };
    let baud = if settings.baud == 19_200 { 9_600 } else { 19_200 };
    let trial = ReaderConnection { settings: Some(LineSettings { baud, ..settings }), ..original };
    tester.with_settings_restored(original, trial, |tester| {
        let request = tester.line().frame(original.address, &change_request(original, trial));
        let change = tester.expect_silence(request, text!("a change of line settings"))?;
        let moved = tester
            .expect_reader_at(trial, text!("the reader does not answer at {baud} baud", baud));
        with_cause(&change, text!("no answer"), moved)?;
        Ok(text!("the line changes to {baud} baud without an answer, and changes back", baud))
    })
}
