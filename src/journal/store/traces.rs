//! This module stores a run's trace, within a size limit. At first it keeps every packet, and later only
//! the packets just before each failure.

use std::collections::BTreeMap;

use super::Store;
use crate::base::error::Result;
use crate::device::link::trace::Trace;

/// Every packet is kept until the trace has this size. A real endurance test of 10,000 cycles needs about
/// a third of it.
const MAX_COMPLETE_BYTES: usize = 4 << 20;
/// After that, this much is kept before each failure.
const BYTES_BEFORE_A_FAILURE: usize = 8 << 10;
/// Nothing more is kept after the trace has this size.
const MAX_TOTAL_BYTES: usize = 32 << 20;

/// Decides which packets of a run's trace are stored.
#[derive(Debug, Default)]
pub(in crate::journal) struct TraceBudget {
    /// The number of bytes that have been kept so far.
    used_bytes: usize,
    /// Each bench's latest packets, in case a failure follows them.
    recent: BTreeMap<usize, Trace>,
    /// The packets that are to be stored, and have not been yet.
    kept: Vec<(usize, Trace)>,
}

impl TraceBudget {
    pub fn with_used_bytes(used_bytes: usize) -> Self {
        Self { used_bytes, ..Self::default() }
    }

    /// Adds a bench's new packets. `has_failed` says whether they end in a failure.
    pub fn offer(&mut self, bench: usize, trace: Trace, has_failed: bool) {
        let selected = self.select(bench, trace, has_failed);
        self.kept.extend(selected.map(|trace| (bench, trace)));
    }

    pub fn take_kept(&mut self) -> Vec<(usize, Trace)> {
        std::mem::take(&mut self.kept)
    }

    /// Returns the packets that should be stored now, if there are any.
    fn select(&mut self, bench: usize, trace: Trace, has_failed: bool) -> Option<Trace> {
        let kept = if self.used_bytes < MAX_COMPLETE_BYTES {
            trace
        } else {
            let recent = self.recent.entry(bench).or_default();
            recent.append(&trace);
            recent.keep_last(BYTES_BEFORE_A_FAILURE);
            (has_failed && self.used_bytes < MAX_TOTAL_BYTES).then(|| std::mem::take(recent))?
        };
        self.used_bytes += kept.packed().len();
        Some(kept).filter(|kept| !kept.packed().is_empty())
    }
}

impl Store {
    pub(in crate::journal) fn trace_size(&self, run: i64) -> Result<usize> {
        let sql = "SELECT coalesce(sum(length(packets)), 0) FROM traces WHERE run = ?";
        self.query(|db| db.query_row(sql, [run], |row| row.get::<_, i64>(0)))
            .map(|size| size as usize)
    }

    /// Returns a run's trace for each bench.
    pub fn traces(&self, run: &str) -> Result<BTreeMap<usize, Trace>> {
        let (id, mut traces) = (self.id_of(run)?, BTreeMap::<usize, Trace>::new());
        self.query(|db| {
            let mut statement =
                db.prepare("SELECT bench, packets FROM traces WHERE run = ? ORDER BY rowid")?;
            for row in statement.query_map([id], |row| <(u32, Vec<u8>)>::try_from(row))? {
                let (bench, packed) = row?;
                traces.entry(bench as usize).or_default().append(&Trace::from_packed(packed));
            }
            Ok(traces)
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::device::link::trace::{Packet, PacketKind};

    #[test]
    fn after_the_limit_only_the_packets_before_a_failure_are_kept() {
        let mut budget = TraceBudget::default();
        let mut stored = Trace::default();
        for microseconds in 0..20_000 {
            let mut trace = Trace::default();
            trace.push(Packet { kind: PacketKind::Sent, microseconds, bytes: &[0; 500] });
            stored.append(&budget.select(0, trace, microseconds == 15_000).unwrap_or_default());
        }
        assert!(stored.packed().len() < MAX_COMPLETE_BYTES + 2 * BYTES_BEFORE_A_FAILURE);
        let times: Vec<i64> = stored.packets().map(|packet| packet.microseconds).collect();
        assert!(times.ends_with(&[14_998, 14_999, 15_000]));
        assert_eq!(stored.packets().filter(|packet| packet.kind == PacketKind::Gap).count(), 1);
    }
}
