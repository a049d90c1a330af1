//! Functions 03, 04, 06 and 10 on tag memory (D.5).

use super::probe::{Expected, Probe, Probed, Stop, address};
use crate::base::text::{Text, text};
use crate::bench::CheckError;
use crate::device::modbus::Dialect;
use crate::device::modbus::pdu::{self, READ_HOLDING, READ_INPUT_WORDS, WRITE_WORD, exception};
use crate::device::modbus::registers::{TAG_AREA_END, TAG_SELECT, TIME_BASE};

impl Probe<'_> {
    fn memory_words(&self) -> u16 {
        (self.specimen.memory.len() / 2) as u16
    }

    /// The first free word. At least six are free, from a block boundary.
    pub fn scratch(&self) -> Probed<u16> {
        match self.specimen.scratch.is_empty() {
            true => {
                Err(CheckError::Unable(text!("the tag has no free space to write to; use another"))
                    .into())
            }
            false => Ok(self.specimen.scratch.start),
        }
    }

    /// Data that differs in every byte from what these words hold, and has no two bytes alike.
    pub fn fresh_data(&mut self, from: u16, count: u16) -> Probed<Vec<u8>> {
        let held = self.words(from, count)?;
        let run = |first: u8| (0..held.len()).map(move |i| first.wrapping_add(i as u8));
        let first = (0..=255).find(|&first| run(first).zip(&held).all(|(new, &old)| new != old));
        Ok(run(first.unwrap_or_default()).collect())
    }

    fn write_and_verify(&mut self, from: u16, count: u16) -> Probed<()> {
        let data = self.fresh_data(from, count)?;
        let reply = self.write(&pdu::write_words(from, &data))?;
        reply.then(self.expect_words(from, &data, text!("the words written did not read back")))
    }

    /// Where the tag's memory ends, which must be known before the reader is held to it.
    fn memory_end(&self) -> Probed<u16> {
        let (found, stated) = (self.specimen.readable, self.bench.facts.memory_bytes);
        match stated {
            _ if self.specimen.whole => Ok((found / 2) as u16),
            Some(stated) if (found..found + 4).contains(&stated) => Ok((stated / 2) as u16),
            _ => Err(CheckError::Unable(text!(
                "the reader does not show where the tag's memory ends; set memory_bytes in the rig file"
            ))
            .into()),
        }
    }
}

pub fn read_words(probe: &mut Probe<'_>) -> Probed<Text> {
    // A dialect other than the pinned one is the next check's finding.
    let pinned = probe.line().dialect.take();
    let read = [1, 2].into_iter().try_for_each(|count| probe.words(0, count).map(drop));
    probe.line().dialect = probe.line().dialect.or(pinned);
    read.map(|()| text!("function 03 answers with the right fields"))
}

pub fn dialect(probe: &mut Probe<'_>) -> Probed<Text> {
    let found = probe.dialect();
    let due = probe.reader().claims.dialect.unwrap_or(found);
    for (function, at) in [
        (READ_HOLDING, 1),
        (READ_INPUT_WORDS, 1),
        (READ_HOLDING, TAG_SELECT),
        (READ_HOLDING, TIME_BASE),
    ] {
        let request = pdu::short(function, at, 1);
        let expected = Expected::read_answer(&request, due, None);
        let Ok(reply) = probe.ask(&request, &expected) else { continue };
        if let Some(spoken) = pdu::dialect_of(&request, &reply.pdu).filter(|&spoken| spoken != due)
        {
            let message = text!(
                "a read of {at} is answered in the {spoken} dialect instead of {due}",
                at = address(at),
                spoken = spoken.name(),
                due = due.name()
            );
            return Err(probe.defect(&reply, message, &expected));
        }
    }
    probe.words(0, 1)?;
    Ok(text!("the reader keeps to the {dialect} dialect", dialect = Dialect::name(found)))
}

pub fn read_input_words(probe: &mut Probe<'_>) -> Probed<Text> {
    for count in [1, probe.memory_words().min(8)] {
        let holding = probe.words(0, count)?;
        let message = text!("function 04 returns other data than function 03");
        probe.expect_data(READ_INPUT_WORDS, 0, count, &holding, message)?;
    }
    Ok(text!("function 04 returns what function 03 does"))
}

pub fn read_addressing(probe: &mut Probe<'_>) -> Probed<Text> {
    let count = probe.memory_words().min(8);
    let run = probe.words(0, count)?;
    for (at, length) in
        [(1, 1), (2, 1), (3, 2), (5, 3)].into_iter().filter(|(at, n)| at + n <= count)
    {
        let part = &run[usize::from(at) * 2..usize::from(at + length) * 2];
        let message = text!(
            "a read from {at} differs from the same words in a read from 0000h",
            at = address(at)
        );
        probe.expect_words(at, part, message)?;
    }
    Ok(text!("short and long reads agree, and addresses count words"))
}

pub fn read_largest(probe: &mut Probe<'_>) -> Probed<Text> {
    let most = probe.reader().max_words_read();
    let count = most.min(probe.memory_words());
    let data = probe.specimen.memory[..usize::from(count) * 2].to_vec();
    probe.expect_words(0, &data, text!("the largest read returns other data than smaller ones"))?;
    if count < most {
        return Err(Stop::Skip(text!(
            "the tag has only {count} words, and the largest read is {most}",
            count,
            most
        )));
    }
    Ok(text!("{count} words are read at once", count))
}

pub fn byte_order(probe: &mut Probe<'_>) -> Probed<Text> {
    match probe.specimen.in_order {
        None => {
            Err(Stop::Skip(text!("the tag holds no conforming data by which to tell the order")))
        }
        Some(true) => Ok(text!("the earlier tag byte is in the high half of each word")),
        Some(false) => {
            let swapped: Vec<u8> = (0..4).map(|i| probe.specimen.memory[i ^ 1]).collect();
            let message = text!("the tag's data conforms only with its bytes reordered");
            probe.expect_words(0, &swapped, message.clone())?;
            Err(Stop::Defect(message, Vec::new()))
        }
    }
}

pub fn memory_end(probe: &mut Probe<'_>) -> Probed<Text> {
    let end = probe.memory_end()?;
    probe.words(end - 1, 1)?;
    for (from, count) in [(end, 1), (end - 1, 2), (TAG_AREA_END - 1, 1)]
        .into_iter()
        .filter(|read| read.0 + read.1 > end)
    {
        let what = text!("a read past the tag's last word, {last},", last = address(end - 1));
        probe.expect_refusal(
            &pdu::short(READ_HOLDING, from, count),
            Some(exception::ADDRESS),
            what,
        )?;
    }
    Ok(text!("the last word, {last}, reads, and the next does not", last = address(end - 1)))
}

pub fn write_word(probe: &mut Probe<'_>) -> Probed<Text> {
    for at in [probe.scratch()?, probe.specimen.scratch.end - 1] {
        let data = probe.fresh_data(at, 1)?;
        let reply =
            probe.write(&pdu::short(WRITE_WORD, at, u16::from_be_bytes([data[0], data[1]])))?;
        reply.then(probe.expect_words(at, &data, text!("the word written did not read back")))?;
    }
    Ok(text!("function 06 writes the first and the last free word"))
}

pub fn write_words(probe: &mut Probe<'_>) -> Probed<Text> {
    let (first, end) = (probe.scratch()?, probe.specimen.scratch.end);
    for (from, count) in [(first, 1), (first, 6), (end - 4, 4)] {
        probe.write_and_verify(from, count)?;
    }
    Ok(text!("function 10 writes one word and several, up to the end of memory"))
}

/// A DB31 tag has too little free space for the largest write. Sent past the end of memory, it
/// still shows whether its count is accepted: the count is checked before the address.
pub fn write_largest(probe: &mut Probe<'_>) -> Probed<Text> {
    let (first, most) = (probe.scratch()?, probe.reader().max_words_written());
    let count = most.min(probe.specimen.scratch.len() as u16);
    probe.write_and_verify(first, count)?;
    if count == most {
        return Ok(text!("{count} words are written at once", count));
    }
    let beyond =
        probe.memory_end()?.max((probe.specimen.system_blocks_end.unwrap_or(0) / 2) as u16);
    let request = pdu::write_words(beyond, &vec![0; usize::from(most) * 2]);
    let what = text!("a write of {most} words past the end of memory", most);
    probe.expect_refusal(&request, Some(exception::ADDRESS), what)?;
    Ok(text!(
        "a count of {most} is accepted; {count} words, all the free space, were written and read back",
        most,
        count
    ))
}

pub fn shared_block(probe: &mut Probe<'_>) -> Probed<Text> {
    let first = probe.scratch()?;
    probe.write_and_verify(first, 6)?;
    for (single, offset, count) in [(true, 1, 1), (true, 2, 1), (false, 1, 2), (false, 4, 1)] {
        let mut expected = probe.words(first, 6)?;
        let data = probe.fresh_data(first + offset, count)?;
        expected[usize::from(offset) * 2..][..data.len()].copy_from_slice(&data);
        let request = match single {
            true => pdu::short(WRITE_WORD, first + offset, u16::from_be_bytes([data[0], data[1]])),
            false => pdu::write_words(first + offset, &data),
        };
        let reply = probe.write(&request)?;
        let message = text!("a write to part of a tag block changed the rest of it");
        reply.then(probe.expect_words(first, &expected, message))?;
    }
    Ok(text!("a write to part of a tag block leaves the rest of it"))
}

pub fn write_past_end(probe: &mut Probe<'_>) -> Probed<Text> {
    probe.scratch()?;
    if probe.specimen.system_blocks_end.is_some() {
        return Err(Stop::Skip(text!(
            "this chip's last blocks are not user memory, and must not be written"
        )));
    }
    let end = probe.memory_end()?;
    let (before, fresh) = (probe.words(end - 1, 1)?, probe.fresh_data(end - 1, 1)?);
    for request in [pdu::short(WRITE_WORD, end, 0), pdu::write_words(end - 1, &fresh.repeat(2))] {
        let reply = probe.expect_refusal(
            &request,
            Some(exception::ADDRESS),
            text!("a write past the end of memory"),
        )?;
        reply.then(probe.expect_words(
            end - 1,
            &before,
            text!("a refused write changed the tag"),
        ))?;
    }
    Ok(text!("a write past the end of memory is refused whole"))
}
