//! This module draws charts as SVG. Series differ by marker shape and dash pattern, never by colour, so
//! that a chart can be printed in grey.

use std::ops::Range;

use plotters::coord::Shift;
use plotters::prelude::*;
use plotters::style::text_anchor::{HPos, Pos, VPos};

use crate::base::text::{Lang, Text};

const SIZE: (u32, u32) = (720, 230);
const LEGEND_HEIGHT: u32 = 24;
const FONT: (&str, u32) = ("sans-serif", 14);
const GREY: RGBColor = RGBColor(150, 156, 163);
const GRID: RGBColor = RGBColor(226, 229, 232);

type DrawResult = Result<(), DrawingAreaErrorKind<std::io::Error>>;
type Area<'a> = DrawingArea<SVGBackend<'a>, Shift>;

/// How a series is drawn: as a marker at each point, or as a line through the points.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum SeriesStyle {
    Dots,
    Rings,
    Triangles,
    Crosses,
    Solid,
    Dashed,
    Dotted,
    /// A thin grey line, for a chart that has many lines of the same kind.
    Faint,
}

pub struct Series {
    /// The name in the legend. A series with no name is not shown in the legend.
    pub name: Option<Text>,
    pub style: SeriesStyle,
    pub points: Vec<(f64, f64)>,
}

pub struct Chart {
    pub x_label: Text,
    pub y_label: Text,
    pub x: Range<f64>,
    /// The smallest range that the y axis shows. The axis is extended upward to include every point.
    pub y: Range<f64>,
    pub series: Vec<Series>,
}

impl Series {
    pub fn new(
        name: Text,
        style: SeriesStyle,
        points: impl IntoIterator<Item = (f64, f64)>,
    ) -> Self {
        Self { name: Some(name), style, points: points.into_iter().collect() }
    }
}

impl Chart {
    /// Adds a horizontal dashed line at the height `limit`.
    pub fn with_limit(mut self, name: Text, limit: f64) -> Self {
        self.series.push(Series::new(
            name,
            SeriesStyle::Dashed,
            [(self.x.start, limit), (self.x.end, limit)],
        ));
        self
    }

    pub fn svg(&self, lang: Lang) -> String {
        let mut svg = String::new();
        {
            let page = SVGBackend::with_string(&mut svg, SIZE).into_drawing_area();
            let (legend, plot) = page.split_vertically(LEGEND_HEIGHT);
            // Drawing into a string cannot fail.
            let _ = self
                .draw_plot(&plot, lang)
                .and(self.draw_legend(&legend, lang))
                .and(page.present());
        }
        svg
    }

    fn draw_plot(&self, area: &Area<'_>, lang: Lang) -> DrawResult {
        let points = self.series.iter().flat_map(|series| &series.points);
        let bottom = self.y.start;
        let top = points.map(|&(_, y)| bottom + (y - bottom) * 1.08).fold(self.y.end, f64::max);
        let mut chart = ChartBuilder::on(area)
            .margin_right(22)
            .margin_top(4)
            .x_label_area_size(38)
            .margin_bottom(6)
            .y_label_area_size(58)
            .build_cartesian_2d(self.x.clone(), bottom..top)?;
        // Only whole numbers are labelled, unless the axis starts at 0 and ends below 2.
        let x_tick_label = |x: &f64| {
            if x.fract() == 0.0 || self.x.start == 0.0 && self.x.end < 2.0 {
                tick_label(x)
            } else {
                String::new()
            }
        };
        chart
            .configure_mesh()
            .disable_x_mesh()
            .y_max_light_lines(0)
            .bold_line_style(GRID)
            .y_labels(7)
            .x_labels((self.x.end as usize + 1).clamp(2, 11))
            .x_label_formatter(&x_tick_label)
            .y_label_formatter(&tick_label)
            .label_style(FONT)
            .x_desc(self.x_label.get(lang))
            .y_desc(self.y_label.get(lang))
            .draw()?;
        let origin = area.get_base_pixel();
        for series in &self.series {
            let pixel = |point| chart.backend_coord(point);
            let pixels = series.points.iter().map(pixel).map(|(x, y)| (x - origin.0, y - origin.1));
            draw_series(area, series.style, pixels.collect())?;
        }
        Ok(())
    }

    fn draw_legend(&self, area: &Area<'_>, lang: Lang) -> DrawResult {
        let (mut x, y) = (60, LEGEND_HEIGHT as i32 / 2);
        let text_style = TextStyle::from(FONT).pos(Pos::new(HPos::Left, VPos::Center));
        for series in self.series.iter().filter(|series| !series.points.is_empty()) {
            let Some(name) = series.name.as_ref().map(|name| name.get(lang)) else { continue };
            let is_line = matches!(
                series.style,
                SeriesStyle::Solid | SeriesStyle::Dashed | SeriesStyle::Dotted | SeriesStyle::Faint
            );
            draw_series(
                area,
                series.style,
                if is_line { vec![(x, y), (x + 26, y)] } else { vec![(x + 20, y)] },
            )?;
            area.draw_text(name, &text_style, (x + 32, y))?;
            // The width of the name is an estimate. A Chinese character is twice as wide as a letter.
            x += 46 + name.chars().map(|c| if c.is_ascii() { 6 } else { 12 }).sum::<i32>();
        }
        Ok(())
    }
}

fn tick_label(value: &f64) -> String {
    crate::base::outcome::round_off_noise(*value).to_string()
}

fn draw_series(area: &Area<'_>, style: SeriesStyle, pixels: Vec<(i32, i32)>) -> DrawResult {
    use plotters::element::DashedPathElement;
    let draw_markers = |draw_marker: &dyn Fn((i32, i32)) -> DrawResult| {
        pixels.iter().copied().try_for_each(draw_marker)
    };
    match style {
        SeriesStyle::Dots => {
            draw_markers(&|pixel| area.draw(&Circle::new(pixel, 3, BLACK.filled())))
        }
        SeriesStyle::Rings => {
            draw_markers(&|pixel| area.draw(&Circle::new(pixel, 3, GREY.stroke_width(1))))
        }
        SeriesStyle::Triangles => {
            draw_markers(&|pixel| area.draw(&TriangleMarker::new(pixel, 5, GREY.filled())))
        }
        SeriesStyle::Crosses => {
            draw_markers(&|pixel| area.draw(&Cross::new(pixel, 4, BLACK.stroke_width(2))))
        }
        SeriesStyle::Solid => area.draw(&PathElement::new(pixels, BLACK.stroke_width(2))),
        SeriesStyle::Faint => area.draw(&PathElement::new(pixels, RGBColor(80, 86, 93))),
        SeriesStyle::Dashed => {
            area.draw(&DashedPathElement::new(pixels, 9, 5, BLACK.stroke_width(2)))
        }
        SeriesStyle::Dotted => {
            area.draw(&DashedPathElement::new(pixels, 2, 4, BLACK.stroke_width(2)))
        }
    }
}
