//! Line charts as SVG.

use plotters::coord::Shift;
use plotters::prelude::*;

/// Okabe and Ito's colours, which stay apart under colour blindness, and three more.
const COLOURS: [RGBColor; 11] = [
    RGBColor(0, 114, 178),
    RGBColor(213, 94, 0),
    RGBColor(0, 158, 115),
    RGBColor(204, 121, 167),
    RGBColor(230, 159, 0),
    RGBColor(86, 180, 233),
    RGBColor(40, 40, 40),
    RGBColor(120, 70, 180),
    RGBColor(140, 100, 40),
    RGBColor(130, 130, 130),
    RGBColor(170, 190, 0),
];
const FONT: &str = "sans-serif";

/// A point, with the ends of its interval if it has one.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Mark {
    pub(crate) x: f64,
    pub(crate) y: f64,
    pub(crate) band: Option<(f64, f64)>,
}

#[derive(Clone, Debug)]
pub(crate) struct Series {
    pub(crate) label: String,
    pub(crate) marks: Vec<Mark>,
    /// Which of the colours it takes.
    pub(crate) colour: usize,
    /// Whether it is drawn as a line, or as rings.
    pub(crate) joined: bool,
}

#[derive(Clone, Debug)]
pub(crate) struct Chart {
    pub(crate) title: String,
    pub(crate) x_label: String,
    pub(crate) y_label: String,
    /// If there are any, x counts periods from 0, and these are their dates.
    pub(crate) dates: Vec<String>,
    pub(crate) series: Vec<Series>,
}

type Drawn = Result<(), Box<dyn std::error::Error>>;

impl Chart {
    /// The drawing has no side effects, so an error is a fault of this code and not of the data.
    pub(crate) fn svg(&self) -> Result<String, String> {
        let mut svg = String::new();
        self.draw(
            &SVGBackend::with_string(&mut svg, (900, if self.dates.is_empty() { 480 } else { 340 }))
                .into_drawing_area(),
        )
        .map_err(|error| error.to_string())?;
        Ok(svg)
    }

    fn date(&self, x: f64) -> Option<String> {
        let date = self.dates.get(x as usize).filter(|_| x >= 0.0 && x.fract() == 0.0);
        self.dates.first().map(|_| date.cloned().unwrap_or_default())
    }

    fn draw(&self, root: &DrawingArea<SVGBackend<'_>, Shift>) -> Drawn {
        root.fill(&WHITE)?;
        root.draw_text(&self.title, &(FONT, 20).into_font().color(&BLACK), (74, 14))?;
        let (plot, legend) = root.margin(44, 6, 6, 6).split_horizontally(690);
        let marks = || self.series.iter().flat_map(|series| &series.marks);
        let x = span(marks().map(|mark| mark.x));
        let y =
            span(marks().flat_map(|mark| {
                [mark.y].into_iter().chain(mark.band.into_iter().flat_map(<[f64; 2]>::from))
            }));
        let (x_end, y_end) = (x.end.abs().max(x.start.abs()), y.end.abs().max(y.start.abs()));
        let mut chart = ChartBuilder::on(&plot)
            .margin_right(16)
            .x_label_area_size(52)
            .y_label_area_size(68)
            .build_cartesian_2d(x, y)?;
        chart
            .configure_mesh()
            .x_desc(&self.x_label)
            .y_desc(&self.y_label)
            .x_labels(if self.dates.is_empty() { 11 } else { 6 })
            .x_label_formatter(&|value| self.date(*value).unwrap_or_else(|| tick(*value, x_end)))
            .y_label_formatter(&|value| tick(*value, y_end))
            .label_style((FONT, 16))
            .axis_desc_style((FONT, 18))
            .max_light_lines(0)
            .bold_line_style(RGBColor(228, 228, 228))
            .draw()?;
        for (row, series) in (0..).zip(&self.series) {
            let colour = COLOURS[series.colour % COLOURS.len()];
            let banded = || series.marks.iter().filter_map(|mark| Some((mark.x, mark.band?)));
            let outline: Vec<(f64, f64)> = banded()
                .map(|(x, band)| (x, band.0))
                .chain(banded().rev().map(|(x, band)| (x, band.1)))
                .collect();
            chart.draw_series((!outline.is_empty()).then(|| Polygon::new(outline, colour.mix(0.25))))?;
            let (points, top) = (series.marks.iter().map(|mark| (mark.x, mark.y)), 14 + 24 * row);
            if let ([only], true) = (&series.marks[..], series.joined) {
                chart.draw_series([Circle::new((only.x, only.y), 5, colour.filled())])?;
                legend.draw(&Circle::new((12, top), 5, colour.filled()))?;
            } else if series.joined {
                chart.draw_series(LineSeries::new(points, colour.stroke_width(2)))?;
                legend.draw(&PathElement::new([(0, top), (24, top)], colour.stroke_width(2)))?;
            } else {
                chart.draw_series(points.map(|point| Circle::new(point, 4, colour.stroke_width(1))))?;
                legend.draw(&Circle::new((12, top), 4, colour.stroke_width(1)))?;
            }
            legend.draw_text(&series.label, &(FONT, 16).into_font().color(&BLACK), (32, top - 6))?;
        }
        Ok(root.present()?)
    }
}

/// The range of the values, with a little room at both ends.
fn span(values: impl Iterator<Item = f64>) -> std::ops::Range<f64> {
    let ends = values.fold(None, |ends: Option<(f64, f64)>, value| {
        Some(ends.map_or((value, value), |ends| (ends.0.min(value), ends.1.max(value))))
    });
    let (least, most) = ends.unwrap_or((0.0, 1.0));
    let room =
        if most - least > 1e-9 * most.abs() { 0.03 * (most - least) } else { (0.05 * most.abs()).max(1.0) };
    least - room..most + room
}

/// A short label for an axis that reaches `largest`.
fn tick(value: f64, largest: f64) -> String {
    let (unit, suffix) = [(1e12_f64, "T"), (1e9, "bn"), (1e6, "M"), (1e3, "k")]
        .into_iter()
        .find(|scale| largest >= scale.0.max(1e5))
        .unwrap_or((1.0, ""));
    let digits = format!("{:.4}", value / unit);
    match digits.trim_end_matches('0').trim_end_matches('.') {
        "0" | "-0" => "0".into(),
        digits => format!("{digits}{suffix}"),
    }
}
