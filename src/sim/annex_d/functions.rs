//! This module implements the function codes of D.3. It checks each request's fields, and then carries
//! it out.

use std::time::Duration;

use super::{AnnexD, RequestResult};
use crate::device::modbus::Dialect;
use crate::device::modbus::pdu::{self, exception};
use crate::device::modbus::registers::{LINE_SETTINGS, RESERVED, STATUS_BITS, TAG_AREA_END};
use crate::sim::fault::Fault;

impl AnnexD {
    /// Carries out a request and returns the answer. `None` means that the request gets no answer.
    pub(super) fn execute(&mut self, request: &[u8]) -> RequestResult<Option<Vec<u8>>> {
        let function = request[0];
        let is_unsupported = (function == pdu::READ_INPUT_WORDS && self.has(Fault::NoFunction04))
            || (function == pdu::READ_INPUTS && self.has(Fault::NoFunction02));
        if is_unsupported || !matches!(function, 1..=6 | pdu::WRITE_BITS | pdu::WRITE_WORDS) {
            let silent = self.has(Fault::SilentOnUnknownFunction)
                || self.hang_if(Fault::HangsOnUnknownFunction);
            return if silent { Ok(None) } else { Err(exception::FUNCTION) };
        }
        let (_, address, operand) = pdu::head(request).ok_or(exception::VALUE)?;
        let acknowledge = |operand| pdu::short(function, address, operand);
        let answer = match (function, &request[5..]) {
            (pdu::READ_COILS | pdu::READ_INPUTS, []) => {
                self.read_bits(function, address, operand)?
            }
            (pdu::READ_HOLDING | pdu::READ_INPUT_WORDS, []) => {
                self.read_words(request, address, operand)?
            }
            (pdu::WRITE_BIT, []) => {
                self.write_bit(address, operand).map(|()| acknowledge(operand))?
            }
            (pdu::WRITE_WORD, []) => acknowledge(self.write_word(address, operand)?),
            (pdu::WRITE_BITS, [length, data @ ..]) if usize::from(*length) == data.len() => {
                self.write_bits(address, operand, data).map(|()| acknowledge(operand))?
            }
            (pdu::WRITE_WORDS, [length, data @ ..]) if usize::from(*length) == data.len() => {
                acknowledge(self.write_words(address, operand, data)?)
            }
            _ => return Err(exception::VALUE),
        };
        // D.4.2: a change of line settings is not acknowledged.
        let changed_line = address == LINE_SETTINGS && !self.has(Fault::LineChangeAnswered);
        Ok((!changed_line).then_some(answer))
    }

    fn read_words(&mut self, request: &[u8], address: u16, count: u16) -> RequestResult<Vec<u8>> {
        let max_words =
            if self.has(Fault::ShortReadLimit) { 100 } else { self.model.dialect.max_words_read() };
        if !(1..=max_words).contains(&count) {
            let address_first = self.has(Fault::AddressCheckedFirst) && RESERVED.contains(&address);
            let gives_address_error = address_first || self.has(Fault::CountGetsAddressError);
            return Err(if gives_address_error { exception::ADDRESS } else { exception::VALUE });
        }
        let on_tag = address < TAG_AREA_END;
        let mut data = if on_tag {
            self.read_tag(address, count)?
        } else {
            self.read_register(address, count)?
        };
        if on_tag && request[0] == pdu::READ_INPUT_WORDS && self.has(Fault::Function04Differs) {
            data.fill(0);
        }
        let mixed = self.has(Fault::MixedDialect) && address >= *STATUS_BITS.start();
        let repeats_address = (self.model.dialect == Dialect::AnnexD) != mixed;
        let length =
            if self.has(Fault::WordCountAsByteCount) { count as u8 } else { data.len() as u8 };
        Ok([&request[..if repeats_address { 3 } else { 1 }], &[length], &data].concat())
    }

    /// Writes one word, and returns the value for the acknowledgement.
    fn write_word(&mut self, address: u16, value: u16) -> RequestResult<u16> {
        if address >= TAG_AREA_END {
            return self.write_register(address, &value.to_be_bytes()).map(|()| value);
        }
        let mut acknowledged = value;
        if self.has(Fault::WriteWordOldValue) {
            let old = self.read_tag(address, 1)?;
            acknowledged = u16::from_be_bytes([old[0], old[1]]);
        }
        if self.has(Fault::SlowReader) {
            self.waited += Duration::from_millis(1100);
        }
        if !self.has(Fault::WriteWordIgnored) {
            self.write_tag(address, &value.to_be_bytes())?;
        }
        Ok(acknowledged)
    }

    /// Writes several words, and returns the count for the acknowledgement.
    fn write_words(&mut self, address: u16, count: u16, mut data: &[u8]) -> RequestResult<u16> {
        let max_words = if self.has(Fault::ShortWriteLimit) { 100 } else { pdu::MAX_WORDS_WRITTEN };
        let agrees = data.len() == usize::from(count) * 2 || self.has(Fault::IgnoresByteCount);
        if !(1..=max_words).contains(&count) || !agrees || data.is_empty() {
            return Err(exception::VALUE);
        }
        if self.has(Fault::DropsLastWord) && count > 2 {
            data = &data[..data.len().saturating_sub(2)];
        }
        if address < TAG_AREA_END {
            self.write_tag(address, data)?
        } else {
            self.write_register(address, data)?
        }
        Ok(if self.has(Fault::WriteCountInBytes) { count * 2 } else { count })
    }

    fn read_bits(&mut self, function: u8, address: u16, count: u16) -> RequestResult<Vec<u8>> {
        if count > pdu::MAX_BITS_READ || (count == 0 && !self.has(Fault::AcceptsNoBits)) {
            return Err(exception::VALUE);
        }
        let mut bits = if address < TAG_AREA_END {
            self.read_tag_bits(address, count)?
        } else {
            self.status_indices(address, count)?.map(|at| self.registers.status[at]).collect()
        };
        bits.resize(bits.len().next_multiple_of(8), self.has(Fault::DirtyBitPadding));
        let data = pdu::pack_bits(&bits);
        Ok([&[function, data.len() as u8], data.as_slice()].concat())
    }

    fn write_bit(&mut self, address: u16, value: u16) -> RequestResult<()> {
        if !matches!(value, 0 | pdu::BIT_ON) && !self.has(Fault::AnyBitValue) {
            return Err(exception::VALUE);
        }
        self.set_bits(address, &[value != 0 || self.has(Fault::StuckLed)])
    }

    fn write_bits(&mut self, address: u16, count: u16, data: &[u8]) -> RequestResult<()> {
        if !(1..=pdu::MAX_BITS_WRITTEN).contains(&count)
            || data.len() != usize::from(count).div_ceil(8)
        {
            return Err(exception::VALUE);
        }
        let mut bits: Vec<bool> = pdu::unpack_bits(data).take(count.into()).collect();
        if self.has(Fault::WriteBitsReversed) {
            bits.reverse();
        }
        if self.has(Fault::WriteBitsIgnored) { Ok(()) } else { self.set_bits(address, &bits) }
    }

    fn set_bits(&mut self, address: u16, bits: &[bool]) -> RequestResult<()> {
        if address < TAG_AREA_END {
            return self.write_tag_bits(address, bits);
        }
        for (at, &bit) in self.status_indices(address, bits.len() as u16)?.zip(bits) {
            self.registers.status[at] = bit;
        }
        Ok(())
    }

    fn status_indices(
        &self,
        address: u16,
        count: u16,
    ) -> RequestResult<impl Iterator<Item = usize> + use<>> {
        let first =
            usize::from(address.checked_sub(*STATUS_BITS.start()).ok_or(exception::ADDRESS)?);
        let indices = first..first + usize::from(count);
        let decoded = if self.has(Fault::StatusBitsAliased) { 4 } else { 8 };
        if indices.end > 8 {
            Err(exception::ADDRESS)
        } else {
            Ok(indices.map(move |at| at % decoded))
        }
    }
}
