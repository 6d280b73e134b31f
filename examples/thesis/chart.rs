//! The chapters' figures, as plain SVG.

/// The picture's size, and the edges of the plot within it, in pixels.
const SIZE: [f64; 2] = [960.0, 480.0];
const ACROSS: [f64; 2] = [70.0, 760.0];
const UP: [f64; 2] = [420.0, 50.0];
/// Okabe and Ito's, which stay apart under colour blindness, and three more.
const COLOURS: &str = "0072b2 d55e00 009e73 cc79a7 e69f00 56b4e9 282828 7846b4 8c6428 828282 aabe00";

/// Points that are joined by a line, or else ringed.
pub(crate) struct Series {
    pub(crate) label: String,
    pub(crate) colour: usize,
    pub(crate) is_joined: bool,
    pub(crate) points: Vec<(f64, f64)>,
}

/// A range of values, widened to round numbers and laid over some pixels.
struct Axis {
    ticks: Vec<f64>,
    pixels: [f64; 2],
}

impl Axis {
    fn new(values: impl Iterator<Item = f64> + Clone, pixels: [f64; 2]) -> Self {
        let (least, most) =
            (values.clone().reduce(f64::min).unwrap_or(0.0), values.reduce(f64::max).unwrap_or(1.0));
        let span = if most > least { most - least } else { 1.0 };
        let unit = 10_f64.powf(span.log10().floor() - 1.0);
        let step = [2.0, 5.0, 10.0]
            .map(|units| units * unit)
            .into_iter()
            .find(|step| span / step <= 8.0)
            .unwrap_or(20.0 * unit);
        let steps = (least / step).floor() as i64..=((least + span) / step).ceil() as i64;
        Self { ticks: steps.map(|count| (count as f64 * step * 1e9).round() / 1e9).collect(), pixels }
    }

    fn at(&self, value: f64) -> f64 {
        let (first, last) = (self.ticks[0], self.ticks[self.ticks.len() - 1]);
        (self.pixels[0] + (value - first) / (last - first) * (self.pixels[1] - self.pixels[0])).round()
    }
}

fn text(x: f64, y: f64, anchor: &str, words: &str) -> String {
    format!(
        r#"<text x="{x}" y="{y}" text-anchor="{anchor}">{}</text>"#,
        words.replace('&', "&amp;").replace('<', "&lt;")
    )
}

/// `labels` are those of the axes.
pub(crate) fn svg(title: &str, labels: [&str; 2], all: &[Series]) -> String {
    let points = || all.iter().flat_map(|series| &series.points);
    let (across, up) =
        (Axis::new(points().map(|point| point.0), ACROSS), Axis::new(points().map(|point| point.1), UP));
    let ([width, height], middle) = (SIZE, f64::midpoint(ACROSS[0], ACROSS[1]));
    let mut parts = vec![
        format!(
            r#"<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 {width} {height}" font-family="sans-serif" font-size="13">"#
        ),
        format!(r#"<rect width="{width}" height="{height}" fill="white"/>"#),
        text(middle, 20.0, "middle", title),
        text(middle, height - 15.0, "middle", labels[0]),
        text(10.0, UP[1] - 12.0, "start", labels[1]),
    ];
    for &tick in &across.ticks {
        parts.push(text(across.at(tick), UP[0] + 20.0, "middle", &tick.to_string()));
    }
    for &tick in &up.ticks {
        parts.push(format!(r#"<path d="M{} {}H{}" stroke="gainsboro"/>"#, ACROSS[0], up.at(tick), ACROSS[1]));
        parts.push(text(ACROSS[0] - 8.0, up.at(tick) + 4.0, "end", &tick.to_string()));
    }
    for (row, series) in all.iter().enumerate() {
        let (key, y) = (ACROSS[1] + 20.0, UP[1] + 17.0 * row as f64);
        let pixels: Vec<(f64, f64)> = series.points.iter().map(|&(x, y)| (across.at(x), up.at(y))).collect();
        let marks: Vec<String> = if series.is_joined {
            let corners: Vec<String> = pixels.iter().map(|(x, y)| format!("{x},{y}")).collect();
            vec![format!(r#"<polyline points="{}"/><path d="M{} {y}h16"/>"#, corners.join(" "), key - 8.0)]
        } else {
            pixels
                .iter()
                .chain([&(key, y)])
                .map(|(x, y)| format!(r#"<circle cx="{x}" cy="{y}" r="4"/>"#))
                .collect()
        };
        let colour = COLOURS.split(' ').cycle().nth(series.colour).unwrap_or_default();
        parts.push(format!(r##"<g fill="none" stroke="#{colour}" stroke-width="2">{}</g>"##, marks.concat()));
        parts.push(text(key + 14.0, y + 4.0, "start", &series.label));
    }
    parts.join("\n") + "\n</svg>\n"
}
