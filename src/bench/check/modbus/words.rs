//! These checks test functions 03, 04, 06 and 10 on tag memory (D.5).

use super::tester::{CheckExit, Expected, ReaderTester, TesterResult, format_address};
use crate::base::text::{Text, text};
use crate::bench::CheckError;
use crate::device::modbus::Dialect;
use crate::device::modbus::pdu::{self, READ_HOLDING, READ_INPUT_WORDS, WRITE_WORD, exception};
use crate::device::modbus::registers::{TAG_AREA_END, TAG_SELECT, TIME_BASE};

impl ReaderTester<'_> {
    fn memory_words(&self) -> u16 {
        (self.tag_facts.memory.len() / 2) as u16
    }

    /// Returns the address of the first scratch word. It is on a block boundary, and at least six words can
    /// be written from there.
    pub fn scratch(&self) -> TesterResult<u16> {
        if self.tag_facts.scratch.is_empty() {
            Err(CheckError::NotPossible(text!(
                "the tag has no free space to write to; use another"
            ))
            .into())
        } else {
            Ok(self.tag_facts.scratch.start)
        }
    }

    /// Returns new data for these words. Each byte differs from the present one, and no two bytes are
    /// equal.
    pub fn different_data(&mut self, from: u16, count: u16) -> TesterResult<Vec<u8>> {
        let present = self.words(from, count)?;
        let sequence = |first: u8| (0..present.len()).map(move |i| first.wrapping_add(i as u8));
        let first =
            (0..=255).find(|&first| sequence(first).zip(&present).all(|(new, &old)| new != old));
        Ok(sequence(first.unwrap_or_default()).collect())
    }

    fn write_and_verify(&mut self, from: u16, count: u16) -> TesterResult<()> {
        let data = self.different_data(from, count)?;
        let reply = self.write(&pdu::write_words(from, &data))?;
        reply.as_cause_of(self.expect_words(
            from,
            &data,
            text!("the words written did not read back"),
        ))
    }

    /// Returns the address of the first word after the tag's memory. If that is not known for certain, the
    /// check is inconclusive.
    fn memory_end(&self) -> TesterResult<u16> {
        let (found, stated) = (self.tag_facts.readable_bytes, self.bench.settings.memory_bytes);
        match stated {
            _ if self.tag_facts.whole => Ok((found / 2) as u16),
            Some(stated) if (found..found + 4).contains(&stated) => Ok((stated / 2) as u16),
            _ => Err(CheckError::NotPossible(text!(
                "the reader does not show where the tag's memory ends; set memory_bytes in the rig file"
            ))
            .into()),
        }
    }
}

pub fn read_words(tester: &mut ReaderTester<'_>) -> TesterResult<Text> {
    // Accept either dialect here. The `dialect` check reports one that differs from the rig file's.
    let pinned = tester.line().dialect.take();
    let read = [1, 2].into_iter().try_for_each(|count| tester.words(0, count).map(drop));
    tester.line().dialect = tester.line().dialect.or(pinned);
    read.map(|()| text!("function 03 answers with the right fields"))
}

pub fn dialect(tester: &mut ReaderTester<'_>) -> TesterResult<Text> {
    let found = tester.dialect();
    let wanted = tester.reader().claims.dialect.unwrap_or(found);
    for (function, at) in [
        (READ_HOLDING, 1),
        (READ_INPUT_WORDS, 1),
        (READ_HOLDING, TAG_SELECT),
        (READ_HOLDING, TIME_BASE),
    ] {
        let request = pdu::short(function, at, 1);
        let expected = Expected::read_answer(&request, wanted, None);
        let Ok(reply) = tester.ask(&request, &expected) else { continue };
        if let Some(used) = pdu::dialect_of(&request, &reply.pdu).filter(|&used| used != wanted) {
            let message = text!(
                "a read of {at} is answered in the {spoken} dialect instead of {due}",
                at = format_address(at),
                spoken = used.name(),
                due = wanted.name()
            );
            return Err(tester.defect(&reply, message, &expected));
        }
    }
    tester.words(0, 1)?;
    Ok(text!("the reader always uses the {dialect} dialect", dialect = Dialect::name(found)))
}

pub fn read_input_words(tester: &mut ReaderTester<'_>) -> TesterResult<Text> {
    for count in [1, tester.memory_words().min(8)] {
        let holding = tester.words(0, count)?;
        let message = text!("function 04 returns different data from function 03");
        tester.expect_data(READ_INPUT_WORDS, 0, count, &holding, message)?;
    }
    Ok(text!("function 04 returns what function 03 does"))
}

pub fn read_addressing(tester: &mut ReaderTester<'_>) -> TesterResult<Text> {
    let count = tester.memory_words().min(8);
    let sequence = tester.words(0, count)?;
    for (at, length) in
        [(1, 1), (2, 1), (3, 2), (5, 3)].into_iter().filter(|(at, n)| at + n <= count)
    {
        let part = &sequence[usize::from(at) * 2..usize::from(at + length) * 2];
        let message = text!(
            "a read from {at} differs from the same words in a read from 0000h",
            at = format_address(at)
        );
        tester.expect_words(at, part, message)?;
    }
    Ok(text!("short and long reads agree, and addresses count words"))
}

pub fn read_largest(tester: &mut ReaderTester<'_>) -> TesterResult<Text> {
    let max_words = tester.reader().max_words_read();
    let count = max_words.min(tester.memory_words());
    let data = tester.tag_facts.memory[..usize::from(count) * 2].to_vec();
    tester.expect_words(
        0,
        &data,
        text!("the largest read returns different data from smaller reads"),
    )?;
    if count < max_words {
        return Err(CheckExit::Skip(text!(
            "the tag has only {count} words, and the largest read is {most}",
            count,
            most = max_words
        )));
    }
    Ok(text!("{count} words are read at once", count))
}

pub fn byte_order(tester: &mut ReaderTester<'_>) -> TesterResult<Text> {
    match tester.tag_facts.has_right_byte_order {
        None => Err(CheckExit::Skip(text!(
            "the tag holds no conforming data, so the byte order cannot be checked"
        ))),
        Some(true) => Ok(text!("the earlier tag byte is in the high half of each word")),
        Some(false) => {
            let swapped: Vec<u8> = (0..4).map(|i| tester.tag_facts.memory[i ^ 1]).collect();
            let message = text!("the tag's data conforms only with its bytes reordered");
            tester.expect_words(0, &swapped, message.clone())?;
            Err(CheckExit::Defect(message, Vec::new()))
        }
    }
}

pub fn memory_end(tester: &mut ReaderTester<'_>) -> TesterResult<Text> {
    let end = tester.memory_end()?;
    tester.words(end - 1, 1)?;
    for (from, count) in [(end, 1), (end - 1, 2), (TAG_AREA_END - 1, 1)]
        .into_iter()
        .filter(|read| read.0 + read.1 > end)
    {
        let what =
            text!("a read past the tag's last word, {last},", last = format_address(end - 1));
        tester.expect_exception(
            &pdu::short(READ_HOLDING, from, count),
            Some(exception::ADDRESS),
            what,
        )?;
    }
    Ok(text!(
        "the last word, {last}, can be read, and the next one cannot",
        last = format_address(end - 1)
    ))
}

pub fn write_word(tester: &mut ReaderTester<'_>) -> TesterResult<Text> {
    for at in [tester.scratch()?, tester.tag_facts.scratch.end - 1] {
        let data = tester.different_data(at, 1)?;
        let reply =
            tester.write(&pdu::short(WRITE_WORD, at, u16::from_be_bytes([data[0], data[1]])))?;
        reply.as_cause_of(tester.expect_words(
            at,
            &data,
            text!("the word written did not read back"),
        ))?;
    }
    Ok(text!("function 06 writes the first and the last free word"))
}

pub fn write_words(tester: &mut ReaderTester<'_>) -> TesterResult<Text> {
    let (first, end) = (tester.scratch()?, tester.tag_facts.scratch.end);
    for (from, count) in [(first, 1), (first, 6), (end - 4, 4)] {
        tester.write_and_verify(from, count)?;
    }
    Ok(text!("function 10 writes one word and several, up to the end of memory"))
}

/// Checks the largest write. A DB31 tag has too little free space for it, so it is then sent past the end
/// of memory. That still shows whether the count is accepted, because a reader checks the count before the
/// address.
pub fn write_largest(tester: &mut ReaderTester<'_>) -> TesterResult<Text> {
    let (first, max_words) = (tester.scratch()?, tester.reader().max_words_written());
    let count = max_words.min(tester.tag_facts.scratch.len() as u16);
    tester.write_and_verify(first, count)?;
    if count == max_words {
        return Ok(text!("{count} words are written at once", count));
    }
    let beyond =
        tester.memory_end()?.max((tester.tag_facts.system_blocks_end.unwrap_or(0) / 2) as u16);
    let request = pdu::write_words(beyond, &vec![0; usize::from(max_words) * 2]);
    let what = text!("a write of {most} words past the end of memory", most = max_words);
    tester.expect_exception(&request, Some(exception::ADDRESS), what)?;
    Ok(text!(
        "a count of {most} is accepted; {count} words, all the free space, were written and read back",
        most = max_words,
        count
    ))
}

pub fn shared_block(tester: &mut ReaderTester<'_>) -> TesterResult<Text> {
    let first = tester.scratch()?;
    tester.write_and_verify(first, 6)?;
    for (is_single_word, offset, count) in
        [(true, 1, 1), (true, 2, 1), (false, 1, 2), (false, 4, 1)]
    {
        let mut expected = tester.words(first, 6)?;
        let data = tester.different_data(first + offset, count)?;
        expected[usize::from(offset) * 2..][..data.len()].copy_from_slice(&data);
        let request = if is_single_word {
            pdu::short(WRITE_WORD, first + offset, u16::from_be_bytes([data[0], data[1]]))
        } else {
            pdu::write_words(first + offset, &data)
        };
        let reply = tester.write(&request)?;
        let message = text!("a write to part of a tag block changed the rest of it");
        reply.as_cause_of(tester.expect_words(first, &expected, message))?;
    }
    Ok(text!("a write to part of a tag block leaves the rest of it unchanged"))
}

pub fn write_past_end(tester: &mut ReaderTester<'_>) -> TesterResult<Text> {
    tester.scratch()?;
    if tester.tag_facts.system_blocks_end.is_some() {
        return Err(CheckExit::Skip(text!(
            "this chip's last blocks are not user memory, and must not be written"
        )));
    }
    let end = tester.memory_end()?;
    let (before, new_data) = (tester.words(end - 1, 1)?, tester.different_data(end - 1, 1)?);
    for request in [pdu::short(WRITE_WORD, end, 0), pdu::write_words(end - 1, &new_data.repeat(2))]
    {
        let reply = tester.expect_exception(
            &request,
            Some(exception::ADDRESS),
            text!("a write past the end of memory"),
        )?;
        reply.as_cause_of(tester.expect_words(
            end - 1,
            &before,
            text!("a refused write changed the tag"),
        ))?;
    }
    Ok(text!("a write past the end of memory is refused, and writes nothing"))
}
