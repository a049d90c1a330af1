//! This module shows whether the lab's rigs are stable, from the reference tag's values in every lot.

use std::path::Path;

use crate::base::error::Result;
use crate::base::tag::TagId;
use crate::base::text::{Text, text};
use crate::config::rig::Rig;
use crate::journal::Store;
use crate::rules::stability::{ControlChart, control_charts, reader_name};

/// Returns the control charts of the store in `out`. Those of one reader and reference tag are together, and
/// real readers come before simulated ones.
pub fn charts(out: &Path) -> Result<Vec<ControlChart>> {
    let mut charts = charts_in(Store::open(out)?.as_ref())?;
    charts.sort_by_cached_key(|chart| {
        let reader = &chart.reader;
        (reader.simulated, reader.name.clone(), chart.tag.to_string(), chart.quantity.name())
    });
    Ok(charts)
}

fn charts_in(store: Option<&Store>) -> Result<Vec<ControlChart>> {
    Ok(control_charts(&store.map(Store::reference_checks).transpose()?.unwrap_or_default()))
}

/// Returns a warning for each of these rigs that was out of control when it was last checked.
pub fn drift_warnings(store: Option<&Store>, rigs: &[Rig]) -> Result<Vec<Text>> {
    let charts = charts_in(store)?;
    let warning = |rig: &Rig| {
        let reader = reader_name(rig, rigs, false);
        let newest_first = || charts.iter().rev().filter(|chart| chart.reader == reader);
        // If the rig file names no reference tag, the lab will probably use the same one as last time.
        let tag = rig.tag.reference_uid.map(TagId::from).or(Some(newest_first().next()?.tag))?;
        let mut current: Vec<_> = newest_first().filter(|chart| chart.tag == tag).collect();
        // Of the charts for different distances, only the newest is kept.
        current.sort_by_key(|chart| chart.quantity.name());
        current.dedup_by_key(|chart| chart.quantity.name());
        let signals: Vec<Text> =
            current.iter().filter_map(|chart| chart.describe_signal(chart.latest()?)).collect();
        (!signals.is_empty()).then(|| {
            text!(
                "Warning: {reader} may have drifted. At its last check, {signals}. Check the antenna, the cables and the reference tag. `tagproof history --reference` shows the charts.",
                reader = &reader.name,
                signals = Text::clauses(signals)
            )
        })
    };
    Ok(rigs.iter().filter_map(warning).collect())
}
