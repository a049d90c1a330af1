//! This module has the bodies of the fuzz targets in `fuzz/`. They are here so that they can call private
//! parsers, and so that the tests below keep them compiling.

use std::collections::VecDeque;
use std::io;
use std::path::PathBuf;
use std::sync::{Arc, LazyLock};
use std::time::Duration;

use jiff::Timestamp;

use super::answers;
use super::enter::Declaration;
use super::rigs::drivers::{build_driver, simulated_device};
use crate::base::climate::Quantity;
use crate::base::clock::Clock;
use crate::base::tag::Bank;
use crate::base::text::Text;
use crate::bench::prompt::{Answer, Prompt, PromptId, Request};
use crate::config::rig::{Driver, Port, Rig};
use crate::config::suite::{self, LOT_SUITE, Suite, Topic};
use crate::device::link::{Link, Wire};
use crate::device::llrp::{Message, Writer};
use crate::device::modbus::frame;
use crate::device::positioner::Positioner;
use crate::device::positioner::grbl::{AxisSetup, Grbl};
use crate::device::reader::apdu::ccid;
use crate::device::reader::feig;
use crate::format::{self, Format, Layout, Options};
use crate::input::{
    Dump, Manifest, RoundNeeds, TomlFile, each_tag, parse_tag, read_export, read_picture,
};
use crate::journal::Value;
use crate::rules::declaration::parameters_of;
use crate::rules::entry::{OpenQuestion, Question};
use crate::sim::{Cable, KnownTags, World};

/// Checks that any memory can be decoded, and that conforming memory encodes back to the same bytes.
pub fn formats(memory: &[u8]) {
    for format in [None, Some(Format::Db31), Some(Format::Iso21007), Some(Format::Jimga)] {
        let decoded = format::decode(memory, None, &Options { format, ..Options::default() });
        assert!(decoded.annotations().iter().all(|part| part.bytes.end <= memory.len()));
        let encoded = decoded.format().map(|format| format::encode(format, &decoded.record()));
        if decoded.conforms() {
            assert_eq!(encoded, Some(Ok(memory.to_vec())));
        }
    }
}

/// Parses `bytes` as other tools' dump files, and as a record for `encode`.
pub fn dumps(bytes: &[u8]) {
    for extension in ["", "bin", "nfc", "json", "eml"] {
        assert!(Dump::parse(bytes, extension).map_or(true, |dump| !dump.memory.is_empty()));
    }
    if let Ok(record) = serde_json::from_slice(bytes) {
        for format in [Format::Db31, Format::Iso21007, Format::Jimga] {
            let _ = format::encode(format, &record).map(|memory| formats(&memory));
        }
    }
}

fn with_temp_file(bytes: &[u8], read: impl FnOnce(PathBuf)) {
    let name =
        format!("tagproof-fuzz-{}-{:?}.toml", std::process::id(), std::thread::current().id());
    let path = std::env::temp_dir().join(name);
    if std::fs::write(&path, bytes).is_ok() {
        read(path.clone());
        let _ = std::fs::remove_file(path);
    }
}

/// Parses `bytes` as a packing list, a supplier's table, a logger's file and a logo.
pub fn tables(bytes: &[u8]) {
    with_temp_file(bytes, |path| {
        assert!(Manifest::read(&path, &Default::default()).map_or(true, |list| list.size() >= 2));
        let _ = each_tag(&path, &Default::default(), drop, |_, _| {});
        assert!(read_picture(&path).map_or(true, |url| url.starts_with("data:image/")));
        let wanted = RoundNeeds {
            quantities: &[Quantity::Temperature],
            period: Timestamp::MIN..=Timestamp::MAX,
        };
        let export = read_export(&path, (&Default::default(), &Default::default()), &wanted);
        assert!(export.map_or(true, |export| export.points.is_sorted_by_key(|point| point.at)));
    });
}

/// Parses `bytes` as a rig, suite, layout and declaration file.
pub fn settings(bytes: &[u8]) {
    let source = String::from_utf8_lossy(bytes).into_owned();
    if let Ok(layout) = Layout::parse(&source) {
        format::decode(bytes, None, &Options { layout: Some(layout), ..Options::default() })
            .record();
    }
    let _ = Rig::parse(&TomlFile { path: PathBuf::new(), source: source.clone() });
    let _ = Declaration::parse(TomlFile { path: PathBuf::new(), source: source.clone() });
    for parameter in Topic::ALL.into_iter().flat_map(parameters_of) {
        let stored = parameter.read(&source);
        assert!(
            stored.as_ref().is_err()
                || parameter.read(stored.as_deref().unwrap_or_default()) == stored,
            "{stored:?}"
        );
    }
    // A suite may name other files, and this target must not open them.
    if !["layout", "issuer_key", "\\"].iter().any(|key| source.contains(key)) {
        with_temp_file(bytes, |path| {
            drop(suite::load(&path.to_string_lossy(), &[]).map(|suite| suite.deviations()))
        });
    }
}

/// Parses `bytes` as text typed at a prompt or in a sheet. This also builds the errors that quote the text.
pub fn answers(bytes: &[u8]) {
    static SUITE: LazyLock<Suite> =
        LazyLock::new(|| suite::load(LOT_SUITE, &[]).expect("it is built in"));
    let line = String::from_utf8_lossy(bytes);
    let stage = SUITE.stage("storage-cold").cloned().map(Arc::new);
    let for_round = stage.iter().flat_map(|stage| Question::for_round(stage));
    let questions = [Question::Drawing, Question::Colour, Question::Package, Question::Answer];
    let entry = |question| Request::Entry {
        asked: OpenQuestion { position: Some(1), round: None, question },
        due: None,
        tags: vec![1, 17, 23],
        is_timed_by_probe: false,
    };
    let others = [Request::AnyTag { suggested: 1, gap_mm: 0 }, Request::MeasuredGap];
    for request in for_round.chain(questions).map(entry).chain(others) {
        let (id, stage) = (PromptId { sitting: 0, number: 0 }, stage.clone());
        let prompt = Prompt { id, lot: None, stage, request, text: Text::default() };
        if let Ok(Answer::Value(Value::Number(number))) = answers::parse_answer(&prompt, &line) {
            assert!(number.is_finite());
        }
    }
    let _ = parse_tag(&line);
}

/// Splits `bytes` into messages. Each message is a length byte followed by that many bytes.
fn messages(mut bytes: &[u8]) -> VecDeque<Vec<u8>> {
    let next = || {
        let (&length, rest) = bytes.split_first()?;
        let (message, rest) = rest.split_at(rest.len().min(length.into()));
        bytes = rest;
        Some(message.to_vec())
    };
    std::iter::from_fn(next).collect()
}

const LINKS: [(Driver, Port); 6] = [
    (Driver::Modbus, Port::Sim),
    (Driver::Modbus, Port::SimTcp),
    (Driver::Feig, Port::Sim),
    (Driver::Ccid, Port::Sim),
    (Driver::Pcsc, Port::Sim),
    (Driver::Llrp, Port::Sim),
];

/// Wraps `body` in a valid frame for the link with this index in [`LINKS`]. Random bytes would almost never
/// form one.
fn framed(link: usize, request: &[u8], body: &[u8]) -> Vec<u8> {
    let byte = |offset: usize| request.get(offset).copied().unwrap_or_default();
    match (link, body.split_first_chunk::<4>()) {
        (0, _) => frame::rtu(0x80, body),
        (1, _) => frame::tcp(u16::from_be_bytes([byte(0), byte(1)]), 0x80, body),
        (2, _) => feig::frame::build(feig::frame::FrameFormat::Standard, &[&[0], body].concat()),
        (3, Some((&[kind, parameters @ ..], data))) => {
            ccid::Message { kind, sequence: byte(6), parameters, data: data.into() }.bytes()
        }
        (5, _) if let [kind, body @ ..] = body => {
            let id = u32::from_be_bytes([6, 7, 8, 9].map(byte));
            Message::new((*kind % 101).into(), id, Writer::new().bytes(body)).bytes()
        }
        _ => body.to_vec(),
    }
}

/// A device that answers each request with the next of a list of messages.
struct ScriptedDevice {
    messages: VecDeque<Vec<u8>>,
    framing: usize,
    pending: Vec<u8>,
    clock: Clock,
}

impl Link for ScriptedDevice {
    fn send(&mut self, request: &[u8]) -> io::Result<()> {
        self.pending = framed(
            self.framing,
            request,
            &self.messages.pop_front().ok_or(io::ErrorKind::BrokenPipe)?,
        );
        Ok(())
    }

    fn receive(&mut self, into: &mut Vec<u8>, timeout: Duration) -> io::Result<()> {
        self.clock.sleep(if self.pending.is_empty() { timeout } else { Duration::ZERO });
        into.append(&mut self.pending);
        Ok(())
    }
}

/// Runs a driver against a device that sends arbitrary messages, and then sends the same messages to the
/// simulated device. The first byte chooses the link, and whether the messages are framed.
pub fn frames(bytes: &[u8]) {
    let Some((&choice, rest)) = bytes.split_first() else { return };
    let link = usize::from(choice & 0x07);
    let framing = if choice & 0x08 == 0 { link } else { usize::MAX };
    let clock = Clock::virtual_from(jiff::Timestamp::UNIX_EPOCH);
    let wire = Wire::new(
        Box::new(ScriptedDevice {
            messages: messages(rest),
            framing,
            pending: Vec::new(),
            clock: clock.clone(),
        }),
        clock.clone(),
        None,
    );
    let Some((driver, port)) = LINKS.get(link).cloned() else {
        let mounting = AxisSetup {
            axis: 0,
            home: None,
            keeps_position: true,
            gap_at_origin_mm: 0.0,
            reversed: false,
            travel: 0..=50,
            feed_mm_per_min: 600.0,
        };
        let mut positioner = Grbl::new(wire, mounting, || false);
        return drop(positioner.accept_parked_position().and_then(|()| positioner.set_gap(20)));
    };
    let mut rig = Rig::with_reader(driver, port);
    rig.reader.commands =
        (choice & 0x10 != 0).then_some(crate::device::reader::apdu::CommandSet::Acr1552);
    let mut reader = build_driver(&rig, wire, Default::default());
    let _ = (reader.connect(), reader.identify(), reader.memory_size());
    assert!(reader.read(2, 6).map_or(true, |data| data.len() == 6));
    let _ = (reader.write(2, &[0; 6]), reader.lock(0));

    let known =
        KnownTags { images: [(1, vec![1; 64].into())].into(), ..KnownTags::for_rig(&rig, None) };
    let world = World::new(0, Default::default(), known, clock.clone());
    let (field, mut operator) = world.antenna(0);
    operator.place(1, None);
    let mut device = simulated_device(&rig.reader, &world, field, &clock);
    for message in messages(rest) {
        device.handle_request(&framed(framing, &[], &message));
    }
}

/// A link that corrupts either the LLRP driver's requests or the simulated reader's answers. The rest of each
/// message stays valid, so that the deeper parsers are reached too.
struct CorruptingLink {
    cable: Cable,
    /// For each corruption, the number of bytes to skip before it, and the bits to flip. Each comes from
    /// three bytes of the input.
    corruptions: VecDeque<(usize, u8)>,
    corrupts_requests: bool,
}

impl CorruptingLink {
    fn corrupt(&mut self, bytes: &mut [u8]) {
        for byte in bytes {
            match self.corruptions.pop_front_if(|(distance, _)| *distance == 0) {
                Some((_, mask)) => *byte ^= mask,
                None => {
                    self.corruptions.iter_mut().take(1).for_each(|(distance, _)| *distance -= 1)
                }
            }
        }
    }
}

impl Link for CorruptingLink {
    fn send(&mut self, request: &[u8]) -> io::Result<()> {
        let mut request = request.to_vec();
        if self.corrupts_requests {
            self.corrupt(&mut request);
        }
        self.cable.send(&request)
    }

    fn receive(&mut self, into: &mut Vec<u8>, timeout: Duration) -> io::Result<()> {
        let start = into.len();
        self.cable.receive(into, timeout)?;
        if !self.corrupts_requests {
            self.corrupt(&mut into[start..]);
        }
        Ok(())
    }

    fn reconnect(&mut self) -> io::Result<()> {
        self.cable.reconnect()
    }
}

/// Runs the LLRP driver against a simulated reader, and corrupts their messages as `bytes` directs.
pub fn llrp(bytes: &[u8]) {
    let Some((&choice, rest)) = bytes.split_first() else { return };
    let corruption =
        |&[high, low, mask]: &[u8; 3]| (usize::from(u16::from_be_bytes([high & 0x03, low])), mask);
    let (rig, clock) =
        (Rig::with_reader(Driver::Llrp, Port::Sim), Clock::virtual_from(Timestamp::UNIX_EPOCH));
    let world = World::new(0, Default::default(), KnownTags::for_rig(&rig, None), clock.clone());
    let (field, mut operator) = world.antenna(0);
    operator.place(1, None);
    let cable = world.cable(0, simulated_device(&rig.reader, &world, field, &clock), clock.clone());
    let link = CorruptingLink {
        cable,
        corruptions: rest.as_chunks().0.iter().map(corruption).collect(),
        corrupts_requests: choice & 1 == 1,
    };
    let mut reader = build_driver(&rig, Wire::new(Box::new(link), clock, None), Default::default());
    for _ in 0..3 {
        let _ = (
            reader.connect(),
            reader.identify(),
            reader.memory_size(),
            reader.read_bank(Bank::Tid),
        );
        assert!(reader.read(2, 6).map_or(true, |data| data.len() == 6));
        let _ = reader.write(2, &[0; 6]);
    }
}

#[cfg(test)]
mod tests {
    use rstest::rstest;

    use super::*;
    use crate::base::random::Random;

    /// Runs each target on random bytes. The targets make their own assertions.
    #[rstest]
    fn each_target_survives_random_input(
        #[values(formats, dumps, tables, settings, answers, frames, llrp)] target: fn(&[u8]),
    ) {
        let mut random = Random::new(1);
        for length in 0..300 {
            target(&(0..length).map(|_| random.next() as u8).collect::<Vec<_>>());
        }
    }
}
