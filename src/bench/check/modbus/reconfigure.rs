//! The slave address and the line settings (D.4.1, D.4.2): changed, tried, and always put back.

use std::io;
use std::time::Duration;

use super::probe::{ATTEMPTS, Expected, Probe, Probed, Stop, after, first_word};
use crate::base::text::{Text, text};
use crate::bench::CheckError;
use crate::config::Permission;
use crate::device::link::LineSettings;
use crate::device::modbus::registers::{LINE_SETTINGS, SLAVE_ADDRESS, line_settings_word};
use crate::device::modbus::{Answer, Line, pdu};
use crate::journal::{Contact, Repair};

/// For the last byte to leave the port, and for the reader to switch.
const SWITCHING_TIME: Duration = Duration::from_millis(200);

fn tune(line: &mut Line, contact: Contact) -> io::Result<()> {
    line.address = contact.address;
    line.forget_unanswered_request();
    let changed = contact.settings.filter(|&settings| line.wire.settings() != Some(settings));
    changed.map_or(Ok(()), |settings| line.wire.configure(settings))
}

fn answers_at(line: &mut Line, contact: Contact) -> io::Result<bool> {
    for _ in 0..ATTEMPTS {
        tune(line, contact)?;
        if matches!(line.request(&first_word())?.answer, Answer::Frame(_)) {
            return Ok(true);
        }
    }
    Ok(false)
}

/// The request that moves a reader from one contact to another, which differs in one respect.
fn request_to_move(from: Contact, to: Contact) -> Vec<u8> {
    match to.settings.and_then(line_settings_word).filter(|_| from.address == to.address) {
        Some(word) => pdu::short(pdu::WRITE_WORD, LINE_SETTINGS, word),
        None => pdu::short(pdu::WRITE_WORD, SLAVE_ADDRESS, to.address.into()),
    }
}

/// Brings a reader that may be at `trial` back to `original`. True once it answers there.
pub fn put_back(line: &mut Line, original: Contact, trial: Contact) -> io::Result<bool> {
    for _ in 0..2 {
        tune(line, trial)?;
        let request = line.frame(trial.address, &request_to_move(trial, original));
        line.exchange(request, SWITCHING_TIME)?;
        if answers_at(line, original)? {
            return Ok(true);
        }
    }
    Ok(false)
}

impl Probe<'_> {
    fn require_permission(&mut self) -> Probed<Contact> {
        self.require_rtu()?;
        if !self.bench.allows(Permission::Reconfigure) {
            return Err(Stop::Skip(text!(
                "this changes the reader's settings, so it needs --allow reconfigure"
            )));
        }
        Ok(Contact { address: self.line().address, settings: self.line().wire.settings() })
    }

    /// The change is on record before it is made, so that a crash cannot lose the reader.
    fn trying(
        &mut self,
        original: Contact,
        trial: Contact,
        check: impl FnOnce(&mut Self) -> Probed<Text>,
    ) -> Probed<Text> {
        let port = self.bench.facts.port.clone();
        let repair =
            self.journal.open_repair(Repair::Reader { port, original, trial }, Vec::new())?;
        let found = check(self);
        if !put_back(self.line(), original, trial)? {
            return Err(CheckError::Rig(text!(
                "the reader's settings could not be put back; run `tagproof doctor`"
            ))
            .into());
        }
        self.journal.close_repair(repair, Vec::new())?;
        found
    }

    fn expect_reader_at(&mut self, trial: Contact, message: Text) -> Probed<()> {
        self.line().wire.clock().sleep(SWITCHING_TIME);
        if answers_at(self.line(), trial)? {
            return Ok(());
        }
        self.line().forget_unanswered_request();
        let silent = self.send(&first_word())?;
        Err(self.defect_in(&silent, message, &Expected::Beginning(vec![pdu::READ_HOLDING], 3)))
    }
}

pub fn change_address(probe: &mut Probe<'_>) -> Probed<Text> {
    let original = probe.require_permission()?;
    let trial = Contact { address: probe.spare_address()?, ..original };
    let request = request_to_move(original, trial);
    probe.trying(original, trial, |probe| {
        let mut change = probe.send(&request)?;
        // The answer may have been lost, and the old address is deaf by now.
        for _ in 1..ATTEMPTS {
            if !matches!(change.answer, Answer::Frame(_))
                && put_back(probe.line(), original, trial)?
            {
                change = probe.send(&request)?;
            }
        }
        let acknowledged = match &change.answer {
            Answer::Frame(frame) => frame.address == original.address && frame.pdu == request,
            _ => false,
        };
        if !acknowledged {
            let message = text!("an address change is not acknowledged from the old address");
            return Err(probe.defect_in(&change, message, &Expected::Exactly(request)));
        }
        let acknowledgement = Text::verbatim(crate::base::hex::spaced(&change.sent));
        let moved =
            probe.expect_reader_at(trial, text!("the reader does not answer at its new address"));
        after(&change, acknowledgement, moved)?;
        let old = probe.line().frame(original.address, &first_word());
        probe.expect_silence(old, text!("a request to the old address"))?;
        Ok(text!("the address changes, with the answer from the old one, and changes back"))
    })
}

pub fn change_line(probe: &mut Probe<'_>) -> Probed<Text> {
    let original = probe.require_permission()?;
    let settings = original.settings.filter(|&settings| line_settings_word(settings).is_some());
    let Some(settings) = settings.filter(|_| probe.reader().claims.serial) else {
        return Err(Stop::Skip(text!(
            "the line's settings cannot be changed and put back through this link"
        )));
    };
    let baud = if settings.baud == 19_200 { 9_600 } else { 19_200 };
    let trial = Contact { settings: Some(LineSettings { baud, ..settings }), ..original };
    probe.trying(original, trial, |probe| {
        let request = probe.line().frame(original.address, &request_to_move(original, trial));
        let change = probe.expect_silence(request, text!("a change of line settings"))?;
        let moved =
            probe.expect_reader_at(trial, text!("the reader does not answer at {baud} baud", baud));
        after(&change, text!("no answer"), moved)?;
        Ok(text!("the line changes to {baud} baud without an answer, and changes back", baud))
    })
}
