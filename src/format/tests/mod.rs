//! Tests of the formats through `decode` and `encode`, and what they share.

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

/// The first vector of a format, which is sound.
fn sound(format: Format) -> Vec<u8> {
    bytes(&vectors::all().find(|vector| vector.format == format).unwrap().hex)
}

/// A sound DB31 tag, overwritten from `position`, counted from 1.
fn db31_with(position: usize, digits: &str) -> Vec<u8> {
    let (mut memory, patch) = (sound(Format::Db31), bytes(digits));
    memory[position - 1..][..patch.len()].copy_from_slice(&patch);
    memory
}

fn recognised(memory: &[u8]) -> Decoded {
    decode(memory, None, &Options::default())
}

fn judged_as(format: Format, memory: &[u8]) -> Decoded {
    decode(memory, None, &Options { format: Some(format), ..Options::default() })
}

/// The findings in brief: `error bad-date V14; warning …`.
fn summary(tag: &Decoded) -> String {
    let brief = |finding: &super::Finding| {
        let severity = if finding.severity == Severity::Error { "error" } else { "warning" };
        format!("{severity} {} {}", finding.kind, finding.ruling.unwrap_or("-"))
    };
    tag.findings().iter().map(brief).collect::<Vec<_>>().join("; ")
}

/// What the annotated dump says that a field means.
fn meaning(tag: &Decoded, name: &str) -> String {
    let line = tag.annotations().into_iter().find(|line| line.name.en() == name).unwrap();
    line.meaning.unwrap().en().to_owned()
}
