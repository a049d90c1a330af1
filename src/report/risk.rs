//! The chart of how often each class's plan accepts a lot.

use super::chart::{Chart, Look, Series};
use crate::base::text::text;
use crate::config::suite::Suite;
use crate::journal::Lot;
use crate::sampling::{acceptance_probability, limiting_quality};

pub fn risk_chart(suite: &Suite, lot: &Lot) -> Chart {
    let percent = |bad: u32| 100.0 * f64::from(bad) / f64::from(lot.size);
    let of_table_12 = || suite.classes.iter().zip(&lot.classes).filter(|(class, _)| !class.further);
    let reaches = of_table_12().map(|(_, planned)| limiting_quality(planned.plan, lot.size, 0.005));
    let widest = reaches.max().unwrap_or(1).max(1);
    let looks = [Look::Solid, Look::Dashed, Look::Dotted].into_iter().cycle();
    let series = of_table_12().zip(looks).map(|((class, planned), look)| {
        let mut counts: Vec<u32> =
            (0..=60).map(|step| (u64::from(widest) * step / 60) as u32).collect();
        counts.dedup();
        let point =
            |bad| (percent(bad), 100.0 * acceptance_probability(planned.plan, lot.size, bad));
        Series::new(class.heading(), look, counts.into_iter().map(point))
    });
    Chart {
        x_label: text!("Nonconforming tags in the lot (%)"),
        y_label: text!("Accepted (%)"),
        x: 0.0..percent(widest),
        y: 0.0..100.0,
        series: series.collect(),
    }
}
