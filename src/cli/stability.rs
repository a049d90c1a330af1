//! This module is `history --reference`, which shows the control charts of the reference tags.

use clap::Args;
use serde_json::{Value, json};

use super::output::{format_columns, print, print_json};
use super::save::SaveOption;
use super::{Exit, SharedOptions};
use crate::app::stability;
use crate::base::error::Result;
use crate::base::text::text;
use crate::report::stability::{self as charts, summary_headings, summary_row};
use crate::rules::stability::{ChartPoint, ControlChart, Quantity};

#[derive(Debug, Args)]
#[command(mut_arg("save", |save| save.requires("reference").help("Save the charts of --reference as a new HTML file with this name")))]
pub struct StabilityArgs {
    /// Show whether each rig is stable: the reference tag's time and range in every lot
    #[arg(long, conflicts_with_all = ["supplier", "last"])]
    pub reference: bool,
    #[command(flatten)]
    save: SaveOption,
}

impl StabilityArgs {
    pub(super) fn execute(self, shared: &SharedOptions) -> Result<Exit> {
        self.save.check_name_is_for_html()?;
        let charts = stability::charts(&shared.out)?;
        if self.save.is_given() {
            self.save.save_or_print(shared, &charts::render(&charts, shared.lang())?)?;
        }
        if shared.json {
            let charts: Value = charts.iter().map(|chart| chart_json(shared, chart)).collect();
            print_json(&json!({ "charts": charts }));
        } else if charts.is_empty() {
            print(shared.translate(&text!(
                "No reference tag has been measured in {folder}. It is measured in each lot.",
                folder = shared.out.display()
            )));
        } else {
            let rows = [summary_headings()].into_iter().chain(charts.iter().map(summary_row));
            let rows = rows.map(|row| row.iter().map(|cell| shared.translate(cell)).collect());
            print(format_columns(&rows.collect::<Vec<_>>()));
        }
        Ok(Exit::Pass)
    }
}

fn chart_json(shared: &SharedOptions, chart: &ControlChart) -> Value {
    let point_json = |point: &ChartPoint| {
        json!({
            "run": point.run, "at": point.time, "value": point.value,
            "lower_bound": point.is_lower_bound, "signal": point.signal.map(|(signal, _)| signal),
        })
    };
    let warning = chart.latest().and_then(|point| chart.describe_signal(point));
    let mut object = json!({
        "reader": chart.reader.name, "simulated": chart.reader.simulated, "uid": chart.tag,
        "quantity": chart.quantity.name(), "unit": chart.quantity.unit(), "limits": chart.limits(),
        "warning": warning.map(|warning| shared.translate(&warning)),
        "points": chart.points.iter().map(point_json).collect::<Value>(),
    });
    if let Quantity::ThresholdPower { distance_m } = chart.quantity {
        object["distance_m"] = json!(distance_m);
    }
    object
}
