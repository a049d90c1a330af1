//! A trace holds the bytes sent and received, with timestamps, in the packed form that the store keeps.
//!
//! Each packet has its kind (one byte), the time in microseconds since 1970 (eight bytes), its length (two
//! bytes), and then its data. The time and the length are little-endian.

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum PacketKind {
    Sent = 0,
    Received = 1,
    /// Packets were dropped here, to keep the trace within its size limit.
    Gap = 2,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Packet<'a> {
    pub kind: PacketKind,
    pub microseconds: i64,
    pub bytes: &'a [u8],
}

const HEADER: usize = 11;
/// The size limit of a trace that is not collected, for example during hours of waiting for a tag.
const MAX_TRACE_BYTES: usize = 1 << 20;

#[derive(Debug, Clone, Default)]
pub struct Trace(Vec<u8>);

impl Trace {
    pub fn from_packed(packed: Vec<u8>) -> Self {
        Self(packed)
    }

    pub fn packed(&self) -> &[u8] {
        &self.0
    }

    pub fn push(&mut self, packet: Packet<'_>) {
        let bytes = &packet.bytes[..packet.bytes.len().min(u16::MAX.into())];
        let mut header = [packet.kind as u8; HEADER];
        header[1..9].copy_from_slice(&packet.microseconds.to_le_bytes());
        header[9..].copy_from_slice(&(bytes.len() as u16).to_le_bytes());
        self.0.extend_from_slice(&header);
        self.0.extend_from_slice(bytes);
        if self.0.len() > MAX_TRACE_BYTES {
            self.keep_last(MAX_TRACE_BYTES / 2);
        }
    }

    /// Returns the trace and starts an empty one. The new one gets the same capacity, because it is likely to
    /// grow to the same length.
    pub fn take(&mut self) -> Self {
        let empty = Vec::with_capacity(self.0.len());
        Self(std::mem::replace(&mut self.0, empty))
    }

    pub fn append(&mut self, later: &Self) {
        self.0.extend_from_slice(&later.0);
    }

    /// Drops the oldest packets until about `size` bytes are left, and marks the gap.
    pub fn keep_last(&mut self, size: usize) {
        let (mut cut, mut gap_at) = (0, None);
        for packet in self.packets() {
            if self.0.len() - cut <= size {
                break;
            }
            cut += HEADER + packet.bytes.len();
            gap_at = Some(packet.microseconds);
        }
        if let Some(microseconds) = gap_at {
            let mut gap = Self::default();
            gap.push(Packet { kind: PacketKind::Gap, microseconds, bytes: &[] });
            self.0.splice(..cut, gap.0);
        }
    }

    pub fn packets(&self) -> impl Iterator<Item = Packet<'_>> {
        let mut rest = self.0.as_slice();
        std::iter::from_fn(move || {
            let (&[kind, time @ .., low, high], body) = rest.split_first_chunk::<HEADER>()?;
            let (bytes, tail) = body.split_at_checked(u16::from_le_bytes([low, high]).into())?;
            rest = tail;
            let kind = *[PacketKind::Sent, PacketKind::Received, PacketKind::Gap]
                .get(usize::from(kind))?;
            Some(Packet { kind, microseconds: i64::from_le_bytes(time), bytes })
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_uncollected_trace_keeps_its_end_and_marks_the_gap() {
        let mut trace = Trace::default();
        for microseconds in 0..200_000 {
            trace.push(Packet { kind: PacketKind::Sent, microseconds, bytes: &[1, 2, 3] });
        }
        assert!(trace.packed().len() <= MAX_TRACE_BYTES);
        assert_eq!(trace.packets().next().unwrap().kind, PacketKind::Gap);
        assert_eq!(trace.packets().last().unwrap().microseconds, 199_999);
    }
}
