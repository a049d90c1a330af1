//! Charts as SVG. Series differ by shape and dash, never by colour, so that they print in grey.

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

type Drawn = Result<(), DrawingAreaErrorKind<std::io::Error>>;
type Area<'a> = DrawingArea<SVGBackend<'a>, Shift>;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Look {
    Dots,
    Rings,
    Triangles,
    Crosses,
    Solid,
    Dashed,
    Dotted,
    /// Many lines of one kind.
    Faint,
}

pub struct Series {
    /// `None` keeps it out of the legend.
    pub name: Option<Text>,
    pub look: Look,
    pub points: Vec<(f64, f64)>,
}

pub struct Chart {
    pub x_label: Text,
    pub y_label: Text,
    pub x: Range<f64>,
    /// The least that the y axis shows. It grows upward to hold every point.
    pub y: Range<f64>,
    pub series: Vec<Series>,
}

impl Series {
    pub fn new(name: Text, look: Look, points: impl IntoIterator<Item = (f64, f64)>) -> Self {
        Self { name: Some(name), look, points: points.into_iter().collect() }
    }
}

impl Chart {
    pub fn with_limit(mut self, name: Text, limit: f64) -> Self {
        self.series.push(Series::new(
            name,
            Look::Dashed,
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

    fn draw_plot(&self, area: &Area<'_>, lang: Lang) -> Drawn {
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
        let whole_x = |x: &f64| {
            if x.fract() == 0.0 || self.x.start == 0.0 && self.x.end < 2.0 {
                tick(x)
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
            .x_label_formatter(&whole_x)
            .y_label_formatter(&tick)
            .label_style(FONT)
            .x_desc(self.x_label.get(lang))
            .y_desc(self.y_label.get(lang))
            .draw()?;
        let origin = area.get_base_pixel();
        for series in &self.series {
            let pixel = |point| chart.backend_coord(point);
            let pixels = series.points.iter().map(pixel).map(|(x, y)| (x - origin.0, y - origin.1));
            draw(area, series.look, pixels.collect())?;
        }
        Ok(())
    }

    fn draw_legend(&self, area: &Area<'_>, lang: Lang) -> Drawn {
        let (mut x, y) = (60, LEGEND_HEIGHT as i32 / 2);
        let style = TextStyle::from(FONT).pos(Pos::new(HPos::Left, VPos::Center));
        for series in self.series.iter().filter(|series| !series.points.is_empty()) {
            let Some(name) = series.name.as_ref().map(|name| name.get(lang)) else { continue };
            let is_line =
                matches!(series.look, Look::Solid | Look::Dashed | Look::Dotted | Look::Faint);
            draw(
                area,
                series.look,
                if is_line { vec![(x, y), (x + 26, y)] } else { vec![(x + 20, y)] },
            )?;
            area.draw_text(name, &style, (x + 32, y))?;
            x += 46 + name.chars().map(|c| if c.is_ascii() { 6 } else { 12 }).sum::<i32>();
        }
        Ok(())
    }
}

fn tick(value: &f64) -> String {
    crate::base::outcome::tidy(*value).to_string()
}

fn draw(area: &Area<'_>, look: Look, pixels: Vec<(i32, i32)>) -> Drawn {
    use plotters::element::DashedPathElement;
    let each = |mark: &dyn Fn((i32, i32)) -> Drawn| pixels.iter().copied().try_for_each(mark);
    match look {
        Look::Dots => each(&|at| area.draw(&Circle::new(at, 3, BLACK.filled()))),
        Look::Rings => each(&|at| area.draw(&Circle::new(at, 3, GREY.stroke_width(1)))),
        Look::Triangles => each(&|at| area.draw(&TriangleMarker::new(at, 5, GREY.filled()))),
        Look::Crosses => each(&|at| area.draw(&Cross::new(at, 4, BLACK.stroke_width(2)))),
        Look::Solid => area.draw(&PathElement::new(pixels, BLACK.stroke_width(2))),
        Look::Faint => area.draw(&PathElement::new(pixels, RGBColor(80, 86, 93))),
        Look::Dashed => area.draw(&DashedPathElement::new(pixels, 9, 5, BLACK.stroke_width(2))),
        Look::Dotted => area.draw(&DashedPathElement::new(pixels, 2, 4, BLACK.stroke_width(2))),
    }
}
