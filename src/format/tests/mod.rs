//! These tests check the formats through `decode` and `encode`. This file has their shared functions.

mod db31;
mod encoding;
mod iso;
mod jimga;
mod layout;
mod properties;
mod recognition;
mod signature;
mod vectors;

use super::{Decoded, Format, Options, Severity, decode};
use crate::base::hex;
use crate::base::uid::Uid;

const UID: Uid = Uid::new([0xE0, 0x04, 0x01, 0x11, 0x22, 0x33, 0x44, 0x55]);

fn bytes(digits: &str) -> Vec<u8> {
    hex::parse(digits).unwrap()
}

/// Returns the memory of the format's first test vector, which is valid.
pub fn valid_memory(format: Format) -> Vec<u8> {
    bytes(&vectors::all().find(|vector| vector.format == format).unwrap().hex)
}

/// Returns a valid DB31 memory with `digits` written over it from byte `position`, counted from 1.
fn db31_with(position: usize, digits: &str) -> Vec<u8> {
    let (mut memory, patch) = (valid_memory(Format::Db31), bytes(digits));
    memory[position - 1..][..patch.len()].copy_from_slice(&patch);
    memory
}

fn decode_auto(memory: &[u8]) -> Decoded {
    decode(memory, None, &Options::default())
}

fn decode_as(format: Format, memory: &[u8]) -> Decoded {
    decode(memory, None, &Options { format: Some(format), ..Options::default() })
}

/// Summarises the findings, as in `error bad-date V14; warning …`.
fn summary(tag: &Decoded) -> String {
    let brief = |finding: &super::Finding| {
        let severity = if finding.severity == Severity::Error { "error" } else { "warning" };
        format!("{severity} {} {}", finding.kind, finding.ruling.unwrap_or("-"))
    };
    tag.findings().iter().map(brief).collect::<Vec<_>>().join("; ")
}

/// Returns the meaning that the annotated dump shows for a field.
fn meaning(tag: &Decoded, name: &str) -> String {
    let line = tag.annotations().into_iter().find(|line| line.name.en() == name).unwrap();
    line.meaning.unwrap().en().to_owned()
}
