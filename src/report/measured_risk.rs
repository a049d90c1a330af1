//! This module draws the measured risk of simulated lots beside their plans' operating characteristic curves.

use quick_xml::escape::escape;

use super::chart::{Chart, Series, SeriesStyle};
use crate::base::text::{Lang, Text, text};

const COLUMNS: usize = 2;
/// The room for one chart and its title, in pixels.
const PANEL_SIZE: (usize, usize) = (720, 270);
const HEADING_HEIGHT: usize = 50;
const HEADING: &str =
    "SIMULATED: how often bad lots are said to conform, when the operator wants them to pass";

/// How often lots with one share of bad tags were said to conform. Every value is from 0 to 1.
pub struct RiskEstimate {
    pub bad_share: f64,
    pub rate: f64,
    /// The ends of the rate's 95 % confidence interval.
    pub interval: [f64; 2],
}

/// The chart for one kind of lot.
pub struct RiskPanel {
    pub title: Text,
    /// The plan's curve. Each pair is a share of bad tags and a probability, both from 0 to 1.
    pub plan: Vec<(f64, f64)>,
    pub measured: Vec<RiskEstimate>,
}

impl RiskPanel {
    pub fn chart(&self) -> Chart {
        let series = |name: Text, style, points: &[(f64, f64)], factor: f64| {
            let in_percent = |&(x, y): &(f64, f64)| (100.0 * x, 100.0 * (factor * y).min(1.0));
            Series::new(name, style, points.iter().map(in_percent))
        };
        let rates: Vec<_> =
            self.measured.iter().map(|point| (point.bad_share, point.rate)).collect();
        let mut all_series = vec![
            series(text!("The plan's own"), SeriesStyle::Solid, &self.plan, 1.0),
            series(text!("Twice the plan's"), SeriesStyle::Dashed, &self.plan, 2.0),
            series(text!("Measured"), SeriesStyle::Crosses, &rates, 1.0),
        ];
        for (index, point) in self.measured.iter().enumerate() {
            let ends = point.interval.map(|end| (point.bad_share, end));
            let line = series(text!("95 % confidence interval"), SeriesStyle::Faint, &ends, 1.0);
            all_series.push(Series { name: line.name.filter(|_| index == 0), ..line });
        }
        Chart {
            x_label: text!("Bad tags in the lot (%)"),
            y_label: text!("Said to conform (%)"),
            x: 0.0..self.plan.last().map_or(100.0, |&(share, _)| 100.0 * share),
            y: 0.0..100.0,
            series: all_series,
        }
    }
}

/// Returns one SVG picture with all the charts. It is in English, like the rest of the self-test.
pub fn measured_risk_svg(panels: &[RiskPanel]) -> String {
    let (width, height) = PANEL_SIZE;
    let draw_panel = |(index, panel): (usize, &RiskPanel)| {
        let (x, y) = (index % COLUMNS * width, HEADING_HEIGHT + index / COLUMNS * height);
        format!(
            "<text x=\"{}\" y=\"{}\" font-size=\"15\">{}</text>\n<g transform=\"translate({x} {})\" font-weight=\"normal\">{}</g>\n",
            x + 58,
            y + 18,
            escape(panel.title.en()),
            y + 26,
            panel.chart().svg(Lang::En)
        )
    };
    format!(
        "<svg xmlns=\"http://www.w3.org/2000/svg\" width=\"{}\" height=\"{}\" font-family=\"sans-serif\" font-weight=\"bold\">\n\
         <rect width=\"100%\" height=\"100%\" fill=\"white\"/>\n\
         <text x=\"58\" y=\"30\" font-size=\"19\">{HEADING}</text>\n{}</svg>\n",
        COLUMNS * width,
        HEADING_HEIGHT + panels.len().div_ceil(COLUMNS) * height,
        panels.iter().enumerate().map(draw_panel).collect::<String>()
    )
}
