//! This module exports the bytes that a run exchanged with its readers, as text or as pcapng for Wireshark.

use std::collections::BTreeMap;
use std::io::{self, Write};

use jiff::Timestamp;

use crate::base::hex;
use crate::config::rig::Driver;
use crate::device::link::trace::{PacketKind, Trace};
use crate::device::llrp;
use crate::device::modbus::Framing;
use crate::journal::Record;

fn title(record: &Record) -> String {
    format!(
        "tagproof run {}{}",
        record.setup.run,
        if record.simulated { " (SIMULATED)" } else { "" }
    )
}

/// Writes the bytes as they were sent and received, with one line for each read or write.
pub fn write_text(
    record: &Record,
    traces: &BTreeMap<usize, Trace>,
    out: &mut impl Write,
) -> io::Result<()> {
    writeln!(out, "# {}; > sent, < received", title(record))?;
    for (bench, trace) in traces {
        writeln!(out, "# reader {}", bench + 1)?;
        for packet in trace.packets() {
            let time = Timestamp::from_microsecond(packet.microseconds).unwrap_or_default();
            match packet.kind {
                PacketKind::Sent => writeln!(out, "{time:.6} > {}", hex::spaced(packet.bytes))?,
                PacketKind::Received => writeln!(out, "{time:.6} < {}", hex::spaced(packet.bytes))?,
                PacketKind::Gap => writeln!(
                    out,
                    "{time:.6} … frames left out, to keep the trace within its bound"
                )?,
            }
        }
    }
    Ok(())
}

const SECTION_BLOCK: u32 = 0x0A0D_0D0A;
const INTERFACE_BLOCK: u32 = 1;
const PACKET_BLOCK: u32 = 6;
const BYTE_ORDER_MARK: u32 = 0x1A2B_3C4D;
/// With this link type each packet names its dissector, so Wireshark needs no set-up.
const LINK_TYPE_UPPER_PDU: u32 = 252;
/// Wireshark uses this port number to tell a request from an answer.
const READER_PORT: u32 = 502;
const HOST_PORT: u32 = 49_152;

/// The Wireshark decoder that reads a packet.
#[derive(Clone, Copy)]
enum Dissector {
    Named(&'static str),
    /// A dissector that Wireshark finds only by its TCP port.
    ByTcpPort(u16),
}

/// Writes the traces as pcapng, with one interface for each reader. The parts of an answer are joined, and
/// echoes are left out.
pub fn write_pcapng(
    record: &Record,
    traces: &BTreeMap<usize, Trace>,
    out: &mut impl Write,
) -> io::Result<()> {
    let comment = title(record);
    let options = [
        &1_u16.to_le_bytes()[..],
        &(comment.len() as u16).to_le_bytes(),
        &pad_to_4_bytes(comment.as_bytes()),
        &[0; 4],
    ];
    // These fields give the byte order, format version 1.0, and an unspecified section length.
    let section_fields = [BYTE_ORDER_MARK, 1, u32::MAX, u32::MAX];
    write_block(out, SECTION_BLOCK, &section_fields, &options.concat())?;
    for (interface, (&bench, trace)) in (0..).zip(traces) {
        write_block(out, INTERFACE_BLOCK, &[LINK_TYPE_UPPER_PDU, 0], &[])?;
        let reader = record.rigs.get(bench).map(|rig| &rig.reader);
        let dissector = match reader.and_then(|reader| reader.modbus_framing()) {
            None if reader.is_some_and(|reader| reader.driver == Driver::Llrp) => {
                Dissector::ByTcpPort(llrp::PORT)
            }
            Some(Framing::Tcp) => Dissector::Named("mbtcp"),
            Some(Framing::Rtu) => Dissector::Named("mbrtu"),
            None => Dissector::Named("data"),
        };
        let echoes = record.readers.get(&bench).is_some_and(|reader| reader.echo == Some(true));
        for (kind, microseconds, bytes) in join_into_frames(trace, echoes) {
            let data = [upper_pdu_header(dissector, kind), bytes].concat();
            let fields = [
                interface,
                (microseconds >> 32) as u32,
                microseconds as u32,
                data.len() as u32,
                data.len() as u32,
            ];
            write_block(out, PACKET_BLOCK, &fields, &data)?;
        }
    }
    Ok(())
}

/// Returns the kind, the time in microseconds and the bytes of each frame. Consecutive reads are joined. If
/// the line `echoes`, the copy of the request is removed from the start of each answer.
fn join_into_frames(trace: &Trace, echoes: bool) -> Vec<(PacketKind, i64, Vec<u8>)> {
    let mut frames: Vec<(PacketKind, i64, Vec<u8>)> = Vec::new();
    for packet in trace.packets() {
        match frames.last_mut() {
            Some((PacketKind::Received, _, bytes)) if packet.kind == PacketKind::Received => {
                bytes.extend(packet.bytes)
            }
            _ => frames.push((packet.kind, packet.microseconds, packet.bytes.to_vec())),
        }
    }
    if echoes {
        for index in 1..frames.len() {
            if let [.., (PacketKind::Sent, _, request), (PacketKind::Received, _, answer)] =
                &mut frames[..=index]
                && answer.starts_with(request)
            {
                answer.drain(..request.len());
            }
        }
    }
    frames.retain(|(.., bytes)| !bytes.is_empty());
    frames
}

/// Returns the "exported PDU" header, which tells Wireshark a packet's dissector and direction.
fn upper_pdu_header(dissector: Dissector, kind: PacketKind) -> Vec<u8> {
    const DISSECTOR_NAME: u16 = 12;
    const TABLE_NAME: u16 = 14;
    const TABLE_KEY: u16 = 32;
    const PORT_TYPE: u16 = 24;
    const SOURCE_PORT: u16 = 25;
    const DESTINATION_PORT: u16 = 26;
    const TCP: u32 = 2;
    let (from, to) =
        if kind == PacketKind::Sent { (HOST_PORT, READER_PORT) } else { (READER_PORT, HOST_PORT) };
    let header_field = |code: u16, value: &[u8]| {
        [&code.to_be_bytes()[..], &(value.len() as u16).to_be_bytes(), value].concat()
    };
    let port_fields = [(PORT_TYPE, TCP), (SOURCE_PORT, from), (DESTINATION_PORT, to)]
        .map(|(code, n)| header_field(code, &n.to_be_bytes()));
    let dissector = match dissector {
        Dissector::Named(name) => header_field(DISSECTOR_NAME, &pad_to_4_bytes(name.as_bytes())),
        Dissector::ByTcpPort(port) => [
            header_field(TABLE_NAME, b"tcp.port"),
            header_field(TABLE_KEY, &u32::from(port).to_be_bytes()),
        ]
        .concat(),
    };
    [dissector, port_fields.concat(), header_field(0, &[])].concat()
}

fn pad_to_4_bytes(bytes: &[u8]) -> Vec<u8> {
    let mut padded = bytes.to_vec();
    padded.resize(bytes.len().next_multiple_of(4), 0);
    padded
}

/// Writes one pcapng block. Its total length comes both before and after its content.
fn write_block(out: &mut impl Write, kind: u32, fields: &[u32], data: &[u8]) -> io::Result<()> {
    let data = pad_to_4_bytes(data);
    let length = (12 + 4 * fields.len() + data.len()) as u32;
    [kind, length]
        .iter()
        .chain(fields)
        .try_for_each(|field| out.write_all(&field.to_le_bytes()))?;
    out.write_all(&data)?;
    out.write_all(&length.to_le_bytes())
}
