//! This module gives more time to a tag that is slower than the rig's time-out (ruling D26).
//!
//! A slow tag and a lost answer look the same at first. The time-out is therefore extended only after the
//! same kind of command has timed out several times in a row, and only for as long as the tag needs it.

use std::time::Duration;

use super::modbus::ModbusReader;
use super::{MAX_LINE_ATTEMPTS, Reader, ReaderError, ReaderInfo, Result, Transmitter};
use crate::base::tag::{Bank, TagId};
use crate::base::text::text;
use crate::device::link::Wire;

/// The longest time that a tag is given for one command.
pub const LONGEST_WAIT: Duration = Duration::from_secs(10);
/// A noisy line rarely loses this many answers in a row.
const TIMEOUTS_BEFORE_A_LONG_WAIT: u32 = 3;

/// A reader driver whose time-out is extended for a slow tag.
pub struct PatientReader {
    reader: Box<dyn Reader>,
    timeout: Duration,
    /// Each kind of command has its own history, because a tag may be slow only to write.
    histories: [History; 3],
}

#[derive(Clone, Copy)]
enum Command {
    Identify,
    Read,
    Write,
}

/// How the latest commands of one kind have ended.
#[derive(Clone, Copy, Default)]
struct History {
    timeouts_in_a_row: u32,
    /// Whether the last command was answered, but only because it was given more time.
    was_slow: bool,
}

impl PatientReader {
    pub fn new(reader: Box<dyn Reader>, timeout: Duration) -> Self {
        Self { reader, timeout, histories: Default::default() }
    }

    fn run<T>(
        &mut self,
        command: Command,
        work: impl FnOnce(&mut dyn Reader) -> Result<T>,
    ) -> Result<T> {
        let History { timeouts_in_a_row, was_slow } = self.histories[command as usize];
        let is_last_chance =
            matches!(command, Command::Write) && timeouts_in_a_row + 1 >= MAX_LINE_ATTEMPTS;
        let may_be_slow = timeouts_in_a_row % MAX_LINE_ATTEMPTS == TIMEOUTS_BEFORE_A_LONG_WAIT;
        // If nothing has ever answered, the line is dead, and waiting longer would not help.
        let waits_long = (was_slow || may_be_slow || is_last_chance) && self.wire().has_answered();

        let began = self.wire().clock().now();
        let result =
            if waits_long { self.with_long_wait(work) } else { work(self.reader.as_mut()) };
        let took_long = self.wire().clock().now().saturating_sub(began) >= self.timeout;
        let has_timed_out = took_long && matches!(result, Err(ReaderError::Line(_)));
        self.histories[command as usize] = History {
            timeouts_in_a_row: if has_timed_out { timeouts_in_a_row.saturating_add(1) } else { 0 },
            was_slow: waits_long && took_long && !has_timed_out,
        };

        // If only writes go unanswered, the line works. The reference tag then shows what is at fault.
        if is_last_chance
            && has_timed_out
            && self.with_long_wait(|reader| reader.identify()).is_ok()
        {
            return Err(ReaderError::Tag(text!(
                "a write did not finish within {seconds} s",
                seconds = LONGEST_WAIT.max(self.timeout).as_secs() as u32
            )));
        }
        result
    }

    fn with_long_wait<T>(&mut self, work: impl FnOnce(&mut dyn Reader) -> T) -> T {
        self.wire().set_least_timeout(LONGEST_WAIT);
        let result = work(self.reader.as_mut());
        self.wire().set_least_timeout(Duration::ZERO);
        result
    }
}

impl Reader for PatientReader {
    fn connect(&mut self) -> Result<()> {
        self.reader.connect()
    }

    fn info(&self) -> ReaderInfo {
        self.reader.info()
    }

    fn identify(&mut self) -> Result<TagId> {
        self.run(Command::Identify, |reader| reader.identify())
    }

    fn inventory(&mut self) -> Result<Vec<TagId>> {
        self.run(Command::Identify, |reader| reader.inventory())
    }

    fn set_target(&mut self, tag: Option<TagId>) {
        self.reader.set_target(tag);
    }

    fn memory_size(&mut self) -> Result<Option<usize>> {
        self.run(Command::Read, |reader| reader.memory_size())
    }

    fn addressable_bytes(&self) -> Option<usize> {
        self.reader.addressable_bytes()
    }

    fn sends_protocol_extension(&self) -> bool {
        self.reader.sends_protocol_extension()
    }

    fn read(&mut self, offset: usize, length: usize) -> Result<Vec<u8>> {
        self.run(Command::Read, |reader| reader.read(offset, length))
    }

    fn write(&mut self, offset: usize, data: &[u8]) -> Result<()> {
        self.run(Command::Write, |reader| reader.write(offset, data))
    }

    fn last_write_was_slow(&self) -> bool {
        self.histories[Command::Write as usize].was_slow
    }

    fn read_bank(&mut self, bank: Bank) -> Result<Vec<u8>> {
        self.run(Command::Read, |reader| reader.read_bank(bank))
    }

    fn can_lock(&self) -> bool {
        self.reader.can_lock()
    }

    fn lock(&mut self, offset: usize) -> Result<()> {
        self.run(Command::Write, |reader| reader.lock(offset))
    }

    fn reset_field(&mut self) -> Result<()> {
        self.reader.reset_field()
    }

    fn wire(&mut self) -> &mut Wire {
        self.reader.wire()
    }

    fn annex_d(&mut self) -> Option<&mut ModbusReader> {
        self.reader.annex_d()
    }

    fn transmitter(&mut self) -> Option<&mut dyn Transmitter> {
        self.reader.transmitter()
    }
}
