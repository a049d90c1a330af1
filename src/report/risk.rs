//! This module draws the operating characteristic curves of a lot's sampling plans.

use super::chart::{Chart, Series, SeriesStyle};
use crate::base::text::text;
use crate::config::suite::Suite;
use crate::journal::Lot;
use crate::sampling::{acceptance_probability, limiting_quality};

/// Returns a chart of the probability that each class's plan accepts the lot, against the percentage of
/// nonconforming tags. Further requirements (ruling D14) are left out.
pub fn risk_chart(suite: &Suite, lot: &Lot) -> Chart {
    let percent = |nonconforming: u32| 100.0 * f64::from(nonconforming) / f64::from(lot.size);
    let main_classes =
        || suite.classes.iter().zip(&lot.classes).filter(|(class, _)| !class.further);
    // The x axis ends where every plan accepts the lot with a probability of at most 0.5 %.
    let curve_ends =
        main_classes().map(|(_, planned)| limiting_quality(planned.plan, lot.size, 0.005));
    let x_end = curve_ends.max().unwrap_or(1).max(1);
    let styles = [SeriesStyle::Solid, SeriesStyle::Dashed, SeriesStyle::Dotted].into_iter().cycle();
    let series = main_classes().zip(styles).map(|((class, planned), style)| {
        let mut counts: Vec<u32> =
            (0..=60).map(|step| (u64::from(x_end) * step / 60) as u32).collect();
        counts.dedup();
        let point = |nonconforming| {
            (
                percent(nonconforming),
                100.0 * acceptance_probability(planned.plan, lot.size, nonconforming),
            )
        };
        Series::new(class.heading(), style, counts.into_iter().map(point))
    });
    Chart {
        x_label: text!("Nonconforming tags in the lot (%)"),
        y_label: text!("Accepted (%)"),
        x: 0.0..percent(x_end),
        y: 0.0..100.0,
        series: series.collect(),
    }
}
