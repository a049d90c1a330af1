//! A run's trace, within a bound: everything at first, then only what leads up to each failure.

use std::collections::BTreeMap;

use rusqlite::params;

use super::Store;
use crate::base::error::Result;
use crate::device::link::trace::Trace;

/// A real endurance run of 10,000 cycles takes about a third of this.
const KEPT_WHOLE: usize = 4 << 20;
const KEPT_AROUND_A_FAILURE: usize = 8 << 10;
const KEPT_IN_ALL: usize = 32 << 20;

/// Decides what to keep.
#[derive(Debug, Default)]
pub(in crate::journal) struct TraceBudget {
    spent: usize,
    /// By bench: the latest packets, in case a failure follows them.
    recent: BTreeMap<usize, Trace>,
    /// Not stored yet.
    kept: Vec<(usize, Trace)>,
}

impl TraceBudget {
    pub fn with_spent(spent: usize) -> Self {
        Self { spent, ..Self::default() }
    }

    pub fn offer(&mut self, bench: usize, trace: Trace, notable: bool) {
        let admitted = self.admit(bench, trace, notable);
        self.kept.extend(admitted.map(|trace| (bench, trace)));
    }

    pub fn take_kept(&mut self) -> Vec<(usize, Trace)> {
        std::mem::take(&mut self.kept)
    }

    fn admit(&mut self, bench: usize, trace: Trace, notable: bool) -> Option<Trace> {
        let kept = if self.spent < KEPT_WHOLE {
            trace
        } else {
            let recent = self.recent.entry(bench).or_default();
            recent.append(&trace);
            recent.keep_last(KEPT_AROUND_A_FAILURE);
            (notable && self.spent < KEPT_IN_ALL).then(|| std::mem::take(recent))?
        };
        self.spent += kept.packed().len();
        Some(kept).filter(|kept| !kept.packed().is_empty())
    }
}

impl Store {
    pub(in crate::journal) fn add_trace(
        &self,
        run: i64,
        bench: usize,
        trace: &Trace,
    ) -> Result<()> {
        let sql = "INSERT INTO traces (run, bench, packets) VALUES (?, ?, ?)";
        let values = params![run, bench as i64, trace.packed()];
        self.query(|db| db.prepare_cached(sql)?.execute(values)).map(drop)
    }

    pub(in crate::journal) fn trace_size(&self, run: i64) -> Result<usize> {
        let sql = "SELECT coalesce(sum(length(packets)), 0) FROM traces WHERE run = ?";
        self.query(|db| db.query_row(sql, [run], |row| row.get::<_, i64>(0)))
            .map(|size| size as usize)
    }

    /// By bench.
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
    fn past_the_bound_only_the_frames_before_a_failure_are_kept() {
        let mut budget = TraceBudget::default();
        let mut stored = Trace::default();
        for microseconds in 0..20_000 {
            let mut trace = Trace::default();
            trace.push(Packet { kind: PacketKind::Sent, microseconds, bytes: &[0; 500] });
            stored.append(&budget.admit(0, trace, microseconds == 15_000).unwrap_or_default());
        }
        assert!(stored.packed().len() < KEPT_WHOLE + 2 * KEPT_AROUND_A_FAILURE);
        let times: Vec<i64> = stored.packets().map(|packet| packet.microseconds).collect();
        assert!(times.ends_with(&[14_998, 14_999, 15_000]));
        assert_eq!(stored.packets().filter(|packet| packet.kind == PacketKind::Gap).count(), 1);
    }
}
